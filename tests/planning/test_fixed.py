"""The objectives `expected` and `cvar`."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import scsim
from scsim.checkpoint import Checkpoint
from scsim.model.risk import cvar_terms
from scsim.model.scenarios import Sampler
from scsim.planning.fixed.tier_scoring import TierScorer
from scsim.planning.planner import find_plan
from scsim.planning.task import Runtime
from tests.networks import (
    assert_feasible,
    chain,
    plain_play_out,
    random_network,
    random_plan,
    task_of,
    tier_task_of,
)

QUICK = {"evaluations": 2000}
OBJECTIVES = st.sampled_from(["expected", "cvar"])


def plain_value(tiers, on, flows, count):
    task = tiers.task
    drawn = Sampler(task.network, task.settings, "planning").draw(0, count)
    profits = plain_play_out(task.network, tiers.plan(on, flows), drawn)
    return cvar_terms(profits, 0.1 if task.settings.objective == "cvar" else 1.0).mean()


def any_flows(seed, objective, count, size=None, sparse=0.0):
    network = random_network(seed, size, sparse=sparse)
    tiers = tier_task_of(network, objective=objective, scenarios={"planning": count})
    plan = tiers.task.without_idle_sites(random_plan(network, seed))
    return tiers, tiers.task.decisions_of(plan), tiers.flows_of(plan)


@settings(max_examples=25)
@given(
    st.integers(0, 10**6), OBJECTIVES, st.sampled_from([50, 1500, 5000]), st.sampled_from([0, 0.3])
)
def test_the_float32_kernel_agrees_with_the_plain_definition(seed, objective, count, sparse):
    task, on, flows = any_flows(seed, objective, count, sparse=sparse)
    expected = plain_value(task, on, flows, count)
    assert TierScorer(task.task).value(task.plan(on, flows)) == pytest.approx(expected, abs=0.05)


@pytest.mark.parametrize("objective", ["expected", "cvar"])
@pytest.mark.parametrize("seed", range(3))
def test_slopes_agree_with_finite_differences(seed, objective):
    task, on, flows = any_flows(seed, objective, 1500, (3, 2, 4, 2))
    # A step towards another balanced plan on the same lanes.
    random = np.random.default_rng(seed)
    other = flows * random.uniform(0.5, 1.5, flows.shape)
    other[:, :, 3:] *= (other[:, :, :3].sum(2) / np.maximum(other[:, :, 3:].sum(2), 1e-9))[
        ..., None
    ]
    step = 1e-6 * (other - flows)
    rise = plain_value(task, on, flows + step, 1500) - plain_value(task, on, flows - step, 1500)
    slopes = TierScorer(task.task).slopes(on, flows, 0)
    assert np.sum(slopes * step) == pytest.approx(rise / 2, rel=0.01)


@pytest.mark.parametrize(("objective", "share"), [("expected", 1.0), ("cvar", 0.1)])
def test_a_newsvendor_orders_the_critical_fractile(objective, share):
    problem = chain(demand="uniform(0, 1000)", objective=objective)
    overrides = {"retailers.lost_sale_cost": 0, "scenarios.planning": 20_000}
    result = scsim.run(scsim.load(problem, overrides | {"search": QUICK}), ray="off")
    assert result.production.item() == pytest.approx(1000 * share * (40 - 17) / 40, rel=0.04)
    assert np.isnan(result.bound)


def test_without_uncertainty_expected_profit_is_the_planned_optimum():
    network = random_network(6, (5, 4, 6, 2), certain=True)
    exact = task_of(network, search={"solver": "exact"})
    task = task_of(network, objective="expected", scenarios={"planning": 10})
    drawn = Sampler(network, task.settings, "planning").draw(0, 1)
    best, found = (
        plain_play_out(network, find_plan(t, Runtime()).plan, drawn) for t in (exact, task)
    )
    assert found == pytest.approx(best, rel=1e-5)


@pytest.mark.parametrize("levels", [{}, {"default": 0.7, "demand": 0.4}])
@pytest.mark.parametrize("seed", range(3))
def test_refined_plans_keep_every_limit_and_beat_the_search(seed, levels):
    network = random_network(seed, (6, 3, 5, 2), sparse=0.1, min_fill=0.5)
    task = task_of(network, objective="expected", reliability=levels, search=QUICK)
    solution = find_plan(task, Runtime())
    assert_feasible(network, task.limits, solution.plan)
    drawn = Sampler(network, task.settings, "planning").draw(0, 1000)
    assert plain_play_out(network, solution.plan, drawn).mean() > -solution.evolution.objective + 1


@pytest.mark.parametrize("problem", ["sanitiser", "paper-3x2x5x2x4"])
def test_each_objective_wins_its_own_measure_out_of_sample(problem):
    results = {
        objective: scsim.validate(
            scsim.run(scsim.load(problem, {"objective": objective, "search": QUICK}), ray="off"),
            scenarios=50_000,
            ray="off",
        )
        for objective in ("planned", "expected", "cvar")
    }
    for winner, measure in (("expected", "expected_profit"), ("cvar", "cvar_profit")):
        assert max(results, key=lambda name: results[name][measure].item()) == winner


def test_a_refinement_that_is_stopped_and_resumed_ends_the_same(tmp_path):
    task = task_of(random_network(7, (6, 5, 5, 1)), objective="expected", search=QUICK)
    checkpoint, rounds = Checkpoint(tmp_path / "saved"), []

    def stop_in_third_round(stage, done, note):
        rounds.extend([done] * (stage == "Refining"))
        if len(rounds) == 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        find_plan(task, Runtime(checkpoint=checkpoint, progress=stop_in_third_round))
    checkpoint.save()
    restored = Checkpoint(tmp_path / "saved", resume=True)
    assert restored.restored("refinement")["counts"][1] > 0
    resumed, whole = find_plan(task, Runtime(checkpoint=restored)), find_plan(task, Runtime())
    np.testing.assert_array_equal(resumed.plan.quantity, whole.plan.quantity)
