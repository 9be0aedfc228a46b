"""The workers of one connection to Ray: hiring them, feeding them, and replacing them.

A slow worker cannot be told from a hung one, so none is stopped for being late. Its batch is
copied to a free worker and the first answer counts. Only a worker that has been overtaken, and
still does not answer, is dismissed.
"""

import itertools
import math
import time
from dataclasses import dataclass, field

from scsim.cluster.batches import Reply, pack, unpack
from scsim.cluster.links import Link
from scsim.cluster.messages import Answered, Capacity, Dismiss, Hire, Joined, Lost, Run, Share
from scsim.cluster.rounds import MOST_LOSSES, Call, Pace, Round
from scsim.errors import ScsimError
from scsim.execution import Usage

# Workers asked for beyond the cluster's CPUs. They wait at no cost, start on a node that joins,
# and tell an autoscaler that there is work.
LEAST_SPARE = 8
MUSTER_SECONDS = 10.0  # how long the first worker waits for the others


@dataclass
class Record:
    """What has taken part, over every connection."""

    most_workers: int = 0  # at one time
    nodes: set[str] = field(default_factory=set)
    retries: int = 0

    def usage(self) -> Usage:
        return Usage(max(1, self.most_workers), max(1, len(self.nodes)), self.retries)


@dataclass(eq=False)
class Member:
    number: int
    stand_in: bool  # holds no CPU, and works only while every other worker is overdue
    retiring: bool = False
    node: str | None = None  # None until it has joined
    call: Call | None = None
    knows: set[Pace] = field(default_factory=set)  # the tasks that it has run


class Pool:
    def __init__(self, link: Link, capacity: Capacity, record: Record, can_grow: bool) -> None:
        self.link, self.capacity, self.record, self.can_grow = link, capacity, record, can_grow
        self.members: dict[int, Member] = {}
        self.numbers = itertools.count()
        self.shared: list[object] = []  # the context that the broker has, if any
        self.failed_starts = 0
        self.expected = capacity.free
        self.muster_until = math.inf

    def present(self) -> list[Member]:
        return [member for member in self.members.values() if member.node is not None]

    def calls(self) -> list[Call]:
        return [member.call for member in self.members.values() if member.call]

    def hire_for(self, items: int) -> None:
        total = self.capacity.total
        wanted = min(items, total + max(LEAST_SPARE, total) * self.can_grow)
        for _ in range(wanted - sum(not member.stand_in for member in self.members.values())):
            self.hire(stand_in=False)

    def hire(self, stand_in: bool) -> None:
        number = next(self.numbers)
        self.members[number] = Member(number, stand_in)
        self.link.send(Hire(number, cpus=0 if stand_in else 1))

    def dismiss(self, member: Member) -> None:
        del self.members[member.number]
        self.link.send(Dismiss(member.number))

    def is_mustered(self) -> bool:
        """Work starts when all who can come are here: each node is checked, and gets a share."""
        if len(self.present()) >= max(1, min(self.expected, len(self.members))):
            self.muster_until = -math.inf
        return time.monotonic() >= self.muster_until

    def feed(self, round: Round) -> None:
        if not round.waiting or not self.is_mustered():
            return
        present = self.present()
        free = [member for member in present if member.call is None and not member.retiring]
        for served, member in enumerate(free):
            if batch := round.next_batch(len(present), len(free) - served):
                self.assign(member, round, batch)

    def assign(self, member: Member, round: Round, batch: list[int], copies: int = 0) -> None:
        if not self.shared or self.shared[0] is not round.context:
            self.link.send(Share(pack(round.context)))
            self.shared = [round.context]
        self.link.send(Run(member.number, pack((round.task, [round.items[i] for i in batch]))))
        member.call = Call(round, batch, time.monotonic(), round.pace not in member.knows, copies)
        member.knows.add(round.pace)

    def hear(self, event: Joined | Answered | Lost) -> None:
        member = self.members.get(event.worker)
        if member is None:  # dismissed already
            return
        if isinstance(event, Joined):
            member.node, self.failed_starts = event.node, 0
            self.muster_until = min(self.muster_until, time.monotonic() + MUSTER_SECONDS)
        elif isinstance(event, Lost):
            self.lose(member, event.reason)
        else:
            self.accept(member, event.reply)

    def accept(self, member: Member, packed: bytes) -> None:
        call, member.call = member.call, None
        if call is None or not call.round.wanted(call.batch):
            return
        reply: Reply = unpack(packed)
        if reply.trace:
            raise reply.exception()
        new = call.round.accept(call.batch, reply.answers)
        call.round.pace.seconds.append(reply.seconds / len(reply.answers))
        self.record.retries += new if call.copies else 0
        self.record.nodes.add(str(member.node))
        if call.cold:
            working = [other for other in self.present() if other.knows and not other.stand_in]
            self.record.most_workers = max(self.record.most_workers, len(working))

    def lose(self, member: Member, reason: str) -> None:
        self.dismiss(member)
        if member.call is not None:
            self.record.retries += member.call.round.lose(member.call.batch, reason)
        if member.node is None:
            self.failed_starts += 1
            if self.failed_starts >= MOST_LOSSES * (1 + len(self.members)):
                raise ScsimError(
                    f"Ray's workers keep failing to start ({reason}). Check the logs of the "
                    "cluster's nodes, or run with --ray off."
                )

    def chase(self) -> None:
        """Deal with calls that take too long."""
        now = time.monotonic()
        for member in self.present():
            if member.call and member.call.is_futile(now):
                self.dismiss(member)
        free = [member for member in self.present() if member.call is None]
        for call in self.calls():
            if not free or call.copied or call.lateness(now, call.round.pace in free[0].knows) < 1:
                continue
            if batch := call.round.wanted(call.batch):
                call.copied = True
                self.assign(free.pop(0), call.round, batch, call.copies + 1)
        self.keep_stand_in(now)

    def keep_stand_in(self, now: float) -> None:
        """When every worker may have hung, there is no free CPU for a copy. Do without one."""
        regulars = [member for member in self.present() if not member.stand_in]
        stand_ins = [member for member in self.members.values() if member.stand_in]
        stuck = [member.call is not None and member.call.lateness(now) > 2 for member in regulars]
        if stuck and all(stuck) and not stand_ins:
            self.hire(stand_in=True)
        for member in stand_ins:
            member.retiring = not all(stuck)
            if member.retiring and member.call is None:
                self.dismiss(member)
