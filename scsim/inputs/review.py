"""What `scsim check` says of a problem: its sizes, and its limits against its demand."""

from typing import Any

import numpy as np

from scsim.arrays import Floats
from scsim.inputs.problem import files_read
from scsim.model.limits import limits_of
from scsim.model.problem import Problem
from scsim.model.tiers import tiers_of
from scsim.tables.findings import listed

# Beyond this ratio of demand to what can be made, or the reverse, a wrong unit is likely.
_FAR_APART = 100


def review(problem: Problem) -> dict[str, Any]:
    """Plain values, fit for JSON."""
    network, settings = tiers_of(problem.network), problem.settings
    emergency, history = network.suppliers.emergency, network.history
    names = np.array(network.suppliers.names, object)
    periods = _limits_by_period(problem)
    return {
        "name": problem.name,
        "files": list(files_read(problem)),
        "sites": {
            "suppliers": names[~emergency].tolist(),
            "emergency_suppliers": names[emergency].tolist(),
            "plants": list(network.plants.names),
            "retailers": list(network.retailers.names),
        },
        "lanes": {
            "supply_lanes": _lanes(network.supply_cost[~emergency]),
            "emergency_lanes": _lanes(network.supply_cost[emergency]),
            "delivery_lanes": _lanes(network.delivery_cost),
        },
        "history": history
        and {
            "series": list(history.series),
            "first": str(history.dates[0]),
            "last": str(history.dates[-1]),
            "planning_dates": history.planning_dates,
            "validation_dates": len(history.dates) - history.planning_dates,
        },
        "objective": settings.objective,
        "levels": {
            "suppliers": settings.level("suppliers"),
            "emergency_suppliers": settings.level("emergency_suppliers"),
            "plants": settings.level("plants"),
            "demand": "mean" if (level := settings.demand_level()) is None else level,
            "joint": settings.reliability.joint,
        },
        "periods": periods,
        "warnings": [*problem.warnings, *_imbalances(periods)],
    }


def _lanes(cost: Floats) -> int:
    return int(np.isfinite(cost).any(axis=2).sum())


def _limits_by_period(problem: Problem) -> list[dict[str, Any]]:
    network = tiers_of(problem.network)
    limits, count = limits_of(problem.network, problem.settings), network.shape[0]
    by_site = {
        "suppliers": limits.resource[:count][~network.suppliers.emergency],
        "with_emergency": limits.resource[:count],
        "plants": limits.resource[count:],
        "expanded": limits.expanded[count:],
        "demand": limits.demand,
        "must_fill": limits.required,
    }
    totals = {key: values.sum(axis=0).tolist() for key, values in by_site.items()}
    return [
        {"period": label, **{key: values[n] for key, values in totals.items()}}
        for n, label in enumerate(network.periods)
    ]


def _imbalances(periods: list[dict[str, Any]]) -> list[str]:
    short, starved, idle = [], [], []
    for row in periods:
        most = min(row["with_emergency"], row["expanded"])
        if most < row["must_fill"] * (1 - 1e-9):
            short.append(row["period"])
        elif most * _FAR_APART < row["demand"]:
            starved.append(row["period"])
        elif 0 < row["demand"] * _FAR_APART < most:
            idle.append(row["period"])
    texts = [
        (short, "the limits are below what min_fill demands, so no plan is feasible."),
        (starved, "the limits are under 1% of demand. Check the units and the levels."),
        (idle, "demand is under 1% of the limits. Check the units."),
    ]
    return [f"In period {listed(labels, 4)}, {text}" for labels, text in texts if labels]
