"""The way in: an executor for a value of `--ray`."""

from collections.abc import Iterator
from contextlib import closing, contextmanager

from scsim.cluster.addresses import OFF, check_address, resolve
from scsim.errors import InputError
from scsim.execution import Executor, Progress, SerialExecutor, no_progress

__all__ = ["check_address", "connect"]


@contextmanager
def connect(ray: str | None, progress: Progress = no_progress) -> Iterator[Executor]:
    """Yield an executor on "off", "local", "auto" or "HOST:PORT".

    None means the Ray that is connected already, else RAY_ADDRESS, else "local". Nothing starts
    before the first `map`, and whatever has started ends with the block.
    """
    if faults := check_address(ray):
        raise InputError(*faults)
    address = resolve(ray)
    if address == OFF:
        yield SerialExecutor()
        return

    from scsim.cluster.executor import RayExecutor

    with closing(RayExecutor(address, progress)) as executor:
        yield executor
