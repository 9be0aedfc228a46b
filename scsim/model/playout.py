"""How a fixed plan plays out in a scenario. In each period:

1. A supplier that is short cuts all its lanes by one factor. Only what is shipped is paid for.
2. A plant makes what its material and its capacity allow. Material left over is lost.
3. It delivers in the planned proportions.
4. A retailer sells what arrives, up to its demand. Stock left over is lost.
"""

from typing import NamedTuple

import numpy as np

from scsim.arrays import Flags, Floats
from scsim.jit import kernel
from scsim.model.accounts import ACCOUNTS
from scsim.model.plan import Plan
from scsim.model.scenarios import Scenarios
from scsim.model.tiers import Tiers

_REVENUE, _SUPPLY, _EMERGENCY, _CONTRACTS = range(4)
_PRODUCTION, _EXPANSION, _DELIVERY, _LOST_SALES = range(4, len(ACCOUNTS))


class PricedPlan(NamedTuple):
    """A plan as the kernel reads it. Arrays end in the period, if they have one."""

    orders: Floats
    supply_share: Floats  # of a supplier's order, by plant
    supply_unit_cost: Floats  # by supplier, averaged over its lanes
    emergency: Flags
    expanded: Floats  # 1 or 0
    production: Floats
    production_cost: Floats
    expansion_unit_cost: Floats
    delivery_share: Floats  # of a plant's production, by retailer
    delivery_unit_cost: Floats  # by plant, averaged over its lanes
    price: Floats
    lost_sale_cost: Floats
    contracts: float
    expansions: float


def price_plan(network: Tiers, plan: Plan) -> PricedPlan:
    def shares(flows: Floats, totals: Floats) -> Floats:
        return flows / np.where(totals > 0, totals, 1.0)[:, None]

    supply_share = shares(plan.supply, plan.orders)
    delivery_share = shares(plan.delivery, plan.production)
    plants, retailers = network.plants, network.retailers
    arrays = (
        plan.orders,
        supply_share,
        np.nansum(network.supply_cost * supply_share, axis=1),
        network.suppliers.emergency,
        plan.expanded.astype(float),
        plan.production,
        plants.production_cost,
        plants.expansion_unit_cost,
        delivery_share,
        np.nansum(network.delivery_cost * delivery_share, axis=1),
        retailers.price,
        retailers.lost_sale_cost,
    )
    # Fresh C-ordered copies, so that one compiled kernel serves arrays from any source.
    return PricedPlan._make(
        [
            *(np.array(array, order="C") for array in arrays),
            float(network.suppliers.fixed_cost[plan.contracted].sum()),
            float(plants.expansion_fixed_cost[plan.expanded].sum()),
        ]
    )


def play_out(plan: PricedPlan, scenarios: Scenarios) -> tuple[Floats, Floats]:
    """The accounts (account, scenario) and the fill rate (scenario,)."""
    count = scenarios.demand.shape[2]
    accounts, fill_rate = np.zeros((len(ACCOUNTS), count)), np.empty(count)
    accounts[_CONTRACTS], accounts[_EXPANSION] = plan.contracts, plan.expansions
    _play_out(plan, scenarios, accounts, fill_rate)
    return accounts, fill_rate


@kernel
def _play_out(plan: PricedPlan, drawn: Scenarios, accounts: Floats, fill_rate: Floats) -> None:
    suppliers, plants, periods = plan.supply_share.shape
    count = len(fill_rate)
    shipped, made = np.empty((suppliers, count)), np.empty((plants, count))
    flow, sold, demanded = np.empty(count), np.zeros(count), np.zeros(count)
    for n in range(periods):
        for i in range(suppliers):
            order = plan.orders[i, n]
            if order > 0:
                capacity, sent = drawn.supplier_capacity[i, n], shipped[i]
                for s in range(count):
                    sent[s] = min(order, capacity[s])
                account = _EMERGENCY if plan.emergency[i] else _SUPPLY
                _add(accounts[account], plan.supply_unit_cost[i, n], sent)
        for j in range(plants):
            if plan.production[j, n] > 0:
                _collect(flow, plan.supply_share[:, j, n], shipped)
                base, extra, output = (
                    drawn.plant_capacity[j, n],
                    drawn.extra_capacity[j, n],
                    made[j],
                )
                expanded = plan.expanded[j]
                for s in range(count):
                    output[s] = min(flow[s], base[s] + expanded * extra[s])
                    flow[s] = max(output[s] - base[s], 0.0)
                _add(accounts[_EXPANSION], plan.expansion_unit_cost[j, n], flow)
                _add(accounts[_PRODUCTION], plan.production_cost[j, n], output)
                _add(accounts[_DELIVERY], plan.delivery_unit_cost[j, n], output)
        for k in range(len(plan.price)):
            _collect(flow, plan.delivery_share[:, k, n], made)
            demand, price, penalty = drawn.demand[k, n], plan.price[k, n], plan.lost_sale_cost[k, n]
            revenue, lost_sales = accounts[_REVENUE], accounts[_LOST_SALES]
            for s in range(count):
                sale = min(flow[s], demand[s])
                revenue[s] += price * sale
                lost_sales[s] += penalty * (demand[s] - sale)
                sold[s] += sale
                demanded[s] += demand[s]
    for s in range(count):
        fill_rate[s] = sold[s] / demanded[s] if demanded[s] > 0 else 1.0


@kernel
def _add(total: Floats, factor: float, values: Floats) -> None:
    for s in range(len(total)):
        total[s] += factor * values[s]


@kernel
def _collect(total: Floats, shares: Floats, sources: Floats) -> None:
    """What arrives from the sources that send a share."""
    total[:] = 0.0
    for source in range(len(shares)):
        if shares[source] > 0:
            _add(total, shares[source], sources[source])
