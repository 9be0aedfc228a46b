"""The rules of most expected profit, or of most CVaR, that keep the promises to customers.

1. The linear programme on mean values gives a first rule (`start.py`).
2. EDE_con searches the decisions, and levels and caps by group (`landscape.py`).
3. Short ascents race its champion against rivals (`races.py`).
4. A long ascent tunes every period's values (`ascent.py`, `rounds.py`).
5. What is of no use is taken out (`tidying.py`), and a last ascent settles the rest.
6. Promises are tested on calibration scenarios. While one fails, the ascent goes on with more margin.
"""

from dataclasses import replace

import numpy as np

from scsim.arrays import Flags, Floats
from scsim.model.plan import Plan, Rule
from scsim.planning.effort import Effort
from scsim.planning.islands import search
from scsim.planning.policies.calibration import Calibration
from scsim.planning.policies.rules.ascent import Chain, Leg, climb, new_chain
from scsim.planning.policies.rules.budget import Budget, budget_for
from scsim.planning.policies.rules.landscape import RuleLandscape, genes_of
from scsim.planning.policies.rules.races import raced
from scsim.planning.policies.rules.rounds import Course, Rounds
from scsim.planning.policies.rules.tidying import Tidier
from scsim.planning.policies.rules.tuner import Tuner
from scsim.planning.task import Clock, Runtime, Solution, Task
from scsim.search.evolution import Evolution

_SEARCH_TIME = 0.1  # as a share of a time limit
_MOST_MARGINS = 10


def plan_rules(task: Task, runtime: Runtime) -> Solution:
    runtime.progress("Solving", None, "the plan on mean values")
    tuner = Tuner(task)
    budget = budget_for(task, tuner.promised, genes_of(tuner))
    landscape, rounds = RuleLandscape(tuner, budget.sample), Rounds(tuner, budget, runtime)
    evolution = _searched(landscape, budget, runtime)
    calibration = Calibration(task, tuner.promised)
    aims = tuner.promised.first_aims(calibration.scenarios)
    chain = raced(rounds, landscape, evolution.genes, aims)
    solution, within_reach = _refined(rounds, calibration, chain, aims, "")
    if not (solution.feasible or chain.on.all() or runtime.clock.left() == 0) and within_reach:
        # A race is too short to tell a promise that is only just kept from one that only just fails.
        chain = new_chain(tuner, task.everything_on, landscape.usual(task.everything_on))
        solution, _ = _refined(rounds, calibration, chain, aims, " with every site")
    return replace(solution, evolution=evolution, notes=(*solution.notes, *_ignored(task)))


def _searched(landscape: RuleLandscape, budget: Budget, runtime: Runtime) -> Evolution:
    tuner, task, left = landscape.tuner, landscape.tuner.task, runtime.clock.left()
    effort = Effort(len(landscape.lower), budget.population, budget.evaluations)
    if task.settings.search.time_limit is None:
        return search(task, landscape, effort, runtime, landscape.starts())
    # Compiling kernels does not count against the limit.
    chain = new_chain(tuner, task.everything_on, landscape.usual(task.everything_on))
    climb(tuner, Leg(chain, tuner.promised.allowed, 0.0, 1, 0.0, 1, 0, 1))
    runtime.clock.set(_SEARCH_TIME * left)
    evolution = search(task, landscape, effort, runtime, landscape.starts())
    runtime.clock.set(left - evolution.seconds)
    return evolution


def _refined(
    rounds: Rounds, calibration: Calibration, chain: Chain, aims: Floats, suffix: str
) -> tuple[Solution, bool]:
    tuner, budget, runtime = rounds.tuner, rounds.budget, rounds.runtime
    promised, closest = tuner.promised, []
    chain = rounds.together(Course(f"ascent{suffix}", 1.0, 0.03, 0.003, 0.6), chain, aims)
    pruned = Tidier(tuner, budget, chain).pruned(Clock(runtime.clock.left() / 4))
    course = Course(f"settling{suffix}", 0.3, 0.004, 0.0005, 0.4 if promised else 0.9)
    chain = rounds.together(course, chain._replace(values=pruned), aims)
    plan = _finished(rounds, _or_as_planned(rounds, chain))
    while promised:
        record, _ = calibration.measured(plan, runtime)
        if promised.kept(record):
            break
        closest.append((promised.violation(record), len(closest), plan, record))
        hopeless = (promised.bounds(record)[0] > promised.allowed).any() and len(closest) > 3
        if hopeless or len(closest) > _MOST_MARGINS or runtime.clock.left() == 0:
            *_, plan, record = min(closest)
            return Solution(plan, False, notes=(promised.broken(record),)), True
        aims = promised.tightened(aims, record)
        course = Course(f"margin {len(closest)}{suffix}", 0.15, 0.002, 0.0005, 0.3)
        chain = rounds.together(course, chain, aims)
        plan = _finished(rounds, chain)
    return Solution(plan, True), True


def _or_as_planned(rounds: Rounds, chain: Chain) -> Chain:
    """Where little is uncertain, the plan on means is exact and an ascent only comes close."""
    tuner, count = rounds.tuner, rounds.budget.judging
    planned = chain._replace(values=tuner.planned(chain.on))
    objective, record = tuner.scored(chain.on, planned.values, count)
    if tuner.promised.risks(record).any() or objective < tuner.scored(*chain[:2], count)[0]:
        return chain
    values = Tidier(tuner, rounds.budget, planned).pruned(rounds.runtime.clock)
    return planned._replace(values=values)


def _finished(rounds: Rounds, chain: Chain) -> Plan:
    tuner = rounds.tuner
    return _plan(tuner, chain.on, Tidier(tuner, rounds.budget, chain).finished())


def _plan(tuner: Tuner, on: Flags, values: Floats) -> Plan:
    limits, rows = tuner.means.task.limits, tuner.task.network.expandable
    extra = np.nan_to_num(limits.expanded[rows]) - np.nan_to_num(limits.resource[rows])
    means = np.concatenate([limits.resource, extra, limits.demand])
    rule = Rule(*np.array(tuner.rule(values)))
    played = tuner.simulator.played(tuner.orders(on, values), means)
    return tuner.task.without_idle_sites(Plan(*tuner.task.sites(on), *played, rule=rule))


def _ignored(task: Task) -> list[str]:
    network = task.network
    columns = {"min_fill": network.demands.min_fill, "minimum": network.points.minimum}
    given = [f"`{name}`" for name, values in columns.items() if values.any()]
    note = (
        f"Rules ignore {' and '.join(given)}, which only a plan can meet. To make sure that "
        "customers are served, promise them `service` or `fill`."
    )
    return [note] * bool(given)
