"""A section of lanes into costs over (origin, destination, period), NaN where there is no lane."""

from collections.abc import Sequence

import numpy as np

from scsim.arrays import Flags, Floats
from scsim.errors import Fault
from scsim.inputs.document.drafts import Edit, Section
from scsim.inputs.sections.layouts import SECTIONS
from scsim.inputs.sections.periods import EVERY_PERIOD, UNKNOWN, Periods, period_indices
from scsim.inputs.sections.rows import Slots, Stored, refuse_file_options, site_indices
from scsim.tables.cells.names import folded, name_of
from scsim.tables.cells.numerals import numeral
from scsim.tables.files.grids import HEADER_ROWS, Grid
from scsim.tables.files.table_files import Shelf, TableFile, table_file
from scsim.tables.findings import Findings, counted, listed, refusal, shown
from scsim.tables.headers import (
    body_rows,
    find_header,
    likely_header,
    named_table,
    no_header,
    notation_of,
    positions,
    respelled,
)
from scsim.tables.table import Column, Table, read_value, table_of_rows

Ends = tuple[Sequence[str], Sequence[str]]


def read_lanes(
    name: str,
    section: Section,
    ends: Ends,
    periods: Periods,
    factor: float,
    shelf: Shelf,
    stored: Stored | None,
) -> Floats:
    findings = shelf.findings
    shape = len(ends[0]) * len(ends[1]), len(periods)
    costs = Slots(np.full(shape, np.nan), np.zeros(shape, bool))
    is_lane = np.full(shape, any(edit.opens_lanes for edit in section.defaults))
    table = _table(name, section, ends, shelf)
    if stored and table is None:
        costs.fill(..., stored.rescaled("cost", factor, section.place, findings).reshape(shape))
        is_lane |= ~np.isnan(costs.values)
    elif table is None and not is_lane.any():
        raise refusal(section.place, "give a `cost` for every pair of sites, `rows` or a `file`.")

    def fill_all(edits: Sequence[Edit]) -> None:
        for edit in edits:
            costs.given[...] = True  # even if it is bad: that is fault enough
            with findings.collecting():
                costs.fill(..., read_value(edit.node, "money", factor))

    fill_all(section.defaults)
    if table:
        nouns = [SECTIONS[end].noun for end in SECTIONS[name].ends or ()]
        origin = site_indices(table, "from", ends[0], nouns[0], findings)
        destination = site_indices(table, "to", ends[1], nouns[1], findings)
        period = period_indices(table, periods, findings)
        sound = (origin >= 0) & (destination >= 0) & (period != UNKNOWN)
        pair = np.where(sound, origin * len(ends[1]) + destination, -1)
        always, single = sound & (period == EVERY_PERIOD), sound & (period >= 0)
        is_lane[pair[always]] = is_lane[pair[single], period[single]] = True
        if "cost" in table.columns:
            values = table.values("cost", "money", findings, factor)
            costs.fill_rows(table, "cost", values, pair, period, findings)
        if not section.edits:
            unpriced = np.zeros(table.size, bool)
            unpriced[single] = ~costs.given[pair[single], period[single]]
            unpriced[always] = (costs.given.sum(axis=1) < len(periods))[pair[always]]
            _report_unpriced(table, unpriced, findings)
    fill_all(section.edits)
    return np.where(is_lane, costs.values, np.nan).reshape(*map(len, ends), len(periods))


def _report_unpriced(table: Table, unpriced: Flags, findings: Findings) -> None:
    if "cost" not in table.columns and unpriced.any():
        findings.fault(
            table.label,
            "no lane has a 'cost'. Add the column, or map a header with `columns: {cost: ...}`.",
        )
        return
    findings.fault_each(
        np.flatnonzero(unpriced),
        lambda row: Fault(
            table.place(row, "cost"),
            "this lane has no cost. Give one, or delete the row if there is no such lane.",
        ),
    )


