"""The simulator, as the rest of scsim calls it."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from scsim.arrays import Flags, Floats, Ints
from scsim.model.accounts import ACCOUNTS, profit_of
from scsim.model.network import Network
from scsim.model.plan import Rule
from scsim.model.simulator import forward, reverse
from scsim.model.simulator.layout import (
    RuleArrays,
    State,
    Trace,
    by_period,
    lay_out,
    new_state,
    new_trace,
    orders_of,
)
from scsim.model.simulator.vectors import WIDTH, vectors


class Slopes(NamedTuple):
    """Each scenario's profit, and the gradient of their weighted sum over (activity, period)."""

    profit: Floats
    up_to: Floats
    most: Floats
    unmet: Floats  # as from `outcomes` if there are steering costs, and else without rows


class Simulator:
    """Plays rules out on one network. `drawn` is what its `Sampler` draws.

    It has room of its own to work in, so threads do not share one.
    """

    def __init__(
        self, network: Network, wanted: Flags | None = None, parts: Ints | None = None
    ) -> None:
        """Leaving out the activities that are never `wanted` saves their time. With the `parts` of
        the points, profits are over (part, scenario), and the first part pays for all decisions."""
        self.network, self._wanted, self._parts = network, wanted, parts
        may_start = network.can_start.any(axis=1)
        self.chosen = np.flatnonzero(may_start if wanted is None else may_start & wanted)
        whole = np.zeros(len(network.points), np.int64)
        self.layout = lay_out(network, self.chosen, whole if parts is None else parts)
        self.state, self.trace = new_state(self.layout), new_trace(self.layout)

    def __reduce__(self) -> tuple[Any, ...]:
        """Ray hands over arrays read-only, so a worker lays out its own."""
        return Simulator, (self.network, self._wanted, self._parts)

    def orders(
        self,
        rule: Rule,
        used: Flags,
        expanded: Flags,
        held_back: Floats | None = None,
        goes_on: bool = False,
    ) -> RuleArrays:
        return orders_of(self.network, self.chosen, rule, used, expanded, held_back, goes_on)

    def rewrite(self, orders: RuleArrays, up_to: Floats, most: Floats) -> None:
        """Put in another rule under the same decisions. Its one period may stand for all."""
        orders.up_to[:] = up_to[self.chosen].T
        np.maximum(most[self.chosen].T, 0.0, out=orders.most, where=orders.most >= 0)

    def accounts(self, orders: RuleArrays, drawn: Floats) -> Floats:
        """Over (account, scenario)."""
        return self._play(orders, drawn, self.trace, with_unmet=False)[0]

    def profits(self, orders: RuleArrays, drawn: Floats) -> Floats:
        return self.profits_in(self.accounts(orders, drawn))

    def outcomes(self, orders: RuleArrays, drawn: Floats) -> tuple[Floats, Floats]:
        """Profits, and what is unmet at the end of each period, over (demand, period, scenario)."""
        accounts, unmet = self._play(orders, drawn, self.trace, with_unmet=True)
        return self.profits_in(accounts), unmet

    def first_unmet(self, orders: RuleArrays, drawn: Floats, periods: int) -> Floats:
        """What is unmet in so many periods. The rest are not played."""
        return self._play(orders, drawn, self.trace, with_unmet=True, periods=periods)[1]

    def asked(self, orders: RuleArrays, drawn: Floats) -> Iterator[Floats]:
        """Over (period, chosen activity, scenario), for a few scenarios at a time."""
        for first in range(0, drawn.shape[2], WIDTH):
            block, trace = drawn[..., first : first + WIDTH], self._work[1]
            self._play(orders, block, trace, with_unmet=False)
            yield trace.ask[..., : block.shape[2]]

    def slopes(
        self,
        orders: RuleArrays,
        drawn: Floats,
        weights: Floats | None = None,
        unmet_cost: Floats | None = None,
        late_cost: Floats | None = None,
        near: Floats | None = None,
    ) -> Slopes:
        """Of the mean profit, unless there are `weights` for the scenarios.

        The costs, over (demand, period), count in the gradient and not in the profit. They count
        by their mean, whatever the weights. With `near`, a shortage u is charged as if it were
        near · log(1 + u / near), so that the small ones, which are soonest mended, count most.
        """
        whole, count = padded(drawn), drawn.shape[2]
        scenario = np.zeros((2, whole.shape[2]))
        scenario[0, :count] = 1 / count if weights is None else weights
        scenario[1, :count] = 1 / count
        costs = (
            np.zeros_like(self.layout.price) if cost is None else by_period(cost)
            for cost in (unmet_cost, late_cost)
        )
        accounts, unmet = self._room(whole, unmet_cost is not None or late_cost is not None)
        up_to, most = np.zeros(orders.most.shape), np.zeros(orders.most.shape)
        halving = np.full_like(self.layout.price, np.inf) if near is None else by_period(near)
        counting = reverse.Weights._make([scenario, *costs, halving])
        reverse.differentiate(
            self.layout, orders, self._work, whole, counting, (accounts, unmet, up_to, most)
        )
        profit = self.profits_in(accounts[:, :count])
        return Slopes(profit, self.spread(up_to), self.spread(most), unmet[..., :count])

    def played(self, orders: RuleArrays, values: Floats) -> tuple[Floats, Floats, Floats]:
        """What is done, sold and kept in one scenario, whose `values` are over (series, period)."""
        trace = self._work[1]
        self._play(orders, values[..., None], trace, with_unmet=False)
        left, selling = trace.offered[..., 0].T.copy(), self.network.demands.point
        sales = np.minimum(left[selling], trace.wanted[..., 0].T)
        left[selling] -= sales
        if len(orders.held_back):
            left[selling] += trace.held[..., 0].T
        return self.spread(trace.done[..., 0]), sales, np.minimum(left, self.layout.room.T)

    def spread(self, values: NDArray[Any]) -> Floats:
        """From the kernels' (period, chosen activity) to the network's (activity, period)."""
        whole = np.zeros(self.network.can_start.shape)
        whole[self.chosen] = values.T
        return whole

    def _play(
        self,
        orders: RuleArrays,
        drawn: Floats,
        trace: Trace,
        with_unmet: bool,
        periods: int | None = None,
    ) -> tuple[Floats, Floats]:
        whole, count = padded(drawn), drawn.shape[2]
        accounts, unmet = self._room(whole[:, :periods], with_unmet)
        forward.play(self.layout, orders, self.state, trace, whole, accounts, unmet)
        return accounts[:, :count], unmet[..., :count]

    def _room(self, drawn: Floats, with_unmet: bool) -> tuple[Floats, Floats]:
        rows = len(self.network.demands) * with_unmet
        accounts = np.empty((len(self.state.accounts), drawn.shape[2]))
        return accounts, np.empty((rows, *drawn.shape[1:]))

    def profits_in(self, accounts: Floats) -> Floats:
        if self._parts is None:
            return profit_of(accounts)
        return profit_of(accounts.reshape(-1, len(ACCOUNTS), accounts.shape[1]).swapaxes(0, 1))

    @cached_property
    def _work(self) -> tuple[State, Trace, reverse.Adjoint]:
        state, trace = self.state, self.trace
        like = *state[:3], trace.ask[0], state.stock, trace.resource_asked[0]
        worth = reverse.Adjoint(*(vectors(len(rows)) for rows in like))
        return state, new_trace(self.layout, len(self.network.periods)), worth


def padded(drawn: Floats) -> Floats:
    """Filled up to whole vectors with empty scenarios, and in the one form that is compiled."""
    if spare := -drawn.shape[2] % WIDTH:
        drawn = np.pad(drawn, ((0, 0), (0, 0), (0, spare)))
    return np.require(drawn, np.float64, ["C", "W"])
