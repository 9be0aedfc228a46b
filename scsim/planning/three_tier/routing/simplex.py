"""A dual network simplex for one period, which starts from wherever it last ended.

Costs never change, so the prices of an optimal tree stay feasible under any new capacities. Each
pivot cuts off a subtree whose arc is out of bounds, and joins it again by the cheapest arc that
can carry the difference. The cost only rises, so a candidate can be given up part of the way.
"""

import math
from typing import NamedTuple

import numpy as np

from scsim.arrays import Floats, Ints
from scsim.jit import inner_kernel
from scsim.planning.three_tier.routing.tree import (
    CAPACITY,
    COST,
    ENDLESS,
    EXCESS,
    FIRST_CHILD,
    FLOW,
    HEAD,
    HIGH,
    LANE,
    LOW,
    NEXT_SIBLING,
    NONE,
    NOTHING,
    OPEN,
    OWNER,
    PARENT,
    PRICE,
    ROOT,
    SIZE,
    SLOTS,
    TAIL,
    VIA,
    bound_arc,
    carry,
    flow_on,
    isolate,
    link,
    reduced_cost,
    reset,
    resize,
    set_flow,
    unlink,
)

HIGHEST_PRICE = 2**58
_NO_ARC = ENDLESS // 2  # a reduced cost above this belongs to a lane that does not exist
_MEMBERS, _INSIDE, _SITES, _MASKED = range(4)
SCRATCH_ROWS = 4


class Lanes(NamedTuple):
    """One period's lane costs."""

    supply: Ints  # (plant, supplier)
    delivery: Ints  # (plant, retailer)


@inner_kernel
def set_capacities(lanes: Lanes, tree: Ints, capacities: Ints) -> None:
    """Move to new `capacities` (slot, node), opening and shutting sites to match."""
    plants, suppliers = lanes.supply.shape
    outlets = 1 + suppliers + plants
    highest = 0
    for node in range(tree.shape[1]):
        highest = max(highest, abs(tree[PRICE, node]))
    if highest > HIGHEST_PRICE:  # prices on props may drift
        reset(tree)
    # Retailers first, since an opening plant is priced against them.
    for first, end in ((outlets + plants, tree.shape[1]), (1, outlets)):
        for owner in range(first, end):
            wanted = owner >= outlets or capacities[0, owner] + capacities[1, owner] > 0
            if wanted and not tree[OPEN, owner]:
                _open(lanes, tree, owner)
            for slot in SLOTS:
                if capacities[slot, owner] != tree[CAPACITY + slot, owner]:
                    resize(tree, owner, slot, capacities[slot, owner])
            if tree[OPEN, owner] and not wanted:
                for node in (tree[TAIL, owner], tree[HEAD, owner]):
                    if node != ROOT:
                        tree[OPEN, node] = 0
                        isolate(tree, node)


@inner_kernel
def _open(lanes: Lanes, tree: Ints, owner: int) -> None:
    """Price a shut site so that none of its lanes has a negative reduced cost."""
    plants, suppliers = lanes.supply.shape
    intakes, retailers = 1 + suppliers, 1 + suppliers + 2 * plants
    tree[OPEN, owner] = 1
    if owner < intakes:
        price = 0
        for plant in range(plants):
            if tree[OPEN, intakes + plant]:
                price = max(price, tree[PRICE, intakes + plant] - lanes.supply[plant, owner - 1])
        tree[PRICE, owner] = price
    elif owner < retailers:
        plant, outlet = owner - intakes, owner + plants
        buying, selling = ENDLESS, 0
        for i in range(suppliers):
            if tree[OPEN, 1 + i]:
                buying = min(buying, tree[PRICE, 1 + i] + lanes.supply[plant, i])
        for k in range(lanes.delivery.shape[1]):
            selling = max(selling, tree[PRICE, retailers + k] - lanes.delivery[plant, k])
        tree[PRICE, owner] = buying if buying < _NO_ARC else selling
        tree[PRICE, outlet], tree[OPEN, outlet] = selling, 1


@inner_kernel
def lower_bound(tree: Ints) -> float:
    """The cost that the present prices prove. It is the least cost once `solve` is done."""
    total = 0.0
    for owner in range(1, tree.shape[1]):
        for slot in SLOTS:
            if tree[FLOW + slot, owner]:
                total += float(tree[FLOW + slot, owner]) * reduced_cost(tree, owner, slot)
    return total


