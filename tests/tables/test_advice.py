"""Each remedy that a message about a table names, when it is applied, gets further."""

import re
from functools import partial

import pytest
import yaml

import scsim
from tests.inputs.support import says, write
from tests.tables.read_back import ONE_PERIOD, said, with_history, with_rates, with_shops
from tests.tables.test_tables import workbook

shops, past = partial(with_shops, price=9), with_history
WEEKS = "date,Alder\n" + "".join(
    f"2024-03-{day:02},1\n" for day in range(6, 30) if day % 7 not in (2, 3)
)
TWO = "date,Alder\n2024-01,4\n2024-02,5\n"
LINES = "date,name,value\n2024-01,Alder,4\n2024-01,Alder,{}\n2024-02,Alder,5\n"
TIMES = "date,name,value\n2024-01-01 09:00,Alder,4\n2024-01-01 10:00,{},4\n"
STORE = partial(past, names=[("Alder", "X"), ("Alder", "Y")])


def line_with(part, read, text, keys):
    try:
        everything = said(read(text, **keys))
    except scsim.InputError as error:
        everything = str(error)
    says(everything, part)
    return next(line for line in everything.splitlines() if part in line)


# The reader, the table, its keys, and words of the message, which spells out its settings.
SPELT_OUT = [
    (shops, "name;demand\nA;1.200\n", {}, "thousands separator"),
    (shops, "name;demand;kg\nA;1,200;x\n", {}, "thousands separator"),
    (shops, "name,demand\nA,1\nA,2\n", {}, "must agree"),
    (shops, "name,demand,min_fill\nA,1,0.5\nA,2,0.7\n", {"combine": "sum"}, "must agree"),
    (shops, "Customer,Store,demand\nA,B,1\n", {}, "which of"),
    (shops, "nam,demand\nA,1\n", {}, "there is no column"),
    (shops, "name,demand,min fil\nA,1,0.5\n", {}, "looks like"),
    (shops, "name,Demand (thousands)\nA,1\n", {}, "as it stands"),
    (shops, "name,demand,Price (EUR per 100)\nA,1,2\n", {}, "as it stands"),
    (shops, "name,demand,demand_sd\nA,5,1\n", {}, "earlier releases"),
    (shops, "name,Qty\nA,5\n", {"demand": 1}, "earlier releases"),
    (shops, "name,Jan,Feb\nA,1,2\n", {}, "none of the periods"),
    (shops, "name,2025-01-06,2025-01-13\nA,1,2\n", {}, "none of the periods"),
    (
        partial(shops, periods=["2024-03-04"]),
        "name,period,demand\nA,04/03/2024,1\n",
        {},
        "may have the day",
    ),
    (with_rates, "Origin,Destination,Cost,Lead time (days)\nP1,R1,1,0\n", {}, "so many periods"),
    (past, LINES.format(3), {}, "must agree"),
    (past, LINES.format(4), {}, "of an earlier one"),
    (past, LINES.format("n/a"), {"combine": "sum"}, "this row has no value"),
    (past, TWO + "2024-03,:\n", {}, "has no value on"),
    (past, "date,name,value\n2024-01,Alder,4\n2024-02,Birch,4\n", {}, "only other series"),
    (past, TIMES.format("Alder"), {}, "have times"),
    (partial(past, names=["Alder", "Birch"]), TIMES.format("Birch"), {}, "To gather times"),
    (past, WEEKS, {"per": "week"}, "part of the first"),
    (past, WEEKS, {"per": "week"}, "part of the last"),
    (past, "date,Alder\n03/04/2024,1\n04/03/2024,2\n", {}, "may have the day"),
    (past, "Order Date,Ship Date,Store,Qty\n2024-01-01,2024-01-02,Alder,1\n", {}, "which of"),
]


@pytest.mark.parametrize(("read", "text", "keys", "part"), SPELT_OUT)
def test_a_setting_as_the_message_spells_it(read, text, keys, part):
    settings = re.findall(r"`(\w+: [^`]+)`", line_with(part, read, text, keys))
    assert settings
    for number, setting in enumerate(settings):
        try:
            after = said(read(text, **keys | yaml.safe_load(setting)))
        except scsim.InputError as error:
            after = str(error)
            assert number, after  # of two choices, the other may be wrong for this table
        assert part not in after


