"""Local search over decisions: simulated annealing on a warm-started router.

A move turns up to two sites off and up to two on. The rise in cost that would be accepted is drawn
first, so that a move can be given up as early as possible, in three stages:

1. The sites that are left cannot cover the sales that `min_fill` requires.
2. At the present prices the move costs too much already (a Benders cut).
3. The dual simplex, whose cost only rises, passes the threshold.
"""

# Inside a kernel, np.random is numba's own generator for the thread, which `anneal` seeds.
# ruff: noqa: NPY002

import math
from typing import NamedTuple

import numpy as np

from scsim.arrays import Flags, Floats, Ints
from scsim.jit import kernel
from scsim.planning.three_tier.routing import simplex
from scsim.planning.three_tier.routing.router import (
    Capacities,
    Graph,
    SimplexState,
    load_period,
    route,
)
from scsim.planning.three_tier.routing.tree import COST, ENDLESS, OPEN, PRICE

_SCREENED_PER_ROUTED = 300  # at most, so that a search whose moves all fail early still ends
_MOVES = ((1, 1), (1, 1), (1, 1), (2, 2), (1, 0), (0, 1), (2, 1), (1, 2))  # sites off, sites on


class Choices(NamedTuple):
    """Each decision's site and costs. Contracts come first."""

    site: Ints
    fixed_cost: Floats
    contracts: int
    without: Floats  # (decision, period): the site's capacity if the decision is no
    with_it: Floats


class Cooling(NamedTuple):
    """A run ends after so many routed moves or so many pivots, whichever comes first."""

    seed: int
    hot: float  # temperatures, as shares of a typical fixed cost
    cold: float
    locked: float  # for this share of the run, as many sites go on as go off
    moves: int
    pivots: int


def kicked(choices: Choices, on: Flags, spare: Floats, random: np.random.Generator) -> Flags:
    """One site more or fewer. Where fixed costs are high, annealing alone never gets there.

    If the rest cannot cover the required sales, sites are exchanged for larger ones.
    """
    on, changed = on.copy(), random.integers(len(on))
    tier = int(changed >= choices.contracts)
    members = np.flatnonzero((np.arange(len(on)) >= choices.contracts) == tier)
    dropping = random.random() < 0.6
    if not (candidates := members[on[members] == dropping]).size:
        return on
    changed = random.choice(candidates)
    size = choices.with_it - choices.without
    on[changed], left = not dropping, spare[tier] + (-1 if dropping else 1) * size[changed]
    while left.min() < 0:
        period = left.argmin()
        going, coming = members[on[members]], members[~on[members]]
        gain = size[coming, period] - size[going, period, None]
        cost = choices.fixed_cost[coming] - choices.fixed_cost[going, None]
        if not (helps := gain > 0).any():
            break
        price = np.where(helps, cost / np.where(helps, np.minimum(gain, -left[period]), 1), np.inf)
        a, b = np.unravel_index(price.argmin(), price.shape)
        on[going[a]], on[coming[b]] = False, True
        left += size[coming[b]] - size[going[a]]
        members = members[members != going[a]]  # so that the loop ends
    return on


@kernel
def anneal(
    graph: Graph,
    state: SimplexState,
    capacities: Capacities,
    choices: Choices,
    on: Flags,
    run: Cooling,
) -> int:
    """From feasible decisions and their capacities. Leaves the best in `on`; counts its moves."""
    np.random.seed(run.seed)
    route(graph, state, capacities)
    accepted, now = state.trees.copy(), on.copy()
    costs = np.array([simplex.lower_bound(tree) for tree in state.trees])
    worth, spare = np.full(len(on), np.nan), spare_capacity(graph, capacities)
    move, above_best = np.empty(4, np.int64), 0.0
    moves = pivots = screened = 0
    done = 0.0
    while done < 1:
        screened += 1
        done = max(
            moves / run.moves, pivots / run.pivots, screened / (_SCREENED_PER_ROUTED * run.moves)
        )
        tier = int(np.random.randint(len(on)) >= choices.contracts)
        first, end = (choices.contracts, len(on)) if tier else (0, choices.contracts)
        changed = move[: _draw_move(now, first, end, done < run.locked, move)]
        if len(changed) == 0 or not _covered(choices, now, changed, spare[tier]):
            continue
        fixed = least = scale = 0.0
        for decision in changed:
            if math.isnan(worth[decision]):
                worth[decision] = _worth(graph, accepted, capacities, choices, decision)
            sign = -1 if now[decision] else 1
            fixed += sign * choices.fixed_cost[decision]
            least += sign * (choices.fixed_cost[decision] - worth[decision])
            scale += choices.fixed_cost[decision] / len(changed)
        temperature = scale * run.hot * (run.cold / run.hot) ** done
        threshold = -temperature * math.log(1 - np.random.random())
        if least > threshold:
            continue
        _flip(capacities, choices, now, changed)
        rise, work = _rise(graph, state, capacities, costs, threshold - fixed)
        moves, pivots = moves + 1, pivots + work + len(costs)
        if rise > threshold - fixed:
            _flip(capacities, choices, now, changed)
            _copy(accepted, state.trees)
            continue
        _copy(state.trees, accepted)
        for n in range(len(costs)):
            costs[n] = simplex.lower_bound(accepted[n])
        worth[:], spare = np.nan, spare_capacity(graph, capacities)
        above_best += rise + fixed
        if above_best < 0:
            above_best = 0.0
            for decision in range(len(on)):
                on[decision] = now[decision]
    return moves


