"""Where a section's rows come from: the one place that turns `rows` or a `file` into a table."""

from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from scsim.inputs.document.drafts import ProblemDraft, Section
from scsim.inputs.document.layouts import FILE_KEYS, SECTIONS, SectionLayout
from scsim.inputs.sections.forms.matrices import Ends, matrix_header, matrix_table
from scsim.inputs.sections.forms.other_columns import check_other_columns
from scsim.inputs.sections.forms.plain_rows import Form, check_equal_rows, with_normals
from scsim.inputs.sections.forms.vocabulary import usual_headers
from scsim.inputs.sections.periods import UNREADABLE, Periods, looks_like_a_period, periods_among
from scsim.model.columns import LATER, READS_LATER_COLUMNS
from scsim.model.network import Network
from scsim.tables.cells.names import folded, header_key, name_of
from scsim.tables.diagnostics import Findings, counted, listed, refusal, shown
from scsim.tables.files.grids import Grid
from scsim.tables.files.nodes import given, known
from scsim.tables.files.table_files import FileCache, TableFile, table_file
from scsim.tables.headers.detection import find_header, named_table, no_header, positions, respelled
from scsim.tables.headers.usual import match_headers, with_usual_headers
from scsim.tables.table import Table, read_value, table_of_rows


@dataclass(frozen=True, eq=False)
class Stored:
    """What stands in for the files of a problem that was rebuilt from a result."""

    network: Network
    scales: Mapping[str, float]  # that its values already include


@dataclass(eq=False)
class Reading:
    """What all sections share while a problem is read, and what they note on the way."""

    draft: ProblemDraft
    label: str
    cache: FileCache
    stored: Stored | None
    with_new_columns: Set[str]  # the sections whose files are read in full
    periods: Periods = UNREADABLE
    scales: dict[str, float] = field(default_factory=dict)
    series: dict[str, str] = field(default_factory=dict)  # of history, and who asks for each
    left_out: dict[str, str] = field(default_factory=dict)  # files with new columns, by section

    @property
    def findings(self) -> Findings:
        return self.cache.findings

    @property
    def network(self) -> Network | None:
        """The stored one. Its sites, products and lanes stay, and only their values change."""
        return self.stored.network if self.stored else None

    def section(self, name: str) -> Section:
        return self.draft.sections.get(name, Section(self.label))

    def layout(self, name: str, file: TableFile) -> SectionLayout:
        """Without the columns that earlier releases left out of the file, unless they are meant."""
        layout = SECTIONS[name]
        if given(self.draft.entries).keys().isdisjoint(READS_LATER_COLUMNS):
            meant = (s for s in layout.specs if s.since < LATER or s.name in file.columns)
            return replace(layout, specs=tuple(meant))
        return layout


def open_section(
    reading: Reading, name: str, ends: Ends | None = None, sites: Sequence[str] = ()
) -> Table | None:
    """Its table, if it has one. Its scales are noted. `sites` are those that it may name."""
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
        table = table_of_rows(node, layout.headers, layout.identity, findings)
        table = with_normals(table, layout, findings)
        check_equal_rows(table, layout, reading.periods, {}, findings, strict=not layout.prefix)
        return table
    file = table_file(node, section.options, (*layout.headers, *layout.mapped_only), name, findings)
    form = Form(
        layout,
        reading.periods,
        scaled=[c for c in layout.fields if f"{name}.scale.{c}" in reading.scales],
        defaulted=[edit.column for edit in section.defaults + section.edits],
        names=[*ends[0], *ends[1]] if ends else sites,
        combine=file.options.get("combine"),
        findings=findings,
    )
    return form.plain_rows(*_file_table(reading, name, file, ends))


def _file_table(
    reading: Reading, name: str, file: TableFile, ends: Ends | None
) -> tuple[Table, list[int], bool]:
    """The table, the file's columns whose headers are periods, and whether it was read in full."""
    layout, findings, usual = reading.layout(name, file), reading.findings, usual_headers(name)
    in_full = name in reading.with_new_columns
    unread = [c for c in layout.new_columns if not in_full and c not in file.columns]
    columns = [column for column in layout.headers if column not in unread]
    words = [word for c in layout.headers for group in usual.get(c, ()) for word in group]
    grid = reading.cache.grid(file, [*map(file.header, columns), *(ends[1] if ends else ())], words)
    header = find_header(grid, file, columns, layout.identity)
    if header is None and ends and not _is_list(grid, file, name, ends):
        return _matrix(reading, name, grid, file, ends, unread), [], in_full
    if in_full or header is None:  # then no earlier release read it
        # Who keeps one product with `where` asks for no network of several.
        sifted = {
            header_key(condition.header)
            for condition in file.conditions
            if len(condition.values) == 1
        }
        words_for_product = {"product", *map(header_key, usual.get("product", [[]])[0])}
        single = "product" in unread and bool(sifted & words_for_product)
        columns = [c for c in layout.headers if c != "product" or not single]
        grid, file = with_usual_headers(grid, file, columns, layout.identity, usual, findings)
        header, in_full = find_header(grid, file, columns, layout.identity), True
    if header is None:
        raise no_header(grid, file, _lacking(grid, file, name))
    found = positions(grid, header, file, columns)
    explained = [] if in_full else _left_out(reading, name, grid, header, file, columns)
    across = _periods_across(reading, name, grid, header, file, found, explained)
    if across and not in_full:
        reading.left_out[name] = grid.label
        findings.warn(
            grid.place(header),
            f"left out {listed(grid.row(header)[n] for n in across)}, as earlier releases did. To "
            f"read them as {layout.forecast} by period, give no other {layout.forecast}.",
        )
    elif across:
        findings.files.append(
            f"{grid.label}: took {counted(len(across), 'column')} for {layout.forecast} by period"
        )
        headers, read = grid.row(header), {*across, *(n for at in found.values() for n in at)}
        explained = [n for n, c in enumerate(headers) if n not in read and looks_like_a_period(c)]
        if explained:
            findings.warn(
                grid.place(header),
                f"left out {listed(headers[n] for n in explained)}. To plan for such a period, "
                "add it to `periods`.",
            )
    # A header is no slip for a column that few files have.
    columns = [c for c in columns if c in layout.columns or c in found or c in file.columns]
    if layout.spreads.get(layout.forecast, ("",))[0] in found:
        columns = [c for c in columns if c != layout.forecast or c in found]
    columns += [c for c in layout.mapped_only if c in file.columns]
    scaled = f"{name}.scale.quantity" in reading.scales
    later = [column for column in SECTIONS[name].fields if column not in layout.fields]
    check = partial(
        check_other_columns, section=name, periods=reading.periods, scaled=scaled, later=later
    )
    table = named_table(
        grid, file, columns, layout.identity, findings, explained=[*explained, *across], check=check
    )
    return table, across * in_full, in_full


