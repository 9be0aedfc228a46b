"""One call of `map`: which items wait, how many go together, and how long they may take."""

import math
from collections import Counter, deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from scsim.execution import FatalItemError

BATCH_SECONDS = 0.1  # long beside a round trip, and short beside a time limit
# A call is overdue after this many times the slowest recent item, and never sooner than these.
PATIENCE = 10
WARM_SECONDS = 5.0
COLD_SECONDS = 30.0  # a worker's first call of a task may import and compile
MOST_LOSSES = 5  # of one item; after that, it is the item that kills the workers


class Pace:
    """How long the items of one task have taken lately."""

    def __init__(self) -> None:
        self.seconds: deque[float] = deque(maxlen=16)

    def batch_size(self) -> int:
        if not self.seconds:
            return 1
        typical = sorted(self.seconds)[len(self.seconds) // 2]
        return max(1, int(BATCH_SECONDS / max(typical, 1e-6)))

    def patience(self, cold: bool) -> float:
        least = COLD_SECONDS if cold else WARM_SECONDS
        return max(least, PATIENCE * max(self.seconds, default=0.0))


class Round:
    """Every item is waiting, with a worker, or answered. The first answer to an item counts."""

    def __init__(
        self, task: Callable[[Any, Any], Any], context: Any, items: Sequence[Any], pace: Pace
    ) -> None:
        self.task, self.context, self.items, self.pace = task, context, items, pace
        self.waiting = deque(range(len(items)))
        self.unanswered = set(self.waiting)
        self.ready: deque[tuple[int, Any]] = deque()  # answered, and not yet handed to the caller
        self.losses: Counter[int] = Counter()

    def next_batch(self, workers: int, free: int) -> list[int]:
        """No more than a fair share, so that every worker gets some."""
        share = min(len(self.items) / workers, len(self.waiting) / free)
        size = min(self.pace.batch_size(), math.ceil(share))
        batch: list[int] = []
        while self.waiting and len(batch) < size:
            if (index := self.waiting.popleft()) in self.unanswered:
                batch.append(index)
                if self.losses[index]:  # others must not be blamed with it again
                    break
        return batch

    def accept(self, batch: list[int], answers: list[Any]) -> int:
        """Take the answers to the first items of a batch, and return how many were new."""
        new = [pair for pair in zip(batch, answers, strict=False) if pair[0] in self.unanswered]
        self.unanswered.difference_update(index for index, _ in new)
        self.ready.extend(new)
        self.waiting.extendleft(reversed(batch[len(answers) :]))
        return len(new)

    def lose(self, batch: list[int], reason: str) -> int:
        """Put a lost batch back, and return how many of its items must run again."""
        again = self.wanted(batch)
        self.losses.update(again)
        if fatal := [index for index in again if self.losses[index] >= MOST_LOSSES]:
            raise FatalItemError(
                f"A Ray worker died {MOST_LOSSES} times on the same piece of work ({reason}). "
                "It may need more memory than a node has. Run with --ray off to see it fail.",
                fatal[0],
            )
        self.waiting.extendleft(reversed(again))
        return len(again)

    def wanted(self, batch: list[int]) -> list[int]:
        return [index for index in batch if index in self.unanswered]

    def abandon(self) -> None:
        self.unanswered.clear()


@dataclass(eq=False)
class Call:
    """A batch that a worker is running."""

    round: Round
    batch: list[int]
    started: float
    cold: bool
    copies: int = 0  # that were running when this one started
    copied: bool = False
    needless_since: float = math.inf

    def lateness(self, now: float, rival_is_warm: bool = False) -> float:
        """Above 1 when overdue. Each copy is given twice as long, since the work may be slow."""
        patience: float = self.round.pace.patience(self.cold and not rival_is_warm) * 2**self.copies
        return (now - self.started) / patience

    def is_futile(self, now: float) -> bool:
        """Whether it runs on long after its answers ceased to be wanted."""
        if not self.round.wanted(self.batch):
            self.needless_since = min(self.needless_since, now)
        return now - self.needless_since > (COLD_SECONDS if self.cold else WARM_SECONDS)
