"""Planning anew where nothing is random: the planned programme itself, for the periods left.

Every scenario is then the same, so a period can afford the whole numbers of `played.py`.
"""

from dataclasses import replace

import numpy as np

from scsim.arrays import Floats
from scsim.model.limits import Limits
from scsim.model.network import Network
from scsim.model.simulator.stepping import Asks, Situation
from scsim.planning.programme.linear import FlowProgramme
from scsim.planning.programme.played import PlayedModel, UnsolvedError
from scsim.planning.replan.window import Controls, during


def planned_asks(
    network: Network, means: Limits, periods: slice, policy: Controls, now: Situation
) -> Asks | None:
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
        plan = programme.plan_of(played.best().values, policy.used, policy.expanded)
    except UnsolvedError:
        return None
    held = np.zeros(plan.stock.shape) if plan.held_back is None else plan.held_back
    return Asks(plan.quantity[:, 0], held[network.demands.point, 0])


def _starting(first: Floats, values: Floats) -> Floats:
    return np.column_stack([first, values[:, 1:]])
