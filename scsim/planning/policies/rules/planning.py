"""The rules of most expected profit, or of most CVaR, that keep the promises to customers.

1. The linear programme on mean values gives a first rule (`start.py`).
2. EDE_con searches the decisions, and levels and caps by group (`landscape.py`).
3. Short ascents race its champion against rivals (`races.py`).
4. A long ascent tunes every period's values (`ascent.py`, `rounds.py`).
5. What is of no use is taken out (`tidying.py`), and a last ascent settles the rest.
6. Promises are tested on calibration scenarios.
   If one fails, it gets more margin (`margin.py`).
"""

from dataclasses import replace

from scsim.arrays import Floats
from scsim.planning.effort import Effort
from scsim.planning.islands import search
from scsim.planning.policies.calibration import Calibration
from scsim.planning.policies.rules.ascent import Chain, Leg, climb, new_chain
from scsim.planning.policies.rules.budget import Budget, budget_for
from scsim.planning.policies.rules.landscape import RuleLandscape, genes_of
from scsim.planning.policies.rules.margin import with_margin
from scsim.planning.policies.rules.races import raced
from scsim.planning.policies.rules.rounds import Course, Rounds
from scsim.planning.policies.rules.tidying import Tidier
from scsim.planning.policies.rules.tuner import Tuner
from scsim.planning.task import Clock, Runtime, Solution, Task
from scsim.search.evolution import Evolution

_SEARCH_TIME = 0.1  # as a share of a time limit


def plan_rules(task: Task, runtime: Runtime) -> Solution:
    runtime.progress("Solving", None, "the plan on mean values")
    tuner = Tuner(task)
    budget = budget_for(task, tuner.promised, genes_of(tuner))
    landscape, rounds = RuleLandscape(tuner, budget.sample), Rounds(tuner, budget, runtime)
    evolution = _searched(landscape, budget, runtime)
    calibration = Calibration(task, tuner.promised)
    aims = tuner.promised.first_aims(calibration.scenarios)
    chain = raced(rounds, landscape, evolution.genes, aims)
    solution = _refined(rounds, calibration, chain, aims, "")
    if not (solution.feasible or chain.on.all() or runtime.clock.left() == 0):
        # A race is too short to tell a promise that is just kept from one that just fails.
        chain = new_chain(tuner, task.everything_on, tuner.usual(task.everything_on))
        solution = _refined(rounds, calibration, chain, aims, " with every site")
    return replace(solution, evolution=evolution, notes=(*solution.notes, *_ignored(task)))


def _searched(landscape: RuleLandscape, budget: Budget, runtime: Runtime) -> Evolution:
    tuner, task, left = landscape.tuner, landscape.tuner.task, runtime.clock.left()
    effort = Effort(len(landscape.lower), budget.population, budget.evaluations)
    if task.settings.search.time_limit is None:
        return search(task, landscape, effort, runtime, landscape.starts())
    # Compiling kernels does not count against the limit.
    chain = new_chain(tuner, task.everything_on, tuner.usual(task.everything_on))
    climb(tuner, Leg(chain, tuner.promised.allowed, 1.0, 1, 0.0, 1, 1))
    runtime.clock.set(_SEARCH_TIME * left)
    evolution = search(task, landscape, effort, runtime, landscape.starts())
    runtime.clock.set(left - evolution.seconds)
    return evolution


def _refined(
    rounds: Rounds, calibration: Calibration, chain: Chain, aims: Floats, suffix: str
) -> Solution:
    tuner, clock = rounds.tuner, rounds.runtime.clock
    chain = rounds.together(Course(f"ascent{suffix}", 1.0, 0.03, 0.004, 0.6, 0.1), chain, aims)
    pruned = Tidier(tuner, rounds.budget, chain).pruned(Clock(clock.left() / 4))
    course = Course(f"settling{suffix}", 0.3, 0.004, 0.003, 0.4 if tuner.promised else 0.9, 0.6)
    chain = _or_as_planned(rounds, rounds.together(course, chain._replace(values=pruned), aims))
    if tuner.promised:
        return with_margin(rounds, calibration, chain, aims, suffix)
    return Solution(Tidier(tuner, rounds.budget, chain).plan(), True)


def _or_as_planned(rounds: Rounds, chain: Chain) -> Chain:
    """Where little is uncertain, the plan on means is exact and an ascent only comes close."""
    tuner, count = rounds.tuner, rounds.budget.judging
    planned = chain._replace(values=tuner.planned(chain.on))
    objective, record = tuner.scored(chain.on, planned.values, count)
    if tuner.promised.risks(record).any() or objective < tuner.scored(*chain[:2], count)[0]:
        return chain
    values = Tidier(tuner, rounds.budget, planned).pruned(rounds.runtime.clock)
    return planned._replace(values=values)


def _ignored(task: Task) -> list[str]:
    network = task.network
    columns = {"min_fill": network.demands.min_fill, "minimum": network.points.minimum}
    given = [f"`{name}`" for name, values in columns.items() if values.any()]
    note = (
        f"Rules ignore {' and '.join(given)}, which only a plan can meet. To make sure that "
        "customers are served, promise them `service` or `fill`."
    )
    return [note] * bool(given)
