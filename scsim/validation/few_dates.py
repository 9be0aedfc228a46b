"""Intervals and tests from a short run of dates.

Windows of a history overlap, and few are separate. But each date is evidence: what fell short on
it, over all the windows that hold it. Neighbouring dates depend on each other, so errors come from
batches of dates (batch means). Adding promises up date by date keeps what they have in common, so
a pooled test holds however they are correlated.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from scsim.arrays import Flags, Floats, Ints
from scsim.validation.statistics import FALSE_ALARM_RATE, TAIL, clopper_pearson, holm

_TRIFLE = 1e-4


class Shortage(NamedTuple):
    """Over (row, date)."""

    short: Floats  # units that were late, or periods that failed
    asked: Floats  # of so many
    allowed: Floats  # what the promise lets fall short of them

    @property
    def promised(self) -> Flags:
        return np.asarray(self.allowed.any(axis=1))

    def pooled(self, rows: Flags) -> "Shortage":
        return Shortage._make(part[rows].sum(axis=0, keepdims=True) for part in self)


class Rate(NamedTuple):
    """The share of each row that fell short, and how well it is known."""

    value: Floats
    error: Floats  # the standard error, as a share of the value
    batches: Floats  # how many of equal weight would say as much
    dates: Floats  # likewise

    def p_value(self, risk: Floats) -> Floats:
        """Of a t test of the logarithm, since shortages are skewed. However alike the batches are,
        a promise that is kept could make each of them this bad with the chance risk / value."""
        tested = (self.value > risk * (1 + 1e-9)) & (self.batches > 1.5)
        ratio = np.where(tested, np.maximum(risk, 1e-12) / np.maximum(self.value, 1e-12), 1.0)
        t = np.log(ratio) / np.maximum(self.error, 1e-12)
        p_value = np.maximum(special.stdtr(self._freedom, t), ratio**self.batches)
        return np.where(tested, p_value, 1.0)

    def interval(self, stretches: Floats) -> tuple[Floats, Floats]:
        """The high end allows for a shortage too rare to have turned up in so many separate
        stretches of dates, as that of a binomial count would."""
        margin = special.stdtrit(self._freedom, 1 - TAIL) * self.error
        least = self.value * np.minimum(np.exp(-margin), TAIL ** (1 / self.batches))
        least = np.where(least < _TRIFLE, 0.0, least)
        unseen = clopper_pearson(self.value, np.minimum(self.dates, stretches))[1]
        most = np.minimum(np.maximum(self.value * (1 + margin), unseen), 1.0)
        return np.where(self.batches > 1.5, least, 0.0), np.where(self.batches > 1.5, most, 1.0)

    @property
    def _freedom(self) -> Floats:
        return np.asarray(np.maximum(self.batches - 1, 0.5))


def rate_of(shortage: Shortage, batch: Ints) -> Rate:
    """`batch` is the fewest dates in a batch of each row."""
    short, asked = shortage.short, shortage.asked
    total, count = short.sum(axis=1), short.shape[1]
    value = np.minimum(total / np.maximum(asked.sum(axis=1), 1e-300), 1.0)
    residual = short - value[:, None] * asked
    # Batches that happen to be alike are no reason to trust the dates more than if independent.
    variance, dates = _spread(residual, asked)
    batches = np.ones(len(value))
    for length in np.unique(batch).tolist():
        rows, number = batch == length, max(count // length, 1)
        starts = np.arange(number) * count // number
        own, batches[rows] = _spread(
            *(np.add.reduceat(x[rows], starts, 1) for x in (residual, asked))
        )
        variance[rows] = np.maximum(variance[rows], own)
    error = np.divide(np.sqrt(variance), total, out=np.ones(len(value)), where=total > 0)
    return Rate(value, error, batches, dates)


def _spread(residual: Floats, weight: Floats) -> tuple[Floats, Floats]:
    """The variance of the sum of the columns, and their effective number (Kish)."""
    number = np.maximum(weight.sum(axis=1) ** 2 / np.maximum((weight**2).sum(axis=1), 1e-300), 1.0)
    return (residual**2).sum(axis=1) * number / np.maximum(number - 1, 0.5), number


def risk_in(shortage: Shortage) -> Floats:
    return np.asarray(shortage.allowed.sum(axis=1) / np.maximum(shortage.asked.sum(axis=1), 1e-300))


def refuted(shortage: Shortage, batch: Ints, rows: Flags) -> Flags:
    """Which of these rows break their promise.

    Where they break it together, at least one does, and none needs protecting from the number of
    the others (Fisher's protected test). The one that fared worst is then always among them.
    """
    found = np.zeros(len(rows), bool)
    if not rows.any():
        return found
    p_value = rate_of(shortage, batch).p_value(risk_in(shortage))[rows]
    whole = shortage.pooled(rows)
    together = rate_of(whole, batch[rows].max(keepdims=True)).p_value(risk_in(whole)).item()
    found[rows] = holm(p_value)
    if together <= FALSE_ALARM_RATE:
        excess = (shortage.short - shortage.allowed).sum(axis=1)[rows]
        found[rows] |= p_value <= FALSE_ALARM_RATE
        found[np.flatnonzero(rows)[np.lexsort((-excess, p_value))[0]]] = True
    return found
