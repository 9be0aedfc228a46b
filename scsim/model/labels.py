"""Readable names for the rows of a network, such as `Wuhan → Ghent: ethanol`.

They are unique within their table. `plain` ones are for a sentence that says the kind of site
itself: they name a product only where the problem does, and may repeat.
"""

from collections import Counter

import numpy as np

from scsim.arrays import Ints
from scsim.model.network import NONE, Network


def point_labels(network: Network, plain: bool = False) -> list[str]:
    points = network.points
    return _labels(network, points.site, np.full(len(points), NONE), points.product, plain)


def activity_labels(network: Network, plain: bool = False) -> list[str]:
    activities = network.activities
    to = np.where(activities.makes, NONE, activities.destination)
    return _labels(network, activities.origin, to, activities.product, plain)


def resource_labels(network: Network, plain: bool = False) -> list[str]:
    resources = network.resources
    return _labels(network, resources.site, resources.to, resources.product, plain)


def ingredient_labels(network: Network) -> list[str]:
    pairs = zip(network.recipes.product, network.recipes.input, strict=True)
    return _unique([f"{network.products[made]}: {network.products[part]}" for made, part in pairs])


def _labels(network: Network, site: Ints, to: Ints, product: Ints, plain: bool) -> list[str]:
    sites = network.sites.names if plain else network.sites.labels.tolist()
    named = network.names_products or not plain
    ends = [*(f" → {name}" for name in sites), ""]  # NONE takes the last
    products = [*(f": {name}" * named for name in network.products), ""]
    rows = zip(site.tolist(), to.tolist(), product.tolist(), strict=True)
    labels = [sites[first] + ends[second] + products[which] for first, second, which in rows]
    return labels if plain else _unique(labels)


def _unique(labels: list[str]) -> list[str]:
    """Names that hold an arrow or a colon themselves can make two labels alike."""
    taken = set(labels)
    if len(taken) == len(labels):
        return labels
    seen, unique = Counter[str](), []
    for label in labels:
        name = label
        while seen[label] and name in taken:
            seen[label] += 1
            name = f"{label} ({seen[label]})"
        seen[label] = max(seen[label], 1)
        taken.add(name)
        unique.append(name)
    return unique
