"""The executor that runs tasks on Ray actors. Ray is started or joined when first needed."""

import logging
import sys
import sysconfig
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from scsim.cluster.addresses import CONNECTED, LOCAL
from scsim.cluster.batches import CallLimits, Job, Report, exception, pack, pack_context, unpack
from scsim.cluster.driver import TICK_SECONDS, Driver
from scsim.cluster.private import local_cpus
from scsim.cluster.worker import installed
from scsim.errors import ClusterError
from scsim.execution import Answer, Context, Item, Progress, Usage, excuse, no_progress

if TYPE_CHECKING:
    from scsim.cluster.pool import Pool

LIMITS = CallLimits()
SILENT_SECONDS = 20.0  # a cluster that says nothing for this long is gone
PRIVATE_SECONDS = 120.0  # a busy machine is slow, but there is no address to be wrong
NOTICE_SECONDS = 3.0  # of waiting for a CPU, before saying so
LENDING_SECONDS = 20.0  # for workers to start on the CPUs of a waiting Ray task
MOST_RESTARTS = 3  # of a private Ray


class RayExecutor:
    def __init__(self, address: str, progress: Progress = no_progress, loaded: str = "") -> None:
        """`loaded` is what `installed` said when this process loaded scsim."""
        self.address, self.progress, self.loaded = address, progress, loaded
        self.pool: Pool | Driver | None = None
        self.report: Report | None = None  # the last of this pool
        self.shared: list[object] = []  # the context that the pool has, if any
        self.used, self.earlier_retries = Usage(), 0
        self.jobs = self.restarts = 0
        self.silence = self.starving = 0.0  # seconds without an answer, and without a CPU
        self.awaited: float | None = 0.0  # seconds, until the pool's first answer has come
        self.torn = False  # whether an interruption may have cut a message short
        self.has_said_so = self.alone = False

    def map(
        self, task: Callable[[Context, Item], Answer], context: Context, items: Sequence[Item]
    ) -> Iterator[tuple[int, Answer]]:
        left, number = dict(enumerate(items)), -1
        try:
            if left and self.address == CONNECTED:
                self.cpus()  # which finds out, before any actor is asked for, if none could start
            while left and not self.alone:
                if number != self.jobs:  # at first, on a new Ray, or after another `map`
                    number = self.begin(task, context, left)
                if (report := self.poll(TICK_SECONDS)) and report.number == number:
                    for index, answer in report.answers.items():
                        del left[index]
                        yield index, unpack(answer)
                    if error := report.error:
                        raise exception(error) if isinstance(error, bytes) else error
        except KeyboardInterrupt:  # closing takes time, so the caller gets to save first
            self.torn = True
            raise
        finally:
            if left and number == self.jobs and not self.torn:
                self.begin(task, context, {})
        for index, item in left.items():
            yield index, task(context, item)

    def usage(self) -> Usage:
        return self.used

    def cpus(self) -> int:
        while self.address != LOCAL and not self.alone and self.report is None:
            self.poll(TICK_SECONDS)
        return self.report.cpus if self.report else 1 if self.alone else local_cpus()

    def open(self) -> "Pool | Driver":
        if self.pool is None:
            if self.loaded and self.loaded != installed():
                raise ClusterError(
                    "scsim has changed on disk since this process loaded it, so Ray's workers "
                    "would run other code. Start Python, or the command, again."
                )
            self.progress("Starting Ray" if self.address == LOCAL else "Joining Ray", None, "")
            try:
                if self.address == CONNECTED:
                    from scsim.cluster.pool import Pool

                    self.pool = Pool(_module_folders(), [])
                else:
                    self.pool = Driver(self.address, _module_folders())
            except OSError as error:
                raise ClusterError(
                    f"Ray could not be started ({error}). Run with --ray off to do without."
                ) from error
        return self.pool

    def close(self) -> None:
        pool, self.pool, self.report, self.shared, self.torn = self.pool, None, None, [], False
        self.jobs, self.silence, self.earlier_retries = self.jobs + 1, 0.0, self.used.retries
        self.awaited = 0.0
        if pool is not None:
            pool.close()

    def begin(self, task: Callable[..., Any], context: object, items: Mapping[int, Any]) -> int:
        if self.torn:
            self.close()
        news = None if self.shared and self.shared[0] is context else pack_context(context)
        name = getattr(getattr(task, "func", task), "__qualname__", type(task).__qualname__)
        packed = pack(task), news, {index: pack(item) for index, item in items.items()}
        self.open().begin(Job(self.jobs + 1, name, *packed, LIMITS))
        self.jobs, self.shared = self.jobs + 1, [context]
        return self.jobs

    def poll(self, seconds: float) -> Report | None:
        start, last = time.monotonic(), self.report
        try:
            report = self.open().poll(seconds)
            self.excuse_start(time.monotonic() - start, report)
            # No more than a tick is counted, so that a suspended process blames nobody.
            waited = min(time.monotonic() - start, TICK_SECONDS)
            heard = report and (report.answers or not last or report.heartbeats > last.heartbeats)
            self.silence = 0.0 if heard else self.silence + waited
            if self.silence > (PRIVATE_SECONDS if self.address == LOCAL else SILENT_SECONDS):
                raise ConnectionError(f"no answer in {self.silence:.0f} s")
        except ClusterError:
            self.close()
            raise
        except ConnectionError as error:
            self.lose_ray(str(error))
            return None
        if report:
            self.report, (workers, nodes, retries) = report, report.usage
            workers, nodes = max(workers, self.used.workers), max(nodes, self.used.nodes)
            self.used = Usage(workers, nodes, self.earlier_retries + retries)
            self.starving = self.starving + waited if report.starved else 0.0
            if report.starved and self.address != LOCAL:
                self.do_without_workers(report)
        return report

    def excuse_start(self, seconds: float, report: Report | None) -> None:
        """Of the wait for the first answer, a time limit counts only the work on it."""
        if self.awaited is not None:
            excuse(seconds)
            self.awaited += seconds
            if report and report.answers:
                excuse(-min(report.seconds, self.awaited))
                self.awaited = None

    def do_without_workers(self, report: Report) -> None:
        """A Ray task or actor that holds a CPU uses it, unless it has more and can lend them."""
        held = _cpus_held() if self.address == CONNECTED else 0
        if held and (held <= 1 or self.starving > LENDING_SECONDS):
            self.alone = True
            self.close()
        elif self.starving > NOTICE_SECONDS and not self.has_said_so:
            self.has_said_so = True
            note = f"the Ray cluster has {report.cpus} in all, and none is free"
            self.progress("Waiting for a free CPU", None, note)
            if self.progress is no_progress:
                logging.getLogger("scsim").warning("Waiting for a free CPU: %s.", note)

    def lose_ray(self, reason: str) -> None:
        """Let another private Ray start, or give up."""
        joined, silent = self.report is not None, self.silence > PRIVATE_SECONDS
        self.close()
        self.restarts += 1
        self.earlier_retries += joined
        if self.address == LOCAL and (silent or self.restarts > MOST_RESTARTS):
            raise ClusterError(
                f"The private Ray keeps failing ({reason}). Run with --ray off to do without."
            )
        if self.address != LOCAL:
            raise ClusterError(
                f"The Ray cluster was lost ({reason}). Check its head node, then run again with "
                "--resume."
                if joined
                else f"Could not join Ray at '{self.address}' ({reason}). Check that the head node "
                "runs at that address and port, that this machine is one of its nodes, and that "
                "both have the same authentication token."
            )


def _cpus_held() -> float:
    import ray

    here: Any = ray.get_runtime_context()
    in_worker = here.worker.mode == ray.WORKER_MODE
    return float(here.get_assigned_resources().get("CPU", 0)) if in_worker else 0.0


def _module_folders() -> list[str]:
    """Where the user's own modules may be: the search path, less Python's installation."""
    installed = (sys.prefix, sys.base_prefix, sysconfig.get_path("purelib"))
    entries = [Path(entry).absolute() for entry in sys.path]
    return [str(entry) for entry in entries if not any(map(entry.is_relative_to, installed))]
