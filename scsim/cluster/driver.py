"""The process that is Ray's driver on scsim's behalf, unless the caller has connected already.

Ray changes the process that it runs in: its environment, signal handlers, logging and standard
error. It can block where Ctrl-C does not reach, and it exits the process when the head node is
lost. Here none of that touches the user. Jobs come on standard input and reports leave on
standard output. When the input ends, for whatever reason, so does everything that was started.
"""

import importlib
import os
import pickle
import shutil
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import IO, Any, NoReturn, cast

from scsim.cluster import private
from scsim.cluster.addresses import AUTO, LOCAL, split
from scsim.cluster.batches import Job, Report, gist
from scsim.errors import ClusterError

TICK_SECONDS = 0.25
GOODBYE_SECONDS = 2.0
CONNECT_SECONDS = 10.0
PIPE_BYTES = 2**20


class Driver:
    """Starts that process, and stands for the pool in it."""

    def __init__(self, address: str, folders: list[str]) -> None:
        self.reports: SimpleQueue[Report | Exception] = SimpleQueue()
        self.folder = private.new_folder() if address == LOCAL else None
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-c", "from scsim.cluster.driver import serve; serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            cwd=self.folder,  # Ray puts its driver's folder first on every worker's search path
            env=driver_environment(address, self.folder),
            start_new_session=True,  # Ctrl-C is for this process, which then ends the driver
        )
        self.jobs = cast(IO[bytes], self.process.stdin)
        ended = ConnectionError("its driver process ended")
        _listen(self.process.stdout, self.reports, lambda: self.reports.put(ended))
        own = [os.path.expanduser("~"), str(Path.cwd())] if self.folder else []  # noqa: PTH111
        _send(self.jobs, (address, self.folder, private.local_cpus(), os.getpid(), folders, own))

    def begin(self, job: Job) -> None:
        _send(self.jobs, job)

    def poll(self, seconds: float) -> Report | None:
        try:
            report = self.reports.get(timeout=seconds)
        except Empty:
            return None
        if isinstance(report, Exception):
            raise report
        return report

    def close(self) -> None:
        try:
            with suppress(OSError):
                self.jobs.close()
            with suppress(subprocess.TimeoutExpired):
                self.process.wait(GOODBYE_SECONDS + 1)
        finally:
            self.process.kill()
            if self.process.wait() != 0:
                private.end_session(self.process.pid)
            if self.folder is not None:
                shutil.rmtree(self.folder, ignore_errors=True)


def search_path() -> str:
    """As PYTHONPATH, so that a child process imports what this one does."""
    return os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path)


def driver_environment(address: str, folder: Path | None) -> dict[str, str]:
    environment = dict(os.environ) if folder is None else private.private_environment(folder)
    # Ray would swap a loopback address for this machine's outward one, where it may not listen.
    if (place := split(address)) and place[0] in ("127.0.0.1", "localhost", "::1"):
        environment["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"] = "0"
    return environment | {
        "PYTHONPATH": search_path(),
        "RAY_ENABLE_AUTO_CONNECT": "0",  # or a late call would start a Ray of the usual kind
        "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",  # workers keep this interpreter: ray#59639
    }


def _send(pipe: IO[bytes], message: object) -> None:
    with suppress(OSError):  # `_listen` notices that the other side has ended
        pickle.dump(message, pipe, pickle.HIGHEST_PROTOCOL)
        pipe.flush()


def _listen(pipe: Any, messages: SimpleQueue[Any], at_the_end: Callable[[], None]) -> None:
    def listen() -> None:
        with pipe, suppress(Exception):
            while True:
                messages.put(pickle.load(pipe))
        at_the_end()

    with suppress(ImportError, AttributeError, OSError):  # let an island pass in one write
        fcntl = importlib.import_module("fcntl")
        fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, PIPE_BYTES)
    threading.Thread(target=listen, daemon=True).start()


