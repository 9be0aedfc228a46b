"""Networks to measure on: generated ones of any size, and files that are not shipped."""

import itertools
import os
from pathlib import Path
from typing import Any

import numpy as np

Document = dict[str, Any]
Size = tuple[int, int, int, int, int]  # suppliers, plants, retailers, emergency suppliers, periods

USUAL: Size = (15, 7, 15, 8, 2)
LARGE: Size = (40, 20, 100, 20, 6)

# Holds `problems/` and `data/`. docs/performance.md says what belongs in them.
DATA = Path(os.environ.get("SCSIM_DATA", Path(__file__).parents[2] / "shared"))


def label(size: Size) -> str:
    return "×".join(map(str, size))


def varied_network(size: Size, seed: int = 0) -> Document:
    """Every site, lane and period differs. Suppliers and expanded plants just cover demand."""
    suppliers, plants, retailers, emergency, periods = size
    random = np.random.default_rng(seed)
    names = {
        letter: [f"{letter}{number + 1}" for number in range(count)]
        for letter, count in zip("SPRE", size, strict=False)
    }
    demand = 1200 * retailers

    def uniform(mean: float) -> str:
        middle, spread = mean * random.uniform(0.6, 1.4), random.uniform(0.2, 0.6)
        return f"uniform({middle * (1 - spread):.0f}, {middle * (1 + spread):.0f})"

    def sites(letter: str, **means: float) -> list[Document]:
        return [
            {"name": name, "period": period + 1} | {key: uniform(v) for key, v in means.items()}
            for name, period in itertools.product(names[letter], range(periods))
        ]

    def lanes(origin: str, destination: str, low: float, high: float) -> Document:
        keys = itertools.product(names[origin], names[destination], range(1, periods + 1))
        return {
            "rows": [
                {"from": a, "to": b, "period": n, "cost": round(random.uniform(low, high), 2)}
                for a, b, n in keys
            ]
        }

    extra = 0.35 * demand / plants
    expansions = [
        {"name": name, "expansion_fixed_cost": round(extra * periods * random.uniform(8, 35))}
        for name in names["P"]
    ]
    return {
        "name": label(size),
        "periods": periods,
        "suppliers": {"rows": sites("S", capacity=0.9 * demand / suppliers)},
        "emergency_suppliers": {"rows": sites("E", capacity=0.5 * demand / emergency)},
        "plants": {
            "production_cost": 10,
            "expansion_unit_cost": 4,
            "rows": expansions + sites("P", capacity=0.9 * demand / plants, extra_capacity=extra),
        },
        "retailers": {"price": 40, "lost_sale_cost": 20, "rows": sites("R", demand=1200)},
        "supply_lanes": lanes("S", "P", 3, 11),
        "emergency_lanes": lanes("E", "P", 7, 16),
        "delivery_lanes": lanes("P", "R", 1, 12),
    }


def varied_large() -> tuple[str, Path | Document]:
    """The reference network's name and file, or else a generated network of its size."""
    file = DATA / "problems" / "varied-large.yaml"
    return (file.stem, file) if file.exists() else (label(USUAL), varied_network(USUAL))
