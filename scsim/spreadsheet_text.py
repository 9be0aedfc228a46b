"""Keeping text in a CSV file from running as a formula when a spreadsheet opens it."""

import re

# Text that already starts with apostrophes gets one more, so that `unguard` is an exact inverse.
_NEEDS_GUARD = re.compile(r"'*(?:[\t\r\n]|\s*[=+\-@＝＋－＠])")


def guard(text: str) -> str:
    """`text` as it should stand in a CSV cell: `=SUM(A1)` gains a leading apostrophe."""
    return f"'{text}" if _NEEDS_GUARD.match(text) else text


def unguard(cell: str) -> str:
    """The text that `guard` turned into `cell`."""
    return cell[1:] if cell.startswith("'") and _NEEDS_GUARD.match(cell) else cell
