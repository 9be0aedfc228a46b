"""A table: named columns whose every cell knows its place, from a file or from `rows`."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from scsim.arrays import Flags, Ints
from scsim.errors import Fault
from scsim.tables.cells.names import trimmed
from scsim.tables.cells.numerals import bare_numbers, marks_shown, numeral
from scsim.tables.cells.values import (
    UNSAVED_FORMULA,
    BadCell,
    Cell,
    Kind,
    Notation,
    numerals_in,
    read_cell,
)
from scsim.tables.diagnostics import Findings, listed, refusal, shown
from scsim.tables.files.grids import Codes, Grid
from scsim.tables.files.nodes import Node, unknown_key
from scsim.tables.size_limits import LARGEST_NUMBER
from scsim.uncertainty.distributions import fixed

Values = NDArray[Any]
Chosen = Flags | Ints | list[int]  # rows, as a mask or by number

_UNSAVED = (
    "this formula has no saved value. Open the workbook in a spreadsheet, let it calculate, and "
    "save it."
)


@dataclass(frozen=True, eq=False)
class Column:
    values: Sequence[Cell]  # distinct; the first is the empty cell
    codes: Ints  # (row,)

    @classmethod
    def of_codes(cls, values: Sequence[Cell], codes: Codes | Ints) -> "Column":
        """With only the values that it uses."""
        used = np.zeros(len(values), bool)
        used[0] = used[codes] = True
        return cls(
            list(map(values.__getitem__, np.flatnonzero(used).tolist())),
            (np.cumsum(used) - 1)[codes],
        )

    @classmethod
    def of_texts(cls, texts: Sequence[str]) -> "Column":
        numbering = {"": 0}
        codes = [numbering.setdefault(t if trimmed(t) else "", len(numbering)) for t in texts]
        return cls(list(numbering), np.array(codes, np.int64))

    @property
    def filled(self) -> Flags:
        return np.asarray(self.codes > 0)

    def __getitem__(self, row: int) -> Cell:
        return self.values[int(self.codes[row])]


class Provenance(NamedTuple):
    """Where a table stands in its file."""

    grid: Grid
    header: int
    rows: Ints
    at: Mapping[str, int]  # the position of each column
    units: int | None = None  # the row of them

    def whole_column(self, position: int) -> list[Cell]:
        """Its distinct cells, with those of the rows that a filter left out."""
        codes = self.grid.codes[self.rows, position]
        if self.grid.left_out is not None:
            codes = np.append(codes, self.grid.left_out[:, position])
        used = set(np.unique(codes).tolist()) - {0, self.grid.codes[self.header, position]}
        return [self.grid.values[code] for code in sorted(used)]


@dataclass(frozen=True, eq=False)
class Table:
    label: str
    size: int
    columns: Mapping[str, Column]
    place: Callable[[int, str], str]  # of a row and a column
    notation: Notation = Notation()  # noqa: RUF009 (frozen)
    day_first: bool | None = None
    source: Provenance | None = None
    keys: tuple[str, ...] = ()  # the columns by which `combine` would join rows, if it may
    ways: Mapping[str, str] = field(default_factory=dict)  # in which it might join each column
    decimals: Mapping[str, str] = field(default_factory=dict)  # marks that the file has settled

    def fault(self, row: int, column: str, message: str) -> Fault:
        """`message` finishes a sentence that starts with the cell's value. Without a
        `column`, it is a whole sentence about the row."""
        if not column:
            return Fault(self.place(row, ""), message)
        cell = self.columns[column][row]
        if cell == UNSAVED_FORMULA:
            return Fault(self.place(row, column), _UNSAVED)
        return Fault(self.place(row, column), f"{shown(cell)} {message}")

    def refuse(self, rows: Chosen, column: str, message: str, findings: Findings) -> None:
        """The same `fault` in each of these rows."""
        findings.fault_each(_indices(rows), lambda n: self.fault(n, column, message))

    def warn(self, rows: Chosen, column: str, message: str, findings: Findings) -> None:
        findings.warn_each(_indices(rows), lambda n: self.fault(n, column, message))

    def subset(self, rows: Ints) -> "Table":
        columns = {
            name: Column.of_codes(column.values, column.codes[rows])
            for name, column in self.columns.items()
        }
        return replace(
            self,
            size=len(rows),
            columns=columns,
            place=lambda n, c: self.place(int(rows[n]), c),
            source=self.source and self.source._replace(rows=self.source.rows[rows]),
        )

    def with_columns(self, columns: Mapping[str, Column]) -> "Table":
        return replace(self, columns={**self.columns, **columns})

    def require(self, column: str, findings: Findings) -> None:
        findings.fault_each(
            np.flatnonzero(~self.columns[column].filled),
            lambda row: Fault(
                self.place(row, column),
                f"this row has no {shown(column)}. Fill it in, or delete the row if it is a total "
                "or a note.",
            ),
        )

    def convert(
        self, column: str, read: Callable[[Cell], object], blank: object, findings: Findings
    ) -> Values:
        """`read` of each row's cell. Empty and bad cells give `blank`; bad ones are faults."""
        cells = self.columns[column]
        results = [blank] * len(cells.values)
        complaints: dict[str, list[int]] = defaultdict(list)
        for code, cell in enumerate(cells.values[1:], 1):
            try:
                if cell == UNSAVED_FORMULA:
                    raise BadCell(_UNSAVED)
                results[code] = read(trimmed(cell) if isinstance(cell, str) else cell)
            except BadCell as error:
                complaints[str(error)].append(code)
        self._report(column, complaints, findings)
        return np.array(results)[cells.codes]

    def values(self, column: str, kind: Kind, findings: Findings, factor: float = 1.0) -> Values:
        notation, cells = self.settled(column).notation, self.columns[column]
        if kind in ("money", "number"):  # the long columns, and mostly plain
            numbers = bare_numbers(cells.values[1:], notation.decimal)
            largest = LARGEST_NUMBER / max(factor, 1)
            least = -largest if kind == "number" else 0
            if numbers is not None and np.all((numbers >= least) & (numbers <= largest)):
                return np.append(0.0, numbers * factor)[cells.codes]
        self._check_currency(column, findings)
        blank = {"quantity": fixed(0), "flag": False}.get(kind, 0.0)
        return self.convert(
            column, lambda cell: read_cell(cell, kind, notation, factor), blank, findings
        )

    def _report(self, column: str, complaints: Mapping[str, list[int]], findings: Findings) -> None:
        # Complaints that differ only in what they quote are of one kind.
        message = {code: text for text, codes in complaints.items() for code in codes}
        kinds: dict[str, list[int]] = defaultdict(list)
        for text, codes in complaints.items():
            kinds[re.sub("'.*'", "", text)] += codes
        cells = self.columns[column].codes
        for codes in kinds.values():
            findings.fault_each(
                np.flatnonzero(np.isin(cells, codes)),
                lambda row: self.fault(row, column, message[int(cells[row])]),
            )

    def settled(self, column: str) -> "Table":
        """With the decimal mark that a column shows, if it was not known."""
        if self.notation.decimal:
            return self
        marks = marks_shown(part for text in self._texts(column) for part in numerals_in(text))
        decimal = self.decimals.get(column) or next(marks, None)
        return replace(self, notation=replace(self.notation, decimal=decimal))

    def _texts(self, column: str) -> Iterator[str]:
        return (trimmed(cell) for cell in self.columns[column].values if isinstance(cell, str))

    def _check_currency(self, column: str, findings: Findings) -> None:
        dressed = [text for text in self._texts(column) if not (text[:1] + text[-1:]).isdigit()]
        currencies = {number.unit for number in map(numeral, dressed) if number} - {"", "%"}
        if len(currencies) > 1:
            findings.fault(
                f"{self.label}, column {shown(column)}",
                f"it mixes the currencies {listed(sorted(currencies))}. Convert them to one.",
            )


