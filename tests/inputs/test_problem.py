"""The problem file: rows, defaults, `extends` and overrides."""

from dataclasses import replace

import numpy as np
import pytest

import scsim
from scsim.inputs.document.overrides import parse_assignments, parse_axis
from tests.inputs.support import BASE, contents, loaded, refused, says, texts, tiers, write

SUPPLIERS = {
    "capacity": 10,
    "rows": [
        {"name": "Wuhan", "period": 2, "capacity": "uniform(1, 3)"},
        {"name": "Wuhan", "capacity": 30, "fixed_cost": 7},
        {"name": "Pune"},
    ],
}
ONE_LANE = {"rows": [{"from": "P1", "to": "R2", "cost": 3}]}


def capacities(overrides):
    problem = scsim.load(BASE | {"suppliers": SUPPLIERS}, overrides)
    return texts(tiers(problem).suppliers.capacity)


def from_text(text, encoding="utf-8"):
    return scsim.load(write("p.yaml", f"extends: paper-3x2x5x2x4\n{text}\n", encoding))


@pytest.mark.parametrize(
    ("overrides", "expected"),
    [
        ({}, [["30", "uniform(1, 3)"], ["10", "10"]]),
        ({"suppliers.capacity": 900}, [["900", "900"], ["900", "900"]]),
        ({"suppliers": {"capacity": 900}}, [["900", "900"], ["900", "900"]]),
        ({"suppliers[Wuhan].capacity": 900}, [["900", "900"], ["10", "10"]]),
        ({"suppliers[Pune].capacity": 1, "suppliers.capacity": 2}, [["2", "2"], ["1", "1"]]),
        ({"suppliers.count": 1}, [["10", "10"]]),
        ({"suppliers.scale.capacity": 2}, [["2 × 30", "2 × uniform(1, 3)"], ["2 × 10"] * 2]),
    ],
)
def test_defaults_rows_and_overrides_take_effect_in_that_order(overrides, expected):
    assert capacities(overrides) == expected


def test_a_section_cost_opens_every_lane_and_an_override_opens_none():
    def costs(lanes, overrides=None):
        problem = scsim.load(BASE | {"delivery_lanes": lanes}, overrides)
        return np.nan_to_num(tiers(problem).delivery_cost[:, :, 0], nan=-1).tolist()

    assert costs(ONE_LANE) == [[-1, 3], [-1, -1]]
    assert costs(ONE_LANE | {"cost": 9}) == [[9, 3], [9, 9]]
    assert costs(ONE_LANE, {"delivery_lanes.cost": 9}) == [[-1, 9], [-1, -1]]
    assert costs(ONE_LANE, {"delivery_lanes.scale.cost": 2}) == [[-1, 6], [-1, -1]]


def test_settings_merge_and_resolve_afresh():
    problem = scsim.load(loaded(reliability={"plants": 0.8}), {"objective": "cvar"})
    assert [problem.settings.level(section) for section in ("suppliers", "plants")] == [0, 0.8]
    assert scsim.load(problem, {"reliability": {"joint": 0.9}}).settings.level("plants") == 0.8


@pytest.mark.parametrize(
    "overrides",
    [
        {"suppliers.scale.capacity": 0.5},
        {"suppliers[Wuhan].capacity": "normal(9, 1)"},
        {"retailers.price": 7, "delivery_lanes.cost": 1},
        {"suppliers.rows": [{"name": "Pune", "capacity": 1}, {"name": "Wuhan", "capacity": 2}]},
    ],
)
def test_an_override_means_the_same_without_the_files(overrides):
    problem = loaded(suppliers=SUPPLIERS | {"scale": {"capacity": 4}}, delivery_lanes=ONE_LANE)
    stored = replace(problem, source=None)  # as a result file gives it
    expected, found = (tiers(scsim.load(start, overrides)) for start in (problem, stored))
    order = [expected.suppliers.names.index(name) for name in found.suppliers.names]
    assert texts(found.suppliers.capacity) == texts(expected.suppliers.capacity[order])
    np.testing.assert_array_equal(found.retailers.price, expected.retailers.price)
    np.testing.assert_array_equal(found.delivery_cost, expected.delivery_cost)


