"""What a candidate is worth: its capacities are routed, and the flows scored by the objective."""

import math
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from scsim.arrays import Flags, Floats, Singles
from scsim.model.limits import planning_scenarios, scenarios_for_objective
from scsim.model.plan import with_orders
from scsim.model.risk import cvar_terms
from scsim.model.scenarios import Sampler
from scsim.model.settings import Settings
from scsim.planning import simulation
from scsim.planning.lanes import joined
from scsim.planning.router import Capacities, Router, own_copy
from scsim.planning.task import Task

_SCENARIOS_PER_BLOCK = 1024  # a block's work stays in the processor's cache
_ROWS_AT_ONCE = 64
# A joint level draws very many scenarios to see rare failures. A mean needs far fewer.
_PLAYED_UNDER_JOINT = 4000


class Scorer(Protocol):
    def losses(self, on: Flags, batch: Capacities) -> tuple[Floats, Floats]:
        """For each row, minus the objective, and the shortfall on `min_fill`."""


def scorer_for(task: Task) -> Scorer:
    return PlannedScorer(task) if task.settings.objective == "planned" else PlayedScorer(task)


def played_scenarios(settings: Settings) -> int:
    """How many of the planning scenarios a candidate is played out on."""
    count = planning_scenarios(settings)
    if settings.scenarios.planning != "auto":
        return count
    return min(count, max(_PLAYED_UNDER_JOINT, scenarios_for_objective(settings)))


class PlannedScorer:
    def __init__(self, task: Task) -> None:
        self.task, self.router = task, Router(task.network, task.limits)

    def losses(self, on: Flags, batch: Capacities) -> tuple[Floats, Floats]:
        profit, shortfall = self.router.profits(batch)
        return self.task.fixed_cost(on) - profit, shortfall


class PlayedScorer:
    """Scores by realised profit on the planning scenarios: its mean, or its CVaR."""

    def __init__(self, task: Task) -> None:
        self.task, self.router = task, Router(task.network, task.limits)
        self.count = played_scenarios(task.settings)
        self.tail = task.settings.tail if task.settings.objective == "cvar" else 1.0

    def __reduce__(self) -> tuple[Any, ...]:
        """A worker draws the scenarios itself, which is quicker than sending them."""
        return PlayedScorer, (self.task,)

    def losses(self, on: Flags, batch: Capacities) -> tuple[Floats, Floats]:
        self.router.forget()  # earlier batches must not break ties between flows
        loss, shortfall = np.empty(len(on)), np.empty(len(on))
        for first in range(0, len(on), _ROWS_AT_ONCE):
            rows = slice(first, first + _ROWS_AT_ONCE)
            contracted, expanded = self.task.sites(on[rows])
            profits, ordered = self._blank(len(expanded)), np.zeros_like(contracted)
            simulation.route_and_play(
                (self.router.graph, self.router.state),
                self.stage,
                self._work,
                (own_copy(Capacities(*(part[rows] for part in batch))), expanded.copy()),
                (profits, shortfall[rows], ordered),
            )
            loss[rows] = self._fixed_cost(ordered, expanded) - self._objective(profits)
        return loss, shortfall

    def value(self, on: Flags, flows: Floats) -> float:
        expanded = self.task.sites(on)[1]
        ordered = with_orders(flows[:, :, : self.task.network.shape[0]].T)
        profits = self._play(expanded, flows)
        return float(self._objective(profits)[0] - self._fixed_cost(ordered, expanded))

    def slopes(self, on: Flags, flows: Floats) -> Floats:
        """What one more unit on each lane adds to the objective."""
        expanded, slopes = self.task.sites(on)[1].copy(), np.empty(flows.shape)
        weights = self._blank(1)
        counted = weights.reshape(-1)[: self.count]
        if self.tail == 1:
            counted[:] = 1 / self.count
        else:
            worst = max(round(self.tail * self.count), 1)
            profits = self._whole_profits(self._play(expanded, flows))[0]
            counted[np.argsort(profits, kind="stable")[:worst]] = 1 / worst
        simulation.differentiate(self.stage, self._work, flows, expanded, weights[0], slopes)
        return slopes

    def quantiles(self, levels: Floats) -> list[Floats]:
        """Of supplier, plant, expanded plant and demand, each over (site, period, level)."""
        drawn = (a.transpose(2, 1, 0, 3).reshape(*a.shape[2:0:-1], -1) for a in self.stage[:4])
        ranks = np.rint(levels * (self.count - 1)).astype(int)
        return [np.sort(values[..., : self.count])[..., ranks].astype(float) for values in drawn]

    @property
    def stage(self) -> simulation.Stage:
        return self._drawn[0]

    @cached_property
    def _drawn(self) -> tuple[simulation.Stage, Floats]:
        """The stage, and what each scenario would cost if nothing were sold."""
        network = self.task.network
        suppliers, plants, retailers, periods = network.shape
        blocks = math.ceil(self.count / _SCENARIOS_PER_BLOCK)
        size = 64 * math.ceil(self.count / blocks / 64)
        sizes = suppliers, plants, plants, retailers
        arrays = [np.zeros((blocks, periods, sites, size), np.float32) for sites in sizes]
        sampler, lost = Sampler(network, self.task.settings, "planning"), []
        for block, first in enumerate(range(0, self.count, size)):
            supplier, plant, extra, demand = sampler.draw(first, min(first + size, self.count))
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
        return simulation.Stage._make([*arrays, lane_cost, *per_site]), np.concatenate(lost)

    @cached_property
    def _work(self) -> simulation.Work:
        return simulation.new_work(self.stage)

    def _blank(self, rows: int) -> Singles:
        blocks, _, _, size = self.stage.demand.shape
        return np.zeros((rows, blocks, size), np.float32)

    def _play(self, expanded: Flags, flows: Floats) -> Singles:
        profits = self._blank(1)
        simulation.play(self.stage, self._work, flows, expanded.copy(), profits[0])
        return profits

    def _whole_profits(self, profits: Singles) -> Floats:
        return np.asarray(profits.reshape(len(profits), -1)[:, : self.count] - self._drawn[1])

    def _objective(self, profits: Singles) -> Floats:
        whole = self._whole_profits(profits)
        return np.asarray((whole if self.tail == 1 else cvar_terms(whole, self.tail)).mean(axis=1))

    def _fixed_cost(self, ordered: Flags, expanded: Flags) -> Floats:
        on = np.concatenate([ordered[..., self.task.paid_suppliers], expanded], axis=-1)
        return self.task.fixed_cost(on)
