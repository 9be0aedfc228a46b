"""What a candidate's caps are worth: the planned profit within them, or the realised one."""

from dataclasses import replace

import numpy as np

from scsim.arrays import Flags, Floats
from scsim.model.limits import means_of
from scsim.model.plan import Plan
from scsim.planning.realised.quantile_caps import QuantileCaps
from scsim.planning.realised.refinement import refine
from scsim.planning.realised.scoring import PlayedScorer
from scsim.planning.routing.tier_task import TierTask
from scsim.planning.solvers import solver_for
from scsim.planning.task import Caps, Runtime, Task


class PlannedProfit:
    genes = 0

    def __init__(self, task: Task) -> None:
        self.task, self.solver = task, solver_for(task)

    def narrowed(self, caps: Caps, genes: Floats) -> Caps:
        return caps

    def losses(self, on: Flags, caps: Caps) -> tuple[Floats, Floats]:
        profit, shortfall = self.solver.profits(on, caps)
        return self.task.fixed_cost(on) - profit, shortfall

    def refined(self, plan: Plan, caps: Caps, runtime: Runtime) -> Plan:
        return plan


class RealisedProfit:
    """Unless demand has a level, each demand has a gene for how much of it to plan for."""

    def __init__(self, task: Task) -> None:
        self.task, self.tiers = task, TierTask(task)
        self.scorer = PlayedScorer(self.tiers)
        self.genes = 0 if task.settings.demand_level() else len(task.network.demands)
        self.quantiles = QuantileCaps(self.tiers, self.scorer)

    def narrowed(self, caps: Caps, genes: Floats) -> Caps:
        if not self.genes:
            return caps
        return Caps(caps.resource, np.broadcast_to(self.quantiles.demand(genes), caps.demand.shape))

    def losses(self, on: Flags, caps: Caps) -> tuple[Floats, Floats]:
        return self.scorer.losses(on, self.tiers.by_site(caps))

    def refined(self, plan: Plan, caps: Caps, runtime: Runtime) -> Plan:
        on, flows = self.task.decisions_of(plan), self.tiers.flows_of(plan)
        return self.tiers.plan(*refine(self.scorer, on, flows, runtime, self.tiers.by_site(caps)))


def objective_of(task: Task) -> PlannedProfit | RealisedProfit:
    return PlannedProfit(task) if task.settings.objective == "planned" else RealisedProfit(task)


def at_mean_demand(task: Task) -> Task:
    """To stand in for realised profit, whose limit on demand may be its very largest value."""
    if task.settings.demand_level() != 0:
        return task
    mean = means_of(task.network, task.network.demands.demand)
    return replace(task, limits=replace(task.limits, demand=np.minimum(mean, task.limits.demand)))
