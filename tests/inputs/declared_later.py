"""Columns that exist by their declarations alone. `test_columns.py` runs this in a process of its
own, since they must be declared before the rest of scsim is imported."""

# ruff: noqa: E402
import json
import math
import os
from pathlib import Path

from scsim.model import columns
from scsim.model.columns import COLUMNS, MONEY, UNITS, ColumnSpec

# fmt: off
COLUMNS["lanes"] += (
    ColumnSpec("toll", "money", MONEY, "activities.toll", "toll", "Paid for each trip.",
        once=True, headers=("road charge",), methods=("rules",)),
    ColumnSpec("truckload", "limit", UNITS, "resources.truckload", "truckload", "Units a trip.",
        default=math.inf, once=True, methods=("rules", "programme")),
)
COLUMNS["stock"] += (
    ColumnSpec("quarantine", "periods", None, "points.quarantine", "quarantine", "Periods held.",
        default=math.nan),
    ColumnSpec("aisle", "text", None, "points.aisle", "aisle", "Where it stands.", once=True),
)
# fmt: on
columns.READS_LATER_COLUMNS = ("tail",)

import jsonschema
import pytest
import xarray as xr

import scsim
from scsim.inputs.schema import problem_schema
from scsim.model.parts import batch_of, parts_of
from scsim.model.tiers import has_three_tiers
from scsim.planning.unsupported import unsupported
from scsim.results.edits.reconciling import edited_in
from scsim.results.storage import checked
from scsim.results.stored_problem import problem_of
from scsim.workflow.resuming.fingerprints import of_run
from tests import generated

RELEASED = Path(__file__).parents[1] / "releases/format-2"
SHOP = {
    "periods": 2,
    "suppliers": {"rows": [{"name": "S", "product": p, "capacity": 50} for p in "ab"]},
    "retailers": {"rows": [{"name": "R", "product": p} for p in "ab"], "demand": 5, "price": 9},
    "lanes": {"rows": [{"from": "S", "to": "R", "cost": 1}]},
    "stock": {"rows": [{"site": "R", "product": "a"}]},
    "scenarios": {"validation": 10, "hindsight": 0},
}
METHODS = [
    {},
    {"objective": "expected"},
    {"reliability.joint": 0.9},
    {"policy": "replan"},
    {"policy": "rules"},
]


@pytest.fixture(scope="module")
def result():
    return scsim.run(scsim.load(SHOP, {"lanes.truckload": 8}), ray="off")


def test_it_is_read_from_rows_defaults_and_overrides():
    rows = [{"from": "S", "to": "R"}, {"from": "S", "to": "R", "product": "b", "toll": 7}]
    problem = scsim.load(SHOP | {"lanes": {"rows": rows, "cost": 1, "toll": 3}})
    assert problem.network.activities.toll.tolist() == [3, 7]
    changed = scsim.load(problem, {"lanes[S -> R: a].toll": 4, "lanes.scale.toll": 10})
    assert changed.network.activities.toll.tolist() == [40, 70]
    with pytest.raises(scsim.InputError, match="is negative"):
        scsim.load(SHOP, {"lanes.toll": -1})


@pytest.mark.parametrize("header", ["toll", "Road charge (EUR)"])
def test_a_file_gives_it_only_if_the_problem_means_it(tmp_path, header):
    (tmp_path / "lanes.csv").write_text(f"from,to,cost,{header}\nS,R,1,6\n")
    older = SHOP | {"lanes": {"file": str(tmp_path / "lanes.csv")}}
    problem = scsim.load(older)
    assert not problem.network.activities.toll.any()
    (warning,) = problem.warnings
    assert f"set `columns: {{toll: '{header}'}}`" in warning
    for meant in ({"lanes.columns.toll": header}, {"tail": 0.1}):
        problem = scsim.load(SHOP | {"lanes": older["lanes"]} | meant)
        assert problem.network.activities.toll.tolist() == [6, 6]
        assert not problem.warnings


def test_it_is_in_the_schema_and_the_manual():
    validator = jsonschema.Draft202012Validator(json.loads(json.dumps(problem_schema())))
    assert validator.is_valid({"lanes": {"toll": 3, "truckload": "unlimited"}})
    assert not validator.is_valid({"lanes": {"toll": -3}})
    assert not validator.is_valid({"plants": {"toll": 3}})
    assert (
        "| `toll` † | 0 | Paid for each trip. Only for policy: rules |" in generated.manual_text()
    )


def test_a_column_of_resources_follows_the_rule_of_capacity_and_joins_parts():
    assert parts_of(scsim.load(SHOP).network).tolist() == [0, 1]
    shared = scsim.load(SHOP, {"lanes.truckload": 8}).network
    assert shared.uses[:, shared.resources.truckload == 8].toarray().tolist() == [[1], [1]]
    assert parts_of(shared).tolist() == [0, 0]
    own = scsim.load(SHOP, {"lanes[S -> R: b].truckload": 8, "lanes[S -> R: b].toll": 2}).network
    assert parts_of(own).tolist() == [0, 1]
    part = batch_of(own, parts_of(own).nonzero()[0]).network
    assert part.activities.toll.tolist() == [2]
    assert part.resources.truckload.tolist() == [math.inf, 8]


