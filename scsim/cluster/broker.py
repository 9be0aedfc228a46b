"""Turns commands into calls on Ray actors, and their outcomes into events. It decides nothing."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

import ray
from ray import cloudpickle

import scsim
from scsim.cluster import worker
from scsim.cluster.messages import (
    Answered,
    Capacity,
    Command,
    Dismiss,
    Event,
    Hire,
    Joined,
    Lost,
    Refused,
    Run,
    Share,
    Surroundings,
    gist,
)

SECONDS_BETWEEN_REPORTS = 1.0


class Broker:
    """Needs a connected Ray. `emit` is called from Ray's threads."""

    def __init__(self, emit: Callable[[Event], None], surroundings: Surroundings) -> None:
        self.emit, self.surroundings = emit, surroundings
        cloudpickle.register_pickle_by_value(worker)  # type: ignore[no-untyped-call]
        self.actor_class: Any = ray.remote(worker.Worker)
        self.actors: dict[int, Any] = {}
        self.context: Any = None
        self.informed: set[int] = set()  # the workers that have the context
        self.closed = threading.Event()

    def handle(self, command: Command) -> None:
        match command:
            case Hire(number, cpus):
                self.actors[number] = actor = self.actor_class.options(
                    num_cpus=cpus, scheduling_strategy="SPREAD", enable_task_events=False
                ).remote()
                self.follow(number, actor.start.remote(*self.surroundings), _greeting)
            case Share(context):
                self.context, self.informed = ray.put(context), set()
            case Run(number, batch):
                news = None if number in self.informed else self.context
                self.informed.add(number)
                self.follow(number, self.actors[number].run.remote(batch, news), Answered)
            case Dismiss(number):
                ray.kill(self.actors.pop(number))

    def follow(self, number: int, call: Any, event: Callable[[int, Any], Event]) -> None:
        def report(outcome: Future[Any]) -> None:
            if error := outcome.exception():
                self.emit(Lost(number, gist(error)))
            else:
                self.emit(event(number, outcome.result()))

        call.future().add_done_callback(report)

    def report_capacity(self) -> None:
        """Runs until the broker is closed."""
        while not self.closed.is_set():
            total, free = ray.cluster_resources(), ray.available_resources()
            self.emit(Capacity(int(total.get("CPU", 0)), int(free.get("CPU", 0))))
            self.closed.wait(SECONDS_BETWEEN_REPORTS)

    def close(self) -> None:
        self.closed.set()
        for number in list(self.actors):
            self.handle(Dismiss(number))
        self.context = None


def _greeting(number: int, introduction: tuple[str, str, str]) -> Event:
    node, address, version = introduction
    if version == scsim.__version__:
        return Joined(number, node)
    return Refused(
        f"The Ray node at {address} needs scsim {scsim.__version__} and has {version}. "
        f"Install scsim-recovery {scsim.__version__} on every node."
    )
