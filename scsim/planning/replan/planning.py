"""Choosing the decisions and the buffers of `replan`, all by simulation.

1. The decisions are chosen for planning on means.
2. With `replan.tune`, EDE_con searches the buffers around those of tuned rules (`guide.py`), and
   the decisions are looked at again.
3. The buffers are fitted to the promises, if there are any.
"""

import contextlib
from dataclasses import replace

import numpy as np

from scsim.arrays import Flags
from scsim.execution import worthwhile
from scsim.planning.effort import Effort
from scsim.planning.in_parts import solved_in_parts
from scsim.planning.islands import search
from scsim.planning.programme.mixed import ProfitProgramme
from scsim.planning.replan import effort
from scsim.planning.replan.calibration import calibrated
from scsim.planning.replan.guide import guide_for
from scsim.planning.replan.racing import CachedEvaluator, OutOfTimeError
from scsim.planning.replan.trials import Candidate, Outcome, Trials
from scsim.planning.task import Runtime, Solution, Task
from scsim.search.evolution import Evolution

_POPULATION, _EVALUATIONS_FOR_A_GENE = 5, 50
_MOST_NODES = 100  # for the decisions that are best on means, which are only a start
_BATCH_SHARE = 1 / 16  # the programme is then at its quickest for an item
_DECIDING = "Choosing decisions"
_UNTUNED = "On plain means no stock is held for a promise. Set replan.tune: true."


def plan_anew(task: Task, runtime: Runtime) -> Solution:
    network, settings = task.network, task.settings
    seconds = effort.seconds_to_choose(network, settings, task.decisions)
    effort.warn_if_long(network, settings, seconds, settings.scenarios.validation, runtime.progress)
    seconds += effort.sizes_of(network, settings).each * settings.scenarios.validation
    runtime = replace(runtime, executor=worthwhile(runtime.executor, seconds))
    found = solved_in_parts(task, runtime, _plan_batch, _BATCH_SHARE)
    return replace(found, notes=(*found.notes, *effort.short_horizon_notes(network, settings)))


def _plan_batch(task: Task, runtime: Runtime) -> Solution:
    settings, trials = task.settings, Trials(task, task.everything_on)
    if tunes := settings.replan.tune and trials.encoding.size > 0:
        trials = Trials(task, trials.on, guide_for(task, runtime))
    evaluator, evolution = CachedEvaluator(trials, runtime), None
    best = Candidate(trials.on, trials.encoding.plain())
    evaluator.kept_back = (settings.search.time_limit or 0.0) / 2 * tunes
    best = _best_decisions(evaluator, best, [_best_on_means(trials, runtime)])
    if tunes:
        evaluator.kept_back = 0.0
        best, evolution = _tuned(evaluator, best)
    feasible, missed = True, None
    if trials.promised:
        tested, feasible = calibrated(evaluator, best, tunes)
        best, missed = tested.candidate, trials.promised.missed(tested.record)
    notes = (_UNTUNED,) * (not feasible and not settings.replan.tune)
    plan = trials.replanner.plan_on_means(trials.policy(best))
    return Solution(plan, feasible, evolution, notes=notes, missed=missed)


def _best_on_means(trials: Trials, runtime: Runtime) -> Flags:
    task = replace(trials.task, limits=trials.replanner.means)
    if task.decisions < 2:
        return task.everything_on
    programme = ProfitProgramme(task)
    values = programme.solve(runtime.clock.left() / 10, mip_max_nodes=_MOST_NODES).values
    return task.everything_on if values is None else values[programme.on] > 0.5


