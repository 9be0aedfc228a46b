"""Numbers, distributions and dates, as a column of a table gives them."""

import datetime

import pytest

from scsim.tables.cells.dates import are_months, read_date
from scsim.tables.cells.values import BadCell
from scsim.uncertainty.distributions import Distribution
from tests.inputs.support import loaded, refused, says, tiers, write


def demands(*cells, **options):
    rows = "".join(f"R{n}\t{cell}\n" for n, cell in enumerate(cells))
    section = {"file": write("shops.tsv", f"name\tdemand\n{rows}"), "price": 9, **options}
    return tiers(loaded(retailers=section)).retailers.demand[:, 0].tolist()


@pytest.mark.parametrize(
    ("cells", "options", "expected"),
    [
        (["1,234", "2.5"], {}, [1234, 2.5]),
        (["1,234", "2,5"], {}, [1.234, 2.5]),
        (["1.234", "1.234.567"], {}, [1234, 1_234_567]),
        (["1,234", "0,125"], {}, [1.234, 0.125]),
        (["1,234"], {"decimal": "."}, [1234]),
        (["1,234"], {"decimal": ","}, [1.234]),
        (["1e3", "1.5E+03", "１２", "12,34,567"], {}, [1000, 1500, 12, 1_234_567]),
        (["$ 1,200.50", " $ -   "], {}, [1200.5, 0]),
    ],
)
def test_the_whole_column_settles_the_decimal_mark(cells, options, expected):
    assert [cell.parameters[0] for cell in demands(*cells, **options)] == expected


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        ("Uniform (0,1800)", Distribution("uniform", (0, 1800))),
        ("normal(sd=2, mean=9)", Distribution("normal", (9, 2))),
        ("triangular(0,5; 1; 2)", Distribution("triangular", (0.5, 1, 2))),
        ("outage(5%, 900)", Distribution("outage", (0.05, 900, 0))),
        ("poisson(1e3)", Distribution("poisson", (1000,))),
    ],
)
def test_distributions(cell, expected):
    assert demands(cell) == [expected]


@pytest.mark.parametrize(
    ("cell", "part"),
    [
        ("1,234", "`decimal"),
        ("1.234", "`decimal"),
        ("-5", "negative"),
        ("(5)", "negative"),
        ("50%", "percentage"),
        ("12 kg", "neither a number"),
        ("NaN", "neither a number"),
        ("1e999", "above the limit"),
        ("#REF!", "error value"),
        ("=B2*2", "formula"),
        ("unifrom(1, 2)", "Did you mean 'uniform'?"),
        ("uniform(9, 1)", "low end is above"),
        ("uniform(1)", "uniform(low, high)"),
        ("normal(1,000)", "comma within a number"),
        ("outage(0.1, 1,200)", "comma within a number"),
        ("normal(5, -1)", "sd is negative"),
        ("lognormal(0, 1)", "mean must be above 0"),
        ("poisson(-1)", "mean is negative"),
        ("triangular(1, 5, 3)", "mode lies outside"),
        ("beta(0, 5, 1, 2)", "must be above 0"),
        ("outage(1.5, 900)", "between 0 and 1"),
        ("outage(0.1, 5, 9)", "reduced value is above"),
    ],
)
def test_a_bad_cell_is_named_with_its_row_and_column(cell, part):
    says(refused(demands, "7", cell), f"shops.tsv, row 3, column B ('demand'): '{cell}'", part)


def test_a_column_that_contradicts_itself_is_refused():
    says(refused(demands, "1.5", "2,5"), "row 3", "Write all of the column one way")
    says(refused(demands, "$5", "€6"), "mixes the currencies")


def test_repeats_of_one_fault_are_folded():
    lines = refused(demands, *range(-1, -501, -1), "x").splitlines()
    assert len(lines) == 5
    says(lines[3], "497 more like this, the last at shops.tsv, row 501")


@pytest.mark.parametrize(
    "text",
    [
        *("2021-03-01", "2021/3/1", "20210301", "2021-03", "03/2021", "2021-W09", "44256"),
        *("1 March 2021", "Mar 1st, 2021", "01-Mar-21", "Mar 2021", "2021年3月1日"),
        *("2021-03-01T00:00:00Z", "Mon, 1 Mar 2021 12:00 AM"),
    ],
)
def test_dates(text):
    assert read_date(text, None) == datetime.datetime(2021, 3, 1)


@pytest.mark.parametrize("text", ["03/04/2021", "2021-02-30", "3021-03-01", "Mar-21", "7", "soon"])
def test_what_is_not_clearly_a_date(text):
    with pytest.raises(BadCell):
        read_date(text, None)


def test_short_months_are_told_from_days_by_how_they_run_on():
    assert are_months(["Nov-20", "Dec-20", "Jan-21"])
    assert not are_months(["Jan-18", "Jan-25", "Feb-01"])
    assert not are_months(["Jan-18", "Jan-19", "Jan-20"])
