"""Cases of a sweep may be different networks altogether."""

import json

import numpy as np
import pytest
import xarray as xr

import scsim
from scsim.results.storage import checked
from scsim.workflow import sweep as sweeping
from scsim.workflow.sweeps import cases as sweep_cases

BASE = {
    "periods": 3,
    "suppliers": {"rows": [{"name": "Z"}, {"name": "A"}], "capacity": "uniform(5, 20)"},
    "plants": {"rows": [{"name": "P", "capacity": 20}]},
    "retailers": {"rows": [{"name": "R", "demand": "poisson(10)", "price": 9}]},
    "supply_lanes": {"cost": 1},
    "delivery_lanes": {"cost": 1},
    "scenarios": {"validation": 20, "planning": 32, "hindsight": 2},
    "search": {"evaluations": 200},
}
STOCK = {"stock": {"rows": [{"site": "R", "initial": 10, "holding_cost": 0.1}]}}
LANES = [{"from": "P", "to": "A", "cost": 0}, {"from": "A", "to": "R", "cost": 0, "lead_time": 1}]
CASES = {
    "tiers": {},
    "other order": {"suppliers.rows": [{"name": "A"}, {"name": "Z"}], "periods": ["b", "a"]},
    "stock": STOCK | {"retailers.backlog_cost": 1},
    "A is a warehouse": STOCK
    | {
        "suppliers.rows": [{"name": "Z"}],
        "warehouses": {"rows": [{"name": "A"}]},
        "lanes": {"rows": LANES},
    },
    "rules": STOCK | {"policy": "rules"},
    "replan": STOCK | {"policy": "replan", "replan.tune": False},
}


@pytest.fixture(scope="module")
def sweep():
    return scsim.sweep(BASE, {"network": CASES}, ray="off")


@pytest.mark.parametrize("name", CASES)
def test_a_case_is_the_whole_result_of_its_single_run(sweep, name, tmp_path):
    alone = scsim.run(scsim.load(BASE, CASES[name]), ray="off")
    alone = alone.drop_vars([name for name in alone if name.startswith("drawn_")])
    scsim.save(sweep, tmp_path / "sweep.nc")
    case = checked(xr.load_dataset(tmp_path / "sweep.nc").sel(network=name, repeat=0))
    xr.testing.assert_equal(case, alone)
    assert {n: v.dtype.kind for n, v in case.items()} == {n: v.dtype.kind for n, v in alone.items()}
    for key in ("settings", "notes", "validation_notes", "digests"):
        assert case.attrs[key] == alone.attrs[key]


def test_what_a_case_lacks_is_blank(sweep):
    assert sweep.supply.sel(network="stock").isnull().all()
    assert sweep.planned.sel(account="backlog").dropna("network").network == ["stock"]
    assert sweep.origin.dims == ("activity",)
    kinds = sweep.kind.sel(site="A", repeat=0, network=["tiers", "A is a warehouse"])
    assert kinds.values.tolist() == ["supplier", "warehouse"]


def test_a_policy_that_reacts_is_edited_by_what_it_orders_by(sweep):
    rules, replan = (sweep.sel(network=name, repeat=0) for name in ("rules", "replan"))
    idle = scsim.validate(rules.assign(most=rules.most.clip(max=0)))
    assert idle.quantity.sum() == 0 < rules.quantity.sum()
    dearer = scsim.validate(replan.assign(point_price=replan.point_price * 2))
    assert dearer.expected_profit > 2 * replan.expected_profit
    for case in (rules, replan):
        with pytest.raises(scsim.InputError, match="does not order by this"):
            scsim.validate(case.assign(quantity=case.quantity / 2))


def test_failed_cases_of_a_general_network_keep_their_problem(monkeypatch, tmp_path):
    monkeypatch.setattr(sweeping, "solve", lambda *_, **__: 1 / 0)
    scsim.save(scsim.sweep(BASE | STOCK, repeats=2, ray="off"), tmp_path / "sweep.nc")
    failed = scsim.open_result(tmp_path / "sweep.nc")
    assert "supply" not in failed
    assert failed.initial_stock.sum() == 2 * 10
    assert failed.used.dtype == bool
    scsim.export(failed, tmp_path / "tables")


def test_an_axis_may_have_the_name_of_a_general_variable(tmp_path):
    axes = {"lead_time": {"slow": {"supply_lanes.lead_time": 1}}, "resource": {"x": {}, "y": {}}}
    sweep = scsim.sweep(BASE | STOCK, axes, ray="off")
    assert "'case_lead_time'" in json.loads(sweep.attrs["notes"])[0]
    assert sweep.limit.dims == ("lead_time", "resource", "repeat", "case_resource", "period")
    case = scsim.validate(sweep.sel(lead_time="slow", resource="x", repeat=0))
    assert (case.lead_time.max(), case.status) == (1, "optimal")
    assert scsim.plots.trade_off(sweep).has_data()


def test_the_estimate_of_memory_follows_the_dataset(sweep, tmp_path):
    design = sweep_cases.designed(BASE, {}, {"network": CASES}, 1)
    size = sweep_cases._Size(len(CASES))
    for case in design.cases:
        size.check(case)
    assert 0.7 < len(CASES) * size.bytes_a_case() / sweep.nbytes < 2


def test_what_repeats_is_compressed(sweep, tmp_path):
    many = sweep.isel(repeat=np.zeros(200, int)).assign_coords(repeat=np.arange(200))
    scsim.save(many, tmp_path / "sweep.nc")
    assert (tmp_path / "sweep.nc").stat().st_size < many.nbytes / 10
