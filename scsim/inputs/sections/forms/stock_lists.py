"""Whether the column that was taken for stock on hand holds it. Item masters and lists of open
orders have quantities too."""

import re
from contextlib import suppress

import numpy as np

from scsim.inputs.sections.periods import Periods, looks_like_a_period, period_indices
from scsim.tables.cells.dates import day_comes_first, read_date
from scsim.tables.cells.names import name_of
from scsim.tables.cells.numerals import numeral
from scsim.tables.cells.values import BadCell
from scsim.tables.diagnostics import Findings, shown
from scsim.tables.headers.unread import Unread, words_of
from scsim.tables.headers.usual import split_unit

_FILLER = r"(?:qty|quantity|units|total|current|actual|closing|ending|end|opening|net|level|in|on)"
_ON_HAND = (
    rf"({_FILLER} )*((on ?hand|soh|qoh|oh|stock|inventory|balance|physical|unrestricted( use)?"
    rf"|bestand|lagerbestand) ?)+( ?{_FILLER})*"
)
_AVAILABLE = (
    r"(?!.*\b(date|from|days|value|capacity|space)\b)(.* )?(avail|available|free|atp)( .*)?"
)
_PLAIN = r"(sum of )?(qty|quantity|units)"
_DUE = (
    r"(?!.*\b(last|count|qty|quantity|expiry|life|payment|note|inspection|review|test)\b)(.* )?"
    r"(due|eta|expected|promised?|liefertermin|need by|(confirmed|requested|required|scheduled) "
    r"date)( .*)?"
)
_SHELF = r"(storage )?(bin|pallet|lpn|sscc|rack|cache|aisle|serial)( (no|number|id|location))?"
_RECEIPT = (
    r"((planned|goods|est|estimated) )?(receipt|arrival|arrives|arriving|delivery|deliv|dock|ship"
    r"|etd|available)( \w+)?"
)
_ORDER = (
    r"(po|p o|purchase order|purchasing document|purch doc|order|asn|shipment)"
    r"( (no|nr|num|number|id|ref|line|date))?|ponumber"
)


def check_stock_list(unread: Unread, periods: Periods, now: int | None = None) -> None:
    """`now` is the period of today's stock, whose table must give what is on hand."""
    at = unread.source.at
    if "initial" in at and "initial" not in unread.mapped:
        _check_on_hand(unread, periods, now)
    elif at.keys().isdisjoint(("initial", "arriving")):
        for position in _with_numbers(unread, f"{_ON_HAND}|{_AVAILABLE}")[:1]:
            unread.warn(
                position,
                f"no column was read as stock on hand. If {shown(unread.headers[position])} holds "
                f"it, set {unread.mapping(initial=position)} beside `file`.",
            )
    if at.keys() >= {"arriving", "period"} and "period" not in unread.mapped:
        for position in _with_dates(unread, f"{_DUE}|{_RECEIPT}")[:1]:
            unread.warn(
                position,
                f"{shown(unread.headers[at['period']])} was taken for when orders are due. If "
                f"{shown(unread.headers[position])} says that, set "
                f"{unread.mapping(period=position)} beside `file`; if not, "
                f"{unread.ignoring(position)}.",
            )


def _check_on_hand(unread: Unread, periods: Periods, now: int | None) -> None:
    own = unread.source.at["initial"]
    header = words_of(split_unit(unread.headers[own])[0])
    ordered, vague = "order" in header, bool(re.fullmatch(_PLAIN, header))
    if not ordered and not vague:
        return
    name, numbers = shown(unread.headers[own]), unread.numbers(own)
    as_it_is = f"if {name} is on hand, {unread.mapping(initial=own)}"
    on_hand, available = (
        [
            n
            for n in _with_numbers(unread, words)
            if not np.array_equal(unread.numbers(n), numbers, True)
        ]
        for words in (_ON_HAND, _AVAILABLE)
    )
    due, receipts = (_with_dates(unread, words) for words in (_DUE, _RECEIPT))
    orders = [n for n in unread.headed(_ORDER) if unread.cells(n).filled.any()]
    # Pallets have a date of receipt too, and the order that they came with.
    past = [_are_past(unread, n, periods[now or 0]) for n in receipts]
    coming = due + [
        n for n, p in zip(receipts, past, strict=True) if p is False or (orders and not p)
    ]
    if better := [*on_hand, *available][:1]:
        message = (
            f"which of {name}, {shown(unread.headers[better[0]])} is the stock on hand? Set "
            f"{unread.mapping(initial=better[0])} beside `file`; or {as_it_is}."
        )
        if ordered or on_hand:
            raise unread.question(own, message)
        if not coming:
            unread.warn(better[0], f"took {name} for `initial`, but {message}")
            return
    signs = [*coming, *(() if any(past) else (*orders, *receipts))]
    if not ordered and (not signs or "arriving" in unread.source.at):
        return
    if now is not None:
        remedy = "give a table of what is on hand, with these under `arriving` and `period`"
    elif dates := [*coming, *receipts]:
        remedy = f"set {unread.mapping(arriving=own, period=dates[0])}"
        dated = unread.table.with_columns({"period": unread.cells(dates[0])})
        if (period_indices(dated, periods, Findings()) < 0).any():
            remedy += ", once each row's date there is one of the `periods`"
    elif "period" in unread.source.at:
        remedy = f"set {unread.mapping(arriving=own)}"
    else:
        remedy = f"set {unread.mapping(arriving=own)} and give each row its `period`"
    beside = f"beside {shown(unread.headers[signs[0]])}, " if signs else ""
    message = (
        f"{beside}{name} may be {'on order' if signs else 'a lot size or an open order'}, and not "
        f"on hand. If it is on its way, {remedy}; {as_it_is} beside `file`."
    )
    if ordered and now is None:
        message += f" If it is neither, set {unread.ignoring(own)}."
    if ordered or (coming and not any(True for _ in unread.headed(_SHELF))):
        raise unread.question(own, message)
    unread.warn(signs[0], f"took {name} for `initial`, but {message}")


def _with_numbers(unread: Unread, pattern: str) -> list[int]:
    return [n for n in unread.headed(pattern) if not np.isnan(unread.numbers(n)).all()]


def _with_dates(unread: Unread, pattern: str) -> list[int]:
    """Or with periods. Expected sales and a delivery's cost are neither."""

    def is_dated(position: int) -> bool:
        cells = unread.cells(position).values[1:50]
        if re.search(r"^(due|eta)$|\b(date|week|wk|period|month)$", unread.words(position)):
            return any(re.search("[0-9]", str(cell)) for cell in cells)
        return any(looks_like_a_period(cell) and not numeral(name_of(cell)) for cell in cells)

    return list(filter(is_dated, unread.headed(pattern)))


def _are_past(unread: Unread, position: int, period: int | str) -> bool | None:
    """Whether no date of a column is after the period's start, if that can be told."""
    cells = unread.cells(position).values[1:]
    day_first = day_comes_first(cells) if unread.table.day_first is None else unread.table.day_first
    with suppress(BadCell):
        if isinstance(period, str):
            return max(read_date(cell, day_first) for cell in cells) <= read_date(period, None)
    return None
