"""What the plan in hand loses: the same scenarios, played with an outage and without."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from scsim.arrays import Floats, Ints
from scsim.model.network import Network
from scsim.model.scenarios import Sampler
from scsim.model.settings import Settings
from scsim.validation.counts import Tally
from scsim.validation.outages.choosing import Outage

_MOST_VALUES_KEPT = 40_000_000
_WITHIN = 0.01  # one point of fill


class Disrupted(Sampler):
    """The validation scenarios, with the capacities of `outage` at 0. Draws are kept for reuse."""

    outage: Outage | None = None

    def __init__(self, network: Network, settings: Settings) -> None:
        super().__init__(network, settings, "validation")
        self._kept: dict[tuple[int, int], Floats] = {}

    def draw(self, start: int, stop: int) -> Floats:
        drawn = self._usual(start, stop).copy()
        drawn[self._down] = 0.0
        return drawn

    def blocks(self, start: int, stop: int) -> Iterator[tuple[int, Floats]]:
        for first in range(start, stop, self.block_size):
            block = self._usual(first, min(first + self.block_size, stop))
            down = self._down
            usual, block[down] = block[down], 0.0
            try:
                yield first, block
            finally:
                block[down] = usual

    @property
    def _down(self) -> tuple[Ints, slice]:
        if self.outage is None:
            return np.zeros(0, int), slice(0)
        rows = self.outage.target.resources
        extra = len(self.network.resources) + np.flatnonzero(np.isin(self.network.expandable, rows))
        return np.concatenate([rows, extra]), self.outage.periods

    def _usual(self, start: int, stop: int) -> Floats:
        if (start, stop) in self._kept:
            return self._kept[start, stop]
        drawn = super().draw(start, stop)
        if drawn.size + sum(kept.size for kept in self._kept.values()) <= _MOST_VALUES_KEPT:
            self._kept[start, stop] = drawn
        return drawn


class Played(NamedTuple):
    profit: Floats  # (scenario,)
    late: Floats  # (scenario,): units not sold when they were demanded
    late_by_period: Floats
    demanded: Floats  # (period,)

    @property
    def fill(self) -> Floats:
        """In each period, the share of demand that is sold at once."""
        late, demanded = self.late_by_period, self.demanded
        return np.asarray(
            1 - np.divide(late, demanded, out=np.zeros(len(late)), where=demanded > 0)
        )


def played_of(tally: Tally) -> Played:
    late, demanded = tally.sums.late.sum(axis=0), tally.sums.demanded.sum(axis=0)
    return Played(tally.profit, tally.late, late, demanded)


def time_to_recover(fill: Floats, usual: Floats, start: int) -> float:
    """Periods from the start until the fill is back for good. NaN if it is not by the end."""
    dips = np.flatnonzero(usual - fill > _WITHIN)
    if not len(dips):
        return 0.0
    return np.nan if dips[-1] == len(fill) - 1 else float(dips[-1] + 1 - start)
