"""Ordering rules in array operations, as a peer for the simulator: once for NumPy and for JAX.

All activities that can ask at once, or run at once, do so in one operation over all scenarios.
Networks with a circle of lanes are not covered.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from scsim.model import accounts, graph
from scsim.model.network import Network
from scsim.model.simulator.layout import preference

Array = Any


class Arrays(NamedTuple):
    """What the two libraries do differently."""

    module: Any
    times: Callable[[sparse.csr_array, Array], Array]
    put: Callable[[Array, Any, Array], Array]
    scan: Callable[[Callable[..., Any], Any, tuple[Array, ...]], Any]


def in_numpy() -> Arrays:
    def put(values: Array, rows: Any, new: Array) -> Array:
        values[rows] = new
        return values

    def scan(step: Callable[..., Any], state: Any, by_period: tuple[Array, ...]) -> Any:
        for given in zip(*by_period, strict=True):
            state = step(state, given)
        return state

    return Arrays(np, lambda matrix, values: matrix @ values, put, scan)


def in_jax() -> Arrays:
    import jax

    jax.config.update("jax_enable_x64", True)

    def times(matrix: sparse.csr_array, values: Array) -> Array:
        entries = matrix.tocoo()
        terms = values[entries.col] * entries.data[:, None]
        return jax.ops.segment_sum(terms, entries.row, matrix.shape[0], indices_are_sorted=True)

    def scan(step: Callable[..., Any], state: Any, by_period: tuple[Array, ...]) -> Any:
        return jax.lax.scan(lambda now, given: (step(now, given), None), state, by_period)[0]

    return Arrays(jax.numpy, times, lambda values, rows, new: values.at[rows].set(new), scan)


def profits_in(arrays: Arrays, network: Network) -> Callable[[Array, Array, Array], Array]:
    """From `up_to`, `most` and draws over (period, series, scenario) to profits before fixed costs.

    Every site is used, and none is expanded.
    """
    (xp, times, put, scan), points, demands = arrays, network.points, network.demands
    output, lead_time, size = network.output, network.activities.lead_time, len(points)
    taken, used, longest = network.takes.T.tocsr(), network.uses.T.tocsr(), max(lead_time.max(), 1)
    arrives = [_rows(output, size, lead_time == lead) for lead in range(longest + 1)]
    pipeline = sparse.vstack(arrives[1:], "csr")
    counted = sparse.hstack(
        [_rows(output, size, lead_time > lead).T for lead in range(longest)], "csr"
    )
    selling, change = _rows(demands.point, size), (arrives[0] - taken).tocsr()
    asking, running = _asking_stages(network), _running_stages(network, arrives[0])
    resources_of = _padded(network.uses)
    total = np.pad(points.arriving, ((0, 0), (0, longest))).cumsum(axis=1)
    periods = np.arange(len(network.periods))
    promised = total[output[:, None], periods + lead_time[:, None]] - total[output][:, periods]
    lost_sale_cost, backlog_cost = accounts.unmet_costs(network)
    known = (
        *(
            network.whole_cost * network.can_start,
            points.arriving,
            points.capacity,
            points.holding_cost,
        ),
        *(demands.price, lost_sale_cost + backlog_cost, ~np.isnan(demands.backlog_cost)),
    )

    def share(there: Array, asked: Array) -> Array:
        short = there < asked
        return xp.where(short, there / xp.where(short, asked, 1.0), 1.0)

    def step(state: tuple[Array, ...], given: tuple[Array, ...]) -> tuple[Array, ...]:
        (stock, waiting, due, profit), (up_to, most, drawn, *facts) = state, given
        cost, arriving, room, holding_cost, price, unmet_cost, waits = facts
        stock = stock + due[:size] + arriving[:, None]
        due = xp.concatenate([due[size:], xp.zeros_like(stock)])
        wanted = waiting + drawn[-len(demands) :]
        gap = up_to[:, None] - (stock - times(selling, wanted))[output] - times(counted, due)
        ask = xp.zeros_like(gap)
        for rows, earlier in asking:
            ask = put(ask, rows, xp.clip(gap[rows] - times(earlier, ask), 0.0, most[rows, None]))
        whole, asked = xp.ones_like(stock[:1]), times(taken, ask)
        capacity = xp.concatenate([share(drawn[: used.shape[0]], times(used, ask)), whole])
        done, goods = xp.zeros_like(ask), xp.ones((size + 1, ask.shape[1]))
        for ready, feeding, rows, inputs in running:
            goods = put(goods, ready, share(stock[ready] + times(feeding, done), asked[ready]))
            least = xp.minimum(
                capacity[resources_of[:, rows]].min(axis=0), goods[inputs].min(axis=0)
            )
            done = put(done, rows, ask[rows] * least)
        stock = xp.maximum(stock + times(change, done), 0.0)
        sold = xp.minimum(stock[demands.point], wanted)
        stock, unmet = xp.minimum(stock - times(selling, sold), room[:, None]), wanted - sold
        profit = profit + price @ sold - unmet_cost @ unmet - cost @ done - holding_cost @ stock
        return stock, waits[:, None] * unmet, due + times(pipeline, done), profit

    def profits(up_to: Array, most: Array, drawn: Array) -> Array:
        none = xp.zeros(drawn.shape[2])
        state = (
            points.initial[:, None] + none,
            *(xp.tile(none, (n, 1)) for n in (len(demands), longest * size)),
            none,
        )
        rule = (up_to - promised).T, (most * network.can_start).T
        stock, *_, profit = scan(step, state, (*rule, drawn, *(np.nan_to_num(v.T) for v in known)))
        return profit + points.end_value @ stock

    return profits


def _rows(row: Array, height: int, present: Array = True) -> sparse.csr_array:
    """Adds each thing that is present to its row."""
    (things,) = np.nonzero(np.broadcast_to(present, row.shape))
    return sparse.csr_array((np.ones(len(things)), (row[things], things)), (height, len(row)))


def _padded(lists: sparse.csr_array) -> Array:
    """The columns of each row, over (place, row). The one past the last fills them up."""
    counts = np.diff(lists.indptr)
    table = np.full((lists.shape[0], max(counts.max(), 1)), lists.shape[1])
    table[np.arange(table.shape[1]) < counts[:, None]] = lists.indices
    return table.T


def _asking_stages(network: Network) -> list[tuple[Array, sparse.csr_array]]:
    """Activities that ask at once, and what earlier asks add to their positions."""
    output, place = network.output, np.argsort(preference(network, np.arange(len(network.output))))
    before = (output[:, None] == output) & (place < place[:, None])
    stage = graph.heights(network)[output] * len(output) + before.sum(axis=1)
    moved = (sparse.csr_array(before.astype(float)) - network.takes.T.tocsr()[output]).tocsr()
    return [(rows := np.flatnonzero(stage == own), moved[rows]) for own in np.unique(stage)]


def _running_stages(network: Network, at_once: sparse.csr_array) -> list[tuple[Array, ...]]:
    """Points whose goods are all there, what feeds them, and who can then run, with the inputs."""
    inputs, depth = _padded(network.takes), np.append(np.ones(len(network.points), int), 0)
    for point in graph.upstream_first(network):
        depth[point] += depth[inputs[:, at_once[[point]].indices]].max(initial=0)
    stage = depth[inputs].max(axis=0)
    return [
        (
            ready := np.flatnonzero(depth[:-1] == own),
            at_once[ready],
            rows := np.flatnonzero(stage == own),
            inputs[:, rows],
        )
        for own in np.unique(stage)
    ]
