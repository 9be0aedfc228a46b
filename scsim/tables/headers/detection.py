"""Finding the table in a grid: its header, its columns and its end."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence

import numpy as np

from scsim.arrays import Ints
from scsim.errors import Fault, InputError
from scsim.tables.cells.names import canonical, folded, header_key, is_total, may_hold, name_of
from scsim.tables.cells.numerals import marks_shown
from scsim.tables.cells.values import Notation
from scsim.tables.diagnostics import Findings, counted, listed, nearest, refusal, shown
from scsim.tables.files.grids import HEADER_ROWS, Grid, likely_header
from scsim.tables.files.table_files import TableFile
from scsim.tables.headers.unread import Unread
from scsim.tables.table import Column, Provenance, Table

_NOTE = re.compile(
    r"[#*†]|(?i:sources?|notes?|exported|generated|printed)\b.*[:\d]|(\S+\s+){6}"
    r"|\(?[0-9]+ (?:rows?|records?)\b"
)


def find_header(
    grid: Grid, file: TableFile, columns: Sequence[str], required: Sequence[str]
) -> int | None:
    """The row with the most of the columns, among those that have all the required ones."""
    best, most = None, 0
    for row in range(min(len(grid.codes), HEADER_ROWS)):
        found = positions(grid, row, file, columns)
        if len(found) > most and found.keys() >= set(required):
            best, most = row, len(found)
        if most == len(columns):
            break
    return best


def positions(
    grid: Grid, header: int, file: TableFile, columns: Sequence[str]
) -> dict[str, list[int]]:
    """Where each column stands in a row."""
    by_key: dict[str, list[int]] = {}
    for position in np.flatnonzero(grid.codes[header]).tolist():
        by_key.setdefault(header_key(grid.values[grid.codes[header, position]]), []).append(
            position
        )
    taken = set(map(header_key, file.columns.values()))
    found = {}
    for column in columns:
        keys = [header_key(file.columns[column])] if column in file.columns else []
        if (not keys or column in file.inherited) and header_key(column) not in taken:
            keys.append(header_key(column))
        if at := next((by_key[key] for key in keys if key in by_key), None):
            found[column] = at
    return found


def no_header(grid: Grid, file: TableFile, required: Sequence[str], also: str = "") -> InputError:
    row = likely_header(grid)
    headers = [name_of(cell) for cell in grid.row(row) if cell != ""]
    missing = [c for c in required if c not in positions(grid, row, file, required)] or required
    close = nearest(file.header(missing[0]), headers)
    example = shown(close) if close else "HEADER"
    remedy = f"Rename a header, or map it with `columns: {{{missing[0]}: {example}}}`."
    if len(headers) == 1 and grid.delimiter:
        remedy += " If the cells were not told apart, set `delimiter`."
    return refusal(
        grid.place(row),
        f"there is no column {listed(map(file.header, missing))} among the headers "
        f"{listed(headers)}{also}. {remedy}",
    )


def body_rows(grid: Grid, header: int, findings: Findings) -> Ints:
    """The rows under the header, without notes at the foot or the header given again."""
    rows: Ints = np.arange(header + 1, len(grid.codes))
    rows = rows[(grid.codes[rows] != grid.codes[header]).any(axis=1)]
    end = len(rows)
    while end and np.count_nonzero(grid.codes[rows[end - 1]]) == 1:
        if not _NOTE.match(name_of(grid.values[grid.codes[rows[end - 1]].max()])):
            break
        end -= 1
    if np.count_nonzero(grid.codes[header]) == 1:
        end = len(rows)  # in a list of names, nothing tells a note from a name
    findings.warn_each(
        rows[end:],
        lambda row: Fault(
            grid.place(row),
            f"{shown(grid.values[grid.codes[row].max()])} was taken for a note and left out.",
        ),
    )
    _check_unheaded(grid, header, rows[:end], findings)
    return np.asarray(rows[:end])


def _check_unheaded(grid: Grid, header: int, rows: Ints, findings: Findings) -> None:
    first = int(np.flatnonzero(grid.codes[header])[0])
    unheaded = first + np.flatnonzero(grid.codes[header, first:] == 0)
    stray = np.argwhere(grid.codes[np.ix_(rows, unheaded)])
    cells = [(int(rows[row]), int(unheaded[column])) for row, column in stray[:100_000]]

    def describe(cell: tuple[int, int]) -> Fault:
        value = shown(grid.values[grid.codes[cell]])
        if grid.delimiter:
            return Fault(
                grid.place(*cell),
                f"{value} stands under no header. Put quotes around a cell that holds "
                f"{shown(grid.delimiter)}, or give the column a header.",
            )
        return Fault(grid.place(*cell), f"{value} stands under no header, and was left out.")

    # In a text file, this is what a number or a name cut in two by its comma looks like.
    (findings.fault_each if grid.delimiter else findings.warn_each)(cells, describe)


def notation_of(grid: Grid, file: TableFile) -> Notation:
    values = grid.values if may_hold(grid.values, ",") else ()
    usually_point = (grid.delimiter == "," or grid.framed) and "," not in marks_shown(
        value for value in values if type(value) is str and "," in value
    )
    return Notation(file.decimal, typed=False, usually_point=usually_point)


def table_at(
    grid: Grid, header: int, file: TableFile, at: Mapping[str, int], findings: Findings
) -> Table:
    """The table under a header, with these columns at these positions."""
    rows, headers = body_rows(grid, header, findings), grid.row(header)
    number = grid.row_numbers[header]
    under = f" under the header in row {number}" if not grid.framed else ""
    findings.files.append(
        f"{grid.label}: {counted(len(rows), 'row')} of {file.topic}{under} ({grid.dialect})"
    )

    def place(row: int, column: str) -> str:
        if column not in at:
            return grid.place(rows[row])
        return grid.place(rows[row], at[column], shown(name_of(headers[at[column]])))

    columns = {name: Column.of_codes(grid.values, grid.codes[rows, n]) for name, n in at.items()}
    notation, source = notation_of(grid, file), Provenance(grid, header, rows, at)
    return Table(grid.label, len(rows), columns, place, notation, file.day_first, source)


def respelled(table: Table, column: str, names: Iterable[str], findings: Findings) -> Table:
    """For names that stand in a header, where case and spaces do not count."""
    cells, names = table.columns[column], list(dict.fromkeys(map(canonical, names)))
    written = [canonical(name_of(cell)) for cell in cells.values]
    spellings = Counter(map(folded, {*written, *names}))
    by_folded = {folded(name): name for name in set(names) - set(written)}
    changes = {
        code: by_folded[folded(text)]
        for code, text in enumerate(written)
        if folded(text) in by_folded and spellings[folded(text)] == 2
    }
    findings.warn_each(
        list(changes),
        lambda code: Fault(
            table.label,
            f"the header {shown(written[code])} was taken for {shown(changes[code])}, from which "
            "it differs only in case or spaces.",
        ),
    )
    values = [changes.get(code, cell) for code, cell in enumerate(cells.values)]
    return table.with_columns({column: Column(values, cells.codes)})


def named_table(
    grid: Grid,
    file: TableFile,
    columns: Sequence[str],
    required: Sequence[str],
    findings: Findings,
    *,
    expect_others: bool = False,
    explained: Collection[int] = (),
    check: Callable[[Unread], None] | None = None,
    offered: Collection[str] | None = None,
) -> Table:
    """Of the columns at the `explained` positions, the caller says why they are left out. `check`
    looks among the rest for those that change what was read. Only `offered` columns, if any are
    given, can be mapped."""
    header = find_header(grid, file, columns, required)
    if header is None:
        raise no_header(grid, file, required)
    found = positions(grid, header, file, columns)
    headers = [name_of(cell) for cell in grid.row(header)]
    for column, at in found.items():
        if len(at) > 1:
            findings.fault(
                grid.place(header, at[1]),
                f"the header {shown(headers[at[1]])} is given twice. Keep one {column} column.",
            )
    if mapped := [c for c in file.columns if c not in found and c not in file.inherited]:
        raise no_header(grid, file, mapped)
    used = {n for at in found.values() for n in at} | grid.tested
    others = {n: text for n, text in enumerate(headers) if text and n not in used}
    absent = {header_key(column): column for column in columns if column not in found}
    for position, text in list(others.items())[:1000]:
        bare = header_key(re.sub(r"[(\[].*", "", text))  # "Capacity (t)"
        if close := nearest(bare, absent, cutoff=0.8):
            del others[position]
            findings.fault(
                grid.place(header, position),
                f"the header {shown(text)} is not read, but looks like {shown(absent[close])}. If "
                f"it is, rename it or add `columns: {{{absent[close]}: {shown(text)}}}`; if not, "
                "give it another name.",
            )
    others = {n: text for n, text in others.items() if n not in explained}
    if totals := [others.pop(n) for n, text in list(others.items()) if is_total(text)]:
        findings.warn(grid.place(header), f"left out {listed(totals)}, as a total.")
    table = table_at(grid, header, file, {name: at[0] for name, at in found.items()}, findings)
    unread = Unread(table, file, others, findings)
    if check:
        check(unread)
    rest = listed(text for n, text in others.items() if n not in unread.explained)
    if rest and expect_others:
        findings.files.append(f"{grid.label}: left out {rest}")
    elif rest:
        free = listed((column for column in absent.values() if column in (offered or columns)), 12)
        remedy = f" To read such a column, map it in `columns` to one of {free}."
        findings.warn(grid.place(header), f"left out {rest}.{remedy * bool(free)}")
    return unread.table
