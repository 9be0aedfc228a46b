"""A section of lanes into the pairs of sites that it joins."""

import re
from dataclasses import dataclass

import numpy as np

from scsim.arrays import Flags, Ints
from scsim.errors import Fault
from scsim.inputs.document.layouts import LANE_SECTIONS, SECTIONS
from scsim.inputs.sections.rows import (
    NO_TABLE,
    Items,
    Products,
    SectionRows,
    matches,
    site_index,
    site_indices,
)
from scsim.inputs.sections.sites import Directory, missing_section
from scsim.inputs.sections.sources import Reading, open_section
from scsim.model.network import ACTIVITY_SECTIONS, NONE
from scsim.tables.cells.values import BadCell
from scsim.tables.diagnostics import refusal, shown
from scsim.tables.size_limits import LANE_PERIODS
from scsim.tables.table import Table, earliest_alike

_ARROW = re.compile(r"\s*(?:→|->)\s*")


@dataclass(frozen=True, eq=False)
class LaneSection:
    """The items of `rows` are the pairs: those that are listed, in their order, and then those
    that only the section's cost opens."""

    rows: SectionRows
    origin: Ints
    destination: Ints
    opens_all: bool  # whether every pair is a lane for every product, in every period
    opening: Flags  # the rows that open a lane, and do not only say more about one

    def number(self, origin: Ints, destination: Ints) -> Ints:
        """Of the pairs with these ends, or -1."""
        at, found = matches((self.origin << 32) + self.destination, (origin << 32) + destination)
        number = np.full(len(origin), -1)
        number[at] = found
        return number


def read_lanes(
    reading: Reading, directory: Directory, products: Products
) -> dict[str, LaneSection]:
    found, present = {}, reading.draft.sections
    for name, layout in LANE_SECTIONS.items():
        with reading.findings.collecting():
            if layout.ends is None:
                if name in present and directory.whole:
                    found[name] = _lanes(reading, name, directory, products)
            elif _joins_sites(reading, name, layout.ends, directory):
                found[name] = _lanes(reading, name, directory, products)
    _refuse_doubles(reading, list(found.values()), len(directory.sites))
    return found


def check_lane_count(reading: Reading, count: int) -> None:
    if (size := count * len(reading.periods)) > LANE_PERIODS:
        reading.findings.fault(
            reading.label,
            f"lanes times their products times periods come to {size:,} or more, above the limit "
            f"of {LANE_PERIODS:,}. List only the lanes in use, group sites or products, or use "
            "fewer periods.",
        )
        reading.findings.raise_faults()


def _joins_sites(reading: Reading, name: str, ends: tuple[str, str], directory: Directory) -> bool:
    present = reading.draft.sections
    if not directory.lists.keys() >= set(ends):
        return False
    if absent := [end for end in ends if not directory.lists[end].names]:
        if name not in present or reading.stored:
            return False
        if absent[0] != "emergency_suppliers":
            raise missing_section(reading, absent[0], f", or remove `{name}`")
        if absent[0] not in present:
            reading.findings.warn(present[name].place, "there are no emergency suppliers.")
        return False
    if name not in present and ("lanes" not in present or reading.stored):
        raise missing_section(reading, name, ", or list them in `lanes`")
    return name in present


