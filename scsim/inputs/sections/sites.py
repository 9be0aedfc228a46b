"""The sections of sites, and the products that they name."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from scsim.arrays import Ints
from scsim.errors import Fault, InputError
from scsim.inputs.document.layouts import SECTIONS, SITE_SECTIONS
from scsim.inputs.sections.periods import read_count
from scsim.inputs.sections.rows import (
    NO_TABLE,
    TOTAL_ROW,
    Items,
    Products,
    SectionRows,
    first_of_each,
    site_index,
    site_indices,
)
from scsim.inputs.sections.sources import Reading, open_section
from scsim.model.network import KINDS, UNNAMED_PRODUCTS, Sites
from scsim.tables import size_limits
from scsim.tables.cells.names import canonical, folded, is_total, name_fault, name_of
from scsim.tables.cells.values import BadCell, Cell
from scsim.tables.diagnostics import Findings, refusal, shown
from scsim.tables.table import Table, earliest_alike

SUPPLIERS = ("suppliers", "emergency_suppliers")
_MAY_BE_TOTAL = re.compile(r"^total\b|\b(sub)?total$|^(all|overall|average|mean)$", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class SiteList:
    """One section's sites."""

    names: tuple[str, ...] = ()
    places: tuple[str, ...] = ()  # where each is first named
    table: Table = NO_TABLE


@dataclass(frozen=True, eq=False)
class Directory:
    """All sites, numbered through the sections. One that could not be read is not in `lists`."""

    lists: Mapping[str, SiteList]

    @property
    def whole(self) -> bool:
        return len(self.lists) == len(SITE_SECTIONS)

    @cached_property
    def section(self) -> Ints:
        """Of each site, as a number into `SITE_SECTIONS` and `KINDS`."""
        counts = [len(self.lists.get(name, SiteList()).names) for name in SITE_SECTIONS]
        return np.repeat(np.arange(len(counts)), counts)

    @cached_property
    def sites(self) -> Sites:
        """With their names and kinds, and no values yet."""
        names = tuple(name for listed in self.lists.values() for name in listed.names)
        return Sites(names, np.array(KINDS)[self.section])

    def numbers(self, *sections: str) -> Ints:
        wanted = [list(SITE_SECTIONS).index(name) for name in sections]
        return np.flatnonzero(np.isin(self.section, wanted))

    def rows(self, reading: Reading, name: str, products: Products) -> SectionRows:
        listed, noun = self.lists.get(name, SiteList()), SECTIONS[name].noun
        table, findings = listed.table, reading.findings
        start = int(np.searchsorted(self.section, list(SITE_SECTIONS).index(name)))
        items = Items(
            lambda site: listed.names[site - start],
            lambda site: listed.places[site - start],
            lambda text: start + site_index(text, listed.names, noun),
            self.numbers(name),
        )
        site = np.empty(0, np.int64)
        if table.size:
            site = site_indices(table, "name", listed.names, noun, Findings())
        product = products.indices(table, "product", findings)
        rows = SectionRows(
            reading, name, table, items, products, site + start * (site >= 0), product
        )
        _warn_of_repeats(rows)
        return rows


def read_directory(reading: Reading) -> Directory:
    lists, findings = {}, reading.findings
    for name in SITE_SECTIONS:
        with findings.collecting():
            lists[name] = _site_list(reading, name)
    if lists.keys() >= set(SUPPLIERS):
        regular = {folded(name): name for name in lists["suppliers"].names}
        emergency = lists["emergency_suppliers"]
        findings.fault_each(
            [n for n, name in enumerate(emergency.names) if folded(name) in regular],
            lambda n: Fault(
                emergency.places[n],
                f"there is also a regular supplier {shown(regular[folded(emergency.names[n])])}. "
                "Two suppliers may not share a name; rename one.",
            ),
        )
    return Directory(lists)


def missing_section(reading: Reading, name: str, why: str = "") -> InputError:
    example = "{cost: 5}" if SECTIONS[name].ends else f"{{file: {name}.csv}}"
    return refusal(
        reading.label, f"the section {shown(name)} is missing. Add `{name}: {example}`, say{why}."
    )


