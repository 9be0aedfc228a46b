"""A plan made elsewhere, laid out as `export` writes: a workbook, a folder, or named tables."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from scsim.arrays import Flags, Floats, Ints
from scsim.inputs.document.layouts import DIALECT_KEYS, FILE_KEYS
from scsim.inputs.document.overrides import option_nodes
from scsim.inputs.plans.quantities import (
    ENDS,
    End,
    PlanQuantities,
    add_quantities,
    balance_plants,
    sites_in,
)
from scsim.inputs.plans.rules import rule_in
from scsim.inputs.plans.stock import STOCK_COLUMNS, held_back_in
from scsim.inputs.sections.forms.plain_rows import key_groups
from scsim.inputs.sections.forms.vocabulary import PLAN_HEADERS
from scsim.model.network import KINDS, Network
from scsim.model.plan import GivenPlan, Rule
from scsim.model.tiers import has_three_tiers
from scsim.planning.planner import POLICIES
from scsim.spreadsheet_text import unguard
from scsim.tables.cells.names import canonical, header_key, trimmed
from scsim.tables.cells.values import BadCell, Cell
from scsim.tables.diagnostics import Findings, listed, refusal, reporting
from scsim.tables.files.frames import is_frame
from scsim.tables.files.nodes import known
from scsim.tables.files.table_files import FileCache, TableFile, TableSource, named_file, table_file
from scsim.tables.headers.detection import find_header, named_table
from scsim.tables.headers.qualifiers import check_qualifiers
from scsim.tables.headers.usual import match_headers, with_usual_headers
from scsim.tables.table import Column, Table, check_agreement
from scsim.tables.transforms.cleaning import (
    DASHES,
    with_marks_of_file,
    without_extra_rows,
    without_marks,
)
from scsim.tables.transforms.combining import Joinable, combined

PlanSource = str | os.PathLike[str] | Mapping[str, TableSource]

_TABLES = (*ENDS, "sites", "stock")
_TIER_TABLES = ("supply", "delivery")
_RULES = ("rules",)
_TABLE_ENDINGS = (".csv", ".tsv", ".txt", ".xlsx", ".parquet")
_SHARED_KEYS = (*DIALECT_KEYS, "range", "where", "combine")
_SITE_COLUMNS = ("kind", "name", "used", "expanded", "active")
_KINDS = {header_key(kind): kind.removeprefix("emergency_") for kind in KINDS}


def read_plan(
    source: PlanSource,
    network: Network,
    options: Mapping[str, object] | None = None,
    policy: str | None = None,
) -> GivenPlan:
    """`options` are the keys that go beside a `file`: for all tables, or under the name of one.
    Unless the `policy` says which to read, rules go before quantities."""
    if policy and not POLICIES[policy].has_table:
        able = " or ".join(name for name, each in POLICIES.items() if each.has_table)
        raise refusal("policy", f"no table holds {POLICIES[policy].called.outcome}. Use {able}.")
    findings = Findings()
    with reporting(findings, "under `plan` with --set"):
        keys = known(option_nodes(options, "plan"), (*_SHARED_KEYS, *_TABLES), findings)
        cache, given = FileCache(findings), source if isinstance(source, Mapping) else None
        if is_frame(source):
            raise refusal("plan", "this is one table. Give each by name, as in {'supply': frame}.")
        whole = table_file(
            named_file("plan" if given is not None else source, "plan"), keys, (), "plan", findings
        )
        files, needed = _table_files(whole, given, cache, network, policy)
        quantities = PlanQuantities(*np.zeros((2, *network.can_start.shape)))
        rule = None
        for name in needed:
            with findings.collecting():
                table = _rows(files[name], network, cache)
                if needed == _RULES:
                    rule = rule_in(table, network, findings)
                else:
                    table = _quantities(table, files[name], network, findings)
                    add_quantities(quantities, table, ENDS[name], network, findings)
        findings.raise_faults()
        if needed == _TIER_TABLES:
            balance_plants(quantities, network, whole.label, findings)
        used = expanded = held_back = None
        if "stock" in files and rule is None and _holds_back(files["stock"], network, cache):
            table = _table(files["stock"], STOCK_COLUMNS, ("site", "held_back"), cache)
            held_back = held_back_in(table, network, findings)
        if "sites" in files:
            asked = quantities.amount if rule is None else rule.most
            used, expanded = _decisions(files["sites"], network, asked, cache)
    policy = "fixed" if rule is None else "rules"
    return GivenPlan(policy, *quantities, used, expanded, tuple(findings.warnings), rule, held_back)


def _columns(name: str, network: Network) -> tuple[list[str], list[str]]:
    """Those of a table of quantities or of rules, and those that it must have."""
    ends = [end.column for end in ENDS[name]]
    if name in _RULES:
        return [*ends, "product", "period", *Rule._fields], ends
    product = [] if name in _TIER_TABLES else ["product"]
    period = ["period"] if len(network.periods) > 1 else []
    return [*ends, *product, "period", "quantity"], [*ends, *period, "quantity"]


def _table_files(
    whole: TableFile,
    given: Mapping[str, TableSource] | None,
    cache: FileCache,
    network: Network,
    policy: str | None,
) -> tuple[dict[str, TableFile], tuple[str, ...]]:
    """The tables that there are, and those that hold the quantities or the rules."""
    general = ("shipments", "production")[: 1 + int(network.activities.makes.any())]
    needed = _TIER_TABLES if has_three_tiers(network) else general
    files: dict[str, TableFile] = {}
    if given is not None:
        held, form = list(map(str, given)), "the table '{}'"
        for key, source in given.items():
            if (name := header_key(str(key))) in _TABLES and source is not None:
                files[name] = table_file(
                    named_file(source, name), whole.options, (), name, cache.findings
                )
    elif os.path.isdir(whole.path):  # noqa: PTH112 (Path's raises for a name that is too long)
        paths = [p for p in whole.path.glob("*.*") if p.suffix.lower() in _TABLE_ENDINGS]
        held, form = sorted(path.name for path in paths), "the file {}.csv"
        for name in _TABLES:
            found = sorted(path for path in paths if header_key(path.stem) == name)
            if len(found) > 1 and name in (*needed, *_RULES, "sites"):
                raise refusal(whole.label, f"it has {listed(p.name for p in found)}. Keep one.")
            if found:
                files[name] = replace(whole, path=found[0], topic=name)
    elif _is_one_table_of_rules(whole, cache, network):
        return {"rules": _with_own_keys(replace(whole, topic="rules"), network, cache)}, _RULES
    elif isinstance(book := cache.workbook(whole), bytes):
        raise refusal(
            whole.label,
            f"a plan is a workbook with the sheet{'s' * (len(needed) > 1)} "
            f"{' and '.join(map(repr, needed))}, or a folder with "
            f"{' and '.join(f'{name}.csv' for name in needed)}. Give one of those, or "
            "a table of rules (from, to, product, up_to, most).",
        )
    else:
        held, form = book.sheets, "the sheet '{}'"
        for name in _TABLES:
            if sheet := book.find(name):
                files[name] = replace(whole, sheet=sheet, topic=name)
    files = {name: _with_own_keys(file, network, cache) for name, file in files.items()}
    if "shipments" in files and not files.keys() & set(_TIER_TABLES):
        needed = general  # as after an override that takes a network's stock away
    if policy == "rules" or (policy is None and _goes_by_rules(files, needed, network, cache)):
        needed = _RULES
    if missing := [name for name in needed if name not in files]:
        wanted = (f"{form.format(n)} ({', '.join(_columns(n, network)[0])})" for n in missing)
        instead = f", or else {form.format('rules')}" * (policy is None)
        raise refusal(
            whole.label,
            f"a plan needs {' and '.join(wanted)}{instead}. It has {listed(held) or 'no table'}.",
        )
    return files, needed


def _is_one_table_of_rules(whole: TableFile, cache: FileCache, network: Network) -> bool:
    """Rules need no second table, so they may be a text file, or a workbook's only sheet."""
    book = cache.workbook(whole)
    if not isinstance(book, bytes) and (len(book.sheets) > 1 or any(map(book.find, _TABLES))):
        return False
    file = _with_own_keys(replace(whole, topic="rules"), network, cache)
    return header_key(whole.path.stem) in _RULES or _has_rules(file, network, cache)


