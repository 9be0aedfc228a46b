"""Which solver finds a network's flows."""

from scsim.planning.programme.solver import LinearSolver
from scsim.planning.task import Solver, Task
from scsim.planning.three_tier.routing.tier_task import RoutingSolver


def solver_for(task: Task) -> Solver:
    return RoutingSolver(task) if task.routable else LinearSolver(task)
