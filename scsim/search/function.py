"""A user's function as a landscape. Nothing that it does or returns is taken on trust."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from scsim.arrays import Floats
from scsim.errors import Fault, InputError
from scsim.search.population import Candidates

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

    def agrees_with(self, known: Candidates) -> bool:
        """Whether it could have given these scores. A noisy function could have given any."""

        def scores() -> Floats:
            objective, violation = self.evaluate(known.genes)
            return np.array([objective, np.maximum(violation, 0.0)], np.float64)

        if not np.isfinite(known.violation).all():
            return True
        first = scores()
        # Loosely, since a sum may be rounded otherwise in a batch of another size.
        same = np.allclose(first, [known.objective, known.violation], rtol=1e-5, atol=1e-6)
        return bool(same) or not np.array_equal(first, scores(), equal_nan=True)


def _column(name: str, values: ArrayLike, genes: Floats) -> Floats:
    if type(values) is np.ndarray and values.dtype == float and values.shape == (len(genes),):
        return values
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