def table_of_rows(
    rows: Node, columns: Sequence[str], required: Sequence[str], findings: Findings
) -> Table:
    if not isinstance(rows.value, list):
        raise refusal(rows.place, f"found {rows.described}. Give a list with a mapping a row.")
    items = rows.value
    example = "{" + ", ".join(f"{column}: ..." for column in required) + "}"
    findings.fault_each(
        [item for item in items if not isinstance(item.value, dict)],
        lambda item: Fault(item.place, f"found {item.described}. Write a row as {example}."),
    )
    entries = [(item, item.value) for item in items if isinstance(item.value, dict)]
    texts: dict[str, list[str]] = {column: [""] * len(entries) for column in required}
    unknown: dict[str, list[tuple[str, Node]]] = defaultdict(list)
    nested: list[Node] = []
    for row, (_, cells) in enumerate(entries):
        for key, node in cells.items():
            if key not in columns:
                unknown["" if key.isdigit() else key].append((key, node))
            elif isinstance(node.value, str):
                if key not in texts:
                    texts[key] = [""] * len(entries)
                texts[key][row] = node.value
            elif node.value is not None:
                nested.append(node)
    for found in unknown.values():
        findings.fault_each(found, lambda pair: Fault(pair[1].place, unknown_key(pair[0], columns)))
    findings.fault_each(
        nested,
        lambda node: Fault(
            node.place, f"found {node.described}. Give one value, and a row for each period."
        ),
    )
    return Table(
        rows.place,
        len(entries),
        {column: Column.of_texts(cells) for column, cells in texts.items()},
        lambda row, column: entries[row][1].get(column, entries[row][0]).place,
    )


