"""An island is a value, and `advance` is a pure function from one island to the next.

An epoch is a row of steps: take in migrants, breed so many generations, improve the champion.
`advance` may stop after any step, and where it stops has no effect on how the epoch ends.
Once every island has closed in on a point, the next epoch opens by drawing new members.
"""

import functools
import math
import time
from collections.abc import Callable
from typing import Any, NamedTuple, cast

import numba
import numpy as np

from scsim.arrays import Floats
from scsim.search import draws
from scsim.search.generation import Brood, new_box, new_brood, propose, select
from scsim.search.landscape import Improvable, Landscape
from scsim.search.migration import replacement
from scsim.search.population import (
    CHAMPION_OBJECTIVE,
    CHAMPION_VIOLATION,
    DIVERSITY,
    SMALLEST,
    TOLERANCE,
    Candidates,
    Population,
    beats,
    new_population,
    rank,
    screen,
)

UNLIMITED = 2**62  # the budget of an island that only the clock stops

LAST_SHARE = 0.2  # of the first population, that is left at the end

# The tolerance starts at this quantile of the first population's violations. Islands take turns
# at the share of the budget by which it is gone. A long tolerance finds thin feasible regions, but
# can trap a population at an infeasible optimum, so every fourth island drops it early.
TOLERATED = 0.2
TOLERANT_UNTIL = (0.1, 0.5, 0.5, 0.5)
TOLERANCE_POWER = 5

# A population has collapsed when its members and their scores differ by less than these.
COLLAPSED_DIVERSITY = 1e-9
COLLAPSED_SPREAD = 1e-12  # relative, so that a search towards an optimum of 0 is never cut short
RESTART = -1  # the step that draws new members


class Island(NamedTuple):
    """One population, and how far it has come."""

    population: Population
    budget: int
    first_size: int
    first_tolerance: float
    tolerant_until: float  # the share of the budget after which the tolerance is zero
    evaluations: int
    step: int = 0  # steps done in this epoch
    accepted: int = 0  # migrants, in all epochs
    restarted_at: float = 0.0  # the share of the budget that was spent by then


class Founding(NamedTuple):
    """What an island starts from."""

    seed: int
    number: int
    size: int
    budget: int
    tolerant: bool
    starts: Floats | None


class Leg(NamedTuple):
    """An island, and how far to take it."""

    island: Island
    migrants: Candidates | None
    generations: int  # in a whole epoch
    seconds: float  # a duration, since the clocks of two nodes need not agree
    clock: float = 0.0  # the share of the time limit that is spent


def found(landscape: Landscape, founding: Founding) -> Island:
    """Draw and score a first population."""
    load_kernels()
    random = np.random.default_rng([founding.seed, founding.number, *b"island"])
    population = _draw(landscape, random, founding.size, founding.tolerant, founding.starts)
    tolerance = float(population.levels[TOLERANCE])
    until = TOLERANT_UNTIL[founding.number % len(TOLERANT_UNTIL)] if founding.tolerant else 0.0
    return Island(population, founding.budget, founding.size, tolerance, until, founding.size)


def _draw(
    landscape: Landscape,
    random: np.random.Generator,
    size: int,
    tolerant: bool,
    starts: Floats | None = None,
) -> Population:
    lower, upper = landscape.lower, landscape.upper
    genes = random.uniform(lower, upper, (size, len(lower)))
    if starts is not None:
        genes[: len(starts)] = starts
    genes.clip(lower, upper, out=genes)
    scores = [np.array(score, dtype=np.float64) for score in landscape.evaluate(genes)]
    stream = random.integers(2**64, size=1, dtype=np.uint64)
    population = new_population(Candidates(genes, *scores), stream)
    violations = np.sort(population.violation[population.violation < math.inf])
    if tolerant and len(violations):
        population.levels[TOLERANCE] = violations[int(TOLERATED * len(violations))]
        rank(population)
    return population


def is_due_a_restart(island: Island) -> bool:
    """Whether breeding can find nothing new, and the budget still covers new members."""
    population = island.population
    if not population.levels[DIVERSITY] < COLLAPSED_DIVERSITY:
        return False
    return island.evaluations + len(population.genes) <= island.budget and all(
        math.isclose(scores.min(), scores.max(), rel_tol=COLLAPSED_SPREAD)
        for scores in (population.objective, population.violation)
    )


def _restart(landscape: Landscape, island: Island, clock: float) -> Island:
    """Forget all but the champion, which is not bred from."""
    old = island.population
    size = len(old.genes)
    new = _draw(landscape, np.random.default_rng(old.stream), size, island.tolerant_until > 0)
    if old.champion_score() <= new.champion_score():
        new.champion[:] = old.champion
        new.levels[[CHAMPION_VIOLATION, CHAMPION_OBJECTIVE]] = old.champion_score()
    return island._replace(
        population=new,
        first_tolerance=float(new.levels[TOLERANCE]),
        evaluations=island.evaluations + size,
        step=0,
        restarted_at=max(island.evaluations / island.budget, clock),
    )


