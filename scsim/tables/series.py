"""A table of dated series, read into a history."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from scsim.arrays import Flags, Ints
from scsim.errors import Fault
from scsim.tables.cells.dates import are_months, day_comes_first, read_date, with_full_year
from scsim.tables.cells.names import canonical, folded, is_total, name_of
from scsim.tables.cells.values import BadCell, Cell
from scsim.tables.files.table_files import Shelf, TableFile
from scsim.tables.findings import Findings, counted, listed, refusal, shown
from scsim.tables.series_layouts import SERIES_COLUMNS, long_table
from scsim.tables.size_limits import TABLE_CELLS
from scsim.tables.table import Column, Table, check_agreement
from scsim.uncertainty.history import History

Dates = NDArray[np.datetime64]

_NO_DATE = np.datetime64("NaT", "s")


@dataclass(frozen=True)
class Span:
    """Both ends belong to it."""

    first: np.datetime64 | None
    last: np.datetime64 | None

    def holds(self, dates: Dates) -> Flags:
        inside = ~np.isnat(dates)
        if self.first is not None:
            inside &= dates >= self.first
        if self.last is not None:
            whole_day = self.last == self.last.astype("M8[D]")
            inside &= (dates.astype("M8[D]") if whole_day else dates) <= self.last
        return inside


class SeriesTable:
    """Any layout, held as a long one. Only the series that are asked for are checked."""

    def __init__(self, table: Table, wide: bool) -> None:
        dates = table.columns["date"]
        if are_months(dates.values[1:]):
            dates = Column(list(map(with_full_year, dates.values)), dates.codes)
            table = replace(table, columns={**table.columns, "date": dates})
        self._table, self._wide, self.label = table, wide, table.label
        names = [name_of(cell) for cell in table.columns["name"].values]
        self._names = list(map(canonical, names))
        self.names = tuple(dict.fromkeys(filter(None, names)))
        self._present = set(self._names[1:])
        self.day_first = table.day_first
        if self.day_first is None:
            self.day_first = day_comes_first(table.columns["date"].values)

    def has(self, name: str) -> bool:
        return canonical(name) in self._present

    def read(self, names: Sequence[str], span: Span, findings: Findings) -> History:
        """These series on every date of the span on which any of them has a row."""
        faults_before = len(findings.faults)
        index = {canonical(name): row for row, name in enumerate(names)}
        series = np.array([index.get(n, -1) for n in self._names])[
            self._table.columns["name"].codes
        ]
        self._check_spelling(names, series, findings)
        rows = np.flatnonzero(series >= 0)
        when = self._dates(self._table.subset(rows), findings)
        inside = span.holds(when)
        # The rows that are left out may still settle the decimal mark.
        table = self._table.settled("value").subset(rows[inside])
        series, cells = series[rows[inside]], table.values("value", "number", findings)
        dates, date = np.unique(when[inside], return_inverse=True)
        if len(names) * len(dates) > TABLE_CELLS:
            raise refusal(self.label, "its series have few dates in common. Give each every date.")
        if (dates == dates.astype("M8[D]")).all():
            dates = dates.astype("M8[D]")
        filled = np.flatnonzero(table.columns["value"].filled)
        slot = series[filled] * len(dates) + date[filled]
        check_agreement(table, "value", cells, filled, slot, findings)
        values = np.full((len(names), len(dates)), np.nan)
        values.flat[slot] = cells[filled]
        if len(findings.faults) == faults_before:
            _report_gaps(table, names, dates, np.isnan(values), (series, date), findings)
        if len(findings.faults) > faults_before:
            findings.raise_faults()
        findings.warn_each(
            np.flatnonzero(cells < 0), lambda row: table.fault(row, "value", "counts as 0.")
        )
        _warn_of_uneven_steps(dates, self.label, findings)
        self._warn_of_lost_dates(dates, span, findings)
        return History(tuple(names), dates, np.maximum(values, 0.0), len(dates))

    def _check_spelling(self, names: Sequence[str], series: Ints, findings: Findings) -> None:
        table, wanted = self._table, {folded(name): name for name in names}
        column = table.columns["name"]
        if not self._wide:
            table.require("name", findings)
        alike = np.array([folded(name) in wanted for name in self._names])[column.codes]
        rows = np.flatnonzero(alike & (series < 0))
        findings.fault_each(
            rows[np.unique(column.codes[rows], return_index=True)[1]],
            lambda row: table.fault(
                row,
                "name",
                f"differs from {shown(wanted[folded(name_of(column[row]))])} only in case or "
                "spaces. Write them alike, or tell them apart.",
            ),
        )

    def _date_of(self, cell: Cell) -> np.datetime64:
        if is_total(name_of(cell)):
            raise BadCell("looks like a total, not a date. Delete it from the table.")
        return np.datetime64(read_date(cell, self.day_first), "s")

    def _dates(self, table: Table, findings: Findings) -> Dates:
        dates = table.convert("date", self._date_of, _NO_DATE, Findings())
        bad = np.flatnonzero(np.isnat(dates))
        if self._wide:  # there, one cell is the date of every series
            names = table.columns["name"].codes[bad]
            bad = bad[names == names[:1]]
        unread = table.subset(bad)
        unread.require("date", findings)
        unread.convert("date", self._date_of, _NO_DATE, findings)
        return dates

    def _warn_of_lost_dates(self, dates: Dates, span: Span, findings: Findings) -> None:
        every = np.unique(self._table.convert("date", self._date_of, _NO_DATE, Findings()))
        lost = np.setdiff1d(every[span.holds(every)], dates).astype("M8[D]")
        if len(lost) and len(dates):
            findings.warn(
                self.label, f"left out {listed(lost, 3)}, on which only other series have rows."
            )


def open_series(file: TableFile, shelf: Shelf, expected: Collection[str]) -> SeriesTable:
    """`expected` are names of series that the table may have."""
    grid = shelf.grid(file, [*map(file.header, SERIES_COLUMNS), *expected])
    return SeriesTable(*long_table(grid, file, expected, shelf.findings))


def _report_gaps(
    table: Table,
    names: Sequence[str],
    dates: Dates,
    missing: Flags,
    slots: tuple[Ints, Ints],
    findings: Findings,
) -> None:
    def describe(series: int) -> Fault:
        gaps = np.flatnonzero(missing[series])
        rows = np.flatnonzero((slots[0] == series) & (slots[1] == gaps[0]))
        more = f" and {counted(len(gaps) - 1, 'more date')}" if len(gaps) > 1 else ""
        return Fault(
            table.place(int(rows[0]), "value") if len(rows) else table.label,
            f"{shown(names[series])} has no value on {dates[gaps[0]]}{more}. Give one (0 if there "
            "was nothing), or leave such dates out with `from` and `until`.",
        )

    findings.fault_each(np.flatnonzero(missing.any(axis=1)), describe)


def _warn_of_uneven_steps(dates: Dates, label: str, findings: Findings) -> None:
    steps = np.diff(dates).astype(np.int64)
    if len(steps) > 1 and steps.max() > 1.6 * np.median(steps):
        widest = int(steps.argmax())
        findings.warn(
            label,
            f"the dates are not evenly spaced: {dates[widest + 1]} follows {dates[widest]}. "
            "Each date still counts as one period.",
        )
