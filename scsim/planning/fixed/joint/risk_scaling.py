"""How far all slots can rise together before the plan fails too often.

Where failures overlap, the risk goes further. If `Dependence` does not know by how much, planning
scenarios measure it. Each law keeps its failing scenarios in order, so that a candidate touches
only the scenarios in which it fails.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from scsim.arrays import Flags, Floats, Ints
from scsim.execution import Executor, gather
from scsim.jit import kernel
from scsim.model.limits import planning_scenarios
from scsim.planning.fixed.joint.constraints import ChanceConstraints
from scsim.planning.fixed.joint.dependence import all_hold
from scsim.planning.fixed.joint.quantiles import HAIR, KNOTS, UNUSED, hazard_of
from scsim.uncertainty.chunks import chunks_of, executor_for
from scsim.uncertainty.streams import Stream

_MOST_FAILURES = 50_000  # more scenarios than fail this often add memory and no knowledge


class RiskBudget(NamedTuple):
    """What each knot costs, and how much there is. Costs overlap on events, or in scenarios, or
    else add up."""

    cost: Floats  # (law, knot)
    allowed: float
    event: Ints = np.zeros(0, np.int64)  # (law,)
    memory: Floats = np.zeros(0)  # (event,)
    scenarios: int = 0
    failing: Ints = np.zeros((1, 0), np.int64)  # (law, knot): how many scenarios fail
    first: Ints = np.zeros(0, np.int64)  # (law,): where its scenarios begin
    scenario: Ints = np.zeros(0, np.int64)  # each law's failing scenarios, the worst first


def budget_of(constraints: ChanceConstraints, executor: Executor) -> RiskBudget:
    dependence, risk = constraints.dependence, constraints.quantiles.risk.copy()
    if not dependence.exact or constraints.windows.dependent:
        return _sampled_budget(constraints, executor)
    pairs = np.unique([dependence.event, constraints.slot], axis=1)
    if dependence.memory.any() or len(np.unique(pairs[0])) < pairs.shape[1]:
        return RiskBudget(risk, 1 - constraints.aim, dependence.event, dependence.memory)
    return RiskBudget(hazard_of(risk), -math.log(constraints.aim))


def _sampled_budget(constraints: ChanceConstraints, executor: Executor) -> RiskBudget:
    quantiles, allowed, stream = (
        constraints.quantiles,
        1 - constraints.aim,
        constraints.stream("planning"),
    )
    count = min(planning_scenarios(constraints.task.settings), int(_MOST_FAILURES / allowed))
    executor = executor_for(stream, count, executor)
    found = gather(executor, _failures, (constraints, stream), chunks_of(stream, count))
    found += _failures_on_new_dates(constraints, count)
    law, scenario, value = np.concatenate(found, axis=1)
    order = np.lexsort((value, law))
    first = np.searchsorted(law[order], np.arange(len(quantiles.laws)))
    edges, history = quantiles.quantity * (1 - HAIR), constraints.windows.rows
    edges[history] = quantiles.risk[history]
    return RiskBudget(
        quantiles.risk.copy(),
        allowed,
        scenarios=count,
        failing=np.array(list(map(np.searchsorted, np.split(value[order], first[1:]), edges))),
        first=first,
        scenario=scenario[order].astype(np.int64),
    )


def _failures(context: tuple[ChanceConstraints, Stream], chunk: tuple[int, int]) -> Floats:
    """Law, scenario and drawn value, wherever a last knot fails."""
    constraints, stream = context
    found, top = [], constraints.quantiles.quantity[:, -1:] * (1 - HAIR)
    top[constraints.windows.rows] = 0.0
    for first, block in stream.blocks(*chunk):
        drawn = constraints.drawn(block)
        law, scenario = np.nonzero(drawn < top)
        found.append(np.array([law, first + scenario, drawn[law, scenario]]))
    return np.concatenate(found, axis=1)


def _failures_on_new_dates(constraints: ChanceConstraints, count: int) -> Iterator[Floats]:
    """As `_failures`, with a risk in place of the value."""
    random = np.random.default_rng(constraints.task.settings.seed)
    for law, places in constraints.windows.draws(count, random):
        scenario = np.flatnonzero(places < constraints.quantiles.risk[law, -1])
        yield np.array([np.full(len(scenario), law), scenario, places[scenario]])


@kernel
def find_shifts(budget: RiskBudget, laws: Ints, positions: Floats, shifts: Floats) -> None:
    """By bisection, the most by which each row's positions can rise together."""
    failed, worst = np.zeros(budget.scenarios, np.bool_), np.zeros(len(budget.memory))
    knots = np.empty(laws.shape[1], np.int64)
    for row in range(len(shifts)):
        low, high = -float(KNOTS), float(KNOTS)
        for _ in range(16):
            middle = (low + high) / 2
            for slot in range(len(knots)):
                knots[slot] = int(min(max(positions[row, slot] + middle, 0.0), KNOTS - 1))
            if len(worst):
                fits = _fits_on_events(budget, laws[row], knots, worst)
            else:
                fits = _fits(budget, laws[row], knots, failed)
            low, high = (middle, high) if fits else (low, middle)
        shifts[row] = low


@kernel
def _fits_on_events(budget: RiskBudget, laws: Ints, knots: Ints, worst: Floats) -> bool:
    worst[:] = 0.0
    for slot in range(len(knots)):
        if laws[slot] != UNUSED:
            event = budget.event[laws[slot]]
            worst[event] = max(worst[event], budget.cost[laws[slot], knots[slot]])
    return 1 - all_hold(worst, budget.memory) <= budget.allowed * (1 + 1e-9)


@kernel
def _fits(budget: RiskBudget, laws: Ints, knots: Ints, failed: Flags) -> bool:
    allowed, total = budget.allowed * (1 + 1e-9), 0.0
    for slot in range(len(knots)):
        if laws[slot] != UNUSED:
            total += budget.cost[laws[slot], knots[slot]]
    if total <= allowed or budget.scenarios == 0:
        return total <= allowed
    failed[:] = False
    failures = distinct = 0
    for slot in range(len(knots)):
        law = laws[slot]
        if law != UNUSED:
            first, count = budget.first[law], budget.failing[law, knots[slot]]
            for scenario in budget.scenario[first : first + count]:
                distinct += not failed[np.uint64(scenario)]
                failed[np.uint64(scenario)] = True
            failures += count
            if distinct > 1.25 * allowed * budget.scenarios:
                return False
    # The risks are known exactly, so the sample need only say how much of them overlaps.
    return failures > 0 and total * distinct <= allowed * failures
