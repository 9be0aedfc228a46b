"""A section's values for some items and products, by period.

Each value is the last of these that gives one: what a result stored, the section's default, the
rows from the least to the most specific, and overrides.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from scsim.arrays import Flags, Ints
from scsim.errors import Fault
from scsim.inputs.document.drafts import Edit
from scsim.inputs.sections.periods import EVERY_PERIOD
from scsim.inputs.sections.rows import SectionRows, first_of_each, matches, periods_text
from scsim.model.columns import ColumnSpec
from scsim.model.network import NONE
from scsim.tables.cells.names import canonical, name_fault, name_of, series_name
from scsim.tables.cells.values import BadCell, Cell
from scsim.tables.diagnostics import refusal, shown
from scsim.tables.table import Values, check_agreement, read_value
from scsim.uncertainty.distributions import NOTHING, UNLIMITED, Distribution, Distributions


class Filled(NamedTuple):
    values: Values
    given: Flags  # where anything but the column's own default stands


@dataclass(frozen=True, eq=False)
class Slots:
    """Pairs of an item and a product that take their values from a section's rows. A product of
    NONE stands for the item as a whole."""

    rows: SectionRows
    item: Ints
    product: Ints
    # Whether a row without a product is only for the item as a whole, as a capacity's is.
    exact: bool = False

    def values(self, spec: ColumnSpec, stored: object, at: object = ..., **among: Flags) -> Any:
        """A column as the network holds it. `stored` is a result's table, or None."""
        before = None if stored is None else getattr(stored, spec.field)[at]
        return typed(spec, self.fill(spec.name, before, **among).values)

    @cached_property
    def links(self) -> list[tuple[Ints, Ints]]:
        """Rows and the slots that they cover: first rows without a product, then those with one."""
        rows, width = self.rows, len(self.rows.products) + 1
        links = []
        for narrow in (False, True):
            chosen = np.flatnonzero(rows.sound & ((rows.product != NONE) == narrow))
            if not len(chosen):
                continue
            keys, wanted = self.item, rows.item[chosen]
            if narrow or self.exact:
                keys, wanted = keys * width + self.product, wanted * width + rows.product[chosen]
            row, slot = matches(keys, wanted)
            links.append((chosen[row], slot))
        return links

    @property
    def reach(self) -> Ints:
        """How many slots each row covers."""
        rows = np.concatenate([np.empty(0, np.int64), *(row for row, _ in self.links)])
        return np.bincount(rows, minlength=self.rows.table.size)

    def covered(self, chosen: Flags) -> Flags:
        """By slot and period, whether one of the chosen rows is about it."""
        covered = np.zeros((len(self.item), len(self.rows.reading.periods)), bool)
        for _, where in self._places(chosen, self.rows.period):
            covered[where] = True
        return covered

    def rows_about(self, marked: Flags) -> Ints:
        """The rows that are about any of the marked slots and periods."""
        found = np.zeros(self.rows.table.size, bool)
        for row, where in self._places(self.rows.sound, self.rows.period):
            found[row[marked[where].reshape(len(row), -1).any(axis=1)]] = True
        return np.flatnonzero(found)

    def fill(
        self,
        column: str,
        stored: Values | None = None,
        *,
        defaulted: Flags | None = None,
        edited: Flags | None = None,
    ) -> Filled:
        """Only the slots that are `defaulted` take the section's default, and only those that are
        `edited` take an override."""
        rows, spec = self.rows, self.rows.layout.fields[column]
        shape = len(self.item), 1 if spec.once else len(rows.reading.periods)
        if stored is None:
            values, given = _blank(spec, shape), np.zeros(shape, bool)
        else:
            values, given = _rescaled(rows, column, stored).reshape(shape), np.ones(shape, bool)
        filled, asked = Filled(values, given), dict[Distribution, str]()
        for edit in rows.section.defaults:
            if edit.column == column:
                self._apply(edit, filled, defaulted, asked, must_match=False)
        if column in rows.table.columns:
            cells = cells_of(rows, column)
            period = np.full_like(rows.period, EVERY_PERIOD) if spec.once else rows.period
            for row, where in self._places(rows.filled(column), period, spec.whole_site):
                values[where] = cells[row] if isinstance(where, tuple) else cells[row, None]
                given[where] = True
            if spec.kind == "quantity":
                _note_history(rows, column, asked)
        for edit in rows.section.edits:
            if edit.column == column:
                self._apply(edit, filled, edited, asked, must_match=True)
        network = rows.reading.network
        if spec.kind == "quantity" and (asked or (network and network.history)):
            self._name_series(values, asked)
        if spec.kind == "text":
            values = values.astype(str)
        return Filled(values[:, 0], given[:, 0]) if spec.once else Filled(values, given)

    def require(self, column: str, missing: Flags, or_else: str = "") -> None:
        """Make a fault of each slot that is missing a value in some period."""
        rows, findings = self.rows, self.rows.reading.findings
        if not missing.any():
            return
        missing = missing & ~np.isin(self.item, rows.item[~rows.sound])[:, None]
        remedy = f"Give it in a row, or write `{column}` in the section as the default."
        if missing.all() and column not in rows.table.columns:
            if not rows.table.notation.typed:
                remedy = f"Add the column, or map a header with `columns: {{{column}: ...}}`."
            findings.fault(
                rows.table.label or rows.section.place,
                f"no {rows.layout.noun} has a {shown(column)}. {remedy}{or_else}",
            )
            return

        def describe(slot: int) -> Fault:
            item, product = self.item[slot], self.product[slot]
            return Fault(
                rows.place(item, product, rows.layout.identity[0]),
                f"{shown(rows.items.name(item))} has no {column}{rows.products.suffix(product)}"
                f"{periods_text(rows.reading.periods, missing[slot])}. {remedy}{or_else}",
            )

        findings.fault_each(np.flatnonzero(missing.any(axis=1)), describe)

    def place(self, slot: int, column: str) -> str:
        """Where a slot's value was given."""
        section, item, product = self.rows.section, self.item[slot], self.product[slot]
        in_rows = (self.rows.filled(column) & (self.rows.item == item)).any()
        for edit in reversed(section.edits if in_rows else section.defaults + section.edits):
            if edit.column == column and self.picks(edit)[slot]:
                return edit.node.place
        return self.rows.place(item, product, column)

    def picks(self, edit: Edit, must_match: bool = False) -> Flags:
        if edit.site is None:
            return np.ones(len(self.item), bool)
        try:
            item, product = self.rows.picked(edit)
        except BadCell as error:
            if must_match:
                raise refusal(edit.node.place, str(error)) from None
            return np.zeros(len(self.item), bool)
        return np.asarray((self.item == item) & ((self.product == product) | (product == NONE)))

    def _places(
        self, chosen: Flags, period: Ints, whole_site: bool = False
    ) -> list[tuple[Ints, Ints | tuple[Ints, Ints]]]:
        """Rows and where they go, in the order in which they overrule each other."""
        links, places = self.links, list[tuple[Ints, Ints | tuple[Ints, Ints]]]()
        if whole_site:
            links = [matches(self.item, self.rows.item)]
        for row, slot in links:
            when = period[row]
            always, single = chosen[row] & (when == EVERY_PERIOD), chosen[row] & (when >= 0)
            places += [(row[always], slot[always]), (row[single], (slot[single], when[single]))]
        return [(row, where) for row, where in places if len(row)]

    def _apply(
        self,
        edit: Edit,
        filled: Filled,
        among: Flags | None,
        asked: dict[Distribution, str],
        must_match: bool,
    ) -> None:
        rows, findings = self.rows, self.rows.reading.findings
        with findings.collecting():
            where = self.picks(edit, must_match)
            if among is not None:
                where &= among
            filled.given[where] = True  # even if it is bad: that is fault enough
            value = _value_of(rows, edit)
            filled.values[where] = value
            if isinstance(value, Distribution) and value.family == "history":
                asked[value] = edit.node.place
            # A site's cause is also held by the site, or by one product's capacity or demand.
            elsewhere = edit.column == "cause" and len(rows.items.numbers)
            if must_match and not where.any() and not elsewhere:
                findings.warn(
                    edit.node.place,
                    f"this changes nothing, as there is no such {edit.column} to replace. Give "
                    f"one in the rows of `{rows.name}` first"
                    f"{'; unlimited will do' * (edit.column == 'capacity')}.",
                )

    def _name_series(self, cells: Values, asked: dict[Distribution, str]) -> None:
        """Give `history()` the name of its site and product."""
        rows, products = self.rows, self.rows.products
        for slot, row in enumerate(cells):
            named: dict[Distribution, Distribution] = {}
            for cell in dict.fromkeys(cell for cell in row if cell.family == "history"):
                item, product = self.item[slot], self.product[slot]
                place, series = asked.get(cell, rows.section.place), cell.series
                if not series:
                    own = products.names[product] if products.named and product != NONE else ""
                    series = series_name(rows.items.name(item), own)
                    named[cell] = replace(cell, series=series)
                    place = rows.items.place(item) if rows.table.size else place
                rows.reading.series.setdefault(series, place)
            if named:
                row[:] = [named.get(cell, cell) for cell in row]