def serve() -> None:
    # Take the pipes for messages alone, so that nothing Ray prints can land among them.
    incoming, outgoing = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    for stream in (0, 1):
        os.dup2(os.open(os.devnull, os.O_RDWR), stream)
    address, folder, cpus, parent, *surroundings = pickle.load(incoming)
    jobs, leaving, pool = SimpleQueue[Job](), threading.Lock(), None

    def leave() -> NoReturn:
        with leaving:
            if pool is not None and folder is None:
                goodbye = threading.Thread(target=sys.modules["ray"].shutdown, daemon=True)
                goodbye.start()
                goodbye.join(GOODBYE_SECONDS)
            private.end_descendants()
            if folder is not None:
                shutil.rmtree(folder, ignore_errors=True)
            os._exit(0)

    def watch_parent() -> None:
        """The input does not end while a process that the parent forked holds the pipe."""
        while os.name != "posix" or os.getppid() == parent:
            time.sleep(0.5)
        leave()

    private.adopt_orphans()
    _listen(incoming, jobs, leave)
    threading.Thread(target=watch_parent, daemon=True).start()
    try:
        from scsim.cluster.pool import Pool

        _start(folder, cpus) if folder else _join(address)
        pool = Pool(*surroundings)
        while True:
            with suppress(Empty):
                pool.begin(jobs.get(block=not pool.unanswered, timeout=TICK_SECONDS))
            _send(outgoing, pool.poll(TICK_SECONDS if pool.unanswered else 0.0))
    except ClusterError as error:
        _send(outgoing, error)
    except ImportError as error:
        message = f"Ray cannot be imported ({error}). Reinstall it, or use --ray off."
        _send(outgoing, ClusterError(message))
    except Exception as error:
        _send(outgoing, ConnectionError(gist(error)))
    finally:
        leave()


def _start(folder: Path, cpus: int) -> None:
    import ray

    # Leave out the autoscaler, the log monitor and the dashboard, which Ray starts even when
    # told not to include one. They are half of the start. `ray.init` has no switch for them, so
    # this reaches inside; should Ray rename them, it has no effect and they simply run.
    with suppress(ImportError, AttributeError):
        node = importlib.import_module("ray._private.node").Node
        for service in ("start_monitor", "start_log_monitor", "start_api_server"):
            setattr(node, service, lambda *args, **kwargs: None)
        # The node's own agent loads no dashboard modules if it is told that they are missing.
        utils = importlib.import_module("ray._private.utils")
        vars(utils)["get_dashboard_dependency_error"] = ImportError
    try:
        quiet: dict[str, Any] = {"include_dashboard": False, "log_to_driver": False}
        ray.init("local", num_cpus=cpus, _temp_dir=str(folder), **quiet)
    except Exception as error:
        raise ClusterError(
            f"A private Ray could not start ({gist(error)}). Run with --ray off to do without."
        ) from error


def _join(address: str) -> None:
    import ray
    from ray.exceptions import AuthenticationError

    if place := split(address):
        try:
            socket.create_connection(place, CONNECT_SECONDS).close()
        except OSError as error:
            raise ClusterError(
                f"No Ray cluster answers at {address} ({error.strerror or error}). Give the "
                "address that `ray start --head` printed, or use --ray local."
            ) from error
    try:
        ray.init(address, log_to_driver=False)
    except Exception as error:
        cluster = "The Ray cluster" if address == AUTO else f"The Ray cluster at {address}"
        if isinstance(error, AuthenticationError) or "AuthToken" in f"{error} {error.__cause__}":
            raise ClusterError(
                f"{cluster} needs another authentication token. Put the head node's in "
                "~/.ray/auth_token or RAY_AUTH_TOKEN, and set RAY_AUTH_MODE as it is set there."
            ) from error
        if address == AUTO and "Could not find any running Ray" in str(error):
            raise ClusterError(
                "No Ray cluster runs on this machine. Start a node with `ray start`, or use "
                "--ray local."
            ) from error
        raise ClusterError(
            f"{cluster} could not be joined ({gist(error)}). This machine must be one of its "
            "nodes, with the same versions of Ray and Python."
        ) from error
