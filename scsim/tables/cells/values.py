"""What one cell says: a number, a distribution, yes or no."""

import math
import re
from dataclasses import dataclass
from typing import Literal

from scsim.tables.cells.names import trimmed
from scsim.tables.cells.numerals import PLAIN, TWO_WAYS, numeral, typed_number
from scsim.tables.diagnostics import shown, suggestion
from scsim.tables.size_limits import LARGEST_NUMBER
from scsim.uncertainty.distributions import FAMILIES, NOTHING, UNLIMITED, Distribution, fixed

# A limit is an amount or `unlimited`, a level is a share below 1, and periods are whole.
Kind = Literal[
    "quantity", "money", "share", "level", "flag", "amount", "limit", "periods", "number"
]
Cell = str | float  # only a workbook holds numbers as such

UNSAVED_FORMULA = "\x00formula"  # stands in a workbook's cell, where no text can hold a NUL

CALL = re.compile(r"([A-Za-z_][\w-]*)\s*\((.*)\)", re.DOTALL)
_WRITTEN_FAMILIES = [family for family in FAMILIES if family not in ("fixed", "unlimited")]
_YES = {"true", "yes", "y", "on", "1", "1.0", "wahr", "vrai", "verdadero", "ja", "oui"}
_NO = {"false", "no", "n", "off", "0", "0.0", "falsch", "faux", "falso", "nein", "non"}


class BadCell(ValueError):
    """Finishes a sentence that starts with the cell's value."""


@dataclass(frozen=True)
class Notation:
    """How a column writes its numbers."""

    decimal: str | None = "."  # None if nothing settles it
    typed: bool = True  # in the problem file, not in a table
    usually_point: bool = False  # as in a file with commas between its cells


def read_cell(cell: Cell, kind: Kind, notation: Notation, factor: float = 1.0) -> object:
    if kind == "flag":
        return read_flag(cell)
    if kind == "quantity" and isinstance(cell, str) and (call := CALL.fullmatch(cell)):
        return _distribution(call[1].lower(), call[2], notation).times(factor)
    if kind in ("quantity", "limit") and str(cell).casefold() == "unlimited":
        endless, nothing = (UNLIMITED, NOTHING) if kind == "quantity" else (math.inf, 0.0)
        return endless if factor else nothing
    value = _number(cell, "share" if kind == "level" else kind, notation)
    if abs(value) * max(factor, 1) > LARGEST_NUMBER:
        raise BadCell(f"is above the limit of {LARGEST_NUMBER:g}. Use larger units.")
    if value < 0 and kind != "number":
        raise BadCell("is negative. Give 0 or more.")
    if kind == "share" and value * factor > 1:
        raise BadCell("is above 1. Give a share, such as 0.95 or 95%.")
    if kind == "level" and value * factor >= 1:
        raise BadCell("is not below 1. Give a share that can be promised, such as 0.95 or 95%.")
    if kind == "periods":
        return _whole_periods(value * factor, scaled=factor != 1)
    return fixed(value + 0.0).times(factor) if kind == "quantity" else value * factor + 0.0


def _whole_periods(value: float, scaled: bool) -> float:
    if abs(value - round(value)) > 1e-3 * scaled:  # a seventh can only be typed roughly
        raise BadCell(
            f"is not a whole number of periods{' once it is scaled' * scaled}. Round it up to "
            f"{math.ceil(value)}{' periods' * scaled}, or plan in shorter periods."
        )
    return float(round(value))


def read_flag(cell: Cell) -> bool:
    text = f"{cell:g}" if isinstance(cell, float) else cell.casefold()
    if text not in _YES and text not in _NO:
        raise BadCell("is neither yes nor no. Write true or false.")
    return text in _YES


def numerals_in(text: str) -> list[str]:
    """The parts of a cell that follow its column's decimal mark."""
    if not text.endswith(")") or not (call := CALL.fullmatch(text)):
        return [text]
    return call[2].split(";") if ";" in call[2] else []


def _number(cell: Cell, kind: Kind, notation: Notation) -> float:
    if isinstance(cell, float):
        if math.isnan(cell):
            raise BadCell("is not a number. Give one.")
        return cell
    if notation.decimal == "." and PLAIN.fullmatch(cell):
        return float(cell)
    number = numeral(cell)
    if number is None:
        raise BadCell(_not_a_number(cell, kind))
    if number.unit == "%" and kind != "share":
        raise BadCell("is a percentage. Give the amount itself.")
    if notation.typed:
        if typed_number(cell) is None:
            raise BadCell("is unclear. Write a decimal point and no commas, as in 1234.5.")
        return number.point
    if notation.decimal is None:
        if number.two_ways and not (notation.usually_point and PLAIN.fullmatch(cell)):
            raise BadCell(
                "may have a decimal mark or a thousands separator, and nothing in the file "
                'settles which. Set `decimal: "."` or `decimal: ","` beside `file`.'
            )
        return number.comma if math.isnan(number.point) else number.point
    if math.isnan(value := number.under(notation.decimal)):
        raise BadCell(
            f"is not a number with the decimal mark '{notation.decimal}', which `decimal` or the "
            "rest of its column has. Write all of the column one way."
        )
    return value


