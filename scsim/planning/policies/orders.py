"""One period of any policy, played from the stock as it stands, with capacities at their means."""

from dataclasses import replace

import numpy as np

from scsim.arrays import Floats
from scsim.model.limits import mean_limits
from scsim.model.plan import Plan, Today
from scsim.model.problem import Problem
from scsim.model.simulator import forward
from scsim.model.simulator.simulator import Simulator, padded
from scsim.planning.policies.replan.replanner import policy_of, replanner_for
from scsim.planning.policies.replan.window import Situation


def orders_today(plan: Plan, problem: Problem, today: Today) -> tuple[Floats, Floats]:
    """What each activity asks for, and how much of that can be done."""
    network, now, selling = problem.network, today.period, problem.network.demands.point
    means, waiting = mean_limits(network), today.backlog[selling]
    demand = np.where(np.isnan(today.demand[selling]), means.demand[:, now], today.demand[selling])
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
