"""Stretches without a row that are no periods without demand: those that lead to a stray date, and
those before a series began or after it ended."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaln

from scsim.arrays import Flags, Floats
from scsim.errors import Fault
from scsim.tables.diagnostics import Findings, counted, shown
from scsim.tables.series.calendars import Dates, distinct

_REMOTE = 3 * 365  # days


class Stray(NamedTuple):
    """Dates at one end of a table, far from the rest."""

    late: bool
    edge: np.datetime64  # the day of the rest that is nearest to them
    gap: int  # in days
    remote: bool  # too far to be a lull

    def holds(self, dates: Dates) -> Flags:
        days = dates.astype("M8[D]")
        return np.asarray(days > self.edge if self.late else days < self.edge)


def strays_among(dates: Dates, period: int) -> list[Stray]:
    """`period` is in days."""
    days = distinct(dates.astype("M8[D]"))
    steps = np.diff(days).astype(np.int64)
    if len(steps) < 2:
        return []
    # Among orders that come at random, one gap in 30,000 is 15 times the median.
    usual = int(np.sort(steps)[(len(steps) - 1) // 2])
    wide = np.flatnonzero(steps > max(8 * period, min(15 * usual, max(_REMOTE, 3 * usual))))
    parts = np.split(days, wide + 1)
    main = int(np.argmax([len(part) for part in parts]))
    length = int((parts[main][-1] - parts[main][0]).astype(np.int64))
    found = []
    for late, gaps in ((False, wide[:main][::-1]), (True, wide[main:])):
        for at in gaps.tolist():  # outwards, since a season may lie between
            beyond, gap = len(days) - at - 1 if late else at + 1, int(steps[at])
            remote = gap > max(_REMOTE, length) and 2 * beyond < len(days)
            if remote or beyond <= max(1, len(days) / 20):
                found.append(Stray(late, days[at + (not late)], gap, remote))
                break
    return found


def warn_of_short_series(
    names: Sequence[str],
    labels: NDArray[Any],
    values: Floats,
    noun: str,
    resampled: bool,
    label: str,
    findings: Findings,
) -> None:
    """`values` over (series, period) are NaN where 0 will be taken. A series that is `resampled`
    may give way to a distribution."""
    given, periods = ~np.isnan(values), values.shape[1]
    if given.all():
        return
    count = given.sum(axis=1)
    before, after = (
        np.where(_is_no_chance(empty, count, periods), empty, 0)
        for empty in (given.argmax(axis=1), given[:, ::-1].argmax(axis=1))
    )

    def describe(n: int) -> Fault:
        first, last = int(before[n]), periods - int(after[n]) - 1
        own = np.fmax(values[n], 0.0)
        active = own[first : last + 1]
        ends = [f"the first {first:,}"] * bool(first) + [f"the last {after[n]:,}"] * bool(after[n])
        if after[n]:
            why, cut = (
                "If it has ended or its rows are missing",
                f"`until: {_before(labels, last)}`",
            )
        else:
            why, cut = "If it began only then", f"`from: {labels[first]}`"
        instead = f"write `{_like(active)}` in its row in place of history(), or " * resampled
        if after[n] and resampled:
            instead = "write what you expect in its row in place of history(), or "
        return Fault(
            label,
            f"{shown(names[n])} has no value in {' and '.join(ends)} of {counted(periods, noun)}. "
            f"They count as 0, so its mean is {own.mean():,.4g} and not {active.mean():,.4g}. "
            f"{why}, {instead}cut every series with {cut} beside `file`.",
        )

    findings.warn_each(np.flatnonzero(before + after), describe)


def _is_no_chance(empty: NDArray[Any], count: NDArray[Any], periods: int) -> Flags:
    """Whether so many values, spread at random, would seldom leave an end so empty. A slow seller
    often does. An end below a tenth of the whole sways the mean too little to speak of."""
    rest = periods - empty
    chance = np.exp(
        gammaln(rest + 1)
        - gammaln(rest - count + 1)
        - gammaln(periods + 1)
        + gammaln(periods - count + 1)
    )
    unbroken = (count == rest) & (count >= 3)
    seldom = chance < min(0.01, 0.1 / len(count))
    return np.asarray((empty >= max(3, periods / 10)) & (seldom | unbroken))


def _before(labels: NDArray[Any], last: int) -> object:
    """The end of a period, which is not the last one."""
    return labels[last + 1] - 1


def _like(values: Floats) -> str:
    """A cell with this mean and spread. A wide normal one would be cut at 0."""
    mean, sd = float(values.mean()), float(values.std(ddof=1)) if len(values) > 1 else 0.0
    mean_text, sd_text = (
        np.format_float_positional(x, 4, fractional=False, trim="-") for x in (mean, sd)
    )
    if sd <= 1e-9 * mean:
        return mean_text
    return f"{'normal' if 3 * sd < mean else 'lognormal'}({mean_text}, {sd_text})"
