"""A network, a rule and the state of play, as the kernels read them.

Numbers that change by period have the period first. Row numbers are unsigned, which spares a test
for negative ones at each use. Every array is a fresh copy in C order, so that one compiled kernel
serves arrays from any source.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from scsim.arrays import Flags, Floats, Ints
from scsim.model import accounts, graph
from scsim.model.network import NONE, Network
from scsim.model.plan import Rule
from scsim.model.simulator.vectors import vectors

Numbers = NDArray[np.uint64]
CLOSED = -1.0  # as the `most` of an activity that cannot start


class Lists(NamedTuple):
    """A list of rows for each of some things, end to end, and a factor for each entry."""

    start: Numbers
    row: Numbers
    factor: Floats


class Layout(NamedTuple):
    """All that stays the same from one rule to the next. Activities are those that may start."""

    takes: Lists
    uses: Lists
    output: Numbers
    lead_time: Ints
    account: Numbers
    books: Ints  # of each point: where the accounts of its part start
    cost: Floats
    handling_cost: Floats
    asking: Numbers  # the points, in the order in which they ask
    asks: Lists  # their activities, in the same order
    running: Numbers  # the points, upstream first
    runs: Lists  # the activities that feed each at once; then all those with a lead time
    is_source: Flags  # of each point: whether any activity takes from it
    demand: Ints  # of each point, or NONE
    due_start: Ints  # each point has a ring of rows in `State.due`
    due_mask: Ints
    initial: Floats
    arriving: Floats
    arrived_by: Floats  # its running sum, as far beyond the last period as an order can reach
    room: Floats
    holding_cost: Floats
    end_value: Floats
    price: Floats
    lost_sale_cost: Floats
    backlog_cost: Floats
    waits: Floats  # 1 or 0
    extra_series: Ints  # of each resource in the drawn values, or NONE
    extra_cost: Floats
    first_demand: int  # among the series of the drawn values


class RuleArrays(NamedTuple):
    """A rule and its decisions."""

    up_to: Floats
    most: Floats
    expanded: Flags  # of each resource
    fixed_accounts: Floats
    reacts: bool  # whether any `up_to` is finite
    held_back: Floats  # (period, demand); without rows if nothing ever is


class State(NamedTuple):
    """What a period hands to the next, with a vector in each row."""

    stock: Floats
    waiting: Floats
    due: Floats
    accounts: Floats


class Trace(NamedTuple):
    """What happened in a period. It keeps every period for the way back, or else only the last."""

    ask: Floats
    done: Floats
    resource_asked: Floats
    resource_share: Floats
    resource_used: Floats
    point_asked: Floats
    point_share: Floats
    offered: Floats  # at each point: what the activities have left, less what is held back
    wanted: Floats  # of each demand, with the waiting
    held: Floats  # from each demand: what is to be held back, and after `sell` what was


def lay_out(network: Network, chosen: Ints, parts: Ints) -> Layout:
    """With only the `chosen` activities, numbered afresh, and accounts for each point's part."""
    points, demands, resources = network.points, network.demands, network.resources
    output, lead_time = network.output[chosen], network.activities.lead_time[chosen]
    whole_cost, handling = network.whole_cost[chosen], accounts.handling_costs(network)[chosen]
    takes = network.takes[chosen]
    asking, running = (
        np.argsort(graph.heights(network), kind="stable"),
        graph.upstream_first(network),
    )
    turn_to_run = np.where(lead_time > 0, len(points), np.argsort(running)[output])
    longest = np.zeros(len(points), np.int64)
    np.maximum.at(longest, output, lead_time)
    ring = 2 ** np.ceil(np.log2(longest + 1)).astype(np.int64)
    demand, extra_series = np.full(len(points), NONE), np.full(len(resources), NONE)
    demand[demands.point] = np.arange(len(demands))
    extra_series[network.expandable] = len(resources) + np.arange(len(network.expandable))
    lost_sale_cost, backlog_cost = accounts.unmet_costs(network)
    books = len(accounts.ACCOUNTS) * parts.astype(np.int64)
    beyond = (0, 0), (0, lead_time.max(initial=0))
    return Layout(
        takes=_lists_of(takes),
        uses=_lists_of(network.uses[chosen]),
        output=_numbers(output),
        lead_time=lead_time.astype(np.int64),
        account=_numbers(accounts.activity_accounts(network)[chosen] + books[output]),
        books=books,
        cost=by_period(whole_cost - handling),
        handling_cost=by_period(handling),
        asking=_numbers(asking),
        asks=_grouped(preference(network, chosen), np.argsort(asking)[output], len(points)),
        running=_numbers(running),
        runs=_grouped(np.arange(len(chosen)), turn_to_run, len(points) + 1),
        is_source=np.bincount(takes.indices, minlength=len(points)) > 0,
        demand=demand,
        due_start=np.cumsum(ring) - ring,
        due_mask=ring - 1,
        initial=np.array(points.initial, float),
        arriving=by_period(points.arriving),
        arrived_by=by_period(np.pad(points.arriving, beyond).cumsum(axis=1)),
        room=by_period(points.capacity),
        holding_cost=by_period(points.holding_cost),
        end_value=np.array(points.end_value, float),
        price=by_period(demands.price),
        lost_sale_cost=by_period(lost_sale_cost),
        backlog_cost=by_period(backlog_cost),
        waits=by_period(~np.isnan(demands.backlog_cost)),
        extra_series=extra_series,
        extra_cost=by_period(resources.expansion_unit_cost),
        first_demand=len(resources) + len(network.expandable),
    )


