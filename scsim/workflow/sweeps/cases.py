"""From a problem and its axes to every case, each checked before any runs."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import reduce
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from scsim.errors import Fault, InputError
from scsim.inputs.document.overrides import split_key
from scsim.inputs.problem import declared_sweep, load
from scsim.model.accounts import ACCOUNTS
from scsim.model.problem import Problem
from scsim.results import schema, sweeps
from scsim.results.stored_problem import network_values
from scsim.results.sweeps import label_text
from scsim.tables.diagnostics import Findings, counted, printable, refusal, shown
from scsim.workflow.loading import Source, runnable
from scsim.workflow.sweeps.axes import Axis, Overrides, joined, read_axes

MOST_FAULTS = 20
# The cases, the dataset made of them, and the copies that are made while it is saved.
COPIES_IN_MEMORY = 3
VERDICT_BYTES, DIGESTS_BYTES = 48, 14_000  # as text
CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")

Position = tuple[int, ...]  # an index on each axis


@dataclass(frozen=True, eq=False)
class Design:
    """A sweep that is ready to run."""

    problem: Problem
    axes: Sequence[Axis]
    repeats: int
    cases: Sequence[Problem]  # in the order of the dimensions: `repeat` changes fastest


def designed(
    source: Source,
    overrides: Overrides,
    axes: Mapping[str, Any] | None,
    repeats: int,
    faults: Sequence[Fault] = (),
) -> Design:
    """Check a sweep, and report what is wrong with it together with the `faults` so far."""
    findings = Findings()
    findings.faults += faults
    if isinstance(repeats, bool) or not isinstance(repeats, Integral) or repeats < 1:
        findings.fault("repeats", f"found {shown(repeats)}. Give a whole number from 1 up.")
        repeats = 1
    if axes is not None and not isinstance(axes, Mapping):
        findings.fault("axes", "give a mapping, as in {'reliability.default': [0.9, 0.95]}.")
        axes = None
    repeats = int(repeats)
    with findings.collecting():
        problem = load(source, overrides)
        written = {**declared_sweep(problem), **(axes or {})}
        written = {key: values for key, values in written.items() if values is not None}
        if not written and repeats == 1 and not findings.faults:
            findings.fault(
                "sweep",
                "there is nothing to vary. Add an axis, as in --vary reliability.default=0.9,0.95 "
                "or under `sweep` in the problem, or ask for repeats.",
            )
        read = read_axes(written, overrides, findings)
        # What was set at one site outlasts an axis over its whole column, as in a single run.
        at_sites = {k: v for k, v in overrides.items() if split_key(k).site is not None}
        combinations = _combinations(problem, at_sites, read, repeats, findings)
    findings.raise_faults()
    cases = [_repeated(case, repeat) for case in combinations for repeat in range(repeats)]
    return Design(problem, read, repeats, cases)


def _combinations(
    problem: Problem, fixed: Overrides, axes: Sequence[Axis], repeats: int, findings: Findings
) -> list[Problem]:
    shape = [len(axis.overrides) for axis in axes]
    size = _Size(math.prod(shape) * repeats)
    loaded: dict[Position, Problem] = {}
    faults: dict[Fault, Position] = {}
    # Each value once before all their combinations: that finds most faults, and the size, at once.
    for positions in (_each_value(shape), itertools.product(*map(range, shape))):
        for position in (position for position in positions if position not in loaded):
            parts = (axis.overrides[index] for axis, index in zip(axes, position, strict=True))
            try:
                loaded[position] = _case(problem, reduce(joined, parts, fixed), repeats)
            except InputError as error:
                faults |= {fault: position for fault in error.faults if fault not in faults}
                if len(faults) >= MOST_FAULTS:
                    break
            else:
                size.check(loaded[position])
        if faults:
            findings.faults += [_placed(fault, axes, at) for fault, at in faults.items()]
            break
    return [loaded[position] for position in sorted(loaded)]


def _each_value(shape: Sequence[int]) -> Iterator[Position]:
    for axis, length in enumerate(shape):
        for index in range(length):
            yield tuple(index * (other == axis) for other in range(len(shape)))


def _case(problem: Problem, overrides: Overrides, repeats: int) -> Problem:
    case = runnable(problem, overrides, [])
    if case.settings.seed + repeats > 2**63:
        raise refusal("seed", f"this is too large for {repeats:,} repeats. Give a smaller one.")
    return replace(case, source=None)  # workers need no file, nor anything read from one


def _repeated(case: Problem, repeat: int) -> Problem:
    settings = case.settings.model_copy(update={"seed": case.settings.seed + repeat})
    return replace(case, settings=settings)


def _placed(fault: Fault, axes: Sequence[Axis], position: Position) -> Fault:
    values = ", ".join(
        f"{axis.dimension.key}={label_text(axis.dimension.labels[index])}"
        for axis, index in zip(axes, position, strict=True)
    )
    place = fault.place.removeprefix("override").removeprefix(", ")
    return Fault(
        "; ".join(filter(None, (values and f"case {printable(values)}", place))), fault.message
    )


class _Size:
    """The memory that a sweep needs. It only grows as more of its cases are seen."""

    def __init__(self, cases: int) -> None:
        self.cases, self.available = cases, available_memory()
        self.labels: dict[str, set[Any]] = {}
        self.lengths = {"account": len(ACCOUNTS), "epoch": 10}  # the epochs are a guess
        self.widths = dict.fromkeys(schema.FLAGS, 1) | {"case_digests": DIGESTS_BYTES}
        self.widths |= {name: VERDICT_BYTES for name in schema.VARIABLES if "_verdict" in name}

    def check(self, case: Problem) -> None:
        settings = case.settings
        for name, values in network_values(case.network).items():
            array = np.asarray(values)
            if name in schema.DIMENSIONS:
                self.labels.setdefault(name, set()).update(array.tolist())
                self.lengths[name] = len(self.labels[name])
            elif array.dtype.kind == "U":  # every cell is as wide as the widest of any case
                self.widths[name] = max(array.itemsize, self.widths.get(name, 0))
        self.widths["case_settings"] = 4 * len(settings.model_dump_json())
        counts = {"scenario": settings.scenarios.validation, "island": settings.search.islands}
        self.lengths |= {dim: max(n, self.lengths.get(dim, 0)) for dim, n in counts.items()}
        needed = COPIES_IN_MEMORY * self.cases * self.bytes_a_case()
        if needed > self.available:
            raise refusal(
                "sweep",
                f"{counted(self.cases, 'case')} would need about {_gigabytes(needed)} of memory, "
                f"and {_gigabytes(self.available)} is available. Use fewer values or repeats, or "
                "lower scenarios.validation.",
            )

    def bytes_a_case(self) -> int:
        return sum(
            self.widths.get(name, 8) * math.prod(self.lengths.get(dim, 0) for dim in variable.dims)
            + 100  # each array's own
            for name, variable in sweeps.VARIABLES.items()
        )


def available_memory() -> int:
    """In bytes. A container may have far less than its machine."""
    limits = [int(psutil.virtual_memory().available)]
    for file in CGROUP_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(int(Path(file).read_text()))
    return min(limits)


def _gigabytes(size: int) -> str:
    tenths = size // 10**8  # too many cases would overflow a float
    return f"{tenths // 10:,}.{tenths % 10} GB"
