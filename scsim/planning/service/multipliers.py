"""Lagrange multipliers, which steer an ascent on profit towards the promises to customers.

A promise's multiplier is a cost on each unit that breaks it. It rises while the risk is above its
aim, and falls while it is below. A risk falls with the whole cost of a unit short, so what is kept
is the logarithm of how many times dearer the multiplier makes that. As in an augmented Lagrangian,
the recent error counts too, or multipliers and plan would circle each other. It is a second row.
"""

import numpy as np

from scsim.arrays import Floats
from scsim.model.graph import heights
from scsim.model.network import Network
from scsim.planning.service.promises import Promised, Record

_HIGHEST = 12.0  # of a logarithm, which only a promise that cannot be kept reaches
_STEEPEST, _DAMPING = 4.0, 3.0
_RECENT_FAILURES, _FORGETTING = 40, (0.05, 0.5)


class Multipliers:
    def __init__(self, promised: Promised) -> None:
        """The first are a newsvendor's, who weighs a unit short against a unit left over."""
        network, self.promised = promised.network, promised
        demands = network.demands
        left_over = _left_over_costs(network)[demands.point[promised.demand]]
        lost, waiting = demands.price + demands.lost_sale_cost, demands.backlog_cost
        short = np.where(np.isnan(waiting), lost, waiting).mean(axis=1)[promised.demand]
        self._at_stake = short + left_over
        lasting = np.maximum(np.log(left_over / promised.allowed / self._at_stake), 0.0)
        self.first: Floats = np.array([lasting, np.zeros(len(promised))])

    def costs(self, logarithms: Floats) -> tuple[Floats, Floats]:
        """The simulator's `unmet_cost` and `late_cost`."""
        promised, count = self.promised, int(self.promised.of_service.sum())
        damped = np.maximum(logarithms[0] + _DAMPING * np.tanh(logarithms[1]), 0.0)
        cost = self._at_stake * np.expm1(damped)
        unmet, late = np.zeros((2, *promised.in_reach.shape))
        unmet[promised.of_service], late[promised.of_fill] = cost[:count], cost[count:, None]
        return unmet, late * promised.in_reach

    def adjusted(self, logarithms: Floats, batch: Record, aims: Floats, rate: float) -> Floats:
        """After one step's batch. A `rate` of a few hundredths suits hundreds of steps."""
        error = (self.promised.risks(batch) - aims) / np.maximum(aims, 1 / batch.scenarios)
        error, (lasting, recent) = np.minimum(error, _STEEPEST), logarithms
        lasting = np.clip(lasting + rate * error, 0.0, _HIGHEST)
        # A long memory smooths small batches, but it lags, and that too makes for circling.
        forgetting = np.clip(aims * batch.scenarios / _RECENT_FAILURES, *_FORGETTING)
        return np.array([lasting, recent + forgetting * (error - recent)])


def _left_over_costs(network: Network) -> Floats:
    """Of a unit too many for each point. Where nothing is kept it is lost, unless it can wait
    upstream and come at once."""
    points, dearest = network.points, dearest_costs(network)
    cost = np.where(points.keeps, points.holding_cost.max(axis=1), dearest)
    quick = (network.activities.lead_time == 0) & (network.takes.sum(axis=1) > 0)
    quick &= ~points.keeps[network.output]
    for _ in range(heights(network).max(initial=0)):
        np.minimum.at(cost, network.output[quick], (network.takes @ cost)[quick])
    return np.maximum(cost, dearest / 1000)


def dearest_costs(network: Network) -> Floats:
    """Of getting a unit to each point by the dearest way, with a period's holding at every stop.
    Never 0, so that it can serve as a scale."""
    holding = network.points.holding_cost.max(axis=1)
    own, cost = network.whole_cost.max(axis=1), holding
    for _ in range(heights(network).max(initial=0) + 2):
        brought = np.zeros(len(cost))
        np.maximum.at(brought, network.output, own + network.takes @ cost)
        cost = brought + holding
    return np.where(cost > 0, cost, cost.max(initial=0.0) or 1.0)
