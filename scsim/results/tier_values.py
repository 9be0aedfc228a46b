"""One product in three tiers: the plan and its validation by supplier, plant and retailer."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from scsim.arrays import Floats, Ints
from scsim.errors import Fault, InputError
from scsim.model.network import Network
from scsim.model.tiers import by_activity, by_tier, has_three_tiers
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
    supplier, plant, retailer = _rows(network)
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


def twins(network: Network) -> Iterator[tuple[str, str, Any]]:
    """As `counterparts`, for the decisions and for the problem, but for the costs of activities."""
    supplier, plant, retailer = _rows(network)
    yield from (
        ("contracted", "used", supplier),
        ("expanded", "site_expanded", plant),
        ("supplier_fixed_cost", "site_fixed_cost", supplier),
        ("expansion_fixed_cost", "site_expansion_fixed_cost", plant),
        ("expansion_unit_cost", "resource_expansion_unit_cost", plant),
    )
    for name in ("price", "lost_sale_cost", "min_fill", "whole_units"):
        yield name, f"point_{name}", retailer
    for end in ("", "_scale"):
        yield f"supplier_capacity{end}", f"resource_capacity{end}", supplier
        yield f"plant_capacity{end}", f"resource_capacity{end}", plant
        yield f"extra_capacity{end}", f"resource_extra_capacity{end}", plant
        yield f"demand{end}", f"point_demand{end}", retailer


def quantity_of(network: Network, supply: Floats, production: Floats, delivery: Floats) -> Floats:
    """By activity. What has no lane is refused, since it would be lost on the way."""
    quantity = by_activity(network, supply, production, delivery)
    kept, _, shipped = by_tier(network, quantity)
    for name, given, found, start in (
        ("supply", supply, kept, 0),
        ("delivery", delivery, shipped, len(supply)),
    ):
        for origin, to, _ in np.argwhere((np.nan_to_num(given) != 0) & (found == 0)):
            ends = (network.sites.names[n] for n in (start + origin, start + len(given) + to))
            message = f"there is no lane from {' to '.join(ends)}. Give it a cost, or no quantity."
            raise InputError(Fault(name, message))
    return quantity


def _rows(network: Network) -> tuple[slice, slice, Ints]:
    """Suppliers and plants among the sites or the resources, and retailers among the points."""
    suppliers = int(network.sites.supplies.sum())
    return slice(suppliers), slice(suppliers, len(network.resources)), network.demands.point
