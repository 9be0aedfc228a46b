"""Kernels that note down what happens as the simulator plays."""

from typing import NamedTuple

from scsim.arrays import Flags, Floats, Ints
from scsim.jit import inner_kernel
from scsim.model.simulator.forward import begin, play_period
from scsim.model.simulator.layout import Layout, RuleArrays, State, Trace
from scsim.model.simulator.vectors import WIDTH, Rows, greatest, if_less, least, splat, total

SLACK = 1e-9  # relative

# The rows of `scenarios`. LIVE is 0 where a scenario only fills up its vector.
LIVE, FITS, SERVED, SOLD, DEMANDED, LATE, ACCOUNTS_START = range(7)


class Sums(NamedTuple):
    """Over scenarios. Each is over (period, row), but for the last two."""

    resource_held: Floats  # what was asked of it fitted
    demand_held: Floats  # it took up the planned sales
    served: Floats  # all demand was met at once
    done: Floats
    started: Floats  # any of the activity was done
    called: Floats  # any activity that starts at the site was
    stock: Floats
    sales: Floats
    unmet: Floats
    late: Floats  # units not sold when they were demanded
    demanded: Floats
    excused: Floats  # units of the run-in that the generous policy does not sell on time
    blamed: Floats  # late units beyond those
    generous_missed: Floats  # in the run-in, the generous policy did not meet all demand at once
    ever_called: Floats  # (site,)
    fill_products: Floats  # (demand, 3): x², xy and y², of blamed units x and unexcused demand y


class Sheet(NamedTuple):
    """What to compare with, over (period, demand), and where to write."""

    planned_sales: Floats
    promised: Flags  # whether the demand counts towards the whole plan
    generous_unmet: Floats  # (demand, period of the run-in, scenario of the block)
    sums: Sums
    late: Floats  # vectors: of each demand so far, without what is excused
    demanded: Floats
    origin: Ints  # of each activity
    trifle: Floats  # of each activity: no more than this is only rounding
    called: Floats  # vectors: of each site in this period, and so far
    ever_called: Floats
    calls: Floats  # (period, site, scenario of the block): `called`, unless it has no rows
    keeping: Ints  # of each point: its row in `stock`, or NONE
    stock: Floats  # (period, row, scenario), for as many of the first scenarios as it has room for
    noted: Ints  # how many scenarios so far: in all, and of the block


@inner_kernel
def play_and_note(
    net: Layout,
    orders: RuleArrays,
    work: tuple[State, Trace, Sheet],
    drawn: Floats,
    scenarios: Floats,
) -> None:
    """`scenarios` has a row for each fact, and comes with LIVE, FITS and SERVED at 1."""
    state, trace, sheet = work
    for first in range(0, drawn.shape[2], WIDTH):
        begin(net, orders, state)
        for t in range(drawn.shape[1]):
            play_period(net, orders, state, trace, drawn[:, t, first:], t, 0)
            note_period(net, orders, work, drawn[:, t, first:], scenarios[:, first:], t)
        note_end(state, sheet, scenarios[:, first:])


@inner_kernel
def note_period(
    net: Layout,
    orders: RuleArrays,
    work: tuple[State, Trace, Sheet],
    drawn: Floats,
    scenarios: Floats,
    t: int,
) -> None:
    state, trace, sheet = work
    facts, values, sums = Rows(scenarios), Rows(drawn), sheet.sums
    live, fits, served = facts[LIVE], facts[FITS], facts[SERVED]
    for r in range(len(net.extra_series)):
        capacity = values[r] + (values[net.extra_series[r]] if orders.expanded[r] else splat(0.0))
        held = if_less(capacity * (1 + SLACK), Rows(trace.resource_asked[0])[r], 0.0, live)
        sums.resource_held[t, r] += total(held)
        fits *= held
    if orders.reacts:
        _note_orders(trace, sheet, scenarios, t)
    for p in range(len(state.stock)):
        if sheet.keeping[p] >= 0:
            sums.stock[t, p] += total(live * Rows(state.stock)[p])
            if sheet.noted[0] < sheet.stock.shape[2]:
                Rows(sheet.stock[t, :, sheet.noted[0] :])[sheet.keeping[p]] = Rows(state.stock)[p]
        d = net.demand[p]
        if d < 0:
            continue
        demand, wanted = live * values[net.first_demand + d], live * Rows(trace.wanted[0])[d]
        held = if_less(demand * (1 + SLACK), sheet.planned_sales[t, d], 0.0, live)
        if sheet.promised[t, d]:
            fits *= held
        sold = least(Rows(trace.offered[0])[p], wanted)
        met = if_less(sold * (1 + SLACK), wanted, 0.0, live)
        late = least(wanted - sold, demand)
        served *= met
        sums.demand_held[t, d] += total(held)
        sums.served[t, d] += total(met)
        sums.sales[t, d] += total(sold)
        sums.unmet[t, d] += total(wanted - sold)
        sums.late[t, d] += total(late)
        sums.demanded[t, d] += total(demand)
        facts[SOLD] += sold
        facts[DEMANDED] += demand
        facts[LATE] += late
        if t < sheet.generous_unmet.shape[1]:
            unmet = live * Rows(sheet.generous_unmet[:, t, sheet.noted[1] :])[d]
            excused = least(unmet, demand)
            sums.generous_missed[t, d] += total(if_less(SLACK * demand, unmet, live, 0.0))
            sums.excused[t, d] += total(excused)
            late, demand = greatest(late - excused, 0.0), demand - excused
        sums.blamed[t, d] += total(late)
        Rows(sheet.late)[d] += late
        Rows(sheet.demanded)[d] += demand
    facts[FITS], facts[SERVED] = fits, served


@inner_kernel
def _note_orders(trace: Trace, sheet: Sheet, scenarios: Floats, t: int) -> None:
    live, sums = Rows(scenarios)[LIVE], sheet.sums
    called, ever_called = Rows(sheet.called), Rows(sheet.ever_called)
    for a in range(len(sheet.origin)):
        done = Rows(trace.done[0])[a]
        started = if_less(splat(sheet.trifle[a]), done, live, 0.0)
        sums.done[t, a] += total(live * done)
        sums.started[t, a] += total(started)
        called[sheet.origin[a]] += started
    for site in range(len(sheet.called)):
        sums.called[t, site] += total(least(called[site], live))
        ever_called[site] += called[site]
        if len(sheet.calls):
            Rows(sheet.calls[t, :, sheet.noted[1] :])[site] = called[site]
        called[site] = 0.0


@inner_kernel
def note_end(state: State, sheet: Sheet, scenarios: Floats) -> None:
    late, demanded, products = Rows(sheet.late), Rows(sheet.demanded), sheet.sums.fill_products
    for d in range(len(products)):
        products[d, 0] += total(late[d] * late[d])
        products[d, 1] += total(late[d] * demanded[d])
        products[d, 2] += total(demanded[d] * demanded[d])
        late[d] = demanded[d] = 0.0
    for site in range(len(sheet.ever_called)):
        ever_called = least(Rows(sheet.ever_called)[site], Rows(scenarios)[LIVE])
        sheet.sums.ever_called[site] += total(ever_called)
        Rows(sheet.ever_called)[site] = 0.0
    sheet.noted[0] += WIDTH
    sheet.noted[1] += WIDTH
    for account in range(len(state.accounts)):
        Rows(scenarios)[ACCOUNTS_START + account] = Rows(state.accounts)[account]
