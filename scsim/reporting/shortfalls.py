"""Which sites break a plan, and what that costs.

A site's cost is a counterfactual. The plan is played out again in the same scenarios, with that
site raised to what the plan asks of it and all else as drawn. Comparing the scenarios in which a
site is short with the others would also charge it for whatever goes wrong at the same time.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from scsim.arrays import Flags, Floats
from scsim.model.accounts import profit_of
from scsim.model.playout import PricedPlan, play_out, price_plan
from scsim.model.problem import Problem
from scsim.model.scenarios import Sampler, Scenarios
from scsim.results import schema
from scsim.results.stored_problem import problem_of
from scsim.results.values import plan_of
from scsim.validation.counts import SLACK

_KINDS = ("supplier", "plant", "retailer")
# A large validation is cut to its first scenarios: as many as take about a second and 80 MB.
_MOST_VALUES_HELD, _MOST_VALUES_PLAYED, _FEWEST_SCENARIOS = 10**7, 2 * 10**8, 100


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
    """None if the scenarios are neither in the result nor can be drawn again."""
    problem, plan = problem_of(result), plan_of(result)
    priced = price_plan(problem.network, plan)
    drawn = _scenarios(result, problem, priced)
    if drawn is None:
        return None
    # Demand without a level is no part of the whole plan.
    promised_sales = np.where(result["demand_reliability_target"].values > 0, plan.sales, 0.0)
    asked = np.concatenate([plan.orders, plan.production, promised_sales])
    count = drawn.demand.shape[2]
    short, costs, together = np.zeros((len(asked), count), bool), np.zeros(len(asked)), 0.0
    for n in range(asked.shape[1]):  # nothing is stored, so each period plays out alone
        period = _Period(priced, drawn, asked[:, n], n)
        short |= period.short
        for site in np.flatnonzero(period.short.any(axis=1)).tolist():
            costs[site] += period.gain([site]) / count
        together += period.gain(range(len(asked))) / count

    failures = short.sum(axis=0)
    shares, alone = short.mean(axis=1), (short & (failures == 1)).mean(axis=1)
    labels = [(kind, name) for kind in _KINDS for name in result[kind].values.tolist()]
    sites = [
        Site(kind, name, float(share), float(cost), float(only))
        for (kind, name), share, cost, only in zip(labels, shares, costs, alone, strict=True)
        if share > 0
    ]
    sites.sort(key=lambda site: (-site.share, -site.cost))
    return Shortfalls(sites, together, float(np.mean(failures == 0)), count)


def worst_sites(sites: Sequence[Site], most: int) -> list[Site]:
    """Half are those short most often, and the rest the costliest. They keep their order."""
    costliest = sorted(sites[most // 2 :], key=lambda site: -site.cost)[: most - most // 2]
    return [*sites[: most // 2], *(site for site in sites[most // 2 :] if site in costliest)]


class _Period:
    """One period of a plan. Sites are numbered: suppliers, then plants, then retailers."""

    def __init__(self, plan: PricedPlan, drawn: Scenarios, asked: Floats, n: int) -> None:
        self._plan = PricedPlan._make(
            np.array(part[..., n : n + 1], order="C") if np.ndim(part) > 1 else part  # type: ignore[index]
            for part in plan
        )
        supplier, plant, extra, demand = (values[:, n] for values in drawn)
        # Extra capacity comes last, so that a site's number is the row that mending it raises.
        self._values = np.concatenate([supplier, plant, demand, extra])
        self._ends = np.cumsum([len(supplier), len(plant), len(demand)])
        available = np.concatenate([supplier, plant + plan.expanded[:, None] * extra, demand])
        self.short: Flags = asked[:, None] / (1 + SLACK) > available
        self._missing = np.where(self.short, asked[:, None] - available, 0.0)
        self._profit = self._profit_in(self._values)

    def gain(self, sites: Sequence[int]) -> float:
        """Profit gained, over all scenarios, if these sites were never short."""
        rows = list(sites)
        affected = np.flatnonzero(self.short[rows].any(axis=0))
        mended = self._values.take(affected, axis=1)
        mended[rows] += self._missing[rows][:, affected]
        return float(np.sum(self._profit_in(mended) - self._profit[affected]))

    def _profit_in(self, values: Floats) -> Floats:
        parts = np.split(values[:, None], self._ends)
        supplier, plant, demand, extra = map(np.ascontiguousarray, parts)
        return profit_of(play_out(self._plan, Scenarios(supplier, plant, extra, demand))[0])


def _scenarios(result: xr.Dataset, problem: Problem, priced: PricedPlan) -> Scenarios | None:
    settings = problem.settings.model_copy(update={"seed": int(result.attrs["validation_seed"])})
    sampler = Sampler(problem.network, settings, "validation")
    count = _affordable(result, sampler.quantities)
    if all(name in result for name in schema.DRAWN):
        return Scenarios._make(result[name].values[..., :count] for name in schema.DRAWN)
    drawn = sampler.draw(0, count)
    # Observed windows cannot be drawn, and another version of scsim may draw otherwise.
    profit, stored = profit_of(play_out(priced, drawn)[0]), result["realised_profit"].values[:count]
    return drawn if np.allclose(profit, stored, rtol=0, atol=1e-9 * np.abs(stored).max()) else None


def _affordable(result: xr.Dataset, quantities: int) -> int:
    """A period is played once more for each site that is short in it."""
    promised = result["demand_reliability"].where(result["demand_reliability_target"] > 0, 1.0)
    held = (result["supplier_reliability"], result["plant_reliability"], promised)
    plays = 2 + sum(float((1 - share).sum()) for share in held) / result.sizes["period"]
    most = int(min(_MOST_VALUES_HELD, _MOST_VALUES_PLAYED / plays)) // quantities
    return min(result.sizes["scenario"], max(most // 100 * 100, _FEWEST_SCENARIOS))
