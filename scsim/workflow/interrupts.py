"""Stopping without loss."""

import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from scsim.checkpoint import Checkpoint
from scsim.errors import ScsimError


@contextmanager
def sigterm_as_interrupt() -> Iterator[None]:
    """Treat SIGTERM like Ctrl-C, unless the caller has a handler of its own."""
    with _handling(signal.SIGTERM, signal.default_int_handler, instead_of=signal.SIG_DFL):
        yield


@contextmanager
def saved_if_stopped(checkpoint: Checkpoint) -> Iterator[None]:
    """Save the checkpoint if the work is interrupted or fails."""
    if checkpoint.path is None:
        yield
        return
    with sigterm_as_interrupt():
        try:
            yield
        except Exception:
            with suppress(ScsimError):  # a full disk must not hide the first failure
                _save_undisturbed(checkpoint)
            raise
        except BaseException:
            _save_undisturbed(checkpoint)
            raise


def _save_undisturbed(checkpoint: Checkpoint) -> None:
    """People press Ctrl-C twice, and schedulers repeat their signals."""
    with ExitStack() as deaf:
        for stop in (signal.SIGINT, signal.SIGTERM):
            deaf.enter_context(_handling(stop, signal.SIG_IGN, signal.default_int_handler))
        checkpoint.save()


@contextmanager
def _handling(number: signal.Signals, handler: Any, instead_of: Any) -> Iterator[None]:
    in_main = threading.current_thread() is threading.main_thread()
    if not in_main or signal.getsignal(number) != instead_of:
        yield
        return
    signal.signal(number, handler)
    try:
        yield
    finally:
        signal.signal(number, instead_of)
