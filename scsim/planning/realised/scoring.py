"""What a candidate is worth: its capacities are routed, and the flows scored by the objective."""

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from scsim.arrays import Flags, Floats, Singles
from scsim.model.limits import USUAL_PLANNING_SCENARIOS, planning_scenarios
from scsim.model.network import Network
from scsim.model.risk import cvar_terms
from scsim.model.scenarios import Sampler, uncertain_cells
from scsim.model.settings import Settings
from scsim.planning.realised import simulation
from scsim.planning.routing.lanes import joined
from scsim.planning.routing.router import Capacities, Router, own_copy
from scsim.planning.routing.tier_task import TierTask

_SCENARIOS_PER_BLOCK = 1024  # a block's work stays in the processor's cache
_TAIL_OF_A_BATCH = 200  # scenarios
_PROFITS_AT_ONCE = 2**17
# A joint level draws very many scenarios to see rare failures. A mean needs far fewer.
_MOST_SCENARIOS, _MOST_VALUES = 100_000, 50_000_000


def played_scenarios(network: Network, settings: Settings) -> int:
    """How many of the planning scenarios a plan is refined on."""
    count = planning_scenarios(settings)
    if settings.scenarios.planning != "auto":
        return count
    fitting = _MOST_VALUES // uncertain_cells(network).size
    return min(count, _MOST_SCENARIOS, max(fitting, USUAL_PLANNING_SCENARIOS))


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


class PlayedScorer:
    """Scores by realised profit on the planning scenarios: its mean, or its CVaR.

    Many scenarios are cut into batches. Each step of a refinement takes the next batch, so that
    it learns from them all at the cost of one. By default the search sees only the first.
    """

    def __init__(self, tiers: TierTask) -> None:
        self.tiers, self.router = tiers, Router(tiers.network, tiers.limits)
        self.count = played_scenarios(tiers.task.network, tiers.settings)
        self.tail = tiers.settings.tail if tiers.settings.objective == "cvar" else 1.0
        self._blocks = math.ceil(self.count / _SCENARIOS_PER_BLOCK)
        per_batch = max(2, math.ceil(min(_TAIL_OF_A_BATCH / self.tail, 1e9) / _SCENARIOS_PER_BLOCK))
        self.batches = max(1, self._blocks // per_batch)

    def __reduce__(self) -> tuple[Any, ...]:
        """A worker draws the scenarios itself, which is quicker than sending them."""
        return PlayedScorer, (self.tiers,)

    def losses(self, on: Flags, batch: Capacities) -> tuple[Floats, Floats]:
        self.router.forget()  # earlier candidates must not break ties between flows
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
            loss[rows] = self._fixed_cost(ordered, expanded) - self._objective(
                sample.whole(profits)
            )
        return loss, shortfall

    def value(self, on: Flags, flows: Floats) -> float:
        expanded = self.tiers.sites(on)[1]
        ordered = flows[:, :, : self.tiers.network.shape[0]].max(axis=(0, 1)) > 0
        profits = self._play(self._sample, expanded, flows)
        return float(self._objective(profits) - self._fixed_cost(ordered, expanded))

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
        """Of supplier, plant, expanded plant and demand, each over (site, period, level)."""
        stage, unsold = self._batch(0)
        drawn = (a.transpose(2, 1, 0, 3).reshape(*a.shape[2:0:-1], -1) for a in stage[:4])
        ranks = np.rint(levels * (len(unsold) - 1)).astype(int)
        return [np.sort(values[..., : len(unsold)])[..., ranks].astype(float) for values in drawn]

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

    def _objective(self, profits: Floats) -> Floats:
        terms = profits if self.tail == 1 else cvar_terms(profits, self.tail)
        return np.asarray(terms.mean(axis=-1))

    def _fixed_cost(self, ordered: Flags, expanded: Flags) -> Floats:
        on = np.concatenate([ordered[..., self.tiers.task.to_use], expanded], axis=-1)
        return self.tiers.task.fixed_cost(on)
