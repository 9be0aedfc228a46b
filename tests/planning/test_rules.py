"""Tuned ordering rules: against closed forms, a plain programme and hindsight."""

import os
from contextlib import closing

import numpy as np
import pytest
import yaml
from scipy import stats

import scsim
from analysis.rules.textbook import least_lost_sales_cost, long_run_cost, lost_sales
from scsim.checkpoint import Checkpoint
from scsim.execution import SerialExecutor
from scsim.model.limits import mean_limits
from scsim.model.plan import Rule
from scsim.model.problem import Problem
from scsim.model.scenarios import Sampler
from scsim.model.settings import Settings
from scsim.model.simulator.simulator import Simulator
from scsim.planning.rules import ascent, budget
from scsim.planning.rules.start import rule_following
from scsim.planning.rules.tuner import Tuner
from scsim.planning.task import task_for
from scsim.workflow.run import solve
from tests.chains import Plain, random_chain
from tests.cluster.commands import HELD, SCSIM, Command, assert_same_bits
from tests.validation.test_regret import decided

QUICK = {"evaluations": 50, "islands": 2}


def shop(periods, retailer, lead_time=1, cost=0, stock=None, **sections):
    """One shop and one supplier, who has no limit."""
    return {
        "periods": periods,
        "policy": "rules",
        "scenarios": {"hindsight": 0},
        "suppliers": {"rows": [{"name": "Mill", "capacity": "unlimited"}]},
        "retailers": {"rows": [{"name": "Shop", **retailer}]},
        "lanes": {"rows": [{"from": "Mill", "to": "Shop", "cost": cost, "lead_time": lead_time}]},
        **({"stock": {"rows": [{"site": "Shop", **stock}]}} if stock else {}),
        **sections,
    }


def with_standby(fee, periods=3, **retailer):
    """The mill is down a fifth of the time. A standby is dearer, and delivers at once."""
    document = shop(periods, {"demand": 100, "price": 10, **retailer}, 1, 2, search=QUICK)
    document["retailers"]["rows"].append({"name": "Shop", "period": 1, "demand": 0})
    document["suppliers"]["rows"][0]["capacity"] = "outage(0.2, 1000, 0, 1.25)"
    standby = {"name": "Spot", "capacity": 1000, "fixed_cost": fee}
    document["lanes"]["rows"].append({"from": "Spot", "to": "Shop", "cost": 5, "lead_time": 0})
    return document | {"emergency_suppliers": {"rows": [standby]}}


def with_every_stage(**sections):
    """With a decision and a promise, so that every stage of tuning has work to do."""
    document = with_standby(50, 6, demand="uniform(50, 150)", fill=0.97)
    stock = {"site": "Shop", "initial": 100, "holding_cost": 2}
    return document | {"stock": {"rows": [stock]}, **sections}


@pytest.mark.parametrize(("objective", "best"), [("expected", 130), ("cvar", 66)])
def test_one_order_is_the_newsvendors(objective, best):
    """The critical ratio is 0.8. For CVaR it is `tail` times that (Gotoh and Takano, 2007)."""
    document = shop(2, {"demand": "uniform(50, 150)", "price": 10}, cost=2, tail=0.2)
    document["retailers"]["rows"].append({"name": "Shop", "period": 1, "demand": 0})
    result = scsim.run(document | {"objective": objective, "search": QUICK}, ray="off")
    assert result.quantity.values[0] == pytest.approx([best, 0], abs=1.5)


def test_levels_follow_demand_unless_the_rule_is_constant():
    retailer = {"demand": "normal(100, 20)", "backlog_cost": 9}
    document = shop(6, retailer, stock={"initial": 100, "holding_cost": 1}, search=QUICK)
    document["retailers"]["rows"].append({"name": "Shop", "period": 4, "demand": "normal(130, 20)"})
    varying = scsim.run(document, ray="off")
    base_stock = stats.norm([100, 100, 130, 100, 100], 20).ppf(0.9)
    assert varying.up_to.values[0, :5] == pytest.approx(base_stock, abs=2.5)
    constant = scsim.run(document | {"rules": {"constant": True}}, ray="off")
    assert np.ptp(constant.up_to.values[0, :5]) == 0
    assert base_stock.min() < constant.up_to[0, 0] < base_stock.max()
    assert constant.expected_profit < varying.expected_profit


def test_lost_sales_cost_within_a_hundredth_of_value_iteration():
    optimum = least_lost_sales_cost(4, 2)
    assert optimum == pytest.approx(4.40, abs=0.006)  # Zipkin (2008)
    assert optimum < long_run_cost(lost_sales(4, 2) | {"search": QUICK})[0] < 1.01 * optimum


@pytest.mark.parametrize(("fee", "worth_it"), [(150, True), (250, False)])
def test_a_contract_that_the_plan_on_means_has_no_use_for_is_judged_by_simulation(fee, worth_it):
    """It earns 500 in a fifth of two periods."""
    result = scsim.run(with_standby(fee), ray="off")
    assert result.used.sel(site="Spot") == worth_it


