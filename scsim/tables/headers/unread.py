"""The columns of a file that were not read, for the checks that ask whether they should be."""

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from scsim.arrays import Flags, Floats
from scsim.errors import InputError
from scsim.tables.cells.names import header_key, name_of, starting_with
from scsim.tables.cells.numerals import numeral
from scsim.tables.diagnostics import Findings, refusal
from scsim.tables.files.nodes import given
from scsim.tables.files.table_files import TableFile
from scsim.tables.table import Column, Provenance, Table

BLANK = frozenset({"", "none", "null", "na", "n a"})  # as words

_MOST_COLUMNS = 300
_FEW = 40  # distinct cells. A column with more holds no statuses or units.
_AMOUNTS = ("value", "initial", "arriving", "demand", "quantity")
_WORD_ENDS = re.compile(r"(?<=[a-z])(?=[A-Z][a-z])|(?<=[a-z]{2})(?=[A-Z])|[\W_]+")


def words_of(text: str) -> str:
    """`qty on hand` of `QtyOnHand` or `QTY_ON-HAND`."""
    text = re.sub("[$€£]", " money ", text[:200])
    return " ".join(_WORD_ENDS.sub(" ", text).casefold().split())


def quoted(text: str) -> str:
    """As YAML reads it back."""
    if text.isprintable():
        return "'" + text.replace("'", "''") + "'"
    return '"' + text.encode("unicode_escape").decode().replace('"', '\\"') + '"'


@dataclass(eq=False)
class Unread:
    """Columns go by their position in the file. A check that speaks of one has `explained` it."""

    table: Table
    file: TableFile
    positions: Collection[int]
    findings: Findings
    explained: set[int] = field(default_factory=set)

    @property
    def source(self) -> Provenance:
        assert self.table.source
        return self.table.source

    @cached_property
    def headers(self) -> list[str]:
        return list(map(name_of, self.source.grid.row(self.source.header)))

    def words(self, position: int) -> str:
        return words_of(self.headers[position])

    def headed(self, pattern: str) -> Iterator[int]:
        """Those still unexplained whose header's words fit the pattern, all of them."""
        for position in list(self.positions)[:_MOST_COLUMNS]:
            if position not in self.explained and re.fullmatch(pattern, self.words(position)):
                yield position

    def short_lists(self) -> Iterator[tuple[int, Column]]:
        """Those still unexplained that hold few distinct cells."""
        top = self.source.grid.codes[self.source.rows[:1000]]
        for position in self.headed(".*"):
            if len(np.unique(top[:, position])) <= _FEW:
                cells = self.cells(position)
                if 1 < len(cells.values) <= _FEW:
                    yield position, cells

    @property
    def is_series(self) -> bool:
        return self.file.topic in ("history", "observed")

    @cached_property
    def counted(self) -> Flags:
        """The rows that add something. A cancelled line of 0, or a return below 0, is right."""
        amounts = [self.source.at[name] for name in _AMOUNTS if name in self.source.at]
        counted = np.full(self.table.size, not amounts)
        for cells in map(self.cells, amounts):
            adds = np.ones(len(cells.values), bool)
            for code in starting_with(cells.values, "-−0"):
                adds[code] = not re.fullmatch(r"[-−].*|[0.,]*", name_of(cells.values[code]))
            counted |= adds[cells.codes]
        return counted

    def cells(self, position: int) -> Column:
        grid = self.source.grid
        return Column.of_codes(grid.values, grid.codes[self.source.rows, position])

    def numbers(self, position: int) -> Floats:
        """By row, and NaN for any other cell. Fit for comparing only: a decimal mark is guessed."""
        cells = self.cells(position)
        found = (numeral(name_of(cell)) if cell != "" else None for cell in cells.values)
        numbers = [np.fmin(n.point, n.comma) if n else np.nan for n in found]
        return np.array(numbers, float)[cells.codes]

    @cached_property
    def mapped(self) -> dict[str, str]:
        """The headers that the user chose, and no usual word."""
        node = self.file.options.get("columns")
        chosen = {c: n.text("") for c, n in given(node.mapping("") if node else {}).items()}
        at = self.source.at
        return {
            column: header
            for column, header in chosen.items()
            if column in at and header_key(header) == header_key(self.headers[at[column]])
        }

    # A setting is spelt out whole, with what the user gave already, so that it can be pasted.

    def mapping(self, **positions: int) -> str:
        columns = self.mapped | {column: self.headers[n] for column, n in positions.items()}
        return f"`columns: {{{', '.join(f'{c}: {quoted(h)}' for c, h in columns.items())}}}`"

    def keeping(self, position: int, values: Collection[str]) -> str:
        kept: Mapping[str, Collection[str]] = {
            **{condition.header: condition.values for condition in self.file.conditions},
            self.headers[position]: values,
        }
        tests = (f"{quoted(h)}: [{', '.join(map(quoted, v))}]" for h, v in kept.items())
        return f"`where: {{{', '.join(tests)}}}`"

    def ignoring(self, position: int) -> str:
        headers = [*(node.text("") for node in self.file.ignored), self.headers[position]]
        return f"`ignore: [{', '.join(map(quoted, headers))}]`"

    def warn(self, position: int, message: str, row: int | None = None) -> None:
        self.explained.add(position)
        self.findings.warn(self._place(position, row), message)

    def question(self, position: int, message: str, row: int | None = None) -> InputError:
        return refusal(self._place(position, row), message)

    def _place(self, position: int, row: int | None) -> str:
        grid, header, rows, *_ = self.source
        if row is None:
            return grid.place(header)
        return grid.place(rows[row], position, quoted(self.headers[position][:60]))
