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
        return replace(self, scale=self.scale * factor)

    def __str__(self) -> str:
        if self.family == "history":
            text = f"history({self.series})"
        elif self.family == "unlimited":
            text = self.family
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
