"""Fixed plans for `expected` and `cvar` with stock, lead times and promises to customers."""

import numpy as np
import pytest
from scipy import optimize, stats

import scsim
from scsim.checkpoint import Checkpoint
from scsim.model.limits import mean_limits
from scsim.model.scenarios import Sampler
from scsim.planning.planner import find_plan
from scsim.planning.task import Runtime, Task, task_for
from tests.chains import Plain, random_chain
from tests.networks import assert_feasible, chain, task_of

QUICK = {"evaluations": 40, "islands": 1}
DEMAND = stats.norm(100, 20)


def shop(periods, changes=None, **retailer):
    """A unit costs 5 and takes a period to come. Nothing is demanded in the first."""
    rows = [{"name": "R", "period": 1, "demand": 0}, {"name": "R", "demand": "normal(100, 20)"}]
    document = {
        "periods": periods,
        "suppliers": {"rows": [{"name": "S", "capacity": "unlimited", "unit_cost": 5}]},
        "retailers": {"rows": rows, **retailer},
        "lanes": {"rows": [{"from": "S", "to": "R", "cost": 0, "lead_time": 1}]},
        "stock": {"rows": [{"site": "R", "holding_cost": 1}]},
        "objective": "expected",
        "search": QUICK,
    }
    return scsim.load(document, changes)


def solved(problem):
    return find_plan(task_for(problem), Runtime())


def plain_mean(network, plan, sampler, count):
    drawn, plain = sampler.parts(sampler.draw(0, count)), Plain(network)
    scenarios = ([part[..., n] for part in drawn] for n in range(count))
    return np.mean([plain.play(plan.asks, plan.used, plan.expanded, *s)[0] for s in scenarios])


def demand_so_far(periods):
    return stats.norm(100 * periods, 20 * np.sqrt(periods))


def test_a_newsvendor_with_stock_orders_the_critical_fractile_less_what_it_has():
    changes = {"stock.initial": 30, "stock.end_value": 2, "scenarios.planning": 20_000}
    plan = solved(shop(2, changes, price=12, lost_sale_cost=3)).plan
    assert plan.quantity[0, 0] == pytest.approx(DEMAND.ppf(10 / (10 + 4)) - 30, abs=0.7)


def test_with_backlog_all_orders_so_far_are_a_fractile_of_all_demand_so_far():
    changes = {"scenarios.planning": 20_000}
    plan = solved(shop(5, changes, price=0, backlog_cost=9, lost_sale_cost=60)).plan
    risks = [1 / 10] * 3 + [(5 + 1) / (9 + 60 + 1)]
    best = [demand_so_far(n + 1).isf(risk) for n, risk in enumerate(risks)]
    np.testing.assert_allclose(plan.quantity[0, :4].cumsum(), best, atol=2)


def test_cvar_of_a_newsvendor_with_stock_orders_a_fractile_of_the_tail():
    plan = solved(
        shop(2, {"objective": "cvar", "tail": 0.2, "scenarios.planning": 10_000}, price=12)
    ).plan
    assert plan.quantity[0, 0] == pytest.approx(DEMAND.ppf(0.2 * 7 / 13), abs=0.7)


def test_without_uncertainty_it_earns_what_the_programme_proves():
    network = random_chain(1, 4, certain=True, circles=False)
    task = task_of(network, objective="expected", scenarios={"planning": 16})
    sampler, best = Sampler(network, task.settings, "planning"), task_of(network)
    found, proved = (find_plan(each, Runtime()).plan for each in (task, best))
    assert plain_mean(network, found, sampler, 1) >= 0.999 * plain_mean(network, proved, sampler, 1)


@pytest.mark.parametrize(
    ("seed", "settings"),
    [
        (1, {"objective": "expected", "reliability": {"default": 0.6, "demand": 0.2}}),
        (2, {"objective": "cvar", "tail": 0.3, "scenarios": {"planning": 500}}),
    ],
)
def test_a_plan_keeps_every_limit_and_beats_the_one_on_means(seed, settings):
    network = random_chain(seed, 4, circles=False)
    task = task_of(network, search=QUICK, **settings)
    plan = find_plan(task, Runtime()).plan
    assert_feasible(network, task.limits, plan)
    means = mean_limits(network)
    parts = zip(vars(means).values(), vars(task.limits).values(), strict=True)
    within = type(means)(*(np.minimum(*pair) for pair in parts))
    on_means = find_plan(Task(network, task_of(network).settings, within), Runtime()).plan
    fresh = Sampler(network, task.settings, "validation")
    assert plain_mean(network, plan, fresh, 40) > plain_mean(network, on_means, fresh, 40)


