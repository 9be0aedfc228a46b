"""What release 0.2.0 stored and printed means the same today."""

import json

import numpy as np
import pytest
import xarray as xr

import scsim
from tests.releases.record_format_1 import printed
from tests.releases.record_format_2 import AXES, RESULTS, SHOWN, STOPPED
from tests.releases.test_stored import assert_keeps, assert_same

pytestmark = [
    pytest.mark.usefixtures("released"),
    pytest.mark.parametrize("released", ["format-2"], indirect=True),
]

PLAN = ["quantity", "up_to", "most", "used", "site_expanded", "status"]
PLAYED = ["realised_profit", "realised", "fill_rate", "mean_stock", "service_reliability"]


def keys_of(printed):
    """Of every level, without the values."""
    if isinstance(printed, dict):
        return {key: keys_of(value) for key, value in printed.items()}
    return keys_of(printed[0]) if isinstance(printed, list) and printed else {}


def assert_has_keys(today, stored, place="json"):
    for key, inner in stored.items():
        assert key in today, f"{place}.{key}"
        assert_has_keys(today[key], inner, f"{place}.{key}")


@pytest.mark.parametrize("name", SHOWN)
def test_a_file_opens_whole_and_can_be_shown_reported_and_saved_again(name, released):
    stored, opened = xr.load_dataset(f"{name}.nc"), scsim.open_result(f"{name}.nc")
    assert_same(opened, stored, stored.variables, rtol=0)
    scsim.save(opened, "again.nc")
    assert scsim.open_result("again.nc").identical(opened)
    said = json.loads((released / "printed.json").read_text("utf-8"))[name]
    assert_keeps(printed("show", f"{name}.nc", "--json"), said)
    if name in ("rules", "stress"):
        scsim.report(opened, "page.html")
        assert "teas" in (released / "page.html").read_text("utf-8")


@pytest.mark.parametrize("name", [*RESULTS, "history"])
def test_a_result_validates_to_the_same_numbers(name):
    stored, today = xr.load_dataset(f"{name}.nc"), scsim.validate(f"{name}.nc", ray="off")
    assert set(stored.variables) <= set(today.variables)
    assert_same(today, stored, [*PLAN, *PLAYED, "drawn_point_demand"], 1e-7)


@pytest.mark.parametrize(("plan", "name"), [("plan", "fixed"), ("rules", "rules")])
def test_exported_plans_and_rules_play_as_they_did(plan, name):
    for file in [plan, *["rules.xlsx"] * (name == "rules")]:
        given = scsim.validate("problem.yaml", plan=file, ray="off")
        assert_same(given, xr.load_dataset(f"{name}.nc"), PLAYED, 1e-7)


def test_a_stored_result_is_stressed_to_the_same_losses():
    names = ["profit_lost", "units_lost", "time_to_recover", "time_to_survive"]
    assert_same(scsim.stress("rules.nc", ray="off"), xr.load_dataset("stress.nc"), names, 1e-7)


def test_check_and_orders_keep_their_keys(released):
    said = json.loads((released / "printed.json").read_text("utf-8"))
    orders = printed("orders", "rules.nc", "--period", "2", "--stock", "stock.csv", "--json")
    assert_has_keys(keys_of(printed("check", "problem.yaml", "--json")), keys_of(said["check"]))
    assert_has_keys(keys_of(orders), keys_of({**said["orders"], "cut": []}))


@pytest.mark.parametrize("name", STOPPED)
def test_a_checkpoint_resumes_to_as_good_a_policy(name, released):
    stored = xr.load_dataset(f"{STOPPED[name][0]}.nc")
    problem = scsim.load("problem.yaml", RESULTS[STOPPED[name][0]])
    result = scsim.run(problem, ray="off", checkpoint=f"{name}.checkpoint", resume=True)
    assert "scsim 0.2.0" in result.attrs["notes"]
    assert result.status == "feasible"
    assert result.expected_profit > 0.98 * stored.expected_profit
    assert not (released / f"{name}.checkpoint").exists()


def test_a_sweep_keeps_its_finished_cases():
    result = scsim.sweep(
        "problem.yaml", AXES, ray="off", checkpoint="sweep.checkpoint", resume=True
    )
    stored, first = xr.load_dataset("sweep.nc"), {"policy": "fixed"}
    assert result.attrs["resumed_cases"] == 2
    np.testing.assert_array_equal(*(each.realised_profit.sel(first) for each in (result, stored)))
