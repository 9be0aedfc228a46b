"""The network, with bands as wide as the flows."""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.patches import Patch, PathPatch, Rectangle
from matplotlib.path import Path

from scsim.arrays import Flags, Floats
from scsim.reporting.plots import canvas
from scsim.reporting.plots.canvas import BLUE, GREY, HATCHED, INK, ORANGE
from scsim.reporting.plots.lettering import SIZE, as_typed, fitted, width_of
from scsim.reporting.text.wording import amount

MOST_SITES = 16  # in a column, before the smallest are drawn as one
_LABEL, _BANDS, _BAR = 0.22, 2.0, 0.018  # inches, inches, and a share of the width
_BAND_SHAPE = (
    Path.MOVETO,
    *[Path.CURVE4] * 3,
    Path.LINETO,
    *[Path.CURVE4] * 3,
    Path.CLOSEPOLY,
)


class _Column(NamedTuple):
    names: list[str]
    members: Floats  # (node, site): 1 where the node stands for the site
    units: Floats
    special: Flags  # emergency suppliers, or expanded plants


def draw_network(result: xr.Dataset, ax: Axes | None) -> Axes:
    supply, delivery = (result[name].values.sum(axis=2) for name in ("supply", "delivery"))
    if not supply.sum() > 0:
        return canvas.only_saying(ax, "The plan buys, makes and ships nothing.")
    plain = np.zeros(delivery.shape[1], bool)
    columns = [
        _column(result["supplier"], supply.sum(axis=1), result["emergency"].values),
        _column(result["plant"], supply.sum(axis=0), result["expanded"].values),
        _column(result["retailer"], delivery.sum(axis=0), plain),
    ]
    height = _BANDS + _LABEL * max(len(column.names) for column in columns)
    ax = canvas.prepared(ax, height + 0.4)
    labels, (before, after) = _labels(columns, canvas.size_of(ax)[0])
    ax.set(xlim=(-before, 1 + after), ylim=(height, -0.3))
    ax.set_axis_off()
    scale = _BANDS / supply.sum()
    tops = [_tops(column.units * scale, height) for column in columns]
    lefts = (0.0, (1 - _BAR) / 2, 1 - _BAR)
    for n, flows in enumerate((supply, delivery)):
        widths = scale * columns[n].members @ flows @ columns[n + 1].members.T
        starts = tops[n][:, None] + widths.cumsum(axis=1) - widths
        ends = tops[n + 1] + widths.cumsum(axis=0) - widths
        for at in zip(*np.nonzero(widths), strict=True):
            colour = ORANGE if n == 0 and columns[0].special[at[0]] else BLUE
            band = _band(lefts[n] + _BAR, lefts[n + 1], starts[at], ends[at], widths[at])
            ax.add_artist(PathPatch(band, facecolor=colour, alpha=0.2, linewidth=0))
    for n, column in enumerate(columns):
        heights = column.units * scale
        for top, size, special in zip(tops[n], heights, column.special, strict=True):
            ax.add_artist(
                Rectangle((lefts[n], top), _BAR, size, clip_on=False, **_style(n, special))
            )
        _draw_labels(ax, n, labels[n], tops[n], heights, beside=before > 0 and n != 1)
    kinds = {"Emergency supplier": 0, "Expanded plant": 1}
    entries = {
        label: Patch(**_style(n, True)) for label, n in kinds.items() if columns[n].special.any()
    }
    if entries:
        canvas.legend(ax, entries)
    return ax


def _column(sites: xr.DataArray, units: Floats, special: Flags) -> _Column:
    """Sites in use, the largest first. Ordinary and special ones are never drawn as one."""
    used = [n for n in np.argsort(-units, kind="stable") if units[n] > 0]
    groups = [[n for n in used if special[n] == wanted] for wanted in (False, True)]
    nodes: list[tuple[str, list[int]]] = []
    for group, other in zip(groups, groups[::-1], strict=True):
        room = MOST_SITES - min(len(other), MOST_SITES // 2)
        named = group if len(group) <= room else group[: room - 1]
        nodes += [(str(sites.values[n]), [n]) for n in named]
        if rest := group[len(named) :]:
            nodes.append((f"{len(rest):,} more", rest))
    members = np.zeros((len(nodes), len(units)))
    for node, (_, own) in enumerate(nodes):
        members[node, own] = 1
    flags = np.array([special[own[0]] for _, own in nodes])
    return _Column([name for name, _ in nodes], members, members @ units, flags)


def _tops(heights: Floats, room: float) -> Floats:
    """Each bar has its label above it, and a column with few bars is spread out."""
    gap = min((room - heights.sum()) / len(heights), 3 * _LABEL)
    ends = np.cumsum(heights + gap)
    return np.asarray(ends - heights + (room - ends[-1] - gap + _LABEL) / 2)


def _band(left: float, right: float, start: float, end: float, width: float) -> Path:
    middle = (left + right) / 2
    upper = [(left, start), (middle, start), (middle, end), (right, end)]
    lower = [(x, y + width) for x, y in reversed(upper)]
    return Path([*upper, *lower, upper[0]], _BAND_SHAPE)


def _style(column: int, special: bool) -> dict[str, Any]:
    if not special:
        return {"facecolor": BLUE, "edgecolor": BLUE, "linewidth": 0.6}
    if column == 0:
        return HATCHED | {"linewidth": 0.8}
    return {"facecolor": "white", "edgecolor": INK, "hatch": "xxxxx", "linewidth": 0.8}


def _labels(columns: list[_Column], width: float) -> tuple[list[list[str]], tuple[float, float]]:
    """Also the margins that they need, as shares of the rest. A narrow chart has none."""
    if width < 6:
        return [[fitted(name, width / 3 - 0.06) for name in c.names] for c in columns], (0.0, 0.0)
    labels = [
        [
            fitted(name, 0.3 * width, f" ({amount(units)})")
            for name, units in zip(column.names, column.units, strict=True)
        ]
        for column in columns
    ]
    before, after = (max(0.7, *map(width_of, labels[n])) + 0.1 for n in (0, 2))
    between = width - 0.1 - before - after
    return labels, (before / between, after / between)


def _draw_labels(
    ax: Axes, n: int, labels: list[str], tops: Floats, heights: Floats, beside: bool
) -> None:
    """Beside the bars, on the outer side, or else above them."""
    x = n / 2 + 0.012 * (n - 1) * beside
    place = {"ha": ("left", "center", "right")[2 - n if beside else n], "size": SIZE}
    ax.text(x, -0.12, ("Suppliers", "Plants", "Retailers")[n], place, color=GREY, weight="bold")
    for label, y in zip(
        labels, tops + heights / 2 + 0.045 if beside else tops - 0.045, strict=True
    ):
        as_typed(ax.text(x, y, label, place, color=INK, in_layout=False))
