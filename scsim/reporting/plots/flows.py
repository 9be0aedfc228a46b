"""The network, with bands as wide as the flows."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch, PathPatch, Rectangle
from matplotlib.path import Path

from scsim.arrays import Floats
from scsim.reporting.plots import canvas
from scsim.reporting.plots.canvas import BLUE, GREY, HATCHED, INK, ORANGE
from scsim.reporting.plots.lettering import SIZE, as_typed, fitted, on_two_lines, width_of
from scsim.reporting.plots.tiers import EMERGENCY, EXPANDED, SiteFlows, TierColumn, columns_of
from scsim.reporting.text.wording import amount

_LABEL, _LINE, _BANDS = 0.22, 0.14, 2.0  # inches
_BAR = 0.018  # a share of the width
_NARROWEST_COLUMN = 0.85  # inches
_BAND_SHAPE = (
    Path.MOVETO,
    *[Path.CURVE4] * 3,
    Path.LINETO,
    *[Path.CURVE4] * 3,
    Path.CLOSEPOLY,
)
_STYLES: dict[str, dict[str, Any]] = {
    "": {"facecolor": BLUE, "edgecolor": BLUE, "linewidth": 0.6},
    EMERGENCY: HATCHED | {"linewidth": 0.8},
    EXPANDED: {"facecolor": "white", "edgecolor": INK, "hatch": "xxxxx", "linewidth": 0.8},
}


def draw_network(flows: SiteFlows, ax: Axes | None) -> Axes:
    if not len(flows.lanes):
        return canvas.only_saying(ax, "The plan buys, makes and ships nothing.")
    ax = canvas.prepared(ax, 3.0)
    width = canvas.size_of(ax)[0]
    columns, between = columns_of(flows, max(3, min(7, int(width / _NARROWEST_COLUMN))))
    labels, (before, after) = _labels(columns, width, flows.measure != "share")
    label_height = _LABEL + _LINE * any("\n" in label for own in labels for label in own)
    height = _BANDS + label_height * max(map(len, labels))
    canvas.heighten(ax, height - 2.6)
    # Titles that would touch take turns on two lines.
    crowded = any(width_of(column.title) > 0.6 * width / len(columns) + 0.2 for column in columns)
    ax.set(xlim=(-before, 1 + after), ylim=(height, -0.3 - _LABEL * crowded))
    ax.set_axis_off()
    scale = _BANDS / max(column.sizes.sum() for column in columns)
    tops = [_tops(column.sizes * scale, height, label_height) for column in columns]
    lefts = np.linspace(0, 1 - _BAR, len(columns))
    top, left = np.concatenate(tops), np.repeat(lefts, [len(own) for own in tops])
    marks = [mark for column in columns for mark in column.marks]
    widths = scale * between * (left[:, None] < left)
    starts = top[:, None] + widths.cumsum(axis=1) - widths
    ends = top + widths.cumsum(axis=0) - widths
    for at in zip(*np.nonzero(widths), strict=True):
        colour = ORANGE if marks[at[0]] == EMERGENCY else BLUE
        band = _band(left[at[0]] + _BAR, left[at[1]], starts[at], ends[at], widths[at])
        ax.add_artist(PathPatch(band, facecolor=colour, alpha=0.2, linewidth=0))
    for n, column in enumerate(columns):
        heights = column.sizes * scale
        for start, size, mark in zip(tops[n], heights, column.marks, strict=True):
            ax.add_artist(Rectangle((lefts[n], start), _BAR, size, clip_on=False, **_STYLES[mark]))
        # Labels stand beside an outer column if there is a margin, and else above each bar.
        side = 1 + (n == len(columns) - 1) - (n == 0)
        x = n / max(len(columns) - 1, 1)
        beside = before > 0 and side != 1
        place = {"ha": ("left", "center", "right")[2 - side if beside else side], "size": SIZE}
        x += 0.012 * (side - 1) * beside
        title = -0.12 - _LABEL * (crowded and n % 2)
        ax.text(x, title, column.title, place, color=GREY, weight="bold", in_layout=False)
        baselines = tops[n] + heights / 2 + 0.045 if beside else tops[n] - 0.045
        for label, y in zip(labels[n], baselines, strict=True):
            as_typed(ax.text(x, y, label, place, color=INK, in_layout=False))
    entries = {mark: Patch(**style) for mark, style in _STYLES.items() if mark and mark in marks}
    if entries:
        canvas.legend(ax, entries)
    return ax


def _tops(heights: Floats, room: float, label: float) -> Floats:
    """Each bar has its label above it, and a column with few bars is spread out."""
    gap = min((room - heights.sum()) / len(heights), 3 * _LABEL)
    ends = np.cumsum(heights + gap)
    return np.asarray(ends - heights + (room - ends[-1] - gap + label) / 2)


def _band(left: float, right: float, start: float, end: float, width: float) -> Path:
    middle = (left + right) / 2
    upper = [(left, start), (middle, start), (middle, end), (right, end)]
    lower = [(x, y + width) for x, y in reversed(upper)]
    return Path([*upper, *lower, upper[0]], _BAND_SHAPE)


def _labels(
    columns: list[TierColumn], width: float, with_sizes: bool
) -> tuple[list[list[str]], tuple[float, float]]:
    """Each column's names, and the margins that they need, as shares of the rest. A
    narrow chart has none."""

    def texts(column: TierColumn, room: float, sized: bool) -> list[str]:
        ends = [f" ({amount(size)})" * sized for size in column.sizes]
        return list(map(fitted, column.names, [room] * len(ends), ends))

    gaps = max(len(columns) - 1, 1)
    if width < 6 or gaps > 4:
        # An outer label starts at its bar, and an inner one reaches to both sides of its own.
        room = (width - 0.1) / gaps * 2 / 3 - 0.04
        return [[on_two_lines(name, room) for name in c.names] for c in columns], (0.0, 0.0)
    outer = [texts(columns[n], width * (0.3 if gaps < 3 else 0.25), with_sizes) for n in (0, -1)]
    before, after = (max(0.9, *map(width_of, labels)) + 0.12 for labels in outer)
    between = width - 0.1 - before - after
    room = min(0.3 * width, between / gaps - 0.1)
    inner = [texts(column, room, with_sizes and room > 1.6) for column in columns[1:-1]]
    return [outer[0], *inner, outer[1]], (before / between, after / between)
