"""What really happened, as scenarios to replay a plan against."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Set
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from scsim.arrays import Cells, Floats
from scsim.errors import Fault
from scsim.inputs.document.overrides import option_nodes, split_options
from scsim.inputs.sections.forms.vocabulary import SERIES_HEADERS
from scsim.inputs.sections.history import OBSERVED_KEYS, read_span
from scsim.model.network import ACTIVITY_SECTIONS, NONE, Network
from scsim.model.problem import Problem
from scsim.planning.planner import POLICIES
from scsim.tables.cells.names import canonical, folded, series_name
from scsim.tables.diagnostics import Findings, counted, listed, refusal, reporting, shown
from scsim.tables.files.nodes import known
from scsim.tables.files.table_files import FileCache, TableSource, named_file, table_file
from scsim.tables.files.text import garbling
from scsim.tables.series.layouts import SERIES_COLUMNS
from scsim.tables.series.reading import SeriesTable, open_series
from scsim.uncertainty.distributions import Distribution, Distributions
from scsim.uncertainty.history import History


class Observed(NamedTuple):
    network: Network  # its history holds the observed dates, and serves only to replay them
    replayed: tuple[str, ...]  # as in "demand of York"
    drawn: tuple[str, ...]  # the other quantities, but for plain numbers
    warnings: tuple[str, ...] = ()


class _Quantity(NamedTuple):
    section: str
    column: str
    site: str  # or lane
    product: str  # empty where none is named
    cells: Cells  # (period,), a view into the copy that is being changed

    def __str__(self) -> str:
        return f"{self.column.replace('_', ' ')} of {self.name}"

    @property
    def name(self) -> str:
        return series_name(self.site, self.product)

    @property
    def key(self) -> str:
        """The name of a series that can only be this site's."""
        return series_name(f"{self.section}[{self.site}]", self.product)

    @property
    def series(self) -> list[str]:
        return list(dict.fromkeys(cell.series for cell in self.cells if cell.family == "history"))


def split_observed_overrides(
    overrides: Mapping[str, object] | None,
) -> tuple[dict[str, object], dict[str, object]]:
    """The options for `read_observed`, and the overrides for the problem."""
    return split_options(overrides, "observed")


def read_observed(
    problem: Problem, table: TableSource, options: Mapping[str, object] | None = None
) -> Observed:
    findings = Findings()
    with reporting(findings, "under `observed` with --set"):
        keys = known(option_nodes(options, "observed"), OBSERVED_KEYS, findings)
        file = table_file(named_file(table, "observed"), keys, SERIES_COLUMNS, "observed", findings)
        network = problem.network
        capacity, demand = np.array(network.resources.capacity), np.array(network.demands.demand)
        quantities = list(_quantities(network, capacity, demand))
        names = [name for q in quantities for name in (*q.series, q.name)]
        names += [q.key for q in quantities if not q.product]
        series = open_series(file, FileCache(findings), names, SERIES_HEADERS)
        _take_series_by_name(quantities, series, problem.scales, findings)
        findings.raise_faults()
        used = list(dict.fromkeys(name for quantity in quantities for name in quantity.series))
        present = [name for name in used if series.has(name)]
        _report_unused(series, present, findings)
        history = series.read(present, read_span(keys, series.calendar), findings)
        _check_length(problem, len(history.dates), series.label)
    absent = [name for name in used if not series.has(name)]
    stand_ins = _resampled(problem, absent, len(history.dates))
    history = History(
        (*present, *absent),
        history.dates,
        np.vstack([history.values, stand_ins]),
        len(history.dates),
        wraps=False,
    )
    replayed = [any(map(series.has, quantity.series)) for quantity in quantities]
    resources = replace(network.resources, capacity=Distributions.of(capacity))
    demands = replace(network.demands, demand=Distributions.of(demand))
    return Observed(
        replace(network, resources=resources, demands=demands, history=history),
        tuple(str(q) for q, found in zip(quantities, replayed, strict=True) if found),
        tuple(
            str(q)
            for q, found in zip(quantities, replayed, strict=True)
            if not found and any(cell.family not in ("fixed", "unlimited") for cell in q.cells)
        ),
        tuple(findings.warnings),
    )


def _check_length(problem: Problem, dates: int, label: str) -> None:
    """Fewer dates than periods replay the first periods, unless later ones sway the orders."""
    periods, policy = len(problem.network.periods), POLICIES[problem.settings.policy]
    if dates < (periods if policy.looks_ahead else min(periods, 2)):
        remedy = "Give at least 2 dates, to replay the first periods alone."
        if policy.looks_ahead:
            remedy = (
                f"{policy.called.subject.capitalize()} looks ahead to them all, so give more dates."
            )
        raise refusal(
            label,
            f"it has {counted(dates, 'date')}, and the plan needs one for each of "
            f"{counted(periods, 'period')}. {remedy}",
        )


