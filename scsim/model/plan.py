"""What to buy, make and ship."""

from dataclasses import dataclass

import numpy as np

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
        return np.asarray(self.supply.sum(axis=1))

    @property
    def production(self) -> Floats:
        """(plant, period)"""
        return np.asarray(self.supply.sum(axis=0))

    @property
    def sales(self) -> Floats:
        """(retailer, period)"""
        return np.asarray(self.delivery.sum(axis=0))


def with_orders(supply: Floats) -> Flags:
    """The suppliers that are bought from at all."""
    return np.asarray(supply.any(axis=(1, 2)))
