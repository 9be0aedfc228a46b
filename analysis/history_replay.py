"""Plan on the earlier weeks of a real history, replay the later ones, and see what held.

The history is the US CDC's weekly allocations of Pfizer's COVID-19 vaccine, unedited. Each
jurisdiction is a supplier whose capacity is its first doses. A made-up hub buys all that it can
count on at the given level, for two weeks at a time.

Allocations rose over these weeks, which flatters any plan. So each plan is also made backwards, on
the last weeks, and replayed on the first.
"""

from itertools import product
from pathlib import Path
from typing import NamedTuple

import click
import pandas as pd

import scsim

COLUMNS = {"date": "Week of Allocations", "name": "Jurisdiction", "value": "1st Dose Allocations"}
CHECKOUT = Path(__file__).parents[1]
CDC_FILE = CHECKOUT.parent / "shared/data/history/cdc_allocations_pfizer.csv"
AMPLE = 1e9  # doses a week, so that only the suppliers limit the plan


class Outcome(NamedTuple):
    """Of the suppliers that were given an order."""

    planned_on: str
    replayed_weeks: int
    level: float
    promises: int
    held: float  # share of orders met, over promises and windows
    weakest: float
    violated: int
    whole_plan: float


def replay(file: Path, planning_weeks: int, level: float, backwards: bool = False) -> Outcome:
    table = pd.read_csv(file)  # only to list the names and the weeks
    weeks = sorted(set(pd.to_datetime(table[COLUMNS["date"]], format="%m/%d/%Y").dt.date))
    weeks = weeks[::-1] if backwards else weeks
    planning, replayed = (
        {"columns": COLUMNS, "from": min(part), "until": max(part)}
        for part in (weeks[:planning_weeks], weeks[planning_weeks:])
    )
    sites = [{"name": name} for name in table[COLUMNS["name"]].unique()]
    problem = {
        "name": "cdc-allocations",
        "periods": 2,
        "suppliers": {"rows": sites, "capacity": "history()"},
        "plants": {"count": 1, "capacity": AMPLE},
        "retailers": {"count": 1, "demand": AMPLE, "price": 2},
        "supply_lanes": {"cost": 1},
        "delivery_lanes": {"cost": 0},
        "reliability": {"default": level},
        "history": {"file": file, **planning},
    }
    plan = scsim.run(problem, ray="off")
    result = scsim.validate(plan, observed=file, overrides={"observed": replayed}, ray="off")
    ordered = result["supply"].sum("plant").values > 0
    shares = result["supplier_reliability"].values[ordered]
    return Outcome(
        f"{'last' if backwards else 'first'} {planning_weeks} weeks",
        len(weeks) - planning_weeks,
        level,
        promises=len(shares),
        held=float(shares.mean()),
        weakest=float(shares.min()),
        violated=int((result["supplier_reliability_verdict"] == "violated").sum()),
        whole_plan=result["joint_reliability"].item(),
    )


@click.command(help=__doc__)
@click.argument("file", type=click.Path(True, dir_okay=False, path_type=Path), default=CDC_FILE)
def main(file: Path) -> None:
    outcomes = [
        replay(file, weeks, level, backwards)
        for backwards, weeks, level in product((False, True), (13, 18), (0.9, 0.5))
    ]
    table = pd.DataFrame(outcomes)
    output = CHECKOUT / "analysis/output/history_replay.csv"
    output.parent.mkdir(exist_ok=True)
    table.to_csv(output, index=False)
    click.echo(table.to_string(index=False, float_format="{:.1%}".format))
    for end, way in (("first", "Forwards"), ("last", "Backwards")):
        violated = [o.violated > 0 for o in outcomes if o.planned_on.startswith(end)]
        click.echo(f"{way}, {sum(violated)} of {len(violated)} plans have a violated promise.")


if __name__ == "__main__":
    main()
