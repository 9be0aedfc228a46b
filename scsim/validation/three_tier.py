"""A quicker tally of a fixed plan in three tiers, where nothing is kept and all asks are known.

It takes the simulator's steps in the simulator's order, so each scenario has the same bits.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from scsim.arrays import Flags, Floats, Ints, aligned
from scsim.jit import inner_kernel
from scsim.model.accounts import EXPANSION, LOST_SALES, REVENUE
from scsim.model.simulator.layout import Numbers, by_period
from scsim.model.simulator.simulator import padded
from scsim.model.simulator.vectors import WIDTH, Rows, greatest, if_less, least, splat, vectors
from scsim.model.tiers import has_three_tiers
from scsim.validation.counts import ACCOUNTS_ROW, DEMANDED, HOLDS, LATE, SOLD, Part, Player
from scsim.validation.tallying import SLACK, Sums

_VALUES_WORTH_COMPILING = 10**7
_HELD, _SERVED, _UNMET, _DEMANDED = range(4)  # the sums of each demand in each period


def quickest(player: Player, scenarios: int) -> Player:
    """One that tallies as this one does."""
    sampler = player.sampler
    if (
        type(player) is not Player
        or player.reacts
        or sampler.quantities * scenarios < _VALUES_WORTH_COMPILING
        or (player.run_in is not None and player.run_in.periods)
        or not has_three_tiers(sampler.network)
    ):
        return player
    return _TierPlayer(player.plan, player.promises, sampler, player.counted_on)


class _Steps(NamedTuple):
    """Periods come first. A row of `shares` is a resource, then a point, and last of all 1."""

    asked: Floats  # (period, row of shares)
    extra_series: Ints  # of each resource, or -1 unless it is expanded
    making: Numbers  # of each resource: the point that it makes for
    extra_cost: Floats
    running: Numbers  # the points, upstream first
    ends: Numbers  # (period, turn): where the activities that feed that point end, among these:
    most: Floats
    cost: Floats
    account: Numbers
    resource: Numbers  # rows of shares
    source: Numbers
    selling: Numbers  # the point of each demand
    price: Floats
    lost_sale_cost: Floats
    planned_sales: Floats
    promised: Flags
    fixed_accounts: Floats


class _Room(NamedTuple):
    """Vectors. Sums are kept for each place in a vector, and added up only at the end."""

    shares: Floats
    arrived: Floats
    accounts: Floats
    late: Floats  # of each demand, in this scenario
    demanded: Floats
    resource_held: Floats  # (period, resource)
    sums: Floats  # (period, demand, kind)
    fill_products: Floats  # (demand, 3)


class _TierPlayer(Player):
    @cached_property
    def steps(self) -> _Steps:
        network, net, orders = self.sampler.network, self.simulator.layout, self.orders
        resources, rows = len(network.resources), len(network.resources) + len(network.points)
        resource, source = np.full((2, len(net.output)), rows, np.uint64)
        resource[np.diff(net.uses.start) > 0] = net.uses.row
        source[np.diff(net.takes.start) > 0] = resources + net.takes.row
        most, asked = np.maximum(orders.most, 0.0), np.zeros((rows + 1, len(network.periods)))
        for limit in (resource, source):
            np.add.at(asked, limit[net.asks.row], most.T[net.asks.row])
        making = np.zeros(rows + 1, np.uint64)
        making[resource] = net.output
        period, place = np.nonzero(most[:, net.runs.row])
        active, count = net.runs.row[place], len(net.output)
        ends = np.arange(len(most))[:, None] * count + net.runs.start[1:-1].astype(np.int64)
        return _Steps(
            asked=by_period(asked),
            extra_series=np.where(orders.expanded, net.extra_series, -1),
            making=making,
            extra_cost=net.extra_cost,
            running=net.running,
            ends=np.searchsorted(period * count + place, ends).astype(np.uint64),
            most=most[period, active],
            cost=net.cost[period, active],
            account=net.account[active],
            resource=resource[active],
            source=source[active],
            selling=network.demands.point.astype(np.uint64),
            price=net.price,
            lost_sale_cost=net.lost_sale_cost,
            planned_sales=by_period(self.counted_on),
            promised=by_period(self.promises.demand) > 0,
            fixed_accounts=orders.fixed_accounts[self.kept_accounts],
        )

    def chunk(self, span: tuple[int, int]) -> Part:
        (start, stop), network, steps = span, self.sampler.network, self.steps
        periods, demands, points = len(network.periods), len(network.demands), len(network.points)
        resources, accounts = len(network.resources), len(self.kept_accounts)
        sizes = steps.asked.shape[1], points, accounts, demands, demands
        sums = vectors(periods, resources), vectors(periods, demands, 4), vectors(demands, 3)
        room = _Room._make([*map(vectors, sizes), *sums])
        room.shares[-1] = 1.0
        found = aligned(ACCOUNTS_ROW + accounts, (stop - start) // WIDTH * WIDTH + WIDTH)
        found[HOLDS] = np.arange(found.shape[1]) < stop - start
        for first, block in self.sampler.blocks(start, stop):
            _play(steps, room, padded(block), found, first - start)
        resource_held, fill_products = room.resource_held.sum(2).T, room.fill_products.sum(2)
        resource_held[steps.asked.T[:resources] == 0] = stop - start
        held, served, unmet, demanded = room.sums.sum(axis=3).T
        sales = demanded - unmet
        nothing, never = np.zeros(0), np.zeros(sales.shape)
        whole = Sums(
            *(resource_held, held, served, nothing, nothing, nothing, np.zeros((points, periods))),
            *(sales, unmet, unmet, demanded, never, unmet, never, nothing, fill_products),
        )
        no_stock, no_calls = np.zeros((2, points, periods)), np.zeros((0, 0, 0), np.uint8)
        return Part(whole, found[:, : stop - start], no_stock, no_calls)


@inner_kernel
def _play(steps: _Steps, room: _Room, drawn: Floats, found: Floats, column: int) -> None:
    """`found` has the rows of `Part.scenarios`, and comes with HOLDS at 1 for each real one."""
    shares, arrived, accounts = Rows(room.shares), Rows(room.arrived), Rows(room.accounts)
    late_so_far, demanded_so_far = Rows(room.late), Rows(room.demanded)
    resources, first_demand = len(steps.extra_series), len(drawn) - len(steps.selling)
    for first in range(0, drawn.shape[2], WIDTH):
        facts, step = Rows(found[:, column + first :]), np.uint64(0)
        fits = live = facts[HOLDS]
        sales = demanded = late = revenue = lost_sales = splat(0.0)
        for account in range(len(room.accounts)):
            accounts[account] = steps.fixed_accounts[account]
        for t in range(drawn.shape[1]):
            values, asked = Rows(drawn[:, t, first:]), steps.asked[t]
            for r in range(resources):
                if asked[r] > 0:
                    capacity = values[r]
                    if steps.extra_series[r] >= 0:
                        capacity += values[steps.extra_series[r]]
                    shares[r] = least(capacity / splat(asked[r]), 1.0)
                    held = if_less(capacity * (1 + SLACK), asked[r], 0.0, live)
                    Rows(room.resource_held[t])[r] += held
                    fits *= held
            for turn in range(len(steps.running)):
                p, there = np.int64(steps.running[turn]), splat(0.0)
                while step < steps.ends[t, turn]:
                    share = least(shares[steps.resource[step]], shares[steps.source[step]])
                    amount = steps.most[step] * share
                    there += amount
                    accounts[steps.account[step]] += steps.cost[step] * amount
                    step += np.uint64(1)
                arrived[p] = there
                if asked[resources + p] > 0:
                    shares[resources + p] = least(there / splat(asked[resources + p]), 1.0)
            for r in range(resources):
                if steps.extra_series[r] >= 0:
                    beyond = greatest(arrived[steps.making[r]] - values[r], 0.0)
                    accounts[EXPANSION] += steps.extra_cost[t, r] * beyond
            for d in range(len(steps.selling)):
                demand, sums = values[first_demand + d], Rows(room.sums[t, d])
                held = if_less(demand * (1 + SLACK), steps.planned_sales[t, d], 0.0, live)
                if steps.promised[t, d]:
                    fits *= held
                sold = least(arrived[steps.selling[d]], demand)
                unmet = demand - sold
                revenue += steps.price[t, d] * sold
                lost_sales += steps.lost_sale_cost[t, d] * unmet
                sales, demanded, late = sales + sold, demanded + demand, late + unmet
                sums[_HELD] += held
                sums[_SERVED] += if_less(sold * (1 + SLACK), demand, 0.0, live)
                sums[_UNMET] += unmet
                sums[_DEMANDED] += demand
                late_so_far[d] += unmet
                demanded_so_far[d] += demand
        for d in range(len(steps.selling)):
            x, y, products = late_so_far[d], demanded_so_far[d], Rows(room.fill_products[d])
            products[0] += x * x
            products[1] += x * y
            products[2] += y * y
            late_so_far[d] = demanded_so_far[d] = 0.0
        facts[HOLDS], facts[SOLD], facts[DEMANDED], facts[LATE] = fits, sales, demanded, late
        accounts[REVENUE], accounts[LOST_SALES] = revenue, lost_sales
        for account in range(len(room.accounts)):
            facts[ACCOUNTS_ROW + account] = accounts[account]
