import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from scsim.search.population import beats, screen
from tests.search.landscapes import candidates, population_of
from tests.search.plain import Member, deb


@pytest.mark.parametrize(
    ("winner", "loser"),
    [((1, 0), (2, 0)), ((9, 0), (1, 1e-300)), ((9, 1), (1, 2)), ((1, 3), (2, 3))],
)
def test_debs_rule(winner, loser):
    winner, loser = [float(score) for score in winner], [float(score) for score in loser]
    assert beats(*winner, *loser, 0.0)
    assert not beats(*loser, *winner, 0.0)
    assert not beats(*winner, *winner, 0.0)


def test_a_violation_within_the_tolerance_counts_as_none():
    assert beats(1.0, 0.5, 2.0, 0.0, 0.5)
    assert not beats(1.0, 0.6, 2.0, 0.0, 0.5)


@given(st.integers(0, 999), st.integers(1, 300), st.sampled_from([0.0, 1.0]))
def test_ranking_is_sorting_by_debs_rule(seed, size, tolerance):
    objective, violation = np.random.default_rng(seed).integers((-9, 0), (9, 4), (size, 2)).T
    order = population_of(objective, violation, tolerance).order
    keys = [deb(Member((), *score), tolerance) for score in zip(objective, violation, strict=True)]
    assert sorted(order) == list(range(size))
    assert [keys[member] for member in order] == sorted(keys)


def test_scores_that_are_not_numbers_rank_last():
    population = population_of([np.nan, -5, np.inf, 7, 8], [0, np.nan, 0, 1e300, -3])
    assert population.order[:2].tolist() == [4, 3]
    assert population.champion_score() == (0, 8)


def test_the_champion_is_judged_without_tolerance():
    population = population_of([5, 6, 7, 8], tolerance=1.0)
    screen(population, candidates([1, 4, 4.5], [0.5, 0, 0]), 3)
    assert population.champion_score() == (0, 4)
    assert population.champion.tolist() == [4]
