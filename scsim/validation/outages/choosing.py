"""What an outage takes down, and for how long."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from scsim.arrays import Flags, Floats, Ints
from scsim.model.network import NONE, Network, Resources
from scsim.uncertainty.distributions import UNLIMITED, Distributions


class Target(NamedTuple):
    """A site, a cause, or several of them together."""

    label: str
    kind: str  # of the site, or "cause" or "several"
    resources: Ints
    sites: Ints  # that are down, wholly or for some products


class Outage(NamedTuple):
    target: Target
    start: int  # the place of its first period
    length: int  # which may reach past the last period

    @property
    def periods(self) -> slice:
        return slice(self.start, self.start + self.length)


def with_all_capacities(network: Network) -> Network:
    """Whatever a site does without any capacity gets an unlimited one, for an outage to set to 0.

    No draw changes, and nor does what a plan earns.
    """
    activities, resources = network.activities, network.resources
    kind = network.sites.kind[activities.origin]
    works = activities.makes | ~np.isin(kind, ["plant", "retailer"])
    free = works & (network.uses @ (resources.to == NONE) == 0)
    site, product = np.unique([activities.origin[free], activities.product[free]], axis=1)
    endless = Distributions.full((len(site), len(network.periods)), UNLIMITED)
    more = Resources(site, np.full(len(site), NONE), product, network.sites.cause[site], endless)
    return replace(network, resources=Resources.stack([resources, more]))


def targets_of(network: Network) -> list[Target]:
    """Each supplier, plant and warehouse, and then each cause of a capacity."""
    sites, resources = network.sites, network.resources
    owner = np.where(resources.to == NONE, resources.site, NONE)
    targets = [
        Target(label, kind, np.flatnonzero(owner == site), np.array([site]))
        for site, (label, kind) in enumerate(zip(sites.labels.tolist(), sites.kind, strict=True))
        if kind != "retailer"
    ]
    taken = set(sites.labels.tolist())
    for cause in filter(None, dict.fromkeys(resources.cause.tolist())):
        rows = np.flatnonzero(resources.cause == cause)
        label = f"causes[{cause}]" if cause in taken else cause
        targets.append(Target(label, "cause", rows, np.setdiff1d(owner[rows], NONE)))
    return targets


def together(targets: Sequence[Target]) -> Target:
    if len(targets) == 1:
        return targets[0]
    labels, _, resources, sites = zip(*targets, strict=True)
    rows = (np.unique(np.concatenate(parts)) for parts in (resources, sites))
    return Target("+".join(labels), "several", *rows)


def outage_of(
    network: Network, target: Target, start: int, length: int | None, forced: bool = False
) -> Outage:
    """It lasts the longest `recovery_time` of its sites. `length` stands in for a missing one, and
    for all if it is `forced`."""
    usual = length or math.ceil(len(network.periods) / 4)
    own = np.nan_to_num(network.sites.recovery_time[target.sites], nan=usual)
    return Outage(target, start, math.ceil(own.max()) if len(own) and not forced else usual)


def stopped_by(network: Network, target: Target) -> Flags:
    """The activities that cannot start while it is down."""
    return np.asarray(
        network.uses @ np.isin(np.arange(len(network.resources)), target.resources) > 0
    )


def spend_on(network: Network, target: Target, spent: Floats, used: Flags) -> float:
    """From what each activity costs in all. A site's fixed cost counts too."""
    fixed = (network.sites.fixed_cost * used)[target.sites].sum()
    return float(spent[stopped_by(network, target)].sum() + fixed)
