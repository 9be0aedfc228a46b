"""The planning scenarios in batches, of which only so many are kept in memory."""

import math
from collections.abc import Iterator

import numpy as np

from scsim.arrays import Floats
from scsim.model.scenarios import Sampler

_KEPT_VALUES = 50_000_000


class Batches:
    """The first `count` scenarios of a stream. All batches but the last have one size."""

    def __init__(self, sampler: Sampler, count: int, size: int) -> None:
        """`size` is about what is wanted."""
        self.sampler, self.count = sampler, count
        self.size = 16 * math.ceil(count / max(round(count / size), 1) / 16)
        self._kept: dict[int, Floats] = {}

    def __len__(self) -> int:
        return math.ceil(self.count / self.size)

    def __getitem__(self, number: int) -> Floats:
        if (drawn := self._kept.get(number)) is None:
            stop = min((number + 1) * self.size, self.count)
            drawn = self.sampler.draw(number * self.size, stop)
            if number == 0 or stop * self.sampler.quantities <= _KEPT_VALUES:
                self._kept[number] = drawn
        return drawn

    def __iter__(self) -> Iterator[Floats]:
        return (self[number] for number in range(len(self)))

    def quantiles(self, levels: Floats) -> list[Floats]:
        """As `Scorer.quantiles`, from the first batch."""
        capacity, extra, demand = self.sampler.parts(self[0])
        expanded = capacity.copy()
        expanded[self.sampler.network.expandable] += extra
        ranks = np.rint(levels * (demand.shape[2] - 1)).astype(int)
        return [np.sort(values)[..., ranks] for values in (capacity, expanded, demand)]
