"""A small network with products and stock, and a network as plain values by name."""

from copy import deepcopy

import numpy as np
import yaml

import scsim

CHAIN = yaml.safe_load("""
periods: 3
recipes:
  rows:
  - {product: bike, input: frame, quantity: 1}
  - {product: bike, input: wheel, quantity: 2}
  - {product: cart, input: wheel, quantity: 4}
suppliers:
  rows:
  - {name: Far, capacity: 'outage(0.1, 500, 0, 2)', cause: port, recovery_time: 2}
  - {name: Far, product: frame, unit_cost: 10}
  - {name: Far, product: wheel, unit_cost: 3, capacity: 300}
  - {name: Near, product: wheel, unit_cost: 5, capacity: unlimited, fixed_cost: 40}
plants:
  rows:
  - {name: Mill, capacity: 80, extra_capacity: 20, expansion_fixed_cost: 50}
  - {name: Mill, product: bike, capacity_use: 2, production_cost: 7}
  - {name: Mill, product: cart, capacity: 15, lead_time: 1}
warehouses:
  rows:
  - {name: Hub, unit_cost: 0.5}
retailers:
  rows:
  - {name: Shop, product: bike, demand: 'poisson(20)', price: 60}
  - {name: Shop, product: cart, demand: 'discrete(0, 5, 10)', price: 50, backlog_cost: 2}
  - {name: Web, product: bike, demand: 5, price: 70}
lanes:
  rows:
  - {from: Far, to: Mill, cost: 1, lead_time: 1}
  - {from: Near, to: Mill, cost: 2}
  - {from: Mill, to: Hub, cost: 3, capacity: 40}
  - {from: Hub, to: Shop, cost: 4}
  - {from: Hub, to: Web, cost: 5}
stock:
  rows:
  - {site: Mill, product: frame, initial: 30, holding_cost: 0.1}
  - {site: Mill, product: frame, period: 2, arriving: 8}
  - {site: Hub, holding_cost: 1, capacity: 25}
""")


def chain(*added, **sections):
    """With these sections in place of its own, and rows added, each written `section: row`."""
    problem = deepcopy(CHAIN) | sections
    for text in added:
        ((name, row),) = yaml.safe_load(text).items()
        problem.setdefault(name, {"rows": []})["rows"].append(row)
    return {name: section for name, section in problem.items() if section is not None}


def network(*added, overrides=None, **sections):
    return scsim.load(chain(*added, **sections), overrides).network


def by_name(network, table, column):
    """A column, by the names of each row's sites and product."""
    rows = getattr(network, table)
    values = np.asarray(getattr(rows, column))
    values = values.astype(str) if values.dtype == object else values
    sites, products = [*network.sites.names, ""], [*network.products, ""]
    if table == "activities":
        ends, product = (rows.origin, rows.destination), rows.product
    elif table == "resources":
        ends, product = (rows.site, rows.to), rows.product
    else:
        at = rows.point if table == "demands" else slice(None)
        ends, product = (network.points.site[at],), network.points.product[at]
    names = [
        " ".join(filter(None, [*(sites[site] for site in own), products[which]]))
        for *own, which in zip(*ends, product, strict=True)
    ]
    assert len(set(names)) == len(names)
    return dict(zip(names, values.tolist(), strict=True))
