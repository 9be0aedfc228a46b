"""The programme that one period solves: from the stock as it stands, over the periods ahead.

It is built once, and from one scenario to the next only the bounds of its rows change. It has no
columns for the past, so on average it is half the size of the whole plan's.

It stays linear. So that it scraps only from a full store, a unit that is scrapped is charged the
holding cost that it would spare.
"""

import math
from dataclasses import dataclass, replace
from typing import Annotated, Any, NamedTuple

import numpy as np

from scsim.arrays import Flags, Floats, Ints
from scsim.errors import ScsimError
from scsim.model.columns import RATE, UNITS
from scsim.model.limits import Limits
from scsim.model.network import Network
from scsim.model.plan import Parameter, Parameters
from scsim.model.simulator.stepping import Asks, Situation
from scsim.planning.programme.highs import ABSENT, Model
from scsim.planning.programme.holding import for_better_sales, weights_of_unmet
from scsim.planning.programme.linear import FlowProgramme

_NOISE = 1e-9  # in a column's unit
_TIE_BREAK = 1e-5  # of a typical gain: far above HiGHS's tolerance, and far below any real cost
_COVER = Parameter(
    "points", "stock target of replan, in periods of what leaves it", by_period=False, sways=False
)


@dataclass(frozen=True, eq=False)
class Buffers(Parameters):
    """How each new plan departs from the best plan on mean values."""

    in_every_result = True

    stock_cover: Annotated[Floats, _COVER]
    stock_target: Annotated[Floats, Parameter("points", "stock that replan aims to keep", UNITS)]
    stock_target_value: Annotated[
        Floats, Parameter("points", "what replan would pay to keep a unit of it", RATE)
    ]
    demand_margin: Annotated[
        Floats, Parameter("demands", "demand above the mean that replan plans ahead for", UNITS)
    ]
    shortage_premium: Annotated[
        Floats, Parameter("demands", "what replan adds to the cost of an unmet unit", RATE)
    ]


class Controls(NamedTuple):
    used: Flags
    expanded: Flags
    buffers: Buffers


