"""What every way of planning is given, and what it gives back."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from scsim.arrays import Flags, Floats, Ints
from scsim.checkpoint import Checkpoint
from scsim.execution import Executor, Progress, SerialExecutor, no_progress, working_time
from scsim.model.limits import Limits, limits_of
from scsim.model.network import Network
from scsim.model.parts import separate_parts
from scsim.model.plan import Plan, unmet_demand
from scsim.model.problem import Problem
from scsim.model.settings import Settings
from scsim.model.tiers import has_three_tiers
from scsim.planning.programme.holding import firm_demand, is_certain, weights_of_unmet
from scsim.planning.programme.linear import FlowProgramme, Terms
from scsim.planning.programme.played import PlayedModel
from scsim.search.evolution import Evolution
from scsim.uncertainty.marginals import Marginals

ON, OFF = 0.75, 0.25  # a decision's gene counts as yes from 0.5 up
_ROUNDING = 1e-8  # relative: a solver's flows may miss a sum by this much


class Caps(NamedTuple):
    """The most to use of each resource, and to sell to each period's own demand. A batch has one
    more axis first."""

    resource: Floats  # (resource, period)
    demand: Floats  # (demand, period)


@dataclass(frozen=True, eq=False)
class Task:
    """A network to plan for.

    Its *decisions* are a row of flags: one for each site that has a fixed cost, then one for each
    plant that may be expanded. Methods take one row, or a batch of them.
    """

    network: Network
    settings: Settings
    limits: Limits
    thrift: float = 1.0  # the share of the usual effort that it gets, as one of very many parts
    start: Plan | None = None  # to go on from

    @cached_property
    def parts(self) -> Ints:
        return separate_parts(self.network, self.settings)

    @cached_property
    def routable(self) -> bool:
        return is_routable(self.network)

    @cached_property
    def terms(self) -> Terms:
        """Buffers may lack as much as they must with every site used and expanded. A plan for
        realised profit is scored by playing it, so it needs no whole numbers."""
        network = self.network
        if not network.points.keeps.any():
            return Terms()
        as_played = self.settings.objective == "planned" or is_certain(network)
        terms = Terms(firm_demand(network, self.settings), 0.0, as_played)
        if not network.points.minimum[network.demands.point].any():
            return terms
        programme = FlowProgramme(network, self.limits, terms)
        programme.forget_gains()
        return terms._replace(allowed_lack=PlayedModel(programme).best().lack * (1 + 1e-10))

    @cached_property
    def to_use(self) -> Ints:
        return np.flatnonzero(self.network.sites.fixed_cost > 0)

    @cached_property
    def to_expand(self) -> Ints:
        return sites_to_expand(self.network)

    @cached_property
    def fixed_costs(self) -> Floats:
        sites = self.network.sites
        return np.append(sites.fixed_cost[self.to_use], sites.expansion_fixed_cost[self.to_expand])

    @property
    def decisions(self) -> int:
        return len(self.fixed_costs)

    @property
    def everything_on(self) -> Flags:
        return np.ones(self.decisions, bool)

    def fixed_cost(self, on: Flags) -> Floats:
        return np.asarray((on * self.fixed_costs).sum(axis=-1))

    def sites(self, on: Flags) -> tuple[Flags, Flags]:
        """Which sites are used, and which are expanded."""
        shape = *on.shape[:-1], len(self.network.sites)
        used, expanded = np.ones(shape, bool), np.zeros(shape, bool)
        used[..., self.to_use], expanded[..., self.to_expand] = np.split(on, [len(self.to_use)], -1)
        return used, expanded

    def decisions_of(self, plan: Plan) -> Flags:
        return np.concatenate([plan.used[self.to_use], plan.expanded[self.to_expand]])

    def caps(self, on: Flags) -> Caps:
        """The limits under these decisions."""
        demand = np.broadcast_to(self.limits.demand, (*on.shape[:-1], *self.limits.demand.shape))
        return Caps(self.limits.under(self.network, *self.sites(on)), demand)

    def without_idle_sites(self, plan: Plan) -> Plan:
        """A site at which nothing starts or arrives is not paid for, nor expanded."""
        network, activities = self.network, self.network.activities
        moving, busy = (plan.asks.most > 0).any(axis=1), np.zeros(len(network.sites), bool)
        busy[activities.origin[moving]] = busy[activities.destination[moving]] = True
        used = (plan.used & busy) | (network.sites.fixed_cost == 0)
        expanded = plan.expanded & busy & _can_gain(network)
        return replace(plan, used=used, expanded=expanded)

    def without_idle_expansions(self, plan: Plan) -> Plan:
        """For planned profit: an expansion is of use only to go above the usual limit."""
        network, needed = self.network, np.zeros(len(self.network.sites), bool)
        above = network.uses.T @ plan.quantity > self.limits.resource * (1 + _ROUNDING / 100)
        needed[network.resources.site[above.any(axis=1)]] = True
        return replace(plan, expanded=plan.expanded & needed)

    def shortfall(self, plan: Plan) -> tuple[Floats, Floats]:
        """What the plan lacks of the sales that `min_fill` requires, and of `minimum` stock."""

        def lack(asked: Floats, there: Floats) -> Floats:
            return np.where(there < asked * (1 - _ROUNDING), asked - there, 0.0)

        return lack(self.limits.required, plan.sales), lack(self.network.points.minimum, plan.stock)

    def falls_short(self, plan: Plan) -> bool:
        sales, stock = self.shortfall(plan)
        return bool(sales.any()) or self.lacks_stock(plan, stock)

    def lacks_stock(self, plan: Plan, lack: Floats, slack: Floats | float = 0.0) -> bool:
        """Whether this `lack` of `minimum`, less some slack, is more than any plan must have."""
        network, selling = self.network, self.network.demands.point
        lack = np.maximum(lack - slack, 0.0)
        if not lack[selling].any() or np.delete(lack, selling, axis=0).any():
            return bool(lack.any())
        unmet = unmet_demand(network, self.limits.demand, plan.sales)
        unmet = np.maximum(unmet - np.broadcast_to(slack, lack.shape)[selling], 0.0)
        total = lack.sum() + np.sum(unmet * weights_of_unmet(network, self.terms.firm))
        return bool(total > self.terms.allowed_lack * (1 + 100 * _ROUNDING))


def task_for(problem: Problem) -> Task:
    return Task(problem.network, problem.settings, limits_of(problem.network, problem.settings))


def is_routable(network: Network) -> bool:
    """Whether the router can take it."""
    resources = network.resources
    both = resources.capacity, resources.extra_capacity
    return has_three_tiers(network) and not any(cells.are("unlimited").any() for cells in both)


def sites_to_expand(network: Network) -> Ints:
    """The router's searches have a gene for every plant, and so have their checkpoints."""
    return np.flatnonzero(
        network.sites.kind == "plant" if is_routable(network) else _can_gain(network)
    )


