"""The chance constraints that share a joint level.

A plan's *slots* are its uncertain resources and, if demand has a level, its demands, each in every
period. There is a law for each slot, and a second one for a resource that can be expanded. Laws run
in the order of a scenario's series: resources, expanded resources, demands.
"""

import math

import numpy as np

from scsim.arrays import Cells, Flags, Floats, Ints
from scsim.model.limits import Laws, laws_of, limit_at
from scsim.model.plan import Plan, sales_to_new_demand
from scsim.model.scenarios import Sampler
from scsim.planning.fixed.joint.dependence import Dependence, Series
from scsim.planning.fixed.joint.out_of_sample import RankWindows, fitted
from scsim.planning.fixed.joint.quantiles import UNUSED, Quantiles
from scsim.planning.programme.bounds import most_of_activities
from scsim.planning.task import Caps, Task
from scsim.uncertainty.distributions import fixed
from scsim.uncertainty.laws import Past
from scsim.uncertainty.marginals import law_of
from scsim.uncertainty.streams import Purpose, Stream


def has_slots(task: Task) -> bool:
    """If not, every plan within its limits always holds."""
    laws = laws_of(task.network, task.settings)
    return bool(task.settings.demand_level()) or len(_resources_at_risk(task, laws)) > 0


class ChanceConstraints:
    """`resources`, `expandable` and `demands` are the rows of the network that have laws."""

    def __init__(self, task: Task, level: float, floors: Floats | None = None) -> None:
        """A history's quantiles start at its smallest value, or at its slot's floor if lower."""
        network, limits, laws = task.network, task.limits, laws_of(task.network, task.settings)
        self.task, self.budget, self.periods = task, -math.log(level), len(network.periods)
        self.resources = _resources_at_risk(task, laws)
        extras = np.flatnonzero(
            np.isin(network.expandable, self.resources)
            & np.isin(network.resources.site[network.expandable], task.to_expand)
        )
        self.expandable = network.expandable[extras]
        self.demands = np.arange(len(network.demands) if task.settings.demand_level() else 0)
        starts = np.cumsum([len(network.resources), len(network.expandable)])
        self._series = np.hstack([self.resources, starts[0] + extras, starts[1] + self.demands])
        self._lay_out_slots()

        each = np.concatenate([laws.resource, laws.expanded, laws.demand])[self._series].ravel()
        caps = [limits.resource, limits.expanded[network.expandable], limits.demand]
        limit = np.concatenate(caps)[self._series].ravel()
        if np.isinf(limit).any():
            self._make_finite(each, limit)
        self.windows = RankWindows(each, np.arange(len(each)) % self.periods)
        rivals = len(np.unique(self.slot[self.windows.rows]))
        for row in self.windows.rows:
            floor = math.inf if floors is None else floors[self.slot[row]]
            each[row] = fitted(each[row], rivals, floor)
        self.quantiles = Quantiles(each, limit, level)
        risky = self.quantiles.risk[:, -1] > 0
        self.dependence = Dependence(
            self._sources(), risky, task.settings.correlation, self.windows
        )
        # A plan that holds exactly at its level would measure below it half of the time. This
        # is three standard errors of a million scenarios.
        spare = min(3e-3 * math.sqrt(level * (1 - level)), 0.1 * (1 - level))
        self.aim = level if self.quantiles.stepped[risky].all() else level + spare

    def laws_under(self, on: Flags) -> Ints:
        """The law of each slot, under these decisions or a batch of them."""
        used, expanded = (flags[..., self.site] for flags in self.task.sites(on))
        return np.where(used, np.where(expanded, self.expanded_law, self.usual_law), UNUSED)

    def by_law(self, on: Flags, quantities: Floats) -> Floats:
        """From quantities over (plan, slot) to (law, plan)."""
        asked = np.zeros((len(self.slot) + 1, len(on)))  # the last row takes the UNUSED
        asked[self.laws_under(on), np.arange(len(on))[:, None]] = quantities
        return asked[:UNUSED]

    def caps(self, on: Flags, quantities: Floats) -> Caps:
        """From a quantity in each slot. All else is at its limit."""
        batch, count, limits = quantities.shape[:-1], len(self.resources), self.task.limits
        rows = quantities.reshape(*batch, -1, self.periods)
        resource, demand = rows[..., :count, :], rows[..., count:, :]
        if count < len(limits.resource):
            resource = self.task.caps(on).resource
            resource[..., self.resources, :] = rows[..., :count, :]
        if not len(self.demands):
            demand = np.broadcast_to(limits.demand, (*batch, *limits.demand.shape))
        return Caps(resource, demand)

    def asked(self, plan: Plan) -> Floats:
        """What the plan asks of each slot."""
        network = self.task.network
        sales = sales_to_new_demand(network, self.task.limits.demand, plan.sales)
        return np.append((network.uses.T @ plan.quantity)[self.resources], sales[self.demands])

    def stream(self, purpose: Purpose) -> Stream:
        return Sampler(self.task.network, self.task.settings, purpose).only(self._series)

    def drawn(self, block: Floats) -> Floats:
        """What turned up, over (law, scenario). It takes over a block of `stream`."""
        first = len(self.resources)
        block[first : first + len(self.expandable)] += block[self._usual_rows]
        return block.reshape(len(self.slot), -1)

    def _lay_out_slots(self) -> None:
        """`slot` runs over the laws, and `site`, `usual_law` and `expanded_law` over the slots."""
        network, count = self.task.network, len(self.resources)
        self._usual_rows = np.searchsorted(self.resources, self.expandable)
        rows = np.hstack([np.arange(count), self._usual_rows, count + self.demands])
        self.slot = (rows[:, None] * self.periods + np.arange(self.periods)).ravel()
        self.slots = (count + len(self.demands)) * self.periods
        selling = network.points.site[network.demands.point[self.demands]]
        self.site = np.repeat(
            np.append(network.resources.site[self.resources], selling), self.periods
        )
        second = count * self.periods + np.arange(len(self.expandable) * self.periods)
        self.usual_law = np.delete(np.arange(len(self.slot)), second)
        self.expanded_law = self.usual_law.copy()
        self.expanded_law[self.slot[second]] = second

    def _make_finite(self, laws: Cells, limit: Floats) -> None:
        """Where a resource is unlimited, it is certain to have all that a plan can use."""
        network = self.task.network
        most = (network.uses.T @ most_of_activities(network, self.task.limits))[self.resources]
        for row in np.flatnonzero(np.isinf(limit)):
            limit[row] = most.flat[self.slot[row]]
            laws[row] = law_of(fixed(limit[row]))

    def _sources(self) -> list[Series]:
        resources, demands = self.task.network.resources, self.task.network.demands
        usual, extra, cause = resources.capacity, resources.extra_capacity, resources.cause
        return [
            *(Series((usual[r],), cause[r], r) for r in self.resources),
            *(Series((usual[r], extra[r]), cause[r], r) for r in self.expandable),
            *(
                Series((demands.demand[d],), demands.cause[d], d, True)
                for d in self.demands.tolist()
            ),
        ]


def _resources_at_risk(task: Task, laws: Laws) -> Ints:
    """The router's searches have genes for every resource, and so have their checkpoints."""
    if task.routable:
        return np.arange(len(laws.resource))

    def at_risk(each: Cells, limits: Floats) -> Flags:
        found = [
            isinstance(law, Past) or limit_at(law, 1.0) < limit
            for law, limit in zip(each.flat, limits.flat, strict=True)
        ]
        return np.asarray(np.array(found, bool).reshape(each.shape).any(axis=1))

    rows, risky = task.network.expandable, at_risk(laws.resource, task.limits.resource)
    risky[rows] |= at_risk(laws.expanded, task.limits.expanded[rows])
    return np.flatnonzero(risky)
