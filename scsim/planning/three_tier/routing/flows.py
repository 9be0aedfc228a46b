"""The paper's encoding: a gene for every flow and decision, with constraints left to Deb's rule."""

import numpy as np

from scsim.arrays import Flags, Floats
from scsim.planning.three_tier.routing.lanes import FlowRegion, joined, lane_sizes
from scsim.planning.three_tier.routing.tier_task import TierTask
from scsim.search.constraints import total_violation


class FlowLandscape:
    """Minimises the loss of planned profit. Its violation is in units of product."""

    def __init__(self, tiers: TierTask) -> None:
        self.tiers, network = tiers, tiers.network
        self._size = lane_sizes(network, tiers.capacities(tiers.task.everything_on))
        self._usable = self._size > 0
        self.upper = np.concatenate([np.ones(tiers.task.decisions), self._size[self._usable]])
        self.lower = np.zeros(len(self.upper))
        worth = network.retailers.price + network.retailers.lost_sale_cost
        buying = network.supply_cost + network.plants.production_cost
        self._unit_loss = joined(buying, network.delivery_cost - worth)[self._usable]
        self._all_sales_lost = np.sum(network.retailers.lost_sale_cost * tiers.limits.demand)

    def decode(self, genes: Floats) -> tuple[Flags, Floats]:
        flows = np.zeros((*genes.shape[:-1], *self._size.shape))
        flows[..., self._usable] = genes[..., self.tiers.task.decisions :]
        return genes[..., : self.tiers.task.decisions] >= 0.5, flows

    def evaluate(self, genes: Floats) -> tuple[Floats, Floats]:
        tiers, (on, flows) = self.tiers, self.decode(genes)
        buying, shipping = np.split(flows, [tiers.network.shape[0]], axis=3)
        orders, made, sales, sent = (
            total.swapaxes(1, 2)
            for total in (buying.sum(2), buying.sum(3), shipping.sum(2), shipping.sum(3))
        )
        most = tiers.capacities(on)
        excesses = [orders - most.supplier, made - most.plant, sales - most.demand]
        excess = np.concatenate([*excesses, tiers.required - sales], axis=1)
        extra = np.maximum(made - tiers.limits.plant, 0) * tiers.network.plants.expansion_unit_cost
        lanes = (genes[:, tiers.task.decisions :] * self._unit_loss).sum(axis=1)
        loss = lanes + extra.sum(axis=(1, 2)) + tiers.task.fixed_cost(on) + self._all_sales_lost
        rows = len(genes)
        return loss, total_violation(excess.reshape(rows, -1), (made - sent).reshape(rows, -1))

    def settled(self, genes: Floats) -> tuple[Flags, Floats]:
        """The nearest flows that balance exactly and keep every limit."""
        on, flows = self.decode(genes)
        return on, FlowRegion(
            self.tiers.network, self.tiers.limits, self.tiers.capacities(on), self._size
        ).settle(flows)
