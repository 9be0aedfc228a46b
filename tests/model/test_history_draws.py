"""How a history is resampled, and what is said of one that is short or has moved."""

import numpy as np
import pytest

import scsim
from analysis.few_dates import kept_on_new_dates, shops_problem
from scsim.inputs.review import review
from scsim.model.scenarios import Sampler
from tests.inputs.support import refused, says

STEP = np.append(np.resize([10.0, 11, 9], 44), np.full(8, 100.0))[None]


def drawn(problem, purpose, count=50_000):
    sampler = Sampler(problem.network, problem.settings, purpose)
    return sampler.parts(sampler.draw(0, count)).demand[0]


def test_every_period_draws_the_demand_that_check_shows_and_a_new_level_is_named():
    problem = shops_problem(STEP)
    found = review(problem)
    assert found["history"]["mean_demand"] == pytest.approx(13 * STEP.mean())
    np.testing.assert_allclose(drawn(problem, "validation").mean(axis=1), STEP.mean(), rtol=0.03)
    says(" ".join(found["warnings"]), "'Shop 0' has moved", "last 8 dates average 100")


def test_a_level_that_stays_is_seldom_said_to_have_moved():
    past = np.random.default_rng(0).poisson(2.0, (300, 52)) * 1.0
    history = shops_problem(past).network.history
    assert len(history.moved()) <= 6


def test_a_window_is_a_run_of_dates_that_wraps_round():
    windows = drawn(shops_problem(np.arange(20.0)[None]), "planning", 200)
    np.testing.assert_array_equal(windows, (windows[0] + np.arange(13)[:, None]) % 20)
    assert len(set(windows[0])) == 20


def test_a_promise_is_planned_for_totals_that_vary_as_those_of_new_dates_do():
    """Of 13 new dates about the mean of 26 old ones: 13 σ² (1 + 13/26)."""
    ratios = []
    for past in np.random.default_rng(0).normal(100, 10, (30, 1, 26)):
        totals = drawn(shops_problem(past, reliability={"fill": 0.9}), "planning", 2000).sum(axis=0)
        ratios.append(totals.var() / (13 * 100 * 1.5))
    assert np.mean(ratios) == pytest.approx(1, abs=0.25)


@pytest.mark.parametrize("policy", ["fixed", "rules", "replan"])
@pytest.mark.parametrize("kind", ["fill", "service"])
def test_thirteen_dates_cannot_promise_95_percent(policy, kind):
    problem = shops_problem(STEP[:, :13], policy=policy, reliability={kind: 0.95})
    says(refused(scsim.run, problem), f"{kind} of 0.95", "at least 19 dates", "promise 0.92")


def test_rules_for_each_period_keep_their_promise_on_new_dates():
    assert kept_on_new_dates("steady", 20, shops=8)[1] > 0.94
