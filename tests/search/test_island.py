import copy
import math

import numpy as np
import pytest

from scsim.search.function import Function
from scsim.search.island import (
    RESTART,
    Founding,
    Leg,
    advance,
    epoch_is_over,
    found,
    is_due_a_restart,
    planned_size,
    tolerance,
)
from scsim.search.landscape import Improvement
from scsim.search.population import DIVERSITY, TOLERANCE
from tests.search.landscapes import Bowl, ImprovableBowl, population_of


def island_on(landscape, **changes):
    founding = Founding(seed=0, number=1, size=30, budget=1000, tolerant=True, starts=None)
    return found(landscape, founding._replace(**changes))


def epoch(landscape, island, generations=10, migrants=None):
    return advance(landscape, Leg(island, migrants, generations, math.inf))


def test_each_seed_and_island_has_its_own_first_population():
    pairs = [(0, 0), (0, 1), (1, 0), (0, 0)]
    genes = [island_on(Bowl(), seed=seed, number=number).population.genes for seed, number in pairs]
    assert len({each.tobytes() for each in genes}) == 3


def test_starts_join_the_first_population_within_the_box():
    island = island_on(Bowl(2), starts=np.array([[0.5, 0.5], [-9, 9]]))
    assert island.population.genes[:2].tolist() == [[0.5, 0.5], [-2, 1.5]]
    assert island.population.champion_score() == (0, 0.5)


def test_the_population_shrinks_in_a_straight_line():
    assert [planned_size(100, spent) for spent in (0, 0.25, 0.5, 1)] == [100, 80, 60, 20]
    assert planned_size(6, 1) == 4
    island = epoch(Bowl(), island_on(Bowl()))
    assert len(island.population.genes) == round(30 - 24 * island.evaluations / 1000)


def test_the_tolerance_starts_at_a_fifth_of_the_violations_and_falls_to_zero():
    island = island_on(Bowl(12))
    first = sorted(island.population.violation)[6]
    assert first > 0
    levels = [tolerance(island, spent) for spent in (0, 0.25, 0.5, 1)]
    assert levels == pytest.approx([first, first / 2**5, 0, 0])
    assert tolerance(island._replace(restarted_at=0.6), 0.7) == pytest.approx(first / 2**5)
    assert island_on(Bowl(12), tolerant=False).population.levels[TOLERANCE] == 0


@pytest.mark.parametrize("landscape", [Bowl(), ImprovableBowl()])
def test_an_epoch_is_pure_and_its_slices_equal_the_whole(landscape):
    first = epoch(landscape, island_on(landscape), 2)._replace(step=0)
    migrants = epoch(landscape, island_on(landscape, seed=1)).population.members().take([0, 1])
    before = copy.deepcopy((first, migrants))
    whole = epoch(landscape, first, migrants=migrants)
    np.testing.assert_equal((first, migrants), before)
    assert whole.accepted == 2

    sliced, slices = first, 0
    while not epoch_is_over(landscape, sliced, 10):
        sliced = advance(landscape, Leg(sliced, None if slices else migrants, 10, seconds=0.0))
        slices += 1
    assert slices == 10 + isinstance(landscape, ImprovableBowl)
    np.testing.assert_equal(sliced, whole)


def test_the_last_generation_is_cut_to_the_budget():
    bowl = Bowl()
    island = epoch(bowl, island_on(bowl, budget=67))
    assert island.evaluations == bowl.scored == 67


@pytest.mark.parametrize(("gene", "is_kept"), [(0.25, True), (1.5, False)])
def test_an_improvement_is_kept_only_if_it_is_no_worse(gene, is_kept):
    class Jumping(Bowl):
        def improve(self, genes, seed, spent, allowance):
            return Improvement(np.full(4, gene), 4 * gene**2, 0.0, 7)

    plain, improved = (epoch(each, island_on(each, tolerant=False)) for each in (Bowl(), Jumping()))
    expected = np.full(4, gene) if is_kept else plain.population.champion
    population = improved.population
    assert population.champion.tolist() == expected.tolist()
    assert population.genes[population.order[0]].tolist() == expected.tolist()
    assert improved.evaluations == plain.evaluations + 7


@pytest.mark.parametrize(
    ("objective", "diversity", "evaluations", "is_due"),
    [
        ([5, 5, 5, 5 + 1e-14], 1e-12, 100, True),
        ([5, 5, 5, 5], 0.1, 100, False),  # a plateau
        ([1e-40, 2e-40, 3e-40, 4e-40], 1e-20, 100, False),  # still gaining digits
        ([5, 5, 5, 5], 0, 997, False),
    ],
)
def test_only_a_collapsed_island_is_due_a_restart(objective, diversity, evaluations, is_due):
    population = population_of(objective)
    population.levels[DIVERSITY] = diversity
    island = island_on(Bowl(1))._replace(population=population, evaluations=evaluations)
    assert is_due_a_restart(island) == is_due


def test_a_restart_keeps_the_champion_and_nothing_else():
    landscape = Function(Bowl(2).evaluate, np.full(2, -2.0), np.full(2, 2.0))
    old = epoch(landscape, island_on(landscape, budget=5000), 60)
    new = epoch(landscape, old._replace(step=RESTART))
    assert new.population.champion.tolist() == old.population.champion.tolist()
    assert new.population.champion_score() == old.population.champion_score()
    assert new.population.genes.std() > 0.5 > 5 * old.population.genes.std()
    assert (len(new.population.archive), new.step) == (0, 0)
    assert new.evaluations == old.evaluations + len(old.population.genes)
