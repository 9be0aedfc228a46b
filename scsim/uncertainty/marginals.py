"""From distributions to their laws, a whole family at a time."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
import scipy
from numpy.typing import DTypeLike, NDArray

from scsim.arrays import Cells, Flags, Floats, Ints
from scsim.uncertainty.distributions import Distribution, Distributions
from scsim.uncertainty.history import History
from scsim.uncertainty.laws import RISK_SLACK, Curve, Law, Past, Steps

# Above this mean a Poisson law is a rounded Pearson III with the same three moments. The two
# differ by less than 1e-7 in probability, and a table of its values would be too long.
LARGEST_TABULATED_POISSON = 1e6
_VALUES_AT_ONCE = 2**15  # they stay in the processor's cache


@dataclass(frozen=True, eq=False)
class StepTable:
    """Many `Steps`, a row for each. The columns beyond a row's `size` are padding."""

    values: Floats
    cumulative: Floats
    size: Ints
    means: Floats
    bounded: bool = True
    by_date: Floats | None = None  # if they are `Past`

    def limit(self, risk: float) -> Floats:
        if not self.bounded and risk in (0, 1):
            return np.full(len(self.size), math.inf if risk else 0.0)
        step = (self.cumulative <= risk + RISK_SLACK).sum(axis=1) if risk else 0
        return np.asarray(self.values[np.arange(len(self.size)), np.minimum(step, self.size - 1)])

    def laws(self) -> list[Steps]:
        rows = [
            (self.values[n, :size], self.cumulative[n, :size], float(self.means[n]), self.bounded)
            for n, size in enumerate(self.size.tolist())
        ]
        if self.by_date is None:
            return [Steps(*row) for row in rows]
        return [Past(*row, by_date=dates) for row, dates in zip(rows, self.by_date, strict=True)]


Group = tuple[Ints, Curve | StepTable]  # some rows, and their laws


