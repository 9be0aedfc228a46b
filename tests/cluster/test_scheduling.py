"""The executor on a make-believe cluster, whose faults can come in any order."""

import threading
from collections import Counter
from contextlib import contextmanager
from queue import SimpleQueue
from unittest.mock import patch

import pytest
from hypothesis import given
from hypothesis import strategies as st

from scsim.cluster import executor as module
from scsim.cluster.batches import Runner, unpack
from scsim.cluster.messages import Answered, Capacity, Dismiss, Hire, Joined, Lost, Run, Share
from scsim.cluster.rounds import MOST_LOSSES
from scsim.errors import ScsimError
from scsim.execution import gather


class Pretence:
    """A link whose workers answer at once, unless `dies(items)` says otherwise."""

    def __init__(self, cpus, dies):
        self.events, self.free, self.dies = SimpleQueue(), cpus, dies
        self.queued, self.contexts, self.served, self.lost = [], [], Counter(), 0
        self.events.put(Capacity(cpus, cpus))

    def send(self, command):
        match command:
            case Hire(number, _):
                self.queued.append(number)
            case Dismiss():
                self.free += 1
            case Share(context):
                self.contexts.append(context)
            case Run(number, batch) if self.dies(items := unpack(batch)[1]):
                self.lost += len(items)
                self.events.put(Lost(number, "killed"))
            case Run(number, batch):
                self.served[number] += 1
                self.events.put(Answered(number, Runner(self.contexts[-1]).run(batch)))
        while self.free and self.queued:
            self.free -= 1
            self.events.put(Joined(self.queued.pop(0), "node"))

    def close(self):
        pass


@contextmanager
def pretending(cpus, dies=lambda items: False):
    link = Pretence(cpus, dies)
    with patch.object(module, "open_link", lambda address: link):
        yield module.RayExecutor("head:6379"), link


def add(context, item):
    return context + item


@given(
    cpus=st.integers(1, 9),
    sizes=st.lists(st.integers(0, 40), min_size=1, max_size=4),
    fatal_calls=st.sets(st.integers(0, 30), max_size=MOST_LOSSES - 1),
)
def test_each_item_is_answered_once_whoever_dies(cpus, sizes, fatal_calls):
    calls = iter(range(10**6))
    with pretending(cpus, lambda items: next(calls) in fatal_calls) as (executor, link):
        for context, size in enumerate(sizes):
            answers = sorted(executor.map(add, context, range(size)))
            assert answers == [(item, context + item) for item in range(size)]
        assert executor.usage().retries == link.lost
        assert executor.usage().workers <= cpus


def test_every_worker_gets_a_share_and_the_context_is_sent_once():
    with pretending(cpus=3) as (executor, link):
        for _ in range(10):
            gather(executor, add, 1, range(4))
    assert len(link.contexts) == 1
    assert len(link.served) == 3
    assert min(link.served.values()) >= 10


def test_answers_to_an_abandoned_round_do_not_enter_the_next():
    with pretending(cpus=3) as (executor, _):
        answers = executor.map(add, 100, range(6))
        next(answers)
        answers.close()
        assert gather(executor, add, 0, range(6)) == list(range(6))


def test_work_that_kills_every_worker_ends_in_a_message():
    with pretending(2, lambda items: 3 in items) as (executor, link):
        with pytest.raises(ScsimError, match=f"died {MOST_LOSSES} times on the same piece"):
            gather(executor, add, 0, range(8))
        assert link.lost >= MOST_LOSSES


def test_an_exit_in_a_task_reaches_the_caller_and_is_not_retried():
    def leave(context, item):
        raise SystemExit(4)

    with pretending(cpus=1) as (executor, link), pytest.raises(SystemExit, match="4"):
        gather(executor, leave, None, [0])
    assert link.served.total() == 1


def test_work_that_cannot_travel_says_what_to_do():
    with pretending(cpus=1) as (executor, _), pytest.raises(ScsimError, match="ray='off'"):
        gather(executor, add, threading.Lock(), [0])
