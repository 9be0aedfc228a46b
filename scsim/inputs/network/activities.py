"""Making and sending: their costs and lead times."""

from collections.abc import Mapping
from dataclasses import dataclass, fields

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
        before = stored.cost[own] if stored else None
        if name == "plants":
            cost = here.fill("production_cost", before).values
            use = here.values("capacity_use", stored, own)
        else:
            cost, use = _lane_cost(lanes[name], here, before), np.ones(len(item))
        lead_time = here.values("lead_time", stored, own).astype(np.int64)
        section, unit_cost = np.full(len(item), number), np.empty((0, 0))
        parts.append(
            Activities(section, origin, destination, product, lead_time, use, cost, unit_cost)
        )

    names = [column.name for column in fields(Activities)]
    columns = {name: np.concatenate([getattr(part, name) for part in parts]) for name in names}
    if stored and len(columns["section"]) == len(stored):
        back = np.argsort(np.argsort(stored.section, kind="stable"))
        columns = {name: v[back] if len(v) else v for name, v in columns.items()}
    elif stored:
        reading.findings.raise_faults()
    columns["unit_cost"] = _unit_cost(reading, sites, columns["origin"], columns["product"])
    return PlacedActivities(Activities(**columns), slots)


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


def _unit_cost(
    reading: Reading, sites: Mapping[str, SectionRows], origin: Ints, product: Ints
) -> Floats:
    """What suppliers and warehouses charge for what leaves them."""
    stored = reading.network.activities if reading.network else None
    cost = np.zeros((len(origin), len(reading.periods)))
    for name in (*SUPPLIERS, "warehouses"):
        rows = sites[name]
        edits = rows.section.defaults + rows.section.edits
        if stored or "unit_cost" in (*rows.table.columns, *(edit.column for edit in edits)):
            own = np.flatnonzero(np.isin(origin, rows.items.numbers))
            cost[own] = Slots(rows, origin[own], product[own]).values("unit_cost", stored, own)
    return cost
