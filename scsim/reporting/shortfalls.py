"""Which sites break a plan, and what that costs.

A site's cost is a counterfactual. The plan is played out again in the same scenarios, with that
site raised to what the plan asks of it and all else as drawn. Comparing the scenarios in which a
site is short with the others would also charge it for whatever goes wrong at the same time.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from scsim.arrays import Floats, Ints
from scsim.model.plan import Plan, sales_to_new_demand
from scsim.model.problem import Problem
from scsim.model.scenarios import Sampler
from scsim.model.simulator.layout import RuleArrays
from scsim.model.simulator.simulator import Simulator
from scsim.reporting.places import Places
from scsim.results.stored_problem import problem_of
from scsim.results.values import drawn_in, plan_of
from scsim.validation.tallying import SLACK

# A large validation is cut to its first scenarios: as many as take about a second and 80 MB.
_MOST_VALUES_HELD, _MOST_VALUES_PLAYED, _FEWEST_SCENARIOS = 10**7, 4 * 10**8, 32


class Site(NamedTuple):
    """Or a lane, of the kind `lane`."""

    kind: str
    name: str
    share: float  # of scenarios in which it is short in some period
    cost: float  # mean profit that its shortfall loses; negative if it saves money
    alone: float  # share of scenarios in which no other site is short
    label: str = ""  # the name, with the kind if another site shares it


class Shortfalls(NamedTuple):
    sites: list[Site]  # those that are ever short, the most often first
    cost: float  # of all shortfalls together, which is not the sum of the sites' costs
    holds: float  # share of scenarios in which no site is short
    scenarios: int


def shortfalls_of(result: xr.Dataset) -> Shortfalls | None:
    """Of a fixed plan. None if the scenarios are neither in the result nor can be drawn again."""
    problem = problem_of(result)
    network, plan = problem.network, plan_of(result, problem.network)
    simulator = Simulator(network, plan.quantity.max(axis=1) > 0)
    orders = simulator.orders(plan.asks, plan.used, plan.expanded, plan.held_back)
    drawn = _scenarios(result, problem, simulator, orders)
    if drawn is None:
        return None
    series, missing = _missing(result, problem, plan, drawn)
    owners = _owners(Places(result), network.expandable, network.demands.point).take(series)
    owner = owners.groupby(["kind", "place"], sort=False).ngroup().to_numpy(np.int64)
    profit, count = simulator.profits(orders, drawn), drawn.shape[2]
    short = np.zeros((owner.max(initial=-1) + 1, count), bool)
    np.logical_or.at(short, owner, missing.any(axis=1))

    def gain(sites: Sequence[int]) -> float:
        affected, rows = np.flatnonzero(short[list(sites)].any(axis=0)), np.isin(owner, sites)
        mended = drawn.take(affected, axis=2)
        mended[series[rows]] += missing[rows].take(affected, axis=2)
        return float(np.sum(simulator.profits(orders, mended) - profit[affected]) / count)

    failures = short.sum(axis=0)
    shares, alone = short.mean(axis=1), (short & (failures == 1)).mean(axis=1)
    named = owners.take(np.unique(owner, return_index=True)[1]).itertuples()
    sites = [
        Site(row.kind, row.name, float(shares[n]), gain([n]), float(alone[n]), row.place)
        for n, row in enumerate(named)
    ]
    sites.sort(key=lambda site: (-site.share, -site.cost))
    return Shortfalls(sites, gain(range(len(sites))), float(np.mean(failures == 0)), count)


def worst_sites(sites: Sequence[Site], most: int) -> list[Site]:
    """Half are those short most often, and the rest the costliest. They keep their order."""
    costliest = sorted(sites[most // 2 :], key=lambda site: -site.cost)[: most - most // 2]
    return [*sites[: most // 2], *(site for site in sites[most // 2 :] if site in costliest)]


def _missing(
    result: xr.Dataset, problem: Problem, plan: Plan, drawn: Floats
) -> tuple[Ints, Floats]:
    """The series that are ever below what the plan asks of them, and by how much."""
    network = problem.network
    rows, selling, site = network.expandable, network.demands.point, network.resources.site
    sales = sales_to_new_demand(network, result["point_demand_limit"].values[selling], plan.sales)
    # Demand without a level is no part of the whole plan.
    sales *= result["point_demand_reliability_target"].values[selling] > 0
    nothing = np.zeros((len(rows), len(network.periods)))
    asked = np.concatenate([network.uses.T @ plan.quantity, nothing, sales])
    extra = {row: len(site) + n for n, row in enumerate(rows) if plan.expanded[site[row]]}
    missing = {}
    for series in np.flatnonzero(asked.any(axis=1)):
        there = drawn[series] + (drawn[extra[series]] if series in extra else 0.0)
        wanted = asked[series, :, None]
        if (short := wanted > there * (1 + SLACK)).any():
            missing[series] = np.where(short, wanted - there, 0.0)
    lacks = np.reshape(list(missing.values()), (len(missing), *drawn.shape[1:]))
    return np.array(list(missing), np.int64), lacks


def _owners(places: Places, expandable: Ints, selling: Ints) -> pd.DataFrame:
    """The site or lane of each series that is drawn."""
    parts = places.resources, places.resources.take(expandable), places.points.take(selling)
    return pd.concat([part[["kind", "name", "place"]] for part in parts])


def _scenarios(
    result: xr.Dataset, problem: Problem, simulator: Simulator, orders: RuleArrays
) -> Floats | None:
    settings = problem.settings.model_copy(update={"seed": int(result.attrs["validation_seed"])})
    sampler = Sampler(problem.network, settings, "validation")
    count = _affordable(result, sampler.quantities + orders.most.size)
    if (drawn := drawn_in(result, problem.network, count)) is not None:
        return drawn
    drawn = sampler.draw(0, count)
    # Observed windows cannot be drawn, and another version of scsim may draw otherwise.
    profit, stored = simulator.profits(orders, drawn), result["realised_profit"].values[:count]
    return drawn if np.allclose(profit, stored, rtol=0, atol=1e-9 * np.abs(stored).max()) else None


def _affordable(result: xr.Dataset, values: int) -> int:
    """A scenario is played once more for each site that is short in it."""
    promised = result["point_demand_reliability_target"] > 0
    held = result["resource_reliability"], result["point_demand_reliability"].where(promised, 1.0)
    plays = 2 + sum(
        float((1 - pd.Series(share.values.prod(axis=1)).groupby(result[site].values).prod()).sum())
        for share, site in zip(held, ("resource_site", "point_site"), strict=True)
    )
    most = int(min(_MOST_VALUES_HELD, _MOST_VALUES_PLAYED / plays)) // values
    return min(result.sizes["scenario"], max(most // 100 * 100 or most, _FEWEST_SCENARIOS))
