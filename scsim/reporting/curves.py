"""A sweep as points, and the curves that they make along an axis."""

import math
from collections import Counter
from collections.abc import Sequence
from statistics import fmean
from typing import NamedTuple

import numpy as np
import xarray as xr

from scsim.model.settings import Settings
from scsim.results.schema import CONSTRAINTS
from scsim.results.sweeps import REPEAT, axes_of, label_text
from scsim.validation.statistics import Estimate, mean_estimate


class SweptAxis(NamedTuple):
    name: str
    key: str  # as the user wrote it
    labels: list[str]
    numbers: list[float] | None  # if every label is one
    sets_levels: bool  # whether the promises change along it


class Point(NamedTuple):
    """One combination of the axes. Figures are means over its feasible repeats, or NaN."""

    at: tuple[int, ...]
    statuses: Counter[str]
    planned: float  # only under the objective `planned`
    expected: Estimate
    reliability: Estimate  # how often the whole plan holds, or the fill rate
    violated: int  # promises

    @property
    def feasible(self) -> bool:
        return not math.isnan(self.expected.value)


class Curves:
    """A policy that reacts has no plan that could hold, so with one every case goes `by_fill`."""

    def __init__(self, sweep: xr.Dataset) -> None:
        self.on_paper = bool(cases_where(sweep, "objective", "planned").any())
        self.by_fill = bool(cases_where(sweep, "reacts", True).any())
        self.measure = "Fill rate" if self.by_fill else "Whole plan holds"
        names = axes_of(sweep) or [REPEAT]
        self.repeats = 1 if REPEAT in names else sweep.sizes.get(REPEAT, 1)
        promises = ("service", "fill") if self.by_fill else tuple(CONSTRAINTS)
        self.axes = [_axis(sweep, name, promises) for name in names]
        self.points = _points(sweep, names, self.by_fill)
        self.feasible = [point for point in self.points if point.feasible]
        self.best = max(
            self.feasible, key=lambda p: (p.expected.value, p.reliability.value), default=None
        )
        self.level_axes = [n for n, axis in enumerate(self.axes) if axis.sets_levels]

    def frontier(self) -> list[Point]:
        """From the best case to the most reliable one that differs from it in its levels alone.

        Only cases that no other of these beats on both counts are on it.
        """
        if (best := self.best) is None:
            return []
        world = self.besides(self.level_axes)
        alike = [point for point in self.feasible if all(point.at[n] == best.at[n] for n in world)]
        frontier: list[Point] = []
        for point in sorted(alike, key=lambda p: (-p.expected.value, -p.reliability.value)):
            if not frontier or point.reliability.value > frontier[-1].reliability.value:
                frontier.append(point)
        return frontier

    def runner_up(self) -> Point | None:
        """The second most profitable case, if it is within the interval of the first."""
        others = (point for point in self.feasible if point is not self.best)
        second = max(others, key=lambda point: point.expected.value, default=None)
        close = self.best and second and second.expected.value >= self.best.expected.low
        return second if close else None

    def along(self, axis: int) -> list[list[Point]]:
        """A curve for each combination of the other axes."""
        curves: dict[tuple[int, ...], list[Point]] = {}
        for point in self.points:
            curves.setdefault(point.at[:axis] + point.at[axis + 1 :], []).append(point)
        if numbers := self.axes[axis].numbers:
            return [sorted(c, key=lambda point: numbers[point.at[axis]]) for c in curves.values()]
        return list(curves.values())

    def besides(self, axes: Sequence[int]) -> list[int]:
        return [n for n in range(len(self.axes)) if n not in axes]

    def keys(self, axes: Sequence[int]) -> str:
        return ", ".join(self.axes[n].key for n in axes)

    def values(self, point: Point, axes: Sequence[int]) -> str:
        return ", ".join(self.axes[n].labels[point.at[n]] for n in axes)

    def label(self, point: Point, axes: Sequence[int] | None = None) -> str:
        """Keys and values: of every axis, unless some are given."""
        chosen = self.besides([]) if axes is None else axes
        return ", ".join(f"{self.keys([n])} = {self.values(point, [n])}" for n in chosen)


def cases_where(sweep: xr.Dataset, setting: str, value: object) -> xr.DataArray:
    texts = sweep["case_settings"]
    found = [getattr(Settings.model_validate_json(text), setting) for text in texts.values.flat]
    return texts.copy(data=np.reshape(found, texts.shape) == value)


def fill_rates(sweep: xr.Dataset) -> list[xr.DataArray]:
    """Each case's mean fill rate, and the two ends of its interval."""
    evidence = sweep["evidence"]
    rates = sweep["fill_rate"].transpose(*evidence.dims, ...).values.reshape(evidence.size, -1)
    found = [
        mean_estimate(own[~np.isnan(own)], int(count)) if count > 0 else [math.nan] * 3
        for own, count in zip(rates, evidence.values.flat, strict=True)
    ]
    return [evidence.copy(data=end.reshape(evidence.shape)) for end in np.clip(found, 0, 1).T]


def _axis(sweep: xr.Dataset, name: str, promises: Sequence[str]) -> SweptAxis:
    values = sweep[name].values
    numeric = values.dtype.kind in "fiu" and np.isfinite(values).all()
    return SweptAxis(
        name,
        name if name == REPEAT else str(sweep[name].attrs.get("long_name", name)),
        [label_text(value) for value in values],
        values.astype(float).tolist() if numeric else None,
        any(_changes(sweep, kind, name) for kind in promises),
    )


def _changes(sweep: xr.Dataset, kind: str, axis: str) -> bool:
    # A site that a case lacks has no verdict, and is no change of level.
    name = f"{kind}_reliability"
    levels = sweep[f"{name}_target"].fillna(0.0).where(sweep[name].notnull())
    return bool((levels.fillna(0.0).max(axis) > levels.fillna(1.0).min(axis)).any())


def _points(sweep: xr.Dataset, names: Sequence[str], by_fill: bool) -> list[Point]:
    shape = tuple(sweep.sizes[name] for name in names)

    def by_repeat(values: xr.DataArray) -> np.ndarray:
        return values.transpose(*names, ...).values.reshape(*shape, -1)

    def estimate(name: str) -> list[xr.DataArray]:
        return [sweep[name + end] for end in ("", "_low", "_high")]

    on_paper = sweep["planned_profit"].where(cases_where(sweep, "objective", "planned"))
    reliability = fill_rates(sweep) if by_fill else estimate("joint_reliability")
    figures = [by_repeat(each) for each in (on_paper, *estimate("expected_profit"), *reliability)]
    status, one_case = by_repeat(sweep["status"]), dict.fromkeys(sweep["status"].dims, 0)
    violated = sum(
        by_repeat((verdicts == "violated").sum(verdicts.isel(one_case).dims))
        for verdicts in (sweep[f"{kind}_reliability_verdict"] for kind in CONSTRAINTS)
    )
    points = []
    for at in np.ndindex(shape):
        planned = (status[at] == "optimal") | (status[at] == "feasible")
        means = [fmean(values[at][planned]) if planned.any() else math.nan for values in figures]
        broken = int(np.asarray(violated)[at][planned].sum())
        estimates = Estimate(*means[1:4]), Estimate(*means[4:])
        points.append(Point(at, Counter(status[at].tolist()), means[0], *estimates, broken))
    return points
