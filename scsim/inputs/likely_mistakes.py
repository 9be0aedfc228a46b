"""What is allowed in a problem, but likely not what was meant."""

from collections.abc import Callable
from typing import Any

import numpy as np

from scsim.arrays import Cells, Flags
from scsim.model.settings import Settings
from scsim.model.tiers import Tiers
from scsim.tables.findings import listed
from scsim.uncertainty.distributions import Distribution


def likely_mistakes(network: Tiers, settings: Settings) -> list[str]:
    return [*_idle_sites(network), *_history_warnings(network, settings)]


def _idle_sites(network: Tiers) -> list[str]:
    supply, delivery = ~np.isnan(network.supply_cost), ~np.isnan(network.delivery_cost)
    suppliers, plants, retailers = network.suppliers, network.plants, network.retailers
    no_extra = _each(plants.extra_capacity, lambda cell: cell.parameters == (0,))
    checks: list[tuple[tuple[str, ...], Any, str]] = [
        (suppliers.names, ~supply.any(axis=(1, 2)), "No lane leaves the supplier"),
        (plants.names, ~supply.any(axis=(0, 2)), "No lane reaches the plant"),
        (plants.names, ~delivery.any(axis=(1, 2)), "No lane leaves the plant"),
        (retailers.names, ~delivery.any(axis=(0, 2)), "No lane reaches the retailer"),
        (
            retailers.names,
            delivery.any(axis=(0, 2)) & (delivery.sum(axis=0) == 0).any(axis=1),
            "In some periods no lane reaches the retailer",
        ),
        (
            plants.names,
            (plants.expansion_fixed_cost > 0) & no_extra.all(axis=1),
            "There is an expansion_fixed_cost but no extra_capacity at the plant",
        ),
        (
            retailers.names,
            _never_pays(network),
            "Every route costs more than the price and the lost sale together at the retailer",
        ),
    ]
    return [
        f"{text}{'s' * int(found.sum() > 1)} {listed(names[n] for n in np.flatnonzero(found))}."
        for names, found, text in checks
        if found.any()
    ]


def _never_pays(network: Tiers) -> Flags:
    retailers = network.retailers
    made = np.fmin.reduce(network.supply_cost, axis=0) + network.plants.production_cost
    delivered = np.fmin.reduce(made[:, None] + network.delivery_cost, axis=0)
    loses = delivered > retailers.price + retailers.lost_sale_cost
    return np.asarray((loses & (retailers.min_fill == 0)).all(axis=1))


def _each(cells: Cells, test: Callable[[Distribution], bool]) -> Flags:
    return np.asarray(np.frompyfunc(test, 1, 1)(cells), bool)


def _history_warnings(network: Tiers, settings: Settings) -> list[str]:
    if network.history is None:
        return []
    warnings = []
    if settings.correlation.common or settings.correlation.persistence:
        warnings.append(
            "`correlation` leaves history(...) quantities alone: they keep the correlation of "
            "their own data, and are independent of all the others."
        )
    supplier, plant, extra, demand = (
        _each(cells, lambda cell: cell.family == "history") for cells in network.uncertain
    )
    emergency = network.suppliers.emergency
    levels = [
        (supplier[~emergency], settings.level("suppliers")),
        (supplier[emergency], settings.level("emergency_suppliers")),
        (plant | extra, settings.level("plants")),
        (demand, settings.demand_level() or 0.0),
    ]
    level = max((level for resampled, level in levels if resampled.any()), default=0.0)
    if (supplier.any() or (plant | extra).any()) or settings.demand_level():
        level = max(level, settings.reliability.joint or 0.0)
    return warnings + network.history.too_short_for(level)
