"""How work is handed out, so that one code path runs in this process or on a cluster."""

import logging
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol, TypeVar

from scsim.errors import ScsimError

Context = TypeVar("Context")
Item = TypeVar("Item")
Answer = TypeVar("Answer")

# Called with the stage ("Searching"), the share of it that is done (None if unknown), and a note.
Progress = Callable[[str, float | None, str], None]
WARNING = "Warning"  # in place of a stage, for a note that is to stay in sight


def no_progress(stage: str, done: float | None, note: str) -> None:
    """Report nothing."""


def warn(progress: Progress, note: str) -> None:
    """Say what should not wait for the result, even where no progress is shown."""
    if progress is no_progress:
        logging.getLogger("scsim").warning(note)
    progress(WARNING, None, note)


class _Excused(threading.local):
    seconds = 0.0


_EXCUSED = _Excused()


def working_time() -> float:
    """The clock of time limits. It stands still for compiling, and for the first worker."""
    return time.monotonic() - _EXCUSED.seconds


def excuse(seconds: float) -> None:
    """Leave seconds that have passed out of this thread's `working_time`."""
    _EXCUSED.seconds += seconds


class FatalItemError(ScsimError):
    """An item kills every worker that takes it. The executor is still good for others."""

    def __init__(self, message: str, index: int) -> None:
        super().__init__(message)
        self.index = index

    def __reduce__(self) -> tuple[type, tuple[str, int]]:
        return FatalItemError, (str(self), self.index)


@dataclass(frozen=True)
class Usage:
    """What took part in a piece of work. Never part of its result."""

    workers: int = 1
    nodes: int = 1
    retries: int = 0


class Executor(Protocol):
    """Runs pure tasks. A task may run twice, and anywhere."""

    def map(
        self,
        task: Callable[[Context, Item], Answer],
        context: Context,
        items: Sequence[Item],
    ) -> Iterator[tuple[int, Answer]]:
        """Yield `(index, task(context, items[index]))` for every item, in any order.

        `context` holds what is costly to send or rebuild. A worker receives it once and keeps
        it while calls pass the same object, so it may cache things that cannot sway an answer.
        """

    def usage(self) -> Usage:
        """What has taken part so far."""

    def cpus(self) -> int:
        """How many tasks could run at once. It may join a cluster to ask."""


class SerialExecutor:
    """Runs every task in this process."""

    def map(
        self,
        task: Callable[[Context, Item], Answer],
        context: Context,
        items: Sequence[Item],
    ) -> Iterator[tuple[int, Answer]]:
        for index, item in enumerate(items):
            yield index, task(context, item)

    def usage(self) -> Usage:
        return Usage()

    def cpus(self) -> int:
        return 1


def worthwhile(executor: Executor, seconds: float) -> Executor:
    """Who is to do about this much of one core's work. Little of it starts no workers."""
    enough = 0.5 if executor.usage().workers > 1 else 10.0
    return executor if seconds > enough else SerialExecutor()


def gather(
    executor: Executor,
    task: Callable[[Context, Item], Answer],
    context: Context,
    items: Sequence[Item],
) -> list[Answer]:
    """Every answer, in the order of `items`."""
    answers = dict(executor.map(task, context, items))
    return [answers[index] for index in range(len(items))]


def in_order(answers: Iterator[tuple[int, Answer]]) -> Iterator[Answer]:
    """What `Executor.map` yields, each as soon as all before it have come."""
    early: dict[int, Answer] = {}
    due = 0
    for index, answer in answers:
        early[index] = answer
        while due in early:
            yield early.pop(due)
            due += 1
