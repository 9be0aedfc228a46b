"""Figures and names, as they are printed."""

from collections.abc import Sequence

import numpy as np


def amount(value: float | None) -> str:
    if value is None:
        return "n/a"
    if abs(value) >= 100:
        return f"{value:,.0f}"
    if abs(value) >= 1e-7:
        return np.format_float_positional(value, 4, fractional=False, trim="-")
    return f"{value + 0.0:.4g}"


def percent(share: float | None) -> str:
    """With as many digits as it takes to tell it from 0% and 100%."""
    if share is None:
        return "n/a"
    digits = 1
    while digits < 6 and 0 < share < 1 and round(100 * share, digits) in (0, 100):
        digits += 1
    return f"{100 * share:.{digits}f}%"


def level(share: float | None) -> str:
    return f"{100 * share:.6g}%" if share else "-"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(items: Sequence[str], most: int) -> str:
    shown = ", ".join(items[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"


def printable(text: object) -> str:
    """Users' text, with nothing that a terminal would take for a command."""
    return "".join(
        ascii(char)[1:-1] if ord(char) < 32 or 127 <= ord(char) < 160 else char
        for char in str(text)
    )


def period_text(period: object) -> str:
    return f"period {period}" if isinstance(period, int) else str(period)


def place_text(name: str, product: str | None) -> str:
    return name if product is None else f"{name}: {product}"
