"""Constant rules, which a buyer goes on using after the last period.

Tuned freely, they would use the end. A cap just above the usual flow, under a level that is never
reached, builds stock no sooner than a closed horizon needs it, and after that builds it for ever.
So they start from the steady state, and have a cap only where one can pay in the long run.
"""

import numpy as np
from scipy import sparse

from scsim.arrays import Flags, Floats
from scsim.model.graph import heights
from scsim.model.network import Network
from scsim.model.parts import limited_resources
from scsim.model.plan import Plan, Rule
from scsim.model.simulator.layout import preference
from scsim.planning.service.promises import Promised


def steady_rule(network: Network, demand: Floats, plan: Plan) -> Rule:
    """It passes mean demand on for ever without any stock, from the sources that the plan uses."""
    rate, lead_time, output = (
        _steady_rates(network, demand, plan),
        network.activities.lead_time,
        network.output,
    )
    feeds = sparse.csr_array((np.ones(len(output)), (np.arange(len(output)), output)))
    own, other = (feeds @ feeds.T).nonzero()
    turn = np.argsort(preference(network, np.arange(len(output))))
    # A position holds what each source has on its way and due in time, but for its later ask.
    later = (lead_time[own] == lead_time[other]) & (turn[other] > turn[own])
    periods = np.minimum(lead_time[own], lead_time[other]) - later
    up_to = np.asarray(np.bincount(own, rate[other] * periods, len(output)), float)
    return Rule(up_to[:, None], rate[:, None])


def may_cap(network: Network, promised: Promised) -> Flags:
    """A cap can leave room for another source or for another user of a capacity, smooth orders
    where sales are lost, or be the whole rule where nothing is kept."""
    output, lead_time, demands = network.output, network.activities.lead_time, network.demands
    uses = network.uses[:, np.flatnonzero(limited_resources(network))] > 0
    shares = uses @ (uses.sum(axis=0) > 1)
    order = preference(network, np.arange(len(output)))
    first = np.isin(np.arange(len(output)), order[np.unique(output[order], return_index=True)[1]])
    has_others = (np.bincount(output)[output] > 1) & (~first | (uses.sum(axis=1) > 0))
    loses = ~network.points.keeps
    unpromised = ~(promised.of_fill | promised.of_service.any(axis=1))
    loses[demands.point] |= np.isnan(demands.backlog_cost).all(axis=1) & unpromised
    return np.asarray(shares | has_others | (loses[output] & (lead_time > 0)))


def competes_until_the_end(network: Network) -> bool:
    """Whether an activity that stops before the last period takes an input or a capacity."""
    uses = network.uses[:, np.flatnonzero(limited_resources(network))]
    takes_any = np.diff(network.takes.indptr) + np.diff(uses.indptr) > 0
    return bool((takes_any & (network.activities.lead_time > 0)).any())


def waits_on_stock(network: Network, demand: Floats, plan: Plan) -> Flags:
    """The usual sources of points whose opening stock outlasts the plan. Its periods say nothing of
    their levels, and closing them would leave the buyer with no rule once the stock is gone."""
    points, rate = network.points, _steady_rates(network, demand, plan)
    needed = np.bincount(network.output, rate, len(points)) * len(network.periods)
    lasts = points.keeps & (points.initial + points.arriving.sum(axis=1) >= needed)
    idle = np.bincount(network.output, plan.quantity.sum(axis=1), len(points)) == 0
    return np.asarray((rate > 0) & (lasts & idle)[network.output])


def _steady_rates(network: Network, demand: Floats, plan: Plan) -> Floats:
    """A point that the plan brings nothing to takes from its cheapest source."""
    output, size, moved = network.output, len(network.points), plan.quantity.sum(axis=1)
    is_open = network.open_activities(plan.used)
    cost = np.where(is_open, network.whole_cost, np.inf).min(axis=1)
    order = np.argsort(cost, kind="stable")
    cheapest = np.zeros(len(output))
    cheapest[order[np.unique(output[order], return_index=True)[1]]] = 1.0
    brought = np.bincount(output, moved, size)[output]
    share = np.divide(moved, brought, out=cheapest * is_open.any(axis=1), where=brought > 0)
    own, takes = np.zeros(size), network.takes.T.tocsr()
    own[network.demands.point] = demand.mean(axis=1)
    flow = own
    for _ in range(heights(network).max(initial=0) + 1):
        flow = own + takes @ (share * flow[output])
    return np.asarray(share * flow[output])
