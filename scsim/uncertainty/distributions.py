"""What a capacity or a demand may turn out to be.

A `Distribution` is a cell as the user wrote it, and `Distributions` is an array of them.
`marginals.py` has their mathematics.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import DTypeLike, NDArray

from scsim.arrays import Cells, Flags, Ints

# Each family's parameters, in the order in which they are written.
FAMILIES: dict[str, tuple[str, ...]] = {
    "fixed": ("value",),
    "uniform": ("low", "high"),
    "triangular": ("low", "mode", "high"),
    "normal": ("mean", "sd"),
    "lognormal": ("mean", "sd"),
    "poisson": ("mean",),
    "beta": ("a", "b", "low", "high"),
    "outage": ("chance", "usual", "reduced"),  # and a mean `length`, if it lasts
    "discrete": ("value",),  # or as many as there are, each as likely
    "unlimited": (),
    "history": (),
}


@dataclass(frozen=True, slots=True)
class Distribution:
    """`scale` times a draw from `family`, or times the history of `series`. Below 0 counts as 0.

    Impossible parameters raise `ValueError`, with the remedy.
    """

    family: str
    parameters: tuple[float, ...] = ()
    scale: float = 1.0
    series: str = ""

    def __post_init__(self) -> None:
        names = FAMILIES[self.family] + ("length",) * self.lasts
        if self.family == "discrete":
            fault = max(_fault(self.family, {"value": value}) for value in self.parameters)
        else:
            fault = _fault(self.family, dict(zip(names, self.parameters, strict=True)))
        if not 0 <= self.scale < math.inf:
            fault = "its scale must be a number from 0 up"
        if fault:
            raise ValueError(fault)

    @property
    def lasts(self) -> bool:
        """Whether it is an outage that goes on from one period to the next."""
        return self.family == "outage" and len(self.parameters) == 4

    def times(self, factor: float) -> "Distribution":
        return self if factor == 1 else replace(self, scale=self.scale * factor)

    def __str__(self) -> str:
        if self.family == "history":
            text = f"history({self.series})"
        elif self.family == "unlimited":
            text = self.family
        else:
            numbers = ", ".join(f"{value:.12g}" for value in self.parameters)
            text = numbers if self.family == "fixed" else f"{self.family}({numbers})"
        return text if self.scale == 1 else f"{self.scale:.12g} × {text}"


@dataclass(frozen=True, eq=False)
class Distributions:
    """An array of distributions that holds each distinct one once. It reads like any array."""

    codes: Ints  # into `distinct`
    distinct: Cells  # each is used

    @classmethod
    def of(cls, cells: Cells | Sequence[Distribution]) -> Self:
        array = np.asarray(cells, object)
        # Most equal cells are one object, whose address is quicker to compare than its fields.
        addresses = np.fromiter(map(id, array.flat), np.uint64, array.size)
        _, first, codes = np.unique(addresses, return_index=True, return_inverse=True)
        return cls.coded(first[codes].reshape(array.shape), array.ravel())

    @classmethod
    def full(cls, shape: tuple[int, ...], cell: Distribution) -> Self:
        return cls.coded(np.zeros(shape, np.int64), np.array([cell], object))

    @classmethod
    def coded(cls, codes: Ints, table: Cells) -> Self:
        """`table[codes]`, where the table may hold repeats, and cells that are not used."""
        used, codes_of_used = np.unique(codes, return_inverse=True)
        numbers: dict[Distribution, int] = {}
        merged = np.array([numbers.setdefault(c, len(numbers)) for c in table[used]], np.int64)
        return cls(merged[codes_of_used].reshape(codes.shape), np.fromiter(numbers, object))

    @classmethod
    def stack(cls, parts: Sequence[Self]) -> Self:
        """The rows of each in turn."""
        starts = np.cumsum([0, *(len(part.distinct) for part in parts)])
        codes = np.concatenate([part.codes + n for part, n in zip(parts, starts, strict=False)])
        return cls.coded(codes, np.concatenate([part.distinct for part in parts]))

    def each(self, function: Callable[[Distribution], object], dtype: DTypeLike) -> NDArray[Any]:
        """A value for every cell, worked out once for each that is distinct."""
        return np.asarray(np.array([function(cell) for cell in self.distinct], dtype)[self.codes])

    def are(self, *families: str) -> Flags:
        return self.each(lambda cell: cell.family in families, bool)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.codes.shape

    @property
    def size(self) -> int:
        return self.codes.size

    @property
    def flat(self) -> Iterator[Distribution]:
        return np.asarray(self).flat

    def tolist(self) -> Any:
        return np.asarray(self).tolist()

    def __getitem__(self, index: Any) -> Any:
        """One `Distribution`, or an array that holds no more than its own."""
        codes = self.codes[index]
        if not codes.ndim:
            return self.distinct[codes]
        used, new = np.unique(codes, return_inverse=True)
        return Distributions(new.reshape(codes.shape), self.distinct[used])

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Cells:
        return self.distinct[self.codes]

    def __len__(self) -> int:
        return len(self.codes)

    def __iter__(self) -> Iterator[Any]:
        return iter(np.asarray(self))

    def __eq__(self, other: object) -> Flags:  # type: ignore[override]
        if isinstance(other, Distribution):
            return self.each(other.__eq__, bool)
        return np.asarray(np.asarray(self) == np.asarray(other))

    def __ne__(self, other: object) -> Flags:  # type: ignore[override]
        return ~(self == other)


def fixed(value: float) -> Distribution:
    return Distribution("fixed", (float(value),))


def _fault(family: str, given: dict[str, float]) -> str:
    if not all(map(math.isfinite, given.values())):
        return "its parameters must be finite numbers"
    for name in ("value", "mean", "sd", "usual", "reduced", "high"):
        if given.get(name, 0) < 0:
            return f"its {name} is negative; give 0 or more"
    if given.get("low", 0) > given.get("high", 0):
        return "its low end is above its high end; give the low end first"
    if family == "triangular" and not given["low"] <= given["mode"] <= given["high"]:
        return "its mode lies outside its range; write triangular(low, mode, high)"
    if family == "beta" and min(given["a"], given["b"]) <= 0:
        return "its shapes a and b must be above 0; write beta(a, b, low, high)"
    if family == "lognormal" and given["mean"] == 0 and given["sd"] > 0:
        return "its mean must be above 0; give the mean and sd of the quantity itself"
    if family == "outage" and not 0 <= given["chance"] <= 1:
        return "its chance must lie between 0 and 1; write 5% as 0.05"
    if family == "outage" and given["reduced"] > given["usual"]:
        return "its reduced value is above its usual one; write outage(chance, usual, reduced)"
    return _length_fault(given["chance"], given["length"]) if "length" in given else ""


def _length_fault(chance: float, length: float) -> str:
    if length < 1:
        return "its length is below one period; give 1 or more"
    # Between two outages there is at least one usual period.
    if chance * (1 + length) > length * (1 + 1e-12):
        longer = f"a length of at least {chance / (1 - chance):.4g}, or " if chance < 1 else ""
        return (
            f"outages of that length cannot fill that share of the periods; give {longer}"
            f"a chance of at most {math.floor(1e4 * length / (1 + length)) / 1e4:g}"
        )
    return ""


NOTHING, UNLIMITED = fixed(0), Distribution("unlimited")
