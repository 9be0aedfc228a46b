"""Working in this process, until a private Ray would have saved as long as it takes to start.

The work goes on here while Ray starts and each worker rehearses one item. So nobody waits for the
start, and the workers find the kernels compiled.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

from scsim.cluster.batches import exception
from scsim.cluster.executor import RayExecutor
from scsim.errors import ClusterError
from scsim.execution import Answer, Context, Item, Usage, no_progress, warn
from scsim.jit import timed

START_SECONDS = 4.0
SENDING_SECONDS = 0.002  # that an item loses on its way to a worker and back


class OnDemand:
    def __init__(self, cluster: RayExecutor) -> None:
        self.cluster, self.most = cluster, cluster.cpus()
        self.saving = 0.0  # the seconds that Ray would have saved so far
        self.rehearsal = self.unrehearsed = 0  # the number of that job, and its items still out
        self.moved = self.given_up = False

    def map(
        self, task: Callable[[Context, Item], Answer], context: Context, items: Sequence[Item]
    ) -> Iterator[tuple[int, Answer]]:
        done, last, workers = 0, 0.0, min(len(items), self.most)
        while done < len(items) and not self.moved:
            answer, seconds = timed(partial(task, context, items[done]))
            yield done, answer
            done += 1
            saving = seconds * (1 - 1 / workers) - SENDING_SECONDS
            self.saving = max(self.saving + saving, 0.0)
            # One slow item may only have built what the others use.
            foreseen, last = max(min(saving, last), 0.0) * (len(items) - done), saving
            self.expect(seconds, len(items) - done)
            if not (self.moved or self.given_up):
                try:
                    if self.rehearsal:
                        self.listen()
                    elif self.saving + foreseen > START_SECONDS:
                        self.rehearse(task, context, items[done - 1], workers)
                except Exception as error:
                    self.give_up(error)
        for index, answer in self.cluster.map(task, context, items[done:]) if self.moved else ():
            yield done + index, answer

    def expect(self, seconds: float, items: int) -> None:
        """Items that each outlast Ray's start go there at once."""
        self.moved |= seconds > START_SECONDS and items > 1 and not self.given_up

    def rehearse(
        self, task: Callable[[Context, Item], Answer], context: Context, item: Item, workers: int
    ) -> None:
        progress, self.cluster.progress = self.cluster.progress, no_progress  # nobody waits
        try:
            self.rehearsal = self.cluster.begin(task, context, dict.fromkeys(range(workers), item))
        finally:
            self.unrehearsed, self.cluster.progress = workers, progress

    def listen(self) -> None:
        while self.unrehearsed and (report := self.cluster.poll(0.0)):
            if error := report.error:
                raise exception(error) if isinstance(error, bytes) else error
            self.unrehearsed -= len(report.answers)
        if self.cluster.jobs != self.rehearsal:
            raise ClusterError("the private Ray ended")
        self.moved = not self.unrehearsed

    def give_up(self, error: Exception) -> None:
        """Ray was not asked for, so the work does not fail with it."""
        self.given_up = True
        self.cluster.close()
        warn(self.cluster.progress, f"The work stays on one core, since Ray failed: {error}")

    def usage(self) -> Usage:
        return self.cluster.usage() if self.moved else Usage()

    def cpus(self) -> int:
        return self.most
