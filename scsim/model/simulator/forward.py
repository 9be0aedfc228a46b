"""How a period plays out, whatever the policy:

1. Its capacities and demand become known, and what is due arrives (`arrive`).
2. The policy asks for an amount of each activity (`ask`).
3. Each resource and each point has a share: what it has over all that is asked of it, at most 1. An
   activity is done in the smallest share among its resources and inputs, upstream first (`run`).
4. Each point sells what it has and does not hold back, and keeps the rest, as far as it may
   (`sell`).

`drawn` is this period's part of what a sampler drew, over (series, scenario). `k` is the period's
place in the trace.
"""

from scsim.arrays import Floats
from scsim.jit import inner_kernel
from scsim.model.accounts import (
    BACKLOG,
    END_STOCK,
    EXPANSION,
    HANDLING,
    HOLDING,
    LOST_SALES,
    REVENUE,
)
from scsim.model.simulator.layout import Layout, RuleArrays, State, Trace
from scsim.model.simulator.vectors import WIDTH, Rows, greatest, if_less, least, splat


@inner_kernel
def play(
    net: Layout,
    orders: RuleArrays,
    state: State,
    trace: Trace,
    drawn: Floats,
    accounts: Floats,
    unmet: Floats,
) -> None:
    """Fill `accounts` (account, scenario) from `drawn` (series, period, scenario), and `unmet`
    (demand, period, scenario) unless it has no rows. Only its periods are played."""
    for first in range(0, drawn.shape[2], WIDTH):
        begin(net, orders, state)
        for t in range(unmet.shape[1]):
            k = t % len(trace.ask)
            play_period(net, orders, state, trace, drawn[:, t, first:], t, k)
            if len(unmet):
                note_unmet(net, trace, k, unmet[:, t, first:])
        found, out = Rows(state.accounts), Rows(accounts[:, first:])
        for account in range(len(accounts)):
            out[account] = found[account]


@inner_kernel
def note_unmet(net: Layout, trace: Trace, k: int, unmet: Floats) -> None:
    offered, wanted, out = Rows(trace.offered[k]), Rows(trace.wanted[k]), Rows(unmet)
    for p in range(len(net.demand)):
        d = net.demand[p]
        if d >= 0:
            out[d] = greatest(wanted[d] - offered[p], 0.0)


@inner_kernel
def begin(net: Layout, orders: RuleArrays, state: State) -> None:
    stock, waiting, due = Rows(state.stock), Rows(state.waiting), Rows(state.due)
    accounts = Rows(state.accounts)
    for p in range(len(state.stock)):
        stock[p] = net.initial[p]
    for d in range(len(state.waiting)):
        waiting[d] = 0.0
    for slot in range(len(state.due)):
        due[slot] = 0.0
    for account in range(len(state.accounts)):
        accounts[account] = 0.0
    for account in range(len(orders.fixed_accounts)):
        accounts[account] = orders.fixed_accounts[account]


@inner_kernel
def play_period(
    net: Layout, orders: RuleArrays, state: State, trace: Trace, drawn: Floats, t: int, k: int
) -> None:
    arrive(net, state, trace, drawn, t, k)
    ask(net, orders, state, trace, t, k)
    run(net, orders, state, trace, drawn, t, k)
    sell(net, orders, state, trace, t, k)


@inner_kernel
def arrive(net: Layout, state: State, trace: Trace, drawn: Floats, t: int, k: int) -> None:
    stock, waiting, due = Rows(state.stock), Rows(state.waiting), Rows(state.due)
    wanted, values = Rows(trace.wanted[k]), Rows(drawn)
    point_asked, resource_asked = Rows(trace.point_asked[k]), Rows(trace.resource_asked[k])
    for p in range(len(state.stock)):
        point_asked[p] = 0.0
        if net.due_mask[p] or net.arriving[t, p]:
            slot = net.due_start[p] + (t & net.due_mask[p])
            stock[p] += due[slot] + net.arriving[t, p]
            due[slot] = 0.0
    for r in range(len(net.extra_series)):
        resource_asked[r] = 0.0
    for d in range(len(state.waiting)):
        wanted[d] = waiting[d] + values[net.first_demand + d]


