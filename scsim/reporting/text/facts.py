"""What a single result says, as plain data. The summary and `--json` are both made from this."""

import math
from typing import Any

import numpy as np
import xarray as xr

from scsim.results.schema import CONSTRAINTS, TIER_CONSTRAINTS
from scsim.results.stored_problem import settings_of
from scsim.results.values import notes_of

Facts = dict[str, Any]

VERDICTS = ("violated", "consistent", "confirmed")
WEAKEST = 3


def facts_of(result: xr.Dataset) -> Facts:
    """Scalars keep the names that they have in the dataset. NaN becomes None."""
    settings = settings_of(result)
    scalars = {str(name): _plain(v.values) for name, v in result.data_vars.items() if v.ndim == 0}
    bought = result["supply"].sum(("plant", "period"))
    verdicts = np.concatenate([v.values.ravel() for v in _verdicts(result)])
    shortfall = result["shortfall"].to_series()
    return {
        "name": str(result.attrs["name"]),
        "plan_file": result.attrs.get("plan_file"),
        "objective": settings.objective,
        "tail": settings.tail,
        "seed": settings.seed,
        **scalars,
        "expanded": result["plant"].values[result["expanded"].values].tolist(),
        "bought": _largest_first(bought[~result["emergency"].values]),
        "bought_in_emergency": _largest_first(bought[result["emergency"].values]),
        "delivered": float(result["delivery"].sum()),
        "shortfall": [
            {"retailer": retailer, "period": period, "units": units}
            for (retailer, period), units in _largest_items(shortfall)
        ],
        "scenarios": result.sizes["scenario"],
        "validated_on": str(result.attrs["validated_on"]),
        "fill_rate": float(result["fill_rate"].mean()),
        "verdicts": {verdict: int((verdicts == verdict).sum()) for verdict in VERDICTS},
        "weakest": weakest_constraints(result, WEAKEST),
        "notes": notes_of(result),
    }


def falls_short(result: xr.Dataset) -> bool:
    """Whether there is no feasible plan, or a promise is violated."""
    violated = any((verdicts == "violated").any() for verdicts in _verdicts(result))
    return violated or result["status"].item() == "infeasible"


def weakest_constraints(result: xr.Dataset, count: int) -> list[Facts]:
    """Violated promises first, then those that hold least often."""
    rows = []
    for kind, variable in TIER_CONSTRAINTS.items():
        if not variable.dims:
            continue
        name, site = f"{kind}_reliability", variable.dims[0]
        share, target = result[name].values, result[f"{name}_target"].values
        # Demand without a level is no part of the whole plan.
        counts = target > 0 if kind == "demand" else np.ones(share.shape, bool)
        rank = np.where(counts, share - (result[f"{name}_verdict"].values == "violated"), np.inf)
        for flat in np.argsort(rank, axis=None, kind="stable")[: min(count, counts.sum())]:
            at = np.unravel_index(flat, rank.shape)
            row = {
                "kind": site,
                "name": result[site].values.tolist()[at[0]],
                "period": result["period"].values.tolist()[at[1]],
                "reliability": float(share[at]),
            }
            for part in ("low", "high", "target", "in_sample", "verdict"):
                row[part] = _plain(result[f"{name}_{part}"].values[at])
            rows.append((rank[at], row))
    return [row for _, row in sorted(rows, key=lambda pair: pair[0])[:count]]


def _verdicts(result: xr.Dataset) -> list[xr.DataArray]:
    return [result[f"{kind}_reliability_verdict"] for kind in CONSTRAINTS]


def _largest_first(amounts: xr.DataArray) -> dict[str, float]:
    return dict(_largest_items(amounts.to_series()))


def _largest_items(series: Any) -> list[tuple[Any, float]]:
    return list(series[series > 0].sort_values(ascending=False, kind="stable").items())


def _plain(value: Any) -> Any:
    item = np.asarray(value).item()
    return None if isinstance(item, float) and math.isnan(item) else item
