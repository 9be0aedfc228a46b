import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from scsim.search.migration import arrivals, emigrants, neighbours, replacement
from tests.search.landscapes import candidates, population_of


@pytest.mark.parametrize(
    ("topology", "islands", "senders"),
    [
        ("ring", 3, [[2], [0], [1]]),
        ("full", 3, [[1, 2], [0, 2], [0, 1]]),
        ("none", 2, [[], []]),
        ("ring", 1, [[]]),
        ("full", 1, [[]]),
    ],
)
def test_who_sends_to_whom(topology, islands, senders):
    found = [np.flatnonzero(neighbours(topology, to, islands)).tolist() for to in range(islands)]
    assert found == senders


def test_emigrants_are_copies_of_the_best():
    population = population_of([3, 0, 1, 2], [0, 1, 0, 0])
    party = emigrants(population, 2)
    assert party.objective.tolist() == [1, 2]
    assert not np.shares_memory(party.genes, population.genes)
    assert len(emigrants(population, 99).genes) == 4


@given(st.permutations(range(12)), st.integers(0, 4))
def test_replacement_keeps_the_best_of_members_and_migrants(scores, count):
    residents, migrants = scores[:8], sorted(scores[8 : 8 + count])
    population = population_of(residents)
    accepted = replacement(population, candidates(migrants))
    best = sorted(residents + migrants)[:8]
    assert population.objective[population.order].tolist() == best
    assert population.genes[population.order, 0].tolist() == best
    assert accepted == len(set(best) & set(migrants))


def test_a_copy_of_a_member_is_turned_away_but_an_equal_score_is_not():
    population, migrants = population_of([1, 2, 3, 4]), candidates([1, 2])
    migrants.genes[1] = 20
    assert replacement(population, migrants) == 1
    assert population.genes.ravel().tolist() == [1, 2, 3, 20]


def test_an_infeasible_migrant_is_welcome_only_within_the_tolerance():
    assert replacement(population_of([1, 2, 3, 4]), candidates([0], 0.5)) == 0
    assert replacement(population_of([1, 2, 3, 4], tolerance=1), candidates([0], 0.5)) == 1


def arriving(topology, size, tolerances=(0, 0, 0)):
    populations = [
        population_of(island + 10 * np.arange(6), tolerance=tolerance)
        for island, tolerance in enumerate(tolerances)
    ]
    return [party.objective.tolist() for party in arrivals(populations, topology, size)]


def test_arrivals_come_best_first_and_never_outnumber_half_an_island():
    assert arriving("ring", 2) == [[2, 12], [0, 10], [1, 11]]
    assert arriving("full", 2) == [[1, 2, 11], [0, 2, 10], [0, 1, 10]]
    assert arriving("none", 2) == arriving("ring", 0) == [[], [], []]


def test_a_tolerant_island_takes_no_migrants_from_a_strict_one():
    assert arriving("full", 1, tolerances=(0, 1, 1)) == [[1, 2], [2], [1]]
