"""Three tiers: the router finds flows, float32 kernels play them, and a region projects them."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from scsim.arrays import Flags, Floats, Singles
from scsim.model.plan import Plan
from scsim.model.scenarios import Sampler
from scsim.planning.fixed.scoring import BRIEF, Climb, Draft, Scorer
from scsim.planning.task import Caps, Task
from scsim.planning.three_tier.kernels import simulation
from scsim.planning.three_tier.routing.lanes import FlowRegion, joined, lane_sizes
from scsim.planning.three_tier.routing.router import Capacities, own_copy
from scsim.planning.three_tier.routing.tier_task import RoutingSolver

_SCENARIOS_PER_BLOCK = 1024  # a block's work stays in the processor's cache
_TAIL_OF_A_BATCH = 200  # scenarios
_PROFITS_AT_ONCE = 2**17
_MOMENTUM = 0.9
_SWEEPS = 6  # of the projection in one step
_WORK_IN_A_MINUTE = 4e11  # lanes × scenarios × steps


class _Sample(NamedTuple):
    """Whole blocks of the planning scenarios."""

    stage: simulation.Stage
    unsold: Floats  # what each scenario would cost if nothing were sold

    def part(self, first: int, end: int) -> "_Sample":
        size = self.stage.demand.shape[3]
        drawn = (values[first:end] for values in self.stage[:4])
        stage = simulation.Stage._make([*drawn, *self.stage[4:]])
        return _Sample(stage, self.unsold[first * size : end * size])

    def blank(self, rows: int) -> Singles:
        blocks, _, _, size = self.stage.demand.shape
        return simulation.aligned_zeros(rows, blocks, size)

    def whole(self, profits: Singles) -> Floats:
        """From what the kernels give, over (row, scenario) and with the lost sales."""
        return np.asarray(profits.reshape(len(profits), -1)[:, : len(self.unsold)] - self.unsold)


class TierScorer(Scorer):
    solver: RoutingSolver

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        self.solver = RoutingSolver(task)
        self.tiers, self.router = self.solver.tiers, self.solver.router
        self._blocks = math.ceil(self.count / _SCENARIOS_PER_BLOCK)
        per_batch = max(2, math.ceil(min(_TAIL_OF_A_BATCH / self.tail, 1e9) / _SCENARIOS_PER_BLOCK))
        self.batches = max(1, self._blocks // per_batch)

    @property
    def affordable_climbs(self) -> int:
        return int(_WORK_IN_A_MINUTE / (self.tiers.lanes * self.count / self.batches * BRIEF.steps))

    def losses(self, on: Flags, caps: Caps) -> tuple[Floats, Floats]:
        self.router.forget()  # earlier candidates must not break ties between flows
        batch = self.tiers.by_site(caps)
        sample = (
            self._batch(0) if self.tiers.settings.scenarios.planning == "auto" else self._sample
        )
        loss, shortfall = np.empty(len(on)), np.empty(len(on))
        at_once = max(1, _PROFITS_AT_ONCE // len(sample.unsold))
        for first in range(0, len(on), at_once):
            rows = slice(first, first + at_once)
            contracted, expanded = self.tiers.sites(on[rows])
            profits, ordered = sample.blank(len(expanded)), np.zeros_like(contracted)
            simulation.route_and_play(
                (self.router.graph, self.router.state),
                sample.stage,
                self._work,
                (own_copy(Capacities(*(part[rows] for part in batch))), expanded.copy()),
                (profits, shortfall[rows], ordered),
            )
            loss[rows] = self._fixed_cost(ordered, expanded) - self.objective(sample.whole(profits))
        return loss, shortfall

    def value(self, plan: Plan) -> float:
        on = self.task.decisions_of(plan)
        profits = self._play(self._sample, self.tiers.sites(on)[1], self.tiers.flows_of(plan))
        return float(self.objective(profits) - self.task.fixed_cost(on))

    def climb(self, job: Climb) -> Draft:
        """Heavy-ball ascent. A slope of a sale's worth moves a lane by the stride."""
        tiers, stage, capacities = self.tiers, self.stage, self.tiers.by_site(job.caps)
        size = lane_sizes(tiers.network, capacities)
        region = FlowRegion(tiers.network, tiers.limits, capacities, size)
        freight = np.sum(stage.lane_cost * size) / (size.sum() or 1.0)
        money = float(max(stage.worth.mean(), stage.making_cost.mean() + 2 * freight))
        ease = size * job.pace.stride / (money or 1.0)
        flows = previous = region.near(tiers.flows_of(job.start.plan), 10 * _SWEEPS)
        for step, left in job.steps(job.pace.steps):
            point = flows + left**2 * ease * self.slopes(job.on, flows, step)
            point += _MOMENTUM * (flows - previous)
            previous, flows = flows, region.near(point, _SWEEPS)
        if tiers.falls_short(flows := region.settle(flows)):
            return job.failed
        plan = tiers.plan(job.on, flows)
        return Draft(job.on, plan, self.value(plan))

    def slopes(self, on: Flags, flows: Floats, step: int) -> Floats:
        """What one more unit on each lane adds to the objective, on this step's batch."""
        expanded, slopes = self.tiers.sites(on)[1].copy(), np.empty(flows.shape)
        sample = self._batch(step % self.batches)
        weights = sample.blank(1)
        counted = weights.reshape(-1)[: len(sample.unsold)]
        if self.tail == 1:
            counted[:] = 1 / len(counted)
        else:
            profits = self._play(sample, expanded, flows)
            rank = max(round(self.tail * len(counted)), 1) - 1
            worst = profits <= np.partition(profits, rank)[rank]
            counted[worst] = 1 / worst.sum()
        simulation.differentiate(sample.stage, self._work, flows, expanded, weights[0], slopes)
        return slopes

    def quantiles(self, levels: Floats) -> list[Floats]:
        stage, unsold = self._batch(0)
        drawn = (a.transpose(2, 1, 0, 3).reshape(*a.shape[2:0:-1], -1) for a in stage[:4])
        ranks = np.rint(levels * (len(unsold) - 1)).astype(int)
        supplier, plant, expanded, demand = (
            np.sort(values[..., : len(unsold)])[..., ranks].astype(float) for values in drawn
        )
        return [np.concatenate([supplier, plant]), np.concatenate([supplier, expanded]), demand]

    @property
    def stage(self) -> simulation.Stage:
        return self._sample.stage

    def _batch(self, number: int) -> _Sample:
        first, end = (self._blocks * n // self.batches for n in (number, number + 1))
        return self._sample.part(first, end)

    @cached_property
    def _sample(self) -> _Sample:
        network, blocks = self.tiers.network, self._blocks
        suppliers, plants, retailers, periods = network.shape
        size = 64 * math.ceil(self.count / blocks / 64)
        sizes = suppliers, plants, plants, retailers
        arrays = [simulation.aligned_zeros(blocks, periods, sites, size) for sites in sizes]
        sampler, lost = Sampler(self.tiers.task.network, self.tiers.settings, "planning"), []
        for block, first in enumerate(range(0, self.count, size)):
            drawn = sampler.draw(first, min(first + size, self.count))
            supplier, plant, extra, demand = np.split(drawn, np.cumsum(sizes[:-1]))
            for array, values in zip(arrays, (supplier, plant, plant + extra, demand), strict=True):
                array[block, ..., : values.shape[2]] = values.transpose(1, 0, 2)
            lost.append((network.retailers.lost_sale_cost[..., None] * demand).sum(axis=(0, 1)))
        prices = (
            network.plants.production_cost,
            network.plants.expansion_unit_cost,
            network.retailers.price + network.retailers.lost_sale_cost,
        )
        lane_cost = joined(network.supply_cost, network.delivery_cost)
        # No flow takes a missing lane. This cost keeps it from looking like an idle plant's best.
        lane_cost[np.isnan(lane_cost)] = np.nanmax(lane_cost, initial=0.0) + prices[2].max()
        per_site = (np.array(price.T, np.float32, order="C") for price in prices)
        stage = simulation.Stage._make([*arrays, lane_cost, *per_site])
        return _Sample(stage, np.concatenate(lost))

    @cached_property
    def _work(self) -> simulation.Work:
        return simulation.new_work(self.stage)

    def _play(self, sample: _Sample, expanded: Flags, flows: Floats) -> Floats:
        profits = sample.blank(1)
        simulation.play(sample.stage, self._work, flows, expanded.copy(), profits[0])
        return sample.whole(profits).ravel()

    def _fixed_cost(self, ordered: Flags, expanded: Flags) -> Floats:
        on = np.concatenate([ordered[..., self.tiers.task.to_use], expanded], axis=-1)
        return self.tiers.task.fixed_cost(on)