def test_service_costs_no_more_stock_than_its_level_needs():
    solution = solved(shop(5, backlog_cost=0.5, service=0.9))
    covered = solution.plan.quantity[0, :4].cumsum()
    service = [demand_so_far(n + 1).cdf(units) for n, units in enumerate(covered)]
    assert solution.feasible
    assert 0.9 <= min(service) <= max(service) <= 0.92


def test_fill_is_kept_under_the_true_distribution_and_only_just():
    changes = {"objective": "cvar", "tail": 0.5, "scenarios.planning": 2000}
    order = solved(shop(2, changes, fill=0.95)).plan.quantity[0, 0]
    assert 0.95 <= 1 - DEMAND.expect(lambda d: d - order, lb=order) / 100 <= 0.955


def test_a_promise_that_is_kept_anyway_changes_nothing():
    free, promised = (solved(shop(3, price=40, **promise)) for promise in ({}, {"service": 0.3}))
    np.testing.assert_array_equal(free.plan.quantity, promised.plan.quantity)


def test_a_promise_pays_for_the_contract_that_it_needs():
    changes = {
        "emergency_suppliers": {"count": 1, "capacity": 1000, "fixed_cost": 5000},
        "emergency_lanes": {"cost": 30},
    }
    problem = chain("outage(0.2, 1000)", objective="expected", search=QUICK)
    for level, bought in ((0.75, [100, 0]), (0.9, [0, 100])):
        result = scsim.run(problem, overrides=changes | {"reliability.service": level}, ray="off")
        np.testing.assert_allclose(result.supply.values.ravel(), bought, atol=1e-6)
        assert result.status == "feasible"


def test_service_and_a_joint_level_hold_together():
    levels = {"service": 0.85, "joint": 0.9}
    problem = chain("uniform(100, 500)", demand="normal(100, 20)", objective="expected")
    changes = {"reliability": levels, "search": {"evaluations": 200, "islands": 1}}
    order = solved(scsim.load(problem, changes)).plan.quantity.max()

    def served(units):
        return DEMAND.expect(lambda d: min((500 - d) / 400, 1), ub=units)

    assert order <= 140
    assert 0 <= order - optimize.brentq(lambda units: served(units) - 0.85, 100, 140) < 1.5


def test_a_promise_that_cannot_be_kept_names_the_customer_the_period_and_the_best_level():
    result = scsim.run(shop(2, {"suppliers.capacity": 110}, service=0.9), ray="off")
    assert result.status == "infeasible"
    words = "service 0.9 for R in period 2 (the best level found is "
    assert float(result.attrs["notes"].split(words)[1][:5]) == pytest.approx(
        DEMAND.cdf(110), abs=0.01
    )


def test_a_run_that_is_stopped_and_resumed_ends_the_same(tmp_path):
    task = task_for(shop(3, {"scenarios.planning": 64}, service=0.9))
    checkpoint, rounds = Checkpoint(tmp_path / "saved"), []

    def stop(stage, done, note):
        rounds.extend([stage] * (stage in ("Refining", "Setting the margin")))
        if len(rounds) > 5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        find_plan(task, Runtime(checkpoint=checkpoint, progress=stop))
    checkpoint.save()
    resumed = find_plan(task, Runtime(checkpoint=Checkpoint(tmp_path / "saved", resume=True)))
    np.testing.assert_array_equal(resumed.plan.quantity, find_plan(task, Runtime()).plan.quantity)


def test_a_time_limit_that_leaves_no_time_still_gives_a_plan_that_balances():
    problem = shop(4, {"search": {"time_limit": 1e-3}}, price=12, fill=0.9)
    result = scsim.run(problem, ray="off")
    assert result.timed_out
    np.testing.assert_allclose(
        result.quantity.sum(), result.planned_sales.sum() + result.planned_stock[0, -1]
    )
