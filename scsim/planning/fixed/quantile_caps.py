"""The `limits` encoding for realised profit: the decisions, and how far to rely on each quantity.

The gene of a resource or a demand is a quantile of its planning scenarios. In every period a plan
may count on it up to that quantile, and never beyond its limit. Where few candidates can be priced,
those of one site, or of one kind of site, share a gene.
"""

import numpy as np

from scsim.arrays import Flags, Floats, Ints
from scsim.model.network import Network
from scsim.planning.fixed.scoring import Scorer
from scsim.planning.task import OFF, ON, Caps

_LEVELS = np.linspace(0, 1, 65)


class QuantileCaps:
    """From genes to caps: those of the resources, and then those of demand."""

    def __init__(self, scorer: Scorer, most_genes: int) -> None:
        self.task, limits = scorer.task, scorer.task.limits
        self._of_resource, self._of_demand = _groups(self.task.network, most_genes)
        self.resource_genes = len(np.unique(self._of_resource))
        self.demand_genes = len(np.unique(self._of_demand))
        caps = limits.resource, limits.expanded, limits.demand
        self._tables = []
        for table, limit in zip(scorer.quantiles(_LEVELS), caps, strict=True):
            cap = np.nan_to_num(limit, posinf=0.0)
            # The ends reach from nothing to the limit, which `min_fill` may need in full.
            table[..., 0], table[..., -1] = 0.0, cap
            table[table > cap[..., None] * (1 - 1e-6)] = np.inf  # float32 may round a limit down
            self._tables.append(np.minimum(table, cap[..., None]).transpose(0, 2, 1).copy())

    def caps(self, on: Flags, genes: Floats) -> Caps:
        limit, quantile = self.task.caps(on).resource, genes[..., self._of_resource]
        expanded = self.task.sites(on)[1][..., self.task.network.resources.site, None]
        usual, more = (_read(table, quantile) for table in self._tables[:2])
        relied_on = np.minimum(np.where(expanded, more, usual), limit)
        demand = self.demand(genes[..., self.resource_genes :])
        return Caps(np.where(np.isinf(limit), limit, relied_on), demand)

    def demand(self, genes: Floats) -> Floats:
        wanted = _read(self._tables[2], genes[..., self._of_demand])
        return np.maximum(wanted, self.task.limits.required)


def _groups(network: Network, most_genes: int) -> tuple[Ints, Ints]:
    """The gene of each resource and of each demand, in the finest grouping that has few enough."""
    sites = network.resources.site, network.points.site[network.demands.point]
    kinds = network.resource_sections, network.sites.kind[sites[1]]
    for keys in ([np.arange(len(rows)) for rows in sites], sites, kinds):
        if sum(len(np.unique(key)) for key in keys) <= most_genes:
            break
    of_resource, of_demand = (np.unique(key, return_inverse=True)[1] for key in keys)
    return of_resource, of_demand


def _read(table: Floats, genes: Floats) -> Floats:
    """From (row, level, period) and (..., row), by linear interpolation."""
    place = genes * (len(_LEVELS) - 1)
    below, rows = np.minimum(place.astype(int), len(_LEVELS) - 2), np.arange(len(table))
    low, high = table[rows, below], table[rows, below + 1]
    return np.asarray(np.minimum(low + (place - below)[..., None] * (high - low), high))


class CapLandscape:
    """Minimises the loss of mean realised profit or of its CVaR."""

    def __init__(self, scorer: Scorer, most_genes: int) -> None:
        self.scorer, self.decisions = scorer, scorer.task.decisions
        self.quantiles = QuantileCaps(scorer, most_genes - self.decisions)
        genes = self.decisions + self.quantiles.resource_genes + self.quantiles.demand_genes
        self.lower, self.upper = np.zeros(genes), np.ones(genes)

    def decode(self, genes: Floats) -> tuple[Flags, Caps]:
        on = genes[..., : self.decisions] >= 0.5
        return on, self.quantiles.caps(on, genes[..., self.decisions :])

    def evaluate(self, genes: Floats) -> tuple[Floats, Floats]:
        return self.scorer.losses(*self.decode(genes))

    def starts(self) -> Floats:
        """One quantile for all. The first start is feasible if any plan is."""
        pairs = [(ON, 1.0), (ON, 0.5), (OFF, 0.5), (ON, 0.25)]
        return np.repeat(pairs, [self.decisions, len(self.lower) - self.decisions], axis=1)
