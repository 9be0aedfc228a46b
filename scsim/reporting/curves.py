"""A sweep as points, and the curves that they make along an axis."""

import math
from collections import Counter
from collections.abc import Sequence
from statistics import fmean
from typing import NamedTuple

import numpy as np
import xarray as xr

from scsim.results.schema import CONSTRAINTS
from scsim.results.sweeps import REPEAT, axes_of, label_text
from scsim.validation.statistics import Estimate


class Axis(NamedTuple):
    name: str
    key: str  # as the user wrote it
    labels: list[str]
    numbers: list[float] | None  # if every label is one
    sets_levels: bool  # whether the promises change along it


class Point(NamedTuple):
    """One combination of the axes. Figures are means over its feasible repeats, or NaN."""

    at: tuple[int, ...]
    statuses: Counter[str]
    planned: float
    expected: Estimate
    holds: Estimate
    violated: int  # promises

    @property
    def feasible(self) -> bool:
        return not math.isnan(self.planned)


class Curves:
    def __init__(self, sweep: xr.Dataset) -> None:
        names = axes_of(sweep) or [REPEAT]
        self.repeats = 1 if REPEAT in names else sweep.sizes.get(REPEAT, 1)
        self.axes = [_axis(sweep, name) for name in names]
        self.points = _points(sweep, names)
        self.feasible = [point for point in self.points if point.feasible]
        self.best = max(
            self.feasible, key=lambda p: (p.expected.value, p.holds.value), default=None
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
        for point in sorted(alike, key=lambda point: (-point.expected.value, -point.holds.value)):
            if not frontier or point.holds.value > frontier[-1].holds.value:
                frontier.append(point)
        return frontier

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


def _axis(sweep: xr.Dataset, name: str) -> Axis:
    values = sweep[name].values
    numeric = values.dtype.kind in "fiu" and np.isfinite(values).all()
    return Axis(
        name,
        name if name == REPEAT else str(sweep[name].attrs.get("long_name", name)),
        [label_text(value) for value in values],
        values.astype(float).tolist() if numeric else None,
        any(_changes(sweep, kind, name) for kind in CONSTRAINTS),
    )


def _changes(sweep: xr.Dataset, kind: str, axis: str) -> bool:
    # A site that a case lacks has no verdict, and is no change of level.
    name = f"{kind}_reliability"
    levels = sweep[f"{name}_target"].fillna(0.0).where(sweep[name].notnull())
    return bool((levels.fillna(0.0).max(axis) > levels.fillna(1.0).min(axis)).any())


def _points(sweep: xr.Dataset, names: Sequence[str]) -> list[Point]:
    shape = tuple(sweep.sizes[name] for name in names)

    def by_repeat(values: xr.DataArray) -> np.ndarray:
        return values.transpose(*names, ...).values.reshape(*shape, -1)

    parts = [
        f"{name}{end}"
        for name in ("expected_profit", "joint_reliability")
        for end in ("", "_low", "_high")
    ]
    figures = [by_repeat(sweep[name]) for name in ("planned_profit", *parts)]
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
