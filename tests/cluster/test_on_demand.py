"""Without `--ray`, work stays in this process until a private Ray would pay."""

import itertools
import os
import subprocess
import sys
import threading

import numpy as np
import pytest

import scsim
from scsim.cluster import executor as executors
from scsim.cluster import on_demand
from scsim.cluster.connect import connect
from scsim.execution import WARNING, gather
from tests.cluster.commands import SEARCH, assert_same_bits
from tests.cluster.nodes import family, wait_until


class StartedError(BaseException):
    """In place of a private Ray."""


@pytest.fixture(autouse=True)
def two_cpus(monkeypatch):
    monkeypatch.setattr(executors, "local_cpus", lambda: 2)


@pytest.fixture
def no_ray(monkeypatch):
    def refuse(*_):
        raise StartedError

    monkeypatch.setattr(executors, "Driver", refuse)


@pytest.fixture
def each_takes(monkeypatch):
    """Say how long every item takes, whatever the clock shows."""

    def each_takes(seconds):
        for module in ("cluster.on_demand", "workflow.sweep"):
            monkeypatch.setattr(sys.modules[f"scsim.{module}"], "timed", lambda w: (w(), seconds))

    assert scsim.sweep
    return each_takes


def where(_, item):
    return os.getpid()


def sphere(x):
    return (x**2).sum(axis=1), np.zeros(len(x))


def test_quick_work_starts_no_ray_unless_it_is_asked_for(no_ray, each_takes, expected):
    each_takes(0.005)
    problem = scsim.load("sanitiser", {"search": SEARCH})
    assert_same_bits(scsim.run(problem), expected)
    for work in (
        lambda ray: scsim.run(problem, ray=ray),
        lambda ray: scsim.validate(expected, scenarios=1_500_000, ray=ray),
        lambda ray: scsim.sweep(problem, overrides={"search.evaluations": 400}, repeats=3, ray=ray),
        lambda ray: scsim.minimize(sphere, [-1], [1], evaluations=2000, ray=ray),
    ):
        work(None)
        with pytest.raises(StartedError):
            work("local")


@pytest.mark.parametrize(
    ("seconds", "items", "maps", "done_before"),
    [(0.5, 4, 99, 16), (0.1, 1000, 1, 2), (60.0, 3, 1, 1)],
    ids=["it adds up", "much is left", "items are long"],
)
def test_slow_work_starts_ray(no_ray, each_takes, seconds, items, maps, done_before):
    each_takes(seconds)
    done = []

    def work():
        for _ in range(maps):
            for answer in executor.map(where, None, range(items)):
                done.append(answer)

    with connect(None) as executor, pytest.raises(StartedError):
        work()
    assert 0 < len(done) <= done_before + 1


@pytest.mark.parametrize(("cpus", "items", "seconds"), [(1, 4, 60), (2, 1, 60), (2, 9, 0.001)])
def test_work_that_cannot_gain_never_starts_ray(
    no_ray, each_takes, monkeypatch, cpus, items, seconds
):
    monkeypatch.setattr(executors, "local_cpus", lambda: cpus)
    each_takes(seconds)
    with connect(None) as executor:
        places = {pid for _ in range(2000) for pid in gather(executor, where, None, range(items))}
    assert places == {os.getpid()}


def test_a_long_time_limit_starts_ray_at_once(no_ray):
    with pytest.raises(StartedError):
        scsim.run("sanitiser", overrides={"search.time_limit": 600})


def test_a_run_that_moves_to_ray_halfway_equals_ray_off(each_takes, expected, monkeypatch):
    listen, calls = on_demand.OnDemand.listen, itertools.count()

    def listen_until_ready(self):
        if next(calls) == 10:
            wait_until(lambda: listen(self) or self.moved or self.given_up, "the rehearsal")

    monkeypatch.setattr(on_demand.OnDemand, "listen", listen_until_ready)
    each_takes(1.0)
    before = family()
    result = scsim.run(scsim.load("sanitiser", {"search": SEARCH}))
    assert_same_bits(result, expected)
    assert result.workers == 2
    assert set(family()) <= set(before)


def test_work_that_cannot_travel_goes_on_here_with_one_warning(no_ray, each_takes):
    each_takes(1.0)
    said = []
    with connect(None, lambda stage, _, note: said.append((stage, note))) as executor:
        assert gather(executor, where, threading.Lock(), range(50)) == [os.getpid()] * 50
    ((stage, note),) = said
    assert stage == WARNING
    assert "stays on one core" in note


def test_of_processes_that_need_a_kernel_at_once_one_compiles_it(tmp_path):
    (tmp_path / "twice.py").write_text("""
import os, pathlib, time
from numba.core import event
from scsim.jit import kernel, timed

@kernel
def twice(x):
    return 2 * x

pathlib.Path(f"ready-{os.getpid()}").touch()
while len(list(pathlib.Path().glob("ready-*"))) < 2:
    time.sleep(0.01)
with event.install_recorder("numba:compile") as compiled:
    print(timed(lambda: twice(21))[0], bool(compiled.buffer))
""")
    command = [sys.executable, "-c", "import twice"]
    both = [subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE) for _ in range(2)]
    assert sorted(p.communicate()[0].split() for p in both) == [[b"42", b"False"], [b"42", b"True"]]
