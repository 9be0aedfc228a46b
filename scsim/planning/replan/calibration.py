"""Fitting the buffers to the promises, on scenarios that the search has not seen.

The search can afford too few scenarios to tell one period's service. So each customer's buffer in
each period is raised until every promise is kept beyond reasonable doubt, and is then lowered
where that still holds and pays. Lumpy demand does not answer to a small step at all, so the steps
grow, and no promise is given up before a very generous buffer has failed it too.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from scsim.arrays import Floats
from scsim.planning.replan.racing import CachedEvaluator
from scsim.planning.replan.trials import Candidate, Outcome, Trials
from scsim.planning.service.after_run_in import AfterRunIn, may_fail_in_run_in
from scsim.planning.service.promises import Record
from scsim.planning.task import Missed

_LEAST_STEP, _MOST_FALL, _MOST_BOOST = 0.05, 0.6, 100.0  # in spreads of demand
_LEAST_RISES = 0.05, 0.05, 0.15, 0.5, 1.5, 5.0, 15.0, _MOST_BOOST  # after each failure in turn
_MOST_MEASUREMENTS, _FEWEST_ONCE_KEPT = 7, 3


class Calibrated(NamedTuple):
    candidate: Candidate
    feasible: bool = True
    missed: Missed | None = None
    notes: tuple[str, ...] = ()


def calibrated(evaluator: CachedEvaluator, candidate: Candidate, tunes: bool) -> Calibrated:
    trials, promised, task = evaluator.trials, evaluator.trials.promised, evaluator.trials.task
    if not len(promised):
        return Calibrated(candidate)
    best, feasible = _fitted(evaluator, candidate, tunes)
    if not feasible and may_fail_in_run_in(promised, _measured(evaluator, best).record):
        lenient = Trials(task, trials.on, trials.guide, AfterRunIn(task.network, task.settings))
        second = CachedEvaluator(lenient, evaluator.runtime, "replan after the run-in")
        other, feasible = _fitted(second, candidate, tunes)
        best = other if feasible else best
    record = _measured(evaluator, best).record
    if promised.kept(record):
        return Calibrated(best)
    notes = []
    if not (feasible or task.settings.replan.tune):
        notes.append("On plain means no stock is held for a promise. Set replan.tune: true.")
    return Calibrated(best, feasible, promised.missed(record), tuple(notes))


def _measured(evaluator: CachedEvaluator, candidate: Candidate) -> Outcome:
    count = evaluator.trials.calibration_scenarios
    return evaluator.outcomes([candidate], count, "Calibrating", "calibration")[0]


def _fitted(
    evaluator: CachedEvaluator, candidate: Candidate, tunes: bool
) -> tuple[Candidate, bool]:
    """The best that keeps the promises, or else the closest; and whether it keeps them."""
    trials, promised = evaluator.trials, evaluator.trials.promised
    kept, value, failed = None, -np.inf, list[tuple[Candidate, Record]]()
    boost = np.zeros(promised.of_service.shape)
    gain, last, was_kept = np.ones(len(promised)), np.zeros(len(promised)), False
    left = len(_LEAST_RISES) + 1 if tunes else 1
    while left:
        outcome = _measured(evaluator, candidate)
        record, earned, left = outcome.record, trials.terms(outcome).mean(), left - 1
        failing, step = promised.bounds(record)[1] > promised.allowed, _steps(trials, record)
        if not (failing.any() or kept):
            left = tunes * max(_MOST_MEASUREMENTS - len(failed) - 1, _FEWEST_ONCE_KEPT)
        if failing.any():
            failed.append((candidate, record))
            step = np.maximum(step, 0.0)
        elif earned <= value and was_kept:  # the stock that was given up had paid for itself
            break
        else:
            if earned > value:
                kept, value = candidate, earned
            step = np.clip(step, -np.maximum(_MOST_FALL, last), 0.0)
        # A step that went too far is halved, and one that must go the same way again grows.
        turns = [step * last < 0, failing & (last > 0), (step < 0) & (last < 0)]
        gain *= np.select(turns, [0.5, 1.5, 2.0], 1.0)
        step = gain * step
        if left and not kept:
            step = np.maximum(step, failing * _LEAST_RISES[len(failed) - 1])
        last, was_kept = np.where(step != 0, step, last), not failing.any()
        if kept and (np.abs(step).max() < _LEAST_STEP / 2 or not evaluator.runtime.clock.left()):
            break
        boost = np.minimum(boost + _by_demand(trials, step), _MOST_BOOST)
        candidate = candidate._replace(boost=boost)
        if not kept and len(failed) == len(_LEAST_RISES) // 2 + 1:  # stock alone does not do it
            candidate = candidate._replace(on=trials.task.everything_on)
    if kept:
        return kept, True
    return min(failed, key=lambda entry: promised.violation(entry[1]))[0], False


def _steps(trials: Trials, record: Record) -> Floats:
    """That would bring each promise to its aim, were shortages the tail of a normal law."""
    risks = np.clip(trials.promised.risks(record), 1e-9, 0.9)
    return np.asarray(special.ndtri(risks) - special.ndtri(trials.aims))


def _by_demand(trials: Trials, steps: Floats) -> Floats:
    """Over (demand, period). Where two promises meet, the one that needs more has its way."""
    promised = trials.promised
    of_service, of_fill = np.split(steps, [promised.of_service.sum()])
    spread = np.full(promised.in_reach.shape, np.nan)
    spread[promised.of_service] = of_service
    spread[promised.of_fill] = np.fmax(spread[promised.of_fill], of_fill[:, None])
    if isinstance(promised, AfterRunIn):
        spread[promised.run_in.cells] = 0.0
    return np.asarray(np.nan_to_num(spread) * promised.in_reach)
