"""The supply chain: suppliers, plants and retailers over a few periods, and the lanes between.

Arrays run over sites, then periods. Uncertain ones hold a `Distribution` in each cell.
"""

from dataclasses import dataclass

from scsim.arrays import Cells, Flags, Floats
from scsim.uncertainty.history import History


@dataclass(frozen=True, eq=False)
class Suppliers:
    """Regular suppliers, then emergency ones."""

    names: tuple[str, ...]
    emergency: Flags  # (supplier,)
    capacity: Cells
    fixed_cost: Floats  # (supplier,)


@dataclass(frozen=True, eq=False)
class Plants:
    names: tuple[str, ...]
    capacity: Cells
    extra_capacity: Cells
    production_cost: Floats
    expansion_fixed_cost: Floats  # (plant,)
    expansion_unit_cost: Floats


@dataclass(frozen=True, eq=False)
class Retailers:
    names: tuple[str, ...]
    demand: Cells
    price: Floats
    lost_sale_cost: Floats
    min_fill: Floats
    whole_units: Flags


@dataclass(frozen=True, eq=False)
class Tiers:
    """A checked network. Costs and prices are finite and never negative."""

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

    @property
    def uncertain(self) -> tuple[Cells, Cells, Cells, Cells]:
        """Supplier capacity, plant capacity, extra capacity and demand: what a scenario draws."""
        plants = self.plants
        return (
            self.suppliers.capacity,
            plants.capacity,
            plants.extra_capacity,
            self.retailers.demand,
        )
