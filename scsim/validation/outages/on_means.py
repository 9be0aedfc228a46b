"""What an outage loses if its length is known: linear programmes on mean values, with hindsight.

They follow Simchi-Levi and others (2015), with periods and lead times added. The plan's decisions
stand, and so does all that it would do on mean values before the outage starts. A loss is
against this programme's own optimum, so it is no bound on what a policy loses against its own.
"""

import math
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from scsim.arrays import Flags, Floats
from scsim.errors import ScsimError
from scsim.model.limits import Limits
from scsim.model.network import Network
from scsim.model.plan import Plan
from scsim.planning.programme.highs import Model, amounts
from scsim.planning.programme.linear import FlowProgramme

_ROUNDING = 1e-9  # relative: a smaller loss is HiGHS's


class _Goal(NamedTuple):
    """A programme, and its solution without any outage."""

    model: Model
    basis: object
    usual: float
    busy: Flags  # (activity, period)
    error: float


class Solved(NamedTuple):
    profit: float  # before fixed costs
    quantity: Floats  # (activity, period), each in the usual size of its product


class OnMeans:
    """`stopped` are the activities that an outage keeps from starting."""

    def __init__(self, network: Network, means: Limits, before: Plan, start: int) -> None:
        """`before` is what the policy does on mean values."""
        self.network, self.before, self.start = network, before, start
        self._any_decisions = means
        whole = self._capacity(before.expanded)
        self.means = replace(means, expanded=whole, required=np.zeros(means.demand.shape))
        self.is_open = network.open_activities(before.used)

    def profit_lost(self, stopped: Flags, length: int, cold: bool = False) -> float:
        self._profit.model.restart(self._profit.basis)
        return self._loss(self._profit, stopped, length, cold)

    @property
    def error(self) -> float:
        """A smaller difference in profit is the solver's."""
        return self._profit.error

    def under(self, used: Flags, expanded: Flags, stopped: Flags | None, length: int) -> Solved:
        """With other decisions from the start on, and perhaps an outage."""
        model, programme, later = self._profit.model, self._programme, np.s_[:, self.start :]

        def allow(is_open: Flags, capacity: Floats) -> None:
            model.set_columns(programme.quantity[later], 0.0, np.where(is_open, math.inf, 0)[later])
            model.set_rows(programme.resource[later], -math.inf, capacity[later])

        is_open = self.network.open_activities(used)
        if stopped is not None:
            is_open[stopped, self.start : self.start + length] = False
        allow(is_open, self._capacity(expanded))
        model.restart(self._profit.basis)
        profit, values = _solved(model), model.solve().values
        allow(self.is_open, self.means.expanded)
        assert values is not None
        return Solved(profit, amounts(values, programme.quantity) / programme.activity_unit)

    def _capacity(self, expanded: Flags) -> Floats:
        means = self._any_decisions
        return np.where(expanded[self.network.resources.site, None], means.expanded, means.resource)

    def time_to_survive(self, stopped: Flags, cold: bool = False) -> float:
        """The longest outage that adds nothing to the units that are not sold when demanded."""
        goal, longest = self._on_time, len(self.network.periods) - self.start
        goal.model.restart(goal.basis)
        busy = np.flatnonzero(goal.busy[stopped, self.start :].any(axis=0))
        if not len(busy):
            return math.inf
        # Short outages come first: each is then a small step from the solution before it.
        survived, step = int(busy[0]), 1
        while not self._loss(goal, stopped, fatal := min(survived + step, longest), cold):
            if fatal == longest:
                return math.inf
            survived, step = fatal, 2 * step
        while fatal - survived > 1:
            middle = (survived + fatal) // 2
            if self._loss(goal, stopped, middle, cold):
                fatal = middle
            else:
                survived = middle
        return float(survived)

    def _loss(self, goal: _Goal, stopped: Flags, length: int, cold: bool) -> float:
        """`cold` forgets every basis, which only a benchmark wants."""
        down = np.s_[np.flatnonzero(stopped), self.start : self.start + length]
        if not goal.busy[down].any():
            return 0.0
        columns = self._programme.quantity[down]
        goal.model.set_columns(columns, 0.0, 0.0)
        if cold:
            goal.model.restart()
        loss = goal.usual - _solved(goal.model)
        goal.model.set_columns(columns, 0.0, np.where(self.is_open[down], math.inf, 0.0))
        return loss if loss > goal.error else 0.0

    @cached_property
    def _programme(self) -> FlowProgramme:
        return FlowProgramme(self.network, self.means, after_the_fact=True)

    @cached_property
    def _profit(self) -> _Goal:
        demands = self.network.demands
        turnover = np.sum((demands.price + demands.lost_sale_cost) * self.means.demand)
        return self._goal(self._programme, float(turnover))

    @cached_property
    def _on_time(self) -> _Goal:
        """Its first columns are those of the other programme."""
        programme = FlowProgramme(self.network, self.means, after_the_fact=True)
        programme.forget_gains()
        demand, unit = self.means.demand, programme.point_unit[self.network.demands.point]
        on_time, rows = (
            programme.columns(1.0, demand, unit=unit),
            programme.rows(0 * demand, math.inf),
        )
        programme.add(rows, programme.sold)
        programme.add(rows, on_time, -1.0)
        return self._goal(programme, float(demand.sum()))

    def _goal(self, programme: FlowProgramme, size: float) -> _Goal:
        model, past = Model(programme), np.s_[:, : self.start]
        model.set_columns(programme.quantity, 0.0, np.where(self.is_open, math.inf, 0.0))
        for columns, done in ((programme.quantity, "quantity"), (programme.sold, "sales")):
            values = getattr(self.before, done)[past]
            model.set_columns(columns[past], values, values)
        answer = model.solve()
        if answer.values is None:
            raise ScsimError(_UNSOLVED)
        busy = amounts(answer.values, programme.quantity) > 0
        error = _ROUNDING * max(size, abs(answer.bound))
        return _Goal(model, model.basis(), answer.bound, busy, error)


_UNSOLVED = (
    "HiGHS could not solve this network's programme on mean values. Check for numbers that are "
    "many powers of ten from the rest."
)


def _solved(model: Model) -> float:
    if math.isnan(optimum := model.optimum()):
        raise ScsimError(_UNSOLVED)
    return optimum
