"""What sites and lanes share: where a section's rows come from, and how they fill an array."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from scsim.arrays import Flags, Ints
from scsim.errors import Fault
from scsim.inputs.document.drafts import Section
from scsim.inputs.sections.layouts import FILE_KEYS, SECTIONS
from scsim.inputs.sections.periods import EVERY_PERIOD, UNKNOWN, Periods
from scsim.tables.cells.names import canonical, folded, is_total, name_of
from scsim.tables.files.text import garbling
from scsim.tables.findings import Findings, shown, suggestion
from scsim.tables.nodes import given, known
from scsim.tables.table import Table, Values, check_agreement, read_value

TOTAL_ROW = "looks like a total, not a site. Delete it from the table."


@dataclass(frozen=True, eq=False)
class Slots:
    """One column's values over (item, period), and which of them have been given."""

    values: Values
    given: Flags

    def fill(self, where: object, value: object) -> None:
        self.values[where] = value  # type: ignore[call-overload]
        self.given[where] = True  # type: ignore[call-overload]

    def fill_rows(
        self,
        table: Table,
        column: str,
        values: Values,
        item: Ints,
        period: Ints,
        findings: Findings,
    ) -> None:
        """Rows for every period, then rows for one. Rows that disagree are faults."""
        usable = table.columns[column].filled & (item >= 0) & (period != UNKNOWN)
        rows = np.flatnonzero(usable)
        slot = item[rows] * (self.values.shape[1] + 1) + period[rows] + 1
        check_agreement(table, column, values, rows, slot, findings)
        always, single = rows[period[rows] == EVERY_PERIOD], rows[period[rows] >= 0]
        self.fill(item[always], values[always, None])
        self.fill((item[single], period[single]), values[single])


def site_indices(
    table: Table, column: str, names: Sequence[str], noun: str, findings: Findings
) -> Ints:
    """For each row, the index of the site that it names, or -1 after a fault."""
    table.require(column, findings)
    cells = table.columns[column]
    by_name = {canonical(name): index for index, name in enumerate(names)}
    found = np.array([by_name.get(canonical(name_of(cell)), -1) for cell in cells.values])

    def describe(row: int) -> Fault:
        name = name_of(cells[row])
        if is_total(name):
            return table.fault(row, column, TOTAL_ROW)
        return table.fault(row, column, unknown_site(name, names, noun))

    used, first_rows = np.unique(cells.codes, return_index=True)
    findings.fault_each(np.sort(first_rows[(found[used] < 0) & (used > 0)]), describe)
    return np.asarray(found[cells.codes])


def unknown_site(name: str, names: Sequence[str], noun: str) -> str:
    for other in names:
        if folded(other) == folded(name):
            return f"differs from the {noun} {shown(other)} only in case or spaces. Write it alike."
        if name.isdigit() and other.lstrip("0") == name:
            return f"is not a known {noun}. If it is {shown(other)}, format its cell as text."
    return garbling(name, names) or f"is not a known {noun}. {suggestion(name, names)}"


def scales_of(name: str, section: Section, findings: Findings) -> dict[str, float]:
    node = given(section.options).get("scale")
    scalable = SECTIONS[name].scalable
    factors = {}
    with findings.collecting():
        entries = node.mapping(f"{{{scalable[0]}: 1000}}") if node else {}
        for column, factor in known(entries, scalable, findings).items():
            with findings.collecting():
                value = read_value(factor, "amount")
                assert isinstance(value, float)
                factors[column] = value
    return factors


def refuse_file_options(section: Section, findings: Findings) -> None:
    for key, node in given(section.options).items():
        if key in FILE_KEYS:
            findings.fault(node.place, f"{shown(key)} is about a `file`, and there is none.")


def periods_text(periods: Periods, missing: Flags) -> str:
    """Words for some of the periods; none if it is all of them."""
    if missing.all():
        return ""
    labels = [shown(periods[n]) for n in np.flatnonzero(missing)]
    return f" in period {', '.join(labels[:4])}" + (", ..." if len(labels) > 4 else "")


@dataclass(frozen=True, eq=False)
class Stored:
    """A section as a result file holds it: values that already include these scales."""

    names: tuple[str, ...]
    values: Mapping[str, Values]
    scales: Mapping[str, float]

    def rescaled(self, column: str, factor: float, place: str, findings: Findings) -> Values:
        values, before = self.values[column], self.scales.get(column, 1.0)
        if factor == before:
            return values.copy()
        if before == 0:
            findings.fault(
                place, f"the result holds {column} scaled by 0. Start from the problem file."
            )
            return values.copy()
        if values.dtype == object:
            scaled = np.frompyfunc(lambda cell: cell.times(factor / before), 1, 1)(values)
            return np.asarray(scaled)
        return values * (factor / before)