class Marginals:
    """The law of each cell alone. That of a history series is over its planning dates."""

    def __init__(
        self, cells: Distributions, history: History | None, whole_units: Flags | bool = False
    ) -> None:
        pairs, codes = np.unique(2 * cells.codes + whole_units, return_inverse=True)
        self.distinct, self.whole_units = cells.distinct[pairs // 2], pairs % 2 == 1
        self.codes, self._history = codes.reshape(cells.shape), history

    def means(self) -> Floats:
        return self._gathered(lambda group: group.means, float)

    def limits(self, risk: float) -> Floats:
        """Risks 0 and 1 give the smallest and the largest values."""
        return self._gathered(lambda group: group.limit(risk), float)

    def laws(self) -> Cells:
        return self._gathered(lambda group: group.laws(), object)

    def groups(self, among: Flags | bool = True) -> Iterator[Group]:
        """Of the rows of `distinct`."""
        alike = defaultdict(list)
        wanted = np.flatnonzero(np.broadcast_to(among, len(self.distinct)))
        columns = wanted.tolist(), self.distinct[wanted], self.whole_units[wanted].tolist()
        for row, cell, whole in zip(*columns, strict=True):
            alike[cell.family, len(cell.parameters), whole].append(row)
        for (family, _, whole), rows in alike.items():
            yield from _family(family, np.array(rows), self.distinct[rows], whole, self._history)

    def _gathered(
        self, found: Callable[[Curve | StepTable], object], dtype: DTypeLike
    ) -> NDArray[Any]:
        values = np.empty(len(self.distinct), dtype)
        for rows, group in self.groups():
            values[rows] = found(group)
        return np.asarray(values[self.codes])


def law_of(cell: Distribution, history: History | None = None) -> Law:
    """For many cells, `Marginals` is far quicker."""
    return _law(cell, history) if cell.family == "history" else _parametric_law(cell)


def _law(cell: Distribution, history: History | None = None) -> Law:
    cells = np.array([cell], object)
    return next(_family(cell.family, np.zeros(1, np.int64), cells, False, history))[1].laws()[0]


_parametric_law = lru_cache(maxsize=4096)(_law)


def law_of_dates(values: Floats) -> Steps:
    return _dates(values[None], False).laws()[0]


def _family(
    family: str, rows: Ints, cells: Cells, whole: bool, history: History | None
) -> Iterator[Group]:
    """Of cells that have as many parameters as each other."""
    parameters = np.array([cell.parameters for cell in cells], float)
    scale = np.array([cell.scale for cell in cells], float)

    def numbers(chosen: Flags, values: Floats) -> Iterator[Group]:
        if chosen.any():
            yield rows[chosen], _steps(values[chosen, None], 1.0, whole)

    def curves(name: str, shape: list[Floats], location: Floats, spread: Floats) -> Iterator[Group]:
        location, spread = location * scale, spread * scale
        yield from numbers(spread == 0, location)
        if (wide := spread != 0).any():
            own = tuple(column[wide] for column in shape)
            yield rows[wide], Curve(name, own, location[wide], spread[wide], float(whole))

    match family, list(parameters.T):
        case "uniform", (low, high):
            yield from curves("uniform", [], low, high - low)
        case "triangular", (low, mode, high):
            peak = (mode - low) / np.where(high > low, high - low, 1.0)
            yield from curves("triang", [peak], low, high - low)
        case "beta", (a, b, low, high):
            yield from curves("beta", [a, b], low, high - low)
        case "normal", (mean, sd):
            yield from curves("norm", [], mean, sd)
        case "lognormal", _:
            sigma, location, median = np.array([_lognormal(*c.parameters) for c in cells], float).T
            yield from curves("lognorm", [sigma], location, median)
        case "outage", (chance, usual, reduced, *_):
            values = np.column_stack([reduced * scale, usual * scale])
            yield rows, _steps(values, np.column_stack([chance, 1 - chance]), whole)
        case "poisson", (mean,):
            yield from numbers(none := mean * scale == 0, mean * scale)
            yield from _poissons(rows[~none], mean[~none], scale[~none], whole)
        case "history", _:
            assert history is not None
            series = np.array([history.rows[cell.series] for cell in cells])
            for own in _pieces(np.arange(len(rows)), history.planning_dates):
                yield rows[own], _dates(scale[own, None] * history.planning[series[own]], whole)
        case "unlimited", _:
            yield rows, _steps(np.where(scale > 0, math.inf, 0.0)[:, None], 1.0, whole)
        case _:  # a number, or some that are as likely as each other
            yield rows, _steps(parameters * scale[:, None], 1.0, whole)


def _lognormal(mean: float, sd: float) -> tuple[float, float, float]:
    """SciPy's shape, location and spread."""
    if sd <= 1e-12 * mean:
        return 0.0, mean, 0.0
    variance = math.log1p((sd / mean) ** 2)
    return math.sqrt(variance), 0.0, mean * math.exp(-variance / 2)


def _poissons(rows: Ints, mean: Floats, scale: Floats, whole: bool) -> Iterator[Group]:
    sd, large = np.sqrt(mean), mean > LARGEST_TABULATED_POISSON
    for n in np.flatnonzero(large)[:, None]:
        grain = 1.0 if whole and scale[n[0]] % 1 else float(scale[n[0]])
        yield rows[n], Curve("pearson3", (1 / sd[n],), mean[n] * scale[n], sd[n] * scale[n], grain)
    first, stop = np.maximum(np.floor(mean - 9 * sd), 0), np.floor(mean + 9 * sd) + 30
    octave, rising = np.frexp(stop - first)[1], np.argsort(mean)
    # Tables of about one length go together, so that little of a row is padding.
    for bits in np.unique(octave[~large]).tolist():
        for own in _pieces(rising[(~large & (octave == bits))[rising]], 2**bits):
            counts = first[own, None] + np.arange((stop - first)[own].max())
            lowest, each = counts.min(), mean[own, None]
            log_factorials = scipy.special.gammaln(np.arange(lowest, counts.max() + 1) + 1)
            logs = counts * scipy.special.xlogy(1, each)
            logs -= log_factorials[(counts - lowest).astype(np.int64)]
            weights = np.exp(logs - each) * (counts < stop[own, None])
            table = _steps(counts * scale[own, None], weights, whole)
            yield rows[own], replace(table, means=mean[own] * scale[own], bounded=False)


def _pieces(rows: Ints, width: int) -> list[Ints]:
    size = max(_VALUES_AT_ONCE // width, 1)
    return [rows[start : start + size] for start in range(0, len(rows), size)]


def _dates(values: Floats, whole: bool) -> StepTable:
    possible = np.maximum(values, 0.0)
    by_date = np.floor(possible + 0.5) if whole else possible
    return replace(_steps(values, 1.0, whole, lowest=1.0), by_date=by_date)


def _steps(values: Floats, given: Floats | float, whole: bool, lowest: float = 0.0) -> StepTable:
    """With the `given` weights. A row's least value has `lowest` more, but not in the mean."""
    values, weights = np.maximum(values, 0.0), np.broadcast_to(given, values.shape)
    means = (values * weights).sum(axis=1) / weights.sum(axis=1)
    possible = weights > 0
    values = np.where(possible, np.floor(values + 0.5) if whole else values, np.nan)
    if ((rises := _rises(values)) != possible).any():  # sort them, and merge those that are equal
        order = np.argsort(values, axis=1, kind="stable")
        values, weights = (np.take_along_axis(array, order, 1) for array in (values, weights))
        rises = _rises(values)
        step = rises.cumsum(axis=1) - 1 + np.arange(0, values.size, values.shape[1])[:, None]
        merged: Any = np.bincount(step.ravel(), weights.ravel(), values.size)
        weights = merged.reshape(values.shape)
        np.put(values, step[rises], values[rises])
    cumulative = np.cumsum(weights, axis=1) + lowest
    return StepTable(values, cumulative / cumulative[:, -1:], rises.sum(axis=1), means)


def _rises(values: Floats) -> Flags:
    return np.column_stack([np.ones(len(values), bool), values[:, 1:] > values[:, :-1]])
