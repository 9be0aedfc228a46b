"""What `scsim check` says of a problem: its sizes, and its limits against its demand."""

import math
from typing import Any

import numpy as np

from scsim.arrays import Floats, Ints
from scsim.inputs.document.layouts import LANE_SECTIONS
from scsim.inputs.problem import files_read
from scsim.inputs.sections.rows import first_of_each
from scsim.model.limits import Limits, limits_of, means_of
from scsim.model.network import ACTIVITY_SECTIONS, KINDS, NONE, Network
from scsim.model.problem import Problem
from scsim.model.scenarios import resampled
from scsim.model.tiers import has_three_tiers
from scsim.tables.diagnostics import listed

# Beyond this ratio of demand to what can be made, or the reverse, a wrong unit is likely.
_FAR_APART = 100

Row = dict[str, Any]


def review(problem: Problem) -> dict[str, Any]:
    """Plain values, fit for JSON. A limit that is unlimited is None."""
    network, settings = problem.network, problem.settings
    sites, history, limits = network.sites, network.history, limits_of(network, settings)
    names, three_tiers = np.array(sites.names, object), has_three_tiers(network)
    periods, products = _limits_by_period(network, limits), _limits_by_product(network, limits)
    limited = set(network.resource_sections.tolist())
    kinds = [kind for kind in KINDS if kind != "warehouse" or kind in sites.kind]
    return {
        "name": problem.name,
        "files": list(files_read(problem)),
        "three_tiers": three_tiers,
        "sites": {f"{kind}s": names[sites.kind == kind].tolist() for kind in kinds},
        "lanes": _lanes(network),
        "sizes": {
            "points": len(network.points),
            "stock_points": int(network.points.keeps.sum()),
            "activities": len(network.activities),
            "resources": len(network.resources),
            "longest_lead_time": int(network.activities.lead_time.max()),
        },
        "causes": _causes(network),
        "history": history
        and {
            "series": list(history.series),
            "first": str(history.dates[0]),
            "last": str(history.dates[-1]),
            "planning_dates": history.planning_dates,
            "validation_dates": len(history.dates) - history.planning_dates,
            "mean_demand": _mean_resampled_demand(network),
        },
        "policy": settings.policy,
        "objective": settings.objective,
        "levels": {
            **{
                name: settings.level(name)
                for name in ("suppliers", "emergency_suppliers", "plants", "warehouses", "lanes")
                if name in limited or name not in ("warehouses", "lanes")
            },
            "demand": "mean" if (level := settings.demand_level()) is None else level,
            "joint": settings.reliability.joint,
        },
        "periods": _finite(periods),
        "products": _finite(products),
        "warnings": [
            *problem.warnings,
            *(_imbalances(periods) if three_tiers else _shortages(products)),
        ],
    }


def _finite(rows: list[Row]) -> list[Row]:
    return [{k: None if value == math.inf else value for k, value in row.items()} for row in rows]


def _mean_resampled_demand(network: Network) -> float | None:
    """Over all periods, whatever level of it the plan is for."""
    cells = network.demands.demand[resampled(network.demands.demand)]
    return float(means_of(network, cells).sum()) if cells.size else None


def _lanes(network: Network) -> dict[str, int]:
    activities = network.activities
    pairs = activities.origin * len(network.sites) + activities.destination
    counts = {
        name: len(np.unique(pairs[activities.section == ACTIVITY_SECTIONS.index(name)]))
        for name in LANE_SECTIONS
    }
    return {name: count for name, count in counts.items() if count or name != "lanes"}


def _causes(network: Network) -> list[str]:
    causes = np.concatenate([network.sites.cause, network.resources.cause, network.demands.cause])
    return list(dict.fromkeys(causes[causes != ""].tolist()))


