"""The gradient of profit in `up_to` and `most`: the steps of `forward.py`, last first.

A *worth* is what one more unit of something would add to the weighted profit from there on. Profit
is smooth between kinks. On a kink, where exactly enough is there, the slope is that of the side on
which there is enough.
"""

from typing import NamedTuple

from scsim.arrays import Floats
from scsim.jit import inner_kernel
from scsim.model.simulator.forward import play
from scsim.model.simulator.layout import Layout, RuleArrays, State, Trace
from scsim.model.simulator.vectors import WIDTH, Rows, greatest, if_less, least, splat, total

_ENOUGH = 1 - 1e-12  # a share that only rounding keeps from 1


class Weights(NamedTuple):
    """What counts: a weight for each scenario, and costs that steer a search but are never paid."""

    scenario: Floats  # (2, scenario): for its profit, and for its steering costs
    unmet: Floats  # (period, demand), for a unit that is unmet at the end of the period
    late: Floats  # (period, demand), for a unit that is not sold when it is demanded
    near: Floats  # (period, demand): the shortage at which a further unit costs half of `unmet`


class Adjoint(NamedTuple):
    """With a vector in each row."""

    stock: Floats
    waiting: Floats
    due: Floats
    ask: Floats
    point: Floats  # of its share, and then of what is asked of it
    resource: Floats  # likewise


@inner_kernel
def differentiate(
    net: Layout,
    orders: RuleArrays,
    work: tuple[State, Trace, Adjoint],
    drawn: Floats,
    weights: Weights,
    out: tuple[Floats, Floats, Floats, Floats],
) -> None:
    """Fill what `play` does, and add to the slopes in `up_to` and `most` (period, activity)."""
    (state, trace, worth), (accounts, unmet, up_to, most) = work, out
    for first in range(0, drawn.shape[2], WIDTH):
        block, weight = drawn[:, :, first : first + WIDTH], weights.scenario[:, first:]
        play(net, orders, state, trace, block, accounts[:, first:], unmet[:, :, first:])
        stock, waiting, due = Rows(worth.stock), Rows(worth.waiting), Rows(worth.due)
        for p in range(len(worth.stock)):
            stock[p] = net.end_value[p] * Rows(weight)[0]
        for d in range(len(worth.waiting)):
            waiting[d] = 0.0
        for slot in range(len(worth.due)):
            due[slot] = 0.0
        for t in range(drawn.shape[1] - 1, -1, -1):
            _sell_back(net, orders, trace, worth, block[:, t], weight, weights, t)
            _run_back(net, orders, trace, worth, block[:, t], weight, t)
            _ask_back(net, orders, trace, worth, up_to[t], most[t], t)
            for p in range(len(worth.stock)):
                due[net.due_start[p] + (t & net.due_mask[p])] = stock[p]


@inner_kernel
def _sell_back(
    net: Layout,
    orders: RuleArrays,
    trace: Trace,
    worth: Adjoint,
    drawn: Floats,
    block: Floats,
    costs: Weights,
    t: int,
) -> None:
    stock, waiting, point = Rows(worth.stock), Rows(worth.waiting), Rows(worth.point)
    offered, wanted, weight = Rows(trace.offered[t]), Rows(trace.wanted[t]), Rows(block)[0]
    for p in range(len(worth.stock)):
        point[p], d, left = 0.0, net.demand[p], offered[p]
        if d >= 0:
            left -= least(left, wanted[d])
            if len(orders.held_back):
                left += Rows(trace.held[t])[d]
        kept = if_less(left, net.room[t, p], stock[p] - net.holding_cost[t, p] * weight, 0.0)
        if d < 0:
            stock[p] = kept
            continue
        cost, steering = net.lost_sale_cost[t, d] + net.backlog_cost[t, d], Rows(block)[1]
        unmet = net.waits[t, d] * waiting[d] - cost * weight
        if costs.unmet[t, d]:
            short = greatest(wanted[d] - offered[p], 0.0) / costs.near[t, d]
            unmet -= costs.unmet[t, d] * steering / (1.0 + short)
        if costs.late[t, d]:
            demand = Rows(drawn)[net.first_demand + d]
            unmet -= if_less(wanted[d] - offered[p], demand, costs.late[t, d] * steering, 0.0)
        sale, enough = net.price[t, d] * weight, wanted[d] * _ENOUGH
        stock[p] = if_less(offered[p], enough, sale - unmet, kept)
        if len(orders.held_back):
            stock[p] = if_less(
                Rows(trace.held[t])[d], orders.held_back[t, d] * _ENOUGH, kept, stock[p]
            )
        waiting[d] = if_less(offered[p], enough, unmet, sale - kept)


