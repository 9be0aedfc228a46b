"""Packing tasks for a worker, running them there, and unpacking what comes back.

Values are pickled here rather than by Ray, which would hand out read-only arrays: tasks could
not write to them, and numba would compile every kernel a second time.
"""

import pickle
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import Any, NamedTuple

import cloudpickle

from scsim.errors import ScsimError

# A worker replies after this long with what it has, so answers flow even if items turn slow.
LONGEST_SECONDS = 0.25


class WorkerTracebackError(Exception):
    """The cause given to an exception from a worker, to show where it was raised."""


class Reply(NamedTuple):
    """Answers to the first items of a batch, or the exception that stopped it."""

    answers: list[Any]
    seconds: float
    error: bytes | None = None
    trace: str = ""

    def exception(self) -> BaseException:
        error: BaseException = RuntimeError(self.trace.splitlines()[-1])
        with suppress(Exception):  # not every exception survives pickling
            error = pickle.loads(self.error or b"")
        error.__cause__ = WorkerTracebackError(f"\n{self.trace}")
        return error


def pack(value: object) -> bytes:
    try:
        packed: bytes = cloudpickle.dumps(value)
    except Exception as error:
        raise ScsimError(
            f"The work cannot be sent through Ray ({error}). Open files, locks and connections "
            "inside the function that uses them, or run with ray='off'."
        ) from error
    return packed


def unpack(packed: bytes) -> Any:
    try:
        return pickle.loads(packed)
    except (ImportError, AttributeError) as error:
        raise ScsimError(
            f"A Ray worker cannot load the work ({error}). Install the same packages on every "
            "node, or run with ray='off'."
        ) from error


class Runner:
    """The worker's side."""

    def __init__(self, context: bytes) -> None:
        self.packed = context

    @cached_property
    def context(self) -> Any:
        context, self.packed = unpack(self.packed), b""
        return context

    def run(self, batch: bytes) -> bytes:
        try:
            return pack(self.answer(self.context, *unpack(batch)))
        except BaseException as error:  # even SystemExit: a worker that died would be retried
            packed = None
            with suppress(ScsimError):
                packed = pack(error)
            return pack(Reply([], 0.0, packed, traceback.format_exc().rstrip()))

    @staticmethod
    def answer(context: Any, task: Callable[[Any, Any], Any], items: list[Any]) -> Reply:
        answers, start = [], time.monotonic()
        for item in items:
            answers.append(task(context, item))
            if time.monotonic() - start > LONGEST_SECONDS:
                break
        return Reply(answers, time.monotonic() - start)
