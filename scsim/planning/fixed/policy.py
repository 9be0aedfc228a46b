"""`policy: fixed`: quantities that are asked for whatever happens."""

import numpy as np

from scsim.arrays import Floats
from scsim.model.network import Network
from scsim.model.plan import GivenPlan, Plan
from scsim.model.settings import Settings
from scsim.planning.fixed.joint.constraints import has_slots
from scsim.planning.fixed.joint.whole_plan import plan_jointly
from scsim.planning.fixed.planning import plan_for_realised_profit
from scsim.planning.fixed.service_levels import plan_with_promises
from scsim.planning.given import in_world_of, judged, limits_passed
from scsim.planning.in_parts import fixed_in_parts
from scsim.planning.planned import plan_for_planned_profit
from scsim.planning.policy import Policy, Wording
from scsim.planning.programme.holding import is_certain
from scsim.planning.sampling import played_scenarios
from scsim.planning.service.promises import Promised
from scsim.planning.task import Runtime, Solution, Task


class FixedPlan(Policy):
    name = "fixed"
    called = Wording("plan", "a fixed plan", "its fixed plan")
    orders_by = ("quantity", "supply", "production", "delivery", "held_back")
    reacts = False
    has_table = plans_minimums = True

    def find(self, task: Task, runtime: Runtime) -> Solution:
        return fixed_in_parts(task, runtime, _with_promises)

    def method(self, settings: Settings) -> str:
        if settings.reliability.joint is not None:
            return "joint"
        return "programme" if settings.objective == "planned" else self.name

    def scenarios_seen(self, task: Task) -> tuple[int, int]:
        return (played_scenarios(task.network, task.settings),) * 2

    def refusals(self, network: Network, settings: Settings) -> dict[str, str]:
        found = {}
        for name, own in (("service", network.demands.service), ("fill", network.demands.fill)):
            promised = np.where(np.isnan(own), getattr(settings.reliability, name) or 0.0, own) > 0
            if settings.objective == "planned" and promised.any():
                found[f"retailers, {name}" if (own > 0).any() else f"reliability.{name}"] = (
                    f"`{name}` is a promise about what happens across scenarios, which objective: "
                    "planned does not play out. Use objective: expected or cvar, or policy: rules."
                )
        return found

    def carried_over(self, task: Task, plan: Plan, demand: Floats) -> Solution:
        moved = in_world_of(task, plan, demand)
        late = "What would now arrive after the last period is left out of the plan."
        notes = [late] * bool((moved.quantity != plan.quantity).any())
        passed = limits_passed(task, moved, np.zeros(plan.quantity.shape))
        if passed and task.settings.objective == "planned":
            notes.append(f"In this world the plan {passed}, so its planned profit is out of reach.")
        return Solution(moved, not passed, notes=tuple(notes))

    def given(self, task: Task, table: GivenPlan) -> Solution:
        return judged(task, table)

    def settings_for_given(self, settings: Settings) -> tuple[Settings, list[str]]:
        note = (
            "These quantities were tested as a fixed plan, which is asked for whatever happens. "
            f"That says nothing of policy: {settings.policy}, which reacts: to test that, validate "
            "its result without --plan."
        )
        return settings.model_copy(update={"policy": self.name}), [note] * settings.reacts


def _with_promises(task: Task, runtime: Runtime) -> Solution:
    if task.settings.objective != "planned" and Promised(task.network, task.settings):
        return plan_with_promises(task, runtime, _fixed_plan)
    return _fixed_plan(task, runtime)


def _fixed_plan(task: Task, runtime: Runtime) -> Solution:
    settings = task.settings
    if settings.reliability.joint is not None and has_slots(task):
        return plan_jointly(task, settings.reliability.joint, runtime)
    # With nothing random, realised profit is planned profit.
    if settings.objective != "planned" and (task.routable or not is_certain(task.network)):
        return plan_for_realised_profit(task, runtime)
    return plan_for_planned_profit(task, runtime)
