"""Climbs that keep `service` and `fill`: their multipliers move with every step."""

import math
from dataclasses import replace

import numpy as np

from scsim.arrays import Floats, dot
from scsim.model.plan import Plan
from scsim.model.risk import cvar_weights
from scsim.planning.fixed.ascent import Ascent
from scsim.planning.fixed.network_scoring import NetworkScorer
from scsim.planning.fixed.region import Region
from scsim.planning.fixed.scoring import BRIEF, FIRST, Climb, Draft, Steering
from scsim.planning.sampling import step_batch
from scsim.planning.service.multipliers import Multipliers
from scsim.planning.service.promises import Promised, combined
from scsim.planning.task import Task
from scsim.planning.work import played_a_second

_MULTIPLIER_RATE = 0.03
_STRIDES, _LEAST_STRIDE = 1.5, 0.003
_AVERAGED = 0.5  # the last share of a climb, whose mean is its answer
_FAILURES_IN_A_BATCH, _LARGEST_BATCH, _JUDGING_SECONDS = 8, 8000, 0.3
# An ascent hovers about the edge of a shortage. Aiming at a little more demand keeps it inside.
_HEADROOM = 1e-3
_MOST_CREDIT = 0.2  # for a risk below its aim, as a share of what its shortages cost


class SteeredScorer(NetworkScorer):
    """A draft's value is its objective, less what it would cost to bring each risk to its aim."""

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        self.promised = promised = Promised(task.network, task.settings)
        self.multipliers, speed = Multipliers(promised), played_a_second(task)
        wanted = min(_FAILURES_IN_A_BATCH / promised.allowed.min(), speed / 200, _LARGEST_BATCH)
        self._size = 16 * math.ceil(max(self.batches.size, wanted) / 16)
        if task.settings.scenarios.planning != "auto":
            self._size = min(self._size, self.count)
        judging = min(promised.planning_scenarios(), _JUDGING_SECONDS * speed)
        self._judging = math.ceil(judging / self._size)
        demand = task.limits.demand
        self._near = np.where(demand > 0, demand, demand.max(initial=0.0) or 1.0) / 4

    @property
    def affordable_climbs(self) -> int:
        return super().affordable_climbs * self.batches.size // self._size // 3

    def climb(self, job: Climb) -> Draft:
        assert job.start.steering is not None
        region = Region(self.task, self.solver.programme, job.on, job.caps)
        ascent, (used, expanded) = Ascent(region, job.start.plan), self.task.sites(job.on)
        plan, steering = replace(job.start.plan, used=used, expanded=expanded), job.start.steering
        mean, averaged = ascent.columns, 0
        first = self._judging + (0 if job.pace in (FIRST, BRIEF) else FIRST.steps)
        for step, left in job.steps(job.pace.steps):
            trickling = replace(plan, quantity=ascent.asks)
            slopes, steering = self._steered(trickling, steering, self._batch(first + step))
            coarse = _STRIDES * job.pace.stride * max(1 - (1 - left) / (1 - _AVERAGED), 0.0) ** 2
            ascent.step(slopes, coarse + _LEAST_STRIDE)
            averaged += left <= _AVERAGED
            mean = mean + (ascent.columns - mean) / max(averaged, 1)
        if (settled := region.settled(mean * (1 + _HEADROOM), ascent.size)) is None:
            return job.failed
        return Draft(job.on, settled, self._merit(settled, steering), steering)

    def _batch(self, number: int) -> Floats:
        return step_batch(self.batches.sampler, self.task.settings, number, self._size)

    def _steered(self, plan: Plan, steering: Steering, drawn: Floats) -> tuple[Floats, Steering]:
        orders, weights = self._orders(plan), None
        demand = self.batches.sampler.parts(drawn).demand
        demand *= 1 + _HEADROOM
        if self.tail < 1:
            weights = cvar_weights(self.simulator.profits(orders, drawn), self.tail)
        costs = self.multipliers.costs(steering.multipliers)
        found = self.simulator.slopes(orders, drawn, weights, *costs, self._near)
        record = self.promised.record(np.maximum(found.unmet - _HEADROOM * demand, 0), drawn)
        moved = self.multipliers.adjusted(
            steering.multipliers, record, steering.aims, _MULTIPLIER_RATE
        )
        moved[0] = np.maximum(moved[0], steering.floors)
        return found.most, steering._replace(multipliers=moved)

    def _merit(self, plan: Plan, steering: Steering) -> float:
        promised, orders = self.promised, self._orders(plan)
        profits, records, short = [], [], np.zeros((2, *plan.sales.shape))
        for drawn in map(self._batch, range(self._judging)):
            profit, unmet = self.simulator.outcomes(orders, drawn)
            late = np.minimum(unmet, self.batches.sampler.parts(drawn).demand)
            short += np.array([unmet.mean(axis=2), late.mean(axis=2)]) / self._judging
            profits.append(profit)
            records.append(promised.record(unmet, drawn))
        of_service, of_fill = short * self.multipliers.costs(steering.multipliers * [[1], [0]])
        costs = np.append(of_service[promised.of_service], of_fill[promised.of_fill].sum(axis=1))
        above = 1 - steering.aims / np.maximum(promised.risks(combined(records)), 1e-300)
        penalty = dot(costs, np.maximum(above, -_MOST_CREDIT))
        return float(self.objective(np.concatenate(profits)) - penalty)
