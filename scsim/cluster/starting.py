"""Starting a private Ray or joining a cluster. Runs in the relay only, which it may change."""

import importlib
import os
import socket
import sys
from contextlib import suppress
from pathlib import Path

import ray
from ray.exceptions import AuthenticationError

from scsim.cluster.addresses import AUTO, split
from scsim.cluster.messages import gist
from scsim.errors import ScsimError

CONNECT_SECONDS = 10.0


def start_private(folder: Path) -> None:
    _skip_services()
    try:
        ray.init(
            "local",
            num_cpus=_allowed_cpus(),
            include_dashboard=False,
            log_to_driver=False,
            _temp_dir=str(folder),
        )
    except Exception as error:
        raise ScsimError(
            f"A private Ray could not start ({gist(error)}). Run with --ray off to do without."
        ) from error


def _allowed_cpus() -> int | None:
    """Ray heeds a container's quota, but not the cores that Slurm or `taskset` has granted."""
    if sys.platform == "linux" and (allowed := len(os.sched_getaffinity(0))) != os.cpu_count():
        return allowed
    return None


def _skip_services() -> None:
    """Leave out the autoscaler, the log monitor and the dashboard, which Ray starts even when
    told not to include one. They are half of the start. `ray.init` has no switch for them, so
    this reaches inside; should Ray rename them, it has no effect and they simply run."""
    with suppress(ImportError, AttributeError):
        node = importlib.import_module("ray._private.node").Node
        for service in ("start_monitor", "start_log_monitor", "start_api_server"):
            setattr(node, service, lambda *args, **kwargs: None)
        # The node's own agent loads no dashboard modules if it is told that they are missing.
        utils = importlib.import_module("ray._private.utils")
        vars(utils)["get_dashboard_dependency_error"] = ImportError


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
        raise ScsimError(_why_not_joined(address, error)) from error


def _why_not_joined(address: str, error: Exception) -> str:
    cluster = "The Ray cluster" if address == AUTO else f"The Ray cluster at {address}"
    if isinstance(error, AuthenticationError) or "AuthToken" in f"{error} {error.__cause__}":
        return (
            f"{cluster} needs another authentication token. Put the head node's in "
            "~/.ray/auth_token or RAY_AUTH_TOKEN, and set RAY_AUTH_MODE as it is set there."
        )
    if address == AUTO and "Could not find any running Ray" in str(error):
        return (
            "No Ray cluster runs on this machine. Start a node with `ray start`, or use "
            "--ray local."
        )
    return (
        f"{cluster} could not be joined ({gist(error)}). This machine must be one of its nodes, "
        "with the same versions of Ray and Python."
    )
