"""The axes of a sweep: their names, their labels, and the overrides at each label."""

import json
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence, Set
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from scsim.inputs.document.overrides import split_key
from scsim.results import schema, sweeps
from scsim.results.sweeps import Dimension, label_text
from scsim.tables.cells.names import name_fault
from scsim.tables.diagnostics import Findings, printable, refusal, shown
from scsim.tables.files.frames import is_frame
from scsim.tables.files.grids import Grid
from scsim.tables.files.nodes import Origin, from_python

Overrides = Mapping[str, Any]
Path = tuple[str | None, ...]  # of one value within a problem

MOST_VALUES = 100_000
MOST_AXES = 24  # netCDF and NumPy limit the dimensions of an array
_LONGEST_NAME = 240  # bytes; netCDF allows 256


class Axis(NamedTuple):
    dimension: Dimension
    overrides: Sequence[Overrides]  # at each label


def read_axes(written: Mapping[str, Any], fixed: Overrides, findings: Findings) -> list[Axis]:
    """`fixed` are the overrides that the user gave for every case."""
    axes = []
    for key, values in written.items():
        with findings.collecting():
            axes.append(_axis(str(key), values))
    if len(axes) > MOST_AXES:
        raise refusal("sweep", f"there are {len(axes)} axes. Give at most {MOST_AXES}.")
    paths = [{path for case in axis.overrides for path in _paths(case)} for axis in axes]
    keyed = list(zip((axis.dimension for axis in axes), paths, strict=True))
    for (first, its), (second, others) in combinations(keyed, 2):
        other = f"the axis {shown(first.key)}"
        if first.name == second.name:
            message = f"{other} is also called {shown(first.name)} in the dataset. Rename one."
            findings.fault(_place(second.key), message)
        elif both := its & others:
            message = f"{other} also sets {_written(both)}. Leave it to one of them."
            findings.fault(_place(second.key), message)
    for dimension, its in keyed:
        if both := its.intersection(_paths(fixed)):
            message = f"it would replace the {_written(both)} that was set. Keep one of them."
            findings.fault(_place(dimension.key), message)
    return axes


def renaming_notes(axes: Sequence[Axis]) -> list[str]:
    return [
        f"The axis {shown(key)} is the dimension '{name}', since a result already has that name."
        for (name, key, _), _ in axes
        if key.replace(".", "_") in sweeps.RESERVED
    ] + [
        f"A result's own '{name}' is called 'case_{name}' here, since an axis has that name."
        for (name, _, _), _ in axes
        if name in sweeps.VARIABLES or name in schema.COORDINATES
    ]


def joined(first: Overrides, second: Overrides) -> dict[str, Any]:
    """Both sets of overrides as one, where no value is in both."""
    both = dict(first)
    for key, value in second.items():
        inner = isinstance(value, Mapping) and isinstance(both.get(key), Mapping)
        both[key] = joined(both[key], value) if inner else value
    return both


def _place(key: str) -> str:
    return f"axis {shown(key)}"


def _axis(key: str, values: Any) -> Axis:
    place = _place(key)
    if isinstance(values, str | bytes | Set) or not isinstance(values, Collection):
        raise refusal(place, "give a list of values, or a mapping of named cases.")
    if is_frame(values) and getattr(values, "ndim", 1) == 2:
        raise refusal(place, "this is one table. Give a list of tables, or use `overrides`.")
    if hasattr(values, "__array__"):  # from NumPy, pandas or xarray
        values = np.atleast_1d(np.asarray(values)).tolist()
    if not 0 < len(values) <= MOST_VALUES:
        raise refusal(place, f"it has {len(values):,} values. Give from 1 to {MOST_VALUES:,}.")
    if isinstance(values, Mapping):
        overrides = [_named_case(place, name, case) for name, case in values.items()]
        labels = np.array([str(name) for name in values])
    else:
        overrides = [{key: value} for value in values]
        plain = [from_python(value, Origin("axis"), key).plain() for value in values]
        labels = _labels([_without_frames(value, n) for n, value in enumerate(plain, 1)])
    if any(path[0] == "sweep" for case in overrides for path in _paths(case)):
        raise refusal(place, "a case cannot change the sweep itself. Leave `sweep` out.")
    label, count = Counter(map(label_text, labels)).most_common(1)[0]
    if count > 1:
        raise refusal(place, f"{shown(label)} is given twice. Keep one, and use repeats for more.")
    return Axis(Dimension(_dimension_name(key), key, labels), overrides)


def _named_case(place: str, name: object, case: object) -> Overrides:
    if fault := name_fault(str(name)) if str(name) else "is empty. Give it a name.":
        raise refusal(place, f"the case {shown(name)} {fault}")
    if case is not None and not isinstance(case, Mapping):
        message = (
            "needs keys and values, as in {retailers.price: 50}. For plain values give a list."
        )
        raise refusal(place, f"the case {shown(name)} {message}")
    return case or {}


def _without_frames(value: Any, number: int) -> Any:
    if isinstance(value, dict):
        return {key: _without_frames(inner, number) for key, inner in value.items()}
    if isinstance(value, list):
        return [_without_frames(inner, number) for inner in value]
    return f"table {number}" if isinstance(value, Grid) else value


def _labels(values: Sequence[Any]) -> NDArray[Any]:
    """Numbers stay numbers, with NaN for null, so that `sel` takes them. Any mixture is text."""
    kinds = set(map(type, values))
    numbers = [value for value in values if type(value) in (int, float)]
    if kinds == {bool} or (kinds == {int} and all(abs(value) < 2**63 for value in numbers)):
        return np.array(values)
    if numbers and kinds <= {int, float, type(None)}:
        return np.array([math.nan if value is None else float(value) for value in values])
    return np.array([_text(value) for value in values])


def _text(value: Any) -> str:
    if isinstance(value, str | float):
        return label_text(value)
    return json.dumps(value, ensure_ascii=False)


def _dimension_name(key: str) -> str:
    """The key with underscores for its dots, and for whatever netCDF refuses in a name."""
    name = re.sub(r"^\W|[./\x00-\x1f\x7f]|\s$", "_", unicodedata.normalize("NFC", key))
    if not 0 < len(name.encode(errors="replace")) <= _LONGEST_NAME or not name.isprintable():
        raise refusal(
            _place(key), "this cannot name a dimension. Use named cases, and a short name."
        )
    return f"{name}_axis" if name in sweeps.RESERVED else name


def _paths(overrides: Overrides) -> Iterator[Path]:
    def below(path: Path, value: Any, depth: int) -> Iterator[Path]:
        if not isinstance(value, Mapping) or not depth:
            yield path
            return
        for key, inner in value.items():
            yield from below((*path, str(key)), inner, depth - 1)

    for key, value in overrides.items():
        head, site, rest = split_key(str(key))
        yield from below((head, site, *rest), value, depth=8)


def _written(paths: Set[Path]) -> str:
    head, site, *rest = min(paths, key=str)
    start = head if site is None else f"{head}[{site}]"
    return f"'{printable('.'.join(map(str, (start, *rest))))}'"
