"""The way in: an executor for a value of `--ray`."""

from collections.abc import Iterator
from contextlib import closing, contextmanager

from scsim.cluster.addresses import LOCAL, OFF, check_address, resolve
from scsim.cluster.worker import installed
from scsim.errors import InputError
from scsim.execution import Executor, Progress, SerialExecutor, no_progress

__all__ = ["check_address", "connect"]

LONG_SECONDS = 15.0  # work that is known to take this long is worth the wait for Ray
_LOADED = installed()  # a notebook may outlive an upgrade, and workers load what is on disk


@contextmanager
def connect(
    ray: str | None, progress: Progress = no_progress, seconds: float | None = None
) -> Iterator[Executor]:
    """Yield an executor on "off", "local", "auto" or "HOST:PORT". What it starts ends with it.

    None means the Ray that is connected, else RAY_ADDRESS, else a private Ray if it pays. Given
    `seconds`, at least so much work will come, so Ray starts while the caller prepares it.
    """
    if faults := check_address(ray):
        raise InputError(*faults)
    address = resolve(ray)
    if address == OFF:
        yield SerialExecutor()
        return

    from scsim.cluster.executor import RayExecutor
    from scsim.cluster.on_demand import OnDemand

    with closing(RayExecutor(address, progress, _LOADED)) as cluster:
        if ray is None and address == LOCAL and cluster.cpus() == 1:
            yield SerialExecutor()
        elif ray is None and address == LOCAL and (seconds or 0.0) < LONG_SECONDS:
            yield OnDemand(cluster)
        else:
            if seconds is not None and address == LOCAL:
                cluster.open()
            yield cluster
