"""The executor that runs tasks on Ray actors. Ray is started or joined by the first `map`."""

import logging
import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from queue import Empty

from scsim.cluster.addresses import LOCAL
from scsim.cluster.links import Link, open_link
from scsim.cluster.messages import Capacity, Closed, Event, Refused
from scsim.cluster.pool import Pool, Record
from scsim.cluster.rounds import Pace, Round
from scsim.errors import ScsimError
from scsim.execution import Answer, Context, Item, Progress, Usage, no_progress

TICK_SECONDS = 0.25
SILENT_SECONDS = 20.0  # a cluster that says nothing for this long is gone
PRIVATE_START_SECONDS = 120.0  # a busy machine is slow, but there is no address to be wrong
NOTICE_SECONDS = 3.0  # of waiting for a CPU, before saying so
STARTING_SECONDS = 20.0  # after a CPU was last free: a worker that is starting may have taken it
MOST_RESTARTS = 3  # of a private Ray

logger = logging.getLogger("scsim")


class RayExecutor:
    def __init__(self, address: str, progress: Progress = no_progress) -> None:
        self.address, self.progress = address, progress
        self.link: Link | None = None
        self.pool: Pool | None = None
        self.record = Record()
        self.paces: defaultdict[str, Pace] = defaultdict(Pace)
        self.restarts = 0
        self.torn = False  # whether an interruption may have cut a message short
        self.silence = 0.0  # counted in ticks, so that a suspended process blames nobody
        self.chased_at = time.monotonic()
        self.notice_at: float | None = None  # when to say that no CPU is free

    def map(
        self,
        task: Callable[[Context, Item], Answer],
        context: Context,
        items: Sequence[Item],
    ) -> Iterator[tuple[int, Answer]]:
        if self.torn:
            self.close()
        name = getattr(task, "__qualname__", type(task).__qualname__)
        round = Round(task, context, items, self.paces[name])
        try:
            while round.unanswered or round.ready:
                if self.pool is not None:  # before yielding, so that no worker waits for the caller
                    self.pool.hire_for(len(round.unanswered))
                    self.pool.feed(round)
                while round.ready:
                    yield round.ready.popleft()
                if round.unanswered:
                    self.wait()
        except KeyboardInterrupt:  # closing takes time, so the caller gets to save first
            self.torn = True
            raise
        finally:
            round.abandon()

    def usage(self) -> Usage:
        return self.record.usage()

    def close(self) -> None:
        link, self.link, self.pool, self.torn = self.link, None, None, False
        if link is not None:
            link.close()

    def wait(self) -> None:
        """Act on the next event, or on the lack of one."""
        if self.link is None:
            self.progress("Starting Ray" if self.address == LOCAL else "Joining Ray", None, "")
            self.link, self.silence = open_link(self.address), 0.0
        link = self.link
        try:
            event = link.events.get(timeout=TICK_SECONDS)
        except Empty:
            self.silence += TICK_SECONDS
            starting = self.pool is None and self.address == LOCAL
            if self.silence > (PRIVATE_START_SECONDS if starting else SILENT_SECONDS):
                self.lose_ray(f"no answer in {self.silence:.0f} s")
        else:
            self.silence = 0.0
            self.hear(link, event)
        now = time.monotonic()
        if self.pool is not None and now - self.chased_at >= TICK_SECONDS and link.events.empty():
            self.chased_at = now
            self.pool.chase()
            self.explain_delay(self.pool, now)

    def hear(self, link: Link, event: Event) -> None:
        if isinstance(event, Refused):
            self.close()
            raise ScsimError(event.message)
        if isinstance(event, Closed):
            self.lose_ray(event.reason)
        elif isinstance(event, Capacity):
            if self.pool is None:
                self.pool = Pool(link, event, self.record, can_grow=self.address != LOCAL)
                self.notice_at = time.monotonic() + NOTICE_SECONDS
            if event.free:
                self.notice_at = time.monotonic() + STARTING_SECONDS
            self.pool.capacity = event
        elif self.pool is not None:
            self.pool.hear(event)

    def lose_ray(self, reason: str) -> None:
        """Start another private Ray, or give up."""
        pool = self.pool
        self.close()
        if self.address == LOCAL:
            self.restarts += 1
            if self.restarts > MOST_RESTARTS or self.silence > PRIVATE_START_SECONDS:
                raise ScsimError(
                    f"The private Ray keeps failing ({reason}). Run with --ray off to do without."
                )
            for call in pool.calls() if pool else ():
                self.record.retries += call.round.lose(call.batch, reason)
        elif pool is None:
            raise ScsimError(
                f"Could not join Ray at '{self.address}' ({reason}). Check that the head node "
                "runs at that address and port, and that this machine is one of its nodes."
            )
        else:
            raise ScsimError(
                f"The Ray cluster was lost ({reason}). Check its head node, then run again with "
                "--resume."
            )

    def explain_delay(self, pool: Pool, now: float) -> None:
        if pool.present() or self.address == LOCAL:
            self.notice_at = now + NOTICE_SECONDS
        elif self.notice_at is not None and now > self.notice_at:
            self.notice_at = None
            note = f"the Ray cluster has {pool.capacity.total} in all, and none is free"
            self.progress("Waiting for a free CPU", None, note)
            if self.progress is no_progress:
                logger.warning("Waiting for a free CPU: %s.", note)
