"""What `orders` is told: the period, the stock as it stands, and this period's demand."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from scsim.arrays import Flags, Floats, Ints
from scsim.errors import Fault
from scsim.inputs.document.layouts import FILE_KEYS, SECTIONS
from scsim.inputs.document.overrides import option_nodes
from scsim.inputs.plans.quantities import End, sites_in
from scsim.inputs.plans.reading import without_guards
from scsim.inputs.sections.forms.plain_rows import key_groups
from scsim.inputs.sections.forms.stock_lists import check_stock_list
from scsim.inputs.sections.forms.vocabulary import usual_headers
from scsim.inputs.sections.periods import EVERY_PERIOD, UNKNOWN, period_indices
from scsim.inputs.sections.rows import Products, matches
from scsim.model.columns import LATER
from scsim.model.labels import point_labels
from scsim.model.network import NONE, Network
from scsim.model.plan import Today
from scsim.tables.cells.names import canonical
from scsim.tables.diagnostics import Findings, listed, refusal, reporting, shown
from scsim.tables.files.nodes import known
from scsim.tables.files.table_files import FileCache, TableSource, named_file, table_file
from scsim.tables.headers.detection import named_table
from scsim.tables.headers.qualifiers import check_qualifiers
from scsim.tables.headers.unread import Unread
from scsim.tables.headers.usual import with_usual_headers
from scsim.tables.table import Column, Table, check_agreement, earliest_alike
from scsim.tables.transforms.cleaning import (
    DASHES,
    with_marks_of_file,
    without_extra_rows,
    without_marks,
)
from scsim.tables.transforms.combining import Joinable, combined, read_ways
from scsim.tables.transforms.duplicates import check_repeats, warn_of_dated_stock

_AMOUNTS = {"stock": ("initial", "arriving", "backlog"), "demand": ("demand",)}
_NAMED_BY = {"stock": End("site", "site"), "demand": End("name", "retailer")}
_LAID_OUT_LIKE = {"stock": "stock", "demand": "retailers"}
_BACKLOG_HEADERS = {"backlog": [("backorder", "backorders", "backordered")]}


def read_today(
    network: Network,
    needed: Flags,
    period: object,
    tables: Mapping[str, TableSource | None],
    options: Mapping[str, Mapping[str, object]],
) -> tuple[Today, list[str]]:
    """And the warnings. `tables` and their `options` are under `stock` and `demand`, and `needed`
    are the points whose stock must be given."""
    findings, now, shape = Findings(), _period(period, network), network.points.minimum.shape
    today = Today(now, np.zeros(shape), np.zeros(shape[0]), np.full(shape[0], np.nan))
    for name, fill_in in (("stock", _add_stock), ("demand", _add_demand)):
        own = Findings()
        with findings.collecting(), reporting(own, f"under `{name}` with --set"):
            if (source := tables[name]) is not None:
                table = _table(name, source, options[name], network, now, bool(needed.any()), own)
                given = fill_in(today, table, network, own)
                own.raise_faults()
                if name == "stock":
                    _require(table, needed & ~given, network)
            elif options[name]:
                key = f"{name}.{next(iter(options[name]))}"
                raise refusal(key, f"this is about a file that was not given. Add --{name} TABLE.")
            elif name == "stock" and needed.any():
                raise refusal(
                    "stock",
                    "this network keeps stock, and orders follow from it. Add --stock TABLE, with "
                    "the columns site, product and initial.",
                )
        findings.warnings += own.warnings
    findings.raise_faults()
    return today, findings.warnings


def _period(period: object, network: Network) -> int:
    periods = network.periods
    table = Table("", 1, {"period": Column.of_texts([str(period)])}, lambda _row, _column: "")
    if (found := int(period_indices(table, periods, Findings())[0])) < 0:
        span = f"runs from {shown(periods[0])} to {shown(periods[-1])}"
        span = span if len(periods) > 1 else f"has only {shown(periods[0])}"
        raise refusal(
            "period",
            f"{shown(period)} is not a period of this plan, which {span}. Give one of those, or "
            "run a problem that covers it.",
        )
    return found


def _table(
    name: str,
    source: TableSource,
    options: Mapping[str, object],
    network: Network,
    now: int,
    keeps: bool,
    findings: Findings,
) -> Table:
    amounts, site = _AMOUNTS[name], _NAMED_BY[name].column
    columns = (site, "product", "period", *amounts)
    required = (site, amounts[0]) if keeps or name == "demand" else (site,)
    keys = known(option_nodes(options, name), FILE_KEYS, findings)
    file = table_file(named_file(source, name), keys, columns, name, findings)
    section, grid = _LAID_OUT_LIKE[name], FileCache(findings).grid(file, columns)
    usual = {**usual_headers(section), **_BACKLOG_HEADERS}
    grid, file = with_usual_headers(grid, file, columns, required, usual, findings)

    def check(unread: Unread) -> None:
        if name == "stock":
            check_stock_list(unread, network.periods, now)
        check_qualifiers(unread)

    # The section's other columns may stand beside these, and are of no use here.
    allowed = [*columns, *(spec.name for spec in SECTIONS[section].specs if spec.since < LATER)]
    table = named_table(grid, file, allowed, required, findings, check=check, offered=columns)
    table = without_guards(table) if grid.delimiter else table
    read = {column: cells for column, cells in table.columns.items() if column in columns}
    table = replace(table, columns=read, keys=tuple(key for key in read if key not in amounts))
    spared = set(map(canonical, [*network.sites.names, *network.products]))
    table = without_extra_rows(table, [site], findings, optional=table.keys, spared=spared)
    present = [column for column in amounts if column in table.columns]
    for column in present:
        table = without_marks(table, column, DASHES, findings, 0.0)
    table = with_marks_of_file(table, present, findings, table.keys)
    if not table.size:
        return table
    joinable = dict.fromkeys(present, Joinable("amount", adds_up=True))
    groups, combine = key_groups(table, network.periods), file.options.get("combine")
    ways = read_ways(table, combine, joinable, findings)
    check_repeats(table, groups, present, ways, findings, refuse=True)
    if combine:
        table = combined(table, combine, groups, joinable, findings)
    warn_of_dated_stock(table, findings)
    return replace(table, ways=dict.fromkeys(present, "sum") | ways)


def _points(
    table: Table, end: End, among: Ints, network: Network, findings: Findings
) -> tuple[Ints, Ints, Flags]:
    """Pairs of a row and a point that it is about, and whether each row names a product."""
    points, site = network.points, sites_in(table, end, network, findings)
    product = Products(network.products, network.names_products).indices(table, "product", findings)
    row, at = matches(points.site[among], site)
    fits = (product[row] == NONE) | (product[row] == points.product[among[at]])

    def describe(n: int) -> Fault:
        there = [network.products[p] for p in points.product[among][points.site[among] == site[n]]]
        if not there:
            return table.fault(n, end.column, "holds no goods in this problem. Delete its row.")
        where = shown(network.sites.labels[site[n]])
        return table.fault(n, "product", f"is not a product of {where}, which has {listed(there)}.")

    sound = np.flatnonzero((site >= 0) & (product != UNKNOWN))
    findings.fault_each(np.setdiff1d(sound, row[fits]), describe)
    return row[fits], among[at[fits]], np.asarray(product >= 0)


def _filled(table: Table, column: str, rows: Ints, findings: Findings) -> tuple[Flags, Floats]:
    """Which of the rows fill a column, and every row's amount."""
    if column not in table.columns:
        return np.zeros(len(rows), bool), np.zeros(table.size)
    return table.columns[column].filled[rows], table.values(column, "amount", findings)


