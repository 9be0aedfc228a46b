"""The network as a graph of points: what comes before what, and how soon it can be reached."""

from graphlib import CycleError, TopologicalSorter

import numpy as np

from scsim.arrays import Floats, Ints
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
    _, source, target = links(network)
    count, group = _circles(network)
    between = group[source] != group[target]
    source, target = group[source[between]], group[target[between]]
    height = np.zeros(count, np.int64)
    while (height[source] <= height[target]).any():
        np.maximum.at(height, source, height[target] + 1)
    return np.asarray(height[group])


def _circles(network: Network) -> tuple[int, Ints]:
    """How many groups of points can all reach each other, and the group of each point."""
    from scipy.sparse import coo_array, csgraph

    _, source, target = links(network)
    graph = coo_array((np.ones(len(source)), (source, target)), (len(network.points),) * 2)
    count, group = csgraph.connected_components(graph, connection="strong")
    return count, group


def slowest_ways(network: Network) -> Ints:
    """For each point, the periods before a first order can reach it by its slowest way from a
    source: all of them, if it has no such way. No way goes round a circle: within one, goods take
    the quickest way on from where they entered."""
    count, output, lead_time = len(network.periods), network.output, network.activities.lead_time
    is_open = ~np.isnan(network.activities.cost)
    if not lead_time.any() and is_open.all() and len(np.unique(output)) == len(network.points):
        return np.zeros(len(network.points), np.int64)
    opens = np.where(is_open, np.arange(count), count)
    opens = np.minimum.accumulate(opens[:, ::-1], axis=1)[:, ::-1]
    opens = np.pad(opens, ((0, 0), (0, 1)), constant_values=count)
    (activity, source, target), (_, group) = links(network), _circles(network)
    within = np.zeros(len(output), bool)
    within[activity[group[source] == group[target]]] = True
    height, way = heights(network), np.full(len(network.points), np.inf)

    def arrivals(rows: Ints, ways: Floats) -> Floats:
        """Infinite where an input has no way, or the lane never opens."""
        ready = np.zeros(len(output))
        np.maximum.at(ready, activity, ways[source])
        start = opens[rows, np.minimum(ready[rows], count).astype(np.int64)]
        possible = np.isfinite(ready[rows]) & is_open[rows].any(axis=1)
        return np.where(possible, start + lead_time[rows], np.inf)

    def slowest(ways: Floats, points: Ints, times: Floats) -> None:
        found = np.isfinite(times)
        ways[points[found][np.isinf(ways[points[found]])]] = 0.0
        np.maximum.at(ways, points[found], times[found])

    for level in range(height.max(initial=0), -1, -1):
        entering = np.flatnonzero((height[output] == level) & ~within)
        slowest(way, output[entering], arrivals(entering, way))
        circling, entered = np.flatnonzero((height[output] == level) & within), way.copy()
        members = np.unique(output[circling])
        # All circles at once: the first entry of each, then the second, and so on.
        entries = members[np.isfinite(way[members])]
        entries = entries[np.argsort(group[entries], kind="stable")]
        turn = np.arange(len(entries)) - np.searchsorted(group[entries], group[entries])
        for chosen in (entries[turn == n] for n in range(turn.max(initial=-1) + 1)):
            onward = entered.copy()
            onward[members], onward[chosen] = np.inf, entered[chosen]
            while ((times := arrivals(circling, onward)) < onward[output[circling]]).any():
                np.minimum.at(onward, output[circling], times)
            slowest(way, members, onward[members])
    return np.array(np.minimum(way, count), np.int64)
