"""The dataset of a sweep: putting cases together, and taking one out again.

Every variable of a single run gains one dimension for each axis, then `repeat`. Sites, periods
and the like are matched by label. What a case lacks is NaN, false or empty text.
"""

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from scsim.errors import Fault, InputError
from scsim.model.accounts import ACCOUNTS
from scsim.model.problem import Problem
from scsim.results import schema
from scsim.results.schema import Variable
from scsim.results.stored_problem import network_values, problem_attributes

Case = dict[str, NDArray[Any]]  # one run's variables and labels

REPEAT = "repeat"
# What a single run keeps in its attributes, and why a case failed.
CASE_VARIABLES = {
    "case_name": Variable((), "name of the case's problem"),
    "case_seed": Variable((), "seed of the case"),
    "case_settings": Variable((), "settings of the case, as JSON"),
    "case_scales": Variable((), "scale factors of the case, as JSON"),
    "case_periods": Variable((), "periods of the case in their own order, as JSON"),
    "case_notes": Variable((), "notes on the case, as JSON"),
    "case_validated_on": Variable((), "kind of scenarios that tested the case"),
    "case_error": Variable((), "why the case failed; empty if it did not"),
}
VARIABLES = {
    name: variable for name, variable in schema.VARIABLES.items() if name not in schema.DRAWN
} | CASE_VARIABLES

_ATTRIBUTES = ("name", "seed", "settings", "scales", "notes", "validated_on")
_FLAGS = ("timed_out", "expanded", "contracted", "plan_holds")
_COUNTS = ("evidence", "population", "evaluations", "migrants_accepted")
# For each dimension, a variable that has a value at every label that a case has.
_WITNESSES = {
    "supplier": "supplier_capacity",
    "plant": "plant_capacity",
    "retailer": "demand",
    "scenario": "realised_profit",
    "island": "population",
    "epoch": "population",
    "series": "history",
    "date": "history",
}


class Dimension(NamedTuple):
    """An axis, as the dataset has it."""

    name: str
    key: str  # as the user wrote it
    labels: NDArray[Any]


def finished_case(result: xr.Dataset) -> Case:
    case = {str(name): v.values for name, v in result.variables.items() if name not in schema.DRAWN}
    return case | _described(result.attrs, case["period"].tolist())


def failed_case(problem: Problem, error: str) -> Case:
    """It keeps its problem, and has no plan."""
    attributes = problem_attributes(problem) | {"notes": json.dumps(problem.warnings)}
    values = network_values(problem.network) | {"status": "failed", "case_error": error}
    case = {name: np.asarray(value) for name, value in values.items()}
    return case | _described(attributes, problem.network.periods)


def combined(
    cases: Sequence[Case], axes: Sequence[Dimension], repeats: int, attributes: Mapping[str, Any]
) -> xr.Dataset:
    """`cases` are in the order of the dimensions: `repeat` changes fastest."""
    dims = (*(axis.name for axis in axes), REPEAT)
    shape = (*(len(axis.labels) for axis in axes), repeats)
    labels, places = _matched_labels(cases)

    def stacked(name: str, variable: Variable) -> xr.Variable:
        sizes = tuple(len(labels[dim]) for dim in variable.dims)
        array = _blank(name, [case[name] for case in cases if name in case], (len(cases), *sizes))
        for number, case in enumerate(cases):
            if name in case:
                at = np.ix_(*(places[dim][number] for dim in variable.dims))
                array[number, ...][at] = case[name]
        return xr.Variable((*dims, *variable.dims), array.reshape(*shape, *sizes), _meta(variable))

    coordinates = {
        name: xr.Variable(name, values, {"long_name": key}) for name, key, values in axes
    }
    coordinates[REPEAT] = xr.Variable(
        REPEAT, np.arange(repeats), {"long_name": "repeat; it is added to the seed"}
    )
    for name, values in labels.items():
        coordinates[name] = xr.Variable(name, values, _meta(schema.COORDINATES[name]))
    emergency = stacked("emergency", schema.COORDINATES["emergency"])
    variables = {
        name: stacked(name, variable)
        for name, variable in VARIABLES.items()
        if all(dim in labels for dim in variable.dims)
    }
    ever = emergency.any(dims, keep_attrs=True)
    # Only a supplier that is regular in one case and not in another makes this vary by case.
    steady = ((emergency == ever) | (variables["supplier_capacity"] == "")).all()
    coordinates["emergency"] = ever if steady else emergency
    return xr.Dataset(variables, coordinates, dict(attributes))


def axes_of(sweep: xr.Dataset) -> list[str]:
    """The names of the dimensions that are swept, without `repeat`."""
    return [str(dim) for dim in sweep["status"].dims if dim != REPEAT]


def label_text(label: Any) -> str:
    """A value on an axis, as a problem file would have it."""
    label = np.asarray(label).item()
    if isinstance(label, float):
        return "null" if math.isnan(label) else repr(label).removesuffix(".0")
    return str(label).lower() if isinstance(label, bool) else str(label)


