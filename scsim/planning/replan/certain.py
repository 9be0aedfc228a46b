"""Planning anew where nothing is random: the planned programme itself, for the periods left.

Every scenario is then the same, so a period can afford the whole numbers of `played.py`. While
all goes as first planned, that plan stands. A new one could sell what the first had held back to
send on, and so break the rule under which it was held.
"""

from dataclasses import replace

import numpy as np

from scsim.arrays import Floats
from scsim.model.limits import Limits
from scsim.model.network import Network
from scsim.model.plan import Plan, unmet_demand
from scsim.model.simulator.stepping import Asks, Situation
from scsim.planning.programme.linear import FlowProgramme
from scsim.planning.programme.played import PlayedModel, UnsolvedError
from scsim.planning.replan.window import Controls, during

_ROUNDING = 1e-9  # relative


def new_plan(
    network: Network, means: Limits, periods: slice, policy: Controls, now: Situation
) -> Plan | None:
    """For one scenario, without its axis. None if goods are due where they can be neither kept
    nor passed on, which no plan brings about."""
    network, means = during(network, means, periods)
    coming = now.coming[:, : len(network.periods)]
    points = replace(network.points, initial=np.zeros(len(coming)), arriving=coming.clip(0.0))
    network = replace(network, points=points)
    required = network.demands.min_fill[:, 0] * np.minimum(now.demand, means.demand[:, 0])
    limits = Limits(
        _starting(now.usual, means.resource),
        _starting(now.whole, means.under(network, policy.used, policy.expanded)),
        _starting(now.wanted, means.demand),
        _starting(required, means.required),
    )
    programme = FlowProgramme(network, limits)
    played, is_open = PlayedModel(programme), network.open_activities(policy.used)
    played.model.set_columns(programme.quantity, 0.0, np.where(is_open, np.inf, 0.0))
    try:
        return programme.plan_of(played.best().values, policy.used, policy.expanded)
    except UnsolvedError:
        return None


def asks_of(network: Network, plan: Plan, period: int) -> Asks:
    held = np.zeros(plan.stock.shape) if plan.held_back is None else plan.held_back
    return Asks(plan.quantity[:, period], held[network.demands.point, period])


def situation_of(network: Network, means: Limits, plan: Plan, period: int) -> Situation:
    """How things stand if all has gone as planned so far."""
    coming = network.arrivals(plan.quantity * (np.arange(len(network.periods)) < period))
    coming[:, period] += plan.stock[:, period - 1] if period else network.points.initial
    waiting = unmet_demand(network, means.demand, plan.sales)
    waiting *= ~np.isnan(network.demands.backlog_cost)
    demand, whole = means.demand[:, period], means.under(network, plan.used, plan.expanded)
    wanted = demand + (waiting[:, period - 1] if period else 0.0)
    return Situation(
        coming[:, period:], wanted, demand, means.resource[:, period], whole[:, period]
    )


def is_as_planned(now: Situation, planned: Situation) -> bool:
    """A site that is not used has no limit in the plan, whatever its capacity."""
    slack = _ROUNDING * max(planned.coming.max(initial=0.0), planned.wanted.max(initial=0.0))
    now = now._replace(whole=np.where(planned.whole > 0, now.whole, 0.0))
    return all(np.allclose(*pair, _ROUNDING, slack) for pair in zip(now, planned, strict=True))


def _starting(first: Floats, values: Floats) -> Floats:
    return np.column_stack([first, values[:, 1:]])
