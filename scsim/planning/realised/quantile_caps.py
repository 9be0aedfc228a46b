"""The `limits` encoding for realised profit: the decisions, and how far to rely on each site.

A site's gene is a quantile of its planning scenarios. In every period the router may use the site
up to that quantile, and never beyond its limit.
"""

import numpy as np

from scsim.arrays import Flags, Floats
from scsim.planning.realised.scoring import PlayedScorer
from scsim.planning.routing.router import Capacities
from scsim.planning.routing.tier_task import TierTask
from scsim.planning.task import OFF, ON

_LEVELS = np.linspace(0, 1, 65)


class QuantileCaps:
    """From quantiles to capacities."""

    def __init__(self, tiers: TierTask, scorer: PlayedScorer) -> None:
        self.tiers = tiers
        limits = tiers.limits
        caps = limits.supplier, limits.plant, limits.expanded_plant, limits.demand
        self._tables = []
        for table, cap in zip(scorer.quantiles(_LEVELS), caps, strict=True):
            # The ends reach from nothing to the limit, which `min_fill` may need in full.
            table[..., 0], table[..., -1] = 0.0, cap
            table[table > cap[..., None] * (1 - 1e-6)] = np.inf  # float32 may round a limit down
            self._tables.append(np.minimum(table, cap[..., None]).transpose(0, 2, 1).copy())

    def capacities(self, on: Flags, genes: Floats) -> Capacities:
        contracted, expanded = self.tiers.sites(on)
        supplier, plant, retailer = np.split(
            genes, np.cumsum(self.tiers.network.shape[:2]), axis=-1
        )
        suppliers, plants, expanded_plants, _ = self._tables
        return Capacities(
            _read(suppliers, supplier) * contracted[..., None],
            np.where(expanded[..., None], _read(expanded_plants, plant), _read(plants, plant)),
            self.demand(retailer),
        )

    def demand(self, genes: Floats) -> Floats:
        return np.maximum(_read(self._tables[3], genes), self.tiers.required)


def _read(table: Floats, genes: Floats) -> Floats:
    """From (site, level, period) and (..., site), by linear interpolation."""
    place = genes * (len(_LEVELS) - 1)
    below, sites = np.minimum(place.astype(int), len(_LEVELS) - 2), np.arange(len(table))
    low, high = table[sites, below], table[sites, below + 1]
    return np.asarray(np.minimum(low + (place - below)[..., None] * (high - low), high))


class CapLandscape:
    """Minimises the loss of mean realised profit or of its CVaR."""

    def __init__(self, tiers: TierTask, scorer: PlayedScorer) -> None:
        self.tiers, self.scorer, self.caps = tiers, scorer, QuantileCaps(tiers, scorer)
        genes = tiers.task.decisions + sum(tiers.network.shape[:3])
        self.lower, self.upper = np.zeros(genes), np.ones(genes)

    def decode(self, genes: Floats) -> tuple[Flags, Capacities]:
        on = genes[..., : self.tiers.task.decisions] >= 0.5
        return on, self.caps.capacities(on, genes[..., self.tiers.task.decisions :])

    def evaluate(self, genes: Floats) -> tuple[Floats, Floats]:
        return self.scorer.losses(*self.decode(genes))

    def starts(self) -> Floats:
        """One quantile for all sites. The first start is feasible if any plan is."""
        pairs = [(ON, 1.0), (ON, 0.5), (OFF, 0.5), (ON, 0.25)]
        counts = [self.tiers.task.decisions, len(self.lower) - self.tiers.task.decisions]
        return np.repeat(pairs, counts, axis=1)
