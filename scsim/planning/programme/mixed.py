"""Planned profit and its decisions as a mixed-integer programme, for the bound and `exact`."""

import math

import numpy as np

from scsim.arrays import Flags, Floats, Ints
from scsim.model.plan import Plan, unmet_demand
from scsim.planning.programme.highs import ABSENT
from scsim.planning.programme.linear import FlowProgramme
from scsim.planning.task import Task

# A row for each activity of a site that may stay shut tightens the bound, but past this many the
# first relaxation alone outlasts the usual time for a bound.
MOST_LINKING_ROWS = 10_000


class ProfitProgramme(FlowProgramme):
    """It adds the columns `on`, which `used` and `expanded` lay out over the sites."""

    def __init__(self, task: Task, whole: bool = True) -> None:
        super().__init__(task.network, task.limits, task.terms)
        self.task, network = task, task.network
        self.on = self.columns(-task.fixed_costs, 1.0, whole)
        self.used, self.expanded = np.full((2, len(network.sites)), ABSENT)
        self.used[task.to_use], self.expanded[task.to_expand] = np.split(
            self.on, [len(task.to_use)]
        )
        both = np.where((self.used != ABSENT) & (self.expanded != ABSENT), 0.0, np.nan)
        only_if_used = self.rows(-math.inf, both)
        self.add(only_if_used, self.expanded)
        self.add(only_if_used, self.used, -1.0)
        # Capacity beyond this is never used, and would make the coefficients huge.
        self.most_use = np.asarray(network.uses.T @ self.most)
        self._link_resources()
        self._link_sites()
        self._link_new_plants()

    def values_of(self, plan: Plan) -> Floats:
        """The plan as a starting point."""
        network, limits = self.network, self.limits
        values = np.zeros(self.size + 1)  # the last takes whatever is ABSENT
        values[self.quantity], values[self.sold] = plan.quantity, plan.sales
        values[self.unmet] = unmet_demand(network, limits.demand, plan.sales)
        values[self.kept] = plan.stock
        values[self.stock_short] = np.maximum(network.points.minimum - plan.stock, 0.0)
        left = network.arrivals(plan.quantity) - network.takes.T @ plan.quantity
        left -= np.diff(plan.stock, axis=1, prepend=network.points.initial[:, None])
        left[network.demands.point] -= plan.sales
        values[self.scrapped] = np.maximum(left, 0.0)
        values[self.on_extra] = np.maximum(network.uses.T @ plan.quantity - limits.resource, 0.0)
        values[self.on] = self.task.decisions_of(plan)
        return values[:-1]

    def _link_resources(self) -> None:
        site = self.network.resources.site
        used, expanded = self.used[site, None], self.expanded[site, None]
        usual, most = np.minimum([self.limits.resource, self.limits.expanded], self.most_use)
        decided = (used != ABSENT) | ((expanded != ABSENT) & (most > usual))
        rows = self.rows(-math.inf, np.where(decided, usual * (used == ABSENT), np.nan))
        self.add_use(rows)
        self.add(rows, used, -usual)
        self.add(rows, expanded, usual - most)

    def _link_sites(self) -> None:
        """Nothing starts at a site that is not used, and nothing is sent to it."""
        network, activities = self.network, self.network.activities
        has_resource = np.diff(network.uses.indptr) > 0
        leaving = (self.used[activities.origin] != ABSENT)[:, None] & network.can_start
        self._link(leaving & ~has_resource[:, None], self.used[activities.origin], needed=True)
        # What a point cannot keep or sell must leave it again, and is held by that link.
        ends_there = network.points.keeps.copy()
        ends_there[network.demands.point] = True
        coming = ~activities.makes & (self.used[activities.destination] != ABSENT)
        coming &= ends_there[network.output]
        self._link(coming[:, None] & network.can_start, self.used[activities.destination], True)
        tighter = leaving & has_resource[:, None] & self._below_resources(self.limits.expanded)
        self._link(tighter, self.used[activities.origin], needed=False)

    def _link_new_plants(self) -> None:
        """A plant without usual capacity or stock ships nothing unless it is expanded."""
        network, limits = self.network, self.limits
        shut = network.uses @ ((limits.resource == 0) & (limits.expanded > 0)).astype(float) > 0
        making = np.flatnonzero(network.activities.makes & (network.activities.lead_time == 0))
        only_source = np.bincount(network.output, minlength=len(network.points)) == 1
        making = making[(only_source & ~network.points.keeps)[network.output[making]]]
        new_point = np.zeros(network.points.minimum.shape)
        new_point[network.output[making]] = shut[making] * self.most[making]
        lanes = ~network.activities.makes[:, None] & (self.most < network.takes @ new_point)
        self._link(lanes & (self.most > 0), self.expanded[network.activities.origin], needed=False)

    def _below_resources(self, limit: Floats) -> Flags:
        """The activities whose own bound is tighter than that of every resource that they use."""
        uses, below = self.network.uses.tocoo(), self.most > 0
        tighter = (
            self.most[uses.row] * uses.data[:, None] < np.minimum(limit, self.most_use)[uses.col]
        )
        np.logical_and.at(below, uses.row, tighter)
        return below

    def _link(self, linked: Flags, decision: Ints, needed: bool) -> None:
        """Hold these activities at 0 without their decision: one by one, or else all together."""
        if linked.sum() <= MOST_LINKING_ROWS:
            rows = self.rows(-math.inf, np.where(linked, 0.0, np.nan))
        elif needed:
            distinct, which = np.unique(decision, return_inverse=True)
            shared = self.rows(-math.inf, np.zeros((len(distinct), linked.shape[1])))
            rows = np.where(linked, shared[which], ABSENT)
        else:
            return
        self.add(rows, self.quantity, 1 / self.activity_unit)
        self.add(rows, decision[:, None], -self.most / self.activity_unit)
