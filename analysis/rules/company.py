"""The same items, tuned alone and among others.

python -m analysis.rules.company [--items N] [--among N]...

They are those of `analysis.ranges`, but only holding stock costs anything, so that every
promise binds. Stock and fill are measured on the same fresh scenarios.
"""

import tempfile
from collections.abc import Iterable
from pathlib import Path

import click
import numpy as np

import scsim
from analysis.ranges import item, write_range
from scsim.arrays import Floats
from scsim.reporting.export.tables import tables_of

CHANGES = {"retailers.price": 0, "lanes.cost": 0, "scenarios.hindsight": 0}
SCENARIOS = 50_000


def stock_and_fill(numbers: Iterable[int], watched: list[int]) -> Floats:
    """Over (2, watched item), where these `numbers` are tuned together."""
    with tempfile.TemporaryDirectory() as temporary:
        whole, own = (
            scsim.load(write_range(Path(temporary, name), items), CHANGES)
            for name, items in (("whole", numbers), ("own", watched))
        )
    rules = tables_of(scsim.run(whole, overrides={"scenarios.validation": 16}))["rules"]
    rules = rules[rules["product"].isin([item(number).name for number in watched])]
    result = scsim.validate(own, plan={"rules": rules}, scenarios=SCENARIOS, ray="off")
    return np.array([result["mean_stock"].mean("period"), result["fill_reliability"]])


@click.command(help=__doc__)
@click.option("--items", default=30, help="How many are watched.")
@click.option("--among", multiple=True, default=(30, 600))
def main(items: int, among: tuple[int, ...]) -> None:
    watched = list(range(items))
    alone = np.concatenate([stock_and_fill([number], [number]) for number in watched], axis=1)
    click.echo("| Tuned | Stock beside alone, at most | Fill |\n|---|--:|--:|")
    cases = {f"Among {count:,}": stock_and_fill(range(count), watched) for count in among}
    for name, (stock, fill) in ({"Alone": alone} | cases).items():
        apart = np.abs(stock / alone[0] - 1).max()
        click.echo(f"| {name} | {apart:.1%} | {fill.min():.4f} to {fill.max():.4f} |")


if __name__ == "__main__":
    main()
