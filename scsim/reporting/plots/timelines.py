"""Stock and orders over the periods, as a strip for each row.

Products differ in their units, so each strip has a scale of its own. Its artists hold true figures.
"""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.transforms import Affine2D, Transform

from scsim.arrays import Floats
from scsim.reporting.places import Places
from scsim.reporting.plots import canvas
from scsim.reporting.plots.canvas import BLUE, FAINT, GREY, HATCHED, INK, PALE_BLUE, mark
from scsim.reporting.plots.lettering import SIZE, as_typed, fitted, width_of
from scsim.reporting.plots.money import shows_planned
from scsim.reporting.text.amounts import rounded
from scsim.reporting.text.wording import place_text

MOST_STRIPS = 12
_STRIP, _FILLED = 0.62, 0.64  # inches, and the share of them below the name


def draw_stock(places: Places, points: pd.DataFrame, ax: Axes | None) -> Axes:
    """`points` are rows of `places.points`. One alone gets an ordinary axis."""
    if not len(points := points.head(MOST_STRIPS)):
        return canvas.only_saying(ax, "No stock is held.")
    result, x = places.result, np.arange(len(places.periods))
    mean, low, high, planned = (
        result[name].values[points.index]
        for name in ("mean_stock", "stock_low", "stock_high", "planned_stock")
    )
    on_paper = shows_planned(result)
    peaks = np.max([mean, high, planned * on_paper], axis=(0, 2))
    ax, scales = _strips(places, points["label"].tolist(), peaks, "Stock", ax)
    dot = "o" if len(x) == 1 else ""
    for n, scale in enumerate(scales):
        ax.fill_between(
            x, low[n], high[n], color=PALE_BLUE, linewidth=6 * bool(dot), transform=scale
        )
        ax.plot(x, mean[n], color=BLUE, linewidth=1.5, marker=dot, transform=scale)
        if on_paper:
            ax.plot(x, planned[n], color=INK, linewidth=0.9, linestyle="--", transform=scale)
    entries: dict[str, Artist] = {
        "Mean": mark(color=BLUE, linestyle="-"),
        "8 scenarios in 10": Patch(color=PALE_BLUE),
    }
    if on_paper:
        entries["Planned"] = mark(color=INK, linestyle="--", linewidth=0.9)
    canvas.legend(ax, entries)
    return ax


def draw_orders(places: Places, purchases: pd.DataFrame, ax: Axes | None) -> Axes:
    """`purchases` are rows of `places.activities`. A supplier's lanes for a product are one."""
    if not len(purchases):
        return canvas.only_saying(ax, "Nothing is bought.")
    groups = purchases.groupby(["emergency", "place", "product"], sort=False)
    dearest = groups["cost"].sum().sort_values(ascending=False, kind="stable").index.tolist()
    # Emergency orders are small, and yet they are what a buyer looks for.
    spare = [key for key in dearest if key[0]][: MOST_STRIPS // 3]
    shown = sorted(
        [*spare, *(key for key in dearest if key not in spare)][:MOST_STRIPS],
        key=lambda key: (key[0], dearest.index(key)),
    )
    quantity = places.result["quantity"].values
    ordered = np.array([quantity[groups.groups[key]].sum(axis=0) for key in shown])
    names = [place_text(name, what if places.names_products else None) for _, name, what in shown]
    ax, scales = _strips(places, names, ordered.max(axis=1), "Units ordered", ax)
    styles = {False: {"facecolor": BLUE}, True: HATCHED}
    # One outline for all of a strip's bars keeps the page small.
    edges = (np.arange(len(places.periods))[:, None] + (-0.4, 0.4)).ravel()
    for (emergency, *_), units, scale in zip(shown, ordered, scales, strict=True):
        heights = np.column_stack([units, np.zeros(len(units))]).ravel()[:-1]
        ax.stairs(heights, edges, fill=True, linewidth=0, transform=scale, **styles[emergency])
    if spare:
        kinds = {"Regular supplier": False, "Emergency supplier": True}
        there = {key[0] for key in shown}
        canvas.legend(ax, {name: Patch(**styles[k]) for name, k in kinds.items() if k in there})
    return ax


def _strips(
    places: Places, names: list[str], peaks: Floats, measure: str, ax: Axes | None
) -> tuple[Axes, list[Transform]]:
    alone = len(names) == 1
    ax = canvas.prepared(ax, 2.6 if alone else 0.5 + _STRIP * len(names), grid="y" * alone)
    ax.set_xlim(-0.5, len(places.periods) - 0.5)
    canvas.name_periods(ax, places.periods)
    width = canvas.size_of(ax)[0]
    if alone:
        ax.set_ylim(0, 1.08 * peaks[0] or 1)
        as_typed(ax.set_title(fitted(names[0], width - 0.9), loc="left", size=SIZE, color=INK))
        canvas.amounts_on(ax, ax.yaxis)
        canvas.name_axes(ax, "Period", measure)
        return ax, [ax.transData]
    ax.set(ylim=(0, len(names)), yticks=[])
    canvas.name_axes(ax, "Period")
    floors = np.arange(len(names))[::-1]
    ax.hlines(floors, *ax.get_xlim(), color=FAINT, linewidth=0.8, zorder=0)
    words: dict[str, Any] = {
        "size": SIZE,
        "transform": ax.get_yaxis_transform(),
        "in_layout": False,
    }
    for name, peak, floor in zip(names, peaks, floors + _FILLED + 0.07, strict=True):
        scale = f"0 to {rounded(peak)}"
        as_typed(ax.text(0, floor, fitted(name, width - width_of(scale) - 0.5), color=INK, **words))
        ax.text(1, floor, scale, color=GREY, ha="right", **words)
    return ax, [
        Affine2D().scale(1, _FILLED / (peak or 1)).translate(0, floor) + ax.transData
        for peak, floor in zip(peaks, floors, strict=True)
    ]
