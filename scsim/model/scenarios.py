"""A network's scenarios: what its capacities, extra capacities and demands turn out to be."""

from typing import NamedTuple, Self

import numpy as np

from scsim.arrays import Flags, Floats, Ints
from scsim.model.network import NONE, Network
from scsim.model.settings import Settings
from scsim.uncertainty.distributions import Distributions
from scsim.uncertainty.streams import Purpose, Quantities, Stream


class Scenarios(NamedTuple):
    """The parts of drawn values, in their order."""

    capacity: Floats  # (resource, period, scenario)
    extra_capacity: Floats  # over `Network.expandable`
    demand: Floats


class Sampler(Stream):
    """Draws any range of one stream of a network's scenarios."""

    def __init__(self, network: Network, settings: Settings, purpose: Purpose) -> None:
        super().__init__(_quantities(network, settings), settings.seed, purpose)
        self.network = network

    def within(self, network: Network, series: Ints) -> Self:
        """The same draws, for some parts of the network, which have these series."""
        sampler = type(self).__new__(type(self))
        vars(sampler).update(vars(self.only(series)), network=network)
        return sampler

    def parts(self, drawn: Floats) -> Scenarios:
        """Views of what was drawn."""
        first = len(self.network.resources)
        return Scenarios(*np.split(drawn, [first, first + len(self.network.expandable)]))


def uncertain_cells(network: Network) -> Distributions:
    """Over (series, period), in the order in which they are drawn."""
    resources = network.resources
    extra = resources.extra_capacity[network.expandable]
    return Distributions.stack([resources.capacity, extra, network.demands.demand])


def resampled(cells: Distributions) -> Flags:
    """Which of them come from the history."""
    return cells.are("history")


def _quantities(network: Network, settings: Settings) -> Quantities:
    resources, demands, points = network.resources, network.demands, network.points
    rows = network.expandable

    def identity(section: str, column: str, site: int, to: int, product: int) -> tuple[str, ...]:
        ends = [network.sites.names[end] for end in (site, to) if end != NONE]
        named = [network.products[product]] if network.names_products and product != NONE else []
        return section, column, *ends, *named

    sections = network.resource_sections
    identities = [
        identity(sections[r], column, resources.site[r], resources.to[r], resources.product[r])
        for column, which in (("capacity", range(len(resources))), ("extra_capacity", rows))
        for r in which
    ]
    identities += [
        identity("retailers", "demand", points.site[p], NONE, points.product[p])
        for p in demands.point
    ]
    cells = uncertain_cells(network)
    is_demand = np.arange(len(cells)) >= len(cells) - len(demands)
    whole_units = np.zeros(cells.shape, bool)
    whole_units[is_demand] = demands.whole_units
    given = settings.reliability
    promised = (
        given.service or given.fill or (demands.service > 0).any() or (demands.fill > 0).any()
    )
    return Quantities(
        periods=network.periods,
        identities=identities,
        causes=np.concatenate([resources.cause, resources.cause[rows], demands.cause]).tolist(),
        worse_when_high=is_demand,
        cells=cells,
        whole_units=whole_units,
        history=network.history,
        common=settings.correlation.common,
        persistence=settings.correlation.persistence,
        doubts_level=bool(promised),
    )
