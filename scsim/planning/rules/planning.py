"""The rules of most expected profit, or of most CVaR, that keep the promises to customers.

1. The linear programme on mean values gives a first rule (`start.py`, `constant.py`), which each
   independent part pads with as much stock as suits it.
2. Where there are decisions, EDE_con searches them, with levels and caps by group (`landscape.py`),
   and short ascents race its champion against rivals (`races.py`).
3. A long ascent tunes every period's values (`ascent.py`, `rounds.py`).
4. What is of no use is taken out (`pruning.py`), and a last ascent settles the rest.
5. Promises get the margin that they need on calibration scenarios (`margin.py`).
"""

import numpy as np

from scsim.arrays import Floats
from scsim.model.run_in import generous_rule
from scsim.planning.effort import Effort
from scsim.planning.islands import search
from scsim.planning.rules.ascent import Chain, new_chain
from scsim.planning.rules.budget import Budget, budget_for
from scsim.planning.rules.landscape import RuleLandscape, genes_of
from scsim.planning.rules.margin import RuleMargin
from scsim.planning.rules.pruning import Pruner
from scsim.planning.rules.races import raced
from scsim.planning.rules.rounds import Course, Rounds
from scsim.planning.rules.tuner import AMPLE_PADDING, Tuner
from scsim.planning.service.after_run_in import or_after_run_in
from scsim.planning.service.calibration import Calibration
from scsim.planning.service.margin import Tested
from scsim.planning.task import Clock, Runtime, Solution, Task
from scsim.search.evolution import Evolution

_SEARCH_TIME = 0.1  # as a share of a time limit
# Safety stock, cover and room. The last are for demand with a long tail.
_PADDINGS = np.array(
    [
        [0, 0, 0.5],
        [1, 0, 0.5],
        [1, 0, 2],
        [2, 0, 2],
        [2.5, 0.5, 2],
        [4, 2, 3],
        [12, 2, 12],
        [36, 2, 36],
    ]
)
_FEW_WORSE = 1.1  # times the least violation: not worth more stock


def plan_rules(task: Task, runtime: Runtime) -> Solution:
    runtime.progress("Solving", None, "the plan on mean values")
    tuner = Tuner(task)
    budget = budget_for(task, tuner.promised, genes_of(tuner))
    rounds, calibration = Rounds(tuner, budget, runtime), Calibration(task, tuner.promised)
    aims = tuner.promised.first_aims(calibration.scenarios)
    chain, evolution = first_chain(tuner, budget), None
    if task.decisions or task.settings.search.solver == "ede":
        entrants = [chain]
        if task.start is None:
            landscape = RuleLandscape(tuner, budget.sample)
            evolution = _searched(landscape, budget, runtime)
            rivals = landscape.rivals(evolution.genes)
            entrants = [new_chain(tuner, *landscape.decode(genes)) for genes in rivals]
        chain = raced(rounds, entrants, aims)
    chain, notes = refined(rounds, chain, aims), _ignored(task)
    if not tuner.promised:
        return Solution(tuner.plan(chain.on, chain.values), True, evolution, notes=notes)
    margin = RuleMargin(tuner, calibration, runtime)
    best, feasible = or_after_run_in(
        margin,
        _keeping_promises(rounds, margin, chain, aims),
        lambda later: RuleMargin(tuner, Calibration(task, later), runtime).best(chain),
    )
    plan, missed = tuner.plan(*best.candidate[:2]), tuner.promised.missed(best.record)
    if not feasible and runtime.clock.left() == 0:
        notes = ("The time limit ran out first, so more time may be enough.", *notes)
    return Solution(plan, feasible, evolution, notes=notes, missed=missed)


def first_chain(tuner: Tuner, budget: Budget) -> Chain:
    """Each part's best padding, or the rule to go on from if that is better."""
    task = tuner.task
    on = task.everything_on if task.start is None else task.decisions_of(task.start)
    rules = [tuner.padded(on, padding) for padding in _PADDINGS]
    rules += [tuner.values_of(task.start.asks)] if task.start else []
    excess, loss = np.stack([tuner.standing(on, rule, budget.sample) for rule in rules], axis=1)
    best = np.where(excess <= _FEW_WORSE * excess.min(axis=0), loss, np.inf).argmin(axis=0)
    safety = np.append(_PADDINGS[:, 0], 0.0)[best][tuner.part, None]
    tuner.set_spread(tuner.spread * np.maximum(safety / AMPLE_PADDING[0], 1.0))
    return new_chain(tuner, on, np.choose(best[tuner.part, None], rules))


