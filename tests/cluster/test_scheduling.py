"""The pool on a make-believe Ray, whose faults can come in any order."""

import threading
import time
from collections import Counter
from contextlib import closing, contextmanager
from functools import partial
from types import SimpleNamespace
from unittest.mock import patch

import pytest
from hypothesis import given
from hypothesis import strategies as st
from ray.exceptions import RayError

from scsim.cluster import executor as module
from scsim.cluster import pool
from scsim.cluster.batches import Runner, unpack
from scsim.cluster.connect import connect
from scsim.errors import ClusterError, ScsimError
from scsim.execution import gather
from scsim.planning.task import Clock
from tests.cluster.nodes import wait_until

MOST_LOSSES = module.LIMITS.losses


class Reference:
    def __init__(self, value, ready=True):
        self.value, self.ready = value, ready


class Pretence:
    """What the pool uses of `ray`. Workers answer at once, unless `dies(items)` says otherwise."""

    def __init__(self, cpus, dies):
        self.cpus, self.dies, self.actors = cpus, dies, 0
        self.stored, self.served, self.lost = [], Counter(), 0
        self.killed = []
        self.cluster_resources = self.available_resources = lambda: {"CPU": cpus}

    def remote(self, _):
        return SimpleNamespace(options=lambda **_: SimpleNamespace(remote=self.actor))

    def actor(self):
        number, runner, self.actors = self.actors, Runner(), self.actors + 1

        def start(*_):
            return Reference(("node", "host", "this scsim"), ready=number < self.cpus)

        def run(task, context, packed):
            if self.dies(items := list(map(unpack, packed))):
                self.lost += len(items)
                vars(runner).clear()
                return Reference(RayError("killed"))
            self.served[number] += 1
            return Reference(runner.run(self.get(task), self.get(context), packed))

        starting = SimpleNamespace(options=lambda **_: SimpleNamespace(remote=start))
        return SimpleNamespace(start=starting, run=SimpleNamespace(remote=run))

    def put(self, value):
        self.stored.append(value)
        return Reference(value)

    def get(self, reference):
        value = reference.value if isinstance(reference, Reference) else reference
        if isinstance(value, RayError):
            raise value
        return value

    def wait(self, references, num_returns=1, timeout=None):
        return [reference for reference in references if reference.ready][:num_returns], None

    def kill(self, actor):
        self.killed.append(actor)


@contextmanager
def pretending(cpus, dies=lambda items: False):
    ray = Pretence(cpus, dies)
    with (
        patch.object(pool, "ray", ray),
        patch.object(pool.worker, "installed", lambda: "this scsim"),
        patch.object(module, "_cpus_held", lambda: 0),  # which would start a real Ray
        closing(module.RayExecutor("connected")) as executor,
    ):
        yield executor, ray


def add(context, item):
    return context + item


@given(
    cpus=st.integers(1, 9),
    sizes=st.lists(st.integers(0, 40), min_size=1, max_size=4),
    fatal_calls=st.sets(st.integers(0, 30), max_size=MOST_LOSSES - 1),
)
def test_each_item_is_answered_once_whoever_dies(cpus, sizes, fatal_calls):
    calls = iter(range(10**6))
    with pretending(cpus, lambda items: next(calls) in fatal_calls) as (executor, ray):
        for context, size in enumerate(sizes):
            answers = sorted(executor.map(add, context, range(size)))
            assert answers == [(item, context + item) for item in range(size)]
        assert executor.usage().retries == ray.lost
        assert executor.usage().workers <= cpus


def test_every_worker_gets_a_share_and_the_context_is_sent_once():
    with pretending(cpus=3) as (executor, ray):
        for _ in range(10):
            gather(executor, add, 1, range(4))
    assert len(ray.stored) == 1
    assert len(ray.served) == 3
    assert min(ray.served.values()) >= 10


