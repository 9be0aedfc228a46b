"""The history that `history(...)` cells resample."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from scsim.errors import Fault
from scsim.inputs.document.layouts import FILE_KEYS, SERIES_KEYS
from scsim.inputs.sections.forms.vocabulary import SERIES_HEADERS
from scsim.inputs.sections.periods import Periods
from scsim.inputs.sections.rows import unknown_site
from scsim.tables.cells.names import QUALIFIED, canonical
from scsim.tables.cells.values import BadCell
from scsim.tables.diagnostics import Findings, counted, listed, refusal, shown
from scsim.tables.files.nodes import Node, known
from scsim.tables.files.table_files import FileCache, table_file
from scsim.tables.series.calendars import Calendar, Span, as_dates, period_starts
from scsim.tables.series.layouts import SERIES_COLUMNS
from scsim.tables.series.reading import open_series
from scsim.uncertainty.history import History

OBSERVED_KEYS = ("from", "until", *SERIES_KEYS, *FILE_KEYS)
HISTORY_KEYS = ("file", "validate_from", *OBSERVED_KEYS)


def read_history(
    node: Node | None,
    wanted: Mapping[str, str],
    periods: Periods,
    cache: FileCache,
    stored: History | None,
) -> History | None:
    """`wanted` has each series that a cell uses, and that cell's place."""
    findings = cache.findings
    keys = known(node.mapping("{file: history.csv}"), HISTORY_KEYS, findings) if node else {}
    if "file" in keys:
        file = table_file(keys["file"], keys, SERIES_COLUMNS, "history", findings)
        table = open_series(file, cache, wanted, SERIES_HEADERS)
        span, split = read_span(keys, table.calendar), _date(keys, "validate_from", table.calendar)
        if split is not None and table.rules.per:  # no later date may sway the plan
            (split,) = period_starts(np.array([split]), table.rules.per)
        unknown = {name: place for name, place in wanted.items() if not table.has(name)}
        _check_known(unknown, table.names, table.label, findings)
        if not wanted:
            findings.warn(keys["file"].place, "no capacity or demand is written as history(...).")
            return None
        present = [name for name in wanted if table.has(name)]
        history = table.read(present, span, findings)
        # There a misspelt name would lower a series, and leave no gap to show it.
        if (
            (table.rules.combine or table.rules.missing)
            and not table.wide
            and (unused := table.unused(present))
        ):
            findings.warn(
                table.label,
                f"left out the rows of {listed(unused, 5)}, which no history(...) takes. If one is "
                "a slip, mend it; else keep the others with `where`.",
            )
    elif stored is not None:
        if not wanted:
            return None
        _check_known(wanted, stored.series, "the result's history", findings)
        for key in keys.keys() - {"from", "until", "validate_from"}:
            findings.fault(
                keys[key].place,
                "a result holds its history as it was read. Give `history.file` too.",
            )
        calendar = Calendar(form="dates" if stored.dates.dtype.kind == "M" else "numbers")
        history = _part_of(stored, wanted, read_span(keys, calendar))
        split = _date(keys, "validate_from", calendar)
        kept = node is None or not isinstance(node.value, dict) or "validate_from" not in node.value
        if kept and stored.out_of_sample:
            split = as_dates(stored.dates)[stored.planning_dates]
    elif node is not None:
        raise refusal(node.place, "it has no `file`. Name the table that holds the history.")
    elif wanted:
        place = next(iter(wanted.values()))
        raise refusal(place, "history(...) needs a table. Add `history: {file: history.csv}`.")
    else:
        return None
    if not history.series:
        return None
    place = keys["validate_from"].place if "validate_from" in keys else node.place if node else ""
    return _split(history, split, len(periods), place)


def read_span(keys: Mapping[str, Node], calendar: Calendar) -> Span:
    return Span(_date(keys, "from", calendar), _date(keys, "until", calendar))


def _date(keys: Mapping[str, Node], key: str, calendar: Calendar) -> np.datetime64 | None:
    if key not in keys:
        return None
    node = keys[key]
    try:
        return calendar.read(node.text("a date"))
    except BadCell:
        message = "is not clear as a date. Write it as in 2021-03-24."
        if calendar.form == "numbers":
            message = "is no whole number, and the table's periods are numbered. Give one of those."
        raise refusal(node.place, f"{node.described} {message}") from None


def _check_known(
    wanted: Mapping[str, str], names: tuple[str, ...], label: str, findings: Findings
) -> None:
    present = set(map(canonical, names))
    by_product = any(QUALIFIED in name for name in names)

    def describe(name: str) -> Fault:
        site, qualified, _ = name.partition(QUALIFIED)
        fault = unknown_site(name, names, f"series of {label}")
        if qualified and canonical(site) in present and not by_product:
            fault = (
                f"is not a series of {label}, which has {shown(site)} for all products together. "
                "Name its column of products with `columns: {product: ...}` beside `file`, or take "
                f"a share, as in history({site}, 0.5)."
            )
        return Fault(wanted[name], f"{shown(name)} {fault}")

    findings.fault_each([name for name in wanted if canonical(name) not in present], describe)


def _part_of(history: History, wanted: Mapping[str, str], span: Span) -> History:
    rows = [row for row, name in enumerate(history.series) if name in wanted]
    inside = span.holds(history.dates)
    names = tuple(history.series[row] for row in rows)
    values = history.values[rows][:, inside]
    return History(names, history.dates[inside], values, int(inside.sum()), history.wraps)


def _split(history: History, first: np.datetime64 | None, periods: int, place: str) -> History:
    dates = history.dates
    planning = len(dates) if first is None else int(np.count_nonzero(as_dates(dates) < first))
    parts = {"planning": planning} | (
        {} if first is None else {"validation": len(dates) - planning}
    )
    for use, count in parts.items():
        if count < periods:
            extent = f" Its dates run from {dates[0]} to {dates[-1]}." if len(dates) else ""
            raise refusal(
                place,
                f"the history has {counted(count, 'date')} for {use}, and needs one for each of "
                f"{counted(periods, 'period')}.{extent} Give more dates, or move `from`, `until` "
                "or `validate_from`.",
            )
    return replace(history, planning_dates=planning)
