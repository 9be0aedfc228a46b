"""Numbers as people write them: 1e3, 1 250, $1,250.50, 1.250,50 €, 95%."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from scsim.arrays import Floats

PLAIN = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
# Whether this is above a thousand or about one depends on who wrote it.
TWO_WAYS = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")

_OTHER_SIGNS = str.maketrans("−－０１２３４５６７８９．，％＄", "--0123456789.,%$")
_CODES = "USD|EUR|GBP|CHF|JPY|CNY|RMB|INR|AUD|CAD|NZD|BRL|MXN|SEK|NOK|DKK|PLN|CZK|ZAR|SGD|HKD|KRW"
_CURRENCY = rf"[A-Z]{{0,2}}\$|[€£¥￥₹₩₽₺₪₫฿₦₱]|{_CODES}|kr\.?|zł|Kč|Fr\.|Rs\.?|円|元"
_DRESSED = re.compile(
    rf"(?P<sign>[-+]?)\s?(?P<before>{_CURRENCY})?\s*(?P<inner_sign>-?)"
    r"(?P<digits>[0-9.,](?:[0-9.,\s'’_]*[0-9.])?(?:[eE][-+]?[0-9]+)?)"
    rf"\s*(?P<after>{_CURRENCY}|%)?"
)
_ACCOUNTING_ZERO = re.compile(rf"({_CURRENCY})\s*-\s*|-\s*({_CURRENCY})")


def _grammar(decimal: str, other: str) -> re.Pattern[str]:
    groups = rf"[1-9][0-9]{{0,2}}(?P<gap>[{other}\s'’_])[0-9]{{3}}(?:(?P=gap)[0-9]{{3}})*"
    lakhs = r"|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}" if decimal == "." else ""
    return re.compile(
        rf"(?P<whole>[0-9]*|{groups}{lakhs})(?:[{decimal}](?P<part>[0-9]*))?"
        r"(?P<power>[eE][-+]?[0-9]+)?"
    )


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}


class Numeral(NamedTuple):
    """What a text means under each decimal mark; NaN if it means nothing."""

    point: float
    comma: float
    unit: str  # a currency, "%" or nothing

    def under(self, decimal: str) -> float:
        return self.point if decimal == "." else self.comma

    @property
    def two_ways(self) -> bool:
        return self.point != self.comma and not math.isnan(self.point + self.comma)


@lru_cache(maxsize=4096)
def numeral(text: str) -> Numeral | None:
    text = text.strip().translate(_OTHER_SIGNS)
    if zero := _ACCOUNTING_ZERO.fullmatch(text):
        return Numeral(0.0, 0.0, zero[1] or zero[2])
    if text.startswith("(") and text.endswith(")"):  # a negative amount in accounts
        text = "-" + text[1:-1].strip()
    elif text.endswith("-"):  # as SAP prints one
        text = "-" + text[:-1].strip()
    found = _DRESSED.fullmatch(text) if len(text) < 100 else None
    if not found or (found["before"] and found["after"]) or (found["sign"] and found["inner_sign"]):
        return None
    unit = found["before"] or found["after"] or ""
    sign = found["sign"] + found["inner_sign"]
    point, comma = (_read(sign, found["digits"], mark, unit == "%") for mark in ".,")
    return None if math.isnan(point) and math.isnan(comma) else Numeral(point, comma, unit)


def _read(sign: str, digits: str, decimal: str, percent: bool) -> float:
    found = _GRAMMARS[decimal].fullmatch(digits)
    if not found or not (found["whole"] or found["part"]) or (percent and found["power"]):
        return math.nan
    whole = re.sub(r"\D", "", found["whole"])
    power = "e-2" if percent else found["power"] or ""
    return float(f"{sign}{whole}.{found['part'] or 0}{power}")


def marks_shown(texts: Iterable[str]) -> Iterator[str]:
    """The decimal mark of each text that can be read with only one."""
    for text in texts:
        number = numeral(text) if "," in text or "." in text else None
        if number and math.isnan(number.point + number.comma):
            yield "," if math.isnan(number.point) else "."


def bare_numbers(cells: Sequence[str | float], decimal: str | None) -> Floats | None:
    """All at once, if the cells hold nothing but digits and this decimal mark."""
    texts = "\n".join([cell for cell in cells if isinstance(cell, str)])
    if not texts.isascii() or texts.encode().translate(
        None, f"-0123456789\n{decimal or ''}".encode()
    ):
        return None
    if decimal == ",":
        cells = [cell.replace(",", ".") if isinstance(cell, str) else cell for cell in cells]
    try:
        return np.fromiter(map(float, cells), float)
    except ValueError:
        return None


def typed_number(text: str) -> Numeral | None:
    """A number in a problem file, where the decimal mark is a point and `1,234` is too unsure."""
    number = numeral(text)
    if number is None or math.isnan(number.point) or (number.two_ways and "," in text):
        return None
    return number
