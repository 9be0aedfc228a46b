"""A user's function as a landscape. Nothing that it does or returns is taken on trust."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from scsim.arrays import Floats
from scsim.errors import Fault, InputError

Evaluate = Callable[[Floats], tuple[ArrayLike, ArrayLike]]


@dataclass(frozen=True)
class Function:
    """`function` within a box."""

    function: Evaluate
    lower: Floats
    upper: Floats

    def evaluate(self, genes: Floats) -> tuple[Floats, Floats]:
        scores = self.function(genes.copy())  # so that it may change or keep its argument
        if not isinstance(scores, (tuple, list)) or len(scores) != 2:
            raise _refusal(
                f"returned {_describe(scores)}. Return the pair (objective, violation), with "
                "np.zeros(len(x)) as the violation if there are no constraints."
            )
        return _column("objective", scores[0], genes), _column("violation", scores[1], genes)


def _column(name: str, values: ArrayLike, genes: Floats) -> Floats:
    try:
        column = np.asarray(values)
    except (TypeError, ValueError):
        column = np.array(None)
    if column.dtype.kind not in "fiub":
        raise _refusal(f"its {name} is {_describe(values)}. Return an array of real numbers.")
    if column.shape != genes.shape[:1]:
        raise _refusal(
            f"its {name} has shape {column.shape} for candidates of shape {genes.shape}. Each "
            f"row is a candidate, so return one number a row: shape ({len(genes)},)."
        )
    if isinstance(values, np.ma.MaskedArray):
        return np.where(values.mask, np.nan, column)
    return column


def _describe(value: object) -> str:
    if isinstance(value, np.ndarray):
        return f"one {value.dtype} array of shape {value.shape}"
    if isinstance(value, (tuple, list)):
        return f"a {type(value).__name__} of length {len(value)}"
    return "None" if value is None else f"a {type(value).__name__}"


def _refusal(message: str) -> InputError:
    return InputError(Fault("evaluate", message))
