"""A task of three tiers, in the dense arrays that the router and its searches work on."""

import numpy as np

from scsim.arrays import Flags, Floats
from scsim.model.plan import Plan
from scsim.model.tiers import by_activity, by_tier, tiers_of
from scsim.planning.task import Caps, Task
from scsim.planning.three_tier.routing.lanes import joined
from scsim.planning.three_tier.routing.router import (
    Capacities,
    Router,
    TierLimits,
    shortfall_tolerance,
)


class TierTask:
    """`flows[period, plant]` holds what the plant buys from each supplier, then what it ships to
    each retailer. Decisions are those of the `task`."""

    def __init__(self, task: Task) -> None:
        self.task, self.settings, self.network = task, task.settings, tiers_of(task.network)
        limits, count = task.limits, self.network.shape[0]
        self.required = limits.required
        self.limits = TierLimits(
            limits.resource[:count],
            limits.resource[count:],
            limits.expanded[count:],
            limits.demand,
            limits.required,
        )

    @property
    def lanes(self) -> int:
        """Counted once for each period, and whether they exist or not."""
        return self.network.supply_cost.size + self.network.delivery_cost.size

    def sites(self, on: Flags) -> tuple[Flags, Flags]:
        """Which suppliers are contracted, and which plants are expanded."""
        suppliers, plants, *_ = self.network.shape
        used, expanded = self.task.sites(on)
        return used[..., :suppliers], expanded[..., suppliers : suppliers + plants]

    def capacities(self, on: Flags) -> Capacities:
        return self.by_site(self.task.caps(on))

    def by_site(self, caps: Caps) -> Capacities:
        supplier, plant = np.split(caps.resource, [self.network.shape[0]], axis=-2)
        return Capacities(supplier, plant, caps.demand)

    def routed(self, capacities: Capacities) -> Floats:
        """The flows of most planned profit, from a cold start so that ties always fall one way."""
        return Router(self.network, self.limits).flows(capacities)[0]

    def plan(self, on: Flags, flows: Floats) -> Plan:
        """A site that is not used costs nothing."""
        network = self.task.network
        buying, shipping = np.split(flows, [self.network.shape[0]], axis=2)
        supply, delivery = buying.transpose(2, 1, 0).copy(), shipping.transpose(1, 2, 0).copy()
        quantity = by_activity(network, supply, supply.sum(axis=0), delivery)
        nothing = np.zeros(network.points.minimum.shape)
        plan = Plan(*self.task.sites(on), quantity, delivery.sum(axis=0), nothing)
        return self.task.without_idle_sites(plan)

    def flows_of(self, plan: Plan) -> Floats:
        supply, _, delivery = by_tier(self.task.network, plan.quantity)
        return joined(supply, delivery)

    def falls_short(self, flows: Floats) -> bool:
        """Of the sales that `min_fill` requires, by more than the router's rounding."""
        missing = self.required - flows[:, :, self.network.shape[0] :].sum(axis=1).T
        return bool((missing > shortfall_tolerance(self.limits)).any())


class RoutingSolver:
    """The router as a `Solver`."""

    def __init__(self, task: Task) -> None:
        self.tiers = TierTask(task)
        self.router = Router(self.tiers.network, self.tiers.limits)

    def profits(self, on: Flags, caps: Caps) -> tuple[Floats, Floats]:
        return self.router.profits(self.tiers.by_site(caps))

    def plan(self, on: Flags, caps: Caps) -> tuple[Plan, float]:
        flows, shortfall = self.router.flows(self.tiers.by_site(caps))
        return self.tiers.plan(on, flows), shortfall

    def forget(self) -> None:
        self.router.forget()
