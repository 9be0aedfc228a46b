"""A result's variables as plain arrays, whatever xarray has done to their order and types."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from scsim.errors import Fault, InputError
from scsim.results import schema
from scsim.results.edits.digests import Digests
from scsim.results.schema import Values, Variable

_ALL = schema.VARIABLES | schema.COORDINATES
_TEXT = {*schema.UNCERTAIN, *schema.TIER_UNCERTAIN}
_WORDS = {"activity_section", *(name for name, spec in schema.SPECS.items() if spec.kind == "text")}
_NUMBERS = set(schema.GIVEN) - {*schema.COORDINATES, *schema.FLAGS, *_TEXT, *_WORDS}


def missing_from(
    dataset: xr.Dataset,
    variables: Mapping[str, Variable] = schema.VARIABLES,
    swept: Sequence[str] = (),
    among: Iterable[str] | None = None,
) -> list[str]:
    """The names that are not there, or are not over their dimensions."""
    if among is not None:
        needed = set(among) - {*schema.HISTORY, "history_wraps", *schema.DRAWN}
    else:
        needed = {*variables, *schema.COORDINATES} - schema.OPTIONAL
        needed |= {*schema.TIERS, *schema.TIER_COORDINATES} if "supplier" in dataset.dims else set()
    needed |= set(schema.HISTORY) if "history" in dataset else set()

    def is_there(name: str, dims: tuple[str, ...]) -> bool:
        if name not in dataset.variables:
            return name not in needed
        found = set(dataset.variables[name].dims)
        return found == {*swept, *dims} or (name in schema.COORDINATES and found == set(dims))

    listed = {**schema.COORDINATES, **variables}
    among = listed if among is None else set(among)
    return [name for name, v in listed.items() if name in among and not is_there(name, v.dims)]


def values_of(
    dataset: xr.Dataset,
    variables: Mapping[str, Variable] = schema.VARIABLES,
    swept: Sequence[str] = (),
) -> Values:
    """Without the user's own."""

    def ordered(found: xr.Variable, dims: tuple[str, ...]) -> NDArray[Any]:
        order = tuple(dim for dim in dims if dim in found.dims)
        return np.asarray((found if order == found.dims else found.transpose(*order)).values)

    return {
        name: ordered(found, (*swept, *dims))
        for name, (dims, _, _) in {**schema.COORDINATES, **variables}.items()
        if (found := dataset.variables.get(name)) is not None
    }


def is_laid_out(result: xr.Dataset) -> bool:
    """Whether it has only scsim's variables, each in its place and over its dimensions in order."""
    return all(
        name in _ALL
        and variable.dims == _ALL[str(name)].dims
        and (name in result.coords) == (name in schema.COORDINATES)
        for name, variable in result.variables.items()
    )


def with_rows(values: Values, rows: Mapping[str, NDArray[np.intp]]) -> Values:
    """Only these rows of some dimensions, in this order."""
    moved = {d: r for d, r in rows.items() if not np.array_equal(r, np.arange(len(values[d])))}
    values = dict(values)
    for name in values if moved else ():
        for axis, dim in enumerate(_ALL[name].dims if name in _ALL else ()):
            if dim in moved:
                values[name] = values[name].take(moved[dim], axis)
    return values


def in_order(values: Values, digests: Digests) -> Values:
    """As they were written, on each dimension that still has the labels that it had."""
    orders = {dim: digests.order(dim, values[dim]) for dim in schema.DIMENSIONS if dim in values}
    return with_rows(values, {dim: rows for dim, rows in orders.items() if rows is not None})


def with_usual_types(values: Values) -> Values:
    def usual(name: str, array: NDArray[Any]) -> NDArray[Any]:
        if name in _TEXT or name in _WORDS:
            return array.astype(str, copy=False)
        if name not in _NUMBERS and name not in schema.FLAGS and name not in schema.COUNTS:
            return array
        if array.dtype.kind not in "biuf":
            raise InputError(Fault(name, "this must hold numbers, and does not. Give it numbers."))
        if name in schema.FLAGS:
            return array if array.dtype == bool else np.asarray(array > 0)
        whole = name in schema.COUNTS and np.isfinite(array).all() and not (array % 1).any()
        return array.astype(np.int64 if whole else np.float64, copy=False)

    return {name: usual(name, array) for name, array in values.items()}