def _has_rules(file: TableFile, network: Network, cache: FileCache) -> bool:
    columns = _columns("rules", network)[0]
    grid = cache.grid(file, columns)
    return any(match_headers(grid, file, columns, [name], PLAN_HEADERS) for name in Rule._fields)


def _holds_back(file: TableFile, network: Network, cache: FileCache) -> bool:
    """A table `stock` without that column is only for reading."""
    if not network.points.keeps.any():
        return False
    grid = cache.grid(file, STOCK_COLUMNS)
    return find_header(grid, file, STOCK_COLUMNS, ["held_back"]) is not None


def _goes_by_rules(
    files: Mapping[str, TableFile], quantities: Sequence[str], network: Network, cache: FileCache
) -> bool:
    """Beside quantities, a table `rules` may also be a planner's notes."""
    if "rules" not in files or not files.keys() >= set(quantities):
        return "rules" in files
    if found := _has_rules(files["rules"], network, cache):
        note = "The plan's rules were tested. To test its quantities, add --set policy=fixed."
    else:
        note = "The plan's `rules` have no column `up_to` or `most`, so its quantities were tested."
    cache.findings.warnings.append(note)
    return found


def _with_own_keys(file: TableFile, network: Network, cache: FileCache) -> TableFile:
    """A filter or a range for all tables is not meant for those with other columns."""
    name, findings = file.topic, cache.findings
    adds_up = name in ENDS and name not in _RULES
    allowed = [key for key in FILE_KEYS if key != "sheet" and (adds_up or key != "combine")]
    shared = set(_SHARED_KEYS if name in ENDS else DIALECT_KEYS).intersection(allowed)
    keys = {key: node for key, node in file.options.items() if key in shared}
    if name in file.options:
        keys |= known(file.options[name].mapping("{range: A3:D40}"), allowed, findings)
    others = STOCK_COLUMNS if name == "stock" else _SITE_COLUMNS
    columns = _columns(name, network)[0] if name in ENDS else others
    own = table_file(named_file(file.path), keys, columns, name, findings)
    return replace(own, path=file.path, sheet=file.sheet, frame=file.frame)


