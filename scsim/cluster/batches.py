"""The form in which work travels, and running a batch of it on a worker.

Values are pickled here rather than by Ray, which would hand out read-only arrays: tasks could
not write to them, and numba would compile every kernel a second time.
"""

import pickle
import traceback
import zlib
from contextlib import suppress
from typing import Any, NamedTuple

import cloudpickle

from scsim.errors import ClusterError, ScsimError
from scsim.execution import working_time

# A worker replies after this long with what it has, so answers flow even if items turn slow.
LONGEST_SECONDS = 0.25


class CallLimits(NamedTuple):
    warm_seconds: float = 5.0  # no call is overdue sooner
    cold_seconds: float = 30.0  # a worker's first call of a task may import and compile
    gathering_seconds: float = 10.0  # that the first worker waits for the others
    batch_seconds: float = 0.1  # long beside a round trip, and short beside a time limit
    losses: int = 5  # of one item; after that, it is the item that kills the workers


class Job(NamedTuple):
    """One call of `map`, for the pool. It takes the place of the job before."""

    number: int
    name: str  # of the task, whose pace is remembered
    task: bytes
    context: bytes | None  # None if it is the same as last time
    items: dict[int, bytes]
    limits: CallLimits


class Report(NamedTuple):
    """From the pool: what has come of a job since the last report."""

    number: int
    answers: dict[int, bytes]
    error: ScsimError | bytes | None  # the pool's own, or a task's for `exception`
    usage: tuple[int, int, int]  # workers, nodes and retries
    cpus: int
    starved: bool  # there is no worker, and no free CPU for one
    heartbeats: int  # how often the head has answered
    seconds: float  # that the longest batch of these answers was worked on


class WorkerTracebackError(Exception):
    """The cause given to an exception from a worker, to show where it was raised."""


def pack(value: object) -> bytes:
    try:
        return bytes(cloudpickle.dumps(value))
    except Exception as error:
        raise ClusterError(
            f"The work cannot be sent through Ray ({error}). Open files, locks and connections "
            "inside the function that uses them, or run with ray='off'."
        ) from error


def pack_context(value: object) -> bytes:
    """A large network is mostly the same number over and over, and several processes hold it."""
    return zlib.compress(pack(value), 1)


def unpack(packed: bytes) -> Any:
    try:
        return pickle.loads(packed)
    except (ImportError, AttributeError) as error:
        raise ClusterError(
            f"A Ray worker cannot load the work ({error}). Install the same packages on every "
            "node, or run with ray='off'."
        ) from error


def gist(error: BaseException) -> str:
    """Ray's messages run to many lines. The last begins with the cause."""
    lines = str(error).strip().splitlines() or [type(error).__name__]
    return lines[-1].strip().split(". ")[0][:200].rstrip(".")


def exception(failure: bytes) -> BaseException:
    packed, trace = unpack(failure)
    error: BaseException = RuntimeError(trace.splitlines()[-1])
    with suppress(Exception):  # not every exception survives pickling
        error = pickle.loads(packed)
    error.__cause__ = WorkerTracebackError(f"\n{trace}")
    return error


class Runner:
    context: Any

    def run(self, task: bytes, context: bytes | None, items: list[bytes]) -> list[Any] | bytes:
        """The seconds taken and the answers to the first items, or else a failure."""
        try:
            if context is not None:
                self.context = None  # so that two are never held at once
                self.context = unpack(zlib.decompress(context))
            function, answers, start = unpack(task), [], working_time()
            for item in items:
                answers.append(pack(function(self.context, unpack(item))))
                if working_time() - start > LONGEST_SECONDS:
                    break
            return [working_time() - start, *answers]
        except BaseException as error:  # even SystemExit: a worker that died would be retried
            packed = b""
            with suppress(ClusterError):
                packed = pack(error)
            return pack((packed, traceback.format_exc().rstrip()))
