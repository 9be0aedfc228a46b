"""Planned profit as a mixed-integer programme: the bound of a run, and `solver: exact`."""

import math

import numpy as np

from scsim.arrays import Floats, Ints
from scsim.model.plan import Plan
from scsim.planning.programme.highs import ABSENT, Programme
from scsim.planning.routing.router import throughput
from scsim.planning.task import Task

# A row for each lane of a site that may stay shut tightens the bound, but past this many the first
# relaxation alone outlasts the usual time for a bound.
MOST_LINKING_ROWS = 10_000


class ProfitProgramme(Programme):
    """Its columns are the lanes, production on extra capacity, and the task's decisions."""

    def __init__(self, task: Task, whole: bool = True) -> None:
        super().__init__()
        self.task = task
        network, limits = task.network, task.limits
        plants, retailers = network.plants, network.retailers
        # Capacity beyond this is never used, and would make the coefficients huge.
        most = throughput(limits)
        supplier, usual, expanded = (
            np.minimum(limit, most)
            for limit in (limits.supplier, limits.plant, limits.expanded_plant)
        )
        selling = retailers.price + retailers.lost_sale_cost
        self.offset = -float(np.sum(retailers.lost_sale_cost * limits.demand))
        self.supply = self.columns(-network.supply_cost, supplier[:, None])
        self.delivery = self.columns(
            selling - network.delivery_cost - plants.production_cost[:, None], limits.demand
        )
        self.extra = self.columns(-plants.expansion_unit_cost, expanded - usual)
        self.on = self.columns(-task.fixed_costs, 1.0, whole)
        paid = task.paid_suppliers
        self.contracted = np.full(len(supplier), ABSENT)
        self.contracted[paid], self.expanded = self.on[: len(paid)], self.on[len(paid) :]

        free = (self.contracted == ABSENT)[:, None]
        orders = self.rows(-math.inf, supplier * free)
        self.add(orders[:, None], self.supply)
        self.add(orders, self.contracted[:, None], -supplier)
        balance = self.rows(0.0, np.zeros(usual.shape))
        self.add(balance, self.supply)
        self.add(balance[:, None], self.delivery, -1.0)
        production = self.rows(-math.inf, usual)
        self.add(production[:, None], self.delivery)
        self.add(production, self.extra, -1.0)
        expansion = self.rows(-math.inf, np.zeros(usual.shape))
        self.add(expansion, self.extra)
        self.add(expansion, self.expanded[:, None], usual - expanded)
        self.add(self.rows(task.required, limits.demand), self.delivery)

        linked = (self.delivery != ABSENT) & (usual == 0)[:, None]
        linked &= limits.demand < expanded[:, None]
        if linked.sum() <= MOST_LINKING_ROWS:
            links = self.rows(-math.inf, np.where(linked, 0.0, np.nan))
            self.add(links, self.delivery)
            self.add(links, self.expanded[:, None, None], -limits.demand)

    def values_of(self, plan: Plan) -> Floats:
        """The plan as a starting point."""
        values = np.zeros(self.size + 1)  # the last takes whatever is ABSENT
        values[self.supply], values[self.delivery] = plan.supply, plan.delivery
        values[self.extra] = np.maximum(plan.production - self.task.limits.plant, 0.0)
        values[self.on] = self.task.decisions_of(plan)
        return values[:-1]


def amounts(values: Floats, columns: Ints) -> Floats:
    return np.where(columns == ABSENT, 0.0, np.maximum(values[columns], 0.0))
