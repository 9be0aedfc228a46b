"""The layouts of a table of dated series, each turned into the columns date, name and value.

A long table has a row for each value. A wide one has a column for each series or, turned, for each
date.
"""

import re
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import numpy as np

from scsim.tables.cells.dates import read_date, with_full_year
from scsim.tables.cells.names import QUALIFIED, canonical, folded, is_total, name_of, period_number
from scsim.tables.cells.numerals import numeral
from scsim.tables.cells.values import BadCell, Cell
from scsim.tables.diagnostics import Findings, listed, printable, refusal, shown
from scsim.tables.files.grids import HEADER_ROWS, Grid, likely_header
from scsim.tables.files.table_files import TableFile
from scsim.tables.headers.detection import (
    find_header,
    named_table,
    no_header,
    positions,
    respelled,
    table_at,
)
from scsim.tables.headers.qualifiers import check_qualifiers
from scsim.tables.headers.unread import Unread
from scsim.tables.headers.usual import Match, Usual, match_headers, split_unit, with_match
from scsim.tables.table import Column, Table
from scsim.tables.transforms.cleaning import (
    multiple_in,
    units_of,
    warn_of_hidden_errors,
    without_extra_rows,
)

QUALIFIER = "product"  # with `name`, it picks a narrower series
SERIES_COLUMNS = ("date", "name", "value", QUALIFIER)

_NEEDED = SERIES_COLUMNS[:3]
_SUMMARY = re.compile(r"\b(total|sum|ytd|average|mean|change)\b", re.IGNORECASE)


class _Axes(NamedTuple):
    """Where a wide table's labels stand."""

    header: int  # the row
    keys: dict[str, int]  # the columns that label the rows
    start: int = 0  # the first column that may hold values


def long_table(
    grid: Grid, file: TableFile, expected: Collection[str], usual: Usual, findings: Findings
) -> tuple[Table, bool]:
    """The table, and whether the file is wide. `expected` are series that it may have."""
    mapped = file.columns.keys() - file.inherited
    wanted = {folded(part) for name in expected for part in (name, *name.split(QUALIFIED, 1))}
    if table := _long(grid, file, expected, usual, findings):
        return table, False
    if wanted.isdisjoint(chain.from_iterable(map(_spellings, grid.values))):
        wanted = set()  # then the names are at fault, not the layout, and the caller will say so
    for is_date in (_is_date, _is_period):  # a number is a period only where no date is
        if "name" not in mapped and (at := _series_across(grid, file, wanted, usual, is_date)):
            table = _melted(grid, file, at, "name", expected, findings)
            return respelled(_without_units(table, expected), "name", expected, findings), True
        if "date" not in mapped and (at := _dates_across(grid, file, wanted, usual, is_date)):
            return _melted(grid, file, at, "date", expected, findings), True
    fault = no_header(grid, file, _NEEDED if "name" in mapped else ["date"]).faults[0]
    raise refusal(
        fault.place,
        f"{fault.message} A table with a row for each date and series needs all of "
        "`columns: {date: ..., name: ..., value: ...}`.",
    )


def _long(
    grid: Grid, file: TableFile, expected: Collection[str], usual: Usual, findings: Findings
) -> Table | None:
    mapped = file.columns.keys() - file.inherited
    outright = "value" in mapped or find_header(grid, file, _NEEDED, _NEEDED) is not None
    match = match_headers(grid, file, SERIES_COLUMNS, _NEEDED, usual)
    if match is None and "name" not in mapped:  # the qualifier alone may name the series
        match = match_headers(grid, file, SERIES_COLUMNS, ("date", QUALIFIER, "value"), usual)
    if match and not outright:
        headers, names = grid.row(match.row), set(map(folded, expected))
        if any(folded(name_of(cell)) in names or _is_date(cell) for cell in headers):
            return None
    elif not outright:
        return None
    columns = list(_NEEDED)
    if match:
        found = {*match.candidates, *positions(grid, match.row, file, SERIES_COLUMNS), *mapped}
        unsure = len(match.candidates.get(QUALIFIER, ())) > 1
        if "name" in found and unsure and not any(QUALIFIED in name for name in expected):
            found.remove(QUALIFIER)  # no question about what is not needed
        if not outright and "value" not in match.candidates:  # beside Qty, Value is money
            match.candidates.update(_rivals_of_value(grid, match.row, file, usual))
        asked = {column: at for column, at in match.candidates.items() if column in found}
        file = with_match(grid, file, Match(match.row, asked), findings)
        columns = [column for column in SERIES_COLUMNS if column in found]
    elif "name" not in mapped and match_headers(grid, file, _NEEDED, ["date", "value"], usual):
        fault = no_header(grid, file, ["name"]).faults[0]
        hint = f"For one series, leave `value` out and write history({file.header('value')})."
        raise refusal(fault.place, f"{fault.message} {printable(hint)}")
    if "name" not in columns:
        renamed = {**file.columns, "name": file.header(QUALIFIER)}
        renamed.pop(QUALIFIER, None)
        file, columns = replace(file, columns=renamed), list(_NEEDED)
    table = named_table(
        grid, file, columns, _NEEDED, findings, expect_others=True, check=check_qualifiers
    )
    table = _tidy(table, file, ("date", "name"), expected, findings)
    warn_of_hidden_errors(table, ["value"], findings)
    assert table.source
    _warn_of_multiples(table, [table.source.at["value"]], findings)
    return table


