"""The actors on a connected Ray, which places them, restarts them and waits for them.

A lost batch goes to the next free worker, since its own may have to wait for a new node. A slow
worker cannot be told from a hung one, so none is stopped for being late. Its batch is copied to
another and the first answer counts. Only one that is overtaken, and stays silent, is restarted.
"""

import math
import threading
import time
from collections import Counter, defaultdict, deque
from dataclasses import dataclass, field
from typing import Any

import ray
from ray import cloudpickle
from ray.exceptions import RayError
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from scsim.cluster import worker
from scsim.cluster.batches import CallLimits, Job, Report, gist
from scsim.errors import ClusterError, ScsimError
from scsim.execution import FatalItemError

PATIENCE = 10  # a call is overdue after this many times the slowest recent item
# Actors asked for beyond the cluster's CPUs. They start on a node that joins, and make an
# autoscaler buy nodes, so they are withdrawn once no work has needed them for some seconds.
LEAST_SPARE, SPARE_SECONDS = 8, 5.0
MOST_RESTARTS = 10  # of one actor; then it is replaced
STARTING_SECONDS = 20.0  # after a CPU was last free: a worker that is starting may have taken it
SHARED_BYTES = 50_000  # a larger task goes to each node once, and not with every call


@dataclass(eq=False)
class Actor:
    handle: Any
    node: str = ""  # where it last started
    context: Any = None  # the one that it holds
    knows: set[str] = field(default_factory=set)  # the tasks that it has run


@dataclass(eq=False)
class Call:
    actor: Actor
    job: Job
    batch: list[int]
    cold: bool
    copies: int  # that were running when this one started
    started: float = field(default_factory=time.monotonic)
    copied: bool = False
    needless_since: float = math.inf


