"""Small tables as systems export them, each with the value that it holds."""

import numpy as np
import pytest

import scsim
from tests.inputs.support import refused, says, write
from tests.tables.read_back import (
    ONE_PERIOD,
    dates,
    demand,
    rates,
    said,
    series,
    with_history,
    with_rates,
    with_shops,
)

OWN = {"columns": {"date": "Day", "name": "Shop", "value": "Units"}}
BOTH = {"names": ("Alder", "Birch")}


def lines(*rows):
    numbered = (f"{501 + n},2024-03-{day},Alder,{units}\n" for n, (day, units) in enumerate(rows))
    return "Order,Day,Shop,Units\n" + "".join(numbered)


def mean(problem):
    history = problem.network.history
    return history.values.mean(axis=1).sum() * problem.network.demands.demand[0, 0].scale


EQUAL = lines(*((day, 24) for day in ("04", "04", "05", "05", "05", "06")))
UNEQUAL = lines(("04", 10), ("04", 30), ("05", 20), ("06", 25), ("06", 5))
TIMED = lines(
    *(("04 09:10", 10), ("04 15:40", 30), ("05 08:55", 20)),
    *(("05 14:20", 20), ("06 10:05", 35), ("06 16:30", 5)),
)
ABSENT = (
    "date,name,value\n2024-01,Alder,40\n2024-01,Birch,30\n2024-02,Alder,40\n"
    "2024-03,Alder,40\n2024-03,Birch,30\n2024-04,Alder,40\n"
)
MARKED = "date,Alder\n2024-03-04,40\n2024-03-05,.\n2024-03-06,60\n"
BLOCKS = (
    "Shop,2024-01,2024-02,2024-03\nAS COUNTED,,,\nAlder,40,50,60\nSMOOTHED,,,\nAlder,48,50,52\n"
)
RULED = """\
-----------------------------
|date      |name |value     |
|---------------------------|
|04.03.2024|Alder|  1.040,00|
|15.03.2024|Alder|     50,00|
-----------------------------
"""


@pytest.mark.parametrize(
    ("text", "keys", "setting", "right", "without"),
    [
        (EQUAL, OWN, {"combine": "sum"}, 48, 24),
        (UNEQUAL, OWN, {"combine": "sum"}, 30, None),
        (TIMED, OWN, {"per": "day"}, 40, 20),
        (ABSENT, BOTH, {"missing": "zero"}, 55, None),
        (MARKED, {}, {"missing": "skip"}, 50, None),
        (BLOCKS, {}, {"range": "A1:D3"}, 50, None),
    ],
    ids=["equal lines", "unequal lines", "timestamps", "absent rows", "a mark", "two blocks"],
)
def test_a_history_that_needs_a_setting_names_it(text, keys, setting, right, without):
    assert mean(with_history(text, **keys, **setting)) == right
    if without is None:
        message = refused(with_history, text, **keys)
    else:
        problem = with_history(text, **keys)
        assert mean(problem) == without
        message = " ".join(problem.warnings)
    says(message, f"`{next(iter(setting))}")


@pytest.mark.parametrize(
    ("text", "keys", "right"),
    [
        ("week,Alder\n1,40\n2,50\n3,60\n", {"columns": {"date": "week"}}, 50),
        ("date,name,value\n202401,Alder,40\n202402,Alder,50\n202403,Alder,60\n", {}, 50),
        ("name\t2024-01 \t2024-02 \t2024-03 \nAlder\t40.0 \t50.0 \t60.0 p\n", {}, 50),
        (
            "Shop,Jan. 2024,Feb. 2024,Mar. 2024,TOTAL\nAlder,40,50,60,150\nBirch,10,10,10,30\n",
            {"from": "2024-01-01", "until": "2024-03-01"},
            50,
        ),
        (RULED, {}, 545),
        (
            'date,"Bricks; fired"\n2024-01,40\n2024-02,50\n2024-03,60\n',
            {"demand": "history(Bricks; fired, 2)"},
            100,
        ),
    ],
    ids=["numbered", "packed", "flags", "total column", "ruled", "semicolon"],
)
def test_a_history_that_needs_none(text, keys, right):
    assert mean(with_history(text, **keys)) == right


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        (["Week 9", "Week 10", "Week 11"], ["9", "10", "11"]),
        (["1", "2", "3"], ["1", "2", "3"]),
        (["202311", "202312", "202401"], ["2023-11-01", "2023-12-01", "2024-01-01"]),
        (["202411", "202412", "202413"], ["2024-03-11", "2024-03-18", "2024-03-25"]),
        (["2024M01", "2024M02", "2024M03"], ["2024-01-01", "2024-02-01", "2024-03-01"]),
        (
            ["Jan. 2024", "Feb.\xa02024(r)", "Mar. 2024(p)"],
            ["2024-01-01", "2024-02-01", "2024-03-01"],
        ),
    ],
)
@pytest.mark.parametrize("layout", ["long", "wide", "turned"])
def test_periods(labels, expected, layout):
    pairs = list(zip(labels, (40, 55, 60), strict=True))
    text = {
        "long": "Period,Store,Qty\n" + "".join(f"{label},Alder,{n}\n" for label, n in pairs),
        "wide": "Period,Alder\n" + "".join(f"{label},{n}\n" for label, n in pairs),
        "turned": f"Store,{','.join(labels)}\nAlder,40,55,60\n",
    }[layout]
    problem = with_history(text, validate_from=labels[2])
    assert (dates(problem), series(problem)) == (expected, {"Alder": [40, 55, 60]})
    assert problem.network.history.planning_dates == 2


