"""What the page of a sweep shows."""

import math
from functools import partial
from typing import Any

import xarray as xr

from scsim.reporting.curves import Curves, Point
from scsim.reporting.page.parts import MOST_ROWS, PageTable, Row, chart, table
from scsim.reporting.plots import studies
from scsim.reporting.text.facts import Facts
from scsim.reporting.text.sweeps_summary import STATUSES, failures, meaning_of_optimal, sweep_facts
from scsim.reporting.text.wording import amount, counted, listed, percent

MOST_AXES, MOST_REMARKS = 8, 10


def sweep_page(sweep: xr.Dataset) -> dict[str, Any]:
    found, curves = sweep_facts(sweep), Curves(sweep)
    varied = [n for n, axis in enumerate(curves.axes) if len(axis.labels) > 1] or [0]
    frontier = curves.frontier()
    traded = frontier if len(frontier) > 1 else curves.feasible
    steadiest = max(traded, key=lambda p: (p.reliability.value, p.expected.value), default=None)
    page = {
        "found": found,
        "curves": curves,
        "statuses": ", ".join(f"{n:,} {status}" for status, n in found["statuses"].items() if n),
        "axes": {axis.key: listed(axis.labels, 12) for axis in curves.axes},
        "steadiest": steadiest,
        "steps": _steps(curves, frontier) if len(frontier) > 1 else None,
        "naming_axes": studies.naming_axes(curves),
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


def _steps(curves: Curves, frontier: list[Point]) -> PageTable:
    most = frontier[0].expected.value

    def row(point: Point) -> Row:
        cost = most - point.expected.value
        share = f" ({percent(cost / most)})" if most > 0 and cost else ""
        cells = [
            percent(point.reliability.value),
            amount(point.expected.value),
            amount(cost) + share,
        ]
        return Row(curves.values(point, curves.level_axes), cells)

    headers = [curves.measure, "Expected profit", "Profit given up"]
    return table([curves.keys(curves.level_axes), *headers], [row(point) for point in frontier])


def _cases(curves: Curves) -> PageTable:
    axes = curves.besides([])

    def row(point: Point) -> Row:
        counts = [(point.statuses[status], status) for status in STATUSES if point.statuses[status]]
        status = ", ".join(f"{n} {word}" if len(counts) > 1 else word for n, word in counts)
        name = curves.values(point, axes)
        if not point.feasible:
            return Row(name, [status, *["n/a"] * (3 + curves.on_paper)])
        if point.violated:
            status += f", {counted(point.violated, 'promise')} violated"
        expected = point.expected
        margin = (
            "n/a" if math.isnan(expected.high) else f"± {amount(expected.high - expected.value)}"
        )
        planned = ["-" if math.isnan(point.planned) else amount(point.planned)] * curves.on_paper
        figures = [*planned, amount(expected.value), margin, percent(point.reliability.value)]
        return Row(name, [status, *figures])

    headers = [curves.keys(axes), "Status", *["Planned profit"] * curves.on_paper]
    headers += ["Expected profit", "95% interval", curves.measure]
    return table(headers, [row(point) for point in curves.points[:MOST_ROWS]], len(curves.points))


def _remarks(found: Facts) -> list[str]:
    cases = found["cases"]
    remarks = [*failures(found), *meaning_of_optimal(found), *found["notes"]]
    if cut_short := sum(case["timed_out"] for case in cases):
        remarks.append(f"The time limit ended the search in {counted(cut_short, 'case')}.")
    remarks += dict.fromkeys(note for case in cases for note in case["notes"])
    if len(remarks) > MOST_REMARKS + 1:
        more = len(remarks) - MOST_REMARKS
        return [*remarks[:MOST_REMARKS], f"{more:,} more notes: see `scsim show --json`."]
    return remarks
