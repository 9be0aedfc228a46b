"""What overrides need of a result's network: its sections, and room for the lanes that they add."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from scsim.inputs.document.layouts import NEW_SECTIONS, SECTIONS
from scsim.inputs.network.goods import Goods
from scsim.inputs.sections.lanes import LaneSection
from scsim.inputs.sections.rows import Products, matches
from scsim.inputs.sections.sites import Directory
from scsim.model.network import ACTIVITY_SECTIONS, Activities, Network


def sections_of(network: Network) -> list[str]:
    """Those that a problem file for it would have."""
    kinds, joining = set(network.sites.kind.tolist()), np.unique(network.activities.section)
    present = {f"{kind}s" for kind in kinds} | {ACTIVITY_SECTIONS[n] for n in joining}
    if network.points.keeps.any():
        present.add("stock")
    if network.names_products and len(network.recipes.product):
        present.add("recipes")
    return [name for name in SECTIONS if name in present or name not in NEW_SECTIONS]


def with_new_lanes(
    network: Network, directory: Directory, lanes: Mapping[str, LaneSection]
) -> Network:
    """The lanes of a new table that it lacks come after its own activities, closed as yet."""
    old, width, count = network.activities, len(network.products), len(network.sites)
    parts, sources = [old], old.origin * width + old.product
    for name, section in lanes.items():
        if not section.rows.section.source and not section.opens_all:
            continue
        ways = _goods(network, directory, section.rows.products).carried(section)
        keys = (ways.origin * width + ways.product) * count + ways.destination
        new = ~np.isin(keys, sources * count + old.destination)
        _, origin, destination, product = (part[new] for part in ways)
        number = np.full(len(origin), ACTIVITY_SECTIONS.index(name))
        closed = np.full((len(origin), len(network.periods)), np.nan)
        parts.append(Activities(number, origin, destination, product, cost=closed))
        known, first = np.unique(np.where(old.makes, -1, sources), return_index=True)
        at, alike = matches(known, origin * width + product)
        for spec in (
            s for n in ("suppliers", "warehouses") for s in SECTIONS[n].filling("activities")
        ):
            getattr(parts[-1], spec.field)[at] = getattr(old, spec.field)[first[alike]]
    return replace(network, activities=Activities.stack(parts)) if len(parts) > 1 else network


def _goods(network: Network, directory: Directory, products: Products) -> Goods:
    activities, points, sites = network.activities, network.points, network.sites
    held = points.site * len(products) + points.product
    sources = activities.origin * len(products) + activities.product
    given = sources[activities.makes | sites.supplies[activities.origin]]
    if not products.named and not activities.unit_cost.any():
        # Even a supplier without lanes then sells a known product at a known price.
        given = np.append(given, np.flatnonzero(sites.supplies) * len(products))
    passing = held[sites.kind[points.site] != "plant"]
    inputs = held[network.takes[np.flatnonzero(activities.makes)].indices]
    gives, takes = np.union1d(given, passing), np.union1d(inputs, passing)
    return Goods(directory, products, {}, gives, takes, passing, passing)
