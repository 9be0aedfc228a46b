"""A section of suppliers, plants or retailers into arrays over (site, period)."""

import re
from dataclasses import dataclass, field, replace

import numpy as np

from scsim.arrays import Ints
from scsim.errors import Fault, InputError
from scsim.inputs.document.drafts import Edit, Section
from scsim.inputs.sections.layouts import SECTIONS
from scsim.inputs.sections.periods import EVERY_PERIOD, UNKNOWN, Periods, period_indices, read_count
from scsim.inputs.sections.rows import (
    TOTAL_ROW,
    Slots,
    Stored,
    periods_text,
    refuse_file_options,
    scales_of,
    site_indices,
    unknown_site,
)
from scsim.tables import size_limits
from scsim.tables.cells.names import canonical, folded, is_total, name_fault, name_of
from scsim.tables.cells.values import BadCell, Cell
from scsim.tables.files.table_files import Shelf, table_file
from scsim.tables.findings import Findings, refusal, shown
from scsim.tables.headers import named_table
from scsim.tables.table import Table, Values, earliest_alike, read_value, table_of_rows
from scsim.uncertainty.distributions import Distribution, fixed

_MAY_BE_TOTAL = re.compile(r"^total\b|\b(sub)?total$|^(all|overall|average|mean)$", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Sites:
    names: tuple[str, ...]
    places: tuple[str, ...]  # where each site is first named
    values: dict[str, Values]
    scales: dict[str, float] = field(default_factory=dict)
    series: dict[str, str] = field(default_factory=dict)  # each history series, and who asks for it


def read_sites(
    name: str, section: Section, periods: Periods, shelf: Shelf, stored: Stored | None
) -> Sites:
    return _SiteReader(name, section, periods, shelf, stored).read()


class _SiteReader:
    def __init__(
        self, name: str, section: Section, periods: Periods, shelf: Shelf, stored: Stored | None
    ) -> None:
        self.name, self.layout, self.section = name, SECTIONS[name], section
        self.periods, self.shelf, self.stored = periods, shelf, stored
        self.findings: Findings = shelf.findings
        self.scales = scales_of(name, section, self.findings)
        self.table: Table | None = None
        self.names: tuple[str, ...] = stored.names if stored else ()
        self.places = (section.place,) * len(self.names)
        self.site = self.period = np.empty(0, np.int64)
        self.asked: dict[Distribution, str] = {}  # where each history cell is written

    def read(self) -> Sites:
        self._read_source()
        if not self.names and self.name != "emergency_suppliers":
            raise refusal(
                self.table.label if self.table else self.section.place,
                f"there is no {self.layout.noun}. Give one or more with `count`, `rows` or `file`.",
            )
        if len(self.names) > size_limits.SITES or (
            len(self.names) * len(self.periods) > size_limits.SITE_PERIODS
        ):
            raise refusal(
                self.section.place,
                f"{len(self.names):,} sites over {len(self.periods):,} periods are above the limit "
                f"of {size_limits.SITES:,} sites, or {size_limits.SITE_PERIODS:,} sites times "
                "periods. Use fewer of either.",
            )
        values = {column: self._column(column) for column in self.layout.fields}
        series: dict[str, str] = {}
        for column, spec in self.layout.fields.items():
            if spec.kind == "quantity" and (self.asked or self.stored):
                self._name_series(values[column], series)
        return Sites(self.names, self.places, values, self.scales, series)

    def _read_source(self) -> None:
        layout, findings = self.layout, self.findings
        kind, node = self.section.source or ("", None)
        if kind != "file":
            refuse_file_options(self.section, findings)
        if node is None:
            if not self.stored and self.section.defaults:
                raise refusal(self.section.place, "give its sites with `count`, `rows` or `file`.")
            return
        if kind == "count":
            count = read_count(node, 0, size_limits.SITES)
            names = tuple(f"{layout.prefix}{n + 1}" for n in range(count))
            self._take_names(names, (node.place,) * count)
            return
        if kind == "rows":
            table = table_of_rows(node, layout.columns, layout.identity, findings)
        else:
            file = table_file(node, self.section.options, layout.columns, self.name, findings)
            grid = self.shelf.grid(file, map(file.header, layout.columns))
            table = named_table(grid, file, layout.columns, layout.identity, findings)
        self.table = table
        first_rows = _names_in(table, findings)
        self._take_names(
            tuple(first_rows), tuple(table.place(r, "name") for r in first_rows.values())
        )
        table.require("name", findings)
        self.site = site_indices(table, "name", self.names, layout.noun, Findings())
        self.period = period_indices(table, self.periods, findings)
        _warn_of_repeats(table, self.site, self.period, findings)

    def _take_names(self, names: tuple[str, ...], places: tuple[str, ...]) -> None:
        if self.stored is None:
            self.names, self.places = names, places
        elif odd := set(names) ^ set(self.stored.names):
            raise refusal(
                self.section.place,
                f"a result's sites cannot change, and {shown(min(odd))} is not in both. Give the "
                "same sites, or start from the problem file.",
            )

    def _column(self, column: str) -> Values:
        spec, findings = self.layout.fields[column], self.findings
        shape = len(self.names), 1 if spec.once else len(self.periods)
        factor = self.scales.get(column, 1.0)
        if self.stored:
            values = self.stored.rescaled(column, factor, self.section.place, findings)
            if spec.kind == "share" and (values > 1).any():
                findings.fault(self.section.place, f"this scale takes {column} above 1. Lower it.")
        else:
            values = np.full(shape, {"quantity": fixed(0), "flag": False}.get(spec.kind, 0.0))
        slots = Slots(values.reshape(shape), np.full(shape, bool(self.stored) or spec.default == 0))
        for edit in self.section.defaults:
            if edit.column == column:
                self._apply(edit, slots, must_match=False)
        if self.table and column in self.table.columns:
            cells = self.table.values(column, spec.kind, findings, factor)
            period = np.minimum(self.period, EVERY_PERIOD) if spec.once else self.period
            slots.fill_rows(self.table, column, cells, self.site, period, findings)
            if spec.kind == "quantity":
                for row, cell in enumerate(cells):
                    if cell.family == "history" and cell not in self.asked:
                        self.asked[cell] = self.table.place(row, column)
        for edit in self.section.edits:
            if edit.column == column:
                self._apply(edit, slots, must_match=True)
        self._report_missing(column, slots)
        return slots.values[:, 0] if spec.once else slots.values

    def _apply(self, edit: Edit, slots: Slots, must_match: bool) -> None:
        where: slice | int = slice(None)
        if edit.site is not None:
            site = name_of(edit.site)
            spellings = [canonical(site), canonical(site.strip("'\""))]
            names = list(map(canonical, self.names))
            if not (found := [names.index(name) for name in spellings if name in names]):
                if must_match:
                    fault = unknown_site(site, self.names, self.layout.noun)
                    self.findings.fault(edit.node.place, f"{shown(site)} {fault}")
                return
            where = found[0]
        slots.given[where] = True  # even if it is bad: that is fault enough
        with self.findings.collecting():
            kind = self.layout.fields[edit.column].kind
            value = read_value(edit.node, kind, self.scales.get(edit.column, 1.0))
            slots.fill(where, value)
            if isinstance(value, Distribution) and value.family == "history":
                self.asked[value] = edit.node.place

    def _report_missing(self, column: str, slots: Slots) -> None:
        missing = ~slots.given
        missing[self.site[(self.period == UNKNOWN) & (self.site >= 0)]] = False
        remedy = f"Give it in a row, or write `{column}` in the section as the default."
        if missing.size and missing.all() and not (self.table and column in self.table.columns):
            if self.table and not self.table.notation.typed:
                remedy = f"Add the column, or map a header with `columns: {{{column}: ...}}`."
            place = self.table.label if self.table else self.section.place
            self.findings.fault(place, f"no {self.layout.noun} has a {shown(column)}. {remedy}")
            return
        self.findings.fault_each(
            np.flatnonzero(missing.any(axis=1)),
            lambda site: Fault(
                self.places[site],
                f"{shown(self.names[site])} has no {column}"
                f"{periods_text(self.periods, missing[site])}. {remedy}",
            ),
        )

    def _name_series(self, cells: Values, series: dict[str, str]) -> None:
        """Give `history()` its site's name."""
        for (site, period), cell in np.ndenumerate(cells):
            if cell.family == "history":
                place = self.asked.get(cell, self.section.place)
                if not cell.series:
                    cells[site, period] = replace(cell, series=self.names[site])
                    place = self.places[site] if self.table else place
                series.setdefault(cell.series or self.names[site], place)


def _names_in(table: Table, findings: Findings) -> dict[str, int]:
    """Each name, in the order of the rows, with its first row."""

    def checked(cell: Cell) -> bool:
        name = name_of(cell)
        if fault := name_fault(name):
            raise BadCell(fault)
        if is_total(name) and not table.notation.typed:
            raise BadCell(f"{TOTAL_ROW} If it is a site, give it a longer name.")
        return True

    sound = table.convert("name", checked, False, findings)
    column = table.columns["name"]
    starts = np.sort(np.unique(column.codes, return_index=True)[1])
    if len(starts) > 2 * size_limits.SITES:
        raise InputError(Fault(table.label, f"more than the limit of {size_limits.SITES:,} sites."))
    rows: dict[str, int] = {}
    first: dict[str, str] = {}
    twins: list[int] = []
    padded: list[int] = []
    for row in starts[sound[starts]].tolist():
        name = name_of(column[row])
        if folded(name) not in first:
            first[folded(name)], rows[name] = name, row
        else:
            same = canonical(first[folded(name)]) == canonical(name)
            (padded if same else twins).append(row)

    def describe(row: int, remedy: str) -> Fault:
        other = column[rows[first[folded(name_of(column[row]))]]]
        return table.fault(
            row, "name", f"differs from {shown(other)} only in case or spaces{remedy}"
        )

    findings.fault_each(twins, lambda row: describe(row, ". Write them alike, or tell them apart."))
    findings.warn_each(padded, lambda row: describe(row, ", and was taken for the same site."))
    if not table.notation.typed:
        findings.warn_each(
            [row for name, row in rows.items() if _MAY_BE_TOTAL.search(name)],
            lambda row: table.fault(
                row, "name", "was read as a site. If it is a total, delete it."
            ),
        )
    return rows


def _warn_of_repeats(table: Table, site: Ints, period: Ints, findings: Findings) -> None:
    """A row copied whole may be meant as a second site."""
    if table.size:
        codes = np.stack([column.codes for column in table.columns.values()], axis=1)
        first = earliest_alike(np.unique(codes, axis=0, return_inverse=True)[1].ravel())
        findings.warn_each(
            np.flatnonzero((first != np.arange(table.size)) & (site >= 0) & (period != UNKNOWN)),
            lambda row: table.fault(row, "name", "has the same row twice. It was counted once."),
        )
