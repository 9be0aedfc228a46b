"""Past values, which scenarios resample."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from scsim.arrays import Floats, Ints

# With fewer, even steady demand falls short of a fill of 95% on new dates.
FEWEST_DATES_FOR_FILL = 19

_RECENT = (4, 8, 13)  # numbers of latest dates, of which each may show a new level
_FAR, _STANDARD_ERRORS = 1.3, 3.0


@dataclass(frozen=True, eq=False)
class History:
    """Past values of some series, on dates in rising order, with no value missing.

    The first `planning_dates` are for planning and the rest for validation. If there is no rest,
    validation reuses the planning dates. Each part holds at least one date for every period.

    A window `wraps` round from a part's last date to its first, so that every date is as likely in
    every period. Observed dates do not, nor do the histories in results of release 0.2.0 or before.
    """

    series: tuple[str, ...]
    dates: NDArray[np.datetime64] | Ints  # or the numbers of numbered periods
    values: Floats  # (series, date)
    planning_dates: int
    wraps: bool = True

    @cached_property
    def rows(self) -> dict[str, int]:
        return {name: row for row, name in enumerate(self.series)}

    @property
    def out_of_sample(self) -> bool:
        return self.planning_dates < len(self.dates)

    @property
    def planning(self) -> Floats:
        return self.values[:, : self.planning_dates]

    @property
    def validation(self) -> Floats:
        return self.values[:, self.planning_dates :] if self.out_of_sample else self.values

    def moved(self) -> dict[str, tuple[int, float, float]]:
        """The series whose latest dates are far from the planning dates' mean, and by more than
        chance: how many dates, their mean, and that mean."""
        usual, dates = self.planning.mean(axis=1), len(self.dates)
        found, clearest = {}, _STANDARD_ERRORS * self.planning.std(axis=1)
        for count in (count for count in _RECENT if 2 * count <= dates):
            recent = self.values[:, -count:].mean(axis=1)
            # Against the mean of as many dates picked at random.
            gap = abs(recent - self.values.mean(axis=1)) / math.sqrt(1 / count - 1 / dates)
            if self.out_of_sample:
                gap = abs(recent - usual) / math.sqrt(1 / count + 1 / self.planning_dates)
            far = np.maximum(recent, usual) > _FAR * np.minimum(recent, usual)
            for row in np.flatnonzero(far & (gap > clearest)).tolist():
                found[row], clearest[row] = (count, float(recent[row]), float(usual[row])), gap[row]
        return {self.series[row]: found[row] for row in sorted(found)}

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