def test_each_file_finds_its_tables_beside_itself():
    write("base/shops.csv", "name,demand\nA,5\n")
    write("base/p.yaml", "extends: paper-3x2x5x2x4\nretailers: {file: shops.csv}\n")
    write("cases/peak.yaml", "extends: ../base/p.yaml\nretailers: {price: 55}\nperiods: [May]\n")
    problem = scsim.load("cases/peak.yaml")
    assert (problem.name, problem.network.periods) == ("peak", ("May",))
    assert tiers(problem).retailers.names == ("A",)
    assert tiers(problem).retailers.price.item() == 55


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_names_stay_as_typed_and_numbers_are_numbers(encoding):
    names = ("001", "NA", "NO", "São Paulo", "1.10", "null", "2021-03-04")
    rows = "".join(f"\r\n  - {{name: {name}, demand: 1e3}}" for name in names)
    problem = from_text(f"scenarios: {{validation: 2e3}}\r\nretailers:\r\n  rows:{rows}", encoding)
    assert tiers(problem).retailers.names == names
    assert str(tiers(problem).retailers.demand[0, 0]) == "1000"
    assert problem.settings.scenarios.validation == 2000


def test_a_distribution_needs_no_quotes_within_braces():
    bare = from_text("plants: {capacity: beta(2, 5, 0, 9), count: 1}")
    quoted = from_text("plants: {capacity: 'beta(2, 5, 0, 9)', count: 1}")
    assert contents(bare.network) == contents(quoted.network)


@pytest.mark.parametrize(
    ("text", "parts"),
    [
        ("search: {island: 2}", ["line 2, search.island", "Did you mean 'islands'?"]),
        ("seed: 1\nseed: 2", ["line 3", "'seed' is given twice, first on line 2"]),
        ("seed: [1", ["not valid YAML"]),
        ("plants:\n\tcount: 2", ["line 3", "a tab"]),
        ("seed: !!python/object/apply:os.getpid []", ["is not read"]),
        ("plants: {count: 2, file: x.csv}", ["each give the rows"]),
        ("plants: {sheet: Plants}", ["is about a `file`"]),
        ("plants: {count: 0}", ["there is no plant"]),
        ("plants: null", ["the section 'plants' is missing"]),
        ("plants:\n  capacity: 1,234", ["'1,234' is unclear"]),
        ("plants: {production_cost: 'normal(1, 2)'}", ["Only capacities and demand"]),
        ("plants: {capacity: .nan}", ["neither a number nor a distribution"]),
        ("retailers: {min_fill: 95}", ["above 1"]),
        ("periods: 0\nplants: {capacity: -1}", ["line 2, periods", "line 3, plants.capacity"]),
        ("periods: [May, may]", ["given twice"]),
        ("plants: {rows: [{name: A, period: 9}]}", ["'9' is not one of the periods"]),
        ("plants: {rows: [{name: A, capacity: 1}, {name: A, capacity: 2}]}", ["must agree"]),
        ("emergency_suppliers: {rows: [{name: S1}]}", ["may not share a name"]),
        ("plants[P9].capacity: 1", ["'P9' is not a known plant"]),
        ("sweep: {reliabilty.default: [1]}", ["Did you mean 'reliability'?"]),
    ],
)
def test_a_fault_is_named_with_its_place(text, parts):
    says(refused(from_text, text), "p.yaml", *parts)


def test_a_cycle_of_extends_is_spelled_out():
    write("a.yaml", "extends: b.yaml")
    write("b.yaml", "extends: a.yaml")
    says(refused(scsim.load, "a.yaml"), "cycle: a.yaml -> b.yaml -> a.yaml")


def test_what_is_no_problem_file_is_told_apart():
    says(refused(scsim.load, "sanitizer"), "Did you mean 'sanitiser'?")
    says(refused(scsim.load, write("plants.csv", "name\n")), "a table, not a problem")
    says(refused(scsim.load, write("result.nc", b"\x89HDF\r\n")), "a result, not a problem")
    says(refused(scsim.load, write("empty.yaml", "")), "scsim init")


def test_the_command_line_gives_yaml_values():
    assert parse_assignments(["a.b=0.9", "plants[x=1].capacity=uniform(1, 2)", "c={d: [1]}"]) == {
        "a.b": 0.9,
        "plants[x=1].capacity": "uniform(1, 2)",
        "c": {"d": [1]},
    }
    assert parse_axis("a=normal(1, 2),3,[4, 5]") == ("a", ["normal(1, 2)", 3, [4, 5]])
    says(refused(parse_assignments, ["a", "b=", "c=1", "c=2"]), "KEY=VALUE", "empty", "twice")
