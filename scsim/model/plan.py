"""What to buy, make, stock and ship."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from scsim.arrays import Flags, Floats
from scsim.model.network import Network


class Rule(NamedTuple):
    """Each activity asks for min(most, max(0, up_to − position)). Over (activity, period)."""

    up_to: Floats
    most: Floats


@dataclass(frozen=True, eq=False)
class Buffers:
    """How each new plan of `replan` departs from the best plan on mean values."""

    stock_cover: Floats  # (point,): its target, in periods of what leaves it
    stock_target: Floats  # (point, period)
    stock_target_value: Floats  # (point, period): of each unit kept, up to the target
    demand_margin: Floats  # (demand, period): planned for, above a later period's mean
    shortage_premium: Floats  # (demand, period): on each unit that is unmet


@dataclass(frozen=True, eq=False)
class Plan:
    """Decisions and quantities. With a rule or with the buffers of `replan`, the quantities are
    what that policy does on mean values."""

    used: Flags  # (site,)
    expanded: Flags  # (site,)
    quantity: Floats  # (activity, period)
    sales: Floats  # (demand, period)
    stock: Floats  # (point, period), kept at its end
    rule: Rule | None = None
    buffers: Buffers | None = None
    held_back: Floats | None = None  # (point, period): kept from its own demand, for later

    @property
    def asks(self) -> Rule:
        """A fixed plan is the rule that always asks for its most. `replan` may ask for anything."""
        endless = np.full(self.quantity.shape, np.inf)
        return self.rule or Rule(endless, self.quantity if self.buffers is None else endless)


class Today(NamedTuple):
    """How things stand as a period starts. Rows are points."""

    period: int  # its index
    coming: Floats  # by period: on hand in this one, and due in later ones
    backlog: Floats
    demand: Floats  # NaN where it is not known


def plan_of_quantities(
    network: Network,
    demand: Floats,
    used: Flags,
    expanded: Flags,
    quantity: Floats,
    most_sales: Floats | None = None,
    held_back: Floats | None = None,
) -> Plan:
    """With the sales and the stock that follow if every activity is done in full.

    A point that keeps stock sells what `demand` takes, up to `most_sales` and but for what it holds
    back. One that keeps none is planned to sell all that reaches it.
    """
    points, selling = network.points, network.demands.point
    gained = network.arrivals(quantity) - network.takes.T @ quantity
    waits, keeps = ~np.isnan(network.demands.backlog_cost), points.keeps[selling]
    sales, stock = np.zeros(demand.shape), np.zeros(gained.shape)
    kept, waiting = points.initial, np.zeros(len(selling))
    for period in range(len(network.periods)):
        there, wanted = np.maximum(kept + gained[:, period], 0.0), waiting + demand[:, period]
        offered = wanted if most_sales is None else np.minimum(wanted, most_sales[:, period])
        free = there if held_back is None else np.maximum(there - held_back[:, period], 0.0)
        sales[:, period] = np.minimum(free[selling], np.where(keeps, offered, np.inf))
        there[selling] -= sales[:, period]
        waiting = np.maximum(wanted - sales[:, period], 0.0) * waits[:, period]
        stock[:, period] = kept = np.minimum(there, points.capacity[:, period])
    return Plan(used, expanded, quantity, sales, stock, held_back=held_back)


def lacking_inputs(network: Network, plan: Plan) -> Floats:
    """By point and period: how much more the activities take than is planned to be there."""
    kept_before = np.column_stack([network.points.initial, plan.stock[:, :-1]])
    there = kept_before + network.arrivals(plan.quantity)
    return np.asarray(np.maximum(network.takes.T @ plan.quantity - there, 0.0))


def unmet_demand(network: Network, demand: Floats, sales: Floats) -> Floats:
    """At the end of each period, with what waited before."""
    waits, unmet = ~np.isnan(network.demands.backlog_cost), np.zeros(demand.shape)
    waiting = np.zeros(len(demand))
    for period in range(len(network.periods)):
        unmet[:, period] = np.maximum(waiting + demand[:, period] - sales[:, period], 0.0)
        waiting = unmet[:, period] * waits[:, period]
    return unmet


def sales_to_new_demand(network: Network, demand: Floats, sales: Floats) -> Floats:
    """What a plan counts on each period's own demand to take, once the waiting are served."""
    waiting = unmet_demand(network, demand, sales) * ~np.isnan(network.demands.backlog_cost)
    return np.asarray(np.maximum(sales - np.pad(waiting[:, :-1], ((0, 0), (1, 0))), 0.0))
