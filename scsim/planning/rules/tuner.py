"""What every stage of tuning shares: the planning scenarios, the simulator and the scales.

A network may hold several independent parts. Whatever a stage decides, it decides for each part
from that part's own figures, so a part gets the same rule in any company.
"""

from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from scsim.arrays import Flags, Floats
from scsim.model.network import Network
from scsim.model.plan import Plan, Rule
from scsim.model.risk import cvar_terms
from scsim.model.scenarios import Sampler
from scsim.model.simulator.layout import RuleArrays
from scsim.model.simulator.simulator import Simulator
from scsim.planning.rules.constant import may_cap, steady_rule, waits_on_stock
from scsim.planning.rules.start import MeanProgramme, flows_and_spreads, rule_following
from scsim.planning.sampling import step_batch
from scsim.planning.service.multipliers import Multipliers, dearest_costs
from scsim.planning.service.promises import Promised, Record, combined
from scsim.planning.task import Task

USUAL_PADDING, AMPLE_PADDING = np.array([[1.0, 0.0, 0.5], [4.0, 2.0, 3.0]])
_MOST_KEPT_VALUES = 10**7
_NEAR = 0.5  # as a share of mean demand: a shortage that is soon mended
_GRAINS = 30  # in a unit, at least
_LENIENCE = 1.25  # a short ascent leaves each risk only near its aim


class Scores(NamedTuple):
    profits: Floats  # (part, scenario)
    record: Record
    charged: Floats  # (part,): by the multipliers, in a scenario


