"""Promises, and the limits on a plan that follow from them."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

import numpy as np

from scsim.arrays import Cells, Flags, Floats
from scsim.model.scenarios import Sampler
from scsim.model.settings import Settings
from scsim.model.tiers import Tiers
from scsim.uncertainty.laws import Law, law_of
from scsim.uncertainty.sums import Sum, law_of_sum

USUAL_PLANNING_SCENARIOS = 1000


@dataclass(frozen=True, eq=False)
class Promises:
    """The probability with which each constraint is to hold. 0 and NaN promise nothing."""

    supplier: Floats  # (supplier, period)
    plant: Floats
    demand: Floats  # NaN where the plan is for mean demand
    joint: float  # NaN without a joint level


@dataclass(frozen=True, eq=False)
class Limits:
    """The most that a plan may ask of each site in each period."""

    supplier: Floats  # if contracted
    plant: Floats  # if not expanded
    expanded_plant: Floats
    demand: Floats

    def of_suppliers(self, contracted: Flags) -> Floats:
        return np.where(contracted[..., None], self.supplier, 0.0)

    def of_plants(self, expanded: Flags) -> Floats:
        return np.where(expanded[..., None], self.expanded_plant, self.plant)


@dataclass(frozen=True, eq=False)
class Laws:
    """The law behind each constraint, in object arrays over (site, period)."""

    supplier: Cells
    plant: Cells
    expanded_plant: Cells
    demand: Cells


def promises_of(network: Tiers, settings: Settings) -> Promises:
    _, plants, retailers, periods = network.shape
    supplier = np.where(
        network.suppliers.emergency,
        settings.level("emergency_suppliers"),
        settings.level("suppliers"),
    )
    demand = settings.demand_level()
    return Promises(
        supplier=np.repeat(supplier[:, None], periods, axis=1),
        plant=np.full((plants, periods), settings.level("plants")),
        demand=np.full((retailers, periods), math.nan if demand is None else demand),
        joint=settings.reliability.joint or math.nan,
    )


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


def laws_of(network: Tiers, settings: Settings) -> Laws:
    history, common = network.history, settings.correlation.common
    single = np.frompyfunc(lambda cell, whole: law_of(cell, history, whole), 2, 1)
    summed = np.frompyfunc(lambda base, extra: law_of_sum(base, extra, common, history), 2, 1)
    return Laws(
        supplier=single(network.suppliers.capacity, False),
        plant=single(network.plants.capacity, False),
        expanded_plant=summed(network.plants.capacity, network.plants.extra_capacity),
        demand=single(network.retailers.demand, network.retailers.whole_units),
    )


def limits_of(network: Tiers, settings: Settings) -> Limits:
    laws, promises = laws_of(network, settings), promises_of(network, settings)
    extra_laws = np.frompyfunc(lambda cell: law_of(cell, network.history), 1, 1)
    limits = [
        _limits(laws.supplier, promises.supplier),
        _limits(laws.plant, promises.plant),
        _limits(extra_laws(network.plants.extra_capacity), promises.plant),
        _limits(laws.demand, promises.demand),
    ]
    by_parts = settings.reliability.plant_limit == "parts"
    if not by_parts:
        limits.append(_limits(laws.expanded_plant, promises.plant))
    if any(np.isinf(limit).any() for limit in limits):
        largest = _largest_planning_draws(network, settings)
        limits = [np.where(np.isinf(a), b, a) for a, b in zip(limits, largest, strict=False)]
    supplier, plant, extra, demand, *total = limits
    expanded = plant + extra if by_parts else np.maximum(total[0], plant)
    return Limits(supplier, plant, expanded, demand)


def _limits(laws: Cells, levels: Floats) -> Floats:
    values = [
        limit_at(law, float(level)) for law, level in zip(laws.flat, levels.flat, strict=True)
    ]
    return np.reshape(values, laws.shape)


@lru_cache(maxsize=4096)
def limit_at(law: Law | Sum, level: float) -> float:
    """The mean if the level is NaN."""
    if math.isnan(level):
        assert not isinstance(law, Sum)
        return law.mean
    if level == 1:
        return law.smallest
    return law.largest if risk_of(level) == 1 else float(law.limit(risk_of(level)))


def _largest_planning_draws(network: Tiers, settings: Settings) -> list[Floats]:
    """Of each quantity, and then of each plant's capacity and extra capacity together."""
    largest: list[Floats] = []
    for _, block in Sampler(network, settings, "planning").blocks(0, planning_scenarios(settings)):
        peaks = [v.max(axis=2) for v in (*block, block.plant_capacity + block.extra_capacity)]
        largest = [np.maximum(a, b) for a, b in zip(largest or peaks, peaks, strict=True)]
    return largest
