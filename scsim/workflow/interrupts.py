"""Stopping without loss."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from scsim.checkpoint import Checkpoint
from scsim.errors import ScsimError


@contextmanager
def sigterm_as_interrupt() -> Iterator[None]:
    """Treat SIGTERM like Ctrl-C, unless the caller has a handler of its own."""
    ours = (
        threading.current_thread() is threading.main_thread()
        and signal.getsignal(signal.SIGTERM) == signal.SIG_DFL
    )
    if ours:
        signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        if ours:
            signal.signal(signal.SIGTERM, signal.SIG_DFL)


@contextmanager
def saved_if_stopped(checkpoint: Checkpoint) -> Iterator[None]:
    """Save the checkpoint if the work is interrupted, or the cluster or the disk fails."""
    if checkpoint.path is None:
        yield
        return
    with sigterm_as_interrupt():
        try:
            yield
        except (KeyboardInterrupt, SystemExit, ScsimError):
            checkpoint.save()
            raise