def cells_of(rows: SectionRows, column: str) -> Values:
    """Each row's value in a column of its table. Rows that disagree are faults."""
    if column not in rows.cells:
        spec, findings = rows.layout.fields[column], rows.reading.findings
        if spec.kind == "text":
            cells = rows.table.convert(column, _text, "", findings).astype(object)
        else:
            cells = rows.table.values(column, spec.kind, findings, _factor(rows, column))
        at = np.flatnonzero(rows.filled(column))
        about = rows.item[at]
        if not spec.whole_site:
            about = about * (len(rows.products) + 1) + rows.product[at]
        if not spec.once:
            about = about * (len(rows.reading.periods) + 1) + rows.period[at]
        check_agreement(rows.table, column, cells, at, about, findings)
        rows.cells[column] = cells
    return rows.cells[column]


def _text(cell: Cell) -> str:
    if fault := name_fault(name_of(cell)):
        raise BadCell(fault)
    return canonical(name_of(cell))


def _value_of(rows: SectionRows, edit: Edit) -> object:
    kind = rows.layout.fields[edit.column].kind
    if kind != "text":
        return read_value(edit.node, kind, _factor(rows, edit.column))
    try:
        return _text(edit.node.text("a name"))
    except BadCell as error:
        raise refusal(edit.node.place, f"{edit.node.described} {error}") from None


