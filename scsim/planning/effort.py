"""The sizes that `auto` stands for. They follow from the network's shape, never from a clock."""

from typing import NamedTuple

import numpy as np

from scsim.model.settings import Correlation, Settings
from scsim.model.tiers import Tiers


class Effort(NamedTuple):
    """What an encoding needs, unless the user says otherwise."""

    genes: int  # at most
    population: int  # of each island
    evaluations: int  # over all islands
    seconds_after: float = 0.0  # about what follows the search takes; a time limit keeps it back


def effort_for(network: Tiers, settings: Settings) -> Effort:
    suppliers, plants, retailers, periods = network.shape
    sites = suppliers + plants + retailers
    decisions = plants + int(np.count_nonzero(network.suppliers.fixed_cost))
    lanes = plants * (suppliers + retailers) * periods

    def affordable(evaluations: int) -> int:
        """Routing a candidate that differs everywhere takes about lanes × sites operations."""
        return int(min(evaluations, max(1.6e11 / (lanes * sites), 2000)))

    after = {"planned": 0.0, "expected": 0.5 + lanes / 400, "cvar": 2 + lanes / 200}
    refining = after[settings.objective]
    if settings.reliability.joint is not None:
        sampled = network.history is not None or settings.correlation != Correlation()
        calibrating = 0.5 + lanes / 10_000 + 3 * sampled
        return Effort(
            decisions + sites * periods, 40, affordable(40_000), calibrating + refining / 3
        )
    if settings.objective != "planned":
        return Effort(decisions + sites, 40, affordable(min(600 * sites, 30_000)), refining)
    if settings.search.encoding == "flows":
        return Effort(decisions + lanes, 100, 500_000)
    return Effort(decisions, 20 if decisions <= 50 else 8, max(2000, 400 * decisions))
