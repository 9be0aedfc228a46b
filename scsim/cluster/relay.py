"""The process that is Ray's driver on scsim's behalf, unless the caller has connected already.

Ray changes the process that it runs in: its environment, signal handlers, logging and standard
error. It can block where Ctrl-C does not reach, and it exits the process when the head node is
lost. Here none of that touches the user. Commands come on standard input and events leave on
standard output. When the input ends, for whatever reason, so does everything that was started.
"""

import os
import pickle
import shutil
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, NoReturn

from scsim.cluster.messages import Closed, Event, Refused, Surroundings, gist
from scsim.cluster.private import adopt_orphans, end_descendants
from scsim.errors import ScsimError

if TYPE_CHECKING:
    from scsim.cluster.broker import Broker

GOODBYE_SECONDS = 2.0


class Orders(NamedTuple):
    """The first message to a relay."""

    address: str
    folder: Path | None  # of a private Ray
    surroundings: Surroundings
    parent: int


class Relay:
    def __init__(self) -> None:
        # Take the pipes for messages alone, so that nothing Ray prints can land among them.
        self.commands, self.events = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
        for stream in (0, 1):
            os.dup2(os.open(os.devnull, os.O_RDWR), stream)
        self.orders: Orders = pickle.load(self.commands)
        self.broker: Broker | None = None
        self.emitting, self.leaving = threading.Lock(), threading.Lock()

    def run(self) -> None:
        adopt_orphans()
        for duty in (self.obey, self.watch_parent):
            threading.Thread(target=duty, daemon=True).start()
        try:
            from scsim.cluster import broker, starting

            if self.orders.folder is not None:
                starting.start_private(self.orders.folder)
            else:
                starting.join(self.orders.address)
            self.broker = broker.Broker(self.emit, self.orders.surroundings)
            self.broker.report_capacity()
        except ScsimError as error:
            self.emit(Refused(str(error)))
        except ImportError as error:
            self.emit(Refused(f"Ray cannot be imported ({error}). Reinstall it, or use --ray off."))
        except Exception as error:
            self.emit(Closed(gist(error)))
        finally:
            self.leave()

    def emit(self, event: Event) -> None:
        with self.emitting, suppress(OSError):
            pickle.dump(event, self.events, pickle.HIGHEST_PROTOCOL)
            self.events.flush()

    def obey(self) -> None:
        try:
            while True:
                command = pickle.load(self.commands)
                assert self.broker is not None  # commands follow its first report
                self.broker.handle(command)
        except EOFError:
            pass
        except Exception as error:
            self.emit(Closed(gist(error)))
        finally:
            self.leave()

    def watch_parent(self) -> None:
        """The input does not end while a process that the parent forked holds the pipe."""
        while os.name != "posix" or os.getppid() == self.orders.parent:
            time.sleep(0.5)
        self.leave()

    def leave(self) -> NoReturn:
        with self.leaving:
            if self.broker is not None and self.orders.folder is None:
                goodbye = threading.Thread(target=sys.modules["ray"].shutdown, daemon=True)
                goodbye.start()
                goodbye.join(GOODBYE_SECONDS)
            end_descendants()
            if self.orders.folder is not None:
                shutil.rmtree(self.orders.folder, ignore_errors=True)
            os._exit(0)
