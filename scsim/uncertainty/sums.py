"""The law of an expanded plant's capacity: the sum of two quantities under the copula.

With latent values z and w of correlation ρ,

    P(A + B < q) = E[ Φ((Φ⁻¹(P(B < q − A(z))) − ρ z) / √(1 − ρ²)) ],

which is integrated over cells of z. A is the quantity with steps, if there is one, and cell edges
lie on its steps. Sums of quantities with steps are therefore exact, and others are within 0.0005.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from scsim.arrays import Floats
from scsim.uncertainty.distributions import Distribution
from scsim.uncertainty.history import History
from scsim.uncertainty.laws import RISK_SLACK, Law, Past, Steps
from scsim.uncertainty.marginals import law_of, law_of_dates


@dataclass(frozen=True, eq=False)
class Sum:
    outer: Law  # integrated over
    inner: Law
    correlation: float

    def risk(self, quantity: ArrayLike, cells: int = 8000) -> Floats:
        return self._risk(np.asarray(quantity, dtype=float), *self._cells(cells))

    def limit(self, risk: ArrayLike, cells: int = 8000) -> Floats:
        """By bisection. Takes risks below 1."""
        risk = np.asarray(risk, dtype=float)
        if self.outer.smallest == self.outer.largest:
            return self.outer.smallest + self.inner.limit(risk)
        nodes = self._cells(cells)
        # Whatever the dependence, these bracket the answer (Fréchet's bounds).
        low = self.outer.limit(risk / 2) + self.inner.limit(risk / 2)
        high = self.outer.limit((1 + risk) / 2) + self.inner.limit((1 + risk) / 2)
        high = np.where(risk > 0, high, low)
        for _ in range(50):
            middle = (low + high) / 2
            safe = self._risk(middle, *nodes) <= risk + RISK_SLACK
            low, high = np.where(safe, middle, low), np.where(safe, high, middle)
        # Bisection ends a hair from a round answer; a constraint's slack covers the difference.
        return np.reshape([float(f"{value:.11g}") for value in low.flat], low.shape)

    @property
    def smallest(self) -> float:
        return self.outer.smallest + self.inner.smallest

    @property
    def largest(self) -> float:
        return self.outer.largest + self.inner.largest

    def _cells(self, count: int) -> tuple[Floats, Floats, Floats]:
        """Each cell's probability, latent value, and value of the outer quantity."""
        edges = np.concatenate([[0.0], ndtr(np.linspace(-6, 6, count + 1)), [1.0]])
        if isinstance(self.outer, Steps):
            edges = np.union1d(edges if self.correlation else [0.0], self.outer.cumulative)
        wide = np.diff(edges) > 4 * RISK_SLACK
        middles = ((edges[1:] + edges[:-1]) / 2)[wide]
        return np.diff(edges)[wide], ndtri(middles), self.outer.limit(middles)

    def _risk(self, quantity: Floats, weights: Floats, latent: Floats, values: Floats) -> Floats:
        short = self.inner.risk(quantity[..., None] - values)
        if self.correlation:
            spread = max(math.sqrt(1 - self.correlation**2), 1e-9)
            short = ndtr((ndtri(short) - self.correlation * latent) / spread)
        return np.asarray((short * weights).sum(axis=-1))


def law_of_sum(
    first: Distribution, second: Distribution, correlation: float, history: History | None
) -> Law | Sum:
    if history is None or "history" not in (first.family, second.family):
        return _parametric_sum(first, second, correlation)
    laws = law_of(first, history), law_of(second, history)
    if all(isinstance(law, Past) or law.smallest == law.largest for law in laws):
        terms = [law.by_date if isinstance(law, Past) else law.smallest for law in laws]
        if np.isfinite(total := np.add(terms[0], terms[1])).all():
            return law_of_dates(total)
    return _sum(*laws, 0.0)  # the copula leaves history alone


@lru_cache(maxsize=4096)
def _parametric_sum(first: Distribution, second: Distribution, correlation: float) -> Sum:
    return _sum(law_of(first), law_of(second), correlation)


def _sum(first: Law, second: Law, correlation: float) -> Sum:
    def smoothness(law: Law) -> tuple[bool, float]:
        if isinstance(law, Steps):
            return False, len(law.values)
        return True, float(np.ptp(law.limit([0.1, 0.9])))

    outer, inner = sorted((first, second), key=smoothness)
    return Sum(outer, inner, correlation if outer.smallest < outer.largest else 0.0)
