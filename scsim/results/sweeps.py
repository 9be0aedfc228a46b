"""The dataset of a sweep: putting cases together, and taking one out again.

Every variable of a single run gains one dimension for each axis, then `repeat`.
"""

import json
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from scsim.errors import Fault, InputError
from scsim.model.problem import Problem
from scsim.results import arrays, schema
from scsim.results.edits.digests import Digests
from scsim.results.schema import Values, Variable
from scsim.results.stacking import Case, is_filled, stacked
from scsim.results.stored_problem import network_values, problem_attributes

REPEAT = "repeat"
# What a single run keeps in its attributes, and why a case failed.
CASE_VARIABLES = {
    "case_name": Variable((), "name of the case's problem"),
    "case_seed": Variable((), "seed of the case"),
    "case_settings": Variable((), "settings of the case, as JSON"),
    "case_scales": Variable((), "scale factors of the case, as JSON"),
    "case_periods": Variable((), "periods of the case in their own order, as JSON"),
    "case_notes": Variable((), "notes on the case, as JSON"),
    "case_validation_notes": Variable((), "those of the notes that concern its validation"),
    "case_validated_on": Variable((), "kind of scenarios that tested the case"),
    "case_digests": Variable((), "digests of the case, which show an edit, as JSON"),
    "case_error": Variable((), "why the case failed; empty if it did not"),
}
VARIABLES = {
    name: variable for name, variable in schema.VARIABLES.items() if name not in schema.DRAWN
} | CASE_VARIABLES
# An axis cannot have one of these names. Any other of a result's gives way to the axis.
RESERVED = {*schema.FORMAT_1, *CASE_VARIABLES, REPEAT}

