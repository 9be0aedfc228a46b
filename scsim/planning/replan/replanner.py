"""What `replan` asks for in each period: the start of a new plan."""

from functools import cached_property, partial
from typing import Any

import numpy as np

from scsim.arrays import Floats, Ints
from scsim.model.accounts import unmet_costs
from scsim.model.graph import heights
from scsim.model.limits import Limits
from scsim.model.network import Network
from scsim.model.plan import Plan, idle_plan
from scsim.model.simulator.stepping import Asks, Situation, Stepper
from scsim.planning.programme.bounds import most_of_activities, product_units
from scsim.planning.programme.holding import is_certain
from scsim.planning.replan.certain import asks_of, is_as_planned, new_plan, situation_of
from scsim.planning.replan.window import Controls, Window
from scsim.planning.service.multipliers import dearest_costs

# HiGHS takes about a kilobyte a column. Further windows keep only their basis, and are built for
# each use, so that memory grows with the periods and not with their square.
_MOST_KEPT_COLUMNS = 10**6
_KEPT_LENGTH = 14  # periods in all kept windows, for each period of the problem


class Replanner:
    """A worker keeps one, and with it the programmes. No answer depends on earlier calls."""

    def __init__(
        self, network: Network, means: Limits, horizon: int | None, parts: Ints | None = None
    ) -> None:
        """`means` are what it expects of later periods. `parts` are as the simulator's."""
        self._parts = parts
        self.network, self.means, self.horizon = network, means, horizon_of(network, horizon)
        self._windows: dict[int, Window] = {}
        self._bases: dict[int, object] = {}
        self._planned: dict[int, tuple[bytes, Asks]] = {}  # each period's last answer
        self._first: tuple[bytes, Plan | None] = b"", None  # under the last decisions

    def __reduce__(self) -> tuple[Any, ...]:
        return Replanner, (self.network, self.means, self.horizon, self._parts)

    @cached_property
    def stepper(self) -> Stepper:
        return Stepper(self.network, self._parts)

    def decided(self, policy: Controls, period: int, now: Situation) -> Asks:
        if not self._certain or any(values.any() for values in vars(policy.buffers).values()):
            return self._in_window(policy, period, now)
        found = [
            self._as_planned(policy, period, Situation(*one)) for one in zip(*now, strict=True)
        ]
        return Asks(*map(np.array, zip(*found, strict=True)))

    def _as_planned(self, policy: Controls, period: int, now: Situation) -> Asks:
        key = b"".join(part.tobytes() for part in (policy.used, policy.expanded, *now))
        if period not in self._planned or self._planned[period][0] != key:
            self._planned[period] = key, self._certain_asks(policy, period, now)
        return self._planned[period][1]

    def _certain_asks(self, policy: Controls, period: int, now: Situation) -> Asks:
        network, means, first = self.network, self.means, self._first_plan(policy)
        if first and is_as_planned(now, situation_of(network, means, first, period)):
            return asks_of(network, first, period)
        if plan := new_plan(network, means, slice(period, period + self.horizon), policy, now):
            return asks_of(network, plan, 0)
        alone = Situation(*(part[None] for part in now))
        return Asks(*(part[0] for part in self._in_window(policy, period, alone)))

    def _first_plan(self, policy: Controls) -> Plan | None:
        """From the opening stock, if it sees to the end."""
        network, key = self.network, policy.used.tobytes() + policy.expanded.tobytes()
        if self.horizon == len(network.periods) and self._first[0] != key:
            opening = situation_of(network, self.means, idle_plan(network, *policy[:2]), 0)
            self._first = (
                key,
                new_plan(network, self.means, slice(0, self.horizon), policy, opening),
            )
        return self._first[1]

    def _in_window(self, policy: Controls, period: int, now: Situation) -> Asks:
        if (window := self._windows.get(period)) is None:
            window = self.new_window(period)
            window.basis = self._bases.get(period)
            kept = sum(each.size for each in self._windows.values())
            if kept < _MOST_KEPT_COLUMNS and self._is_worth_keeping(period):
                self._windows[period] = window
        asks = window.asks(policy, now)
        self._bases[period] = window.basis
        return asks

    def _is_worth_keeping(self, period: int) -> bool:
        """The short windows, which take longest to build for the time that they take to solve."""
        periods = len(self.network.periods)
        lengths = np.minimum(periods - np.arange(period, periods), self.horizon)
        return bool(lengths.sum() <= _KEPT_LENGTH * periods or self.horizon <= 2 * _KEPT_LENGTH)

    def new_window(self, period: int) -> Window:
        periods = slice(period, period + self.horizon)
        return Window(self.network, self.means, periods, self._units, self._penalty)

    def outcomes(self, policy: Controls, drawn: Floats) -> tuple[Floats, Floats, Floats]:
        orders = self.stepper.orders(policy.used, policy.expanded)
        return self.stepper.outcomes(partial(self.decided, policy), orders, drawn)

    def plan_on_means(self, policy: Controls) -> Plan:
        """What the policy does if every value turns out to be its mean."""
        plan = idle_plan(self.network, policy.used, policy.expanded, None, policy.buffers)
        means = self.means.as_drawn(self.network)
        return self.stepper.played(partial(self.decided, policy), plan, means)

    @cached_property
    def _certain(self) -> bool:
        return is_certain(self.network)

    @cached_property
    def _units(self) -> Floats:
        return product_units(self.network, most_of_activities(self.network, self.means))

    @cached_property
    def _penalty(self) -> float:
        """More than a unit can cost or earn, so that nothing is missed for want of money."""
        return 10 * float(stakes(self.network).max()) * len(self.network.periods)


def horizon_of(network: Network, horizon: int | None) -> int:
    """Where nothing is carried from one period to the next, looking ahead changes nothing."""
    waits = ~np.isnan(network.demands.backlog_cost)
    if not (network.points.keeps.any() or network.activities.lead_time.any() or waits.any()):
        return 1
    return min(horizon or len(network.periods), len(network.periods))


def stakes(network: Network) -> Floats:
    """What hangs on a unit at each point: the most that it costs to bring, or that it earns or
    spares further on. Never 0, so that it can serve as a scale."""
    stake, taken = dearest_costs(network), network.takes.tocoo()
    selling = (network.demands.price + np.add(*unmet_costs(network))).max(axis=1)
    earned = np.zeros(len(stake))
    earned[network.demands.point] = selling
    for _ in range(heights(network).max(initial=0) + 1):
        np.maximum.at(earned, taken.col, earned[network.output[taken.row]] / taken.data)
    return np.maximum(stake, earned)
