"""Testing a plan: a saved one, or one made elsewhere."""

import json
import math
import time
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import xarray as xr

from scsim.cluster.connect import check_address, connect
from scsim.errors import Fault, InputError
from scsim.execution import Progress, no_progress
from scsim.inputs.document.overrides import split_options
from scsim.inputs.observed import read_observed, split_observed_overrides
from scsim.inputs.plans.quantities import half_of_last_digit
from scsim.inputs.plans.reading import PlanSource, read_plan
from scsim.inputs.problem import load
from scsim.model.plan import GivenPlan, Plan
from scsim.model.problem import Problem
from scsim.model.scenarios import Sampler
from scsim.model.tiers import has_three_tiers
from scsim.planning.planner import POLICIES
from scsim.planning.task import Runtime, task_for
from scsim.planning.unsupported import unsupported_columns
from scsim.reporting.text.wording import listed
from scsim.results import schema
from scsim.results.edits.reconciling import edited_in
from scsim.results.migration import UNKNOWN_EDIT
from scsim.results.stored_problem import problem_of
from scsim.results.values import plan_of
from scsim.tables.files.frames import FRAME, is_frame
from scsim.tables.files.table_files import TableSource
from scsim.validation.policies import plan_on_means
from scsim.workflow.first_periods import first_periods
from scsim.workflow.loading import Source
from scsim.workflow.measure import Trial, solution_values, validated
from scsim.workflow.memory import check_memory
from scsim.workflow.saved import all_changes, changes_to_the_world, in_changed_world, saved_result


def validate(
    result: xr.Dataset | Source,
    *,
    scenarios: int | None = None,
    seed: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    observed: TableSource | None = None,
    plan: PlanSource | None = None,
    ray: str | None = None,
    progress: Progress | None = None,
) -> xr.Dataset:
    """Test a plan again, and return a new dataset. The plan and its promises stay as they are.

    Args:
        result: A result or its file; with `plan`, also a problem or anything `scsim.load` takes.
        scenarios: How many to draw. The default is as many as before.
        seed: Draws other scenarios.
        overrides: Changes to the world, such as `{"correlation.common": 0.5}`.
        observed: A file or a DataFrame of what really happened, to replay instead of drawing.
        plan: A workbook or a folder of CSV files with a plan, laid out as `scsim export` does,
            or a mapping from the names of its tables to DataFrames. A table `rules` is tested
            as ordering rules, and quantities as a fixed plan, whatever the problem's policy.
        ray: As for `scsim.run`. Work too small to spread starts no Ray.
        progress: As for `scsim.run`.
    """
    started = time.monotonic()
    observing, changes = split_observed_overrides(overrides)
    reading, changes = split_options(changes, "plan")
    if scenarios is not None:
        changes["scenarios.validation"] = scenarios
    if seed is not None:
        changes["seed"] = seed
    if faults := check_address(ray) + _unused(observed, observing, plan, reading, scenarios):
        raise InputError(*faults)

    saved = saved_result(result, needed=plan is None)
    given = None
    if plan is None:
        assert saved is not None
        problem, trial_seed, notes = in_changed_world(saved, changes)
    else:
        source: Any = result if saved is None else problem_of(saved)
        problem = load(source, changes)
        policy = problem.settings.policy if "policy" in changes else None
        given = read_plan(plan, problem.network, reading, policy)
        settings, said = POLICIES[given.policy].settings_for_given(problem.settings)
        problem = replace(problem, settings=settings, warnings=(*problem.warnings, *said))
        if faults := unsupported_columns(problem):
            raise InputError(*faults)
        trial_seed, notes = settings.seed, []
    check_memory(problem, ray)
    trial = _trial(problem, trial_seed, notes, observed, observing)
    POLICIES[problem.settings.policy].warn_if_long(
        problem.network, problem.settings, trial.count, progress or no_progress
    )

    with connect(ray, progress or no_progress) as executor:
        runtime = Runtime(executor, progress=progress or no_progress)
        if given is None:
            assert saved is not None
            fixed, known = plan_of(saved, problem.network), _known(saved)
            notes = json.loads(saved.attrs["notes"])
            if _is_another_plan(saved, problem):
                fixed, known, notes = _as_edited(problem, fixed, known, edited_in(saved), runtime)
            elif changes_to_the_world(changes) or edited_in(saved):
                fixed, known, notes = _carried_over(problem, fixed, known, runtime)
        else:
            fixed, known, notes = _as_given(problem, given, runtime)
        cut = []
        if trial.sampler.replays and trial.sampler.dates < len(problem.network.periods):
            cut = [
                f"only the first {trial.sampler.dates} of {len(problem.network.periods)} periods"
            ]
            trial, fixed, known = first_periods(trial, fixed, known)
            fixed, known, said_too = _carried_over(trial.problem, fixed, known, runtime)
            notes = list(dict.fromkeys([*notes, *said_too]))
        tested = validated(fixed, known, notes, trial, runtime, started)
    if saved is not None and given is None:
        tested.attrs["changes"] = json.dumps([*all_changes(saved, changes), *cut])
        plan = saved.attrs.get("plan_file")
    if plan is not None:
        tested.attrs["plan_file"] = (
            "the given tables" if isinstance(plan, Mapping) else Path(plan).absolute().name
        )
    return tested


