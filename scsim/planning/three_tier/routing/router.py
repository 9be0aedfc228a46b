"""The most profitable flows within given capacities: a minimum-cost flow in each period.

Sales that `min_fill` requires earn a reward above the cost of any path, so the router first
meets as much of them as it can. Costs and quantities are scaled by powers of two to whole numbers
of about 48 bits. Each cost gains up to 8 bits of fixed noise, since ties make a simplex stall.
"""

import math
from typing import NamedTuple

import numpy as np

from scsim.arrays import Floats, Ints
from scsim.jit import inner_kernel
from scsim.model.tiers import Tiers
from scsim.planning.three_tier.routing import simplex, tree

_NOISE = 2**8


class TierLimits(NamedTuple):
    """Over (site, period)."""

    supplier: Floats  # if contracted
    plant: Floats  # if not expanded
    expanded_plant: Floats
    demand: Floats
    required: Floats


class Capacities(NamedTuple):
    """The most that each site may handle, over (site, period). A batch has one more axis first."""

    supplier: Floats
    plant: Floats
    demand: Floats


class Graph(NamedTuple):
    """All that never changes. Arrays begin with the period, unless they say otherwise."""

    supply: Ints
    delivery: Ints
    reward: int
    money: float  # what one whole number of cost is worth
    unit: Floats  # and one of flow
    most: Floats  # that any arc can carry
    tolerance: Floats  # a shortfall that rounding explains
    usual: Floats  # (plant, period): what can be made before extra capacity costs more
    required: Floats  # (retailer, period)


class SimplexState(NamedTuple):
    """Where the simplex last ended, and room for it to work in."""

    trees: Ints  # (period, row, node)
    capacities: Ints  # (slot, node)
    scratch: Ints


class Router:
    """Routes one set of capacities after another, each from where the last one ended.

    Profit and shortfall never depend on what was routed before. Flows may, where there are ties.
    """

    def __init__(self, network: Tiers, limits: TierLimits) -> None:
        self.shape = network.shape
        self.graph, self._blank = _build(network, limits)
        self.state = self.cold_state()
        # Lost sales are charged in full here, and each sale earns its share back.
        self.all_sales_lost = float(np.sum(network.retailers.lost_sale_cost * limits.demand))

    def cold_state(self) -> SimplexState:
        nodes = self._blank.shape[2]
        trees = self._blank.copy()
        for period_tree in trees:
            tree.reset(period_tree)
        scratch = np.zeros((simplex.SCRATCH_ROWS, nodes), np.int64)
        return SimplexState(trees, np.zeros((2, nodes), np.int64), scratch)

    def forget(self) -> None:
        self.state = self.cold_state()

    def profits(self, batch: Capacities) -> tuple[Floats, Floats]:
        """Planned profit before fixed costs, and the required sales that are not met."""
        outcome = np.empty((2, len(batch.supplier)))
        _route_batch(self.graph, self.state, own_copy(batch), outcome)
        return -outcome[0] - self.all_sales_lost, outcome[1]

    def flows(self, capacities: Capacities) -> tuple[Floats, float]:
        """The flows, over (period, plant, supplier and then retailer), and the shortfall."""
        suppliers, plants, retailers, periods = self.shape
        _, shortfall = self.profits(Capacities(*(part[None] for part in capacities)))
        flows = np.zeros((periods, plants, suppliers + retailers))
        for n, period_tree in enumerate(self.state.trees):
            simplex.read_flows(period_tree, self.graph.unit[n], suppliers, flows[n])
        return flows, float(shortfall[0])


def own_copy(capacities: Capacities) -> Capacities:
    """One layout for every caller, so that the kernels compile once."""
    return Capacities(*(np.array(part, np.float64, order="C") for part in capacities))


def throughput(limits: TierLimits) -> Floats:
    """The most that can flow in each period. A site that is "ample" must not set the scale."""
    tiers = limits.supplier, np.maximum(limits.plant, limits.expanded_plant), limits.demand
    return np.asarray(np.min([tier.sum(axis=0) for tier in tiers], axis=0))


def shortfall_tolerance(limits: TierLimits) -> Floats:
    """In each period. Every node may lose one grain of flow to rounding."""
    nodes = max(1 + len(limits.supplier) + 2 * len(limits.plant) + len(limits.demand), 256)
    return np.asarray(1e-9 * limits.required.sum(axis=0) + nodes**2 * 2.0**-57 * throughput(limits))


