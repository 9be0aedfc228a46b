"""Capacities: one that a site's or a lane's products share, and one for a product of its own."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from scsim.arrays import Cells, Flags, Ints
from scsim.errors import Fault
from scsim.inputs.network.activities import PlacedActivities
from scsim.inputs.network.goods import Goods
from scsim.inputs.sections.lanes import LaneSection
from scsim.inputs.sections.rows import SectionRows, matches
from scsim.inputs.sections.slots import Slots, cells_of
from scsim.inputs.sections.sources import Reading
from scsim.model.columns import LATER, ColumnSpec
from scsim.model.network import NONE, Resources
from scsim.tables.diagnostics import shown
from scsim.uncertainty.distributions import NOTHING, UNLIMITED, Distributions


def read_resources(
    reading: Reading,
    sites: Mapping[str, SectionRows],
    lanes: Mapping[str, LaneSection],
    work: PlacedActivities,
    goods: Goods | None,
) -> Resources:
    """Without `goods`, they are those of the stored network."""
    stored = reading.network.resources if reading.network else None
    parts, places = [], []
    for name, rows in (*sites.items(), *((name, section.rows) for name, section in lanes.items())):
        if "capacity" not in rows.layout.fields:
            continue
        joined, own = lanes.get(name), None
        if stored is not None:
            own, item = _stored(stored, rows, joined)
            slots, handled = Slots(rows, item, stored.product[own], exact=True), None
            places.append(own)
        else:
            assert goods
            handled = work.slots[name] if joined else _handled(rows, goods)
            slots = _existing(handled, required=not joined and name != "warehouses")
            if name == "warehouses":
                _warn_of_unhandled(handled)
        item = slots.item
        ends = (
            (joined.origin[item], joined.destination[item]) if joined else (item, 0 * item + NONE)
        )
        capacity, given = slots.fill(
            "capacity",
            stored.capacity[own] if stored is not None else None,
            defaulted=slots.product == NONE,
            edited=None if handled is None else ~_only_for_cause(slots),
        )
        if handled is not None and not joined and name != "warehouses":
            handled.require("capacity", ~_covers(slots, given, handled))
        capacity[~given] = UNLIMITED
        cause = Slots(rows, item, slots.product).values(Resources.columns["cause"], stored, own)
        _report_unused(slots, capacity, cause)
        columns = _expansion(slots, stored, own) if name == "plants" else {}
        columns |= {spec.field: _term(slots, spec, stored, own) for spec in _terms(rows)}
        parts.append(Resources(*ends, slots.product, cause, Distributions.of(capacity), **columns))
    if stored is not None and sum(map(len, places)) < len(stored):
        reading.findings.raise_faults()
    order = np.argsort(np.concatenate(places)) if stored is not None else slice(None)
    return Resources.stack(parts, order)


def _terms(rows: SectionRows) -> list[ColumnSpec]:
    """Columns that follow the rule of capacity. Where there is none, they get an unlimited one."""
    return [spec for spec in rows.layout.filling("resources") if spec.since == LATER]


def _term(slots: Slots, spec: ColumnSpec, stored: Resources | None, own: Ints | None) -> Any:
    """An override replaces what is given, and else goes to the whole. So none counts twice."""
    rows, shared = slots.rows, slots.product == NONE
    given = slots.covered(rows.filled(spec.name)).any(axis=1)
    given |= shared & any(edit.column == spec.name for edit in rows.section.defaults)
    if stored is not None:
        given |= np.column_stack([spec.is_given(getattr(stored, spec.field)[own])]).any(axis=1)
    edited = given | (shared & ~np.isin(slots.item, slots.item[given]))
    for edit in (edit for edit in rows.section.edits if edit.column == spec.name and edit.site):
        if (picks := slots.picks(edit)).any() and rows.picked(edit)[1] != NONE:
            edited |= picks
    return slots.values(spec, stored, own, defaulted=shared, edited=edited)


def _stored(stored: Resources, rows: SectionRows, lanes: LaneSection | None) -> tuple[Ints, Ints]:
    """A section's resources, and their items."""
    if lanes is None:
        own = np.flatnonzero((stored.to == NONE) & np.isin(stored.site, rows.items.numbers))
        return own, stored.site[own]
    lane = lanes.number(stored.site, stored.to)
    return np.flatnonzero(lane >= 0), lane[lane >= 0]


