"""A mixed-integer programme, put together from blocks of arrays and solved by HiGHS."""

import math
import threading
from typing import Any, NamedTuple

import highspy
import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from scsim.arrays import Floats, Ints

ABSENT = -1  # in place of a column or a row that is left out


class Answer(NamedTuple):
    values: Floats | None  # of the columns, if a solution was found
    bound: float  # NaN if none was proved
    timed_out: bool


class Programme:
    """Maximises. Columns and rows are arrays of their numbers, in any shape."""

    def __init__(self) -> None:
        self.offset = 0.0
        self.size = self._height = 0
        self._columns: list[NDArray[Any]] = []
        self._rows: list[NDArray[Any]] = []
        self._entries: list[NDArray[Any]] = []

    def columns(self, gain: ArrayLike, upper: ArrayLike, whole: ArrayLike = False) -> Ints:
        """Variables from 0 to `upper`. Where `gain` is NaN there is none."""
        facts = np.array(np.broadcast_arrays(gain, upper, whole), float)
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
        numbers = _number(present, self._height)
        self._height += int(present.sum())
        return numbers

    def add(self, rows: Ints, columns: Ints, factors: ArrayLike = 1.0) -> None:
        """Add terms. The three arrays broadcast."""
        entries = np.array(np.broadcast_arrays(rows, columns, factors), float).reshape(3, -1)
        self._entries.append(entries[:, (entries[:2] != ABSENT).all(axis=0) & (entries[2] != 0)])

    def forget_gains(self) -> None:
        """Drop the objective so far, so that later columns make a new one."""
        self.offset = 0.0
        for facts in self._columns:
            facts[0] = 0.0

    def solve(
        self, seconds: float = math.inf, start: Floats | None = None, **options: object
    ) -> Answer:
        with highspy.Highs() as highs:
            defaults = {"output_flag": False, "time_limit": seconds, "mip_rel_gap": 1e-8}
            for name, value in (defaults | options).items():
                highs.setOptionValue(name, value)
            highs.passModel(self._model())
            if start is not None:
                highs.setSolution(self.size, np.arange(self.size, dtype=np.int32), start)
            _run_until_interrupted(highs)
            status, info = highs.getModelStatus(), highs.getInfo()
            found = info.primal_solution_status == highspy.kSolutionStatusFeasible
            values = np.array(highs.getSolution().col_value) if found else None
            timed_out = status == highspy.HighsModelStatus.kTimeLimit
            optimal = status == highspy.HighsModelStatus.kOptimal
            if optimal and not any(facts[2].any() for facts in self._columns):
                return Answer(values, info.objective_function_value, timed_out)
            sound = timed_out or optimal
            proved = sound and info.mip_node_count >= 0 and math.isfinite(info.mip_dual_bound)
            return Answer(values, info.mip_dual_bound if proved else math.nan, timed_out)

    def _model(self) -> Any:
        gain, upper, whole = np.hstack(self._columns)
        rows, columns, factors = np.hstack(self._entries)
        matrix = sparse.csc_array(
            (factors, (rows.astype(int), columns.astype(int))), shape=(self._height, self.size)
        )
        model = highspy.HighsLp()
        model.num_col_, model.num_row_ = self.size, self._height
        model.sense_, model.offset_ = highspy.ObjSense.kMaximize, self.offset
        model.col_cost_, model.col_lower_, model.col_upper_ = gain, np.zeros(self.size), upper
        model.row_lower_, model.row_upper_ = np.hstack(self._rows)
        model.a_matrix_.start_, model.a_matrix_.index_ = matrix.indptr, matrix.indices
        model.a_matrix_.value_ = matrix.data
        model.integrality_ = [highspy.HighsVarType(int(flag)) for flag in whole]
        return model


def _number(present: NDArray[np.bool_], first: int) -> Ints:
    return np.where(present, first + np.cumsum(present).reshape(present.shape) - 1, ABSENT)


def _run_until_interrupted(highs: Any) -> None:
    """HiGHS runs in a thread of its own, since Python hears Ctrl-C only between calls."""
    highs.HandleUserInterrupt = True
    thread: threading.Thread = highs.startSolve()
    try:
        while not highs.wait(0.05)[0]:
            pass
    except BaseException:
        highs.cancelSolve()
        raise
    finally:
        thread.join()
