"""The sizes that `auto` stands for. They follow from the network's shape, never from a clock."""

from typing import NamedTuple

import numpy as np

from scsim.model.network import Network
from scsim.model.settings import Settings


class Effort(NamedTuple):
    """What an encoding needs, unless the user says otherwise."""

    genes: int  # at most
    population: int  # of each island
    evaluations: int  # over all islands
    time_share: float = 1.0  # of a time limit; the rest is for what follows the search


def effort_for(network: Network, settings: Settings) -> Effort:
    suppliers, plants, retailers, periods = network.shape
    sites = suppliers + plants + retailers
    decisions = plants + int(np.count_nonzero(network.suppliers.fixed_cost))
    lanes = plants * (suppliers + retailers) * periods

    def affordable(evaluations: int) -> int:
        """Routing a candidate that differs everywhere takes about lanes × sites operations."""
        return int(min(evaluations, max(1.6e11 / (lanes * sites), 2000)))

    planned = settings.objective == "planned"
    if settings.reliability.joint is not None:
        return Effort(decisions + sites * periods, 40, affordable(40_000), 0.8 if planned else 0.5)
    if not planned:
        return Effort(decisions + sites, 40, affordable(min(600 * sites, 30_000)), 0.5)
    if settings.search.encoding == "flows":
        return Effort(decisions + lanes, 100, 500_000)
    return Effort(decisions, 20 if decisions <= 50 else 8, max(2000, 400 * decisions))
