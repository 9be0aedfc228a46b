"""What a capacity or a demand may turn out to be.

A `Distribution` is a cell as the user wrote it. `laws.py` has its mathematics.
"""

import math
from dataclasses import dataclass, replace

# Each family's parameters, in the order in which they are written.
FAMILIES: dict[str, tuple[str, ...]] = {
    "fixed": ("value",),
    "uniform": ("low", "high"),
    "triangular": ("low", "mode", "high"),
    "normal": ("mean", "sd"),
    "lognormal": ("mean", "sd"),
    "poisson": ("mean",),
    "beta": ("a", "b", "low", "high"),
    "outage": ("chance", "usual", "reduced"),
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
        fault = _fault(self.family, dict(zip(FAMILIES[self.family], self.parameters, strict=True)))
        if not 0 <= self.scale < math.inf:
            fault = "its scale must be a number from 0 up"
        if fault:
            raise ValueError(fault)

    def times(self, factor: float) -> "Distribution":
        return replace(self, scale=self.scale * factor)

    def __str__(self) -> str:
        if self.family == "history":
            text = f"history({self.series})"
        else:
            numbers = ", ".join(f"{value:.12g}" for value in self.parameters)
            text = numbers if self.family == "fixed" else f"{self.family}({numbers})"
        return text if self.scale == 1 else f"{self.scale:.12g} × {text}"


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
    return ""
