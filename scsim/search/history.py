"""What each island looked like after each epoch, thinned as a search grows long."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from scsim.arrays import Floats, Ints
from scsim.search.island import Island
from scsim.search.population import DIVERSITY

MEASURES = ("best_objective", "best_violation", "diversity")
COUNTS = ("population", "evaluations", "migrants_accepted")

LONG_NAMES = {
    "best_objective": "objective of the island's best candidate so far",
    "best_violation": "violation of the island's best candidate so far",
    "diversity": "mean distance from the best member, with every range scaled to 1",
    "population": "members of the island",
    "evaluations": "candidates that the island has scored so far",
    "migrants_accepted": "migrants taken in since the epoch before",
}

MOST_EPOCHS = 1000
MOST_CELLS = 100_000  # islands × epochs


class EpochLog(NamedTuple):
    """Every `stride`-th epoch, and the latest."""

    epochs: tuple[int, ...] = ()
    records: tuple[Floats, ...] = ()  # each [island, measure or count]
    stride: int = 1

    def extended(self, islands: Sequence[Island | None]) -> "EpochLog":
        """With one more epoch, which ended with these islands."""
        epochs, records, stride = self
        epoch = epochs[-1] + 1 if epochs else 0
        if epochs and epochs[-1] % stride:
            epochs, records = epochs[:-1], records[:-1]
        if len(epochs) >= min(MOST_EPOCHS, max(2, MOST_CELLS // len(islands))):
            epochs, records, stride = epochs[::2], records[::2], 2 * stride
        record = np.array([_describe(island) for island in islands])
        return EpochLog((*epochs, epoch), (*records, record), stride)

    def numbers(self) -> Ints:
        return np.array(self.epochs, dtype=np.int64)

    def tables(self) -> dict[str, NDArray[Any]]:
        """Each measure and count as [island, epoch]."""
        columns = np.array(self.records).T
        tables = {
            name: column.astype(np.int64 if name in COUNTS else np.float64, order="C")
            for name, column in zip(MEASURES + COUNTS, columns, strict=True)
        }
        # Recorded as a running total, so that thinning loses none.
        tables["migrants_accepted"] = np.diff(tables["migrants_accepted"], axis=1, prepend=0)
        return tables


def _describe(island: Island | None) -> tuple[float, ...]:
    if island is None:  # the time ran out before its turn
        return math.nan, math.nan, math.nan, 0, 0, 0
    population = island.population
    violation, objective = population.champion_score()
    counts = len(population.genes), island.evaluations, island.accepted
    return objective, violation, population.levels[DIVERSITY], *counts
