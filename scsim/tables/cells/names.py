"""Names of sites, periods and series. They stay as typed, but for the space around them."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from scsim.tables.size_limits import NAME_LENGTH

QUALIFIED = ": "

_NO_BREAK = re.compile("[\xa0\u2007\u202f]")
_INVISIBLE = "\ufeff\u200b\u200e\u200f\u2060"
_SPACES = " \t\n\r\x0b\x0c\x85\xa0\u2007\u2009\u202f\u3000" + _INVISIBLE
_LINE_BREAK = re.compile(r" ?[\r\n\t]+ ?")
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_GAPS = re.compile(rf"[\s{_INVISIBLE}]+")
_NUMBERED = re.compile(
    r"(?:(?:period|month|week|day|wk|[pwmt])[\s._-]*)?([0-9]{1,6})(?:\.0)?", re.IGNORECASE
)
_TOTAL = re.compile(
    r"(grand|sub-?)?(totals?|sum)|totale|totaal|totalgeneral|totalgénéral|summe|gesamt(summe)?"
    r"|gesamtergebnis|合計|合计|总计|итого"
)


def trimmed(text: str) -> str:
    return text.strip(_SPACES)


def may_hold(cells: Sequence[str | float], pattern: str) -> bool:
    """False if nothing matches in the cells, joined by NUL. That spares a look at each of them."""
    try:
        return bool(re.search(pattern, "\0".join(cells) + "\0"))  # type: ignore[arg-type]
    except TypeError:  # a workbook's numbers
        return True


def starting_with(cells: Sequence[str | float], signs: str) -> list[int]:
    """Which cells start with one of these signs, or with a space. It is quick for a million."""
    if not may_hold(cells, f"\0[\0{re.escape(signs + _SPACES)}]"):
        cells = cells[:1]  # the one that no NUL comes before
    cells = [cell if isinstance(cell, str) else "0" for cell in cells]  # a float is slow to write
    wanted = np.zeros(2**16, bool)
    wanted[[0, *map(ord, signs + _SPACES)]] = True
    return np.flatnonzero(wanted.take(np.array(cells, "U1").view(np.uint32), mode="clip")).tolist()


def totals_among(cells: Sequence[str | float]) -> list[int]:
    return [n for n in starting_with(cells, "gstGST*合总иИ") if is_total(cells[n])]


def name_of(cell: str | float) -> str:
    if isinstance(cell, float):
        return f"{cell:.0f}" if cell.is_integer() and abs(cell) < 1e18 else repr(cell)
    return _LINE_BREAK.sub(" ", trimmed(cell))


def name_fault(name: str) -> str:
    """Finishes a sentence that starts with the name, if anything is wrong with it."""
    if len(name) > NAME_LENGTH:
        return f"is longer than the limit of {NAME_LENGTH} characters. Shorten it."
    if _CONTROL.search(name):
        return "holds a control character. Remove it."
    return ""


def canonical(name: str) -> str:
    """Equal for the two ways in which Unicode writes an accent, and for any kind of space."""
    return name if name.isascii() else _NO_BREAK.sub(" ", unicodedata.normalize("NFC", name))


def series_name(name: str, qualifier: str = "") -> str:
    """What a series is called that two columns pick, such as a site and a product."""
    return f"{name}{QUALIFIED}{qualifier}" if qualifier else name


def folded(name: str) -> str:
    """Equal for names that differ only in case or spaces."""
    return _GAPS.sub("", canonical(name)).casefold()


@lru_cache(maxsize=8192)
def header_key(cell: str | float) -> str:
    """Equal for `Fixed cost`, `fixed_cost` and `FIXED-COST`."""
    return folded(name_of(cell)).replace("_", "").replace("-", "")


def is_total(name: str | float) -> bool:
    if isinstance(name, float) or name[-1:].isdigit():  # most cells of a long table
        return False
    return bool(_TOTAL.fullmatch(folded(name).strip(":*")))


def period_number(text: str) -> int | None:
    """The 7 of `7`, `07`, `Week 7` or `P07`."""
    found = _NUMBERED.fullmatch(text)
    return int(found[1]) if found else None
