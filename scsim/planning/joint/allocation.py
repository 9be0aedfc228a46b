"""Sharing out the risk with HiGHS: starting points, and the bound of a joint level."""

import math
from typing import NamedTuple

import numpy as np

from scsim.arrays import Flags, Floats, Ints
from scsim.planning.joint.constraints import ChanceConstraints
from scsim.planning.joint.programme import RiskProgramme
from scsim.planning.joint.quantiles import KNOTS, UNUSED, hazard_of
from scsim.planning.programme.highs import amounts
from scsim.planning.task import Clock, Task

_POINTS_FOR_A_START = 48
_COLUMNS_FOR_A_BOUND = 30_000
LP_ERROR = 1e-6  # relative
NODE_LIMIT = {"mip_max_nodes": 50, "mip_rel_gap": 1e-4}  # seconds would let the clock sway a plan


class Allocation(NamedTuple):
    on: Flags
    quantity: Floats  # in each slot
    hazard: Floats


def most_profitable(
    task: Task, constraints: ChanceConstraints, hazard: float, seconds: float
) -> Allocation | None:
    """It leaves room to round each slot up to a knot."""
    programme = _rough(task, constraints, _POINTS_FOR_A_START, surcharge=1.04)
    programme.spend_at_most(hazard)
    return _allocation(programme, seconds)


def safest(constraints: ChanceConstraints, on: Flags, seconds: float) -> Allocation | None:
    """The least hazard at which these decisions meet `min_fill` and `minimum`."""
    programme = _rough(constraints.task, constraints, 2 * _POINTS_FOR_A_START, surcharge=1.0)
    programme.fix(on)
    programme.spend_least()
    found = _allocation(programme, seconds)
    return found and found._replace(on=on)


def joint_bound(constraints: ChanceConstraints, seconds: float) -> float:
    """Each stretch of a law is offered at its lowest hazard."""
    quantiles = constraints.quantiles
    knots = _some_knots(max(_COLUMNS_FOR_A_BOUND // len(quantiles.laws), _POINTS_FOR_A_START))
    least = np.pad(quantiles.risk_above[:, knots[:-1]], ((0, 0), (1, 0)))
    points = quantiles.quantity[:, knots], hazard_of(least)
    clock, bound = Clock(seconds), math.nan
    # The relaxation comes first: on a large network HiGHS may spend all its time before that.
    for whole in (False, True):
        programme = RiskProgramme(
            constraints.task, constraints, points, optimistic=True, whole=whole
        )
        programme.spend_at_most(constraints.budget)
        bound = float(np.fmin(bound, programme.solve(clock.left()).bound))
    return bound


def _some_knots(count: int) -> Ints:
    """Closer together near the top, where a knot is worth most."""
    shares = np.linspace(0, 1, min(count, 2 * KNOTS)) ** 0.6
    return np.unique(np.rint((KNOTS - 1) * shares).astype(int))


def _rough(
    task: Task, constraints: ChanceConstraints, count: int, surcharge: float
) -> RiskProgramme:
    quantiles, knots = constraints.quantiles, _some_knots(count)
    hazard = (
        hazard_of(quantiles.risk[:, knots]) * np.where(quantiles.stepped, 1, surcharge)[:, None]
    )
    return RiskProgramme(task, constraints, (quantiles.quantity[:, knots], hazard))


def _allocation(programme: RiskProgramme, seconds: float) -> Allocation | None:
    values = programme.solve(seconds, None, **NODE_LIMIT).values
    if values is None:
        return None
    task, constraints = programme.task, programme.constraints
    # A relaxed decision is kept if it does a fair part of its work.
    needed = task.limits.required.any() or task.network.points.minimum.any()
    on = values[programme.on] > (1e-6 if needed else 0.3)
    laws, shares = constraints.laws_under(on), amounts(values, programme.mix)
    hazard = (shares * programme.hazard).sum(axis=1) / np.maximum(shares.sum(axis=1), 1e-9)
    counted_on = amounts(values, programme.taken)[constraints.dependence.event] > 0.5
    hazard = np.where(programme.chained, counted_on * programme.hazard[:, -1], hazard)
    asked = constraints.asked(programme.plan_of(values, *task.sites(on)))
    return Allocation(on, asked, np.where(laws == UNUSED, 0.0, hazard[laws]))
