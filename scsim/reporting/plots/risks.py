"""Promises against what was measured, and the sites that break the plan."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from scsim.reporting.places import Places
from scsim.reporting.plots import canvas
from scsim.reporting.plots.canvas import BLUE, GREY, INK, ORANGE, ROW, mark
from scsim.reporting.plots.lettering import SIZE, width_of
from scsim.reporting.promises import links_of
from scsim.reporting.shortfalls import Shortfalls, worst_sites
from scsim.reporting.text.amounts import amounts_like
from scsim.reporting.text.wording import percent

MOST_ROWS, MOST_BARS = 20, 12
NO_SCENARIOS = "This result does not hold its scenarios, and they cannot be drawn again."
NO_LINKS = "The plan asks nothing of any limit."

_VERDICTS: dict[str, dict[str, Any]] = {
    "violated": {"marker": "X", "color": ORANGE, "markersize": 8},
    "missed": {"marker": "X", "color": ORANGE, "markerfacecolor": "white", "markersize": 8},
    "inconclusive": {"marker": "o", "color": GREY, "markerfacecolor": "white"},
    "consistent": {"marker": "o", "color": BLUE, "markerfacecolor": "white"},
    "confirmed": {"marker": "o", "color": BLUE},
    "none": {"marker": "D", "color": GREY, "markersize": 5},
}
_PROMISE: dict[str, Any] = {"marker": "|", "color": INK, "markersize": 13, "markeredgewidth": 1.8}
_OTHER: dict[str, Any] = {"marker": ".", "color": GREY, "markersize": 4}


def draw_reliability(places: Places, ax: Axes | None) -> Axes:
    """Of a fixed plan."""
    result, whole = places.result, []
    if result["joint_reliability_target"] > 0:
        parts = ("low", "high", "target", "verdict")
        whole = [{part: result[f"joint_reliability_{part}"].item() for part in parts}]
        whole[0] |= {"label": "The whole plan", "reliability": result["joint_reliability"].item()}
    if not len(links := links_of(places)):
        return canvas.only_saying(ax, NO_LINKS)
    return _draw_measures(links, whole, "Reliability", ax)


def draw_service(service: pd.DataFrame, ax: Axes | None) -> Axes:
    if not len(measured := service.dropna(subset="reliability")):
        return canvas.only_saying(ax, "This result has no measure of service.")
    return _draw_measures(measured, [], "Service", ax)


def _draw_measures(
    table: pd.DataFrame, first: list[dict[str, Any]], title: str, ax: Axes | None
) -> Axes:
    """Each label in its weakest period, which comes first in the table."""
    weakest = table.drop_duplicates("label").head(MOST_ROWS)
    others = table.drop(weakest.index)
    if first:
        weakest = pd.concat([pd.DataFrame(first), weakest])
    rows = np.arange(len(weakest))

    ax = canvas.prepared(ax, 0.65 + ROW * len(rows), grid="x")
    entries = {}
    if (promised := weakest["target"].to_numpy() > 0).any():
        ax.plot(weakest["target"][promised], rows[promised], linestyle="", zorder=3, **_PROMISE)
        entries["Promised"] = mark(**_PROMISE)
    for verdict, style in _VERDICTS.items():
        if (own := weakest["verdict"].to_numpy() == verdict).any():
            low, share, high = (weakest[part][own] for part in ("low", "reliability", "high"))
            ax.hlines(rows[own], low, high, color=style["color"], linewidth=1.5)
            ax.plot(share, rows[own], linestyle="", zorder=4, **style)
            name = "Measured" if verdict == "none" else verdict.capitalize()
            entries[name] = mark(linestyle="-", **style)
    row_of = dict(zip(weakest["label"], rows, strict=True))
    others = others[others["label"].isin(row_of)].drop_duplicates(["label", "reliability"])
    if len(others):
        others = others.groupby("label").head(60)  # more would be a smear, and a large file
        ax.plot(others["reliability"], others["label"].map(row_of) + 0.27, linestyle="", **_OTHER)
        entries["Other periods"] = mark(**_OTHER)
    canvas.name_rows(ax, weakest["label"].tolist())
    canvas.shares_on(ax, ax.xaxis)
    canvas.name_axes(ax, title)
    canvas.legend(ax, entries)
    return ax


def draw_shortfalls(found: Shortfalls | None, ax: Axes | None) -> Axes:
    if found is None or not found.sites:
        return canvas.only_saying(ax, NO_SCENARIOS if found is None else "No site fell short.")
    sites = worst_sites(found.sites, MOST_BARS)
    ax = canvas.prepared(ax, 0.45 + 1.1 * ROW * len(sites))
    canvas.name_rows(ax, [site.label for site in sites])
    names = max(width_of(label.get_text()) for label in ax.get_yticklabels())
    half = max(canvas.size_of(ax)[0] - names - 0.2, 1.0) / 2
    costs = [site.cost for site in sites]
    panels = (
        ("Falls short", [site.share for site in sites], percent, BLUE),
        ("Profit lost", costs, amounts_like(costs), ORANGE),
    )
    # Two panels side by side, each one unit wide, with room for its figures.
    for left, (title, values, text, colour) in enumerate(panels):
        figures = [text(value) for value in values]
        longest = max(1 - (max(map(width_of, figures)) + 0.2) / half, 0.1)
        lengths = np.maximum(values, 0) * longest / (max(*values, 0) or 1)
        bars = ax.barh(range(len(sites)), lengths, 0.62, left, color=colour, label=title)
        ax.bar_label(bars, figures, padding=3, size=SIZE, color=INK)
        ax.text(left, -0.75, title, size=SIZE, color=GREY, weight="bold")
    ax.set(xlim=(0, 2), xticks=[], ylim=(len(sites) - 0.4, -1.4))
    ax.spines["bottom"].set_visible(False)
    return ax
