"""How much of each activity a best plan can have use for.

Tight bounds keep HiGHS quick, and keep it from switching a site on by its tolerance. They also tell
the size of the flows, which a capacity that is merely "ample" does not.
"""

from dataclasses import replace

import numpy as np

from scsim.arrays import Flags, Floats, Ints
from scsim.model.limits import Limits
from scsim.model.network import Network


def most_of_activities(network: Network, limits: Limits) -> Floats:
    """By activity and period. Some best plan keeps within it, whatever the decisions."""
    uses, most = network.uses.tocoo(), np.where(network.can_start, np.inf, 0.0)
    np.minimum.at(most, uses.row, limits.expanded[uses.col] / uses.data[:, None])
    most = _supplied(network, most)
    spare = _exploded(network, _surplus(network, most))
    sold = _by_product(network, limits.demand.sum(axis=1), network.demands.point)
    kept = _by_product(network, network.points.minimum.max(axis=1))
    product = network.activities.product
    in_all = (_exploded(network, sold + kept) + spare)[product, None]
    return np.minimum(
        np.minimum(most, in_all), _needed(network, limits, most) + spare[product, None]
    )


def most_unasked(network: Network) -> Floats:
    """By point and period: of its product, all that is in the network though no demand asked for
    it. Nobody buys in order to scrap, so only this makes a store overflow."""
    points = network.points
    rises = np.maximum(np.diff(points.minimum, axis=1, prepend=0.0), 0.0)
    by_then = points.initial[:, None] + (points.arriving + rises).cumsum(axis=1)
    totals = [_with_made(network, _by_product(network, each)) for each in by_then.T]
    return np.asarray(np.transpose(totals)[points.product])


def most_at_points(network: Network, most: Floats) -> Floats:
    """By point and period: what can be there at once, with each activity within its `most`."""
    points, there = network.points, network.arrivals(most)
    there[:, 0] += points.initial
    for t in range(1, len(network.periods)):
        there[:, t] += np.minimum(there[:, t - 1], points.capacity[:, t - 1])
    return there


def reachable(network: Network) -> Flags:
    """By point and period: whether any goods can be there, from a source or from opening stock."""
    room = np.where(network.points.keeps[:, None], np.inf, 0 * network.points.minimum)
    roomy = replace(network, points=replace(network.points, capacity=room))
    return most_at_points(roomy, _supplied(roomy, network.can_start.astype(float))) > 0


def product_units(network: Network, most: Floats) -> Floats:
    """For each product, a hundredth of a usual flow."""
    points, product = network.points, network.activities.product
    largest = np.concatenate([most.max(axis=1), points.initial, points.arriving.max(axis=1)])
    product = np.concatenate([product, points.product, points.product])[largest > 0]
    sizes = largest[largest > 0]
    usual = np.full(len(network.products), np.median(sizes) if len(sizes) else 100.0)
    for number in np.unique(product):
        usual[number] = np.quantile(sizes[product == number], 0.5, method="lower")
    return np.asarray(usual / 100)


def _supplied(network: Network, most: Floats) -> Floats:
    """No activity takes more than can have reached its inputs."""
    points, lead_time = network.points, network.activities.lead_time
    taken, most = network.takes.tocoo(), most.copy()
    there, later = points.arriving.copy(), lead_time > 0
    there[:, 0] += points.initial
    for t in range(len(network.periods)):
        now = most[:, t]
        while True:
            at_hand = there[:, t] + np.bincount(network.output, np.where(later, 0, now), len(there))
            before = now.copy()
            np.minimum.at(now, taken.row, at_hand[taken.col] / taken.data)
            if (now == before).all():
                break
        due = later & (now > 0)
        np.add.at(there, (network.output[due], t + lead_time[due]), now[due])
        there[:, t + 1 : t + 2] += np.minimum(at_hand, points.capacity[:, t])[:, None]
    return most


def _needed(network: Network, limits: Limits, most: Floats) -> Floats:
    """No activity brings more than can be sold, or must be kept, from its arrival on."""
    points, demands, lead_time = network.points, network.demands, network.activities.lead_time
    periods, takes = len(network.periods), network.takes.T.tocsr()
    wanted, needed = np.zeros((len(points), periods + 1)), np.zeros(most.shape)
    waits = ~np.isnan(demands.backlog_cost).all(axis=1, keepdims=True)
    wanted[demands.point, :-1] = np.where(waits, limits.demand.cumsum(axis=1), limits.demand)
    for t in reversed(range(periods)):
        for_later = np.minimum(wanted[:, t + 1] + points.minimum[:, t], points.capacity[:, t])
        own, arrival = wanted[:, t] + for_later, np.minimum(t + lead_time, periods)
        while True:
            wanted[:, t] = np.minimum(own + takes @ needed[:, t], 1e100)  # circles double it
            now = np.minimum(wanted[network.output, arrival], most[:, t])
            if (now == needed[:, t]).all():
                break
            needed[:, t] = now
    return needed


def _surplus(network: Network, most: Floats) -> Floats:
    """Of each product, what may move though no demand asks for it.

    Stock that is there anyway may be moved or made into something, to spare its holding cost. And
    where an `end_value` may pay, some limit ends that: of an activity, or of storage.
    """
    points = network.points
    forced = points.initial + points.arriving.sum(axis=1)
    forced += np.maximum(-np.diff(points.minimum, axis=1), 0.0).sum(axis=1)
    own = _by_product(network, forced)
    if (points.end_value > _least_costs(network)).any():
        own += _by_product(network, np.nan_to_num(points.capacity, posinf=0.0).sum(axis=1))
        limited = np.nan_to_num(most, posinf=0.0).sum(axis=1)
        own += np.bincount(network.activities.product, limited, len(own))
    return _with_made(network, own)


def _with_made(network: Network, own: Floats) -> Floats:
    """With all that can be made from these amounts of each product."""
    recipes, surplus = network.recipes, own
    for _ in range(len(own)):
        made = np.bincount(recipes.product, surplus[recipes.input] / recipes.quantity, len(own))
        if np.array_equal(surplus, surplus := own + made):
            break
    return surplus


def _least_costs(network: Network) -> Floats:
    """Of getting a new unit to each point, at the cheapest of all periods."""
    if not network.points.end_value.any():
        return np.zeros(len(network.points))
    own = np.where(network.can_start, network.whole_cost, np.inf).min(axis=1)
    cost = np.full(len(network.points), np.inf)
    for _ in range(len(cost)):
        before = cost.copy()
        np.minimum.at(cost, network.output, own + network.takes @ before)
        if (cost == before).all():
            break
    return cost


def _exploded(network: Network, amounts: Floats) -> Floats:
    """With all that goes into them."""
    recipes, total = network.recipes, amounts
    for _ in range(len(amounts)):
        inputs = np.bincount(recipes.input, total[recipes.product] * recipes.quantity, len(total))
        if np.array_equal(total, total := amounts + inputs):
            break
    return total


def _by_product(network: Network, amounts: Floats, points: Ints | None = None) -> Floats:
    products = network.points.product if points is None else network.points.product[points]
    return np.bincount(products, amounts, len(network.products)).astype(float)
