"""Cutting a large network into batches of independent parts, each played or solved on its own.

Draws are keyed by names, so a batch meets in each scenario what it would meet in the whole, and the
batches' profits add up to the whole's. Batches follow from the network alone and are added in one
order, so the workers never show in the last digit.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from scsim.arrays import Flags, Floats, Ints
from scsim.model.accounts import ACCOUNTS, fixed_accounts
from scsim.model.network import Network
from scsim.model.parts import Batch, batch_of, parts_of
from scsim.model.scenarios import Sampler
from scsim.planning.work import work_of

# In the units of `work_of`: about 250 items over 13 periods, which stay in the processor's cache.
BATCH = 14_000


class Grouping:
    """A network that is small, or mostly one part, stays in one piece."""

    def __init__(self, network: Network) -> None:
        work = work_of(network)
        self._part = parts_of(network) if work.sum() > 2 * BATCH else np.zeros(len(work), np.int64)
        size = np.bincount(self._part, work)
        self.divides = bool(size.max(initial=0.0) < size.sum() / 2)
        # A part without a customer or an activity joins the batch of a part that has both.
        busy = np.intersect1d(self._part[network.demands.point], self._part[network.output])
        self._size = size * np.isin(np.arange(len(size)), busy)

    def around(self, points: Ints) -> Flags:
        """The points that are in a part with any of these."""
        return np.isin(self._part, self._part[points])

    def groups(self, wanted: Flags) -> list[Ints]:
        """The points of each batch, of the parts whose points are `wanted`."""
        part, points = self._part, np.flatnonzero(wanted)
        size = self._size * (np.bincount(part, wanted) > 0)
        number = np.maximum.accumulate(np.where(size > 0, (size.cumsum() - size) // BATCH, 0))
        points = points[np.argsort(number[part[points]], kind="stable")]
        return np.split(points, np.flatnonzero(np.diff(number[part[points]])) + 1)


def groups_of(network: Network) -> list[Ints]:
    """The points of each batch."""
    grouping, every = Grouping(network), np.ones(len(network.points), bool)
    return grouping.groups(every) if grouping.divides else [np.flatnonzero(every)]


class Share(NamedTuple):
    """A batch and its scenarios. Its sites have no fixed costs, unless it is the whole."""

    batch: Batch
    series: Ints  # where its drawn values stand among the whole's
    sampler: Sampler


@dataclass(frozen=True, eq=False)
class Batches:
    """A worker gets this once, and then only numbers."""

    sampler: Sampler
    groups: list[Ints]

    @classmethod
    def of(cls, sampler: Sampler) -> "Batches":
        return cls(sampler, groups_of(sampler.network))

    def __len__(self) -> int:
        return len(self.groups)

    def share(self, number: int) -> Share:
        network = self.sampler.network
        extra = len(network.resources)
        demand = extra + len(network.expandable)
        if len(self) == 1:
            tables = "sites", "points", "demands", "activities", "resources"
            whole = Batch(network, *(np.arange(len(getattr(network, name))) for name in tables))
            return Share(whole, np.arange(demand + len(network.demands)), self.sampler)
        batch = without_fixed_costs(batch_of(network, self.groups[number]))
        gaining = np.searchsorted(network.expandable, batch.resources[batch.network.expandable])
        series = np.concatenate([batch.resources, extra + gaining, demand + batch.demands])
        return Share(batch, series, self.sampler.within(batch.network, series))

    def unpaid(self, used: Flags, expanded: Flags) -> Floats:
        """The fixed costs that no share pays, by account."""
        if len(self) == 1:
            return np.zeros(len(ACCOUNTS))
        return fixed_accounts(self.sampler.network, used, expanded)


def without_fixed_costs(batch: Batch) -> Batch:
    """A site may be in several batches, or in none."""
    sites = batch.network.sites
    free = replace(
        sites, fixed_cost=np.zeros(len(sites)), expansion_fixed_cost=np.zeros(len(sites))
    )
    return replace(batch, network=replace(batch.network, sites=free))
