"""Past values, which scenarios resample."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from scsim.arrays import Floats


@dataclass(frozen=True, eq=False)
class History:
    """Past values of some series, on dates in rising order, with no value missing.

    The first `planning_dates` are for planning and the rest for validation. If there is no rest,
    validation reuses the planning dates. Each part holds at least one date for every period.
    """

    series: tuple[str, ...]
    dates: NDArray[np.datetime64]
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