def _add_stock(today: Today, table: Table, network: Network, findings: Findings) -> Flags:
    """Gives the points whose `initial` it holds."""
    everywhere = np.arange(len(network.points))
    row, point, _ = _points(table, _NAMED_BY["stock"], everywhere, network, findings)
    several = np.bincount(row, minlength=table.size) > 1

    def unclear(n: int) -> Fault:
        there = listed(network.products[p] for p in network.points.product[point[row == n]])
        return Fault(table.place(n, ""), f"this row needs a `product`. Give one of {there}.")

    findings.fault_each(np.flatnonzero(several), unclear)
    row, point = row[~several[row]], point[~several[row]]
    for column, into in (("backlog", today.backlog), ("initial", today.coming[:, today.period])):
        filled, amount = _filled(table, column, row, findings)
        if filled.any():
            check_agreement(table, column, amount, row[filled], point[filled], findings)
        into[point[filled]] = amount[row[filled]]
        if column == "backlog":
            why = "cannot wait here, where no demand has a `backlog_cost`. Leave the cell empty."
            table.refuse(row[(amount[row] > 0) & ~_waits(network)[point]], column, why, findings)
    _refuse_later_stock(today, table, row[filled], point[filled], network, findings)
    _add_arrivals(today, table, row, point, network, findings)
    return np.isin(everywhere, point[filled])


