"""Kernels that play flows out on the planning scenarios, and differentiate the profit.

They follow `model/simulator/` but keep only the profit, in float32 with scenarios on the innermost
axis, which doubles the width of vector instructions. No reported figure comes from here.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from scsim.arrays import Flags, Floats, Singles
from scsim.jit import kernel
from scsim.planning.three_tier.kernels.dot import dot
from scsim.planning.three_tier.routing import simplex
from scsim.planning.three_tier.routing.router import Capacities, Graph, SimplexState, route

# A flow that sits on its limit must count as fitting, whatever float32 makes of it.
_FITS = np.float32(1 + 1e-5)
_ZERO, _ONE = np.float32(0), np.float32(1)
_FIRST: Any = np.int64(0)  # a Python 0 would compile `_clear` once more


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


def aligned_zeros(*shape: int) -> Singles:
    """Starting on a cache line, so that no vector straddles two."""
    size = math.prod(shape)
    room = np.zeros(size + 16, np.float32)
    first = -room.ctypes.data % 64 // 4
    return room[first : first + size].reshape(shape)


def new_work(stage: Stage) -> Work:
    like = (stage.supplier, stage.plant, stage.plant, stage.demand, stage.plant, stage.plant)
    return Work(*(aligned_zeros(*array.shape[2:]) for array in like))


@kernel
def play(stage: Stage, work: Work, flows: Floats, expanded: Flags, profits: Singles) -> None:
    """Fill `profits` (block, scenario), before fixed costs and as if no lost sale cost anything
    but every sale earned its `worth`."""
    for block in range(len(profits)):
        _clear(profits, block)
        for n in range(len(flows)):
            _play_period(stage, work, flows[n], expanded, (block, n), profits[block])


@kernel
def _clear(rows: Singles, row: int) -> None:
    """Several times quicker than numba's assignment to a slice."""
    for s in range(rows.shape[1]):
        rows[row, s] = _ZERO


@kernel
def _play_period(
    stage: Stage, work: Work, flows: Floats, expanded: Flags, at: tuple[int, int], profit: Singles
) -> None:
    """Memory sets the pace here, so only a row for each plant is kept, in the first cache."""
    block, n = at
    made, arrived = work.made, work.spare
    suppliers, plants, count = len(work.filled), len(made), len(profit)
    cost, capacity, usual = stage.lane_cost[n], stage.supplier[block, n], stage.plant[block, n]
    for j in range(plants):
        _clear(made, j)
    for i in range(suppliers):
        order = bill = 0.0
        for j in range(plants):
            order += flows[j, i]
            bill += flows[j, i] * cost[j, i]
        most, unpaid = np.float32(order), True
        for j in range(plants):
            if flows[j, i] > 0:
                share, unit_cost = np.float32(flows[j, i] / order), np.float32(bill / order)
                if unpaid:
                    for s in range(count):
                        shipped = min(capacity[i, s], most)
                        made[j, s] += share * shipped
                        profit[s] -= unit_cost * shipped
                else:
                    for s in range(count):
                        made[j, s] += share * min(capacity[i, s], most)
                unpaid = False
    planned = np.zeros(plants)
    for j in range(plants):
        freight = 0.0
        for k in range(suppliers, flows.shape[1]):
            planned[j] += flows[j, k]
            freight += flows[j, k] * cost[j, k]
        room = stage.expanded_plant[block, n] if expanded[j] else usual
        unit_cost = np.float32(stage.making_cost[n, j] + freight / max(planned[j], 1e-300))
        extra_cost = stage.extra_cost[n, j]
        for s in range(count):
            output = min(made[j, s], room[j, s])
            made[j, s] = output
            profit[s] -= unit_cost * output + extra_cost * max(output - usual[j, s], _ZERO)
    demand = stage.demand[block, n]
    _clear(arrived, _FIRST)
    for k in range(len(demand)):
        worth, last, lanes = stage.worth[n, k], 0, 0
        for j in range(plants):
            if flows[j, suppliers + k] > 0:
                last, lanes = j, lanes + 1
        for j in range(last):
            if flows[j, suppliers + k] > 0:
                share = np.float32(flows[j, suppliers + k] / planned[j])
                for s in range(count):
                    arrived[0, s] += share * made[j, s]
        if lanes:
            share = np.float32(flows[last, suppliers + k] / planned[last])
            for s in range(count):
                profit[s] += worth * min(arrived[0, s] + share * made[last, s], demand[k, s])
        if lanes > 1:
            _clear(arrived, _FIRST)


@kernel
def _trace(stage: Stage, work: Work, flows: Floats, expanded: Flags, at: tuple[int, int]) -> None:
    """Play a period and keep every quantity, for the way back."""
    block, n = at
    filled, received, made, arrived = work.filled, work.received, work.made, work.arrived
    suppliers, count, capacity = len(filled), filled.shape[1], stage.supplier[block, n]
    for i in range(suppliers):
        # Without an order, this is the share that a first small one would get.
        per_unit = np.float32(min(1 / flows[:, i].sum(), 1e30))
        for s in range(count):
            filled[i, s] = min(capacity[i, s] * per_unit, _ONE)
    for k in range(len(arrived)):
        _clear(arrived, k)
    for j in range(len(made)):
        _clear(received, j)
        for i in range(suppliers):
            if flows[j, i] > 0:
                amount = np.float32(flows[j, i])
                for s in range(count):
                    received[j, s] += amount * filled[i, s]
        room = stage.expanded_plant[block, n] if expanded[j] else stage.plant[block, n]
        for s in range(count):
            made[j, s] = min(received[j, s], room[j, s])
        planned = flows[j, suppliers:].sum()
        for k in range(len(arrived)):
            if flows[j, suppliers + k] > 0:
                share = np.float32(flows[j, suppliers + k] / planned)
                for s in range(count):
                    arrived[k, s] += share * made[j, s]


@kernel
def differentiate(
    stage: Stage, work: Work, flows: Floats, expanded: Flags, weights: Singles, slopes: Floats
) -> None:
    """Fill `slopes` with the gradient of the profit, weighted over (block, scenario)."""
    slopes[:] = 0
    for block in range(len(weights)):
        for n in range(len(flows)):
            _trace(stage, work, flows[n], expanded, (block, n))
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
        _clear(margin, j)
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
    router: tuple[Graph, SimplexState],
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
