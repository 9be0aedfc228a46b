"""Choosing among a few candidates: all play the same scenarios, and the clear losers drop out."""

import hashlib
import math
from collections.abc import Generator, Sequence
from functools import partial

import numpy as np

from scsim.arrays import Floats
from scsim.checkpoint import Arrays
from scsim.model.simulator.vectors import WIDTH
from scsim.planning.replan.trials import Candidate, Outcome, Trials
from scsim.planning.service.promises import Record, combined
from scsim.planning.task import Runtime
from scsim.uncertainty.streams import Purpose

STAGE = "replan"

_CLEARLY = 3.0  # standard errors of a paired difference
_SECONDS_FOR_A_BLOCK = 0.5


class OutOfTimeError(Exception):
    """`search.time_limit` has passed."""


class CachedEvaluator:
    """Hands out blocks of scenarios, and remembers every answer. That memory is the checkpoint:
    a resumed run asks the same questions, and finds the first of them answered."""

    def __init__(self, trials: Trials, runtime: Runtime, saved_as: str = STAGE) -> None:
        self.trials, self.runtime, self._saved_as = trials, runtime, saved_as
        self.kept_back = 0.0  # seconds of the time limit, for later stages
        self._asked: set[str] = set()
        self.spent = 0.0  # seconds that all questions so far take, by estimate
        self._answers: dict[str, Floats] = {}
        if saved := runtime.checkpoint.restored(saved_as):
            parts = np.split(saved["values"], saved["ends"][:-1])
            self._answers = dict(zip(saved["keys"].tolist(), parts, strict=True))

    def winner(self, candidates: Sequence[Candidate], stage: str) -> tuple[Candidate, Outcome]:
        """By Deb's rule. The first candidate wins a tie."""
        trials, count = self.trials, self.trials.sizes.tuning
        while True:
            outcomes = self.outcomes(candidates, count, stage)
            terms = np.array([trials.terms(outcome) for outcome in outcomes])
            violation = np.array([trials.violation(outcome) for outcome in outcomes])
            best = int(np.lexsort((-terms.mean(axis=1), violation))[0])
            behind = terms[best] - terms
            doubt = _CLEARLY * behind.std(axis=1, ddof=1) / math.sqrt(count)
            stays = (behind.mean(axis=1) < doubt) | (np.arange(len(terms)) == best)
            if stays.sum() == 1 or count >= trials.sizes.racing:
                return candidates[best], outcomes[best]
            candidates = [candidates[n] for n in np.flatnonzero(stays).tolist()]
            count = min(2 * count, trials.sizes.racing)

    def outcomes(
        self, candidates: Sequence[Candidate], count: int, stage: str, purpose: Purpose = "planning"
    ) -> list[Outcome]:
        """Of the first `count` scenarios. Only calibration goes on past the time limit."""
        sizes, runtime = self.trials.sizes, self.runtime
        size = min(WIDTH * math.ceil(_SECONDS_FOR_A_BLOCK / WIDTH / sizes.each), sizes.tuning)
        spans = [(start, min(start + size, count)) for start in range(0, count, size)]
        items = [(candidate, purpose, span) for candidate in candidates for span in spans]
        keys = [_key(*item) for item in items]
        for key, (_, _, (start, stop)) in zip(keys, items, strict=True):
            self.spent += (stop - start) * sizes.each * (key not in self._asked)
            self._asked.add(key)
        new = {key: item for key, item in zip(keys, items, strict=True) if key not in self._answers}
        names, left = list(new), len(new)
        answers = runtime.executor.map(Trials.played, self.trials, list(new.values()))
        try:
            while left:
                if purpose == "planning" and runtime.clock.left() <= self.kept_back:
                    runtime.clock.ran_out = True
                    raise OutOfTimeError
                index, outcome = next(answers)
                self._answers[names[index]], left = _flat(outcome), left - 1
                runtime.checkpoint.record(self._saved_as, partial(_packed, dict(self._answers)))
                runtime.progress(stage, 1 - left / len(new), f"on {count:,} scenarios")
        finally:
            if isinstance(answers, Generator):
                answers.close()
        rows = (keys[first : first + len(spans)] for first in range(0, len(keys), len(spans)))
        return [self._joined([self._answers[key] for key in row]) for row in rows]

    def _joined(self, answers: Sequence[Floats]) -> Outcome:
        promised, outcomes = self.trials.promised, []
        sizes = [len(self.trials.task.network.activities), promised.of_service.sum()]
        ends = np.cumsum([*sizes, 5 * promised.of_fill.sum(), promised.in_reach.size])
        for answer in answers:
            done, missed, fill, late, profit = np.split(answer, ends)
            profit = profit.reshape(self.trials.task.parts.max() + 1, -1)
            record = Record(profit.shape[1], missed, fill.reshape(5, -1))
            outcomes.append((profit, record, done, late.reshape(promised.in_reach.shape)))
        profits, records, dones, lates = zip(*outcomes, strict=True)
        done, late = np.sum(dones, axis=0), np.sum(lates, axis=0)
        return Outcome(np.hstack(profits), combined(records), done, late)


def _flat(outcome: Outcome) -> Floats:
    arrays = outcome.done, *outcome.record[1:], outcome.late, outcome.profit
    return np.concatenate(arrays, axis=None)


def _packed(answers: dict[str, Floats]) -> Arrays:
    return {
        "keys": np.array(list(answers)),
        "ends": np.cumsum([len(answer) for answer in answers.values()]),
        "values": np.concatenate(list(answers.values())),
    }


def _key(candidate: Candidate, purpose: Purpose, span: tuple[int, int]) -> str:
    parts = [part.tobytes() for part in candidate if part is not None]
    return hashlib.blake2b(repr((parts, purpose, span)).encode(), digest_size=12).hexdigest()
