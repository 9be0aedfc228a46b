"""A population as kernels see it, and how its members are ranked.

Ranking is Deb's feasibility rule: the smaller violation wins, and the objective settles a tie.
A violation within the population's tolerance counts as none. The champion, the best candidate
ever seen, is kept apart and is always judged without tolerance.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from scsim.arrays import Floats, Ints
from scsim.jit import inner_kernel
from scsim.search.draws import Stream

SMALLEST = 4  # a parent and the three others that a mutation needs
ARCHIVE_RATE = 1.4
MEMORY = 5

# Places in `Population.counts` and `Population.levels`.
SIZE, ARCHIVED, NEXT_MEMORY = range(3)
SHARE, DIVERSITY, TOLERANCE, CHAMPION_OBJECTIVE, CHAMPION_VIOLATION = range(5)


class Candidates(NamedTuple):
    """Scored points, one to a row."""

    genes: Floats
    objective: Floats
    violation: Floats

    def take(self, rows: Ints) -> "Candidates":
        return Candidates(self.genes.take(rows, 0), self.objective[rows], self.violation[rows])


class Population(NamedTuple):
    """All that EDE_con remembers. Kernels change it in place."""

    genes: Floats  # [member, gene]; the first counts[SIZE] rows are alive
    objective: Floats
    violation: Floats
    order: Ints  # living members, best first
    archive: Floats  # [row, gene]; the first counts[ARCHIVED] rows are filled
    memory: Floats  # [slot, (F, Cr)]
    champion: Floats  # [gene]
    counts: Ints
    levels: Floats
    stream: Stream

    def members(self) -> Candidates:
        return Candidates(self.genes, self.objective, self.violation)

    def champion_score(self) -> tuple[float, float]:
        """Violation, then objective, so that scores compare by Deb's rule."""
        return float(self.levels[CHAMPION_VIOLATION]), float(self.levels[CHAMPION_OBJECTIVE])

    def trimmed(self) -> "Population":
        """The same without its unused rows, to be sent or saved."""
        size, archived, _ = self.counts.tolist()
        return Population(
            self.genes[:size],
            self.objective[:size],
            self.violation[:size],
            self.order[:size],
            self.archive[:archived],
            *self[5:],
        )

    def working_copy(self) -> "Population":
        """A copy of a trimmed population that kernels may change, with room for a full archive."""
        size, width = self.genes.shape
        archive = np.empty((int(ARCHIVE_RATE * size), width))
        archive[: len(self.archive)] = self.archive
        parts: list[Any] = [archive if part is self.archive else part.copy() for part in self]
        return Population(*parts)


def new_population(members: Candidates, stream: Stream) -> Population:
    """A trimmed, ranked population of `members`, whose arrays it takes over."""
    size, width = members.genes.shape
    population = Population(
        *members,
        order=np.arange(size, dtype=np.int64),
        archive=np.empty((0, width)),
        memory=np.full((MEMORY, 2), 0.5),
        champion=members.genes[0].copy(),
        counts=np.array([size, 0, 0], dtype=np.int64),
        levels=np.array([0.5, math.nan, 0.0, math.inf, math.inf]),
        stream=stream,
    )
    screen(population, members, size)
    rank(population)
    return population


@inner_kernel
def beats(
    objective: float,
    violation: float,
    rival_objective: float,
    rival_violation: float,
    tolerance: float,
) -> bool:
    """Whether a candidate is strictly better than its rival."""
    mine, theirs = max(violation, tolerance), max(rival_violation, tolerance)
    return (mine < theirs) | ((mine == theirs) & (objective < rival_objective))


@inner_kernel
def copy_row(source: Floats, row: int, target: Floats, place: int) -> None:
    """As `target[place] = source[row]`, which takes numba seconds to compile."""
    for gene in range(source.shape[1]):
        target[place, gene] = source[row, gene]


@inner_kernel
def screen(population: Population, newcomers: Candidates, count: int) -> None:
    """Make the first `count` scores comparable, and crown any that beats the champion."""
    genes, objective, violation = newcomers
    levels, champion = population.levels, population.champion
    crowned = -1
    for row in range(count):
        if not (objective[row] < math.inf and violation[row] < math.inf):
            objective[row] = violation[row] = math.inf
        elif violation[row] <= 0.0:
            violation[row] = 0.0
        best_objective, best_violation = levels[CHAMPION_OBJECTIVE], levels[CHAMPION_VIOLATION]
        if beats(objective[row], violation[row], best_objective, best_violation, 0.0):
            levels[CHAMPION_OBJECTIVE], levels[CHAMPION_VIOLATION] = objective[row], violation[row]
            crowned = row
    if crowned >= 0:
        for gene in range(len(champion)):
            champion[gene] = genes[crowned, gene]


@inner_kernel
def rank(population: Population) -> None:
    """Sort `order` by Shell's method, which is in place and quick on what is nearly sorted."""
    order, objective, violation = population.order, population.objective, population.violation
    size, tolerance = population.counts[SIZE], population.levels[TOLERANCE]
    gap = 1
    while gap < size // 9:
        gap = 3 * gap + 1
    while gap > 0:
        for end in range(gap, size):
            member, place = order[end], end
            mine = objective[member], violation[member]
            while place >= gap:
                other = order[place - gap]
                if not beats(mine[0], mine[1], objective[other], violation[other], tolerance):
                    break
                order[place] = other
                place -= gap
            order[place] = member
        gap //= 3
