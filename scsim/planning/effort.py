"""The sizes that `auto` stands for. They follow from the network's shape, never from a clock."""

from typing import NamedTuple

import numpy as np

from scsim.model.network import KINDS, Network
from scsim.model.settings import Correlation, Settings
from scsim.planning.task import is_routable, sites_to_expand
from scsim.planning.work import affordable_programmes


class Effort(NamedTuple):
    """What an encoding needs, unless the user says otherwise."""

    genes: int  # at most
    population: int  # of each island
    evaluations: int  # over all islands
    seconds_after: float = 0.0  # about what follows the search takes; a time limit keeps it back


def effort_for(network: Network, settings: Settings) -> Effort:
    decisions = int(np.count_nonzero(network.sites.fixed_cost)) + len(sites_to_expand(network))
    if is_routable(network):
        return _with_the_router(network, settings, decisions)
    return _with_highs(network, settings, decisions)


def joint_effort(network: Network, settings: Settings, genes: int) -> Effort:
    """Where HiGHS prices the candidates, its own share-out of the risk does most of the work."""
    if is_routable(network):
        return effort_for(network, settings)
    # A candidate differs from the last in every limit, so it takes three times the usual.
    affordable = affordable_programmes(network, (5 if settings.objective == "planned" else 20) / 3)
    seconds_each = 3e3 / max(affordable_programmes(network, 1e3), 1)
    return Effort(genes, 8, min(affordable, 4000), 1 + 40 * seconds_each)


def worth_searching(network: Network, settings: Settings) -> bool:
    """For realised profit. Where programmes are slow, climbs find the decisions sooner."""
    wanted = settings.search
    if is_routable(network) or wanted.solver == "ede" or wanted.evaluations != "auto":
        return True
    return affordable_programmes(network, min(3, (wanted.time_limit or 1e3) / 8)) >= 160


def _with_highs(network: Network, settings: Settings, decisions: int) -> Effort:
    if settings.objective != "planned":
        quantities = len(network.resources) + len(network.demands)
        evaluations = min(affordable_programmes(network, 1.5), 40 * (decisions + quantities))
        genes = decisions + min(quantities, max(evaluations // 40, len(KINDS) + 1))
        population = min(max(evaluations // 80, 4), 20)
        return Effort(genes, population, evaluations, 3 + network.can_start.sum() / 200)
    affordable = max(affordable_programmes(network, 60), 10 * decisions)
    return Effort(decisions, 8, min(max(400, 200 * decisions), affordable))


def _with_the_router(network: Network, settings: Settings, decisions: int) -> Effort:
    sites, periods = len(network.sites), len(network.periods)
    plants = int((network.sites.kind == "plant").sum())
    lanes = plants * (sites - plants) * periods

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
