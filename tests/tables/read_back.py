"""Small problems around one table, and what was read from it."""

import numpy as np

import scsim
from scsim.inputs.problem import files_read
from tests.inputs.support import BASE, write

ONE_PERIOD = BASE | {"periods": 1, "reliability": {"default": 0.5}}


def with_shops(text, periods=1, **keys):
    file = write("shops.csv", text) if isinstance(text, str) else text
    return scsim.load(ONE_PERIOD | {"periods": periods, "retailers": {"file": file, **keys}})


def with_history(text, names=("Alder",), demand="history()", **keys):
    """A name is a site, or a site and a product."""
    rows = [
        dict(zip(("name", "product"), np.atleast_1d(name).tolist(), strict=False)) for name in names
    ]
    products = list(dict.fromkeys(row.get("product") for row in rows))
    return scsim.load(
        {
            "periods": 1,
            "reliability": {"default": 0.5},
            "suppliers": {"rows": [{"name": "S", "product": p} for p in products], "capacity": 500},
            "retailers": {"rows": rows, "demand": demand, "price": 10},
            "lanes": {"rows": [{"from": "S", "to": row["name"]} for row in rows], "cost": 1},
            "history": {"file": write("past.csv", text) if isinstance(text, str) else text, **keys},
        }
    )


def with_rates(text, **keys):
    return scsim.load(ONE_PERIOD | {"delivery_lanes": {"file": write("rates.csv", text), **keys}})


def demand(problem):
    """By point, the cell of each period as text."""
    network = problem.network
    points, cells = network.points, network.demands.demand
    return {
        network.sites.names[points.site[point]]
        + f": {network.products[points.product[point]]}" * network.names_products: list(
            map(str, row)
        )
        for point, row in zip(network.demands.point, cells, strict=True)
    }


def rates(problem):
    """The first period's cost of each lane to a retailer."""
    sites, lanes = problem.network.sites, problem.network.activities
    return {
        (sites.names[start], sites.names[end]): cost
        for start, end, cost in zip(lanes.origin, lanes.destination, lanes.cost[:, 0], strict=True)
        if sites.kind[end] == "retailer"
    }


def series(problem):
    history = problem.network.history
    return dict(zip(history.series, history.values.tolist(), strict=True))


def dates(problem):
    return problem.network.history.dates.astype(str).tolist()


def said(problem):
    """All that `scsim check` says of its files."""
    return "\n".join([*files_read(problem), *problem.warnings])
