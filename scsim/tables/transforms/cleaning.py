"""What a table holds for the eye: totals, a row of units, dashes and flags among its numbers."""

import re
from collections.abc import Collection, Iterator, Sequence, Set
from dataclasses import replace

import numpy as np

from scsim.arrays import Flags, Floats
from scsim.errors import Fault
from scsim.tables.cells.names import canonical, is_total, may_hold, name_of, totals_among, trimmed
from scsim.tables.cells.numerals import PLAIN, marks_shown, numeral
from scsim.tables.cells.values import CALL, Cell, numerals_in
from scsim.tables.diagnostics import Findings, counted, shown
from scsim.tables.headers.usual import split_unit
from scsim.tables.table import Column, Table

DASHES = frozenset({"-", "--", "–", "—", "−"})
MAY_HIDE_AN_ERROR = (
    "this was read as empty, but in this file an error value would look the same. If it may hold "
    "one, save the workbook as .xlsx."
)

_NOTHING = DASHES | {"n/a", "n.a.", "n.a", "na", "n/d", "null", ".", "..", "...", "…", ":"}
_GAP = re.compile(
    r"nan|none|x|\((?:na|d|s|x)\)|\[[a-z]\]|: ?[a-z]{1,3}|\\n"
)  # as statistics have them
# Letters that statistical offices use, but no pair that could be a multiple: bn, cr, dz.
_FLAGGED = re.compile(
    r"(.*[0-9])(?:\s+(?!bn|cr|dz)[bcdefinprsuz]{1,3}|\s+[EPR]|\s*[(\[][eprEPR][)\]]|\s*[*†]+)"
)
_TOTAL_WORD = re.compile(r"\b(sub-?)?totals?\b|^\*+$|\bresult$|ergebnis$|summe\b", re.IGNORECASE)
_SUBTOTAL = re.compile(r"(.+?)[ -]+(?:sub-?)?total|(?:sub-?)?total:? (.+)", re.IGNORECASE)
_UNIT_LABEL = re.compile(r"[(\[].*[)\]]|units?|uom|unit of measure|einheit|text|-", re.IGNORECASE)
_MULTIPLES = {
    1000: r"thousands?|tausend|tsd|milliers?|1[ ,.]?000s?|['’]?000['’]?s?|k|kt|k ?(?:[€$£]|eur|usd)"
    r"|[€$£]k|t€|teur",
    1_000_000: r"millions?|mio|mill?|mn|mln|mm|m|m ?(?:[€$£]|eur|usd)|1[ ,.]?000[ ,.]?000",
    1_000_000_000: r"billions?|bn|mrd",
    100_000: r"lakhs?",
    10_000_000: r"crores?",
    100: r"hundreds?|100s",
    12: r"dozens?",
    0.01: r"cents?|pence|%|percent",
}
_LIKE_A_DATE = re.compile(r"[0-9]{1,2}\.(19|20)[0-9]{2}|(19|20)[0-9]{2}\.[0-9]{1,2}|0[0-9].*")


def without_extra_rows(
    table: Table,
    keys: Sequence[str],
    findings: Findings,
    *,
    optional: Sequence[str] = (),
    spared: Collection[str] = (),
    subtotals: Collection[str] = (),
) -> Table:
    """Without a row of units or totals.

    Each row needs its `keys`, and may have the `optional` ones. A `spared` name is no total.
    In the columns with `subtotals`, `York Total` is one where York has rows.
    """
    if table.source is None or not table.size:
        return table
    source = table.source
    keyless = ~np.all([table.columns[key].filled for key in keys], axis=0)
    label = np.zeros(table.size, np.int64)  # the code of what shows a row to be a total
    for key in (key for key in (*keys, *optional) if key in source.at):
        codes = source.grid.codes[source.rows, source.at[key]]
        cells = table.columns[key]
        found = totals_among(cells.values) + (_subtotals(cells) if key in subtotals else [])
        totals = [n for n in found if canonical(name_of(cells.values[n])) not in spared]
        label = np.where(np.isin(cells.codes, totals), codes, label)
    for row in np.flatnonzero(keyless & (label == 0))[:100_000].tolist():
        for code in source.grid.codes[source.rows[row]].tolist():
            text = name_of(source.grid.values[code])
            if (is_total(text) or _TOTAL_WORD.search(text)) and canonical(text) not in spared:
                label[row] = code
    findings.warn_each(
        np.flatnonzero(label),
        lambda row: Fault(
            table.place(row, ""),
            f"{shown(source.grid.values[label[row]])} was taken for a total, and its row left out. "
            "If it is none, give it a longer name.",
        ),
    )
    extra = label > 0
    if not extra[0] and _holds_units(table, keys):
        extra[0] = True
        findings.warn(table.place(0, ""), "this was taken for a row of units, and left out.")
        table = replace(table, source=source._replace(units=int(source.rows[0])))
    return table.subset(np.flatnonzero(~extra)) if extra.any() else table


