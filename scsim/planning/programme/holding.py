"""When a point that sells may keep stock while its own demand goes unmet.

It may *hold back* what a later sale or use is worth more for. It may not keep stock for `end_value`
or for `minimum`, which is a buffer for that demand. What may be held for sales follows from prices
and demand alone, so a new plan made halfway goes on as the old one would. What may be held for a
later use follows from the plan, which a new one may change.
"""

import numpy as np

from scsim.arrays import Flags, Floats
from scsim.model.accounts import unmet_costs
from scsim.model.limits import Limits
from scsim.model.network import Network
from scsim.model.plan import Plan, unmet_demand
from scsim.model.settings import Settings
from scsim.uncertainty.distributions import Distributions
from scsim.uncertainty.marginals import Marginals

_ROUNDING = 1e-9  # relative


def is_certain(network: Network) -> bool:
    """Whether nothing is random."""
    resources = network.resources
    tables = network.demands.demand, resources.capacity, resources.extra_capacity
    return all(_certain(network, cells).all() for cells in tables)


def firm_demand(network: Network, settings: Settings) -> Flags:
    """By demand and period: whether a plan takes its limit to be the demand. Elsewhere the plan
    chooses how much to count on, and the rest is not withheld from anyone."""
    chosen = settings.reliability.joint is not None and settings.demand_level()
    if settings.objective == "planned" and not chosen:
        return np.ones(network.demands.demand.shape, bool)
    return _certain(network, network.demands.demand)


def for_better_sales(
    network: Network, demand: Floats, first: int | None = None
) -> tuple[Floats, Flags]:
    """By demand and period: the later demand for which a unit earns more than it does now, after
    its holding cost. And whether the demand that now waits would be such a sale too. Only for the
    `first` so many periods, if that is given."""
    demands, periods = network.demands, len(network.periods)
    waits, spared = ~np.isnan(demands.backlog_cost), np.add(*unmet_costs(network))
    for t in reversed(range(periods - 1)):
        spared[:, t] += waits[:, t] * spared[:, t + 1]
    holding = network.points.holding_cost[demands.point]
    worth = demands.price + spared - (holding.cumsum(axis=1) - holding)
    rounding = _ROUNDING * np.abs(worth).max(axis=1, keepdims=True)
    keeps, later = network.points.keeps[demands.point, None], np.zeros(demand.shape)
    ever_better = np.zeros(demand.shape, bool)
    for t in range(periods - 1)[:first]:
        better = keeps & (worth[:, t + 1 :] > worth[:, t : t + 1] + rounding)
        before_better = np.logical_or.accumulate(better[:, ::-1], axis=1)[:, ::-1]
        served = np.where(waits[:, t:].any(axis=1, keepdims=True), before_better, better)
        later[:, t], ever_better[:, t] = (served * demand[:, t + 1 :]).sum(axis=1), better.any(1)
    return later, ever_better & waits


class Holding:
    """The most that a point may hold back, over (demand, period): `for_sales`, and what waits
    where `for_waiting`, and all that activities take from it later."""

    def __init__(self, network: Network, limits: Limits, firm: Flags) -> None:
        self.network, self.limits, selling = network, limits, network.demands.point
        self.applies = firm & network.points.keeps[selling, None]
        better, self.for_waiting = for_better_sales(network, limits.demand)
        self.for_sales = better + _later(limits.required)  # `min_fill` goes before any price

    def most(self, quantity: Floats, unmet: Floats) -> Floats:
        taken = (self.network.takes.T @ quantity)[self.network.demands.point]
        return np.asarray(self.for_sales + self.for_waiting * unmet + _later(taken))

    def held_back(self, plan: Plan) -> Floats | None:
        """Over (point, period), or None if there is nothing."""
        demand, selling = self.limits.demand, self.network.demands.point
        unmet = unmet_demand(self.network, demand, plan.sales)
        short = self.applies & (unmet > _ROUNDING * (demand + plan.sales))
        held, most = np.zeros(plan.stock.shape), self.most(plan.quantity, unmet)
        held[selling] = short * np.minimum(plan.stock[selling], most)
        return held if held.any() else None


def weights_of_unmet(network: Network, firm: Flags | bool = True) -> Floats:
    """By demand and period: in how many periods an unmet unit counts as lacking from `minimum`.

    That is as many as it could fill the buffer for, so nothing is gained by leaving it unmet. A
    unit that waits is counted again in the next period.
    """
    guarded = network.points.minimum[network.demands.point] > 0
    periods = np.where(
        np.isnan(network.demands.backlog_cost), 1 + _later(guarded.astype(np.float64)), 1.0
    )
    return np.asarray(periods * guarded * firm)


def _later(amounts: Floats) -> Floats:
    """The sum over the periods after each."""
    return np.pad(amounts[:, :0:-1].cumsum(axis=1)[:, ::-1], ((0, 0), (0, 1)))


def _certain(network: Network, cells: Distributions) -> Flags:
    """A history is not, even if its planning dates are all alike."""
    marginals = Marginals(cells, network.history)
    return np.asarray((marginals.limits(0) == marginals.limits(1)) & ~cells.are("history"))
