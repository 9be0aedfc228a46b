"""A table of dated series, read into a history."""

from collections import Counter
from collections.abc import Collection, Sequence
from itertools import groupby

import numpy as np

from scsim.arrays import Flags, Ints
from scsim.tables.cells.dates import months_in
from scsim.tables.cells.names import (
    QUALIFIED,
    canonical,
    folded,
    header_key,
    name_of,
    period_number,
    series_name,
)
from scsim.tables.cells.times import split_times
from scsim.tables.diagnostics import Findings, counted, listed, refusal, shown
from scsim.tables.files.table_files import FileCache, TableFile
from scsim.tables.headers.usual import Usual
from scsim.tables.series.calendars import NO_DATE, Calendar, Dates, Span, distinct
from scsim.tables.series.gathering import LONGEST, DatedRows, Gatherer, Gathering
from scsim.tables.series.layouts import QUALIFIER, SERIES_COLUMNS, long_table
from scsim.tables.series.stretches import strays_among
from scsim.tables.table import Table
from scsim.tables.transforms.cleaning import sum_of_the_others, tidy_series, with_marks_of_file
from scsim.tables.transforms.combining import row_groups
from scsim.uncertainty.history import History

_YEAR = ("year", "yr", "fiscalyear", "jahr")


class SeriesTable:
    """Any layout, held as a long one. Only the series that are asked for are checked.

    A name picks all of its rows, and a name with a qualifier those that have both.
    """

    def __init__(
        self, table: Table, wide: bool, rules: Gathering, expected: Collection[str], resampled: bool
    ) -> None:
        self._resampled = resampled
        self._table, self.wide, self.label, self.rules = table, wide, table.label, rules
        self.calendar, self._when, self._months = _dates_in(table)
        # For each way to name a series: the names, and which of them each row has.
        column = table.columns["name"]
        self._namings: list[tuple[list[str], Ints]] = [
            ([name_of(cell) for cell in column.values], column.codes)
        ]
        if QUALIFIER in table.columns:
            names, second = self._namings[0][0], table.columns[QUALIFIER]
            pairs, codes = np.unique(
                column.codes * len(second.values) + second.codes, return_inverse=True
            )
            both = [
                series_name(names[first], name_of(second.values[other])) if first and other else ""
                for first, other in (divmod(pair, len(second.values)) for pair in pairs.tolist())
            ]
            self._namings.append((both, codes))
        written = [name for names, _ in self._namings for name in names if name]
        self._present = {canonical(name): canonical(name) for name in written}
        if QUALIFIER not in table.columns:
            self._present |= _stand_ins(expected, self._present)
        self.names = tuple(dict.fromkeys(written))

    def has(self, name: str) -> bool:
        return canonical(name) in self._present

    def unused(self, wanted: Collection[str]) -> list[str]:
        """The names, as full as the table has them, of rows that none of these series takes."""
        idle = np.ones(self._table.size, bool)
        idle[self._rows_of(list(wanted))[0]] = False
        names, codes = self._namings[-1]
        return list(
            dict.fromkeys(filter(None, (names[code] for code in np.unique(codes[idle]).tolist())))
        )

    def read(self, names: Sequence[str], span: Span, findings: Findings) -> History:
        """These series, in every period of the span in which any of them has a row."""
        faults_before = len(findings.faults)
        rows, series = self._rows_of(names)
        self._check_spelling(names, findings)
        when = self._when[self._table.columns["date"].codes[rows]]
        self._report_dates(rows[np.isnat(when)], findings)
        inside = span.holds(when) & ~self._subtotals(rows, series, when, findings)
        # The rows that are left out may still settle the decimal mark.
        table = self._table.settled("value").subset(rows[inside])
        cells = table.values("value", "number", findings)
        if len(findings.faults) > faults_before:
            findings.raise_faults()
        every = self._dates(rows, span, findings)
        gatherer = Gatherer(
            names, self.rules, self.calendar, every, span, findings, self._resampled
        )
        dates, values = gatherer.gather(DatedRows(table, series[inside], when[inside], cells))
        lost = (
            np.setdiff1d(every[span.holds(every)], distinct(when), assume_unique=True)
            if not self.rules.per
            else every[:0]
        )
        if len(lost) and len(dates) and self.rules.missing != "zero":
            findings.warn(
                self.label,
                f"left out {listed(self.calendar.labels(lost), 3)}, on which only other series "
                "have rows. If there was nothing, set `missing: zero` beside `file`.",
            )
        for index in np.flatnonzero(sum_of_the_others(values)).tolist() if len(dates) > 1 else ():
            findings.warn(self.label, f"the series {shown(names[index])} is the sum of the others.")
        return History(tuple(names), self.calendar.labels(dates), values, len(dates))

    def _dates(self, wanted: Ints, span: Span, findings: Findings) -> Dates:
        """All of the table's, but for placeholders that the span leaves out."""
        every, rules = distinct(self._when[~np.isnat(self._when)]), self.rules
        if self.calendar.form == "numbers":
            return every
        period = LONGEST[rules.per or "day"]
        for stray in strays_among(every, period):
            if stray.remote:
                every = every[~stray.holds(every) | span.holds(every)]
        for stray in strays_among(every[span.holds(every)], period):
            when = self._when[self._table.columns["date"].codes]
            rows = np.flatnonzero(stray.holds(when) & span.holds(when))
            # With zeros, the date of any series stretches them all.
            if not len(rows := rows if rules.missing == "zero" else np.intersect1d(rows, wanted)):
                continue
            fills = bool(rules.per) and rules.missing != "skip"
            others = len(rows) - 1 if not self.wide else 0
            key, side = ("until", "after") if stray.late else ("from", "before")
            more = f", like {counted(others, 'more row')}" * bool(others)
            zeros = f", and each such {rules.per} counts as 0" * (fills and bool(rules.missing))
            fault = self._table.fault(
                rows[0],
                "date",
                f"stands apart{more}. For {stray.gap:,} days {side} {stray.edge} there is no date"
                f"{zeros}. If it is a placeholder or a slip, mend it, or set `{key}: {stray.edge}` "
                "beside `file`.",
            )
            if stray.remote and fills:
                raise refusal(fault.place, fault.message)
            findings.warn(fault.place, fault.message)
        return every

    def _rows_of(self, wanted: Sequence[str]) -> tuple[Ints, Ints]:
        """Rows, and the index of the series that takes each."""
        own = [self._present[canonical(name)] for name in wanted]
        rows, series = [np.empty(0, np.int64)], [np.empty(0, np.int64)]
        left = dict(enumerate(own))
        while left:  # again only if two names stand for one series
            index = {name: n for n, name in left.items()}
            left = {n: name for n, name in left.items() if index[name] != n}
            for names, codes in self._namings:
                found = np.array([index.get(canonical(name), -1) for name in names] or [-1])[codes]
                rows.append(np.flatnonzero(found >= 0))
                series.append(found[found >= 0])
        return np.concatenate(rows), np.concatenate(series)

    def _subtotals(self, rows: Ints, series: Ints, when: Dates, findings: Findings) -> Flags:
        """A year or a quarter that stands among its own series' months is their sum."""
        dates = self._table.columns["date"]
        months = self._months[dates.codes[rows]]
        if not len(rows) or not np.ptp(months):
            return np.zeros(len(rows), bool)
        group, shortest = (
            row_groups([series, np.unique(when.astype("M8[M]"), return_inverse=True)[1]]),
            months.copy(),
        )
        np.minimum.at(shortest, group, months)
        longer = months > shortest[group]
        if longer.any():
            labels = (dates.values[code] for code in np.unique(dates.codes[rows[longer]]).tolist())
            findings.warn(self.label, f"left out {listed(labels)}, as totals of shorter periods.")
        return np.asarray(longer)

    def _check_spelling(self, wanted: Sequence[str], findings: Findings) -> None:
        table, exact = self._table, {self._present[canonical(name)] for name in wanted}
        alike = {folded(name): name for name in exact}
        if not self.wide:
            table.require("name", findings)
        for column, (names, codes) in zip(("name", QUALIFIER), self._namings, strict=False):
            odd = [
                n
                for n, name in enumerate(names)
                if folded(name) in alike and canonical(name) not in exact
            ]
            meant = {int(np.argmax(codes == n)): alike[folded(names[n])] for n in odd[:100]}
            findings.faults += (
                table.fault(
                    row,
                    column,
                    f"differs from {shown(name)} only in case or spaces. Write them alike, or tell "
                    "them apart.",
                )
                for row, name in list(meant.items())[:4]
            )
        if QUALIFIER in table.columns:
            split = {name.partition(QUALIFIED)[0] for name in exact if QUALIFIED in name} - exact
            names, codes = self._namings[0]
            needy = np.array([canonical(name) in split for name in names])[codes]
            table.subset(np.flatnonzero(needy & ~table.columns[QUALIFIER].filled)).require(
                QUALIFIER, findings
            )

    def _report_dates(self, bad: Ints, findings: Findings) -> None:
        if self.wide:  # there, one cell is the date of every series
            names = self._table.columns["name"].codes[bad]
            bad = bad[names == names[:1]]
        unread = self._table.subset(bad[:100_000])
        unread.require("date", findings)
        unread.convert("date", self.calendar.read, NO_DATE, findings)


