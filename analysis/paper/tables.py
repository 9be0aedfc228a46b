"""The studies' figures, as Markdown tables."""

from collections.abc import Callable, Iterable, Mapping, Sequence

import numpy as np
import xarray as xr

from analysis.paper.printed import PRINTED
from analysis.paper.studies import LEVEL, REPEATED
from scsim.results.sweeps import axes_of, label_text

Column = tuple[xr.DataArray, Callable[[float], str]]
PROMISED = ("supplier", "plant")


def markdown(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def table(name: str, sweep: xr.Dataset) -> str:
    """A row for each combination. Reliabilities and expected profit are out of sample."""
    money, share, count = "{:,.0f}".format, "{:.1%}".format, "{:,.0f}".format
    profit = sweep["planned_profit"]
    columns: dict[str, Column] = {"Planned profit": (profit.mean("repeat"), money)}
    if name in REPEATED:
        columns = {
            "Best": (profit.max("repeat"), money),
            "Mean": (profit.mean("repeat"), money),
            "SD": (profit.std("repeat"), money),
        }
    columns["Largest gap"] = (sweep["gap"].max("repeat"), "{:.4%}".format)
    if name in PRINTED:
        columns["Printed"] = (PRINTED[name].reindex_like(profit), money)
    verdicts = [sweep[f"{kind}_reliability_verdict"] for kind in PROMISED]
    violated = [(v == "violated").sum([v.dims[-2], "period", "repeat"]) for v in verdicts]
    columns |= {
        "Lost sales": (sweep["planned"].sel(account="lost_sales").mean("repeat"), money),
        "Expected profit": (sweep["expected_profit"].mean("repeat"), money),
        "Orders at their limit hold": (reliability_at_limit(sweep), share),
        "Whole plan holds": (sweep["joint_reliability"].mean("repeat"), share),
        "Violated": (violated[0] + violated[1], count),
    }
    return _by_combination(sweep, columns)


def reliability_at_limit(sweep: xr.Dataset) -> xr.DataArray:
    """How often suppliers fill the orders that use all of their limit. It should be the level."""
    limit = sweep["supplier_limit"]
    tight = (limit > 0) & (sweep["supply"].sum("plant") >= limit * (1 - 1e-9))
    return sweep["supplier_reliability"].where(tight).mean(["supplier", "period", "repeat"])


def _by_combination(sweep: xr.Dataset, columns: Mapping[str, Column]) -> str:
    axes = sorted(axes_of(sweep), key=lambda axis: (axis == "variability", axis == LEVEL))
    rows = []
    for position in np.ndindex(*(sweep.sizes[axis] for axis in axes)):
        at = dict(zip(axes, position, strict=True))
        figures = [(values.isel(at).item(), text) for values, text in columns.values()]
        rows.append(
            [label_text(sweep[axis].values[index]) for axis, index in at.items()]
            + ["" if np.isnan(value) else text(value) for value, text in figures]
        )
    return markdown([*axes, *columns], rows)
