"""How often candidate plans hold as a whole under the true distribution.

For independent quantities that is a product of known probabilities. Otherwise it is counted on
calibration scenarios, which the search has not seen and validation will not see. What rests on a
history is independent of the rest, and has a factor of its own.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from scsim.arrays import Flags, Floats, Ints
from scsim.jit import kernel
from scsim.model.chunks import chunks_of, executor_for
from scsim.model.scenarios import Sampler
from scsim.planning.joint.ladders import HAIR, UNUSED, Ladders
from scsim.planning.task import Runtime

DOUBT = 1e-3  # the chance that any candidate's probability is overstated
_FAILURES_WANTED = 100_000
_MOST_VALUES, _VALUES_A_SECOND = 1e9, 4e7
_INTEGRATION_ERROR = 1e-3  # allowed for, as a share of a risk that is not exact


class Probability(NamedTuple):
    """Of each candidate."""

    estimate: Floats
    at_least: Floats


def whole_plan_probability(
    ladders: Ladders, on: Flags, quantities: Floats, level: float, runtime: Runtime
) -> Probability:
    """`on` and `quantities` have a row for each candidate."""
    asked = by_ladder(ladders, on, quantities)
    risks = ladders.risks(asked)
    factor = ladders.windows.holding(risks)
    risks[ladders.windows.rows] = 0.0
    factor *= np.prod(1 - risks[ladders.resampled], axis=0)  # sums of a series and a distribution
    asked[ladders.resampled] = risks[ladders.resampled] = 0.0
    estimate, at_least = _under_the_copula(ladders, asked, risks, level, runtime)
    return Probability(factor * estimate, factor * at_least)


def by_ladder(ladders: Ladders, on: Flags, quantities: Floats) -> Floats:
    """From quantities over (candidate, slot) to (ladder, candidate)."""
    asked = np.zeros((len(ladders.laws) + 1, len(on)))  # the last row takes the UNUSED
    asked[ladders.of(on), np.arange(len(on))[:, None]] = quantities
    return asked[:UNUSED]


def _under_the_copula(
    ladders: Ladders, asked: Floats, risks: Floats, level: float, runtime: Runtime
) -> Probability:
    cautious = np.minimum(risks * (1 + _INTEGRATION_ERROR * ladders.integrated[:, None]), 1.0)
    if not (ladders.correlated and risks.any()):
        return Probability(np.prod(1 - risks, axis=0), np.prod(1 - cautious, axis=0))

    network = ladders.task.network
    sampler = Sampler(network, ladders.task.settings, "calibration")
    # Under a time limit, fewer scenarios keep the promise too, with a wider margin.
    values = min(_MOST_VALUES, _VALUES_A_SECOND * max(runtime.clock.left(), 1.0))
    count = int(min(_FAILURES_WANTED / (1 - level), values / sampler.quantities))
    chunks, failed = chunks_of(sampler, count), np.zeros(asked.shape[1])
    executor = executor_for(sampler, count, runtime.executor)
    job = ladders, sampler, asked * (1 - HAIR)
    for done, (_, part) in enumerate(executor.map(_count_failures, job, chunks), 1):
        failed += part
        runtime.progress("Calibrating", done / len(chunks), f"{count:,} scenarios")
    held = count - failed
    at_least = np.where(held > 0, special.betaincinv(held, failed + 1, DOUBT / len(held)), 0.0)
    # Boole's inequality holds whatever the copula.
    return Probability(held / count, np.maximum(at_least, 1 - cautious.sum(axis=0)))


def _count_failures(job: tuple[Ladders, Sampler, Floats], chunk: tuple[int, int]) -> Ints:
    ladders, sampler, asked = job
    failures, most = np.zeros(asked.shape[1], np.int64), asked.max(axis=1)
    asked = asked.copy()  # Ray hands over arrays read-only, for which numba would compile again
    for _, block in sampler.blocks(*chunk):
        drawn = ladders.drawn(block)
        failed = np.zeros((drawn.shape[1], len(failures)), bool)
        _mark(drawn, asked, most, failed)
        failures += failed.sum(axis=0)
    return failures


@kernel
def _mark(drawn: Floats, asked: Floats, most: Floats, failed: Flags) -> None:
    for ladder in range(len(drawn)):
        for s in range(drawn.shape[1]):
            value = drawn[ladder, s]
            if value < most[ladder]:
                for candidate in range(asked.shape[1]):
                    failed[s, candidate] |= value < asked[ladder, candidate]
