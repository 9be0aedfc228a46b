"""A sweep: profit against an axis, and against reliability."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from scsim.arrays import Floats
from scsim.reporting.curves import Curves, Point, SweptAxis
from scsim.reporting.plots import canvas
from scsim.reporting.plots.canvas import GREY, INK, ORANGE, SERIES, mark
from scsim.reporting.plots.lettering import SIZE, as_typed, fitted, width_of
from scsim.reporting.text.wording import counted
from scsim.validation.statistics import Estimate

NO_PLAN = "No case has a feasible plan."
MOST_FAINT_POINTS = 400
_FAINT = "#B4BDC7"
_PLANNED: dict[str, Any] = {"markerfacecolor": "white", "markersize": 4.5, "linewidth": 0.9}

Curve = Sequence[Point]


def draw_sweep_profit(curves: Curves, along: int, ax: Axes | None) -> Axes:
    if curves.best is None:
        return canvas.only_saying(ax, NO_PLAN)
    ax, axis = canvas.prepared(ax, 3.0, grid="y"), curves.axes[along]
    named, faint = _chosen(curves, along)
    places = np.array(axis.numbers or range(len(axis.labels)), float)
    joined = axis.numbers is not None and axis.name != "repeat"

    def x_of(curve: Curve) -> Floats:
        return places[[point.at[along] for point in curve]]

    entries = _draw_faint(ax, [(x_of(curve), curve) for curve in faint], "combination")
    for n, (curve, style) in enumerate(zip(named, SERIES, strict=False)):
        x = x_of(curve) + (0 if joined else 0.08 * (n - (len(named) - 1) / 2))
        value, errors = _spread([point.expected for point in curve])
        planned = [point.planned for point in curve]
        ax.plot(x, planned, linestyle="--" if joined else "", **style, **_PLANNED)
        ax.errorbar(x, value, errors, linestyle="-" if joined else "", capsize=3, ms=5, **style)
        entries.insert(
            n, (curves.label(curve[0], curves.besides([along])) or "Expected", mark(**style))
        )
    if len(curves.axes) > 1 and curves.on_paper:
        entries.append(("Expected", mark(color=GREY, marker="o", linestyle="-" * joined)))
    colour = GREY if len(curves.axes) > 1 else SERIES[0]["color"]
    planned_mark = mark(color=colour, marker="o", linestyle="--" * joined, **_PLANNED)
    entries += [("Planned", planned_mark)] * curves.on_paper
    planned_at = {point.at[along] for point in curves.feasible}
    if empty := [place for n, place in enumerate(places) if n not in planned_at]:
        cross: dict[str, Any] = {"marker": "x", "color": ORANGE, "linestyle": ""}
        ax.plot(empty, [0.04] * len(empty), transform=ax.get_xaxis_transform(), **cross)
        entries.append(("Infeasible or failed", mark(**cross)))
    margin = 0.05 * (np.ptp(places) or 1) if joined else 0.5
    ax.set_xlim(places.min() - margin, places.max() + margin)
    _name_places(ax, axis, places)
    canvas.amounts_on(ax, ax.yaxis)
    canvas.name_axes(ax, axis.key, "Profit" if curves.on_paper else "Expected profit")
    canvas.legend(ax, entries)
    return ax


def draw_trade_off(curves: Curves, ax: Axes | None) -> Axes:
    if curves.best is None:
        return canvas.only_saying(ax, NO_PLAN)
    ax = canvas.prepared(ax, 3.3, grid="xy")
    named_by = naming_axes(curves)
    others, first = curves.besides(named_by), curves.axes[named_by[0]]
    line = "-" if first.numbers and first.name != "repeat" else ""
    named, faint = _chosen(curves, named_by[0])
    labels = [curves.label(curve[0], others) or f"Cases, by {first.key}" for curve in named]
    entries: list[tuple[str, Artist]] = []
    if faint or len(named_by) > 1:
        if curves.level_axes:
            world = curves.label(curves.best, others)
            named, labels, line = (
                [curves.frontier()],
                [f"Best trade-offs{', ' * bool(world)}{world}"],
                "-",
            )
        shown = {point.at for point in named[0]}
        rest = [point for point in curves.feasible if point.at not in shown]
        entries = _draw_faint(ax, [(np.array([p.reliability.value]), [p]) for p in rest], "case")
    for n, (curve, label, style) in enumerate(zip(named, labels, SERIES, strict=False)):
        x, x_errors = _spread([point.reliability for point in curve])
        y, y_errors = _spread([point.expected for point in curve])
        ax.errorbar(x, y, y_errors, x_errors, linestyle=line, elinewidth=1, ms=5, **style)
        entries.insert(n, (label, mark(linestyle=line, **style)))
    ax.margins(0.08, 0.14)
    canvas.shares_on(ax, ax.xaxis)
    canvas.amounts_on(ax, ax.yaxis)
    measure = curves.measure if curves.by_fill else "How often the whole plan holds"
    canvas.name_axes(ax, measure, "Expected profit")
    _name_points(ax, [(curves.values(p, named_by), p) for c in named for p in c if p.feasible])
    canvas.legend(ax, entries)
    return ax


def naming_axes(curves: Curves) -> list[int]:
    """The axes whose values label the points of the trade-off."""
    lengths = [len(axis.labels) for axis in curves.axes]
    return curves.level_axes or [lengths.index(max(lengths))]


def _chosen(curves: Curves, along: int) -> tuple[list[Curve], list[Curve]]:
    """The curves to name, and those to draw faintly. Of many, only the best case's is named."""
    drawn: list[Curve] = [c for c in curves.along(along) if any(p.feasible for p in c)]
    if len(drawn) <= len(SERIES):
        return drawn, []
    best = next(curve for curve in drawn if any(point is curves.best for point in curve))
    rest = [curve for curve in drawn if curve is not best]
    return [best], rest