def _quantities(network: Network, capacity: Cells, demand: Cells) -> Iterator[_Quantity]:
    resources, points, activities = network.resources, network.points, network.activities
    names, labels = network.sites.names, network.sites.labels
    products = [*(name * network.names_products for name in network.products), ""]  # for NONE
    for n, section in enumerate(network.resource_sections.tolist()):
        site, to, product = resources.site[n], resources.to[n], products[resources.product[n]]
        name = names[site]
        if to != NONE:
            lane = np.argmax((activities.origin == site) & (activities.destination == to))
            section, name = (
                ACTIVITY_SECTIONS[activities.section[lane]],
                f"{labels[site]} → {labels[to]}",
            )
        yield _Quantity(section, "capacity", name, product, capacity[n])
        if section == "plants":
            yield _Quantity(
                section, "extra_capacity", name, product, np.array(resources.extra_capacity[n])
            )
    for point, cells in zip(network.demands.point, demand, strict=True):
        name, product = names[points.site[point]], products[points.product[point]]
        yield _Quantity("retailers", "demand", name, product, cells)


def _own_series(quantity: _Quantity, table: SeriesTable, written: Set[str]) -> str:
    """The name under which the table has, or would have, a quantity that names no series."""
    for name in (quantity.key, quantity.name, quantity.name.replace(" → ", " -> ")):
        if canonical(name) in written:
            return name
    if table.has(quantity.name) and canonical(quantity.site) in written:
        return quantity.site  # it has only one product
    return quantity.name


def _take_series_by_name(
    quantities: list[_Quantity], table: SeriesTable, scales: Mapping[str, float], findings: Findings
) -> None:
    """Point each capacity or demand that has no history at the series with its site's name."""
    claims: dict[str, list[_Quantity]] = defaultdict(list)
    by_name, written = [], set(map(canonical, table.names))
    shared = {(q.section, q.site) for q in quantities if not q.product}
    for quantity in quantities:
        for name in quantity.series:
            claims[canonical(name)].append(quantity)
        if quantity.column != "extra_capacity" and not quantity.series:
            name = _own_series(quantity, table, written)
            if quantity.product and name == quantity.site and (quantity.section, name) in shared:
                continue
            claims[canonical(name)].append(quantity)
            by_name.append((quantity, name))

    def ambiguous(name: str) -> Fault:
        first, second = claims[name][:2]
        key = next(quantity.key for quantity in claims[name] if not quantity.series)
        return Fault(
            table.label,
            f"the series {shown(name)} is ambiguous: it may be the {first.column} in "
            f"{first.section} or the {second.column} in {second.section}. Name it in full, as in "
            f"{shown(key)}, or pick it with history(...).",
        )

    wanted = dict.fromkeys(canonical(name) for _, name in by_name)
    findings.fault_each([n for n in wanted if len(claims[n]) > 1 and table.has(n)], ambiguous)
    alike = {folded(name): name for name in table.names}
    findings.fault_each(
        [name for name in claims if not table.has(name) and folded(name) in alike],
        lambda name: Fault(
            table.label,
            f"the series {shown(alike[folded(name)])} differs from {shown(name)} only in case or "
            "spaces. Write it alike.",
        ),
    )
    findings.fault_each(
        [name for name in table.names if name not in claims and garbling(name, claims.keys())],
        lambda name: Fault(table.label, f"{shown(name)} {garbling(name, claims.keys())}"),
    )
    unscaled = set()
    for quantity, name in by_name:
        if table.has(name):
            quantity.cells[:] = Distribution("history", series=name)
            unscaled.add(f"{quantity.section}.scale.{quantity.column}")
    for key in sorted(unscaled):
        if scales.get(key, 1) != 1:
            findings.warn(table.label, f"its values are taken as they stand, without {key}.")


def _report_unused(table: SeriesTable, present: list[str], findings: Findings) -> None:
    if not present:
        raise refusal(
            table.label,
            f"none of its series ({listed(table.names)}) has the name of a site, or of a series "
            "in the problem's history. Rename them, or map a long table's headers with "
            "`observed.columns`.",
        )
    if unused := table.unused(present):
        findings.warn(table.label, f"no quantity takes the series {listed(unused)}.")


def _resampled(problem: Problem, names: list[str], dates: int) -> Floats:
    """Series that were not observed: a run of their own history, from a drawn date and round."""
    history = problem.network.history
    if history is None:
        return np.empty((0, dates))
    past = history.validation[[history.rows[name] for name in names]]
    start = np.random.default_rng(problem.settings.seed).integers(past.shape[1])
    return np.take(past, start + np.arange(dates), axis=1, mode="wrap")
