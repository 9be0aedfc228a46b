"""One generation of EDE_con (Paul et al., 2022, section 5): `propose`, evaluate, `select`.

Each parent x is dealt to one of two operators, and its trial takes genes from

    x + F (x_best − x + x_1 − x_2)                                            Eqs. 38, 39

with probability Cr. x_best is one of the best quarter and x_1 is another member. x_2 is a third
member or, for the first operator, may come from the archive of replaced parents.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scsim.arrays import Floats, Ints
from scsim.jit import inner_kernel
from scsim.search import draws
from scsim.search.population import (
    ARCHIVE_RATE,
    ARCHIVED,
    DIVERSITY,
    MEMORY,
    NEXT_MEMORY,
    SHARE,
    SIZE,
    TOLERANCE,
    Candidates,
    Population,
    beats,
    copy_row,
    rank,
    screen,
)

ELITE = 0.25
SPREAD = 0.1  # of F and Cr about their remembered means
LEAST_SHARE = 0.1
# Distances over many genes hardly differ between members, and a few give their mean.
MANY_GENES, SURVEYED = 100, 8

LOWER, UPPER, PER_RANGE = range(3)  # rows of `Brood.box`


class Brood(NamedTuple):
    """Room for one generation's trials, so that none is allocated during it."""

    genes: Floats  # [trial, gene]
    objective: Floats
    violation: Floats
    parents: Ints  # members in the order dealt; those of the archive operator come first
    controls: Floats  # [trial, (F, Cr)]
    coins: NDArray[np.uint64]  # eight 8-bit crossover draws to a word
    squares: Floats  # [gene]
    box: Floats


def new_box(lower: Floats, upper: Floats) -> Floats:
    """The bounds, and what scales each gene's range to 1."""
    ranges = np.subtract(upper, lower, dtype=np.float64)
    return np.array([lower, upper, 1.0 / np.where(ranges > 1e-300, ranges, np.inf)], np.float64)