def test_numbered_periods_outlast_a_result_file():
    problem = with_history("week,Alder\n1,40\n2,50\n3,60\n4,90\n")
    scsim.save(scsim.run(problem, ray="off"), "result.nc")
    assert scsim.open_result("result.nc").date.values.tolist() == [1, 2, 3, 4]
    again = scsim.validate("result.nc", overrides={"history.until": 3}, ray="off")
    assert again.history.values.tolist() == [[40, 50, 60]]


def test_weeks_that_start_again_each_year_are_not_joined():
    text = "Year,Week,Store,Qty\n2023,51,Alder,1\n2023,52,Alder,2\n2024,{},Alder,3\n"
    says(refused(with_history, text.format(1), combine="sum"), "anew in each year")
    assert series(with_history(text.format(53))) == {"Alder": [1, 2, 3]}


def test_what_stands_around_a_history_for_the_eye():
    text = (
        "Month,Alder,Birch,Total\n,1000 t,1000 t,1000 t\n"
        "2024-01,4,1,5\n2024-02,5 e,1,6\n2024-03,6*,1,7\nTotal,15,3,18\n(3 rows)\n"
    )
    problem = with_history(text)
    assert series(problem) == {"Alder": [4, 5, 6]}
    says(said(problem), "row of units", "for a total", "left out 'Total'", "`scale`", "flag")


def test_a_series_may_be_called_total():
    problem = with_history("date,Total\n2024-01,4\n2024-02,5\n", demand="history(Total)")
    assert series(problem) == {"Total": [4, 5]}


@pytest.mark.parametrize("cell", ["5 k", "5 m", "5 bn", "5 kg", "5p"])
def test_a_unit_is_no_flag(cell):
    says(refused(with_history, f"date,Alder\n2024-01,4\n2024-02,{cell}\n"), "is not a number")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Name,Demand (units),Price (EUR),Lost sale cost (EUR)\nA,100,10,2\nB,200,12,3\n", None),
        ("Customer,Demand,Price\nA,100,10\nB,200,12\n", None),
        ("name,demand,price,lost_sale_cost\nA,100,10,-\nB,200,12,3\n", None),
        ("name,demand,price\nA,100,10\nB,200,12\nTotal,300,\n", None),
        ("name,demand,price\n,pcs,EUR\nA,100,10\nB,200,12\n", None),
        ("| name | demand | price |\n|:--|--:|--:|\n| A | 100 | 10 |\n| B | 200 | 12 |\n", None),
        ("name,demand,price\nA,-,10\nB,200,12\n", ["0", "200"]),
        ("name;demand;price\nA;1.200;10,5\nB;2.500;12,25\n", ["1200", "2500"]),
        ("name;demand;price\nA;1,200;10.5\nB;2,500;12.25\n", ["1200", "2500"]),
        (
            "name,demand_mean,demand_sd,price\nA,100,10,10\nB,200,30,12\n",
            ["normal(100, 10)", "normal(200, 30)"],
        ),
        (
            "Store;Forecast;Std dev;Price\nA;1.100,5;1,125;10\nB;200;;12\n",
            ["normal(1100.5, 1.125)", "200"],
        ),
    ],
)
def test_retailers(text, expected):
    first, second = expected or ("100", "200")
    problem = with_shops(text)
    assert demand(problem) == {"A": [first], "B": [second]}
    assert problem.network.demands.price[:, 0].round().tolist() == [10, 12]


