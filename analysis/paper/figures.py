"""The studies, drawn. Lines differ by marker as well as by colour."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter, StrMethodFormatter

from analysis.paper.printed import PRINTED
from analysis.paper.studies import LEVEL, SENSITIVITIES
from analysis.paper.tables import reliability_at_limit

STYLES: list[dict[str, Any]] = [
    {"color": "#0072b2", "marker": "o"},
    {"color": "#e69f00", "marker": "s"},
    {"color": "#333333", "marker": "^"},
]
AS_PRINTED: dict[str, Any] = {"linestyle": ":", "markerfacecolor": "white"}


def figures(name: str, sweep: xr.Dataset) -> Iterator[tuple[str, Figure]]:
    """Each with the stem of its file."""
    if name in SENSITIVITIES:
        yield name, _sensitivity(name, sweep)
    elif name == "recovery":
        yield name, _recovery(sweep)
        yield "reliability", _reliability(sweep)
    else:
        draw = {"ideal": _ideal, "level": _level, "level-combinations": _combinations}[name]
        yield name, draw(sweep)


def panels(rows: int, columns: int, height: float = 3.0, **sharing: Any) -> tuple[Figure, Any]:
    figure = Figure((max(6.5, 3.4 * columns), height * rows + 0.6), layout="constrained")
    grid = figure.subplots(rows, columns, squeeze=False, **sharing)
    for axes in grid.flat:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(color="0.92")
        axes.set_axisbelow(True)
        axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    return figure, grid


def add_legend(figure: Figure, axes: Axes, columns: int = 3) -> None:
    handles, labels = axes.get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=columns, frameon=False)


def _by_variability(axes: Axes, values: xr.DataArray, dim: str, printed: bool = False) -> None:
    for variability, style in zip(values["variability"].values, STYLES, strict=True):
        line = values.sel(variability=variability)
        label = f"{variability} variability" + ", as printed" * printed
        axes.plot(line[dim], line, label=label, **style, **(AS_PRINTED if printed else {}))
    axes.set_xticks(values[dim].values)


def _as_share(axes: Axes) -> None:
    axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    axes.set_ylim(-0.03, 1.03)


def _ideal(sweep: xr.Dataset) -> Figure:
    figure, [[axes]] = panels(1, 1)
    networks, places = sweep["network"].values, np.arange(sweep.sizes["network"])
    found = sweep["planned_profit"].mean("repeat")
    for shift, values, style in (
        (-0.2, found, {"label": "mean of the runs", "color": STYLES[0]["color"]}),
        (0.2, PRINTED["ideal"].sel(network=networks), {"label": "as printed", "color": "0.75"}),
    ):
        axes.bar_label(axes.bar(places + shift, values, 0.4, **style), fmt="{:,.0f}", fontsize=8)
    axes.set_xticks(places, networks)
    axes.set(title="Ideal plans", ylabel="Profit")
    add_legend(figure, axes)
    return figure


def _recovery(sweep: xr.Dataset) -> Figure:
    figure, [row] = panels(1, sweep.sizes["network"], 3.6, sharey=True)
    for axes, network in zip(row, sweep["network"].values, strict=True):
        _by_variability(axes, sweep["planned_profit"].sel(network=network).mean("repeat"), LEVEL)
        _by_variability(axes, PRINTED["recovery"].sel(network=network), LEVEL, printed=True)
        axes.set(title=network, xlabel="Level")
    row[0].set_ylabel("Planned profit")
    add_legend(figure, row[0], columns=6)
    return figure


def _reliability(sweep: xr.Dataset) -> Figure:
    figure, [row] = panels(1, sweep.sizes["network"], sharey=True)
    lines = {
        "an order at its limit holds": reliability_at_limit(sweep),
        "the whole plan holds": sweep["joint_reliability"].mean("repeat"),
    }
    levels = sweep[LEVEL].values
    for axes, network in zip(row, sweep["network"].values, strict=True):
        for (label, values), style in zip(lines.items(), STYLES, strict=False):
            axes.plot(levels, values.sel(network=network).mean("variability"), label=label, **style)
        axes.plot(levels, levels, "k_", markersize=18, label="promised of each constraint")
        axes.set(title=network, xlabel="Level", xticks=levels)
        _as_share(axes)
    row[0].set_ylabel("Share of fresh scenarios")
    add_legend(figure, row[0])
    return figure


def _sensitivity(name: str, sweep: xr.Dataset) -> Figure:
    dim, label = SENSITIVITIES[name]
    sweep = sweep.isel(repeat=0)
    rows = {
        "Planned profit": sweep["planned_profit"],
        "Cost of lost sales": sweep["planned"].sel(account="lost_sales"),
        "Whole plan holds": sweep["joint_reliability"],
    }
    figure, grid = panels(len(rows), sweep.sizes[LEVEL], 2.4, sharex=True, sharey="row")
    for column, level in zip(grid.T, sweep[LEVEL].values, strict=True):
        for axes, values in zip(column, rows.values(), strict=True):
            _by_variability(axes, values.sel({LEVEL: level}), dim)
        if name in PRINTED:
            _by_variability(column[0], PRINTED[name].sel({LEVEL: level}), dim, printed=True)
        column[0].set_title(f"Level {level}")
        column[-1].set_xlabel(label)
        _as_share(column[-1])
    for axes, title in zip(grid[:, 0], rows, strict=True):
        axes.set_ylabel(title)
    add_legend(figure, grid[0, 0])
    return figure


def _level(sweep: xr.Dataset) -> Figure:
    low = sweep.sel(variability="low", repeat=0)
    levels, printed = low[LEVEL], PRINTED["level"].sel(variability="low")
    figure, [[money, holds]] = panels(1, 2, 3.4)
    figure.set_figwidth(9.5)
    money.axhline(0, color="0.6", linewidth=0.8)
    money.plot(levels, low["planned_profit"], label="planned", **STYLES[0])
    money.plot(levels, low["expected_profit"], label="mean of fresh scenarios", **STYLES[1])
    money.plot(printed[LEVEL], printed, label="as printed", **STYLES[2], **AS_PRINTED)
    money.set(title="Profit", xlabel="Level")
    suppliers = reliability_at_limit(sweep).sel(variability="low")
    holds.plot(levels, suppliers, label="an order at its limit", **STYLES[0])
    holds.plot(levels, low["joint_reliability"], label="the whole plan", **STYLES[1])
    holds.set(title="How often it holds", xlabel="Level")
    _as_share(holds)
    for axes in (money, holds):
        axes.legend(frameon=False)
    return figure


def _combinations(sweep: xr.Dataset) -> Figure:
    kinds = [f"reliability_{kind}" for kind in ("suppliers", "emergency_suppliers", "plants")]
    names = ["planned_profit", "joint_reliability"]
    stacked = sweep[names].isel(repeat=0).stack(levels=kinds)
    stacked = stacked.sortby(stacked["planned_profit"].sel(variability="high"))
    labels = [", ".join(f"{level:.2f}" for level in levels) for levels in stacked["levels"].values]
    figure, [row] = panels(1, 2, 7, sharey=True)
    figure.set_figwidth(9.5)
    for axes, name in zip(row, names, strict=True):
        for variability, style in zip(stacked["variability"].values, STYLES, strict=True):
            values, label = stacked[name].sel(variability=variability), f"{variability} variability"
            axes.plot(values, range(len(labels)), linestyle="", label=label, **style)
    row[0].set_yticks(range(len(labels)), labels)
    row[0].set(xlabel="Planned profit", ylabel="Levels of suppliers, emergency suppliers, plants")
    row[0].xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    row[0].locator_params("x", nbins=4)
    row[1].set_xlabel("Whole plan holds")
    row[1].xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    add_legend(figure, row[0])
    return figure