@kernel
def _draw_move(on: Flags, first: int, end: int, locked: bool, move: Ints) -> int:
    """Fill `move` with distinct decisions of one tier, and count them."""
    closing, opening = _MOVES[np.random.randint(4 if locked else len(_MOVES))]
    count = 0
    for _ in range(40):
        decision = np.random.randint(first, end)
        wanted = closing > 0 if on[decision] else opening > 0
        for earlier in range(count):
            wanted &= move[earlier] != decision
        if wanted:
            move[count] = decision
            count += 1
            closing -= on[decision]
            opening -= not on[decision]
            if closing + opening == 0:
                return count
    return 0 if locked else count


@kernel
def spare_capacity(graph: Graph, capacities: Capacities) -> Floats:
    """Of all suppliers and of all plants beyond the required sales, over (tier, period)."""
    spare = np.zeros((2, len(graph.most)))
    for n in range(len(graph.most)):
        required = graph.required[:, n].sum() - graph.tolerance[n]
        spare[0, n] = capacities.supplier[:, n].sum() - required
        spare[1, n] = capacities.plant[:, n].sum() - required
    return spare


@kernel
def _covered(choices: Choices, on: Flags, changed: Ints, spare: Floats) -> bool:
    for n in range(len(spare)):
        left = spare[n]
        for decision in changed:
            gain = choices.with_it[decision, n] - choices.without[decision, n]
            left += -gain if on[decision] else gain
        if left < 0:
            return False
    return True


@kernel
def _flip(capacities: Capacities, choices: Choices, on: Flags, changed: Ints) -> None:
    for decision in changed:
        on[decision] = not on[decision]
        table = capacities.supplier if decision < choices.contracts else capacities.plant
        source = choices.with_it if on[decision] else choices.without
        for n in range(table.shape[1]):
            table[choices.site[decision], n] = source[decision, n]


@kernel
def _copy(source: Ints, target: Ints) -> None:
    """As a flat loop, which is several times quicker than numba's slice assignment."""
    flat_source, flat_target = source.reshape(-1), target.reshape(-1)
    for index in range(len(flat_source)):
        flat_target[index] = flat_source[index]


@kernel
def _rise(
    graph: Graph, state: SimplexState, capacities: Capacities, costs: Floats, room: float
) -> tuple[float, int]:
    """The rise in the cost of flows, or some of it that passes `room`; and the pivots taken."""
    rise, pivots = 0.0, 0
    for n in range(len(costs)):
        load_period(graph, state, capacities, n)
        rise += (simplex.lower_bound(state.trees[n]) - costs[n]) * graph.unit[n] * graph.money
    for n in range(len(costs)):
        money = graph.unit[n] * graph.money
        lanes = simplex.Lanes(graph.supply[n], graph.delivery[n])
        work, more = simplex.solve(lanes, state.trees[n], state.scratch, (room - rise) / money)
        rise, pivots = rise + more * money, pivots + work
        if rise > room:
            return math.inf, pivots
    return rise, pivots


@kernel
def _worth(
    graph: Graph, trees: Ints, capacities: Capacities, choices: Choices, decision: int
) -> float:
    """What a decision's capacity would earn if the other sites' prices stayed as they are."""
    site, total = choices.site[decision], 0.0
    suppliers, plants = len(capacities.supplier), len(capacities.plant)
    for n, tree in enumerate(trees):
        low, high = choices.without[decision, n], choices.with_it[decision, n]
        if decision < choices.contracts:
            best = 0
            for j in range(plants):
                if tree[OPEN, 1 + suppliers + j]:
                    best = max(best, tree[PRICE, 1 + suppliers + j] - graph.supply[n, j, site])
            total += best * min(high, graph.most[n])
            continue
        buying = ENDLESS
        for i in range(suppliers):
            if tree[OPEN, 1 + i]:
                buying = min(buying, max(tree[PRICE, 1 + i], 0) + graph.supply[n, site, i])
        margins = tree[PRICE, 1 + suppliers + 2 * plants :] - graph.delivery[n, site] - buying
        usual, extra = tree[COST, 1 + suppliers + site], tree[COST + 1, 1 + suppliers + site]
        # The plant serves its best retailers first. Those beyond `low` are the expansion's.
        filled = 0.0
        while filled < high:
            best = int(np.argmax(margins))
            if margins[best] <= max(usual, extra if filled >= low else 0):
                break
            amount = min(capacities.demand[best, n], high - filled)
            beyond = min(max(filled + amount - low, 0.0), amount)
            total += beyond * max(margins[best] - extra, 0)
            filled, margins[best] = filled + amount, 0
    return total * graph.money