def _rivals_of_value(grid: Grid, row: int, file: TableFile, usual: Usual) -> dict[str, list[int]]:
    own = positions(grid, row, file, ["value"])["value"]
    codes = grid.codes[row : row + 1].copy()
    codes[:, own] = 0
    match = match_headers(replace(grid, codes=codes), file, ["value"], ["value"], usual)
    return {"value": [*match.candidates["value"], *own]} if match else {}


def _without_units(table: Table, expected: Collection[str]) -> Table:
    """`York (t)` for York, unless another header may be York too."""
    cells, wanted = table.columns["name"], set(map(canonical, expected))
    names = [canonical(name_of(cell)) for cell in cells.values]
    words = [name if name in wanted else split_unit(name)[0] for name in names]
    counts = Counter(words)
    values = [
        word if word in wanted and counts[word] == 1 else cell
        for word, cell in zip(words, cells.values, strict=True)
    ]
    return table.with_columns({"name": Column(values, cells.codes)})


def _tidy(
    table: Table,
    file: TableFile,
    keys: Sequence[str],
    expected: Collection[str],
    findings: Findings,
) -> Table:
    spared = {canonical(part) for name in expected for part in (name, *name.split(QUALIFIED, 1))}
    # Unless rows are joined, a total of the qualifiers is one more series and does no harm.
    joins = QUALIFIER in table.columns and bool(file.options.keys() & {"per", "combine"})
    several = joins and len(table.columns[QUALIFIER].values) > 2
    return without_extra_rows(
        table,
        keys,
        findings,
        optional=[QUALIFIER] * several,
        spared=spared,
        subtotals=[QUALIFIER] * joins,
    )


def _warn_of_multiples(table: Table, columns: Sequence[int], findings: Findings) -> None:
    for position in columns:
        unit = units_of(table, position)
        if (factor := multiple_in(unit)) and factor > 1:
            findings.warn(
                table.label,
                f"its unit is {shown(unit)}, but values are read as they stand. If no `scale` "
                f"allows for that yet, give one, as in history(, {factor}) or in the section.",
            )
            return


def _melted(
    grid: Grid,
    file: TableFile,
    axes: _Axes,
    along: str,
    expected: Collection[str],
    findings: Findings,
) -> Table:
    """A row for each cell, with the labels of its row, and its header as `along`."""
    header, keys, start = axes
    headed = np.setdiff1d(np.flatnonzero(grid.codes[header]), [*keys.values(), *grid.tested])
    headers = grid.row(header)
    beside = headed < start
    if along == "date":
        beside |= np.array([_is_remark(name_of(headers[n])) for n in headed], bool)
    else:
        names = set(map(folded, expected))
        beside |= np.array(
            [is_total(headers[n]) and folded(name_of(headers[n])) not in names for n in headed],
            bool,
        )
    keyed = _tidy(
        table_at(grid, header, file, keys, findings), file, list(keys)[:1], expected, findings
    )
    assert keyed.source
    labels = headed[beside].tolist()
    if along == "name":  # a column that is no wanted series may qualify the row
        parts = {folded(part) for name in expected for part in (name, *name.split(QUALIFIED, 1))}
        labels = [n for n in headed.tolist() if parts.isdisjoint(_spellings(headers[n]))]
    check_qualifiers(unread := Unread(keyed, file, labels, findings))
    if rest := [headers[n] for n in headed[beside] if n not in unread.explained]:
        findings.warn(grid.place(header), f"left out {listed(rest)}.")
    across, rows = headed[~beside], keyed.source.rows
    _warn_of_multiples(keyed, across[:1000].tolist() if along == "name" else [], findings)
    row, column = np.tile(np.arange(len(rows)), len(across)), np.repeat(across, len(rows))

    def place(index: int, name: str) -> str:
        if name in (*keys, ""):
            return keyed.place(row[index], name)
        title = shown(name_of(headers[column[index]]))
        if name == along:
            return grid.place(header, column[index], title * grid.framed)
        return grid.place(rows[row[index]], column[index], title)

    table = replace(keyed.subset(row), place=place).with_columns(
        {
            along: Column.of_codes(grid.values, grid.codes[header, column]),
            "value": Column.of_codes(grid.values, grid.codes[rows[row], column]),
        }
    )
    warn_of_hidden_errors(table, ["value"], findings)
    return table


