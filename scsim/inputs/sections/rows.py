"""What each row of a section is about: a site or a lane, and perhaps a product and a period."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from scsim.arrays import Flags, Ints
from scsim.errors import Fault
from scsim.inputs.document.drafts import Edit, Section
from scsim.inputs.document.layouts import SECTIONS, SectionLayout
from scsim.inputs.sections.periods import UNKNOWN, Periods, period_indices
from scsim.inputs.sections.sources import Reading
from scsim.model.network import NONE
from scsim.tables.cells.names import canonical, folded, is_total, name_of
from scsim.tables.cells.values import BadCell
from scsim.tables.diagnostics import Findings, shown, suggestion
from scsim.tables.files.text import garbling
from scsim.tables.table import Table, Values

TOTAL_ROW = "looks like a total, not a site. Delete it from the table."
NO_TABLE = Table("", 0, {}, lambda _row, _column: "")


@dataclass(frozen=True, eq=False)
class Products:
    names: tuple[str, ...]
    named: bool  # by the problem; else they are among `UNNAMED_PRODUCTS`
    whole: bool = True  # False if a section that may name more could not be read

    def __len__(self) -> int:
        return len(self.names)

    @cached_property
    def numbers(self) -> dict[str, int]:
        return {canonical(name): number for number, name in enumerate(self.names)}

    def find(self, name: str) -> int:
        if canonical(name) in self.numbers:
            return self.numbers[canonical(name)]
        if not self.whole:
            return UNKNOWN
        if self.named:
            raise BadCell(unknown_site(name, self.names, "product"))
        raise BadCell(
            "is not a known product, as no supplier, plant or retailer names one. Name it in "
            f"their rows, or write {' or '.join(map(shown, self.names))}."
        )

    def indices(self, table: Table, column: str, findings: Findings) -> Ints:
        """For each row, its product, or NONE, or UNKNOWN after a fault."""
        if column not in table.columns:
            return np.full(table.size, NONE)
        found = table.convert(column, lambda cell: self.find(name_of(cell)), UNKNOWN, findings)
        return np.where(table.columns[column].filled, found, NONE)

    def suffix(self, product: int, word: str = "for") -> str:
        """Words for a product, where the problem names any."""
        return f" {word} {shown(self.names[product])}" if self.named and product >= 0 else ""


@dataclass(frozen=True)
class Items:
    """The things that a section's rows are about, by number: sites, lanes or recipes."""

    name: Callable[[int], str]
    place: Callable[[int], str]
    find: Callable[[str], int]  # from what an override has in brackets; raises `BadCell`
    numbers: Ints = field(default_factory=lambda: np.empty(0, np.int64))  # of a section's sites


@dataclass(eq=False)
class SectionRows:
    reading: Reading
    name: str  # of the section
    table: Table
    items: Items
    products: Products
    item: Ints  # negative after a fault
    product: Ints  # NONE for all, UNKNOWN after a fault
    cells: dict[str, Values] = field(default_factory=dict)  # the columns that were read so far

    def __post_init__(self) -> None:
        self.period = period_indices(self.table, self.reading.periods, self.reading.findings)

    @property
    def section(self) -> Section:
        return self.reading.section(self.name)

    @property
    def layout(self) -> SectionLayout:
        return SECTIONS[self.name]

    @cached_property
    def sound(self) -> Flags:
        return np.asarray((self.item >= 0) & (self.product != UNKNOWN) & (self.period != UNKNOWN))

    def filled(self, column: str) -> Flags:
        if column not in self.table.columns:
            return np.zeros(self.table.size, bool)
        return np.asarray(self.table.columns[column].filled & self.sound)

    def place(self, item: int, product: int = NONE, column: str = "") -> str:
        """The row that says most of an item and a product: in this column, if any fills it."""
        about = (self.item == item) & ((self.product == product) | (self.product == NONE))
        rank = about * (1 + (self.product == product) + 2 * self.filled(column))
        if not about.any():
            return self.items.place(item)
        row = int(rank.argmax())
        return self.table.place(row, column if self.filled(column)[row] else "")

    def picked(self, edit: Edit) -> tuple[int, int]:
        """The item and the product, or NONE, of `[Ghent]` or `[Ghent: ethanol]`."""
        text = name_of(edit.site or "")
        item, _, product = (part.strip() for part in text.rpartition(":"))
        try:
            return self._found(self.items.find, text), NONE
        except BadCell:
            if not item:
                raise
        return self._found(self.items.find, item), self._found(self.products.find, product)

    @staticmethod
    def _found(find: Callable[[str], int], text: str) -> int:
        try:
            return find(text)
        except BadCell as error:
            if text != text.strip("'\""):
                return SectionRows._found(find, text.strip("'\""))
            raise BadCell(f"{shown(text)} {error}") from None


def site_indices(
    table: Table,
    column: str,
    names: Sequence[str],
    noun: str,
    findings: Findings,
) -> Ints:
    """For each row, the index of the site that it names, or -1 after a fault."""
    table.require(column, findings)
    cells = table.columns[column]
    by_name = {canonical(name): index for index, name in enumerate(names)}
    found = np.array([by_name.get(canonical(name_of(cell)), -1) for cell in cells.values])

    def describe(row: int) -> Fault:
        name = name_of(cells[row])
        if is_total(name):
            return table.fault(row, column, TOTAL_ROW)
        return table.fault(row, column, unknown_site(name, names, noun))

    if (found[1:] < 0).any():
        used, first_rows = np.unique(cells.codes, return_index=True)
        findings.fault_each(np.sort(first_rows[(found[used] < 0) & (used > 0)]), describe)
    return np.asarray(found[cells.codes])


def site_index(name: str, names: Sequence[str], noun: str) -> int:
    for index, other in enumerate(names):
        if canonical(other) == canonical(name):
            return index
    raise BadCell(unknown_site(name, names, noun))


def unknown_site(name: str, names: Sequence[str], noun: str) -> str:
    if len(sharing := [n for n in names if n.endswith(f"s[{name}]")]) > 1:
        return (
            f"is a name that two sections share. Rename one of the sites, or write "
            f"{' or '.join(map(shown, sharing))}."
        )
    for other in names:
        if folded(other) == folded(name):
            return f"differs from the {noun} {shown(other)} only in case or spaces. Write it alike."
        if name.isdigit() and other.lstrip("0") == name:
            return f"is not a known {noun}. If it is {shown(other)}, format its cell as text."
    return garbling(name, names) or f"is not a known {noun}. {suggestion(name, names)}"


def periods_text(periods: Periods, missing: Flags) -> str:
    """Words for some of the periods; none if it is all of them."""
    if missing.all():
        return ""
    labels = [shown(periods[n]) for n in np.flatnonzero(missing)]
    return f" in period {', '.join(labels[:4])}" + (", ..." if len(labels) > 4 else "")


def matches(keys: Ints, wanted: Ints) -> tuple[Ints, Ints]:
    """Every pair of indices, into `wanted` and into `keys`, at which the two are equal."""
    order = np.argsort(keys, kind="stable")
    ordered = keys[order]
    first = np.searchsorted(ordered, wanted)
    count = np.searchsorted(ordered, wanted, side="right") - first
    asking = np.repeat(np.arange(len(wanted)), count)
    return asking, order[np.arange(len(asking)) - (np.cumsum(count) - count - first)[asking]]


def first_of_each(keys: Ints) -> Ints:
    """Where each key first stands, in rising order."""
    return np.sort(np.unique(keys, return_index=True)[1])
