"""Networks to measure on: generated ones of any size, and files that are not shipped."""

import itertools
import os
from collections import defaultdict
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


def stocked_network(products: int, shops: int, periods: int, seed: int = 0) -> Document:
    """Parts from a far, a near and an emergency source, plants, warehouses and shops, with stock
    and lead times. It has about 2 × products × shops + 16 × products activities."""
    random = np.random.default_rng(seed)
    goods, parts = ([f"{letter}{n + 1}" for n in range(products)] for letter in "GM")
    plants, depots = ["P1", "P2"], [f"W{n + 1}" for n in range(max(2, shops // 12))]
    stores = [f"R{n + 1}" for n in range(shops)]
    mean = random.uniform(50, 200, (shops, products)).round()
    sold = mean.sum(axis=0)
    needs = random.uniform(0.6, 1.8, (2, products)).round(1)
    bought = needs[0] * sold + np.roll(needs[1] * sold, 1)

    def between(low: float, high: float) -> float:
        return round(random.uniform(low, high), 2)

    def lane(origin: str, destination: str, cost: float, lead_time: int) -> Document:
        return {"from": origin, "to": destination, "cost": cost, "lead_time": lead_time}

    def stock(site: str, product: str, initial: float, cost: float) -> Document:
        return {"site": site, "product": product, "initial": round(initial), "holding_cost": cost}

    rows: dict[str, list[Document]] = defaultdict(list)
    for n, (good, part, units) in enumerate(zip(goods, parts, bought, strict=True)):
        price = between(3, 6)
        for section, kind, capacity, dearer, lead_time in (
            ("suppliers", "far", f"outage(0.04, {1.2 * units:.0f}, 0, 3)", 1, 2),
            ("suppliers", "near", f"uniform({0.2 * units:.0f}, {0.5 * units:.0f})", 1.25, 1),
            ("emergency_suppliers", "spot", f"uniform({0.2 * units:.0f}, {0.5 * units:.0f})", 2, 0),
        ):
            name, cost = f"{part}-{kind}", round(price * dearer, 2)
            row = {"name": name, "product": part, "capacity": capacity, "unit_cost": cost}
            rows[section].append(row)
            rows["lanes"] += [lane(name, plant, between(0.2, 0.8), lead_time) for plant in plants]
        contract = round(units * periods * between(0.05, 0.4))
        rows["emergency_suppliers"].append({"name": f"{part}-spot", "fixed_cost": contract})
        for step in range(min(2, products)):
            ingredient = {"input": parts[(n + step) % products], "quantity": float(needs[step, n])}
            rows["recipes"].append({"product": good, **ingredient})
        for plant in plants:
            making = {"production_cost": between(3, 6), "capacity_use": between(0.8, 1.2)}
            rows["plants"].append({"name": plant, "product": good, **making})
            rows["stock"].append(stock(plant, part, units, 0.08))
        rows["stock"] += [stock(depot, good, 2 * sold[n] / len(depots), 0.3) for depot in depots]
        for store, usual in zip(stores, mean[:, n], strict=True):
            row = {"name": store, "product": good}
            demand = f"normal({usual:.0f}, {0.3 * usual:.0f})"
            rows["retailers"].append(row | {"price": between(30, 40), "demand": demand})
            surge = f"normal({1.5 * usual:.0f}, {0.45 * usual:.0f})"
            busy = (period + 1 for period in range(periods) if period % 13 in (7, 8))
            rows["retailers"] += [row | {"period": period, "demand": surge} for period in busy]
            rows["stock"].append(stock(store, good, 1.3 * usual, 0.6))
    for plant in plants:
        hours = f"normal({0.7 * sold.sum():.0f}, {0.08 * sold.sum():.0f})"
        rows["plants"].append({"name": plant, "capacity": hours})
        rows["lanes"] += [lane(plant, depot, between(1, 2), 1) for depot in depots]
    rows["warehouses"] = [{"name": depot, "unit_cost": between(0.3, 0.4)} for depot in depots]
    for n, store in enumerate(stores):
        rows["lanes"].append(lane(depots[n % len(depots)], store, between(0.6, 1.4), 1))
        rows["lanes"].append(lane(depots[(n + 1) % len(depots)], store, between(3, 5), 0))
    sections: Document = {section: {"rows": own} for section, own in rows.items()}
    sections["retailers"] |= {"lost_sale_cost": 8}
    return {"name": f"{products} products, {shops} shops", "periods": periods, **sections}


def tiered_network(sites: int, periods: int = 12, seed: int = 0) -> Document:
    """Many sites with few lanes each: suppliers of three parts, plants, warehouses and shops."""
    random = np.random.default_rng(seed)
    plants, depots, shops = (max(2, sites // share) for share in (15, 10, 3))
    suppliers, parts = sites - plants - depots - shops, ["M1", "M2", "M3"]
    total, rows = 100 * shops, defaultdict[str, list[Document]](list)

    def about(mean: float) -> int:
        return round(mean * random.uniform(0.7, 1.3))

    def lanes(pairs: list[tuple[str, str]]) -> None:
        for origin, destination in dict.fromkeys(pairs):
            cost, lead_time = round(random.uniform(0.5, 3), 2), int(random.integers(0, 3))
            rows["lanes"].append(
                {"from": origin, "to": destination, "cost": cost, "lead_time": lead_time}
            )

    def stock(site: str, product: str, initial: float) -> None:
        rows["stock"].append(
            {"site": site, "product": product, "initial": about(initial), "holding_cost": 0.1}
        )

    for n in range(suppliers):
        most = about(5.5 * total / suppliers)
        capacity = f"uniform({0.7 * most:.0f}, {most})"
        rows["suppliers"].append({"name": f"S{n}", "product": parts[n % 3], "capacity": capacity})
        lanes([(f"S{n}", f"P{plant}") for plant in (n // 3 % plants, random.integers(plants))])
    for n in range(plants):
        rows["plants"].append(
            {"name": f"P{n}", "product": "G", "capacity": about(1.2 * total / plants)}
        )
        lanes([(f"P{n}", f"W{depot}") for depot in random.integers(depots, size=2)])
        for part in parts:
            stock(f"P{n}", part, 2 * total / plants)
    for n in range(depots):
        rows["warehouses"].append({"name": f"W{n}"})
        lanes([(f"P{n % plants}", f"W{n}")] * all(r["to"] != f"W{n}" for r in rows["lanes"]))
        stock(f"W{n}", "G", 2 * total / depots)
    for n in range(shops):
        demand = f"normal({about(100)}, 20)"
        rows["retailers"].append({"name": f"R{n}", "product": "G", "demand": demand, "price": 40})
        lanes([(f"W{depot}", f"R{n}") for depot in (n % depots, random.integers(depots))])
        stock(f"R{n}", "G", 250)
    rows["recipes"] = [{"product": "G", "input": part, "quantity": 1} for part in parts]
    sections = {section: {"rows": own} for section, own in rows.items()}
    return {"name": f"{sites} sites", "periods": periods, **sections}


def chain_medium() -> tuple[str, Path | Document]:
    """The reference network's name and file, or else a generated network of its size."""
    file = DATA / "problems" / "chain-medium.yaml"
    return (file.stem, file) if file.exists() else ("a stocked network", stocked_network(5, 24, 26))


def chain_small() -> tuple[str, Path | Document]:
    """Likewise."""
    file = DATA / "problems" / "chain-small.yaml"
    return (file.stem, file) if file.exists() else ("a small network", stocked_network(2, 5, 12))
