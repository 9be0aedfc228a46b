"""Sharing out a budget of hazard with HiGHS: starting points, and the bound of a joint level.

Each slot takes a mix of points (quantity, hazard) from its ladder. A mix is exact where hazard is
convex in quantity. Elsewhere, as with an outage, it must choose one convex stretch to mix in.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy

from scsim.arrays import Flags, Floats, Ints
from scsim.planning.joint.ladders import RUNGS, UNUSED, Ladders, hazard_of
from scsim.planning.programme.highs import ABSENT
from scsim.planning.programme.profit import ProfitProgramme, amounts
from scsim.planning.routing.router import throughput
from scsim.planning.task import Clock, Task

_POINTS_FOR_A_START = 48
_COLUMNS_FOR_A_BOUND = 30_000
_MOST_WHOLE_WORK = 2_000_000  # columns × whole numbers; past it the root node alone takes minutes
_NODES = 50  # rather than seconds, which would let the clock sway a plan


class Allocation(NamedTuple):
    on: Flags
    quantity: Floats  # in each slot
    hazard: Floats


class _RiskProgramme(ProfitProgramme):
    """Planned profit, with every slot within the points that it has chosen."""

    def __init__(
        self,
        task: Task,
        ladders: Ladders,
        quantity: Floats,
        hazard: Floats,
        whole: bool | None = None,
    ) -> None:
        """Unless `whole` says otherwise, a very large programme is relaxed to a linear one."""
        distinct = np.diff(quantity, prepend=-1.0) > 0
        slack = 0.02 * ladders.budget / math.sqrt(ladders.slots)
        stretch = np.zeros(quantity.shape, np.int64)
        for row, points in enumerate(distinct):
            find = _steps if ladders.stepped[row] else _bends
            cuts = find(quantity[row, points], hazard[row, points], slack)
            stretch[row, points] = np.searchsorted(sorted(cuts), np.arange(points.sum()))
        last = stretch.max(axis=1, keepdims=True)
        choosing = (np.arange(last.max() + 1) <= last) & (last > 0)
        work = (task.lanes + distinct.sum()) * (task.decisions + choosing.sum() / 4)
        whole = bool(work <= _MOST_WHOLE_WORK) if whole is None else whole
        super().__init__(task, whole)
        self.ladders, self.quantity, self.hazard = ladders, quantity, hazard
        self.mix = self.columns(np.where(distinct, 0.0, np.nan), 1.0)
        chosen = self.columns(np.where(choosing, 0.0, np.nan), 1.0, whole)
        within_chosen = self.rows(0.0, np.where(choosing, 0.0, np.nan))
        self.add(np.take_along_axis(within_chosen, stretch, axis=1), self.mix)
        self.add(within_chosen, chosen, -1.0)
        self.add(self.rows(-math.inf, np.where(last > 0, 1.0, np.nan)), chosen)

        suppliers, plants, _, periods = task.network.shape
        ends = np.cumsum([suppliers, plants, plants])
        by_site = (-1, periods, quantity.shape[1])
        mixes = np.split(self.mix.reshape(by_site), ends)
        sizes = np.split(quantity.reshape(by_site), ends)
        # Each ladder's shares add up to whether it is in use.
        free = self.contracted == ABSENT
        self._share_out(mixes[0], free[:, None], self.contracted, -1.0)
        self._share_out(mixes[1], np.ones(1), self.expanded, 1.0)
        self._share_out(mixes[2], np.zeros(1), self.expanded, -1.0)
        self._keep_within(self.supply, mixes[:1], sizes[:1])
        self._keep_within(self.delivery, mixes[1:3], sizes[1:3])
        if ladders.counts_demand:
            self._share_out(mixes[3], np.ones(1), np.array([ABSENT]), 0.0)
            self._keep_within(self.delivery.swapaxes(0, 1), mixes[3:], sizes[3:])

    def _share_out(self, mix: Ints, total: Floats | Flags, decision: Ints, factor: float) -> None:
        rows = self.rows(-math.inf, np.broadcast_to(total, mix.shape[:2]))
        self.add(rows[..., None], mix)
        self.add(rows, decision[:, None], factor)

    def _keep_within(self, flows: Ints, mixes: list[Ints], sizes: list[Floats]) -> None:
        rows = self.rows(-math.inf, np.zeros(mixes[0].shape[:2]))
        self.add(rows[:, None], flows)
        most = throughput(self.task.limits)[:, None]
        for mix, size in zip(mixes, sizes, strict=True):
            self.add(rows[..., None], mix, -np.minimum(size, most))

    def spend_at_most(self, budget: float) -> None:
        self.add(self.rows(-math.inf, 1.0), self.mix, self.hazard / budget)

    def spend_least(self) -> None:
        self.forget_gains()
        spent = self.rows(-math.inf, 0.0)
        self.add(spent, self.mix, self.hazard / self.ladders.budget)
        self.add(spent, self.columns(-1e3, math.inf), -1.0)

    def fix(self, on: Flags) -> None:
        self.add(self.rows(on, on), self.on)

    def allocation(self, seconds: float) -> Allocation | None:
        values = self.solve(seconds, mip_max_nodes=_NODES, mip_rel_gap=1e-4).values
        if values is None:
            return None
        # A relaxed decision is kept if it does a fair part of its work.
        on = values[self.on] > (1e-6 if self.task.required.any() else 0.3)
        ladders, shares = self.ladders.of(on), amounts(values, self.mix)
        used = np.maximum(shares.sum(axis=1), 1e-9)
        hazard = (shares * self.hazard).sum(axis=1) / used
        supply, delivery = amounts(values, self.supply), amounts(values, self.delivery)
        totals = supply.sum(axis=1), supply.sum(axis=0), delivery.sum(axis=0)
        asked = np.concatenate(totals).ravel()[: len(ladders)]
        return Allocation(on, asked, np.where(ladders == UNUSED, 0.0, hazard[ladders]))


def _steps(quantity: Floats, hazard: Floats, slack: float) -> list[int]:
    """The points after which a law with steps takes its highest ones."""
    heights = np.diff(hazard)
    return [int(cut) for cut in np.argsort(-heights, kind="stable")[:12] if heights[cut] > slack]


def _bends(quantity: Floats, hazard: Floats, slack: float, depth: int = 2) -> list[int]:
    """The points at which hazard rises furthest above its convex hull."""
    if len(quantity) < 3 or depth == 0:
        return []
    widths = np.diff(quantity)
    slopes = scipy.optimize.isotonic_regression(np.diff(hazard) / widths, weights=widths).x
    above = hazard[1:] - hazard[0] - np.cumsum(slopes * widths)
    if above.max() <= slack:
        return []
    end = int(above.argmax()) + 2
    before = _bends(quantity[:end], hazard[:end], slack, depth - 1)
    after = _bends(quantity[end:], hazard[end:], slack, depth - 1)
    return [*before, end - 1, *(end + cut for cut in after)]


def _some_rungs(count: int) -> Ints:
    """Closer together near the top, where a rung is worth most."""
    return np.unique(
        np.rint((RUNGS - 1) * np.linspace(0, 1, min(count, 2 * RUNGS)) ** 0.6).astype(int)
    )


def _rough(task: Task, ladders: Ladders, points: int, surcharge: float) -> _RiskProgramme:
    rungs = _some_rungs(points)
    hazard = hazard_of(ladders.risk[:, rungs]) * np.where(ladders.stepped, 1, surcharge)[:, None]
    return _RiskProgramme(task, ladders, ladders.quantity[:, rungs], hazard)


def most_profitable(
    task: Task, ladders: Ladders, budget: float, seconds: float
) -> Allocation | None:
    """It leaves room to round each slot up to a rung."""
    programme = _rough(task, ladders, _POINTS_FOR_A_START, surcharge=1.04)
    programme.spend_at_most(budget * (1 + 1e-9))
    return programme.allocation(seconds)


def safest(ladders: Ladders, on: Flags, seconds: float) -> Allocation | None:
    """The least hazard at which these decisions meet `min_fill`."""
    programme = _rough(ladders.task, ladders, 2 * _POINTS_FOR_A_START, surcharge=1.0)
    programme.fix(on)
    programme.spend_least()
    found = programme.allocation(seconds)
    return found and found._replace(on=on)


def joint_bound(ladders: Ladders, seconds: float) -> float:
    """For independent quantities. Each stretch of a ladder is offered at its lowest hazard."""
    rungs = _some_rungs(max(_COLUMNS_FOR_A_BOUND // len(ladders.laws), _POINTS_FOR_A_START))
    least = np.pad(ladders.risk_above[:, rungs[:-1]], ((0, 0), (1, 0)))
    clock, bound = Clock(seconds), math.nan
    # The relaxation comes first: on a large network HiGHS may spend all its time before that.
    for whole in (False, True):
        quantity, hazard = ladders.quantity[:, rungs], hazard_of(least)
        programme = _RiskProgramme(ladders.task, ladders, quantity, hazard, whole)
        programme.spend_at_most(ladders.budget * (1 + 1e-9))
        bound = float(np.fmin(bound, programme.solve(clock.left()).bound))
    return bound
