"""Lanes as a matrix of costs: origins down the first column, destinations across the top."""

from collections.abc import Sequence

import numpy as np

from scsim.errors import Fault
from scsim.tables.cells.names import folded, is_total, name_of
from scsim.tables.cells.numerals import numeral
from scsim.tables.diagnostics import Findings, counted, listed, shown
from scsim.tables.files.grids import HEADER_ROWS, Grid, likely_header
from scsim.tables.files.table_files import TableFile
from scsim.tables.headers.detection import body_rows, notation_of, positions
from scsim.tables.table import Column, Table
from scsim.tables.transforms.cleaning import MAY_HIDE_AN_ERROR, is_nothing

Ends = tuple[Sequence[str], Sequence[str]]  # the names that lanes may come from and go to


def matrix_header(grid: Grid, destinations: Sequence[str]) -> int | None:
    """The first row in which destinations make up half of the cells beside the corner."""
    wanted = set(map(folded, destinations))
    top = grid.codes[:HEADER_ROWS]
    filled = np.count_nonzero(top, axis=1).tolist()
    first_column = int(np.argmax(top[likely_header(grid) :].any(axis=0)))
    for row in range(len(top)):
        cells = [cell for cell in grid.row(row)[first_column + 1 :] if cell != ""]
        cells = [cell for cell in cells if not is_total(cell) or folded(name_of(cell)) in wanted]
        matches = sum(folded(name_of(cell)) in wanted for cell in cells)
        if matches and 2 * matches >= len(cells):
            # Under a header that is as full, this is a row in a list of lanes.
            is_listed = row and matches == 1 and filled[row - 1] >= filled[row] > 2
            return None if is_listed else row
    return None


def matrix_table(
    grid: Grid,
    header: int,
    file: TableFile,
    ends: Ends,
    narrowing: Sequence[str],
    findings: Findings,
) -> Table:
    """A row for each cell that is filled. `narrowing` columns may stand beside the origins."""
    rows, headers = body_rows(grid, header, findings), grid.row(header)
    named = positions(grid, header, file, ["from", *narrowing])
    beside = {name: named[name][0] for name in narrowing if name in named}
    filled = np.flatnonzero(grid.codes[rows].any(axis=0)).tolist()
    used = [n for n in filled if n not in beside.values() and n not in grid.tested]
    origin = next(iter(named.get("from", used)), 0)
    origins, wanted = (set(map(folded, names)) for names in ends)
    labels = {row: name_of(grid.values[grid.codes[row, origin]]) for row in rows.tolist()}
    totals = [n for n, text in labels.items() if is_total(text) and folded(text) not in origins]
    findings.warn_each(
        totals, lambda n: Fault(grid.place(n), f"left out the total {shown(labels[n])}.")
    )
    rows = np.setdiff1d(rows, totals).astype(np.int64)

    def is_remark(column: int) -> bool:
        cells = (grid.values[code] for code in np.unique(grid.codes[rows, column]))
        return folded(name_of(headers[column])) not in wanted and (
            is_total(headers[column])
            or not any(isinstance(cell, float) or numeral(cell) for cell in cells)
        )

    headed = [n for n in used if n != origin and headers[n] != ""]
    if remarks := list(filter(is_remark, headed)):
        findings.warn(grid.place(header), f"left out {listed(headers[n] for n in remarks)}.")
    across = np.array([n for n in headed if n not in remarks], np.int64)
    block = grid.codes[np.ix_(rows, across)]
    marks = [code for code in np.unique(block).tolist() if is_nothing(grid.values[code])]
    if grid.errors_hidden and not block.all():
        findings.warn_each(
            np.argwhere(block == 0),
            lambda at: Fault(grid.place(rows[at[0]], across[at[1]]), MAY_HIDE_AN_ERROR),
        )
    down_index, across_index = np.nonzero(~np.isin(block, [0, *marks]))
    row, column = rows[down_index], across[across_index]
    cells = {
        "from": (row, np.full_like(row, origin)),
        "to": (np.full_like(row, header), column),
        "cost": (row, column),
        **{name: (row, np.full_like(row, at)) for name, at in beside.items()},
    }
    findings.files.append(
        f"{grid.label}: a matrix of {counted(len(row), 'lane')} for {file.topic} ({grid.dialect})"
    )

    def place(index: int, name: str) -> str:
        down, along = (int(axis[index]) for axis in cells.get(name, cells["cost"]))
        title = shown(name_of(headers[along])) if name == "cost" else ""
        return grid.place(down, along, title)

    columns = {name: Column.of_codes(grid.values, grid.codes[at]) for name, at in cells.items()}
    return Table(grid.label, len(row), columns, place, notation_of(grid, file), file.day_first)
