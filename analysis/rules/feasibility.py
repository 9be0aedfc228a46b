"""A search's failure is no fact about the problem: rules on random networks with promises.

python -m analysis.rules.feasibility [--seeds N]

Where rules are feasible, they must stay so with more opening stock, more capacity or one more
source. Where they are not, no fixed plan may be feasible either.
"""

import copy
from collections import Counter

import click
import numpy as np

import scsim
from analysis.networks import Document

CHANGES = ("stock", "capacity", "source")


def small_network(seed: int) -> Document:
    """A supplier, perhaps a warehouse, and one or two shops with skewed, rare or lumpy demand."""
    random = np.random.default_rng(seed)
    laws = "poisson(10)", "normal(10, 3)", "lognormal(10, 30)", "outage(0.9, 100, 0)"
    shops = [
        {
            "name": f"Shop {n}",
            "demand": str(random.choice([*laws, "discrete(0, 0, 5, 35)"])),
            "price": int(random.choice([0, 3, 12])),
            **({"backlog_cost": 0.5} if random.random() < 0.4 else {}),
            str(random.choice(["fill", "service"])): float(random.choice([0.8, 0.9, 0.95])),
        }
        for n in range(random.integers(1, 3))
    ]
    depots = ["Depot"] * int(random.random() < 0.5)
    ends = [("Mill", depot) for depot in depots]
    ends += [([*depots, "Mill"][0], shop["name"]) for shop in shops]
    keeping = [*depots, *(shop["name"] for shop in shops if random.random() < 0.8 or not depots)]
    usual = len(shops) * int(random.choice([15, 30, 100, 1000]))
    capacity = str(random.choice([f"{usual}", f"outage(0.1, {usual}, 0)"]))
    return {
        "periods": 7,
        "policy": "rules",
        "objective": "expected",
        "rules": {"constant": bool(random.random() < 0.3)},
        "scenarios": {"hindsight": 0, "validation": 200},
        "suppliers": {"rows": [{"name": "Mill", "capacity": capacity}]},
        **({"warehouses": {"rows": [{"name": "Depot"}]}} if depots else {}),
        "retailers": {"rows": shops},
        "lanes": {
            "rows": [
                {"from": a, "to": b, "cost": 1, "lead_time": int(random.integers(0, 3))}
                for a, b in ends
            ]
        },
        "stock": {
            "holding_cost": 0.3,
            "rows": [
                {"site": site, "initial": int(random.choice([0, 0, 8, 60]))} for site in keeping
            ],
        },
    }


def with_more(document: Document, change: str, seed: int) -> Document:
    random, document = np.random.default_rng([seed, 1]), copy.deepcopy(document)
    if change == "stock":
        random.choice(document["stock"]["rows"])["initial"] += int(random.choice([1, 12, 40]))
    elif change == "capacity":
        document["suppliers"]["scale"] = {"capacity": float(random.choice([1.05, 2]))}
    else:
        to = random.choice(document["lanes"]["rows"])["to"]
        lane = {"from": "Van", "to": to, "cost": 4, "lead_time": int(random.choice([0, 0, 1, 4]))}
        document["suppliers"]["rows"].append(
            {"name": "Van", "capacity": float(random.choice([0.1, 5, 50]))}
        )
        document["lanes"]["rows"].append(lane)
    return document


def is_feasible(document: Document) -> bool:
    return bool(scsim.run(document, ray="off").status != "infeasible")


def faults_of(seed: int) -> tuple[bool, list[str]]:
    """Whether rules are feasible, and what ought not to have happened."""
    document = small_network(seed)
    if is_feasible(document):
        return True, [more for more in CHANGES if not is_feasible(with_more(document, more, seed))]
    if document.pop("rules")["constant"]:  # a fixed plan is no constant rule
        return False, []
    return False, ["fixed plan"] * is_feasible(document | {"policy": "fixed"})


@click.command(help=__doc__)
@click.option("--first", default=0)
@click.option("--seeds", default=60)
def main(first: int, seeds: int) -> None:
    counts = Counter[str]()
    for seed in range(first, first + seeds):
        feasible, faults = faults_of(seed)
        counts.update(["feasible" if feasible else "infeasible", *faults])
        if faults:
            click.echo(f"seed {seed}: {', '.join(faults)}")
    lost = ", ".join(f"{counts[change]} with more {change}" for change in CHANGES)
    click.echo(f"{counts['feasible']} are feasible. Of these, infeasible: {lost}.")
    click.echo(
        f"{counts['infeasible']} are not. Of these, {counts['fixed plan']} have a fixed plan."
    )


if __name__ == "__main__":
    main()
