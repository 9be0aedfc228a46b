"""All the figures of one outage."""

from functools import cached_property
from typing import Any, NamedTuple

from scsim.arrays import Floats
from scsim.execution import Executor, Progress
from scsim.model.limits import mean_limits
from scsim.model.plan import Plan
from scsim.model.problem import Problem
from scsim.model.scenarios import Sampler
from scsim.model.settings import Settings
from scsim.planning.hindsight import seconds_for_a_scenario
from scsim.validation.assessment import separate_scenarios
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
        return tally(player, self.scenarios, executor, progress)

    @cached_property
    def evidence(self) -> int:
        """The n behind an interval."""
        return separate_scenarios(self.plan, self._sampler, self.scenarios)

    def exposure(self, job: tuple[Outage, Played]) -> Exposure:
        """From an outage and the usual play."""
        (outage, usual), evidence = job, self.evidence
        stopped, played = stopped_by(self.network, outage.target), usual
        asking = self.network.open_activities(self.plan.used)
        if self.plan.buffers is None:
            asking &= self.plan.asks.most > 0
        if asking[stopped, outage.periods].any():
            self._sampler.outage = outage
            played = played_of(tally(self._player, self.scenarios))
        return Exposure(
            *mean_estimate(usual.profit - played.profit, evidence),
            *mean_estimate(played.late - usual.late, evidence),
            time_to_recover=time_to_recover(played.fill, usual.fill, outage.start),
            least_profit_lost=self.on_means.profit_lost(stopped, outage.length),
            time_to_survive=self.on_means.time_to_survive(stopped),
            fill_by_period=played.fill,
        )

    def remedy(self, job: tuple[Outage, float]) -> tuple[int, float]:
        """From an outage and its `least_profit_lost`: one of `decisions`, and the loss with it."""
        outage, lost = job
        return self._remedies.find(stopped_by(self.network, outage.target), outage.length, lost)

    @property
    def seconds_for_a_remedy(self) -> float:
        return min(len(self.decisions), MOST_TRIED) * seconds_for_a_scenario(self.network)

    @property
    def seconds_each(self) -> float:
        """Roughly, on one core. It follows from the network's shape, never from a clock."""
        programme, periods = seconds_for_a_scenario(self.network), len(self.network.periods)
        scenario = 4e-9 * self.network.can_start.size
        if self.plan.buffers is not None:
            scenario = programme * periods / 2
        return self.scenarios * scenario + 2 * programme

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
