"""Headers that need no mapping, in every section, and files that must keep their meaning."""

import pytest

import scsim
from tests.inputs.support import contents, refused, says, write
from tests.tables.dialects import FORMS, Call, Money
from tests.tables.read_back import demand, rates, said, series, with_history, with_rates, with_shops

# For each section: scsim's headers, a system's, and the rows.
CHAIN = {
    "suppliers": (
        ("name", "product", "capacity", "unit_cost"),
        ("Vendor", "Material", "Capacity (kg)", "Price"),
        [
            ("São Paulo", "001", Call("uniform", (0.5, 1800)), Money(1.25)),
            ("NA", "002", 1500.5, Money(2)),
        ],
    ),
    "plants": (
        ("name", "product", "capacity", "lead_time"),
        ("Site", "Item", "Capacity [h]", "Lead time (periods)"),
        [("Ghent", "", 1200.25, ""), ("Ghent", "Bike", "", 1)],
    ),
    "warehouses": (("name", "unit_cost"), ("DC", "Unit cost (EUR)"), [("Hub", Money(0.5))]),
    "retailers": (
        ("name", "product", "period", "demand_mean", "demand_sd", "price"),
        ("Store", "SKU", "Week", "Forecast", "Std Dev", "Unit Price"),
        [("York", "Bike", "", 1000.0, 10.5, Money(1999.5)), ("York", "Bike", 3, 1250.0, 20.0, "")],
    ),
    "lanes": (
        ("from", "to", "cost", "lead_time"),
        ("Origin", "Destination", "Rate", "Transit time"),
        [
            *((name, "Ghent", Money(0.25), 0) for name in ("São Paulo", "NA")),
            *(("Ghent", "Hub", Money(1), 1), ("Hub", "York", Money(2.5), 0)),
        ],
    ),
    "recipes": (
        ("product", "input", "quantity"),
        ("Parent", "Item", "Qty"),
        [("Bike", "001", 2.5), ("Bike", "002", 1.0)],
    ),
    "stock": (
        ("site", "product", "initial", "holding_cost"),
        ("Location", "SKU", "On hand", "Holding cost"),
        [("Hub", "Bike", 1400.0, Money(0.75))],
    ),
}


def typed(cell):
    return f"{cell.family}{cell.parameters}" if isinstance(cell, Call) else cell


@pytest.mark.parametrize("dialect", FORMS.values(), ids=FORMS)
def test_every_section_in_every_form_equals_typed_rows(dialect):
    plain, saved = {"periods": 4}, {"periods": 4}
    for name, (ours, theirs, rows) in CHAIN.items():
        plain[name] = {"rows": [dict(zip(ours, map(typed, row), strict=True)) for row in rows]}
        total = ("Total", *[""] * (len(ours) - 2), 9.0)
        saved[name] = {"file": dialect.save(name, [theirs, *rows, total])}
    assert contents(scsim.load(saved).network) == contents(scsim.load(plain).network)


def test_check_says_what_was_taken_for_what():
    problem = with_shops("Customer,Qty,Price (EUR)\nA,5,9\n")
    says(said(problem), "took 'Customer' for name, 'Qty' for demand, 'Price (EUR)' for price")


@pytest.mark.parametrize(
    ("read", "text", "both"),
    [
        (with_shops, "Customer,Store,demand,price\nA,B,1,2\n", "'Customer', 'Store'"),
        (with_history, "Date,Store,Qty,Value\n2024-01,Alder,1,90\n", "'Qty', 'Value'"),
        (with_shops, "name,Demand (2024),Demand (2025),price\nA,1,2,3\n", "'Demand (2024)', 'Dem"),
        (with_history, "Order Date,Ship Date,Store,Qty\n2024-01-01,2024-01-02,Alder,1\n", "'Ship"),
    ],
)
def test_two_candidates_get_a_question(read, text, both):
    says(refused(read, text), "which of", both, "`columns: {")


@pytest.mark.parametrize("unit", ["thousands", "'000", "000s", "in 1000", "k€", "kEUR", "x1,000"])
def test_a_unit_that_implies_a_scale(unit):
    text = f'name,"Demand ({unit})",price\nA,5,9\n'
    assert demand(with_shops(text)) == {"A": ["5"]}
    says(" ".join(with_shops(text).warnings), "`scale: {demand: 1000}`")
    assert not with_shops(text, scale={"demand": 1000}).warnings


@pytest.mark.parametrize("unit", ["kg", "units", "m3", "per week", "EUR"])
def test_a_unit_that_implies_none(unit):
    assert not with_shops(f"name,Demand ({unit}),price\nA,5,9\n").warnings


def test_what_is_in_brackets_is_not_always_a_unit():
    says(refused(with_shops, "name,Demand (max),price\nA,5,9\n"), "is not read")


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("name,Qty\nA,7\n", {"demand": 5}),
        ("name,demand,demand_sd\nA,5,2\n", {}),
        ("name,demand,SKU,Week\nA,5,X,1\n", {}),
        ("name,demand,Customer\nA,5,B\n", {}),
        ("name,1,2\nA,7,8\n", {"demand": 5}),
    ],
)
def test_what_the_first_release_read_keeps_its_meaning(text, keys):
    problem = with_shops(text, 2, price=9, **keys)
    assert demand(problem) == {"A": ["5", "5"]}
    says(" ".join(problem.warnings), "left out")


def test_a_site_called_units_is_no_row_of_units():
    assert list(demand(with_shops("name,Note\nUnits,new\nB,old\n", price=9, demand=5))) == [
        "Units",
        "B",
    ]


def test_but_what_it_refused_is_read_in_full():
    assert demand(with_shops("name,demand,Week\nA,5,1\nA,6,2\n", 2, price=9)) == {"A": ["5", "6"]}


def test_a_series_that_bears_a_usual_header_is_still_a_series():
    text = "Date,Store,Qty\n2024-01,1,4\n2024-02,2,5\n"
    assert series(with_history(text, demand="history(Qty)")) == {"Qty": [4, 5]}


def test_a_series_with_its_unit_in_brackets():
    assert series(with_history("Week,Alder (t)\n1,4\n2,5\n")) == {"Alder": [4, 5]}
    says(refused(with_history, "Week,Alder (t),Alder (kg)\n1,4,4000\n"), "not a known series")


def test_a_pivot_table():
    problem = with_shops("Row Labels,Sum of Qty\nA,5\nGrand Total,5\n", price=9)
    assert demand(problem) == {"A": ["5"]}


def test_lanes_by_the_kinds_of_their_ends():
    assert rates(with_rates("Plant,Customer,Freight\nP1,R2,3\n")) == {("P1", "R2"): 3}


def test_a_dash_is_no_cause_but_a_region_is():
    text = "Store,demand,cause\nA,1,-\nB,5,-\nC,9,NA\n"
    assert with_shops(text, price=9).network.demands.cause.tolist() == ["", "", "NA"]


def test_a_site_that_is_typed_as_total_keeps_its_lanes():
    lanes = {"file": write("lanes.csv", "from,to,cost\nTotal,R1,3\n")}
    shops = {"count": 1, "demand": 5, "price": 9}
    suppliers = {"rows": [{"name": "Total", "capacity": 5}]}
    problem = scsim.load({"periods": 1, "suppliers": suppliers, "retailers": shops, "lanes": lanes})
    assert rates(problem) == {("Total", "R1"): 3}
