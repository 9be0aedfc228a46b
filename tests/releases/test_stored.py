"""What release 0.1.0 stored and printed means the same today."""

import json
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr

import scsim
from tests.releases.record_format_1 import printed

pytestmark = pytest.mark.usefixtures("released")

PLAN = ["supply", "production", "delivery", "expanded", "contracted"]
PLANNED = ["planned", "planned_profit", "supplier_limit", "plant_limit", "demand_limit"]


def measured(stored):
    starts = ("realised", "fill_rate", "plan_holds", "drawn_", "expected_", "cvar_")
    names = [name for name in stored if name.startswith(starts) or "_reliability" in name]
    return [name for name in names if not name.endswith("_in_sample")]


def assert_same(today, stored, names, rtol=1e-9):
    for name in names:
        assert today[name].dims == stored[name].dims, name
        if stored[name].dtype.kind == "f":
            np.testing.assert_allclose(today[name], stored[name], rtol, rtol, err_msg=name)
        else:
            assert today[name].values.tolist() == stored[name].values.tolist(), name


def assert_keeps(today, stored, place="json"):
    """Keys may be added, and none may go or change."""
    if isinstance(stored, dict):
        for key, value in stored.items():
            assert key in today, f"{place}.{key}"
            assert_keeps(today[key], value, f"{place}.{key}")
    elif isinstance(stored, list):
        assert len(today) == len(stored), place
        for number, pair in enumerate(zip(today, stored, strict=True)):
            assert_keeps(*pair, f"{place}[{number}]")
    else:
        assert today == (pytest.approx(stored, 1e-9) if type(stored) is float else stored), place


@pytest.mark.parametrize("file", ["result.nc", "history.nc", "sweep.nc"])
def test_a_file_opens_whole_and_can_be_saved_again(file):
    stored, opened = xr.load_dataset(file), scsim.open_result(file)
    assert_same(opened, stored, stored.variables, rtol=0)
    for name in ("name", "seed", "scsim_version", "notes", "scales"):
        assert opened.attrs[name] == stored.attrs[name]
    assert_keeps(*(json.loads(dataset.attrs["settings"]) for dataset in (opened, stored)))
    scsim.save(opened, "again.nc")
    assert scsim.open_result("again.nc").identical(opened)


@pytest.mark.parametrize("file", ["result.nc", "history.nc"])
def test_a_result_validates_to_the_same_numbers(file):
    stored = xr.load_dataset(file)
    assert_same(scsim.validate(file), stored, [*PLAN, *PLANNED, "status", *measured(stored)])


def test_a_case_of_a_sweep_validates_to_the_same_numbers():
    at = {"reliability_default": 0.9, "retailers_price": 40, "repeat": 0}
    stored = xr.load_dataset("sweep.nc").sel(at)
    for case in (stored, scsim.open_result("sweep.nc").sel(at)):
        assert_same(scsim.validate(case), stored, [*PLAN, *PLANNED, "status", *measured(stored)])


@pytest.mark.parametrize("plan", ["plan", "plan.xlsx"])
def test_an_exported_plan_validates_to_the_same_numbers(plan):
    stored = xr.load_dataset("result.nc")
    given = scsim.validate("problem.yaml", plan=plan)
    assert_same(given, stored, [*PLAN, *PLANNED, *measured(stored)])


def test_the_problem_keeps_its_optimum_and_its_draws():
    stored = xr.load_dataset("result.nc")
    today = scsim.run("problem.yaml", ray="off")
    assert set(stored.variables) <= set(today.variables)
    assert_same(today, stored, [*PLAN, *PLANNED, "status", *measured(stored)])


@pytest.mark.parametrize("table", ["supply", "delivery", "production", "sites"])
def test_the_plans_tables_are_exported_as_they_were(table, released):
    scsim.export("result.nc", "today")
    today, stored = (released / folder / f"{table}.csv" for folder in ("today", "plan"))
    assert today.read_text("utf-8") == stored.read_text("utf-8")


@pytest.mark.parametrize(
    ("key", "words"),
    [("check", "check problem.yaml"), ("show", "show result.nc"), ("sweep", "show sweep.nc")],
)
def test_json_keeps_its_keys_and_values(key, words, released):
    stored = json.loads((released / "printed.json").read_text("utf-8"))
    assert_keeps(printed(*words.split(), "--json"), stored[key])


def test_a_script_that_uses_every_public_name_runs():
    done = subprocess.run([sys.executable, "script.py"], capture_output=True, text=True)
    assert done.stdout == f"finished {scsim.__version__}\n", done.stderr
