"""The network, with bands as wide as the flows."""

from typing import NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.patches import Patch, PathPatch, Rectangle
from matplotlib.path import Path

from scsim.arrays import Flags, Floats
from scsim.results.plots import canvas
from scsim.results.plots.canvas import BLUE, GREY, INK, ORANGE
from scsim.results.plots.lettering import SIZE, as_typed, fitted
from scsim.results.wording import amount

MOST_SITES = 12  # in a column, before the smallest are drawn as one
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
        _column(result["supplier"], supply.sum(axis=1), result["emergency"].values, "emergency"),
        _column(result["plant"], supply.sum(axis=0), result["expanded"].values, "expanded"),
        _column(result["retailer"], delivery.sum(axis=0), plain, ""),
    ]
    height = _BANDS + _LABEL * max(len(column.names) for column in columns)
    ax = canvas.prepared(ax, height + 0.4)
    ax.set(xlim=(0, 1), ylim=(height, -0.3))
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
        _draw_column(ax, n, column, lefts[n], tops[n], scale)
    special = {"Emergency supplier": 0, "Expanded plant": 1}
    entries = {
        label: Patch(**_style(n, True)) for label, n in special.items() if columns[n].special.any()
    }
    if entries:
        canvas.legend(ax, entries)
    return ax


def _column(sites: xr.DataArray, units: Floats, special: Flags, adjective: str) -> _Column:
    """Sites in use, the largest first. Ordinary and special ones are never drawn as one."""
    used = [n for n in np.argsort(-units, kind="stable") if units[n] > 0]
    groups = [[n for n in used if special[n] == wanted] for wanted in (False, True)]
    nodes: list[tuple[str, list[int]]] = []
    for group, other, word in zip(groups, groups[::-1], ("other", adjective), strict=True):
        room = MOST_SITES - min(len(other), MOST_SITES // 2)
        named = group if len(group) <= room else group[: room - 1]
        nodes += [(str(sites.values[n]), [n]) for n in named]
        if rest := group[len(named) :]:
            nodes.append((f"{len(rest):,} more" + f" {word}" * (word != "other"), rest))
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


def _style(column: int, special: bool) -> dict[str, object]:
    if not special:
        return {"facecolor": BLUE, "edgecolor": BLUE, "linewidth": 0.6}
    if column == 0:
        return {"facecolor": "#FBE3CC", "edgecolor": ORANGE, "hatch": "/////", "linewidth": 0.8}
    return {"facecolor": "white", "edgecolor": INK, "hatch": "xxxxx", "linewidth": 0.8}


def _draw_column(
    ax: Axes, n: int, column: _Column, left: float, tops: Floats, scale: float
) -> None:
    width = canvas.size_of(ax)[0]
    place = {"ha": ("left", "center", "right")[n], "size": SIZE}
    ax.text(n / 2, -0.12, ("Suppliers", "Plants", "Retailers")[n], place, color=GREY, weight="bold")
    for name, units, special, top in zip(*column[:1], *column[2:], tops, strict=True):
        bar = Rectangle((left, top), _BAR, units * scale, clip_on=False, **_style(n, special))
        ax.add_artist(bar)
        label = fitted(name, width / 3 - 0.06, f"  {amount(units)}" if width > 5 else "")
        as_typed(ax.text(n / 2, top - 0.045, label, place, color=INK, in_layout=False))
