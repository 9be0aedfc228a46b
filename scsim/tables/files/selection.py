"""The part of a grid that is asked for: a range of cells, and the rows with certain values."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from scsim.arrays import Flags
from scsim.errors import InputError
from scsim.tables.cells.names import canonical, header_key, name_of
from scsim.tables.cells.values import UNSAVED_FORMULA, Cell
from scsim.tables.diagnostics import Findings, counted, listed, nearest, refusal, shown, suggestion
from scsim.tables.files.grids import HEADER_ROWS, Grid, column_index, column_letters, likely_header
from scsim.tables.files.nodes import Node, given

_CORNER = r"\$?([A-Z]{1,3})?\$?([1-9][0-9]{0,8})?"
_RANGE = re.compile(rf"{_CORNER}:{_CORNER}")
_END = 2**31
_DECIMAL = re.compile(r"-?(0|[1-9][0-9]{0,14})(\.[0-9]+)?")
_ERROR = re.compile(rf"#[A-Z/0_]{{3,}}[!?]?|{UNSAVED_FORMULA}")


class CellRange(NamedTuple):
    """Rows count from 1 and columns from 0. Both ends belong to it."""

    top: int
    bottom: int
    left: int
    right: int
    node: Node


class Condition(NamedTuple):
    header: str
    values: tuple[str, ...]
    node: Node


def read_range(node: Node) -> CellRange:
    text = node.text("a range of cells, such as A3:F40")
    if "!" in text:
        raise refusal(
            node.place, "give only the cells here, as in A3:F40, and the sheet in `sheet`."
        )
    found = _RANGE.fullmatch(text.upper().replace(" ", ""))
    if not found or not (found[1] or found[2]) or not (found[3] or found[4]):
        raise refusal(
            node.place,
            f"{shown(text)} is no range of cells. Write it as in A3:F40, or A3:F for all rows on.",
        )
    rows = sorted([int(found[2] or 1), int(found[4] or _END)])
    columns = sorted([column_index(found[1] or "A"), column_index(found[3] or "ZZZZ")])
    return CellRange(rows[0], rows[1], columns[0], columns[1], node)


def read_conditions(node: Node) -> tuple[Condition, ...]:
    conditions = []
    for header, entry in given(node.mapping("{Status: shipped}")).items():
        items = entry.value if isinstance(entry.value, list) and entry.value else [entry]
        values = ["" if n.value is None else n.text("a value, or a list of values") for n in items]
        conditions.append(Condition(header, tuple(values), entry))
    return tuple(conditions)


def read_ignored(node: Node) -> tuple[Node, ...]:
    nodes = node.value if isinstance(node.value, list) else [node]
    for header in nodes:
        header.text("a header of the file, or a list of them")
    return tuple(replace(header, inherited=node.inherited) for header in nodes)


def cropped(grid: Grid, cells: CellRange, findings: Findings) -> Grid:
    """Rows and columns keep their numbers and letters."""
    rows = np.flatnonzero((grid.row_numbers >= cells.top) & (grid.row_numbers <= cells.bottom))
    codes = grid.codes[rows, : cells.right + 1]
    codes[:, : cells.left] = 0
    if not codes.any():
        used = np.flatnonzero(grid.codes.any(axis=0))
        extent = (
            f"{column_letters(used[0])}{grid.row_numbers[0]}:"
            f"{column_letters(used[-1])}{grid.row_numbers[-1]}"
        )
        raise refusal(
            cells.node.place,
            f"the range {cells.node.described} lies outside the cells of {grid.label}. Give one "
            f"within {extent}.",
        )
    if cells.node.inherited:
        findings.warn(
            cells.node.place,
            f"this range was written for another file, and now cuts {grid.label}. Set `range` "
            "anew, or to null.",
        )
    part = replace(grid, codes=codes, row_numbers=grid.row_numbers[rows])
    return part.only_rows(np.asarray(codes.any(axis=1)))


def filtered(
    grid: Grid, conditions: Sequence[Condition], renamed: Mapping[str, str], findings: Findings
) -> Grid:
    """`renamed` gives the file's header for a column that `columns` maps."""
    keep, tested, header = np.ones(len(grid.codes), bool), list[int](), 0
    for condition in conditions:
        at = _find(grid, condition.header) or _find(grid, renamed.get(condition.header, ""))
        if at is None and condition.node.inherited:
            findings.warn(condition.node.place, f"{grid.label} has no such column to filter by.")
            continue
        if at is None:
            raise _no_column(grid, condition.header, condition.node)
        header, column = max(header, at[0]), at[1]
        below = keep & (np.arange(len(keep)) > header)
        keep &= ~below | _matches(grid, column, below, condition, bool(tested), findings)
        tested.append(column)
    if tested:
        kept, rows = int(keep[header + 1 :].sum()), len(keep) - header - 1
        findings.files.append(f"{grid.label}: `where` keeps {kept:,} of {counted(rows, 'row')}")
    return replace(grid.only_rows(keep), tested=frozenset(tested), left_out=grid.codes[~keep])