@inner_kernel
def solve(lanes: Lanes, tree: Ints, scratch: Ints, room: float) -> tuple[int, float]:
    """Pivot until the flows fit, or the cost has risen by more than `room`.

    Returns the number of pivots and the rise.
    """
    nodes = tree.shape[1]
    pivots, rise = 0, 0.0
    while rise <= room:
        leaving, worst = NONE, 0.0
        for node in range(1, nodes):
            beyond = max(
                tree[EXCESS, node] - tree[HIGH, node], tree[LOW, node] - tree[EXCESS, node]
            )
            if beyond > 0:
                steepness = float(beyond) ** 2 / tree[SIZE, node]
                if pivots > 50 * nodes:  # going in circles: choose at random instead
                    steepness = 2.0 + math.sin(float(pivots * nodes + node))
                if steepness > worst:
                    leaving, worst = node, steepness
        if leaving == NONE:
            break
        rise += _pivot(lanes, tree, scratch, leaving)
        pivots += 1
    return pivots, rise


@inner_kernel
def _pivot(lanes: Lanes, tree: Ints, scratch: Ints, top: int) -> float:
    """Replace the arc above `top`. Returns the rise in cost."""
    exporting = tree[EXCESS, top] > tree[HIGH, top]
    kept = tree[HIGH if exporting else LOW, top]
    surplus, size = tree[EXCESS, top] - kept, tree[SIZE, top]
    scratch[_MEMBERS, 0], listed = top, 1
    for member in range(size):
        node = scratch[_MEMBERS, member]
        scratch[_INSIDE, node] = 1
        child = tree[FIRST_CHILD, node]
        while child != NONE:
            scratch[_MEMBERS, listed] = child
            listed += 1
            child = tree[NEXT_SIBLING, child]

    step, tail, head, via = _cheapest_bounded_arc(tree, scratch, size, exporting)
    plants, suppliers = lanes.supply.shape
    for delivering in (False, True):
        costs = lanes.delivery if delivering else lanes.supply
        first_plant = 1 + suppliers + plants * delivering
        first_site = first_plant + plants if delivering else 1
        cost, plant, site = _cheapest_lane(
            costs, tree, scratch, size, (first_plant, first_site), exporting != delivering
        )
        if cost < step:
            step, via = cost, LANE
            tail, head = (plant, site) if delivering else (site, plant)

    inner, outer = (tail, head) if scratch[_INSIDE, tail] else (head, tail)
    for member in range(size):
        node = scratch[_MEMBERS, member]
        scratch[_INSIDE, node] = 0
        tree[PRICE, node] += -step if exporting else step
    if tree[VIA, top] < LANE:
        tree[FLOW + tree[VIA, top], tree[OWNER, top]] = abs(kept)
    carry(tree, tree[PARENT, top], -surplus, -size)
    _turn_over(tree, inner, top, surplus)
    link(tree, inner, outer)
    carry(tree, outer, surplus, size)
    owner, capacity = tree[OWNER, inner], ENDLESS
    if via != LANE:
        capacity = tree[CAPACITY + via, owner]
        set_flow(tree, owner, via, NOTHING)
    tree[VIA, inner] = via
    bound_arc(tree, inner, capacity, inner == tail)
    return float(step) * float(abs(surplus))


@inner_kernel
def _cheapest_bounded_arc(
    tree: Ints, scratch: Ints, size: int, exporting: bool
) -> tuple[int, int, int, int]:
    """Reduced cost, tail, head and slot of the best one that crosses the cut."""
    best = (_NO_ARC, NONE, NONE, NONE)
    for member in range(size):
        owner = tree[OWNER, scratch[_MEMBERS, member]]
        tail, head = tree[TAIL, owner], tree[HEAD, owner]
        if scratch[_INSIDE, tail] != scratch[_INSIDE, head]:
            forwards = (scratch[_INSIDE, tail] == 1) == exporting
            gap = tree[PRICE, tail] - tree[PRICE, head]
            for slot in SLOTS:
                # An empty arc can be filled and a full one emptied. The leaving arc is neither.
                if tree[CAPACITY + slot, owner] and (tree[FLOW + slot, owner] == 0) == forwards:
                    cost = abs(tree[COST + slot, owner] + gap)
                    leaving = member == 0 and tree[VIA, scratch[_MEMBERS, 0]] == slot
                    if cost < best[0] and not leaving:
                        best = (cost, tail, head, slot)
    return best