def _refuse_later_stock(
    today: Today, table: Table, row: Ints, point: Ints, network: Network, findings: Findings
) -> None:
    """Beside a delivery, a row's period is the delivery's. Else it is the stock's own."""
    if "arriving" in table.columns:
        return
    later = period_indices(table, network.periods, Findings())[row] > today.period
    later &= ~np.isin(point, point[~later]) & (today.coming[point, today.period] > 0)
    message = (
        f"is dated after period {shown(network.periods[today.period])}, so it is not on hand. Put "
        "it under `arriving`, and give what is on hand under `initial`."
    )
    table.refuse(row[later], "initial", message, findings)


def _add_arrivals(
    today: Today, table: Table, row: Ints, point: Ints, network: Network, findings: Findings
) -> None:
    periods, amount = network.periods, _filled(table, "arriving", row, findings)[1]
    row, point = row[amount[row] > 0], point[amount[row] > 0]
    due = np.full(table.size, UNKNOWN)
    due[row] = period_indices(table.subset(row), periods, findings)
    slot = point * len(periods) + due[row]
    now, dated = shown(periods[today.period]), due[row] >= 0
    complaints = {
        "needs the `period` in which it is due.": due[row] == EVERY_PERIOD,
        f"was due before period {now}. Count it under `initial`, or give it a later period.": (
            dated & (due[row] < today.period)
        ),
        "is a second delivery of its product, site and period. Add them up in one row, or set "
        "`combine: {arriving: sum}` beside `file`.": dated
        & (earliest_alike(slot) != np.arange(len(row))),
    }
    for message, wrong in complaints.items():
        table.refuse(row[wrong], "arriving", message, findings)
    today.coming[point[dated], due[row[dated]]] += amount[row[dated]]


def _waits(network: Network) -> Flags:
    waits = np.zeros(len(network.points), bool)
    waits[network.demands.point] = ~np.isnan(network.demands.backlog_cost).all(axis=1)
    return waits


def _require(table: Table, missing: Flags, network: Network) -> None:
    if missing.any():
        labels = point_labels(network, plain=True)
        raise refusal(
            table.label,
            f"the stock of {listed(labels[p] for p in np.flatnonzero(missing))} is missing. Give "
            "every product that a site keeps a row with its `initial`, and 0 if there is none.",
        )


def _add_demand(today: Today, table: Table, network: Network, findings: Findings) -> Flags:
    """As in `retailers`, the more specific row wins, and `product` counts before `period`."""
    row, point, named = _points(
        table, _NAMED_BY["demand"], network.demands.point, network, findings
    )
    period = period_indices(table, network.periods, findings)[row]
    filled, amount = _filled(table, "demand", row, findings)
    filled &= np.isin(period, (EVERY_PERIOD, today.period))
    if not filled.any() and not findings.faults:
        now = shown(network.periods[today.period])
        raise refusal(table.label, f"it has no demand for period {now}. Add it, or give no table.")
    rank = 2 * named[row] + (period >= 0)
    for level in range(4):
        own = filled & (rank == level)
        check_agreement(table, "demand", amount, row[own], point[own], findings)
        today.demand[point[own]] = amount[row[own]]
    return ~np.isnan(today.demand)
