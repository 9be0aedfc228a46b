"""The `limits` encoding under a joint level: the decisions, and each slot's share of the risk.

A slot's gene is a height on its ladder. All slots then move up or down together, as far as the
level allows, so every candidate spends the whole budget and only the shares are searched.

Where quantities depend on each other, failures overlap and the budget goes further. The planning
scenarios measure that overlap. Each ladder keeps its failing scenarios in order, so that scoring a
candidate touches only the scenarios in which it fails.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from scsim.arrays import Flags, Floats, Ints
from scsim.execution import Executor, gather
from scsim.jit import kernel
from scsim.model.chunks import chunks_of, executor_for
from scsim.model.limits import planning_scenarios
from scsim.model.scenarios import Sampler
from scsim.planning.joint.allocation import Allocation
from scsim.planning.joint.ladders import HAIR, RUNGS, UNUSED, Ladders, hazard_of
from scsim.planning.realised.quantile_caps import QuantileCaps
from scsim.planning.realised.scoring import PlayedScorer, scorer_for
from scsim.planning.routing.router import Capacities
from scsim.planning.task import OFF, ON

_MOST_FAILURES = 50_000  # more scenarios than fail this often add memory and no knowledge


class Budget(NamedTuple):
    """What each rung costs, and how much there is. Without scenarios the costs add up."""

    cost: Floats  # (ladder, rung)
    allowed: float
    scenarios: int
    failing: Ints  # (ladder, rung): how many scenarios fail
    first: Ints  # (ladder,): where its scenarios begin
    scenario: Ints  # each ladder's failing scenarios, the worst first


def budget_of(ladders: Ladders, executor: Executor) -> Budget:
    if ladders.independent:
        nothing = np.zeros(0, np.int64)
        return Budget(
            hazard_of(ladders.risk), -math.log(ladders.aim), 0, nothing[None], nothing, nothing
        )
    network, settings = ladders.task.network, ladders.task.settings
    allowed = 1 - ladders.aim
    count = min(planning_scenarios(settings), int(_MOST_FAILURES / allowed))
    sampler = Sampler(network, settings, "planning")
    chunks = chunks_of(sampler, count)
    found = gather(executor_for(sampler, count, executor), _failures, (ladders, sampler), chunks)
    found += _failures_on_new_dates(ladders, count)
    ladder, scenario, value = np.concatenate(found, axis=1)
    order = np.lexsort((value, ladder))
    first = np.searchsorted(ladder[order], np.arange(len(ladders.laws)))
    values = np.split(value[order], first[1:])
    edges = ladders.quantity * (1 - HAIR)
    edges[ladders.windows.rows] = ladders.risk[ladders.windows.rows]
    failing = np.array(list(map(np.searchsorted, values, edges)))
    return Budget(
        ladders.risk.copy(), allowed, count, failing, first, scenario[order].astype(np.int64)
    )


def _failures_on_new_dates(ladders: Ladders, count: int) -> Iterator[Floats]:
    """As `_failures`, with a risk in place of the value."""
    random = np.random.default_rng(ladders.task.settings.seed)
    for ladder, places in ladders.windows.draws(count, random):
        scenario = np.flatnonzero(places < ladders.risk[ladder, -1])
        yield np.array([np.full(len(scenario), ladder), scenario, places[scenario]])


def _failures(context: tuple[Ladders, Sampler], chunk: tuple[int, int]) -> Floats:
    """Ladder, scenario and drawn value, wherever a top rung fails."""
    ladders, sampler = context
    found = []
    for first, block in sampler.blocks(*chunk):
        drawn = ladders.drawn(block)
        drawn[ladders.windows.rows] = np.inf
        ladder, scenario = np.nonzero(drawn < ladders.quantity[:, -1:] * (1 - HAIR))
        found.append(np.array([ladder, first + scenario, drawn[ladder, scenario]]))
    return np.concatenate(found, axis=1)


class RiskLandscape:
    """Minimises the loss of the objective. For realised profit, retailers have a gene as well."""

    def __init__(self, ladders: Ladders, budget: Budget) -> None:
        self.task, self.ladders, self.budget = ladders.task, ladders, budget
        self.scorer, self.caps = scorer_for(self.task), None
        self._ends = np.cumsum([self.task.decisions, ladders.slots])
        genes = int(self._ends[-1])
        if isinstance(self.scorer, PlayedScorer) and not ladders.counts_demand:
            self.caps = QuantileCaps(self.task, self.scorer)
            genes += self.task.network.shape[2]
        self.lower, self.upper = np.zeros(genes), np.ones(genes)

    def evaluate(self, genes: Floats) -> tuple[Floats, Floats]:
        on, quantities = self.decode(genes)
        return self.scorer.losses(on, self.capacities(genes, quantities))

    def decode(self, genes: Floats) -> tuple[Flags, Floats]:
        """Decisions, and the quantities that the budget allows."""
        on, ladders, heights = self._climb(genes)
        return on, self.ladders.on_rung(ladders, heights)

    def around(self, genes: Floats, rises: Floats) -> tuple[Flags, Floats]:
        """One candidate as it is, and then raised by each of so many rungs."""
        on, ladders, heights = self._climb(genes[None])
        moved = self.ladders.between_rungs(ladders, heights + rises[:, None])
        quantities = np.concatenate([self.ladders.on_rung(ladders, heights), moved])
        return np.repeat(on, len(quantities), axis=0), quantities

    def capacities(self, genes: Floats, quantities: Floats) -> Capacities:
        demand = self.task.limits.demand
        if self.caps is not None:
            demand = self.caps.demand(genes[..., self._ends[1] :])
        return self.ladders.capacities(quantities, demand)

    def hazard_spent(self, genes: Floats) -> float:
        _, ladders, heights = self._climb(genes[None])
        risks = self.ladders.risk[ladders, heights.astype(int)]
        return float(hazard_of(risks[ladders != UNUSED]).sum())

    def even_split(self, on: Flags) -> Floats:
        genes = np.full(len(self.lower), 0.5)
        genes[: len(on)] = np.where(on, ON, OFF)
        return genes

    def genes_of(self, allocation: Allocation) -> Floats:
        """Each slot one rung above its hazard, or in the middle of the step that it is on."""
        genes = self.even_split(allocation.on)
        heights = genes[self._ends[0] : self._ends[1]]
        for slot, ladder in enumerate(self.ladders.of(allocation.on)):
            if ladder != UNUSED:
                hazards, first, width = np.unique(
                    hazard_of(self.ladders.risk[ladder]), return_index=True, return_counts=True
                )
                middles = np.where(first > 0, first + (width + 1) / 2 - 1e-6, 0.0)
                heights[slot] = min(np.interp(allocation.hazard[slot], hazards, middles) / RUNGS, 1)
        return genes

    def _climb(self, genes: Floats) -> tuple[Flags, Ints, Floats]:
        on = genes[:, : self._ends[0]] >= 0.5
        ladders, heights = self.ladders.of(on), genes[:, self._ends[0] : self._ends[1]] * RUNGS
        shifts = np.empty(len(genes))
        _find_shifts(self.budget, ladders, heights, shifts)
        return on, ladders, np.clip(heights + shifts[:, None], 0, RUNGS - 1)


@kernel
def _find_shifts(budget: Budget, ladders: Ints, heights: Floats, shifts: Floats) -> None:
    """By bisection, the most by which each row's heights can rise together."""
    failed = np.zeros(budget.scenarios, np.bool_)
    rungs = np.empty(ladders.shape[1], np.int64)
    for row in range(len(shifts)):
        low, high = -float(RUNGS), float(RUNGS)
        for _ in range(16):
            middle = (low + high) / 2
            for slot in range(len(rungs)):
                rungs[slot] = int(min(max(heights[row, slot] + middle, 0.0), RUNGS - 1))
            if _affordable(budget, ladders[row], rungs, failed):
                low = middle
            else:
                high = middle
        shifts[row] = low


@kernel
def _affordable(budget: Budget, ladders: Ints, rungs: Ints, failed: Flags) -> bool:
    allowed, total = budget.allowed * (1 + 1e-9), 0.0
    for slot in range(len(rungs)):
        if ladders[slot] != UNUSED:
            total += budget.cost[ladders[slot], rungs[slot]]
    if total <= allowed or budget.scenarios == 0:
        return total <= allowed
    failed[:] = False
    failures = distinct = 0
    for slot in range(len(rungs)):
        ladder = ladders[slot]
        if ladder != UNUSED:
            first, count = budget.first[ladder], budget.failing[ladder, rungs[slot]]
            for scenario in budget.scenario[first : first + count]:
                distinct += not failed[np.uint64(scenario)]
                failed[np.uint64(scenario)] = True
            failures += count
            if distinct > 1.25 * allowed * budget.scenarios:
                return False
    # The risks are known exactly, so the sample need only say how much of them overlaps.
    return failures > 0 and total * distinct <= allowed * failures
