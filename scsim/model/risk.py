"""Conditional value at risk: the mean profit of the worst share of scenarios."""

import math

import numpy as np

from scsim.arrays import Floats


def cvar_terms(profits: Floats, tail: float) -> Floats:
    """t − max(0, t − profit) / tail, with t the `tail` quantile. Their mean is the CVaR.

    Scenarios run along the last axis.
    """
    rank = max(math.ceil(tail * profits.shape[-1] - 1e-9), 1) - 1
    threshold = np.partition(profits, rank)[..., rank, None]
    terms = np.asarray(threshold - profits)  # in place from here on, as there may be millions
    np.maximum(terms, 0.0, out=terms)
    terms /= tail
    return np.asarray(np.subtract(threshold, terms, out=terms))


def cvar_weights(profits: Floats, tail: float) -> Floats:
    """Of each scenario in the CVaR, and so in its gradient. They add up to 1."""
    in_tail, rank = tail * len(profits), np.argsort(np.argsort(profits, kind="stable"))
    return np.asarray(np.clip(in_tail - rank, 0.0, 1.0) / in_tail)
