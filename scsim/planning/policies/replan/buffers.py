"""A few genes in [0, 1], spelled out as buffers for every point and period.

Each tier that keeps stock has two: its target in periods of cover, and what a unit of that is
worth. A small worth holds the target only when that comes cheap, and a large one pays to rush it.
Demand that is served without stock has one for its margin, and promises have one for a premium on
shortages.
"""

from functools import cached_property

import numpy as np

from scsim.arrays import Flags, Floats
from scsim.model.limits import Limits
from scsim.model.network import Network
from scsim.model.plan import Buffers, Plan
from scsim.planning.policies.multipliers import dearest_costs
from scsim.planning.policies.replan.replanner import stakes

_MOST_COVER = 6.0  # periods
_AHEAD = 3  # periods over which what leaves a point is averaged
_MOST_MARGIN = 3.0  # standard deviations


class Encoding:
    def __init__(self, network: Network, means: Limits, spread: Floats, promised: Flags) -> None:
        """`spread`, the standard deviation, and `promised` are over (demand, period)."""
        self.network, self.means, self.spread, self.promised = network, means, spread, promised
        points, activities = network.points, network.activities
        made = np.isin(np.arange(len(points)), network.output[activities.makes])
        kind = network.sites.kind[points.site]
        tiers = kind == "retailer", kind == "warehouse", made, (kind == "plant") & ~made
        self.tiers = [tier & points.keeps for tier in tiers if (tier & points.keeps).any()]
        self._stockless = ~points.keeps[network.demands.point] & spread.any(axis=1)
        self._stockless &= bool(activities.lead_time.any() or points.keeps.any())
        self.size = 2 * len(self.tiers) + int(self._stockless.any()) + int(promised.any())

    def plain(self) -> Floats:
        """No buffers. A promise is met whenever it can be."""
        rest = [0.5] * int(self._stockless.any()) + [1.0] * int(self.promised.any())
        return np.array([0.0, 0.0] * len(self.tiers) + rest)

    def starts(self) -> Floats:
        """Some cover everywhere; more of it upstream, where it is cheap; and much downstream."""
        count, rows = len(self.tiers), []
        for covers, worths, rest in (
            ((0.3, 0.3), (0.4, 0.4), 0.6),
            ((0.25, 0.45), (0.4, 0.2), 0.45),
            ((0.5, 0.3), (0.7, 0.4), 0.8),
        ):
            along = [np.linspace(*ends, count) for ends in (covers, worths)]
            rows.append(np.concatenate([*along, np.full(self.size - 2 * count, rest)]))
        return np.array(rows)

    def buffers(self, genes: Floats, usual: Plan | None, boost: Floats | None = None) -> Buffers:
        """`usual` is the plan on means without buffers, whose flows a period of cover measures.

        `boost` raises or lowers the buffers of promises, in standard deviations of each demand.
        """
        network, selling = self.network, self.network.demands.point
        covers, worths, rest = np.split(genes, [len(self.tiers), 2 * len(self.tiers)])
        cover, worth = np.zeros((2, len(network.points)))
        for tier, cover_gene, worth_gene in zip(self.tiers, covers, worths, strict=True):
            cover[tier], worth[tier] = _MOST_COVER * cover_gene**2, 10 ** (3 * worth_gene - 3)
        cover[selling] *= self._unsteadiness
        target = cover[:, None] * self._leaving(usual)
        value = network.points.holding_cost + (worth * self._stakes)[:, None]
        margin = np.zeros(self.spread.shape)
        if self._stockless.any():
            # Below the mean too: what is not sold at once is lost.
            margin[self._stockless] = (
                _MOST_MARGIN * (2 * rest[0] - 1) * self.spread[self._stockless]
            )
        premium = np.zeros(self.spread.shape)
        if self.promised.any():
            premium = self.promised * 10 ** (3 * rest[-1] - 2) * self._stakes[selling, None]
            # Stock for a promise in the last period is bought though it is most likely left over.
            left_over = self.promised[:, -1] * dearest_costs(network)[selling]
            value[selling, -1] += left_over
            premium[:, -1] += left_over
        if boost is not None:
            keeps, urgency = network.points.keeps[selling, None], np.maximum(4**boost - 1, 0.0)
            target[selling] += keeps * boost * self.spread_until_supplied
            margin += ~keeps * boost * self.spread
            # A sale stays worth more than its unit kept until the next delivery.
            more = np.minimum(urgency / 25, 40) * self._stakes[selling, None]
            value[selling] += more / (self._lead_time + 2)
            premium += more
        target, margin = np.maximum(target, 0.0), np.maximum(margin, -self.means.demand)
        return Buffers(cover, target, np.where(target > 0, value, 0.0), margin, premium)

    @cached_property
    def spread_until_supplied(self) -> Floats:
        """Of demand over the longest lead time to its point. Where supply alone is uncertain, a
        share of the mean serves."""
        spread = np.maximum(self.spread, 0.25 * self.means.demand)
        return np.asarray(spread * np.sqrt(self._lead_time))

    @cached_property
    def _lead_time(self) -> Floats:
        network, longest = self.network, np.ones(len(self.network.points))
        np.maximum.at(longest, network.output, network.activities.lead_time)
        return longest[network.demands.point, None]

    @cached_property
    def _stakes(self) -> Floats:
        return stakes(self.network)

    @cached_property
    def _unsteadiness(self) -> Floats:
        """A retailer whose demand varies more than the others' gets more cover."""
        total = self.means.demand.sum(axis=1)
        variation = self.spread_until_supplied.sum(axis=1) / np.where(total > 0, total, np.inf)
        return np.asarray(variation / (np.median(variation[total > 0]) if total.any() else 1.0))

    def _leaving(self, usual: Plan | None) -> Floats:
        """From each point in a period, over the next few. It tapers off towards the end."""
        network, periods = self.network, len(self.network.periods)
        if usual is None:
            return np.zeros(network.points.minimum.shape)
        leaving = network.takes.T @ usual.quantity
        leaving[network.demands.point] += self.means.demand
        later = np.pad(leaving, ((0, 0), (0, _AHEAD)))
        ahead = np.mean([later[:, n : n + periods] for n in range(1, _AHEAD + 1)], axis=0)
        # At a retailer, the stock planned for the end of a period guards that period's own demand.
        ahead[network.demands.point] = leaving[network.demands.point]
        return np.asarray(ahead)
