"""`reliability.joint`, against closed forms and a million fresh scenarios."""

import itertools

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import scsim
from tests.networks import chain_document, problem_of, random_network

QUICK = {"search.evaluations": 4000}


def run(capacities, costs, level, overrides=None):
    """Suppliers are the only risk and the only limit. A unit from each earns 48 less its cost."""
    names = [f"S{number}" for number in range(len(costs))]
    document = chain_document(plant=10_000, demand=10_000, reliability={"joint": level}) | {
        "suppliers": {
            "rows": [{"name": n, "capacity": c} for n, c in zip(names, capacities, strict=True)]
        },
        "supply_lanes": {
            "rows": [{"from": n, "to": "P1", "cost": c} for n, c in zip(names, costs, strict=True)]
        },
    }
    result = scsim.run(scsim.load(document, QUICK | (overrides or {})), ray="off")
    return result, result.supply.sum(("plant", "period")).values


def margin(value):
    return float(value) + 20 * 10_000


@pytest.mark.parametrize("level", [0.8, 0.9, 0.99])
def test_normal_capacities_keep_the_level_and_reach_the_convex_optimum(level):
    means, spreads = np.array([300, 500, 200, 400]), np.array([20, 90, 40, 10])
    costs = np.array([5, 8, 20, 30])
    cells = [f"normal({mean}, {sd})" for mean, sd in zip(means, spreads, strict=True)]
    result, orders = run(cells, costs.tolist(), level)
    best = optimize.minimize(
        lambda z: -((48 - costs) * spreads) @ z / 1000,
        np.full(4, -3.0),
        constraints={
            "type": "ineq",
            "fun": lambda z: 1 - stats.norm.logsf(z).sum() / np.log(level),
        },
    )
    optimum = (48 - costs) @ (means + spreads * best.x)
    assert level <= stats.norm.sf(orders, means, spreads).prod() < level + 0.05 * (1 - level)
    assert 0.998 * optimum < margin(result.planned_profit) <= optimum * (1 + 1e-6)
    assert optimum <= margin(result.bound) < 1.005 * optimum


def test_outages_make_a_knapsack_that_is_solved_and_proved():
    chances, sizes = np.array([0.05, 0.04, 0.03, 0.06, 0.02]), np.array([500, 450, 280, 610, 150])
    result, orders = run(
        [f"outage({c}, {s})" for c, s in zip(chances, sizes, strict=True)], [8] * 5, 0.9
    )
    subsets = map(np.array, itertools.product([False, True], repeat=5))
    assert orders.sum() == max(sizes[s].sum() for s in subsets if (1 - chances[s]).prod() >= 0.9)
    assert result.status == "optimal"


def test_an_outage_that_takes_exactly_the_whole_budget_is_allowed():
    assert run(["outage(0.1, 500)"], [5], 0.9)[1] == 500


def test_under_a_common_shock_the_budget_goes_further_and_the_level_is_kept():
    cells, costs = ["normal(300, 50)"] * 8, [5] * 8
    result, orders = run(cells, costs, 0.9, {"correlation.common": 0.6})

    def holding(shock):
        own = ((orders - 300) / 50 - np.sqrt(0.6) * shock) / np.sqrt(0.4)
        return stats.norm.pdf(shock) * stats.norm.sf(own).prod()

    assert 0.9 <= integrate.quad(holding, -8, 8)[0] < 0.905
    assert orders.sum() > 1.05 * 8 * stats.norm.ppf(0.1 / 8, 300, 50)
    assert result.bound >= result.planned_profit


@pytest.mark.parametrize(
    "overrides",
    [
        {"correlation": {"common": 0.6, "persistence": 0.7}},
        {"objective": "cvar"},
        {"reliability.demand": 0.5},
    ],
)
def test_a_plan_with_every_kind_of_site_holds_on_a_million_fresh_scenarios(overrides):
    problem = scsim.load("sanitiser", QUICK | {"reliability.joint": 0.9} | overrides)
    tested = scsim.validate(scsim.run(problem, ray="off"), scenarios=1_000_000, ray="off")
    assert 0.899 < tested.joint_reliability < 0.91


@pytest.mark.parametrize("common", [0, 0.5])
def test_required_sales_are_met_at_the_least_cost_that_keeps_the_level(common):
    changes = {"retailers.demand": 400, "retailers.min_fill": 1, "correlation.common": common}
    result, orders = run(["uniform(200, 1200)", "uniform(300, 400)"], [5, 30], 0.9, changes)
    assert result.status != "infeasible"
    assert orders.sum() == pytest.approx(400)
    assert 296 < orders[0] <= 300


def test_a_level_that_no_plan_can_keep_is_infeasible_with_the_best_probability():
    changes = {"retailers.demand": 400, "retailers.min_fill": 1}
    result, orders = run(["uniform(0, 1000)"] * 2, [5, 30], 0.9, changes)
    assert result.status == "infeasible"
    assert orders.sum() == pytest.approx(400)
    assert np.prod(1 - orders / 1000) == pytest.approx(0.8**2, abs=0.001)
    assert "best probability found is 0.6" in result.attrs["notes"]


@pytest.mark.parametrize("seed", range(3))
def test_the_plan_beats_an_even_split_and_stays_under_its_bound(seed):
    network = random_network(seed, (5, 3, 4, 2), sparse=0.1)
    levels = [{"joint": 0.9}, {"default": 1 - 0.1 / 16}]
    problems = [problem_of(network, reliability=r, search={"evaluations": 4000}) for r in levels]
    joint, even = (scsim.run(problem, ray="off") for problem in problems)
    assert even.planned_profit <= joint.planned_profit + 1e-6
    assert 0 <= joint.gap < 0.01


@pytest.mark.parametrize("overrides", [{}, {"periods": 2, "correlation.persistence": 1}])
def test_one_site_that_takes_all_the_risk_is_used_nearly_up_to_its_limit(overrides):
    _, orders = run(["uniform(0, 1000)"], [5], 0.9, overrides)
    assert 97 < orders / overrides.get("periods", 1) <= 100


@pytest.mark.parametrize(("suppliers", "demand", "common"), [(1, 100, 0), (2, 195, 1)])
def test_required_sales_at_the_very_edge_are_feasible(suppliers, demand, common):
    changes = {"retailers.demand": demand, "retailers.min_fill": 1, "correlation.common": common}
    result, orders = run(["uniform(0, 1000)"] * suppliers, [5, 9][:suppliers], 0.9, changes)
    assert result.status != "infeasible"
    assert orders.sum() == pytest.approx(demand)
    assert orders.max() <= 100 + 1e-6
