"""Intervals and verdicts.

`evidence` is the n behind a figure. It is the number of scenarios, unless they resample fewer
dates of history; the count is then the measured share of n, and need not be whole.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from scsim.arrays import Flags, Floats, Texts

CONFIDENCE = 0.95
FALSE_ALARM_RATE = 0.01  # for all promises together
_TAIL = (1 - CONFIDENCE) / 2


class Estimate(NamedTuple):
    value: float
    low: float
    high: float


def clopper_pearson(share: Floats, evidence: Floats) -> tuple[Floats, Floats]:
    held, failed = share * evidence, (1 - share) * evidence
    low = np.where(held > 0, special.betaincinv(held, failed + 1, _TAIL), 0.0)
    high = np.where(failed > 0, special.betaincinv(held + 1, failed, 1 - _TAIL), 1.0)
    return low, high


def verdicts(share: Floats, evidence: Floats, target: Floats) -> Texts:
    """A verdict for each constraint. Pass all of a plan's at once: they share the false alarms."""
    promised = target > 0
    held, failed = share * evidence, (1 - share) * evidence
    # The chance of holding this seldom or less, were the promise kept exactly.
    p_values = np.where(failed > 0, special.betainc(failed, held + 1, 1 - target), 1.0)
    violated = np.zeros(share.shape, bool)
    violated[promised] = _holm(p_values[promised])
    confirmed = clopper_pearson(share, evidence)[0] >= target
    return np.select(
        [~promised, violated, confirmed], ["none", "violated", "confirmed"], "consistent"
    )


def _holm(p_values: Floats) -> Flags:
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
    margin = float(special.stdtrit(evidence - 1, 1 - _TAIL)) * error
    return Estimate(mean, mean - margin, mean + margin)
