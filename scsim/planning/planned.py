"""The most planned profit under individual levels, and its bound."""

import math
from dataclasses import replace

import numpy as np

from scsim.arrays import Flags, Floats
from scsim.model.accounts import planned_accounts, planned_profit
from scsim.model.plan import Plan
from scsim.planning.effort import effort_for
from scsim.planning.islands import search
from scsim.planning.programme.decisions import DecisionLandscape
from scsim.planning.programme.mixed import ProfitProgramme
from scsim.planning.programme.played import PlayedModel
from scsim.planning.programme.solver import LinearSolver
from scsim.planning.programme.values import resource_values
from scsim.planning.task import ON, Runtime, Solution, Solver, Task
from scsim.planning.three_tier.routing.flows import FlowLandscape
from scsim.planning.three_tier.routing.sites import SiteLandscape
from scsim.planning.three_tier.routing.tier_task import RoutingSolver, TierTask

_SOLVER_ERROR = 1e-7  # as a share of the largest account: what HiGHS's tolerances may do to a bound


def solver_for(task: Task) -> Solver:
    return RoutingSolver(task) if task.routable else LinearSolver(task)


def plan_for_planned_profit(task: Task, runtime: Runtime) -> Solution:
    wanted, solver = task.settings.search, solver_for(task)
    exactly = wanted.solver == "exact" or (wanted.solver == "auto" and not task.routable)
    if not task.decisions:
        runtime.progress("Solving", None, "HiGHS")
        solution = best_under(task, solver, task.everything_on)
        if solution.feasible:
            profit = planned_profit(task.network, task.limits, solution.plan)
            solution = replace(solution, bound=profit + _gap_of(solver))
    elif exactly:
        solution = _solve_exactly(task, solver, runtime)
    elif (solution := best_under(task, solver, task.everything_on)).feasible:
        over_flows = wanted.encoding == "flows"
        solution = (_search_flows if over_flows else _search_decisions)(task, solver, runtime)
    if not solution.feasible or wanted.encoding == "flows":
        return solution
    on = task.decisions_of(solution.plan)
    if isinstance(solver, LinearSolver):
        return replace(solution, resource_value=resource_values(solver, on))
    if wanted.bound_time:
        values = resource_values(LinearSolver(task), on, wanted.bound_time)
        return replace(solution, resource_value=values)
    return solution


def best_under(task: Task, solver: Solver, on: Flags) -> Solution:
    """The best flows for these decisions, without the sites and expansions that they leave idle."""
    plan, short = solver.plan(on, task.caps(on))
    return Solution(task.without_idle_expansions(plan), feasible=not short)


def _gap_of(solver: Solver) -> float:
    return solver.gap if isinstance(solver, LinearSolver) else 0.0


def _search_decisions(task: Task, solver: Solver, runtime: Runtime) -> Solution:
    landscape = SiteLandscape(task) if task.routable else DecisionLandscape(task)
    effort, starts = effort_for(task.network, task.settings), np.full((1, task.decisions), ON)
    evolution = search(task, landscape, effort, runtime, starts)
    if task.routable:
        solver.forget()
    return replace(best_under(task, solver, evolution.genes >= 0.5), evolution=evolution)


def _search_flows(task: Task, solver: Solver, runtime: Runtime) -> Solution:
    tiers = TierTask(task)
    landscape = FlowLandscape(tiers)
    evolution = search(task, landscape, effort_for(task.network, task.settings), runtime)
    on, flows = landscape.settled(evolution.genes)
    note = (
        f"The search over flows ended {evolution.violation:.3g} units from feasible, so this "
        "is the nearest plan within the limits. search.encoding=limits does far better."
    )
    notes = (note,) * (evolution.violation > 0)
    return Solution(tiers.plan(on, flows), not tiers.falls_short(flows), evolution, notes=notes)


def _solve_exactly(task: Task, solver: Solver, runtime: Runtime) -> Solution:
    """HiGHS picks the sites. Their flows are solved again, to owe nothing to its tolerances."""
    runtime.progress("Solving", None, "HiGHS")
    programme, found = ProfitProgramme(task), []
    # The router gives a start for next to nothing. With HiGHS it would be a second solve.
    if task.routable:
        found.append(best_under(task, solver, task.everything_on))
        if not found[0].feasible:
            return found[0]
    start = programme.values_of(found[0].plan) if found else None
    played = PlayedModel(programme)
    answer = played.solve(runtime.clock.left(), start)
    runtime.clock.ran_out |= answer.timed_out
    if answer.values is not None:
        decisions = answer.values[programme.on]
        found.insert(0, _settled(task, solver, decisions > 0.5, answer.values[: -task.decisions]))
        if played.last is not played.model:  # these are already solved again
            plan = programme.plan_of(answer.values, *task.sites(decisions > 0.5))
            plan = task.without_idle_expansions(task.without_idle_sites(plan))
            found.append(Solution(plan, not task.falls_short(plan)))
        # A site that is on by less than HiGHS's tolerance may still be needed for `min_fill`.
        if not np.array_equal(decisions > 0.5, decisions > 1e-12):
            found.append(best_under(task, solver, decisions > 1e-12))
    if not any(solution.feasible for solution in found):
        found = [best_under(task, solver, task.everything_on)]
        if not found[0].feasible:
            return found[0]
    best = max(
        (solution for solution in found if solution.feasible),
        key=lambda solution: planned_profit(task.network, task.limits, solution.plan),
    )
    return replace(best, bound=checked_bound(answer.bound, task, best.plan))


def _settled(task: Task, solver: Solver, on: Flags, near: Floats) -> Solution:
    if not isinstance(solver, LinearSolver):
        solver.forget()
        return best_under(task, solver, on)
    plan, short = solver.plan(on, task.caps(on), near)
    return Solution(task.without_idle_expansions(plan), feasible=not short)


def planned_bound(task: Task, plan: Plan, seconds: float) -> float:
    """On the planned profit of any plan within the limits."""
    programme = ProfitProgramme(task)
    answer = PlayedModel(programme).solve(seconds, programme.values_of(plan))
    return checked_bound(answer.bound, task, plan)


def checked_bound(bound: float, task: Task, plan: Plan) -> float:
    """The bound from HiGHS, unless this plan passes it. Where that is not tight, the profit with
    every site open for free may be lower."""
    accounts = planned_accounts(task.network, task.limits, plan)
    profit, error = planned_profit(task.network, task.limits, plan), _SOLVER_ERROR * accounts.max()
    if bound < profit - error:
        bound = math.nan  # a feasible plan passes it, so it proves nothing
    if math.isnan(bound) or (task.routable and bound > profit):
        everything, solver = task.everything_on[None], solver_for(task)
        for_free = solver.profits(everything, task.caps(everything))[0][0] + _gap_of(solver)
        bound = float(np.fmin(bound, for_free))
    return max(bound, profit)
