"""Intervals and verdicts.

`evidence` is the n behind a figure. It is the number of scenarios, unless they resample fewer
dates of history; the count is then the measured share of n, and need not be whole.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from scsim.arrays import Flags, Floats, Texts

CONFIDENCE = 0.95
FALSE_ALARM_RATE = 0.01  # for all promises together
TAIL = (1 - CONFIDENCE) / 2


class Estimate(NamedTuple):
    value: float
    low: float
    high: float


class Measure(NamedTuple):
    """Promises of one kind, and how they fared."""

    value: Floats
    low: Floats
    high: Floats
    target: Floats
    p_value: Floats  # the chance of faring this badly or worse, were the promise kept exactly


def clopper_pearson(share: Floats, evidence: Floats | int) -> tuple[Floats, Floats]:
    # A large network has far more constraints than distinct counts, and the inverse is slow.
    counts = share * evidence + 1j * (1 - share) * evidence
    distinct, which = np.unique(counts, return_inverse=True)
    held, failed = distinct.real, distinct.imag
    low = np.where(held > 0, special.betaincinv(held, failed + 1, TAIL), 0.0)
    high = np.where(failed > 0, special.betaincinv(held + 1, failed, 1 - TAIL), 1.0)
    return low[which].reshape(counts.shape), high[which].reshape(counts.shape)


def measured_share(share: Floats, evidence: Floats | int, target: Floats | float) -> Measure:
    """By the exact binomial interval and test."""
    held, failed = share * evidence, (1 - share) * evidence
    p_value = np.where(failed > 0, special.betainc(failed, held + 1, 1 - target), 1.0)
    return Measure(share, *clopper_pearson(share, evidence), np.asarray(target), p_value)


def measured_ratio(means: Floats, evidence: int, target: Floats) -> Measure:
    """1 − mean(x) / mean(y), by a t test on the scenarios' x − (1 − ratio) · y.

    `means` has the rows x, y, x², xy and y². Where y is always 0 the ratio is 1.
    """
    x, y, xx, xy, yy = means

    def error(missing: Floats) -> Floats:
        variance = xx - 2 * missing * xy + missing**2 * yy - (x - missing * y) ** 2
        return np.asarray(np.sqrt(np.maximum(variance, 0.0) / max(evidence - 1, 1)))

    y = np.where(y > 0, y, 1.0)
    missing = x / y
    if evidence < 2:
        return Measure(1 - missing, np.zeros(len(x)), np.ones(len(x)), target, np.ones(len(x)))
    margin = special.stdtrit(evidence - 1, 1 - TAIL) * error(missing) / y
    # What only rounding keeps from the target counts as on it.
    surplus = (1 - target) * y - x + 1e-9 * y
    p_value = special.stdtr(evidence - 1, surplus / np.maximum(error(1 - target), 1e-30 * y))
    low, high = np.clip([1 - missing - margin, 1 - missing + margin], 0.0, 1.0)
    return Measure(1 - missing, low, high, target, p_value)


def verdicts(measures: Sequence[Measure], may_confirm: bool = True) -> list[Texts]:
    """Pass all of a plan's promises at once: they share the false alarms."""
    _, low, _, target, p_value = (
        np.concatenate([np.ravel(part) for part in parts]) for parts in zip(*measures, strict=True)
    )
    promised = target > 0
    violated = np.zeros(len(target), bool)
    violated[promised] = holm(p_value[promised])
    cases = [~promised, violated, (low >= target) & may_confirm]
    judged = np.select(cases, ["none", "violated", "confirmed"], "consistent")
    parts = np.split(judged, np.cumsum([found.value.size for found in measures])[:-1])
    return [part.reshape(found.value.shape) for part, found in zip(parts, measures, strict=True)]


def holm(p_values: Floats) -> Flags:
    order = np.argsort(p_values)
    rejected = np.empty(len(order), bool)
    small_enough = p_values[order] * np.arange(len(order), 0, -1) <= FALSE_ALARM_RATE
    rejected[order] = np.logical_and.accumulate(small_enough)
    return rejected


def mean_estimate(values: Floats, evidence: int) -> Estimate:
    mean = float(values.mean())
    if evidence < 2:
        return Estimate(mean, math.nan, math.nan)
    error = float(values.std(ddof=1)) / math.sqrt(evidence)
    margin = float(special.stdtrit(evidence - 1, 1 - TAIL)) * error
    return Estimate(mean, mean - margin, mean + margin)
