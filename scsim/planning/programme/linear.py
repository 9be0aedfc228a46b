"""Planned profit as a linear programme. At each point and period,

    kept before + arrivals = inputs taken + sold + kept + scrapped
    sold + unmet = demand + what waited before

and each resource's activities keep within its limit. Only a point with limited storage may scrap.

Where a point sells, `minimum` is a buffer. What all buffers lack, with the demand that goes unmet
beside them, is held to the least that it can be. `played.py` adds the rules that are not linear.
"""

import math
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from scsim.arrays import Flags, Floats, Ints
from scsim.model.accounts import unmet_costs
from scsim.model.limits import Limits
from scsim.model.network import Network
from scsim.model.plan import Plan
from scsim.planning.programme.bounds import (
    most_at_points,
    most_of_activities,
    most_unasked,
    product_units,
)
from scsim.planning.programme.highs import ABSENT, Programme, amounts
from scsim.planning.programme.holding import Holding, weights_of_unmet

_NOISE = 1e-9  # in a column's unit: a solver's way of saying 0


class Terms(NamedTuple):
    """How closely a plan is held to the way that it plays out."""

    firm: Flags | bool = True  # (demand, period), as from `firm_demand`
    allowed_lack: float = 0.0  # of the buffers
    as_played: bool = True  # whether it is worth whole numbers


class FlowProgramme(Programme):
    """With every site used and expanded. Each block of columns and of rows ends in the period.

    Columns: `quantity`, `sold`, `unmet`, `kept`, `scrapped`, `on_extra` and `stock_short`; and
    `required_short` and `buffer_short`, which are flat and held at 0. Rows: `balance`, `demand`,
    `resource` and `usual`.
    """

    def __init__(
        self,
        network: Network,
        limits: Limits,
        terms: Terms = Terms(),  # noqa: B008
        *,
        after_the_fact: bool = False,
        units: Floats | None = None,
    ) -> None:
        """`after_the_fact` drops `min_fill` and `minimum`, and lets a point without storage scrap,
        as it does when a plan plays out. `units` are the `product_units`, if they are at hand."""
        super().__init__()
        self.network, self.limits, self.terms = network, limits, terms
        self.as_played = terms.as_played and bool(network.points.keeps.any())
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
        closes = self.as_played and scraps.any() and not after_the_fact
        may_fill = not closes or self.most_overflow > 0
        self.scrapped = self.columns(
            np.where(scraps, 0.0, np.nan), np.where(may_fill, math.inf, 0.0), unit=unit
        )
        self.sold = self.columns(demands.price, math.inf, unit=unit[demands.point])
        self.unmet = self.columns(
            -np.add(*unmet_costs(network)), math.inf, unit=unit[demands.point]
        )
        self.balance, self.demand = self._balance(), self._demand()
        self.resource, self.usual, self.on_extra = self._resources()
        wanted = 0.0 if after_the_fact else 1.0
        sales_short = self._at_least(self.sold, wanted * limits.required, unit[demands.point])
        sells = np.isin(np.arange(len(points)), demands.point)[:, None]
        self.most_stock_short = np.where(sells & (terms.allowed_lack > 0), math.inf, 0.0)
        self.stock_short = self._at_least(
            self.kept, wanted * points.minimum, unit, self.most_stock_short
        )
        required = np.append(sales_short, np.where(sells, ABSENT, self.stock_short))
        self.required_short, self.buffer_short = required[required != ABSENT], self._buffers()

    @cached_property
    def most(self) -> Floats:
        return most_of_activities(self.network, self.limits)

    @cached_property
    def most_there(self) -> Floats:
        return most_at_points(self.network, self.most)

    @cached_property
    def most_overflow(self) -> Floats:
        points, there = self.network.points, np.minimum(self.most_there, most_unasked(self.network))
        return np.asarray(np.maximum(there - points.capacity, 0.0) * points.keeps[:, None])

    @cached_property
    def holding(self) -> Holding:
        firm = np.broadcast_to(self.terms.firm, self.limits.demand.shape)
        return Holding(self.network, self.limits, firm)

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
        plan = Plan(used, expanded, quantity, sales, cleaned(self.kept, self.point_unit))
        if not plan.stock[self.network.demands.point].any():
            return plan
        return replace(plan, held_back=self.holding.held_back(plan))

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

    def _buffers(self) -> Ints:
        """One row for what they all lack, and the column by which it passes what is allowed."""
        selling = self.network.demands.point
        lacking = self.stock_short[selling]
        if not (guarded := (lacking != ABSENT).any(axis=1)).any():
            return np.zeros(0, np.int64)
        row = self.rows(-math.inf, self.terms.allowed_lack)
        beyond = self.columns([0.0], 0.0, unit=self.point_unit[selling[guarded]].min())
        self.add(row, lacking)
        self.add(row, self.unmet, weights_of_unmet(self.network, self.terms.firm))
        self.add(row, beyond, -1.0)
        return beyond

    def _at_least(
        self, columns: Ints, least: Floats, unit: Floats, most_short: Floats | float = 0.0
    ) -> Ints:
        rows = self.rows(least, np.where(least > 0, math.inf, np.nan))
        short = self.columns(np.where(least > 0, 0.0, np.nan), most_short, unit=unit)
        self.add(rows, columns)
        self.add(rows, short)
        return short
