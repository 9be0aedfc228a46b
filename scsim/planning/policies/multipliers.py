"""Lagrange multipliers, which steer an ascent on profit towards the promises to customers.

A promise's multiplier is a cost on each unit that breaks it. It rises while the risk is above its
aim, and falls while it is below. Multipliers span many powers of ten, so their logarithms are kept.
"""

import numpy as np

from scsim.arrays import Floats
from scsim.model.graph import heights
from scsim.model.network import Network
from scsim.planning.policies.promises import Promised, Record

_BELOW, _ABOVE = 7.0, 9.0  # how far a logarithm may go from its first value
_STEEPEST = 4.0


class Multipliers:
    def __init__(self, promised: Promised) -> None:
        """The first are a newsvendor's, who weighs a unit short against a unit left over."""
        network, self.promised = promised.network, promised
        points, dearest = network.points, dearest_costs(network)
        left_over = np.where(points.keeps, points.holding_cost.max(axis=1), dearest)
        left_over = np.maximum(left_over, dearest / 1000)[network.demands.point[promised.demand]]
        self.first: Floats = np.log(left_over / promised.allowed)

    def costs(self, logarithms: Floats) -> tuple[Floats, Floats]:
        """The simulator's `unmet_cost` and `late_cost`."""
        promised, count = self.promised, int(self.promised.of_service.sum())
        unmet, late = np.zeros((2, *promised.in_reach.shape))
        unmet[promised.of_service] = np.exp(logarithms[:count])
        late[promised.of_fill] = np.exp(logarithms[count:, None])
        return unmet, late * promised.in_reach

    def adjusted(self, logarithms: Floats, batch: Record, aims: Floats, rate: float) -> Floats:
        """After one step's batch. A `rate` of a few hundredths suits hundreds of steps."""
        error = (self.promised.risks(batch) - aims) / np.maximum(aims, 1 / batch.scenarios)
        moved = logarithms + rate * np.minimum(error, _STEEPEST)
        return np.asarray(np.clip(moved, self.first - _BELOW, self.first + _ABOVE))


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
