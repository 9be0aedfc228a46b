"""Random numbers for kernels, from SplitMix64 (Steele, Lea and Flood, 2014).

Its whole state is one integer, so an island carries it at no cost. Each draw is a hash of a
counter, so a row of draws compiles to vector instructions.
"""

from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from scsim.jit import inner_kernel

Stream = NDArray[np.uint64]  # one element, advanced in place

_STEP = np.uint64(0x9E3779B97F4A7C15)

# Looking up a quantile is several times as fast as a logarithm and a tangent.
QUANTILES = 1024
_LEVELS = (np.arange(QUANTILES) + 0.5) / QUANTILES
_NORMAL = np.array([NormalDist().inv_cdf(level) for level in _LEVELS])
_CAUCHY = np.tan(np.pi * (_LEVELS - 0.5))


@inner_kernel
def _mix(word: np.uint64) -> np.uint64:
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


@inner_kernel
def fill(stream: Stream, words: NDArray[np.uint64]) -> None:
    """Fill `words` with random bits."""
    counter = stream[0]
    for index in range(len(words)):
        counter += _STEP
        words[index] = _mix(counter)
    stream[0] = counter


@inner_kernel
def uniform(stream: Stream) -> float:
    """From 0 up to, but never, 1."""
    stream[0] += _STEP
    return float(np.int64(_mix(stream[0]) >> np.uint64(11))) * 2.0**-53


@inner_kernel
def below(stream: Stream, limit: int) -> int:
    """A whole number from 0 to `limit` - 1."""
    return int(uniform(stream) * limit)


@inner_kernel
def normal(stream: Stream) -> float:
    """A standard normal draw, as one of `QUANTILES` equally likely values."""
    return float(_NORMAL[below(stream, QUANTILES)])


@inner_kernel
def cauchy(stream: Stream) -> float:
    """A standard Cauchy draw, as one of `QUANTILES` equally likely values."""
    return float(_CAUCHY[below(stream, QUANTILES)])
