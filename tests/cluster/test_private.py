"""The private Ray that `--ray local` starts."""

import ipaddress
import os
import signal
import site
import sys
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
import pytest
import yaml

import scsim
from scsim.cluster import private as private_ray
from scsim.cluster.connect import connect
from scsim.cluster.driver import driver_environment
from scsim.execution import gather
from tests.cluster.commands import HELD, PATIENT, RUN, SCSIM, assert_same_bits, settings
from tests.cluster.nodes import family, is_alive, kill, titled, wait_until

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs taskset and /proc")

LOCAL = [*RUN, "--ray=local"]


def on_cpus(count: int) -> list[str]:
    cpus = sorted(os.sched_getaffinity(0))[-count:]
    if len(cpus) < count:
        pytest.skip(f"needs {count} CPUs")
    return ["taskset", "--cpu-list", ",".join(map(str, cpus))]


def home_of(processes: list[psutil.Process]) -> Path:
    (server,) = titled(processes, "gcs_server")
    return Path(server.environ()["HOME"])


def assert_quiet(environment) -> None:
    bootstrap = Path(environment["HOME"], "ray_bootstrap_config.yaml")
    assert yaml.safe_load(bootstrap.read_text()) == {"provider": {"type": "local"}}
    assert environment["RAY_USAGE_STATS_ENABLED"] == "0"
    assert environment["RAY_USAGE_STATS_REPORT_URL"] == ""
    assert environment["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"] == "0"
    assert environment["RAY_AUTH_MODE"] == "token"
    assert environment["RAY_AUTH_TOKEN"] != os.environ["RAY_AUTH_TOKEN"]
    assert "RAY_ADDRESS" not in environment


def hosts_of(processes: list[psutil.Process]) -> set[str]:
    """Both ends of their connections, and what they listen on."""
    hosts = set()
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            ends = [end for c in process.net_connections() for end in (c.laddr, c.raddr) if end]
            hosts |= {end.ip.removeprefix("::ffff:") for end in ends}
    return hosts


def test_ray_is_handed_a_quiet_start_whatever_the_user_has_set(tmp_path, monkeypatch):
    own, private = tmp_path / "own", tmp_path / "private"
    own.mkdir()
    private.mkdir()
    monkeypatch.setenv("HOME", str(own))
    monkeypatch.setenv("RAY_ADDRESS", "127.0.0.1:1")
    monkeypatch.setenv("RAY_USAGE_STATS_ENABLED", "1")
    monkeypatch.delenv("RAY_USAGE_STATS_REPORT_URL")
    monkeypatch.setenv("RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER", "1")
    monkeypatch.setenv("RAY_AUTH_MODE", "disabled")
    before = dict(os.environ)
    handed = driver_environment("local", private)
    assert_quiet(handed)
    assert handed["HOME"] == str(private)
    assert handed["PYTHONUSERBASE"] == site.getuserbase()
    assert os.environ == before
    assert not list(own.iterdir())


def test_runs_on_one_and_two_cpus_at_once_equal_ray_off_and_leave_nothing(start, expected):
    runs = {n: start(*on_cpus(n), *PATIENT, *LOCAL, folder=f"on-{n}") for n in (1, 2)}
    started = {n: run.held().family() for n, run in runs.items()}
    for cpus, run in runs.items():  # the second is still in mid-search when the first has ended
        processes, home = started[cpus], home_of(started[cpus])
        for program in ("gcs_server", "raylet"):
            assert_quiet(titled(processes, program)[0].environ())
        assert {ipaddress.ip_address(host).is_loopback for host in hosts_of(processes)} == {True}
        assert len(run.workers()) == cpus

        result = run.release().result()
        assert_same_bits(result, expected)
        assert (result.workers, result.nodes, result.retries) == (cpus, 1, 0)
        assert not any(map(is_alive, processes))
        assert not home.exists()
    assert expected.migrants_accepted.sum() > 0
    assert expected.sizes["epoch"] > 10


