"""Regret: how much more than a policy the best plan earns, had each scenario been known."""

import math
from typing import NamedTuple

import numpy as np

from scsim.arrays import Floats
from scsim.execution import in_order, worthwhile
from scsim.model.network import Network
from scsim.model.plan import Plan
from scsim.model.scenarios import Sampler
from scsim.model.settings import Settings
from scsim.planning.hindsight import Hindsight, seconds_for_a_scenario
from scsim.planning.task import Runtime
from scsim.validation.assessment import Assessment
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
    each = seconds_for_a_scenario(network)
    if _FEWEST * each > _SECONDS_FOR_THE_FEWEST:
        return 0
    seconds, most = (2.5, 1000) if settings.reacts else (0.2, 100)
    return min(max(int(seconds / each / _FEWEST) * _FEWEST, _FEWEST), most)


def regret_of(
    plan: Plan, sampler: Sampler, assessment: Assessment, scenarios: int, runtime: Runtime
) -> Regret:
    """On the first `scenarios` of those that were played."""
    tally, each = assessment.tally, seconds_for_a_scenario(sampler.network)
    count, size = min(scenarios, tally.scenarios), math.ceil(_SECONDS_FOR_A_BLOCK / each)
    size = max(min(size, 2_000_000 // sampler.quantities), 1)
    blocks = [(start, min(start + size, count)) for start in range(0, count, size)]
    hindsight = Hindsight(sampler, plan.used, plan.expanded)
    answers = worthwhile(runtime.executor, count * each).map(Hindsight.profits, hindsight, blocks)
    best = np.full(tally.scenarios, np.nan)
    for (start, stop), profits in zip(blocks, in_order(answers), strict=True):
        # Where the policy did the best that could be done, the two differ only by rounding.
        earned, noise = tally.profit[start:stop], _ROUNDING * tally.accounts[:, start:stop].max(0)
        best[start:stop] = np.where(np.abs(profits - earned) <= noise, earned, profits)
        runtime.progress("Solving with hindsight", stop / count, f"{stop:,} scenarios")
    regrets = (best - tally.profit)[~np.isnan(best)]
    if not len(regrets):
        return Regret(best, Estimate(math.nan, math.nan, math.nan))
    separate = len(regrets)
    if sampler.replays:  # the first windows are neighbours
        separate = 1 + (separate - 1) // len(sampler.network.periods)
    mean, low, high = mean_estimate(regrets, min(assessment.evidence, separate))
    return Regret(best, Estimate(mean, 0.0 if low < 0 <= mean else low, high))
