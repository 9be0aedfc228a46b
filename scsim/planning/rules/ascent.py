"""Stochastic gradient ascent on a rule's values, by Adam (Kingma and Ba, 2015).

Each value moves by two parts: one that all periods of its activity share, which soon finds the
level, and one of its own. Promises count through their multipliers, which move with every step.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scsim.arrays import Flags, Floats
from scsim.execution import working_time
from scsim.model.risk import cvar_weights
from scsim.model.simulator.layout import RuleArrays
from scsim.model.simulator.simulator import Slopes
from scsim.planning.rules.tuner import Tuner

_MOMENTUM, _MEMORY = 0.9, 0.99
_COARSE, _FINE, _LAST_SHARED = 0.03, 0.004, 0.25
_MULTIPLIER_RATE = 0.03
_LANES_WITH_ADAM = 4


class Chain(NamedTuple):
    """An ascent under way. Adam's averages have one more period, for the shared part."""

    on: Flags
    values: Floats
    multipliers: Floats  # their logarithms
    momentum: Floats
    squares: Floats
    mean: Floats  # of the values over its last leg
    steps: int


class AscentLeg(NamedTuple):
    """A chain, and how far to take it."""

    chain: Chain
    aims: Floats
    rate: float  # a step's length, as a share of its activity's scale
    steps: int
    seconds: float
    batch: int
    lanes: int  # none of which sees another's scenarios


class LegReport(NamedTuple):
    """What one lane did on a leg. It is small, so that a driver can hear from hundreds."""

    moved: NDArray[np.float32]  # its last values and their mean, less those that it started from
    multipliers: Floats
    adam: Floats | None  # momentum and squares, from the first few lanes
    steps: int


def new_chain(tuner: Tuner, on: Flags, values: Floats) -> Chain:
    shape = 2, values.shape[1], values.shape[2] + 1
    return Chain(on, values, tuner.multipliers.first, np.zeros(shape), np.zeros(shape), values, 0)


def climb_lane(leg: AscentLeg, tuner: Tuner, lane: int) -> LegReport:
    start, end = leg.chain.values, climb(tuner, leg, lane)
    moved = np.array([end.values, end.mean]) - np.where(np.isfinite(start), start, 0.0)
    adam = np.array([end.momentum, end.squares]) if lane < _LANES_WITH_ADAM else None
    return LegReport(moved.astype(np.float32), end.multipliers, adam, end.steps)


def averaged(tuner: Tuner, start: Chain, reports: Iterable[LegReport]) -> tuple[Chain, int]:
    """And the fewest steps that any lane has taken."""
    moved, multipliers = np.zeros((2, *start.values.shape)), np.zeros(start.multipliers.shape)
    adams, steps = [], []
    for report in reports:
        moved += report.moved
        multipliers += report.multipliers
        steps.append(report.steps)
        if report.adam is not None:
            adams.append(report.adam)
    values, mean = (tuner.within_bounds(start.values + part / len(steps)) for part in moved)
    momentum, squares = np.mean(adams, axis=0)
    end = Chain(start.on, values, multipliers / len(steps), momentum, squares, mean, max(steps))
    return end, min(steps)


def climb(tuner: Tuner, leg: AscentLeg, lane: int = 0) -> Chain:
    """A pure function, unless the leg's seconds run out."""
    stop_at, (on, _, multipliers, *_, step) = working_time() + leg.seconds, leg.chain
    values, momentum, squares = (np.array(leg.chain[n]) for n in (1, 3, 4))
    # As steps shorten they come to follow demand's spread, and periods move more on their own.
    fine = np.interp(math.log(leg.rate), np.log([_FINE, _COARSE]), [1.0, 0.0])
    length = leg.rate * tuner.scale ** (1 - fine) * tuner.fine_scale**fine
    shared, gradient = _LAST_SHARED**fine if values.shape[2] > 1 else 1.0, np.empty(momentum.shape)
    total, usual = np.zeros(values.shape), tuner.usual(on)
    # A standby's cap may bind only in an outage that no batch has held so far.
    in_daily_use = np.isfinite(values[1, :, 0]) & tuner.planned(on)[1].any(axis=1)
    may_sink = tuner.keeps & np.array([np.full(len(in_daily_use), tuner.constant), in_daily_use])
    orders = tuner.orders(on, values)
    while step < leg.chain.steps + leg.steps:
        drawn = tuner.batch(step * leg.lanes + lane, leg.batch)
        tuner.simulator.rewrite(orders, *values)
        slopes = _slopes(tuner, orders, multipliers, drawn)
        if tuner.promised:
            record = tuner.promised.record(slopes.unmet, drawn)
            multipliers = tuner.multipliers.adjusted(
                multipliers, record, leg.aims, _MULTIPLIER_RATE
            )
        for part, slope in zip(gradient, (slopes.up_to, slopes.most), strict=True):
            part[:, -1] = slope.sum(axis=1)
            part[:, :-1] = slope if values.shape[2] > 1 else 0.0
        step += 1
        momentum += (1 - _MOMENTUM) * (gradient - momentum)
        squares += (1 - _MEMORY) * (gradient**2 - squares)
        unbiased = math.sqrt(1 - _MEMORY**step) / (1 - _MOMENTUM**step)
        move = momentum / (np.sqrt(squares) + tuner.noise)
        # What never binds has no slope, so it sinks towards its usual value until it does.
        loose = (np.abs(gradient[..., -1]) < tuner.noise.T) & may_sink
        if loose.any():
            move[loose & (values > usual).all(axis=2), -1] = -1.0
        values += unbiased * length * (shared * move[..., -1:] + move[..., :-1])
        total += tuner.within_bounds(values)
        if working_time() >= stop_at:
            break
    return Chain(on, values, multipliers, momentum, squares, total / (step - leg.chain.steps), step)


def _slopes(tuner: Tuner, orders: RuleArrays, multipliers: Floats, drawn: Floats) -> Slopes:
    simulator = tuner.simulator
    costs = (*tuner.multipliers.costs(multipliers), tuner.near) if tuner.promised else ()
    if tuner.tail == 1:
        return simulator.slopes(orders, drawn, None, *costs)
    weights = cvar_weights(simulator.profits(orders, drawn), tuner.tail)
    if tuner.promised:
        return simulator.slopes(orders, drawn, weights, *costs)
    return simulator.slopes(orders, drawn[..., weights > 0], weights[weights > 0])