# The same, and then the table and the keys that doing as the message says gives.
DESCRIBED = [
    (
        shops,
        "name,demand\nA,1\nA,2\n",
        {},
        "pick rows with `where`",
        None,
        {"where": {"demand": 2}},
    ),
    (shops, "name,demand\nA,1\nA,2\n", {}, "or `range`", None, {"range": "A1:B2"}),
    (shops, "name,demand\nA,1\nA,2\n", {}, "Keep one", "name,demand\nA,1\n", {}),
    (shops, "name,demand\nA,1\n", {"range": "D1:E2"}, "within A1:B2", None, {"range": "A1:B2"}),
    (
        shops,
        "name,demand\nA,1\n",
        {"where": {"name": "Z"}},
        "one of those",
        None,
        {"where": {"name": "A"}},
    ),
    (
        shops,
        "name,demand,k\nA,1,x\nB,1,X\n",
        {"where": {"k": "x"}},
        "a list of the",
        None,
        {"where": {"k": ["x", "X"]}},
    ),
    (
        shops,
        "name,demand\nA,1\nB,2\nC,3\n",
        {},
        "leave it out with `range`",
        None,
        {"range": "A1:B3"},
    ),
    (
        shops,
        "name,demand\nA,1\nTotal,5\n",
        {},
        "a longer name",
        "name,demand\nA,1\nTotal SA,5\n",
        {},
    ),
    (
        shops,
        "name,demand,Units sold\nA,1,2\n",
        {},
        "map it in `columns`",
        None,
        {"columns": {"price": "Units sold"}},
    ),
    (shops, "name,Need\nA,1\n", {}, "map a header", None, {"columns": {"demand": "Need"}}),
    (shops, "name,1\nA,1\n", {"demand": 5}, "give no other demand", None, {"demand": None}),
    (shops, "name,1,2\nA,1,5\n", {}, "add it to `periods`", None, {"periods": 2}),
    (shops, "name:demand\nA:1\n", {}, "set `delimiter`", None, {"delimiter": ":"}),
    (shops, "name;demand;kg\nA;1.200;1,5\n", {}, "set `decimal`", None, {"decimal": "."}),
    (shops, "name,demand\nA,1\n", {"sheet": "S"}, "Remove `sheet`", None, {"sheet": None}),
    (shops, "name,demand\nA,1,234\n", {}, "Put quotes around", 'name,demand\nA,"1,234.0"\n', {}),
    (shops, 'name,demand\n"A,1\n', {}, "Close it", 'name,demand\n"A",1\n', {}),
    (shops, "name,demand\nA,1\n,1\n", {}, "Fill it in", "name,demand\nA,1\nB,1\n", {}),
    (shops, "name,demand\nA,1\nB,\n", {}, "as the default", None, {"demand": 2}),
    (
        shops,
        "name,demand,min_fill\nA,1,95\n",
        {},
        "0.95 or 95%",
        "name,demand,min_fill\nA,1,95%\n",
        {},
    ),
    (shops, "name;demand\nA;1.5\nB;2,5\n", {}, "one way", "name;demand\nA;1,5\nB;2,5\n", {}),
    (shops, "name,demand\nA,$1\nB,€2\n", {}, "Convert them", "name,demand\nA,$1\nB,$2\n", {}),
    (shops, "name,period,demand\nA,2,1\nA,1,1\n", {}, "change `periods`", None, {"periods": 2}),
    (
        shops,
        "name,demand_mean,demand_sd\nA,,1\n",
        {},
        "Give the mean",
        "name,demand_mean,demand_sd\nA,5,1\n",
        {},
    ),
    (
        shops,
        "Store,demand,demand_sd\nA,poisson(5),1\n",
        {},
        "empty",
        "Store,demand,demand_sd\nA,poisson(5),\n",
        {},
    ),
    (shops, "Store,demand,demand_mean\nA,1,1\n", {}, "Keep one", "Store,demand_mean\nA,1\n", {}),
    (
        shops,
        "name,demand\nA,poisson(1)\nA,poisson(2)\n",
        {"combine": "sum"},
        "in one row",
        "name,demand\nA,poisson(3)\n",
        {},
    ),
    (with_rates, ",P1,P2\nR1,1,2\n", {}, "Turn it", ",R1\nP1,1\nP2,2\n", {}),
    (with_rates, "from,to,cost\nP1,R1,\n", {}, "has no cost", "from,to,cost\nP1,R1,1\n", {}),
    (
        with_rates,
        "Origin,to,cost,lead_time\nP1,R1,3,0\nP1,R1,2,1\n",
        {"combine": "min"},
        "with `where`",
        None,
        {"where": {"cost": 3}},
    ),
    (
        past,
        "A,B,C\nAlder,2024-01,4\n",
        {"columns": {"name": "A"}},
        "needs all of",
        None,
        {"columns": {"name": "A", "date": "B", "value": "C"}},
    ),
    (
        past,
        TWO + "2024-06,5\n2024-07,5\n",
        {},
        "set `per` and `missing`",
        None,
        {"per": "month", "missing": "zero"},
    ),
    (past, TWO, {"per": "week", "missing": "zero"}, "a longer period", None, {"per": "month"}),
    (past, "t,Alder\n1,4\n2,5\n", {"per": "week"}, "Remove `per`", None, {"per": None}),
    (past, "t,Alder\n1,4\n2,5\n", {"until": "2024-01"}, "one of those", None, {"until": 1}),
    (
        past,
        "Year,Week,Alder\n2023,1,4\n2024,1,5\n",
        {},
        "keep one year",
        None,
        {"where": {"Year": 2024}},
    ),
    (
        past,
        "Year,Week,Alder\n2023,1,4\n2024,1,5\n",
        {},
        "2024-W09",
        "Week,Alder\n2023-W01,4\n2024-W01,5\n",
        {},
    ),
    (
        shops,
        "name,period,demand\nA,2,1\nA,1,1\n",
        {},
        "with `where`",
        None,
        {"where": {"period": 1}},
    ),
    (
        past,
        "Day,N\n2024-01-01,4\n",
        {"columns": {"value": "N"}},
        "history(N)",
        None,
        {"columns": {}, "demand": "history(N)"},
    ),
    (
        past,
        LINES.format(1) + "2024-01,Ash,1\n",
        {"combine": "sum"},
        "keep the others",
        None,
        {"where": {"name": "Alder"}},
    ),
    (past, TWO + "soon,5\n", {}, "as in 2021-03-24", TWO + "2024-03-01,5\n", {}),
    (past, TWO, {"validate_from": "2024-03"}, "move `from`", None, {"validate_from": "2024-02"}),
    (
        STORE,
        "date,name,Kind,value\n2024-01,Alder,X,1\n2024-01,Alder,Y,1\n",
        {},
        "{product: ...}",
        None,
        {"columns": {"product": "Kind"}},
    ),
    (STORE, TWO, {}, "history(Alder, 0.5)", None, {"demand": "history(Alder, 0.5)"}),
]


