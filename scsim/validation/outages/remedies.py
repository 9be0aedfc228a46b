"""The one decision that the result left out and that would cut an outage's loss most.

A loss with the decision is measured like one without: on mean values and with hindsight, against
the same decisions and no outage. So what the decision earns in a usual year is no part of the cut.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from scsim.arrays import Flags, Floats
from scsim.model.network import NONE, Network
from scsim.model.plan import Plan
from scsim.validation.outages.on_means import OnMeans, Solved

MOST_TRIED = 5  # for each outage


class Decision(NamedTuple):
    site: int
    kind: str  # "contract", "site" or "expansion"
    fixed_cost: float


def decisions_left(network: Network, plan: Plan, gains: Flags) -> list[Decision]:
    """Each site that is not used, and each used plant that would gain capacity. `gains` is
    over (resource, period)."""
    sites = network.sites
    grows = np.isin(np.arange(len(sites)), network.resources.site[gains.any(axis=1)])
    unused = [
        Decision(s, "contract" if sites.supplies[s] else "site", float(sites.fixed_cost[s]))
        for s in np.flatnonzero(~plan.used).tolist()
    ]
    return unused + [
        Decision(s, "expansion", float(sites.expansion_fixed_cost[s]))
        for s in np.flatnonzero(grows & plan.used & ~plan.expanded).tolist()
    ]


class Remedies:
    def __init__(self, on_means: OnMeans, decisions: Sequence[Decision]) -> None:
        self.on_means, self.decisions = on_means, decisions
        self._usual: dict[int, float] = {}

    def find(self, stopped: Flags, length: int, lost: float) -> tuple[int, float]:
        """The number of a decision and the loss with it, or NONE and NaN. `lost` is without any.

        Of two that cut the same, the cheaper wins.
        """
        found, least, error = NONE, lost, self.on_means.error
        for number in sorted(self._likely(stopped, length), key=self._cost):
            if number not in self._usual:
                self._usual[number] = self._solved([number]).profit
            loss = self._usual[number] - self._solved([number], stopped, length).profit
            if loss < least - 2 * error:
                found, least = number, loss if loss > error else 0.0
        return found, math.nan if found == NONE else least

    def _likely(self, stopped: Flags, length: int) -> list[int]:
        """Of many, those that do most in the outage's stead when all are taken at once."""
        network, every = self.on_means.network, range(len(self.decisions))
        if len(every) <= MOST_TRIED:
            return list(every)
        start, done = self.on_means.start, self._solved(every, stopped, length).quantity
        # One that would stand in for the site in a usual year too does no more than usual.
        stands_in = np.isin(network.output, network.output[stopped])
        more = np.maximum(done - self._with_all, 0.0).sum(axis=1)
        more += stands_in * done[:, start : start + length].sum(axis=1)
        by_site = np.bincount(network.activities.origin, more, len(network.sites))
        share = by_site[[decision.site for decision in self.decisions]]
        return [n for n in np.argsort(-share, kind="stable")[:MOST_TRIED].tolist() if share[n] > 0]

    @cached_property
    def _with_all(self) -> Floats:
        return self._solved(range(len(self.decisions))).quantity

    def _cost(self, number: int) -> tuple[float, int]:
        return self.decisions[number].fixed_cost, number

    def _solved(
        self, taken: Sequence[int], stopped: Flags | None = None, length: int = 0
    ) -> Solved:
        plan = self.on_means.before
        used, expanded = plan.used.copy(), plan.expanded.copy()
        for site, kind, _ in (self.decisions[number] for number in taken):
            (expanded if kind == "expansion" else used)[site] = True
        return self.on_means.under(used, expanded, stopped, length)
