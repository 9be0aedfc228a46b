"""The spread of realised profit, and the accounts."""

import math
from typing import NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from scsim.arrays import Floats
from scsim.model.accounts import INCOMES
from scsim.reporting.plots import canvas
from scsim.reporting.plots.canvas import BLUE, HATCHED, INK, PALE_BLUE, ROW
from scsim.reporting.text.wording import amount, level
from scsim.results.stored_problem import settings_of

ACCOUNT_NAMES = {
    "revenue": "Revenue",
    "supply": "Regular supply",
    "emergency_supply": "Emergency supply",
    "contracts": "Contracts",
    "production": "Production",
    "expansion": "Expansion",
    "delivery": "Delivery",
    "lost_sales": "Lost sales",
    "holding": "Holding stock",
    "backlog": "Backlog",
    "handling": "Handling",
    "transfer": "Transfers",
    "sites": "Fixed cost of sites",
    "end_stock": "Value of end stock",
}


def shows_planned(result: xr.Dataset) -> bool:
    """Under another objective the limits are seldom what the plan counts on."""
    return settings_of(result).objective == "planned"


def draw_profit(result: xr.Dataset, ax: Axes | None) -> Axes:
    profit, tail = result["realised_profit"].values, settings_of(result).tail
    planned, expected = (result[f"{name}_profit"].item() for name in ("planned", "expected"))
    on_paper = shows_planned(result)
    planned = planned if on_paper else expected
    ax = canvas.prepared(ax, 2.7, grid="y")
    edges = _edges(profit, planned)
    worst = np.sort(profit)[: int(tail * len(profit))]
    every, bad = (np.histogram(values, edges)[0] / len(profit) for values in (profit, worst))
    ax.stairs(every, edges, fill=True, color=PALE_BLUE)
    entries = {}
    if on_paper:
        entries[f"Planned: {amount(planned)}"] = ax.axvline(planned, color=INK, linestyle="--")
    entries[f"Expected: {amount(expected)}"] = ax.axvline(expected, color=BLUE, linewidth=2)
    shaded = {}
    if len(worst) and tail < 1 and np.count_nonzero(every) > 1:
        ax.stairs(bad, edges, fill=True, linewidth=0, **HATCHED)
        shaded[f"Worst {level(tail)} of scenarios"] = Patch(linewidth=0, **HATCHED)
    ax.set_ylim(0, 1.06 * every.max())
    if np.count_nonzero(every) == 1 and edges[0] <= planned <= edges[-1]:
        ax.margins(x=10)
    canvas.amounts_on(ax, ax.xaxis)
    canvas.shares_on(ax, ax.yaxis)
    canvas.name_axes(ax, "Realised profit", "Share of scenarios")
    canvas.legend(ax, [*entries.items(), *shaded.items()])
    return ax


def _edges(profit: Floats, planned: float) -> Floats:
    """No bar is too thin to see, however far away the planned figure is."""
    low, high = profit.min(), profit.max()
    span = max(high, planned) - min(low, planned)
    if span <= 1e-9 * abs(high):
        span = abs(high) or 1.0
    bars = min(max(math.isqrt(len(profit)), 12), 60)
    width = max((high - low) / bars, span / 150) * (1 + 1e-9)
    count = max(1, math.ceil((high - low) / width))
    return np.asarray((low + high) / 2 + width * (np.arange(count + 1) - count / 2))


class Account(NamedTuple):
    name: str
    planned: float
    expected: float
    earns: bool


def accounts_of(result: xr.Dataset) -> list[Account]:
    """Those in use, the incomes first, and then profit."""
    expected = result["realised"].values.mean(axis=1)
    planned = result["planned"].values if shows_planned(result) else expected
    noise = 1e-9 * max(planned.max(), expected.max())
    rows = [
        Account(ACCOUNT_NAMES.get(name, name), float(on_paper), float(mean), name in INCOMES)
        for name, on_paper, mean in zip(result["account"].values, planned, expected, strict=True)
        if max(on_paper, mean) > noise or name == "revenue"
    ]
    rows.sort(key=lambda account: not account.earns)
    profits = result["planned_profit"].item(), result["expected_profit"].item()
    return [*rows, Account("Profit", *profits, earns=True)]


def draw_accounts(result: xr.Dataset, ax: Axes | None) -> Axes:
    """A waterfall: each account starts where the one before it ended."""
    names, planned, expected, earns = zip(*accounts_of(result), strict=True)
    ax = canvas.prepared(ax, 0.45 + 1.3 * ROW * len(names), grid="x")
    series = [("Planned", planned, -0.19, PALE_BLUE), ("Expected", expected, 0.19, BLUE)]
    entries = {}
    for label, amounts, shift, colour in (
        series if shows_planned(result) else [("Expected", expected, 0.0, BLUE)]
    ):
        steps = np.where(earns, 1, -1)[:-1] * amounts[:-1]
        starts = [*(np.cumsum(steps) - np.maximum(steps, 0)), 0.0]
        ax.barh(np.arange(len(names)) + shift, amounts, 0.36, starts, color=colour, label=label)
        entries[label] = Patch(color=colour)
    ax.axvline(0, color=INK, linewidth=0.8)
    ax.use_sticky_edges = False
    ax.margins(x=0.02)
    canvas.name_rows(ax, names)
    canvas.amounts_on(ax, ax.xaxis)
    canvas.legend(ax, entries)
    return ax
