"""Kernels that play flows out on the planning scenarios, and differentiate the profit.

They follow `model/playout.py` but keep only the profit, in float32 with scenarios on the innermost
axis, which doubles the width of vector instructions. No reported figure comes from here.
"""

from typing import NamedTuple

import numpy as np

from scsim.arrays import Flags, Floats, Singles
from scsim.jit import kernel
from scsim.planning import simplex
from scsim.planning.dot import dot
from scsim.planning.router import Capacities, Graph, State, route

# A flow that sits on its limit must count as fitting, whatever float32 makes of it.
_FITS = np.float32(1 + 1e-5)
_ZERO, _ONE = np.float32(0), np.float32(1)


class Stage(NamedTuple):
    """Scenarios over (block, period, site, scenario), and prices over (period, ...)."""

    supplier: Singles
    plant: Singles
    expanded_plant: Singles
    demand: Singles
    lane_cost: Floats  # laid out as flows are
    making_cost: Singles
    extra_cost: Singles
    worth: Singles  # of a sale: its price, and the lost sale that it spares


class Work(NamedTuple):
    """One block's play in one period, over (site, scenario)."""

    filled: Singles  # the share of a supplier's order that is shipped
    received: Singles
    made: Singles
    arrived: Singles
    margin: Singles  # what one more unit is worth to each plant
    spare: Singles


def new_work(stage: Stage) -> Work:
    like = (stage.supplier, stage.plant, stage.plant, stage.demand, stage.plant, stage.plant)
    return Work(*(np.zeros(array.shape[2:], np.float32) for array in like))


@kernel
def play(stage: Stage, work: Work, flows: Floats, expanded: Flags, profits: Singles) -> None:
    """Fill `profits` (block, scenario), before fixed costs and as if no lost sale cost anything
    but every sale earned its `worth`."""
    profits[:] = 0
    for block in range(len(profits)):
        for n in range(len(flows)):
            _play_period(stage, work, flows[n], expanded, (block, n), profits[block])


@kernel
def _play_period(
    stage: Stage, work: Work, flows: Floats, expanded: Flags, at: tuple[int, int], profit: Singles
) -> None:
    block, n = at
    filled, received, made, arrived = work.filled, work.received, work.made, work.arrived
    suppliers, plants, count = len(filled), len(made), len(profit)
    cost, capacity, usual = stage.lane_cost[n], stage.supplier[block, n], stage.plant[block, n]
    for i in range(suppliers):
        order = bill = 0.0
        for j in range(plants):
            order += flows[j, i]
            bill += flows[j, i] * cost[j, i]
        if order > 0:
            per_unit, owed = np.float32(min(1 / order, 1e30)), np.float32(bill)
            for s in range(count):
                filled[i, s] = min(capacity[i, s] * per_unit, _ONE)
                profit[s] -= owed * filled[i, s]
        else:  # the share that a first small order would get
            for s in range(count):
                filled[i, s] = _ONE if capacity[i, s] > 0 else _ZERO
    arrived[:] = 0
    for j in range(plants):
        received[j] = 0
        for i in range(suppliers):
            if flows[j, i] > 0:
                amount = np.float32(flows[j, i])
                for s in range(count):
                    received[j, s] += amount * filled[i, s]
        planned = freight = 0.0
        for k in range(len(arrived)):
            planned += flows[j, suppliers + k]
            freight += flows[j, suppliers + k] * cost[j, suppliers + k]
        most = stage.expanded_plant[block, n] if expanded[j] else usual
        unit_cost = np.float32(stage.making_cost[n, j] + (freight / planned if planned else 0.0))
        extra_cost = stage.extra_cost[n, j]
        for s in range(count):
            made[j, s] = min(received[j, s], most[j, s])
            profit[s] -= unit_cost * made[j, s] + extra_cost * max(made[j, s] - usual[j, s], _ZERO)
        for k in range(len(arrived)):
            if flows[j, suppliers + k] > 0:
                share = np.float32(flows[j, suppliers + k] / planned)
                for s in range(count):
                    arrived[k, s] += share * made[j, s]
    demand = stage.demand[block, n]
    for k in range(len(arrived)):
        worth = stage.worth[n, k]
        for s in range(count):
            profit[s] += worth * min(arrived[k, s], demand[k, s])


