"""`reliability.joint` with stock, causes and lasting outages, against enumeration and scenarios."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import scsim
from scsim.model.limits import limits_of
from scsim.model.plan import sales_to_new_demand
from scsim.model.scenarios import Sampler
from scsim.planning.fixed.joint.calibration import whole_plan_probability
from scsim.planning.fixed.joint.constraints import ChanceConstraints
from scsim.planning.planner import find_plan
from scsim.planning.task import Runtime, Task
from tests.chains import random_chain
from tests.networks import assert_feasible, problem_of


def run(suppliers, level, prices=(10,), changes=None):
    """Suppliers sell straight to one retailer, who takes all, at a cost of 1."""
    names = [f"S{number}" for number in range(len(suppliers))]
    document = {
        "periods": len(prices),
        "suppliers": {"rows": [row | {"name": n} for n, row in zip(names, suppliers, strict=True)]},
        "retailers": {
            "demand": 10_000,
            "rows": [{"name": "R", "period": n + 1, "price": p} for n, p in enumerate(prices)],
        },
        "lanes": {"rows": [{"from": name, "to": "R", "cost": 1} for name in names]},
        "reliability": {"joint": level},
        "search": {"evaluations": 100, "islands": 1},
    }
    result = scsim.run(scsim.load(document, changes), ray="off")
    return result, result.quantity.values


def up_in_all(periods, chance, length):
    """By the chain's matrix, one period at a time."""
    fails = chance / (1 - chance) / length
    step, state = np.array([[1 - fails, fails], [1 / length, 1 - 1 / length]]), [1 - chance, chance]
    for counted_on in periods:
        state = (state * np.array([1, not counted_on])) @ step
    return state.sum()


@pytest.mark.parametrize(
    ("chance", "length", "level"), [(0.05, 4, 0.9), (0.1, 2, 0.75), (0.04, 1, 0.88)]
)
def test_the_periods_of_a_lasting_outage_are_chosen_as_by_enumeration(chance, length, level):
    prices = np.array([3, 9, 12, 8, 11, 10, 2, 4])
    result, orders = run(
        [{"capacity": f"outage({chance}, 100, 0, {length})"}], level, prices.tolist()
    )
    best = max(
        100 * (prices - 1) @ periods
        for periods in itertools.product([0, 1], repeat=8)
        if up_in_all(periods, chance, length) >= level
    )
    assert up_in_all(orders[0] > 0, chance, length) >= level
    assert result.planned_profit == pytest.approx(best)
    assert result.bound == pytest.approx(best)


def test_suppliers_behind_one_port_take_its_risk_once():
    port = {"capacity": "outage(0.08, 100, 0, 3)", "cause": "port"}
    result, orders = run([port, port, port, {"capacity": "outage(0.08, 250, 0, 3)"}], 0.9)
    assert orders.ravel().tolist() == [100, 100, 100, 0]
    assert result.status == "optimal"


def test_capacities_with_one_cause_each_go_to_the_level():
    rows = [{"capacity": cell, "cause": "rain"} for cell in ("uniform(0, 1000)", "normal(500, 50)")]
    result, orders = run(rows, 0.81, prices=(10, 10))
    risks = np.array([orders[0] / 1000, stats.norm.cdf(orders[1], 500, 50)])
    assert 0.81 <= np.prod(1 - risks.max(axis=0)) < 0.815
    best = 9 * 2 * (100 + stats.norm.ppf(0.1, 500, 50))
    assert 0.995 * best < result.planned_profit <= best <= result.bound < 1.01 * best


@pytest.mark.parametrize("common", [0.02, 0.3])
def test_the_bound_under_a_common_shock_is_true_and_knows_of_the_joint_level(common):
    def holding(z):
        def given(shock):
            own = (z - np.sqrt(common) * shock) / np.sqrt(1 - common)
            return stats.norm.pdf(shock) * stats.norm.sf(own) ** 6

        return integrate.quad(given, -8, 8)[0]

    best = 9 * 6 * (300 + 50 * optimize.brentq(lambda z: holding(z) - 0.9, -4, 0))
    rows = [{"capacity": "normal(300, 50)"}] * 6
    result, _ = run(rows, 0.9, changes={"correlation.common": common})
    alone = 9 * 6 * stats.norm.ppf(0.1, 300, 50)
    assert 0.99 * best < result.planned_profit <= best <= result.bound < 0.95 * alone


