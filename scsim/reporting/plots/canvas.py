"""What the charts share. No two things differ by colour alone, and none is red or green."""

import math
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, MaxNLocator

from scsim.reporting.plots.lettering import SIZE, as_typed, fitted, width_of

INK, GREY, FAINT = "#1C2733", "#66727F", "#DDE2E8"
BLUE, PALE_BLUE, ORANGE = "#1F5FA8", "#A9C6E8", "#C9620A"
SERIES: Sequence[dict[str, Any]] = [
    {"color": colour, "marker": marker}
    for colour, marker in zip(
        (BLUE, ORANGE, INK, "#56A9DE", "#A8569B", "#B39B1E"), "os^DvP", strict=True
    )
]
HATCHED: dict[str, Any] = {"facecolor": "#FBE3CC", "edgecolor": ORANGE, "hatch": "/////"}
WIDE, NARROW = 8.2, 3.5  # inches: a page, and a phone
ROW = 0.23


class ChartFigure(Figure):
    """A figure for one chart, which may set its height and put its legend above it."""

    def __init__(self, width: float = WIDE, **options: Any) -> None:
        options |= {"figsize": (width, 3.0), "layout": "constrained"}
        super().__init__(**options)


def prepared(ax: Axes | None, height: float, grid: str = "") -> Axes:
    """`ax`, or new axes, in the house style. `grid` names the axes that get lines."""
    if ax is None:
        from matplotlib import pyplot  # only here, since it picks a backend

        ax = pyplot.figure(FigureClass=ChartFigure).add_subplot()
    if isinstance(ax.figure, ChartFigure):
        ax.figure.set_figheight(height)
    ax.spines[["top", "right", "left"]].set_visible(False)
    ax.spines["bottom"].set_color(GREY)
    ax.tick_params(labelsize=SIZE, labelcolor=INK, color=GREY, left=False)
    ax.set_axisbelow(True)
    ax.grid(False)
    for name in grid:
        getattr(ax, f"{name}axis").grid(True, color=FAINT, linewidth=0.7)
    return ax


def heighten(ax: Axes, inches: float) -> None:
    """Make room for labels, unless the figure is the user's."""
    if isinstance(ax.figure, ChartFigure):
        ax.figure.set_figheight(ax.figure.get_figheight() + inches)


def size_of(ax: Axes) -> tuple[float, float]:
    """The inches that a chart has, with its labels."""
    box = ax.figure.bbox if isinstance(ax.figure, ChartFigure) else ax.bbox
    return float(box.width / ax.figure.dpi), float(box.height / ax.figure.dpi)


def only_saying(ax: Axes | None, words: str) -> Axes:
    """In place of a chart that has nothing to show."""
    ax = prepared(ax, 0.8)
    ax.set_axis_off()
    lines = textwrap.fill(words, max(20, int(12 * size_of(ax)[0])))
    ax.text(0, 0.5, lines, size=SIZE, color=GREY, va="center", transform=ax.transAxes)
    return ax


def name_axes(ax: Axes, x: str = "", y: str = "") -> None:
    width, height = size_of(ax)
    as_typed(
        ax.set_xlabel(fitted(x, 0.8 * width), size=SIZE, color=GREY),
        ax.set_ylabel(fitted(y, max(height, 2.5)), size=SIZE, color=GREY),
    )


def name_rows(ax: Axes, names: Sequence[str], after: Sequence[str] | None = None) -> None:
    """Row 0 is at the top."""
    room = min(0.48 * size_of(ax)[0], 3.0)
    ends = after or [""] * len(names)
    labels = [fitted(name, room, end) for name, end in zip(names, ends, strict=True)]
    ax.set_yticks(range(len(labels)), labels)
    as_typed(*ax.get_yticklabels())
    ax.set_ylim(len(labels) - 0.4, -0.6)


def name_periods(ax: Axes, periods: Sequence[object]) -> None:
    width = size_of(ax)[0] - 0.8
    labels = [fitted(str(period), 0.9) for period in periods]
    step = math.ceil((max(map(width_of, labels)) + 0.2) * len(labels) / max(width, 0.5))
    ax.set_xticks(range(0, len(labels), step), labels[::step])
    as_typed(*ax.get_xticklabels())


def legend(ax: Axes, entries: Mapping[str, Artist] | Sequence[tuple[str, Artist]]) -> None:
    pairs = list(entries.items() if isinstance(entries, Mapping) else entries)
    width = size_of(ax)[0]
    labels = [fitted(label, width - 0.7) for label, _ in pairs]
    handles, blanks = [handle for _, handle in pairs], [" "] * len(pairs)
    style: dict[str, Any] = {"fontsize": SIZE, "labelcolor": INK, "columnspacing": 1.2}
    if isinstance(ax.figure, ChartFigure):
        widths = [width_of(label) + 0.52 for label in labels]
        columns = len(labels) if sum(widths) < width else max(1, int(width / max(widths)))
        box = ax.figure.legend(
            handles, blanks, loc="outside upper left", ncols=columns, frameon=False, **style
        )
        heighten(ax, 0.19 * math.ceil(len(labels) / columns) + 0.15)
    else:
        box = ax.legend(handles, blanks, edgecolor=FAINT, **style)
    # Set afterwards, since a legend drops a label that starts with an underscore.
    for text, label in zip(box.get_texts(), labels, strict=True):
        text.set_text(label)
    as_typed(*box.get_texts())


def mark(**style: Any) -> Line2D:
    """For a legend."""
    style.setdefault("linestyle", "")
    return Line2D([], [], **style)


def amounts_on(ax: Axes, axis: Axis, whole: bool = False) -> None:
    def short(value: float, _: int) -> str:
        largest = max(map(abs, axis.get_view_interval()))
        units = ((1e9, "bn"), (1e6, "M"), (1e4, "k"))
        least, sign = next((unit for unit in units if largest >= unit[0]), (1, ""))
        scaled = value / (1e3 if sign == "k" else least) * (abs(value) > 1e-12 * largest)
        return f"{scaled:,.9g}{sign}".replace("-", "−") if scaled else "0"

    axis.set_major_locator(_locator(ax, axis, whole))
    axis.set_major_formatter(FuncFormatter(short))


def shares_on(ax: Axes, axis: Axis) -> None:
    def percent(value: float, _: int) -> str:
        return f"{round(100 * value, 6) + 0.0:g}%" if -1e-9 <= value <= 1 + 1e-9 else ""

    axis.set_major_locator(_locator(ax, axis, whole=False))
    axis.set_major_formatter(FuncFormatter(percent))


def _locator(ax: Axes, axis: Axis, whole: bool) -> MaxNLocator:
    most = 7 if axis is ax.yaxis else min(9, max(4, int(size_of(ax)[0] * 1.2)))
    return MaxNLocator(most, steps=[1, 2, 5, 10], integer=whole)
