"""How often validation says `violated`: of an honest plan, and of one false promise.

python -m analysis.verdicts
"""

from dataclasses import replace

import numpy as np

import scsim
from scsim.model.limits import limits_of, promises_of
from scsim.model.scenarios import Sampler
from scsim.planning.planned import best_under, solver_for
from scsim.planning.task import Task
from scsim.validation.assessment import assess
from scsim.validation.counts import Player, tally

SCENARIOS = 1000


def alarm_rate(true_level: float, validations: int) -> float:
    """All 20 supplier promises claim 0.95 and are tight. The first truly holds at `true_level`."""
    problem = scsim.load("paper-3x2x5x2x4", {"plants.capacity": 10_000})
    network, settings = problem.network, problem.settings
    limits = limits_of(network, settings)
    resource = limits.resource.copy()
    resource[0, 0] *= (1 - true_level) / 0.05  # its capacity is uniform from 0
    expanded = np.maximum(limits.expanded, resource)
    task = Task(network, settings, replace(limits, resource=resource, expanded=expanded))
    plan = best_under(task, solver_for(task), task.everything_on).plan
    promises = promises_of(network, settings)
    assert np.allclose((network.uses.T @ plan.quantity)[:5], resource[:5])
    alarms = 0
    for seed in range(validations):
        sampler = Sampler(network, settings.model_copy(update={"seed": seed}), "validation")
        counts = tally(Player(plan, promises, sampler, plan.sales), SCENARIOS)
        found = assess(plan, promises, sampler, counts, 0.1)
        alarms += any((kind.verdict == "violated").any() for kind in found.reliability.values())
    return alarms / validations


if __name__ == "__main__":
    print(f"Every promise kept exactly: {alarm_rate(0.95, 2000):.2%} of 2,000 say violated")
    print(f"One holds 90% and claims 95%: {alarm_rate(0.9, 2000):.2%} of 2,000 say violated")
