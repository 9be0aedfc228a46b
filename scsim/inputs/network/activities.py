"""Making and sending: their costs and lead times."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from scsim.arrays import Flags, Floats, Ints
from scsim.errors import Fault
from scsim.inputs.network.goods import Goods
from scsim.inputs.sections.lanes import LaneSection, check_lane_count
from scsim.inputs.sections.rows import SectionRows
from scsim.inputs.sections.sites import SUPPLIERS
from scsim.inputs.sections.slots import Slots
from scsim.inputs.sections.sources import Reading
from scsim.model.network import ACTIVITY_SECTIONS, Activities


@dataclass(frozen=True, eq=False)
class PlacedActivities:
    """The activities, and for each of their sections the slots that they have there."""

    activities: Activities
    slots: Mapping[str, Slots]

    def place(self, activity: int, column: str = "") -> str:
        section = self.activities.section[activity]
        earlier = np.count_nonzero(self.activities.section[:activity] == section)
        return self.slots[ACTIVITY_SECTIONS[section]].place(int(earlier), column)


def read_activities(
    reading: Reading,
    sites: Mapping[str, SectionRows],
    lanes: Mapping[str, LaneSection],
    goods: Goods | None,
) -> PlacedActivities:
    """Without `goods`, they are those of the stored network."""
    stored = reading.network.activities if reading.network else None
    width, parts, slots = len(sites["plants"].products), list[Activities](), dict[str, Slots]()
    for number, name in enumerate(ACTIVITY_SECTIONS):
        if name != "plants" and name not in lanes:
            continue
        own = np.flatnonzero(stored.section == number) if stored else None
        if stored:
            origin, destination, product = (
                stored.origin[own],
                stored.destination[own],
                stored.product[own],
            )
            item = origin if name == "plants" else lanes[name].number(origin, destination)
        elif name == "plants":
            assert goods
            item, product = np.divmod(goods.named[name], width)
            origin = destination = item
        else:
            assert goods
            item, origin, destination, product = goods.carried(lanes[name])
            check_lane_count(reading, len(item) + sum(len(p) for p in parts if not p.makes.any()))
        here = slots[name] = Slots(
            sites[name] if name == "plants" else lanes[name].rows, item, product
        )
        columns: dict[str, Any] = {}
        if name != "plants":
            columns["cost"] = _lane_cost(lanes[name], here, stored.cost[own] if stored else None)
        for spec in here.rows.layout.filling("activities"):
            if spec.field not in columns:
                columns[spec.field] = here.values(spec, stored, own)
        parts.append(
            Activities(np.full(len(item), number), origin, destination, product, **columns)
        )

    back: Ints | slice = slice(None)
    if stored and sum(map(len, parts)) == len(stored):
        back = np.argsort(np.argsort(stored.section, kind="stable"))
    elif stored:
        reading.findings.raise_faults()
    activities = Activities.stack(parts, back)
    for name in (*SUPPLIERS, "warehouses"):
        _add_charges(activities, sites[name], stored)
    return PlacedActivities(activities, slots)


def _lane_cost(lanes: LaneSection, slots: Slots, stored: Floats | None) -> Floats:
    """NaN while a lane is closed. A new table takes the place of a result's costs."""
    rows = lanes.rows
    kept = None if rows.section.source else stored
    cost, given = slots.fill("cost", kept)
    if lanes.opens_all:
        return np.asarray(cost)
    is_open = slots.covered(lanes.opening) if kept is None else ~np.isnan(kept)
    if (unpriced := is_open & ~given).any():
        _report_unpriced(slots, unpriced)
    cost[~is_open] = np.nan
    return np.asarray(cost)


def _report_unpriced(slots: Slots, unpriced: Flags) -> None:
    rows, table = slots.rows, slots.rows.table
    if "cost" not in table.columns:
        remedy = "Add the column, or map a header with `columns: {cost: ...}`."
        if rows.name == "lanes":
            remedy += " If they cost nothing, write `cost: 0` in the section."
        rows.reading.findings.fault(table.label, f"no lane has a 'cost'. {remedy}")
        return
    rows.reading.findings.fault_each(
        slots.rows_about(unpriced),
        lambda row: Fault(
            table.place(row, "cost"),
            "this lane has no cost. Give one, or delete the row if there is no such lane.",
        ),
    )


def _add_charges(activities: Activities, rows: SectionRows, stored: Activities | None) -> None:
    """What suppliers or warehouses ask for what leaves them."""
    edits = rows.section.defaults + rows.section.edits
    for spec in rows.layout.filling("activities"):
        if stored or spec.name in (*rows.table.columns, *(edit.column for edit in edits)):
            own = np.flatnonzero(np.isin(activities.origin, rows.items.numbers))
            slots = Slots(rows, activities.origin[own], activities.product[own])
            getattr(activities, spec.field)[own] = slots.values(spec, stored, own)