def _handled(rows: SectionRows, goods: Goods) -> Slots:
    keys = goods.gives[np.isin(goods.gives // len(goods.products), rows.items.numbers)]
    return Slots(rows, *np.divmod(keys, len(goods.products)))


def _warn_of_unhandled(handled: Slots) -> None:
    rows = handled.rows
    rows.table.warn(
        (handled.reach == 0) & rows.sound & (rows.product != NONE),
        "product",
        "cannot both reach and leave this warehouse. Add lanes for it.",
        rows.reading.findings,
    )


def _existing(handled: Slots, required: bool) -> Slots:
    """The capacities that a section gives, each item's shared one first."""
    rows, width = handled.rows, len(handled.rows.products) + 1
    keys = rows.item * width + rows.product + 1
    is_lane = "from" in rows.layout.identity
    # A cause that no capacity or site would hold gets an unlimited one, for a stress test to cut.
    caused = rows.filled("cause") & ((rows.product != NONE) | is_lane)
    terms = [spec.name for spec in _terms(rows)]
    found = [keys[caused], *(keys[rows.filled(column)] for column in ("capacity", *terms))]
    sharing = [edit for edit in rows.section.defaults if edit.column == "capacity"]
    causing = [
        e for e in rows.section.defaults + rows.section.edits if e.column in ("cause", *terms)
    ]
    for edit in sharing + causing:
        items = handled.item[handled.picks(edit)]
        product = rows.picked(edit)[1] if edit.site and len(items) else NONE
        if edit.column != "cause" or is_lane or product != NONE:
            found.append(items * width + product + 1)
    found_keys = np.unique(np.concatenate(found))
    if len(found_keys):
        possible = np.append(handled.item * width, handled.item * width + handled.product + 1)
        found_keys = found_keys[np.isin(found_keys, possible)]
    if required:  # an override may yet give it
        bare = np.setdiff1d(rows.items.numbers, rows.item[rows.filled("capacity")])
        found_keys = np.union1d(found_keys, bare * width)
    return Slots(rows, found_keys // width, found_keys % width - 1, exact=True)


def _only_for_cause(slots: Slots) -> Flags:
    rows = slots.rows
    is_lane = "from" in rows.layout.identity
    defaulted = not is_lane or any(edit.column == "capacity" for edit in rows.section.defaults)
    listed = slots.covered(rows.filled("capacity")).any(axis=1)
    return np.asarray(~listed & ~((slots.product == NONE) & defaulted))


def _covers(slots: Slots, given: Flags, handled: Slots) -> Flags:
    """For each product at a site and each period, whether either kind of capacity is given."""
    covered = np.zeros((len(handled.item), given.shape[1]), bool)
    width = len(slots.rows.products) + 1
    for product in (NONE, handled.product):
        at, slot = matches(slots.item * width + slots.product, handled.item * width + product)
        covered[at] |= given[slot]
    return covered


def _expansion(slots: Slots, stored: Resources | None, own: Ints | None) -> dict[str, Any]:
    rows, shared = slots.rows, slots.product == NONE
    before = stored.extra_capacity[own] if stored is not None else None
    # What is given for a whole plant goes to its products' capacities only if it shares none.
    main = shared | ~np.isin(slots.item, slots.item[shared])
    has_extra = slots.covered(rows.filled("extra_capacity")).any(axis=1)
    if before is not None:
        has_extra |= (before != NOTHING).any(axis=1)
    extra, cost = (rows.layout.fields[name] for name in ("extra_capacity", "expansion_unit_cost"))
    return {
        extra.field: slots.values(extra, stored, own, defaulted=main, edited=main | has_extra),
        cost.field: slots.values(cost, stored, own),
    }


def _report_unused(slots: Slots, capacity: Cells, cause: Cells) -> None:
    """Values in rows that have no capacity to go with."""
    rows, findings = slots.rows, slots.rows.reading.findings
    lost = rows.sound & (slots.reach == 0)
    for column in ("capacity", *(s.name for s in _terms(rows))) if rows.reading.stored else ():
        rows.table.warn(
            lost & rows.filled(column),
            column,
            f"was left out, as the result has no such {column}. To add one, start "
            "from the problem file.",
            findings,
        )
    for column, nothing in (("extra_capacity", NOTHING), ("expansion_unit_cost", 0)):
        if column in rows.table.columns:

            def describe(row: int, column: str = column) -> Fault:
                own = rows.products.suffix(rows.product[row])
                site = shown(rows.items.name(rows.item[row]))
                return rows.table.fault(
                    row,
                    column,
                    f"goes with the capacity of its row, and {site} "
                    f"has {f'none of its own{own}' if own else 'no shared one'}. Give that "
                    "capacity, or move this to a row that has one.",
                )

            stray = lost & rows.filled(column) & (cells_of(rows, column) != nothing)
            findings.fault_each(np.flatnonzero(stray), describe)

    if not (caused := (cause != "") & (slots.product != NONE)).any():
        return
    caused &= (capacity == UNLIMITED).all(axis=1)
    apart = np.flatnonzero((slots.product == NONE) & (cause == ""))
    apart = apart[np.isin(slots.item[apart], slots.item[caused])]
    findings.warn_each(
        [
            n
            for n in apart
            if any(cell.family not in ("fixed", "unlimited") for cell in capacity[n])
        ],
        lambda slot: Fault(
            rows.place(slots.item[slot]),
            f"the shared capacity of {shown(rows.items.name(slots.item[slot]))} does not follow "
            "the cause of a row that names a product. Give the cause in a row without one.",
        ),
    )
