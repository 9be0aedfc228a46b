"""One period of any policy, played from the stock as it stands.

A fixed plan and a rule ask without a look at the capacities, and get what those turn out to allow.
So an order is cut only by what is known: the stock, and the capacities that are certain. `replan`
is told the period's capacities before it asks, so it is told the highest that they can be.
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
from scsim.planning.replan.replanner import policy_of, replanner_for
from scsim.planning.replan.window import Situation
from scsim.uncertainty.distributions import Distributions
from scsim.uncertainty.marginals import Marginals

_HIGHEST = 0.999  # the quantile that stands in where a capacity has no highest value


def orders_today(
    plan: Plan, problem: Problem, today: Today, on_means: bool = False
) -> tuple[Floats, Floats]:
    """What each activity asks for, and how much of that can be done: for all that is known, or
    with the capacities `on_means`."""
    network, now, selling = problem.network, today.period, problem.network.demands.point
    means, waiting = mean_limits(network), today.backlog[selling]
    demand = np.where(np.isnan(today.demand[selling]), means.demand[:, now], today.demand[selling])
    if not on_means:
        means = _uncut(network, means, now, endless=plan.buffers is None)
    if plan.buffers is not None:
        whole = means.under(network, plan.used, plan.expanded)[:, now]
        known = today.coming[:, now:], waiting + demand, demand, means.resource[:, now], whole
        situation = Situation(*(part[None] for part in known))
        (asked,) = replanner_for(problem).asks(policy_of(plan), now, situation)
        return asked, asked
    points = replace(network.points, initial=np.zeros(len(network.points)), arriving=today.coming)
    simulator = Simulator(replace(network, points=points))
    net, state, trace = simulator.layout, simulator.state, simulator.trace
    orders, drawn = simulator.orders(plan.asks, plan.used, plan.expanded), means.as_drawn(network)
    drawn[len(drawn) - len(demand) :, now] = demand
    forward.begin(net, orders, state)
    state.waiting[:] = waiting[:, None]
    forward.play_period(net, orders, state, trace, padded(drawn[..., None])[:, now], now, 0)
    asked, done = np.zeros((2, len(network.activities)))
    asked[simulator.chosen], done[simulator.chosen] = trace.ask[0, :, 0], trace.done[0, :, 0]
    return asked, done


def _uncut(network: Network, means: Limits, now: int, endless: bool) -> Limits:
    """This period's uncertain capacities become `endless`, or else their highest."""

    def highest(cells: Distributions) -> Floats:
        least, high, most = map(Marginals(cells, network.history).limits, (0.0, _HIGHEST, 1.0))
        return np.where(endless & (least < most), math.inf, np.where(most < math.inf, most, high))

    usual, expanded, rows = means.resource.copy(), means.expanded.copy(), network.expandable
    usual[:, now] = expanded[:, now] = highest(network.resources.capacity[:, now])
    expanded[rows, now] += highest(network.resources.extra_capacity[rows, now])
    return replace(means, resource=usual, expanded=expanded)
