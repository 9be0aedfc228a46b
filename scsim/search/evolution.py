"""The driver: it keeps every island's last value, hands out epochs, and moves migrants.

Nothing that a worker holds can sway the result. So one seed gives one answer on any executor,
and a search can be saved between any two answers.
"""

import math
import time
from collections.abc import Callable, Generator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from scsim.arrays import Floats, Ints
from scsim.checkpoint import Arrays, Checkpoint
from scsim.execution import Executor, Progress, no_progress
from scsim.search.history import EpochLog
from scsim.search.island import (
    RESTART,
    UNLIMITED,
    Founding,
    Island,
    Leg,
    advance,
    epoch_is_over,
    found,
    is_due_a_restart,
)
from scsim.search.landscape import Landscape
from scsim.search.migration import TOPOLOGIES, arrivals
from scsim.search.population import SMALLEST, Candidates, Population
from scsim.search.snapshot import Snapshot, fits, rescored, unpack

STAGE = "search"
SLICE_SECONDS = 1.0
SLICES_PER_LIMIT = 50  # an island learns the time once a slice, and shrinks by it
SECONDS_BETWEEN_REPORTS = 0.1

Item = TypeVar("Item")


@dataclass(frozen=True)
class Schedule:
    """How much to search, and how the islands are joined."""

    islands: int
    population: int  # of each island, at the start
    evaluations: int | None  # over all islands; None spends the time limit
    time_limit: float | None = None
    every: int = 10  # generations in an epoch
    size: int = 2  # emigrants from each island
    topology: str = "ring"
    seed: int = 0
    tolerant: bool = True  # whether small violations count as none, early in the search

    def __post_init__(self) -> None:
        if self.evaluations is None and self.time_limit is None:
            raise ValueError("a schedule needs evaluations, a time limit or both")
        if self.topology not in TOPOLOGIES or min(self.islands, self.every, self.size + 1) < 1:
            raise ValueError(f"impossible schedule: {self}")

    def budget(self, island: int) -> int:
        if self.evaluations is None:
            return UNLIMITED
        each, left_over = divmod(self.evaluations, self.islands)
        return each + (island < left_over)


@dataclass(frozen=True)
class Evolution:
    """The best candidate of a search, and how the search went."""

    genes: Floats
    objective: float
    violation: float
    evaluations: int
    timed_out: bool
    seconds: float  # those before a resume included
    history: dict[str, NDArray[Any]]  # each [island, epoch]
    epochs: Ints  # the epochs that `history` holds: all of them, unless there were very many


def evolve(
    landscape: Landscape,
    schedule: Schedule,
    executor: Executor,
    *,
    starts: Floats | None = None,
    checkpoint: Checkpoint | None = None,
    progress: Progress = no_progress,
) -> Evolution:
    """Run EDE_con on islands. Every island's first population includes the rows of `starts`."""
    search = _Search(landscape, schedule, executor, checkpoint or Checkpoint(), progress)
    search.run(starts)
    return search.outcome()


def saved_champion(
    checkpoint: Checkpoint, landscape: Landscape, schedule: Schedule
) -> Candidates | None:
    """The best candidate of the search that `checkpoint` would resume, if there is one.

    The search then keeps its saved scores, whichever version wrote them: the caller checks those.
    """
    saved = checkpoint.restored(
        STAGE, lambda old: old if fits(unpack(old), landscape, schedule.islands) else None
    )
    if not saved:
        return None
    best = _best(unpack(saved).islands)
    violation, objective = best.champion_score()
    return Candidates(best.champion[None], np.array([objective]), np.array([violation]))


def _best(islands: Sequence[Island | None]) -> Population:
    return min((island.population for island in islands if island), key=Population.champion_score)


