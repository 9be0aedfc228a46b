"""Order lines gathered into a history, against pandas."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from scsim.tables.cells.dates import read_date
from scsim.tables.cells.times import split_times
from scsim.tables.files import delimited
from tests.inputs.support import refused, says
from tests.tables.read_back import dates, said, series, with_history

FREQUENCIES = {"day": "D", "week": "W-SUN", "month": "M", "quarter": "Q"}
DAYS = {None: 12, "day": 12, "week": 60, "month": 250, "quarter": 700}
POINTS = [("Alder", "001"), ("Alder", "NA"), ("Birch", "001")]
BY_PRODUCT = (
    "Date,Store,SKU,Qty\n"
    "2024-01,Alder,X,1\n2024-01,Alder,Y,2\n2024-02,Alder,X,3\n2024-02,Alder,Y,5\n"
)


def examples(count):
    return settings(max_examples=count, suppress_health_check=[HealthCheck.function_scoped_fixture])


@examples(60)
@given(
    st.integers(0, 2**32),
    st.sampled_from(list(DAYS)),
    st.sampled_from(["sum", "mean", "min", "max"]),
    st.sampled_from(["zero", "skip"]),
    st.sampled_from(["frame", "%Y-%m-%d %H:%M:%S", "%d %b %Y %I:%M %p"]),
    st.booleans(),
)
def test_random_order_lines_equal_pandas(seed, per, combine, missing, form, by_product):
    random = np.random.default_rng(seed)
    size = int(random.integers(10, 150))
    point = np.append([0, 1, 2], random.integers(0, 3, size - 3))
    minutes = random.integers(0, DAYS[per], size) * 1440 + bool(per) * random.integers(
        0, 1440, size
    )
    minutes[:3] = minutes[0]  # so that one date has every series
    lines = pd.DataFrame(
        {
            "Order Date": pd.Timestamp("2023-11-29") + pd.to_timedelta(minutes, unit="min"),
            "Store": [POINTS[n][0] for n in point],
            "SKU": [POINTS[n][1] for n in point],
            "Qty": random.integers(-20, 400, size) / 4,
            "Status": np.where(np.arange(size) % 7 == 6, "cancelled", "shipped"),
        }
    )
    lines.loc[3:, "Qty"] = lines.Qty[3:].mask(random.random(size - 3) < 0.1)

    kept = lines[lines.Status == "shipped"]
    period = kept["Order Date"].dt.to_period(FREQUENCIES[per or "day"])
    name = kept.Store + ": " + kept.SKU if by_product else kept.Store
    quantity = kept.Qty.fillna(0) if missing == "zero" else kept.Qty.dropna()
    table = quantity.groupby([period, name]).agg(combine).unstack()
    if per:
        table = table.reindex(pd.period_range(period.min(), period.max()))
    table = (table.fillna(0) if missing == "zero" else table.dropna()).clip(lower=0)

    problem = with_history(
        lines if form == "frame" else lines.to_csv(index=False, date_format=form, na_rep="n/a"),
        POINTS if by_product else ["Alder", "Birch"],
        where={"Status": "shipped"},
        **{"per": per, "combine": combine, "missing": missing},
    )
    assert dates(problem) == table.index.start_time.strftime("%Y-%m-%d").tolist()
    assert series(problem) == {name: pytest.approx(table[name].tolist()) for name in table}


@given(
    st.lists(st.datetimes(pd.Timestamp("1990-01-01"), pd.Timestamp("2060-01-01")), max_size=5),
    st.sampled_from(["%Y-%m-%dT%H:%M:%S.%fZ", "%m/%d/%Y %I:%M:%S %p", "%d %B %Y, %H:%M:%S +01:00"]),
)
def test_times_taken_out_at_once_leave_the_same_moments(moments, form):
    texts = [moment.strftime(form).replace(" 0", " ") for moment in moments]
    days, codes, seconds = split_times(["", 7.0, *texts])
    read = [
        read_date(days[code], False) + pd.Timedelta(seconds=elapsed)
        for code, elapsed in zip(codes[2:], seconds[2:].tolist(), strict=True)
    ]
    assert read == [moment.replace(microsecond=0) for moment in moments]


@examples(200)
@given(
    st.lists(
        st.sampled_from(
            ["a", "1", ",", ",", "\n", "\r\n", "\r", '"', '"x,\ny"', " ", "\xa0", "NA"]
        ),
        max_size=14,
    )
)
def test_a_long_file_is_split_as_a_short_one_is(monkeypatch, parts):
    def cells(long):
        monkeypatch.setattr(delimited, "_LONG", long)
        try:
            grid = delimited.read_delimited(
                f"h,i\n{''.join(parts)}".encode(), "f", set(), None, ","
            )
        except ValueError as error:
            return str(error)
        return {(grid.row_numbers[n], k): grid.row(n)[k] for n, k in np.argwhere(grid.codes)}

    assert cells(0) == cells(10**9)


def daily(first, last):
    return "date,Alder\n" + "".join(f"{day:%F},1\n" for day in pd.date_range(first, last))


def test_a_period_that_is_covered_in_part_is_warned_of():
    problem = with_history(daily("2024-03-06", "2024-03-26"), per="week")
    assert series(problem) == {"Alder": [5, 7, 7, 2]}
    says(" ".join(problem.warnings), "`from: 2024-03-11`", "`until: 2024-03-24`")
    assert not with_history(daily("2024-03-04", "2024-03-24"), per="week").warnings
    months = "date,Alder\n" + "".join(f"2024-0{n},1\n" for n in range(1, 7))
    assert not with_history(months, per="quarter").warnings
    says(said(with_history(months, per="week", missing="zero")), "more than a week")


def test_no_date_that_is_kept_for_validation_sways_the_plan():
    text = daily("2024-03-04", "2024-03-31")
    assert (
        with_history(text, per="week", validate_from="2024-03-20").network.history.planning_dates
        == 2
    )


def test_a_period_without_any_row_is_missing():
    text = "date,Alder\n2024-01-15,4\n2024-03-15,6\n"
    says(refused(with_history, text, per="month"), "in the month of 2024-02-01", "`missing: zero`")
    assert series(with_history(text, per="month", missing="zero")) == {"Alder": [4, 0, 6]}


def test_returns_with_a_trailing_minus_count_against_orders():
    text = (
        "Date;Store;Qty\n2024-01-01;Alder;1.040,00\n2024-01-01;Alder;40,00-\n2024-01-02;Alder;5-\n"
    )
    problem = with_history(text, combine="sum")
    assert series(problem) == {"Alder": [1000, 0]}
    says(said(problem), "comes to -5 for 2024-01-02")


def test_totals_among_order_lines_are_not_added_in():
    text = BY_PRODUCT + "2024-02,Alder,Total,8\n2024-02 Total,,,8\n,,Grand Total,11\n"
    assert series(with_history(text, combine="sum")) == {"Alder": [3, 8]}


@pytest.mark.parametrize(
    "text",
    [BY_PRODUCT, "SKU,Store,2024-01,2024-02\nX,Alder,1,3\nY,Alder,2,5\n"],
    ids=["long", "turned"],
)
def test_a_series_for_each_site_and_product(text):
    problem = with_history(text, [("Alder", "X"), ("Alder", "Y")])
    assert series(problem) == {"Alder: X": [1, 3], "Alder: Y": [2, 5]}
    says(refused(with_history, text, [("Alder", "Z")]), "'Alder: Z' is not a known series")


def test_a_site_or_a_product_alone_serves_only_where_it_is_clear():
    sites, products = (f"date,{name}\n2024-01,4\n2024-02,5\n" for name in ("Alder", "X"))
    assert series(with_history(sites, [("Alder", "X")])) == {"Alder: X": [4, 5]}
    assert series(with_history(products, [("Alder", "X")])) == {"Alder: X": [4, 5]}
    says(
        refused(with_history, sites, [("Alder", "X"), ("Alder", "Y")]), "for all products together"
    )
    says(refused(with_history, products, [("Alder", "X"), ("Birch", "X")]), "not a known series")
    only = with_history(BY_PRODUCT.replace("Store", "Note"), [("Alder", "X"), ("Alder", "Y")])
    assert series(only) == {"Alder: X": [1, 3], "Alder: Y": [2, 5]}


def test_a_line_without_its_product_or_with_another_spelling_is_not_lost():
    both = [("Alder", "X"), ("Alder", "Y")]
    says(refused(with_history, BY_PRODUCT + "2024-02,Alder,,5\n", both), "has no 'product'")
    says(refused(with_history, BY_PRODUCT + "2024-02,Alder,y,5\n", both), "only in case")


def test_lines_that_no_series_takes_are_named():
    problem = with_history(BY_PRODUCT + "2024-02,Alder.,X,7\n", combine="sum")
    says(" ".join(problem.warnings), "left out the rows of 'Alder.: X'")
    kept = pd.Series(["Alder"])
    assert not with_history(
        BY_PRODUCT + "2024-02,Alder.,X,7\n", combine="sum", where={"Store": kept}
    ).warnings