def _subtotals(cells: Column) -> list[int]:
    marked = {
        code: found[1] or found[2]
        for code, cell in enumerate(cells.values)
        if isinstance(cell, str)
        and "otal" in cell.lower()
        and (found := _SUBTOTAL.fullmatch(name_of(cell)))
    }
    names = set(map(name_of, cells.values)) if marked else set()
    return [code for code, name in marked.items() if name in names]


def _holds_units(table: Table, keys: Sequence[str]) -> bool:
    assert table.source
    cells = [name_of(cell) for cell in table.source.grid.row(table.source.rows[0]) if cell != ""]
    labels = [text for key in keys if (text := name_of(table.columns[key][0]))]
    # A site may be called Units, but then no word stands among its numbers.
    worded = sum(bool(column.codes[0]) for column in table.columns.values()) > len(labels)
    return (
        table.size > 1
        and (worded or not labels)
        and all(map(_UNIT_LABEL.fullmatch, labels))
        and not any(numeral(text) or CALL.fullmatch(text) or text[0] in "#\0" for text in cells)
    )


def units_of(table: Table, position: int) -> str:
    """What the header of one of the file's columns, or the row of units, says of its unit."""
    assert table.source
    grid, header, _, _, units = table.source
    below = "" if units is None else name_of(grid.values[grid.codes[units, position]])
    return split_unit(grid.values[grid.codes[header, position]])[1] or below


def multiple_in(unit: str) -> float | None:
    """The factor that a unit such as `thousands` or `k€` implies."""
    text = canonical(unit).casefold()
    if each := re.search(r"(?:per|/) ?(10+|1[ ,.]000)\b", text):  # a price for so many
        return 1 / int(re.sub(r"\D", "", each[1]))
    for factor, words in _MULTIPLES.items():
        if re.search(rf"(?:^|(?<=[\s(\[x×*$€£]))(?<!per )(?:{words})(?=$|[\s)\]/,.])", text):
            return factor
    return None


def is_nothing(cell: Cell) -> bool:
    return isinstance(cell, str) and trimmed(cell).lower() in _NOTHING


def without_marks(
    table: Table, column: str, marks: Set[str], findings: Findings | None, value: Cell = ""
) -> Table:
    """With `value` in place of these marks, which are in lower case."""
    cells = table.columns[column]
    found = [code for code, text in _words(cells) if text.lower() in marks]
    if not found:
        return table
    if findings:
        meaning = "an empty cell" if value == "" else name_of(value)
        _warn_once(table, column, found, f"was taken for {meaning}", findings)
    codes = np.where(
        np.isin(cells.codes, found), 0 if value == "" else len(cells.values), cells.codes
    )
    return table.with_columns({column: Column.of_codes([*cells.values, value], codes)})


def tidy_numbers(table: Table, column: str, findings: Findings, *, flags: bool) -> Table:
    """With marks for nothing as empty cells, and perhaps without statistical flags."""
    table = without_marks(table, column, _NOTHING, findings)
    return _without_flags(table, column, findings) if flags else table


def tidy_series(table: Table, column: str, findings: Findings) -> Table:
    """A series has more marks for a gap, and its reader says what becomes of those."""
    gaps = set(filter(_GAP.fullmatch, (text.lower() for _, text in _words(table.columns[column]))))
    return _without_flags(without_marks(table, column, _NOTHING | gaps, None), column, findings)