@pytest.mark.parametrize(("read", "text", "keys", "part", "mended", "changes"), DESCRIBED)
def test_a_remedy_in_words(read, text, keys, part, mended, changes):
    line_with(part, read, text, keys)
    assert part not in said(read(mended or text, **keys | changes))


def test_a_scale_for_a_history_in_thousands():
    text = "date,name,Qty (thousands)\n2024-01,Alder,4\n2024-02,Alder,5\n"
    (cell,) = re.findall(r"history\(.*?\)", line_with("as they stand", past, text, {}))
    assert past(text, demand=cell).network.demands.demand[0, 0].scale == 1000


def test_naming_the_sheet():
    file = workbook(Old=[["Store", "Qty"], ["A", 1]], New=[["Store", "Qty"], ["B", 1]])
    section = {"file": file, "price": 9}
    with pytest.raises(scsim.InputError, match="`sheet` beside `file`"):
        scsim.load(ONE_PERIOD | {"retailers": section})
    assert (
        "B"
        in scsim.load(ONE_PERIOD | {"retailers": section | {"sheet": "New"}}).network.sites.names
    )


def test_moving_a_list_without_effect_to_lanes():
    section = {"file": write("links.csv", "from,to\nP1,R1\nP2,R2\n"), "cost": 1}
    says(said(scsim.load(ONE_PERIOD | {"delivery_lanes": section})), "move the list and the cost")
    problem = scsim.load(ONE_PERIOD | {"delivery_lanes": None, "lanes": section})
    assert not problem.warnings


def test_clearing_a_range_that_was_written_for_another_file():
    problem, new = (
        shops("name,demand\nA,1\n", range="A1:B2"),
        write("new.csv", "name,demand\nA,1\nB,5\n"),
    )
    says(said(scsim.load(problem, {"retailers.file": new})), "or to null")
    problem = scsim.load(problem, {"retailers.file": new, "retailers.range": None})
    assert ("B" in problem.network.sites.names, problem.warnings) == (True, ())