@pytest.mark.parametrize("other", [50, "uniform(0, 1000)"])
def test_certain_and_unlimited_resources_take_no_risk(other):
    result, orders = run([{"capacity": other}, {"capacity": "unlimited"}, {"capacity": 70}], 0.9)
    assert orders.sum() == pytest.approx(10_000)
    assert result.joint_reliability > 0.87
    assert result.status == "optimal"


def test_a_resource_may_be_unlimited_in_some_periods():
    changes = {"suppliers.rows": [{"name": "S0", "capacity": "uniform(0, 1000)"}]}
    changes["suppliers.rows"].append({"name": "S0", "period": 2, "capacity": "unlimited"})
    _, orders = run([{"capacity": 1}], 0.9, (10, 10), changes)
    assert orders[0] == pytest.approx([99.5, 10_000], abs=0.6)


def test_required_sales_that_outlast_the_level_are_infeasible_with_their_probability():
    changes = {"retailers.demand": 80, "retailers.min_fill": 1}
    result, _ = run([{"capacity": "outage(0.05, 100, 0, 2)"}], 0.9, (10,) * 6, changes)
    assert result.status == "infeasible"
    assert f"found is {str(up_in_all([1] * 6, 0.05, 2))[:6]}" in result.attrs["notes"]


def with_causes(seed, **keys):
    network = random_chain(seed, 4, **keys)
    causes = np.random.default_rng(seed).choice(["", "", "", "", "port", "rain"], 10)
    return replace(network, resources=replace(network.resources, cause=causes))


def share_holding(problem, expanded, use, sales):
    sampler = Sampler(problem.network, problem.settings, "validation")
    capacity, extra, demand = sampler.parts(sampler.draw(0, 40_000))
    rows = problem.network.expandable
    capacity[rows] += extra * expanded[problem.network.resources.site[rows], None, None]
    holds = (use[..., None] <= capacity * (1 + 1e-9)).all(axis=(0, 1))
    if problem.settings.demand_level():
        holds &= (sales[..., None] <= demand * (1 + 1e-9)).all(axis=(0, 1))
    return holds.mean()


def test_exact_probabilities_agree_with_scenarios():
    compared = 0
    for seed in range(30):
        problem = problem_of(with_causes(seed), reliability={"joint": 0.8, "demand": 0.9})
        task = Task(problem.network, problem.settings, limits_of(problem.network, problem.settings))
        constraints, on = ChanceConstraints(task, 0.8), task.everything_on
        if constraints.dependence.exact:
            random, laws = np.random.default_rng(seed), constraints.laws_under(on)
            positions = np.where(
                random.random(len(laws)) < 0.15, 383, random.uniform(0, 300, len(laws))
            )
            asked = constraints.quantiles.at_knot(laws, positions)
            (exact,), _ = whole_plan_probability(constraints, on[None], asked[None], 0.8, Runtime())
            found = share_holding(problem, task.sites(on)[1], *constraints.caps(on, asked))
            assert exact == pytest.approx(found, abs=0.009)
            compared += 1
    assert compared >= 5


@pytest.mark.parametrize(
    ("seed", "settings"),
    [
        (0, {}),
        (1, {"reliability": {"joint": 0.7, "demand": 0.5}}),
        (2, {"correlation": {"common": 0.3, "persistence": 0.5}}),
        (3, {}),
    ],
)
def test_a_plan_for_a_random_network_is_feasible_and_keeps_the_level(seed, settings):
    settings = {
        "reliability": {"joint": 0.7},
        "search": {"evaluations": 80, "islands": 1},
    } | settings
    problem = problem_of(with_causes(seed), **settings)
    network, limits = problem.network, limits_of(problem.network, problem.settings)
    plan = find_plan(Task(network, problem.settings, limits), Runtime()).plan
    assert_feasible(network, limits, plan)
    sales = sales_to_new_demand(network, limits.demand, plan.sales)
    assert (
        0.692 < share_holding(problem, plan.expanded, network.uses.T @ plan.quantity, sales) < 0.74
    )