def preference(network: Network, chosen: Ints) -> Ints:
    """The order in which a point's activities ask: the quickest first, and then the cheapest."""
    cost = network.whole_cost[chosen, network.can_start[chosen].argmax(axis=1)]
    return np.lexsort((cost, network.activities.lead_time[chosen]))


def orders_of(
    network: Network,
    chosen: Ints,
    rule: Rule,
    used: Flags,
    expanded: Flags,
    held_back: Floats | None = None,
    goes_on: bool = False,
) -> RuleArrays:
    """Where the business `goes_on`, orders are placed though they arrive after the last period."""
    held = np.zeros((0, 0)) if held_back is None else by_period(held_back[network.demands.point])
    is_open = network.open_activities(used, goes_on)[chosen]
    gains = np.zeros(len(network.resources), bool)
    gains[network.expandable] = expanded[network.resources.site[network.expandable]]
    return RuleArrays(
        up_to=by_period(rule.up_to[chosen]),
        most=by_period(np.where(is_open, np.maximum(rule.most[chosen], 0.0), CLOSED)),
        expanded=gains,
        fixed_accounts=accounts.fixed_accounts(network, used, expanded),
        reacts=bool((rule.up_to[chosen] < np.inf).any()),
        held_back=held if held.any() else np.zeros((0, 0)),
    )


def new_state(layout: Layout) -> State:
    due = int((layout.due_mask + 1).sum())
    books = int(layout.books.max(initial=0)) + len(accounts.ACCOUNTS)
    sizes = len(layout.demand), layout.price.shape[1], due, books
    return State(*map(vectors, sizes))


def new_trace(layout: Layout, periods: int = 1) -> Trace:
    activities, resources, points = len(layout.output), len(layout.extra_series), len(layout.demand)
    sizes = (activities,) * 2 + (resources,) * 3 + (points,) * 3 + (layout.price.shape[1],) * 2
    return Trace(*(vectors(periods, size) for size in sizes))


def by_period(values: NDArray[Any]) -> Floats:
    return np.array(values.T, np.float64, order="C")


def _numbers(values: NDArray[Any]) -> Numbers:
    return np.array(values, np.uint64)


def _lists_of(matrix: sparse.csr_array) -> Lists:
    return Lists(_numbers(matrix.indptr), _numbers(matrix.indices), np.array(matrix.data, float))


def _grouped(order: Ints, group: Ints, groups: int) -> Lists:
    """The members of each group, in this order."""
    members = order[np.argsort(group[order], kind="stable")]
    start = np.searchsorted(group[members], np.arange(groups + 1))
    return Lists(_numbers(start), _numbers(members), np.ones(len(members)))
