"""From counts to what is reported: reliabilities with intervals and verdicts, and profit."""

import math
from dataclasses import dataclass, replace

import numpy as np

from scsim.arrays import Flags, Floats, Texts
from scsim.model.limits import Promises
from scsim.model.network import Network
from scsim.model.plan import Plan
from scsim.model.risk import cvar_terms
from scsim.model.scenarios import Sampler
from scsim.validation.counts import Tally
from scsim.validation.evidence import evidence_of
from scsim.validation.replay import Replay
from scsim.validation.statistics import (
    Estimate,
    Measure,
    mean_estimate,
    measured_ratio,
    measured_share,
    verdicts,
)

_FEWEST_TAIL_WINDOWS, _THIN = 5, 30


@dataclass(frozen=True, eq=False)
class MeasuredReliability:
    share: Floats
    low: Floats
    high: Floats
    target: Floats
    verdict: Texts


@dataclass(frozen=True, eq=False)
class Assessment:
    tally: Tally
    reliability: dict[str, MeasuredReliability]  # of resource, demand, joint, service and fill
    expected_profit: Estimate
    cvar_profit: Estimate
    evidence: int  # the n behind the figures for the whole plan and for profit
    notes: list[str]


def assess(
    plan: Plan,
    promises: Promises,
    sampler: Sampler,
    tally: Tally,
    tail: float,
    out_of_sample: bool = True,
    replay: Replay | None = None,
) -> Assessment:
    """The dates that a plan was made from can refute a promise, but never confirm one. With a
    `replay` of the history, the promises that rest on it are judged date by date."""
    sums, count, promises = tally.sums, tally.scenarios, binding(promises, tally)
    evidence = evidence_of(plan, sampler, count)
    separate, whole = evidence.separate, evidence.whole
    measures = {
        "resource": measured_share(
            sums.resource_held / count, separate["resource"], promises.resource
        ),
        "demand": measured_share(sums.demand_held / count, separate["demand"], promises.demand),
        "joint": measured_share(np.asarray(tally.whole_plan.mean()), whole, promises.joint),
        "service": measured_share(sums.served / count, separate["service"], promises.service),
        "fill": _fill(tally, promises, count),
    }
    if replay is not None:
        measures["fill"] = replay.fill(measures["fill"], drawn=not sampler.replays)
    judged = dict(zip(measures, verdicts(list(measures.values()), out_of_sample), strict=True))
    notes = []
    if replay is not None:
        for kind, found in measures.items():
            judged[kind] = replay.judged(kind, found, judged[kind], out_of_sample)
        notes = replay.notes()
    reliability = {
        kind: MeasuredReliability(found.value, found.low, found.high, found.target, judged[kind])
        for kind, found in measures.items()
    }
    profit, cvar = _profits(sampler.network, tally.profit, tail, whole, evidence.from_history)
    return Assessment(tally, reliability, profit, cvar, whole, notes)


def _profits(
    network: Network, profit: Floats, tail: float, evidence: int, from_history: bool
) -> tuple[Estimate, Estimate]:
    """The mean and the CVaR."""
    mean, cvar = (mean_estimate(values, evidence) for values in (profit, cvar_terms(profit, tail)))
    # The spread of one scenario cannot be seen. Overlapping windows all share their worst dates.
    if tail * evidence < (_FEWEST_TAIL_WINDOWS if from_history and tail < 1 else 2):
        cvar = Estimate(cvar.value, math.nan, math.nan)
    if from_history and evidence < _THIN and np.ptp(profit) <= 1e-9 * abs(mean.value):
        mean = Estimate(mean.value, math.nan, math.nan)  # a few alike say nothing of the next
    if not (network.demands.price > 0).any() and not (network.points.end_value > 0).any():
        mean, cvar = (each._replace(high=float(np.minimum(each.high, 0))) for each in (mean, cvar))
    return mean, cvar


def separate_scenarios(plan: Plan, sampler: Sampler, scenarios: int) -> int:
    """The n behind an interval of profit."""
    return evidence_of(plan, sampler, scenarios).whole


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
