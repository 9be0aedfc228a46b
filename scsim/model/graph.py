"""The network as a graph of points: what comes before what, and how soon it can be reached."""

from graphlib import CycleError, TopologicalSorter

import numpy as np

from scsim.arrays import Flags, Ints
from scsim.model.network import Network


def links(network: Network) -> tuple[Ints, Ints, Ints]:
    """For each input of each activity: the activity, the point it takes from and its output."""
    taken = network.takes.tocoo()
    return taken.row.astype(np.int64), taken.col.astype(np.int64), network.output[taken.row]


def circle_without_lead_time(network: Network) -> list[int]:
    """Its points in the direction of the goods, with the first again at the end. Or none."""
    try:
        _at_once(network).prepare()
    except CycleError as error:
        return list(error.args[1])
    return []


def upstream_first(network: Network) -> Ints:
    """The points, each after all those that can feed it within a period."""
    return np.array(list(_at_once(network).static_order()), np.int64)


def _at_once(network: Network) -> TopologicalSorter[int]:
    activity, source, target = links(network)
    quick = network.activities.lead_time[activity] == 0
    sorter: TopologicalSorter[int] = TopologicalSorter(
        dict.fromkeys(range(len(network.points)), ())
    )
    for before, after in zip(source[quick].tolist(), target[quick].tolist(), strict=True):
        sorter.add(after, before)
    return sorter


def heights(network: Network) -> Ints:
    """For each point, the most activities on a way to a retailer.

    Points on a circle of lanes count as one, so they have the same height.
    """
    from scipy.sparse import coo_array, csgraph

    _, source, target = links(network)
    graph = coo_array((np.ones(len(source)), (source, target)), (len(network.points),) * 2)
    count, group = csgraph.connected_components(graph, connection="strong")
    between = group[source] != group[target]
    source, target = group[source[between]], group[target[between]]
    height = np.zeros(count, np.int64)
    while (height[source] <= height[target]).any():
        np.maximum.at(height, source, height[target] + 1)
    return np.asarray(height[group])


def reachable(network: Network) -> Flags:
    """By point and period: whether any goods can be there, from a source or from opening stock."""
    points, lead_time = network.points, network.activities.lead_time
    activity, source, _ = links(network)
    there = points.arriving > 0
    there[:, 0] |= points.initial > 0
    for period in range(len(network.periods)):
        if period:
            there[:, period] |= there[:, period - 1] & points.keeps
        waiting = network.can_start[:, period].copy()
        while True:
            ready = waiting.copy()
            ready[activity[~there[source, period]]] = False
            if not ready.any():
                break
            there[network.output[ready], period + lead_time[ready]] = True
            waiting &= ~ready
    return there
