"""A plan's flows as one array, and the nearest such array that keeps every limit.

`flows[period, plant]` holds what the plant buys from each supplier, then what it ships to each
retailer. The nearest feasible point, in a metric that gives lane (j, m) the weight 1 / size, is

    flows[j, m] = max(0, point[j, m] − size[j, m] · (site[m] + plant[j, buying or shipping])),

and the prices `site` and `plant` are found one at a time, in sweeps (dual coordinate ascent).
"""

import math
from typing import NamedTuple

import numpy as np

from scsim.arrays import Floats
from scsim.jit import kernel
from scsim.model.tiers import Tiers
from scsim.planning.three_tier.routing.router import Capacities, TierLimits, throughput

_SWEEPS_TO_SETTLE = 5000


def joined(supply: Floats, delivery: Floats) -> Floats:
    """From arrays over (supplier, plant, period) and (plant, retailer, period)."""
    return np.concatenate([supply.transpose(2, 1, 0), delivery.transpose(2, 0, 1)], axis=2).copy()


def lane_sizes(network: Tiers, sites: Capacities) -> Floats:
    """What the smaller end of each lane can handle. 0 where there is no lane."""
    ends = np.concatenate([sites.supplier, sites.demand]).T[:, None]
    exists = ~np.isnan(joined(network.supply_cost, network.delivery_cost))
    return np.array(np.minimum(ends, sites.plant.T[:, :, None]) * exists, order="C")


class Bounds(NamedTuple):
    """Arrays begin with the period. Sites are the suppliers, then the retailers."""

    size: Floats  # (period, plant, site); a lane of size 0 carries nothing
    least: Floats  # (period, site)
    most: Floats
    plant: Floats  # (period, plant)
    suppliers: int


class FlowRegion:
    """The flows that balance, keep within `capacities` and meet `min_fill`."""

    def __init__(
        self, network: Tiers, limits: TierLimits, capacities: Capacities, size: Floats
    ) -> None:
        most = np.concatenate([capacities.supplier, capacities.demand])
        least = np.minimum(most, np.concatenate([0 * capacities.supplier, limits.required]))
        usable = lane_sizes(network, capacities) > 0
        arrays = (size * usable, least.T, most.T, capacities.plant.T)
        self.bounds = Bounds._make(
            [*(np.array(array, order="C") for array in arrays), len(capacities.supplier)]
        )
        self._scale = throughput(limits)
        # Each projection starts from the prices of the last.
        self._site_prices = np.zeros(self.bounds.most.shape)
        self._plant_prices = np.zeros((*self.bounds.plant.shape, 2))

    def near(self, point: Floats, sweeps: int, tolerance: float = 1e-6) -> Floats:
        """Within `tolerance` of a period's throughput of the region, unless the sweeps run out."""
        flows = np.where(self.bounds.size > 0, point, 0.0)
        prices = self._site_prices, self._plant_prices
        _project(self.bounds, prices, flows, sweeps, tolerance * self._scale)
        return flows

    def settle(self, point: Floats) -> Floats:
        """Balanced and within every capacity. The caller checks `min_fill`."""
        self._site_prices[:] = self._plant_prices[:] = 0.0
        flows, bounds = self.near(point, _SWEEPS_TO_SETTLE, 1e-13), self.bounds
        flows[flows < 1e-12 * bounds.size] = 0.0
        flows *= _share(bounds.most, flows.sum(axis=1))[:, None]
        sides = flows[:, :, : bounds.suppliers], flows[:, :, bounds.suppliers :]
        made = np.minimum(bounds.plant, np.minimum(*(side.sum(axis=2) for side in sides)))
        for side in sides:
            side *= _share(made, side.sum(axis=2))[:, :, None]
        return flows


def _share(most: Floats, total: Floats) -> Floats:
    return np.divide(most, total, out=np.ones(total.shape), where=total > most)


