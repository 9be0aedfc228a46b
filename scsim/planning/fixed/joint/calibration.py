"""How often candidate plans hold as a whole under the true distribution.

Where `Dependence` is exact, that is a product of known probabilities. Otherwise it is counted on
calibration scenarios, which the search has not seen and validation will not see. What rests on a
history is independent of the rest, and has a factor of its own.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from scsim.arrays import Flags, Floats, Ints
from scsim.jit import kernel
from scsim.planning.fixed.joint.constraints import ChanceConstraints
from scsim.planning.fixed.joint.quantiles import HAIR
from scsim.planning.task import Runtime
from scsim.uncertainty.chunks import chunks_of, executor_for
from scsim.uncertainty.streams import Stream

DOUBT = 1e-3  # the chance that any candidate's probability is overstated
_FAILURES_WANTED = 100_000
_MOST_VALUES, _VALUES_A_SECOND = 1e9, 4e7
_INTEGRATION_ERROR = 1e-3  # allowed for, as a share of a risk that is not exact


class Probability(NamedTuple):
    """Of each candidate."""

    estimate: Floats
    at_least: Floats


def whole_plan_probability(
    constraints: ChanceConstraints, on: Flags, quantities: Floats, level: float, runtime: Runtime
) -> Probability:
    """`on` and `quantities` have a row for each candidate."""
    quantiles, dependence = constraints.quantiles, constraints.dependence
    asked = constraints.by_law(on, quantities)
    risks, resampled = quantiles.risks(asked), dependence.resampled
    factor = constraints.windows.holding(risks)
    risks[constraints.windows.rows] = 0.0
    factor *= np.prod(1 - risks[resampled], axis=0)  # sums of a series and a distribution
    asked[resampled] = risks[resampled] = 0.0
    cautious = np.minimum(risks * (1 + _INTEGRATION_ERROR * quantiles.integrated[:, None]), 1.0)
    if dependence.exact:
        return Probability(*(factor * dependence.holding(each) for each in (risks, cautious)))
    estimate, at_least = _counted(constraints, asked, level, runtime)
    if not dependence.tangled.any():  # Boole's inequality holds whatever the dependence
        at_least = np.maximum(at_least, 1 - cautious.sum(axis=0))
    return Probability(factor * estimate, factor * at_least)


def _counted(
    constraints: ChanceConstraints, asked: Floats, level: float, runtime: Runtime
) -> Probability:
    stream = constraints.stream("calibration")
    # Under a time limit, fewer scenarios keep the promise too, with a wider margin.
    values = min(_MOST_VALUES, _VALUES_A_SECOND * max(runtime.clock.left(), 1.0))
    count = int(min(_FAILURES_WANTED / (1 - level), values / stream.quantities))
    chunks, failed = chunks_of(stream, count), np.zeros(asked.shape[1])
    executor = executor_for(stream, count, runtime.executor)
    job = constraints, stream, asked * (1 - HAIR)
    for done, (_, part) in enumerate(executor.map(_count_failures, job, chunks), 1):
        failed += part
        runtime.progress("Calibrating", done / len(chunks), f"{count:,} scenarios")
    held = count - failed
    at_least = np.where(held > 0, special.betaincinv(held, failed + 1, DOUBT / len(held)), 0.0)
    return Probability(held / count, at_least)


def _count_failures(job: tuple[ChanceConstraints, Stream, Floats], chunk: tuple[int, int]) -> Ints:
    constraints, stream, asked = job
    failures, most = np.zeros(asked.shape[1], np.int64), asked.max(axis=1)
    asked = asked.copy()  # Ray hands over arrays read-only, for which numba would compile again
    for _, block in stream.blocks(*chunk):
        drawn = constraints.drawn(block)
        failed = np.zeros((drawn.shape[1], len(failures)), bool)
        _mark(drawn, asked, most, failed)
        failures += failed.sum(axis=0)
    return failures


@kernel
def _mark(drawn: Floats, asked: Floats, most: Floats, failed: Flags) -> None:
    for law in range(len(drawn)):
        for s in range(drawn.shape[1]):
            value = drawn[law, s]
            if value < most[law]:
                for candidate in range(asked.shape[1]):
                    failed[s, candidate] |= value < asked[law, candidate]