def _lanes(reading: Reading, name: str, directory: Directory, products: Products) -> LaneSection:
    section, layout, findings = reading.section(name), SECTIONS[name], reading.findings
    sites, count = directory.sites, len(directory.sites)
    numbers = [directory.numbers(end) for end in layout.ends or ()] or [np.arange(count)] * 2
    names = [directory.lists[end].names for end in layout.ends or ()] or [sites.labels.tolist()] * 2
    nouns = [SECTIONS[end].noun for end in layout.ends or ()] or ["site"] * 2
    priced = any(edit.opens_lanes and edit.column == "cost" for edit in section.defaults)
    opens_all = priced and layout.ends is not None

    table = open_section(reading, name, (names[0], names[1]))
    if table is None and not opens_all and not reading.stored:
        every = "a `cost` for every pair of sites, " if layout.ends else "its lanes with "
        raise refusal(section.place, f"give {every}`rows` or a `file`.")
    pair = np.empty(0, np.int64)
    if table:
        origin, destination = (
            np.append(numbers[n], -1)[site_indices(table, end, names[n], nouns[n], findings)]
            for n, end in enumerate(layout.identity)
        )
        sound = (origin >= 0) & (destination >= 0)
        sound &= ~_refused_ends(table, origin, destination, sound, directory, reading)
        pair = np.where(sound, origin * count + destination, -1)
    pairs, item = _numbered(reading, name, pair, count)
    if opens_all:
        check_lane_count(reading, len(numbers[0]) * len(numbers[1]))
        every_pair = (numbers[0][:, None] * count + numbers[1]).ravel()
        pairs = np.append(pairs, every_pair[~np.isin(every_pair, pairs)])
    starts, ends = np.divmod(pairs, count)

    def find(text: str) -> int:
        if len(both := _ARROW.split(text)) != 2:
            raise BadCell(f"is no lane. Write its two ends, as in {name}[Ghent -> Lyon].")
        try:
            start, end = (numbers[n][site_index(both[n], names[n], nouns[n])] for n in (0, 1))
        except BadCell as error:
            raise BadCell(f"has an end that {error}") from None
        if not len(found := np.flatnonzero(pairs == start * count + end)):
            raise BadCell(f"is not among the {layout.noun}s. To open it, give it a row.")
        return int(found[0])

    items = Items(
        lambda lane: f"{sites.labels[starts[lane]]} → {sites.labels[ends[lane]]}",
        lambda _: table.label if table and not opens_all else section.place,
        find,
    )
    product = products.indices(table or NO_TABLE, "product", findings)
    rows = SectionRows(reading, name, table or NO_TABLE, items, products, item, product)
    # Beside rows that name their products, one without a cost only gives them a capacity, say.
    narrowed = np.isin(item, item[product != NONE]) & (product == NONE) & (not priced)
    opening = rows.sound & (rows.filled("cost") | ~narrowed)
    if opens_all and rows.sound.any() and not any(rows.filled(c).any() for c in layout.fields):
        findings.warn(
            rows.table.label,
            f"this list has no effect, as the `cost` of `{name}` opens a lane between every pair "
            "of sites. For the listed lanes alone, move the list and the cost to `lanes`.",
        )
    return LaneSection(rows, starts, ends, opens_all, opening)


def _numbered(reading: Reading, name: str, pair: Ints, count: int) -> tuple[Ints, Ints]:
    """The section's pairs, with a result's first, and each row's number among them."""
    size = len(pair)
    if network := reading.network:
        activities = network.activities
        own = activities.section == ACTIVITY_SECTIONS.index(name)
        pair = np.append(activities.origin[own] * count + activities.destination[own], pair)
    item, rows = np.full(len(pair), -1), np.flatnonzero(pair >= 0)
    first = earliest_alike(pair[rows])
    is_first = first == np.arange(len(rows))
    item[rows] = (np.cumsum(is_first) - 1)[first]
    return pair[rows[is_first]], item[len(pair) - size :]


def _refused_ends(
    table: Table, origin: Ints, destination: Ints, sound: Flags, sites: Directory, reading: Reading
) -> Flags:
    still = sound & (origin == destination)
    back = sound & ~still & sites.sites.supplies[destination]
    for wrong, message in (
        (still, "is at both ends of this lane. Mend one; to keep goods there, list it in `stock`."),
        (back, "is a supplier, and takes nothing in. Swap the ends, or make it a warehouse."),
    ):
        table.refuse(wrong, "to", message, reading.findings)
    return np.asarray(still | back)


def _refuse_doubles(reading: Reading, sections: list[LaneSection], count: int) -> None:
    """Only `lanes` can join the same sites as another section."""
    if not sections or (last := sections[-1]).rows.name != "lanes":
        return
    for other in sections[:-1]:
        keys = (lanes.origin * count + lanes.destination for lanes in (other, last))
        ours, theirs = matches(*keys)

        def describe(
            n: int, other: LaneSection = other, at: tuple[Ints, Ints] = (ours, theirs)
        ) -> Fault:
            opened = ", whose `cost` opens every pair" * other.opens_all
            return Fault(
                last.rows.place(at[0][n]),
                f"the lane {shown(last.rows.items.name(at[0][n]))} is also in `{other.rows.name}`"
                f"{opened} ({other.rows.place(at[1][n])}). Keep it in one section.",
            )

        reading.findings.fault_each(np.arange(len(ours)), describe)
