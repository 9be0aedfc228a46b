"""How a column writes its dates, and the stretch of them that is wanted."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from scsim.arrays import Flags
from scsim.tables.cells.dates import are_months, day_comes_first, read_date, with_full_year
from scsim.tables.cells.names import name_of, period_number
from scsim.tables.cells.values import BadCell, Cell

Dates = NDArray[np.datetime64]

NO_DATE = np.datetime64("NaT", "s")

_PACKED = re.compile(r"((?:19|20)[0-9]{2})([0-5][0-9])")
_WEEK = re.compile(r"week|\b(wk|kw|cw)\b|woche|semaine|yyyyww", re.IGNORECASE)
_FIRST_YEAR = 1700


@dataclass(frozen=True)
class Calendar:
    """Period number n stands as day n, so that numbers sort and compare as dates do."""

    day_first: bool | None = None
    form: Literal["dates", "short months", "packed weeks", "numbers"] = "dates"

    @classmethod
    def of(cls, cells: Sequence[Cell], header: str, day_first: bool | None) -> "Calendar":
        """What a whole column shows: 202412 may be a month, but not beside 202413."""
        day_first = day_comes_first(cells) if day_first is None else day_first
        texts = list(map(name_of, cells))
        numbers = [number for number in map(period_number, texts) if number is not None]
        if 2 * len(numbers) > len(texts) and min(numbers) < _FIRST_YEAR:
            return cls(day_first, "numbers")
        ends = [int(found[2]) for found in map(_PACKED.fullmatch, texts) if found]
        if ends and (max(ends) > 12 or _WEEK.search(header)):
            return cls(day_first, "packed weeks")
        return cls(day_first, "short months" if are_months(cells) else "dates")

    def read(self, cell: Cell) -> np.datetime64:
        if self.form == "numbers":
            if (number := period_number(name_of(cell))) is None:
                raise BadCell("is no whole number, as the other periods are. Write them alike.")
            return np.datetime64(86_400 * number, "s")
        if self.form == "short months":
            cell = with_full_year(cell)
        elif self.form == "packed weeks" and (found := _PACKED.fullmatch(name_of(cell))):
            cell = f"{found[1]}-W{found[2]}"
        return np.datetime64(read_date(cell, self.day_first), "s")

    def read_all(self, cells: Sequence[Cell]) -> Dates:
        dates = np.full(len(cells), NO_DATE)
        for index, cell in enumerate(cells):
            with suppress(BadCell):
                dates[index] = self.read(cell)
        return dates

    def labels(self, dates: Dates) -> NDArray[Any]:
        """As a history holds them: numbers, days, or moments."""
        days = dates.astype("M8[D]")
        if self.form == "numbers":
            return days.astype(np.int64)
        return days if (days == dates).all() else dates


@dataclass(frozen=True)
class Span:
    """Both ends belong to it."""

    first: np.datetime64 | None
    last: np.datetime64 | None

    def holds(self, dates: NDArray[Any]) -> Flags:
        dates = as_dates(dates)
        inside = ~np.isnat(dates)
        if self.first is not None:
            inside &= dates >= self.first
        if self.last is not None:
            whole_day = self.last == self.last.astype("M8[D]")
            inside &= (dates.astype("M8[D]") if whole_day else dates) <= self.last
        return inside


def distinct(dates: Dates) -> Dates:
    """In order. NumPy sorts whole numbers many times faster than dates."""
    numbers = np.sort(dates.view(np.int64))
    return np.asarray(numbers[np.diff(numbers, prepend=numbers[:1] - 1) > 0].view(dates.dtype))


def as_dates(labels: NDArray[Any]) -> Dates:
    return labels if labels.dtype.kind == "M" else labels.astype(np.int64).astype("M8[D]")


def period_starts(dates: Dates, per: str) -> Dates:
    """The first day of the day, week, month or quarter that holds each date."""
    days = dates.astype("M8[D]")
    if per == "week":  # day 0 was a Thursday
        return np.asarray(days - (days.astype(np.int64) + 3) % 7)
    if per == "day":
        return days
    months = dates.astype("M8[M]")
    months = months - months.astype(np.int64) % 3 if per == "quarter" else months
    return months.astype("M8[D]")


def periods_between(first: np.datetime64, last: np.datetime64, per: str) -> Dates:
    days = np.arange(first.astype("M8[D]"), last.astype("M8[D]") + 1)
    return np.unique(period_starts(days, per))
