"""Runs side by side. Rows are matched by label. What a run lacks is NaN, false or empty text."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from scsim.model.accounts import ACCOUNTS
from scsim.model.network import KINDS
from scsim.results import schema
from scsim.results.schema import Variable

Case = dict[str, NDArray[Any]]  # one run's variables and labels


def stacked(
    cases: Sequence[Case],
    swept: Mapping[str, int],
    variables: Mapping[str, Variable],
    fixed: Mapping[str, NDArray[Any]] | None = None,
) -> tuple[dict[str, xr.Variable], dict[str, xr.Variable]]:
    """The variables and the coordinates, where the last of the `swept` dimensions changes fastest.

    The dimensions of a run keep their own names here, whatever the swept ones are called, and
    those in `fixed` keep their labels.
    """
    labels = {
        dim: _all_labels(dim, cases)
        for dim in schema.DIMENSIONS
        if dim not in schema.OPTIONAL or any(dim in case for case in cases)
    } | dict(fixed or {})
    places = {dim: _places(dim, whole, cases) for dim, whole in labels.items()}

    def stack(name: str, dims: tuple[str, ...]) -> NDArray[Any]:
        sizes = tuple(len(labels[dim]) for dim in dims)
        array = _blank(name, [case[name] for case in cases if name in case], (len(cases), *sizes))
        for number, case in enumerate(cases):
            if name in case:
                array[number, ...][np.ix_(*(places[dim][number] for dim in dims))] = case[name]
        return array

    def by_case(array: NDArray[Any], variable: Variable) -> xr.Variable:
        shape = (*swept.values(), *array.shape[1:])
        return variable._replace(dims=(*swept, *variable.dims)).holding(array.reshape(shape))

    def coordinate(name: str, variable: Variable) -> xr.Variable:
        (dim,) = variable.dims
        if name == dim:
            return variable.holding(labels[dim])
        array = stack(name, variable.dims)
        steady = np.zeros_like(array[0])
        for values, rows in zip(array, places[dim], strict=True):
            steady[rows] = values[rows]
        # It varies by case only if, say, a supplier is regular in one and not in another.
        if all((array[n, rows] == steady[rows]).all() for n, rows in enumerate(places[dim])):
            return variable.holding(steady)
        return by_case(array, variable)

    def belongs(name: str, variable: Variable) -> bool:
        expected = name in schema.TIERS or name not in schema.OPTIONAL
        in_reach = all(dim in labels for dim in variable.dims)
        return in_reach and (expected or any(name in case for case in cases))

    return (
        {n: by_case(stack(n, v.dims), v) for n, v in variables.items() if belongs(n, v)},
        {n: coordinate(n, v) for n, v in schema.COORDINATES.items() if v.dims[0] in labels},
    )


def is_filled(array: NDArray[Any]) -> NDArray[np.bool_]:
    if array.dtype.kind == "f":
        return np.asarray(~np.isnan(array))
    return np.asarray(array != "" if array.dtype.kind == "U" else array.astype(bool))


def _blank(name: str, parts: Sequence[NDArray[Any]], shape: tuple[int, ...]) -> NDArray[Any]:
    """Types never depend on which cases failed. Counts are floats, so that they can be NaN."""
    kind = parts[0].dtype.kind if parts else ""
    if kind == "U" or name.endswith(("_verdict", "_error")):
        return np.zeros(shape, np.result_type("U1", *{part.dtype for part in parts}))
    if kind == "b" or name in schema.FLAGS:
        return np.zeros(shape, bool)
    return np.zeros(shape, np.int64) if name == "case_seed" else np.full(shape, np.nan)


def _all_labels(dim: str, cases: Sequence[Case]) -> NDArray[Any]:
    given = [case[dim] for case in cases if dim in case]
    kinds = {own.dtype.kind for own in given}
    if dim == "account":
        kept = {name for own in given for name in own.tolist()}
        return np.array([name for name in ACCOUNTS if name in kept], str)
    if dim != "period" and "U" not in kinds and len(kinds) < 2:
        return np.unique(np.concatenate(given)) if given else np.arange(0)
    # If one case names its periods and another numbers them, all become text.
    kind = int if kinds == {"i"} else str
    union = _merged(tuple(own.astype(kind).tolist()) for own in given)
    if dim == "supplier":
        spare = {name for case in cases if dim in case for name in case[dim][case["emergency"]]}
        union.sort(key=spare.__contains__)
    elif dim == "site":
        tiers = {s: k for case in cases for s, k in zip(case[dim], case["kind"], strict=True)}
        union.sort(key=lambda site: KINDS.index(tiers[site]))
    return np.array(union, kind)


def _places(dim: str, whole: NDArray[Any], cases: Sequence[Case]) -> list[NDArray[np.intp]]:
    """Where the labels of each case stand among them all."""
    order = np.argsort(whole)
    own = (case.get(dim, whole[:0]).astype(whole.dtype) for case in cases)
    return [order[np.searchsorted(whole, labels, sorter=order)] for labels in own]


def _merged(orders: Iterable[tuple[Any, ...]]) -> list[Any]:
    """Every label once. A new one goes before the next of its neighbours that is known."""
    union: list[Any] = []
    for order in dict.fromkeys(orders):
        known, new = set(union), list[Any]()
        before: dict[Any, list[Any]] = {}
        for label in order:
            if label in known:
                before[label], new = new, []
            else:
                new.append(label)
        union = [*(x for label in union for x in (*before.get(label, ()), label)), *new]
    return union
