import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from scsim.search.generation import new_box, new_brood, propose, select
from scsim.search.population import (
    ARCHIVED,
    DIVERSITY,
    NEXT_MEMORY,
    SHARE,
    Candidates,
    new_population,
)
from tests.search.landscapes import Bowl, population_of
from tests.search.plain import Member, Plain, deb


def start(bowl, size, seed=0):
    genes = np.random.default_rng(seed).uniform(bowl.lower, bowl.upper, (size, len(bowl.lower)))
    population = new_population(Candidates(genes, *bowl.evaluate(genes)), np.uint64([seed]))
    return population.working_copy(), new_brood(size, new_box(bowl.lower, bowl.upper))


def members(genes, objective, violation):
    return list(map(Member, map(tuple, genes), objective, violation))


@settings(max_examples=30)
@given(
    seed=st.integers(0, 999),
    size=st.integers(4, 24),
    width=st.integers(1, 19) | st.sampled_from([33, 67, 130]),
    offset=st.sampled_from([0.0, -3.0, -100.0]),
    tolerance=st.sampled_from([0.0, 0.5]),
)
def test_generations_agree_with_the_plain_version(seed, size, width, offset, tolerance):
    bowl = Bowl(width)
    population, brood = start(bowl, size, seed)
    population.objective[:] += offset
    for generation in range(12):
        now = population.trimmed()
        plain = Plain(
            members(*now.members()),
            list(map(tuple, now.archive)),
            now.memory.tolist(),
            now.counts[NEXT_MEMORY],
            now.levels[SHARE],
            now.stream[0],
            bowl.lower,
            bowl.upper,
        )
        trials = plain.propose(now.order.tolist())
        propose(population, brood, size)
        assert brood.parents[:size].tolist() == [trial.parent for trial in trials]
        assert_allclose(brood.controls[:size], [trial[1:3] for trial in trials], atol=1e-12)
        assert_allclose(brood.genes[:size], [trial.genes for trial in trials], atol=1e-12)

        objective, violation = bowl.evaluate(brood.genes[:size])
        brood.objective[:size], brood.violation[:size] = objective + offset, violation
        children = members(brood.genes[:size], objective + offset, violation)
        count, size = size, max(4, size - generation % 3)
        plain.select(trials, children, size, tolerance)
        select(population, brood, count, size, tolerance)
        now = population.trimmed()
        ranked = members(*now.members().take(now.order))
        assert sorted(ranked) == sorted(plain.members)
        assert ranked == sorted(ranked, key=lambda member: deb(member, tolerance))
        assert list(map(tuple, now.archive)) == plain.archive
        assert_allclose(now.memory, plain.memory, atol=1e-12)
        assert (now.counts[NEXT_MEMORY], int(now.stream[0])) == (plain.slot, plain.random.state)
        assert_allclose(now.levels[[SHARE, DIVERSITY]], [plain.share, plain.diversity])


def test_controls_are_cauchy_and_normal_about_the_first_memory():
    population, brood = start(Bowl(), 5000)
    propose(population, brood, 5000)
    scale, crossover = brood.controls.T
    law = stats.cauchy(0.5, 0.1)
    assert scale.min() > 0
    assert scale.max() == 1
    assert (scale == 1).mean() == pytest.approx(law.sf(1) / law.sf(0), abs=0.01)
    inside = (law.cdf(scale[scale < 1]) - law.cdf(0)) / (law.cdf(1) - law.cdf(0))
    assert stats.kstest(inside, "uniform").pvalue > 0.01
    assert stats.kstest(crossover, stats.norm(0.5, 0.1).cdf).pvalue > 0.01


def test_genes_cross_at_the_rate_drawn_and_one_always_does():
    population, brood = start(Bowl(50), 2000)
    population.memory[:, 1] = [0, 0, 0.3, 0.8, 1]
    propose(population, brood, 2000)
    crossed = (brood.genes != population.genes[brood.parents]).sum(axis=1)
    crossover = brood.controls[:, 1]
    assert set(crossed[crossover == 0]) == {1}
    assert set(crossed[crossover == 1]) == {50}
    assert crossed.mean() == pytest.approx(1 + 49 * crossover.mean(), abs=0.2)


def contest(population, objective, violation=0.0, genes=(10, 11, 12, 13)):
    """Trial i challenges member i. The first two belong to the operator with the archive."""
    population, brood = population.working_copy(), new_brood(4, new_box([-100.0], [100.0]))
    brood.parents[:], brood.genes[:, 0] = range(4), genes
    brood.controls[:] = [(0.2, 0.1), (0.8, 0.7), (0.5, 0.5), (0.5, 0.5)]
    brood.objective[:], brood.violation[:] = objective, violation
    select(population, brood, 4, 4, 0.0)
    return population.trimmed()


def test_the_memory_takes_weighted_means_and_the_archive_the_beaten_parents():
    # A gain of 1/4, a gain of 3/4, a tie and a loss.
    population = contest(population_of([4, 8, 5, 6]), [3, 2, 5, 7])
    lehmer = (0.2**2 / 4 + 0.8**2 * 3 / 4) / (0.2 / 4 + 0.8 * 3 / 4)
    assert_allclose(population.memory, [(lehmer, 0.1 / 4 + 0.7 * 3 / 4)] + [(0.5, 0.5)] * 4)
    assert population.archive.ravel().tolist() == [4, 8]
    assert population.genes.ravel().tolist() == [10, 11, 12, 6]


def test_without_a_success_nothing_is_remembered():
    population = contest(population_of([1, 2, 3, 4]), [9, 9, 3, 0], [0, 0, 0, 1])
    assert (population.memory == 0.5).all()
    assert population.counts[[ARCHIVED, NEXT_MEMORY]].tolist() == [0, 0]


@pytest.mark.parametrize(
    ("objective", "genes", "share"),
    [
        ([1, 2, 3, 4], [0, 30, 0, 10], (3 / 4 + 1 - 1 / 4) / 2),
        ([-3, 2, -1, 4], [0, 10, 0, 10], (1 / 2 + 1 - 1 / 4) / 2),
        ([0, 0, 0, 0], [0, 0, 0, 0], 0.5),
        ([0, 2, 3, 4], [0, 30, 0, 0], 0.9),
        ([3, 4, -1, 2], [0, 0, 0, 30], 0.1),
    ],
)
def test_the_better_and_more_varied_operator_gets_the_larger_share(objective, genes, share):
    population = contest(population_of([9, 9, 9, 9]), objective, genes=genes)
    assert population.levels[SHARE] == pytest.approx(share)


EXTREMES = st.lists(
    st.sampled_from([0.0, 5e-324, -1.0, 1.0, 1.7e308, -1.7e308, np.inf, -np.inf, np.nan]),
    min_size=4,
    max_size=4,
)


@given(EXTREMES, EXTREMES, EXTREMES, EXTREMES)
def test_no_score_spoils_the_memory_or_the_share(objective, violation, trial, trial_violation):
    population = population_of(objective, np.array(violation))
    population.genes[:, 0] = range(4)
    population = contest(population, trial, trial_violation)
    assert ((population.memory > 0) & (population.memory <= 1)).all()
    assert 0.1 <= population.levels[SHARE] <= 0.9
