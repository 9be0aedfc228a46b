"""What the page of a stress test shows."""

from functools import partial
from typing import Any

import xarray as xr

from scsim.reporting.page.parts import MOST_ROWS, Row, chart, table
from scsim.reporting.stress import facts, plots
from scsim.reporting.text.amounts import amounts_like
from scsim.reporting.text.facts import Facts
from scsim.reporting.text.wording import listed, percent

_HEADERS = (
    *("Outage", "Down for", "Profit lost", "95% ±", "Lost with hindsight"),
    *("Time to survive", "Time to recover", "Share of spend"),
)
_REMEDY_HEADERS = ("Outage", "Lost with hindsight", "With the remedy", "Cut by", "Its fixed cost")
_NAMED = 6


def stress_page(tested: xr.Dataset) -> dict[str, Any]:
    found = facts.stress_facts(tested)
    rows = found["outages"]
    money = amounts_like(row["profit_lost"] for row in rows)

    def line(row: Facts) -> Row:
        cells = [
            str(row["length"]),
            money(row["profit_lost"]),
            facts.margin_text(row, money),
            money(row["least_profit_lost"]),
            facts.survival_text(row["time_to_survive"]),
            facts.recovery_text(row["time_to_recover"]),
            percent(row["spend_share"]),
        ]
        marks = ["runs out first"] * row["runs_out"] + ["hidden"] * row["hidden"]
        return Row(row["outage"], cells, ", ".join([row["kind"].replace("_", " "), *marks]))

    def remedy_line(row: Facts) -> Row:
        before, after = row["least_profit_lost"], row["remedy_profit_lost"]
        figures = before, after, before - after, row["remedy_fixed_cost"]
        return Row(row["outage"], list(map(money, figures)), facts.remedy_text(row))

    helped = facts.with_remedies(found)
    marked = {key: [row["outage"] for row in rows if row[key]] for key in ("runs_out", "hidden")}
    return {
        "found": found,
        "setting": facts.setting(found),
        "worst": facts.worst(found),
        "remarks": facts.remarks(found),
        "assumes": facts.ASSUMES,
        "remedy": facts.remedies(found)[0] if helped else "",
        "remedies": table(_REMEDY_HEADERS, list(map(remedy_line, helped[:MOST_ROWS])), len(helped)),
        "counts": {key: len(names) for key, names in marked.items()},
        "named": {key: listed(names, _NAMED) for key, names in marked.items()},
        "meanings": {"runs_out": facts.RUNS_OUT, "hidden": facts.HIDDEN},
        "most_rows": plots.MOST_ROWS,
        "outages": table(_HEADERS, [line(row) for row in rows[:MOST_ROWS]], len(rows)),
        "charts": {
            "exposure": chart("exposure", partial(plots.draw_exposure, tested)),
            "survival": chart("survival", partial(plots.draw_survival, tested)),
            "recovery": chart("recovery", partial(plots.draw_recovery, tested)),
        },
    }
