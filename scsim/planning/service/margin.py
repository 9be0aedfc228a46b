"""Giving a policy just the margin that its promises need on calibration scenarios.

A search leaves each risk only near its aim. So each promise then wishes for a move of the stock
that serves it: up where it fails, and down where it has room. The steps are those of a secant
method on the logarithm of the risk. Each independent part keeps the best that it has tested.
"""

from abc import ABC, abstractmethod
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from scsim.arrays import Flags, Floats, Ints
from scsim.planning.service.promises import Promised, Record
from scsim.planning.task import Runtime, Task

Candidate = TypeVar("Candidate")

FIRST_GAIN = 0.5  # standard deviations of stock that cut a small normal risk by a factor of e
LEAST_RISE, _MOST_FALL = 0.01, 0.5  # in the same unit
_MOST_MOVES, _FAILURES_NEARBY = 10, 3
_CLOSE = 0.015  # a risk's bound aims at this share below what is allowed, and may be twice that
_CLOSER = 0.98  # one that fails must fail by this much less than another to be worth its stock


class Tested(NamedTuple, Generic[Candidate]):
    candidate: Candidate
    record: Record
    excess: Floats  # of each part: by how much its risks may be above what is allowed
    objective: Floats  # of each part


class Wishes(NamedTuple):
    """Of each promise."""

    move: Floats  # in standard deviations of demand
    failures: Ints  # in a row
    has_failed: Flags  # at any time

    @property
    def far(self) -> Flags:
        """Where the nearest stock alone does not seem to do it."""
        return self.failures > _FAILURES_NEARBY


class Margin(ABC, Generic[Candidate]):
    """A policy says how its candidates are measured, moved and mixed."""

    most_falls, quickening = 3, 1.5  # a fall may be this many times as long as the one before
    outlasts_the_clock = False  # for as long as a promise fails

    def __init__(self, task: Task, promised: Promised, runtime: Runtime) -> None:
        self.task, self.promised, self.runtime = task, promised, runtime
        self.parts = int(task.parts.max()) + 1
        self._failed: Tested[Candidate] | None = None  # each part's last that did

    @abstractmethod
    def measured(self, candidate: Candidate) -> tuple[Record, Floats]:
        """On the calibration scenarios, with each part's objective."""

    @abstractmethod
    def moved(self, last: Tested[Candidate], wishes: Wishes) -> tuple[Candidate, Flags] | None:
        """And the parts in which anything fell. None if nothing moves."""

    @abstractmethod
    def mixed(self, shares: Floats | Flags, one: Candidate, other: Candidate) -> Candidate:
        """Each part has its share of the one, and the rest of the other."""

    def by_part(self, of_promises: Floats | Flags) -> Floats:
        return np.asarray(np.bincount(self.promised.part, of_promises, self.parts), float)

    def mixed_decisions(self, shares: Floats | Flags, one: Flags, other: Flags) -> Flags:
        """A blend needs the sites of both."""
        task, activities = self.task, self.task.network.activities
        share = np.zeros(len(task.network.sites))
        of_activities = shares[task.parts[task.network.output]]
        share[activities.origin] = share[activities.destination] = of_activities
        share = share[np.append(task.to_use, task.to_expand)]
        return one & (share > 0) | other & (share < 1)

    def tested(self, candidate: Candidate) -> Tested[Candidate]:
        record, objective = self.measured(candidate)
        excess = np.maximum(self.promised.bounds(record)[1] - self.promised.allowed, 0.0)
        tested = Tested(candidate, record, self.by_part(excess), objective)
        self._failed = self.chosen(tested.excess > 0, tested, self._failed or tested)
        return tested

    def chosen(
        self, parts: Flags, one: Tested[Candidate], other: Tested[Candidate]
    ) -> Tested[Candidate]:
        missed, fill = np.split(parts[self.promised.part], [len(one.record.missed)])
        record = one.record._replace(
            missed=np.where(missed, one.record.missed, other.record.missed),
            fill=np.where(fill, one.record.fill, other.record.fill),
        )
        excess, objective = np.where(parts, one[2:], other[2:])
        return Tested(self.mixed(parts, one.candidate, other.candidate), record, excess, objective)

    def better(self, one: Tested[Candidate], other: Tested[Candidate]) -> Tested[Candidate]:
        """Part by part, by Deb's rule."""
        both_kept = (one.excess == 0) & (other.excess == 0)
        richer, closer = other.objective > one.objective, other.excess < _CLOSER * one.excess
        return self.chosen(np.where(both_kept, richer, closer), other, one)

    def fitted(self, start: Candidate, may_only_rise: Flags | bool = False) -> Tested[Candidate]:
        """Where no candidate keeps a part's promises, the closest."""
        promised, clock, part = self.promised, self.runtime.clock, self.promised.part
        best = last = self.tested(start)
        gain, wish, error = np.full(len(promised), FIRST_GAIN), *np.zeros((2, len(promised)))
        failures, has_failed = np.zeros(len(promised), np.int64), np.zeros(len(promised), bool)
        falls = np.zeros(self.parts, int) + self.most_falls * may_only_rise
        for _ in range(_MOST_MOVES):
            risk = promised.bounds(last.record)[1] / promised.allowed
            before, error = error, np.log(risk / (1 - _CLOSE))
            achieved = 1 - error / np.where(wish == 0, np.inf, before)
            most = np.where(wish > 0, 3.0, self.quickening)
            gain *= np.clip(1 / np.maximum(achieved, 1e-9), 1 / 3, most)
            failures, has_failed = (failures + 1) * (risk > 1), has_failed | (risk > 1)
            rise = np.maximum(gain * error, LEAST_RISE * 2.0**failures)
            fall = np.maximum(gain * error, -_MOST_FALL * gain / FIRST_GAIN)
            may_fall = (risk < 1 - 2 * _CLOSE) & (falls < self.most_falls)[part]
            settled = ((falls >= self.most_falls) & (best.excess == 0))[part]
            wish = np.select([settled, risk > 1, may_fall], [0.0, rise, fall], 0.0)
            if not wish.any():
                break
            if clock.left() == 0 and not (self.outlasts_the_clock and best.excess.any()):
                clock.ran_out = True
                break
            if (moved := self.moved(last, Wishes(wish, failures, has_failed))) is None:
                break
            last, falls = self.tested(moved[0]), falls + moved[1]
            best = self.better(best, last)
        return best

    def blended(self, kept: Tested[Candidate], most: int, trifle: float) -> Tested[Candidate]:
        """Back towards the last candidate that failed, by bisection, until what is left to gain is
        a `trifle` of the objective."""
        for _ in range(most):
            failed = self._failed or kept
            pays = failed.objective - kept.objective > trifle * np.abs(kept.objective)
            pays &= (failed.excess > 0) & (kept.excess == 0)
            if not pays.any() or self.runtime.clock.left() == 0:
                break
            between = self.mixed(pays / 2, failed.candidate, kept.candidate)
            kept = self.better(kept, self.tested(between))
        return kept
