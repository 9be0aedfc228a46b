"""A linear or mixed-integer programme, put together from blocks of arrays and solved by HiGHS.

HiGHS's tolerances are absolute, and near 1e9 it proves false optima. So it is given every column in
a unit that the caller names, every row in that of its terms, and money in that of a typical gain.
Units are powers of two, which lose no digit. No answer then depends on the problem's own units.
"""

import math
import threading
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, NamedTuple

import highspy
import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from scsim.arrays import Floats, Ints

ABSENT = -1  # in place of a column or a row that is left out

_TYPICAL_GAIN, _LARGEST_GAIN = 8.0, 2.0**40
_COLUMNS_FOR_A_THREAD = 20_000  # a smaller linear programme is over before Ctrl-C is missed
_DUAL, _PRIMAL = 1, 4
_STATUS = highspy.HighsModelStatus


class Answer(NamedTuple):
    values: Floats | None  # of the columns, if a solution was found
    bound: float  # the optimum, if it was reached; NaN if no bound was proved
    timed_out: bool = False
    unbounded: bool = False
    cut_short: bool = False  # by a limit on nodes or solutions


class Arrays(NamedTuple):
    """A programme's columns, its rows and its terms."""

    gain: Floats
    lower: Floats
    upper: Floats
    unit: Floats
    row_lower: Floats
    row_upper: Floats
    matrix: sparse.csr_array


class Programme:
    """Maximises. Columns and rows are arrays of their numbers, in any shape."""

    def __init__(self) -> None:
        self.offset = 0.0
        self.size = self.height = 0
        self._columns: list[NDArray[Any]] = []
        self._rows: list[NDArray[Any]] = []
        self._entries: list[NDArray[Any]] = []

    def columns(
        self,
        gain: ArrayLike,
        upper: ArrayLike,
        whole: ArrayLike = False,
        unit: ArrayLike = 1.0,
        lower: ArrayLike = 0.0,
    ) -> Ints:
        """Variables. Where `gain` is NaN there is none. A usual value is about 100 `unit`."""
        facts = np.array(np.broadcast_arrays(gain, lower, upper, whole, unit), float)
        present = ~np.isnan(facts[0])
        self._columns.append(facts[:, present])
        numbers = _number(present, self.size)
        self.size += int(present.sum())
        return numbers

    def rows(self, lower: ArrayLike, upper: ArrayLike) -> Ints:
        """Constraints, still without terms. Where `upper` is NaN there is none."""
        facts = np.array(np.broadcast_arrays(lower, upper), float)
        present = ~np.isnan(facts[1])
        self._rows.append(facts[:, present])
        numbers = _number(present, self.height)
        self.height += int(present.sum())
        return numbers

    def add(self, rows: Ints, columns: Ints, factors: ArrayLike = 1.0) -> None:
        """Add terms. The three arrays broadcast."""
        entries = np.array(np.broadcast_arrays(rows, columns, factors), float).reshape(3, -1)
        self._entries.append(entries[:, (entries[:2] != ABSENT).all(axis=0) & (entries[2] != 0)])

    def arrays(self) -> Arrays:
        """Copies, for a method other than HiGHS."""
        gain, lower, upper, _, unit = np.hstack(self._columns)
        *places, factors = np.hstack(self._entries)
        matrix = sparse.csr_array((factors, np.array(places, np.int64)), (self.height, self.size))
        return Arrays._make([gain, lower, upper, unit, *np.hstack(self._rows), matrix])

    def with_whole_fixed(self, values: Floats) -> "Programme":
        """The linear programme in which every whole number is as in `values`."""
        gain, lower, upper, whole, unit = np.hstack(self._columns)
        lower, upper = np.where(whole > 0, values.round(), [lower, upper])
        linear = Programme()
        linear.offset, linear._entries = self.offset, list(self._entries)
        linear.columns(gain, upper, unit=unit, lower=lower)
        linear.rows(*np.hstack(self._rows))
        return linear

    def forget_gains(self) -> None:
        """Drop the objective so far, so that later columns make a new one."""
        self.offset = 0.0
        for facts in self._columns:
            facts[0] = 0.0

    def solve(
        self, seconds: float = math.inf, start: Floats | None = None, **options: object
    ) -> Answer:
        return Model(self, **options).solve(seconds, start)


