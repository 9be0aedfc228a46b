"""Which sites break a plan, and what that costs.

A site's cost is a counterfactual. The plan is played out again in the same scenarios, with that
site raised to what the plan asks of it and all else as drawn. Comparing the scenarios in which a
site is short with the others would also charge it for whatever goes wrong at the same time.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from scsim.arrays import Floats, Ints
from scsim.model.plan import Plan, sales_to_new_demand
from scsim.model.problem import Problem
from scsim.model.scenarios import Sampler
from scsim.model.simulator.layout import Orders
from scsim.model.simulator.simulator import Simulator
from scsim.results.stored_problem import problem_of
from scsim.results.values import drawn_in, plan_of
from scsim.validation.tallying import SLACK

# A large validation is cut to its first scenarios: as many as take about a second and 80 MB.
_MOST_VALUES_HELD, _MOST_VALUES_PLAYED, _FEWEST_SCENARIOS = 10**7, 4 * 10**8, 100


class Site(NamedTuple):
    kind: str
    name: str
    share: float  # of scenarios in which it is short in some period
    cost: float  # mean profit that its shortfall loses; negative if it saves money
    alone: float  # share of scenarios in which no other site is short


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
    orders = simulator.orders(plan.asks, plan.used, plan.expanded)
    drawn = _scenarios(result, problem, simulator, orders)
    if drawn is None:
        return None
    missing, owner = _missing(result, problem, plan, drawn)
    profit, count = simulator.profits(orders, drawn), drawn.shape[2]
    short = np.zeros((len(network.sites), count), bool)
    np.logical_or.at(short, owner, missing.any(axis=1))

    def gain(sites: Sequence[int]) -> float:
        affected, rows = np.flatnonzero(short[sites].any(axis=0)), np.isin(owner, sites)
        mended = drawn.take(affected, axis=2)
        mended[rows] += missing[rows].take(affected, axis=2)
        return float(np.sum(simulator.profits(orders, mended) - profit[affected]) / count)

    failures = short.sum(axis=0)
    shares, alone = short.mean(axis=1), (short & (failures == 1)).mean(axis=1)
    ever_short = np.flatnonzero(shares).tolist()
    kinds = [kind.removeprefix("emergency_") for kind in network.sites.kind.tolist()]
    sites = [
        Site(kinds[n], network.sites.names[n], float(shares[n]), gain([n]), float(alone[n]))
        for n in ever_short
    ]
    sites.sort(key=lambda site: (-site.share, -site.cost))
    return Shortfalls(sites, gain(ever_short), float(np.mean(failures == 0)), count)


def worst_sites(sites: Sequence[Site], most: int) -> list[Site]:
    """Half are those short most often, and the rest the costliest. They keep their order."""
    costliest = sorted(sites[most // 2 :], key=lambda site: -site.cost)[: most - most // 2]
    return [*sites[: most // 2], *(site for site in sites[most // 2 :] if site in costliest)]


def _missing(
    result: xr.Dataset, problem: Problem, plan: Plan, drawn: Floats
) -> tuple[Floats, Ints]:
    """How far each drawn value is below what the plan asks of it, and each series' site."""
    network = problem.network
    rows, selling, site = network.expandable, network.demands.point, network.resources.site
    sales = sales_to_new_demand(network, result["point_demand_limit"].values[selling], plan.sales)
    # Demand without a level is no part of the whole plan.
    sales *= result["point_demand_reliability_target"].values[selling] > 0
    nothing = np.zeros((len(rows), len(network.periods)))
    asked = np.concatenate([network.uses.T @ plan.quantity, nothing, sales])[..., None]
    available = drawn.copy()
    available[rows] += plan.expanded[site[rows], None, None] * drawn[len(site) :][: len(rows)]
    missing = np.where(asked > available * (1 + SLACK), asked - available, 0.0)
    return missing, np.concatenate([site, site[rows], network.points.site[selling]])


def _scenarios(
    result: xr.Dataset, problem: Problem, simulator: Simulator, orders: Orders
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
    plays = 2 + sum(float((1 - share.prod("period")).sum()) for share in held)
    most = int(min(_MOST_VALUES_HELD, _MOST_VALUES_PLAYED / plays)) // values
    return min(result.sizes["scenario"], max(most // 100 * 100, _FEWEST_SCENARIOS))
