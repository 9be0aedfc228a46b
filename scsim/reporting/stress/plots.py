"""A stress test's charts. Each shows the worst outages, however many there are."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from scsim.reporting.plots import canvas
from scsim.reporting.plots.canvas import BLUE, GREY, HATCHED, INK, ROW, SERIES, mark
from scsim.reporting.stress.facts import ranking

MOST_ROWS, MOST_CURVES = 15, 4
_BACK: dict[str, Any] = {"marker": "|", "color": INK, "markersize": 15, "markeredgewidth": 2}
# Marks, since neither is a part of the bar: each may be the larger.
_WITH_HINDSIGHT: dict[str, tuple[str, dict[str, Any]]] = {
    "With hindsight, on means": ("least_profit_lost", {"marker": "D", "color": BLUE, "ms": 5}),
    "The same, with its remedy": (
        "remedy_profit_lost",
        {"marker": "o", "color": canvas.ORANGE, "fillstyle": "none", "mew": 1.5, "ms": 7},
    ),
}


def draw_exposure(tested: xr.Dataset, ax: Axes | None) -> Axes:
    table = ranking(tested)
    table = table[table["profit_lost"] > 0].head(MOST_ROWS)
    if table.empty:
        return canvas.only_saying(ax, "No outage loses any profit.")
    rows, lost = np.arange(len(table)), table["profit_lost"].to_numpy()
    ax = canvas.prepared(ax, 0.75 + ROW * len(rows), grid="x")
    ax.barh(rows, lost, 0.68, color=canvas.PALE_BLUE)
    entries: dict[str, Any] = {"Under this policy": Patch(color=canvas.PALE_BLUE)}
    for label, (name, style) in _WITH_HINDSIGHT.items():
        if table[name].notna().any():
            (entries[label],) = ax.plot(table[name], rows, linestyle="", clip_on=False, **style)
    margin = np.nan_to_num(table["profit_lost_high"].to_numpy() - lost)
    ax.errorbar(lost, rows, xerr=margin, fmt="none", ecolor=INK, elinewidth=1, capsize=2.5)
    ax.set_xlim(left=0)
    canvas.name_rows(ax, table["outage"].tolist())
    canvas.amounts_on(ax, ax.xaxis)
    canvas.name_axes(ax, "Profit lost")
    canvas.legend(ax, entries | {"95% interval": mark(color=INK, linestyle="-", linewidth=1)})
    return ax


def draw_survival(tested: xr.Dataset, ax: Axes | None) -> Axes:
    """Those that run out first come first, each group in the order of profit lost."""
    table = ranking(tested).sort_values("runs_out", ascending=False, kind="stable").head(MOST_ROWS)
    left = tested.sizes["period"] - tested["period"].values.tolist().index(tested["start"].item())
    rows, endless = np.arange(len(table)), np.isinf(table["time_to_survive"].to_numpy())
    lasts, back = (
        np.minimum(table[name].to_numpy(), left) for name in ("time_to_survive", "length")
    )
    ax = canvas.prepared(ax, 0.75 + ROW * len(rows), grid="x")
    ax.barh(rows, lasts, 0.6, color=np.where(endless, canvas.PALE_BLUE, BLUE))
    ax.barh(rows, np.maximum(back - lasts, 0), 0.6, left=lasts, linewidth=0, **HATCHED)
    ax.plot(back, rows, linestyle="", clip_on=False, zorder=3, **_BACK)
    ax.set_xlim(0, left)
    canvas.name_rows(ax, table["outage"].tolist())
    canvas.amounts_on(ax, ax.xaxis, whole=True)
    canvas.name_axes(ax, "Periods from the start")
    entries = [
        ("Time to survive", Patch(color=BLUE), (~endless & (lasts > 0)).any()),
        ("Survives to the end", Patch(color=canvas.PALE_BLUE), endless.any()),
        ("Not covered", Patch(**HATCHED), (back > lasts).any()),
        ("The site is back", mark(**_BACK), True),
    ]
    canvas.legend(ax, [(label, handle) for label, handle, there in entries if there])
    return ax


def draw_recovery(
    tested: xr.Dataset, ax: Axes | None, outages: Sequence[str] | None = None
) -> Axes:
    """By default, of the outages that lose most profit and make the fill dip."""
    usual, curves = tested["usual_fill_by_period"].values, tested["fill_by_period"]
    if outages is None:
        table = ranking(tested)
        outages = table["outage"][table["time_to_recover"] != 0].head(MOST_CURVES).tolist()
    ax, places = canvas.prepared(ax, 2.9, grid="y"), np.arange(len(usual))
    (line,) = ax.plot(
        places, usual, color=GREY, linestyle="--", marker="." * (len(usual) < 2), zorder=3
    )
    entries = [("No outage", line)]
    for number, name in enumerate(outages):
        style: dict[str, Any] = SERIES[number % len(SERIES)] | {
            "markersize": 4,
            "markevery": -(-len(usual) // 30),
        }
        (line,) = ax.plot(places, curves.sel(outage=name), linewidth=1.4, clip_on=False, **style)
        entries.append((name, line))
    ax.set_ylim(max(0.0, ax.get_ylim()[0]), 1.01)
    canvas.shares_on(ax, ax.yaxis)
    canvas.name_periods(ax, tested["period"].values.tolist())
    canvas.name_axes(ax, "Period", "Sold at once")
    canvas.legend(ax, entries)
    return ax
