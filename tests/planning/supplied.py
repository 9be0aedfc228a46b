"""Small random networks with promises that ample supply can keep, and ways to add to them."""

import copy

import numpy as np

DEMANDS = "poisson(10)", "lognormal(10, 20)", "outage(0.9, 60, 0)", "discrete(0, 0, 5, 35)"


def supplied(seed, periods=6):
    """A mill serves one or two shops, directly or through a depot. They start empty."""
    random = np.random.default_rng(seed)
    shops = [f"Shop {n}" for n in range(random.integers(1, 3))]
    depots = ["Depot"] * random.integers(2)
    promise = [{"service": 0.9}, {"fill": 0.9}][random.integers(2)]
    waits = [{}, {}, {"backlog_cost": 1}][random.integers(3)]
    pairs = [("Mill", depot) for depot in depots]
    pairs += [(["Mill", *depots][-1], shop) for shop in shops]
    capacity = ["unlimited", 400, "uniform(300, 600)"][random.integers(3)]
    return {
        "periods": periods,
        "seed": seed,
        "objective": "expected",
        "reliability": promise,
        "suppliers": {"rows": [{"name": "Mill", "capacity": capacity, "unit_cost": 2}]},
        **({"warehouses": {"rows": [{"name": "Depot"}]}} if depots else {}),
        "retailers": {
            "price": int(random.choice([0, 3, 10])),
            "rows": [{"name": s, "demand": str(random.choice(DEMANDS)), **waits} for s in shops],
        },
        "lanes": {
            "cost": 0.1,
            "rows": [
                {"from": a, "to": b, "lead_time": int(random.integers(a == "Mill", 3))}
                for a, b in pairs
            ],
        },
        "stock": {"rows": [{"site": site, "holding_cost": 0.3} for site in depots + shops]},
    }


def with_stock(document, random):
    for row in document["stock"]["rows"]:
        row["initial"] = row.get("initial", 0) + int(random.choice([1, 15, 40, 100]))


def with_source(document, random):
    capacity = [0.1, 5, 30, "uniform(0, 60)", "outage(0.2, 80, 0)"][random.integers(5)]
    document["suppliers"]["rows"].append({"name": "Van", "capacity": capacity, "unit_cost": 5})
    site = document["stock"]["rows"][random.integers(len(document["stock"]["rows"]))]["site"]
    document["lanes"]["rows"].append({"from": "Van", "to": site, "lead_time": 0})


def with_capacity(document, random):
    for row in document["suppliers"]["rows"]:
        limited = isinstance(row["capacity"], int | float)
        row["capacity"] = row["capacity"] * int(random.choice([2, 10])) if limited else "unlimited"


def ever_more(seed, **settings):
    """The network, and then with one addition after another."""
    document, random = supplied(seed), np.random.default_rng([seed, 1])
    yield copy.deepcopy(document) | settings
    for add in [*random.permutation([with_stock, with_source]), with_capacity]:
        add(document, random)
        yield copy.deepcopy(document) | settings
