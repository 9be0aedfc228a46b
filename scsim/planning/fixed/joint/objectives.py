"""What a candidate's caps are worth: the planned profit within them, or the realised one."""

from dataclasses import replace

import numpy as np

from scsim.arrays import Flags, Floats
from scsim.model.limits import means_of
from scsim.model.plan import Plan
from scsim.planning.effort import effort_for
from scsim.planning.fixed.planning import for_refining, scorer_for
from scsim.planning.fixed.quantile_caps import QuantileCaps
from scsim.planning.fixed.refinement import refine
from scsim.planning.planned import solver_for
from scsim.planning.task import Caps, Runtime, Solver, Task


class PlannedProfit:
    genes = 0

    def __init__(self, task: Task) -> None:
        self.task, self.solver = task, solver_for(task)

    def narrowed(self, caps: Caps, genes: Floats) -> Caps:
        return caps

    def losses(self, on: Flags, caps: Caps) -> tuple[Floats, Floats]:
        profit, shortfall = self.solver.profits(on, caps)
        return self.task.fixed_cost(on) - profit, shortfall

    def new_solver(self) -> Solver:
        return solver_for(self.task)

    def refined(self, plan: Plan, caps: Caps, runtime: Runtime) -> Plan:
        return plan


class RealisedProfit:
    """Unless demand has a level, genes say how much of it to plan for."""

    def __init__(self, task: Task) -> None:
        self.task, self.scorer = task, scorer_for(task)
        most_genes = effort_for(task.network, task.settings).genes - task.decisions
        self.quantiles = QuantileCaps(self.scorer, most_genes)
        self.genes = 0 if task.settings.demand_level() else self.quantiles.demand_genes

    def narrowed(self, caps: Caps, genes: Floats) -> Caps:
        if not self.genes:
            return caps
        return Caps(caps.resource, np.broadcast_to(self.quantiles.demand(genes), caps.demand.shape))

    def losses(self, on: Flags, caps: Caps) -> tuple[Floats, Floats]:
        return self.scorer.losses(on, caps)

    def new_solver(self) -> Solver:
        return scorer_for(self.task).solver

    def refined(self, plan: Plan, caps: Caps, runtime: Runtime) -> Plan:
        return refine(for_refining(self.scorer), self.task.decisions_of(plan), plan, runtime, caps)


def objective_of(task: Task) -> PlannedProfit | RealisedProfit:
    return PlannedProfit(task) if task.settings.objective == "planned" else RealisedProfit(task)


def at_mean_demand(task: Task) -> Task:
    """To stand in for realised profit, whose limit on demand may be its very largest value."""
    if task.settings.demand_level() != 0:
        return task
    mean = means_of(task.network, task.network.demands.demand)
    return replace(task, limits=replace(task.limits, demand=np.minimum(mean, task.limits.demand)))