def test_a_large_task_is_stored_once_for_all_its_calls():
    task = partial(lambda ballast, context, item: len(ballast) + item, bytes(10**6))
    with pretending(cpus=3) as (executor, ray):
        assert gather(executor, task, None, range(6)) == [10**6 + item for item in range(6)]
    assert sum(len(value) > 10**6 for value in ray.stored) == 1


def test_a_map_may_be_used_while_another_is_under_way():
    with pretending(cpus=2) as (executor, _):
        outer = executor.map(add, 10, range(5))
        sums = {index: sum(gather(executor, add, answer, range(3))) for index, answer in outer}
    assert sums == {index: 3 * (10 + index) + 3 for index in range(5)}


def test_answers_to_an_abandoned_round_do_not_enter_the_next():
    with pretending(cpus=3) as (executor, _):
        answers = executor.map(add, 100, range(6))
        next(answers)
        answers.close()
        assert gather(executor, add, 0, range(6)) == list(range(6))


def test_work_that_kills_every_worker_ends_in_a_message():
    with pretending(2, lambda items: 3 in items) as (executor, ray):
        with pytest.raises(ScsimError, match=f"died {MOST_LOSSES} times on the same piece"):
            gather(executor, add, 0, range(8))
        assert ray.lost >= MOST_LOSSES


def test_an_exit_in_a_task_reaches_the_caller_and_is_not_retried():
    def leave(context, item):
        raise SystemExit(4)

    with pretending(cpus=1) as (executor, ray), pytest.raises(SystemExit, match="4"):
        gather(executor, leave, None, [0])
    assert ray.served.total() == 1


def test_work_that_cannot_travel_says_what_to_do():
    with pretending(cpus=1) as (executor, _), pytest.raises(ScsimError, match="ray='off'"):
        gather(executor, add, threading.Lock(), [0])


@pytest.fixture
def skip(monkeypatch):
    """Let so many seconds pass at once."""
    real, skipped = time.monotonic, []
    monkeypatch.setattr(time, "monotonic", lambda: real() + sum(skipped))
    return skipped.append


def test_actors_that_wait_for_a_cpu_are_withdrawn_when_no_work_is_left_for_them(skip):
    with pretending(cpus=2) as (executor, ray):
        for _ in range(3):
            gather(executor, add, 1, range(40))
        assert (ray.actors, ray.killed) == (2 + pool.LEAST_SPARE, [])
        skip(pool.SPARE_SECONDS)
        gather(executor, add, 1, range(3))
        assert ray.actors - len(ray.killed) == 3
        skip(pool.SPARE_SECONDS)
        wait_until(lambda: not executor.pool.starting, "the last to go, while nobody polls")
        assert ray.actors - len(ray.killed) == 2
        assert gather(executor, add, 1, range(40)) == list(range(1, 41))
        assert len(executor.pool.starting) == pool.LEAST_SPARE


def test_a_time_limit_counts_the_work_but_not_the_wait_for_the_first_worker(skip, monkeypatch):
    monkeypatch.setattr(pool, "work", skip, raising=False)  # a task is sent by value
    with pretending(cpus=1) as (executor, ray):
        wait, waits = ray.wait, iter([1000] * 5)

        def after_a_while(*args, **kwargs):
            if (seconds := next(waits, None)) is None:
                return wait(*args, **kwargs)
            skip(seconds)
            return [], None

        ray.wait, clock = after_a_while, Clock(3000)
        for left in (2000, 1000):
            gather(executor, lambda *_: pool.work(1000), None, [0])
            assert clock.left() == pytest.approx(left, abs=200)


def test_no_worker_is_started_on_other_code_than_this_process_has_loaded(monkeypatch):
    monkeypatch.setattr(module, "installed", lambda: "a later scsim")
    monkeypatch.setattr(module, "Driver", None)
    with connect("local") as executor, pytest.raises(ClusterError, match="has changed on disk"):
        gather(executor, add, 1, [0])
