"""A draft's sections into a network, or its overrides onto a stored one.

The rows first settle what exists: sites, products, and what each lane carries. A stored network
has settled that already. Then each section fills in its values.
"""

from collections.abc import Mapping, Set
from dataclasses import replace
from typing import Any

import numpy as np

from scsim.errors import InputError
from scsim.inputs.document.drafts import ProblemDraft
from scsim.inputs.document.layouts import LANE_SECTIONS, NEW_SECTIONS, SECTIONS, SITE_SECTIONS
from scsim.inputs.network.activities import read_activities
from scsim.inputs.network.goods import trace_goods
from scsim.inputs.network.points import opening_stock, read_demands, read_points, stock_rows
from scsim.inputs.network.recipes import read_recipes, recipe_rows
from scsim.inputs.network.resources import read_resources
from scsim.inputs.network.soundness import check_network
from scsim.inputs.network.stored import with_new_lanes
from scsim.inputs.sections.history import read_history
from scsim.inputs.sections.lanes import read_lanes
from scsim.inputs.sections.periods import UNREADABLE, Periods, read_periods
from scsim.inputs.sections.rows import NO_TABLE, SectionRows
from scsim.inputs.sections.sites import Directory, missing_section, read_directory, read_products
from scsim.inputs.sections.slots import Slots, typed
from scsim.inputs.sections.sources import Reading, Stored, open_section
from scsim.model.network import NONE, Network, Sites
from scsim.model.settings import Settings
from scsim.tables.diagnostics import Findings, refusal
from scsim.tables.files.nodes import given
from scsim.tables.files.table_files import FileCache


def read_network(
    draft: ProblemDraft, label: str, cache: FileCache, stored: Stored | None, settings: Settings
) -> tuple[Network, dict[str, float]]:
    """The network and the scales that it includes. Raises all the faults found so far.

    A problem that release 0.1.0 could read keeps its meaning. So without a new section, a file's
    new columns are read only once the file has been refused without them.
    """
    is_new = any(name in draft.sections for name in NEW_SECTIONS)
    in_full = set(SECTIONS) if is_new or (stored and stored.network.names_products) else set()
    network, reading = _attempt(draft, label, cache, stored, settings, in_full)
    first = reading
    while refused := {
        name
        for name, file in reading.left_out.items()
        if any(fault.place.startswith(file) for fault in reading.findings.faults)
    }:
        in_full |= refused
        network, reading = _attempt(draft, label, cache, stored, settings, in_full)
    if first.findings.faults and set(first.findings.faults) <= set(reading.findings.faults):
        reading = first  # the new columns mend nothing, and were perhaps never meant
    cache.findings.faults += reading.findings.faults
    cache.findings.warnings += reading.findings.warnings
    cache.findings.files += reading.findings.files
    cache.findings.raise_faults()
    assert network
    return network, reading.scales


def _attempt(
    draft: ProblemDraft,
    label: str,
    cache: FileCache,
    stored: Stored | None,
    settings: Settings,
    new: Set[str],
) -> tuple[Network | None, Reading]:
    reading = Reading(draft, label, FileCache(Findings(), cache.grids), stored, frozenset(new))
    try:
        return _network(reading, settings), reading
    except InputError as error:
        reading.findings.faults += error.faults
        return None, reading
    finally:
        cache.grids |= reading.cache.grids


def _network(reading: Reading, settings: Settings) -> Network:
    findings, stored = reading.findings, reading.network
    with findings.collecting():
        reading.periods = _periods(reading)
    if reading.periods == UNREADABLE and (stored or not reading.draft.sections):
        findings.raise_faults()

    directory, recipe_table = read_directory(reading), None
    if stored and not directory.whole:
        findings.raise_faults()
    with findings.collecting():
        recipe_table = open_section(reading, "recipes") or NO_TABLE
    products = read_products(reading, directory, recipe_table)
    rows = {name: directory.rows(reading, name, products) for name in SITE_SECTIONS}
    ingredients = recipe_rows(reading, recipe_table or NO_TABLE, products)
    recipes = read_recipes(ingredients)
    lanes = read_lanes(reading, directory, products)
    stock = stock_rows(reading, directory, products)
    goods = None
    if reading.stored:
        wider = with_new_lanes(reading.stored.network, directory, lanes)
        reading.stored = replace(reading.stored, network=wider)
    else:
        goods = trace_goods(reading, directory, rows, recipes, lanes, opening_stock(stock))

    points = read_points(stock, goods)
    sites = _sites(reading, directory, rows)
    work = read_activities(reading, rows, lanes, goods)
    resources = read_resources(reading, rows, lanes, work, goods)
    demands = read_demands(rows["retailers"], points, goods, settings)
    history = None
    with findings.collecting():
        node, past = given(reading.draft.entries).get("history"), stored and stored.history
        history = read_history(node, reading.series, reading.periods, reading.cache, past or None)
    findings.raise_faults()
    if work.activities.makes.all():
        raise _nothing_moves(reading)

    tables = sites, points, demands, work.activities, resources, recipes
    network = Network(reading.periods, products.names, products.named, *tables, history)
    sections = {name: joined.rows for name, joined in lanes.items()}
    check_network(
        network, work, rows | sections | {"recipes": ingredients, "stock": stock}, findings
    )
    return network


def _periods(reading: Reading) -> Periods:
    node, stored = given(reading.draft.entries).get("periods"), reading.network
    if stored is None:
        if node is None:
            raise refusal(reading.label, "'periods' is missing. Give a count or a list of labels.")
        return read_periods(node)
    if node and read_periods(node) != stored.periods:
        raise refusal(node.place, "a result's periods cannot change. Start from the problem file.")
    return stored.periods


def _sites(reading: Reading, directory: Directory, sections: Mapping[str, SectionRows]) -> Sites:
    stored, blank = reading.network.sites if reading.network else None, directory.sites
    columns: dict[str, Any] = {}
    for name in Sites.columns:
        columns[name] = getattr(blank, name).astype(object)
        for rows in sections.values():
            own = rows.items.numbers
            slots = Slots(rows, own, np.full(len(own), NONE))
            for spec in (spec for spec in rows.layout.filling("sites") if spec.field == name):
                values = columns[name][own] = slots.values(spec, stored, own)
                for site in np.flatnonzero(values == 0)[:3] if name == "recovery_time" else ():
                    reading.findings.fault(
                        slots.place(site, name),
                        "a recovery_time of 0 is no outage. Give 1 or more, or leave it empty.",
                    )
    return replace(blank, **{n: typed(Sites.columns[n], v) for n, v in columns.items()})


def _nothing_moves(reading: Reading) -> InputError:
    present = reading.draft.sections
    if not present.keys() & {"suppliers", "emergency_suppliers", "plants", "stock"}:
        return refusal(reading.label, "goods have no source. Add `suppliers` or `plants`.")
    if not present.keys() & LANE_SECTIONS.keys():
        return missing_section(reading, "lanes")
    for warning in reading.findings.warnings:
        if "can carry" in warning:
            reading.findings.fault("", warning)
    return refusal(reading.label, "no lane can carry anything. Give lanes that lead to retailers.")
