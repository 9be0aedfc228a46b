"""Playing `replan` out: the simulator's steps, with a new plan in place of a rule's asking."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from scsim.arrays import Floats
from scsim.model.accounts import profit_of, unmet_costs
from scsim.model.graph import heights
from scsim.model.limits import Limits, mean_limits
from scsim.model.network import Network
from scsim.model.plan import Plan, Rule
from scsim.model.problem import Problem
from scsim.model.simulator import forward
from scsim.model.simulator.layout import RuleArrays
from scsim.model.simulator.simulator import Simulator, padded
from scsim.model.simulator.vectors import WIDTH
from scsim.planning.hindsight import whole_capacity
from scsim.planning.programme.bounds import most_of_activities, product_units
from scsim.planning.programme.holding import is_certain
from scsim.planning.replan.certain import planned_asks
from scsim.planning.replan.window import Asks, Policy, Situation, Window
from scsim.planning.service.multipliers import dearest_costs

# HiGHS takes about a kilobyte a column. Further windows keep only their basis, and are built for
# each use, so that memory grows with the periods and not with their square.
_MOST_KEPT_COLUMNS = 10**6
_KEPT_LENGTH = 14  # periods in all kept windows, for each period of the problem


class Replanner:
    """A worker keeps one, and with it the programmes. No answer depends on earlier calls."""

    def __init__(self, network: Network, means: Limits, horizon: int | None) -> None:
        """`means` are what it expects of later periods."""
        self.network, self.means, self.horizon = network, means, horizon_of(network, horizon)
        self._windows: dict[int, Window] = {}
        self._bases: dict[int, object] = {}
        self._planned: dict[int, tuple[bytes, Asks]] = {}  # each period's last answer

    def __reduce__(self) -> tuple[Any, ...]:
        return Replanner, (self.network, self.means, self.horizon)

    @cached_property
    def simulator(self) -> Simulator:
        return Simulator(self.network)

    def orders(self, policy: Policy) -> RuleArrays:
        """For the simulator: only what is open, and what it costs."""
        endless = np.full(self.network.can_start.shape, np.inf)
        orders = self.simulator.orders(Rule(endless, endless), policy.used, policy.expanded)
        return orders._replace(reacts=True)

    def asks(self, policy: Policy, period: int, now: Situation) -> Floats:
        """Over (scenario, activity)."""
        return self.decided(policy, period, now).quantity

    def decided(self, policy: Policy, period: int, now: Situation) -> Asks:
        """With what is held back."""
        if not self._certain or any(values.any() for values in vars(policy.buffers).values()):
            return self._in_window(policy, period, now)
        found = [
            self._as_planned(policy, period, Situation(*one)) for one in zip(*now, strict=True)
        ]
        return Asks(*map(np.array, zip(*found, strict=True)))

    def _as_planned(self, policy: Policy, period: int, now: Situation) -> Asks:
        key = b"".join(part.tobytes() for part in (policy.used, policy.expanded, *now))
        if period not in self._planned or self._planned[period][0] != key:
            periods = slice(period, period + self.horizon)
            if (asks := planned_asks(self.network, self.means, periods, policy, now)) is None:
                alone = Situation(*(part[None] for part in now))
                asks = Asks(*(part[0] for part in self._in_window(policy, period, alone)))
            self._planned[period] = key, asks
        return self._planned[period][1]

    def _in_window(self, policy: Policy, period: int, now: Situation) -> Asks:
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

    def periods(
        self, policy: Policy, orders: RuleArrays, drawn: Floats, live: int
    ) -> Iterator[int]:
        """Play the first `live` scenarios of the first vector in `drawn`. Each period is yielded
        once it is over, with the simulator's state and trace as it left them."""
        network, simulator = self.network, self.simulator
        net, state, trace = simulator.layout, simulator.state, simulator.trace
        coming = np.repeat(network.points.arriving[None], live, axis=0)
        ends = np.cumsum([len(network.resources), len(network.expandable)])
        chosen, lead_time = simulator.chosen, net.lead_time
        holding = orders._replace(held_back=np.zeros((1, 1)))  # so that `sell` reads the trace
        forward.begin(net, orders, state)
        for t in range(len(network.periods)):
            forward.arrive(net, state, trace, drawn[:, t], t, 0)
            usual, extra, demand = np.split(drawn[:, t, :live], ends)
            whole = whole_capacity(network, usual, extra, policy.expanded)
            coming[:, :, t] = state.stock[:, :live].T
            wanted = trace.wanted[0, :, :live]
            now = Situation(coming[:, :, t:], wanted.T, demand.T, usual.T, whole.T)
            asks = np.zeros((len(network.activities), WIDTH))
            quantity, held_back = self.decided(policy, t, now)
            asks[:, :live], trace.held[0, :, :live] = quantity.T, held_back.T
            trace.ask[0] = asks[chosen]
            trace.point_asked[0], trace.resource_asked[0] = (m @ asks for m in self._asked_of)
            forward.run(net, orders, state, trace, drawn[:, t], t, 0)
            forward.sell(net, holding, state, trace, t, 0)
            later = np.flatnonzero((lead_time > 0) & network.can_start[chosen, t])
            due = network.output[chosen[later]], t + lead_time[later]
            np.add.at(coming.transpose(1, 2, 0), due, trace.done[0, later, :live])
            yield t

    def outcomes(self, policy: Policy, drawn: Floats) -> tuple[Floats, Floats, Floats]:
        """Each scenario's profit, what is unmet over (demand, period, scenario), and the total
        that is done of each activity."""
        simulator, orders, count = self.simulator, self.orders(policy), drawn.shape[2]
        profit, done = np.empty(count), np.zeros(len(self.network.activities))
        unmet, whole = np.empty((*self.means.demand.shape, count)), padded(drawn)
        for first in range(0, count, WIDTH):
            live = min(count - first, WIDTH)
            for t in self.periods(policy, orders, whole[:, :, first:], live):
                unmet[:, t, first : first + live] = self._sales_and_unmet(live)[1]
                done[simulator.chosen] += simulator.trace.done[0, :, :live].sum(axis=1)
            profit[first : first + live] = profit_of(simulator.state.accounts[:, :live])
        return profit, unmet, done

    def plan_on_means(self, policy: Policy) -> Plan:
        """What the policy does if every value turns out to be its mean."""
        network, means, simulator = self.network, self.means, self.simulator
        drawn = padded(means.as_drawn(network)[..., None])
        quantity, sales = np.zeros(network.can_start.shape), np.zeros(means.demand.shape)
        stock, held_back = np.zeros((2, *network.points.minimum.shape))
        for t in self.periods(policy, self.orders(policy), drawn, 1):
            quantity[simulator.chosen, t] = simulator.trace.done[0, :, 0]
            sales[:, t] = self._sales_and_unmet(1)[0][:, 0]
            stock[:, t] = simulator.state.stock[:, 0]
            held_back[network.demands.point, t] = simulator.trace.held[0, :, 0]
        decisions = policy.used, policy.expanded
        return Plan(*decisions, quantity, sales, stock, None, policy.buffers, held_back)

    def _sales_and_unmet(self, live: int) -> tuple[Floats, Floats]:
        trace = self.simulator.trace
        wanted = trace.wanted[0, :, :live]
        sales = np.minimum(trace.offered[0, self.network.demands.point, :live], wanted)
        return sales, wanted - sales

    @cached_property
    def _asked_of(self) -> tuple[Any, Any]:
        return self.network.takes.T.tocsr(), self.network.uses.T.tocsr()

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


def replanner_for(problem: Problem, world: Network | None = None) -> Replanner:
    """It expects the problem's means, even where it plays in a `world` with other draws."""
    means = mean_limits(problem.network)
    return Replanner(world or problem.network, means, problem.settings.replan.horizon)


def policy_of(plan: Plan) -> Policy:
    assert plan.buffers is not None
    return Policy(plan.used, plan.expanded, plan.buffers)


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
