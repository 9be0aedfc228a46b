"""What one more unit of each resource would add to planned profit, under the plan's decisions.

That is a dual value of the linear programme. Where several limits bind together, as limits of 0 do,
there are many such values, and one may promise a gain that the next limit would stop. So the
largest are each taken again with only that limit raised by a hair.
"""

import math

import numpy as np

from scsim.arrays import Flags, Floats
from scsim.planning.programme.highs import ABSENT
from scsim.planning.programme.solver import LinearSolver
from scsim.planning.work import affordable_programmes

_HAIR = 1e-4  # in a row's unit: far above HiGHS's tolerance, and a millionth of a usual flow
_CHECKED = (6, 40)  # fewest and most, as the programme's size allows


def resource_values(solver: LinearSolver, on: Flags, seconds: float = math.inf) -> Floats:
    """Over (resource, period). NaN if the programme takes longer than `seconds`."""
    task, programme, caps = solver.task, solver.programme, solver.task.caps(on)
    solver.hold_to(on, caps)
    if programme.as_played:
        solver.played.solve(seconds)
    model = solver.played.last
    rows = np.array([programme.resource, programme.usual])
    limits = np.array([caps.resource, task.limits.resource])
    hair = _HAIR * model.row_units()[programme.resource]

    def prices(raised: Floats, seconds: float) -> Floats:
        model.set_rows(rows, -math.inf, limits + raised * hair)
        if math.isnan(model.solve(seconds).bound):
            return np.full(hair.shape, np.nan)
        return np.asarray(np.maximum(model.prices()[rows] * (rows != ABSENT), 0.0).sum(axis=0))

    values, unchecked = prices(np.ones(hair.shape), seconds), np.ones(hair.shape, bool)
    for _ in range(min(hair.size, np.clip(affordable_programmes(task.network, 20), *_CHECKED))):
        at = np.unravel_index(np.argmax(values * unchecked * hair), hair.shape)
        if not values[at] * unchecked[at] > 0:
            break
        alone = np.zeros(hair.shape)
        alone[at], unchecked[at] = 1.0, False
        values[at] = prices(alone, math.inf)[at]
    return values