@inner_kernel
def _cheapest_lane(
    costs: Ints, tree: Ints, scratch: Ints, size: int, first: tuple[int, int], sites_inside: bool
) -> tuple[int, int, int]:
    """Reduced cost, plant and other site of the best lane that crosses the cut.

    `first` holds the nodes at which the rows and the columns of `costs` begin.
    """
    plants, sites = costs.shape
    first_plant, first_site = first
    sign = 1 if first_site < first_plant else -1
    few = 0
    if sites_inside:
        for member in range(size):
            site = scratch[_MEMBERS, member] - first_site
            scratch[_SITES, few] = site
            few += 0 <= site < sites
        if few == 0:
            return _NO_ARC, NONE, NONE
    listed, masked = sites_inside and 6 * few < sites, False
    best, best_plant = _NO_ARC, NONE
    for place in range(plants if sites_inside else size):
        plant = place if sites_inside else scratch[_MEMBERS, place] - first_plant
        node = first_plant + plant
        if not (
            0 <= plant < plants and tree[OPEN, node] and scratch[_INSIDE, node] != sites_inside
        ):
            continue
        least = ENDLESS
        if listed:
            for index in range(few):
                site = scratch[_SITES, index]
                least = min(least, costs[plant, site] + sign * tree[PRICE, first_site + site])
        else:
            # Unsigned indices need no check for wrapping, which lets these loops use vectors.
            if not masked:
                for index in range(sites):
                    at = np.uint64(first_site + index)
                    usable = (scratch[_INSIDE, at] == sites_inside) & (tree[OPEN, at] != 0)
                    scratch[_MASKED, index] = sign * tree[PRICE, at] if usable else ENDLESS
                masked = True
            for index in range(sites):
                least = min(least, costs[np.uint64(plant), index] + scratch[_MASKED, index])
        least -= sign * tree[PRICE, node]
        if least < best:
            best, best_plant = least, plant
    if best_plant != NONE:
        wanted = best + sign * tree[PRICE, first_plant + best_plant]
        for index in range(few if listed else sites):
            site = scratch[_SITES, index] if listed else index
            price = sign * tree[PRICE, first_site + site] if listed else scratch[_MASKED, site]
            if costs[best_plant, site] + price == wanted:
                return best, first_plant + best_plant, first_site + site
    return _NO_ARC, NONE, NONE


@inner_kernel
def _turn_over(tree: Ints, new_top: int, old_top: int, surplus: int) -> None:
    """Cut off the subtree at `old_top`, and make `new_top` its top."""
    whole = tree[SIZE, old_top]
    node, below = new_top, NONE
    arc = (surplus, whole, 0, 0, 0)
    while True:
        above = tree[PARENT, node]
        reversed_arc = (
            surplus - tree[EXCESS, node],
            whole - tree[SIZE, node],
            -tree[HIGH, node],
            -tree[LOW, node],
            tree[VIA, node],
        )
        tree[EXCESS, node], tree[SIZE, node], tree[LOW, node], tree[HIGH, node] = arc[:4]
        tree[VIA, node] = arc[4]
        unlink(tree, node)
        if below != NONE:
            link(tree, node, below)
        if node == old_top:
            return
        node, below, arc = above, node, reversed_arc


@inner_kernel
def cost_and_shortfall(lanes: Lanes, tree: Ints, reward: int) -> tuple[float, int]:
    """Of a solved tree, without the `reward` for required sales.

    Every optimal tree gives the same bits, so a warm start cannot sway a search. The low 64 bits
    of the sum are exact in wrapping arithmetic, and a rounded sum settles the rest.
    """
    plants, suppliers = lanes.supply.shape
    low, rounded, shortfall = np.uint64(0), 0.0, 0
    for node in range(1, tree.shape[1]):
        if tree[VIA, node] == LANE:
            flow, cost = (
                abs(tree[EXCESS, node]),
                tree[PRICE, node] - tree[PRICE, tree[PARENT, node]],
            )
            low += np.uint64(flow) * np.uint64(abs(cost))
            rounded += float(flow) * abs(cost)
        if tree[OWNER, node] == node and tree[OPEN, node]:
            for slot in SLOTS:
                flow, cost = flow_on(tree, node, slot), tree[COST + slot, node]
                if slot == 0 and node > suppliers + 2 * plants:
                    cost += reward
                    shortfall += tree[CAPACITY, node] - flow
                low += np.uint64(flow) * np.uint64(cost)
                rounded += float(flow) * cost
    rest = float(np.int64(low))
    return np.rint((rounded - rest) * 2.0**-64) * 2.0**64 + rest, shortfall


@inner_kernel
def read_flows(tree: Ints, unit: float, suppliers: int, flows: Floats) -> None:
    """Into `flows` (plant, supplier and then retailer), which starts at 0."""
    plants = len(flows)
    for node in range(1, tree.shape[1]):
        if tree[VIA, node] == LANE:
            tail, head = min(node, tree[PARENT, node]) - 1, max(node, tree[PARENT, node]) - 1
            flow = abs(tree[EXCESS, node]) * unit
            if tail < suppliers:
                flows[head - suppliers, tail] = flow
            else:
                flows[tail - suppliers - plants, head - 2 * plants] = flow