def is_case(dataset: xr.Dataset) -> bool:
    """Whether this is one cell of a sweep."""
    return "case_settings" in dataset and dataset["case_settings"].ndim == 0


def missing_from(sweep: xr.Dataset) -> list[str]:
    """What a sweep, or a selection of its cases, should have and does not."""
    swept = set(sweep["status"].dims) if "status" in sweep else set()
    attributes = [name for name in ("name", "settings", "notes") if name not in sweep.attrs]
    labels = [name for name in (*schema.COORDINATES, *map(str, swept)) if name not in sweep.coords]
    variables = [
        name
        for name, variable in VARIABLES.items()
        if name not in sweep or set(sweep[name].dims) != {*swept, *variable.dims}
    ]
    return [name for name in (*attributes, *labels, *variables) if name not in schema.OPTIONAL]


def as_single(dataset: xr.Dataset, place: str) -> xr.Dataset:
    """A cell of a sweep as the result of a single run, and anything else as it is."""
    return case_of(dataset, place) if is_case(dataset) and not missing_from(dataset) else dataset


def case_of(cell: xr.Dataset, place: str = "sweep") -> xr.Dataset:
    """One cell of a sweep, as the result of a single run."""
    if error := cell["case_error"].item():
        raise InputError(Fault(place, f"this case failed ({error}). Choose another."))
    periods = json.loads(cell["case_periods"].item())
    order = {str(label): n for n, label in enumerate(cell["period"].values.tolist())}
    kept: dict[str, Any] = {"period": [order[str(label)] for label in periods]}
    for dim, name in _WITNESSES.items():
        if name in cell:
            witness = cell[name].variable
            filled = witness.notnull() if witness.dtype.kind == "f" else witness != ""
            kept[dim] = filled.any([other for other in witness.dims if other != dim]).values
    values = {str(name): v.values for name, v in cell.isel(kept).variables.items()}
    if "history" in values and not values["history"].size:
        values = {name: value for name, value in values.items() if name not in schema.OPTIONAL}
    values |= {"period": periods} | {name: values[name].astype(int) for name in _COUNTS}
    attributes = cell.attrs | {name: cell[f"case_{name}"].item() for name in _ATTRIBUTES}
    attributes |= {"validation_seed": attributes["seed"], "validation_notes": "[]"}
    return schema.assemble(values, attributes)


def _described(attributes: Mapping[str, Any], periods: Sequence[Any]) -> Case:
    case = {f"case_{name}": np.asarray(attributes.get(name, "")) for name in _ATTRIBUTES}
    return case | {"case_periods": np.asarray(json.dumps(periods, ensure_ascii=False))}


def _meta(variable: Variable) -> dict[str, str]:
    return {"long_name": variable.long_name} | ({"units": variable.units} if variable.units else {})


def _blank(name: str, parts: Sequence[NDArray[Any]], shape: tuple[int, ...]) -> NDArray[Any]:
    """Types never depend on which cases failed. Counts are floats, so that they can be NaN."""
    kind = parts[0].dtype.kind if parts else ""
    if kind == "U" or name.endswith(("_verdict", "_error")):
        return np.zeros(shape, max((p.dtype for p in parts), key=_width, default=np.dtype("U1")))
    if kind == "b" or name in _FLAGS:
        return np.zeros(shape, bool)
    return np.zeros(shape, np.int64) if name == "case_seed" else np.full(shape, np.nan)


def _width(dtype: np.dtype[Any]) -> int:
    return dtype.itemsize


def _matched_labels(
    cases: Sequence[Case],
) -> tuple[dict[str, NDArray[Any]], dict[str, list[NDArray[np.intp]]]]:
    """For each dimension: all of its labels, and where those of each case stand among them."""
    labels, places = {}, {}
    for dim, variable in schema.COORDINATES.items():
        given = [case[dim] for case in cases if dim in case]
        if variable.dims != (dim,) or (dim in schema.OPTIONAL and not given):
            continue
        if dim == "account":
            whole = np.array(ACCOUNTS)
        elif dim in ("scenario", "island", "epoch", "date"):
            whole = np.unique(np.concatenate(given)) if given else np.arange(0)
        else:
            # If one case names its periods and another numbers them, all become text.
            kind = str if any(own.dtype.kind == "U" for own in given) else int
            union = _merged(tuple(own.astype(kind).tolist()) for own in given)
            if dim == "supplier":
                spare = {name for case in cases for name in case[dim][case["emergency"]].tolist()}
                union.sort(key=spare.__contains__)
            whole = np.array(union)
        order = np.argsort(whole)
        labels[dim] = whole
        places[dim] = [
            order[
                np.searchsorted(whole, case.get(dim, whole[:0]).astype(whole.dtype), sorter=order)
            ]
            for case in cases
        ]
    return labels, places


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
