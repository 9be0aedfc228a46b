"""One period's network and its spanning tree, as the network simplex keeps them.

    root → supplier → plant intake ⇉ plant outlet → retailer ⇉ root

Lanes have no capacity. Every other arc is *bounded*, and is stored under the node that owns it,
in one of two slots: a supplier's orders, a plant's usual and extra capacity, a retailer's
required and optional sales. A node's price is what a unit is worth there, so an arc's reduced
cost is its cost plus the price at its tail, less the price at its head.

Everything is a whole number, in one array with a row for each fact and a column for each node.
"""

from typing import Any

import numpy as np

from scsim.arrays import Ints
from scsim.jit import inner_kernel

# Constants that are passed to kernels are NumPy integers: numba compiles a kernel again for each
# Python integer that it is called with.
ROOT: Any = np.int64(0)
NOTHING: Any = np.int64(0)
SLOTS: Any = (np.int64(0), np.int64(1))
NONE = -1
(
    PARENT,
    FIRST_CHILD,
    NEXT_SIBLING,
    PREVIOUS_SIBLING,
    SIZE,  # of the subtree
    EXCESS,  # what the subtree sends to the parent
    LOW,  # the bounds on that
    HIGH,
    VIA,  # the slot of the bounded arc to the parent, or LANE or PROP
    PRICE,
    OPEN,  # a site without capacity is shut, and its lanes are never looked at
    OWNER,  # of the bounded arcs that touch this node
    TAIL,
    HEAD,
) = range(14)
COST, CAPACITY, FLOW = 14, 16, 18  # two rows each. FLOW is 0 while the arc is in the tree.
ROWS = 20

LANE = 2
PROP = 3  # an arc that can carry nothing, and only holds a subtree on the root
ENDLESS = 2**61  # the capacity of a lane, and the cost where there is none


@inner_kernel
def reset(tree: Ints) -> None:
    """No capacity and no flow, with every node propped on the root."""
    for node in range(tree.shape[1]):
        for row in range(OPEN + 1):
            tree[row, node] = 0
        for row in range(CAPACITY, ROWS):
            tree[row, node] = 0
        tree[FIRST_CHILD, node], tree[SIZE, node], tree[VIA, node] = NONE, 1, PROP
        if node != ROOT:
            link(tree, node, ROOT)


@inner_kernel
def link(tree: Ints, node: int, parent: int) -> None:
    sibling = tree[FIRST_CHILD, parent]
    tree[PARENT, node], tree[FIRST_CHILD, parent] = parent, node
    tree[NEXT_SIBLING, node], tree[PREVIOUS_SIBLING, node] = sibling, NONE
    if sibling != NONE:
        tree[PREVIOUS_SIBLING, sibling] = node


@inner_kernel
def unlink(tree: Ints, node: int) -> None:
    before, after = tree[PREVIOUS_SIBLING, node], tree[NEXT_SIBLING, node]
    if before == NONE:
        tree[FIRST_CHILD, tree[PARENT, node]] = after
    else:
        tree[NEXT_SIBLING, before] = after
    if after != NONE:
        tree[PREVIOUS_SIBLING, after] = before


@inner_kernel
def carry(tree: Ints, node: int, amount: int, nodes: int) -> None:
    """Add to the excess and the size of every subtree that holds `node`."""
    while node != ROOT:
        tree[EXCESS, node] += amount
        tree[SIZE, node] += nodes
        node = tree[PARENT, node]


@inner_kernel
def reduced_cost(tree: Ints, owner: int, slot: int) -> int:
    tail, head = tree[TAIL, owner], tree[HEAD, owner]
    return int(tree[COST + slot, owner] + tree[PRICE, tail] - tree[PRICE, head])


@inner_kernel
def set_flow(tree: Ints, owner: int, slot: int, flow: int) -> None:
    """Of a bounded arc outside the tree."""
    change = flow - tree[FLOW + slot, owner]
    if change:
        tree[FLOW + slot, owner] = flow
        carry(tree, tree[TAIL, owner], -change, NOTHING)
        carry(tree, tree[HEAD, owner], change, NOTHING)


@inner_kernel
def bound_arc(tree: Ints, node: int, capacity: int, outward: bool) -> None:
    """Set the bounds of the arc between a node and its parent."""
    tree[LOW, node] = 0 if outward else -capacity
    tree[HIGH, node] = capacity if outward else 0


@inner_kernel
def hung_by(tree: Ints, owner: int, slot: int) -> int:
    """The node that hangs from this bounded arc, or NONE if the arc is outside the tree."""
    for node in (tree[TAIL, owner], tree[HEAD, owner]):
        if node != ROOT and tree[VIA, node] == slot:
            return int(node)
    return NONE


@inner_kernel
def flow_on(tree: Ints, owner: int, slot: int) -> int:
    node = hung_by(tree, owner, slot)
    return int(tree[FLOW + slot, owner] if node == NONE else abs(tree[EXCESS, node]))


@inner_kernel
def resize(tree: Ints, owner: int, slot: int, capacity: int) -> None:
    """Change a bounded arc's capacity. Prices stay optimal; flows may leave their bounds."""
    if capacity == tree[CAPACITY + slot, owner]:
        return
    tree[CAPACITY + slot, owner] = capacity
    node = hung_by(tree, owner, slot)
    if node == NONE:
        set_flow(tree, owner, slot, capacity if reduced_cost(tree, owner, slot) < 0 else 0)
    else:
        bound_arc(tree, node, capacity, node == tree[TAIL, owner])


@inner_kernel
def isolate(tree: Ints, node: int) -> None:
    """Prop a node and each of its children on the root, which leaves its price free."""
    while True:
        child = tree[FIRST_CHILD, node]
        moved = node if child == NONE else child
        carry(tree, tree[PARENT, moved], -tree[EXCESS, moved], -tree[SIZE, moved])
        unlink(tree, moved)
        link(tree, moved, ROOT)
        tree[VIA, moved], tree[LOW, moved], tree[HIGH, moved] = PROP, 0, 0
        if child == NONE:
            return