def new_brood(size: int, box: Floats) -> Brood:
    width = box.shape[1]
    return Brood(
        np.empty((size, width)),
        np.empty(size),
        np.empty(size),
        np.empty(size, np.int64),
        np.empty((size, 2)),
        np.empty((width + 7) // 8, np.uint64),
        np.empty(width),
        box.copy(),
    )


@inner_kernel
def propose(population: Population, brood: Brood, count: int) -> None:
    """Deal the members between the operators, and breed a trial from the first `count`."""
    genes, archive, memory = population.genes, population.archive, population.memory
    stream, order, size = population.stream, population.order, population.counts[SIZE]
    trials, parents, controls, box = brood.genes, brood.parents, brood.controls, brood.box
    words = brood.coins
    coins = words.view(np.uint8)
    lower, upper = box[LOWER], box[UPPER]
    width = genes.shape[1]

    for member in range(size):
        place = draws.below(stream, member + 1)
        parents[member] = parents[place]
        parents[place] = member
    with_archive = _first_operator_size(population.levels[SHARE], size)
    elite = max(2, int(ELITE * size + 0.5))
    archived = population.counts[ARCHIVED]

    for trial in range(count):
        slot = draws.below(stream, MEMORY)
        scale = 0.0
        while scale <= 0.0:
            scale = min(1.0, memory[slot, 0] + SPREAD * draws.cauchy(stream))  # Eq. 46
        crossover = min(1.0, max(0.0, memory[slot, 1] + SPREAD * draws.normal(stream)))  # Eq. 47
        controls[trial, 0], controls[trial, 1] = scale, crossover

        parent = parents[trial]
        leader = order[draws.below(stream, elite)]
        first = draws.below(stream, size - 1)
        first += first >= parent
        second = draws.below(stream, size - 2 + (archived if trial < with_archive else 0))
        second += second >= min(parent, first)
        second += second >= max(parent, first)
        away = genes[second] if second < size else archive[second - size]

        draws.fill(stream, words)
        own, best, toward, child = genes[parent], genes[leader], genes[first], trials[trial]
        heads = int(crossover * 256 + 0.5)
        for gene in range(width):
            kept = own[gene]
            step = scale * ((best[gene] - kept) + (toward[gene] - away[gene]))
            value = _within(kept, step, lower[gene], upper[gene])
            child[gene] = value if coins[gene] < heads else kept
        gene = draws.below(stream, width)  # one gene always crosses
        step = scale * ((best[gene] - own[gene]) + (toward[gene] - away[gene]))
        child[gene] = _within(own[gene], step, lower[gene], upper[gene])


@inner_kernel
def _within(start: float, step: float, low: float, high: float) -> float:
    """Where a step ends. One that would leave the range goes halfway to the bound instead."""
    value = start + step
    inside = value if value > low else low
    inside = inside if inside < high else high
    return value if value == inside else start + 0.5 * (inside - start)


@inner_kernel
def select(population: Population, brood: Brood, count: int, size: int, tolerance: float) -> None:
    """Let `count` scored trials challenge their parents, adapt, and keep the best `size`."""
    population.levels[TOLERANCE] = tolerance
    screen(population, Candidates(brood.genes, brood.objective, brood.violation), count)
    _replace_parents(population, brood, count)
    _share_out(population, brood)
    rank(population)
    _shrink(population, size)


@inner_kernel
def _first_operator_size(share: float, size: int) -> int:
    return min(size - 1, max(1, int(share * size + 0.5)))


@inner_kernel
def _gain(before: float, after: float) -> float:
    """A relative improvement that is defined for any sign, zero and infinity (Eqs. 53, 54)."""
    if not after < before:
        return 0.0
    gain = (before - after) / max(abs(before), abs(after))
    return gain if gain <= 2.0 else 1.0


@inner_kernel
def _replace_parents(population: Population, brood: Brood, count: int) -> None:
    """Keep each trial that is no worse, and remember the F and Cr of those that are better."""
    genes, objective, violation = population.genes, population.objective, population.violation
    archive, counts, stream = population.archive, population.counts, population.stream
    trials, controls = brood.genes, brood.controls
    tolerance, room = population.levels[TOLERANCE], int(ARCHIVE_RATE * counts[SIZE])
    weights = scales = squared_scales = crossovers = 0.0
    for trial in range(count):
        parent = brood.parents[trial]
        old_objective, old_violation = objective[parent], violation[parent]
        new_objective, new_violation = brood.objective[trial], brood.violation[trial]
        if beats(old_objective, old_violation, new_objective, new_violation, tolerance):
            continue
        if beats(new_objective, new_violation, old_objective, old_violation, tolerance):
            weight = _gain(max(old_violation, tolerance), max(new_violation, tolerance))
            weight += _gain(old_objective, new_objective)
            weights += weight
            scales += weight * controls[trial, 0]
            squared_scales += weight * controls[trial, 0] * controls[trial, 0]
            crossovers += weight * controls[trial, 1]
            place = counts[ARCHIVED] if counts[ARCHIVED] < room else draws.below(stream, room)
            counts[ARCHIVED] = min(room, counts[ARCHIVED] + 1)
            copy_row(genes, parent, archive, place)
        # An equal trial is kept too, so that the population drifts across a plateau.
        copy_row(trials, trial, genes, parent)
        objective[parent], violation[parent] = new_objective, new_violation
    if scales > 0.0:
        slot = counts[NEXT_MEMORY]
        population.memory[slot, 0] = squared_scales / scales  # Eq. 50
        population.memory[slot, 1] = crossovers / weights  # Eq. 51
        counts[NEXT_MEMORY] = (slot + 1) % MEMORY


@inner_kernel
def _sum_by_halves(terms: Floats) -> float:
    """Add up `terms` and spoil them. Unlike a running sum, this compiles to vector instructions."""
    length = len(terms)
    while length > 32:
        upper = terms[length - length // 2 : length]
        for place in range(len(upper)):
            terms[place] += upper[place]
        length -= len(upper)
    total = 0.0
    for place in range(length):
        total += terms[place]
    return total


@inner_kernel
def _survey(population: Population, members: Ints, brood: Brood) -> tuple[int, float]:
    """The best of `members`, and their mean distance from it in a box of side 1 (Eq. 40)."""
    genes, objective, violation = population.genes, population.objective, population.violation
    tolerance, box, squares = population.levels[TOLERANCE], brood.box, brood.squares
    best = members[0]
    for member in members:
        if beats(objective[member], violation[member], objective[best], violation[best], tolerance):
            best = member
    distances = 0.0
    if len(squares) > MANY_GENES:
        members = members[:SURVEYED]  # they were dealt at random
    for member in members:
        for gene in range(len(squares)):
            step = (genes[member, gene] - genes[best, gene]) * box[PER_RANGE, gene]
            squares[gene] = step * step
        distances += math.sqrt(_sum_by_halves(squares))
    return best, distances / len(members)


@inner_kernel
def _portion(mine: float, theirs: float) -> float:
    """mine / (mine + theirs) for positive numbers, and within 0 to 1 for any others."""
    lead = (mine - theirs) / (abs(mine) + abs(theirs))
    return 0.5 if math.isnan(lead) else 0.5 + 0.5 * lead


@inner_kernel
def _share_out(population: Population, brood: Brood) -> None:
    """Give more parents to the operator whose members are better and more varied (Eqs. 41-44)."""
    objective, violation, levels = population.objective, population.violation, population.levels
    size, tolerance = population.counts[SIZE], levels[TOLERANCE]
    split = _first_operator_size(levels[SHARE], size)
    first, first_diversity = _survey(population, brood.parents[:split], brood)
    second, second_diversity = _survey(population, brood.parents[split:size], brood)
    if max(violation[first], tolerance) == max(violation[second], tolerance):
        cost = _portion(objective[first], objective[second])
    else:
        cost = _portion(violation[first], violation[second])
    share = (_portion(first_diversity, second_diversity) + 1.0 - cost) / 2.0
    levels[SHARE] = min(1.0 - LEAST_SHARE, max(LEAST_SHARE, share))
    levels[DIVERSITY] = (split * first_diversity + (size - split) * second_diversity) / size


@inner_kernel
def _shrink(population: Population, size: int) -> None:
    """Drop the worst members down to `size`, and archived rows at random to match."""
    genes, objective, violation = population.genes, population.objective, population.violation
    order, archive, counts = population.order, population.archive, population.counts
    dropped = size
    for place in range(size):
        member = order[place]
        if member >= size:  # move it into the row of a dropped member
            while order[dropped] >= size:
                dropped += 1
            row = order[place] = order[dropped]
            dropped += 1
            copy_row(genes, member, genes, row)
            objective[row], violation[row] = objective[member], violation[member]
    counts[SIZE] = size
    while counts[ARCHIVED] > int(ARCHIVE_RATE * size):
        row = draws.below(population.stream, counts[ARCHIVED])
        counts[ARCHIVED] -= 1
        copy_row(archive, counts[ARCHIVED], archive, row)