class Model:
    """A programme inside HiGHS, to be changed and solved again. It speaks the caller's units.

    Methods take arrays of numbers with values that broadcast, and pass over what is ABSENT.
    """

    def __init__(self, programme: Programme, **options: object) -> None:
        gain, lower, upper, whole, unit = np.hstack(programme._columns)
        rows, columns, factors = np.hstack(programme._entries)
        rows, columns = rows.astype(np.int64), columns.astype(np.int64)
        self.gains, self._whole, self._unit = gain, bool(whole.any()), _power_of_two(unit)
        self._entries, self._is_whole = list(programme._entries), whole > 0
        factors = factors * self._unit[columns]
        self._row_unit = _row_units(programme.height, rows, np.abs(factors))
        self._money = _money_unit(gain * self._unit)
        matrix = sparse.csc_array(
            (factors / self._row_unit[rows], (rows, columns)), (programme.height, programme.size)
        )
        self._highs = highspy.Highs()
        defaults = {"output_flag": False, "mip_rel_gap": 1e-8, "mip_abs_gap": 1e-7}
        defaults["threads"] = 1  # or half the machine's, even in a worker that was given one CPU
        for name, value in (defaults | options).items():
            self._highs.setOptionValue(name, value)
        self._highs.passModel(
            *(programme.size, programme.height, matrix.nnz),
            int(highspy.MatrixFormat.kColwise),
            int(highspy.ObjSense.kMaximize),
            programme.offset / self._money,
            *(gain * self._unit / self._money, lower / self._unit, upper / self._unit),
            *(np.hstack(programme._rows) / self._row_unit),
            *(matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data),
            whole.astype(np.int32),
        )

    def as_programme(self) -> Programme:
        """With its bounds and gains as they now stand, to be added to."""
        now, unit, copy = self._highs.getLp(), self._unit, Programme()
        copy.offset, copy._entries = now.offset_ * self._money, list(self._entries)
        gain = np.array(now.col_cost_) * self._money / unit
        copy.columns(gain, now.col_upper_ * unit, self._is_whole, unit, now.col_lower_ * unit)
        copy.rows(now.row_lower_ * self._row_unit, now.row_upper_ * self._row_unit)
        return copy

    def set_columns(self, columns: Ints, lower: ArrayLike, upper: ArrayLike) -> None:
        which, (low, high) = _present(columns, lower, upper)
        unit = self._unit[which]
        self._highs.changeColsBounds(len(which), which, low / unit, high / unit)

    def set_rows(self, rows: Ints, lower: ArrayLike, upper: ArrayLike) -> None:
        which, (low, high) = _present(rows, lower, upper)
        unit = self._row_unit[which]
        self._highs.changeRowsBounds(len(which), which, low / unit, high / unit)

    def set_gains(self, gains: Floats, offset: float = 0.0, rescale: bool = True) -> None:
        """Of all columns. Without `rescale`, money keeps its unit."""
        scaled, everything = gains * self._unit, np.arange(len(gains), dtype=np.int32)
        self._money = _money_unit(scaled) if rescale else self._money
        self._highs.changeColsCost(len(gains), everything, scaled / self._money)
        self._highs.changeObjectiveOffset(offset / self._money)

    def basis(self) -> object:
        return self._highs.getBasis()

    def restart(self, basis: object = None) -> None:
        """Forget every earlier solve, so that ties break in one way. Start from `basis`, if any."""
        self._highs.clearSolver()
        if basis is not None:
            self._highs.setBasis(basis)

    def solve(self, seconds: float = math.inf, start: Floats | None = None) -> Answer:
        highs, size = self._highs, len(self._unit)
        # A linear programme's limit counts all its runs, and a mixed-integer one's only this.
        highs.setOptionValue("time_limit", seconds + (0.0 if self._whole else highs.getRunTime()))
        # From a feasible start the primal simplex has little left to do, where the dual has much.
        primal = start is not None and not self._whole
        highs.setOptionValue("simplex_strategy", _PRIMAL if primal else _DUAL)
        if start is not None:
            solution = highspy.HighsSolution()
            solution.col_value = start / self._unit
            highs.setSolution(solution)
        if self._whole or size > _COLUMNS_FOR_A_THREAD:
            _run_until_interrupted(highs)
        else:
            _run(highs)
        highs.setOptionValue("time_limit", math.inf)  # for `optimum`
        status, info = highs.getModelStatus(), highs.getInfo()
        optimal, timed_out = status == _STATUS.kOptimal, status == _STATUS.kTimeLimit
        cut_short = status == _STATUS.kSolutionLimit
        # A warm start that is optimal as it stands may be called so with a hair of infeasibility.
        found = optimal or info.primal_solution_status == highspy.kSolutionStatusFeasible
        values = np.array(highs.getSolution().col_value) * self._unit if found else None
        if not self._whole:
            bound = info.objective_function_value if optimal else math.nan
        elif (optimal or timed_out or cut_short) and info.mip_node_count >= 0:
            bound = info.mip_dual_bound if math.isfinite(info.mip_dual_bound) else math.nan
        else:
            bound = math.nan
        unbounded = status == _STATUS.kUnbounded
        return Answer(values, bound * self._money, timed_out, unbounded, cut_short)

    def optimum(self) -> float:
        """Solve a linear programme, and fetch nothing else. NaN if it has none."""
        highs = self._highs
        for afresh in (False, True):  # a warm start can fail where a cold one does not
            if afresh:
                self.restart()
            if len(self._unit) > _COLUMNS_FOR_A_THREAD:
                _run_until_interrupted(highs)
            else:
                _run(highs)
            if highs.getModelStatus() == _STATUS.kOptimal:
                return float(highs.getObjectiveValue() * self._money)
        return math.nan

    def solutions(self, rows: Ints, lower: Floats, upper: Floats, columns: Ints) -> Floats:
        """The values of some columns under each of many bounds on some rows, solved in turn.
        NaN where there is no optimum."""
        highs, there, wanted = self._highs, rows != ABSENT, columns != ABSENT
        which, read = rows[there].astype(np.int32), columns[wanted]
        low, high = (bounds[:, there] / self._row_unit[which] for bounds in (lower, upper))
        found = np.zeros((len(low), len(columns)))
        for n in range(len(low)):
            highs.changeRowsBounds(len(which), which, low[n], high[n])
            if math.isnan(self.optimum()):
                found[n] = math.nan
            else:
                values = highs.getSolution().col_value
                found[n, wanted] = [values[column] for column in read.tolist()]
        found[:, wanted] *= self._unit[read]
        return found

    def prices(self) -> Floats:
        """The last solution's dual values: what one more unit on each row's bound would gain."""
        return np.asarray(
            np.array(self._highs.getSolution().row_dual) * self._money / self._row_unit
        )

    def column_units(self) -> Floats:
        return self._unit

    def row_units(self) -> Floats:
        return self._row_unit


