"""The run-in: the periods before a first order can reach a point by its slowest way from a source.

What is in hand and on its way may not last so long. So there a promise binds only as far as one
generous policy keeps it in the same scenarios. That policy is of the problem's own kind, a fixed
plan or a rule, so what it achieves can always be had.
"""

from functools import cached_property
from typing import Any

import numpy as np

from scsim.arrays import Floats
from scsim.model.graph import heights, slowest_ways
from scsim.model.limits import demand_quantiles, means_of
from scsim.model.network import Network
from scsim.model.plan import Rule
from scsim.model.simulator.layout import RuleArrays, preference
from scsim.model.simulator.simulator import Simulator

_AMPLE = 0.9999  # the quantile of a period's demand that the generous policy allows for


class RunIn:
    """The policy is made for `network`, and played in `world` if that is another."""

    def __init__(self, network: Network, reacts: bool, world: Network | None = None) -> None:
        self.network, self.reacts, self.world = network, reacts, world or network
        self.lengths = slowest_ways(self.world)[network.demands.point]
        self.periods = int(self.lengths.max(initial=0))
        self.cells = np.arange(len(network.periods)) < self.lengths[:, None]  # (demand, period)

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "_player"}

    @cached_property
    def _player(self) -> tuple[Simulator, RuleArrays]:
        simulator, sites = Simulator(self.world), np.ones(len(self.world.sites), bool)
        rule = generous_rule(self.network, self.reacts)
        # A lane that only the world has stays idle.
        idle = (0, len(self.world.activities) - len(self.network.activities)), (0, 0)
        rule = Rule(*(np.pad(values, idle) for values in rule))
        return simulator, simulator.orders(rule, sites, sites)

    def unmet(self, drawn: Floats) -> Floats:
        """Under the generous policy, over (demand, the first `periods`, scenario). It is 0 where a
        demand's own run-in is over."""
        if not self.periods:
            return np.zeros((len(self.lengths), 0, drawn.shape[2]))
        simulator, orders = self._player
        unmet = simulator.first_unmet(orders, drawn, self.periods)
        unmet *= self.cells[:, : self.periods, None]
        return unmet


def generous_rule(network: Network, reacts: bool = True) -> Rule:
    """Each source covers ample demand over its lead time, as if the quicker ones brought nothing.

    Asks stay in proportion to needs, since what is scarce is shared in proportion to the asks.
    """
    activities, output, shape = network.activities, network.output, network.can_start.shape
    flow, peak = ample_flows(network)
    periods = activities.lead_time + 1
    level = flow[output] * periods + (peak - flow)[output] * np.sqrt(periods)
    level = np.where(network.points.keeps[output], level, peak[output] * periods)
    endless = np.full(shape, np.inf)
    if not reacts:
        return Rule(endless, np.broadcast_to(level[:, None], shape))
    order = preference(network, np.arange(len(output)))
    order = order[np.argsort(output[order], kind="stable")]
    first = np.searchsorted(output[order], output[order])
    # Where nothing is kept, a delivery beyond the period's needs would only be lost.
    passes_on = order[first][~network.points.keeps[output[order]]]
    level[passes_on[activities.lead_time[passes_on] == 0]] = 0.0
    up_to = level.copy()
    for behind in range(1, (np.arange(len(order)) - first).max(initial=0) + 1):
        later = np.flatnonzero(np.arange(len(order)) - first >= behind)
        up_to[order[later]] += level[order[later - behind]]
    return Rule(np.broadcast_to(up_to[:, None], shape), endless)


def ample_flows(network: Network) -> tuple[Floats, Floats]:
    """Through each point in its busiest period: the mean, and a flow that is seldom exceeded."""
    demands, size = network.demands, len(network.points)
    mean = means_of(network, demands.demand)
    own = np.zeros((size, 2))
    own[demands.point, 0] = mean.max(axis=1)
    own[demands.point, 1] = np.maximum(demand_quantiles(network, _AMPLE), mean).max(axis=1)
    share = 1 / np.bincount(network.output, minlength=size)[network.output, None]
    takes, flows, height = network.takes.T.tocsr(), own, heights(network)
    for _ in range(height.max(initial=0) + 1):
        flows = own + takes @ (share * flows[network.output])
    return flows[:, 0], flows[:, 1]