@pytest.mark.parametrize("seed", range(5))
def test_the_first_rule_asks_for_just_what_the_plan_on_means_does(seed):
    """These plans hold nothing back from a customer, which a rule could not copy."""
    network = random_chain(seed, certain=True, circles=False)
    tuner = Tuner(task_for(Problem("", network, Settings(policy="rules"))))
    plan, limits = tuner.means.fullest, mean_limits(network)
    rule = rule_following(network, limits.demand, plan)
    drawn = tuner.sampler.parts(tuner.sampler.draw(0, 1)[..., 0])
    _, played = Plain(network).play(rule, plan.used, plan.expanded, *drawn)
    assert played["asks"] == pytest.approx(plan.quantity, abs=1e-5)


@pytest.mark.parametrize(("seed", "objective"), [(0, "expected"), (1, "cvar")])
def test_tuned_rules_beat_the_first_rule_and_never_hindsight(seed, objective):
    scenarios = {"validation": 64, "hindsight": 64}
    settings = Settings(policy="rules", objective=objective, search=QUICK, scenarios=scenarios)
    problem = Problem("random", random_chain(seed), settings)
    result, tuner = solve(problem, SerialExecutor()), Tuner(task_for(problem))
    assert (result.realised_profit <= result.hindsight_profit + 1e-6).all()
    on, drawn = tuner.task.everything_on, Sampler(problem.network, settings, "validation")
    first = tuner.simulator.profits(tuner.orders(on, tuner.planned(on)), drawn.draw(0, 64))
    assert tuner.objective(result.realised_profit.values) > tuner.objective(first)


@pytest.mark.parametrize("seed", range(6))
def test_later_draws_never_change_an_earlier_order(seed):
    network, random = random_chain(seed), np.random.default_rng(seed)
    simulator, sampler = Simulator(network), Sampler(network, Settings(), "validation")
    rule = Rule(*random.uniform(0, 200, (2, *network.can_start.shape)))
    orders, drawn = simulator.orders(rule, *decided(network, seed)), sampler.draw(0, 16)
    before = next(simulator.asked(orders, drawn)).copy()
    for period in range(len(network.periods) - 1, 0, -1):
        drawn[:, period] = sampler.draw(16, 32)[:, period]
        after = next(simulator.asked(orders, drawn))
        assert np.array_equal(after[:period], before[:period])
    assert not np.array_equal(after[1], before[1])


class Backwards(SerialExecutor):
    def map(self, task, context, items):
        return reversed(list(super().map(task, context, items)))


class Stopped(Exception):
    pass


def test_a_resumed_run_gives_the_same_numbers_and_repeats_no_step(tmp_path, monkeypatch):
    monkeypatch.setattr(budget, "STEP_SECONDS", 1e-9)  # so that even this is shared out
    problem, slopes, steps = scsim.load(with_every_stage()), ascent._slopes, []
    monkeypatch.setattr(ascent, "_slopes", lambda *given: steps.append(1) or slopes(*given))
    expected, in_all = solve(problem, SerialExecutor()), len(steps)
    for stop_at in ("Searching", "heat 2", "ascent", "settling", "Calibrating"):

        def progress(stage, done, note, stop_at=stop_at):
            if stop_at in (stage, note) and (done or 0) > 0.3:
                raise Stopped

        checkpoint = Checkpoint(tmp_path / "saved", resume=True)
        with pytest.raises(Stopped):
            solve(problem, Backwards(), checkpoint, progress)
        checkpoint.save()
    resumed = solve(problem, Backwards(), Checkpoint(tmp_path / "saved", resume=True))
    assert_same_bits(resumed, expected)
    assert len(steps) == 2 * in_all


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
def test_a_run_that_is_killed_and_resumed_on_ray_gives_the_same_numbers(tmp_path):
    """It is long enough for its ascent to be shared out."""
    document = with_every_stage(periods=60, search={"evaluations": 420, "islands": 2})
    (file := tmp_path / "problem.yaml").write_text(yaml.safe_dump(document))
    expected = scsim.run(file, ray="off")
    with closing(Command(tmp_path, [*HELD, "run", str(file), "--ray=off"])) as killed:
        killed.held()
    with np.load(killed.checkpoint) as saved:
        assert "tuning, ascent/values" in saved
    with closing(Command(tmp_path, [*SCSIM, "run", str(file), "--ray=local", "--resume"])) as run:
        run.result()
    assert_same_bits(scsim.open_result(tmp_path / "result.nc").load(), expected)


def test_a_time_limit_that_has_passed_still_gives_rules():
    document = with_standby(50) | {"search": {"time_limit": 1e-6}}
    result = scsim.run(document, ray="off")
    assert result.timed_out
    assert result.status == "feasible"
    assert result.expected_profit > 0.9 * 2 * 0.8 * 800


def test_a_time_limit_ends_a_leg_of_the_ascent():
    tuner = Tuner(task_for(scsim.load(with_standby(50))))
    on = tuner.task.everything_on
    chain = ascent.new_chain(tuner, on, tuner.usual(on))
    leg = ascent.AscentLeg(chain, np.zeros(0), 0.01, steps=30, seconds=np.inf, batch=16, lanes=1)
    assert ascent.climb(tuner, leg).steps == 30
    assert ascent.climb(tuner, leg._replace(seconds=0.0)).steps == 1


def test_what_only_a_plan_can_meet_is_pointed_out():
    document = shop(1, {"demand": 100, "price": 10, "min_fill": 0.5}, 0, search=QUICK)
    assert "Rules ignore `min_fill`" in scsim.run(document, ray="off").notes
