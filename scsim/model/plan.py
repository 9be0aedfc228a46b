"""What to buy, make and ship."""

from dataclasses import dataclass

from scsim.arrays import Flags, Floats


@dataclass(frozen=True, eq=False)
class Plan:
    """A balanced plan: in each period a plant makes what it buys, and ships what it makes."""

    supply: Floats  # (supplier, plant, period)
    delivery: Floats  # (plant, retailer, period)
    expanded: Flags  # (plant,)
    contracted: Flags  # (supplier,)

    @property
    def orders(self) -> Floats:
        """(supplier, period)"""
        return self.supply.sum(axis=1)

    @property
    def production(self) -> Floats:
        """(plant, period)"""
        return self.supply.sum(axis=0)

    @property
    def sales(self) -> Floats:
        """(retailer, period)"""
        return self.delivery.sum(axis=0)
