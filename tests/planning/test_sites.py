"""Planned profit under individual levels: EDE_con, HiGHS and the paper's encoding."""

import itertools
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import scsim
from analysis.location_files import ORLIB_OPTIMA, files_in, read_orlib
from scsim.model.accounts import planned_profit
from scsim.planning.planner import find_plan, upper_bound
from scsim.planning.task import Runtime
from scsim.planning.three_tier.routing.sites import SiteLandscape
from scsim.planning.three_tier.routing.tier_task import TierTask
from tests.networks import assert_feasible, chain_document, plain_routing, random_network, task_of

ORLIB = files_in(Path(__file__).parents[3] / "shared/data/orlib", ORLIB_OPTIMA)
OPTIMA = {
    "ideal-3x2x5": 115_000,
    "ideal-8x4x10": 230_000,
    "ideal-10x6x15": 345_000,
    "ideal-15x7x15": 345_000,
    "paper-3x2x5x2x4": -404_388.57,
    "paper-8x4x10x4x2": -391_408.57,
    "paper-10x6x15x6x3": -899_364.29,
    "paper-15x7x15x8x2": -555_042.86,
}


def best_by_enumeration(task):
    profits, tiers = [], TierTask(task)
    for on in map(np.array, itertools.product([False, True], repeat=task.decisions)):
        profit = plain_routing(tiers.network, tiers.limits, *tiers.capacities(on))
        profits += [] if profit is None else [profit - task.fixed_cost(on)]
    return max(profits, default=None)


def profit_of(task):
    solution = find_plan(task, Runtime())
    assert solution.feasible
    assert_feasible(task.network, task.limits, solution.plan)
    return planned_profit(task.network, task.limits, solution.plan)


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.booleans(), st.sampled_from([0, 0.3]), st.sampled_from([0, 0.7]))
def test_both_solvers_and_the_bound_agree_with_enumeration(seed, ties, sparse, min_fill):
    network = random_network(seed, (3, 2, 4, 2), ties=ties, sparse=sparse, min_fill=min_fill)
    task, exact = task_of(network), task_of(network, search={"solver": "exact"})
    best = best_by_enumeration(task)
    if best is None:
        assert not find_plan(task, Runtime()).feasible
        assert not find_plan(exact, Runtime()).feasible
    else:
        bound = upper_bound(task, find_plan(task, Runtime()).plan, Runtime())
        assert [profit_of(task), profit_of(exact), bound] == pytest.approx([best] * 3, abs=1e-4)


@pytest.mark.parametrize(("seed", "min_fill"), [(0, 0), (1, 0.6), (2, 0.6)])
def test_with_many_decisions_the_search_reaches_what_highs_proves(seed, min_fill):
    network = random_network(seed, (24, 16, 30, 2), sparse=0.3, min_fill=min_fill, certain=True)
    exact = profit_of(task_of(network, search={"solver": "exact"}))
    assert profit_of(task_of(network)) == pytest.approx(exact, rel=1e-7)


def test_a_local_search_is_pure_and_reports_the_true_score():
    task = task_of(random_network(4, (12, 8, 15, 2), min_fill=0.5, certain=True))
    fresh, used = SiteLandscape(task), SiteLandscape(task)
    used.evaluate(np.random.default_rng(0).random((30, task.decisions)))
    start = np.ones(task.decisions)
    first, second = (landscape.improve(start, 7, 0.0, 500) for landscape in (fresh, used))
    np.testing.assert_array_equal(first.genes, second.genes)
    on = first.genes >= 0.5
    tiers = fresh.tiers
    profit = plain_routing(tiers.network, tiers.limits, *tiers.capacities(on)) - task.fixed_cost(on)
    assert first.objective == pytest.approx(-profit)
    assert first.objective < fresh.evaluate(start[None])[0]


@pytest.mark.parametrize("name", OPTIMA)
def test_the_papers_networks_without_help_from_highs(name):
    result = scsim.run(scsim.load(name, {"search.bound_time": 0}), ray="off")
    assert result.planned_profit.item() == pytest.approx(OPTIMA[name], rel=1e-6)
    assert np.isnan(result.bound)
    assert result.status == "feasible"


@pytest.mark.parametrize("name", ["cap41", "cap111"])
def test_published_optima_of_warehouse_location(name):
    if name not in ORLIB:
        pytest.skip("the OR-Library files are not beside the checkout")
    result = scsim.run(scsim.load(read_orlib(ORLIB[name]), {"search.bound_time": 0}), ray="off")
    assert -result.planned_profit.item() == pytest.approx(ORLIB_OPTIMA[name], rel=1e-8)


def test_the_papers_encoding_gives_a_feasible_plan_near_the_optimum_of_a_tiny_network():
    network = random_network(5, (2, 2, 2, 1))
    best = best_by_enumeration(task_of(network))
    found = profit_of(task_of(network, search={"encoding": "flows", "evaluations": 150_000}))
    assert best - 0.05 * abs(best) < found <= best + 1e-6


def test_a_bound_that_runs_out_of_time_is_still_true_and_of_some_use():
    network = random_network(0, (24, 16, 30, 2), certain=True)
    task = task_of(network, search={"solver": "exact", "bound_time": 1e-9})
    best = find_plan(task, Runtime())
    bound = upper_bound(task, best.plan, Runtime())
    assert best.bound < bound <= best.bound + task.fixed_costs.sum()


@pytest.mark.parametrize("solver", ["ede", "exact"])
@pytest.mark.parametrize(("supply", "short"), [(15, 65), (80.1, 0)])
def test_an_ample_market_does_not_hide_a_shortfall_elsewhere(solver, supply, short):
    rows = [{"name": "A", "demand": 80, "min_fill": 1}, {"name": "spot", "demand": 1e12}]
    document = chain_document(supply, 1e12) | {"retailers": {"price": 40, "rows": rows}}
    result = scsim.run(scsim.load(document, {"search.solver": solver}), ray="off")
    assert result.shortfall.sum() == pytest.approx(short)
    assert result.production.item() == pytest.approx(supply, rel=1e-12)
