"""How each island's best plan improved."""

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from scsim.reporting.plots import canvas
from scsim.reporting.plots.canvas import BLUE, GREY, INK, PALE_BLUE, SERIES
from scsim.reporting.text.sentences import OBJECTIVES
from scsim.results.stored_problem import settings_of

NO_SEARCH = "There was no search: the plan was given, or was worked out directly."


def draw_convergence(result: xr.Dataset, ax: Axes | None) -> Axes:
    if not result["best_objective"].size:
        return canvas.only_saying(ax, NO_SEARCH)
    violation, tried = result["best_violation"].values, result["evaluations"].values
    feasible = violation <= 0
    best = np.where(feasible, result["best_objective"].values, np.nan)
    values = best if feasible.any() else violation
    ax = canvas.prepared(ax, 2.6, grid="y")
    entries: dict[str, Artist] = {}
    if len(values) <= len(SERIES):
        for island, style in enumerate(SERIES[: len(values)]):
            # Islands soon agree, so their markers take turns, and the later ones are smaller.
            shown = np.flatnonzero(np.isfinite(values[island]))
            step = max(1, len(shown) // 6)
            marked = shown[island * step // len(values) :: step].tolist()
            size = 7.5 - 4.5 * island / len(values)
            (entries[f"Island {result['island'].values[island]}"],) = ax.plot(
                tried[island], values[island], markevery=marked, markersize=size, lw=1.2, **style
            )
    else:
        known = np.isfinite(values).any(axis=0)
        along = tried.max(axis=0)[known]
        low, middle, high = np.nanquantile(values[:, known], (0, 0.5, 1), axis=0)
        band = ax.fill_between(along, low, high, color=PALE_BLUE, linewidth=2)
        entries[f"Range of {len(values):,} islands"] = band
        (entries["Median island"],) = ax.plot(along, middle, color=BLUE, marker=".", markevery=[-1])
    if feasible.any():
        value, bound = result["objective_value"].item(), result["bound"].item()
        if np.isfinite(value) and result.attrs.get("changes", "[]") == "[]":
            entries["Final plan"] = ax.axhline(value, color=GREY, linewidth=1, zorder=1)
        if bound - np.nanmax(best) <= max(np.ptp(best[feasible]) * 3, 0.05 * abs(bound)):
            # One that is further off would flatten the lines.
            entries["Upper bound"] = ax.axhline(bound, color=INK, linestyle=":", zorder=1)
        goal = OBJECTIVES[settings_of(result).objective].capitalize()
        low, high = ax.get_ylim()
        if high - low < 1e-4 * abs(high):  # or the axis would show rounding noise
            ax.set_ylim(low - 1e-3 * abs(high), high + 1e-3 * abs(high))
    else:
        goal = "Distance from feasible"
    ax.set_xlim(left=0)
    canvas.amounts_on(ax, ax.xaxis, whole=True)
    canvas.amounts_on(ax, ax.yaxis)
    canvas.name_axes(ax, "Plans tried on each island", goal)
    canvas.legend(ax, entries)
    return ax
