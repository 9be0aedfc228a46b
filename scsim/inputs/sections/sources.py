"""Where a section's rows come from: the one place that turns `rows` or a `file` into a table."""

from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass, field, replace

from scsim.inputs.document.drafts import Draft, Section
from scsim.inputs.sections.layouts import FILE_KEYS, SECTIONS
from scsim.inputs.sections.matrices import matrix_header, matrix_table
from scsim.inputs.sections.periods import UNREADABLE, Periods
from scsim.model.network import Network
from scsim.tables.files.grids import Grid
from scsim.tables.files.table_files import Shelf, TableFile, table_file
from scsim.tables.findings import Findings, listed, refusal, shown
from scsim.tables.headers import find_header, named_table, no_header, positions, respelled
from scsim.tables.nodes import given, known
from scsim.tables.table import Table, read_value, table_of_rows

Ends = tuple[Sequence[str], Sequence[str]]  # the names that lanes may come from and go to


@dataclass(frozen=True, eq=False)
class Stored:
    """What stands in for the files of a problem that was rebuilt from a result."""

    network: Network
    scales: Mapping[str, float]  # that its values already include


@dataclass(eq=False)
class Reading:
    """What all sections share while a problem is read, and what they note on the way."""

    draft: Draft
    label: str
    shelf: Shelf
    stored: Stored | None
    with_new_columns: Set[str]  # the sections whose files are read in full
    periods: Periods = UNREADABLE
    scales: dict[str, float] = field(default_factory=dict)
    series: dict[str, str] = field(default_factory=dict)  # of history, and who asks for each
    left_out: dict[str, str] = field(default_factory=dict)  # files with new columns, by section

    @property
    def findings(self) -> Findings:
        return self.shelf.findings

    @property
    def network(self) -> Network | None:
        """The stored one. Its sites, products and lanes stay, and only their values change."""
        return self.stored.network if self.stored else None

    def section(self, name: str) -> Section:
        return self.draft.sections.get(name, Section(self.label))


def open_section(reading: Reading, name: str, ends: Ends | None = None) -> Table | None:
    """Its table, if it has one. Its scales are noted."""
    section, layout, findings = reading.section(name), SECTIONS[name], reading.findings
    _read_scales(reading, name)
    kind, node = section.source or ("", None)
    if kind != "file":
        for key, option in given(section.options).items():
            if key in FILE_KEYS:
                findings.fault(option.place, f"{shown(key)} is about a `file`, and there is none.")
    if node is None or kind == "count":
        return None
    if kind == "rows":
        return table_of_rows(node, layout.columns, layout.identity, findings)

    file = table_file(node, section.options, layout.columns, name, findings)
    unread = [] if name in reading.with_new_columns else layout.new_columns
    unread = [column for column in unread if column not in file.columns]
    columns = [column for column in layout.columns if column not in unread]
    grid = reading.shelf.grid(file, [*map(file.header, columns), *(ends[1] if ends else ())])
    header = find_header(grid, file, columns, layout.identity)
    if header is None and ends:
        return _matrix(reading, name, grid, file, ends, unread)
    left_out = [] if header is None else _left_out(reading, name, grid, header, file, unread)
    table = named_table(grid, file, [*columns, *left_out], layout.identity, findings)
    return replace(table, columns={c: v for c, v in table.columns.items() if c not in left_out})


def _left_out(
    reading: Reading, name: str, grid: Grid, header: int, file: TableFile, unread: Sequence[str]
) -> list[str]:
    """The new columns that a file has. Release 0.1.0 left them out, and its problems must keep
    their meaning."""
    found = {c: at[0] for c, at in positions(grid, header, file, unread).items() if len(at) == 1}
    if found:
        reading.left_out[name] = grid.label
        headers = {column: grid.row(header)[at] for column, at in found.items()}
        mapping = ", ".join(f"{column}: {shown(text)}" for column, text in headers.items())
        reading.findings.warn(
            grid.place(header),
            f"left out {listed(headers.values())}, as earlier releases did. To read "
            f"{'them' if len(found) > 1 else 'it'}, add `columns: {{{mapping}}}` to `{name}`.",
        )
    return list(found)


def _matrix(
    reading: Reading, name: str, grid: Grid, file: TableFile, ends: Ends, unread: Sequence[str]
) -> Table:
    layout, findings = SECTIONS[name], reading.findings
    if (header := matrix_header(grid, ends[1])) is not None:
        _left_out(reading, name, grid, header, file, [c for c in layout.narrowing if c in unread])
        narrowing = [column for column in layout.narrowing if column not in unread]
        table = matrix_table(grid, header, file, ends[1], narrowing, findings)
        return respelled(table, "to", ends[1], findings)
    origin, destination = [SECTIONS[end].noun for end in layout.ends or ()] or ("site", "site")
    if (header := matrix_header(grid, ends[0])) is not None:
        raise refusal(
            grid.place(header),
            f"this matrix has {origin}s across the top. Turn it, so that {origin}s run down the "
            f"first column and {destination}s across the top.",
        )
    raise no_header(grid, file, layout.identity, f", nor are they {destination}s as in a matrix")


def _read_scales(reading: Reading, name: str) -> None:
    node, findings = given(reading.section(name).options).get("scale"), reading.findings
    scalable = SECTIONS[name].scalable
    with findings.collecting():
        entries = node.mapping(f"{{{scalable[0]}: 1000}}") if node else {}
        for column, factor in known(entries, scalable, findings).items():
            with findings.collecting():
                value = read_value(factor, "amount")
                assert isinstance(value, float)
                reading.scales[f"{name}.scale.{column}"] = value
