"""The `limits` encoding for planned profit: a gene for each decision, and exact flows."""

import numpy as np

from scsim.arrays import Flags, Floats
from scsim.model.plan import Plan
from scsim.planning.router import Router
from scsim.planning.task import Task


def routed_plan(task: Task, on: Flags) -> Plan:
    """The best flows for these decisions, without the expansions that they leave idle."""
    plan = task.plan(on, task.routed(task.capacities(on)))
    needed = (plan.production > task.limits.plant).any(axis=1)
    return Plan(plan.supply, plan.delivery, plan.expanded & needed, plan.contracted)


class SiteLandscape:
    """Minimises the loss of planned profit. Its violation is the shortfall on `min_fill`."""

    MOST_REMEMBERED = 200_000

    def __init__(self, task: Task) -> None:
        self.task = task
        self.lower, self.upper = np.zeros(task.decisions), np.ones(task.decisions)
        self.router = Router(task.network, task.limits)
        self._scores: dict[bytes, tuple[float, float]] = {}

    def evaluate(self, genes: Floats) -> tuple[Floats, Floats]:
        on = genes >= 0.5
        keys = [row.tobytes() for row in np.packbits(on, axis=1)]
        if len(self._scores) > self.MOST_REMEMBERED:
            self._scores.clear()
        new = {key: row for row, key in enumerate(keys) if key not in self._scores}
        if new:
            unseen = on[list(new.values())]
            profit, shortfall = self.router.profits(self.task.capacities(unseen))
            loss = self.task.fixed_cost(unseen) - profit
            self._scores.update(zip(new, zip(loss, shortfall, strict=True), strict=True))
        loss, shortfall = np.array([self._scores[key] for key in keys]).T
        return loss, shortfall
