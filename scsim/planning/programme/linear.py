"""Planned profit as a linear programme. At each point and period,

    kept before + arrivals = inputs taken + sold + kept + scrapped
    sold + unmet = demand + what waited before

and each resource's activities keep within its limit. Only a point with limited storage may scrap.
"""

import math
from functools import cached_property

import numpy as np

from scsim.arrays import Flags, Floats, Ints
from scsim.model.accounts import unmet_costs
from scsim.model.limits import Limits
from scsim.model.network import Network
from scsim.model.plan import Plan
from scsim.planning.programme.highs import ABSENT, Programme, amounts
from scsim.planning.programme.reach import most_of_activities, product_units

_NOISE = 1e-9  # in a column's unit: a solver's way of saying 0


class FlowProgramme(Programme):
    """With every site used and expanded. Each block of columns and of rows ends in the period.

    Columns: `quantity`, `sold`, `unmet`, `kept`, `scrapped`, `on_extra`, and `sales_short` and
    `stock_short`, which are held at 0. Rows: `balance`, `demand`, `resource` and `usual`.
    """

    def __init__(
        self,
        network: Network,
        limits: Limits,
        *,
        after_the_fact: bool = False,
        units: Floats | None = None,
    ) -> None:
        """`after_the_fact` drops `min_fill` and `minimum`, and lets a point without storage scrap,
        as it does when a plan plays out. `units` are the `product_units`, if they are at hand."""
        super().__init__()
        self.network, self.limits = network, limits
        points, demands = network.points, network.demands
        units = product_units(network, self.most) if units is None else units
        self.activity_unit = units[network.activities.product, None]
        self.point_unit = unit = units[points.product, None]
        cost = np.where(network.can_start, network.whole_cost, np.nan)
        self.quantity = self.columns(-cost, math.inf, unit=self.activity_unit)
        keeping = np.where(points.keeps[:, None], -points.holding_cost, np.nan)
        keeping[:, -1] += points.end_value
        self.kept = self.columns(keeping, points.capacity, unit=unit)
        scraps = np.isfinite(points.capacity) & (points.keeps[:, None] | after_the_fact)
        self.scrapped = self.columns(np.where(scraps, 0.0, np.nan), math.inf, unit=unit)
        self.sold = self.columns(demands.price, math.inf, unit=unit[demands.point])
        self.unmet = self.columns(
            -np.add(*unmet_costs(network)), math.inf, unit=unit[demands.point]
        )
        self.balance, self.demand = self._balance(), self._demand()
        self.resource, self.usual, self.on_extra = self._resources()
        wanted = 0.0 if after_the_fact else 1.0
        self.sales_short = self._at_least(self.sold, wanted * limits.required, unit[demands.point])
        self.stock_short = self._at_least(self.kept, wanted * points.minimum, unit)

    @cached_property
    def most(self) -> Floats:
        return most_of_activities(self.network, self.limits)

    def opening(self) -> Floats:
        """What reaches each point in each period whatever is planned: the bounds of `balance`."""
        there = self.network.points.arriving.copy()
        there[:, 0] += self.network.points.initial
        return there

    def add_use(self, rows: Ints) -> None:
        """Add each resource's use to its row in `rows`, over (resource, period)."""
        uses = self.network.uses.tocoo()
        self.add(rows[uses.col], self.quantity[uses.row], uses.data[:, None])

    def plan_of(self, values: Floats, used: Flags, expanded: Flags, noise: float = _NOISE) -> Plan:
        def cleaned(columns: Ints, unit: Floats) -> Floats:
            found = amounts(values, columns)
            return np.where(found > noise * unit, found, 0.0)

        quantity = cleaned(self.quantity, self.activity_unit) * self.network.open_activities(used)
        sales = cleaned(self.sold, self.point_unit[self.network.demands.point])
        return Plan(used, expanded, quantity, sales, cleaned(self.kept, self.point_unit))

    def _balance(self) -> Ints:
        network, periods = self.network, len(self.network.periods)
        rows, taken = self.rows(self.opening(), self.opening()), network.takes.tocoo()
        arrival = np.minimum(
            np.arange(periods) + network.activities.lead_time[:, None], periods - 1
        )
        self.add(rows[network.output[:, None], arrival], self.quantity, -1.0)
        self.add(rows[taken.col], self.quantity[taken.row], taken.data[:, None])
        self.add(rows[network.demands.point], self.sold)
        self.add(rows, self.kept)
        self.add(rows[:, 1:], self.kept[:, :-1], -1.0)
        self.add(rows, self.scrapped)
        return rows

    def _demand(self) -> Ints:
        rows = self.rows(self.limits.demand, self.limits.demand)
        waiting = np.where(np.isnan(self.network.demands.backlog_cost), ABSENT, self.unmet)
        self.add(rows, self.sold)
        self.add(rows, self.unmet)
        self.add(rows[:, 1:], waiting[:, :-1], -1.0)
        return rows

    def _resources(self) -> tuple[Ints, Ints, Ints]:
        """Use above the `usual` limit goes `on_extra`, where that costs more."""
        network, limits = self.network, self.limits
        rows, cost = self.rows(-math.inf, limits.expanded), network.resources.expansion_unit_cost
        dearer = np.zeros(cost.shape, bool)
        dearer[network.expandable] = cost[network.expandable] > 0
        usual = self.rows(-math.inf, np.where(dearer, limits.resource, np.nan))
        largest = (network.uses * self.activity_unit).max(axis=0).toarray().reshape(-1, 1)
        unit = np.where(largest > 0, largest, 1.0)
        on_extra = self.columns(np.where(dearer, -cost, np.nan), math.inf, unit=unit)
        self.add_use(rows)
        self.add_use(usual)
        self.add(usual, on_extra, -1.0)
        return rows, usual, on_extra

    def _at_least(self, columns: Ints, least: Floats, unit: Floats) -> Ints:
        rows = self.rows(least, np.where(least > 0, math.inf, np.nan))
        short = self.columns(np.where(least > 0, 0.0, np.nan), 0.0, unit=unit)
        self.add(rows, columns)
        self.add(rows, short)
        return short