def _series_across(
    grid: Grid, file: TableFile, wanted: set[str], usual: Usual, is_date: Callable[[Cell], bool]
) -> _Axes | None:
    """The dates are under `date`, or else in the first column that holds one."""
    top = range(min(len(grid.codes), HEADER_ROWS))
    for row in top:
        at = positions(grid, row, file, ["date"])
        cells = [name_of(cell) for cell in grid.row(row) if cell != ""]
        if at and len(cells) > 1 and not any(map(_is_date, cells)):  # not "Date: | 2021-03-24"
            return _Axes(row, {"date": at["date"][0]})
    if "date" in file.columns.keys() - file.inherited:
        return None
    if is_date is _is_period and (match := match_headers(grid, file, ["date"], ["date"], usual)):
        names = set(chain.from_iterable(map(_spellings, grid.row(match.row))))
        if match.candidates and (not wanted or wanted & names):
            with_match(grid, file, match, Findings())  # of two, none is chosen
            return _Axes(match.row, {"date": match.candidates["date"][0]})
    for gap in (1, 2) if wanted else (1,):  # a row of units may come between
        for row in top[:-gap]:
            headers, date = grid.row(row), _first_date(grid.row(row + gap))
            if date is not None and _first_date(headers) is None:
                beside = [name_of(c) for n, c in enumerate(headers) if n != date and c != ""]
                if beside and (not wanted or any(wanted & _spellings(name) for name in beside)):
                    return _Axes(row, {"date": date})
    return None


def _dates_across(
    grid: Grid, file: TableFile, wanted: set[str], usual: Usual, is_date: Callable[[Cell], bool]
) -> _Axes | None:
    """The names are under `name`, or else in a column to the left of the dates."""
    for row in range(likely_header(grid), min(len(grid.codes) - 1, HEADER_ROWS)):
        dated = [n for n, cell in enumerate(grid.row(row)) if cell != "" and is_date(cell)]
        others = [cell for cell in grid.row(row) if cell != "" and not _SUMMARY.search(str(cell))]
        if len(dated) < max(2, len(others) / 2):
            continue
        if is_date is _is_period and not _run_on([grid.row(row)[n] for n in dated]):
            return None
        labels = replace(grid, codes=grid.codes[row : row + 1, : dated[0]])
        match = match_headers(labels, file, [QUALIFIER], [QUALIFIER], usual)
        second = positions(labels, 0, file, [QUALIFIER]) | (match.candidates if match else {})
        qualifiers = second.get(QUALIFIER, [])
        columns = sorted(range(dated[0]), key=qualifiers.__contains__)
        for column in positions(grid, row, file, ["name"]).get("name", columns):
            names = [grid.values[code] for code in np.unique(grid.codes[row + 1 :, column])]
            if not wanted or any(folded(name_of(name)) in wanted for name in names):
                keys = {"name": column}
                if len(qualifiers) == 1 and column not in qualifiers:
                    keys[QUALIFIER] = qualifiers[0]
                return _Axes(row, keys, start=dated[0])
    return None


def _is_remark(header: str) -> bool:
    """Among dates. One that is only misspelt must not pass for this."""
    return not re.search("[0-9]", header) or bool(_SUMMARY.search(header))


def _spellings(cell: Cell) -> set[str]:
    text = name_of(cell)
    return {folded(text), folded(split_unit(text)[0])} if text[-1:] in ")]" else {folded(text)}


def _run_on(cells: Sequence[Cell]) -> bool:
    """Whether these are 1, 2, 3 or the like, which a row of values seldom is."""
    numbers = [period_number(name_of(cell)) or 0 for cell in cells]
    steps = np.diff(numbers)
    return bool(((steps == 1) | ((steps > 40) & (min(numbers) > 190_000))).all())


def _is_period(cell: Cell) -> bool:
    return period_number(name_of(cell)) is not None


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