def open_series(
    file: TableFile, cache: FileCache, expected: Collection[str], usual: Usual
) -> SeriesTable:
    """`expected` are names of series that the table may have."""
    findings, rules = cache.findings, Gathering.of(file.options)
    words = [word for groups in usual.values() for group in groups for word in group]
    grid = cache.grid(file, [*map(file.header, SERIES_COLUMNS), *expected], words)
    table, wide = long_table(grid, file, expected, usual, findings)
    table = tidy_series(table, "value", findings)
    table = with_marks_of_file(table, ["value"], findings, SERIES_COLUMNS)
    series = SeriesTable(table, wide, rules, expected, file.topic == "history")
    if series.calendar.form == "numbers":
        _check_numbered(table, file)
    return series


def _check_numbered(table: Table, file: TableFile) -> None:
    if "per" in file.options:
        raise refusal(
            file.options["per"].place,
            f"{table.label} has numbered periods, and no dates to gather. Remove `per`.",
        )
    if (source := table.source) is None:
        return
    for position, header in enumerate(source.grid.row(source.header)):
        if position == source.at.get("date") or header_key(header) not in _YEAR:
            continue
        years, numbers = source.grid.codes[source.rows, position], table.columns["date"]
        order = np.argsort([period_number(name_of(cell)) or 0 for cell in numbers.values])
        in_order = years[np.argsort(np.argsort(order)[numbers.codes], kind="stable")]
        names = [name_of(source.grid.values[code]) for code, _ in groupby(in_order.tolist())]
        if names != sorted(set(names)):
            raise refusal(
                source.grid.place(source.header, position, shown(header)),
                "the periods are numbered anew in each year. Put both in one column, as in "
                "2024-03 or 2024-W09, or keep one year with `where`.",
            )


