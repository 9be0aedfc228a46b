"""From a plan to its dataset: the steps that `run` and `validate` share."""

import json
import math
import time
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from scsim.arrays import Floats
from scsim.model.accounts import planned_profit
from scsim.model.plan import Plan
from scsim.model.problem import Problem
from scsim.model.run_in import RunIn
from scsim.model.scenarios import Sampler
from scsim.planning.planner import POLICIES, upper_bound
from scsim.planning.task import Runtime, Solution, Task
from scsim.results import values
from scsim.results.schema import Values, assemble
from scsim.results.stored_problem import at_points, network_values, problem_attributes
from scsim.results.tier_values import with_tier_values
from scsim.validation.assessment import Assessment, assess, binding
from scsim.validation.batched_counts import tally_in_batches
from scsim.validation.policies import player_for
from scsim.validation.regret import hindsight_scenarios, regret_of
from scsim.validation.replay import replay_of
from scsim.validation.sample_size import validation_notes
from scsim.validation.three_tier import quickest


def assessed(
    plan: Plan,
    demand: Floats,
    problem: Problem,
    sampler: Sampler,
    count: int,
    runtime: Runtime,
    out_of_sample: bool,
    covered: Floats | float = 1.0,
) -> Assessment:
    """`demand` is what the plan was made for. For `covered`, see `Replay`."""
    player = player_for(plan, problem, sampler, demand)
    player.run_in = RunIn(problem.network, problem.settings.reacts, sampler.network)
    if sampler.plans:
        player.scenarios_for_stock = 0
    counts = tally_in_batches(quickest(player, count), count, runtime.executor, runtime.progress)
    replay = None
    if not sampler.plans:  # of the planning scenarios only the means are kept
        replay = replay_of(
            player, binding(player.promises, counts), count, runtime.executor, covered
        )
    tail = problem.settings.tail
    return assess(plan, player.promises, sampler, counts, tail, out_of_sample, replay)


def solution_values(problem: Problem, task: Task, solution: Solution, runtime: Runtime) -> Values:
    """All that is known of a plan before it meets a validation scenario."""
    network, settings, plan = task.network, task.settings, solution.plan
    value, bound = math.nan, math.nan
    if solution.feasible:
        bound = upper_bound(task, plan, runtime) if solution.bound is None else solution.bound
    sampler, policy = Sampler(network, settings, "planning"), POLICIES[settings.policy]
    count = policy.in_sample_scenarios(network, settings)
    in_sample = assessed(plan, task.limits.demand, problem, sampler, count, runtime, False)
    if solution.feasible:
        value = {
            "planned": planned_profit(network, task.limits, plan),
            "expected": in_sample.expected_profit.value,
            "cvar": in_sample.cvar_profit.value,
        }[settings.objective]
    evolution, worth = solution.evolution, solution.resource_value
    sales_short, stock_short = task.shortfall(plan)
    if solution.feasible:  # it may still lack the buffers that no plan can keep
        must_lack = stock_short.any() and policy.plans_minimums and task.terms.allowed_lack > 0
        sales_short, stock_short = 0 * sales_short, must_lack * stock_short
    return {
        **values.plan_values(network, task.limits, plan),
        **values.standing_values(value, bound),
        **values.in_sample_values(network, in_sample),
        **values.search_values(*((evolution.history, evolution.epochs) if evolution else ())),
        "point_shortfall": at_points(network, sales_short, 0.0),
        "stock_shortfall": stock_short,
        "resource_value": np.full(task.limits.resource.shape, np.nan) if worth is None else worth,
        "timed_out": runtime.clock.ran_out,
        **values.missed_values(network, solution.missed),
    }


class Trial:
    """The scenarios that a plan is tested on."""

    def __init__(
        self,
        problem: Problem,
        seed: int | None = None,
        observed: Sampler | None = None,
        notes: Sequence[str] = (),
        covered: Floats | float = 1.0,
    ) -> None:
        settings, history = problem.settings, problem.network.history
        self.problem, self.notes, self.covered = problem, list(notes), covered
        self.seed = settings.seed if seed is None else seed
        if observed is not None:
            self.sampler, self.count, self.kind = observed, observed.windows, "observed"
            return
        reseeded = settings.model_copy(update={"seed": self.seed})
        self.sampler = Sampler(problem.network, reseeded, "validation")
        self.count, self.kind = settings.scenarios.validation, "fresh"
        if history is not None:
            self.kind = "later history" if history.out_of_sample else "planning history"


def validated(
    plan: Plan, known: Values, notes: Sequence[str], trial: Trial, runtime: Runtime, started: float
) -> xr.Dataset:
    """The whole dataset, from what is `known` of the plan and how it fares in the trial."""
    problem, network, sampler = trial.problem, trial.problem.network, trial.sampler
    demand, fresh = (
        known["point_demand_limit"][network.demands.point],
        trial.kind != "planning history",
    )
    assessment = assessed(
        plan, demand, problem, sampler, trial.count, runtime, fresh, trial.covered
    )
    solved = hindsight_scenarios(network, problem.settings)
    regret = regret_of(plan, sampler, assessment, solved, runtime)
    said = [*assessment.notes, *trial.notes]
    if trial.kind != "observed":
        said += validation_notes(plan, problem.settings, sampler, trial.count, runtime.executor)
    attributes: dict[str, Any] = {
        **values.run_attributes(runtime.executor.usage(), time.monotonic() - started),
        **problem_attributes(problem),
        "validation_seed": trial.seed,
        "validated_on": trial.kind,
        "notes": json.dumps(list(notes)),
        "validation_notes": json.dumps(said),
    }
    measured = values.validation_values(network, assessment) | values.regret_values(regret)
    measured |= values.drawn_values(sampler, trial.count, problem.settings)
    refused = known["status"] == "infeasible" and not fresh
    if refused and measured["joint_reliability_verdict"] in ("consistent", "inconclusive"):
        measured["joint_reliability_verdict"] = "none"  # its own dates cannot vouch for the plan
    measured |= values.missed_verdicts(known, measured)
    if problem.settings.reacts:
        measured |= values.quantity_values(network, assessment.tally.sums.done / trial.count)
    return assemble(
        with_tier_values(network, known | network_values(network) | measured), attributes
    )