def _site_list(reading: Reading, name: str) -> SiteList:
    section, layout, periods = reading.section(name), SECTIONS[name], len(reading.periods)
    present = name in reading.draft.sections
    if name == "retailers" and not present:
        raise missing_section(reading, name)
    listed = SiteList()
    if table := open_section(reading, name):
        first = _names_in(table, reading.findings)
        listed = SiteList(
            tuple(first), tuple(table.place(r, "name") for r in first.values()), table
        )
        table.require("name", reading.findings)
    elif section.source:
        node = section.source[1]
        count = read_count(node, 0, size_limits.SITES)
        names = tuple(f"{layout.prefix}{n + 1}" for n in range(count))
        listed = SiteList(names, (node.place,) * count)
    if network := reading.network:
        own = np.flatnonzero(network.sites.kind == name.removesuffix("s"))
        names = tuple(network.sites.names[site] for site in own)
        if (section.source or not present) and (odd := set(names) ^ set(listed.names)):
            raise refusal(
                section.place,
                f"a result's sites cannot change, and {shown(min(odd))} is not in both. Give the "
                "same sites, or start from the problem file.",
            )
        return replace(listed, names=names, places=(section.place,) * len(names))
    if section.defaults and not section.source:
        raise refusal(section.place, "give its sites with `count`, `rows` or `file`.")
    if present and not listed.names and name not in ("emergency_suppliers", "warehouses"):
        raise refusal(
            listed.table.label or section.place,
            f"there is no {layout.noun}. Give one or more with `count`, `rows` or `file`.",
        )
    count = len(listed.names)
    if count > size_limits.SITES or count * periods > size_limits.SITE_PERIODS:
        raise refusal(
            section.place,
            f"{count:,} sites over {periods:,} periods are above the limit of "
            f"{size_limits.SITES:,} sites, or {size_limits.SITE_PERIODS:,} sites times periods. "
            "Use fewer of either.",
        )
    return listed


def read_products(reading: Reading, directory: Directory, recipes: Table | None) -> Products:
    """Those that are sold, made or demanded, or that a recipe names. `recipes` is None if that
    section could not be read."""
    if network := reading.network:
        return Products(network.products, network.names_products)
    tables = [listed.table for name, listed in directory.lists.items() if name != "warehouses"]
    naming = [(table, "product") for table in tables]
    naming += [(recipes, column) for column in ("product", "input") if recipes]
    first: dict[str, str] = {}
    for table, column in naming:
        cells = table.columns.get(column)
        for row in first_of_each(cells.codes).tolist() if cells else ():
            name = name_of(table.columns[column][row])
            if fault := name_fault(name):
                reading.findings.faults.append(table.fault(row, column, fault))
            if name:
                first.setdefault(folded(name), name)
    if len(first) > size_limits.PRODUCTS:
        raise refusal(reading.label, f"more than the limit of {size_limits.PRODUCTS:,} products.")
    whole = directory.whole and recipes is not None
    if first:
        return Products(tuple(first.values()), True, whole)
    converts = len(directory.numbers(*SUPPLIERS)) and len(directory.numbers("plants"))
    return Products(UNNAMED_PRODUCTS[0 if converts else 1 :], False, whole)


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
    starts = first_of_each(column.codes)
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
        table.warn(
            [row for name, row in rows.items() if _MAY_BE_TOTAL.search(name)],
            "name",
            "was read as a site. If it is a total, delete it.",
            findings,
        )
    return rows


def _warn_of_repeats(rows: SectionRows) -> None:
    """A row copied whole may be meant as a second site. One with an amount was spoken of."""
    if (table := rows.table).size:
        first = np.zeros(table.size, np.int64)
        for column in table.columns.values():
            first = earliest_alike(first * len(column.values) + column.codes)
            if (first == np.arange(table.size)).all():
                return
        table.warn(
            (first != np.arange(table.size)) & rows.sound & ~rows.filled(rows.layout.forecast),
            "name",
            "has the same row twice. It was counted once.",
            rows.reading.findings,
        )