def _dates_in(table: Table) -> tuple[Calendar, Dates, Ints]:
    """How the dates are written, and the start and the months of each distinct cell."""
    days, codes, seconds = split_times(table.columns["date"].values)
    evidence, header, source = days[1:], "", table.source
    if source and "date" in source.at:
        header = name_of(source.grid.row(source.header)[source.at["date"]])
        if source.grid.left_out is not None:
            evidence = split_times(source.whole_column(source.at["date"]))[0]
    calendar = Calendar.of(evidence, header, table.day_first)
    months = np.array([1 if calendar.form == "numbers" else months_in(day) for day in days])
    return calendar, calendar.read_all(days)[codes] + seconds.astype("m8[s]"), months[codes]


def _stand_ins(expected: Collection[str], present: Collection[str]) -> dict[str, str]:
    """Either part of a qualified name may stand for it, if nothing else may mean that part."""
    parts = {
        name: name.split(QUALIFIED, 1)
        for name in set(map(canonical, expected))
        if QUALIFIED in name and name not in present
    }
    counts = Counter(
        part
        for name in set(map(canonical, expected))
        if QUALIFIED in name
        for part in name.split(QUALIFIED, 1)
    )
    fits = {
        name: [p for p in both if p in present and counts[p] == 1 and p not in expected]
        for name, both in parts.items()
    }
    return {name: found[0] for name, found in fits.items() if len(found) == 1}