@inner_kernel
def _run_back(
    net: Layout,
    orders: RuleArrays,
    trace: Trace,
    worth: Adjoint,
    drawn: Floats,
    block: Floats,
    t: int,
) -> None:
    stock, due, ask = Rows(worth.stock), Rows(worth.due), Rows(worth.ask)
    point, resource, weight = Rows(worth.point), Rows(worth.resource), Rows(block)[0]
    point_asked, point_share = Rows(trace.point_asked[t]), Rows(trace.point_share[t])
    resource_asked, resource_share = Rows(trace.resource_asked[t]), Rows(trace.resource_share[t])
    asks, used, takes, uses = Rows(trace.ask[t]), Rows(trace.resource_used[t]), net.takes, net.uses
    for r in range(len(worth.resource)):
        resource[r] = 0.0
    for turn in range(len(net.running), -1, -1):
        if turn < len(net.running) and net.is_source[net.running[turn]]:
            p = net.running[turn]
            per_unit = if_less(0.0, point_asked[p], point[p] / point_asked[p], 0.0)
            stock[p] += per_unit
            point[p] = 0.0 - per_unit * point_share[p]
        for entry in range(net.runs.start[turn], net.runs.start[turn + 1]):
            a = net.runs.row[entry]
            if orders.most[t, a] < 0:
                continue
            p, lead_time = net.output[a], net.lead_time[a]
            slot = net.due_start[p] + (t + lead_time & net.due_mask[p])
            done = due[slot] if lead_time else stock[p]
            done -= (net.cost[t, a] + net.handling_cost[t, a]) * weight
            share = splat(1.0)
            for i in range(uses.start[a], uses.start[a + 1]):
                r = uses.row[i]
                share = least(share, resource_share[r])
                if orders.expanded[r]:
                    dearer = net.extra_cost[t, r] * uses.factor[i] * weight
                    done -= if_less(Rows(drawn)[r], used[r] * _ENOUGH, dearer, 0.0)
            for i in range(takes.start[a], takes.start[a + 1]):
                share = least(share, point_share[takes.row[i]])
                done -= takes.factor[i] * stock[takes.row[i]]
            ask[a] = done * share
            # All the worth of the share goes to the first resource or input that sets it.
            left = if_less(share, _ENOUGH, done * asks[a], 0.0)
            for i in range(uses.start[a], uses.start[a + 1]):
                part = if_less(share, resource_share[uses.row[i]], 0.0, left)
                resource[uses.row[i]] += part
                left -= part
            for i in range(takes.start[a], takes.start[a + 1]):
                part = if_less(share, point_share[takes.row[i]], 0.0, left)
                point[takes.row[i]] += part
                left -= part
    for r in range(len(worth.resource)):
        per_unit = if_less(0.0, resource_asked[r], resource[r] / resource_asked[r], 0.0)
        resource[r] = 0.0 - per_unit * resource_share[r]


@inner_kernel
def _ask_back(
    net: Layout,
    orders: RuleArrays,
    trace: Trace,
    worth: Adjoint,
    up_to: Floats,
    most: Floats,
    t: int,
) -> None:
    stock, waiting, due = Rows(worth.stock), Rows(worth.waiting), Rows(worth.due)
    ask, point, resource = Rows(worth.ask), Rows(worth.point), Rows(worth.resource)
    asks, takes, uses = Rows(trace.ask[t]), net.takes, net.uses
    for turn in range(len(net.asking) - 1, -1, -1):
        p, position, unseen = net.asking[turn], splat(0.0), -1
        for a in net.asks.row[net.asks.start[turn] : net.asks.start[turn + 1]][::-1]:
            if orders.most[t, a] < 0:
                continue
            amount = ask[a] + position
            for i in range(takes.start[a], takes.start[a + 1]):
                amount += takes.factor[i] * point[takes.row[i]]
            for i in range(uses.start[a], uses.start[a + 1]):
                amount += uses.factor[i] * resource[uses.row[i]]
            most[a] += total(if_less(asks[a], orders.most[t, a], 0.0, amount))
            if not orders.reacts:
                continue
            while unseen > t + net.lead_time[a]:  # only later activities count what is due then
                due[net.due_start[p] + (unseen & net.due_mask[p])] += position
                unseen -= 1
            unseen = t + net.lead_time[a]
            gap = if_less(asks[a], orders.most[t, a], if_less(0.0, asks[a], amount, 0.0), 0.0)
            up_to[a] += total(gap)
            position -= gap
        if orders.reacts:
            for later in range(t + 1, unseen + 1):
                due[net.due_start[p] + (later & net.due_mask[p])] += position
            stock[p] += position
            point[p] -= position
            if net.demand[p] >= 0:
                waiting[net.demand[p]] -= position
