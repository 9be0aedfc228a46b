"""The probability law of one quantity.

The limit of v at level θ is the largest q with P(v ≥ q) ≥ θ. Laws speak of the risk 1 − θ, which
keeps small probabilities exact: `limit(risk)` is the largest q with P(v < q) ≤ risk.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import scipy  # scipy.stats loads on first use, which spares `show` and `report` a second
from numpy.typing import ArrayLike

from scsim.arrays import Floats
from scsim.uncertainty.distributions import Distribution
from scsim.uncertainty.history import History

# 1 − 0.9 is below 0.1 in floating point, yet a 10% outage must fit within level 0.9.
RISK_SLACK = 1e-12
# Above this mean a Poisson law is a rounded Pearson III with the same three moments. The two
# differ by less than 1e-7 in probability, and a table of its values would be too long.
LARGEST_TABULATED_POISSON = 1e6


@dataclass(frozen=True, eq=False)
class Steps:
    """A law on finitely many rising values."""

    values: Floats
    cumulative: Floats  # P(v ≤ value), ending at 1
    mean: float
    bounded: bool = True

    def limit(self, risk: ArrayLike) -> Floats:
        index = np.searchsorted(self.cumulative, np.add(risk, RISK_SLACK), side="right")
        return np.asarray(self.values[np.minimum(index, len(self.values) - 1)])

    def risk(self, quantity: ArrayLike) -> Floats:
        below = np.searchsorted(self.values, np.asarray(quantity), side="left")
        return np.asarray(np.append(0.0, self.cumulative)[below])

    @property
    def smallest(self) -> float:
        return float(self.values[0]) if self.bounded else 0.0

    @property
    def largest(self) -> float:
        return float(self.values[-1]) if self.bounded else math.inf


@dataclass(frozen=True, eq=False, kw_only=True)
class Past(Steps):
    """The law of a series on a new date, from its m past ones.

    A new date is as likely to take any of the m + 1 places among them. Each place counts as the
    value below it, and the lowest as the smallest. So the limit is the k-th smallest value, with
    k = ⌊risk × (m + 1)⌋, or the smallest if that is 0.
    """

    by_date: Floats


@dataclass(frozen=True)
class Curve:
    """`location + spread × w`, for w from a continuous family of SciPy's; 0 if that is negative.

    With a `grain`, the value is rounded to a multiple of it.
    """

    family: str
    shape: tuple[float, ...]
    location: float
    spread: float
    grain: float = 0.0

    @property
    def standard(self) -> Any:
        return getattr(scipy.stats, self.family)

    def standard_quantile(self, probability: ArrayLike) -> Floats:
        if self.family == "norm":  # scipy.stats takes a hundred times as long to say the same
            return np.asarray(scipy.special.ndtri(probability))
        if self.family == "uniform":
            return np.asarray(probability, float)
        if self.family == "beta":  # its `ppf` warns in the far tails, and is less exact there
            return np.asarray(scipy.special.betaincinv(*self.shape, probability))
        return np.asarray(self.standard.ppf(probability, *self.shape))

    def limit(self, risk: ArrayLike) -> Floats:
        value = self.location + self.spread * self.standard_quantile(risk)
        if self.grain:
            value = self.grain * np.floor(value / self.grain + 0.5)
        return np.asarray(np.maximum(value, 0.0))

    def risk(self, quantity: ArrayLike) -> Floats:
        edge = quantity = np.asarray(quantity, dtype=float)
        if self.grain:
            edge = self.grain * (np.ceil(quantity / self.grain) - 0.5)
        below = self.standard.cdf((edge - self.location) / self.spread, *self.shape)
        return np.where(quantity > 0, below, 0.0)

    @cached_property
    def mean(self) -> float:
        """Before rounding."""
        zero = -self.location / self.spread
        if self.family == "norm":
            density = math.exp(-zero * zero / 2) / math.sqrt(2 * math.pi)
            above = self.location * scipy.special.ndtr(-zero) + self.spread * density
            return float(above if zero > -8.22 else self.location)
        if zero <= 0 <= self.standard.a or self.standard.cdf(zero, *self.shape) < 1e-16:
            return float(self.location + self.spread * _standard_mean(self.family, self.shape))
        return float(self.spread * self.standard.expect(lambda w: w - zero, self.shape, lb=zero))

    @property
    def smallest(self) -> float:
        return float(self.limit(0.0))

    @property
    def largest(self) -> float:
        return float(self.limit(1.0))


@lru_cache(maxsize=4096)
def _standard_mean(family: str, shape: tuple[float, ...]) -> float:
    return float(getattr(scipy.stats, family).mean(*shape))


Law = Steps | Curve


def law_of(cell: Distribution, history: History | None = None, whole_units: bool = False) -> Law:
    """The law of a cell. That of a history series is over its planning dates."""
    if cell.family != "history":
        return _parametric_law(cell, bool(whole_units))
    assert history is not None
    return law_of_dates(
        cell.scale * history.planning[history.series.index(cell.series)], whole_units
    )


def law_of_dates(values: Floats, whole_units: bool = False) -> Past:
    possible = np.maximum(values, 0.0)
    by_date = np.floor(possible + 0.5) if whole_units else possible
    distinct, counts = np.unique(by_date, return_counts=True)
    cumulative = (np.cumsum(counts) + 1) / (len(values) + 1)
    return Past(distinct, cumulative, float(possible.mean()), by_date=by_date)


@lru_cache(maxsize=4096)
def _parametric_law(cell: Distribution, whole_units: bool) -> Law:
    def curve(family: str, shape: tuple[float, ...], location: float, spread: float) -> Law:
        if spread * cell.scale == 0:
            return _steps([location * cell.scale], [1.0], whole_units)
        return Curve(family, shape, location * cell.scale, spread * cell.scale, float(whole_units))

    match cell.family, cell.parameters:
        case "uniform", (low, high):
            return curve("uniform", (), low, high - low)
        case "triangular", (low, mode, high):
            return curve("triang", ((mode - low) / ((high - low) or 1.0),), low, high - low)
        case "beta", (a, b, low, high):
            return curve("beta", (a, b), low, high - low)
        case "normal", (mean, sd):
            return curve("norm", (), mean, sd)
        case "lognormal", (mean, sd) if sd > 1e-12 * mean:
            variance = math.log1p((sd / mean) ** 2)
            return curve("lognorm", (math.sqrt(variance),), 0.0, mean * math.exp(-variance / 2))
        case "unlimited", _:
            return _steps([math.inf if cell.scale else 0.0], [1.0], whole_units)
        case "discrete", each:
            return _steps(np.multiply(each, cell.scale), np.ones(len(each)), whole_units)
        case "outage", (chance, usual, reduced, *_):
            values = [reduced * cell.scale, usual * cell.scale]
            return _steps(values, [chance, 1 - chance], whole_units)
        case "poisson", (mean,) if mean * cell.scale > 0:
            return _poisson(mean, cell.scale, whole_units)
        case _:  # a number, or a family without any spread
            return _steps([cell.parameters[0] * cell.scale], [1.0], whole_units)


def _poisson(mean: float, scale: float, whole_units: bool) -> Law:
    sd = math.sqrt(mean)
    if mean > LARGEST_TABULATED_POISSON:
        grain = 1.0 if whole_units and scale % 1 else scale
        return Curve("pearson3", (1 / sd,), mean * scale, sd * scale, grain)
    counts = np.arange(max(0, int(mean - 9 * sd)), int(mean + 9 * sd) + 30)
    table = _steps(counts * scale, scipy.stats.poisson.pmf(counts, mean), whole_units)
    return Steps(table.values, table.cumulative, mean * scale, bounded=False)


def _steps(values: ArrayLike, weights: ArrayLike, whole_units: bool) -> Steps:
    weights = np.asarray(weights, dtype=float)
    possible = np.maximum(np.asarray(values, dtype=float), 0.0)[weights > 0]
    weights = weights[weights > 0]
    mean = float(np.average(possible, weights=weights))
    distinct, which = np.unique(
        np.floor(possible + 0.5) if whole_units else possible, return_inverse=True
    )
    cumulative = np.cumsum(np.bincount(which, weights))
    return Steps(distinct, cumulative / cumulative[-1], mean)
