"""Values that a sample hardly contains.

Three kinds can matter: those that lie far from the rest of their law, such as a rare outage; a
capacity's tail below what the plan asks of it; and a demand's tail above what pays to be covered.
"""

import math
from collections.abc import Iterator
from functools import cache, lru_cache
from typing import Literal, NamedTuple

import numpy as np

from scsim.arrays import Floats, dot
from scsim.model.graph import heights
from scsim.model.network import Network
from scsim.model.scenarios import Sampler, uncertain_cells
from scsim.uncertainty.distributions import Distribution, Distributions
from scsim.uncertainty.laws import Curve, Law
from scsim.uncertainty.marginals import Marginals

FEW = 10  # times that a sample holds something, on average
Kind = Literal["far", "short", "uncovered"]

_FAR = 3.0  # standard deviations
_NEVER_FAR = "fixed", "unlimited", "uniform", "triangular", "normal"
_RISKS = 2.0 ** -np.arange(4, 30.1, 0.25)


class Rarity(NamedTuple):
    """Of one series. The arrays run over periods."""

    kind: Kind
    series: int
    chance: Floats  # that it starts
    value: Floats  # a typical one
    edge: Floats  # the nearest value that is not rare
    length: int = 1

    @property
    def rate(self) -> float:
        """How many a scenario holds."""
        return float(self.chance.sum())


def rarities_of(sampler: Sampler, quantity: Floats, count: int) -> list[Rarity]:
    """Those that `count` scenarios hold only a few times."""
    return [each for each in _candidates(sampler, quantity, count) if 0 < each.rate < FEW / count]


def weight_of(rarity: Rarity, count: int) -> float:
    size = np.maximum(np.maximum(rarity.value, rarity.edge), 1e-300)
    depth = float((abs(rarity.value - rarity.edge) / size)[rarity.chance > 0].max())
    return max(rarity.rate, 1e-3 / count) * depth


def _candidates(sampler: Sampler, quantity: Floats, count: int) -> Iterator[Rarity]:
    network, cells = sampler.network, uncertain_cells(sampler.network)
    asked, first_demand = network.uses.T @ quantity, len(cells) - len(network.demands)
    stated = Distributions.of([cell for cell in cells.distinct if cell.family != "history"])
    laws = dict(zip(stated, Marginals(stated, None).laws(), strict=True))
    worth_leaving = newsvendor_risks(network)
    far = cells.each(lambda cell: _far(sampler, cell, laws.get(cell)), float)
    lengths = cells.each(lambda cell: cell.parameters[3] if cell.lasts else 1.0, float)
    is_smooth = cells.each(lambda cell: isinstance(laws.get(cell), Curve), bool)
    lower_tail = cache(lambda cell: _lower_tail(laws.get(cell)))
    for series, row in enumerate(cells):
        if far[series].any():
            chance, value, edge = far[series].T
            length = lengths[series].max() if (value < edge).any() else 1.0
            chance[1:] /= length  # an outage that lasts is one piece of evidence
            yield Rarity("far", series, chance, value, edge, round(length))
        if series < len(asked) and is_smooth[series].any():
            pairs = zip(row, asked[series].tolist(), strict=True)
            chance, value = np.array([_short(lower_tail(cell), units) for cell, units in pairs]).T
            yield Rarity("short", series, chance, value, asked[series])
        elif series >= first_demand and worth_leaving[series - first_demand].min() < FEW / count:
            risks = worth_leaving[series - first_demand]
            pairs = zip(row, risks.tolist(), strict=True)
            value, edge = np.array([_uncovered(c, laws.get(c), risk, count) for c, risk in pairs]).T
            yield Rarity("uncovered", series, risks * (value > edge), value, edge)


