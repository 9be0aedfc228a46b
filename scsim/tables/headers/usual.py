"""Headers that need no mapping: a usual word for a column, a unit in brackets, an empty corner."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from scsim.tables.cells.names import header_key, name_of
from scsim.tables.cells.values import Cell
from scsim.tables.diagnostics import Findings, listed, shown
from scsim.tables.files.grids import HEADER_ROWS, Grid, likely_header
from scsim.tables.files.table_files import TableFile
from scsim.tables.headers.detection import positions

# For each column, groups of headers that may stand for it. An earlier group goes before a later.
Usual = Mapping[str, Sequence[Sequence[str]]]

_UNIT = re.compile(r"\s*[(\[]([^()\[\]]*)[)\]]\s*$|\s+in\s+(.+)$|\s*([%$€£])$", re.IGNORECASE)
# In brackets these make another column of it, and are no unit.
_NO_UNIT = {"sd", "std", "stddev", "stdev", "variance", "min", "max", "low", "high", "extra"}
_NO_UNIT |= {"fixed", "old", "previous", "lastyear", "total", "cumulative"}


class Match(NamedTuple):
    row: int
    candidates: dict[str, list[int]]  # for each column that the row does not name outright


def split_unit(header: Cell) -> tuple[str, str]:
    """`Demand (t)` into its word and its unit."""
    text = name_of(header)[:300]
    found = _UNIT.search(text)
    if not found or not found.start():
        return text, ""
    return text[: found.start()], found[1] or found[2] or found[3] or ""


def match_headers(
    grid: Grid, file: TableFile, columns: Sequence[str], required: Sequence[str], usual: Usual
) -> Match | None:
    """The row that stands for the most columns, among those that have all the required ones."""
    ranks = {
        column: {
            _key(word): rank
            for rank, words in reversed(list(enumerate([[column], *usual.get(column, ())])))
            for word in words
        }
        for column in columns
        if column not in file.columns or column in file.inherited
    }
    best, most = None, 0
    for row in range(min(len(grid.codes), HEADER_ROWS)):
        exact = positions(grid, row, file, columns)
        candidates = _candidates(grid, row, exact, ranks)
        found = exact.keys() | candidates.keys()
        if len(found) > most and found >= set(required):
            best, most = Match(row, candidates), len(found)
        if most > max(len(required), 1) and row > likely_header(grid):
            break  # the rest are rows of the table
    return best


@lru_cache(maxsize=8192)
def _key(text: str) -> str:
    """A pivot table calls a column `Sum of Qty`."""
    return re.sub(r"^sumof|[.#:()\[\]]", "", header_key(text))


def _candidates(
    grid: Grid, row: int, exact: Mapping[str, list[int]], ranks: Mapping[str, Mapping[str, int]]
) -> dict[str, list[int]]:
    taken = {position for at in exact.values() for position in at}
    fits: dict[tuple[bool, int, int, str], list[int]] = defaultdict(list)
    for position in np.flatnonzero(grid.codes[row])[:1000].tolist():
        cell = grid.values[grid.codes[row, position]]
        if position in taken or not isinstance(cell, str):
            continue
        word, unit = split_unit(cell)
        # `Demand (mean)` may be a column of its own.
        for key in (_key(cell), *([_key(word)] if unit and _key(unit) not in _NO_UNIT else [])):
            known = [(at[key], n, name) for n, (name, at) in enumerate(ranks.items()) if key in at]
            for rank in known:
                fits[position in grid.tested, *rank].append(position)
            if known:
                break
    found: dict[str, list[int]] = {}
    for (*_, column), at in sorted(fits.items()):  # the closest words are given out first
        free = [position for position in at if position not in taken]
        if free and column not in found and column not in exact:
            found[column] = free
            taken.update(free)
    return {column: found[column] for column in ranks if column in found}


def with_match(grid: Grid, file: TableFile, match: Match, findings: Findings) -> TableFile:
    """The file as if `columns` had mapped these headers. Of two, none is chosen."""
    headers, taken = list(map(name_of, grid.row(match.row))), {}
    questions = Findings()
    for column, at in match.candidates.items():
        taken[column] = headers[at[0]]
        if len({header_key(headers[n]) for n in at}) > 1:
            questions.fault(
                grid.place(match.row),
                f"which of {listed(headers[n] for n in at)} holds the {column}? Say so, as with "
                f"`columns: {{{column}: {shown(taken[column])}}}` beside `file`.",
            )
    questions.raise_faults()
    if taken:
        pairs = ", ".join(f"{shown(header)} for {column}" for column, header in taken.items())
        findings.files.append(f"{grid.label}: took {pairs}")
    columns = {**file.columns, **taken}
    return replace(file, columns=columns, inherited=file.inherited - taken.keys())


def with_usual_headers(
    grid: Grid,
    file: TableFile,
    columns: Sequence[str],
    required: Sequence[str],
    usual: Usual,
    findings: Findings,
) -> tuple[Grid, TableFile]:
    """The first of the required columns may also stand under an empty corner."""
    match = match_headers(grid, file, columns, required, usual)
    if match is None and required[0] not in file.columns.keys() - file.inherited:
        match = match_headers(grid, file, columns, required[1:], usual)
        if match is None and len(required) == 1:
            match = Match(likely_header(grid), {})
        if match is None or (corner := _corner(grid, match.row)) is None:
            return grid, file
        codes = grid.codes.copy()
        codes[match.row, corner] = len(grid.values)
        grid = replace(grid, values=[*grid.values, required[0]], codes=codes)
        findings.files.append(f"{grid.label}: took the column without a header for {required[0]}")
    return grid, with_match(grid, file, match, findings) if match else file


def _corner(grid: Grid, header: int) -> int | None:
    """The only filled column to the left of the headers, or what pandas calls such a one."""
    first = int(np.flatnonzero(grid.codes[header])[0])
    if grid.values[grid.codes[header, first]] == "Unnamed: 0":
        return first
    filled = np.flatnonzero(grid.codes[header + 1 :, :first].any(axis=0))
    return int(filled[0]) if len(filled) == 1 else None
