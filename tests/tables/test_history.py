"""`history(...)` and its table."""

import pytest

from tests.inputs.support import loaded, refused, says, texts, tiers, write

WIDE = "Week,S1,S2,Unused\n" + "".join(f"2021-03-0{n},{n},{n}0,n/a\n" for n in range(6, 0, -1))


def from_history(table=WIDE, cell="history()", settings=None, **keys):
    return loaded(
        suppliers={"count": 2, "capacity": cell},
        history={"file": write("past.csv", table), **keys},
        **settings or {"reliability": {"default": 0.5}},
    )


def test_dates_are_sorted_cut_and_split():
    keys = {"from": "2021-03-02", "until": "5 March 2021", "validate_from": "2021-03-04"}
    history = from_history(**keys).network.history
    assert history.series == ("S1", "S2")
    assert history.planning.tolist() == [[2, 3], [20, 30]]
    assert history.validation.tolist() == [[4, 5], [40, 50]]


def test_a_cell_may_name_a_series_and_scale_it():
    network = tiers(from_history(cell="history(S2, 0.5)"))
    assert texts(network.suppliers.capacity)[0] == ["0.5 × history(S2)"] * 2
    assert network.history.series == ("S2",)


@pytest.mark.parametrize(
    ("table", "columns"),
    [
        ("S2,S1,Month\n3,1,Dec-20\n4,2,Jan-21\n", {}),
        ("Region,Site,Dec-20,Jan-21\nEast,S1,1,2\nEast,S2,3,4\n", {}),
        ("A,B,Dec 2020,Jan 2021\nS2,S1,1,2\nS1,S2,3,4\n", {"name": "B"}),
        (
            "Site,Month,Units\nS1,2020-12,1\nS2,2020-12,3\nS2,2021-01,4\nS1,2021-01,2\n",
            {"name": "Site", "date": "Month", "value": "Units"},
        ),
    ],
)
def test_layouts(table, columns):
    history = from_history(table, columns=columns).network.history
    assert history.dates.astype(str).tolist() == ["2020-12-01", "2021-01-01"]
    assert history.values.tolist() == [[1, 2], [3, 4]]


def test_day_first_is_never_guessed():
    table = "date,S1,S2\n03/04/2021,1,1\n04/03/2021,2,2\n"
    says(refused(from_history, table), "row 2, column A ('date'): '03/04/2021'", "day_first")
    assert from_history(table, day_first=True).network.history.values[0].tolist() == [2, 1]
    assert from_history(table, day_first=False).network.history.values[0].tolist() == [1, 2]


@pytest.mark.parametrize(
    ("changes", "part"),
    [
        ({"cell": "history(S11)"}, "Did you mean 'S1'?"),
        ({"validate_from": "2021-03-06"}, "1 date for validation"),
        ({"table": WIDE + "Soon,21,210,\n"}, "row 8, column A ('Week'): 'Soon' is not a date"),
        ({"table": WIDE + "2021-03-07,7,,\n"}, "'S2' has no value on 2021-03-07"),
        ({"table": WIDE + "2021-03-01,9,10,\n"}, "must agree"),
        ({"table": "Who,When,How\nS1,2021-03-01,1\nS2,2021-03-01,1\n"}, "value: ..."),
    ],
)
def test_a_bad_history_is_refused(changes, part):
    says(refused(from_history, **changes), part)


def test_history_needs_a_table():
    says(refused(loaded, suppliers={"count": 1, "capacity": "history()"}), "needs a table")


def test_what_a_history_cannot_support_is_warned_of():
    def warnings(**settings):
        return " ".join(from_history(settings=settings).warnings)

    assert not warnings(reliability={"default": 0.85})
    says(warnings(reliability={"default": 0.9}), "no level above 0.857", "about 9 dates")
    says(warnings(correlation={"common": 0.5}), "`correlation` leaves history(...)")
