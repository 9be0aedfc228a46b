"""One period of any policy, played from the stock as it stands.

Most policies ask without a look at the capacities, and get what those turn out to allow. So an
order is cut only by what is known: the stock, and the capacities that are certain. One that asks
within the period's capacities is told the highest that they can be.
"""

import math
from dataclasses import replace

import numpy as np

from scsim.arrays import Floats
from scsim.model.limits import Limits, mean_limits
from scsim.model.network import Network
from scsim.model.plan import Plan, Today
from scsim.model.problem import Problem
from scsim.model.simulator import forward
from scsim.model.simulator.simulator import Simulator, padded
from scsim.model.simulator.stepping import Situation
from scsim.planning.planner import POLICIES
from scsim.uncertainty.distributions import Distributions
from scsim.uncertainty.marginals import Marginals

_HIGHEST = 0.999  # the quantile that stands in where a capacity has no highest value


def orders_today(
    plan: Plan, problem: Problem, today: Today, on_means: bool = False
) -> tuple[Floats, Floats, Floats]:
    """What each activity asks for, and how much of that can be done: for all that is known, or
    with the capacities `on_means`. Then what each demand's point holds back from it."""
    network, now, selling = problem.network, today.period, problem.network.demands.point
    means, waiting = mean_limits(network), today.backlog[selling]
    demand = np.where(np.isnan(today.demand[selling]), means.demand[:, now], today.demand[selling])
    policy, rule, held_back = POLICIES[problem.settings.policy], plan.asks, plan.held_back
    if not on_means:
        means = _uncut(network, means, now, endless=not policy.asks_within_limits)
    if decide := policy.decider(plan, network, problem.settings, network):
        whole = means.under(network, plan.used, plan.expanded)[:, now]
        known = today.coming[:, now:], waiting + demand, demand, means.resource[:, now], whole
        (asked,), (held,) = decide(now, Situation(*(part[None] for part in known)))
        if policy.asks_within_limits:
            return asked, asked, held
        rule = rule._replace(most=np.broadcast_to(asked[:, None], rule.most.shape))
        held_back = np.zeros(plan.stock.shape)
        held_back[selling, now] = held
    points = replace(network.points, initial=np.zeros(len(network.points)), arriving=today.coming)
    simulator = Simulator(replace(network, points=points))
    net, state, trace = simulator.layout, simulator.state, simulator.trace
    orders = simulator.orders(rule, plan.used, plan.expanded, held_back)
    drawn = means.as_drawn(network)
    drawn[len(drawn) - len(demand) :, now] = demand
    forward.begin(net, orders, state)
    state.waiting[:] = waiting[:, None]
    forward.play_period(net, orders, state, trace, padded(drawn[..., None])[:, now], now, 0)
    asked, done = np.zeros((2, len(network.activities)))
    asked[simulator.chosen], done[simulator.chosen] = trace.ask[0, :, 0], trace.done[0, :, 0]
    return asked, done, trace.held[0, :, 0] if len(orders.held_back) else np.zeros(len(demand))


def _uncut(network: Network, means: Limits, now: int, endless: bool) -> Limits:
    """This period's uncertain capacities become `endless`, or else their highest."""

    def highest(cells: Distributions) -> Floats:
        least, high, most = map(Marginals(cells, network.history).limits, (0.0, _HIGHEST, 1.0))
        return np.where(endless & (least < most), math.inf, np.where(most < math.inf, most, high))

    usual, expanded, rows = means.resource.copy(), means.expanded.copy(), network.expandable
    usual[:, now] = expanded[:, now] = highest(network.resources.capacity[:, now])
    expanded[rows, now] += highest(network.resources.extra_capacity[rows, now])
    return replace(means, resource=usual, expanded=expanded)
