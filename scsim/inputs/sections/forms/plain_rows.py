"""The table of a section's file, from the forms that people and systems give it, as plain rows."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from scsim.arrays import Floats, Ints
from scsim.inputs.document.layouts import SectionLayout
from scsim.inputs.sections.forms.bills import as_recipes
from scsim.inputs.sections.periods import Periods, period_indices
from scsim.tables.cells.names import canonical, name_of
from scsim.tables.cells.numerals import numeral
from scsim.tables.diagnostics import Findings, shown
from scsim.tables.files.nodes import Node
from scsim.tables.table import Column, Table, Values
from scsim.tables.transforms.cleaning import (
    DASHES,
    multiple_in,
    sum_of_the_others,
    tidy_numbers,
    units_of,
    warn_of_hidden_errors,
    with_marks_of_file,
    without_extra_rows,
    without_marks,
)
from scsim.tables.transforms.combining import Joinable, combined, read_ways, row_groups
from scsim.tables.transforms.duplicates import check_repeats, warn_of_dated_stock
from scsim.tables.transforms.reshape import as_normal, melted

_AMOUNTS = ("quantity", "amount", "limit")
_NO_NAME = DASHES | {"n/a"}  # but NA is a region
_TIME = re.compile(r"(calendar |working |business )?(d|days?|h|hours?|w|wks?|weeks?|months?)")
_MOST_CELLS = 2_000_000  # in which to look for a sum


@dataclass(frozen=True, eq=False)
class Form:
    """What is known of a section, beside its table."""

    layout: SectionLayout
    periods: Periods
    scaled: Collection[str]  # the columns that have a `scale`
    defaulted: Collection[str]  # and those that the section itself gives
    names: Collection[str]  # of sites, which are no totals
    combine: Node | None
    findings: Findings

    def plain_rows(self, table: Table, across: Sequence[int], in_full: bool) -> Table:
        """`across` are the file's columns whose header is a period. Unless the file is read
        `in_full`, release 0.1.0 may have read it, and took `York Total` for a site."""
        layout, findings = self.layout, self.findings
        keys = tuple(key for key in (*layout.identity, *layout.narrowing) if key in table.columns)
        spared = {canonical(str(name)) for name in (*self.names, *self.periods)}
        table = without_extra_rows(
            replace(table, keys=keys),
            layout.identity,
            findings,
            optional=keys,
            spared=spared,
            subtotals=keys * in_full,
        )
        if not table.size and layout.is_new:
            findings.warn(table.label, "it has a header, and no row.")
        table = self._with_units(table, across)
        if across:
            mean, sd = layout.spreads[layout.forecast]
            column = mean if mean in table.columns else layout.forecast
            table = melted(table, across, "period", column, carried=[sd])
        table = with_normals(self._tidy(table, bool(across)), layout, findings)
        if layout.mapped_only and table.size:
            table = as_recipes(table, findings)
        joinable = {
            name: Joinable(
                # What a scale makes a share, or whole, is not yet so.
                "amount"
                if name in self.scaled and field.kind in ("share", "level", "periods")
                else field.kind,
                field.kind in _AMOUNTS and field.combine != "mean",
            )
            for name, field in layout.fields.items()
            if field.kind != "text" and field.kind != "flag"
        }
        ways = read_ways(table, self.combine, joinable, findings)
        check_equal_rows(table, layout, self.periods, ways, findings, strict=in_full)
        if self.combine and table.size:
            group = key_groups(table, self.periods)
            table = combined(table, self.combine, group, joinable, findings)
        if layout.prefix and table.size:
            self._warn_of_sums(table)
        warn_of_dated_stock(table, findings)
        usual = {name: layout.fields[name].combine for name in joinable if name in table.columns}
        return replace(table, ways={**usual, **table.ways})

    def _kind(self, column: str) -> str:
        """Of a column of the file; a key's is text."""
        fields = self.layout.fields
        if column in self.layout.mapped_only:
            return "amount" if column == "batch" else "text"
        if column in self.layout.columns:
            return fields[column].kind if column in fields else "text"
        return "quantity"

    def _tidy(self, table: Table, across: bool) -> Table:
        layout, findings = self.layout, self.findings
        numbers = [name for name in table.columns if self._kind(name) not in ("text", "flag")]
        warn_of_hidden_errors(
            table, [c for c in table.columns if c not in layout.identity], findings
        )
        for name in [name for name in table.columns if name not in layout.identity]:
            if name not in numbers:
                marks = _NO_NAME - set(map(str, self.periods))
                table = without_marks(table, name, marks, findings)
                continue
            # Where nothing else could give a value, a dash is the 0 that accounts mean by it.
            alone = "period" not in table.columns and layout.forecast not in self.defaulted
            needed = name.removesuffix("_mean") == layout.forecast and not layout.is_new
            if needed and (across or (alone and layout.forecast == "demand")):
                table = without_marks(table, name, DASHES, findings, 0.0)
            table = tidy_numbers(table, name, findings, flags=self._kind(name) in _AMOUNTS)
        return with_marks_of_file(table, numbers, findings, table.keys)

    def _with_units(self, table: Table, across: Sequence[int]) -> Table:
        """A unit changes no number, but for shares that are plainly in per cent."""
        if table.source is None:
            return table
        at = {name: n for name, n in table.source.at.items() if self._kind(name) != "text"}
        for name, position in [*at.items(), *((self.layout.forecast, n) for n in across[:1])]:
            unit, column = units_of(table, position), name.removesuffix("_mean").removesuffix("_sd")
            factor, kind = multiple_in(unit), self._kind(name)
            if column in self.scaled or not unit:
                continue
            if kind in ("share", "level"):
                table = _in_per_cent(table, name) if factor == 0.01 else table
            elif kind == "periods" and _TIME.fullmatch(unit.lower()):
                self.findings.warn(
                    table.label,
                    f"{column} is in {shown(unit)}, and was read as so many periods. If a period "
                    f"is one of those, add `scale: {{{column}: 1}}`; if it is seven, 0.142857.",
                )
            elif factor:
                self.findings.warn(
                    table.label,
                    f"{column} is in {shown(unit)}, but was read as it stands. To multiply it, add "
                    f"`scale: {{{column}: {factor}}}`.",
                )
        return table

    def _warn_of_sums(self, table: Table) -> None:
        column = self.layout.forecast
        if column not in table.columns:
            return
        table = table.subset(np.flatnonzero(table.columns[column].filled))
        if table.size < 3:
            return
        means = _means(table.values(column, "quantity", Findings()))
        numbered = {key: _numbered(table, key, self.periods) for key in table.keys}
        for key in (key for key in ("name", "product") if key in numbered):
            rows = np.flatnonzero(table.columns[key].filled)
            others = [numbers[rows] for name, numbers in numbered.items() if name != key]
            if len(rows) < 3:
                continue
            _, first, own = np.unique(numbered[key][rows], return_index=True, return_inverse=True)
            group = np.unique(row_groups(others or [rows * 0]), return_inverse=True)[1]
            if len(first) * (group.max() + 1) > _MOST_CELLS:
                continue
            matrix = np.zeros((len(first), group.max() + 1))
            matrix[own, group] = means[rows]
            table.warn(
                rows[first[sum_of_the_others(matrix)]],
                key,
                f"has a {column} that is the sum of the other rows. If it is a total, delete "
                "its row or leave it out with `range`.",
                self.findings,
            )


