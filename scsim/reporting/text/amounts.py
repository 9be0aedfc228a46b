"""Amounts that stand together, in a table or a chart."""

import math
from collections.abc import Callable, Iterable

from scsim.reporting.text.wording import amount

_NOISE = 1e-9  # relative


def rounded(mean: float) -> str:
    """A mean number of units, for which two digits are enough."""
    return amount(round(mean) if mean >= 10 else float(f"{mean:.2g}"))


def amounts_like(values: Iterable[float]) -> Callable[[float], str]:
    """Rounds to four digits of the largest value, so that 8.913 never stands beside 6,931. What
    that would turn into 0 keeps one digit."""
    largest = max((abs(value) for value in values if math.isfinite(value)), default=0.0)
    digits = max(0, 3 - math.floor(math.log10(largest))) if 0 < largest < 100 else 0

    def text(value: float) -> str:
        rounded = round(float(value), digits)
        vanishes = not rounded and abs(value) > _NOISE * largest
        return amount(float(f"{value:.1g}") if vanishes else rounded)

    return text
