"""Format 1, brought up to date, is what today's run of the same problem gives."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import scsim
from tests.releases.record_format_1 import AXES

RELEASED = Path(__file__).parents[1] / "releases" / "format-1"
PROBLEM = RELEASED / "problem.yaml"
NOT_MEASURED = ("service_", "fill_reliability", "hindsight", "regret", "resource_value")
NOT_MEASURED += ("run_in_shortage",)
FROM_DRAWS = ("mean_demand", "mean_sales", "mean_unmet", "realised_fill", "retailer_fill")


def assert_as_today(opened, stored, today, unknown):
    assert opened.attrs["format_version"] == 2
    assert set(opened.variables) == set(today.variables)
    assert today.sizes == opened.sizes
    today = today.sel(activity=opened.activity)  # format 1 did not keep the order of the lanes
    for name in set(opened.variables) - set(stored.variables) - {"case_digests"}:
        if not name.startswith(unknown):
            xr.testing.assert_allclose(opened[name].variable, today[name].variable, atol=1e-9)
        elif opened[name].dtype.kind == "f":
            assert opened[name].isnull().all(), name


def test_a_result():
    file, today = RELEASED / "result.nc", scsim.run(PROBLEM, ray="off")
    assert_as_today(scsim.open_result(file), xr.load_dataset(file), today, NOT_MEASURED)


def test_a_sweep():
    file, today = RELEASED / "sweep.nc", scsim.sweep(PROBLEM, AXES, ray="off")
    unknown = (*NOT_MEASURED, *FROM_DRAWS, "case_validation_notes")
    assert_as_today(scsim.open_result(file), xr.load_dataset(file), today, unknown)


def test_a_users_own_variables_stay(tmp_path):
    stored = xr.load_dataset(RELEASED / "result.nc").drop_vars("drawn_demand")
    own = stored.assign(margin=stored.price - 20, quantity=stored.supply.sum())
    scsim.save(own.assign_attrs(author="me"), tmp_path / "own.nc")
    opened = scsim.open_result(tmp_path / "own.nc")
    np.testing.assert_equal(opened.margin.values, own.margin.values)
    assert (opened.own_quantity, opened.attrs["author"]) == (own.quantity, "me")
    assert opened.quantity.dims == ("activity", "period")


@pytest.mark.parametrize("names", [("resource", "limit"), ("site", "kind")])
def test_an_axis_keeps_a_name_that_format_2_has_taken(names, tmp_path):
    renamed = dict(zip(("reliability_default", "retailers_price"), names, strict=True))
    stored = xr.load_dataset(RELEASED / "sweep.nc").rename(renamed)
    scsim.save(stored, tmp_path / "sweep.nc")
    opened, at = scsim.open_result(tmp_path / "sweep.nc"), {names[0]: 0.9, names[1]: 40}
    assert opened.planned_profit.sel(at) == stored.planned_profit.sel(at)
    for case in (opened.sel(at, drop=True), stored.sel(at)):
        tested = scsim.validate(case.sel(repeat=0))
        assert tested.status == "optimal"
        assert tested.expected_profit == pytest.approx(stored.expected_profit.sel(at).item())


def test_a_failed_case_keeps_its_problem(tmp_path):
    stored = xr.load_dataset(RELEASED / "sweep.nc")
    fine = stored.retailers_price == 30
    failed = {name: stored[name].where(fine) for name in ("supply", "planned", "realised_profit")}
    failed |= {"status": stored.status.where(fine, "failed")}
    failed |= {"case_error": stored.case_error.where(fine, "MemoryError")}
    scsim.save(stored.assign(failed), tmp_path / "sweep.nc")
    case = scsim.open_result(tmp_path / "sweep.nc").sel(retailers_price=40)
    assert case.quantity.isnull().all()
    assert case.point_price.max() == 40
