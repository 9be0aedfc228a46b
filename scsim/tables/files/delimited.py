"""CSV and its relatives into a grid."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator, Set
from itertools import islice

import numpy as np

from scsim.arrays import Ints
from scsim.tables.cells.names import header_key
from scsim.tables.cells.values import Cell
from scsim.tables.diagnostics import Findings, refusal
from scsim.tables.files.grids import (
    HEADER_ROWS,
    Codes,
    Grid,
    encode_rows,
    too_many_cells,
    without_blanks,
)
from scsim.tables.files.text import decode
from scsim.tables.size_limits import TABLE_CELLS
from scsim.uncertainty.distributions import FAMILIES

# In the order of trust: a comma may well be a decimal mark, and a tab never is.
DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}

_LONG = 5_000_000  # characters, from which on it pays to import pandas
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*(?=[\r\n])', re.IGNORECASE)
_CALL_START = rf"\s*(?:{'|'.join(FAMILIES)}) ?\("
_OPEN_CALL = re.compile(rf"{_CALL_START}[^)]*", re.IGNORECASE)
_REMEDY = "Save it as CSV UTF-8, or set `encoding` beside `file`, perhaps to {}."


def read_delimited(
    data: bytes, label: str, headers: Set[str], encoding: str | None, delimiter: str | None
) -> Grid:
    """`headers` are the keys of the headers to expect. They help to tell the delimiter."""
    if len(data) > TABLE_CELLS:
        separators = max(data.count(mark.encode()) for mark in DELIMITERS)
        if separators + max(data.count(b"\n"), data.count(b"\r")) > TABLE_CELLS:
            raise too_many_cells(label)
    findings = Findings()
    text, encoding = decode(data, label, findings, encoding, remedy=_REMEDY)
    if declared := _DECLARED.match(text):  # Excel's own way to name it
        delimiter, text = delimiter or declared[1].strip('"') or None, text[declared.end() :]
    delimiter = delimiter or max(DELIMITERS, key=lambda mark: _fit(text[:200_000], mark, headers))
    encoded = _encoded_at_once(text, delimiter) if len(text) > _LONG else None
    values, codes, row_numbers = encoded or encode_rows(_rows(text, delimiter, label), label)
    dialect = f"{encoding}, separated by {DELIMITERS.get(delimiter, repr(delimiter))}"
    return Grid(label, values, codes, row_numbers, delimiter, dialect, tuple(findings.warnings))


def _reader(text: str, delimiter: str, strict: bool) -> Iterator[list[str]]:
    lines = io.StringIO(text, newline="")
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _fit(text: str, delimiter: str, headers: Set[str]) -> tuple[int, int]:
    """The most headers found in one row, then the most rows of one width."""
    try:
        rows = list(islice(filter(any, _reader(text, delimiter, strict=False)), HEADER_ROWS))
    except csv.Error:
        return 0, 0
    found = max((len(headers & set(map(header_key, row))) for row in rows), default=0)
    widths = Counter(len(row) for row in rows if len(row) > 1)
    return found, max(widths.values(), default=0)


def _encoded_at_once(text: str, delimiter: str) -> tuple[list[Cell], Codes, Ints] | None:
    """Through pandas' parser, unless the text has something that it would read otherwise."""
    import pandas as pd

    data = text.encode(errors="surrogatepass")
    if data.count(b"\r") != data.count(b"\r\n") or delimiter not in DELIMITERS:
        return None
    if _has_calls(text) or not _plainly_quoted(data, delimiter):
        return None
    try:
        width = max(map(len, islice(_reader(text[:200_000], delimiter, False), HEADER_ROWS)))
        if width * data.count(b"\n") > TABLE_CELLS:
            return None
        frame = pd.read_csv(
            io.BytesIO(data),
            sep=delimiter,
            names=range(width),
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
            low_memory=False,  # between its blocks, it would not notice a row that is too long
        )
    except (ValueError, csv.Error):  # such as a row that is longer than the first ones
        return None
    values: list[Cell] = [""]
    codes = np.empty(frame.shape, np.int32)
    for position in range(width):
        which, cells = pd.factorize(frame.pop(position).to_numpy())
        codes[:, position] = np.where(which < 0, 0, which + len(values))
        values += cells.tolist()
    return without_blanks(values, codes)


def _plainly_quoted(data: bytes, delimiter: str) -> bool:
    """Whether each quotation mark opens a cell, closes one, or is doubled within one."""
    if b'"' not in data:
        return True
    signs = np.frombuffer(b"\n" + data + b"\n", np.uint8)
    marks = np.flatnonzero(signs == ord('"'))
    beside = np.concatenate([signs[marks[::2] - 1], signs[marks[1::2] + 1]])
    return len(marks) % 2 == 0 and bool(np.isin(beside, list(f'\r\n"{delimiter}'.encode())).all())


def _rows(text: str, delimiter: str, label: str) -> Iterator[list[str]]:
    has_calls = _has_calls(text)
    if '" ' in text:  # a strict reader allows no space after a closing quote
        text = re.sub(
            rf'(?<=[^"{re.escape(delimiter)}\s])" +(?=[{re.escape(delimiter)}\r\n]|\Z)', '"', text
        )
    number = 0
    try:
        for row in _reader(text, delimiter, strict=True):
            number += 1
            yield _with_whole_calls(row, delimiter) if has_calls else row
    except csv.Error:
        raise refusal(
            f"{label}, row {number + 1}",
            "a quotation mark opens a cell and does not close at its end. Close it, and double "
            "any quotation mark within the cell.",
        ) from None


def _has_calls(text: str) -> bool:
    if "(" not in text:
        return False
    backwards = "|".join(family[::-1] for family in FAMILIES)  # a search for "(" first is quick
    return bool(re.search(rf"\( ?(?i:{backwards})", text[::-1]))


def _with_whole_calls(row: list[str], delimiter: str) -> list[str]:
    """Join `uniform(0` and `900)` again, where the cell was typed without quotes."""
    for start, cell in enumerate(row):
        if "(" in cell and _OPEN_CALL.fullmatch(cell):
            end = next((n for n in range(start, min(start + 8, len(row))) if ")" in row[n]), start)
            row[start : end + 1] = [f"{delimiter} ".join(row[start : end + 1])]
    return row
