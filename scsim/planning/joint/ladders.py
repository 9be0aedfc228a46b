"""What each constraint allows at each of many risks.

A constraint's *hazard* is −log(1 − risk). Where quantities are independent the hazards add up, and
the whole plan holds with probability exp(−Σ hazard). A *ladder* lists a constraint's largest
quantity at hazards that rise by a few percent a rung, from none to all that the plan may take.

The *slots* of a plan are its suppliers, its plants and, if demand has a level, its retailers, each
in every period. There is a ladder for each slot, and for a plant a second one if it is expanded.
"""

import math
from functools import lru_cache

import numpy as np

from scsim.arrays import Flags, Floats, Ints
from scsim.model.limits import laws_of, limit_at
from scsim.model.scenarios import Scenarios
from scsim.planning.joint.new_dates import Fitted, RankWindows, fitted
from scsim.planning.routing.router import Capacities
from scsim.planning.task import Task
from scsim.uncertainty.laws import RISK_SLACK, Law, Steps
from scsim.uncertainty.sums import Sum

RUNGS = 384
UNUSED = -1  # the ladder of a supplier without a contract
HAIR = 1e-10  # relative: a sum of flows may round to this far above a step, and still fit
_LOWEST_SHARE = 1e-5
_ROUGH_CELLS, _FINE_CELLS = 400, 2000  # in the integral of a sum's risk


def hazard_of(risk: Floats | float) -> Floats:
    return np.asarray(-np.log1p(-np.minimum(risk, 1 - 1e-12)))


class Ladders:
    """`quantity`, `risk` and `risk_above` run over (ladder, rung)."""

    def __init__(self, task: Task, level: float, floors: Floats | None = None) -> None:
        """A history's ladder starts at its smallest value, or at its slot's floor if lower."""
        self.task, self.budget = task, -math.log(level)
        laws, limits = laws_of(task.network, task.settings), task.limits
        self.counts_demand = bool(task.settings.demand_level())
        names = ["supplier", "plant", "expanded_plant", "demand"][: 3 + self.counts_demand]
        self.laws = np.concatenate([getattr(laws, name).ravel() for name in names])
        self.limit = np.concatenate([getattr(limits, name).ravel() for name in names])
        self.slots = len(self.laws) - limits.plant.size
        self._ends = np.cumsum([limits.supplier.size, limits.plant.size])
        periods = len(task.network.periods)
        self.windows = RankWindows(self.laws, np.arange(len(self.laws)) % periods)
        self._fit(np.full(self.slots, np.inf) if floors is None else floors)
        tables = [
            _ladder(law, level, cap)
            for law, cap in zip(self.laws, self.limit.tolist(), strict=True)
        ]
        self.quantity, self.risk, self.risk_above = np.stack(tables, axis=1)
        self.stepped = np.array([_has_only_steps(law) for law in self.laws])
        # A plan that holds exactly at its level would measure below it half of the time. This
        # is three standard errors of a million scenarios.
        spare = min(3e-3 * math.sqrt(level * (1 - level)), 0.1 * (1 - level))
        self.aim = level if self.stepped.all() else level + spare
        self.integrated = np.array([_is_integrated(law) for law in self.laws])
        self.resampled = self._resampled()

    def _fit(self, floors: Floats) -> None:
        first, last = self._ends
        slot = np.concatenate([np.arange(last), np.arange(first, self.slots)])
        rivals = len(np.unique(slot[self.windows.rows]))
        for row in self.windows.rows:
            self.laws[row] = fitted(self.laws[row], rivals, floors[slot[row]])

    @property
    def independent(self) -> bool:
        return not (self.resampled.any() or self.correlated)

    @property
    def correlated(self) -> bool:
        network, correlation = self.task.network, self.task.settings.correlation
        lasting = correlation.persistence > 0 and len(network.periods) > 1
        return lasting or correlation.common > 0

    def _resampled(self) -> Flags:
        """The ladders that rest on a history."""
        supplier, plant, extra, demand = (
            np.array([cell.family == "history" for cell in cells.flat])
            for cells in self.task.network.uncertain
        )
        return np.concatenate([supplier, plant, plant | extra, demand])[: len(self.laws)]

    def of(self, on: Flags) -> Ints:
        """The ladder in each slot, under these decisions."""
        periods = len(self.task.network.periods)
        contracted, expanded = (np.repeat(flags, periods, -1) for flags in self.task.sites(on))
        ladders = np.tile(np.arange(self.slots), (*on.shape[:-1], 1))
        supplier, plant, demand = np.split(ladders, self._ends, axis=-1)
        supplier[~contracted] = UNUSED
        plant += expanded * expanded.shape[-1]
        demand += expanded.shape[-1]
        return ladders

    def on_rung(self, ladders: Ints, heights: Floats) -> Floats:
        """The quantities at the rungs below these heights."""
        rungs = np.clip(heights, 0, RUNGS - 1).astype(int)
        return np.where(ladders == UNUSED, 0.0, self.quantity[ladders, rungs])

    def between_rungs(self, ladders: Ints, heights: Floats) -> Floats:
        """The same, and part of the way to the next rung unless that is a whole step of risk."""
        low, high = self.on_rung(ladders, heights), self.on_rung(ladders, heights + 1)
        return np.where(self.stepped[ladders], low, low + np.maximum(heights, 0) % 1 * (high - low))

    def capacities(self, quantities: Floats, demand: Floats) -> Capacities:
        """From a quantity in each slot. `demand` serves where demand has no ladders."""
        batch, periods = quantities.shape[:-1], len(self.task.network.periods)
        supplier, plant, sales = np.split(
            quantities.reshape(*batch, -1, periods), self._ends // periods, axis=-2
        )
        if not self.counts_demand:
            sales = np.broadcast_to(demand, (*batch, *demand.shape[-2:]))
        return Capacities(supplier, plant, sales)

    def asked(self, flows: Floats) -> Floats:
        """What the flows ask of each slot."""
        buying, shipping = np.split(flows, [self.task.network.shape[0]], axis=2)
        totals = [buying.sum(axis=1), buying.sum(axis=2), shipping.sum(axis=1)]
        return np.concatenate([total.T.ravel() for total in totals])[: self.slots]

    def rounded_up(self, ladders: Ints, asked: Floats, margin: float = 0.0) -> Floats:
        """As much more than `asked` as takes no more risk, or `margin` more within its rung."""
        quantity, slots = self.quantity[ladders], np.arange(len(ladders))
        rung = (quantity * (1 + max(margin, HAIR)) < asked[:, None]).sum(axis=1)
        rung = np.minimum(rung, RUNGS - 1)
        top = quantity[slots, rung]
        free = (rung == 0) | (self.risk_above[ladders, rung - 1] >= self.risk[ladders, rung])
        free &= self.risk[ladders, rung] * (rung == 0) == 0  # a history's first rung takes risk
        more = np.where(free, top, np.minimum(asked * (1 + margin), top))
        return np.where(ladders == UNUSED, 0.0, more if margin else np.maximum(more, asked))

    def risks(self, asked: Floats) -> Floats:
        """From quantities over (ladder, plan), by each law itself."""
        risks = np.zeros(asked.shape)
        for law, quantities, out in zip(self.laws, asked, risks, strict=True):
            distinct, which = np.unique(quantities, return_inverse=True)
            out[:] = _risk(law, distinct * (1 - HAIR), _FINE_CELLS)[which]
        return risks

    def drawn(self, scenarios: Scenarios) -> Floats:
        """What turned up, over (ladder, scenario)."""
        supplier, plant, extra, demand = scenarios
        parts = [supplier, plant, plant + extra, demand][: 3 + self.counts_demand]
        return np.concatenate(parts).reshape(len(self.laws), -1)


