"""One product in three tiers: the plan and its validation by supplier, plant and retailer."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from scsim.model.network import Network
from scsim.model.tiers import by_tier, has_three_tiers
from scsim.results import schema
from scsim.results.schema import Values


def with_tier_values(network: Network, values: Values) -> Values:
    if not has_three_tiers(network):
        return values
    own = {name: values[general][rows] for name, general, rows in counterparts(network)}
    own["supply"], own["production"], own["delivery"] = by_tier(network, values["quantity"])
    # A supplier that costs nothing to keep is always used, but contracted only if bought from.
    paid = network.sites.fixed_cost[network.sites.supplies] > 0
    own["contracted"] = own["contracted"] & (paid | own["supply"].any(axis=(1, 2)))
    own["supplier_limit"] = np.where(own["contracted"][:, None], own["supplier_limit"], 0.0)
    return values | own


def counterparts(network: Network) -> Iterator[tuple[str, str, Any]]:
    """Each variable of the tiers that is some rows of a general one: both names, and the rows."""
    suppliers = int(network.sites.supplies.sum())
    supplier, plant = slice(suppliers), slice(suppliers, len(network.resources))
    retailer = network.demands.point
    yield from (
        ("contracted", "used", supplier),
        ("expanded", "site_expanded", plant),
        ("supplier_limit", "limit", supplier),
        ("plant_limit", "limit", plant),
        ("contracted_supplier_limit", "unexpanded_limit", supplier),
        ("unexpanded_plant_limit", "unexpanded_limit", plant),
        ("expanded_plant_limit", "expanded_limit", plant),
        ("demand_limit", "point_demand_limit", retailer),
        ("shortfall", "point_shortfall", retailer),
        ("retailer_fill", "realised_fill", retailer),
    )
    for part in schema.RELIABILITY_PARTS:
        yield f"supplier_reliability{part}", f"resource_reliability{part}", supplier
        yield f"plant_reliability{part}", f"resource_reliability{part}", plant
        yield f"demand_reliability{part}", f"point_demand_reliability{part}", retailer
