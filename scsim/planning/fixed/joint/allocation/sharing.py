"""Sharing out the risk with HiGHS: starting points, and the bound of a joint level."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from scsim.arrays import Flags, Floats
from scsim.planning.fixed.joint.allocation.piecewise import points_for_a_bound, points_for_a_plan
from scsim.planning.fixed.joint.allocation.programme import RiskProgramme
from scsim.planning.fixed.joint.allocation.rounding import round_chains
from scsim.planning.fixed.joint.constraints import ChanceConstraints
from scsim.planning.fixed.joint.quantiles import UNUSED
from scsim.planning.programme.highs import Model, amounts
from scsim.planning.task import Clock, Task
from scsim.planning.work import affordable_programmes

_MOST_MOVES = 200
LP_ERROR = 1e-6  # relative
NODE_LIMIT = {"mip_max_nodes": 50, "mip_rel_gap": 1e-4}  # seconds would let the clock sway a plan


class Allocation(NamedTuple):
    on: Flags
    quantity: Floats  # in each slot
    hazard: Floats


def most_profitable(
    task: Task, constraints: ChanceConstraints, hazard: float, seconds: float
) -> Allocation | None:
    def programme(whole: bool | None) -> RiskProgramme:
        made = RiskProgramme(task, constraints, points, whole=whole)
        made.spend_at_most(hazard)
        return made

    points = points_for_a_plan(constraints, surcharge=1.04)
    return _allocation(programme, Clock(seconds))


def safest(constraints: ChanceConstraints, on: Flags, seconds: float) -> Allocation | None:
    """The least hazard at which these decisions meet `min_fill` and `minimum`."""

    def programme(whole: bool | None) -> RiskProgramme:
        made = RiskProgramme(constraints.task, constraints, points, whole=whole)
        made.fix(on)
        made.spend_least()
        return made

    points = points_for_a_plan(constraints, surcharge=1.0)
    found = _allocation(programme, Clock(seconds))
    return found and found._replace(on=on)


def joint_bound(constraints: ChanceConstraints, seconds: float) -> float:
    points, clock, bound = points_for_a_bound(constraints), Clock(seconds), math.nan
    # The relaxation comes first: on a large network HiGHS may spend all its time before that.
    for whole, whole_periods in ((False, False), (True, False), (True, True)):
        programme = RiskProgramme(
            constraints.task,
            constraints,
            points,
            whole=whole,
            whole_periods=whole_periods,
        )
        programme.spend_at_most(constraints.budget)
        bound = float(np.fmin(bound, programme.solve(clock.left()).bound))
        if not clock.left() or (whole and not len(programme.chains)):
            break
    return bound


def _allocation(make: Callable[[bool | None], RiskProgramme], clock: Clock) -> Allocation | None:
    """`make` gives the programme, with whole numbers or without. None leaves that to its size."""
    programme = make(None)
    values = programme.solve(clock.left(), None, **NODE_LIMIT).values
    if values is not None and len(programme.chains):
        model = Model(make(False))
        if programme.whole:
            chosen = values[programme.choices].round()
            model.set_columns(programme.choices, chosen, chosen)
            idle = programme.chains[amounts(values, programme.chains).max(axis=1) < LP_ERROR]
            model.set_columns(idle, 0.0, 0.0)
        tries = min(affordable_programmes(programme.network, 5), _MOST_MOVES)
        values = round_chains(model, programme.chains, tries, clock)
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
