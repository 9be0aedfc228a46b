"""The page's tables of what to order and make, and of the rules that say so."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from scsim.arrays import Floats
from scsim.reporting.goods import emergency_calls
from scsim.reporting.page.parts import PageTable, Row, table
from scsim.reporting.page.tables import listing
from scsim.reporting.places import Places
from scsim.reporting.text.amounts import amounts_like, rounded
from scsim.reporting.text.wording import amount, percent, period_text

PERIODS_ACROSS = 6  # as many as fit a phone
MOST_CELLS, FEWEST_ROWS, MOST_ROWS = 2400, 8, 150


class Timetable(NamedTuple):
    """Quantities with the periods across, a few periods to a table."""

    blocks: list[tuple[str, PageTable]]  # each with the periods that it covers
    rows: int
    left_out: int  # rows
    later: int  # periods that are left out


def schedule(places: Places, activities: pd.DataFrame, first: str) -> Timetable | None:
    """Of the dearest `activities`, which come first. A table leaves out the rows that rest."""
    if not len(activities):
        return None
    most = min(max(MOST_CELLS // len(places.periods), FEWEST_ROWS), MOST_ROWS)
    shown = activities.head(most).sort_index()
    quantity, blocks = places.result["quantity"].values[shown.index], []
    peaks = shown.assign(peak=quantity.max(axis=1)).groupby("product")["peak"].transform("max")
    texts = [amounts_like([peak]) for peak in peaks]
    end = min(len(places.periods), MOST_CELLS // FEWEST_ROWS)
    for start in range(0, end, PERIODS_ACROSS):
        periods = places.periods[start : start + PERIODS_ACROSS]
        cells = quantity[:, start : start + PERIODS_ACROSS]
        rows = [
            Row(each.label, [text(n) if n else "-" for n in units], _remark(each))
            for each, units, text in zip(shown.itertuples(), cells, texts, strict=True)
            if units.any()
        ]
        span = period_text(periods[0])
        if len(periods) > 1:
            span = f"{'periods ' * isinstance(periods[0], int)}{periods[0]} to {periods[-1]}"
        blocks += [(span, table([first, *map(str, periods)], rows))] * bool(rows)
    return Timetable(blocks, len(shown), len(activities) - len(shown), len(places.periods) - end)


def rules(places: Places, done: pd.DataFrame) -> PageTable | None:
    """Each value is the median over the periods in which the rule ever orders."""
    result = places.result
    up_to, most, started = (result[name].values for name in ("up_to", "most", "started"))
    lead_time = result["lead_time"].values

    def row(each: Any) -> Row:
        n = each.Index
        active = started[n] > 0 if started[n].any() else np.ones(len(started[n]), bool)
        cells = [_usual(up_to[n, active]), _usual(most[n, active]), percent(started[n].mean())]
        return Row(each.label, [f"{lead_time[n]:,}", *cells], "make" * each.makes or _remark(each))

    headers = ["Rule", "Lead time", "Order up to", "At most", "Orders in this share of periods"]
    return listing(headers, done, row)


def stock_targets(places: Places) -> PageTable | None:
    """Of `replan`, the dearest to hold first."""
    result = places.result
    target = np.nan_to_num(result["stock_target"].values)
    points = places.points.assign(
        usual=target.mean(axis=1),
        peak=target.max(axis=1),
        kept=result["mean_stock"].values.mean(axis=1),
        cost=(target * result["holding_cost"].values).sum(axis=1),
    )

    def row(each: Any) -> Row:
        return Row(each.label, [rounded(each.usual), rounded(each.peak), rounded(each.kept)])

    aimed = points[points["peak"] > 0].sort_values("cost", ascending=False, kind="stable")
    return listing(["Stock to aim for", "Mean target", "Highest target", "Mean stock"], aimed, row)


def emergency(places: Places) -> PageTable | None:
    def row(each: Any) -> Row:
        busiest = str(each.busiest_period) if each.scenarios else "-"
        return Row(
            each.name, [percent(each.scenarios), rounded(each.periods), busiest, amount(each.cost)]
        )

    headers = ["Emergency supplier", "Scenarios with a call", "Mean periods with a call"]
    headers += ["Most often in period", "Mean cost of orders"]
    return listing(headers, emergency_calls(places), row)


def _remark(activity: Any) -> str:
    return "emergency" if activity.emergency else ""


def _usual(values: Floats) -> str:
    middle = float(np.sort(values)[len(values) // 2])
    return amount(middle) if np.isfinite(middle) else "unlimited"