def _far(sampler: Sampler, cell: Distribution, law: Law | None) -> tuple[float, float, float]:
    """The chance, the mean and the edge of the values that lie far out on one side, if they make
    up most of the variance."""
    if cell.family in _NEVER_FAR or (cell.family == "poisson" and cell.parameters[0] >= 1):
        return 0.0, 0.0, 0.0
    values, weights = _atoms(sampler, cell, law)
    off = values - dot(weights, values)
    if len(values) > 1 and (variance := dot(weights, off**2)) > 0:
        for side in (off, -off):
            far = side > _FAR * math.sqrt(variance)
            if dot(weights[far], off[far] ** 2) > variance / 2:
                chance, edge = weights[far].sum(), values[~far][side[~far].argmax()]
                return chance, dot(weights[far], values[far]) / chance, edge
    return 0.0, 0.0, 0.0


def _atoms(sampler: Sampler, cell: Distribution, law: Law | None) -> tuple[Floats, Floats]:
    """Values and their probabilities."""
    if law is None:
        past = np.maximum(cell.scale * sampler.past_of(cell.series), 0.0)
        return past, np.full(len(past), 1 / len(past))
    if not isinstance(law, Curve):
        return law.values, np.diff(law.cumulative, prepend=0.0)
    cuts = np.concatenate([[0], _RISKS[::-2], np.linspace(0.1, 0.9, 17), 1 - _RISKS[::2], [1]])
    return law.limit((cuts[1:] + cuts[:-1]) / 2), np.diff(cuts)


def _short(tail: Floats | None, asked: float) -> tuple[float, float]:
    """The chance that a smooth capacity is below what is asked, and a typical value then."""
    if not asked or tail is None or tail[-6] >= asked:
        return 0.0, 0.0
    step = int(np.argmax(tail < asked))
    return (_RISKS[step] if step else 1.0), tail[step + 5]


def _lower_tail(law: Law | None) -> Floats | None:
    return law.limit(_RISKS) if isinstance(law, Curve) else None


@lru_cache(maxsize=4096)
def _uncovered(cell: Distribution, law: Law | None, risk: float, count: int) -> tuple[float, float]:
    """A typical demand above the one that pays to be covered, and that one. An order that stops
    at the sample's largest draw is passed more often, so the tail starts no further out."""
    if law is None or cell.family in ("fixed", "outage", "discrete"):
        return 0.0, 0.0
    beyond = min(max(risk, 0.1 / count), 0.5)
    edge, value = law.limit([1 - beyond, 1 - beyond / 3])
    if cell.family == "poisson":
        value = max(value, edge + cell.scale)
    return value, edge


def newsvendor_risks(network: Network) -> Floats:
    """Over (demand, period): how often it pays to fall short, by the costs of a unit too few and
    of a unit too many."""
    points, demands = network.points, network.demands
    cost, left = _cheapest_costs(network)[:, None], np.arange(len(network.periods), 0, -1)
    # What is settled only at the end is spread over the periods that are left.
    unsold = np.maximum(cost - points.end_value[:, None], 0.0) / left
    spare = np.where(points.keeps[:, None], points.holding_cost + unsold, cost)[demands.point]
    short = np.maximum(demands.price + demands.lost_sale_cost - cost[demands.point], 0.0)
    waits = ~np.isnan(demands.backlog_cost)
    waiting = demands.backlog_cost + short / left
    whole = np.where(waits, waiting, short) + spare
    share = np.divide(spare, whole, out=np.ones(whole.shape), where=whole > 0)
    return np.asarray(np.maximum(share, 1e-12))


def _cheapest_costs(network: Network) -> Floats:
    """Of getting a unit to each point. 0 where nothing can be brought."""
    own = np.where(network.can_start, network.whole_cost, np.inf).min(axis=1)
    cost = np.zeros(len(network.points))
    for _ in range(heights(network).max(initial=0) + 2):
        brought = np.full(len(cost), np.inf)
        np.minimum.at(brought, network.output, own + network.takes @ cost)
        cost = np.nan_to_num(brought, posinf=0.0)
    return cost
