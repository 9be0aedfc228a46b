"""How often orders that were fitted to a history hold on new dates.

Of m dates, let k − 1 lie below an order. A new date falls below it with probability k / (m + 1),
even if k is 1. A search does worse than that: among many quantities it favours those whose low
dates happen to lie high. So k is raised in step with its standard error.

Series may fail together, or for several dates running. A date of rank r in its series lies at a
probability of Beta(r, m + 1 − r), so windows of ranks give the dependence (the empirical beta
copula). Its blur keeps a search from living off failures that overlapped by chance. Where a
permutation test finds no dependence, the product rule stands in for it.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from scsim.arrays import Cells, Floats, Ints, dot
from scsim.uncertainty.laws import RISK_SLACK, Past, Steps

_STANDARD_ERRORS = (
    1.5  # enough even for uniform capacities at equal costs, where luck alone decides
)
_TAIL_DATES = 10  # whose spacings say how fast risk falls below the smallest value
_SHUFFLES = 99
_SAME = 1e-8  # relative: an order this close to a past value rests on it


@dataclass(frozen=True, eq=False, kw_only=True)
class Fitted(Steps):
    """The law of a series for an order that a search chose, from `floor` up.

    An order below every past value was not set by the history, and takes only part of the risk of
    the smallest: that of an exponential tail.
    """

    floor: float
    least_risk: float  # of the smallest past value
    tail: float

    def limit(self, risk: ArrayLike) -> Floats:
        share = np.clip(np.add(risk, RISK_SLACK) / self.least_risk, 0, 1)
        below = self.values[0] * (1 - 2 * _SAME) + self.tail * np.log(share)
        return np.maximum(np.where(share < 1, below, super().limit(risk)), self.floor)

    def risk(self, quantity: ArrayLike) -> Floats:
        gap = np.maximum(self.values[0] * (1 - _SAME) - np.asarray(quantity), 0.0)
        share = np.exp(-gap / self.tail) if self.tail else gap == 0
        least = np.where(np.greater(quantity, 0), self.least_risk * share, 0.0)
        return np.maximum(super().risk(quantity), least)

    @property
    def smallest(self) -> float:
        return self.floor


def fitted(law: Past, rivals: int, floor: float) -> Fitted:
    """For one of so many `rivals` among which a search shares out the risk."""
    places = len(law.by_date) + 1
    error = np.sqrt((law.cumulative - 1 / places) * (1 - law.cumulative) / places)
    risks = law.cumulative + _STANDARD_ERRORS * (1 - 1 / rivals) * error
    spacings = np.diff(np.sort(law.by_date)[: _TAIL_DATES + 1])
    return Fitted(
        law.values,
        np.minimum(np.maximum.accumulate(risks), 1.0),
        law.mean,
        floor=law.smallest if floor >= law.smallest * (1 - _SAME) else floor,
        least_risk=1 / places,
        tail=dot(spacings, np.arange(1, len(spacings) + 1)) / max(len(spacings), 1),
    )


class RankWindows:
    """The ranks of the `Past` laws among these, in windows that wrap around so that each period
    sees every date."""

    def __init__(self, laws: Cells, period: Ints) -> None:
        self.rows = np.flatnonzero([isinstance(law, Past) for law in laws])
        self.dates = len(laws[self.rows[0]].by_date) if len(self.rows) else 0
        series: dict[bytes, int] = {}
        # Quantities that follow one series in one period share their luck.
        self._groups: dict[tuple[int, int], list[int]] = {}
        for row in self.rows.tolist():
            ranks = np.argsort(np.argsort(laws[row].by_date, kind="stable")) + 1
            number = series.setdefault(ranks.tobytes(), len(series))
            self._groups.setdefault((number, period[row]), []).append(row)
        self._ranks = np.array([np.frombuffer(ranks, np.int64) for ranks in series])
        self.groups = list(self._groups.values())
        self.dependent = len(self._groups) > 1 and self._stand_out()

    def holding(self, risks: Floats) -> Floats:
        """The probability that all of them hold, from risks over (law, plan)."""
        holds = np.ones((risks.shape[1], self.dates if self.dependent else 1))
        for ranks, rows in zip(self._windows(self._ranks), self.groups, strict=True):
            risk, which = np.unique(risks[rows].max(axis=0), return_inverse=True)
            risk = risk[:, None]
            holds *= (special.bdtr(ranks - 1, self.dates, risk) if self.dependent else 1 - risk)[
                which
            ]
        return np.asarray(holds.mean(axis=1))

    def draws(self, count: int, random: np.random.Generator) -> Iterator[tuple[int, Floats]]:
        """For each row, the risk above which an order fails in each of so many scenarios."""
        for ranks, rows in zip(self._windows(self._ranks), self.groups, strict=True):
            drawn = np.resize(ranks, count)
            places = (
                random.beta(drawn, self.dates + 1 - drawn)
                if self.dependent
                else random.random(count)
            )
            yield from ((row, places) for row in rows)

    def _windows(self, ranks: Ints) -> Iterator[Ints]:
        return (np.roll(ranks[series], -period) for series, period in self._groups)

    def _stand_out(self) -> bool:
        """Whether low ranks crowd into windows more than in any shuffle of the dates, or less."""
        series, period = np.array(list(self._groups)).T[..., None]
        date = (period + np.arange(self.dates)) % self.dates
        scores, random = np.log(self._ranks), np.random.default_rng(0)
        crowding = scores[series, date].sum(axis=0).var()
        by_chance = [
            random.permuted(scores, axis=1)[series, date].sum(axis=0).var()
            for _ in range(_SHUFFLES)
        ]
        return not min(by_chance) <= crowding <= max(by_chance)
