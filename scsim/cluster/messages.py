"""What the executor and the broker say to each other. Work travels as opaque bytes."""

from typing import NamedTuple


class Surroundings(NamedTuple):
    """What a worker is told of the user's process."""

    module_folders: list[str]
    home: str | None = None  # these two for a private Ray, which has been given others
    cwd: str | None = None


class Hire(NamedTuple):
    """Start a worker as soon as the cluster has room."""

    worker: int
    cpus: int


class Share(NamedTuple):
    """The context of every `Run` from now on."""

    context: bytes


class Run(NamedTuple):
    worker: int
    batch: bytes


class Dismiss(NamedTuple):
    worker: int


class Capacity(NamedTuple):
    """The cluster's CPUs. Sent every second, so silence means that the cluster is gone."""

    total: int
    free: int


class Joined(NamedTuple):
    worker: int
    node: str


class Answered(NamedTuple):
    worker: int
    reply: bytes


class Lost(NamedTuple):
    worker: int
    reason: str


class Refused(NamedTuple):
    """Work cannot go on, and trying again would not help."""

    message: str


class Closed(NamedTuple):
    """The connection to Ray has ended."""

    reason: str


Command = Hire | Share | Run | Dismiss
Event = Capacity | Joined | Answered | Lost | Refused | Closed


def gist(error: BaseException) -> str:
    """Ray's messages run to many lines. The last begins with the cause."""
    lines = str(error).strip().splitlines() or [type(error).__name__]
    return lines[-1].strip().split(". ")[0][:200].rstrip(".")
