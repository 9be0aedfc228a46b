"""Kernels that draw scenarios.

Draw s of a quantity is SplitMix64's output number s from that quantity's key, so any range of
scenarios can be drawn anywhere, and no draw depends on another quantity. A uniform draw goes
through the copula, if there is one, and then through the inverse distribution function. A lasting
outage takes its uniform draw as it is, for the next step of its chain.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scsim.arrays import Flags, Floats, Ints
from scsim.jit import inner_kernel, kernel

LINEAR, TABULATED, STEPS, HISTORY, CHAIN = range(5)

# A table holds an inverse distribution function at 64 points in each halving of either tail's
# probability, down to 2⁻³³. The bits of that probability are then its place in the table.
_OCTAVES, _POINT_BITS = 32, 6
_FRACTION_BITS = 52 - _POINT_BITS
_FIRST_POINT = (1023 - _OCTAVES - 1) << 52
_SIDE = (_OCTAVES << _POINT_BITS) + 2
TABLE_TAILS = (_FIRST_POINT + (np.arange(_SIDE) << _FRACTION_BITS)).view(np.float64)


class Sources(NamedTuple):
    """How to draw each quantity. Arrays run over (series, period)."""

    key: NDArray[np.uint64]
    method: Ints
    location: Floats
    spread: Floats
    grain: Floats  # round to multiples of this, unless it is 0
    table_start: Ints
    table_size: Ints
    tables: Floats  # every table, end to end
    rises_with_shock: Flags  # (series,): demand rises with the common shock, capacity falls
    mirrored: Flags  # (series,): it takes 1 − u, so as to be high when others with its key are low
    certain: Flags  # (series,): it needs no random number


class World(NamedTuple):
    """What all quantities in a scenario share."""

    shock_key: NDArray[np.uint64]  # (period,)
    common: float
    persistence: float
    normal_table: Floats
    window_key: NDArray[np.uint64]  # (2,): for the window, and for that date
    windows: int  # how many windows of history there are
    replay: bool  # take the windows in order, rather than at random
    dates: int
    level_doubt: float  # how far a scenario's level follows that of one more date; see `_resample`


@kernel
def draw(sources: Sources, world: World, start: int, out: Floats) -> None:
    """Fill `out` (series, period, scenario) with the scenarios from number `start` on."""
    series_count, periods, count = out.shape
    copula = world.common > 0 or world.persistence > 0
    shock, own = np.zeros((periods, count if copula else 0)), np.zeros(count)
    if copula:
        for period in range(periods):
            _uniforms(world.shock_key[period], start, shock[period])
            _advance_series(world, period, shock[period], own)
            for s in range(count):
                shock[period, s] = own[s]
    down = np.zeros(count, np.bool_)
    window = np.zeros(count if world.windows else 0)
    _uniforms(world.window_key[0], start, window)
    for s in range(len(window)):
        window[s] = start + s if world.replay else math.floor(window[s] * world.windows)
    level_date = np.zeros(count if world.level_doubt else 0)
    _uniforms(world.window_key[1], start, level_date)

    for series in range(series_count):
        shared = math.sqrt(world.common) * (1.0 if sources.rises_with_shock[series] else -1.0)
        separate = math.sqrt(1 - world.common)
        for period in range(periods):
            values = out[series, period]
            if sources.certain[series]:
                for s in range(count):
                    values[s] = sources.location[series, period]
                continue
            _uniforms(sources.key[series, period], start, values)
            if sources.mirrored[series]:
                for s in range(count):
                    values[s] = 1 - values[s]
            chained = sources.method[series, period] == CHAIN
            if chained:
                _advance_chain(sources.tables[sources.table_start[series, period] :], values, down)
            if copula:
                _advance_series(world, period, values, own)
                for s in range(count):
                    latent = shared * shock[period, s] + separate * own[s]
                    values[s] = 0.5 * math.erfc(-latent * math.sqrt(0.5))
            if chained:
                for s in range(count):
                    values[s] = 0.0 if down[s] else 1.0
            if sources.method[series, period] == HISTORY:
                table = sources.tables[sources.table_start[series, period] :]
                _resample(world, table, period, window, level_date, values)
            _invert(sources, series, period, values)


@inner_kernel
def _uniforms(key: np.uint64, start: int, out: Floats) -> None:
    for s in range(len(out)):
        bits = key + np.uint64(start + s + 1) * np.uint64(0x9E3779B97F4A7C15)
        bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        bits ^= bits >> np.uint64(31)
        out[s] = (np.int64(bits >> np.uint64(12)) + 0.5) * 2.0**-52


@inner_kernel
def _advance_series(world: World, period: int, uniforms: Floats, series: Floats) -> None:
    """One step of a stationary AR(1) series. Overwrites `uniforms`."""
    _look_up(world.normal_table, uniforms)
    kept = world.persistence if period else 0.0
    fresh = math.sqrt(1 - kept * kept)
    for s in range(len(series)):
        series[s] = kept * series[s] + fresh * uniforms[s]


@inner_kernel
def _advance_chain(chances: Floats, uniforms: Floats, down: Flags) -> None:
    """`chances` are those of being down after a usual period, and after one that was down."""
    for s in range(len(down)):
        down[s] = uniforms[s] < (chances[1] if down[s] else chances[0])


@inner_kernel
def _look_up(table: Floats, values: Floats) -> None:
    for s in range(len(values)):
        tail = min(values[s], 1 - values[s])
        place = max(int(np.float64(tail).view(np.int64)) - _FIRST_POINT, 0)
        point = np.uint64((place >> _FRACTION_BITS) + _SIDE * (values[s] > 0.5))
        fraction = (place & ((1 << _FRACTION_BITS) - 1)) * 2.0**-_FRACTION_BITS
        values[s] = table[point] + fraction * (table[point + np.uint64(1)] - table[point])


@inner_kernel
def _resample(
    world: World, table: Floats, period: int, window: Floats, level_date: Floats, values: Floats
) -> None:
    """The table holds a series' mean, its smallest and its largest value, and then the series."""
    mean, smallest, largest, past = table[0], table[1], table[2], table[3:]
    for s in range(len(values)):
        values[s] = past[(int(window[s]) + period) % world.dates]
    for s in range(len(level_date) if mean > 0 else 0):
        level = 1 + world.level_doubt * (past[int(level_date[s] * world.dates)] / mean - 1)
        values[s] = min(max(level * values[s], smallest), largest)


@inner_kernel
def _invert(sources: Sources, series: int, period: int, values: Floats) -> None:
    """Turn uniform `values` into the quantity's own."""
    method, size = sources.method[series, period], sources.table_size[series, period]
    table = sources.tables[sources.table_start[series, period] :]
    if method == TABULATED:
        _look_up(table, values)
    elif method == STEPS:  # the table holds cumulative probabilities, then values
        for s in range(len(values)):
            first, left = 0, size
            while left > 1:
                half = left // 2
                first += half * (table[first + half - 1] <= values[s])
                left -= half
            values[s] = table[size + first]
    location, spread = sources.location[series, period], sources.spread[series, period]
    for s in range(len(values)):
        values[s] = max(location + spread * values[s], 0.0)
    grain = sources.grain[series, period]
    if grain:
        for s in range(len(values)):
            values[s] = grain * np.floor(values[s] / grain + 0.5)
