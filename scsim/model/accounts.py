"""Planned profit: capacities sit at their limits, and all that is planned is sold."""

import numpy as np

from scsim.arrays import Floats
from scsim.model.limits import Limits
from scsim.model.plan import Plan
from scsim.model.tiers import Tiers

ACCOUNTS = (
    "revenue",
    "supply",
    "emergency_supply",
    "contracts",
    "production",
    "expansion",
    "delivery",
    "lost_sales",
)


def planned_accounts(network: Tiers, limits: Limits, plan: Plan) -> Floats:
    """A positive amount for each of `ACCOUNTS`."""
    suppliers, plants, retailers = network.suppliers, network.plants, network.retailers
    bought = np.nansum(network.supply_cost * plan.supply, axis=(1, 2))
    on_extra_capacity = np.maximum(plan.production - limits.plant, 0.0)
    return np.array(
        [
            np.sum(retailers.price * plan.sales),
            bought[~suppliers.emergency].sum(),
            bought[suppliers.emergency].sum(),
            suppliers.fixed_cost[plan.contracted].sum(),
            np.sum(plants.production_cost * plan.production),
            plants.expansion_fixed_cost[plan.expanded].sum()
            + np.sum(plants.expansion_unit_cost * on_extra_capacity),
            np.nansum(network.delivery_cost * plan.delivery),
            np.sum(retailers.lost_sale_cost * np.maximum(limits.demand - plan.sales, 0.0)),
        ]
    )


def profit_of(accounts: Floats) -> Floats:
    """Revenue less the other accounts, which run along the first axis."""
    return np.asarray(accounts[0] - accounts[1:].sum(axis=0))


def planned_profit(network: Tiers, limits: Limits, plan: Plan) -> float:
    return float(profit_of(planned_accounts(network, limits, plan)))
