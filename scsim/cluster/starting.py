"""Starting a private Ray or joining a cluster. Runs in the relay only, which it may change."""

import socket
from pathlib import Path

import ray

from scsim.cluster.addresses import split
from scsim.cluster.broker import last_line
from scsim.errors import ScsimError

CONNECT_SECONDS = 10.0


def start_private(folder: Path) -> None:
    try:
        ray.init("local", include_dashboard=False, log_to_driver=False, _temp_dir=str(folder))
    except Exception as error:
        raise ScsimError(
            f"A private Ray could not start ({last_line(error)}). Run with --ray off to do without."
        ) from error


def join(address: str) -> None:
    if place := split(address):
        try:
            socket.create_connection(place, CONNECT_SECONDS).close()
        except OSError as error:
            raise ScsimError(
                f"No Ray cluster answers at {address} ({error.strerror or error}). Give the "
                "address that `ray start --head` printed, or use --ray local."
            ) from error
    try:
        ray.init(address, log_to_driver=False)
    except Exception as error:
        raise ScsimError(f"Could not join Ray at {address} ({last_line(error)}).") from error
