"""A private Ray's CPUs, folder and environment, and the end of its processes."""

import ctypes
import math
import os
import secrets
import site
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from pathlib import Path

import psutil

from scsim.cluster.worker import ONE_THREAD

# Ray's sockets lie some 65 characters below the folder, and a socket's path may have 103.
LONGEST_TEMPORARY_PATH = 20
SECONDS_TO_END = 5.0
PR_SET_CHILD_SUBREAPER = 36
CGROUPS = Path("/sys/fs/cgroup")

LEAN_SETTINGS = {
    "RAY_enable_metrics_collection": "0",
    "RAY_task_events_report_interval_ms": "0",
    "RAY_enable_worker_prestart": "0",  # else one for each core, however few are needed
    "RAY_memory_monitor_refresh_ms": "0",  # it kills workers when other programs fill the memory
    # Islands travel inside the calls, which is quicker than through the object store.
    "RAY_max_direct_call_object_size": str(2**23),
}


def local_cpus() -> int:
    """The cores that Slurm or `taskset` has granted, within a container's quota."""
    cpus = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    for files in (["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"]):
        with suppress(OSError, ValueError):  # no quota is "max", or -1
            quota, period = map(int, " ".join((CGROUPS / f).read_text() for f in files).split())
            cpus = min(cpus, math.ceil(quota / period)) if quota > 0 else cpus
    return cpus


def new_folder() -> Path:
    """The home and scratch space of one private Ray."""
    fits = len(os.fsencode(tempfile.gettempdir())) <= LONGEST_TEMPORARY_PATH or os.name != "posix"
    return Path(tempfile.mkdtemp(prefix="scsim-", dir=None if fits else "/tmp"))


def quiet_environment(home: Path) -> dict[str, str]:
    """Furnish `home`, and return the variables under which Ray stays on loopback."""
    # Without this file, a head node asks cloud metadata addresses which cloud it is on.
    (home / "ray_bootstrap_config.yaml").write_text("provider: {type: local}\n")
    return {
        "HOME": str(home),
        "USERPROFILE": str(home),
        "PYTHONUSERBASE": site.getuserbase(),  # where `pip install --user` put things
        "RAY_USAGE_STATS_ENABLED": "0",
        "RAY_USAGE_STATS_REPORT_URL": "",  # or `ray start --head` reports that they are off
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # binds to loopback, on Linux too
        "RAY_AUTH_MODE": "token",  # other users of this machine can reach loopback
        "RAY_AUTH_TOKEN": secrets.token_hex(32),
    }


def private_environment(home: Path) -> dict[str, str]:
    """The user's environment, less whatever ties Ray to another cluster."""
    foreign = ("RAY_ADDRESS", "RAY_AUTH_", "RAY_JOB_", "RAY_REDIS_", "RAY_GCS_SERVER_PORT")
    kept = {name: value for name, value in os.environ.items() if not name.startswith(foreign)}
    return ONE_THREAD | LEAN_SETTINGS | kept | quiet_environment(home)


def adopt_orphans() -> None:
    """Keep Ray's workers among this process's descendants even when their parent dies."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)


def end_descendants() -> None:
    _end(lambda: psutil.Process().children(recursive=True))


def end_session(leader: int) -> None:
    """End what a relay left behind when it was killed itself. On Windows, Ray sees to that."""

    def members() -> Iterator[psutil.Process]:
        for pid in psutil.pids():
            with suppress(OSError, psutil.Error):
                if os.getsid(pid) == leader and psutil.Process(pid).status() != "zombie":
                    yield psutil.Process(pid)

    if os.name == "posix":
        _end(members)


def _end(find: Callable[[], Iterable[psutil.Process]]) -> None:
    """Kill until none is found, since one may be starting another. Ray holds nothing of value."""
    deadline = time.monotonic() + SECONDS_TO_END
    while (processes := list(find())) and time.monotonic() < deadline:
        for process in processes:
            with suppress(psutil.Error):
                process.kill()
        psutil.wait_procs(processes, timeout=0.05)