def amounts(values: Floats, columns: Ints) -> Floats:
    """The values of some columns, or 0 where they are ABSENT."""
    return np.asarray(np.maximum(np.append(values, 0.0)[columns], 0.0))


def _number(present: NDArray[np.bool_], first: int) -> Ints:
    return np.where(present, first + np.cumsum(present).reshape(present.shape) - 1, ABSENT)


def _present(numbers: Ints, *values: ArrayLike) -> tuple[NDArray[np.int32], list[Floats]]:
    there = numbers != ABSENT
    kept = [np.broadcast_to(np.asarray(part, float), numbers.shape)[there] for part in values]
    return numbers[there].astype(np.int32), kept


def _power_of_two(values: ArrayLike) -> Floats:
    return np.asarray(2.0 ** np.round(np.log2(values)))


def _row_units(height: int, rows: Ints, sizes: Floats) -> Floats:
    """That of a row's smallest term, unless the largest would then pass 2²⁰."""
    smallest, largest = np.full(height, np.inf), np.zeros(height)
    np.minimum.at(smallest, rows, sizes)
    np.maximum.at(largest, rows, sizes)
    return _power_of_two(np.where(largest > 0, np.maximum(smallest, largest * 2.0**-20), 1.0))


def _money_unit(gains: Floats) -> float:
    sizes = np.abs(gains[gains != 0])
    if not len(sizes):
        return 1.0
    return float(_power_of_two(max(np.median(sizes) / _TYPICAL_GAIN, sizes.max() / _LARGEST_GAIN)))


def _run(highs: Any) -> None:
    """A thread's scheduler keeps the first number of threads that it is given, and refuses any
    other. So the caller's own HiGHS and this one must not meet each other's."""
    highs.resetGlobalScheduler(True)
    try:
        highs.run()
    finally:
        highs.resetGlobalScheduler(True)


def _run_until_interrupted(highs: Any) -> None:
    """HiGHS runs in a thread of its own, since Python hears Ctrl-C only between calls.

    highspy's own `startSolve` would not do: all its instances share one lock.
    """
    stop = threading.Event()

    def check(event: Any) -> None:
        event.interrupt(stop.is_set())

    hooks = highs.cbSimplexInterrupt, highs.cbIpmInterrupt, highs.cbMipInterrupt
    for hook in hooks:
        hook.subscribe(check)
    with ThreadPoolExecutor(1) as pool:
        try:
            running = pool.submit(_run, highs)
            while wait([running], 0.05).not_done:
                pass
            running.result()
        finally:
            stop.set()
    for hook in hooks:
        hook.unsubscribe(check)