@inner_kernel
def ask(net: Layout, orders: RuleArrays, state: State, trace: Trace, t: int, k: int) -> None:
    """Points ask in turn, from the retailers upstream. Without `orders.reacts`, each activity asks
    for its most."""
    stock, due, wanted = Rows(state.stock), Rows(state.due), Rows(trace.wanted[k])
    point_asked, resource_asked = Rows(trace.point_asked[k]), Rows(trace.resource_asked[k])
    asks, takes, uses = Rows(trace.ask[k]), net.takes, net.uses
    if len(orders.held_back):
        for d in range(len(state.waiting)):
            Rows(trace.held[k])[d] = orders.held_back[t, d]
    for turn in range(len(net.asking)):
        p, seen = net.asking[turn], t
        position = stock[p] - point_asked[p]
        if net.demand[p] >= 0:
            position -= wanted[net.demand[p]]
        for entry in range(net.asks.start[turn], net.asks.start[turn + 1]):
            a = net.asks.row[entry]
            if orders.most[t, a] <= 0:
                asks[a] = 0.0
                continue
            amount = splat(orders.most[t, a])
            if orders.reacts:
                while seen < t + net.lead_time[a]:
                    seen += 1
                    position += due[net.due_start[p] + (seen & net.due_mask[p])]
                promised = net.arrived_by[seen, p] - net.arrived_by[t, p]
                amount = least(greatest(orders.up_to[t, a] - promised - position, 0.0), amount)
                position += amount
            asks[a] = amount
            for i in range(takes.start[a], takes.start[a + 1]):
                point_asked[takes.row[i]] += takes.factor[i] * amount
            for i in range(uses.start[a], uses.start[a + 1]):
                resource_asked[uses.row[i]] += uses.factor[i] * amount


@inner_kernel
def run(
    net: Layout, orders: RuleArrays, state: State, trace: Trace, drawn: Floats, t: int, k: int
) -> None:
    stock, due, accounts = Rows(state.stock), Rows(state.due), Rows(state.accounts)
    asks, done, values = Rows(trace.ask[k]), Rows(trace.done[k]), Rows(drawn)
    point_asked, point_share = Rows(trace.point_asked[k]), Rows(trace.point_share[k])
    resource_asked, resource_share = Rows(trace.resource_asked[k]), Rows(trace.resource_share[k])
    used, takes, uses = Rows(trace.resource_used[k]), net.takes, net.uses
    for r in range(len(net.extra_series)):
        capacity = values[r]
        if orders.expanded[r]:
            capacity += values[net.extra_series[r]]
            used[r] = 0.0
        # With nothing there and nothing asked, the share is that which a first unit would get.
        resource_share[r] = if_less(0.0, capacity, least(capacity / resource_asked[r], 1.0), 0.0)
    for turn in range(len(net.running) + 1):
        for entry in range(net.runs.start[turn], net.runs.start[turn + 1]):
            a = net.runs.row[entry]
            if orders.most[t, a] <= 0:
                done[a] = 0.0
                continue
            share = splat(1.0)
            for i in range(uses.start[a], uses.start[a + 1]):
                share = least(share, resource_share[uses.row[i]])
            for i in range(takes.start[a], takes.start[a + 1]):
                share = least(share, point_share[takes.row[i]])
            done[a] = amount = asks[a] * share
            for i in range(uses.start[a], uses.start[a + 1]):
                if orders.expanded[uses.row[i]]:
                    used[uses.row[i]] += uses.factor[i] * amount
            for i in range(takes.start[a], takes.start[a + 1]):
                stock[takes.row[i]] -= takes.factor[i] * amount
            p = net.output[a]
            if net.lead_time[a]:
                due[net.due_start[p] + (t + net.lead_time[a] & net.due_mask[p])] += amount
            else:
                stock[p] += amount
            accounts[net.account[a]] += net.cost[t, a] * amount
            if net.handling_cost[t, a]:
                accounts[net.books[p] + HANDLING] += net.handling_cost[t, a] * amount
        if turn < len(net.running) and net.is_source[net.running[turn]]:
            p = net.running[turn]
            point_share[p] = if_less(0.0, stock[p], least(stock[p] / point_asked[p], 1.0), 0.0)
    for r in range(len(net.extra_series)):
        if orders.expanded[r]:
            accounts[EXPANSION] += net.extra_cost[t, r] * greatest(used[r] - values[r], 0.0)


@inner_kernel
def sell(net: Layout, orders: RuleArrays, state: State, trace: Trace, t: int, k: int) -> None:
    stock, waiting, accounts = Rows(state.stock), Rows(state.waiting), Rows(state.accounts)
    offered, wanted, held = Rows(trace.offered[k]), Rows(trace.wanted[k]), Rows(trace.held[k])
    for p in range(len(state.stock)):
        offered[p] = left = greatest(stock[p], 0.0)  # taking all may round to just below 0
        d, books = net.demand[p], net.books[p]
        if d >= 0:
            for_sale = left
            if len(orders.held_back):
                held[d] = least(left, held[d])
                offered[p] = for_sale = left - held[d]
            sold = least(for_sale, wanted[d])
            unmet = wanted[d] - sold
            left -= sold
            waiting[d] = net.waits[t, d] * unmet
            accounts[books + REVENUE] += net.price[t, d] * sold
            accounts[books + LOST_SALES] += net.lost_sale_cost[t, d] * unmet
            if net.backlog_cost[t, d]:
                accounts[books + BACKLOG] += net.backlog_cost[t, d] * unmet
        stock[p] = kept = least(left, net.room[t, p])
        if net.holding_cost[t, p]:
            accounts[books + HOLDING] += net.holding_cost[t, p] * kept
        if t == len(net.room) - 1 and net.end_value[p]:
            accounts[books + END_STOCK] += net.end_value[p] * kept
