"""Planned profit within a budget of hazard, as a mixed-integer programme.

Each slot takes a mix of points (quantity, hazard) from its law. A mix is exact where hazard is
convex in quantity. Elsewhere, as with an outage, it must choose one convex stretch to mix in.

An event's hazard is at least that of each of its slots. A chain counts on being up in a period or
does not, and such a period is spared part of its hazard if an earlier one is matched to it.
"""

import math

import numpy as np

from scsim.arrays import Flags, Ints
from scsim.planning.fixed.joint.allocation.piecewise import Breakpoints
from scsim.planning.fixed.joint.constraints import ChanceConstraints
from scsim.planning.fixed.joint.dependence import NO_GROUP, Groups
from scsim.planning.fixed.joint.quantiles import hazard_of
from scsim.planning.programme.highs import ABSENT
from scsim.planning.programme.mixed import ProfitProgramme
from scsim.planning.task import Task

_MOST_WHOLE_WORK = 2_000_000  # columns × whole numbers; past it the root node alone takes minutes
_LONGEST_MATCH = 12  # periods


class RiskProgramme(ProfitProgramme):
    """Its further columns are `mix` (law, point), `taken` (event) and `spent` (group).

    `taken` is 0 or 1 in a chain. Elsewhere it is a share of the level's hazard, as `spent` is.
    """

    def __init__(
        self,
        task: Task,
        constraints: ChanceConstraints,
        points: Breakpoints,
        *,
        whole: bool | None = None,
        whole_periods: bool = False,
    ) -> None:
        """Unless `whole` says otherwise, a very large programme is relaxed to a linear one. A chain
        may count on part of a period, unless it has `whole_periods`."""
        self.constraints, dependence = constraints, constraints.dependence
        self.size_at, self.hazard, stretch, distinct, self.optimistic = points
        self.chained = dependence.chance[dependence.event] > 0
        last = stretch.max(axis=1, keepdims=True)
        choosing = (np.arange(last.max() + 1) <= last) & (last > 0)
        columns = task.network.can_start.sum() + distinct.sum()
        work = columns * (task.decisions + choosing.sum() / 4)
        self.whole = whole = bool(work <= _MOST_WHOLE_WORK) if whole is None else whole
        super().__init__(task, whole)
        self.mix = self.columns(np.where(distinct, 0.0, np.nan), 1.0)
        chosen = self.columns(np.where(choosing, 0.0, np.nan), 1.0, whole)
        within_chosen = self.rows(0.0, np.where(choosing, 0.0, np.nan))
        self.add(np.take_along_axis(within_chosen, stretch, axis=1), self.mix)
        self.add(within_chosen, chosen, -1.0)
        self.add(self.rows(-math.inf, np.where(last > 0, 1.0, np.nan)), chosen)
        self._follow_decisions()
        self._keep_within_mix()
        groups = dependence.independent_groups() if self.optimistic else dependence.likely_groups()
        self.taken = self._events(groups.of_event != NO_GROUP, whole_periods)
        self.spent = self._groups(groups)
        self.choices = np.append(self.on, chosen[choosing])

    @property
    def chains(self) -> Ints:
        """The columns of `taken` in each chain, over (chain, period)."""
        periods = self.constraints.periods
        events = np.flatnonzero((self.constraints.dependence.chance > 0) & (self.taken != ABSENT))
        first = np.unique(events - events % periods)
        return np.asarray(self.taken[first[:, None] + np.arange(periods)])

    def spend_at_most(self, hazard: float) -> None:
        self.add(self.rows(-math.inf, hazard / self.constraints.budget * (1 + 1e-9)), self.spent)

    def spend_least(self) -> None:
        self.forget_gains()
        total = self.rows(-math.inf, 0.0)
        self.add(total, self.spent)
        self.add(total, self.columns(-1.0, math.inf, unit=0.01), -1.0)

    def fix(self, on: Flags) -> None:
        self.add(self.rows(on, on), self.on)

    def _follow_decisions(self) -> None:
        """Each law's shares add up to no more than whether it is in force."""
        constraints = self.constraints
        usual, second = constraints.usual_law, constraints.expanded_law
        used, expanded = self.used[constraints.site], self.expanded[constraints.site]
        expanded = np.where(usual == second, ABSENT, expanded)
        rows = self.rows(-math.inf, used == ABSENT)
        self.add(rows[:, None], self.mix[usual])
        self.add(rows, used, -1.0)
        self.add(rows, expanded)
        rows = self.rows(-math.inf, np.where(usual == second, np.nan, 0.0))
        self.add(rows[:, None], self.mix[second])
        self.add(rows, expanded, -1.0)

    def _keep_within_mix(self) -> None:
        constraints = self.constraints
        resources, demands = constraints.resources, constraints.demands
        has_slot = np.full(self.most_use.shape, np.nan)
        has_slot[resources] = 0.0
        using = self.rows(-math.inf, has_slot)
        self.add_use(using)
        # What is sold to a period's own demand is that demand, less all that is then unmet.
        selling = self.rows(-math.inf, -self.limits.demand[demands])
        self.add(selling, self.unmet[demands], -1.0)
        rows = np.append(using[resources], selling)[constraints.slot, None]
        most = np.append(self.most_use[resources], self.limits.demand[demands])
        self.add(rows, self.mix, -np.minimum(self.size_at, most[constraints.slot, None]))

    def _events(self, counted: Flags, whole_periods: bool) -> Ints:
        constraints, dependence = self.constraints, self.constraints.dependence
        in_chain = dependence.chance > 0
        counted = counted & np.isin(
            np.arange(len(counted)), dependence.event[self.hazard.any(axis=1)]
        )
        taken = self.columns(
            np.where(counted, 0.0, np.nan),
            np.where(in_chain, 1.0, math.inf),
            in_chain & whole_periods,
        )
        pairs, which = np.unique([dependence.event, constraints.slot], axis=1, return_inverse=True)
        rows = self.rows(-math.inf, np.where(counted[pairs[0]], 0.0, np.nan))
        share = np.where(self.chained[:, None], self.hazard > 0, self.hazard / constraints.budget)
        self.add(rows[which.ravel(), None], self.mix, share)
        self.add(rows, taken[pairs[0]], -1.0)
        return taken

    def _groups(self, groups: Groups) -> Ints:
        dependence, events = self.constraints.dependence, np.flatnonzero(self.taken != ABSENT)
        labels, group = np.unique(groups.of_event[events], return_inverse=True)
        spent = self.columns(np.zeros(len(labels)), math.inf)
        plain = dependence.chance[events] == 0
        together = self.rows(-math.inf, np.zeros(len(labels)))
        self.add(together[group[plain]], self.taken[events[plain]], 1 / groups.overlap)
        self.add(together, spent, -1.0)
        alone = self.rows(-math.inf, np.where(plain & (groups.overlap > 1), 0.0, np.nan))
        self.add(alone, self.taken[events])
        self.add(alone, spent[group], -1.0)
        run = np.where(plain, -1, events // dependence.periods)
        for chain in np.unique(run[~plain]):
            row = self.rows(-math.inf, 0.0)
            self.add(row, spent[group[run == chain][0]], -1.0)
            self._add_chain(row, chain * dependence.periods + np.arange(dependence.periods))
        return spent

    def _add_chain(self, row: Ints, events: Ints) -> None:
        dependence, taken = self.constraints.dependence, self.taken[events]
        chance, memory = dependence.chance[events], dependence.memory[events]
        gap = np.arange(len(events)) - np.arange(len(events))[:, None]  # (earlier, later)
        remembered = np.cumprod(np.where(gap > 0, memory, 1.0), axis=1) * (gap > 0)
        after = hazard_of(chance * (1 - remembered)) / self.constraints.budget
        fresh = after.diagonal()
        matched = (remembered > 1e-3) & (gap <= _LONGEST_MATCH)
        matched &= (taken != ABSENT) & (taken != ABSENT)[:, None]
        unmatched = np.where(matched, fresh, after)
        cost = unmatched.min(axis=0) if self.optimistic else unmatched.max(axis=0)
        match = self.columns(np.where(matched, 0.0, np.nan), 1.0)
        self.add(row, taken, cost)
        self.add(row, match, after - cost)
        for columns in (match, match.T):
            once = self.rows(-math.inf, np.zeros(len(events)))
            self.add(once, columns)
            self.add(once, taken, -1.0)
        # If any period is counted on, one is the first. Branching on that settles most.
        at_all, first = self.columns(0.0, 1.0, self.whole), self.rows(0.0, math.inf)
        self.add(first, np.append(taken, at_all), np.append(np.ones(len(taken)), -1.0))
        self.add(first, match, -1.0)
        only_if = self.rows(-math.inf, np.zeros(len(events)))
        self.add(only_if, taken)
        self.add(only_if, at_all, -1.0)
