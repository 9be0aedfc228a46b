"""Unread columns that say what a number is of: a unit, a currency, or a price for so many."""

import re

import numpy as np

from scsim.tables.cells.names import name_of
from scsim.tables.diagnostics import listed, shown
from scsim.tables.headers.unread import BLANK, Unread, words_of
from scsim.tables.table import Column, earliest_alike

_UNIT = (
    r"(?!.*\b(weight|volume|business|storage|handling|time|price|cost)\b)(\w+ )?"
    r"(u ?o ?m|u m|um|unit|units? of measure(ment)?|measure|einheit|me|meins|unité|unidad)"
    r"( (code|name|id))?"
)
_PACK_SIZE = r"(pack|case) (size|qty|quantity)|(units|qty|pcs) per (pack|case|box|carton)|case pack"
_SAME_UNIT = {
    word: words.split()[0]
    for words in (
        "each ea pc pcs pce piece pieces unit units un u st stk stück item items no nos",
        "case cases cs ca cse",
        "box boxes bx",
        "carton cartons ctn ct",
        "pack packs pk pkg pac",
        "pallet pallets pal plt pl",
        "dozen dozens doz dz",
        "kg kgs kilo kilos kilogram kilograms",
        "g gr gram grams",
        "t to ton tons tonne tonnes",
        "lb lbs pound pounds",
        "l lt ltr litre litres liter liters",
        "ml",
        "m mtr metre metres meter meters",
    )
    for word in words.split()
}
_PACKS = ("case", "box", "carton", "pack", "pallet", "dozen")
_TIME = r"((calendar|working|business) )?(d|days?|h|hours?|w|wks?|weeks?|months?)"
_CURRENCY = r"(\w+ )?(currency|curr|ccy|währung|devise)( (code|key|id))?"
_MONEY = ("price", "cost", "unit_cost", "production_cost", "holding_cost", "end_value")


def check_units(unread: Unread) -> None:
    for position, cells in unread.short_lists():
        header, texts = unread.words(position), [words_of(name_of(cell)) for cell in cells.values]
        # S, M and L are sizes, and a weight's unit is not the quantity's.
        plain = all(text in _SAME_UNIT for text in texts[1:]) and max(map(len, texts)) > 1
        plain &= not re.search(r"weight|volume|size|length|state|country|region", header)
        if "lead_time" in unread.source.at and all(re.fullmatch(_TIME, t) for t in texts[1:]):
            unread.warn(
                position,
                f"{shown(unread.headers[position])} holds {listed(cells.values[1:], 4)}, but "
                "lead_time was read as so many periods. Convert it to periods, and set "
                f"{unread.ignoring(position)} beside `file`.",
            )
        elif plain or re.fullmatch(f"{_UNIT}|{_PACK_SIZE}", header):
            _check_unit(unread, position, cells, [_SAME_UNIT.get(text, text) for text in texts])
    if not unread.table.columns.keys().isdisjoint(_MONEY):
        _check_money(unread)


def _check_unit(unread: Unread, position: int, cells: Column, units: list[str]) -> None:
    """`units` has one for each distinct cell."""
    columns, header = unread.table.columns, shown(unread.headers[position])
    key = next(filter(columns.__contains__, ["input", "product", "name" * unread.is_series]), "")
    rows = np.flatnonzero(unread.counted & np.array([u not in BLANK for u in units])[cells.codes])
    thing = columns[key].codes[rows] if key else np.zeros(len(rows), np.int64)
    unit = np.unique(units, return_inverse=True)[1][cells.codes[rows]]
    odd = np.flatnonzero(unit != unit[earliest_alike(thing)])
    packed = np.flatnonzero(np.isin(units, _PACKS)[cells.codes[rows]])
    if not len(odd) and (unread.is_series or not len(packed)):
        return
    first = (odd if len(odd) else packed)[0]
    name = shown(columns[key][rows[first]]) if key else "this table"
    own = listed((cells.values[n] for n in np.unique(cells.codes[rows[thing == thing[first]]])), 4)
    if len(odd):
        more = len(np.unique(thing[odd])) - 1
        message = (
            f"{name} has {own} under {header}, which were read as one unit"
            f"{f' (likewise {more:,} more)' * bool(more)}. Convert the rows to one unit. If their "
            "numbers are in one already"
        )
    else:
        message = (
            f"{name} is counted in {own}, and was read as it stands. Convert it to the unit of the "
            "other tables. If they have this one"
        )
    unread.warn(position, f"{message}, set {unread.ignoring(position)} beside `file`.", rows[first])


def _check_money(unread: Unread) -> None:
    for position in unread.headed(_CURRENCY):
        names = sorted({name_of(cell).upper() for cell in unread.cells(position).values[1:]})
        if len(names) > 1:
            unread.warn(
                position,
                f"{shown(unread.headers[position])} holds {listed(names, 4)}, which were read as "
                "one currency. Convert the rows to one. If their numbers are in one already, set "
                f"{unread.ignoring(position)} beside `file`.",
            )
    for position in unread.headed(r"per|(price|pricing|cost) (unit|per|basis|qty|quantity)"):
        if (unread.numbers(position) > 1).any():
            unread.warn(
                position,
                f"prices were read as those of one unit, whatever {shown(unread.headers[position])}"
                " says. If they are for so many, divide them in the table; if not, set "
                f"{unread.ignoring(position)} beside `file`.",
            )
