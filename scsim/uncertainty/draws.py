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

Unsigned = NDArray[np.uint64]

LINEAR, TABULATED, STEPS, HISTORY, CHAIN = range(5)

# A table holds an inverse distribution function at 64 points in each halving of either tail's
# probability, down to 2⁻³³. The bits of that probability are then its place in the table.
_OCTAVES, _POINT_BITS = 32, 6
_FRACTION_BITS = 52 - _POINT_BITS
_FIRST_POINT = (1023 - _OCTAVES - 1) << 52
_SIDE = (_OCTAVES << _POINT_BITS) + 2
TABLE_TAILS = (_FIRST_POINT + (np.arange(_SIDE) << _FRACTION_BITS)).view(np.float64)


class Inverses(NamedTuple):
    """How a uniform draw becomes each quantity's own. Arrays run over (series, period)."""

    method: Ints
    location: Floats
    spread: Floats
    grain: Floats  # round to multiples of this, unless it is 0
    table_start: Ints
    table_size: Ints
    tables: Floats  # every table, end to end
    guides: NDArray[np.uint32]  # beside each table of steps; see `fill_guides`


class Sources(NamedTuple):
    """How to draw each quantity."""

    key: Unsigned  # (series, period)
    inverses: Inverses
    rises_with_shock: Flags  # (series,): demand rises with the common shock, capacity falls
    mirrored: Flags  # (series,): it takes 1 − u, so as to be high when others with its key are low
    certain: Flags  # (series,): it needs no random number


class World(NamedTuple):
    """What all quantities in a scenario share."""

    shock_key: Unsigned  # (period,)
    common: float
    persistence: float
    normal_table: Floats
    window_key: Unsigned  # (2,): for the window, and for that date
    windows: int  # how many windows of history there are
    replay: bool  # take the windows in order, rather than at random
    dates: int
    level_doubt: float  # how far a scenario's level follows that of one more date; see `_resample`


class _Shared(NamedTuple):
    """What a block's series share, and room for one series' state. Arrays end in the scenario."""

    shock: Floats  # (period, scenario)
    date: Unsigned  # of the history, over (period, scenario)
    level_date: Unsigned
    own: Floats  # the series' latent value; empty without a copula
    down: Flags


@kernel
def draw(sources: Sources, world: World, start: int, out: Floats) -> None:
    """Fill `out` (series, period, scenario) with the scenarios from number `start` on."""
    _, periods, count = out.shape
    copula = world.common > 0 or world.persistence > 0
    shock, own = np.zeros((periods, count if copula else 0)), np.zeros(count if copula else 0)
    for period in range(periods if copula else 0):
        _uniforms(world.shock_key[period], start, shock[period])
        _advance_series(world, period, shock[period], own)
        for s in range(count):
            shock[period, s] = own[s]
    picks = np.zeros(count if world.windows else 0)
    date = np.zeros((periods, len(picks)), np.uint64)
    _uniforms(world.window_key[0], start, picks)
    for s in range(len(picks)):
        window = start + s if world.replay else math.floor(picks[s] * world.windows)
        for period in range(periods):
            date[period, s] = (window + period) % world.dates
    level_date = np.zeros(len(picks) if world.level_doubt else 0, np.uint64)
    _uniforms(world.window_key[1], start, picks)
    for s in range(len(level_date)):
        level_date[s] = int(picks[s] * world.dates)
    shared = _Shared(shock, date, level_date, own, np.zeros(count, np.bool_))
    _draw_series(sources, world, shared, start, out)


@inner_kernel
def _draw_series(sources: Sources, world: World, block: _Shared, start: int, out: Floats) -> None:
    series_count, periods, count = out.shape
    shock, date, level_date, own, down = block
    inverses = sources.inverses
    for series in range(series_count):
        shared = math.sqrt(world.common) * (1.0 if sources.rises_with_shock[series] else -1.0)
        separate = math.sqrt(1 - world.common)
        for period in range(periods):
            values = out[series, period]
            location, spread = inverses.location[series, period], inverses.spread[series, period]
            if sources.certain[series]:
                for s in range(count):
                    values[s] = location
                continue
            method, first = inverses.method[series, period], inverses.table_start[series, period]
            table = inverses.tables[first:]
            _uniforms(sources.key[series, period], start, values)
            if sources.mirrored[series]:
                for s in range(count):
                    values[s] = 1 - values[s]
            if method == CHAIN:
                _advance_chain(table, values, down)
            if len(own):
                _advance_series(world, period, values, own)
                for s in range(count):
                    latent = shared * shock[period, s] + separate * own[s]
                    values[s] = 0.5 * math.erfc(-latent * math.sqrt(0.5))
            if method == STEPS:
                _climb(table, inverses.guides[first:], inverses.table_size[series, period], values)
                continue
            if method == TABULATED:
                _look_up(table, values)
            elif method == HISTORY:
                _resample(table, date[period], level_date, world.level_doubt, values)
            elif method == CHAIN:
                for s in range(count):
                    values[s] = 0.0 if down[s] else 1.0
            _stretch(location, spread, inverses.grain[series, period], values)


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
    table: Floats, date: Unsigned, level_date: Unsigned, doubt: float, values: Floats
) -> None:
    """The table holds a series' mean, its smallest and its largest value, and then the series."""
    mean, smallest, largest, past = table[0], table[1], table[2], table[3:]
    for s in range(len(date)):
        values[s] = past[date[s]]
    for s in range(len(level_date) if mean > 0 else 0):
        level = 1 + doubt * (past[level_date[s]] / mean - 1)
        values[s] = min(max(level * values[s], smallest), largest)


@inner_kernel
def _stretch(location: float, spread: float, grain: float, values: Floats) -> None:
    for s in range(len(values)):
        values[s] = max(location + spread * values[s], 0.0)
    if grain:
        for s in range(len(values)):
            values[s] = grain * np.floor(values[s] / grain + 0.5)


@inner_kernel
def _climb(table: Floats, guide: NDArray[np.uint32], size: int, values: Floats) -> None:
    """The table holds cumulative probabilities, the last made infinite, and then values."""
    slots, outcomes = 2.0 * size - 1, table[size:]
    for s in range(len(values)):
        uniform = values[s]
        step = np.uint64(guide[np.uint64(np.int64(uniform * slots))])
        # The first step is taken without a branch, which would often be guessed wrong.
        step += np.uint64(table[step] <= uniform)
        while table[step] <= uniform:
            step += np.uint64(1)
        values[s] = outcomes[step]


@inner_kernel
def fill_guides(tables: Floats, starts: Ints, sizes: Ints, guides: NDArray[np.uint32]) -> None:
    """Chen and Asau's guide tables: for each of some equal slots of probability, the first step
    that a draw in it can reach."""
    for law in range(len(starts)):
        first, slots, step = starts[law], 2.0 * sizes[law] - 1, 0
        for slot in range(2 * sizes[law]):
            while tables[first + step] * slots < slot:
                step += 1
            guides[first + slot] = step
