"""Projected gradient ascent on the columns of the linear programme, with steps as in Adam.

Sales and stock have no slope of their own: they follow the activities, through the balance. That
they resist a little is welcome. Profit turns on stock, so it should not move much in one step.
"""

import numpy as np

from scsim.arrays import Floats
from scsim.model.plan import Plan
from scsim.planning.fixed.region import Region
from scsim.planning.programme.highs import amounts
from scsim.planning.programme.linear import FlowProgramme

_MOMENTUM, _MEMORY = 0.8, 0.96  # of the slopes, and of their squares
_LEAST_NOISE = 0.05  # as a share of the usual slope of a product
_LOOSENESS = 4.0  # of sales and stock, beside the activities
_SWEEPS, _FIRST_SWEEPS = 4, 50
_TRICKLE = 1e-9  # of a usual flow


def usual_flows(programme: FlowProgramme, plan: Plan) -> Floats:
    """For each activity: what its point gets in a period, or else others of its
    product, but no more than it could have use for."""
    network, product = programme.network, programme.network.points.product
    passing = np.maximum(network.arrivals(plan.quantity), network.takes.T @ plan.quantity)
    passing[network.demands.point] = np.maximum(passing[network.demands.point], plan.sales)
    flow, count = passing.mean(axis=1), len(network.products)
    busy = np.bincount(product, flow > 0, count)
    of_product = (np.bincount(product, flow, count) / np.maximum(busy, 1))[product]
    of_product = np.where(of_product > 0, of_product, 100 * programme.point_unit[:, 0])
    usual = np.where(flow > 0, np.maximum(flow, 0.01 * of_product), of_product)[network.output]
    most = programme.most.max(axis=1)
    return np.asarray(np.minimum(usual, np.where(most > 0, most, np.inf)))


class Ascent:
    """A slope as large as its noise moves an activity by the stride. The noise leaves out what is
    steady, which the rows' prices take up, and is pooled over the periods."""

    def __init__(self, region: Region, start: Plan) -> None:
        self.region, programme = region, region.programme
        self.usual = usual_flows(programme, start)
        self.size = self._spread(self.usual)
        # Other decisions may leave the start far outside. Prices from there would mislead.
        columns = region.columns_of(start)
        self.columns = region.near(columns, self.size, region.new_prices(), _FIRST_SWEEPS)
        self._prices, self._steps = region.new_prices(), 0
        self._slopes, self._squares = np.zeros(region.is_open.shape), np.zeros((2, len(self.usual)))
        self._periods = np.maximum(region.is_open.sum(axis=1), 1)

    @property
    def quantity(self) -> Floats:
        return amounts(self.columns, self.region.programme.quantity)

    @property
    def asks(self) -> Floats:
        """Without a trickle, an idle chain of activities would have no slope at any of them."""
        return np.asarray(np.maximum(self.quantity, _TRICKLE * self.usual[:, None]))

    def step(self, slopes: Floats, stride: float) -> None:
        self._steps += 1
        squares = np.square([slopes - self._slopes, slopes]).sum(axis=2) / self._periods
        self._squares += max(1 / self._steps, 1 - _MEMORY) * (squares - self._squares)
        self._slopes += max(1 / self._steps, 1 - _MOMENTUM) * (slopes - self._slopes)
        ease = stride * self._spread(self.usual / self._noise())
        rise = np.zeros(len(ease) + 1)
        rise[self.region.programme.quantity] = self._slopes
        point = self.columns + ease * rise[:-1]
        self.columns = self.region.near(point, ease, self._prices, _SWEEPS)

    def _noise(self) -> Floats:
        noise, slope = np.sqrt(self._squares)
        product = self.region.task.network.activities.product
        usual = np.bincount(product, slope)[product] / np.bincount(product)[product]
        usual = np.maximum(usual, 1e-4 * usual.max(initial=0.0) or 1.0)
        return np.asarray(np.maximum(noise, _LEAST_NOISE * usual))

    def _spread(self, of_activities: Floats) -> Floats:
        """To all columns. Those of a point take the largest of its activities'."""
        programme, network = self.region.programme, self.region.task.network
        of_points, taken = np.zeros(len(network.points)), network.takes.tocoo()
        np.maximum.at(of_points, network.output, of_activities)
        np.maximum.at(of_points, taken.col, of_activities[taken.row] * taken.data)
        of_points = _LOOSENESS * np.where(of_points > 0, of_points, 1.0)[:, None]
        values = np.zeros(programme.size + 1)
        values[programme.quantity] = of_activities[:, None]
        values[programme.kept] = values[programme.scrapped] = of_points
        values[programme.sold] = values[programme.unmet] = of_points[network.demands.point]
        return values[:-1]