def _rows(file: TableFile, network: Network, cache: FileCache) -> Table:
    table, amounts = (
        _table(file, *_columns(file.topic, network), cache),
        ("quantity", *Rule._fields),
    )
    table = replace(table, keys=tuple(name for name in table.columns if name not in amounts))
    spared = [*network.sites.names, *network.products, *map(str, network.periods)]
    ends = [end.column for end in ENDS[file.topic]]
    return without_extra_rows(
        table, ends, cache.findings, optional=table.keys, spared=set(map(canonical, spared))
    )


def _quantities(table: Table, file: TableFile, network: Network, findings: Findings) -> Table:
    table = without_marks(table, "quantity", DASHES, findings, 0.0)
    table = with_marks_of_file(table, ["quantity"], findings, table.keys)
    if "combine" in file.options and table.size:
        amounts = {"quantity": Joinable("number", adds_up=True)}
        table = combined(
            table, file.options["combine"], key_groups(table, network.periods), amounts, findings
        )
    return table


def _table(
    file: TableFile, columns: Sequence[str], required: Sequence[str], cache: FileCache
) -> Table:
    grid = cache.grid(file, columns)
    # Most columns of rules are optional, so one that is not recognised must not pass in silence.
    strict = file.topic in _RULES
    if strict or find_header(grid, file, columns, required) is None:
        grid, file = with_usual_headers(grid, file, columns, required, PLAN_HEADERS, cache.findings)
    check = check_qualifiers if "quantity" in columns else None
    table = named_table(
        grid, file, columns, required, cache.findings, expect_others=not strict, check=check
    )
    return without_guards(table) if grid.delimiter else table