def read_value(node: Node, kind: Kind, factor: float = 1.0) -> object:
    """A single value of the problem file."""
    text = node.text("one value; values that differ by site or period go in `rows`")
    try:
        return read_cell(trimmed(text), kind, Notation(), factor)
    except BadCell as error:
        raise refusal(node.place, f"{shown(text)} {error}") from None


def earliest_alike(keys: Ints) -> Ints:
    """For each key, the index of its first occurrence."""
    _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
    return first[inverse]


def check_agreement(
    table: Table,
    column: str,
    values: Values,
    rows: Ints,
    slot: Ints,
    findings: Findings,
    remedy: str = "",
) -> None:
    """Rows that speak of the same slot must give the same value."""
    first = rows[earliest_alike(slot)]
    again = np.flatnonzero(first != rows)

    def describe(index: int) -> Fault:
        earlier = table.place(first[index], "").removeprefix(f"{table.label}, ")
        pair, advice = (rows[index], first[index]), "A value given twice must agree; keep one."
        alike = all(len({table.columns[key][n] for n in pair}) == 1 for key in table.keys)
        if alike and column in table.ways and all(map(_is_number, values[list(pair)])):
            ways = ", ".join(f"{name}: {way}" for name, way in table.ways.items())
            advice = (
                "Such rows must agree. Keep one, pick rows with `where` or `range`, or join them "
                f"by sum, mean, min or max, as with `combine: {{{ways}}}` beside `file`."
            )
        return table.fault(
            rows[index],
            column,
            f"differs from {shown(table.columns[column][first[index]])}, given for the same thing "
            f"in {earlier}. {remedy or advice}",
        )

    findings.fault_each(again[values[rows[again]] != values[first[again]]], describe)


def _indices(rows: Chosen) -> Ints:
    return np.flatnonzero(rows) if np.asarray(rows).dtype == bool else np.asarray(rows, np.int64)


def _is_number(value: object) -> bool:
    return getattr(value, "family", "fixed") in ("fixed", "unlimited")
