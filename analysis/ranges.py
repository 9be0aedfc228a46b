"""Writes a retailer's range of unlike items as files: `python -m analysis.ranges FOLDER 30000`.

One unlimited supplier serves the shops. An item's data depend on the seed and on its number alone,
so a smaller range is the start of a larger one.
"""

import csv
import math
from collections.abc import Iterable, Sequence
from datetime import date, timedelta
from pathlib import Path
from typing import Literal, NamedTuple, get_args

import click
import numpy as np

Demand = Literal["poisson", "normal", "history"]

WEEKS, PLANNING_WEEKS = 104, 78  # of a history
_WEEKS = [date(2024, 1, 1) + timedelta(weeks=week) for week in range(WEEKS)]

_PROBLEM = """\
name: range of {items} items
periods: {periods}
suppliers: {{file: suppliers.csv}}
retailers: {{file: retailers.csv}}
lanes: {{file: lanes.csv}}
stock: {{file: stock.csv}}
policy: rules
reliability: {{fill: 0.95}}
"""


class Item(NamedTuple):
    shop: str
    name: str
    demand: str
    cost: float
    price: float
    holding_cost: float
    lead_time: int
    initial: int
    past: list[int]


def item(number: int, seed: int = 0, demand: Demand = "poisson", shops: int = 1) -> Item:
    """It sells 1 to 100 a period, and opens with enough to last until its first order comes."""
    random = np.random.default_rng([seed, number])
    mean, cost = round(10 ** random.uniform(0, 2), 4), round(10 ** random.uniform(0, 1.7), 2)
    price, lead_time = round(cost * random.uniform(1.3, 2), 2), int(random.integers(1, 4))
    sd = math.sqrt(mean) if demand != "normal" else round(mean * random.uniform(0.15, 0.4), 4)
    cells = {"poisson": f"poisson({mean})", "normal": f"normal({mean}, {sd})"}
    return Item(
        shop=f"Shop {number % shops + 1}",
        name=f"SKU-{number + 1:06}",
        demand=cells.get(demand, "history()"),
        cost=cost,
        price=price,
        holding_cost=round(0.02 * cost, 4),
        lead_time=lead_time,
        initial=math.ceil(mean * lead_time + 2 * sd * math.sqrt(lead_time)),
        past=random.poisson(mean, WEEKS).tolist() if demand == "history" else [],
    )


def write_range(
    folder: Path,
    items: int | Iterable[int],
    seed: int = 0,
    demand: Demand = "poisson",
    shops: int = 1,
    periods: int = 13,
) -> Path:
    """The first so many items, or those with the given numbers. Returns the problem file."""
    numbers = range(items) if isinstance(items, int) else items
    rows = [item(number, seed, demand, shops) for number in numbers]
    folder.mkdir(parents=True, exist_ok=True)

    def write(name: str, header: str, lines: Iterable[Sequence[object]]) -> None:
        with (folder / f"{name}.csv").open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows([header.split(), *lines])

    write("suppliers", "name product capacity", (("Supplier", r.name, "unlimited") for r in rows))
    write(
        "retailers",
        "name product demand price",
        ((r.shop, r.name, r.demand, r.price) for r in rows),
    )
    write(
        "lanes",
        "from to product cost lead_time",
        (("Supplier", r.shop, r.name, r.cost, r.lead_time) for r in rows),
    )
    write(
        "stock",
        "site product initial holding_cost",
        ((r.shop, r.name, r.initial, r.holding_cost) for r in rows),
    )
    text = _PROBLEM.format(items=len(rows), periods=periods)
    if demand == "history":
        header = " ".join(["name", "product", *map(str, _WEEKS)])
        write("history", header, ((r.shop, r.name, *r.past) for r in rows))
        text += f"history: {{file: history.csv, validate_from: {_WEEKS[PLANNING_WEEKS]}}}\n"
    (path := folder / "range.yaml").write_text(text, encoding="utf-8")
    return path


@click.command(help=__doc__)
@click.argument("folder", type=click.Path(file_okay=False, path_type=Path))
@click.argument("items", type=click.IntRange(1))
@click.option("--seed", type=click.IntRange(0), default=0)
@click.option("--demand", type=click.Choice(get_args(Demand)), default="poisson")
@click.option("--shops", type=click.IntRange(1), default=1, help="The items are dealt among them.")
def main(folder: Path, items: int, seed: int, demand: Demand, shops: int) -> None:
    click.echo(write_range(folder, items, seed, demand, shops))


if __name__ == "__main__":
    main()