def _best_decisions(evaluator: CachedEvaluator, best: Candidate, others: list[Flags]) -> Candidate:
    """Change one decision at a time, or several that each pay, for as long as that pays."""
    trials, budget = evaluator.trials, evaluator.spent + effort.SECONDS_FOR_DECISIONS
    if not len(best.on):
        return best
    with contextlib.suppress(OutOfTimeError):
        starts = [best, *(best._replace(on=on) for on in others)]
        best, outcome = evaluator.winner(starts, _DECIDING)
        seen = set[bytes]()
        while best.on.tobytes() not in seen and (not seen or evaluator.spent < budget):
            best = best._replace(on=_without_idle(trials.task, best.on, outcome))
            seen.add(best.on.tobytes())
            best, outcome = evaluator.winner([best, *_promising(evaluator, best)], _DECIDING)
        best = best._replace(on=_without_idle(trials.task, best.on, outcome))
    return best


def _promising(evaluator: CachedEvaluator, best: Candidate) -> list[Candidate]:
    """Those with one decision changed; the two, four or more best changes together; and the best
    exchanges of one site for another."""
    trials, changes = evaluator.trials, np.eye(len(best.on), dtype=bool)
    single = [best._replace(on=best.on ^ change) for change in changes]
    outcomes = evaluator.outcomes([best, *single], trials.sizes.tuning, _DECIDING)
    own, *scores = ((trials.violation(o), -trials.terms(o).mean()) for o in outcomes)
    order = sorted(range(len(scores)), key=scores.__getitem__)
    paying = len([score for score in scores if score < own])
    groups = [order[: min(2**n, paying)] for n in range(1, paying.bit_length() + 1) if paying > 1]
    dropped, added = ([n for n in order if best.on[n] == side][:2] for side in (True, False))
    groups += [[one, other] for one in dropped for other in added]
    return [*single, *(best._replace(on=best.on ^ changes[group].any(axis=0)) for group in groups)]


def _without_idle(task: Task, on: Flags, outcome: Outcome) -> Flags:
    """A site at which nothing happened in any scenario is not paid for."""
    activities, busy = task.network.activities, np.zeros(len(task.network.sites), bool)
    moving = outcome.done > 0
    busy[activities.origin[moving]] = busy[activities.destination[moving]] = True
    return np.asarray(on & busy[np.append(task.to_use, task.to_expand)])


def _tuned(evaluator: CachedEvaluator, plain: Candidate) -> tuple[Candidate, Evolution | None]:
    """The search fits its few scenarios, so its answer must then beat its starts on more."""
    trials, runtime, sizes = evaluator.trials, evaluator.runtime, evaluator.trials.sizes
    task, starts, evolution = trials.task, trials.encoding.starts(), None
    assert trials.guide is not None
    # A site may pay only once there are buffers.
    guided = Candidate(trials.guide.on, starts[0])
    if not np.array_equal(guided.on, plain.on):
        with contextlib.suppress(OutOfTimeError):
            guided = evaluator.winner([guided._replace(on=plain.on), guided], _DECIDING)[0]
    wanted, rivals = task.settings.search, [guided._replace(genes=genes) for genes in starts]
    workers = runtime.executor.usage().workers
    founding = wanted.islands * _POPULATION * sizes.tuning * sizes.each / workers
    if runtime.clock.left() > 2 * founding:
        if wanted.time_limit is None:
            enough = min(sizes.evaluations, _EVALUATIONS_FOR_A_GENE * starts.shape[1])
            budget = enough if wanted.evaluations == "auto" else wanted.evaluations
            wanted = wanted.model_copy(update={"evaluations": budget})
        budgeted = replace(task, settings=task.settings.model_copy(update={"search": wanted}))
        after = (4 + task.decisions) * sizes.racing * sizes.each / workers
        need = Effort(starts.shape[1], _POPULATION, sizes.evaluations, after)
        evolution = search(budgeted, Trials(task, guided.on, trials.guide), need, runtime, starts)
        rivals.insert(0, guided._replace(genes=evolution.genes))
    else:
        runtime.clock.ran_out = True
    try:
        best = evaluator.winner([plain, *rivals], "Comparing buffers")[0]
    except OutOfTimeError:
        return rivals[0], evolution
    return _best_decisions(evaluator, best, []), evolution
