"""Streams of scenarios.

A quantity's draws depend only on the seed, the stream, and its section, column, name and period.
"""

import hashlib
import json
from collections.abc import Iterator
from functools import cached_property, lru_cache
from typing import Literal, NamedTuple

import numpy as np

from scsim.arrays import Floats
from scsim.model.settings import Settings
from scsim.model.tiers import Tiers
from scsim.uncertainty import draws
from scsim.uncertainty.distributions import Distribution
from scsim.uncertainty.laws import Curve, Steps, law_of

# `observed` takes each window of the history once, in order, and otherwise draws as `validation`.
Stream = Literal["planning", "calibration", "validation", "observed"]

_VALUES_PER_BLOCK = 2**17  # a block stays in the processor's cache


class Scenarios(NamedTuple):
    """Drawn values, each over (site, period, scenario)."""

    supplier_capacity: Floats
    plant_capacity: Floats
    extra_capacity: Floats
    demand: Floats


class Sampler:
    """Draws any range of one stream."""

    def __init__(self, network: Tiers, settings: Settings, stream: Stream) -> None:
        self.network, self._settings, self._stream = network, settings, stream
        self._ends = np.cumsum([len(cells) for cells in network.uncertain]).tolist()

    def draw(self, start: int, stop: int) -> Scenarios:
        return self._fill(start, self._empty(stop - start))

    def blocks(self, start: int, stop: int) -> Iterator[tuple[int, Scenarios]]:
        """The range in small blocks, each with its first scenario's number and each written
        over by the next."""
        size = max(256, _VALUES_PER_BLOCK // self.quantities // 64 * 64)
        block = self._empty(size)
        for first in range(start, stop, size):
            if stop - first < size:
                block = self._empty(stop - first)
            yield first, self._fill(first, block)

    @property
    def quantities(self) -> int:
        """How many values a scenario holds."""
        return int(self._ends[-1]) * len(self.network.periods)

    @property
    def dates(self) -> int:
        """How many dates of history this stream resamples."""
        return int(self._past.shape[1])

    @property
    def windows(self) -> int:
        return max(0, self.dates - len(self.network.periods) + 1)

    def _empty(self, count: int) -> Floats:
        return np.empty((self._ends[-1], len(self.network.periods), count))

    def _fill(self, start: int, out: Floats) -> Scenarios:
        draws.draw(self._recipes, self._world, start, out)
        first, second, third, _ = self._ends
        return Scenarios(out[:first], out[first:second], out[second:third], out[third:])

    @property
    def _past(self) -> Floats:
        history = self.network.history
        if history is None:
            return np.empty((0, 0))
        return (
            history.planning if self._stream in ("planning", "calibration") else history.validation
        )

    def _key(self, *identity: object) -> int:
        stream = "validation" if self._stream == "observed" else self._stream
        text = json.dumps([self._settings.seed, stream, *map(str, identity)])
        return int.from_bytes(hashlib.blake2b(text.encode(), digest_size=8).digest(), "little")

    @cached_property
    def _world(self) -> draws.World:
        return draws.World(
            shock_key=np.array([self._key("shock", n) for n in self.network.periods], np.uint64),
            common=self._settings.correlation.common,
            persistence=self._settings.correlation.persistence,
            normal_table=_tabulate("norm", ()),
            window_key=np.array([self._key("window")], np.uint64),
            windows=self.windows,
            replay=self._stream == "observed",
        )

    @cached_property
    def _recipes(self) -> draws.Recipes:
        network = self.network
        suppliers, plants, retailers = network.suppliers, network.plants, network.retailers
        series = [
            ("emergency_suppliers" if emergency else "suppliers", "capacity", name)
            for name, emergency in zip(suppliers.names, suppliers.emergency, strict=True)
        ]
        series += [("plants", "capacity", name) for name in plants.names]
        series += [("plants", "extra_capacity", name) for name in plants.names]
        series += [("retailers", "demand", name) for name in retailers.names]
        cells = np.concatenate(network.uncertain)
        is_demand = np.arange(len(series)) >= self._ends[2]
        whole_units = np.zeros(cells.shape, bool)
        whole_units[is_demand] = retailers.whole_units

        tables = _Tables()
        rows = [
            self._recipe(cell, whole, tables)
            for cell, whole in zip(cells.flat, whole_units.flat, strict=True)
        ]
        method, location, spread, grain, start, size = np.array(rows).T.reshape(6, *cells.shape)
        return draws.Recipes(
            key=np.array([[self._key(*s, n) for n in network.periods] for s in series], np.uint64),
            method=method.astype(np.int64),
            location=location.copy(),
            spread=spread.copy(),
            grain=grain.copy(),
            table_start=start.astype(np.int64),
            table_size=size.astype(np.int64),
            tables=np.concatenate(tables.parts),
            rises_with_shock=is_demand,
        )

    def _recipe(self, cell: Distribution, whole: bool, tables: "_Tables") -> tuple[float, ...]:
        """Method, location, spread, grain, and the start and size of the table."""
        if cell.family == "history":
            assert self.network.history is not None
            past = self._past[self.network.history.series.index(cell.series)]
            return draws.HISTORY, 0, cell.scale, whole, tables.add(cell.series, past), len(past)
        law = law_of(cell, whole_units=whole)
        if isinstance(law, Steps):
            if len(law.values) == 1:
                return draws.LINEAR, law.values[0], 0, 0, 0, 0
            start = tables.add(law, np.concatenate([law.cumulative, law.values]))
            return draws.STEPS, 0, 1, 0, start, len(law.values)
        if law.family == "uniform":
            return draws.LINEAR, law.location, law.spread, law.grain, 0, 0
        start = tables.add((law.family, law.shape), _tabulate(law.family, law.shape))
        return draws.TABULATED, law.location, law.spread, law.grain, start, 0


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
