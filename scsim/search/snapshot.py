"""The whole state of a search as plain arrays, for a checkpoint.

The islands' arrays are joined end to end, so a thousand islands need no more entries than one.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from scsim.checkpoint import Arrays
from scsim.search.history import History
from scsim.search.island import Island
from scsim.search.population import Candidates, Population


class Snapshot(NamedTuple):
    """All that is needed to go on."""

    islands: Sequence[Island | None]  # None until founded
    migrants: Sequence[Candidates | None]  # sent to each island, and not yet taken in
    history: History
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
    islands = map(Island, populations, *counters)
    parties = map(Candidates, *_split("migrants", Candidates._fields, arrays))
    return Snapshot(
        islands=[next(islands) if founded else None for founded in arrays["founded"]],
        migrants=[next(parties) if awaited else None for awaited in arrays["awaited"]],
        history=History(
            tuple(arrays["history.epochs"].tolist()),
            tuple(arrays["history.records"]),
            int(arrays["history.stride"]),
        ),
        seconds=float(arrays["seconds"]),
        ended=bool(arrays["ended"]),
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
