"""The cells of a file or a sheet, before anything is known of their meaning.

A value that a column repeats is held once and the grid holds its number, so that a million rows
take little room and each value is parsed once.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence, Set
from dataclasses import dataclass, replace
from itertools import chain, count, islice

import numpy as np
from numpy.typing import NDArray

from scsim.arrays import Flags, Ints
from scsim.errors import InputError
from scsim.tables.cells.names import header_key, starting_with, trimmed
from scsim.tables.cells.values import Cell
from scsim.tables.diagnostics import refusal
from scsim.tables.size_limits import TABLE_CELLS

Codes = NDArray[np.int32]

HEADER_ROWS = 100  # the header is looked for among this many rows
_ROWS_AT_ONCE = 256  # few enough that the garbage collector never has many to go through
_RULE = re.compile(r"[\s:+|]*[-=_─═`][-=_─═`┼╪\s:+|]*")


@dataclass(frozen=True, eq=False)
class Grid:
    """Only the rows that hold something."""

    label: str  # "plants.csv", or "data.xlsx, sheet 'Plants'"
    values: Sequence[Cell]  # the first is the empty cell
    codes: Codes  # (row, column)
    row_numbers: Ints  # as a spreadsheet shows them
    delimiter: str = ""  # none in a workbook
    dialect: str = "workbook"
    warnings: tuple[str, ...] = ()
    framed: bool = (
        False  # from a data frame, whose names are row 0 and whose columns have no letter
    )
    tested: frozenset[int] = frozenset()  # columns that a filter has read
    left_out: Codes | None = None  # the rows that it did not keep
    errors_hidden: bool = False  # an empty cell may hold an error value

    def row(self, index: int) -> list[Cell]:
        return [self.values[code] for code in self.codes[index].tolist()]

    def headers_found(self, keys: Set[str]) -> bool:
        top = np.unique(self.codes[:HEADER_ROWS]).tolist()
        return any(header_key(self.values[code]) in keys for code in top)

    def place(self, row: int, column: int | None = None, header: str = "") -> str:
        number = self.row_numbers[row]
        if self.framed:
            place = f"{self.label}, row {number - 1} (from 0)" if number else self.label
            return place if column is None else f"{place}, column {header or column}"
        place = f"{self.label}, row {number}"
        if column is None:
            return place
        return f"{place}, column {column_letters(column)}" + (f" ({header})" if header else "")

    def only_rows(self, keep: Flags) -> "Grid":
        return replace(self, codes=self.codes[keep], row_numbers=self.row_numbers[keep])


def likely_header(grid: Grid) -> int:
    """The first row that is about as full as any."""
    filled = np.count_nonzero(grid.codes[:HEADER_ROWS], axis=1)
    return int(np.argmax(filled >= max(0.6 * filled.max(), min(2, filled.max()))))


def without_rules(grid: Grid) -> Grid:
    """Without the lines of dashes that a printed list has."""
    marks = {
        code: len(trimmed(value))
        for code in starting_with(grid.values, "-=_─═`:+|")
        if isinstance(value := grid.values[code], str) and _RULE.fullmatch(value[:1000])
    }
    long = [code for code, length in marks.items() if length >= 3]
    if not long:
        return grid
    rows = np.flatnonzero(np.isin(grid.codes, long).any(axis=1))
    rows = rows[np.isin(grid.codes[rows], [0, *marks]).all(axis=1)]
    if not len(rows):
        return grid
    more = f", and {len(rows) - 1:,} more" if len(rows) > 1 else ""
    warning = f"{grid.place(rows[0])}: left out this ruled line{more}."
    kept = grid.only_rows(~np.isin(np.arange(len(grid.codes)), rows))
    return replace(kept, warnings=(*grid.warnings, warning))


def column_index(letters: str) -> int:
    return sum((ord(sign) - 64) * 26**power for power, sign in enumerate(reversed(letters))) - 1


def column_letters(index: int) -> str:
    rest, last = divmod(index, 26)
    return (column_letters(rest - 1) if rest else "") + chr(ord("A") + last)


def too_many_cells(label: str) -> InputError:
    return refusal(
        label,
        f"its rows times its columns are more than the limit of {TABLE_CELLS:,} cells. Delete "
        "stray cells far from the table, and columns that the problem does not use.",
    )


def encode_rows(rows: Iterable[Sequence[Cell]], label: str) -> tuple[list[Cell], Codes, Ints]:
    """The values, codes and row numbers of a grid."""
    numbering: dict[Cell, int] = defaultdict(count(1).__next__, {"": 0})
    cells: list[Codes] = [np.empty(0, np.int32)]
    lengths: list[int] = []
    rows = iter(rows)
    width = 1
    while block := list(islice(rows, _ROWS_AT_ONCE)):
        lengths += map(len, block)
        width = max(width, *lengths[-len(block) :])
        if width * len(lengths) > TABLE_CELLS:
            raise too_many_cells(label)
        cells.append(np.fromiter(map(numbering.__getitem__, chain.from_iterable(block)), np.int32))
    values = list(numbering)
    codes = np.zeros((len(lengths), width), np.int32)
    codes[np.arange(width) < np.array(lengths, np.int64)[:, None]] = np.concatenate(cells)
    return without_blanks(values, codes)


def without_blanks(values: list[Cell], codes: Codes) -> tuple[list[Cell], Codes, Ints]:
    blank = np.zeros(len(values), bool)
    blank[[n for n in starting_with(values, "") if not trimmed(str(values[n]))]] = True
    codes[blank[codes]] = 0
    filled = np.flatnonzero(codes.any(axis=1))
    return values, codes[filled], filled + 1