class Tuner:
    """Rules are *values* here: `up_to` and `most` in one array, over (2, activity, period). A
    constant rule has one period. A `most` of −∞ closes an activity for good."""

    def __init__(self, task: Task) -> None:
        network, settings = task.network, task.settings
        self.task, self.promised = task, Promised(network, settings)
        self.parts, self.part = int(task.parts.max()) + 1, task.parts[network.output]
        self.constant, self.multipliers = settings.rules.constant, Multipliers(self.promised)
        self.means = MeanProgramme(task, self.promised)
        demand = self.means.task.limits.demand
        flow, spread = flows_and_spreads(task, demand, self.means.fullest)
        self.flow = flow[:, None]
        self.set_spread(spread[:, None])
        self.keeps = network.points.keeps[network.output]
        self.passes_on: Flags = ~self.keeps & (network.activities.lead_time == 0)
        self.lowest = _lowest_levels(network, self.promised, self.passes_on)
        self.uncapped, self.waiting = np.zeros((2, len(flow)), bool)
        if self.constant:
            self.uncapped = ~may_cap(network, self.promised)
            self.waiting = waits_on_stock(network, demand, self.means.fullest)
            self.lowest[self.waiting] = self.usual(task.everything_on)[0, self.waiting]
        usual = np.where(demand.any(axis=1), demand.max(axis=1), 1.0)[:, None]
        self.near = _NEAR * np.where(demand > 0, demand, usual)
        # Slopes below this are only rounding errors.
        self.noise = 1e-9 * dearest_costs(network)[network.output, None]
        self.tail = settings.tail if settings.objective == "cvar" else 1.0

    def set_spread(self, spread: Floats) -> None:
        """Of the demand behind each activity. Steps and paddings are measured by it."""
        over_lead_time = spread * np.sqrt(1 + self.task.network.activities.lead_time[:, None])
        self.spread, self.scale = spread, self.flow + spread
        self.fine_scale = np.minimum(self.scale, 4 * over_lead_time + self.flow / 20)
        self.unit = over_lead_time + self.flow / 20

    def __getstate__(self) -> dict[str, Any]:
        """A worker builds its own simulator and draws."""
        return {key: value for key, value in vars(self).items() if not hasattr(Tuner, key)}

    @cached_property
    def sampler(self) -> Sampler:
        return Sampler(self.task.network, self.task.settings, "planning")

    @cached_property
    def simulator(self) -> Simulator:
        return Simulator(self.task.network)

    @cached_property
    def _by_part(self) -> Simulator:
        return Simulator(self.task.network, parts=self.task.parts)

    @cached_property
    def _planned(self) -> dict[bytes, Floats]:
        return {}

    @cached_property
    def _samples(self) -> dict[int, list[Floats]]:
        return {}

    def planned(self, on: Flags) -> Floats:
        """The values that follow the programme on means, under these decisions."""
        key, network = self.means.needed(on).tobytes(), self.task.network
        if key not in self._planned:
            if len(self._planned) * network.can_start.size > _MOST_KEPT_VALUES:
                self._planned.clear()
            following = steady_rule if self.constant else rule_following
            rule = following(network, self.means.task.limits.demand, self.means.plan(on))
            self._planned[key] = np.array(rule)
        return self._planned[key]

    def padded(self, on: Flags, padding: Floats) -> Floats:
        """The planned values and, for each activity or for all: safety stock, in standard
        deviations of demand over the lead time; cover, in periods of the point's flow; and room
        above the planned quantity, in the cap."""
        lead_time, (safety, cover, room) = (
            self.task.network.activities.lead_time,
            padding.reshape(3, -1, 1),
        )
        # Where nothing is kept, what is asked beyond the period's needs is mostly lost.
        covered = self.flow * np.where(self.keeps, 1.0, 0.1)[:, None]
        more = safety * self.spread * np.sqrt(lead_time[:, None]) + cover * covered
        return self.within_bounds(self.planned(on) + np.array([more, room * self.scale]))

    def usual(self, on: Flags) -> Floats:
        return self.padded(on, USUAL_PADDING)

    def values_of(self, rule: Rule) -> Floats:
        return self.within_bounds(np.array(rule)[..., : 1 if self.constant else None].copy())

    def within_bounds(self, values: Floats) -> Floats:
        """In place."""
        np.maximum(values[0], self.lowest, out=values[0])
        least = np.where(self.uncapped, np.inf, 0.0)[:, None]
        np.maximum(values[1], least, out=values[1], where=values[1] > -np.inf)
        return values

    def rounded(self, values: Floats) -> Floats:
        """Up, since a level that is a hair too low can break a promise, and to so many decimals
        that this costs next to nothing."""
        grains = 10 ** np.maximum(np.ceil(np.log10(_GRAINS / self.unit)), 0)
        return np.asarray(np.ceil(np.round(values * grains, 6)) / grains + 0.0)

    def mixed(self, parts: Flags, then: Floats, otherwise: Floats) -> Floats:
        return np.where(parts[self.part, None], then, otherwise)

    def by_part(self, of_promises: Floats) -> Floats:
        return np.asarray(np.bincount(self.promised.part, of_promises, self.parts), float)

    def rule(self, values: Floats) -> Rule:
        return Rule(*np.broadcast_to(values, (2, *self.task.network.can_start.shape)))

    def orders(self, on: Flags, values: Floats) -> RuleArrays:
        return self.simulator.orders(self.rule(values), *self.task.sites(on))

    def plan(self, on: Flags, values: Floats) -> Plan:
        """Its quantities are what the rule does on mean values."""
        task, values = self.task, np.where(values[1] > -np.inf, values, 0.0)
        if not self.constant:
            values[:, ~task.network.can_start] = 0.0
        means = self.means.task.limits.as_drawn(task.network)
        played = self.simulator.played(self.orders(on, values), means)
        plan = Plan(*task.sites(on), *played)
        return task.without_idle_sites(replace(plan, rule=Rule(*np.array(self.rule(values)))))

    def batch(self, number: int, size: int) -> Floats:
        return step_batch(self.sampler, self.task.settings, number, size)

    def sample(self, count: int) -> list[Floats]:
        """The first planning scenarios, in blocks."""
        if count not in self._samples:
            self._samples[count] = [block.copy() for _, block in self.sampler.blocks(0, count)]
        return self._samples[count]

    def scored(
        self, on: Flags, values: Floats, count: int, multipliers: Floats | None = None
    ) -> Scores:
        """On the first planning scenarios."""
        orders, profits, records = self.orders(on, values), [], []
        selling, short = self.task.network.demands.point, np.zeros(self.near.shape)
        for drawn in self.sample(count):
            profit, unmet = self._by_part.outcomes(orders, drawn)
            profits.append(profit)
            records.append(self.promised.record(unmet, drawn))
            if multipliers is not None and self.promised.of_service.any():
                short += unmet.sum(axis=2)
        record, charged = combined(records), np.zeros(len(selling))
        if multipliers is not None:
            unmet_cost, late_cost = self.multipliers.costs(multipliers)
            charged = (unmet_cost * short).sum(axis=1)
            charged[self.promised.of_fill] += (
                late_cost.max(axis=1)[self.promised.of_fill] * record.fill[0]
            )
        charged = np.bincount(self.task.parts[selling], charged, self.parts) / count
        return Scores(np.concatenate(profits, axis=1), record, charged)

    def standing(self, on: Flags, values: Floats, count: int) -> Floats:
        """For Deb's rule, over (2, part): the risk that is clearly too high, and the loss."""
        profits, record, _ = self.scored(on, values, count)
        excess = self.promised.bounds(record)[0] - _LENIENCE * self.promised.allowed
        return np.array([self.by_part(np.maximum(excess, 0.0)), -self.objective(profits)])

    def objective(self, profits: Floats) -> Floats:
        terms = cvar_terms(profits, self.tail) if self.tail < 1 else profits
        return np.asarray(terms.mean(axis=-1))


def _lowest_levels(network: Network, promised: Promised, passes_on: Flags) -> Floats:
    """Where nothing is kept, a level of exactly 0 passes on just what is needed. An ascent would
    only hover about it, and fall short half the time. So it is a floor, where a point has no other
    source or has been promised service."""
    output, sure = network.output, np.zeros(len(network.points), bool)
    sure[network.demands.point] = promised.of_service.any(axis=1)
    sure |= np.bincount(output, minlength=len(sure)) == 1
    return np.where(sure[output] & passes_on, 0.0, -np.inf)[:, None]