def _unused(
    observed: TableSource | None,
    observing: Mapping[str, object],
    plan: PlanSource | None,
    reading: Mapping[str, object],
    scenarios: int | None,
) -> list[Fault]:
    faults = [
        Fault(f"{name}.{key}", f"this is about a file that was not given. Add --{name} FILE.")
        for name, file, options in (("observed", observed, observing), ("plan", plan, reading))
        for key in (options if file is None else ())
    ]
    if observed is not None and scenarios is not None:
        faults.append(Fault("scenarios", "each observed window is one scenario. Leave this out."))
    return faults


def _known(saved: xr.Dataset) -> schema.Values:
    in_sample = [name for name in schema.VALIDATION if name.endswith("_in_sample")]
    names = [*schema.PLAN, *schema.SEARCH, *schema.MISSED, *in_sample, "account", "island", "epoch"]
    return {name: saved.variables[name].values for name in names if name in saved.variables}


def _is_another_plan(saved: xr.Dataset, problem: Problem) -> bool:
    """Whether an edit went beyond the problem, so that the stored status says nothing."""
    of_problem = {*schema.GIVEN, "settings"} - set(schema.DECIDED)
    if json.loads(saved.attrs.get("changes", "[]")):
        of_problem.add(UNKNOWN_EDIT)
    return not problem.settings.reacts and not of_problem.issuperset(edited_in(saved))


def _as_given(
    problem: Problem, given: GivenPlan, runtime: Runtime
) -> tuple[Plan, schema.Values, list[str]]:
    task = task_for(problem)
    solution = POLICIES[given.policy].given(task, given)
    if problem.settings.reacts:
        solution = replace(solution, plan=plan_on_means(solution.plan, problem))
    notes = [*problem.warnings, *given.warnings, *solution.notes]
    return solution.plan, solution_values(problem, task, solution, runtime), notes


def _as_edited(
    problem: Problem, plan: Plan, known: schema.Values, edited: list[str], runtime: Runtime
) -> tuple[Plan, schema.Values, list[str]]:
    """Judged like a plan from a file, but with no claim to be best."""
    task, network, used = task_for(problem), problem.network, plan.used.copy()
    activities, quantity = network.activities, plan.quantity * network.can_start
    if not {"used", "contracted"}.intersection(edited):
        busy = quantity.any(axis=1)
        used[activities.origin[busy]] = used[activities.destination[busy]] = True
    rounding = half_of_last_digit(quantity.ravel()).reshape(quantity.shape) * (quantity > 0)
    if has_three_tiers(network):  # production is then a sum of rounded orders
        rounding[activities.makes] = (network.takes @ network.arrivals(rounding))[activities.makes]
    table = GivenPlan(
        problem.settings.policy, quantity, rounding, used, plan.expanded, held_back=plan.held_back
    )
    solution = replace(POLICIES[table.policy].given(task, table), bound=math.nan)
    notes = [*solution.notes]
    if taken_on := network.sites.labels[used & ~plan.used].tolist():
        notes.append(f"The edited plan uses {listed(taken_on, 4)}, so it pays their fixed cost.")
    if (quantity != plan.quantity).any():
        notes.append("What would arrive after the last period is left out of the plan.")
    return solution.plan, solution_values(problem, task, solution, runtime) | _search(known), notes


def _search(known: schema.Values) -> schema.Values:
    return {name: known[name] for name in (*schema.SEARCH, "island", "epoch", "timed_out")}


def _carried_over(
    problem: Problem, plan: Plan, known: schema.Values, runtime: Runtime
) -> tuple[Plan, schema.Values, list[str]]:
    """The same quantities, with every planned figure worked out afresh and no claim to be best."""
    task = task_for(problem)
    demand = known["point_demand_limit"][task.network.demands.point]
    solution = POLICIES[problem.settings.policy].carried_over(task, plan, demand)
    solution = replace(solution, feasible=bool(known["status"] != "infeasible"), bound=math.nan)
    return (
        solution.plan,
        solution_values(problem, task, solution, runtime) | _search(known),
        [*solution.notes],
    )


def _trial(
    problem: Problem,
    seed: int,
    notes: list[str],
    observed: TableSource | None,
    options: Mapping[str, object],
) -> Trial:
    if observed is None:
        return Trial(problem, seed, notes=notes)
    table = read_observed(problem, observed, options)
    name = FRAME if is_frame(observed) else Path(observed).name
    said = [f"Replayed from {name}: {listed(table.replayed, 6)}."]
    if table.drawn:
        said.append(f"Drawn as usual: {listed(table.drawn, 6)}.")
    settings = problem.settings.model_copy(update={"seed": seed})
    sampler = Sampler(table.network, settings, "observed")
    return Trial(problem, seed, sampler, [*notes, *said, *table.warnings])
