"""What HiGHS keeps between solves reaches neither the caller nor a later solve."""

from concurrent.futures import ThreadPoolExecutor

import highspy
import numpy as np
import pytest

from scsim.planning.programme.highs import Model, Programme


def knapsack(whole=False):
    """Its optimum is 7.5, or 7 in whole numbers."""
    programme = Programme()
    items = programme.columns([5.0, 2.0, 1.0], 1.0, whole)
    programme.add(programme.rows([0.0], [5.0]), items, [2.0, 2.0, 2.0])
    return Model(programme, presolve="off")


def own_optimum(threads):
    own = highspy.Highs()
    own.silent()
    own.setOptionValue("threads", threads)
    own.maximize(own.addVariable(0, 3))
    return own.getObjectiveValue()


def test_the_callers_own_highs_may_use_any_threads_before_and_after():
    def in_turn():
        solves = [lambda: knapsack().solve().bound, knapsack().optimum, knapsack().optimum]
        return [(solve(), own_optimum(n)) for solve, n in zip(solves, (4, 2, 1), strict=True)]

    with ThreadPoolExecutor(1) as thread:  # HiGHS counts threads for each caller's thread
        assert thread.submit(in_turn).result() == [(7.5, 3.0)] * 3


@pytest.mark.parametrize("whole", [False, True])
def test_a_time_limit_adds_earlier_runs_only_where_highs_counts_them(monkeypatch, whole):
    model, run, limits = knapsack(whole), highspy.Highs.run, []
    monkeypatch.setattr(highspy.Highs, "getRunTime", lambda _: 100.0)
    monkeypatch.setattr(
        highspy.Highs, "run", lambda own: limits.append(own.getOptions().time_limit) or run(own)
    )
    assert model.solve(50.0).bound == pytest.approx(7 if whole else 7.5)
    model.optimum()
    assert limits == [50 if whole else 150, np.inf]
