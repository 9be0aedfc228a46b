"""Making a tuned rule fit for a buyer to read: no order that is of no use, no cap that does not
help, and round numbers. Each change is made only if it costs next to nothing."""

from collections.abc import Callable
from functools import partial

import numpy as np

from scsim.arrays import Floats, Ints
from scsim.model.plan import Plan, Rule
from scsim.planning.policies.rules.ascent import Chain
from scsim.planning.policies.rules.budget import Budget
from scsim.planning.policies.rules.tuner import Tuner
from scsim.planning.task import Clock

_NEGLIGIBLE = 0.002  # as a share of profit's standard deviation
_SELDOM = 0.02  # as a share of the flow through an activity's point


class Tidier:
    def __init__(self, tuner: Tuner, budget: Budget, chain: Chain) -> None:
        self.tuner, self.budget, self.chain = tuner, budget, chain

    def pruned(self, clock: Clock) -> Floats:
        """Whole activities are closed, or lose their caps."""
        budget, values = self.budget, self.chain.values.copy()
        asked, capped = self._use(values)
        values[1, asked == 0] = -np.inf
        seldom = np.flatnonzero((asked > 0) & (asked < _SELDOM))
        change = partial(self._where_free, clock=clock)
        values = change(values, seldom[np.argsort(asked[seldom])], -np.inf, budget.judging)
        rows = np.flatnonzero(np.isfinite(values[1, :, 0]))
        rows = rows[np.argsort(capped[rows].mean(axis=1), kind="stable")]
        return change(values, rows, np.inf, min(2 * budget.sample, budget.judging))

    def plan(self) -> Plan:
        """Its quantities are what the finished rule does on mean values."""
        tuner, values, on = self.tuner, self._finished(), self.chain.on
        limits, rows = tuner.means.task.limits, tuner.task.network.expandable
        extra = np.nan_to_num(limits.expanded[rows]) - np.nan_to_num(limits.resource[rows])
        means = np.concatenate([limits.resource, extra, limits.demand])
        played = tuner.simulator.played(tuner.orders(on, values), means)
        rule = Rule(*np.array(tuner.rule(values)))
        return tuner.task.without_idle_sites(Plan(*tuner.task.sites(on), *played, rule=rule))

    def _finished(self) -> Floats:
        """Without a cap in the periods in which it never binds, and rounded."""
        tuner, values = self.tuner, self.chain.values.copy()
        asked, capped = self._use(values)
        values[1][(capped == 0) & (values[1] > 0)] = np.inf
        values[:, asked == 0] = 0.0
        if values.shape[2] > 1:
            values[:, ~tuner.task.network.can_start] = 0.0
        worth, negligible = self._worth(values, self.budget.judging)
        digits = -np.floor(np.log10(tuner.scale))
        # A level that is a hair too low can break a promise that the same hair too high keeps.
        rounded: Callable[[Floats], Floats] = np.ceil if tuner.promised else np.round
        for places in (np.maximum(digits, 0), *(np.maximum(digits + n, 0) for n in (2, 3, 4))):
            tidy: Floats = rounded(np.round(values * 10**places, 6)) / 10**places + 0.0
            if self._worth(tidy, self.budget.judging)[0] >= worth - negligible:
                return tidy
        return values

    def _where_free(
        self, values: Floats, rows: Ints, most: float, scenarios: int, clock: Clock
    ) -> Floats:
        """Give this `most` to as many rows as can take it. The likeliest come first, and are tried
        in blocks that grow while that works."""
        worth, negligible = self._worth(values, scenarios)
        first, size = 0, max(len(rows) // 4, 1)
        for _ in range(self.budget.trials * self.budget.sample // scenarios + 1):
            if first >= len(rows) or clock.left() == 0:
                break
            block, changed = rows[first : first + size], values.copy()
            changed[1, block] = most
            now = self._worth(changed, scenarios)[0]
            if now >= worth - negligible * len(block) / len(rows):
                values, worth, first, size = changed, now, first + size, 2 * size
            else:
                first, size = first + (len(block) == 1), max(len(block) // 2, 1)
        return values

    def _worth(self, values: Floats, scenarios: int) -> tuple[float, float]:
        """The objective less what the multipliers charge, and a loss that nobody would notice."""
        tuner, profits, charged = self.tuner, [], 0.0
        orders = tuner.orders(self.chain.on, values)
        unmet_cost, late_cost = tuner.multipliers.costs(self.chain.multipliers)
        for drawn in tuner.sample(scenarios):
            profit, unmet = tuner.simulator.outcomes(orders, drawn)
            profits.append(profit)
            if tuner.promised:
                late = np.minimum(unmet, tuner.sampler.parts(drawn).demand)
                charged += np.sum(unmet_cost * unmet.sum(axis=2) + late_cost * late.sum(axis=2))
        whole = np.concatenate(profits)
        negligible = _NEGLIGIBLE * whole.std() + 1e-12 * np.abs(whole).max()
        return tuner.objective(whole) - charged / scenarios, float(negligible)

    def _use(self, values: Floats) -> tuple[Floats, Floats]:
        """Each activity's asks, as a share of its point's flow, and how often each cap binds."""
        tuner, simulator = self.tuner, self.tuner.simulator
        orders = tuner.orders(self.chain.on, values)
        asked, capped = np.zeros((2, *orders.most.shape))
        for drawn in tuner.sample(self.budget.judging):
            for asks in simulator.asked(orders, drawn):
                asked += asks.sum(axis=2)
                capped += np.count_nonzero(asks == orders.most[..., None], axis=2)
        asked, capped = (simulator.spread(part) / self.budget.judging for part in (asked, capped))
        if values.shape[2] == 1:
            capped = capped.mean(axis=1, keepdims=True)
        return asked.mean(axis=1) / tuner.flow[:, 0], capped