def epoch_is_over(landscape: Landscape, island: Island, generations: int) -> bool:
    steps = generations + hasattr(landscape, "improve")
    return island.step >= steps or island.evaluations >= island.budget


def advance(landscape: Landscape, leg: Leg) -> Island:
    """Take at least one step of the epoch, and go on until it is over or the time is up."""
    stop_at = time.monotonic() + leg.seconds
    island = leg.island
    if island.step == RESTART:
        return _restart(landscape, island, leg.clock)
    population = island.population.working_copy()
    evaluations, step, accepted = island.evaluations, island.step, island.accepted
    if leg.migrants is not None:
        migrants = Candidates(*[part.copy() for part in leg.migrants])
        screen(population, migrants, len(migrants.genes))
        accepted += replacement(population, migrants)

    def spent() -> float:
        return max(evaluations / island.budget, leg.clock)

    kernels = load_kernels()
    size = len(population.genes)
    brood = new_brood(size, new_box(landscape.lower, landscape.upper))
    in_time = True
    while in_time and step < leg.generations and evaluations < island.budget:
        count = min(size, island.budget - evaluations)
        kernels.propose(population, brood, count)
        brood.objective[:count], brood.violation[:count] = landscape.evaluate(brood.genes[:count])
        evaluations += count
        progress = spent()
        size = min(size, planned_size(island.first_size, progress))
        kernels.select(population, brood, count, size, tolerance(island, progress))
        step += 1
        in_time = time.monotonic() < stop_at
    if in_time and evaluations < island.budget and hasattr(landscape, "improve"):
        allowance = island.budget - evaluations
        evaluations += _improve(cast(Improvable, landscape), population, spent(), allowance)
        step += 1
    return island._replace(
        population=population.trimmed(), evaluations=evaluations, step=step, accepted=accepted
    )


def planned_size(first_size: int, spent: float) -> int:
    """The population shrinks in a straight line (Eq. 45)."""
    last_size = max(SMALLEST, LAST_SHARE * first_size)
    return round(first_size + (last_size - first_size) * spent)


def tolerance(island: Island, spent: float) -> float:
    """The violation that still counts as none: Takahama and Sakai's ε level."""
    span = island.tolerant_until * (1.0 - island.restarted_at)
    gone = spent - island.restarted_at
    if gone >= span:
        return 0.0
    return island.first_tolerance * (1.0 - gone / span) ** TOLERANCE_POWER


def _improve(landscape: Improvable, population: Population, spent: float, allowance: int) -> int:
    """Search from the champion and keep the result if it is no worse. Return its evaluations."""
    seed = int(draws.uniform(population.stream) * 2**31)
    genes, objective, violation, evaluations = landscape.improve(
        population.champion.copy(), seed, spent, allowance
    )
    result = Candidates(*[np.array([part], np.float64) for part in (genes, objective, violation)])
    screen(population, result, 1)
    objective, violation = float(result.objective[0]), float(result.violation[0])
    if (violation, objective) <= population.champion_score():
        population.champion[:] = genes
        best = population.order[0]
        rival = population.objective[best], population.violation[best]
        if not beats(*rival, objective, violation, population.levels[TOLERANCE]):
            population.genes[best] = genes
            population.objective[best], population.violation[best] = objective, violation
    return int(evaluations)


class Kernels(NamedTuple):
    """The two halves of a generation, compiled for the arrays of a working copy and a brood."""

    propose: Callable[[Population, Brood, int], None]
    select: Callable[[Population, Brood, int, int, float], None]


@functools.cache
def load_kernels() -> Kernels:
    """Compile or load the kernels now, before the clock of a time limit starts."""
    members = Candidates(np.zeros((SMALLEST, 1)), np.zeros(SMALLEST), np.zeros(SMALLEST))
    population = new_population(members, np.zeros(1, np.uint64)).working_copy()
    brood = new_brood(SMALLEST, new_box(np.zeros(1), np.ones(1)))
    replacement(population, members)
    return Kernels(
        _compiled_for(propose, population, brood, 0),
        _compiled_for(select, population, brood, 0, 0, 0.0),
    )


def _compiled_for(function: Any, *arguments: object) -> Any:
    """The kernel without numba's look at the types, which costs as much as a small generation."""
    if numba.config.DISABLE_JIT:
        return function
    return function.compile(tuple(map(numba.typeof, arguments)))
