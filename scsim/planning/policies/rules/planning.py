"""The rules of most expected profit, or of most CVaR, that keep the promises to customers.

1. The linear programme on mean values gives a first rule (`start.py`).
2. EDE_con searches the decisions, and levels and caps by group (`landscape.py`).
3. Short ascents race its champion against rivals (`races.py`).
4. A long ascent tunes every period's values (`ascent.py`, `rounds.py`).
5. What is of no use is taken out (`tidying.py`), and a last ascent settles the rest.
6. Promises get the margin that they need on calibration scenarios (`margin.py`).
"""

from scsim.arrays import Floats
from scsim.planning.effort import Effort
from scsim.planning.islands import search
from scsim.planning.policies.calibration import Calibration
from scsim.planning.policies.rules.ascent import Chain, Leg, climb, new_chain
from scsim.planning.policies.rules.budget import Budget, budget_for
from scsim.planning.policies.rules.landscape import RuleLandscape, genes_of
from scsim.planning.policies.rules.margin import Margin, Tested
from scsim.planning.policies.rules.races import raced
from scsim.planning.policies.rules.rounds import Course, Rounds
from scsim.planning.policies.rules.tidying import Tidier
from scsim.planning.policies.rules.tuner import AMPLE_PADDING, Tuner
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
    # A time limit leaves room for few tries at the margin, so the first aims at twice as much.
    hurried = task.settings.search.time_limit is not None
    aims = tuner.promised.first_aims(calibration.scenarios // (4 if hurried else 1))
    chain = refined(rounds, raced(rounds, landscape, evolution.genes, aims), aims)
    if not tuner.promised:
        return Solution(Tidier(tuner, budget, chain).plan(), True, evolution, notes=_ignored(task))
    best = _keeping_promises(rounds, calibration, chain, aims)
    cut_short = " The time limit ran out first, so more time may be enough."
    cut_short *= runtime.clock.left() == 0
    broken = () if best.kept else (tuner.promised.broken(best.record) + cut_short,)
    notes, missed = (*broken, *_ignored(task)), tuner.promised.missed(best.record)
    return Solution(best.plan, best.kept, evolution, notes=notes, missed=missed)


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


def refined(rounds: Rounds, chain: Chain, aims: Floats, suffix: str = "") -> Chain:
    tuner, clock = rounds.tuner, rounds.runtime.clock
    ascent, settling = (0.45, 0.3) if tuner.promised else (0.6, 0.9)  # shares of the time left
    chain = rounds.together(Course(f"ascent{suffix}", 1.0, 0.03, 0.004, ascent, 0.1), chain, aims)
    pruned = Tidier(tuner, rounds.budget, chain).pruned(Clock(clock.left() / 4))
    course = Course(f"settling{suffix}", 0.3, 0.004, 0.003, settling, 0.6)
    return _or_as_planned(rounds, rounds.together(course, chain._replace(values=pruned), aims))


def _keeping_promises(
    rounds: Rounds, calibration: Calibration, chain: Chain, aims: Floats
) -> Tested:
    tuner, suffix = rounds.tuner, " from ample stock"
    first = Margin(rounds, calibration, "").fitted(chain, aims)
    if first.kept or rounds.runtime.clock.left() == 0:
        return first
    # A race may have dropped a site that a promise needs, and an activity that never asks has no
    # slope by which to start. So try from the other side, with what the promises proved to cost.
    on = tuner.task.everything_on
    chain = new_chain(tuner, on, tuner.padded(on, AMPLE_PADDING))
    chain = refined(rounds, chain._replace(multipliers=first.chain.multipliers), aims, suffix)
    second = Margin(rounds, calibration, suffix).fitted(chain, aims)
    return min(first, second, key=lambda t: (not t.kept, tuner.promised.violation(t.record)))


def _or_as_planned(rounds: Rounds, chain: Chain) -> Chain:
    """Where little is uncertain, the plan on means is exact and an ascent only comes close."""
    tuner, count = rounds.tuner, rounds.budget.judging
    planned = chain._replace(values=tuner.planned(chain.on))
    objective, record = tuner.scored(chain.on, planned.values, count)
    if tuner.promised.risks(record).any() or objective < tuner.scored(*chain[:2], count)[0]:
        return chain
    values = Tidier(tuner, rounds.budget, planned).pruned(rounds.runtime.clock)
    return planned._replace(values=values)


def _ignored(task: Task) -> tuple[str, ...]:
    network = task.network
    columns = {"min_fill": network.demands.min_fill, "minimum": network.points.minimum}
    given = [f"`{name}`" for name, values in columns.items() if values.any()]
    note = (
        f"Rules ignore {' and '.join(given)}, which only a plan can meet. To make sure that "
        "customers are served, promise them `service` or `fill`."
    )
    return (note,) * bool(given)