_ATTRIBUTES = (
    *("name", "seed", "settings", "scales"),
    *("notes", "validation_notes", "validated_on", "digests"),
)
# For each dimension, a variable that has a value at every label that a case has. For any other
# dimension, some variable has.
_WITNESSES = {
    "site": "site_fixed_cost",
    "point": "initial_stock",
    "activity": "activity_section",
    "resource": "resource_capacity",
    "ingredient": "ingredient_quantity",
    "supplier": "supplier_capacity",
    "plant": "plant_capacity",
    "retailer": "demand",
    "account": "planned",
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
    values = {str(n): v.values for n, v in result.variables.items() if n not in schema.DRAWN}
    return as_case(values, result.attrs)


def failed_case(problem: Problem, error: str) -> Case:
    """It keeps its problem, and has no plan."""
    attributes = problem_attributes(problem) | {"notes": json.dumps(problem.warnings)}
    values = network_values(problem.network) | {"status": "failed", "case_error": error}
    return as_case(values, attributes)


def as_case(values: Values, attributes: Mapping[str, Any]) -> Case:
    said = [json.loads(attributes.get(key, "[]")) for key in ("notes", "validation_notes")]
    attributes = {**attributes, "notes": json.dumps(said[0] + said[1])}
    periods = json.dumps(np.asarray(values["period"]).tolist(), ensure_ascii=False)
    own = {f"case_{name}": attributes.get(name, "") for name in _ATTRIBUTES}
    return {n: np.asarray(v) for n, v in (values | own | {"case_periods": periods}).items()}


def attributes_of(case: Values) -> dict[str, Any]:
    """Those that the case has as a single run."""
    found = {n: np.asarray(case.get(f"case_{n}", "")).item() for n in _ATTRIBUTES}
    notes, last = json.loads(found["notes"]), json.loads(found["validation_notes"] or "[]")
    return found | {
        "notes": json.dumps([note for note in notes if note not in last]),
        "validation_notes": json.dumps(last),
        "validation_seed": found["seed"],
    }


def combined(
    cases: Sequence[Case], axes: Sequence[Dimension], repeats: int, attributes: Mapping[str, Any]
) -> xr.Dataset:
    """`cases` are in the order of the dimensions: `repeat` changes fastest."""
    swept = {name: Variable((name,), key).holding(labels) for name, key, labels in axes}
    repeat = Variable((REPEAT,), "repeat; it is added to the seed")
    swept[REPEAT] = repeat.holding(np.arange(repeats))
    sweep = side_by_side(cases, {name: len(labels) for name, labels in swept.items()}, swept)
    sweep = sweep.assign_coords(swept).assign_attrs(attributes)
    return sweep.assign_attrs(digests=digests_of(sweep))


def side_by_side(
    cases: Sequence[Case],
    sizes: Mapping[str, int],
    axes: Iterable[str],
    labels: Mapping[str, NDArray[Any]] | None = None,
) -> xr.Dataset:
    """Without the coordinates of the `axes`, to which a result's own names give way."""
    stand_ins = {f"/{name}": size for name, size in sizes.items()}  # no name has a slash
    names = {name: name[1:] for name in stand_ins} | {axis: f"case_{axis}" for axis in axes}

    def renamed(variables: dict[str, xr.Variable]) -> dict[str, xr.Variable]:
        for variable in variables.values():
            variable.dims = tuple(names.get(str(dim), dim) for dim in variable.dims)
        return {names.get(name, name): variable for name, variable in variables.items()}

    return xr.Dataset(*map(renamed, stacked(cases, stand_ins, VARIABLES, labels)))


def digests_of(sweep: xr.Dataset) -> str:
    """Of the whole sweep. While they hold, no case needs a look."""
    values = arrays.values_of(with_own_names(sweep), VARIABLES, _swept(sweep))
    return str(Digests.of(values, (*schema.GIVEN, "case_settings"), ()))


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


def missing_from(sweep: xr.Dataset, among: Iterable[str] | None = None) -> list[str]:
    """What a sweep, or a selection of its cases, should have and does not."""
    attributes = [name for name in ("name", "settings", "notes") if name not in sweep.attrs]
    attributes += [str(dim) for dim in sweep["status"].dims if dim not in sweep.coords]
    own = with_own_names(sweep)
    return attributes + arrays.missing_from(own, VARIABLES, _swept(own), among)


def case_of(cell: xr.Dataset, place: str = "sweep") -> xr.Dataset:
    """One cell of a sweep, as the result of a single run."""
    if error := cell["case_error"].item():
        raise InputError(Fault(place, f"this case failed ({error}). Choose another."))
    (case,) = cases_in(cell)
    return schema.assemble(case, cell.attrs | attributes_of(case))


def cases_in(sweep: xr.Dataset) -> Iterator[Case]:
    """Each with its own rows alone, in their own order."""
    own = with_own_names(sweep)
    swept = _swept(own)
    values = arrays.values_of(own, VARIABLES, swept)
    steady = {name for name in values if not set(swept) & set(own.variables[name].dims)}
    for at in np.ndindex(own["status"].shape):
        yield _trimmed({n: v if n in steady else np.asarray(v[at]) for n, v in values.items()})


def _trimmed(case: Case) -> Case:
    periods = np.array(json.loads(case["case_periods"].item()))
    places = {str(label): n for n, label in enumerate(case["period"].tolist())}
    has_periods = places.keys() >= set(map(str, periods))
    kept = {dim: _own_rows(case, dim) for dim in schema.DIMENSIONS if dim in case}
    if has_periods:
        kept["period"] = np.array([places[str(label)] for label in periods])
    case = arrays.with_rows(case, kept) | ({"period": periods} if has_periods else {})
    if "date" in case and case["date"].dtype.kind == "U":  # some cases number their history
        numbered = np.char.isdigit(case["date"]).all()
        case["date"] = case["date"].astype(int if numbered else "datetime64[ns]")

    def belongs(name: str) -> bool:
        if name not in schema.OPTIONAL:
            return True
        # A flag that is all false is no sign, but then its dimensions are.
        follows_rows = name in schema.TIERS or name in schema.COORDINATES
        return bool(case[name].size and (follows_rows or is_filled(case[name]).any()))

    case = arrays.with_usual_types({name: case[name] for name in case if belongs(name)})
    digests = case["case_digests"].item() if "case_digests" in case else ""
    return arrays.in_order(case, Digests.read(digests)) if digests else case


def _own_rows(case: Case, dim: str) -> NDArray[np.intp]:
    filled = np.zeros(len(case[dim]), bool)
    for name in [_WITNESSES[dim]] if dim in _WITNESSES else VARIABLES:
        if name in case and dim in (dims := VARIABLES[name].dims) and not filled.all():
            others = tuple(axis for axis, other in enumerate(dims) if other != dim)
            filled |= is_filled(case[name]).any(axis=others)
    return np.flatnonzero(filled)


def _swept(sweep: xr.Dataset) -> tuple[str, ...]:
    return tuple(map(str, with_own_names(sweep)["status"].dims))


def with_own_names(sweep: xr.Dataset) -> xr.Dataset:
    """With the names back that gave way to an axis."""
    names = schema.VARIABLES | schema.COORDINATES
    taken = [n for n in names if n not in RESERVED and f"case_{n}" in sweep.variables]
    axes = {name: f"/{name}" for name in taken if name in sweep.variables or name in sweep.dims}
    axes |= {name: f"/{name}" for name in schema.LATER_VARIABLES if name in sweep.coords}
    if not taken and not axes:
        return sweep
    return sweep.rename(axes).rename({f"case_{name}": name for name in taken})
