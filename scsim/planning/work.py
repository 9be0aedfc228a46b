"""What work will cost, by one cautious estimate from the network's size. Never from a clock."""

import numpy as np

from scsim.arrays import Floats
from scsim.model.network import Network
from scsim.planning.task import Task, is_routable

PLAYED_A_SECOND = 1.5e8  # of `work_of`, times scenarios, on one core
SLOPES_COST = 2.5  # beside playing alone
STEP_SECONDS = 4e-4  # that a step of an ascent takes, however small its batch


def work_of(network: Network) -> Floats:
    """For each point: the steps that drawing and playing one scenario takes."""
    inputs, limits = np.diff(network.takes.indptr), np.diff(network.uses.indptr)
    users = np.bincount(network.uses.indices, minlength=len(network.resources))
    drawing = (network.uses > 0) @ (1 / np.maximum(users, 1))
    size = 1 + np.bincount(network.output, 1 + (inputs + limits) / 3 + drawing, len(network.points))
    size[network.demands.point] += 2
    return np.asarray(size * len(network.periods), float)


def played_a_second(task: Task) -> float:
    """About how many scenarios one core draws and plays."""
    return float(PLAYED_A_SECOND / work_of(task.network).sum())


def part_speed(task: Task) -> float:
    """The same for its largest part alone, so that a part gets the same effort in any company."""
    return float(PLAYED_A_SECOND / np.bincount(task.parts, work_of(task.network)).max())


def affordable_programmes(network: Network, seconds: float) -> int:
    """About how many warm programmes HiGHS solves in this time on one core."""
    columns = int(network.can_start.sum()) + network.points.minimum.size
    return int(seconds / (1e-3 + 3e-7 * columns**1.4))


def seconds_to_replan(network: Network, ahead: int) -> float:
    """In every period of one scenario, looking so many periods `ahead`."""
    periods = len(network.periods)
    columns = network.can_start.sum() / periods + len(network.points)
    sizes = (float(columns) * min(ahead, left + 1) for left in range(periods))
    return float(sum(2e-4 + 1e-7 * size**1.45 for size in sizes))


def seconds_for_hindsight(network: Network) -> float:
    """In one scenario."""
    flows = int(network.can_start.sum())
    if is_routable(network):
        return 4e-5 + 1e-9 * flows * len(network.sites)
    return float(1e-4 + 6e-8 * (flows + network.points.minimum.size) ** 1.55)
