"""Amounts that stand together, in a table or a chart."""

import math
from collections.abc import Callable, Iterable

from scsim.reporting.text.wording import amount


def amounts_like(values: Iterable[float]) -> Callable[[float], str]:
    """Rounds to four digits of the largest value, so that 8.913 never stands beside 6,931."""
    largest = max((abs(value) for value in values if math.isfinite(value)), default=0.0)
    digits = max(0, 3 - math.floor(math.log10(largest))) if 0 < largest < 100 else 0
    return lambda value: amount(round(float(value), digits))
