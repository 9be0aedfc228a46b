"""The two ways to reach a broker: in a relay process, or here, on the caller's own Ray."""

import os
import pickle
import shutil
import subprocess
import sys
import sysconfig
import threading
from contextlib import suppress
from pathlib import Path
from queue import SimpleQueue
from typing import IO, Protocol, cast

from scsim.cluster.addresses import CONNECTED, LOCAL, split
from scsim.cluster.messages import Closed, Command, Event, Surroundings
from scsim.cluster.private import end_session, new_folder, private_environment
from scsim.cluster.relay import GOODBYE_SECONDS, Orders
from scsim.errors import ScsimError

PIPE_BYTES = 2**20


class Link(Protocol):
    events: SimpleQueue[Event]

    def send(self, command: Command) -> None: ...

    def close(self) -> None: ...


def open_link(address: str) -> Link:
    try:
        return DirectLink() if address == CONNECTED else RelayLink(address)
    except OSError as error:
        raise ScsimError(
            f"Ray could not be started ({error}). Run with --ray off to do without."
        ) from error


class DirectLink:
    """Uses the Ray that the caller has connected, and leaves it connected."""

    def __init__(self) -> None:
        from scsim.cluster.broker import Broker

        self.events: SimpleQueue[Event] = SimpleQueue()
        self.broker = Broker(self.events.put, Surroundings(_module_folders()))
        self.reporter = threading.Thread(target=self.broker.report_capacity, daemon=True)
        self.reporter.start()

    def send(self, command: Command) -> None:
        self.broker.handle(command)

    def close(self) -> None:
        self.broker.close()
        self.reporter.join(GOODBYE_SECONDS)


class RelayLink:
    """Starts a relay, which starts or joins Ray."""

    def __init__(self, address: str) -> None:
        self.events: SimpleQueue[Event] = SimpleQueue()
        self.folder = new_folder() if address == LOCAL else None
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-c", "from scsim.cluster.relay import Relay; Relay().run()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            cwd=self.folder,  # Ray puts its driver's folder first on every worker's search path
            env=relay_environment(address, self.folder),
            start_new_session=True,  # Ctrl-C is for this process, which then ends the relay
        )
        self.commands = cast(IO[bytes], self.process.stdin)
        self.replies = cast(IO[bytes], self.process.stdout)
        try:
            _widen(self.commands, self.replies)
            own = (os.path.expanduser("~"), str(Path.cwd())) if self.folder else ()  # noqa: PTH111
            surroundings = Surroundings(_module_folders(), *own)
            self.send(Orders(address, self.folder, surroundings, os.getpid()))
            threading.Thread(target=self.listen, daemon=True).start()
        except BaseException:
            self.close()
            raise

    def send(self, command: Command | Orders) -> None:
        with suppress(OSError):  # `listen` reports a relay that has ended
            pickle.dump(command, self.commands, pickle.HIGHEST_PROTOCOL)
            self.commands.flush()

    def listen(self) -> None:
        with self.replies, suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                self.events.put(pickle.load(self.replies))
        self.events.put(Closed("its driver process ended"))

    def close(self) -> None:
        try:
            with suppress(OSError):
                self.commands.close()
            with suppress(subprocess.TimeoutExpired):
                self.process.wait(GOODBYE_SECONDS + 1)
        finally:
            self.process.kill()
            if self.process.wait() != 0:
                end_session(self.process.pid)
            if self.folder is not None:
                shutil.rmtree(self.folder, ignore_errors=True)


def relay_environment(address: str, folder: Path | None) -> dict[str, str]:
    environment = dict(os.environ) if folder is None else private_environment(folder)
    # Ray would swap a loopback address for this machine's outward one, where it may not listen.
    if (place := split(address)) and place[0] in ("127.0.0.1", "localhost", "::1"):
        environment["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"] = "0"
    return environment | {
        "PYTHONPATH": os.pathsep.join(_search_path()),
        "RAY_ENABLE_AUTO_CONNECT": "0",  # or a late call would start a Ray of the usual kind
        "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",  # workers keep this interpreter: ray#59639
    }


def _search_path() -> list[str]:
    return [str(Path(entry).absolute()) for entry in sys.path]


def _module_folders() -> list[str]:
    """Where the user's own modules may be: the search path, less Python's installation."""
    installed = (sys.prefix, sys.base_prefix, sysconfig.get_path("purelib"))
    return [
        entry
        for entry in _search_path()
        if not any(Path(entry).is_relative_to(folder) for folder in installed)
    ]


def _widen(*pipes: IO[bytes]) -> None:
    """Let an island pass in one write, where the system allows it."""
    if sys.platform == "linux":
        import fcntl

        for pipe in pipes:
            with suppress(OSError):
                fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, PIPE_BYTES)
