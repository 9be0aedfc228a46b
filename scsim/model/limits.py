"""Promises, and the limits on a plan that follow from them."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, lru_cache

import numpy as np

from scsim.arrays import Cells, Flags, Floats
from scsim.model.network import Network
from scsim.model.scenarios import Sampler, resampled, uncertain_cells
from scsim.model.settings import Settings
from scsim.uncertainty.distributions import UNLIMITED, Distribution, Distributions
from scsim.uncertainty.laws import Law
from scsim.uncertainty.marginals import Marginals, law_of
from scsim.uncertainty.sums import Sum, law_of_sum

USUAL_PLANNING_SCENARIOS = 1000


@dataclass(frozen=True, eq=False)
class Promises:
    """The probability with which each constraint is to hold. 0 and NaN promise nothing."""

    resource: Floats  # (resource, period)
    demand: Floats  # (demand, period); NaN where the plan is for mean demand
    joint: float  # NaN without a joint level
    service: Floats  # (demand, period)
    fill: Floats  # (demand,)


@dataclass(frozen=True, eq=False)
class Limits:
    """The most that a plan may ask of each resource and each demand, in each period."""

    resource: Floats  # if its site is used, and not expanded
    expanded: Floats
    demand: Floats
    required: Floats  # the sales that `min_fill` asks for

    def under(self, network: Network, used: Flags, expanded: Flags) -> Floats:
        """Of the resources, under decisions over the sites, or under a batch of them."""
        site = network.resources.site
        limit = np.where(expanded[..., site, None], self.expanded, self.resource)
        return np.where(used[..., site, None], limit, 0.0)

    def as_drawn(self, network: Network) -> Floats:
        """The scenario in which every value is at its limit, over (series, period)."""
        rows = network.expandable
        extra = self.expanded[rows] - np.nan_to_num(self.resource[rows], posinf=0.0)
        return np.concatenate([self.resource, extra, self.demand])


@dataclass(frozen=True, eq=False)
class Laws:
    """The law behind each constraint, in object arrays that end in the period."""

    resource: Cells
    expanded: Cells  # over `Network.expandable`
    demand: Cells


def promises_of(network: Network, settings: Settings) -> Promises:
    demands, given, demand = network.demands, settings.reliability, settings.demand_level()
    service = np.where(np.isnan(demands.service), given.service or math.nan, demands.service)
    fill = np.where(np.isnan(demands.fill), given.fill or math.nan, demands.fill)
    return Promises(
        resource=_resource_levels(network, settings),
        demand=np.full(demands.demand.shape, math.nan if demand is None else demand),
        joint=given.joint or math.nan,
        service=service,
        fill=fill,
    )


def promised_from_history(network: Network, settings: Settings) -> dict[str, float]:
    """The highest `service` and the highest `fill` that rest on the history, or 0."""
    promises, past = promises_of(network, settings), resampled(uncertain_cells(network))
    capacity, demand = np.split(np.asarray(past.any(axis=1)), [len(past) - len(network.demands)])
    return {
        kind: float(np.nan_to_num(levels[demand | capacity.any()]).max(initial=0.0))
        for kind, levels in (("service", promises.service), ("fill", promises.fill))
    }


def _resource_levels(network: Network, settings: Settings) -> Floats:
    sections, which = np.unique(network.resource_sections, return_inverse=True)
    levels = np.array([settings.level(section) for section in sections.tolist()], float)
    return np.repeat(levels[which, None], len(network.periods), axis=1)


def planning_scenarios(settings: Settings) -> int:
    """As set, or else enough for a joint level to fail in 2,000, and for a tail to hold 5,000."""
    if settings.scenarios.planning != "auto":
        return settings.scenarios.planning
    level = settings.reliability.joint
    for_level = 0 if level is None else min(math.ceil(2000 / risk_of(level)), 2_000_000)
    # Out of sample, a plan that was fitted to a few hundred bad scenarios loses to `expected`.
    for_tail = round(min(5000 / settings.tail, 100_000)) if settings.objective == "cvar" else 0
    return max(USUAL_PLANNING_SCENARIOS, for_level, for_tail)


def risk_of(level: float) -> float:
    """1 − level in decimal, so that level 0.95 of uniform(0, 1800) is 90 and not a hair more."""
    return float(1 - Fraction(repr(float(level))))


def laws_of(network: Network, settings: Settings) -> Laws:
    resource = Marginals(network.resources.capacity, network.history)
    return Laws(resource.laws(), _expanded_laws(network, settings), _demand(network).laws())


def _expanded_laws(network: Network, settings: Settings) -> Cells:
    resources, rows = network.resources, network.expandable

    @cache
    def summed(base: Distribution, extra: Distribution, cause: str) -> Law | Sum:
        if any(cell.family == "unlimited" and cell.scale for cell in (base, extra)):
            return law_of(UNLIMITED)
        common = 0.0 if base.lasts or extra.lasts else settings.correlation.common
        return law_of_sum(base, extra, 1.0 if cause else common, network.history)

    parts = resources.capacity[rows], resources.extra_capacity[rows], resources.cause[rows, None]
    return np.asarray(np.frompyfunc(summed, 3, 1)(*parts))


def _demand(network: Network) -> Marginals:
    return Marginals(network.demands.demand, network.history, network.demands.whole_units)


def means_of(network: Network, cells: Distributions) -> Floats:
    return Marginals(cells, network.history).means()


def demand_quantiles(network: Network, share: float) -> Floats:
    """What each demand stays within in this share of scenarios."""
    return _demand(network).limits(risk_of(risk_of(share)))


def mean_limits(network: Network) -> Limits:
    """Every capacity and demand at its mean."""
    resources, rows = network.resources, network.expandable
    usual, demand = means_of(network, resources.capacity), means_of(network, network.demands.demand)
    expanded = usual.copy()
    expanded[rows] += means_of(network, resources.extra_capacity[rows])
    return Limits(usual, expanded, demand, required_sales(network, demand))


def limits_of(network: Network, settings: Settings) -> Limits:
    resources, levels = network.resources, _resource_levels(network, settings)
    rows, demand_level = network.expandable, settings.demand_level()
    by_parts = settings.reliability.plant_limit == "parts"
    if by_parts:
        more = _limits(network, resources.extra_capacity[rows], levels[rows])
    else:
        more = np.vectorize(limit_at, [float])(_expanded_laws(network, settings), levels[rows])
    sold = _demand(network)
    demand = sold.means() if demand_level is None else sold.limits(risk_of(demand_level))
    limits = [_limits(network, resources.capacity, levels), more, demand]
    unlimited = resources.capacity.are("unlimited")
    known = (unlimited, unlimited[rows], False)
    if any((np.isinf(limit) > mask).any() for limit, mask in zip(limits, known, strict=True)):
        largest = _largest_planning_draws(network, settings, by_parts)
        limits = [np.where(np.isinf(a), b, a) for a, b in zip(limits, largest, strict=True)]
    resource, more, demand = limits
    expanded = resource.copy()
    expanded[rows] = resource[rows] + more if by_parts else np.maximum(more, resource[rows])
    return Limits(resource, expanded, demand, required_sales(network, demand))


def required_sales(network: Network, demand: Floats) -> Floats:
    """`min_fill` is a share of the mean, unless less than that is planned for."""
    demands, required = network.demands, np.zeros(demand.shape)
    asked = demands.min_fill > 0
    mean = means_of(network, demands.demand[asked])
    required[asked] = demands.min_fill[asked] * np.minimum(demand[asked], mean)
    return required


def _limits(network: Network, cells: Distributions, levels: Floats) -> Floats:
    limits = np.empty(cells.shape)
    for level in np.unique(levels).tolist():
        own = levels == level
        limits[own] = Marginals(cells[own], network.history).limits(risk_of(level))
    return limits


@lru_cache(maxsize=4096)
def limit_at(law: Law | Sum, level: float) -> float:
    """The mean if the level is NaN."""
    if math.isnan(level):
        assert not isinstance(law, Sum)
        return law.mean
    if level == 1:
        return law.smallest
    return law.largest if risk_of(level) == 1 else float(law.limit(risk_of(level)))


def _drawn_for_limits(network: Network, settings: Settings) -> int:
    """A fixed plan with a promise to customers must be free to cover demand beyond its level."""
    count = planning_scenarios(settings)
    if settings.reacts or settings.scenarios.planning != "auto":
        return count
    promises = promises_of(network, settings)
    level = np.nanmax(np.concatenate([[0.0], promises.service.ravel(), promises.fill]))
    return max(count, min(math.ceil(20 / risk_of(level)), 2_000_000))


def _largest_planning_draws(network: Network, settings: Settings, by_parts: bool) -> list[Floats]:
    """Of each capacity; of each extra capacity, alone or with the usual one; and of demand."""
    sampler, largest = Sampler(network, settings, "planning"), list[Floats]()
    for _, block in sampler.blocks(0, _drawn_for_limits(network, settings)):
        capacity, extra, demand = sampler.parts(block)
        more = extra if by_parts else capacity[network.expandable] + extra
        peaks = [values.max(axis=2) for values in (capacity, more, demand)]
        largest = [np.maximum(a, b) for a, b in zip(largest or peaks, peaks, strict=True)]
    return largest
