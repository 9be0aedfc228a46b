"""The special case of three tiers: one product from suppliers through plants to retailers, with no
stock and no lead time. The router and the variables of format 1 see a network this way.

Arrays run over sites, then periods.
"""

from dataclasses import dataclass

import numpy as np

from scsim.arrays import Flags, Floats, Ints
from scsim.model import network as general
from scsim.model.columns import THREE_TIER
from scsim.model.network import NONE, Network
from scsim.uncertainty.distributions import NOTHING, Distributions
from scsim.uncertainty.history import History


@dataclass(frozen=True, eq=False)
class Suppliers:
    """Regular suppliers, then emergency ones."""

    names: tuple[str, ...]
    emergency: Flags  # (supplier,)
    capacity: Distributions
    fixed_cost: Floats  # (supplier,)


@dataclass(frozen=True, eq=False)
class Plants:
    names: tuple[str, ...]
    capacity: Distributions
    extra_capacity: Distributions
    production_cost: Floats
    expansion_fixed_cost: Floats  # (plant,)
    expansion_unit_cost: Floats


@dataclass(frozen=True, eq=False)
class Retailers:
    names: tuple[str, ...]
    demand: Distributions
    price: Floats
    lost_sale_cost: Floats
    min_fill: Floats
    whole_units: Flags


@dataclass(frozen=True, eq=False)
class Tiers:
    """Its resources are the suppliers and then the plants, and its demands are the retailers."""

    periods: tuple[int, ...] | tuple[str, ...]
    suppliers: Suppliers
    plants: Plants
    retailers: Retailers
    supply_cost: Floats  # (supplier, plant, period); NaN where there is no lane
    delivery_cost: Floats  # (plant, retailer, period); NaN where there is no lane
    history: History | None = None  # only the series that some cell uses

    @property
    def shape(self) -> tuple[int, int, int, int]:
        """The numbers of suppliers, plants, retailers and periods."""
        suppliers, plants, periods = self.supply_cost.shape
        return suppliers, plants, len(self.retailers.names), periods


_RETAILER_TERMS = ("demand", "price", "lost_sale_cost", "min_fill", "whole_units")
_MOST_PAIRS = 20_000_000  # times periods: its arrays have a cell for a pair without a lane too


def has_three_tiers(network: Network) -> bool:
    """Whether it has that shape, and gives no column but those that list `THREE_TIER`."""
    sites, activities, resources = network.sites, network.activities, network.resources
    suppliers, plants, retailers = _counts(network)
    making, tier = activities.makes, np.repeat([0, 1, 2], [suppliers, plants, retailers])
    return bool(
        min(suppliers, plants, retailers) > 0
        and len(tier) == len(sites)
        and plants * (suppliers + retailers) * len(network.periods) <= _MOST_PAIRS
        and not network.points.keeps.any()
        and len(network.products) == 2
        and network.recipes.quantity.tolist() == [1]
        and (tier[activities.destination] - tier[activities.origin] == ~making).all()
        and (
            (activities.product == network.recipes.input[0]) == (tier[activities.origin] == 0)
        ).all()
        and making.sum() == plants
        and (resources.to == NONE).all()
        and np.array_equal(resources.site, np.arange(suppliers + plants))
        and len(network.expandable) == plants
        and np.array_equal(network.points.site[network.demands.point], np.flatnonzero(tier == 2))
        and not any(network.given(lambda column: not column.suits(THREE_TIER)))
    )


def tiers_of(network: Network) -> Tiers:
    """Of a network that `has_three_tiers`."""
    sites, resources = network.sites, network.resources
    count, plants, _ = _counts(network)
    supplier, plant = slice(count), slice(count, count + plants)
    costs = network.activities.cost + network.activities.unit_cost
    supply_cost, production_cost, delivery_cost = by_tier(network, costs, np.nan)
    return Tiers(
        network.periods,
        Suppliers(
            sites.names[supplier],
            sites.kind[supplier] == "emergency_supplier",
            resources.capacity[supplier],
            sites.fixed_cost[supplier],
        ),
        Plants(
            sites.names[plant],
            resources.capacity[plant],
            resources.extra_capacity[plant],
            production_cost,
            sites.expansion_fixed_cost[plant],
            resources.expansion_unit_cost[plant],
        ),
        Retailers(
            sites.names[plant.stop :],
            **{name: getattr(network.demands, name) for name in _RETAILER_TERMS},
        ),
        supply_cost,
        delivery_cost,
        network.history,
    )


