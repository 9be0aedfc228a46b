"""Past values, which scenarios resample."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from scsim.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class History:
    """Past values of some series, on dates in rising order, with no value missing.

    The first `planning_dates` are for planning and the rest for validation. If there is no rest,
    validation reuses the planning dates. Each part holds at least one date for every period.
    """

    series: tuple[str, ...]
    dates: NDArray[np.datetime64] | Ints  # or the numbers of numbered periods
    values: Floats  # (series, date)
    planning_dates: int

    @property
    def out_of_sample(self) -> bool:
        return self.planning_dates < len(self.dates)

    @property
    def planning(self) -> Floats:
        return self.values[:, : self.planning_dates]

    @property
    def validation(self) -> Floats:
        return self.values[:, self.planning_dates :] if self.out_of_sample else self.values

    def too_short_for(self, level: float) -> list[str]:
        """A warning if a new date falls below even the smallest past value too often."""
        dates = self.planning_dates
        if level <= dates / (dates + 1):
            return []
        remedy = "no history is long enough for level 1"
        if level < 1:
            remedy = f"level {level:g} needs about {dates_for(level):,} dates"
        return [
            f"A history of {dates:,} planning date{'s' * (dates != 1)} supports no level above "
            f"{math.floor(1000 * dates / (dates + 1)) / 1000:g}, at which its limits are its "
            f"smallest values; {remedy}. Lower the level, or give more dates or a distribution."
        ]


def dates_for(level: float) -> int:
    """The fewest dates whose smallest value holds on a new date with this probability."""
    return math.ceil(level / (1 - level) * (1 - 1e-9))