def _not_a_number(text: str, kind: Kind) -> str:
    if text.startswith("#"):
        return "is a spreadsheet's error value. Mend the formula, or type the number."
    if text.startswith("="):
        return "is a formula with no saved value. Type the number."
    if kind in ("quantity", "limit") and re.fullmatch(r"(?i)\.?inf\w*|∞|no limit|none", text):
        return "is not a number. For a capacity without a limit, write unlimited."
    if kind == "limit" and CALL.fullmatch(text):
        return "is not a number. Room for stock is certain: give a number, or unlimited."
    if kind == "quantity":
        return "is neither a number nor a distribution. Write 900 or uniform(600, 1200), say."
    if CALL.fullmatch(text):
        return "is not a number. Only capacities and demand may be distributions."
    return "is not a number. Give a number, or leave the cell empty."


def _distribution(family: str, inside: str, notation: Notation) -> Distribution:
    if family not in _WRITTEN_FAMILIES:
        raise BadCell(f"is no known distribution. {suggestion(family, _WRITTEN_FAMILIES)}")
    series, scale = "", 1.0
    parameters: tuple[float, ...] = ()
    if family == "history":
        series, scale = _series_and_scale(inside, notation)
    else:
        parameters = _parameters(family, inside, notation)
    if max(map(abs, (scale, *parameters))) > LARGEST_NUMBER:
        raise BadCell(f"has a number above the limit of {LARGEST_NUMBER:g}. Use larger units.")
    try:
        return Distribution(family, parameters, scale, series)
    except ValueError as error:
        raise BadCell(f"is impossible: {error}.") from None


def _parameters(family: str, inside: str, notation: Notation) -> tuple[float, ...]:
    names = FAMILIES[family]
    form = written_form(family)
    separator = ";" if ";" in inside else ","
    parts = [part.strip() for part in inside.split(separator)]
    if separator == "," and _may_hold_thousands(family, inside):
        raise BadCell(f"seems to have a comma within a number. Write {form} with plain numbers.")
    if family == "discrete" and all(parts):
        return tuple(_parameter(part, "number", separator, notation) for part in parts)
    optional = ("reduced", "length") if family == "outage" else ()
    names = tuple(dict.fromkeys(names + optional))
    if not len(names) - len(optional) <= len(parts) <= len(names) or not all(parts):
        raise BadCell(f"has the wrong number of parameters. Write {form} with plain numbers.")
    values: dict[str, float] = {}
    for position, part in zip(names, parts, strict=False):
        name, _, text = (piece.strip() for piece in part.rpartition("="))
        name = name or position
        if name not in names or name in values:
            raise BadCell(f"names its parameters wrongly. Write {form}.")
        values[name] = _parameter(
            text, "share" if name == "chance" else "number", separator, notation
        )
    if set(names) - set(values) - set(optional):
        raise BadCell(f"lacks a parameter. Write {form}.")
    return tuple(values.get(name, 0.0) for name in names if name in values or name != "length")


def written_form(family: str) -> str:
    longer = {"outage": "chance, usual, reduced, length", "discrete": "value, value, ..."}
    return f"{family}({longer.get(family, ', '.join(FAMILIES[family]))})"


def _may_hold_thousands(family: str, inside: str) -> bool:
    """`outage(0.1, 1,200)` would otherwise pass for three parameters, `normal(1,000)` for two."""
    if re.search(r"[0-9], ?0[0-9]{2}\b", inside):
        return True
    return family in ("outage", "discrete") and bool(
        re.search(r", +[0-9]{1,3},[0-9]{3}\b|^[0-9]{1,3},[0-9]{3}, ", inside)
    )


def _parameter(text: str, kind: Kind, separator: str, notation: Notation) -> float:
    if separator == ",":
        if notation.decimal == "," and TWO_WAYS.fullmatch(text):
            raise BadCell(
                "is unclear in a column with decimal commas. Put semicolons between parameters."
            )
        notation = Notation()
    try:
        return _number(text, kind, notation)
    except BadCell as error:
        raise BadCell(f"has the parameter {shown(text)}, which {error}") from None


def _series_and_scale(inside: str, notation: Notation) -> tuple[str, float]:
    series, scale = inside, 1.0
    for separator in ";," if ";" in inside else ",":  # the name itself may hold either
        start, found, end = inside.rpartition(separator)
        end = re.sub(r"^scale\s*=\s*", "", end.strip())
        if (found or end != inside.strip()) and numeral(end):
            series, scale = start, _parameter(end, "share", separator, notation)
            break
    series = trimmed(series)
    if len(series) > 1 and series[0] == series[-1] and series[0] in "'\"":
        series = series[1:-1]
    return series, scale
