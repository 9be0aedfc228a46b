"""The plans that the linear programme allows, and the nearest of them to any other.

In a metric that gives each column the weight 1 / ease, the nearest is

    columns = clip(point − ease · Aᵀ prices, lower, upper),

and the rows' prices are found one at a time, in sweeps (dual coordinate ascent). A few sweeps from
the last step's prices keep an ascent close to the region. HiGHS then puts its end inside.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from scsim.arrays import Flags, Floats, Ints
from scsim.jit import kernel
from scsim.model.plan import Plan, unmet_demand
from scsim.planning.programme.highs import ABSENT, Model, Programme
from scsim.planning.programme.linear import FlowProgramme
from scsim.planning.task import Caps, Task

_NOISE = 1e-11  # in a column's unit


class BoundedRows(NamedTuple):
    """A sparse matrix, and the bounds of its rows."""

    start: Ints
    column: Ints
    factor: Floats
    lower: Floats
    upper: Floats


class Region:
    """Under given decisions and caps. It speaks in the columns of a `FlowProgramme`."""

    def __init__(self, task: Task, programme: FlowProgramme, on: Flags, caps: Caps) -> None:
        self.task, self.programme, self.on = task, programme, on
        arrays = programme.arrays()
        self.gain, self.lower, self.upper, self.unit = arrays[:4]
        lower, upper = arrays.row_lower, arrays.row_upper
        self.is_open = task.network.open_activities(task.sites(on)[0])
        self.upper[programme.quantity[task.network.can_start & ~self.is_open]] = 0.0
        self.lower[programme.unmet] = np.maximum(task.limits.demand - caps.demand, 0.0)
        upper[programme.resource] = caps.resource
        upper[programme.usual[programme.usual != ABSENT]] = math.inf  # they only set a cost
        binding = np.isfinite(lower) | np.isfinite(upper)
        self.matrix = matrix = sparse.csr_array(arrays.matrix[binding])
        places = (np.array(part, np.int64) for part in (matrix.indptr, matrix.indices))
        self.rows = BoundedRows._make([*places, matrix.data, lower[binding], upper[binding]])
        self._by_column = matrix.T.tocsr()

    def columns_of(self, plan: Plan) -> Floats:
        programme, network = self.programme, self.task.network
        left = programme.opening() + network.arrivals(plan.quantity) - network.points.arriving
        left -= network.takes.T @ plan.quantity + np.diff(plan.stock, axis=1, prepend=0.0)
        left[network.demands.point] -= plan.sales
        columns = np.zeros(programme.size + 1)  # the last takes what is ABSENT
        columns[programme.quantity], columns[programme.kept] = plan.quantity, plan.stock
        columns[programme.stock_short] = network.points.minimum - plan.stock
        columns[programme.sold], columns[programme.scrapped] = plan.sales, left
        columns[programme.unmet] = unmet_demand(network, self.task.limits.demand, plan.sales)
        return np.asarray(np.clip(columns[:-1], self.lower, self.upper))

    def new_prices(self) -> Floats:
        return np.zeros(len(self.rows.lower))

    def cost(self, prices: Floats) -> Floats:
        """Of a unit of each column."""
        return np.asarray(self._by_column @ prices)

    def near(self, point: Floats, ease: Floats, prices: Floats, sweeps: int) -> Floats:
        """Towards the nearest columns. It starts from `prices`, and brings them up to date."""
        point = point - ease * self.cost(prices)
        _sweep(self.rows, (self.lower, self.upper, ease), point, prices, sweeps)
        return np.asarray(np.clip(point, self.lower, self.upper))

    def settled(self, columns: Floats, size: Floats) -> Plan | None:
        """The plan whose quantities differ least in all, each as a share of its `size`. It sells
        and keeps as pays best. None if no plan meets `min_fill` and `minimum`."""
        free = self.programme.quantity[self.is_open]
        aim = np.where(columns[free] > 1e-6 * size[free], columns[free], 0.0)
        weight, upper = np.zeros(len(columns)), self.upper.copy()
        weight[free], upper[free] = 1 / size[free], aim
        # A quantity is the sum of a column that gains up to its aim, and one that loses.
        nearest = Programme()
        own = nearest.columns(weight, upper, unit=self.unit, lower=self.lower)
        above = nearest.columns(-2 * weight[free], np.where(aim, math.inf, 0), unit=self.unit[free])
        rows = nearest.rows(self.rows.lower, self.rows.upper)
        for numbers, terms in ((own, self.matrix.tocoo()), (above, self.matrix[:, free].tocoo())):
            nearest.add(rows[terms.row], numbers[terms.col], terms.data)
        # An aim is often within the usual tolerance of balance, and would be left there.
        model = Model(nearest, primal_feasibility_tolerance=1e-10)
        if (values := model.solve().values) is None:
            model.set_columns(above, 0.0, math.inf)  # an idle activity starts only if it must
            if (values := model.solve().values) is None:
                return None
        fixed = np.concatenate([free, above])
        model.set_columns(fixed, values[fixed], values[fixed])
        gains = np.pad(self.gain, (0, len(above)))
        gains[fixed] = 0.0
        model.set_gains(gains)
        if (selling := model.solve().values) is not None:
            values = selling
        values[free] += values[above]
        plan = self.programme.plan_of(values[own], *self.task.sites(self.on), _NOISE)
        return self.task.without_idle_sites(plan)


@kernel
def _sweep(
    rows: BoundedRows,
    columns: tuple[Floats, Floats, Floats],
    point: Floats,
    prices: Floats,
    sweeps: int,
) -> None:
    """Move each row's price towards that at which it holds, but never past it."""
    lower, upper, ease = columns
    for sweep in range(sweeps):
        for turn in range(len(prices)):
            row = len(prices) - 1 - turn if sweep % 2 else turn
            price, total, entries = prices[row], 0.0, range(rows.start[row], rows.start[row + 1])
            for entry in entries:
                j = rows.column[entry]
                total += rows.factor[entry] * min(max(point[j], lower[j]), upper[j])
            wanted = min(max(total, rows.lower[row]), rows.upper[row])
            if price:
                wanted = rows.upper[row] if price > 0 else rows.lower[row]
            if total == wanted:
                continue
            # Some columns answer to the price at once. Others join in once it has gone so far.
            sign, at_once, in_all, next_joins = np.sign(total - wanted), 0.0, 0.0, math.inf
            for entry in entries:
                j = rows.column[entry]
                rate = sign * rows.factor[entry] * ease[j]
                enters, leaves = (upper[j], lower[j]) if rate > 0 else (lower[j], upper[j])
                if enters == leaves or rate * (point[j] - leaves) <= 0:
                    continue
                joins = (point[j] - enters) / rate
                slope = abs(rate * rows.factor[entry])
                in_all += slope
                if joins <= 0:
                    at_once += slope
                else:
                    next_joins = min(next_joins, joins)
            change = abs(total - wanted) / at_once
            if change > next_joins:
                change = next_joins + (abs(total - wanted) - at_once * next_joins) / in_all
            if sign * price < 0 and rows.lower[row] < rows.upper[row]:
                change = min(change, abs(price))
            if change < math.inf:
                prices[row] += sign * change
                for entry in entries:
                    j = rows.column[entry]
                    point[j] -= sign * change * rows.factor[entry] * ease[j]
