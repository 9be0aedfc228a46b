"""Migration, as three decisions: who sends to whom, who leaves, and who makes way."""

from collections.abc import Sequence

import numpy as np

from scsim.arrays import Flags
from scsim.jit import inner_kernel
from scsim.search.population import SIZE, TOLERANCE, Candidates, Population, beats, copy_row, rank

TOPOLOGIES = ("ring", "full", "none")


def neighbours(topology: str, island: int, islands: int) -> Flags:
    """Which islands send to `island`."""
    sends = np.full(islands, topology == "full")
    if topology == "ring":
        sends[island - 1] = True
    sends[island] = False
    return sends


def emigrants(population: Population, size: int) -> Candidates:
    """Copies of the best `size` members."""
    return population.members().take(population.order[:size])


@inner_kernel
def replacement(population: Population, migrants: Candidates) -> int:
    """Put each migrant in place of the worst member, if it is better and new. Count those."""
    genes, objective, violation = population.genes, population.objective, population.violation
    size, tolerance = population.counts[SIZE], population.levels[TOLERANCE]
    accepted = 0
    for migrant in range(min(len(migrants.genes), size)):
        worst = population.order[size - 1 - accepted]
        score = migrants.objective[migrant], migrants.violation[migrant]
        welcome = beats(score[0], score[1], objective[worst], violation[worst], tolerance)
        for member in range(size):
            if welcome and objective[member] == score[0]:
                welcome = False
                for gene in range(genes.shape[1]):
                    welcome |= genes[member, gene] != migrants.genes[migrant, gene]
        if welcome:
            copy_row(migrants.genes, migrant, genes, worst)
            objective[worst], violation[worst] = score
            accepted += 1
    rank(population)
    return accepted


def arrivals(populations: Sequence[Population], topology: str, size: int) -> list[Candidates]:
    """The migrants that reach each island, best first, and at most half as many as live there.

    An island with a tolerance takes none from one without. They would win there by being feasible
    alone, and end its search of the infeasible side.
    """
    parties = [emigrants(population, size) for population in populations]
    everyone = Candidates(*map(np.concatenate, zip(*parties, strict=True)))
    order = np.lexsort((everyone.objective, everyone.violation))
    origins = np.arange(len(parties)).repeat([len(party.genes) for party in parties])[order]
    tolerant = np.array([population.levels[TOLERANCE] > 0 for population in populations])

    def reaching(island: int) -> Candidates:
        sends = neighbours(topology, island, len(parties))
        if tolerant[island]:
            sends &= tolerant
        return everyone.take(order[sends[origins]][: len(populations[island].genes) // 2])

    return [reaching(island) for island in range(len(parties))]
