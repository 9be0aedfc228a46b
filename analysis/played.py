"""With nothing random, do a fixed plan and replanning earn the planned profit?

Each network gets the default plan, one other way to a fixed plan, and replanning, tuned or not.

python -m analysis.played [NETWORKS]
"""

import sys
from collections import Counter
from typing import Any

import numpy as np

import scsim
from analysis.networks import Document

WAYS: dict[str, dict[str, Any]] = {
    "fixed": {},
    "exact": {"search.solver": "exact"},
    "ede": {"search.solver": "ede"},
    "joint": {"reliability.joint": 0.9, "scenarios.planning": 200},
    "expected": {"objective": "expected"},
    "replan": {"policy": "replan", "replan.tune": False},
    "tuned": {"policy": "replan"},
}
_FEW = {"scenarios": {"planning": 16, "validation": 16, "hindsight": 1}}


def certain_network(seed: int) -> Document:
    """Two suppliers, perhaps a plant, two depots and three shops. Prices and capacities change,
    and there are storage limits, minimums, backlog, end values and more stock than can be sold."""
    random = np.random.default_rng(seed)
    periods, shops, depots = int(random.integers(2, 9)), ["A", "B", "C"], ["North", "South"]

    def maybe(chance: float) -> bool:
        return bool(random.random() < chance)

    def whole(low: int, high: int) -> int:
        return int(random.integers(low, high + 1))  # whole numbers make for ties

    def changing(row: Document, column: str, low: int, high: int, chance: float) -> list[Document]:
        key = {name: row[name] for name in ("name", "site", "product") if name in row}
        when = [period for period in range(1, periods + 1) if maybe(chance)]
        return [key | {"period": period, column: whole(low, high)} for period in when]

    def lane(origin: str, destination: str) -> Document:
        return {
            "from": origin,
            "to": destination,
            "cost": whole(0, 3),
            "lead_time": whole(0, 3) // 2 * whole(1, min(2, periods - 1)),
        }

    good, makes = {"product": "good"}, maybe(0.3)
    sections: dict[str, list[Document]] = {name: [] for name in ("suppliers", "retailers", "stock")}
    for name in ("Near", "Far"):
        row = {"name": name, "product": "part" if makes else "good", "unit_cost": whole(1, 12)}
        row |= {"capacity": whole(10, 60), "fixed_cost": whole(10, 150) * maybe(0.3)}
        sections["suppliers"] += [row, *changing({"name": name}, "capacity", 0, 30, 0.25)]
    for name in shops:
        row = {"name": name, **good, "demand": whole(0, 25), "price": whole(2, 25)}
        row |= {"lost_sale_cost": whole(0, 6) * maybe(0.5)}
        row |= {"backlog_cost": whole(0, 3)} if maybe(0.35) else {}
        row |= {"min_fill": 0.3} if maybe(0.04) else {}
        sections["retailers"] += [row, *changing(row, "price", 0, 50, random.choice([0, 0.5]))]
        sections["retailers"] += changing(row, "demand", 0, 40, 0.3)
    for name in [*depots, *shops, *["Works"] * makes]:
        if name == "A" or maybe(0.75):
            row = {"site": name, **good, "holding_cost": whole(0, 4) / 2}
            row["initial"] = whole(0, 250 if maybe(0.3) else 30)
            row |= {"capacity": max(row["initial"], whole(20, 120))} if maybe(0.5) else {}
            row |= {"end_value": whole(1, 30)} if maybe(0.2) else {}
            if maybe(0.35 if name in shops else 0.1):
                row["minimum"] = whole(1, 20)
            sections["stock"] += [row, *changing(row, "arriving", 0, 80, 0.1)]
            sections["stock"] += changing(row, "minimum", 0, 20, 0.1 * (name in shops))
    sources = ["Works"] if makes else ["Near", "Far"]
    pairs = [("Near", "Works"), ("Far", "Works")] * makes
    pairs += [(source, depot) for source in sources for depot in depots]
    pairs += [(depots[n % 2], shop) for n, shop in enumerate(shops)]
    optional = [("North", "B"), ("South", "A"), ("North", "South"), ("A", "B"), (sources[0], "C")]
    pairs += [pair for pair in optional if maybe(0.35)]
    sections["warehouses"] = [{"name": name} for name in depots]
    sections["lanes"] = [lane(*pair) for pair in pairs]
    if makes:
        sections["plants"] = [
            {"name": "Works", "capacity": whole(20, 70)},
            {"name": "Works", **good, "production_cost": whole(0, 4)},
        ]
        sections["recipes"] = [{**good, "input": "part", "quantity": whole(1, 2)}]
    return {"periods": periods} | {name: {"rows": _merged(rows)} for name, rows in sections.items()}


def _merged(rows: list[Document]) -> list[Document]:
    merged: dict[tuple[Any, ...], Document] = {}
    for row in rows:
        key = tuple(map(row.get, ("name", "site", "from", "to", "product", "period")))
        merged[key] = merged.get(key, {}) | row
    return list(merged.values())


def compared(seed: int) -> tuple[list[str], dict[str, float]]:
    """What the network's plan has to do, and the ways that miss its planned profit, by how much."""
    document = certain_network(seed) | _FEW
    plan = scsim.run(document, ray="off")
    if plan["status"] == "infeasible":
        return ["infeasible"], {}
    planned = float(plan["planned_profit"])
    ways = [("exact", "ede", "joint", "expected")[seed // 2 % 4], ("replan", "tuned")[seed % 2]]
    others = {way: scsim.run(document, overrides=WAYS[way], ray="off") for way in ways}
    errors = {"bound": float(plan["bound"]) - planned}
    errors["hindsight"] = min(float(plan["hindsight_profit"][0]) - planned, 0.0)
    for way, result in ({"fixed": plan} | others).items():
        errors[way] = float(result["expected_profit"]) - planned
        errors[f"{way}, as planned"] = float(result["planned_profit"]) - planned
    kinds = {
        "feasible": True,
        "holds back": plan["held_back"].any(),
        "cannot keep a minimum": plan["stock_shortfall"].any(),
        "fills a store": (
            plan["keeps_stock"] & (plan["planned_stock"] >= plan["storage_capacity"])
        ).any(),
    }
    allowed = 1e-6 * max(float(plan["planned"].max()), 1.0)
    missed = {way: error for way, error in errors.items() if not abs(error) <= allowed}
    return [kind for kind, applies in kinds.items() if applies], missed


def main(networks: int) -> None:
    counts, seed = Counter[str](), 0
    while counts["feasible"] < networks:
        kinds, missed = compared(seed)
        counts.update([*kinds, *(f"missed by {way}" for way in missed)])
        if missed:
            print(f"Seed {seed}: {missed}", flush=True)
        seed += 1
    print(dict(counts))


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 500)