def _output(network: Network, limit: Floats) -> tuple[Floats, Ints, Floats]:
    """The most units that each site can sell or make in each period. Then each product of each such
    site, and the most of it alone."""
    activities, resources, width = network.activities, network.resources, len(network.products)
    sourcing = activities.makes | network.sites.supplies[activities.origin]
    uses = network.uses.tocoo()
    at_site = (resources.to[uses.col] == NONE) & sourcing[uses.row]
    activity, resource = uses.row[at_site], uses.col[at_site]
    most = np.full((len(activities), limit.shape[1]), np.inf)
    np.minimum.at(most, activity, limit[resource] / uses.data[at_site, None])
    counted = np.flatnonzero(sourcing)
    counted = counted[first_of_each((activities.origin * width + activities.product)[counted])]

    shape = len(network.sites), limit.shape[1]
    apart, rate = np.zeros(shape), np.ones(len(network.sites))
    np.add.at(apart, activities.origin[counted], most[counted])
    rate[activities.origin[activities.makes]] = np.inf
    np.minimum.at(
        rate, activities.origin[activities.makes], activities.capacity_use[activities.makes]
    )
    shared = np.flatnonzero((resources.to == NONE) & (resources.product == NONE))
    shared = shared[rate[resources.site[shared]] > 0]
    site = resources.site[shared]
    apart[np.setdiff1d(site, activities.origin[counted])] = np.inf  # it has no lane to go by
    apart[site] = np.minimum(apart[site], limit[shared] / rate[site, None])
    return apart, activities.product[counted], most[counted]


def _limits_by_period(network: Network, limits: Limits) -> list[Row]:
    """In units, over all products."""
    sites, plants = network.sites, network.sites.kind == "plant"
    usual, expanded = (_output(network, limit)[0] for limit in (limits.resource, limits.expanded))
    by_row = {
        "suppliers": usual[sites.kind == "supplier"],
        "with_emergency": usual[sites.supplies],
        "plants": usual[plants],
        "expanded": expanded[plants],
        "demand": limits.demand,
        "must_fill": limits.required,
    }
    totals = {key: values.sum(axis=0).tolist() for key, values in by_row.items()}
    return [
        {"period": label, **{key: values[n] for key, values in totals.items()}}
        for n, label in enumerate(network.periods)
    ]


def _limits_by_product(network: Network, limits: Limits) -> list[Row]:
    """Over all periods. Each product is given the whole of a capacity that it shares."""
    points, activities, recipes = network.points, network.activities, network.recipes
    _, sourced, most = _output(network, limits.expanded)

    def total(product: Ints, values: Floats) -> Floats:
        return np.bincount(product, values, len(network.products)).astype(float)

    sold = points.product[network.demands.point]
    demand = needed = total(sold, limits.demand.sum(axis=1))
    made = np.isin(recipes.product, activities.product[activities.makes])
    for _ in network.products:  # once for each level of the recipes
        before = needed
        needed = demand + total(recipes.input, made * recipes.quantity * needed[recipes.product])
        if (needed == before).all():
            break
    columns = {
        "demand": demand,
        "must_fill": total(sold, limits.required.sum(axis=1)),
        "needed": needed,
        "opening_stock": total(points.product, points.initial + points.arriving.sum(axis=1)),
        "sources": total(sourced, most.sum(axis=1)),
    }
    return [
        {"product": name, **{key: float(values[n]) for key, values in columns.items()}}
        for n, name in enumerate(network.products)
    ]


def _imbalances(periods: list[Row]) -> list[str]:
    short, starved, idle = [], [], []
    for row in periods:
        most = min(row["with_emergency"], row["expanded"])
        if most < row["must_fill"] * (1 - 1e-9):
            short.append(row["period"])
        elif most * _FAR_APART < row["demand"]:
            starved.append(row["period"])
        elif 0 < row["demand"] * _FAR_APART < most < math.inf:
            idle.append(row["period"])
    texts = [
        (short, "the limits are below what min_fill demands, so no plan is feasible."),
        (starved, "the limits are under 1% of demand. Check the units and the levels."),
        (idle, "demand is under 1% of the limits. Check the units."),
    ]
    return [f"In period {listed(labels, 4)}, {text}" for labels, text in texts if labels]


def _shortages(products: list[Row]) -> list[str]:
    short, starved = [], []
    for row in products:
        if row["sources"] + row["opening_stock"] < row["must_fill"] * (1 - 1e-9):
            short.append(row["product"])
        elif (row["sources"] + row["opening_stock"]) * _FAR_APART < row["needed"]:
            starved.append(row["product"])
    texts = [
        (short, "below what min_fill demands, so no plan is feasible."),
        (starved, "under 1% of what is needed. Check the units and the levels."),
    ]
    return [
        f"Sources and opening stock of {listed(names, 4)} are {text}"
        for names, text in texts
        if names
    ]
