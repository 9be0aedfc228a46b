"""The best rules so far in a checkpoint of release 0.2.0, which tuned a network as one lump."""

import numpy as np

from scsim.checkpoint import Checkpoint
from scsim.model.plan import Plan, Rule, idle_plan
from scsim.planning.task import Task

_STAGES = (*(f"heat {n}" for n in range(1, 5)), "ascent", "settling")
_STAGES += tuple(f"margin {n}" for n in range(1, 6))


def earlier_rules(task: Task, checkpoint: Checkpoint) -> Plan | None:
    saved = (checkpoint.restored(f"rules, {stage}", lambda arrays: arrays) for stage in _STAGES)
    if not (reached := [arrays for arrays in saved if arrays]):
        return None
    network, on, values = task.network, reached[-1]["on"][0], reached[-1]["values"][0]
    rule = Rule(*np.broadcast_to(values, (2, *network.can_start.shape)))
    return idle_plan(network, *task.sites(on), rule)
