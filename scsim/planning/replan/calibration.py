"""The margin of replanning's buffers.

The search can afford too few scenarios to tell one period's service. So each promise moves its
customer's buffer in the periods that it covers. Lumpy demand does not answer to a small step at
all, and the steps that then grow overshoot, so the answer is taken back towards one that failed.
"""

import numpy as np

from scsim.arrays import Flags, Floats
from scsim.planning.replan.racing import CachedEvaluator
from scsim.planning.replan.trials import Candidate, Outcome, Trials
from scsim.planning.service.after_run_in import or_after_run_in
from scsim.planning.service.margin import Margin, Tested, Wishes
from scsim.planning.service.promises import Promised, Record

_LEAST_FALL, _MOST_BOOST = 0.025, 100.0  # in spreads of demand
_BLENDS, _TRIFLE = 3, 0.01


def calibrated(
    evaluator: CachedEvaluator, candidate: Candidate, tunes: bool
) -> tuple[Tested[Candidate], bool]:
    """And whether it is feasible."""
    trials, margin = evaluator.trials, _BufferMargin(evaluator, tunes)

    def fit(promised: Promised) -> Tested[Candidate]:
        lenient = Trials(trials.task, trials.on, trials.guide, promised)
        second = CachedEvaluator(lenient, evaluator.runtime, "replan after the run-in")
        return _BufferMargin(second, tunes).best(candidate)

    return or_after_run_in(margin, margin.best(candidate), fit)


class _BufferMargin(Margin[Candidate]):
    most_falls, quickening = 5, 3.0  # a search on so few scenarios may leave far too much stock
    outlasts_the_clock = True

    def __init__(self, evaluator: CachedEvaluator, tunes: bool) -> None:
        trials = evaluator.trials
        super().__init__(trials.task, trials.promised, evaluator.runtime)
        self.evaluator, self.tunes = evaluator, tunes
        self.part = self.task.parts[self.task.network.demands.point]
        self.earned = np.full(self.parts, -np.inf)  # the most so far, with every promise kept

    def best(self, candidate: Candidate) -> Tested[Candidate]:
        return self.blended(self.fitted(candidate), _BLENDS, _TRIFLE)

    def measured(self, candidate: Candidate) -> tuple[Record, Floats]:
        outcome = self._outcome(candidate)
        return outcome.record, self.evaluator.trials.terms_by_part(outcome).mean(axis=1)

    def mixed(self, shares: Floats | Flags, one: Candidate, other: Candidate) -> Candidate:
        mixed = other._replace(on=self.mixed_decisions(shares, one.on, other.on))
        if one.boost is None and other.boost is None:
            return mixed
        share = 1.0 * shares[self.part, None]
        return mixed._replace(boost=share * _boost(one) + (1 - share) * _boost(other))

    def moved(self, last: Tested[Candidate], wishes: Wishes) -> tuple[Candidate, Flags] | None:
        candidate, kept = last.candidate, last.excess == 0
        # Nothing falls while a promise fails, nor once the stock given up had paid for itself.
        may_fall = (kept & (last.objective > self.earned))[self.promised.part]
        self.earned = np.where(kept, np.maximum(self.earned, last.objective), self.earned)
        move = wishes.move * ((wishes.move > 0) | may_fall & (wishes.move < -_LEAST_FALL))
        move = np.nan_to_num(self.promised.by_demand(move), neginf=0.0) * self.promised.in_reach
        # Stock in one period does not make up for what is late in another, as in the run-in.
        late = self._outcome(candidate).late * (move > 0)
        usual = late.sum(axis=1, keepdims=True) / np.maximum((move > 0).sum(axis=1), 1)[:, None]
        is_spared = (move > 0) & (late < usual) & ~self.promised.of_service
        move *= np.divide(late, usual, out=np.ones(late.shape), where=is_spared)
        boost = np.minimum(_boost(candidate) + move, _MOST_BOOST)
        lacking = (self.by_part(wishes.far) > 0) & np.isinf(self.earned)  # more than stock
        on = self.mixed_decisions(lacking, self.task.everything_on, candidate.on)
        if not self.tunes or ((boost == _boost(candidate)).all() and (on == candidate.on).all()):
            return None
        fell = np.bincount(self.part, (move < 0).any(axis=1), self.parts) > 0
        return Candidate(on, candidate.genes, boost), fell

    def _outcome(self, candidate: Candidate) -> Outcome:
        count = self.evaluator.trials.calibration_scenarios
        return self.evaluator.outcomes([candidate], count, "Calibrating", "calibration")[0]


def _boost(candidate: Candidate) -> Floats | float:
    return 0.0 if candidate.boost is None else candidate.boost
