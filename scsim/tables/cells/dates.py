"""Dates in their usual spellings. Whether the day or the month comes first is never guessed."""

import datetime
import re
from collections.abc import Iterable, Sequence
from itertools import pairwise

from scsim.tables.cells.names import canonical, name_of
from scsim.tables.cells.values import BadCell, Cell

_ENGLISH = "january february march april may june july august september october november december"
_MONTHS = {
    spelling: number
    for number, month in enumerate(_ENGLISH.split(), 1)
    for spelling in (month, month[:3], month[:4])
}
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+")
_TIME = re.compile(
    r"(?:t|,?\s+)([0-9]{1,2}):([0-9]{2})(?::([0-9]{2})(?:[.,][0-9]+)?)?\s*([ap]m)?"
    r"\s*(?:z|utc|gmt|[-+][0-9]{2}(?::?[0-9]{2})?)?$"
)
_YEAR_LAST = re.compile(r"([0-9]{1,2})([-/.]) ?([0-9]{1,2})\2 ?([0-9]{4}|[0-9]{2})")
_YEAR_FIRST = re.compile(r"([0-9]{4})[-/.年] ?([0-9]{1,2})(?:[-/.月] ?([0-9]{1,2})[.日]?|月)?")
_PACKED = re.compile(r"([12][0-9]{3})([0-9]{2})([0-9]{2})")
_PACKED_MONTH = re.compile(r"((?:19|20)[0-9]{2})(?:[- ]?m([0-9]{1,2})|([0-9]{2}))")
_FLAG = re.compile(r"(?<=[0-9])\s*(?:\([a-z0-9]{1,4}\)|\[[a-z0-9]{1,4}\]|[*†]+|\b[pre])$")
_MONTH_YEAR = re.compile(r"([0-9]{1,2})[-/.]([0-9]{4})")
_WEEK = re.compile(r"([0-9]{4})[- ]?w([0-9]{1,2})")
_QUARTER = re.compile(r"([0-9]{4})[- ]?q([1-4])|q([1-4])[- /]?([0-9]{4})")
_YEAR = re.compile(r"(19|20)[0-9]{2}")
_SHORT_MONTH = re.compile(rf"({'|'.join(_MONTHS)})[-/ ]'?([0-9]{{2}})")
_DAY_NUMBER = re.compile(r"[2-6][0-9]{4}")  # a spreadsheet's date that has lost its format
_YEARS = range(1700, 2251)  # a result file can hold these, and any other is a slip
_SPREADSHEET_EPOCH = datetime.datetime(1899, 12, 30)


def day_comes_first(cells: Iterable[Cell]) -> bool | None:
    """What the first date that can only be read one way shows; None if there is none."""
    for cell in cells:
        if found := _YEAR_LAST.fullmatch(_without_time(name_of(cell))[0]):
            first, second = int(found[1]), int(found[3])
            if (first > 12) != (second > 12):
                return first > 12
    return None


def months_in(cell: Cell) -> int:
    """12 for a year, 3 for a quarter, and 1 for anything shorter."""
    text = name_of(cell).lower()
    return 12 if _YEAR.fullmatch(text) else 3 if _QUARTER.fullmatch(text) else 1


def month_number(text: str) -> int | None:
    return _MONTHS.get(text.lower().removesuffix("."))


def with_full_year(cell: Cell) -> Cell:
    """`Mar-21`, as a spreadsheet shows a month, written out as that. Any other cell as it is."""
    found = _SHORT_MONTH.fullmatch(name_of(cell).lower())
    return f"{_date(found[2], _MONTHS[found[1]], 1):%Y-%m}" if found else cell


def are_months(cells: Sequence[Cell]) -> bool:
    """Whether cells such as `Mar-21` run on by months or quarters, as days of a year would not."""
    found = filter(None, (_SHORT_MONTH.fullmatch(name_of(cell).lower()) for cell in cells))
    dates = {_date(month[2], _MONTHS[month[1]], 1) for month in found}
    months = sorted(12 * date.year + date.month for date in dates)
    return {later - earlier for earlier, later in pairwise(months)} in ({1}, {3})


def read_date(cell: Cell, day_first: bool | None) -> datetime.datetime:
    text, time = _without_time(name_of(cell))
    try:
        return _day(text, day_first) + time
    except BadCell:
        raise
    except (ValueError, OverflowError):
        order = ""
        if day_first is not None and _YEAR_LAST.fullmatch(text):
            first = "day" if day_first else "month"
            order = f" with the {first} first, as `day_first` or the rest of its column has it"
        raise BadCell(f"is not a date{order}. Write it as in 2021-03-24.") from None


def _without_time(text: str) -> tuple[str, datetime.timedelta]:
    text = _FLAG.sub("", _WEEKDAY.sub("", canonical(text[:100]).lower()))
    found = _TIME.search(text)
    if not found:
        return text, datetime.timedelta()
    hours = int(found[1]) % 12 + 12 * (found[4] == "pm") if found[4] else int(found[1])
    time = datetime.timedelta(hours=hours, minutes=int(found[2]), seconds=int(found[3] or 0))
    return text[: found.start()], time


def _day(text: str, day_first: bool | None) -> datetime.datetime:
    if found := _YEAR_FIRST.fullmatch(text) or _PACKED.fullmatch(text):
        return _date(found[1], found[2], found[3] or 1)
    if found := _YEAR_LAST.fullmatch(text):
        first, second = int(found[1]), int(found[3])
        if day_first is None and first != second and max(first, second) <= 12:
            raise BadCell(
                "may have the day or the month first, and nothing in its column settles which. "
                "Set `day_first: true` or `day_first: false` beside `file`."
            )
        if day_first or (day_first is None and first > 12):
            first, second = second, first
        return _date(found[4], first, second)
    if found := _PACKED_MONTH.fullmatch(text):
        return _date(found[1], found[2] or found[3], 1)
    if found := _MONTH_YEAR.fullmatch(text):
        return _date(found[2], found[1], 1)
    if found := _WEEK.fullmatch(text):
        return datetime.datetime.fromisocalendar(_date(found[1], 1, 1).year, int(found[2]), 1)
    if found := _QUARTER.fullmatch(text):
        return _date(found[1] or found[4], 3 * int(found[2] or found[3]) - 2, 1)
    if _DAY_NUMBER.fullmatch(text):
        return _SPREADSHEET_EPOCH + datetime.timedelta(days=int(text))
    if _YEAR.fullmatch(text):
        return _date(text, 1, 1)
    return _with_month_name(text)


def _with_month_name(text: str) -> datetime.datetime:
    parts = re.findall(r"[0-9]+|[^\W\d_]+", re.sub(r"(?<=[0-9])(st|nd|rd|th)\b| of\b", "", text))
    (month,) = (_MONTHS[part] for part in parts if part in _MONTHS)
    match [part for part in parts if part not in _MONTHS]:
        case [year] if len(year) == 4:  # "Mar-21" could as well be a day
            return _date(year, month, 1)
        case [year, day] if len(year) == 4:
            return _date(year, month, day)
        case [day, year] if len(year) in (2, 4):
            return _date(year, month, day)
    raise ValueError(text)


def _date(year: str, month: str | int, day: str | int) -> datetime.datetime:
    century = 0 if len(year) == 4 else 1900 if int(year) >= 69 else 2000
    if century + int(year) not in _YEARS:
        raise ValueError(year)
    return datetime.datetime(century + int(year), int(month), int(day))