def _can_gain(network: Network) -> Flags:
    """The sites that have extra capacity to gain."""
    resources, gains = network.resources, np.zeros(len(network.sites), bool)
    most = Marginals(resources.extra_capacity, network.history).limits(1.0)
    gains[resources.site[most.any(axis=1)]] = True
    return gains


class Solver(Protocol):
    """Finds the most planned profit under given decisions and caps: the router, or HiGHS.

    It meets as much as it can of `min_fill` and `minimum` first.
    """

    def profits(self, on: Flags, caps: Caps) -> tuple[Floats, Floats]:
        """For each row of a batch, planned profit before fixed costs, and the units short."""

    def plan(self, on: Flags, caps: Caps) -> tuple[Plan, float]:
        """And the units short. Among equal plans, which one may follow from earlier calls."""

    def forget(self) -> None:
        """Answer from here on as a new solver would, to the last bit."""


class Clock:
    """The seconds that are left of `search.time_limit`."""

    def __init__(self, seconds: float | None = None) -> None:
        self._end = math.inf if seconds is None else working_time() + seconds
        self.ran_out = False  # whether it has cut any work short

    def set(self, seconds: float) -> None:
        self._end = working_time() + seconds

    def left(self) -> float:
        return max(self._end - working_time(), 0.0)


@dataclass(frozen=True, eq=False)
class Runtime:
    """Where work runs, where it is saved, who hears of it, and how long it may take."""

    executor: Executor = field(default_factory=SerialExecutor)
    checkpoint: Checkpoint = field(default_factory=Checkpoint)
    progress: Progress = no_progress
    clock: Clock = field(default_factory=Clock)


class Missed(NamedTuple):
    """The best level found for each promise to customers that is not kept. The rest are NaN."""

    service: Floats  # (demand, period)
    fill: Floats  # (demand,)


@dataclass(frozen=True, eq=False)
class Solution:
    """A plan and how it was found. If it is not feasible, it is the closest that was found."""

    plan: Plan
    feasible: bool
    evolution: Evolution | None = None
    bound: float | None = None  # if one came with the plan
    notes: tuple[str, ...] = ()
    resource_value: Floats | None = None  # over (resource, period), for planned profit
    missed: Missed | None = None
    within: tuple[Flags, Caps] | None = None  # decisions and caps that keep its joint level
