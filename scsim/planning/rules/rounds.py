"""Ascents on the workers. The driver keeps every chain, so a run can be saved after any round."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from scsim.arrays import Floats
from scsim.checkpoint import Arrays
from scsim.execution import gather, in_order
from scsim.planning.rules.ascent import AscentLeg, Chain, averaged, climb, climb_lane
from scsim.planning.rules.budget import Budget
from scsim.planning.rules.tuner import Tuner
from scsim.planning.task import Clock, Runtime

_FEWEST_ROUNDS, _MOST_ROUNDS = 5, 100


class Course(NamedTuple):
    """One ascent. Its steps shrink from the first length to the last."""

    name: str  # in the checkpoint
    steps: float  # as a share of the budget's
    first_rate: float
    last_rate: float
    time: float  # the share that it may take of what is left of a time limit
    averaging: float = 0.0  # the last share of its steps, whose mean is its answer


class Rounds:
    def __init__(self, tuner: Tuner, budget: Budget, runtime: Runtime) -> None:
        self.tuner, self.budget, self.runtime = tuner, budget, runtime

    def together(self, course: Course, chain: Chain, aims: Floats) -> Chain:
        """Copies of the chain see different scenarios, and are averaged after each round."""
        return self._run(course, [chain], aims, self.budget.chains)[0]

    def apart(self, course: Course, chains: list[Chain], aims: Floats) -> list[Chain]:
        """Rivals see the same scenarios."""
        return self._run(course, chains, aims, 1)

    def _run(self, course: Course, chains: list[Chain], aims: Floats, copies: int) -> list[Chain]:
        runtime, budget, search = self.runtime, self.budget, self.tuner.task.settings.search
        steps, stage, done = course.steps * budget.steps, f"tuning, {course.name}", 0
        rounds = int(np.clip(steps / budget.steps_a_round, _FEWEST_ROUNDS, _MOST_ROUNDS))
        # As in the search, a time limit without a number of evaluations is there to be spent.
        open_ended = search.time_limit is not None and search.evaluations == "auto"
        each = 2**40 if open_ended else math.ceil(steps / rounds)
        own = Clock(course.time * runtime.clock.left())
        if saved := runtime.checkpoint.restored(stage):
            chains, done = _unpacked(saved), int(saved["rounds"])
            own.set(float(saved["seconds"][0]))
            runtime.clock.set(float(saved["seconds"][1]))
        while done < rounds and own.left() > 0:
            runtime.progress("Refining", done / rounds, course.name)
            left = (1 + math.cos(math.pi * done / (rounds - 1))) / 2
            rate = course.last_rate + (course.first_rate - course.last_rate) * left**2
            turns = math.ceil(len(chains) * copies / max(runtime.executor.usage().workers, 1))
            seconds = own.left() / (rounds - done) / turns
            legs = [
                AscentLeg(c, aims, rate, each, seconds, budget.batch, budget.chains) for c in chains
            ]
            ends, done = self._climbed(legs, copies), done + 1
            if (before := done - 1 - int(rounds * (1 - course.averaging))) > 0:
                ends = [
                    end._replace(mean=(before * chain.mean + end.mean) / (before + 1))
                    for chain, end in zip(chains, ends, strict=True)
                ]
            chains = ends
            clocks = own.left(), runtime.clock.left()
            runtime.checkpoint.record(stage, partial(_packed, chains, done, clocks))
        runtime.clock.ran_out |= done < rounds
        return [c._replace(values=c.mean) for c in chains] if course.averaging and done else chains

    def _climbed(self, legs: list[AscentLeg], copies: int) -> list[Chain]:
        executor, tuner = self.runtime.executor, self.tuner
        if copies == 1:
            ends = gather(executor, climb, tuner, legs)
            reached = [end.steps for end in ends]
        else:  # the chain travels once, with the task
            reports = in_order(executor.map(partial(climb_lane, legs[0]), tuner, range(copies)))
            end, fewest = averaged(tuner, legs[0].chain, reports)
            ends, reached = [end], [fewest]
        self.runtime.clock.ran_out |= any(
            steps < leg.chain.steps + leg.steps for leg, steps in zip(legs, reached, strict=True)
        )
        return ends


def _packed(chains: list[Chain], rounds: int, seconds: tuple[float, float]) -> Arrays:
    parts = dict(zip(Chain._fields, map(np.array, zip(*chains, strict=True)), strict=True))
    return parts | {"rounds": np.array(rounds), "seconds": np.array(seconds)}


def _unpacked(saved: Arrays) -> list[Chain]:
    parts = (saved[name] for name in Chain._fields[:-1])
    return list(map(Chain._make, zip(*parts, saved["steps"].tolist(), strict=True)))
