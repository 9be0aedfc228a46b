"""Published optima. `python -m analysis.cec2006` runs all the problems, on more seeds."""

import numpy as np
import pytest

import scsim
from scsim.search.constraints import total_violation
from tests.search.cec import PROBLEMS


@pytest.mark.parametrize("number", PROBLEMS)
def test_the_formulas_are_those_of_pygmo(number):
    pygmo = pytest.importorskip("pygmo")
    ours, definition = PROBLEMS[number], pygmo.cec2006(number)
    theirs = pygmo.problem(definition)
    np.testing.assert_equal((ours.lower, ours.upper), theirs.get_bounds())
    assert ours.optimum == pytest.approx(theirs.fitness(definition.best_known())[0], abs=1e-8)
    points = np.random.default_rng(0).uniform(ours.lower, ours.upper, (50, len(ours.lower)))
    fitness, split = np.array([theirs.fitness(point) for point in points]), 1 + theirs.get_nec()
    expected = fitness[:, 0], total_violation(fitness[:, split:], fitness[:, 1:split])
    np.testing.assert_allclose(ours.evaluate(points), expected, rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize(
    ("number", "evaluations"),
    [*[(number, 150_000) for number in (1, 3, 4, 6, 7, 9, 10, 18, 24)], (13, 500_000)],
)
def test_minimize_reaches_the_published_optimum(number, evaluations):
    problem = PROBLEMS[number]
    best = scsim.minimize(
        problem.evaluate, problem.lower, problem.upper, evaluations=evaluations, ray="off"
    )
    assert best.violation == 0
    assert best.objective == pytest.approx(problem.optimum, abs=1e-4)
