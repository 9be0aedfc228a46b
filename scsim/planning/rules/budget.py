"""How much tuning a network gets. It follows from the network's size, never from a clock."""

import math
from typing import NamedTuple

import numpy as np

from scsim.model.scenarios import uncertain_cells
from scsim.model.simulator.vectors import WIDTH
from scsim.planning.sampling import BATCHES_FOR_RARE_SHORTAGES, MOST_VALUES, turns_on_rare_shortages
from scsim.planning.service.promises import Promised
from scsim.planning.task import Task
from scsim.planning.work import SLOPES_COST, STEP_SECONDS, affordable_programmes, part_speed

# Seconds of one core that a stage may take, by the estimate of `part_speed`.
_SEARCH_SECONDS, _ASCENT_SECONDS, _JUDGING_SECONDS, _PRUNING_SECONDS = 4.0, 20.0, 0.2, 3.0
_STEPS, _FEWEST_STEPS, _USUAL_CHAINS, _STEPS_A_ROUND = 1000, 400, 4, 40
# With many islands, a task must last until the driver has seen to all the others, or workers would
# wait for it. This is what each further island adds to a task, by the same cautious estimate.
_DRIVER_SECONDS = 5e-3


class Budget(NamedTuple):
    sample: int  # scenarios on which EDE_con scores a candidate
    population: int
    evaluations: int
    chains: int  # of the ascent, side by side
    batch: int  # scenarios of one chain in one step
    steps: int  # of the main ascent; the others are shares of it
    steps_a_round: int  # after which the chains are averaged
    judging: int  # scenarios on which tuned rules are compared
    trials: int  # of taking something out of a rule, if each is on `sample` scenarios


def budget_for(task: Task, promised: Promised, genes: int) -> Budget:
    settings, speed = task.settings, part_speed(task)
    search, tail = settings.search, settings.tail if settings.objective == "cvar" else 1.0
    seen = math.inf if settings.scenarios.planning == "auto" else settings.scenarios.planning
    rare = min(tail, promised.rarest)

    def scenarios(wanted: float, least: float, most: float) -> int:
        return int(min(math.ceil(max(min(wanted, most), least) / WIDTH) * WIDTH, seen))

    sample = scenarios(speed / 2000, max(32, min(4 / rare, speed / 50)), 256 * task.thrift)
    evaluations = min(int(_SEARCH_SECONDS * speed / sample), 200 + 50 * genes + 50 * task.decisions)
    if task.decisions > 8 and not task.routable:  # few sets of decisions come twice
        evaluations = min(evaluations, affordable_programmes(task.network, 4 * _SEARCH_SECONDS))
    population = int(np.clip(evaluations / search.islands / 20, 4, 20))
    evaluations = max(evaluations, 10 * population * search.islands)

    affordable = _ASCENT_SECONDS * speed / SLOPES_COST
    # Only the tail of a batch is differentiated, and the rest is only played.
    widening = min(1 / tail, 100.0)
    affordable *= SLOPES_COST / (widening + SLOPES_COST) if tail < 1 else 1.0
    wanted = max(128, min(2 / promised.rarest, 2048))
    wanted = min(wanted, affordable / _STEPS) * task.thrift
    # A batch is shared out only where each part is worth a step of its own.
    parts = _ASCENT_SECONDS * wanted / affordable / STEP_SECONDS
    chains = search.islands if parts >= _USUAL_CHAINS else min(search.islands, 1 + (parts >= 2))
    each = math.ceil(wanted / chains / WIDTH) * WIDTH
    steps = np.clip(affordable / (each * min(chains, _USUAL_CHAINS)), _FEWEST_STEPS, _STEPS)
    steps = max(steps * task.thrift, _FEWEST_STEPS)
    if search.evaluations != "auto":
        steps *= np.clip(search.evaluations / evaluations, 0.25, 16)
    judging = scenarios(
        _JUDGING_SECONDS * speed, max(128, min(30 / rare, speed)), 2048 * task.thrift
    )
    batch = scenarios(each * widening, 1, math.inf)
    if turns_on_rare_shortages(task):  # rules are told apart only by scenarios that hold them
        sample = judging = min(
            int(seen), max(MOST_VALUES // uncertain_cells(task.network).size, judging)
        )
        batch = max(batch, scenarios(sample / BATCHES_FOR_RARE_SHORTAGES / chains, 1, math.inf))
        evaluations = 10 * population * search.islands
    trials = int(max(_PRUNING_SECONDS * speed / sample, 16))
    seconds = (chains - _USUAL_CHAINS) * _DRIVER_SECONDS
    a_round = max(_STEPS_A_ROUND, int(seconds * speed / SLOPES_COST / batch))
    return Budget(
        sample, population, evaluations, chains, batch, int(steps), a_round, judging, trials
    )
