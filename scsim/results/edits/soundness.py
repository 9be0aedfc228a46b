"""Values that no problem file would have given, in a result that its user has edited."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import ValidationError

from scsim.errors import Fault, InputError
from scsim.model.columns import SHARE
from scsim.results import schema
from scsim.results.schema import Values
from scsim.results.stored_problem import DEMAND_VARIABLES, distribution_in

_MAY_BE_NAN = {"activity_cost", "supply_cost", "delivery_cost"}
_MAY_BE_NAN |= {name for name, spec in schema.SPECS.items() if np.isnan(spec.default or 0)}
_MAY_BE_INFINITE = {
    "most",
    *(name for name, spec in schema.SPECS.items() if spec.default == np.inf),
}
_SHARES = {"min_fill", *(name for name, spec in schema.SPECS.items() if spec.unit == SHARE)}
_ANY_NUMBER = {"up_to", "history"}


@contextmanager
def placed_in(place: str) -> Iterator[None]:
    """Say which file or dataset a faulty variable is in."""
    try:
        yield
    except InputError as error:
        faults = (Fault(f"{place}, {fault.place}", fault.message) for fault in error.faults)
        raise InputError(*faults) from None
    except ValidationError as error:
        message = f"{error.errors()[0]['msg']}. Put the attribute back as it was, and use --set."
        raise InputError(Fault(f"{place}, settings", message)) from None


def unsound(values: Values, names: Collection[str]) -> Iterator[Fault]:
    """The first fault of each of these variables that gives the plan or the problem."""
    if "point_demand" in names:  # a point may now sell that did not
        names = {*names, *DEMAND_VARIABLES}
    for name in schema.GIVEN:
        if name not in names or name not in values or name in schema.COORDINATES:
            continue
        array = values[name]
        counts = np.ones(array.shape, bool)
        if name in DEMAND_VARIABLES:
            counts[(values["point_demand"] == "").all(axis=1)] = False
        if name in schema.UNCERTAIN or name in schema.TIER_UNCERTAIN:
            reasons = {
                text: _why_no_distribution(text, name, values) for text in set(array[counts])
            }
            wrong = counts & np.isin(array, [text for text in reasons if reasons[text]])
            remedy = reasons[array[wrong][0]] if wrong.any() else ""
        elif array.dtype.kind in "fi":
            wrong, remedy = _wrong_numbers(name, array)
        else:
            continue
        if (wrong & counts).any():
            at = tuple(np.argwhere(wrong & counts)[0])
            dims = schema.VARIABLES[name].dims
            where = ", ".join(f"{dim} {values[dim][n]}" for dim, n in zip(dims, at, strict=True))
            yield Fault(f"{name} at {where}", f"found {array[at].item()!r}. {remedy}")


def _wrong_numbers(name: str, array: NDArray[Any]) -> tuple[NDArray[np.bool_], str]:
    wrong = np.isnan(array) & (name not in _MAY_BE_NAN)
    if name in _ANY_NUMBER:
        return wrong, "Give a number."
    noise = 1e-9 * np.abs(array[np.isfinite(array)]).max(initial=0) * (name in schema.DECIDED)
    wrong |= (array < -noise) | (np.isinf(array) & (name not in _MAY_BE_INFINITE))
    if name in _SHARES:
        return wrong | (array > 1), "Give a share from 0 to 1."
    if name in schema.COUNTS:
        return wrong | (array != np.floor(array)), "Give a whole number from 0 up."
    return wrong, "Give a number from 0 up."


def _why_no_distribution(text: str, name: str, values: Values) -> str:
    try:
        cell = distribution_in(str(text), 1.0)
    except (KeyError, ValueError):
        return "Give a number or a distribution, with every parameter, as in normal(100, 10)."
    if cell.family == "history" and cell.series not in values.get("series", ()):
        return "The result holds no such series. Name one that it does."
    if cell.family == "unlimited" and name.endswith("demand"):
        return "Give a number or a distribution."
    return ""