def _build(network: Tiers, limits: TierLimits) -> tuple[Graph, Ints]:
    suppliers, plants, retailers, periods = network.shape
    nodes = 1 + suppliers + 2 * plants + retailers
    making = network.plants.production_cost.T
    extra_making = making + network.plants.expansion_unit_cost.T
    selling = (network.retailers.price + network.retailers.lost_sale_cost).T
    lanes = network.supply_cost.transpose(2, 1, 0), network.delivery_cost.transpose(2, 0, 1)
    dearest = max(np.nanmax(costs, initial=0.0) for costs in (*lanes, extra_making, selling))
    money = _grain(dearest * nodes, 55)
    noise = np.random.default_rng(0)

    def whole(costs: Floats) -> Ints:
        scaled = np.rint(np.nan_to_num(costs) / money).astype(np.int64)
        scaled += noise.integers(1, _NOISE, costs.shape)
        return np.array(np.where(np.isnan(costs), tree.ENDLESS, scaled), order="C")

    reward = 2**56
    intakes = np.arange(plants) + 1 + suppliers
    shops = np.arange(nodes - retailers, nodes)
    blank = np.zeros((periods, tree.ROWS, nodes), np.int64)
    blank[:, tree.OWNER] = np.arange(nodes)
    blank[:, tree.OWNER, intakes + plants] = intakes
    blank[:, tree.HEAD, : 1 + suppliers] = np.arange(1 + suppliers)
    blank[:, tree.TAIL, intakes], blank[:, tree.HEAD, intakes] = intakes, intakes + plants
    blank[:, tree.TAIL, shops] = shops
    blank[:, tree.COST, intakes] = whole(making)
    blank[:, tree.COST + 1, intakes] = whole(extra_making) + _NOISE
    blank[:, tree.COST + 1, shops] = whole(-selling)
    blank[:, tree.COST, shops] = blank[:, tree.COST + 1, shops] - reward
    most = throughput(limits)
    graph = Graph(
        supply=whole(lanes[0]),
        delivery=whole(lanes[1]),
        reward=reward,
        money=money,
        unit=np.array([_grain(total * max(nodes, 256), 60) for total in most]),
        most=most,
        tolerance=shortfall_tolerance(limits) / 2,
        usual=np.array(limits.plant, order="C"),
        required=np.array(limits.required, order="C"),
    )
    return graph, blank


def _grain(largest: float, bits: int) -> float:
    """The power of two in which `largest` counts as just under 2^bits."""
    return math.ldexp(1.0, max(math.frexp(largest)[1] - bits, -400))


@inner_kernel
def load_period(graph: Graph, state: SimplexState, capacities: Capacities, n: int) -> None:
    """Hand the simplex one period's capacities, rounded down so that no flow passes them."""
    suppliers, plants = len(capacities.supplier), len(capacities.plant)
    whole, scale, most = state.capacities, 1 / graph.unit[n], graph.most[n]
    for i in range(suppliers):
        whole[0, 1 + i] = min(capacities.supplier[i, n], most) * scale
    for j in range(plants):
        total = int(min(capacities.plant[j, n], most) * scale)
        usual = min(total, int(min(graph.usual[j, n], most) * scale))
        whole[0, 1 + suppliers + j], whole[1, 1 + suppliers + j] = usual, total - usual
    for k in range(len(capacities.demand)):
        total = int(min(capacities.demand[k, n], most) * scale)
        required = min(total, int(min(graph.required[k, n], most) * scale))
        node = 1 + suppliers + 2 * plants + k
        whole[0, node], whole[1, node] = required, total - required
    simplex.set_capacities(simplex.Lanes(graph.supply[n], graph.delivery[n]), state.trees[n], whole)


@inner_kernel
def read_outcome(graph: Graph, state: SimplexState, capacities: Capacities) -> tuple[float, float]:
    """The cost and the shortfall of solved trees."""
    cost = shortfall = 0.0
    for n in range(len(state.trees)):
        lanes = simplex.Lanes(graph.supply[n], graph.delivery[n])
        spent, missing = simplex.cost_and_shortfall(lanes, state.trees[n], graph.reward)
        cost += spent * graph.unit[n] * graph.money
        short = missing * graph.unit[n]
        for k in range(len(capacities.demand)):
            short += max(graph.required[k, n] - min(capacities.demand[k, n], graph.most[n]), 0.0)
        if short > graph.tolerance[n]:
            shortfall += short
    return cost, shortfall


@inner_kernel
def route(graph: Graph, state: SimplexState, capacities: Capacities) -> tuple[float, float]:
    """Solve every period. Returns the cost and the shortfall."""
    for n in range(len(state.trees)):
        load_period(graph, state, capacities, n)
        lanes = simplex.Lanes(graph.supply[n], graph.delivery[n])
        simplex.solve(lanes, state.trees[n], state.scratch, math.inf)
    return read_outcome(graph, state, capacities)


@inner_kernel
def _route_batch(graph: Graph, state: SimplexState, batch: Capacities, outcome: Floats) -> None:
    for row in range(outcome.shape[1]):
        capacities = Capacities(batch.supplier[row], batch.plant[row], batch.demand[row])
        outcome[0, row], outcome[1, row] = route(graph, state, capacities)