def _draw_faint(
    ax: Axes, curves: Sequence[tuple[Floats, Curve]], noun: str
) -> list[tuple[str, Artist]]:
    if not curves:
        return []
    kept = curves[:: -(-len(curves) * len(curves[0][1]) // MOST_FAINT_POINTS)]
    lines = [np.column_stack([x, [point.expected.value for point in curve]]) for x, curve in kept]
    intervals = [
        np.array([(x, point.expected.low), (x, point.expected.high)])
        for places, curve in kept
        for x, point in zip(places, curve, strict=True)
        if point.feasible
    ]
    ax.add_collection(LineCollection([*lines, *intervals], colors=_FAINT, linewidths=0.7, zorder=1))
    ax.plot(*np.concatenate(lines).T, ".", color=_FAINT, markersize=4, zorder=1)
    some = "" if len(kept) == len(curves) else f"{len(kept):,} of "
    label = f"{some}{counted(len(curves), f'other {noun}')}"
    return [(label, mark(color=_FAINT, marker=".", linestyle="-" * (len(lines[0]) > 1)))]


def _spread(estimates: Sequence[Estimate]) -> tuple[Floats, Floats]:
    """Values, and how far their intervals reach below and above."""
    value, low, high = np.array(estimates).T
    return value, np.abs([value - low, high - value])


def _name_places(ax: Axes, axis: SweptAxis, places: Floats) -> None:
    """A tick at each value, as far as their labels have room."""
    width = canvas.size_of(ax)[0] - 0.8
    labels = [fitted(label, min(1.8, width / 2)) for label in axis.labels]
    longest = max(map(width_of, labels)) + 0.08
    slanted = axis.numbers is None and longest * len(labels) > width
    apart = (0.25 if slanted else longest) * np.ptp(ax.get_xlim()) / width
    kept: list[int] = []
    for n in np.argsort(places):
        if not kept or places[n] - places[kept[-1]] >= apart:
            kept.append(n)
    ax.set_xticks(places[kept], [labels[n] for n in kept])
    if slanted:
        for label in ax.get_xticklabels():
            label.set(rotation=40, ha="right", rotation_mode="anchor")
        canvas.heighten(ax, 0.64 * longest)
    as_typed(*ax.get_xticklabels())


def _name_points(ax: Axes, points: Sequence[tuple[str, Point]]) -> None:
    """Above each point or else below it, unless that would cover a point or another name."""
    width, height = canvas.size_of(ax)
    ax.autoscale_view()
    spots = [(point.reliability.value, point.expected.value) for _, point in points]
    inches = ax.transLimits.transform(spots) * (width - 0.8, height - 0.6)
    taken = [(x - 0.03, x + 0.03, y - 0.07) for x, y in inches]  # left, right and baseline
    for (name, _), spot, (x, y) in zip(points, spots, inches, strict=True):
        label = fitted(name, width / 3)
        size = width_of(label)
        side = 1 if x + size < width - 0.9 else -1
        left, right = sorted((x + side * 0.05, x + side * (size + 0.05)))
        for rise in (0.08, -0.22):
            if all(right < a or left > b or abs(y + rise - base) > 0.14 for a, b, base in taken):
                taken.append((left, right, y + rise))
                place: dict[str, Any] = {"ha": "left" if side > 0 else "right", "in_layout": False}
                place |= {"xytext": (4 * side, 72 * rise), "textcoords": "offset points"}
                as_typed(ax.annotate(label, spot, size=SIZE, color=INK, **place))
                break