@pytest.mark.parametrize(
    ("periods", "headers"),
    [
        (["Jan", "Feb"], "Jan,Feb"),
        (["Jan", "Feb"], "JANUARY,February"),
        (2, "Week 1,Week 2"),
        (["2025-01", "2025-02"], "Jan-25,Feb-25"),
    ],
)
def test_periods_across_the_top(periods, headers):
    problem = with_shops(f"name,price,{headers},Total\nA,10,100,120,220\nB,12,200,-,200\n", periods)
    assert demand(problem) == {"A": ["100", "120"], "B": ["200", "0"]}
    says(said(problem), "2 columns for demand by period", "left out 'Total'")


def test_an_sd_serves_each_period_across_the_top():
    problem = with_shops("name,demand_sd,1,2\nA,10,100,120\n", 2, price=9, scale={"demand": 2})
    assert demand(problem) == {"A": ["2 × normal(100, 10)", "2 × normal(120, 10)"]}


def test_an_empty_corner_heads_the_names():
    plants = {"file": write("plants.csv", ",capacity\nNorth,300\nSouth,200\n")}
    network = scsim.load(ONE_PERIOD | {"plants": plants}).network
    sites, resources = network.sites, network.resources
    found = {
        sites.names[n]: str(row[0])
        for n, row in zip(resources.site, resources.capacity, strict=True)
    }
    assert found.items() >= {"North": "300", "South": "200"}.items()


def test_a_total_by_another_name_is_warned_of():
    problem = with_shops("name,demand\nA,100\nB,200\nAll customers,300\n", price=10)
    says(" ".join(problem.warnings), "'All customers' has a demand that is the sum of the other")
    assert not with_shops("name,demand\nA,100\nB,200\nC,301\n", price=10).warnings
    assert not with_shops("name,demand\nA,100\nB,100\nC,0\n", price=10).warnings


def test_several_rates_a_lane():
    text = "carrier,from,to,cost\nSwift,P1,R1,3\nSteady,P1,R1,2\n"
    says(refused(with_rates, text), "`combine", "`where`")
    assert rates(with_rates(text, combine="min")) == {("P1", "R1"): 2}
    assert rates(with_rates(text, where={"carrier": "Swift"})) == {("P1", "R1"): 3}


def test_a_list_of_lanes_that_a_cost_has_all_opened():
    problem = with_rates("from,to\nP1,R1\nP2,R2\n", cost=1)
    assert len(rates(problem)) == 4
    says(" ".join(problem.warnings), "no effect", "`lanes`")


def test_a_matrix_with_totals_and_dashes():
    problem = with_rates(",R1,R2,Total\nP1,1,-,1\nP2,n/a,4,4\nTotal,1,4,5\n")
    assert rates(problem) == {("P1", "R1"): 1, ("P2", "R2"): 4}


def test_a_no_break_space_is_a_space():
    problem = with_history("date,New\xa0York\n2024-01,4\n2024-02,5\n", names=["New York"])
    assert series(problem) == {"New York": [4, 5]}
    assert not problem.warnings


def test_a_file_that_does_not_settle_its_decimal_mark_is_still_refused():
    for text in ("name;demand;as of\nA;1.200;03.2024\n", "name;demand;a;b\nA;1.200;1,5;1.5\n"):
        says(refused(with_shops, text, price=9), "`decimal")
    problem = with_shops("name;demand;kg\nA;1.200;1,5\n", price=9)
    assert demand(problem) == {"A": ["1200"]}
    says(" ".join(problem.warnings), "which the column 'kg' has")


def test_shares_under_a_header_in_per_cent():
    problem = with_shops("name,demand,Min fill (%)\nA,5,95\nB,7,0.5\n", price=9)
    np.testing.assert_allclose(problem.network.demands.min_fill[:, 0], [0.95, 0.005])


@pytest.mark.parametrize("last", ["2024", "Q1 2024", "Total 2024,% change"])
def test_a_total_among_months_is_not_added_to_them(last):
    cells = ",6" * len(last.split(","))
    problem = with_history(f"name,Jan 2024,Feb 2024,{last}\nAlder,2,4{cells}\n", per="quarter")
    assert series(problem) == {"Alder": [6]}
    says(said(problem), f"left out '{last[:4]}")


def test_subtotals():
    text = "Store,Week,Qty\nA,1,5\nA,2,6\nA Total,,11\nTotal Wine,,1\nGrand Total,,12\n"
    assert demand(with_shops(text, 2, price=9)) == {"A": ["5", "6"], "Total Wine": ["1", "1"]}
