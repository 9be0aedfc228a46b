"""What to buy, make, stock and ship."""

from dataclasses import dataclass, fields
from typing import ClassVar, Literal, NamedTuple, get_args

import numpy as np

from scsim.arrays import Flags, Floats
from scsim.model.network import Network


class Rule(NamedTuple):
    """Each activity asks for min(most, max(0, up_to − position)). Over (activity, period)."""

    up_to: Floats
    most: Floats


class Parameter(NamedTuple):
    rows: Literal["sites", "points", "demands", "activities"]
    meaning: str
    units: str | None = None
    by_period: bool = True
    sways: bool = True  # the orders, and does not only tell how they came about


@dataclass(frozen=True, eq=False)
class Parameters:
    """What a policy that is no rule orders by. Each field of a subclass is `Annotated` with a
    `Parameter`, and is a variable of the result."""

    in_every_result: ClassVar[bool] = False  # as NaN, under the other policies

    @classmethod
    def declared(cls) -> dict[str, Parameter]:
        return {each.name: get_args(each.type)[1] for each in fields(cls)}


@dataclass(frozen=True, eq=False)
class Plan:
    """Decisions and quantities. With a rule or with parameters, the quantities are what the
    policy does on mean values."""

    used: Flags  # (site,)
    expanded: Flags  # (site,)
    quantity: Floats  # (activity, period)
    sales: Floats  # (demand, period)
    stock: Floats  # (point, period), kept at its end
    rule: Rule | None = None
    parameters: Parameters | None = None
    held_back: Floats | None = None  # (point, period): kept from its own demand, for later

    @property
    def reacts(self) -> bool:
        return self.rule is not None or self.parameters is not None

    @property
    def asks(self) -> Rule:
        """A fixed plan is the rule that always asks for its most. Others may ask for anything."""
        endless = np.full(self.quantity.shape, np.inf)
        return self.rule or Rule(endless, endless if self.reacts else self.quantity)


@dataclass(frozen=True, eq=False)
class GivenPlan:
    """As a table has it. `used` and `expanded` are over sites, and None where the plan does not
    say. With a `rule`, the quantities are 0."""

    policy: str
    quantity: Floats  # (activity, period)
    rounding: Floats  # how far each may be from the number that it was rounded from
    used: Flags | None
    expanded: Flags | None
    warnings: tuple[str, ...] = ()
    rule: Rule | None = None
    held_back: Floats | None = None  # (point, period)


class Today(NamedTuple):
    """How things stand as a period starts. Rows are points."""

    period: int  # its index
    coming: Floats  # by period: on hand in this one, and due in later ones
    backlog: Floats
    demand: Floats  # NaN where it is not known


def idle_plan(
    network: Network,
    used: Flags,
    expanded: Flags,
    rule: Rule | None = None,
    parameters: Parameters | None = None,
) -> Plan:
    """Its quantities are still to be played out."""
    amounts = network.can_start, network.demands.price, network.points.minimum
    quantity, sales, stock = (np.zeros(each.shape) for each in amounts)
    return Plan(used, expanded, quantity, sales, stock, rule, parameters)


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
