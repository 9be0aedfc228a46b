"""What the page of a sweep shows."""

from functools import partial
from typing import Any

import xarray as xr

from scsim.results.curves import Curves, Point
from scsim.results.findings import Findings
from scsim.results.plots import studies
from scsim.results.report_parts import MOST_ROWS, Row, Table, between, chart, table
from scsim.results.sweeps_summary import STATUSES, failures, sweep_findings
from scsim.results.wording import amount, counted, listed, percent

MOST_AXES, MOST_REMARKS = 8, 10


def sweep_page(sweep: xr.Dataset) -> dict[str, Any]:
    found, curves = sweep_findings(sweep), Curves(sweep)
    varied = [n for n, axis in enumerate(curves.axes) if len(axis.labels) > 1] or [0]
    steadiest = max(curves.feasible, key=_reliability_then_profit, default=None)
    page = {
        "found": found,
        "curves": curves,
        "statuses": ", ".join(f"{n:,} {status}" for status, n in found["statuses"].items() if n),
        "axes": {axis.key: listed(axis.labels, 12) for axis in curves.axes},
        "steadiest": steadiest,
        "steps": _steps(curves),
        "remarks": _remarks(found),
        "violating": sum(point.violated > 0 for point in curves.feasible),
        "cases": _cases(curves),
        "no_plan": studies.NO_PLAN,
        "uncharted": [curves.axes[n].key for n in varied[MOST_AXES:]],
    }
    if curves.best is None:
        return page
    return page | {
        "trade_off": chart("trade-off", partial(studies.draw_trade_off, curves)),
        "profits": {
            curves.axes[n].key: chart(f"axis{n}", partial(studies.draw_sweep_profit, curves, n))
            for n in varied[:MOST_AXES]
        },
    }


def _reliability_then_profit(point: Point) -> tuple[float, float]:
    return point.holds.value, point.expected.value


def _steps(curves: Curves) -> dict[str, Any] | None:
    """From the best case to each more reliable one that differs from it in a level alone."""
    along, best = curves.reliability_axis, curves.best
    if along is None or best is None:
        return None
    curve = next(curve for curve in curves.along(along) if any(p is best for p in curve))
    safer = [point for point in curve if point.holds.value > best.holds.value]
    if not safer:
        return None
    axis, points = curves.axes[along], [best, *sorted(safer, key=_reliability_then_profit)]
    rows = []
    for point in points:
        cost, whole = best.expected.value - point.expected.value, best.expected.value
        share = percent(cost / whole) if whole > 0 else "n/a"
        cells = [percent(point.holds.value), amount(point.expected.value), amount(cost), share]
        rows.append(Row(axis.labels[point.at[along]], cells))
    headers = [axis.key, "Plan holds", "Expected profit", "Profit given up", "As a share"]
    return {
        "table": table(headers, rows),
        "others": curves.label(best, along),
        "safest": points[-1],
    }


def _cases(curves: Curves) -> Table:
    def row(point: Point) -> Row:
        counts = [(point.statuses[status], status) for status in STATUSES if point.statuses[status]]
        status = ", ".join(f"{n} {word}" if len(counts) > 1 else word for n, word in counts)
        name = ", ".join(axis.labels[n] for axis, n in zip(curves.axes, point.at, strict=True))
        if not point.feasible:
            return Row(name, [status, *["n/a"] * 4])
        if point.violated:
            status += f", {counted(point.violated, 'promise')} violated"
        expected, holds = point.expected, point.holds
        figures = [amount(point.planned), amount(expected.value), between(*expected[1:], amount)]
        return Row(name, [status, *figures, percent(holds.value)])

    first = ", ".join(axis.key for axis in curves.axes)
    headers = [first, "Status", "Planned profit", "Expected profit", "95% interval", "Plan holds"]
    return table(headers, [row(point) for point in curves.points[:MOST_ROWS]], len(curves.points))


def _remarks(found: Findings) -> list[str]:
    cases = found["cases"]
    remarks = [*failures(found), *found["notes"]]
    if cut_short := sum(case["timed_out"] for case in cases):
        remarks.append(f"The time limit ended the search in {counted(cut_short, 'case')}.")
    remarks += dict.fromkeys(note for case in cases for note in case["notes"])
    if len(remarks) > MOST_REMARKS + 1:
        more = len(remarks) - MOST_REMARKS
        return [*remarks[:MOST_REMARKS], f"{more:,} more notes: see `scsim show --json`."]
    return remarks
