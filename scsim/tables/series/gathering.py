"""From dated rows to one value for each series and period: `per`, `combine` and `missing`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from scsim.arrays import Flags, Floats, Ints
from scsim.errors import Fault
from scsim.tables.diagnostics import Findings, counted, listed, refusal, shown
from scsim.tables.files.nodes import Node
from scsim.tables.series.calendars import (
    Calendar,
    Dates,
    Span,
    distinct,
    period_starts,
    periods_between,
)
from scsim.tables.series.stretches import warn_of_short_series
from scsim.tables.size_limits import TABLE_CELLS
from scsim.tables.table import Table, check_agreement, earliest_alike
from scsim.tables.transforms.combining import WAYS, joined, read_choice

CHOICES = {"per": ("day", "week", "month", "quarter"), "combine": WAYS, "missing": ("zero", "skip")}

LONGEST = {"day": 1, "week": 7, "month": 31, "quarter": 92}  # days
_DIFFERENT = (
    "Such rows must agree. If they add up, as order lines do, set `combine: sum` beside `file`; if "
    "only some are meant, pick them with `where` or `range`."
)


@dataclass(frozen=True)
class Gathering:
    per: str | None = None
    combine: str | None = None
    missing: str | None = None

    @classmethod
    def of(cls, keys: Mapping[str, Node]) -> "Gathering":
        chosen = {key: read_choice(keys[key], CHOICES[key]) for key in CHOICES if key in keys}
        return cls(**({"combine": "sum"} if "per" in chosen else {}) | chosen)


class DatedRows(NamedTuple):
    """The rows of a table that are wanted, and what each says."""

    table: Table
    series: Ints
    when: Dates
    values: Floats


@dataclass(frozen=True, eq=False)
class Gatherer:
    names: Sequence[str]
    rules: Gathering
    calendar: Calendar
    every: Dates  # of the whole table, in order
    span: Span
    findings: Findings
    resampled: bool  # as a history is, and not replayed

    def gather(self, rows: DatedRows) -> tuple[Dates, Floats]:
        """The periods and the values over (series, period), or else the faults are raised."""
        table, findings, per = rows.table, self.findings, self.rules.per
        faults_before = len(findings.faults)
        dates = self._periods(rows.when)
        if len(self.names) * len(dates) > TABLE_CELLS:
            raise refusal(
                table.label,
                "its series have few dates in common. Gather them with `per: day` or `per: week` "
                "beside `file`.",
            )
        slot = (
            rows.series * len(dates)
            + np.searchsorted(dates.view(np.int64), rows.when.view(np.int64), "right")
            - 1
        )
        values = self._joined(rows, slot, len(self.names) * len(dates))
        values = values.reshape(len(self.names), len(dates))
        if len(findings.faults) == faults_before and self.rules.missing is None:
            self._report_gaps(rows, slot, dates, np.isnan(values))
        if len(findings.faults) > faults_before:
            findings.raise_faults()
        self._warn_of_negatives(rows, slot, dates, values)
        if per and len(dates):
            self._warn_of_coverage(table.label, dates, per)
        else:
            self._warn_of_steps(table.label, dates)
        if self.rules.combine:
            findings.files.append(
                f"{table.label}: the {self.rules.combine} of {counted(table.size, 'value')} by "
                f"series and {per or 'date'} gives {counted(len(dates), per or 'date')}"
            )
        if self.rules.missing == "zero" and len(dates):
            given = np.zeros(values.shape, bool)
            given.flat[slot[table.columns["value"].filled]] = True
            labels, known = self.calendar.labels(dates), np.where(given, values, np.nan)
            warn_of_short_series(
                self.names, labels, known, per or "date", self.resampled, table.label, findings
            )
        return self._without_gaps(table.label, dates, values)

    def _periods(self, when: Dates) -> Dates:
        """If no row means nothing was sold, other series show which dates there were."""
        whole = self.rules.missing == "zero"
        dates = self.every[self.span.holds(self.every)] if whole else distinct(when)
        if not self.rules.per or not len(dates):
            return dates
        first, last = self._covered() if whole else (dates[0], dates[-1])
        return periods_between(first, last, self.rules.per).astype("M8[s]")

    def _covered(self) -> tuple[np.datetime64, np.datetime64]:
        first, last = self.every[0], self.every[-1]
        return max(first, first if self.span.first is None else self.span.first), min(
            last, last if self.span.last is None else self.span.last
        )

    def _joined(self, rows: DatedRows, slot: Ints, slots: int) -> Floats:
        table, rules, findings = rows.table, self.rules, self.findings
        given = table.columns["value"].filled
        if rules.combine is None:
            filled = np.flatnonzero(given)
            check_agreement(table, "value", rows.values, filled, slot[filled], findings, _DIFFERENT)
            again = filled[earliest_alike(slot[filled]) != np.arange(len(filled))]
            if len(again):
                findings.warn(
                    table.place(again[0], ""),
                    f"left out {counted(len(again), 'row')} with the series, date and value of an "
                    "earlier one, such as this. If they add up, as order lines do, set "
                    "`combine: sum` beside `file`.",
                )
            return joined("max", rows.values[filled], slot[filled], slots)
        counts = given | (rules.missing == "zero")
        values = joined(rules.combine, rows.values[counts], slot[counts], slots)
        among_others = np.flatnonzero(~counts & ~np.isnan(values[slot]))
        if rules.missing is None:
            findings.fault_each(
                among_others,
                lambda row: Fault(
                    table.place(row, "value"),
                    "this row has no value. Set `missing: zero` or `missing: skip` beside `file`.",
                ),
            )
        elif len(among_others):
            findings.warn(
                table.place(among_others[0], "value"),
                f"skipped {counted(len(among_others), 'row')} without a value, such as this. The "
                f"{rules.combine} for such a {rules.per or 'date'} is of its other rows.",
            )
        return values

    def _without_gaps(self, label: str, dates: Dates, values: Floats) -> tuple[Dates, Floats]:
        gaps, noun = np.isnan(values), self.rules.per or "date"
        if self.rules.missing == "zero" and gaps.any():
            self.findings.files.append(
                f"{label}: took 0 for {counted(int(gaps.sum()), 'missing value')} of {gaps.size:,}"
            )
        elif (lost := gaps.any(axis=0)).any():
            self.findings.warn(
                label,
                f"skipped {int(lost.sum()):,} of {counted(len(dates), noun)}, on which a series "
                f"has no value: {listed(self.calendar.labels(dates[lost]), 3)}.",
            )
            dates, values = dates[~lost], values[:, ~lost]
        return dates, np.fmax(values, 0.0) + 0.0

    def _report_gaps(self, rows: DatedRows, slot: Ints, dates: Dates, missing: Flags) -> None:
        labels = self.calendar.labels(dates)
        remedy = (
            "If there was nothing, set `missing: zero` beside `file`; `missing: skip` leaves such "
            "dates out."
        )
        if _are_timestamps(dates):
            remedy = "To gather times into periods, set `per: day` or `per: week` beside `file`."
        within = f"in the {self.rules.per} of" if self.rules.per not in (None, "day") else "on"

        def describe(series: int) -> Fault:
            gaps = np.flatnonzero(missing[series])
            at = np.flatnonzero(slot == series * len(dates) + gaps[0])
            more = f" and {counted(len(gaps) - 1, 'more date')}" if len(gaps) > 1 else ""
            return Fault(
                rows.table.place(int(at[0]), "value") if len(at) else rows.table.label,
                f"{shown(self.names[series])} has no value {within} {labels[gaps[0]]}{more}. "
                + remedy,
            )

        self.findings.fault_each(np.flatnonzero(missing.any(axis=1)), describe)

    def _warn_of_negatives(self, rows: DatedRows, slot: Ints, dates: Dates, values: Floats) -> None:
        """Returns count against orders, as far as those go."""
        table = rows.table
        if self.rules.combine is None:
            table.warn(rows.values < 0, "value", "counts as 0.", self.findings)
            return
        labels = self.calendar.labels(dates)
        self.findings.warn_each(
            np.argwhere(values < 0),
            lambda at: Fault(
                table.label,
                f"{shown(self.names[at[0]])} comes to {values[tuple(at)]:.6g} for {labels[at[1]]}, "
                "which counts as 0.",
            ),
        )

    def _warn_of_steps(self, label: str, dates: Dates) -> None:
        steps, labels = np.diff(dates).astype(np.int64), self.calendar.labels(dates)
        if _are_timestamps(dates):
            self.findings.warn(
                label,
                f"its dates have times, such as {labels[1]}, and each time counts as one period. "
                "To gather them, set `per: day` or `per: week` beside `file`.",
            )
        elif len(steps) > 1 and steps.max() > 1.6 * np.median(steps):
            widest = int(steps.argmax())
            dated = self.calendar.form != "numbers"
            remedy = " For even periods, set `per` and `missing` beside `file`." * dated
            self.findings.warn(
                label,
                f"the dates are not evenly spaced: {labels[widest + 1]} follows {labels[widest]}. "
                f"Each date still counts as one period.{remedy}",
            )

    def _warn_of_coverage(self, label: str, dates: Dates, per: str) -> None:
        starts = dates.astype("M8[D]")
        first, last = (date.astype("M8[D]") for date in self._covered())
        (after,) = period_starts(starts[-1:] + LONGEST[per], per)
        step = _step(self.every)
        if step > LONGEST[per]:
            self.findings.warn(
                label,
                f"its dates are about {step} days apart, which is more than a {per}. "
                "Give `per` a longer period.",
            )
            return
        if first - step >= starts[0]:
            remedy = (
                f" To leave it out, set `from: {starts[1]}` beside `file`."
                if len(starts) > 1
                else ""
            )
            self.findings.warn(
                label,
                f"the dates start on {first}, so they cover only part of the first {per}.{remedy}",
            )
        if last + step < after:
            remedy = f" To leave it out, set `until: {starts[-1] - 1}` beside `file`." * (
                len(starts) > 1
            )
            self.findings.warn(
                label,
                f"the dates end on {last}, so they cover only part of the last {per}.{remedy}",
            )


def _step(dates: Dates) -> int:
    """The days that a date stands for, which is more than one in a weekly or monthly series."""
    steps = np.diff(distinct(dates.astype("M8[D]"))).astype(np.int64)
    for least, most in ((7, 7), (28, 31), (89, 92)):
        if len(steps) and least <= steps.min() and np.median(steps) <= most:
            return most
    return 1


def _are_timestamps(dates: Dates) -> bool:
    """Not if every date has the same time, or does but for a change of the clocks."""
    days = dates.astype("M8[D]")
    return len(np.unique(days)) < len(days) or len(np.unique(dates - days)) > 2
