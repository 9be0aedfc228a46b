"""Streams of scenarios.

A quantity's draws depend only on the seed, the stream, its identity and the period. Quantities with
one cause share their random numbers.
"""

import copy
import hashlib
import json
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, Self

import numpy as np

from scsim.arrays import Flags, Floats, Ints, aligned
from scsim.uncertainty import draws
from scsim.uncertainty.distributions import Distributions
from scsim.uncertainty.history import History
from scsim.uncertainty.inverses import inverses_of, tabulated
from scsim.uncertainty.marginals import Marginals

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
    cells: Distributions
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
        return np.asarray(self._past[self._quantities.history.rows[series]])

    def _empty(self, count: int) -> Floats:
        return aligned(*self._quantities.cells.shape, count)

    def _fill(self, start: int, out: Floats) -> Floats:
        draws.draw(self._sources, self._world, start, out)
        return out

    @property
    def _past(self) -> Floats:
        history = self._quantities.history
        if history is None:
            return np.empty((0, 0))
        return history.planning if self.plans else history.validation

    @property
    def plans(self) -> bool:
        return self._purpose in ("planning", "calibration")

    @property
    def _level_doubt(self) -> float:
        """About the mean of m dates, the sum of h of them has the variance hσ²(1 − h/m), and that
        of h new ones hσ²(1 + h/m). A level with the variance 2σ²/m makes up for it, for every h."""
        history = self._quantities.history
        doubts = self._quantities.doubts_level and self.plans and history and history.wraps
        return math.sqrt(2 / max(self.dates, 2)) if doubts else 0.0

    def _keys(self, identities: Iterable[Sequence[str]], last: Sequence[object]) -> draws.Unsigned:
        """Over both: a hash of the JSON list of the seed, the purpose, an identity and a label."""
        purpose = "validation" if self._purpose == "observed" else self._purpose
        endings, keys = [f", {json.dumps(str(label))}]".encode() for label in last], bytearray()
        for identity in identities:
            opening = json.dumps([self._seed, purpose, *identity])[:-1]
            shared = hashlib.blake2b(opening.encode(), digest_size=8)
            for ending in endings:
                (whole := shared.copy()).update(ending)
                keys += whole.digest()
        return np.frombuffer(keys, "<u8").astype(np.uint64).reshape(-1, len(last))

    @cached_property
    def _world(self) -> draws.World:
        quantities = self._quantities
        return draws.World(
            shock_key=self._keys([["shock"]], quantities.periods)[0],
            common=quantities.common,
            persistence=quantities.persistence,
            normal_table=tabulated("norm", ()),
            window_key=self._keys([[]], ["window", "level"])[0],
            windows=self.windows,
            replay=self.replays,
            dates=self.dates,
            level_doubt=self._level_doubt,
        )

    @cached_property
    def _sources(self) -> draws.Sources:
        quantities, causes = self._quantities, self._quantities.causes
        inverses = inverses_of(
            Marginals(quantities.cells, None, quantities.whole_units), self.past_of
        )
        certain = ((inverses.method == draws.LINEAR) & (inverses.spread == 0)).all(axis=1)
        identities = (
            ("cause", causes[series]) if causes[series] else quantities.identities[series]
            for series in np.flatnonzero(~certain).tolist()
        )
        key = np.zeros(quantities.cells.shape, np.uint64)
        key[~certain] = self._keys(identities, quantities.periods)
        mirrored = quantities.worse_when_high & np.array(list(map(bool, causes)), bool)
        return draws.Sources(key, inverses, quantities.worse_when_high.copy(), mirrored, certain)
