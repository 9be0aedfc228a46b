"""What every way of planning is given, and what it gives back."""

import math
import time
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from scsim.arrays import Flags, Floats, Ints
from scsim.checkpoint import Checkpoint
from scsim.execution import Executor, Progress, SerialExecutor, no_progress
from scsim.model.limits import Limits
from scsim.model.plan import Plan, with_orders
from scsim.model.settings import Settings
from scsim.model.tiers import Tiers
from scsim.planning.routing.router import Capacities, Router, shortfall_tolerance
from scsim.search.evolution import Evolution
from scsim.uncertainty.laws import law_of

ON, OFF = 0.75, 0.25  # a site's gene counts as yes from 0.5 up


@dataclass(frozen=True, eq=False)
class Task:
    """A network to plan for.

    Its *decisions* are a row of flags: a contract for each supplier that has a fixed cost, then
    an expansion for each plant. Methods take one row, or a batch of them.
    """

    network: Tiers
    settings: Settings
    limits: Limits

    @cached_property
    def paid_suppliers(self) -> Ints:
        return np.flatnonzero(self.network.suppliers.fixed_cost > 0)

    @cached_property
    def fixed_costs(self) -> Floats:
        contracts = self.network.suppliers.fixed_cost[self.paid_suppliers]
        return np.concatenate([contracts, self.network.plants.expansion_fixed_cost])

    @cached_property
    def expandable(self) -> Flags:
        """The plants that have extra capacity to gain."""
        history, extra = self.network.history, self.network.plants.extra_capacity
        return np.array([any(law_of(cell, history).largest > 0 for cell in row) for row in extra])

    @cached_property
    def required(self) -> Floats:
        return self.network.retailers.min_fill * self.limits.demand

    @property
    def decisions(self) -> int:
        return len(self.fixed_costs)

    @property
    def lanes(self) -> int:
        """Counted once for each period, and whether they exist or not."""
        return self.network.supply_cost.size + self.network.delivery_cost.size

    @property
    def everything_on(self) -> Flags:
        return np.ones(self.decisions, bool)

    def fixed_cost(self, on: Flags) -> Floats:
        return np.asarray((on * self.fixed_costs).sum(axis=-1))

    def sites(self, on: Flags) -> tuple[Flags, Flags]:
        """Which suppliers are contracted, and which plants are expanded."""
        contracted = np.ones((*on.shape[:-1], len(self.limits.supplier)), bool)
        contracted[..., self.paid_suppliers] = on[..., : len(self.paid_suppliers)]
        return contracted, on[..., len(self.paid_suppliers) :]

    def decisions_of(self, plan: Plan) -> Flags:
        return np.concatenate([plan.contracted[self.paid_suppliers], plan.expanded])

    def capacities(self, on: Flags, limits: Limits | None = None) -> Capacities:
        limits = limits or self.limits
        contracted, expanded = self.sites(on)
        return Capacities(
            limits.of_suppliers(contracted),
            limits.of_plants(expanded),
            np.broadcast_to(limits.demand, (*on.shape[:-1], *limits.demand.shape)),
        )

    def plan(self, on: Flags, flows: Floats) -> Plan:
        """From flows as the router lays them out. A site that is not used costs nothing."""
        buying, shipping = np.split(flows, [self.network.shape[0]], axis=2)
        supply, delivery = buying.transpose(2, 1, 0).copy(), shipping.transpose(1, 2, 0).copy()
        expanded = self.sites(on)[1] & self.expandable & supply.any(axis=(0, 2))
        return Plan(supply, delivery, expanded, with_orders(supply))

    def routed(self, capacities: Capacities) -> Floats:
        """The flows of most planned profit, from a cold start so that ties always fall one way."""
        return Router(self.network, self.limits).flows(capacities)[0]

    def shortfall(self, plan: Plan) -> Floats:
        """Required sales that the plan does not make, over (retailer, period)."""
        missing = self.required - plan.sales
        return np.where(missing > shortfall_tolerance(self.limits, self.required), missing, 0.0)


class Clock:
    """The seconds that are left of `search.time_limit`."""

    def __init__(self, seconds: float | None = None) -> None:
        self._end = math.inf if seconds is None else time.monotonic() + seconds
        self.ran_out = False  # whether it has cut any work short

    def set(self, seconds: float) -> None:
        self._end = time.monotonic() + seconds

    def left(self) -> float:
        return max(self._end - time.monotonic(), 0.0)


@dataclass(frozen=True, eq=False)
class Runtime:
    """Where work runs, where it is saved, who hears of it, and how long it may take."""

    executor: Executor = field(default_factory=SerialExecutor)
    checkpoint: Checkpoint = field(default_factory=Checkpoint)
    progress: Progress = no_progress
    clock: Clock = field(default_factory=Clock)


@dataclass(frozen=True, eq=False)
class Solution:
    """A plan and how it was found. If it is not feasible, it is the closest that was found."""

    plan: Plan
    feasible: bool
    evolution: Evolution | None = None
    bound: float | None = None  # if one came with the plan
    notes: tuple[str, ...] = ()
