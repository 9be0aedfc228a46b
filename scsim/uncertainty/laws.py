"""The probability law of one quantity.

The limit of v at level θ is the largest q with P(v ≥ q) ≥ θ. Laws speak of the risk 1 − θ, which
keeps small probabilities exact: `limit(risk)` is the largest q with P(v < q) ≤ risk.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy  # scipy.stats loads on first use, which spares `show` and `report` a second
from numpy.typing import ArrayLike

from scsim.arrays import Floats

# 1 − 0.9 is below 0.1 in floating point, yet a 10% outage must fit within level 0.9.
RISK_SLACK = 1e-12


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

    With a `grain`, the value is rounded to a multiple of it. With arrays for parameters it is many
    laws at once, which have `means`, and a `limit` at one risk.
    """

    family: str
    shape: tuple[Any, ...]
    location: Any
    spread: Any
    grain: float = 0.0

    @property
    def standard(self) -> Any:
        return getattr(scipy.stats, self.family)

    def standard_quantile(self, probability: ArrayLike) -> Floats:
        if self.family == "norm":  # scipy.stats takes a hundred times as long to say the same
            return np.asarray(scipy.special.ndtri(probability))
        if self.family == "lognorm":
            return np.asarray(np.exp(self.shape[0] * scipy.special.ndtri(probability)))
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
        return float(self.means[0])

    @property
    def means(self) -> Floats:
        """Before rounding."""
        location, spread, *shape = np.atleast_1d(self.location, self.spread, *self.shape)
        with np.errstate(over="ignore"):
            zero = -location / spread
        if self.family == "norm":
            # The last bit of NumPy's `exp` depends on the processor.
            density = np.array([math.exp(-z * z / 2) for z in zero.tolist()]) / math.sqrt(math.tau)
            above = location * scipy.special.ndtr(-zero) + spread * density
            return np.asarray(np.where(zero > -8.22, above, location))
        means = location + spread * (self.standard.mean(*shape) if shape else 0.5)  # 0.5: uniform
        for n in np.flatnonzero(zero > self.standard.a):
            own, low = tuple(column[n] for column in shape), zero[n]
            if self.standard.cdf(low, *own) >= 1e-16:
                means[n] = spread[n] * self.standard.expect(lambda w, z=low: w - z, own, lb=low)
        return np.asarray(means)

    def laws(self) -> list["Curve"]:
        rows = np.column_stack([self.location, self.spread, *self.shape]).tolist()
        return [Curve(self.family, tuple(shape), a, b, self.grain) for a, b, *shape in rows]

    @property
    def smallest(self) -> float:
        return float(self.limit(0.0))

    @property
    def largest(self) -> float:
        return float(self.limit(1.0))


Law = Steps | Curve
