"""What rare values cost a plan. A sample cannot say, so they are put into scenarios on purpose."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from scsim.arrays import Floats, Ints
from scsim.execution import Executor, gather, worthwhile
from scsim.model.limits import promises_of
from scsim.model.network import Network
from scsim.model.plan import Plan
from scsim.model.scenarios import Sampler
from scsim.model.settings import Settings
from scsim.validation.batches import Batches
from scsim.validation.counts import Player
from scsim.validation.rare_values import Rarity, rarities_of, weight_of

_MOST_PROBES, _FEWEST_PROBES, _PROBED_VALUES = 1024, 64, 10**7
_PROBES_OF_EACH = 8  # at least
_SECONDS_FOR_A_BATCH = 0.02


class Probed(NamedTuple):
    usual: Floats  # the profits of some scenarios, without any of the rarities
    struck: list[tuple[Floats, Floats]]  # for each rarity, some profits without it and with it


class _Strike(NamedTuple):
    rarity: Rarity
    starts: Ints  # the period, in each of these
    scenarios: Ints


class Probes:
    def __init__(
        self, plan: Plan, settings: Settings, sampler: Sampler, executor: Executor
    ) -> None:
        self.plan, self.settings, self._network = plan, settings, sampler.network
        size = sampler.quantities + sampler.network.can_start.size
        scenarios = min(max(_PROBED_VALUES // size, _FEWEST_PROBES), _MOST_PROBES)
        # Replanning is too slow to probe, so what it does on mean values stands in for it.
        self._jobs = _ProbeJobs(
            replace(plan, parameters=None), settings, Batches.of(sampler), scenarios
        )
        self._numbers = range(len(self._jobs.batches))
        self._executor = worthwhile(executor, len(self._numbers) * _SECONDS_FOR_A_BATCH)

    def rarities(self, count: int) -> list[Rarity]:
        """Those that `count` scenarios hold only a few times, as many as can be probed."""
        jobs = [(number, count) for number in self._numbers]
        found = gather(self._executor, _ProbeJobs.rarities, self._jobs, jobs)
        return self._jobs.weightiest([each for own in found for each in own], count)

    def probed(self, rarities: list[Rarity]) -> Probed:
        """Rarities take turns over the scenarios. Those of one cause strike together."""
        causes, strikes = _causes(self._network), list[_Strike]()
        turns = [np.arange(n, self._jobs.scenarios, len(rarities)) for n in range(len(rarities))]
        for each, scenarios in zip(rarities, turns, strict=True):
            shares = (np.arange(len(scenarios)) + 0.5) / len(scenarios)
            starts = np.searchsorted(np.cumsum(each.chance), shares * each.rate)
            cause = causes[each.series]
            together = [r for r in rarities if causes[r.series] == cause] if cause else [each]
            strikes += [_Strike(other, starts, scenarios) for other in together]
        jobs = [(number, rarities, strikes) for number in self._numbers]
        profits = np.sum(gather(self._executor, _ProbeJobs.profits, self._jobs, jobs), axis=0)
        usual, struck = (
            profits - self._jobs.batches.unpaid(self.plan.used, self.plan.expanded).sum()
        )
        return Probed(usual, [(usual[scenarios], struck[scenarios]) for scenarios in turns])


@dataclass(frozen=True, eq=False)
class _ProbeJobs:
    plan: Plan
    settings: Settings
    batches: Batches
    scenarios: int

    def weightiest(self, found: list[Rarity], count: int) -> list[Rarity]:
        ranked = sorted(found, key=lambda each: (-weight_of(each, count), each.series))
        return ranked[: self.scenarios // _PROBES_OF_EACH]

    def rarities(self, job: tuple[int, int]) -> list[Rarity]:
        (batch, series, sampler), count = self.batches.share(job[0]), job[1]
        found = rarities_of(sampler, self.plan.quantity[batch.activities], count)
        return self.weightiest([r._replace(series=int(series[r.series])) for r in found], count)

    def profits(self, job: tuple[int, list[Rarity], list[_Strike]]) -> tuple[Floats, Floats]:
        """Of a batch, without any of the rarities and with the strikes."""
        number, rarities, strikes = job
        batch, series, sampler = self.batches.share(number)
        plan, drawn = batch.share_of(self.plan), sampler.draw(0, self.scenarios)
        player = Player(plan, promises_of(batch.network, self.settings), sampler, plan.sales)
        own = dict(zip(series.tolist(), drawn, strict=True))
        for each in rarities:
            if (values := own.get(each.series)) is not None:
                edge = each.edge[:, None]
                beyond = (values - edge) * (each.value - each.edge)[:, None] > 0
                np.copyto(values, edge, where=beyond & (each.chance > 0)[:, None])
        usual = player.profits(drawn)
        for strike in strikes:
            if strike.rarity.series in own:
                _put(own[strike.rarity.series], *strike)
        return usual, player.profits(drawn)


def _put(values: Floats, rarity: Rarity, starts: Ints, scenarios: Ints) -> None:
    for later in range(min(rarity.length, len(values))):
        periods = np.minimum(starts + later, len(values) - 1)
        possible = rarity.chance[periods] > 0
        values[periods[possible], scenarios[possible]] = rarity.value[periods[possible]]


def _causes(network: Network) -> list[str]:
    of_resources = network.resources.cause
    return [*of_resources, *of_resources[network.expandable], *network.demands.cause]
