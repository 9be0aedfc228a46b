"""Products at sites: the stock that they keep, and the demand that they meet."""

import numpy as np

from scsim.arrays import Flags, Floats, Ints
from scsim.errors import Fault
from scsim.inputs.network.goods import Goods, check_point_count
from scsim.inputs.network.spreading import union
from scsim.inputs.sections.periods import EVERY_PERIOD
from scsim.inputs.sections.rows import (
    NO_TABLE,
    Items,
    Products,
    SectionRows,
    periods_text,
    site_index,
    site_indices,
)
from scsim.inputs.sections.sites import Directory
from scsim.inputs.sections.slots import Slots, cells_of, typed
from scsim.inputs.sections.sources import Reading, open_section
from scsim.model.network import NONE, Demands, Points
from scsim.model.settings import Settings
from scsim.tables.cells.values import BadCell
from scsim.tables.diagnostics import listed, refusal, shown

_SUPPLIER = "is a supplier, and keeps no stock. Put the stock at a warehouse that it supplies."


def stock_rows(reading: Reading, directory: Directory, products: Products) -> SectionRows:
    section, findings, sites = reading.section("stock"), reading.findings, directory.sites
    table, site, labels = NO_TABLE, np.empty(0, np.int64), sites.labels.tolist()
    with findings.collecting():
        if "stock" in reading.draft.sections and directory.whole:
            table = open_section(reading, "stock", sites=labels) or NO_TABLE
            picks = any(edit.site for edit in section.edits)
            if not section.source and not picks and not _keeps_stock(reading):
                raise refusal(
                    section.place, "list the sites that keep stock in `rows` or a `file`."
                )
    if table.size:
        site = site_indices(table, "site", labels, "site", findings)
        supplying = np.flatnonzero((site >= 0) & sites.supplies[site])
        table.refuse(supplying, "site", _SUPPLIER, findings)
        site[supplying] = -1

    def find(name: str) -> int:
        if sites.supplies[found := site_index(name, labels, "site")]:
            raise BadCell(_SUPPLIER)
        return found

    items = Items(labels.__getitem__, lambda _: section.place, find)
    product = products.indices(table, "product", findings)
    if len(products) == 1:
        product[product == NONE] = 0
    return SectionRows(reading, "stock", table, items, products, site, product)


def opening_stock(rows: SectionRows) -> tuple[Ints, Ints]:
    """The sites and products, or NONE, that may have goods before any are sent."""
    edits = rows.section.defaults + rows.section.edits
    stocked = rows.sound & any(edit.column == "initial" for edit in edits)
    for column in ("initial", "arriving"):
        stocked |= _positive(rows, column)
    return rows.item[stocked], rows.product[stocked]


def read_points(rows: SectionRows, goods: Goods | None) -> Points:
    """Without `goods`, they are those of the stored network."""
    reading, width = rows.reading, len(rows.products)
    stored = reading.network.points if reading.network else None
    if stored:
        site, product = stored.site, stored.product
    else:
        assert goods
        site, product = np.divmod(union(goods.points, _stranded(rows, goods)), width)
    check_point_count(reading, len(site))
    everywhere = Slots(rows, site, product)
    _check_rows(everywhere)
    keeps = np.asarray(everywhere.covered(rows.sound).any(axis=1))
    if stored and not rows.section.source and "stock" in reading.draft.sections:
        keeps |= stored.keeps
    keeps |= _listed_by_overrides(everywhere, keeps)

    slots, columns = Slots(rows, site[keeps], product[keeps]), {}
    for column, spec in rows.layout.fields.items():
        before = None
        # A new table says what there is, and leaves a result's other terms as they were.
        afresh = rows.section.source and column in ("initial", "arriving", *rows.table.columns)
        if stored and not afresh:
            before = getattr(stored, spec.field)[keeps]
            before[~stored.keeps[keeps]] = spec.blank
        values = slots.fill(column, before).values
        whole = np.full((len(site), *values.shape[1:]), spec.blank, values.dtype)
        whole[keeps] = values
        columns[spec.field] = typed(spec, whole)
    columns["capacity"][~keeps] = 0.0
    points = Points(site, product, keeps, **columns)
    _check_room(slots, *(columns[name][keeps] for name in ("initial", "minimum", "capacity")))
    return points


def read_demands(
    rows: SectionRows, points: Points, goods: Goods | None, settings: Settings
) -> Demands:
    """Without `goods`, they are those of the stored network."""
    stored, width = (
        rows.reading.network.demands if rows.reading.network else None,
        len(rows.products),
    )
    if stored:
        point = stored.point
    else:
        assert goods
        point = np.flatnonzero(
            np.isin(points.site * width + points.product, goods.named["retailers"])
        )
    slots = Slots(rows, points.site[point], points.product[point])
    specs = rows.layout.filling("demands")
    filled = {s.name: slots.fill(s.name, getattr(stored, s.field, None)) for s in specs}
    demands = Demands(point, **{s.field: typed(s, filled[s.name].values) for s in specs})
    slots.require("demand", ~filled["demand"].given)
    rows.reading.findings.fault_each(
        np.flatnonzero(demands.demand.are("unlimited").any(axis=1)),
        lambda n: Fault(
            slots.place(n, "demand"), "only a capacity can be unlimited. Give a large number."
        ),
    )

    promised = bool(settings.reliability.service or settings.reliability.fill) | (demands.fill > 0)
    terms = demands.min_fill, demands.lost_sale_cost, demands.backlog_cost, demands.service
    has_reason = promised | np.any([(term > 0).any(axis=1) for term in terms], axis=0)
    unpriced = ~filled["price"].given
    slots.require("price", unpriced & ~has_reason[:, None])
    if not unpriced.all():
        rows.reading.findings.warn_each(
            np.flatnonzero(unpriced.any(axis=1)),
            lambda n: Fault(
                slots.place(n, "name"),
                f"{shown(rows.items.name(slots.item[n]))} has no price"
                f"{rows.products.suffix(slots.product[n])}"
                f"{periods_text(rows.reading.periods, unpriced[n])}, so it is 0. If that is meant, "
                "write it.",
            ),
        )
    return demands


