"""Cutting a stream of scenarios into pieces of work."""

from scsim.execution import Executor, SerialExecutor
from scsim.uncertainty.streams import Stream

# About half a second of one core. Less than this is not worth starting or joining Ray for.
_VALUES_WORTH_SPREADING = 10**8
_VALUES_PER_CHUNK = 5_000_000


def chunks_of(stream: Stream, scenarios: int) -> list[tuple[int, int]]:
    size = min(max(1024, _VALUES_PER_CHUNK // stream.quantities), 65_536)
    return [(start, min(start + size, scenarios)) for start in range(0, scenarios, size)]


def executor_for(stream: Stream, scenarios: int, executor: Executor | None) -> Executor:
    worth_spreading = stream.quantities * scenarios > _VALUES_WORTH_SPREADING
    return executor if executor and worth_spreading else SerialExecutor()
