"""All the figures of one outage."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from scsim.arrays import Flags, Floats, Ints
from scsim.execution import Executor, Progress
from scsim.model.limits import mean_limits
from scsim.model.network import NONE
from scsim.model.parts import Batch, batch_of
from scsim.model.plan import Plan
from scsim.model.problem import Problem
from scsim.model.scenarios import Sampler
from scsim.model.settings import Settings
from scsim.planning.planner import POLICIES
from scsim.planning.work import seconds_for_hindsight
from scsim.validation.assessment import separate_scenarios
from scsim.validation.batched_counts import tally_in_batches
from scsim.validation.batches import Grouping
from scsim.validation.counts import Player, Tally, tally
from scsim.validation.outages.choosing import Outage, stopped_by
from scsim.validation.outages.on_means import OnMeans
from scsim.validation.outages.playing import Disrupted, Played, played_of, time_to_recover
from scsim.validation.outages.remedies import MOST_TRIED, Decision, Remedies, decisions_left
from scsim.validation.policies import plan_on_means, player_for
from scsim.validation.statistics import mean_estimate


class Exposure(NamedTuple):
    """Named as in the dataset."""

    profit_lost: float
    profit_lost_low: float
    profit_lost_high: float
    units_lost: float
    units_lost_low: float
    units_lost_high: float
    time_to_recover: float
    least_profit_lost: float
    time_to_survive: float
    fill_by_period: Floats


class Damage(NamedTuple):
    """What an outage changes in a network, or in some of its parts."""

    profit: Floats  # lost, in each scenario
    late: Floats  # more units, in each scenario
    late_by_period: Floats
    least_profit_lost: float
    time_to_survive: float


Job = tuple[Outage, Played | Ints]  # with the whole's usual play, or the points of some parts


class StressTest:
    """A plan, and the scenarios that its outages all face. A worker keeps one.

    The problem's network is one `with_all_capacities`. `drawing` has the seed of the scenarios.
    """

    def __init__(self, problem: Problem, plan: Plan, drawing: Settings, start: int) -> None:
        self.problem, self.plan, self.drawing, self.start = problem, plan, drawing, start
        self.network, self.scenarios = problem.network, drawing.scenarios.validation

    def __reduce__(self) -> tuple[Any, ...]:
        return StressTest, (self.problem, self.plan, self.drawing, self.start)

    def usual(self, executor: Executor, progress: Progress) -> Tally:
        """Without any outage."""
        player = self._new_player(Sampler(self.network, self.drawing, "validation"))
        player.reacts = True  # so that what a fixed plan gets done is counted too
        return tally_in_batches(player, self.scenarios, executor, progress)

    @cached_property
    def evidence(self) -> int:
        """The n behind an interval."""
        return separate_scenarios(self.plan, self._sampler, self.scenarios)

    def jobs(self, outage: Outage, usual: Played) -> list[Job]:
        """In a large network, one for each batch of the independent parts that it touches."""
        if not self._divides:
            return [(outage, usual)]
        touched = self._touched(outage)
        return [(outage, points) for points in self._grouping.groups(touched) if len(points)]

    def damage(self, job: Job) -> Damage:
        outage, usual = job
        if not isinstance(usual, Played):
            test, _, outage = self._within(usual, outage)
            return test.damage((outage, played_of(tally(test._player, self.scenarios))))
        stopped, played = stopped_by(self.network, outage.target), usual
        asking = self.network.open_activities(self.plan.used) & (self.plan.asks.most > 0)
        if asking[stopped, outage.periods].any():
            self._sampler.outage = outage
            played = played_of(tally(self._player, self.scenarios))
        return Damage(
            usual.profit - played.profit,
            played.late - usual.late,
            played.late_by_period - usual.late_by_period,
            self.on_means.profit_lost(stopped, outage.length),
            self.on_means.time_to_survive(stopped),
        )

    def exposure(self, usual: Played, damages: Sequence[Damage]) -> Exposure:
        """From the usual play, and the answers to an outage's `jobs`."""
        profit, late = np.zeros((2, self.scenarios))
        by_period = usual.late_by_period
        for damage in damages:
            profit, late = profit + damage.profit, late + damage.late
            by_period = by_period + damage.late_by_period
        fill = usual._replace(late_by_period=by_period).fill
        return Exposure(
            *mean_estimate(profit, self.evidence),
            *mean_estimate(late, self.evidence),
            time_to_recover=time_to_recover(fill, usual.fill, self.start),
            least_profit_lost=math.fsum(damage.least_profit_lost for damage in damages),
            time_to_survive=min((damage.time_to_survive for damage in damages), default=math.inf),
            fill_by_period=fill,
        )

    def remedy(self, job: tuple[Outage, float]) -> tuple[int, float]:
        """From an outage and its `least_profit_lost`: one of `decisions`, and the loss with it."""
        outage, lost = job
        if not self._divides:
            return self._remedies.find(stopped_by(self.network, outage.target), outage.length, lost)
        activities, sites = self.network.activities, [each.site for each in self.decisions]
        hangs = np.isin(activities.origin, sites) | np.isin(activities.destination, sites)
        helped = self._touched(outage) & self._grouping.around(self.network.output[hangs])
        if not helped.any():
            return NONE, math.nan
        test, batch, outage = self._within(np.flatnonzero(helped), outage)
        stopped = stopped_by(test.network, outage.target)
        lost_here = test.on_means.profit_lost(stopped, outage.length)
        number, loss = test._remedies.find(stopped, outage.length, lost_here)
        if number == NONE:
            return NONE, math.nan
        decision = test.decisions[number]
        number = self.decisions.index(decision._replace(site=int(batch.sites[decision.site])))
        return number, loss + (lost - lost_here if lost - lost_here > test.on_means.error else 0.0)

    @cached_property
    def _grouping(self) -> Grouping:
        return Grouping(self.network)

    @property
    def _divides(self) -> bool:
        return self.plan.parameters is None and self._grouping.divides

    def _touched(self, outage: Outage) -> Flags:
        return self._grouping.around(self.network.output[stopped_by(self.network, outage.target)])

    def _within(self, points: Ints, outage: Outage) -> tuple["StressTest", Batch, Outage]:
        """Of the parts with these points alone."""
        batch = batch_of(self.network, points, outage.target.resources)
        down = np.flatnonzero(np.isin(batch.resources, outage.target.resources))
        problem, plan = replace(self.problem, network=batch.network), batch.share_of(self.plan)
        test = StressTest(problem, plan, self.drawing, self.start)
        return test, batch, outage._replace(target=outage.target._replace(resources=down))

    @property
    def seconds_for_a_remedy(self) -> float:
        return min(len(self.decisions), MOST_TRIED) * seconds_for_hindsight(self.network)

    @property
    def seconds_each(self) -> float:
        """Roughly, on one core. It follows from the network's shape, never from a clock."""
        network, settings = self.network, self.problem.settings
        scenario = POLICIES[settings.policy].seconds_for_a_scenario(network, settings)
        return self.scenarios * scenario + 2 * seconds_for_hindsight(network)

    @cached_property
    def on_means(self) -> OnMeans:
        before = plan_on_means(self.plan, self.problem) if self.start else self.plan
        return OnMeans(self.network, mean_limits(self.network), before, self.start)

    @cached_property
    def decisions(self) -> list[Decision]:
        """Those that the plan left out."""
        means = mean_limits(self.network)
        return decisions_left(self.network, self.plan, means.expanded > means.resource)

    @cached_property
    def _remedies(self) -> Remedies:
        return Remedies(self.on_means, self.decisions)

    @cached_property
    def _sampler(self) -> Disrupted:
        return Disrupted(self.network, self.drawing)

    @cached_property
    def _player(self) -> Player:
        return self._new_player(self._sampler)

    def _new_player(self, sampler: Sampler) -> Player:
        player = player_for(self.plan, self.problem, sampler)
        player.scenarios_for_stock = 0
        return player
