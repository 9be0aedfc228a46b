import numpy as np
import pytest
import xarray as xr

import scsim
from tests.networks import chain


@pytest.fixture(scope="module")
def result():
    return scsim.run(chain("uniform(0, 2000)", demand=500, periods=4), ray="off")


def test_a_saved_result_validates_to_itself_with_no_other_file(tmp_path):
    result = scsim.run("sanitiser", ray="off")
    scsim.save(result, tmp_path / "result.nc")
    assert scsim.validate(tmp_path / "result.nc").equals(result)


def test_more_scenarios_extend_the_sequence_and_a_seed_draws_others(result):
    longer = scsim.validate(result, scenarios=3000)
    xr.testing.assert_equal(longer.realised_profit[:1000], result.realised_profit)
    assert not scsim.validate(result, seed=1).realised_profit.equals(result.realised_profit)


def test_a_worse_world_keeps_the_plan_and_breaks_its_promises(result):
    before = result.copy(deep=True)
    worse = scsim.validate(result, scenarios=20_000, overrides={"suppliers.scale.capacity": 0.25})
    kept = ["quantity", "used", "site_expanded", "supply", "delivery", "planned_profit"]
    xr.testing.assert_equal(worse[kept], result[kept])
    np.testing.assert_allclose(worse.supplier_limit, result.supplier_limit / 4)
    np.testing.assert_allclose(worse.supplier_reliability, 0.8, atol=0.01)
    assert (worse.supplier_reliability_target == 0.95).all()
    assert (worse.supplier_reliability_verdict == "violated").all()
    assert result.identical(before)


def test_a_lasting_shock_makes_failures_coincide(result):
    for persistence, expected in ((0, 0.95**4), (1, 0.95)):
        overrides = {"correlation.persistence": persistence}
        tested = scsim.validate(result, scenarios=50_000, overrides=overrides)
        assert tested.joint_reliability.item() == pytest.approx(expected, abs=0.006)


@pytest.mark.parametrize("change", [{"reliability.default": 0.5}, {"suppliers.count": 2}])
def test_a_change_to_the_plan_or_its_promises_is_refused(result, change):
    with pytest.raises(scsim.InputError, match=r"run again|cannot change"):
        scsim.validate(result, overrides=change)


def test_drawn_values_are_left_out_of_a_large_result(result):
    assert "drawn_demand" in result
    assert "drawn_demand" not in scsim.validate(result, scenarios=400_000, ray="off")


def test_in_a_changed_world_planned_figures_are_worked_out_again_and_nothing_is_optimal(result):
    dearer = scsim.validate(result, overrides={"retailers.price": 50})
    assert dearer.planned_profit == pytest.approx(result.planned_profit.item() + 10 * 400)
    assert dearer.objective_value == dearer.planned_profit
    assert dearer.expected_profit_in_sample > result.expected_profit_in_sample + 3000
    for tested in (dearer, scsim.validate(dearer, scenarios=10)):
        assert tested.status == "feasible"
        assert np.isnan([tested.bound, tested.gap]).all()
        assert tested.resource_value.isnull().all()