def by_tier(network: Network, values: Floats, blank: float = 0.0) -> tuple[Floats, Floats, Floats]:
    """From (activity, period) to supply, production and delivery, as `Tiers` lays them out."""
    suppliers, plants, retailers = _counts(network)
    shapes = (suppliers, plants), (plants,), (plants, retailers)
    supply, production, delivery = (np.full((*shape, values.shape[1]), blank) for shape in shapes)
    for part, (rows, at) in zip((supply, production, delivery), _places(network), strict=True):
        part[at] = values[rows]
    return supply, production, delivery


def by_activity(network: Network, supply: Floats, production: Floats, delivery: Floats) -> Floats:
    """The inverse of `by_tier`."""
    values = np.empty(network.activities.cost.shape)
    for part, (rows, at) in zip((supply, production, delivery), _places(network), strict=True):
        values[rows] = part[at]
    return values


def network_of(tiers: Tiers) -> Network:
    suppliers, plants, retailers, periods = tiers.shape
    plant, retailer = suppliers + np.arange(plants), suppliers + plants + np.arange(retailers)
    sellers, makers, shops = tiers.suppliers, tiers.plants, tiers.retailers
    kind = np.concatenate([sellers.emergency, np.repeat([2, 4], [plants, retailers])])
    sites = general.Sites(
        names=sellers.names + makers.names + shops.names,
        kind=np.array(general.KINDS)[kind],
        fixed_cost=np.pad(sellers.fixed_cost, (0, plants + retailers)),
        expansion_fixed_cost=np.pad(makers.expansion_fixed_cost, (suppliers, retailers)),
    )
    count = 2 * plants + retailers
    points = general.Points(
        np.concatenate([np.repeat(plant, 2), retailer]),
        np.concatenate([np.tile([0, 1], plants), np.ones(retailers, int)]),
        np.zeros(count, bool),
        capacity=np.zeros((count, periods)),
    )
    terms = {name: getattr(shops, name) for name in _RETAILER_TERMS}
    demands = general.Demands(np.arange(2 * plants, count), **terms)
    buying = np.nonzero(~np.isnan(tiers.supply_cost).all(axis=2))
    shipping = np.nonzero(~np.isnan(tiers.delivery_cost).all(axis=2))
    origin = np.concatenate([buying[0], plant, plant[shipping[0]]])
    costs = tiers.supply_cost[buying], makers.production_cost, tiers.delivery_cost[shipping]
    activities = general.Activities(
        section=np.concatenate([kind[buying[0]], np.repeat([2, 3], [plants, len(shipping[0])])]),
        origin=origin,
        destination=np.concatenate([plant[buying[1]], plant, retailer[shipping[1]]]),
        product=(origin >= suppliers).astype(np.int64),
        cost=np.concatenate(costs),
    )
    no_extra = Distributions.full((suppliers, periods), NOTHING)
    resources = general.Resources(
        site=np.arange(suppliers + plants),
        to=np.full(suppliers + plants, NONE),
        product=np.full(suppliers + plants, NONE),
        capacity=Distributions.stack([sellers.capacity, makers.capacity]),
        extra_capacity=Distributions.stack([no_extra, makers.extra_capacity]),
        expansion_unit_cost=np.pad(makers.expansion_unit_cost, ((suppliers, 0), (0, 0))),
    )
    recipes = general.Recipes(np.array([1]), np.array([0]), np.ones(1))
    tables = sites, points, demands, activities, resources, recipes
    return Network(tiers.periods, general.UNNAMED_PRODUCTS, False, *tables, tiers.history)


def _counts(network: Network) -> tuple[int, int, int]:
    sites = network.sites
    plants, retailers = (int((sites.kind == kind).sum()) for kind in ("plant", "retailer"))
    return int(sites.supplies.sum()), plants, retailers


def _places(network: Network) -> list[tuple[Flags, tuple[Ints, ...]]]:
    """For each tier, its activities and their places in its array."""
    suppliers, plants, _ = _counts(network)
    origin, to = network.activities.origin - suppliers, network.activities.destination - suppliers
    buys, makes, ships = origin < 0, origin == to, to >= plants
    return [
        (buys, (origin[buys] + suppliers, to[buys])),
        (makes, (origin[makes],)),
        (ships, (origin[ships], to[ships] - plants)),
    ]