def test_an_override_of_such_a_column_never_counts_twice():
    def loads(*given, **changes):
        rows = [*SHOP["lanes"]["rows"], *({"from": "S", "to": "R"} | row for row in given)]
        problem = scsim.load(SHOP | {"lanes": {"rows": rows, "cost": 1}}, changes)
        return problem.network.resources.truckload[2:].tolist()  # the lane's, then a product's

    assert loads({"product": "b", "capacity": 9}, **{"lanes.truckload": 8}) == [8, math.inf]
    assert loads({"product": "b", "truckload": 9}, **{"lanes.truckload": 8}) == [math.inf, 8]


def test_text_keeps_its_length_where_only_some_points_have_it():
    assert scsim.load(SHOP, {"stock.aisle": "north"}).network.points.aisle.tolist() == ["north", ""]


def test_it_is_saved_only_if_given_and_comes_back(result, tmp_path):
    scsim.save(result, tmp_path / "result.nc")
    opened = scsim.open_result(tmp_path / "result.nc")
    assert opened.truckload.attrs == {"long_name": "units a trip", "units": "units"}
    assert "toll" not in opened
    network = problem_of(opened).network
    assert network.resources.truckload.tolist() == [math.inf, math.inf, 8]
    assert network.activities.toll.tolist() == [0, 0]
    assert scsim.validate(opened, overrides={"lanes.truckload": 9}, ray="off").truckload[2] == 9
    opened["truckload"][2] = 4
    assert edited_in(checked(opened)) == ["truckload"]
    opened["truckload"][2] = -4
    with pytest.raises(scsim.InputError, match="from 0 up"):
        checked(opened)


def test_a_sweep_may_have_it_in_some_cases():
    sweep = scsim.sweep(SHOP, {"lanes.truckload": ["unlimited", 8]}, ray="off")
    (axis,) = set(sweep.status.dims) - {"repeat"}
    blank, given = (checked(sweep.isel({axis: n, "repeat": 0})) for n in (0, 1))
    assert not edited_in(blank) + edited_in(given)
    assert "truckload" not in blank
    assert problem_of(given).network.resources.truckload[2] == 8


def test_an_older_result_has_the_default_and_keeps_a_users_variable_of_that_name():
    older = scsim.open_result(RELEASED / "fixed.nc")
    assert not problem_of(older).network.activities.toll.any()
    noted = older.assign(toll=xr.ones_like(older.lead_time))
    assert not problem_of(checked(noted)).network.activities.toll.any()


def test_it_changes_the_fingerprint_only_if_it_is_not_blank():
    def fingerprint(**changes):
        return of_run(scsim.load("sanitiser", changes))

    undeclared = os.environ["UNDECLARED_FINGERPRINT"]
    assert fingerprint() == fingerprint(**{"supply_lanes.toll": 0}) == undeclared
    assert fingerprint(**{"supply_lanes.toll": 1}) != undeclared
    assert of_run(scsim.load(SHOP)) != of_run(scsim.load(SHOP, {"stock.quarantine": 0}))


def test_every_method_that_does_not_list_it_refuses_it_and_names_one_that_can(result):
    for method in METHODS[:-1]:
        with pytest.raises(scsim.InputError, match=r"with `toll`\. Use policy: rules, or leave"):
            scsim.run(scsim.load(SHOP, method | {"lanes.toll": 1}), ray="off")
    assert not unsupported(scsim.load(SHOP, METHODS[-1] | {"lanes.toll": 1}))
    for method in METHODS:
        assert not unsupported(scsim.load(SHOP, method | {"lanes.toll": 0}))
        (fault,) = unsupported(scsim.load(SHOP, method | {"stock.quarantine": 0}))
        assert "No method can" in fault.message
    for test in (scsim.validate, scsim.stress):
        with pytest.raises(scsim.InputError, match="with `toll`"):
            test(result, overrides={"lanes.toll": 1}, ray="off")


def test_a_given_plan_refuses_it_too(result, tmp_path):
    scsim.export(result, tmp_path / "plan.xlsx")
    with pytest.raises(scsim.InputError, match="with `toll`"):
        scsim.validate(SHOP, plan=tmp_path / "plan.xlsx", overrides={"lanes.toll": 1}, ray="off")


def test_the_router_does_not_take_it():
    assert has_three_tiers(scsim.load("sanitiser", {"supply_lanes.toll": 0}).network)
    assert not has_three_tiers(scsim.load("sanitiser", {"supply_lanes.toll": 1}).network)