class Window(FlowProgramme):
    """Stock up to its target is kept in columns of its own, `buffer`, which earn its value."""

    def __init__(
        self, network: Network, means: Limits, periods: slice, units: Floats, penalty: float
    ) -> None:
        """`penalty` is for each unit that `min_fill` or `minimum` lacks."""
        self.periods = periods
        network, means = during(network, means, periods)
        super().__init__(network, means, after_the_fact=True, units=units)
        points, unit = network.points, self.point_unit
        # Stock that `minimum` asks for, and stock up to the target, in that order of worth.
        self.floor, self.buffer = (
            self.columns(np.where(wanted, 0.0, np.nan), 0.0, unit=unit)
            for wanted in (points.minimum > 0, self.kept != ABSENT)
        )
        for kept in (self.floor, self.buffer):
            self.add(self.balance, kept)
            self.add(self.balance[:, 1:], kept[:, :-1], -1.0)
        self.required, self.sales_short = self._required_sales()
        self.sold_now = self._sold_now()
        for_sales, for_waiting = for_better_sales(network, means.demand, first=1)
        self._for_sales, self._for_waiting = for_sales[:, 0], for_waiting[:, 0]
        self._holders = np.flatnonzero((self._for_sales > 0) | self._for_waiting)
        at = network.demands.point[self._holders]
        stock = (kept[at, 0] for kept in (self.kept, self.floor, self.buffer))
        self._read = np.concatenate([self.quantity[:, 0], self.unmet[self._holders, 0], *stock])
        self.model = Model(self)
        self._penalty, self._gains = penalty, np.append(self.model.gains - self._tie_breaks(), 0.0)
        spared = points.holding_cost[:, ::-1].cumsum(axis=1)[:, ::-1]
        self._gains[self.scrapped] -= spared
        self._changing = np.concatenate(
            [self.balance.ravel(), self.demand[:, 0], self.required[:, 0], self.sold_now]
            + [rows[:, 0] for rows in (self.usual, self.resource)]
        )
        self._policy: Controls | None = None
        self.basis: object = None  # which every call starts from

    def asks(self, policy: Controls, now: Situation) -> Asks:
        """Whatever was solved before."""
        if self.basis is None:
            self.basis = self._first_basis()
        if policy is not self._policy:
            self._adopt(policy)
        self.model.restart(self.basis)
        demands, means = self.network.demands, self.limits
        balance = now.coming[:, :, : self.balance.shape[1]].reshape(len(now.coming), -1)
        required = demands.min_fill[:, 0] * np.minimum(now.demand, means.demand[:, 0])
        no_floor = np.full(now.usual.shape, -math.inf)
        free = now.coming[:, demands.point, 0] - self._for_sales
        to_sell = np.where(self._for_waiting & (free <= now.wanted), 0.0, free.clip(0, now.wanted))
        lower = np.hstack([balance, now.wanted, required, to_sell, no_floor, no_floor])
        upper = np.hstack([balance, now.wanted, *[required + math.inf] * 2, now.usual, now.whole])
        found = self.model.solutions(self._changing, lower, upper, self._read)
        if np.isnan(found).any():
            raise ScsimError(
                f"HiGHS could not plan anew in period {self.network.periods[0]}. Check for numbers "
                "that are many powers of ten from the rest, and write `unlimited` for a capacity "
                "without a limit."
            )
        quantity, rest = np.split(found, [len(self.quantity)], axis=1)
        quantity = np.where(quantity > _NOISE * self.activity_unit[:, 0], quantity, 0.0)
        return Asks(quantity, self._held_back(*np.split(rest, 4, axis=1)))

    def _held_back(self, unmet: Floats, *kept: Floats) -> Floats:
        """What is kept while demand goes unmet, as far as there are better sales for it."""
        rows, held = self._holders, np.zeros((len(unmet), len(self._for_sales)))
        short = unmet > _NOISE * self.point_unit[self.network.demands.point[rows], 0]
        most = self._for_sales[rows] + self._for_waiting[rows] * unmet
        held[:, rows] = short * np.clip(np.sum(kept, axis=0), 0.0, most)
        return held

    def _adopt(self, policy: Controls) -> None:
        network, means, model = self.network, self.limits, self.model
        points, buffers = network.points, _sliced(policy.buffers, self.periods)
        is_open = network.open_activities(policy.used)
        model.set_columns(self.quantity, 0.0, np.where(is_open, math.inf, 0.0))
        model.set_rows(self.resource, -math.inf, means.under(network, policy.used, policy.expanded))
        demand = means.demand + buffers.demand_margin
        model.set_rows(self.demand, demand, demand)
        floor = np.minimum(points.minimum, points.capacity)
        buffer = np.clip(buffers.stock_target - floor, 0.0, points.capacity - floor)
        model.set_columns(self.floor, 0.0, floor)
        model.set_columns(self.buffer, 0.0, buffer)
        model.set_columns(self.kept, 0.0, np.maximum(points.capacity - floor - buffer, 0.0))
        gains = self._gains.copy()  # its last entry takes what is ABSENT
        gains[self.floor] = gains[self.kept] + self._penalty
        gains[self.buffer] = gains[self.kept] + buffers.stock_target_value
        gains[self.unmet] -= buffers.shortage_premium + self._penalty * weights_of_unmet(network)
        gains[self.sales_short] = -self._penalty
        model.set_gains(gains[:-1], rescale=False)
        self._policy = policy

    def _first_basis(self) -> object:
        """Of a programme that owes nothing to any policy or scenario."""
        self.model.optimum()
        return self.model.basis()

    def _required_sales(self) -> tuple[Ints, Ints]:
        asked = self.limits.required > 0
        rows = self.rows(self.limits.required, np.where(asked, math.inf, np.nan))
        unit = self.point_unit[self.network.demands.point]
        short = self.columns(np.where(asked, 0.0, np.nan), math.inf, unit=unit)
        self.add(rows, self.sold)
        self.add(rows, short)
        return rows, short

    def _sold_now(self) -> Ints:
        """What is on hand is sold or sent on, but for what may be held back."""
        network, selling = self.network, self.network.demands.point
        rows = self.rows(0.0, np.where(network.points.keeps[selling], math.inf, np.nan))
        taken = network.takes[:, selling].tocoo()
        self.add(rows, self.sold[:, 0])
        self.add(rows[taken.col], self.quantity[taken.row, 0], taken.data)
        return rows

    def _tie_breaks(self) -> Floats:
        """A little more cost on each column, so that the best plan is the only one. Orders then
        follow from the situation alone, and not from the basis that the solver came from."""
        unit = self.model.column_units()
        sizes = np.abs(self.model.gains * unit)
        typical = np.median(sizes[sizes > 0]) if sizes.any() else 1.0
        costs = np.append(np.random.default_rng(0).uniform(0.5, 1.0, self.size), 0.0)
        costs[self.sold] = 0.0
        periods_left = np.arange(len(self.network.periods), 0, -1)
        costs[self.scrapped] = 2.0 * periods_left * self.network.points.keeps[:, None]
        return np.asarray(_TIE_BREAK * typical * costs[:-1] / unit)


def during(network: Network, means: Limits, periods: slice) -> tuple[Network, Limits]:
    """Stock has its `end_value` only at the true end."""
    tables = "points", "demands", "activities", "resources"
    parts = {name: _sliced(getattr(network, name), periods) for name in tables}
    if periods.stop < len(network.periods):
        parts["points"] = replace(parts["points"], end_value=0 * network.points.end_value)
    return replace(network, periods=network.periods[periods], **parts), _sliced(means, periods)


def _sliced(table: Any, periods: slice) -> Any:
    by_period = {name: a[:, periods] for name, a in vars(table).items() if np.ndim(a) == 2}
    return replace(table, **by_period)