@kernel
def _project(
    bounds: Bounds, prices: tuple[Floats, Floats], flows: Floats, sweeps: int, tolerance: Floats
) -> None:
    """`flows` holds the point, and ends as its projection."""
    periods, plants, sites = flows.shape
    split = bounds.suppliers
    column, column_size, row = np.empty(plants), np.empty(plants), np.empty(sites)
    for n in range(periods):
        point, size, site, plant = flows[n], bounds.size[n], prices[0][n], prices[1][n]
        for _ in range(sweeps):
            moved = 0.0
            for m in range(sites):
                side = int(m >= split)
                for j in range(plants):
                    column[j] = point[j, m] - size[j, m] * plant[j, side]
                    column_size[j] = size[j, m]
                before = _total(column, column_size, site[m])[0]
                free = _total(column, column_size, 0.0)[0]
                wanted = min(max(free, bounds.least[n, m]), bounds.most[n, m])
                site[m] = 0.0 if wanted == free else _price(column, column_size, wanted, site[m])
                moved = max(moved, abs(wanted - before))
            for j in range(plants):
                for m in range(sites):
                    row[m] = point[j, m] - size[j, m] * site[m]
                buying, shipping = (row[:split], size[j, :split]), (row[split:], size[j, split:])
                before = _total(*buying, plant[j, 0])[0]
                price, made = _balance(buying, shipping, plant[j, 0])
                if made > bounds.plant[n, j]:
                    made = bounds.plant[n, j]
                    plant[j, 0] = _price(*buying, made, plant[j, 0])
                    plant[j, 1] = _price(*shipping, made, plant[j, 1])
                else:
                    plant[j, 0], plant[j, 1] = price, -price
                moved = max(moved, abs(made - before))
            if max(moved, _missed(bounds, n, point, site, plant)) <= tolerance[n]:
                break
        for j in range(plants):
            for m in range(sites):
                price = site[m] + plant[j, int(m >= split)]
                point[j, m] = max(point[j, m] - size[j, m] * price, 0.0)


@kernel
def _missed(bounds: Bounds, n: int, point: Floats, site: Floats, plant: Floats) -> float:
    """The most by which a supplier or a retailer is out of its bounds at these prices."""
    worst = 0.0
    for m in range(len(site)):
        total, side = 0.0, int(m >= bounds.suppliers)
        for j in range(len(plant)):
            total += max(point[j, m] - bounds.size[n, j, m] * (site[m] + plant[j, side]), 0.0)
        worst = max(worst, total - bounds.most[n, m], bounds.least[n, m] - total)
    return worst


@kernel
def _total(point: Floats, size: Floats, price: float) -> tuple[float, float]:
    """The flow on some lanes at a price, and how fast it falls as the price rises."""
    total = slope = 0.0
    for m in range(len(point)):
        flow = point[m] - size[m] * price
        total += flow if flow > 0 else 0.0
        slope += size[m] if flow > 0 else 0.0
    return total, slope


@kernel
def _price(point: Floats, size: Floats, wanted: float, price: float) -> float:
    """The price at which the lanes carry `wanted`. Their flow is convex in it: Newton is safe."""
    last_slope = -1.0
    for _ in range(len(point) + 2):
        total, slope = _total(point, size, price)
        if slope == 0:  # every lane is empty: start again as if none were
            if wanted == 0 or size.sum() == 0:
                break
            price = (point.sum() - wanted) / size.sum()
            continue
        price += (total - wanted) / slope
        if slope == last_slope:
            break
        last_slope = slope
    return price


@kernel
def _balance(
    buying: tuple[Floats, Floats], shipping: tuple[Floats, Floats], price: float
) -> tuple[float, float]:
    """The price at which a plant buys what it ships, and how much that is."""
    low, high, bought = -math.inf, math.inf, 0.0
    for _ in range(60):
        bought, falling = _total(*buying, price)
        shipped, rising = _total(*shipping, -price)
        if abs(bought - shipped) <= 1e-14 * (bought + shipped):
            break
        if bought > shipped:
            low = price
        else:
            high = price
        guess = price + (bought - shipped) / (falling + rising)
        if guess == price:
            break
        price = guess if low < guess < high else (low + high) / 2
    return price, bought
