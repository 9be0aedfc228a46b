"""`policy: rules`: each activity orders up to a level, and at most a cap."""

from dataclasses import replace

import numpy as np

from scsim.arrays import Floats
from scsim.model.plan import GivenPlan, Plan, Rule, idle_plan
from scsim.model.settings import Reliability, Settings
from scsim.model.simulator.reverse import differentiate
from scsim.planning.given import in_world_of, inferred_notes
from scsim.planning.in_parts import solved_in_parts
from scsim.planning.policy import Policy, Wording
from scsim.planning.rules.budget import budget_for
from scsim.planning.rules.earlier import earlier_rules
from scsim.planning.rules.planning import plan_rules
from scsim.planning.service.promises import Promised
from scsim.planning.task import Runtime, Solution, Task


class OrderingRules(Policy):
    name = "rules"
    called = Wording("ordering rules", "ordering rules", "its ordering rules")
    orders_by = Rule._fields
    kernels = (differentiate,)
    has_rule = has_table = True

    def find(self, task: Task, runtime: Runtime) -> Solution:
        task = replace(task, start=earlier_rules(task, runtime.checkpoint))
        return solved_in_parts(task, runtime, plan_rules)

    def scenarios_seen(self, task: Task) -> tuple[int, int]:
        if task.settings.scenarios.planning != "auto":
            return super().scenarios_seen(task)
        budget = budget_for(task, Promised(task.network, task.settings), 1)
        return budget.steps * budget.chains * budget.batch, budget.judging

    def is_steady(self, settings: Settings) -> bool:
        return settings.rules.constant

    def carried_over(self, task: Task, plan: Plan, demand: Floats) -> Solution:
        return Solution(replace(in_world_of(task, plan, demand), rule=plan.rule), True)

    def given(self, task: Task, table: GivenPlan) -> Solution:
        network, everywhere = task.network, np.ones(len(task.network.sites), bool)
        plan = task.without_idle_sites(idle_plan(network, everywhere, ~everywhere, table.rule))
        inferred = []
        if table.used is not None:
            plan = replace(plan, used=table.used | (network.sites.fixed_cost == 0))
        elif len(task.to_use):
            inferred.append("only the sites with a rule are used")
        if table.expanded is not None:
            plan = replace(plan, expanded=table.expanded)
        elif len(task.to_expand):
            inferred.append("no plant is expanded")
        return Solution(plan, True, notes=tuple(inferred_notes(inferred)))

    def settings_for_given(self, settings: Settings) -> tuple[Settings, list[str]]:
        levels = settings.reliability
        kept = Reliability(service=levels.service, fill=levels.fill, plant_limit=levels.plant_limit)
        unused = [
            f"reliability.{name}"
            for name, level in levels
            if isinstance(level, float) and level != getattr(kept, name) and level > 0
        ]
        note = f"Rules ask for more than may come, so they are not held to {' or '.join(unused)}."
        objective = "expected" if settings.objective == "planned" else settings.objective
        changes = {"policy": self.name, "objective": objective, "reliability": kept}
        return settings.model_copy(update=changes), [note] * bool(unused)
