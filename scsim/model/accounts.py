"""The accounts, and planned profit: capacities sit at their limits, and all goes as planned."""

from collections.abc import Sequence

import numpy as np

from scsim.arrays import Flags, Floats, Ints
from scsim.model.limits import Limits
from scsim.model.network import Network
from scsim.model.plan import Plan, unmet_demand

# Every problem has the first eight.
ACCOUNTS = (
    "revenue",
    "supply",
    "emergency_supply",
    "contracts",
    "production",
    "expansion",
    "delivery",
    "lost_sales",
    "holding",
    "backlog",
    "handling",
    "transfer",
    "sites",
    "end_stock",
)
INCOMES = ("revenue", "end_stock")
REVENUE, SUPPLY, EMERGENCY_SUPPLY, CONTRACTS, PRODUCTION, EXPANSION, DELIVERY = range(7)
LOST_SALES, HOLDING, BACKLOG, HANDLING, TRANSFER, SITES, END_STOCK = range(7, len(ACCOUNTS))


def accounts_of(network: Network) -> Ints:
    """The accounts that this network can have."""
    sites, possible = network.sites, np.ones(len(ACCOUNTS), bool)
    possible[HOLDING] = network.points.keeps.any()
    possible[BACKLOG] = not np.isnan(network.demands.backlog_cost).all()
    possible[HANDLING] = (sites.kind == "warehouse").any()
    possible[TRANSFER] = (activity_accounts(network) == TRANSFER).any()
    possible[SITES] = sites.fixed_cost[~sites.supplies].any()
    possible[END_STOCK] = network.points.end_value.any()
    return np.flatnonzero(possible)


def activity_accounts(network: Network) -> Ints:
    """Where each activity's cost goes, but for what a warehouse charges."""
    kind, activities = network.sites.kind, network.activities
    cases = {
        SUPPLY: (kind == "supplier")[activities.origin],
        EMERGENCY_SUPPLY: (kind == "emergency_supplier")[activities.origin],
        PRODUCTION: activities.makes,
        DELIVERY: (kind == "retailer")[activities.destination],
    }
    return np.select(list(cases.values()), list(cases), TRANSFER)


def handling_costs(network: Network) -> Floats:
    """The part of each activity's whole cost that a warehouse charges."""
    from_warehouse = (network.sites.kind == "warehouse")[network.activities.origin]
    return np.asarray(network.activities.unit_cost * from_warehouse[:, None] * network.can_start)


def unmet_costs(network: Network) -> tuple[Floats, Floats]:
    """Of a unit that is unmet at the end of a period: as a lost sale, and as backlog."""
    demands = network.demands
    is_lost = np.isnan(demands.backlog_cost)
    is_lost[:, -1] = True
    return demands.lost_sale_cost * is_lost, np.nan_to_num(demands.backlog_cost)


def fixed_accounts(network: Network, used: Flags, expanded: Flags) -> Floats:
    """What the decisions cost, in every scenario."""
    sites, accounts = network.sites, np.zeros(len(ACCOUNTS))
    accounts[CONTRACTS] = sites.fixed_cost[used & sites.supplies].sum()
    accounts[SITES] = sites.fixed_cost[used & ~sites.supplies].sum()
    accounts[EXPANSION] = sites.expansion_fixed_cost[expanded].sum()
    return accounts


def planned_accounts(network: Network, limits: Limits, plan: Plan) -> Floats:
    """A positive amount for each of `ACCOUNTS`."""
    accounts = fixed_accounts(network, plan.used, plan.expanded)
    handling = handling_costs(network)
    spent = ((network.whole_cost - handling) * plan.quantity).sum(axis=1)
    accounts += np.bincount(activity_accounts(network), spent, len(ACCOUNTS))
    accounts[HANDLING] = np.sum(handling * plan.quantity)
    on_extra_capacity = np.maximum(network.uses.T @ plan.quantity - limits.resource, 0.0)
    accounts[EXPANSION] += np.sum(network.resources.expansion_unit_cost * on_extra_capacity)
    accounts[REVENUE] = np.sum(network.demands.price * plan.sales)
    unmet = unmet_demand(network, limits.demand, plan.sales)
    accounts[[LOST_SALES, BACKLOG]] = [np.sum(cost * unmet) for cost in unmet_costs(network)]
    accounts[HOLDING] = np.sum(network.points.holding_cost * plan.stock)
    accounts[END_STOCK] = np.sum(network.points.end_value * plan.stock[:, -1])
    return accounts


def profit_of(accounts: Floats, names: Sequence[str] = ACCOUNTS) -> Floats:
    """The incomes less the other accounts, which run along the first axis."""
    profit = np.zeros(accounts.shape[1:])
    for name, amounts in zip(names, accounts, strict=True):
        (np.add if name in INCOMES else np.subtract)(profit, amounts, out=profit)
    return profit


def planned_profit(network: Network, limits: Limits, plan: Plan) -> float:
    return float(profit_of(planned_accounts(network, limits, plan)))