def _searched(landscape: RuleLandscape, budget: Budget, runtime: Runtime) -> Evolution:
    task, left = landscape.tuner.task, runtime.clock.left()
    effort = Effort(len(landscape.lower), budget.population, budget.evaluations)
    if task.settings.search.time_limit is None:
        return search(task, landscape, effort, runtime, landscape.starts())
    runtime.clock.set(_SEARCH_TIME * left)
    evolution = search(task, landscape, effort, runtime, landscape.starts())
    runtime.clock.set(left - evolution.seconds)
    return evolution


def refined(rounds: Rounds, chain: Chain, aims: Floats, suffix: str = "") -> Chain:
    tuner, budget, clock = rounds.tuner, rounds.budget, rounds.runtime.clock
    ascent, settling = (0.45, 0.3) if tuner.promised else (0.6, 0.9)  # shares of the time left
    chain = rounds.together(Course(f"ascent{suffix}", 1.0, 0.03, 0.004, ascent, 0.1), chain, aims)
    pruned = Pruner(tuner, budget, chain).pruned(Clock(clock.left() / 4))
    course = Course(f"settling{suffix}", 0.3, 0.004, 0.003, settling, 0.6)
    chain = _or_as_planned(rounds, rounds.together(course, chain._replace(values=pruned), aims))
    return chain._replace(values=Pruner(tuner, budget, chain).finished())


def _keeping_promises(
    rounds: Rounds, margin: RuleMargin, chain: Chain, aims: Floats
) -> Tested[Chain]:
    tuner, first = rounds.tuner, margin.best(chain)
    if not first.excess.any() or rounds.runtime.clock.left() == 0:
        return first
    # A race may have dropped a site that a promise needs, and an activity that never asks has no
    # slope by which to start. So try from the other side, with what the promises proved to cost.
    on = tuner.task.everything_on
    again = new_chain(tuner, on, tuner.padded(on, AMPLE_PADDING))
    again = refined(
        rounds, again._replace(multipliers=chain.multipliers), aims, " from ample stock"
    )
    second = margin.best(again)
    if (second.excess * first.excess).any():
        generous = tuner.rounded(tuner.values_of(generous_rule(tuner.task.network)))
        second = margin.better(second, margin.best(again._replace(values=generous)))
    if tuner.task.decisions:
        return second if second.excess.sum() < first.excess.sum() else first
    failed = first.excess > 0
    return margin.better(first, second._replace(excess=np.where(failed, second.excess, 1)))


def _or_as_planned(rounds: Rounds, chain: Chain) -> Chain:
    """Where little is uncertain, the plan on means is exact and an ascent only comes close."""
    tuner, count = rounds.tuner, rounds.budget.judging
    planned = tuner.within_bounds(tuner.planned(chain.on).copy())
    profits, record, _ = tuner.scored(chain.on, planned, count)
    exact = tuner.by_part(tuner.promised.risks(record)) == 0
    if exact.any():
        exact &= tuner.objective(profits) >= tuner.objective(tuner.scored(*chain[:2], count)[0])
    if not exact.any():
        return chain
    pruned = Pruner(tuner, rounds.budget, chain._replace(values=planned)).pruned(
        rounds.runtime.clock
    )
    return chain._replace(values=tuner.mixed(exact, pruned, chain.values))


def _ignored(task: Task) -> tuple[str, ...]:
    network = task.network
    columns = {"min_fill": network.demands.min_fill, "minimum": network.points.minimum}
    given = [f"`{name}`" for name, values in columns.items() if values.any()]
    note = (
        f"Rules ignore {' and '.join(given)}, which only a plan can meet. To make sure that "
        "customers are served, promise them `service` or `fill`."
    )
    return (note,) * bool(given)