def without_guards(table: Table) -> Table:
    """A CSV file of ours has an apostrophe before text that would run as a formula."""
    unguarded = {
        name: Column([unguard(trimmed(str(cell))) for cell in column.values], column.codes)
        for name, column in table.columns.items()
    }
    return replace(table, columns=unguarded)


def _decisions(
    file: TableFile, network: Network, quantity: Floats, cache: FileCache
) -> tuple[Flags | None, Flags | None]:
    """Which sites are used and which expanded. `active` says the second of a plant, and the first
    of any other site."""
    sites, activities, findings = network.sites, network.activities, cache.findings
    table = _table(file, _SITE_COLUMNS, ("name",), cache)
    if not table.columns.keys() & {"used", "expanded", "active"}:
        raise refusal(
            table.label, "it decides nothing. Give it the column `used`, `expanded` or `active`."
        )
    site, is_plant = _sites_named(table, network, findings), sites.kind == "plant"
    of_plant = is_plant[site] & (site >= 0)
    using = "used" if "used" in table.columns else "active"
    growing = "expanded" if "expanded" in table.columns else "active"
    used, row = _flags(
        table, using, np.where(of_plant & (using == "active"), -1, site), len(sites), findings
    )
    expanded, plant_row = _flags(table, growing, np.where(of_plant, site, -1), len(sites), findings)

    says_expanded = (plant_row >= 0).any()
    if says_expanded and len(absent := np.flatnonzero(is_plant & (plant_row < 0))):
        findings.warn(
            table.label, f"{listed(sites.names[n] for n in absent)}: not listed, so not expanded."
        )
    busy, working = np.zeros(len(sites), bool), quantity.any(axis=1)
    busy[activities.origin[working]] = busy[activities.destination[working]] = True

    def idle(at: int) -> str:
        how = "orders from it" if sites.supplies[site[at]] else "sends goods through it"
        return f"is not {using}, yet the plan {how}. Make it {using}, or delete those rows."

    findings.fault_each(
        row[busy & ~used & (row >= 0) & (sites.fixed_cost > 0)],
        lambda at: table.fault(at, "name", idle(at)),
    )
    return used | busy if (row >= 0).any() else None, expanded if says_expanded else None


def _sites_named(table: Table, network: Network, findings: Findings) -> Ints:
    def kind_of(cell: Cell) -> str:
        if (key := header_key(cell).removesuffix("s")) not in _KINDS:
            raise BadCell(f"is no kind of site. Write {', '.join(KINDS[:3])} or {KINDS[3]}.")
        return _KINDS[key]

    if "kind" not in table.columns:
        return sites_in(table, End("name", "site"), network, findings)
    table.require("kind", findings)
    kinds, site = table.convert("kind", kind_of, "", findings), np.full(table.size, -1)
    for kind in ("supplier", "plant", "warehouse"):  # nothing is decided of a retailer
        rows = np.flatnonzero(kinds == kind)
        site[rows] = sites_in(table.subset(rows), End("name", kind), network, findings)
    return site


def _flags(
    table: Table, column: str, site: Ints, count: int, findings: Findings
) -> tuple[Flags, Ints]:
    """For each site, what a column says of it, and its row or -1."""
    flags, row = np.zeros(count, bool), np.full(count, -1)
    if column in table.columns:
        rows = np.flatnonzero(site >= 0)
        own = table.subset(rows)
        own.require(column, findings)
        values = own.values(column, "flag", findings)
        check_agreement(own, column, values, np.arange(own.size), site[rows], findings)
        flags[site[rows]], row[site[rows]] = values, rows
    return flags, row
