"""A draft's sections into a network, and a stored network back into sections."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from scsim.arrays import Floats
from scsim.errors import Fault
from scsim.inputs.document.drafts import Draft, Section
from scsim.inputs.sections.history import read_history
from scsim.inputs.sections.lanes import read_lanes
from scsim.inputs.sections.layouts import LANE_SECTIONS, SECTIONS, SITE_SECTIONS
from scsim.inputs.sections.periods import UNREADABLE, Periods, read_periods
from scsim.inputs.sections.rows import Stored, scales_of
from scsim.inputs.sections.sites import Sites, read_sites
from scsim.model.tiers import Plants, Retailers, Suppliers, Tiers
from scsim.tables.cells.names import folded
from scsim.tables.files.table_files import Shelf
from scsim.tables.findings import Findings, refusal, shown
from scsim.tables.nodes import given
from scsim.tables.size_limits import LANE_PERIODS


@dataclass(frozen=True, eq=False)
class StoredNetwork:
    """What stands in for the files of a problem that was rebuilt from a result."""

    network: Tiers
    scales: Mapping[str, float]

    def scales_of(self, name: str) -> dict[str, float]:
        prefix = f"{name}.scale."
        return {k.removeprefix(prefix): v for k, v in self.scales.items() if k.startswith(prefix)}

    def section(self, name: str) -> Stored:
        network = self.network
        emergency = network.suppliers.emergency
        chosen = emergency if name.startswith("emergency") else ~emergency
        if name in LANE_SECTIONS:
            cost = (
                network.delivery_cost if name == "delivery_lanes" else network.supply_cost[chosen]
            )
            return Stored((), {"cost": cost}, self.scales_of(name))
        sites = getattr(network, name.removeprefix("emergency_"))
        rows = np.flatnonzero(chosen) if "suppliers" in name else np.arange(len(sites.names))
        return Stored(
            tuple(sites.names[row] for row in rows),
            {column: getattr(sites, column)[rows] for column in SECTIONS[name].fields},
            self.scales_of(name),
        )


def read_network(
    draft: Draft, label: str, shelf: Shelf, stored: StoredNetwork | None
) -> tuple[Tiers, dict[str, float]]:
    """The network and the scales that it includes. Raises all the faults found so far."""
    findings = shelf.findings
    periods = UNREADABLE
    with findings.collecting():
        periods = _periods(draft, label, stored)
    if periods == UNREADABLE and (stored or not draft.sections):
        findings.raise_faults()

    sites: dict[str, Sites] = {}
    for name in SITE_SECTIONS:
        with findings.collecting():
            section = _section(draft, name, label, optional=name == "emergency_suppliers")
            sites[name] = read_sites(
                name, section, periods, shelf, stored.section(name) if stored else None
            )
    scales = {f"{n}.scale.{c}": v for n, read in sites.items() for c, v in read.scales.items()}
    _check_supplier_names(sites, findings)
    _check_size(sites, periods, label, findings)

    costs: dict[str, Floats] = {}
    for name, layout in LANE_SECTIONS.items():
        assert layout.ends
        if not sites.keys() >= set(layout.ends):
            continue
        ends = sites[layout.ends[0]].names, sites[layout.ends[1]].names
        if not ends[0]:
            costs[name] = np.empty((0, len(ends[1]), len(periods)))
            if name in draft.sections and layout.ends[0] not in draft.sections:
                findings.warn(draft.sections[name].place, "there are no emergency suppliers.")
            continue
        with findings.collecting():
            section = _section(draft, name, label, optional=False)
            factors = scales_of(name, section, findings)
            scales |= {f"{name}.scale.{column}": value for column, value in factors.items()}
            factor, kept = factors.get("cost", 1.0), stored.section(name) if stored else None
            costs[name] = read_lanes(name, section, ends, periods, factor, shelf, kept)

    history = None
    with findings.collecting():
        series = {s: place for read in sites.values() for s, place in read.series.items()}
        past = stored.network.history if stored else None
        history = read_history(given(draft.entries).get("history"), series, periods, shelf, past)
    findings.raise_faults()

    regular, emergency = sites["suppliers"], sites["emergency_suppliers"]
    suppliers = Suppliers(
        names=regular.names + emergency.names,
        emergency=np.repeat([False, True], [len(regular.names), len(emergency.names)]),
        **{c: np.concatenate([v, emergency.values[c]]) for c, v in regular.values.items()},
    )
    network = Tiers(
        periods,
        suppliers,
        Plants(sites["plants"].names, **sites["plants"].values),
        Retailers(sites["retailers"].names, **sites["retailers"].values),
        np.concatenate([costs["supply_lanes"], costs["emergency_lanes"]]),
        costs["delivery_lanes"],
        history,
    )
    return network, scales


def _periods(draft: Draft, label: str, stored: StoredNetwork | None) -> Periods:
    node = given(draft.entries).get("periods")
    if stored is None:
        if node is None:
            raise refusal(label, "'periods' is missing. Give a count or a list of labels.")
        return read_periods(node)
    if node and read_periods(node) != stored.network.periods:
        raise refusal(node.place, "a result's periods cannot change. Start from the problem file.")
    return stored.network.periods


def _section(draft: Draft, name: str, label: str, optional: bool) -> Section:
    if name not in draft.sections and not optional:
        example = "{cost: 5}" if name in LANE_SECTIONS else f"{{file: {name}.csv}}"
        raise refusal(label, f"the section {shown(name)} is missing. Add `{name}: {example}`, say.")
    return draft.sections.get(name, Section(label))


def _check_supplier_names(sites: Mapping[str, Sites], findings: Findings) -> None:
    if "suppliers" in sites and "emergency_suppliers" in sites:
        regular = {folded(name): name for name in sites["suppliers"].names}
        emergency = sites["emergency_suppliers"]
        findings.fault_each(
            [n for n, name in enumerate(emergency.names) if folded(name) in regular],
            lambda n: Fault(
                emergency.places[n],
                f"there is also a regular supplier {shown(regular[folded(emergency.names[n])])}. "
                "Two suppliers may not share a name; rename one.",
            ),
        )


def _check_size(
    sites: Mapping[str, Sites], periods: Periods, label: str, findings: Findings
) -> None:
    counts = {name: len(read.names) for name, read in sites.items()}
    plants = counts.pop("plants", 0)
    size = plants * sum(counts.values()) * len(periods)
    if size > LANE_PERIODS:
        findings.fault(
            label,
            f"possible lanes times periods come to {size:,}, above the limit of {LANE_PERIODS:,}. "
            "Group sites, or use fewer periods.",
        )
        findings.raise_faults()
