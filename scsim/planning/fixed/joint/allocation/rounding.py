"""Choosing the periods in which to count on a capacity that has lasting outages.

The linear relaxation counts on a little of every period, and branching on periods is slow. A run
of periods risks little more than its first, so each chain is rounded to a run, which a local
search then moves and stretches.
"""

import math
from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from scsim.arrays import Flags, Floats, Ints
from scsim.planning.programme.highs import Model, amounts
from scsim.planning.task import Clock

_MOVES = ((-1, -1), (1, 1), (-1, 0), (0, 1), (1, 0), (0, -1))  # of the first and the last period


def round_chains(model: Model, chains: Ints, tries: int, clock: Clock) -> Floats | None:
    """The values of a linear programme whose columns `chains` (chain, period) are all 0 or 1."""
    values, profit = model.solve(clock.left()).values, -math.inf
    chosen = np.zeros(chains.shape, bool)

    def tried(chain: int, periods: Flags) -> tuple[float, Floats | None, Flags]:
        model.set_columns(chains[chain], periods, periods)
        answer = model.solve(clock.left())
        return -math.inf if math.isnan(answer.bound) else answer.bound, answer.values, periods

    if values is None:
        return None
    for chain in np.argsort(-amounts(values, chains).sum(axis=1), kind="stable"):
        found = [tried(chain, periods) for periods in _roundings(amounts(values, chains[chain]))]
        profit, values, chosen[chain] = max(found, key=lambda each: each[0])
        if values is None:
            return None
        model.set_columns(chains[chain], chosen[chain], chosen[chain])

    before = -math.inf
    while profit > before:
        before = profit
        for chain in np.flatnonzero(chosen.any(axis=1)).tolist():
            for move in _MOVES:
                while tries > 0 and (moved := _moved(chosen[chain], *move)).any():
                    tries -= 1
                    if (outcome := tried(chain, moved))[0] <= profit + 1e-7 * abs(profit):
                        break
                    profit, values, chosen[chain] = outcome
            model.set_columns(chains[chain], chosen[chain], chosen[chain])
    return values


def _roundings(shares: Floats) -> Iterator[Flags]:
    """The nearest, the safest, the boldest, and runs of about the same length."""
    periods, options = np.arange(len(shares)), [shares > 0.5, shares > 1 - 1e-6, shares > 1e-6]
    for length in {int(shares.sum() * part + 0.5) for part in (0.5, 0.8, 1.0)} - {0}:
        first = sliding_window_view(shares, length).sum(axis=1).argmax()
        options.append((first <= periods) & (periods < first + length))
    yield from np.unique(options, axis=0)


def _moved(periods: Flags, first: int, last: int) -> Flags:
    moved, (start, end) = np.pad(periods, 1), np.flatnonzero(periods)[[0, -1]] + 1
    if first > 0:
        moved[start] = False
    if last < 0:
        moved[end] = False
    moved[start - 1] |= first < 0
    moved[end + 1] |= last > 0
    return moved[1:-1]