def without_columns(grid: Grid, headers: Sequence[Node]) -> Grid:
    """The others keep their letters."""
    codes = grid.codes.copy()
    for node in headers:
        if at := _find(grid, node.text("")):
            row, column = at
            codes[row:, codes[row] == codes[row, column]] = 0
        elif not node.inherited:
            raise _no_column(grid, node.text(""), node)
    if not codes.any():
        raise refusal(headers[0].place, f"this leaves nothing of {grid.label}. Name fewer columns.")
    return replace(grid, codes=codes).only_rows(np.asarray(codes.any(axis=1)))


def _no_column(grid: Grid, header: str, node: Node) -> InputError:
    headers = [name_of(cell) for cell in grid.row(likely_header(grid)) if cell != ""]
    return refusal(
        node.place,
        f"{grid.label} has no column {shown(header)}. {suggestion(header, headers, most=20)}",
    )


def _find(grid: Grid, header: str) -> tuple[int, int] | None:
    """In the fullest row that has it, since a line above the table may repeat the filter."""
    top, key = grid.codes[:HEADER_ROWS], header_key(header)
    alike = [code for code in np.unique(top[top > 0]) if header_key(grid.values[code]) == key]
    found = np.argwhere(np.isin(top, alike)).tolist()
    first = likely_header(grid)
    return next(((row, column) for row, column in found if row >= first), None) or next(
        ((row, column) for row, column in found), None
    )


def _matches(
    grid: Grid, column: int, rows: Flags, condition: Condition, narrowed: bool, findings: Findings
) -> Flags:
    cells = {code: grid.values[code] for code in np.unique(grid.codes[rows, column]).tolist()}
    keys = {code: _comparable(cell) for code, cell in cells.items()}
    wanted, present = set(map(_comparable, condition.values)), set(keys.values())
    if not wanted & present:
        raise _nothing_kept(grid, condition, list(map(name_of, cells.values())), narrowed)
    place = condition.node.place
    if absent := [value for value in condition.values if _comparable(value) not in present]:
        findings.warn(place, f"no row of {grid.label} has {listed(absent)}.")
    dropped = [name_of(cells[code]) for code, key in keys.items() if key not in wanted]
    spellings = set(map(header_key, condition.values)) - {""}
    if alike := [text for text in dropped if header_key(text) in spellings]:
        findings.warn(
            place,
            f"left out the rows of {grid.label} with {listed(alike)}, which is spelt otherwise. To "
            "keep them, give `where` a list of the spellings.",
        )
    if any(map(_ERROR.fullmatch, dropped)):
        findings.warn(place, f"left out rows of {grid.label} whose formula there gives no value.")
    return np.isin(grid.codes[:, column], [code for code, key in keys.items() if key in wanted])


def _comparable(cell: Cell) -> Cell:
    """Equal for 7, 7.0 and "7", and for true and TRUE, but not for 7 and "007"."""
    text = canonical(name_of(cell))
    if _DECIMAL.fullmatch(text):
        return float(text)
    return text.lower() if text.lower() in ("true", "false") else text.removesuffix(" 00:00:00")


def _nothing_kept(
    grid: Grid, condition: Condition, values: list[str], narrowed: bool
) -> InputError:
    among = " that the other filters keep" if narrowed else ""
    close = nearest(condition.values[0], values)
    return refusal(
        condition.node.place,
        f"no row of {grid.label}{among} has {listed(condition.values)} under "
        f"{shown(condition.header)}. The column has {listed(values, 20) or 'no value'}. "
        + (f"Did you mean {shown(close)}?" if close else "Give `where` one of those."),
    )
