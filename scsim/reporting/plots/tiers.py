"""The sites of any network in columns, from the sources to the retailers."""

from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse import csgraph

from scsim.arrays import Floats, Ints
from scsim.reporting.goods import done_of, unit_values
from scsim.reporting.places import Places

MOST_SITES = 16  # in a column, before the smallest are drawn as one
EMERGENCY, EXPANDED = "Emergency supplier", "Expanded plant"


class SiteFlows(NamedTuple):
    """Different products are weighed by what they cost, or else each counts as much as another."""

    sites: pd.DataFrame  # with the `mark` of each
    lanes: pd.DataFrame  # `site`, `to` and `size`
    measure: Literal["units", "value", "share"]


class TierColumn(NamedTuple):
    title: str
    names: list[str]
    sizes: Floats  # the larger of what comes in and what goes out
    marks: list[str]


def flows_of(places: Places) -> SiteFlows:
    done, expanded = done_of(places), places.result["site_expanded"].values
    lanes = done[~done["makes"]]
    marks = np.select([places.sites["emergency"], expanded], [EMERGENCY, EXPANDED], "")
    sites = places.sites.assign(mark=marks)
    if not places.names_products or lanes["product"].nunique() <= 1:
        return SiteFlows(sites, lanes.assign(size=lanes["units"]), "units")
    if (values := unit_values(places)[lanes.index]).all():
        return SiteFlows(sites, lanes.assign(size=lanes["units"] * values), "value")
    largest = lanes.groupby(["product", "kind"])["units"].sum().groupby("product").max()
    return SiteFlows(
        sites, lanes.assign(size=lanes["units"] / lanes["product"].map(largest)), "share"
    )


def columns_of(flows: SiteFlows, most: int) -> tuple[list[TierColumn], Floats]:
    """Also what flows from each of their bars to each other."""
    sites, lanes, count = flows.sites, flows.lanes, len(flows.sites)
    origin, to, size = (lanes[column].to_numpy() for column in ("site", "to", "size"))
    through = np.maximum(np.bincount(origin, size, count), np.bincount(to, size, count))
    depth, in_use = _depths(sites, origin, to), np.flatnonzero(through)
    tiers, place = np.unique(depth[in_use], return_inverse=True)
    if len(tiers) > most:  # the first and the last stay alone
        place = np.where(place, 1 + (place - 1) * (most - 2) // (len(tiers) - 2), 0)
    columns, bar, first = [], np.zeros(count, np.int64), 0
    for number in np.unique(place):
        own = sites.assign(size=through).take(in_use[place == number])
        groups = _bars(own.sort_values("size", ascending=False, kind="stable"))
        for n, (_, members) in enumerate(groups):
            bar[members.index] = first + n
        first += len(groups)
        kinds = own["kind"].unique()
        columns.append(
            TierColumn(
                f"{kinds[0].capitalize()}s" if len(kinds) == 1 else "Sites",
                [name for name, _ in groups],
                np.array([members["size"].sum() for _, members in groups]),
                [members["mark"].iloc[0] for _, members in groups],
            )
        )
    between = np.zeros((first, first))
    np.add.at(between, (bar[origin], bar[to]), size)
    return columns, between


def _depths(sites: pd.DataFrame, origin: Ints, to: Ints) -> Ints:
    """The most lanes on a way to each site. Sites on a circle count as one. Suppliers come first,
    and the retailers that send nothing on come last."""
    graph = sparse.coo_array((np.ones(len(origin)), (origin, to)), (len(sites),) * 2)
    count, group = csgraph.connected_components(graph, connection="strong")
    apart = group[origin] != group[to]
    start, end = group[origin[apart]], group[to[apart]]
    depth = np.zeros(count, np.int64)
    # A site that lives off its stock stands where others of its kind would.
    least = sites["kind"].map({"supplier": 0, "plant": 1, "warehouse": 1, "retailer": 1})
    np.maximum.at(depth, group, least.to_numpy(np.int64))
    while (depth[end] <= depth[start]).any():
        np.maximum.at(depth, end, depth[start] + 1)
    last = (sites["kind"] == "retailer").to_numpy() & ~np.isin(group, start)
    return np.asarray(np.where(last, depth.max() + 1, depth[group]))


def _bars(sites: pd.DataFrame) -> list[tuple[str, pd.DataFrame]]:
    """Ordinary and marked sites are never drawn as one."""
    groups = [own for _, own in sites.groupby("mark")]
    bars: list[tuple[str, pd.DataFrame]] = []
    for group in groups:
        fair = MOST_SITES // len(groups)
        room = MOST_SITES - sum(min(len(other), fair) for other in groups if other is not group)
        named = len(group) if len(group) <= room else room - 1
        bars += [(group["name"].iloc[n], group.iloc[n : n + 1]) for n in range(named)]
        if named < len(group):
            bars.append((f"{len(group) - named:,} more", group.iloc[named:]))
    return bars
