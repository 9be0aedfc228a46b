"""Streams of scenarios.

A quantity's draws depend only on the seed, the stream, its identity and the period. Quantities with
one cause share their random numbers.
"""

import copy
import hashlib
import json
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Literal, Self

import numpy as np

from scsim.arrays import Cells, Flags, Floats, Ints
from scsim.uncertainty import draws
from scsim.uncertainty.distributions import Distribution
from scsim.uncertainty.history import History
from scsim.uncertainty.laws import Curve, Steps, law_of

# `observed` takes each window of the history once, in order, and otherwise draws as `validation`.
# The first two resample the planning dates.
Purpose = Literal["planning", "calibration", "validation", "observed"]

_VALUES_PER_BLOCK = 2**17  # a block stays in the processor's cache


@dataclass(frozen=True, eq=False)
class Quantities:
    """Series of uncertain quantities. Arrays run over series, and then over periods."""

    periods: Sequence[object]
    identities: Sequence[tuple[str, ...]]
    causes: Sequence[str]  # "" without one
    worse_when_high: Flags
    cells: Cells
    whole_units: Flags
    history: History | None
    common: float  # the copula's share of one shock for all
    persistence: float
    doubts_level: bool = False  # whether planning allows for the error in a history's level


class Stream:
    """Draws any range of scenarios, over (series, period, scenario)."""

    def __init__(self, quantities: Quantities, seed: int, purpose: Purpose) -> None:
        self._quantities, self._seed, self._purpose = quantities, seed, purpose

    def only(self, series: Ints) -> "Stream":
        """The same draws, of these series alone."""
        whole = self._quantities
        part = replace(
            whole,
            identities=[whole.identities[row] for row in series],
            causes=[whole.causes[row] for row in series],
            worse_when_high=whole.worse_when_high[series],
            cells=whole.cells[series],
            whole_units=whole.whole_units[series],
        )
        return Stream(part, self._seed, self._purpose)

    def in_order(self) -> Self:
        """A validation stream whose scenario s is window s of the history."""
        stream = copy.copy(self)
        stream._purpose = "observed"
        vars(stream).pop("_world", None)
        return stream

    def draw(self, start: int, stop: int) -> Floats:
        return self._fill(start, self._empty(stop - start))

    def blocks(self, start: int, stop: int) -> Iterator[tuple[int, Floats]]:
        """The range in small blocks, each with its first scenario's number and each written
        over by the next."""
        size = self.block_size
        block = self._empty(min(size, stop - start))
        for first in range(start, stop, size):
            if stop - first < block.shape[2]:
                block = self._empty(stop - first)
            yield first, self._fill(first, block)

    @property
    def block_size(self) -> int:
        fitting = _VALUES_PER_BLOCK // self.quantities // 64 * 64
        # At 64, the rows of a large block would all compete for the same lines of the cache.
        return max(fitting, 256 if self.quantities < 2048 else 48)

    @property
    def quantities(self) -> int:
        """How many values a scenario holds."""
        return int(self._quantities.cells.size)

    @property
    def dates(self) -> int:
        """How many dates of history this stream resamples."""
        return int(self._past.shape[1])

    @property
    def windows(self) -> int:
        history, periods = self._quantities.history, len(self._quantities.periods)
        return self.dates if history and history.wraps else max(0, self.dates - periods + 1)

    @property
    def replays(self) -> bool:
        return self._purpose == "observed"

    def past_of(self, series: str) -> Floats:
        """The values of the history that this stream resamples."""
        assert self._quantities.history is not None
        return np.asarray(self._past[self._quantities.history.series.index(series)])

    def _empty(self, count: int) -> Floats:
        return np.empty((*self._quantities.cells.shape, count))

    def _fill(self, start: int, out: Floats) -> Floats:
        draws.draw(self._sources, self._world, start, out)
        return out

    @property
    def _past(self) -> Floats:
        history = self._quantities.history
        if history is None:
            return np.empty((0, 0))
        return history.planning if self._plans else history.validation

    @property
    def _plans(self) -> bool:
        return self._purpose in ("planning", "calibration")

    @property
    def _level_doubt(self) -> float:
        """About the mean of m dates, the sum of h of them has the variance hσ²(1 − h/m), and that
        of h new ones hσ²(1 + h/m). A level with the variance 2σ²/m makes up for it, for every h."""
        history = self._quantities.history
        doubts = self._quantities.doubts_level and self._plans and history and history.wraps
        return math.sqrt(2 / max(self.dates, 2)) if doubts else 0.0

    def _key(self, *identity: object) -> int:
        purpose = "validation" if self._purpose == "observed" else self._purpose
        text = json.dumps([self._seed, purpose, *map(str, identity)])
        return int.from_bytes(hashlib.blake2b(text.encode(), digest_size=8).digest(), "little")

    @cached_property
    def _world(self) -> draws.World:
        quantities = self._quantities
        return draws.World(
            shock_key=np.array([self._key("shock", n) for n in quantities.periods], np.uint64),
            common=quantities.common,
            persistence=quantities.persistence,
            normal_table=_tabulate("norm", ()),
            window_key=np.array([self._key("window"), self._key("level")], np.uint64),
            windows=self.windows,
            replay=self.replays,
            dates=self.dates,
            level_doubt=self._level_doubt,
        )

    @cached_property
    def _sources(self) -> draws.Sources:
        quantities, tables = self._quantities, _Tables()
        cells, source = quantities.cells, lru_cache(maxsize=None)(self._source)
        rows = [
            source(cell, whole, goes_on(cell, before), tables)
            for series, flags in zip(cells.tolist(), quantities.whole_units.tolist(), strict=True)
            for cell, whole, before in zip(series, flags, [None, *series], strict=False)
        ]
        method, location, spread, grain, start, size = np.array(rows).T.reshape(6, *cells.shape)
        certain = ((method == draws.LINEAR) & (spread == 0)).all(axis=1)
        key = np.zeros(cells.shape, np.uint64)
        for series in np.flatnonzero(~certain).tolist():
            cause = quantities.causes[series]
            identity = ("cause", cause) if cause else quantities.identities[series]
            key[series] = [self._key(*identity, period) for period in quantities.periods]
        start, size = start.astype(np.int64, order="C"), size.astype(np.int64, order="C")
        joined = np.concatenate(tables.parts)
        starts, first = np.unique(start[size > 0], return_index=True)
        guides = np.zeros(len(joined), np.uint32)
        draws.fill_guides(joined, starts, size[size > 0][first], guides)
        return draws.Sources(
            key=key,
            method=method.astype(np.int64, order="C"),
            location=location.copy(),
            spread=spread.copy(),
            grain=grain.copy(),
            table_start=start,
            table_size=size,
            tables=joined,
            guides=guides,
            rises_with_shock=quantities.worse_when_high.copy(),
            mirrored=quantities.worse_when_high & np.array(list(map(bool, quantities.causes))),
            certain=certain,
        )

    def _source(
        self, cell: Distribution, whole: bool, chained: bool, tables: "_Tables"
    ) -> tuple[float, ...]:
        """Method, location, spread, grain, and the start and size of the table."""
        if cell.family == "history":
            past = self.past_of(cell.series)
            table = np.append([past.mean(), past.min(), past.max()], past)
            return draws.HISTORY, 0, cell.scale, whole, tables.add(cell.series, table), 0
        law = law_of(cell, whole_units=whole)
        if isinstance(law, Steps):
            if len(law.values) == 1:
                return draws.LINEAR, law.values[0], 0, 0, 0, 0
            if cell.lasts:
                chance, *_, length = cell.parameters
                steps = chance / (1 - chance) / length, 1 - 1 / length
                chances = steps if chained else (chance, chance)
                start = tables.add(chances, np.array(chances))
                return draws.CHAIN, law.values[0], np.ptp(law.values), 0, start, 0
            start = tables.add(law, np.concatenate([law.cumulative[:-1], [math.inf], law.values]))
            return draws.STEPS, 0, 1, 0, start, len(law.values)
        if law.family == "uniform":
            return draws.LINEAR, law.location, law.spread, law.grain, 0, 0
        start = tables.add((law.family, law.shape), _tabulate(law.family, law.shape))
        return draws.TABULATED, law.location, law.spread, law.grain, start, 0


def goes_on(cell: Distribution, before: Distribution | None) -> bool:
    """Whether a lasting outage continues the last period's chain. With another chance it starts
    afresh, so that every period has the chance that is written for it."""
    if not (cell.lasts and before is not None and before.lasts):
        return False
    chance, usual, reduced, _ = before.parameters
    return chance == cell.parameters[0] and before.scale * (usual - reduced) > 0


class _Tables:
    """Tables laid end to end, each once."""

    def __init__(self) -> None:
        self.parts = [np.empty(0)]
        self._starts: dict[object, int] = {}
        self._length = 0

    def add(self, identity: object, table: Floats) -> int:
        if identity not in self._starts:
            self._starts[identity] = self._length
            self.parts.append(table)
            self._length += len(table)
        return self._starts[identity]


@lru_cache(maxsize=256)
def _tabulate(family: str, shape: tuple[float, ...]) -> Floats:
    tails = np.concatenate([draws.TABLE_TAILS, 1 - draws.TABLE_TAILS])
    return Curve(family, shape, 0.0, 1.0).standard_quantile(tails)