def _table(name: str, section: Section, ends: Ends, shelf: Shelf) -> Table | None:
    layout, findings = SECTIONS[name], shelf.findings
    kind, node = section.source or ("", None)
    if kind != "file":
        refuse_file_options(section, findings)
    if node is None:
        return None
    if kind == "rows":
        return table_of_rows(node, layout.columns, layout.identity, findings)
    file = table_file(node, section.options, layout.columns, name, findings)
    grid = shelf.grid(file, [*map(file.header, layout.columns), *ends[1]])
    if find_header(grid, file, layout.columns, layout.identity) is not None:
        return named_table(grid, file, layout.columns, layout.identity, findings)
    if (header := _matrix_header(grid, ends[1])) is not None:
        return respelled(_matrix(grid, header, file, ends[1], findings), "to", ends[1], findings)
    origin, destination = (SECTIONS[end].noun for end in layout.ends or ())
    if (header := _matrix_header(grid, ends[0])) is not None:
        raise refusal(
            grid.place(header),
            f"this matrix has {origin}s across the top. Turn it, so that {origin}s run down the "
            f"first column and {destination}s across the top.",
        )
    raise no_header(grid, file, layout.identity, f", nor are they {destination}s as in a matrix")


def _matrix_header(grid: Grid, destinations: Sequence[str]) -> int | None:
    """The first row in which destinations make up half of the cells beside the corner."""
    wanted = set(map(folded, destinations))
    top = grid.codes[:HEADER_ROWS]
    filled = np.count_nonzero(top, axis=1).tolist()
    first_column = int(np.argmax(top[likely_header(grid) :].any(axis=0)))
    for row in range(len(top)):
        cells = [cell for cell in grid.row(row)[first_column + 1 :] if cell != ""]
        matches = sum(folded(name_of(cell)) in wanted for cell in cells)
        if matches and 2 * matches >= len(cells):
            # Under a header that is as full, this is a row in a list of lanes.
            is_listed = row and matches == 1 and filled[row - 1] >= filled[row] > 2
            return None if is_listed else row
    return None


def _matrix(
    grid: Grid, header: int, file: TableFile, destinations: Sequence[str], findings: Findings
) -> Table:
    """A row for each cell that is filled."""
    rows, headers = body_rows(grid, header, findings), grid.row(header)
    named = positions(grid, header, file, ["from", "period"])
    period = named.get("period", [])[:1]
    used = [n for n in np.flatnonzero(grid.codes[rows].any(axis=0)).tolist() if n not in period]
    origin = next(iter(named.get("from", used)), 0)
    wanted = set(map(folded, destinations))

    def is_remark(column: int) -> bool:
        cells = (grid.values[code] for code in np.unique(grid.codes[rows, column]))
        return folded(name_of(headers[column])) not in wanted and not any(
            isinstance(cell, float) or numeral(cell) for cell in cells
        )

    headed = [n for n in used if n != origin and headers[n] != ""]
    if remarks := list(filter(is_remark, headed)):
        findings.warn(grid.place(header), f"left out {listed(headers[n] for n in remarks)}.")
    across = np.array([n for n in headed if n not in remarks], np.int64)
    down_index, across_index = np.nonzero(grid.codes[np.ix_(rows, across)])
    row, column = rows[down_index], across[across_index]
    cells = {
        "from": (row, np.full_like(row, origin)),
        "to": (np.full_like(row, header), column),
        "cost": (row, column),
    }
    if period:
        cells["period"] = row, np.full_like(row, period[0])
    findings.files.append(
        f"{grid.label}: a matrix of {counted(len(row), 'lane')} for {file.topic} ({grid.dialect})"
    )

    def place(index: int, name: str) -> str:
        down, along = (int(axis[index]) for axis in cells.get(name, cells["cost"]))
        title = shown(name_of(headers[along])) if name == "cost" else ""
        return grid.place(down, along, title)

    columns = {name: Column.of_codes(grid.values, grid.codes[at]) for name, at in cells.items()}
    return Table(grid.label, len(row), columns, place, notation_of(grid, file), file.day_first)