def _listed_by_overrides(slots: Slots, listed_already: Flags) -> Flags:
    """An override that picks nothing that is listed stands for a row of its own."""
    rows, added = slots.rows, np.zeros(len(listed_already), bool)
    for edit in rows.section.edits:
        picks = slots.picks(edit)
        if edit.site is None or (picks & listed_already).any():
            continue
        added |= picks
        if edit.column == "initial" and picks.sum() > 1:
            names = [rows.products.names[n] for n in slots.product[picks]]
            rows.reading.findings.fault(
                edit.node.place,
                f"this stock needs a product, as the site has {listed(names, 4)}. Write "
                f"{shown(f'stock[{edit.site}: {names[0]}].initial')}, say.",
            )
    return added


def _keeps_stock(reading: Reading) -> bool:
    return bool(reading.network and reading.network.points.keeps.any())


def _positive(rows: SectionRows, column: str) -> Flags:
    if column not in rows.table.columns:
        return rows.filled(column)
    return np.asarray(rows.filled(column) & (cells_of(rows, column) > 0))


def _stranded(rows: SectionRows, goods: Goods) -> Ints:
    """Stock at a warehouse that does not handle its product. It is still held and valued."""
    keys = rows.item * len(rows.products) + rows.product
    narrow = np.flatnonzero(rows.sound & (rows.product != NONE))
    narrow = narrow[goods.directory.sites.kind[rows.item[narrow]] == "warehouse"]
    stranded, first = np.unique(keys[narrow], return_index=True)
    stuck = ~np.isin(stranded, goods.takes)

    def describe(row: int) -> Fault:
        way = "reach" if keys[row] in goods.leaves else "leave"
        return Fault(
            rows.table.place(row, ""),
            f"no lane lets {shown(rows.products.names[rows.product[row]])} {way} "
            f"{shown(rows.items.name(rows.item[row]))}, so its stock there serves no one. Add a "
            "lane, or delete the row.",
        )

    if goods.directory.whole:
        rows.reading.findings.warn_each(np.sort(narrow[first[stuck]]), describe)
    return np.asarray(stranded[stuck])


def _check_rows(slots: Slots) -> None:
    rows, table, findings = slots.rows, slots.rows.table, slots.rows.reading.findings
    covers = slots.reach

    def own(row: int) -> str:
        return listed(
            (rows.products.names[n] for n in slots.product[slots.item == rows.item[row]]), 4
        )

    def site(row: int) -> str:
        return shown(rows.items.name(rows.item[row]))

    idle, opening = (
        rows.sound & (covers == 0),
        _positive(rows, "initial") | _positive(rows, "arriving"),
    )
    findings.fault_each(
        np.flatnonzero(idle & (rows.product != NONE)),
        lambda row: Fault(
            table.place(row, "product"),
            f"{site(row)} has no {shown(rows.products.names[rows.product[row]])} to keep, only "
            f"{own(row) or 'what passes through'}. Mend the row, or put the stock at a warehouse.",
        ),
    )
    table.warn(
        idle & ~opening, "site", "handles no product. Add lanes, or delete the row.", findings
    )
    if any(e.column == "initial" and e.node.plain() not in (0, "0") for e in rows.section.defaults):
        settled = slots.covered(rows.filled("initial") | (rows.product != NONE)).any(axis=1)
        opening |= rows.sound & np.isin(rows.item, slots.item[~settled])
    findings.fault_each(
        np.flatnonzero(opening & (rows.product == NONE) & (covers != 1)),
        lambda row: Fault(
            table.place(row, ""),
            f"this stock needs a `product`, as {site(row)} has {own(row) or 'none of its own'}. "
            "Give a row for each.",
        ),
    )
    undated = "is due in no period. Give a row with the `period` in which it arrives."
    table.refuse(
        _positive(rows, "arriving") & (rows.period == EVERY_PERIOD), "arriving", undated, findings
    )
    for edit in rows.section.defaults + rows.section.edits:
        if edit.column == "arriving" and edit.node.plain() not in (0, "0"):
            findings.fault(edit.node.place, f"{edit.node.described} {undated}")
    about, initial = rows.item * (len(rows.products) + 1) + rows.product, _positive(rows, "initial")
    table.refuse(
        initial & ~np.isin(about, about[initial & (rows.period <= 0)]),
        "initial",
        "is there at the start, not in a later period. Put it under `arriving`.",
        findings,
    )


def _check_room(slots: Slots, initial: Floats, minimum: Floats, capacity: Floats) -> None:
    rows = slots.rows
    for column, amount in (("initial", initial[:, None]), ("minimum", minimum)):
        above = amount > capacity[:, : amount.shape[1]]

        def describe(
            n: int, column: str = column, amount: Floats = amount, at: Flags = above
        ) -> Fault:
            period = int(at[n].argmax())
            return Fault(
                slots.place(n, column),
                f"the {column} stock{rows.products.suffix(slots.product[n], 'of')} at "
                f"{shown(rows.items.name(slots.item[n]))}, {amount[n, period]:,.10g}, is above its "
                f"capacity of {capacity[n, period]:,.10g}"
                f"{periods_text(rows.reading.periods, at[n])}. Lower it, or raise the capacity.",
            )

        rows.reading.findings.fault_each(np.flatnonzero(above.any(axis=1)), describe)
