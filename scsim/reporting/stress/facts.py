"""What a stress test says, as plain data and in sentences."""

import json
import math
from collections.abc import Callable

import numpy as np
import pandas as pd
import xarray as xr

from scsim.planning.planner import POLICIES
from scsim.reporting.text.facts import Facts
from scsim.reporting.text.wording import amount, counted, listed, percent, period_text
from scsim.results import stress
from scsim.results.stored_problem import settings_of

# A hidden exposure takes at most this share of the spend, and loses at least this share of what
# the worst outage does.
LITTLE_SPEND, MUCH_LOST = 0.05, 0.1

RUNS_OUT = "runs out first: the site is down for longer than its time to survive"
ASSUMES = (
    '"With hindsight" and time to survive replan on mean values, knowing the outage\'s length. '
    "They keep this result's contracts, sites and expansions, and prepare nothing beforehand. So "
    "they are no bounds: a policy, or another contract, may lose less."
)
REMEDIES = {"contract": "a contract with {}", "site": "opening {}", "expansion": "expanding {}"}
HIDDEN = (
    f"hidden: at most {LITTLE_SPEND:.0%} of the spend, yet the loss is above that spend and at "
    f"least {MUCH_LOST:.0%} of the worst"
)


def ranking(tested: xr.Dataset) -> pd.DataFrame:
    """A row for each outage, the most profit lost first."""
    names = [name for name, variable in stress.VARIABLES.items() if variable.dims == ("outage",)]
    table = pd.DataFrame(
        {
            name: tested[name].values if name in tested else stress.NO_REMEDY[name]
            for name in ("outage", "kind", *names)
        }
    )
    lost, total = table["profit_lost"], tested["usual_spend"].item()
    table["spend_share"] = table["spend"] / total if total else 0.0
    table["avoidable"] = (lost - table["least_profit_lost"]).clip(lower=0)
    table["runs_out"] = table["time_to_survive"] < table["length"]
    table["hidden"] = (table["spend_share"] <= LITTLE_SPEND) & (lost > table["spend"])
    table["hidden"] &= (lost >= MUCH_LOST * lost.max()) & ~(table["profit_lost_low"] <= 0)
    order = ["profit_lost", "least_profit_lost"]
    return table.sort_values(order, ascending=False, kind="stable")


def stress_facts(tested: xr.Dataset) -> Facts:
    """JSON has no infinity: a time to survive without end is null, as is a recovery never seen."""
    rows = ranking(tested).replace({math.inf: None, np.nan: None})
    return {
        "name": str(tested.attrs["name"]),
        "policy": settings_of(tested).policy,
        "scenarios": int(tested.attrs["scenarios"]),
        "periods": tested.sizes["period"],
        **{name: tested[name].item() for name in ("start", "usual_profit", "usual_spend")},
        "outages": rows.to_dict("records"),
        "notes": json.loads(tested.attrs["notes"]),
        "length_note": str(tested.attrs.get("length_note", "")),
    }


def setting(found: Facts) -> str:
    return (
        f"{counted(len(found['outages']), 'outage')} from {period_text(found['start'])}, under "
        f"{POLICIES[found['policy']].called.subject}, "
        f"each in the same {counted(found['scenarios'], 'scenario')}. "
        f"Without any, mean profit is {amount(found['usual_profit'])}."
    )


def worst(found: Facts) -> str:
    row, usual = found["outages"][0], found["usual_profit"]
    if row["profit_lost"] <= 0:
        return "No outage loses any profit."
    share = f", {percent(row['profit_lost'] / usual)} of the profit" if usual > 0 else ""
    name, down = row["outage"], f"down for {counted(row['length'], 'period')}"
    subject = (
        f"The worst is {name}: {down}, it" if len(found["outages"]) > 1 else f"{name}, {down},"
    )
    return f"{subject} loses {amount(row['profit_lost'])}{share}."


def with_remedies(found: Facts) -> list[Facts]:
    return [row for row in found["outages"] if row["remedy"]]


def remedy_text(row: Facts) -> str:
    return REMEDIES[row["remedy_kind"]].format(row["remedy"])


def remedies(found: Facts) -> list[str]:
    """A sentence for each, first for the one that helps in the worst outage."""
    helped: dict[tuple[str, float], list[str]] = {}
    for row in with_remedies(found):
        before, after = row["least_profit_lost"], row["remedy_profit_lost"]
        cut = f"for {row['outage']} by {amount(before - after)} (to {amount(after)})"
        helped.setdefault((remedy_text(row), row["remedy_fixed_cost"]), []).append(cut)
    return [
        f"{what[0].upper()}{what[1:]}, at a fixed cost of {amount(cost)}, would cut the loss with "
        f"hindsight {listed(cuts, 3)}."
        for (what, cost), cuts in helped.items()
    ]


def remarks(found: Facts) -> list[str]:
    rows, said = found["outages"], []
    if gaining := [row["outage"] for row in rows if (row["profit_lost_high"] or 0) < 0]:
        said.append(
            f"Profit is higher with {listed(gaining, 3)} down: what stops would cost more than it "
            "earns, or crowds out something better."
        )
    if any(row["least_profit_lost"] > max(row["profit_lost"], 0) * 1.01 for row in rows):
        said.append(
            "A loss with hindsight is measured from its own plan on mean values. Where that relies "
            "on a site more than this policy does, it is the larger loss."
        )
    if (
        not POLICIES[found["policy"]].reacts
        and rows[0]["avoidable"] > rows[0]["profit_lost"] / 2 > 0
    ):
        said.append(
            "A fixed plan does not react to an outage. To see what reacting saves, run with "
            "--set policy=rules and stress that result."
        )
    return [*said, *(note for note in found["notes"] if note != found["length_note"])]


def margin_text(row: Facts, money: Callable[[float], str]) -> str:
    high = row["profit_lost_high"]
    return "n/a" if high is None else money(high - row["profit_lost"])


def survival_text(periods: float | None) -> str:
    return "to the end" if periods is None else f"{periods:g}"


def recovery_text(periods: float | None) -> str:
    return "not by end" if periods is None else f"{periods:g}"
