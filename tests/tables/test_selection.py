"""`range`, `where` and `combine`."""

import pytest

import scsim
from tests.inputs.support import refused, says
from tests.tables.dialects import Dialect
from tests.tables.read_back import (
    ONE_PERIOD,
    dates,
    demand,
    rates,
    said,
    with_history,
    with_rates,
    with_shops,
)

SHEET = [
    ("Plan", "", "", "", ""),
    ("name", "demand", "", "name", "demand"),
    ("A", 1.0, "", "C", 3.0),
    ("B", 2.0, "", "D", "oops"),
]
ORDERS = (
    "name,Channel,Year,demand,price\nA,web,2024,1,9\nA,shop,2024,2,9\nA,,2025,4,9\nB,web,2025,8,7\n"
)


@pytest.mark.parametrize("workbook", [False, True])
@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ("A2:B4", "AB"),
        ("a:b", "AB"),
        ("$A$1:$B$3", "A"),
        ("D2:Z3", "C"),
        ("A2:B", "AB"),
        ("B900:A1", "AB"),
    ],
)
def test_a_range(workbook, cells, expected):
    shops = {"file": Dialect(workbook=workbook).save("shops", SHEET), "range": cells, "price": 9}
    assert "".join(demand(scsim.load(ONE_PERIOD | {"retailers": shops}))) == expected


@pytest.mark.parametrize(
    ("cells", "part"),
    [
        ("D2:E4", "row 4, column E"),
        ("G1:H9", "Give one within A1:E4"),
        ("A9:B12", "outside the cells"),
        ("top", "as in A3:F40"),
        ("Plan!A1:B2", "`sheet`"),
    ],
)
def test_a_bad_range(cells, part):
    shops = {"file": Dialect().save("shops", SHEET), "range": cells, "price": 9}
    says(refused(scsim.load, ONE_PERIOD | {"retailers": shops}), part)


@pytest.mark.parametrize(
    ("where", "expected"),
    [
        ({"Channel": "web"}, {"A": ["1"], "B": ["8"]}),
        ({"channel": ["web", "shop"], "Year": 2024}, {"A": ["3"]}),
        ({"Channel": ""}, {"A": ["4"]}),
        ({"name": "B"}, {"B": ["8"]}),
    ],
)
def test_where(where, expected):
    assert demand(with_shops(ORDERS, where=where, combine="sum", columns={})) == expected


def test_a_where_that_keeps_no_row_lists_the_values():
    says(refused(with_shops, ORDERS, where={"Channel": "post"}), "'post'", "'web', 'shop'")
    says(refused(with_shops, ORDERS, where={"Chanel": "web"}), "Did you mean 'Channel'?")
    both = {"Channel": "shop", "Year": 2025}
    says(refused(with_shops, ORDERS, where=both), "that the other filters keep", "has '2024'")


def test_a_where_that_misses_a_spelling_says_so():
    problem = with_shops(ORDERS + "C,Web,2024,1,9\n", where={"Channel": ["web", "fax"]})
    says(" ".join(problem.warnings), "'Web', which is spelt otherwise", "has 'fax'")


def test_keeping_one_product_leaves_a_problem_of_one_product():
    problem = with_shops("Store,SKU,Qty\nA,X,1\nA,Y,2\n", where={"SKU": "Y"}, price=9)
    assert demand(problem) == {"A": ["2"]}


def test_rows_that_are_left_out_still_show_how_the_file_is_written():
    text = "date;Area;Alder\n01/02/2024;N;1.200\n01/03/2024;N;1.300\n13/03/2024;S;0,5\n"
    problem = with_history(text, where={"Area": "N"})
    assert dates(problem) == ["2024-02-01", "2024-03-01"]
    assert problem.network.history.values.tolist() == [[1200, 1300]]


def test_where_in_a_matrix():
    problem = with_rates("from,Mode,R1,R2\nP1,road,1,2\nP1,air,5,\n", where={"Mode": "air"})
    assert rates(problem) == {("P1", "R1"): 5}


def test_a_sum_is_of_amounts_and_never_of_prices():
    problem = with_shops(ORDERS, combine="sum", scale={"demand": 10})
    assert demand(problem) == {"A": ["10 × 7"], "B": ["10 × 8"]}
    assert problem.network.demands.price[:, 0].tolist() == [9, 7]
    dearer = ORDERS + "B,shop,2025,1,8\n"
    says(refused(with_shops, dearer, combine="sum"), "`combine: {demand: sum, price: mean}`")
    problem = with_shops(dearer, combine={"demand": "max", "price": "mean"})
    assert (demand(problem)["B"], problem.network.demands.price[1, 0]) == (["8"], 7.5)


def test_distributions_are_not_added():
    text = 'name,demand\nA,"normal(5, 1)"\nA,"normal(5, 1)"\n'
    says(refused(with_shops, text, price=9, combine="sum"), "cannot be combined")
    assert demand(with_shops(text, price=9, combine="max")) == {"A": ["normal(5, 1)"]}


def test_the_best_of_each_column_may_be_no_real_rate():
    text = "Origin,Destination,Cost,Lead time\nP1,R1,3,0\nP1,R1,2,1\n"
    says(said(with_rates(text, combine="min")), "from different rows")


@pytest.mark.parametrize(
    ("section", "part"),
    [
        ({"count": 1, "per": "week"}, "'per' suits only a table of dates"),
        ({"count": 1, "missing": "zero"}, "Move it to `history`"),
        ({"count": 1, "where": {"a": 1}}, "'where' is about a `file`"),
    ],
)
def test_a_key_that_does_not_suit_the_table(section, part):
    says(refused(scsim.load, ONE_PERIOD | {"plants": section | {"capacity": 5}}), part)


@pytest.mark.parametrize(
    ("keys", "part"),
    [
        ({"per": "weekly"}, "Did you mean 'week'?"),
        ({"combine": "median"}, "'sum', 'mean', 'min', 'max'"),
        ({"missing": 0}, "'zero', 'skip'"),
        ({"where": "Alder"}, "{Status: shipped}"),
        ({"per": "week"}, "numbered periods"),
    ],
)
def test_a_bad_setting(keys, part):
    says(refused(with_history, "week,Alder\n1,4\n2,5\n", **keys), part)
