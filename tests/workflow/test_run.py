import json

import numpy as np
import pytest
import xarray as xr

import scsim
from scsim.results import schema
from tests.networks import chain


def run(overrides=None, problem="sanitiser"):
    return scsim.run(scsim.load(problem, overrides), ray="off")


@pytest.fixture(scope="module")
def result():
    return run()


def test_the_dataset_describes_itself(result):
    assert all("long_name" in variable.attrs for variable in result.variables.values())
    assert result.attrs["format_version"] == 2
    assert json.loads(result.attrs["settings"])["reliability"]["default"] == "auto"
    assert result.supply.dims == ("supplier", "plant", "period")
    assert result.sizes["scenario"] == 1000
    assert list(result.emergency) == sorted(result.emergency)


def test_the_figures_follow_from_the_plan_and_the_drawn_scenarios(result):
    orders = result.supply.sum("plant")
    held = (orders <= result.drawn_supplier_capacity * (1 + 1e-9)).mean("scenario")
    xr.testing.assert_allclose(held, result.supplier_reliability)
    xr.testing.assert_allclose(result.production, result.delivery.sum("retailer"))
    for accounts, profit in (("planned", "planned_profit"), ("realised", "realised_profit")):
        revenue = result[accounts].sel(account="revenue", drop=True)
        xr.testing.assert_allclose(2 * revenue - result[accounts].sum("account"), result[profit])
    assert result.cvar_profit.item() == pytest.approx(np.sort(result.realised_profit)[:100].mean())
    assert result.best_objective.max().item() == pytest.approx(result.planned_profit.item())


def test_sanitiser_has_real_trade_offs(result):
    assert 0 < result.expanded.sum() < result.sizes["plant"]
    assert 0 < result.contracted[result.emergency].sum() < result.emergency.sum()


def test_one_seed_gives_one_result_and_another_seed_other_scenarios(result):
    assert run().equals(result)
    assert not run({"seed": 1}).realised_profit.equals(result.realised_profit)


@pytest.mark.parametrize("goal", [{"objective": "cvar"}, {"reliability.joint": 0.9}])
def test_the_number_of_validation_scenarios_never_changes_a_plan(goal):
    quick = goal | {"search.evaluations": 1000, "search.bound_time": 0}
    few, many = (run(quick | {"scenarios.validation": count}) for count in (10, 3000))
    xr.testing.assert_equal(few[list(schema.PLAN)], many[list(schema.PLAN)])
    xr.testing.assert_equal(few.realised_profit, many.realised_profit[:10])


def test_a_problem_without_a_feasible_plan_says_what_is_short():
    result = run({"retailers.min_fill": 0.9}, chain(supplier=60, demand=100))
    assert result.status == "infeasible"
    assert result.shortfall.item() == pytest.approx(30)
    assert np.isnan(result.gap)


@pytest.mark.parametrize(
    "goal", [{}, {"objective": "expected"}, {"objective": "cvar", "reliability.joint": 0.9}]
)
def test_a_time_limit_ends_an_endless_search_with_a_validated_plan(goal):
    result = run(goal | {"search.evaluations": 10**12, "search.time_limit": 0.3})
    assert result.timed_out
    assert result.status != "infeasible"
    assert result.expected_profit > 0


@pytest.mark.parametrize(
    "goal",
    [
        {},
        {"search.solver": "exact"},
        {"search.encoding": "flows"},
        {"objective": "expected"},
        {"reliability.joint": 0.9},
        {"objective": "cvar", "reliability.joint": 0.9},
    ],
)
@pytest.mark.parametrize(
    ("nothing", "profit"),
    [({"supplier": 0}, -2000), ({"plant": 0}, -2000), ({"demand": 0}, 0)],
)
def test_a_network_in_which_nothing_can_move_gets_the_empty_plan(goal, nothing, profit):
    result = run(goal | {"search.evaluations": 500}, chain(**nothing))
    assert result.supply.sum() == 0
    assert not result.expanded.any()
    assert result.expected_profit == profit
