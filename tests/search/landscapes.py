"""Small problems with known answers, and ways to build and compare a search's values."""

import numpy as np

from scsim.search.landscape import Improvement
from scsim.search.population import TOLERANCE, Candidates, new_population, rank


class Bowl:
    """The least sum of squares whose genes add up to at least 1: each is 1 / width."""

    def __init__(self, width=4):
        self.lower, self.upper = np.full(width, -2.0), np.full(width, 1.5)
        self.scored = 0

    def evaluate(self, genes):
        self.scored += len(genes)
        return (genes**2).sum(axis=1), np.maximum(1 - genes.sum(axis=1), 0)


class ImprovableBowl(Bowl):
    def improve(self, genes, seed, spent, allowance):
        """Go some way towards the optimum, by an amount that depends on every argument."""
        way = np.random.default_rng([seed, allowance]).uniform(0, 0.5 + spent / 2)
        genes = genes + way * (1 / len(genes) - genes)
        objective, violation = self.evaluate(genes[None])
        return Improvement(genes, objective[0], violation[0], 1)


def candidates(objective, violation=0.0):
    """Each has one gene, which is its objective."""
    objective = np.array(objective, np.float64)
    return Candidates(objective[:, None].copy(), objective, np.zeros(len(objective)) + violation)


def population_of(objective, violation=0.0, tolerance=0.0):
    population = new_population(candidates(objective, violation), np.zeros(1, np.uint64))
    population.levels[TOLERANCE] = tolerance
    rank(population)
    return population


def assert_same_evolution(ours, theirs):
    np.testing.assert_equal(vars(ours) | {"seconds": 0}, vars(theirs) | {"seconds": 0})
