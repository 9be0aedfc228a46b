"""Making a tuned rule fit for a buyer to read: no order that is of no use, no cap that does not
help, and round numbers. Each change is made only if it costs its part next to nothing."""

import numpy as np

from scsim.arrays import Flags, Floats
from scsim.planning.rules.ascent import Chain
from scsim.planning.rules.budget import Budget
from scsim.planning.rules.tuner import Tuner
from scsim.planning.task import Clock

_NEGLIGIBLE = 0.002  # as a share of profit's standard deviation
_SELDOM = 0.02  # as a share of the flow through an activity's point


class Pruner:
    def __init__(self, tuner: Tuner, budget: Budget, chain: Chain) -> None:
        self.tuner, self.budget, self.chain = tuner, budget, chain

    def pruned(self, clock: Clock) -> Floats:
        """Whole activities are closed, or lose their caps."""
        budget, values, may_close = self.budget, self.chain.values.copy(), ~self.tuner.waiting
        asked, capped = self._use(values)
        values[1, may_close & (asked == 0)] = -np.inf
        seldom = may_close & (asked > 0) & (asked < _SELDOM)
        values = self._where_free(values, seldom, asked, -np.inf, budget.judging, clock)
        rows, scenarios = np.isfinite(values[1, :, 0]), min(2 * budget.sample, budget.judging)
        return self._where_free(values, rows, capped.mean(axis=1), np.inf, scenarios, clock)

    def finished(self) -> Floats:
        """Without a cap in the periods in which it never binds, and rounded."""
        tuner, values = self.tuner, self.chain.values.copy()
        asked, capped = self._use(values)
        values[1][(capped == 0) & (values[1] > 0)] = np.inf
        values[1, (asked == 0) & ~tuner.waiting] = -np.inf
        left = tuner.by_part(np.ones(len(tuner.promised))) == 0
        done = tuner.mixed(left, values, tuner.rounded(values))
        if not left.any():
            return done
        worth, negligible = self._worth(values, self.budget.judging)
        digits = -np.floor(np.log10(tuner.scale))
        for grains in (10 ** np.maximum(digits + more, 0) for more in (0, 2, 3, 4)):
            tidy = np.round(values * grains) / grains + 0.0
            free = left & (self._worth(tidy, self.budget.judging)[0] >= worth - negligible)
            done, left = tuner.mixed(free, tidy, done), left & ~free
            if not left.any():
                break
        return done

    def _where_free(
        self, values: Floats, rows: Flags, rank: Floats, most: float, scenarios: int, clock: Clock
    ) -> Floats:
        """Give this `most` to as many rows as can take it. Those of low `rank` come first, and are
        tried in blocks that grow while that works."""
        tuner, order = self.tuner, np.flatnonzero(rows)
        if not len(order):
            return values
        order = order[np.lexsort((rank[order], tuner.part[order]))]
        part, count = tuner.part[order], np.bincount(tuner.part[order], minlength=tuner.parts)
        turn = np.arange(len(order)) - np.searchsorted(part, part)
        worth, negligible = self._worth(values, scenarios)
        first, size = np.zeros(tuner.parts, int), np.maximum(count // 4, 1)
        for _ in range(self.budget.trials * self.budget.sample // scenarios + 1):
            if (first >= count).all() or clock.left() == 0:
                break
            size, changed = np.minimum(size, count - first), values.copy()
            changed[1, order[(first[part] <= turn) & (turn < (first + size)[part])]] = most
            now = self._worth(changed, scenarios)[0]
            free = now >= worth - negligible * size / np.maximum(count, 1)
            values, worth = tuner.mixed(free, changed, values), np.where(free, now, worth)
            first += np.where(free, size, size == 1)
            size = np.where(free, 2 * size, np.maximum(size // 2, 1))
        return values

    def _worth(self, values: Floats, scenarios: int) -> tuple[Floats, Floats]:
        """The objective less what the multipliers charge, and a loss that nobody would notice."""
        chain = self.chain
        profits, _, charged = self.tuner.scored(chain.on, values, scenarios, chain.multipliers)
        negligible = _NEGLIGIBLE * profits.std(axis=1) + 1e-12 * np.abs(profits).max(axis=1)
        return self.tuner.objective(profits) - charged, negligible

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
