"""Public facility location files, as scsim problems whose planned profit is minus the cost."""

from pathlib import Path
from typing import Any

import numpy as np

from scsim.arrays import Floats

Document = dict[str, Any]

# Beasley's OR-Library, capacitated warehouse location.
ORLIB_OPTIMA = {
    "cap41": 1_040_444.375,
    "cap51": 1_025_208.225,
    "cap61": 932_615.750,
    "cap71": 932_615.750,
    "cap81": 838_499.288,
    "cap91": 796_648.438,
    "cap101": 796_648.437,
    "cap111": 826_124.713,
    "cap121": 793_439.563,
    "cap131": 793_439.562,
}
# Fernandes, Rocha, Aloise, Ribeiro, Santos and Silva (2014). The first is a proven optimum.
TWO_STAGE_BEST_KNOWN = {"PSC1-C1-50": 722_178, "PSC2-C2-100": 968_617, "PSC2-C4-100": 1_050_553}


def files_in(folder: Path, names: dict[str, Any]) -> dict[str, Path]:
    """Those of the named files that are there, whatever their suffix."""
    present = {path.stem: path for path in folder.glob("*")}
    return {name: present[name] for name in names if name in present}


def read_orlib(path: Path) -> Document:
    numbers = np.array(path.read_text().split(), float)
    warehouses, customers = numbers[:2].astype(int)
    plants, rest = np.split(numbers[2:], [2 * warehouses])
    rows = rest.reshape(customers, 1 + warehouses)
    demand = rows[:, 0]
    # The file prices serving all of a customer's demand.
    unit_costs = (rows[:, 1:] / np.where(demand > 0, demand, 1.0)[:, None]).T
    ample = np.array([[demand.sum(), 0.0]])
    return _problem(
        path.stem, ample, np.zeros((1, warehouses)), plants.reshape(-1, 2), unit_costs, demand
    )


def read_two_stage(path: Path) -> Document:
    numbers = np.array(path.read_text().split(), float)
    i, j, k = numbers[:3].astype(int)
    demand, suppliers, supply, plants, delivery = np.split(
        numbers[3:], np.cumsum([k, 2 * i, i * j, 2 * j])
    )
    return _problem(
        path.stem,
        suppliers.reshape(i, 2),
        supply.reshape(i, j),
        plants.reshape(j, 2),
        delivery.reshape(j, k),
        demand,
    )


def _problem(
    name: str, suppliers: Floats, supply: Floats, plants: Floats, delivery: Floats, demand: Floats
) -> Document:
    """`suppliers` and `plants` have a capacity and a fixed cost in each row."""

    def sites(letter: str, table: Floats, *columns: str) -> list[Document]:
        return [
            {"name": f"{letter}{number}", **dict(zip(columns, row, strict=True))}
            for number, row in enumerate(table.tolist(), 1)
        ]

    def lanes(origin: str, destination: str, costs: Floats) -> list[Document]:
        return [
            {"from": f"{origin}{a + 1}", "to": f"{destination}{b + 1}", "cost": float(cost)}
            for (a, b), cost in np.ndenumerate(costs)
        ]

    return {
        "name": name,
        "periods": 1,
        "suppliers": {"rows": sites("S", suppliers, "capacity", "fixed_cost")},
        "plants": {
            "capacity": 0,
            "rows": sites("P", plants, "extra_capacity", "expansion_fixed_cost"),
        },
        "retailers": {"price": 0, "min_fill": 1, "rows": sites("R", demand[:, None], "demand")},
        "supply_lanes": {"rows": lanes("S", "P", supply)},
        "delivery_lanes": {"rows": lanes("P", "R", delivery)},
    }