class Pool:
    """Each actor is starting, idle or in a call."""

    def __init__(self, folders: list[str], home_and_cwd: list[str]) -> None:
        cloudpickle.register_pickle_by_value(worker)  # type: ignore[no-untyped-call]
        self.actor_class: Any = ray.remote(worker.Worker)
        self.surroundings, self.scsim = (folders, home_and_cwd), worker.installed()
        self.can_grow = not home_and_cwd
        self.starting: dict[Any, Actor] = {}
        self.idle: deque[Actor] = deque()
        self.calls: dict[Any, Call] = {}
        self.stand_in: Actor | None = None  # holds no CPU, and works while all others are overdue
        self.paces: defaultdict[str, deque[float]] = defaultdict(lambda: deque(maxlen=16))
        self.nodes: set[str] = set()
        self.most_workers = self.retries = self.heartbeats = 0
        self.gathered_at, self.chased_at, self.free_at = math.inf, 0.0, -math.inf
        self.needed_at: dict[int, float] = {}  # when so many actors last had work
        self.hiring = threading.Lock()
        self.context: Any = None
        self.begin(Job(0, "", b"", None, {}, CallLimits()))
        self.closed = threading.Event()
        self.expected = self.count_cpus()
        self.watcher = threading.Thread(target=self.watch, daemon=True)
        self.watcher.start()

    def count_cpus(self) -> int:
        self.cpus = int(ray.cluster_resources().get("CPU", 0))
        if free := int(ray.available_resources().get("CPU", 0)):
            self.free_at = time.monotonic()
        self.heartbeats += 1
        return free

    def watch(self) -> None:
        """In a thread: Ray does not return while its head is gone, and polls may be far apart."""
        while not self.closed.wait(1.0):
            self.count_cpus()
            if self.hiring.acquire(blocking=False):  # or else a poll does it
                try:
                    self.withdraw(time.monotonic())
                finally:
                    self.hiring.release()

    def withdraw(self, now: float) -> None:
        """The newest of the actors that wait for a CPU, as far as no work is left for them."""
        self.needed_at = {n: at for n, at in self.needed_at.items() if now < at + SPARE_SECONDS}
        needed = max([self.needed(), *self.needed_at])
        if self.can_grow and (surplus := self.hired() - needed) > 0:
            pending = [call for call, actor in self.starting.items() if actor is not self.stand_in]
            for reference in pending[-surplus:]:
                ray.kill(self.starting.pop(reference).handle)

    def needed(self) -> int:
        return min(len(self.unanswered), self.cpus + max(LEAST_SPARE, self.cpus) * self.can_grow)

    def hired(self) -> int:
        return len(self.starting) + self.present() - bool(self.stand_in)

    def begin(self, job: Job) -> None:
        self.job, self.waiting, self.unanswered = job, deque(job.items), set(job.items)
        self.task = ray.put(job.task) if len(job.task) > SHARED_BYTES else job.task
        self.losses: Counter[int] = Counter()
        if job.context is not None:
            self.context = ray.put(job.context)

    def poll(self, seconds: float) -> Report:
        """Hand out work, and wait at most so long for any of it."""
        with self.hiring:
            self.withdraw(time.monotonic())
            return self._poll(seconds)

    def _poll(self, seconds: float) -> Report:
        self.answers: dict[int, bytes] = {}
        self.error: ScsimError | bytes | None = None
        self.worked, self.needed_at[self.needed()] = 0.0, time.monotonic()
        for _ in range(self.needed() - self.hired()):
            self.hire(num_cpus=1, scheduling_strategy="SPREAD")
        self.feed()
        pending = [*self.calls, *self.starting]
        # While a Ray task waits here, Ray lends its CPU to the actors.
        if ready := ray.wait(pending, timeout=seconds)[0]:
            ready = ray.wait(pending, num_returns=len(pending), timeout=0)[0] or ready
        for reference in ready:
            (self.welcome if reference in self.starting else self.collect)(reference)
        if self.error is not None:
            self.unanswered.clear()
        if (now := time.monotonic()) > self.chased_at + 0.25 or self.stand_in in self.idle:
            self.chased_at = now
            self.chase(now)
        self.feed()
        usage = self.most_workers, len(self.nodes), self.retries
        starved = not self.present() and now > self.free_at + STARTING_SECONDS
        state = self.cpus, starved, self.heartbeats, self.worked
        return Report(self.job.number, self.answers, self.error, usage, *state)

    def close(self) -> None:
        self.closed.set()
        for actor in [*self.starting.values(), *self.idle, *(c.actor for c in self.calls.values())]:
            ray.kill(actor.handle)
        self.watcher.join(2.0)

    def present(self) -> int:
        return len(self.idle) + len(self.calls)

    def hire(self, **place: Any) -> Actor:
        options = {"max_restarts": MOST_RESTARTS, "enable_task_events": False} | place
        return self.start(Actor(self.actor_class.options(**options).remote()))

    def start(self, actor: Actor) -> Actor:
        """Ray retries this call until the actor is up, or up again."""
        actor.context, actor.knows = None, set()
        call = actor.handle.start.options(max_task_retries=-1)
        self.starting[call.remote(*self.surroundings)] = actor
        return actor

    def welcome(self, reference: Any) -> None:
        actor = self.starting.pop(reference)
        try:
            actor.node, address, scsim = ray.get(reference)
        except RayError as error:
            if actor is self.stand_in:
                self.stand_in = None
            elif not actor.node:
                raise ClusterError(
                    f"Ray's workers keep failing to start ({gist(error)}). Check the logs of the "
                    "cluster's nodes, or run with --ray off."
                ) from error
            return
        if scsim != self.scsim:
            raise ClusterError(
                f"The Ray node at {address} needs scsim {self.scsim} and has {scsim}. Install the "
                "same wheel on every node, with `pip install --force-reinstall --no-deps`."
            )
        self.idle.append(actor)
        # Work starts when all who can come are here: each node is checked, and gets a share.
        wait = self.job.limits.gathering_seconds
        all_here = self.present() >= self.expected or not self.starting
        self.gathered_at = min(self.gathered_at, time.monotonic() + wait * (not all_here))

    def feed(self) -> None:
        """No batch is more than a fair share, so that every worker gets some."""
        if not (self.waiting and self.idle) or time.monotonic() < self.gathered_at:
            return
        pace = sorted(self.paces[self.job.name]) or [math.inf]
        job, typical = self.job, pace[len(pace) // 2]
        most = min(job.limits.batch_seconds / typical, len(job.items) / self.present())
        while self.waiting and self.idle:
            size, batch = max(1, min(most, len(self.waiting) / len(self.idle))), list[int]()
            while self.waiting and len(batch) < size:
                if (index := self.waiting.popleft()) in self.unanswered:
                    batch.append(index)
                    if self.losses[index]:  # others must not be blamed with it again
                        break
            if batch:
                self.send(batch)

    def send(self, batch: list[int], copies: int = 0) -> None:
        actor, job = self.idle.popleft(), self.job
        news = None if actor.context is self.context else self.context
        reference = actor.handle.run.remote(self.task, news, [job.items[i] for i in batch])
        self.calls[reference] = Call(actor, job, batch, job.name not in actor.knows, copies)
        actor.context = self.context
        actor.knows.add(job.name)

    def wanted(self, call: Call) -> list[int]:
        return [i for i in call.batch if i in self.unanswered] if call.job is self.job else []

    def collect(self, reference: Any) -> None:
        call = self.calls.pop(reference)
        try:
            reply = ray.get(reference)
        except RayError as error:
            self.lose(call, gist(error))
            return
        self.idle.append(call.actor)
        if isinstance(reply, bytes):
            call.actor.context = None  # it may be what failed to load
            self.error = reply if self.wanted(call) else self.error
        elif self.wanted(call):
            seconds, *answers = reply
            new = {i: a for i, a in zip(call.batch, answers, strict=False) if i in self.unanswered}
            self.answers, self.worked = self.answers | new, max(self.worked, seconds)
            self.unanswered.difference_update(new)
            self.waiting.extendleft(reversed(call.batch[len(answers) :]))
            self.paces[call.job.name].append(max(seconds / len(answers), 1e-6))
            self.retries += len(new) * bool(call.copies)
            self.nodes.add(call.actor.node)
            if call.cold:
                actors = [*self.idle, *(other.actor for other in self.calls.values())]
                working = sum(bool(a.knows) and a is not self.stand_in for a in actors)
                self.most_workers = max(self.most_workers, working)

    def lose(self, call: Call, reason: str) -> None:
        # Its neighbours may have died with it, and the same items must not be blamed for each.
        for actor in [other for other in self.idle if other.node == call.actor.node]:
            self.idle.remove(actor)
            self.start(actor)
        self.start(call.actor)
        again, most = self.wanted(call), self.job.limits.losses
        self.retries += len(again)
        self.losses.update(again)
        self.waiting.extendleft(reversed(again))
        if fatal := [index for index in again if self.losses[index] >= most]:
            self.error = FatalItemError(
                f"A Ray worker died {most} times on the same piece of work ({reason}). "
                "It may need more memory than a node has. Run with --ray off to see it fail.",
                fatal[0],
            )

    def lateness(self, call: Call, now: float, cold: bool) -> float:
        """Above 1 when overdue. Each copy is given twice as long, since the work may be slow."""
        least = self.job.limits.cold_seconds if cold else self.job.limits.warm_seconds
        patience = max(least, PATIENCE * max(self.paces[call.job.name], default=0.0))
        return (now - call.started) / patience / 2.0**call.copies

    def chase(self, now: float) -> None:
        """Deal with calls that take too long."""
        limits = self.job.limits
        for reference, call in list(self.calls.items()):
            if not (batch := self.wanted(call)):
                call.needless_since = min(call.needless_since, now)
                grace = limits.cold_seconds if call.cold else limits.warm_seconds
                if now > call.needless_since + grace:
                    ray.kill(call.actor.handle, no_restart=False)
                    self.start(self.calls.pop(reference).actor)
            elif self.idle and not call.copied:
                cold = call.cold and call.job.name not in self.idle[0].knows
                if self.lateness(call, now, cold) > 1:
                    call.copied = True
                    self.send(batch, call.copies + 1)
        # When all may have hung, no CPU is free for a copy. It shares one of theirs.
        calls = [call for call in self.calls.values() if call.actor is not self.stand_in]
        stuck = all(actor is self.stand_in for actor in self.idle) and all(
            self.lateness(call, now, call.cold) > 2 for call in calls
        )
        if stuck and calls and self.stand_in is None:
            beside = NodeAffinitySchedulingStrategy(calls[0].actor.node, soft=False)
            self.stand_in = self.hire(num_cpus=0, scheduling_strategy=beside)
        elif not stuck and self.stand_in and self.stand_in in self.idle:
            self.idle.remove(self.stand_in)
            ray.kill(self.stand_in.handle)
            self.stand_in = None
