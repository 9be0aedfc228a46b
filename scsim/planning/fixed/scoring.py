"""What the search and the refinement ask of a plan's worth on the planning scenarios."""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from scsim.arrays import Flags, Floats
from scsim.model.plan import Plan
from scsim.model.risk import cvar_terms
from scsim.planning.sampling import played_scenarios
from scsim.planning.task import Caps, Solver, Task


class Pace(NamedTuple):
    steps: int
    stride: float  # of the first step, as a share of a usual flow


FIRST, BRIEF, LAST = Pace(400, 0.1), Pace(120, 0.1), Pace(800, 0.02)


class Steering(NamedTuple):
    """Of each promise to customers."""

    multipliers: Floats  # as `Multipliers` keeps them
    aims: Floats
    floors: Floats  # that the multipliers stay above


class Draft(NamedTuple):
    on: Flags
    plan: Plan
    value: float  # −inf if it falls short, or was given up
    steering: Steering | None = None


class Climb(NamedTuple):
    """From the best draft so far, under other decisions or the same."""

    start: Draft
    on: Flags
    caps: Caps
    pace: Pace
    seconds: float

    def steps(self, count: int) -> Iterator[tuple[int, float]]:
        """Each with the share of the climb that is left, in steps or else in time."""
        started = time.monotonic()
        for step in range(count):
            done = max(step / count, (time.monotonic() - started) / self.seconds)
            if done >= 1:
                return
            yield step, 1 - done

    @property
    def failed(self) -> Draft:
        return self.start._replace(value=-math.inf)


class Scorer(ABC):
    """Scores by realised profit on the planning scenarios: its mean, or its CVaR.

    Many scenarios are cut into batches. Each step of a climb takes the next batch, so that it
    learns from them all at the cost of one. By default the search sees only the first.
    """

    solver: Solver

    def __init__(self, task: Task) -> None:
        self.task, self.count = task, played_scenarios(task.network, task.settings)
        self.tail = task.settings.tail if task.settings.objective == "cvar" else 1.0

    def __reduce__(self) -> tuple[Any, ...]:
        """A worker draws the scenarios itself, which is quicker than sending them."""
        return type(self), (self.task,)

    def plan(self, on: Flags, caps: Caps) -> tuple[Plan, float]:
        """Of most planned profit if the caps were all there is, and the units that it is short."""
        self.solver.forget()
        return self.solver.plan(on, caps)

    @abstractmethod
    def losses(self, on: Flags, caps: Caps) -> tuple[Floats, Floats]:
        """For each row of a batch, the loss of that plan's objective, and the units short."""

    @abstractmethod
    def value(self, plan: Plan) -> float:
        """The objective."""

    @abstractmethod
    def climb(self, job: Climb) -> Draft:
        """Gradient ascent on every activity, to a plan that balances within the caps."""

    @abstractmethod
    def quantiles(self, levels: Floats) -> list[Floats]:
        """Of each resource, each expanded resource and each demand, over (row, period, level)."""

    @property
    @abstractmethod
    def affordable_climbs(self) -> int:
        """How many brief ones take about a minute of one core."""

    def objective(self, profits: Floats) -> Floats:
        terms = profits if self.tail == 1 else cvar_terms(profits, self.tail)
        return np.asarray(terms.mean(axis=-1))