def _lacking(grid: Grid, file: TableFile, name: str) -> list[str]:
    """The columns that every row needs, but for those that a usual header stands for."""
    needed = SECTIONS[name].identity
    match = match_headers(grid, file, needed, (), usual_headers(name))
    return [c for c in needed if not match or c not in match.candidates] or list(needed)


def _is_list(grid: Grid, file: TableFile, name: str, ends: Ends) -> bool:
    """Whether usual headers show a list of lanes, and not a matrix."""
    layout = SECTIONS[name]
    match = match_headers(grid, file, layout.headers, layout.identity, usual_headers(name))
    names = set(map(folded, ends[1]))
    return match is not None and names.isdisjoint(folded(name_of(c)) for c in grid.row(match.row))


def _periods_across(
    reading: Reading,
    name: str,
    grid: Grid,
    header: int,
    file: TableFile,
    found: Mapping[str, list[int]],
    explained: Sequence[int],
) -> list[int]:
    layout, section = SECTIONS[name], reading.section(name)
    if not layout.forecast or "period" in found or reading.periods == UNREADABLE:
        return []
    taken = {*(n for at in found.values() for n in at), *explained, *grid.tested}
    free = {n: cell for n, cell in enumerate(grid.row(header)) if cell != "" and n not in taken}
    across = periods_among(free, reading.periods, file.day_first)
    given = {*found, *(edit.column for edit in section.defaults + section.edits)}
    lacking = given.isdisjoint([layout.forecast, layout.spreads[layout.forecast][0]])
    alike = [name_of(cell) for cell in free.values() if looks_like_a_period(cell)]
    if (
        not across
        and len(alike) > 1
        and lacking
        and not layout.is_new
        and not (explained or reading.stored)
    ):
        raise refusal(
            grid.place(header),
            f"the headers {listed(alike, 3)} are none of the periods {listed(reading.periods, 3)}. "
            f"To read them as {layout.forecast}, list those that you want, as with "
            f"`periods: [{listed(alike[:2])}]`.",
        )
    return across


def _left_out(
    reading: Reading, name: str, grid: Grid, header: int, file: TableFile, read: Sequence[str]
) -> list[int]:
    """Where a file has new columns, or usual headers. Release 0.1.0 left them out, and its
    problems must keep their meaning."""
    layout, top = reading.layout(name, file), grid.only_rows(np.arange(len(grid.codes)) == header)
    match = match_headers(top, file, layout.headers, (), usual_headers(name))
    exact = positions(grid, header, file, [c for c in layout.headers if c not in read])
    found = exact | (match.candidates if match else {})
    if found:
        reading.left_out[name] = grid.label
    headers = {
        c: grid.row(header)[at[0]]
        for c, at in found.items()
        if len(at) == 1 and at[0] not in grid.tested
    }
    if headers:
        mapping = ", ".join(f"{column}: {shown(text)}" for column, text in headers.items())
        reading.findings.warn(
            grid.place(header),
            f"left out {listed(headers.values())}, as earlier releases did. To read "
            f"{'them' if len(headers) > 1 else 'it'}, add `columns: {{{mapping}}}` to `{name}`.",
        )
    return [found[column][0] for column in headers]


def _matrix(
    reading: Reading, name: str, grid: Grid, file: TableFile, ends: Ends, unread: Sequence[str]
) -> Table:
    layout, findings = SECTIONS[name], reading.findings
    if (header := matrix_header(grid, ends[1])) is not None:
        if name not in reading.with_new_columns:
            read = [c for c in layout.headers if c not in layout.narrowing or c not in unread]
            _left_out(reading, name, grid, header, file, read)
        narrowing = [column for column in layout.narrowing if column not in unread]
        table = matrix_table(grid, header, file, ends, narrowing, findings)
        return respelled(table, "to", ends[1], findings)
    origin, destination = [SECTIONS[end].noun for end in layout.ends or ()] or ("site", "site")
    if (header := matrix_header(grid, ends[0])) is not None:
        raise refusal(
            grid.place(header),
            f"this matrix has {origin}s across the top. Turn it, so that {origin}s run down the "
            f"first column and {destination}s across the top.",
        )
    raise no_header(
        grid, file, _lacking(grid, file, name), f", nor are they {destination}s as in a matrix"
    )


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
