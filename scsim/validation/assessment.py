"""From counts to what is reported: reliabilities with intervals and verdicts, and profit."""

import math
from dataclasses import dataclass, replace

import numpy as np

from scsim.arrays import Flags, Floats, Texts
from scsim.model.limits import Promises
from scsim.model.plan import Plan
from scsim.model.risk import cvar_terms
from scsim.model.scenarios import Sampler, uncertain_cells
from scsim.validation.counts import Tally
from scsim.validation.statistics import (
    Estimate,
    Measure,
    mean_estimate,
    measured_ratio,
    measured_share,
    verdicts,
)


@dataclass(frozen=True, eq=False)
class Reliability:
    share: Floats
    low: Floats
    high: Floats
    target: Floats
    verdict: Texts


@dataclass(frozen=True, eq=False)
class Assessment:
    tally: Tally
    reliability: dict[str, Reliability]  # of resource, demand, joint, service and fill
    expected_profit: Estimate
    cvar_profit: Estimate
    evidence: int  # the n behind the figures for the whole plan and for profit


def assess(
    plan: Plan,
    promises: Promises,
    sampler: Sampler,
    tally: Tally,
    tail: float,
    out_of_sample: bool = True,
) -> Assessment:
    """The dates that a plan was made from can refute a promise, but never confirm one."""
    sums, count, promises = tally.sums, tally.scenarios, binding(promises, tally)
    resource, demand, any_part, whole = _evidence(plan, sampler, count)
    measures = {
        "resource": measured_share(sums.resource_held / count, resource, promises.resource),
        "demand": measured_share(sums.demand_held / count, demand, promises.demand),
        "joint": measured_share(np.asarray(tally.whole_plan.mean()), whole, promises.joint),
        "service": measured_share(sums.served / count, any_part, promises.service),
        "fill": _fill(tally, promises, whole),
    }
    judged = verdicts(list(measures.values()), may_confirm=out_of_sample)
    reliability = {
        kind: Reliability(found.value, found.low, found.high, found.target, verdict)
        for (kind, found), verdict in zip(measures.items(), judged, strict=True)
    }
    cvar = mean_estimate(cvar_terms(tally.profit, tail), whole)
    if tail * whole < 2:  # the tail is one scenario, whose spread cannot be seen
        cvar = Estimate(cvar.value, math.nan, math.nan)
    return Assessment(tally, reliability, mean_estimate(tally.profit, whole), cvar, whole)


def separate_scenarios(plan: Plan, sampler: Sampler, scenarios: int) -> int:
    """The n behind an interval of profit."""
    return _evidence(plan, sampler, scenarios)[-1]


def _fill(tally: Tally, promises: Promises, evidence: int) -> Measure:
    sums, count = tally.sums, tally.scenarios
    late, demanded = sums.blamed.sum(axis=1), (sums.demanded - sums.excused).sum(axis=1)
    means = np.array([late, demanded, *sums.fill_products.T]) / count
    means[:, _all_excused(tally)] = np.nan
    return measured_ratio(means, evidence, promises.fill)


def binding(promises: Promises, tally: Tally) -> Promises:
    """Without those of the run-in that the generous policy does not keep in these scenarios."""
    missed = 1 - tally.sums.generous_missed / tally.scenarios < promises.service - 1e-12
    service = np.where(missed, np.nan, promises.service)
    fill = np.where(_all_excused(tally), np.nan, promises.fill)
    return replace(promises, service=service, fill=fill)


def _all_excused(tally: Tally) -> Flags:
    excused, demanded = tally.sums.excused.sum(axis=1), tally.sums.demanded.sum(axis=1)
    return np.asarray(excused > demanded * (1 - 1e-12))


def _evidence(plan: Plan, sampler: Sampler, scenarios: int) -> tuple[Floats, Floats, int, int]:
    """The n of each resource and each demand, of any other single promise, and of the whole plan.
    Resampling history makes no new evidence."""
    network, cells = sampler.network, uncertain_cells(sampler.network)
    resampled = np.zeros(cells.shape)
    if network.history is not None:
        resampled.flat[:] = [cell.family == "history" for cell in cells.flat]
    resource, extra, demand = sampler.parts(resampled)
    rows = network.expandable
    resource[rows] += extra * plan.expanded[network.resources.site[rows], None]
    dates = windows = scenarios
    if resource.any() or demand.any():
        dates = min(sampler.dates, scenarios)
        windows = min(sampler.dates // len(network.periods), scenarios)
    of_resources, of_demands = (np.where(part, dates, scenarios) for part in (resource, demand))
    return of_resources, of_demands, dates, windows