def _has_only_steps(law: Law | Sum) -> bool:
    parts = (law.outer, law.inner) if isinstance(law, Sum) else (law,)
    return all(isinstance(part, Steps) for part in parts)


def _is_integrated(law: Law | Sum) -> bool:
    """Whether its risks come from numerical integration, and so are not exact."""
    return isinstance(law, Sum) and (law.correlation > 0 or not isinstance(law.outer, Steps))


def _risk(law: Law | Sum, quantity: Floats, cells: int = _ROUGH_CELLS) -> Floats:
    return law.risk(quantity, cells) if isinstance(law, Sum) else law.risk(quantity)


@lru_cache(maxsize=2048)
def _ladder(law: Law | Sum, level: float, cap: float) -> Floats:
    """Quantity, its risk, and the risk of anything more, each over the rungs."""
    hazards = -math.log(level) * np.geomspace(_LOWEST_SHARE, 1, RUNGS - 1)
    allowed = np.append(0.0, -np.expm1(-hazards))
    top = min(limit_at(law, level), cap)
    if isinstance(law, Sum):
        tried = np.unique(np.minimum(_likely_sums(law, top), top))
        risks = np.maximum.accumulate(_risk(law, tried * (1 - HAIR)))
        fitting = np.searchsorted(risks, allowed + RISK_SLACK, side="right") - 1
        quantity = tried[np.maximum(fitting, 0)]
    else:
        quantity = np.minimum(law.limit(allowed), top)
    quantity[0], quantity[-1] = min(law.smallest, top), top
    distinct, which = np.unique(quantity, return_inverse=True)
    risk = _risk(law, distinct * (1 - HAIR))
    risk[0] *= isinstance(law, Fitted)
    above = _risk(law, distinct * (1 + 10 * HAIR) + 1e-300)
    return np.array([distinct, risk, above])[:, which]


def _likely_sums(law: Sum, top: float) -> Floats:
    """Quantities that lie close together in risk, and on the steps if there are few."""
    tails = np.append(0.0, np.geomspace(1e-8, 0.9999, 2 * RUNGS))
    inner = law.inner.limit(tails)
    if isinstance(law.outer, Steps) and len(law.outer.values) <= 4:
        sums = (law.outer.values[:, None] + inner).ravel()
    else:
        sums = law.outer.limit(tails) + inner
    evenly = (
        np.empty(0) if _has_only_steps(law) and len(set(inner)) < 5 else np.linspace(0, top, 200)
    )
    return np.concatenate([[law.smallest, top], sums, evenly[evenly > law.smallest]])