def _factor(rows: SectionRows, column: str) -> float:
    return rows.reading.scales.get(f"{rows.name}.scale.{column}", 1.0)


def _blank(spec: ColumnSpec, shape: tuple[int, int]) -> Values:
    dtype = {"quantity": object, "text": object, "flag": bool}.get(spec.kind, float)
    return np.zeros(shape, dtype) if spec.blank == 0 else np.full(shape, spec.blank, dtype)


def typed(spec: ColumnSpec, values: Values) -> Any:
    """As the network holds them."""
    if spec.kind == "quantity":
        return Distributions.of(values)
    return values.astype(type(spec.blank), copy=False)


def _note_history(rows: SectionRows, column: str, asked: dict[Distribution, str]) -> None:
    cells = cells_of(rows, column)
    for row in first_of_each(rows.table.columns[column].codes):
        if cells[row].family == "history":
            asked.setdefault(cells[row], rows.table.place(row, column))


def _rescaled(rows: SectionRows, column: str, stored: Values) -> Values:
    """A result's values, with today's scale in place of the one that they include."""
    assert rows.reading.stored
    kind, findings, place = (
        rows.layout.fields[column].kind,
        rows.reading.findings,
        rows.section.place,
    )
    before = rows.reading.stored.scales.get(f"{rows.name}.scale.{column}", 1.0)
    factor = _factor(rows, column)
    values = np.array(stored, {"text": object, "periods": float}.get(kind))
    if factor == before:
        return values
    if before == 0:
        findings.fault(
            place, f"the result holds {column} scaled by 0. Start from the problem file."
        )
        return values
    ratio = factor / before
    if kind == "quantity":
        endless = UNLIMITED if ratio else NOTHING
        scale = np.frompyfunc(
            lambda cell: endless if cell == UNLIMITED else cell.times(ratio), 1, 1
        )
        return np.asarray(scale(values))
    values = values * ratio if ratio else np.where(np.isnan(values), np.nan, 0.0)
    if (kind == "share" and (values > 1).any()) or (kind == "level" and (values >= 1).any()):
        findings.fault(place, f"this scale takes {column} above 1. Lower it.")
    if kind == "periods" and (np.abs(values - values.round()) > 1e-3).any():
        findings.fault(place, f"this scale makes a {column} fractional. Keep it whole.")
    return values.round() if kind == "periods" else values
