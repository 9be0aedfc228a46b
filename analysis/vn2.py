"""A real retail range, from its sales, stock and open orders to an order list.

python -m analysis.vn2 FOLDER

The data are from Nicolas Vandeput (2025), VN2 Inventory Planning Challenge, DOI
10.5281/zenodo.23265105 (CC BY 4.0). Put sales.csv and state.csv in $SCSIM_DATA/data/vn2. This
writes the problem and its tables to FOLDER, and runs `scsim run` and `scsim orders` there.
"""

import subprocess
import sys
from pathlib import Path

import click
import pandas as pd

from analysis.networks import DATA

PROBLEM = """\
name: VN2
periods: 8
history: {file: sales.csv}
suppliers: {file: suppliers.csv}
retailers: {file: range.csv, demand: history(), lost_sale_cost: 1, whole_units: true}
lanes: {file: lanes.csv, cost: 0, lead_time: 2}
stock: {file: stock.csv, holding_cost: 0.2}
policy: rules
reliability: {fill: 0.95}
"""


def write_problem(folder: Path) -> Path:
    names = {"Store": "name", "Product": "product"}
    sales, state = (
        pd.read_csv(DATA / "data" / "vn2" / f"{name}.csv").rename(columns=names)
        for name in ("sales", "state")
    )
    items = state[["name", "product"]]
    places = items.rename(columns={"name": "site"})
    stock = [places.assign(initial=state["End Inventory"])]
    stock += [places.assign(period=n, arriving=state[f"In Transit W+{n}"]) for n in (1, 2)]
    tables = {
        "sales": sales,
        "range": items,
        "lanes": pd.DataFrame({"from": "Supplier", "to": items["name"].unique()}),
        "stock": pd.concat(stock).astype({"period": "Int64"}),
    }
    folder.mkdir(parents=True, exist_ok=True)
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False)
    supplied = "".join(f"Supplier,{product},unlimited\n" for product in items["product"].unique())
    (folder / "suppliers.csv").write_text(f"name,product,capacity\n{supplied}")
    (path := folder / "vn2.yaml").write_text(PROBLEM)
    return path


@click.command(help=__doc__)
@click.argument("folder", type=click.Path(file_okay=False, path_type=Path))
def main(folder: Path) -> None:
    write_problem(folder)
    for words in ("run vn2.yaml", "orders result.nc --period 1 --stock stock.csv -o orders.csv"):
        subprocess.run([sys.executable, "-m", "scsim.cli", *words.split()], cwd=folder, check=True)


if __name__ == "__main__":
    main()
