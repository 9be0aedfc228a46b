"""From constraints to the one violation that the search compares (Eq. 55)."""

import numpy as np
from numpy.typing import ArrayLike

from scsim.arrays import Floats
from scsim.errors import Fault, InputError

EQUALITY_TOLERANCE = 1e-4


def total_violation(
    inequalities: ArrayLike | None = None,
    equalities: ArrayLike | None = None,
    *,
    tolerance: float = EQUALITY_TOLERANCE,
) -> Floats:
    """By how much each candidate misses `inequalities <= 0` and `abs(equalities) <= tolerance`.

    Each has a row for every candidate and a column for every constraint. A flat array is one
    constraint.
    """
    excesses = []
    if inequalities is not None:
        excesses.append(_columns("inequalities", inequalities))
    if equalities is not None:
        excesses.append(np.abs(_columns("equalities", equalities)) - tolerance)
    if not excesses:
        raise InputError(Fault("total_violation", "give inequalities, equalities or both."))
    if len(excesses[0]) != len(excesses[-1]):
        raise InputError(
            Fault(
                "total_violation",
                f"inequalities has {len(excesses[0])} rows and equalities has "
                f"{len(excesses[1])}. Give each one row per candidate, as np.column_stack does.",
            )
        )
    total: Floats = np.maximum(np.hstack(excesses), 0.0).sum(axis=1)
    return total


def _columns(name: str, values: ArrayLike) -> Floats:
    array = np.asarray(values, dtype=np.float64)
    if array.ndim not in (1, 2):
        raise InputError(
            Fault(name, f"has shape {array.shape}. Give (candidates, constraints) instead.")
        )
    return array[:, None] if array.ndim == 1 else array