class _Search:
    """A search under way. The checkpoint is given snapshots, which Ctrl-C cannot tear."""

    def __init__(
        self,
        landscape: Landscape,
        schedule: Schedule,
        executor: Executor,
        checkpoint: Checkpoint,
        progress: Progress,
    ) -> None:
        self.landscape, self.schedule, self.executor = landscape, schedule, executor
        self.checkpoint, self.progress = checkpoint, progress
        saved = checkpoint.restored(STAGE, self.carried)
        nothing = [None] * schedule.islands
        state = unpack(saved) if saved else Snapshot(nothing, nothing, EpochLog(), 0.0, False)
        self.islands: list[Island | None] = list(state.islands)
        self.migrants: list[Candidates | None] = list(state.migrants)
        self.history, self.ended = state.history, state.ended
        self.seconds = state.seconds  # as of the latest answer
        self.clock_zero: float | None = None
        self.reported_at = -math.inf

    def carried(self, saved: Arrays) -> Arrays | None:
        """Another version's islands, scored again since limits and profit may have been mended."""
        old = unpack(saved)
        if not fits(old, self.landscape, self.schedule.islands):
            return None
        new = rescored(old, self.landscape)
        was_feasible, is_feasible = (_best(s.islands).champion_score()[0] == 0 for s in (old, new))
        # A new search has its starts to fall back on, and this one would have nothing.
        return None if was_feasible and not is_feasible else new.pack()

    def run(self, starts: Floats | None) -> None:
        self.progress("Searching", 0.0, "")
        if not self.ended and None in self.islands:
            self.hand_out(found, self.foundings(starts))
        while not self.ended:
            while self.time_left() > 0 and (legs := self.legs()):
                self.hand_out(advance, legs)
            self.end_epoch()
        self.report()

    def foundings(self, starts: Floats | None) -> dict[int, Founding]:
        schedule = self.schedule
        least = max(SMALLEST, 0 if starts is None else len(starts))
        return {
            number: Founding(
                seed=schedule.seed,
                number=number,
                size=max(least, min(schedule.population, schedule.budget(number))),
                budget=schedule.budget(number),
                tolerant=schedule.tolerant,
                starts=starts,
            )
            for number, island in enumerate(self.islands)
            if island is None
        }

    def legs(self) -> dict[int, Leg]:
        """The next slice of each island that has not finished this epoch."""
        every, limit = self.schedule.every, self.schedule.time_limit
        waiting = {
            number: island
            for number, island in enumerate(self.islands)
            if island is not None and not epoch_is_over(self.landscape, island, every)
        }
        seconds, clock = SLICE_SECONDS, 0.0
        if waiting and limit is not None:
            turns = math.ceil(len(waiting) / max(1, self.executor.usage().workers))
            seconds = min(seconds, self.time_left() / turns, limit / SLICES_PER_LIMIT)
            clock = self.seconds / limit
        return {
            number: Leg(island, self.migrants[number], every, seconds, clock)
            for number, island in waiting.items()
        }

    def hand_out(self, task: Callable[[Landscape, Item], Island], work: Mapping[int, Item]) -> None:
        """Run a task for some islands and keep the answers, until the time is up."""
        numbers = list(work)
        answers = self.executor.map(task, self.landscape, list(work.values()))
        try:
            for index, island in answers:
                self.islands[numbers[index]], self.migrants[numbers[index]] = island, None
                # The clock starts with the first answer, once workers are up and kernels compiled.
                now = time.monotonic()
                if self.clock_zero is None:
                    self.clock_zero = now - self.seconds
                self.seconds = now - self.clock_zero
                self.record()
                if now - self.reported_at >= SECONDS_BETWEEN_REPORTS:
                    self.report()
                if self.time_left() <= 0:
                    break
        finally:
            if isinstance(answers, Generator):
                answers.close()

    def end_epoch(self) -> None:
        self.history = self.history.extended(self.islands)
        self.ended = self.time_left() <= 0 or self.budget_is_spent()
        if not self.ended:
            islands = self.founded()
            # All restart together, or migrants would draw the first back to where it was.
            step = RESTART if all(map(is_due_a_restart, islands)) else 0
            self.islands = [island._replace(step=step) for island in islands]
            if step != RESTART:
                populations = [island.population for island in islands]
                self.migrants = [*arrivals(populations, self.schedule.topology, self.schedule.size)]
        self.record()

    def record(self) -> None:
        if self.checkpoint.path is not None:
            lists = tuple(self.islands), tuple(self.migrants)
            snapshot = Snapshot(*lists, self.history, self.seconds, self.ended)
            self.checkpoint.record(STAGE, snapshot.pack)

    def report(self) -> None:
        self.reported_at = time.monotonic()
        evaluations, schedule = self.evaluations(), self.schedule
        done = max(
            evaluations / (schedule.evaluations or math.inf),
            self.seconds / (schedule.time_limit or math.inf),
        )
        self.progress("Searching", min(1.0, done), f"{evaluations:,} evaluations")

    def outcome(self) -> Evolution:
        best = _best(self.founded())
        violation, objective = best.champion_score()
        return Evolution(
            genes=np.array(best.champion),
            objective=objective,
            violation=violation,
            evaluations=self.evaluations(),
            timed_out=not self.budget_is_spent(),
            seconds=self.seconds,
            history=self.history.tables(),
            epochs=self.history.numbers(),
        )

    def founded(self) -> list[Island]:
        return [island for island in self.islands if island is not None]

    def evaluations(self) -> int:
        return sum(island.evaluations for island in self.founded())

    def budget_is_spent(self) -> bool:
        return all(island and island.evaluations >= island.budget for island in self.islands)

    def time_left(self) -> float:
        limit = self.schedule.time_limit
        return math.inf if limit is None else limit - self.seconds