@pytest.mark.parametrize(
    ("files", "cpus"),
    [
        ({}, 8),
        ({"cpu.max": "max 100000"}, 8),
        ({"cpu.max": "250000 100000"}, 3),
        ({"cpu.max": "20000 100000"}, 1),
        ({"cpu.max": "1600000 100000"}, 8),
        ({"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 8),
        ({"cpu/cpu.cfs_quota_us": "100000", "cpu/cpu.cfs_period_us": "50000"}, 2),
    ],
)
def test_a_containers_quota_caps_the_cpus(files, cpus, tmp_path, monkeypatch):
    (tmp_path / "cpu").mkdir()
    for name, text in files.items():
        (tmp_path / name).write_text(f"{text}\n")
    monkeypatch.setattr(private_ray, "CGROUPS", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: set(range(8)))
    assert private_ray.local_cpus() == cpus


def test_a_private_ray_has_only_the_cpus_of_the_quota(tmp_path, monkeypatch):
    (tmp_path / "cpu.max").write_text("100000 100000\n")
    monkeypatch.setattr(private_ray, "CGROUPS", tmp_path)
    with connect("local") as executor:
        cpus = gather(executor, lambda *_: sys.modules["ray"].cluster_resources()["CPU"], 0, [0, 1])
        assert (cpus, executor.cpus(), executor.usage().workers) == ([1, 1], 1, 1)


def test_64_islands_finish_on_two_cpus(start):
    run = ["run", "sanitiser", *settings(islands=64, evaluations=40_000)]
    on = start(*on_cpus(2), *SCSIM, *run, "--ray=local")
    off = start(*SCSIM, *run, "--ray=off", folder="off")
    assert_same_bits(on.result(), off.result())
    assert on.result().sizes["island"] == 64


@pytest.mark.parametrize(
    ("stop", "code", "resume_on"),
    [(signal.SIGINT, 130, "off"), (signal.SIGTERM, 130, "off"), (signal.SIGKILL, -9, "local")],
    ids=["SIGINT", "SIGTERM", "SIGKILL"],
)
def test_a_stopped_run_leaves_no_process_and_resumes(start, expected, stop, code, resume_on):
    run = start(*HELD, *LOCAL).held()
    processes, earlier = run.family(), run.checkpoint.read_bytes()
    home = home_of(processes)
    run.process.send_signal(stop)
    said = run.ends_with(code)
    if stop == signal.SIGKILL:
        wait_until(lambda: not any(map(is_alive, processes)), "Ray to notice")
    else:
        assert "--resume" in said
        assert run.checkpoint.read_bytes() != earlier
    assert not any(map(is_alive, processes))
    assert not home.exists()
    assert not (run.folder / "result.nc").exists()

    resumed = start(*SCSIM, *RUN, "--resume", f"--ray={resume_on}")
    assert_same_bits(resumed.result(), expected)
    assert "Resuming" in resumed.log.read_text()


def test_a_private_ray_that_dies_is_started_again(start, expected):
    run = start(*HELD, *LOCAL).held()
    processes = run.family()
    kill(psutil.Process(run.process.pid).children())  # Ray's driver, which has started the rest
    assert_same_bits(run.release().result(), expected)
    assert not any(map(is_alive, processes))


def test_the_only_worker_hanging_does_not_hold_the_run(start, expected):
    run = start(*on_cpus(1), *HELD, *LOCAL).held()
    (worker,) = run.workers()
    worker.suspend()
    result = run.release(shorten="warm_seconds").result()
    assert_same_bits(result, expected)
    assert result.retries >= 1
    assert not is_alive(worker)


def test_epochs_run_in_other_processes_and_an_exception_there_is_raised_once(tmp_path):
    calls = tmp_path / "calls"

    def evaluate(x):
        with calls.open("a") as file:
            print(os.getpid(), file=file)
        if len(calls.read_text().split()) >= 5:
            raise ZeroDivisionError("the user's own slip")
        return (x**2).sum(axis=1), np.zeros(len(x))

    before = family()
    with pytest.raises(ZeroDivisionError, match="the user's own slip") as raised:
        scsim.minimize(evaluate, [-1, -1], [1, 1], islands=1, ray="local")
    assert "in evaluate" in str(raised.value.__cause__)
    processes = calls.read_text().split()
    assert len(processes) == 5
    assert str(os.getpid()) not in processes
    assert set(family()) <= set(before)
    assert not any(psutil.pid_exists(int(pid)) for pid in processes)
