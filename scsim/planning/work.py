"""What work will cost, by one cautious estimate from the network's size. Never from a clock."""

import numpy as np

from scsim.arrays import Floats
from scsim.model.network import Network
from scsim.planning.task import Task

PLAYED_A_SECOND = 1.5e8  # of `work_of`, times scenarios, on one core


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
