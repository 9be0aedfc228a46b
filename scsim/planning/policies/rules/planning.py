"""The rules of most expected profit, or of most CVaR."""

from dataclasses import replace

import numpy as np

from scsim.arrays import Flags, Floats
from scsim.model.plan import Plan, Rule
from scsim.planning.effort import Effort
from scsim.planning.islands import search
from scsim.planning.policies.calibration import Calibration
from scsim.planning.policies.rules.ascent import new_chain
from scsim.planning.policies.rules.budget import budget_for
from scsim.planning.policies.rules.landscape import RuleLandscape, groups_of
from scsim.planning.policies.rules.rounds import Course, Rounds
from scsim.planning.policies.rules.tuner import Tuner
from scsim.planning.task import Runtime, Solution, Task


def plan_rules(task: Task, runtime: Runtime) -> Solution:
    runtime.progress("Solving", None, "HiGHS, on mean values")
    tuner = Tuner(task)
    promised = tuner.promised
    budget = budget_for(task, promised, task.decisions + 3 * (int(groups_of(tuner).max()) + 1))
    landscape = RuleLandscape(tuner, budget.sample)
    effort = Effort(len(landscape.lower), budget.population, budget.evaluations, np.inf)
    evolution = search(task, landscape, effort, runtime, landscape.starts())
    chain, rounds = (
        new_chain(tuner, *landscape.decode(evolution.genes)),
        Rounds(tuner, budget, runtime),
    )
    calibration = Calibration(task, promised)
    aims = promised.first_aims(calibration.scenarios)
    chain = rounds.together(Course("every period's values", 1.0, 0.03, 0.001, 0.8), chain, aims)
    plan = _plan(tuner, chain.on, chain.values)
    for attempt in range(6 * bool(promised)):
        record, _ = calibration.measured(plan, runtime)
        if promised.kept(record):
            break
        if attempt == 5:
            return Solution(plan, False, evolution, notes=(promised.broken(record),))
        aims = promised.tightened(aims, record)
        chain = rounds.together(
            Course(f"margin {attempt + 1}", 0.2, 0.003, 0.001, 0.4), chain, aims
        )
        plan = _plan(tuner, chain.on, chain.values)
    return Solution(plan, True, evolution)


def _plan(tuner: Tuner, on: Flags, values: Floats) -> Plan:
    limits, rows = tuner.means.task.limits, tuner.task.network.expandable
    extra = np.nan_to_num(limits.expanded[rows]) - np.nan_to_num(limits.resource[rows])
    means = np.concatenate([limits.resource, extra, limits.demand])
    rule = Rule(*np.array(tuner.rule(values)))
    played = tuner.simulator.played(tuner.orders(on, values), means)
    return replace(Plan(*tuner.task.sites(on), *played), rule=rule)
