"""Real Ray nodes on loopback addresses, and the means to watch and end their processes."""

import itertools
import os
import shutil
import socket
import subprocess
import sys
import sysconfig
import time
from contextlib import suppress
from pathlib import Path

import psutil

from scsim.cluster.private import new_folder

CHECKOUT = Path(__file__).parents[2]
RAY = [sys.executable, "-m", "ray.scripts.scripts"]
# A node dies if its agent takes 15 s to start. Without the dashboard's modules it is much quicker.
LEAN_RAY = [
    sys.executable,
    "-c",
    "import ray._private.utils as u; u.get_dashboard_dependency_error = ImportError; "
    "from ray.scripts.scripts import main; main()",
]
HEAD = "127.0.0.2"  # Ray would replace 127.0.0.1 with the machine's outward address


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_until(condition, what: str, seconds: float = 300):
    """Poll until `condition` gives something true, and return that."""
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.05)
    return found


def is_alive(process: psutil.Process) -> bool:
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


def family(pid: int | None = None) -> list[psutil.Process]:
    """The living descendants of a process."""
    with suppress(psutil.NoSuchProcess):
        return [child for child in psutil.Process(pid).children(recursive=True) if is_alive(child)]
    return []


def titled(processes: list[psutil.Process], title: str) -> list[psutil.Process]:
    """Those whose program, or the title that Ray gave them, contains `title`."""
    found = []
    for process in processes:
        with suppress(psutil.Error, IndexError):
            found += [process] * (title in process.cmdline()[0])
    return found


def kill(processes: list[psutil.Process]) -> None:
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.kill()


class Node:
    def __init__(
        self, host: str, arguments: list[str], environment: dict[str, str], folder: Path
    ) -> None:
        # Each agent takes a port of its own choice, since the nodes share a machine.
        ports = ["--dashboard-agent-listen-port=0", "--min-worker-port=0", "--max-worker-port=0"]
        lean = ["--object-store-memory=100000000", "--include-log-monitor=false", "--no-monitor"]
        ray = RAY if "--include-dashboard=True" in arguments else LEAN_RAY
        self.host, self.log = host, folder / f"{host}.log"
        with self.log.open("w") as output:
            self.process = subprocess.Popen(
                [*ray, "start", "--block", f"--node-ip-address={host}", *lean, *ports, *arguments],
                env=environment,
                stdout=output,
                stderr=subprocess.STDOUT,
                cwd=folder,
            )

    def wait(self) -> None:
        def started() -> bool:
            assert self.process.poll() is None, self.log.read_text()
            return "Ray runtime started" in self.log.read_text()

        wait_until(started, "a Ray node")

    def leave(self) -> None:
        """Say goodbye, so that the head stops counting this node's CPU."""
        if self.process.poll() is None:
            raylets = titled(family(self.process.pid), "raylet")
            for raylet in raylets:
                raylet.terminate()
            wait_until(lambda: not any(map(is_alive, raylets)), "the node to leave")
            self.kill()

    def kill(self) -> None:
        """As when a machine is switched off: nothing says goodbye."""
        if self.process.poll() is None:
            kill([*family(self.process.pid), psutil.Process(self.process.pid)])
            self.process.wait()


class Cluster:
    """A head, and the nodes added to it. It inherits the quiet start from `conftest.py`."""

    def __init__(self, cpus: int, dashboard: bool = False) -> None:
        assert (Path.home() / "ray_bootstrap_config.yaml").exists()
        assert os.environ["RAY_USAGE_STATS_REPORT_URL"] == ""
        self.folder, self.numbers = new_folder(), itertools.count(3)
        port, dashboard_port = free_port(), free_port()
        self.address, self.dashboard = f"{HEAD}:{port}", f"http://127.0.0.1:{dashboard_port}"
        self.joining = {"RAY_TMPDIR": str(self.folder)}  # what a driver on this machine needs
        self.environment = (
            os.environ
            | self.joining
            | {
                "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "1",
                "PATH": os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]]),
                "PYTHONUNBUFFERED": "1",
            }
        )
        arguments = [
            *("--head", f"--port={port}", f"--num-cpus={cpus}"),
            f"--include-dashboard={dashboard}",
            *("--dashboard-host=127.0.0.1", f"--dashboard-port={dashboard_port}"),
            f"--ray-client-server-port={free_port()}",
        ]
        self.nodes = [Node(HEAD, arguments, self.environment, self.folder)]
        try:
            self.nodes[0].wait()
        except BaseException:
            self.close()
            raise

    def add_node(self, cpus: int = 1, **environment: str) -> Node:
        """Two must not start at once: they would share a socket."""
        host = f"127.0.0.{next(self.numbers)}"
        arguments = [f"--address={self.address}", f"--num-cpus={cpus}"]
        node = Node(host, arguments, self.environment | environment, self.folder)
        self.nodes.append(node)
        node.wait()
        return node

    def workers(self) -> list[psutil.Process]:
        living = [node for node in self.nodes if node.process.poll() is None]
        return [worker for n in living for worker in titled(family(n.process.pid), "ray::Worker")]

    def close(self) -> None:
        for node in reversed(self.nodes):
            node.kill()
        shutil.rmtree(self.folder, ignore_errors=True)
