"""Every policy on skewed, rare and lumpy demand, all tested on the same scenarios.

python -m analysis.demand_shapes [--only WORD]...
"""

import itertools
import time
from typing import Any

import click

import scsim

DEMANDS = {
    "skewed": "lognormal(20, 60)",
    "rare": "outage(0.95, 100, 0)",
    "slow": "poisson(0.05)",
    "lumpy": "discrete(0, 0, 0, 0, 0, 0, 10, 10, 40, 200)",
}
# The customer's terms, the lead times from the supplier on, and the cost of holding a unit.
SETTINGS: dict[str, tuple[dict[str, float], tuple[int, ...], float | None]] = {
    "lost sales": ({"price": 100}, (1,), 0.1),
    "thin margin": ({"price": 14}, (2,), 1.0),
    "no stock": ({"price": 400}, (1,), None),
    "backlog, warehouse": ({"price": 30, "backlog_cost": 20}, (2, 1), 0.4),
    "service 0.97": ({"price": 12, "service": 0.97}, (2,), 0.4),
    "fill 0.9, warehouse": ({"price": 12, "fill": 0.9}, (2, 1), 0.4),
}
POLICIES = "fixed", "rules", "replan"


def problem(demand: str, setting: str, periods: int = 8) -> dict[str, Any]:
    """A unit costs 10, and is worth 8 at the end. A warehouse holds it at half the cost."""
    terms, lead_times, holding = SETTINGS[setting]
    sites = ["Mill", *["Depot"] * (len(lead_times) - 1), "Shop"]
    document: dict[str, Any] = {
        "periods": periods,
        "objective": "expected",
        "suppliers": {"rows": [{"name": "Mill", "capacity": "unlimited", "unit_cost": 10}]},
        "retailers": {"rows": [{"name": "Shop", "demand": DEMANDS[demand], **terms}]},
        "lanes": {
            "rows": [
                {"from": origin, "to": destination, "cost": 0, "lead_time": lead_time}
                for origin, destination, lead_time in zip(
                    sites[:-1], sites[1:], lead_times, strict=True
                )
            ]
        },
    }
    if "Depot" in sites:
        document["warehouses"] = {"rows": [{"name": "Depot"}]}
    if holding is not None:
        costs = {"Depot": holding / 2, "Shop": holding}
        rows = [{"site": site, "holding_cost": costs[site], "end_value": 8} for site in sites[1:]]
        document["stock"] = {"rows": rows}
    return document


@click.command(help=__doc__)
@click.option("--only", multiple=True, help="Cases whose name holds all of these words.")
@click.option("--policy", "policies", multiple=True, default=POLICIES)
@click.option("--objective", default="expected", type=click.Choice(["expected", "cvar"]))
@click.option("--scenarios", default=2000, help="On which each policy is tested.")
def main(only: tuple[str, ...], policies: tuple[str, ...], objective: str, scenarios: int) -> None:
    names = " | ".join(f"`{policy}`" for policy in policies)
    click.echo(
        f"| Demand | Setting | {names} | CPU seconds |\n|---|---|{'--:|' * len(policies)}--:|"
    )
    for setting, demand in itertools.product(SETTINGS, DEMANDS):
        if not all(word in f"{demand} {setting}" for word in only):
            continue
        cells, seconds = [], []
        for policy in policies:
            started, sizes = time.process_time(), {"validation": scenarios, "hindsight": 0}
            chosen = {"policy": policy, "objective": objective, "scenarios": sizes}
            result = scsim.run(problem(demand, setting) | chosen, ray="off")
            value = f"{result[f'{objective}_profit'].item():,.1f}"
            cells.append(value + ", infeasible" * (result["status"].item() == "infeasible"))
            seconds.append(f"{time.process_time() - started:.0f}")
        click.echo(f"| {demand} | {setting} | {' | '.join(cells)} | {', '.join(seconds)} |")


if __name__ == "__main__":
    main()
