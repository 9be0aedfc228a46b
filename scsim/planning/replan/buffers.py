"""A few genes in [0, 1], spelled out as buffers for every point and period.

Each tier that keeps stock has two: its target, and what a unit of that is worth. A small worth
holds the target only when that comes cheap, and a large one pays to rush it. Demand that is served
without stock has one for its margin, and promises have one for a premium on shortages.

The gene of a target or a margin gives none at 0, the guide's at a half, and above that ever more.
"""

from functools import cached_property

import numpy as np

from scsim.arrays import Flags, Floats
from scsim.model.limits import Limits
from scsim.model.network import Network
from scsim.model.plan import Plan
from scsim.planning.replan.guide import Guide
from scsim.planning.replan.replanner import stakes
from scsim.planning.replan.window import Buffers
from scsim.planning.service.multipliers import dearest_costs

_MOST_ADDED = 6.0  # periods of cover to a target, or spreads to a margin
_AHEAD = 3  # periods over which what leaves a point is averaged


class Encoding:
    def __init__(self, network: Network, means: Limits, spread: Floats, promised: Flags) -> None:
        """`spread`, like a standard deviation, and `promised` are over (demand, period)."""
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
        return np.array(
            [0.0] * (self.size - self.promised.any()) + [1.0] * int(self.promised.any())
        )

    def no_buffers(self) -> Buffers:
        """What the `plain` genes stand for."""
        none, stake = np.zeros(self.network.points.minimum.shape), self._stakes[:, None]
        premium = 10.0 * self.promised * stake[self.network.demands.point]
        return Buffers(none[:, 0], none, none, np.zeros(premium.shape), premium)

    def starts(self) -> Floats:
        """The guide's buffers, held firmly or only when that comes cheap; and a little more. Stock
        is worth most near the customer, or it would not be sent on."""
        count, rows = len(self.tiers), []
        for cover, worths, premium in (
            (0.5, (0.6, 0.3), 0.7),
            (0.5, (0.35, 0.15), 0.5),
            (0.65, (0.5, 0.3), 0.8),
        ):
            rest = [cover] * int(self._stockless.any()) + [premium] * int(self.promised.any())
            rows.append(np.concatenate([[cover] * count, np.linspace(*worths, count), rest]))
        return np.array(rows)

    def buffers(
        self, genes: Floats, guide: Guide, usual: Plan, boost: Floats | None = None
    ) -> Buffers:
        """`usual` is the plan on means without buffers, whose flows a period of cover measures.

        `boost` raises or lowers the buffers of promises, in spreads of each demand.
        """
        network, points, selling = self.network, self.network.points, self.network.demands.point
        covers, worths, rest = np.split(genes, [len(self.tiers), 2 * len(self.tiers)])
        gene, worth = np.zeros((2, len(points), 1))
        for tier, cover_gene, worth_gene in zip(self.tiers, covers, worths, strict=True):
            gene[tier], worth[tier] = cover_gene, 10 ** (3 * worth_gene - 3)
        if self._stockless.any():
            gene[selling[self._stockless]] = rest[0]
        share, added = np.minimum(2 * gene, 1.0), _MOST_ADDED * np.maximum(2 * gene - 1, 0.0) ** 2
        leaving, keeps = self._leaving(usual), points.keeps[selling, None]
        # Where demand is rare, a period's mean is no measure of stock.
        target = share * guide.stock_target + added * np.maximum(leaving, guide.stock_target / 3)
        target *= points.keeps[:, None]
        margin = share[selling] * guide.demand_margin + ~keeps * added[selling] * self.spread
        value = points.holding_cost + worth * self._stakes[:, None]
        # The last period's target is bought though on means it is left over.
        left_over = np.maximum(dearest_costs(network) - points.end_value, 0.0)
        value[:, -1] += left_over
        premium = np.zeros(self.spread.shape)
        if self.promised.any():
            premium = self.promised * 10 ** (3 * rest[-1] - 2) * self._stakes[selling, None]
        premium[:, -1] += left_over[selling] * (target[selling, -1] > 0)
        if boost is not None:
            urgency = np.maximum(4 ** np.minimum(boost, 5.0) - 1, 0.0)
            # What a store cannot hold must come just in time.
            room = np.maximum(points.capacity - target, 0.0)[selling]
            stored = keeps * np.minimum(boost * self.spread_until_supplied, room)
            target[selling] += stored
            margin += boost * self.spread_until_supplied - stored
            # A sale stays worth more than its unit kept until the next delivery.
            more = urgency / 25 * self._stakes[selling, None]
            value[selling] += more / (self._lead_time + 2)
            premium += more
        target = np.maximum(target, 0.0)
        margin = np.maximum(margin, self.means.required - self.means.demand)
        flow = leaving.sum(axis=1)
        cover = target.sum(axis=1) / np.where(flow > 0, flow, np.inf)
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

    def _leaving(self, usual: Plan) -> Floats:
        """From each point in a period, over the next few. It tapers off towards the end."""
        network, periods = self.network, len(self.network.periods)
        leaving = network.takes.T @ usual.quantity
        leaving[network.demands.point] += self.means.demand
        later = np.pad(leaving, ((0, 0), (0, _AHEAD)))
        ahead = np.mean([later[:, n : n + periods] for n in range(1, _AHEAD + 1)], axis=0)
        # At a retailer, the stock planned for the end of a period guards that period's own demand.
        ahead[network.demands.point] = leaving[network.demands.point]
        return np.asarray(ahead)