def _words(cells: Column) -> Iterator[tuple[int, str]]:
    """The cells that may be more than a number."""
    worded = may_hold(cells.values[1:], "\0(?<![0-9]\0)")
    for code, cell in enumerate(cells.values if worded else ()):
        if code and isinstance(cell, str) and not cell[-1].isdigit():
            yield code, trimmed(cell)


def _without_flags(table: Table, column: str, findings: Findings) -> Table:
    cells = table.columns[column]
    flagged = ((code, _FLAGGED.fullmatch(text[:100])) for code, text in _words(cells))
    numbers = {code: found[1] for code, found in flagged if found and numeral(found[1])}
    if not numbers:
        return table
    _warn_once(table, column, list(numbers), "was read without the flag after its number", findings)
    values = [numbers.get(code, cell) for code, cell in enumerate(cells.values)]
    return table.with_columns({column: Column(values, cells.codes)})


def _warn_once(table: Table, column: str, codes: list[int], what: str, findings: Findings) -> None:
    if len(rows := np.flatnonzero(np.isin(table.columns[column].codes, codes))):
        more = f", like {counted(len(rows) - 1, 'more cell')}" if len(rows) > 1 else ""
        findings.warnings.append(str(table.fault(rows[0], column, f"{what}{more}.")))


def with_marks_of_file(
    table: Table, numbers: Sequence[str], findings: Findings, keys: Sequence[str] = ()
) -> Table:
    """Where a column of numbers leaves its decimal mark open, the rest of its file may show it."""
    source, decimals = table.source, {}
    if source is None or table.notation.decimal:
        return table
    for column in numbers:
        if own := table.settled(column).notation.decimal:
            decimals[column] = own  # it outlasts the cell that showed it
        if own or not (unsure := _unsure(table, column)):
            continue
        read = [source.at[name] for name in numbers if name in source.at]
        skipped = {*read, *(source.at[key] for key in keys if key in source.at)}
        others = [n for n in range(source.grid.codes.shape[1]) if n not in skipped]
        shows = dict(_marks_in(table, read)) or dict(_marks_in(table, others))
        if len(shows) == 1:
            ((decimals[column], position),) = shows.items()
            note = (
                f"{shown(unsure)} was read with the decimal mark '{decimals[column]}', which the "
                f"column {shown(source.grid.row(source.header)[position])} has"
            )
            if position in read:
                findings.files.append(f"{table.label}: {note}")
            else:
                findings.warn(
                    table.label, f"{note}. If that is wrong, set `decimal` beside `file`."
                )
    return replace(table, decimals=decimals)


def _unsure(table: Table, column: str) -> str:
    for cell in table.columns[column].values:
        for text in numerals_in(trimmed(cell)) if isinstance(cell, str) else ():
            usual = table.notation.usually_point and "," not in text
            number = numeral(text) if "," in text or "." in text else None
            if number and number.two_ways and not (usual and PLAIN.fullmatch(text.strip())):
                return text
    return ""


def _marks_in(table: Table, columns: Sequence[int]) -> Iterator[tuple[str, int]]:
    """Only a column of numbers is evidence, and 03.2024 is none."""
    assert table.source
    for position in columns:
        texts = [trimmed(c) for c in table.source.whole_column(position) if isinstance(c, str)]
        parts = [p for text in texts if text.lower() not in _NOTHING for p in numerals_in(text)]
        if all(map(numeral, parts)):
            shown_by = (part for part in parts if not _LIKE_A_DATE.fullmatch(part))
            yield from ((mark, position) for mark in set(marks_shown(shown_by)))


def warn_of_hidden_errors(table: Table, columns: Sequence[str], findings: Findings) -> None:
    if table.source and table.source.grid.errors_hidden:
        findings.warn_each(
            [(row, c) for c in columns for row in np.flatnonzero(~table.columns[c].filled)],
            lambda cell: Fault(table.place(*cell), MAY_HIDE_AN_ERROR),
        )


def sum_of_the_others(values: Floats) -> Flags:
    """Which rows of a matrix are the sum of two or more others, but for rounding."""
    rest = values.sum(axis=0) - values
    parts = np.count_nonzero(values, axis=0) - 1
    slack = np.minimum(0.01 * values, 0.5 * (parts - 1).clip(0)) * (parts > 2) + 1e-9 * values
    return np.asarray((np.abs(rest - values) <= slack).all(axis=1) & (parts > 1).any())
