"""The periods of a problem, and the `period` column of a table."""

import datetime
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from itertools import product

import numpy as np

from scsim.arrays import Ints
from scsim.tables import size_limits
from scsim.tables.cells.dates import day_comes_first, month_number, read_date, with_full_year
from scsim.tables.cells.names import folded, name_fault, name_of, period_number
from scsim.tables.cells.numerals import typed_number
from scsim.tables.cells.values import BadCell, Cell
from scsim.tables.diagnostics import Findings, listed, refusal, shown
from scsim.tables.files.nodes import Node
from scsim.tables.table import Table

Periods = tuple[int, ...] | tuple[str, ...]

EVERY_PERIOD = -1
UNKNOWN = -2
UNREADABLE: Periods = ("",)  # stands in after a fault, so that the sections are still checked

# Not P1 or M1, which are more often a plant or a material.
_NUMBERED = re.compile(r"^(?:(?:period|month|week|day|wk|[wt])[._-]?)?0*([0-9]+?)(?:[.,]0{1,2})?$")


def read_count(node: Node, least: int, most: int) -> int:
    number = typed_number(node.text("a whole number"))
    if number and number.point > most:
        raise refusal(node.place, f"{node.described} is above the limit of {most:,}. Give fewer.")
    if not number or number.unit or not number.point.is_integer() or number.point < least:
        raise refusal(node.place, f"found {node.described}. Give a whole number from {least} up.")
    return int(number.point)


def read_periods(node: Node) -> Periods:
    if not isinstance(node.value, list):
        return tuple(range(1, read_count(node, 1, size_limits.PERIODS) + 1))
    if not 0 < len(node.value) <= size_limits.PERIODS:
        raise refusal(node.place, f"give from 1 to {size_limits.PERIODS:,} labels, or a count.")
    labels: dict[str, str] = {}
    for item in node.value:
        label = name_of(item.text("a label"))
        if fault := name_fault(label) if label else "is empty. Give a label.":
            raise refusal(item.place, f"{shown(label)} {fault}")
        if folded(label) in labels:
            raise refusal(item.place, f"the period {shown(label)} is given twice. Keep one.")
        labels[folded(label)] = label
    if all(re.fullmatch(r"0|-?[1-9][0-9]{0,17}", label) for label in labels.values()):
        return tuple(map(int, labels.values()))
    return tuple(labels.values())


def period_indices(table: Table, periods: Periods, findings: Findings) -> Ints:
    """For each row, the index of its period, or EVERY_PERIOD, or UNKNOWN after a fault."""
    if "period" not in table.columns:
        return np.full(table.size, EVERY_PERIOD)
    column = table.columns["period"]
    if periods == UNREADABLE:
        return np.where(column.filled, UNKNOWN, EVERY_PERIOD)
    day_first = day_comes_first(column.values) if table.day_first is None else table.day_first
    advice = " To leave such rows out, keep the others with `where`." * (table.source is not None)
    indices = table.convert("period", _finder(periods, day_first, advice), UNKNOWN, findings)
    return np.where(column.filled, indices, EVERY_PERIOD)


def periods_among(
    headers: Mapping[int, Cell], periods: Periods, day_first: bool | None
) -> list[int]:
    """Those of the headers that are periods, or would be in one order of day and month."""
    orders = [True, False] if day_first is None else [day_first]
    finders, found = [_finder(periods, order) for order in orders], set()
    for (position, header), find in product(headers.items(), finders):
        with suppress(BadCell):
            find(header)
            found.add(position)
    return sorted(found)


def looks_like_a_period(header: Cell) -> bool:
    text = name_of(header)
    with suppress(BadCell):
        return bool(
            month_number(text) or period_number(text) or read_date(with_full_year(text), True)
        )
    return False


def _finder(periods: Periods, day_first: bool | None, advice: str = "") -> Callable[[Cell], int]:
    by_label = {folded(str(label)): index for index, label in enumerate(periods)}
    by_date, months = _dated(periods), [month_number(str(label)) for label in periods]

    def index_of(cell: Cell) -> int:
        text = folded(name_of(cell))
        for spelling in (text, _NUMBERED.sub(r"\1", text)):
            if spelling in by_label:
                return by_label[spelling]
        if (month := month_number(text)) and months.count(month) == 1:
            return months.index(month)
        if by_date:  # a spreadsheet rewrites labels that look like dates
            try:
                return by_date[read_date(with_full_year(cell), day_first)]
            except KeyError:
                pass
            except BadCell as error:
                if "day_first: true" in str(error):
                    raise
        raise BadCell(
            f"is not one of the periods {listed(periods)}. Mend it, or change `periods`.{advice}"
        )

    return index_of


def _dated(periods: Periods) -> dict[datetime.datetime, int]:
    labels = [label for label in periods if isinstance(label, str)]
    with suppress(BadCell):
        day_first = day_comes_first(labels)
        return {read_date(with_full_year(label), day_first): n for n, label in enumerate(labels)}
    return {}
