"""From counts to what is reported: reliabilities with intervals and verdicts, and profit."""

import math
from dataclasses import dataclass

import numpy as np

from scsim.arrays import Cells, Flags, Floats, Texts
from scsim.model.accounts import profit_of
from scsim.model.limits import Promises
from scsim.model.plan import Plan
from scsim.model.risk import cvar_terms
from scsim.model.scenarios import Sampler
from scsim.validation.counts import Tally
from scsim.validation.statistics import Estimate, clopper_pearson, mean_estimate, verdicts

KINDS = ("supplier", "plant", "demand", "joint")


@dataclass(frozen=True, eq=False)
class Reliability:
    share: Floats
    low: Floats
    high: Floats
    target: Floats
    verdict: Texts


@dataclass(frozen=True, eq=False)
class Assessment:
    reliability: dict[str, Reliability]  # for each of KINDS
    whole_plan: Flags
    accounts: Floats
    profit: Floats
    fill_rate: Floats
    expected_profit: Estimate
    cvar_profit: Estimate
    evidence: int  # the n behind the figures for the whole plan and for profit


def assess(
    plan: Plan, promises: Promises, sampler: Sampler, tally: Tally, tail: float
) -> Assessment:
    counts = (tally.supplier, tally.plant, tally.demand, np.asarray(tally.whole_plan.sum()))
    shares = [np.asarray(count / tally.scenarios) for count in counts]
    targets = [promises.supplier, promises.plant, promises.demand, np.asarray(promises.joint)]
    evidence = _evidence(plan, sampler, tally.scenarios)

    def in_one_row(arrays: list[Floats]) -> Floats:
        return np.concatenate([array.ravel() for array in arrays])

    judged = verdicts(in_one_row(shares), in_one_row(evidence), in_one_row(targets))
    by_kind = np.split(judged, np.cumsum([share.size for share in shares])[:-1])
    reliability = {
        kind: Reliability(share, *clopper_pearson(share, n), target, verdict.reshape(share.shape))
        for kind, share, n, target, verdict in zip(
            KINDS, shares, evidence, targets, by_kind, strict=True
        )
    }
    profit, independent = profit_of(tally.accounts), int(evidence[-1])
    cvar = mean_estimate(cvar_terms(profit, tail), independent)
    if tail * independent < 2:  # the tail is one scenario, whose spread cannot be seen
        cvar = Estimate(cvar.value, math.nan, math.nan)
    return Assessment(
        reliability,
        tally.whole_plan,
        tally.accounts,
        profit,
        tally.fill_rate,
        expected_profit=mean_estimate(profit, independent),
        cvar_profit=cvar,
        evidence=independent,
    )


def _evidence(plan: Plan, sampler: Sampler, scenarios: int) -> list[Floats]:
    """The n of each kind of constraint. Resampling history makes no new evidence."""

    def from_history(cells: Cells) -> Flags:
        return np.reshape([cell.family == "history" for cell in cells.flat], cells.shape)

    supplier, plant, extra, demand = map(from_history, sampler.network.uncertain)
    resampled = (supplier, plant | (extra & plan.expanded[:, None]), demand)
    dates = min(sampler.dates, scenarios)
    separate_windows = sampler.dates // len(sampler.network.periods)
    whole = min(separate_windows, scenarios) if any(r.any() for r in resampled) else scenarios
    return [*(np.where(r, float(dates), scenarios) for r in resampled), np.asarray(float(whole))]
