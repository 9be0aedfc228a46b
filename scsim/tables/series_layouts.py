"""The layouts of a table of dated series, each turned into the columns date, name and value.

A long table has a row for each value. A wide one has a column for each series or, turned, for each
date.
"""

from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from scsim.tables.cells.dates import read_date, with_full_year
from scsim.tables.cells.names import folded, name_of
from scsim.tables.cells.numerals import numeral
from scsim.tables.cells.values import BadCell, Cell
from scsim.tables.files.grids import HEADER_ROWS, Grid
from scsim.tables.files.table_files import TableFile
from scsim.tables.findings import Findings, listed, refusal, shown
from scsim.tables.headers import (
    body_rows,
    find_header,
    likely_header,
    named_table,
    no_header,
    positions,
    respelled,
    table_at,
)
from scsim.tables.table import Column, Table

SERIES_COLUMNS = ("date", "name", "value")


class _Axes(NamedTuple):
    """Where a wide table's labels stand."""

    header: int  # the row
    key: int  # the column that labels the rows
    start: int = 0  # the first column that may hold values


def long_table(
    grid: Grid, file: TableFile, expected: Collection[str], findings: Findings
) -> tuple[Table, bool]:
    """The table, and whether the file is wide. `expected` are series that it may have."""
    mapped = file.columns.keys() - file.inherited
    if "value" in mapped or find_header(grid, file, SERIES_COLUMNS, SERIES_COLUMNS) is not None:
        columns = SERIES_COLUMNS
        return named_table(grid, file, columns, columns, findings, expect_others=True), False
    wanted = set(map(folded, expected))
    if wanted.isdisjoint(folded(name_of(cell)) for cell in grid.values):
        wanted = set()  # then the names are at fault, not the layout, and the caller will say so
    if "name" not in mapped and (at := _series_across(grid, file, wanted)):
        table = _melted(grid, file, at, "date", "name", findings)
        return respelled(table, "name", expected, findings), True
    if "date" not in mapped and (at := _dates_across(grid, file, wanted)):
        return _melted(grid, file, at, "name", "date", findings), True
    fault = no_header(grid, file, SERIES_COLUMNS if "name" in mapped else ["date"]).faults[0]
    raise refusal(
        fault.place,
        f"{fault.message} A table with a row for each date and series needs all of "
        "`columns: {date: ..., name: ..., value: ...}`.",
    )


def _melted(
    grid: Grid, file: TableFile, axes: _Axes, down: str, along: str, findings: Findings
) -> Table:
    """A row for each cell, with its `down` from the column `key`, its `along` from the header."""
    header, key, start = axes
    headed = np.setdiff1d(np.flatnonzero(grid.codes[header]), key)
    across, headers = headed[headed >= start], grid.row(header)
    if labels := [headers[n] for n in headed[headed < start]]:
        findings.warn(grid.place(header), f"left out {listed(labels)}.")
    keyed = table_at(grid, header, file, {down: key}, findings)
    rows = body_rows(grid, header, Findings())
    row, column = np.tile(np.arange(len(rows)), len(across)), np.repeat(across, len(rows))

    def place(index: int, name: str) -> str:
        if name in (down, ""):
            return keyed.place(row[index], name)
        if name == along:
            return grid.place(header, column[index])
        title = shown(name_of(headers[column[index]]))
        return grid.place(rows[row[index]], column[index], title)

    keys = keyed.columns[down]
    columns = {
        down: Column(keys.values, keys.codes[row]),
        along: Column.of_codes(grid.values, grid.codes[header, column]),
        "value": Column.of_codes(grid.values, grid.codes[rows[row], column]),
    }
    return replace(keyed, size=len(row), columns=columns, place=place)


def _series_across(grid: Grid, file: TableFile, wanted: set[str]) -> _Axes | None:
    """The dates are under `date`, or else in the first column that holds one."""
    top = range(min(len(grid.codes), HEADER_ROWS))
    for row in top:
        at = positions(grid, row, file, ["date"])
        cells = [name_of(cell) for cell in grid.row(row) if cell != ""]
        if at and len(cells) > 1 and not any(map(_is_date, cells)):  # not "Date: | 2021-03-24"
            return _Axes(row, at["date"][0])
    if "date" in file.columns.keys() - file.inherited:
        return None
    for row in top[:-1]:
        headers = grid.row(row)
        if (date := _first_date(grid.row(row + 1))) is not None and _first_date(headers) is None:
            beside = [name_of(cell) for n, cell in enumerate(headers) if n != date and cell != ""]
            if beside and (not wanted or any(folded(name) in wanted for name in beside)):
                return _Axes(row, date)
    return None


def _dates_across(grid: Grid, file: TableFile, wanted: set[str]) -> _Axes | None:
    """The names are under `name`, or else in a column to the left of the dates."""
    for row in range(likely_header(grid), min(len(grid.codes) - 1, HEADER_ROWS)):
        dated = [n for n, cell in enumerate(grid.row(row)) if cell != "" and _is_date(cell)]
        if len(dated) < max(2, np.count_nonzero(grid.codes[row]) / 2):
            continue
        for column in positions(grid, row, file, ["name"]).get("name", range(dated[0])):
            names = [grid.values[code] for code in np.unique(grid.codes[row + 1 :, column])]
            if not wanted or any(folded(name_of(name)) in wanted for name in names):
                return _Axes(row, column, start=dated[0])
    return None


def _first_date(row: Sequence[Cell]) -> int | None:
    """Only at the start of a row may a date look like a number, as 20210324 does."""
    filled = [(n, name_of(cell)) for n, cell in enumerate(row) if cell != ""]
    likely = [*filled[:1], *((n, text) for n, text in filled[1:] if not numeral(text))]
    return next((n for n, text in likely if _is_date(text)), None)


def _is_date(cell: Cell) -> bool:
    if isinstance(cell, float) and not cell.is_integer():
        return False
    if name_of(cell).isdigit() and len(name_of(cell)) < 8:
        return False  # more likely the number of a site
    for day_first in (True, False):
        with suppress(BadCell):
            return bool(read_date(with_full_year(cell), day_first))
    return False
