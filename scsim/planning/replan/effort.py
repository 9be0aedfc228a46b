"""How much `replan` simulates. It follows from the network's shape, never from a clock."""

import math
from typing import NamedTuple

import numpy as np

from scsim.execution import Progress, warn
from scsim.model.graph import heights, links
from scsim.model.network import Network
from scsim.model.settings import Settings
from scsim.model.simulator.vectors import WIDTH
from scsim.planning.replan.replanner import horizon_of
from scsim.planning.work import seconds_to_replan

SECONDS_FOR_DECISIONS = 30.0  # all seconds here are of one core
_SECONDS_FOR_A_RACER, _SECONDS_FOR_TUNING, _SECONDS_FOR_A_CALIBRATION = 3.0, 90.0, 12.0
_FEWEST_EVALUATIONS, _MOST_EVALUATIONS = 48, 240
_MOST_CALIBRATION = 6000
_SECONDS_WORTH_A_WARNING = 3600.0


class Sizes(NamedTuple):
    each: float  # seconds that a scenario takes
    tuning: int  # scenarios that score a candidate of the search, and that start a race
    racing: int  # the most that a race plays
    evaluations: int
    calibration: float  # scenarios that are affordable


def seconds_for_a_scenario(network: Network, horizon: int | None) -> float:
    return seconds_to_replan(network, horizon_of(network, horizon))


def sizes_of(network: Network, settings: Settings) -> Sizes:
    each = seconds_for_a_scenario(network, settings.replan.horizon)
    # A tail must hold a few scenarios to be seen at all.
    fewest = min(4 / settings.tail, 400) if settings.objective == "cvar" else 1
    tuning = _vectors(max(min(_SECONDS_FOR_TUNING / _MOST_EVALUATIONS / each, 128), fewest))
    racing = _vectors(max(min(_SECONDS_FOR_A_RACER / each, 512), 2 * tuning))
    if settings.scenarios.planning != "auto":
        racing = settings.scenarios.planning
        tuning = min(max(tuning, _vectors(racing / 8)), racing)
    evaluations = settings.search.evaluations
    if evaluations == "auto":
        affordable = int(_SECONDS_FOR_TUNING / (tuning * each))
        evaluations = min(max(affordable, _FEWEST_EVALUATIONS), _MOST_EVALUATIONS)
    calibrating = min(_SECONDS_FOR_A_CALIBRATION, (settings.search.time_limit or math.inf) / 10)
    return Sizes(each, tuning, racing, evaluations, min(calibrating / each, _MOST_CALIBRATION))


def in_sample_scenarios(network: Network, settings: Settings) -> int:
    """The first of the planning scenarios. All of them would cost as much as a validation."""
    sizes = sizes_of(network, settings)
    return min(sizes.racing, _vectors(min(_SECONDS_FOR_A_RACER / 2 / sizes.each, 512)))


def seconds_to_choose(network: Network, settings: Settings, decisions: int) -> float:
    sizes = sizes_of(network, settings)
    played = (2 * decisions * sizes.tuning + 2 * sizes.racing) * bool(decisions)
    if settings.replan.tune:
        played = 2 * played + sizes.evaluations * sizes.tuning + 3 * sizes.racing
    return min(played * sizes.each, settings.search.time_limit or math.inf)


def warn_if_long(
    network: Network, settings: Settings, choosing: float, scenarios: int, progress: Progress
) -> None:
    """Of so many seconds of choosing the policy, and then so many scenarios that test it."""
    seconds = choosing + scenarios * seconds_for_a_scenario(network, settings.replan.horizon)
    if seconds < _SECONDS_WORTH_A_WARNING:
        return
    remedies = [f"lower scenarios.validation (now {scenarios:,})"]
    if choosing:
        ahead = horizon_of(network, settings.replan.horizon)
        remedies += [f"shorten replan.horizon (now {ahead:,} periods)"] * (ahead > 1)
        remedies += ["set replan.tune: false"] * settings.replan.tune
        remedies += ["set search.time_limit"] * (settings.search.time_limit is None)
    warn(
        progress,
        f"policy: replan solves a linear programme for every scenario and period, which here takes "
        f"roughly {seconds / 3600:,.1f} hours of one core. To shorten it, {', '.join(remedies)}, "
        "or give it more cores with --ray. policy: rules is far quicker.",
    )


def short_horizon_notes(network: Network, settings: Settings) -> list[str]:
    """A new plan starts nothing whose goods it cannot see sold."""
    ahead, whole = horizon_of(network, settings.replan.horizon), horizon_of(network, None)
    needed = min(_longest_way(network) + 1, whole)
    note = (
        f"replan.horizon is {ahead}, but the slowest way to a customer needs {needed} periods. "
        "A new plan does not order for demand beyond its horizon, so some sources are used "
        "little or never. Raise it."
    )
    return [note] * (ahead < needed)


def _longest_way(network: Network) -> int:
    """The lead times along it. Lanes that lead round in a circle are left out."""
    (activity, source, target), height = links(network), heights(network)
    lead_time = network.activities.lead_time * network.can_start.any(axis=1)
    onward, way = height[source] > height[target], np.zeros(len(height), np.int64)
    np.maximum.at(way, network.output, lead_time)
    for _ in range(height.max(initial=0)):
        np.maximum.at(way, target[onward], (way[source] + lead_time[activity])[onward])
    return int(way[network.demands.point].max(initial=0))


def _vectors(scenarios: float) -> int:
    return WIDTH * max(round(scenarios / WIDTH), 1)
