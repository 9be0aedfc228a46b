"""A plan made elsewhere, from a workbook or a folder of CSV files laid out as `export` writes."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from scsim.arrays import Flags, Floats, Ints
from scsim.errors import Fault
from scsim.inputs.document.overrides import option_nodes
from scsim.inputs.sections.layouts import DIALECT_KEYS
from scsim.inputs.sections.periods import period_indices
from scsim.inputs.sections.rows import site_indices
from scsim.model.network import Network
from scsim.model.tiers import Tiers, by_activity, tiers_of
from scsim.spreadsheet_text import unguard
from scsim.tables.cells.names import header_key, trimmed
from scsim.tables.cells.values import BadCell, Cell
from scsim.tables.files.table_files import Shelf, TableFile, named_file, table_file
from scsim.tables.findings import Findings, listed, refusal, reporting, shown
from scsim.tables.headers import named_table
from scsim.tables.nodes import known
from scsim.tables.table import Column, Table, check_agreement, earliest_alike

_TABLES = ("supply", "delivery", "sites")
_TABLE_ENDINGS = (".csv", ".tsv", ".txt", ".xlsx")
_FLOW_COLUMNS = ("from", "to", "period", "quantity")
_SITE_COLUMNS = ("kind", "name", "active")
_KINDS = {"supplier": "supplier", "emergencysupplier": "supplier", "plant": "plant"}
_SOLVER_NOISE = 1e-6


@dataclass(frozen=True, eq=False)
class GivenPlan:
    """`used` and `expanded` are over sites, and None where the plan does not say."""

    quantity: Floats  # (activity, period)
    rounding: Floats  # how far each may be from the number that it was rounded from
    used: Flags | None
    expanded: Flags | None
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class _Flows:
    quantity: Floats
    rounding: Floats  # how far each may be from the number that it was rounded from


def read_plan(
    path: str | os.PathLike[str], general: Network, options: Mapping[str, object] | None = None
) -> GivenPlan:
    """`options` are `encoding`, `delimiter`, `decimal` and `day_first`, for all of its tables."""
    findings, network = Findings(), tiers_of(general)
    with reporting(findings, "under `plan` with --set"):
        keys = known(option_nodes(options, "plan"), DIALECT_KEYS, findings)
        whole, shelf = table_file(named_file(path), keys, (), "plan", findings), Shelf(findings)
        files = _table_files(whole, shelf)
        flows = {}
        for name in ("supply", "delivery"):
            with findings.collecting():
                flows[name] = _flows(files[name], network, shelf)
        findings.raise_faults()
        supply, delivery = _balanced(
            flows["supply"], flows["delivery"], network, whole.label, findings
        )
        expanded = contracted = None
        if "sites" in files:
            sites = _table(files["sites"], _SITE_COLUMNS, _SITE_COLUMNS, shelf)
            ordered = supply.sum(axis=(1, 2)) > 0
            expanded, contracted = _decisions(sites, network, ordered, findings)
    suppliers, plants, retailers, _ = network.shape
    quantity = by_activity(general, supply, supply.sum(axis=0), delivery)
    bought, sent = flows["supply"].rounding, flows["delivery"].rounding
    return GivenPlan(
        quantity,
        by_activity(general, bought, bought.sum(axis=0), sent),
        None if contracted is None else np.append(contracted, np.ones(plants + retailers, bool)),
        None if expanded is None else np.pad(expanded, (suppliers, retailers)),
        tuple(findings.warnings),
    )


def _table_files(whole: TableFile, shelf: Shelf) -> dict[str, TableFile]:
    files: dict[str, TableFile] = {}
    if os.path.isdir(whole.path):  # noqa: PTH112 (Path's raises for a name that is too long)
        paths = [p for p in whole.path.glob("*.*") if p.suffix.lower() in _TABLE_ENDINGS]
        held, form = sorted(path.name for path in paths), "the file {}.csv"
        for name in _TABLES:
            found = sorted(path for path in paths if header_key(path.stem) == name)
            if len(found) > 1:
                raise refusal(whole.label, f"it has {listed(p.name for p in found)}. Keep one.")
            if found:
                files[name] = replace(whole, path=found[0], topic=name)
    elif isinstance(book := shelf.workbook(whole), bytes):
        raise refusal(
            whole.label,
            "a plan is a workbook with the sheets 'supply' and 'delivery', or a folder with "
            "supply.csv and delivery.csv. Give one of those.",
        )
    else:
        held, form = book.sheets, "the sheet '{}'"
        for name in _TABLES:
            if sheet := book.find(name):
                files[name] = replace(whole, sheet=sheet, topic=name)
    if missing := [form.format(name) for name in _TABLES[:2] if name not in files]:
        raise refusal(
            whole.label,
            f"a plan needs {' and '.join(missing)}, with the columns {', '.join(_FLOW_COLUMNS)}. "
            f"It has {listed(held) or 'no table'}.",
        )
    return files


def _table(file: TableFile, columns: Sequence[str], required: Sequence[str], shelf: Shelf) -> Table:
    grid = shelf.grid(file, columns)
    table = named_table(grid, file, columns, required, shelf.findings, expect_others=True)
    if not grid.delimiter:
        return table
    unguarded = {
        name: Column([unguard(trimmed(str(cell))) for cell in column.values], column.codes)
        for name, column in table.columns.items()
    }
    return replace(table, columns=unguarded)


def _flows(file: TableFile, network: Tiers, shelf: Shelf) -> _Flows:
    findings, periods = shelf.findings, network.periods
    required = [c for c in _FLOW_COLUMNS if c != "period" or len(periods) > 1]
    table = _table(file, _FLOW_COLUMNS, required, shelf)
    plants = network.plants.names, "plant"
    if file.topic == "supply":
        cost, ends = network.supply_cost, ((network.suppliers.names, "supplier"), plants)
    else:
        cost, ends = network.delivery_cost, (plants, (network.retailers.names, "retailer"))
    origin = site_indices(table, "from", *ends[0], findings)
    destination = site_indices(table, "to", *ends[1], findings)
    for column in required[2:]:
        table.require(column, findings)
    period = period_indices(table, periods, findings)
    if len(periods) == 1:
        period = np.maximum(period, 0)
    quantity = table.values("quantity", "number", findings)
    findings.fault_each(
        np.flatnonzero(quantity < -_SOLVER_NOISE),
        lambda row: table.fault(row, "quantity", "is negative. Give 0 or more."),
    )

    rows = np.flatnonzero((origin >= 0) & (destination >= 0) & (period >= 0))
    slot = np.ravel_multi_index((origin[rows], destination[rows], period[rows]), cost.shape)
    findings.fault_each(
        rows[np.isnan(cost.flat[slot]) & (quantity[rows] > _SOLVER_NOISE)],
        lambda row: Fault(
            table.place(row, ""),
            f"there is no lane from {shown(ends[0][0][origin[row]])} to "
            f"{shown(ends[1][0][destination[row]])} in period {shown(periods[period[row]])}. "
            "Add the lane to the problem, or move the quantity.",
        ),
    )
    findings.fault_each(
        rows[earliest_alike(slot) != np.arange(len(rows))],
        lambda row: Fault(
            table.place(row, ""), "this lane and period are given twice. Add them up in one row."
        ),
    )
    flows = _Flows(np.zeros(cost.shape), np.zeros(cost.shape))
    flows.quantity.flat[slot] = np.where(np.isnan(cost.flat[slot]), 0, quantity[rows].clip(0))
    flows.rounding.flat[slot] = _half_of_last_digit(quantity[rows])
    return flows


def _half_of_last_digit(values: Floats) -> Floats:
    half = np.full(len(values), _SOLVER_NOISE)
    for digits in range(5, -1, -1):
        half[np.round(values, digits) == values] = 0.5 / 10**digits
    return half


def _balanced(
    supply: _Flows, delivery: _Flows, network: Tiers, label: str, findings: Findings
) -> tuple[Floats, Floats]:
    received, sent = supply.quantity.sum(axis=0), delivery.quantity.sum(axis=1)
    gap, noise = np.abs(received - sent), 1e-9 * np.maximum(received, sent)
    explained = supply.rounding.sum(axis=0) + delivery.rounding.sum(axis=1) + noise

    def describe(index: int) -> Fault:
        plant, period = divmod(int(index), len(network.periods))
        return Fault(
            label,
            f"the plant {shown(network.plants.names[plant])} receives {received.flat[index]:,.10g} "
            f"in period {shown(network.periods[period])} but delivers {sent.flat[index]:,.10g}. "
            "Nothing is stored, so the two must balance: change its supply or its deliveries.",
        )

    findings.fault_each(np.flatnonzero(gap > explained), describe)
    if gap.max() > 1e-3:
        findings.warn(
            label,
            f"rounding leaves plants out of balance by up to {gap.max():.3g}. "
            "The larger side was trimmed to the smaller.",
        )
    made = np.minimum(received, sent)
    kept_in, kept_out = (
        np.divide(made, side, out=np.ones_like(made), where=(gap > noise) & (side > 0))
        for side in (received, sent)
    )
    return supply.quantity * kept_in, delivery.quantity * kept_out[:, None]


def _decisions(
    table: Table, network: Tiers, ordered: Flags, findings: Findings
) -> tuple[Flags | None, Flags | None]:
    """Which plants are expanded and which suppliers contracted."""

    def kind_of(cell: Cell) -> str:
        if (key := header_key(cell).removesuffix("s")) not in (*_KINDS, "retailer"):
            raise BadCell("is no kind of site. Write supplier, emergency_supplier or plant.")
        return _KINDS.get(key, "")

    table.require("kind", findings)
    kinds = table.convert("kind", kind_of, "", findings)
    plants, suppliers = (table.subset(np.flatnonzero(kinds == k)) for k in ("plant", "supplier"))
    expanded, plant_row = _active(plants, network.plants.names, "plant", findings)
    contracted, row = _active(suppliers, network.suppliers.names, "supplier", findings)
    if plants.size and (absent := [network.plants.names[n] for n in np.flatnonzero(plant_row < 0)]):
        findings.warn(table.label, f"{listed(absent)}: not listed, so not expanded.")
    findings.fault_each(
        row[ordered & ~contracted & (row >= 0) & (network.suppliers.fixed_cost > 0)],
        lambda at: suppliers.fault(
            at, "name", "is not active, yet the plan orders from it. Make it active."
        ),
    )
    return expanded if plants.size else None, contracted | ordered if suppliers.size else None


def _active(
    table: Table, names: Sequence[str], noun: str, findings: Findings
) -> tuple[Flags, Ints]:
    """For each site, whether it is active, and its row or -1."""
    site = site_indices(table, "name", names, noun, findings)
    table.require("active", findings)
    values, rows = table.values("active", "flag", findings), np.flatnonzero(site >= 0)
    check_agreement(table, "active", values, rows, site[rows], findings)
    active, row = np.zeros(len(names), bool), np.full(len(names), -1)
    active[site[rows]], row[site[rows]] = values[rows], rows
    return active, row
