"""What is allowed in a problem, but likely not what was meant."""

import numpy as np

from scsim.arrays import Flags, Floats, Ints
from scsim.model.limits import promised_from_history
from scsim.model.network import Network
from scsim.model.scenarios import resampled
from scsim.model.settings import Settings
from scsim.tables.diagnostics import listed, shown
from scsim.uncertainty.distributions import NOTHING
from scsim.uncertainty.history import FEWEST_DATES_FOR_FILL, History, dates_for


def likely_mistakes(network: Network, settings: Settings) -> list[str]:
    return [*_idle_sites(network, settings), *_history_warnings(network, settings)]


def _idle_sites(network: Network, settings: Settings) -> list[str]:
    sites, activities, points = network.sites, network.activities, network.points

    def among(chosen: Ints) -> Flags:
        return np.bincount(chosen, minlength=len(sites)) > 0

    lane = ~activities.makes & ~np.isnan(activities.cost).all(axis=1)
    left, reached = among(activities.origin[lane]), among(activities.destination[lane])
    plant, warehouse, retailer = (sites.kind == kind for kind in ("plant", "warehouse", "retailer"))
    bought = ~np.isin(np.arange(len(points)), network.output[activities.makes])
    needs_inputs = activities.makes & (network.takes @ bought.astype(float) > 0)
    served = np.zeros((len(sites), len(network.periods)), bool)
    activity, period = np.nonzero(~np.isnan(activities.cost))
    served[activities.destination[activity], period] = True
    costly = np.flatnonzero(sites.expansion_fixed_cost[network.resources.site] > 0)
    growing = np.asarray(network.resources.extra_capacity[costly] != NOTHING).any(axis=1)
    checks = [
        (sites.supplies & ~left, "No lane leaves the supplier"),
        (among(activities.origin[needs_inputs]) & ~reached, "No lane reaches the plant"),
        (plant & ~left, "No lane leaves the plant"),
        (warehouse & ~left, "No product can both reach and leave the warehouse"),
        (retailer & ~reached, "No lane reaches the retailer"),
        (
            retailer & reached & ~served.all(axis=1) & ~among(points.site[points.keeps]),
            "In some periods no lane reaches the retailer",
        ),
        (
            (sites.expansion_fixed_cost > 0) & ~among(network.resources.site[costly[growing]]),
            "There is an expansion_fixed_cost but no extra_capacity at the plant",
        ),
    ]
    found = [([sites.names[n] for n in np.flatnonzero(marked)], text) for marked, text in checks]
    losing = [
        sites.names[points.site[n]]
        + f": {network.products[points.product[n]]}" * network.names_products
        for n in network.demands.point[_never_pays(network, settings)]
    ]
    found.append(
        (losing, "Every route costs more than the price and the lost sale together at the retailer")
    )
    return [f"{text}{'s' * (len(names) > 1)} {listed(names)}." for names, text in found if names]


def _never_pays(network: Network, settings: Settings) -> Flags:
    demands, given = network.demands, settings.reliability
    cost = _cheapest(network)[demands.point]
    loses = np.isfinite(cost) & (cost > demands.price + demands.lost_sale_cost)
    bound = (demands.min_fill > 0) | (demands.backlog_cost > 0) | (demands.service > 0)
    promised = (demands.fill > 0) | bool(given.service or given.fill)
    return np.asarray((loses & ~bound).all(axis=1) & ~promised)


def _cheapest(network: Network) -> Floats:
    """No unit at a point costs less: by period, or over them all if goods pass between periods."""
    own = np.where(network.can_start, network.whole_cost, np.inf)
    if network.points.keeps.any() or network.activities.lead_time.any():
        own = own.min(axis=1, keepdims=True)
    order = np.argsort(network.output, kind="stable")
    fed, starts = np.unique(network.output[order], return_index=True)
    own, takes = own[order], network.takes[order]
    cost = np.full((len(network.points), own.shape[1]), np.inf)
    for _ in range(len(cost)):
        cheapest = np.minimum.reduceat(own + takes @ cost, starts)
        if (cheapest == cost[fed]).all():
            break
        cost[fed] = cheapest
    return cost


def _history_warnings(network: Network, settings: Settings) -> list[str]:
    if network.history is None:
        return []
    resources, demands, warnings = network.resources, network.demands, []
    capacity = (resampled(resources.capacity) | resampled(resources.extra_capacity)).any(axis=1)
    demand = resampled(demands.demand).any(axis=1)
    caused = (resources.cause[capacity] != "").any() or (demands.cause[demand] != "").any()
    correlated = settings.correlation.common or settings.correlation.persistence
    for key in ["correlation"] * bool(correlated) + ["cause"] * bool(caused):
        warnings.append(
            f"`{key}` leaves history(...) quantities alone: they keep the correlation of "
            "their own data, and are independent of all the others."
        )
    levels = [settings.level(name) for name in set(network.resource_sections[capacity].tolist())]
    if demand.any():
        levels.append(settings.demand_level() or 0.0)
    if capacity.any() or settings.demand_level():
        levels.append(settings.reliability.joint or 0.0)
    warnings += network.history.too_short_for(max(levels, default=0.0))
    dates, fill = network.history.planning_dates, promised_from_history(network, settings)["fill"]
    if FEWEST_DATES_FOR_FILL <= dates < dates_for(fill):
        warnings.append(
            f"A fill of {fill:g} turns on dates that are rarer than 1 in the history's {dates:,}. "
            f"If demand is lumpy, new dates will keep less. Give {dates_for(fill):,} dates or more."
        )
    return warnings + _moved_levels(network.history)


def _moved_levels(history: History) -> list[str]:
    if not (moved := history.moved()):
        return []
    name = max(moved, key=lambda name: abs(moved[name][1] - moved[name][2]))
    count, recent, usual = moved.pop(name)
    others = f" So has that of {listed(list(moved), 3)}." if moved else ""
    dates = (
        "move history.from and validate_from on"
        if history.out_of_sample
        else ("leave old dates out with history.from")
    )
    return [
        f"The level of {shown(name)} has moved: its last {count} dates average {_rounded(recent)}, "
        f"and plans are made for {_rounded(usual)}, the mean of all its planning dates.{others} If "
        f"the new level will last, {dates}, or scale the series, as in history(NAME, 1.5)."
    ]


def _rounded(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
