"""What every stage of tuning shares: the planning scenarios, the simulator and the scales."""

from functools import cached_property
from typing import Any

import numpy as np

from scsim.arrays import Flags, Floats
from scsim.model.network import Network
from scsim.model.plan import Rule
from scsim.model.risk import cvar_terms
from scsim.model.scenarios import Sampler
from scsim.model.simulator.layout import Orders
from scsim.model.simulator.simulator import Simulator
from scsim.planning.policies.multipliers import Multipliers
from scsim.planning.policies.promises import Promised, Record, combined
from scsim.planning.policies.rules.start import MeanProgramme, flows_and_spreads, rule_following
from scsim.planning.task import Task

USUAL_PADDING, AMPLE_PADDING = np.array([[1.0, 0.0, 0.5], [4.0, 2.0, 3.0]])
_MOST_KEPT_VALUES = 10**7
_NEAR = 0.5  # as a share of mean demand: a shortage that is soon mended


class Tuner:
    """Rules are *values* here: `up_to` and `most` in one array, over (2, activity, period). A
    constant rule has one period. A `most` of −∞ closes an activity for good."""

    def __init__(self, task: Task) -> None:
        self.task, self.promised = task, Promised(task.network, task.settings)
        self.multipliers = Multipliers(self.promised)
        self.means = MeanProgramme(task, self.promised)
        flow, spread = flows_and_spreads(task, self.means.task.limits.demand, self.means.fullest)
        self.flow, self.spread = flow[:, None], spread[:, None]
        self.scale = self.flow + self.spread
        over_lead_time = self.spread * np.sqrt(1 + task.network.activities.lead_time[:, None])
        self.fine_scale = np.minimum(self.scale, 4 * over_lead_time + self.flow / 20)
        self.lowest = _lowest_levels(task.network, self.promised)
        demand = self.means.task.limits.demand
        self.near = _NEAR * np.where(demand > 0, demand, demand.max(initial=0.0) or 1.0)
        self.tail = task.settings.tail if task.settings.objective == "cvar" else 1.0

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
            demand = self.means.task.limits.demand
            values = np.array(rule_following(network, demand, self.means.plan(on)))
            if self.task.settings.rules.constant:
                counted = network.can_start | ~network.can_start.any(axis=1, keepdims=True)
                values = np.nanmedian(np.where(counted, values, np.nan), axis=2, keepdims=True)
            self._planned[key] = values
        return self._planned[key]

    def padded(self, on: Flags, padding: Floats) -> Floats:
        """The planned values and, for each activity or for all: safety stock, in standard
        deviations of demand over the lead time; cover, in periods of the point's flow; and room
        above the planned quantity, in the cap."""
        network, (safety, cover, room) = self.task.network, padding.reshape(3, -1, 1)
        lead_time, keeps = network.activities.lead_time, network.points.keeps[network.output]
        # Where nothing is kept, what is asked beyond the period's needs is mostly lost.
        covered = self.flow * np.where(keeps, 1.0, 0.1)[:, None]
        more = safety * self.spread * np.sqrt(lead_time[:, None]) + cover * covered
        return self.within_bounds(self.planned(on) + np.array([more, room * self.scale]))

    def usual(self, on: Flags) -> Floats:
        return self.padded(on, USUAL_PADDING)

    def within_bounds(self, values: Floats) -> Floats:
        """In place."""
        np.maximum(values[0], self.lowest, out=values[0])
        np.maximum(values[1], 0.0, out=values[1], where=values[1] > -np.inf)
        return values

    def rule(self, values: Floats) -> Rule:
        return Rule(*np.broadcast_to(values, (2, *self.task.network.can_start.shape)))

    def orders(self, on: Flags, values: Floats) -> Orders:
        return self.simulator.orders(self.rule(values), *self.task.sites(on))

    def batch(self, number: int, size: int) -> Floats:
        """Each is new, unless `scenarios.planning` says how many scenarios there are."""
        start, count = number * size, self.task.settings.scenarios.planning
        if count != "auto":
            start = min(number % -(-count // size) * size, count - size)
        return self.sampler.draw(start, start + size)

    def sample(self, count: int) -> list[Floats]:
        """The first planning scenarios, in blocks."""
        if count not in self._samples:
            self._samples[count] = [block.copy() for _, block in self.sampler.blocks(0, count)]
        return self._samples[count]

    def scored(self, on: Flags, values: Floats, count: int) -> tuple[float, Record]:
        """The objective on the first planning scenarios, and what customers get in them."""
        orders, profits, records = self.orders(on, values), [], []
        for drawn in self.sample(count):
            if self.promised:
                profit, unmet = self.simulator.outcomes(orders, drawn)
                records.append(self.promised.record(unmet, drawn))
            else:
                profit = self.simulator.profits(orders, drawn)
            profits.append(profit)
        nothing = Record(count, np.zeros(0), np.zeros((5, 0)))
        return self.objective(np.concatenate(profits)), combined(records or [nothing])

    def objective(self, profits: Floats) -> float:
        return float((cvar_terms(profits, self.tail) if self.tail < 1 else profits).mean())


def _lowest_levels(network: Network, promised: Promised) -> Floats:
    """Where nothing is kept, a level of exactly 0 passes on just what is needed. An ascent would
    only hover about it, and fall short half the time. So it is a floor, where a point has no other
    source or has been promised service."""
    output, sure = network.output, np.zeros(len(network.points), bool)
    sure[network.demands.point] = promised.of_service.any(axis=1)
    sure |= np.bincount(output, minlength=len(sure)) == 1
    passes_on = (sure & ~network.points.keeps)[output] & (network.activities.lead_time == 0)
    return np.where(passes_on, 0.0, -np.inf)[:, None]
