"""The whole state of a search as plain arrays, for a checkpoint.

The islands' arrays are joined end to end, so a thousand islands need no more entries than one.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from scsim.arrays import Floats
from scsim.checkpoint import Arrays
from scsim.search.history import COUNTS, MEASURES, EpochLog
from scsim.search.island import Island
from scsim.search.landscape import Landscape
from scsim.search.population import (
    CHAMPION_OBJECTIVE,
    Candidates,
    Population,
    new_population,
    rank,
    screen,
)


class Snapshot(NamedTuple):
    """All that is needed to go on."""

    islands: Sequence[Island | None]  # None until founded
    migrants: Sequence[Candidates | None]  # sent to each island, and not yet taken in
    history: EpochLog
    seconds: float
    ended: bool

    def pack(self) -> Arrays:
        founded = [island for island in self.islands if island is not None]
        return {
            "founded": np.array([island is not None for island in self.islands]),
            "awaited": np.array([party is not None for party in self.migrants]),
            **{
                f"island.{name}": np.array([getattr(island, name) for island in founded])
                for name in Island._fields[1:]
            },
            **_join("population", [island.population for island in founded]),
            **_join("migrants", [party for party in self.migrants if party is not None]),
            "history.epochs": self.history.numbers(),
            "history.records": np.array(self.history.records),
            "history.stride": np.array(self.history.stride),
            "seconds": np.array(self.seconds),
            "ended": np.array(self.ended),
        }


def unpack(arrays: Arrays) -> Snapshot:
    populations = map(Population, *_split("population", Population._fields, arrays))
    counters = [arrays[f"island.{name}"].tolist() for name in Island._fields[1:]]
    islands = list(map(Island, populations, *counters))
    parties = list(map(Candidates, *_split("migrants", Candidates._fields, arrays)))
    return Snapshot(
        islands=[islands.pop(0) if founded else None for founded in arrays["founded"]],
        migrants=[parties.pop(0) if awaited else None for awaited in arrays["awaited"]],
        history=EpochLog(
            tuple(arrays["history.epochs"].tolist()),
            tuple(arrays["history.records"]),
            int(arrays["history.stride"]),
        ),
        seconds=float(arrays["seconds"]),
        ended=bool(arrays["ended"]),
    )


def fits(snapshot: Snapshot, landscape: Landscape, islands: int) -> bool:
    """Whether the kernels, which check no index, can take what another version saved."""
    width = len(landscape.lower)
    model = new_population(Candidates(np.zeros((1, width)), *np.zeros((2, 1))), np.ones(1, "u8"))

    def is_sound(population: Population) -> bool:
        size, archived = len(population.genes), len(population.archive)
        shapes = [(size, width), (size,), (size,), (size,), (archived, width)]
        shapes += [part.shape for part in model[len(shapes) :]]
        forms = [(shape, part.dtype) for shape, part in zip(shapes, model, strict=True)]
        return [(part.shape, part.dtype) for part in population] == forms

    record = islands, len(MEASURES + COUNTS)
    return (
        len(snapshot.islands) == len(snapshot.migrants) == islands
        and all(island is None or is_sound(island.population) for island in snapshot.islands)
        and all(party is None or party.genes.shape[1:] == (width,) for party in snapshot.migrants)
        and all(epoch.shape == record for epoch in snapshot.history.records)
    )


def rescored(snapshot: Snapshot, landscape: Landscape) -> Snapshot:
    """With every candidate inside the landscape's box, and with the score that it has there."""

    def scored(genes: Floats) -> Candidates:
        genes = genes.clip(landscape.lower, landscape.upper)
        return Candidates(genes, *(np.array(s, np.float64) for s in landscape.evaluate(genes)))

    def renewed(island: Island) -> Island:
        old = island.population
        new = new_population(scored(old.genes), old.stream)
        screen(new, scored(old.champion[None]), 1)
        new.levels[:CHAMPION_OBJECTIVE] = old.levels[:CHAMPION_OBJECTIVE]
        archive = old.archive.clip(landscape.lower, landscape.upper)
        new = new._replace(archive=archive, memory=old.memory, counts=old.counts)
        rank(new)
        return island._replace(population=new)

    return snapshot._replace(
        islands=[None if island is None else renewed(island) for island in snapshot.islands],
        migrants=[None if party is None else scored(party.genes) for party in snapshot.migrants],
    )


def _join(prefix: str, values: Sequence[Population | Candidates]) -> Arrays:
    arrays = {}
    for name in values[0]._fields if values else ():
        parts = [getattr(value, name) for value in values]
        arrays[f"{prefix}.{name}"] = np.concatenate(parts)
        arrays[f"{prefix}.{name}.ends"] = np.cumsum([len(part) for part in parts])
    return arrays


def _split(prefix: str, names: Sequence[str], arrays: Arrays) -> list[list[NDArray[Any]]]:
    keys = [f"{prefix}.{name}" for name in names]
    return [
        np.split(arrays[key], arrays[f"{key}.ends"][:-1]) if key in arrays else [] for key in keys
    ]