def with_normals(table: Table, layout: SectionLayout, findings: Findings) -> Table:
    """With each mean and sd that have columns of their own as one distribution."""
    for column, (mean, sd) in layout.spreads.items():
        if mean in table.columns or sd in table.columns:
            table = as_normal(table, column, mean, sd, findings)
    return table


def check_equal_rows(
    table: Table,
    layout: SectionLayout,
    periods: Periods,
    joined: Mapping[str, str],
    findings: Findings,
    strict: bool,
) -> None:
    """Equal rows of goods are refused if `strict`. A capacity gets a warning, since a list often
    repeats it beside each price or carrier."""
    if table.size < 2:
        return
    keys = tuple(key for key in (*layout.identity, *layout.narrowing) if key in table.columns)
    group = key_groups(replace(table, keys=keys), periods)
    goods = ("initial", "arriving", "demand", "quantity")
    check_repeats(table, group, goods, joined, findings, refuse=strict)
    if "initial" not in layout.fields:
        check_repeats(table, group, ("capacity", "extra_capacity"), joined, findings, refuse=False)


def key_groups(table: Table, periods: Periods) -> Ints:
    """For each row, the first one that is about the same thing."""
    return row_groups([_numbered(table, key, periods) for key in table.keys])


def _numbered(table: Table, key: str, periods: Periods) -> Ints:
    """Equal for the rows that mean the same in a key column."""
    if key == "period":
        return period_indices(table, periods, Findings())
    cells, numbers = table.columns[key], dict[str, int]()
    codes = [numbers.setdefault(canonical(name_of(cell)), len(numbers)) for cell in cells.values]
    return np.array(codes)[cells.codes]


def _in_per_cent(table: Table, name: str) -> Table:
    """A workbook holds the 95% that it shows as 0.95."""
    cells = table.columns[name]
    numbers: Mapping[str, float] = {
        text: np.fmin(number.point, number.comma)
        for text in map(name_of, cells.values)
        if (number := numeral(text)) and not number.unit
    }
    if not any(value > 1 for value in numbers.values()):
        return table
    values = [
        cell / 100
        if isinstance(cell, float)
        else f"{name_of(cell)}%"
        if name_of(cell) in numbers
        else cell
        for cell in cells.values
    ]
    return table.with_columns({name: Column(values, cells.codes)})


def _means(cells: Values) -> Floats:
    """Where a cell states its mean, and else NaN."""
    stated = ("fixed", "normal", "lognormal", "poisson")
    return np.array([c.parameters[0] if c.family in stated else np.nan for c in cells], float)