@kernel
def differentiate(
    stage: Stage, work: Work, flows: Floats, expanded: Flags, weights: Singles, slopes: Floats
) -> None:
    """Fill `slopes` with the gradient of the profit, weighted over (block, scenario)."""
    slopes[:] = 0
    unused = np.zeros(weights.shape[1], np.float32)
    for block in range(len(weights)):
        for n in range(len(flows)):
            _play_period(stage, work, flows[n], expanded, (block, n), unused)
            _ship_back(stage, work, flows[n], (block, n), weights[block], slopes[n])
            _buy_back(stage, work, flows[n], expanded, (block, n), weights[block], slopes[n])


@kernel
def _ship_back(
    stage: Stage, work: Work, flows: Floats, at: tuple[int, int], weight: Singles, slopes: Floats
) -> None:
    """Delivery lanes only set proportions: each gains what it earns above its plant's average."""
    block, n = at
    made, margin, sells = work.made, work.margin, work.arrived
    suppliers, count = len(work.filled), len(weight)
    cost, demand = stage.lane_cost[n], stage.demand[block, n]
    for k in range(len(sells)):
        worth = stage.worth[n, k]
        for s in range(count):
            sells[k, s] = worth * weight[s] if sells[k, s] < demand[k, s] * _FITS else _ZERO
    earns = np.empty(len(sells))
    for j in range(len(made)):
        planned = flows[j, suppliers:].sum()
        per_unit = np.float32(min(1 / planned, 1e30))
        for s in range(count):
            made[j, s] = made[j, s] * per_unit if planned > 0 else _ONE
        weight_sent = dot(made[j], weight)
        for k in range(len(sells)):
            earns[k] = dot(made[j], sells[k]) - cost[j, suppliers + k] * weight_sent
        best, average = np.argmax(earns), 0.0
        margin[j] = 0
        for k in range(len(sells)):
            # An idle plant is judged as if it served its best retailer.
            share = np.float32(flows[j, suppliers + k] / planned if planned > 0 else k == best)
            if share > 0:
                average += share * earns[k]
                freight = np.float32(cost[j, suppliers + k])
                for s in range(count):
                    margin[j, s] += share * (sells[k, s] - freight * weight[s])
        for k in range(len(sells)):
            slopes[j, suppliers + k] += earns[k] - average


@kernel
def _buy_back(
    stage: Stage,
    work: Work,
    flows: Floats,
    expanded: Flags,
    at: tuple[int, int],
    weight: Singles,
    slopes: Floats,
) -> None:
    """A larger order earns its margin, and takes from the supplier's other lanes when short."""
    block, n = at
    filled, received, margin, short = work.filled, work.received, work.margin, work.spare
    cost, usual, count = stage.lane_cost[n], stage.plant[block, n], len(weight)
    for j in range(len(margin)):
        most = stage.expanded_plant[block, n] if expanded[j] else usual
        making, extra = stage.making_cost[n, j], stage.extra_cost[n, j]
        for s in range(count):
            unit_cost = making + (_ZERO if received[j, s] < usual[j, s] * _FITS else extra)
            room = received[j, s] < most[j, s] * _FITS
            margin[j, s] = margin[j, s] - unit_cost * weight[s] if room else _ZERO
    for i in range(len(filled)):
        for s in range(count):
            short[0, s] = filled[i, s] if filled[i, s] * _FITS < _ONE else _ZERO
        weight_sent, weight_short = dot(filled[i], weight), dot(short[0], weight)
        order = displaced = 0.0
        for j in range(len(margin)):
            if flows[j, i] > 0:
                order += flows[j, i]
                displaced += flows[j, i] * (dot(short[0], margin[j]) - cost[j, i] * weight_short)
        for j in range(len(margin)):
            slopes[j, i] += dot(filled[i], margin[j]) - cost[j, i] * weight_sent
            slopes[j, i] -= displaced / order if order > 0 else 0.0


@kernel
def route_and_play(
    router: tuple[Graph, State],
    stage: Stage,
    work: Work,
    batch: tuple[Capacities, Flags],
    out: tuple[Singles, Floats, Flags],
) -> None:
    """For each row of capacities and expansions: profits, shortfall, and who gets an order."""
    (graph, state), (capacities, expanded), (profits, shortfall, ordered) = router, batch, out
    suppliers = len(work.filled)
    flows = np.empty_like(stage.lane_cost)
    for row in range(len(shortfall)):
        own = Capacities(capacities.supplier[row], capacities.plant[row], capacities.demand[row])
        shortfall[row] = route(graph, state, own)[1]
        flows[:] = 0.0
        for n in range(len(flows)):
            simplex.read_flows(state.trees[n], graph.unit[n], suppliers, flows[n])
            for j in range(flows.shape[1]):
                for i in range(suppliers):
                    ordered[row, i] |= flows[n, j, i] > 0
        play(stage, work, flows, expanded[row], profits[row])
