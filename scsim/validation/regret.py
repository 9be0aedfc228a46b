"""Regret: how much more than a policy the best plan earns, had each scenario been known."""

import math
from typing import NamedTuple

import numpy as np

from scsim.arrays import Flags, Floats, Ints
from scsim.execution import in_order, worthwhile
from scsim.model.network import Network
from scsim.model.parts import batch_of
from scsim.model.plan import Plan
from scsim.model.scenarios import Sampler
from scsim.model.settings import Settings
from scsim.planning.task import Runtime
from scsim.planning.work import seconds_for_hindsight, work_of
from scsim.validation.assessment import Assessment
from scsim.validation.batches import Batches, groups_of
from scsim.validation.hindsight import Hindsight
from scsim.validation.statistics import Estimate, mean_estimate

_FEWEST, _SECONDS_FOR_THE_FEWEST = 10, 3.0
_SECONDS_FOR_A_BLOCK = 0.5
_ROUNDING = 1e-9  # as a share of a scenario's largest account


class Regret(NamedTuple):
    hindsight_profit: Floats  # of every scenario; NaN beyond those that were solved
    mean: Estimate


def hindsight_scenarios(network: Network, settings: Settings) -> int:
    """As set, or else as many as add little to a run. A policy that reacts takes longer to find."""
    if settings.scenarios.hindsight != "auto":
        return settings.scenarios.hindsight
    each = _seconds_for_a_scenario(network, groups_of(network))
    if _FEWEST * each > _SECONDS_FOR_THE_FEWEST:
        return 0
    seconds, most = (2.5, 1000) if settings.reacts else (0.2, 100)
    return min(max(int(seconds / each / _FEWEST) * _FEWEST, _FEWEST), most)


def regret_of(
    plan: Plan, sampler: Sampler, assessment: Assessment, scenarios: int, runtime: Runtime
) -> Regret:
    """On the first `scenarios` of those that were played."""
    tally = assessment.tally
    count, best = min(scenarios, tally.scenarios), np.full(tally.scenarios, np.nan)
    if count:
        profits, earned = _best_profits(plan, sampler, count, runtime), tally.profit[:count]
        # Where the policy did the best that could be done, the two differ only by rounding.
        noise = _ROUNDING * tally.accounts[:, :count].max(axis=0)
        best[:count] = np.where(np.abs(profits - earned) <= noise, earned, profits)
    regrets = (best[:count] - tally.profit[:count])[~np.isnan(best[:count])]
    if not len(regrets):
        return Regret(best, Estimate(math.nan, math.nan, math.nan))
    separate = len(regrets)
    if sampler.replays:  # the first windows are neighbours
        separate = 1 + (separate - 1) // len(sampler.network.periods)
    mean, low, high = mean_estimate(regrets, min(assessment.evidence, separate))
    return Regret(best, Estimate(mean, 0.0 if low < 0 <= mean else low, high))


def _seconds_for_a_scenario(network: Network, groups: list[Ints]) -> float:
    """The largest batch stands for all."""
    if len(groups) == 1:
        return seconds_for_hindsight(network)
    work = work_of(network)
    largest = max(groups, key=lambda points: work[points].sum())
    share = work[largest].sum() / work.sum()
    return float(seconds_for_hindsight(batch_of(network, largest).network) / share)


def _best_profits(plan: Plan, sampler: Sampler, count: int, runtime: Runtime) -> Floats:
    batches = Batches.of(sampler)
    each, numbers = _seconds_for_a_scenario(sampler.network, batches.groups), range(len(batches))
    size = math.ceil(_SECONDS_FOR_A_BLOCK * len(batches) / each)
    size = max(min(size, 2_000_000 * len(batches) // sampler.quantities), 1)
    jobs = [(n, (at, min(at + size, count))) for n in numbers for at in range(0, count, size)]
    solver = _Solver(batches, plan.used, plan.expanded)
    answers = in_order(
        worthwhile(runtime.executor, count * each).map(_Solver.profits, solver, jobs)
    )
    best = np.full(count, -batches.unpaid(plan.used, plan.expanded).sum())
    for done, ((_, (start, stop)), profits) in enumerate(zip(jobs, answers, strict=True), 1):
        best[start:stop] += profits
        runtime.progress("Solving with hindsight", done / len(jobs), f"{count:,} scenarios")
    return best


class _Solver:
    """A worker keeps one, and it keeps the programme of the batch that it solved last."""

    def __init__(self, batches: Batches, used: Flags, expanded: Flags) -> None:
        self.batches, self.used, self.expanded = batches, used, expanded
        self._last: dict[int, Hindsight] = {}

    def profits(self, job: tuple[int, tuple[int, int]]) -> Floats:
        number, span = job
        if number not in self._last:
            batch, _, sampler = self.batches.share(number)
            decisions = self.used[batch.sites], self.expanded[batch.sites]
            self._last = {number: Hindsight(sampler, *decisions)}
        return self._last[number].profits(span)
