"""`policy: replan`: each period asks for the first period of a new plan."""

from functools import partial

import numpy as np

from scsim.execution import Progress
from scsim.model.limits import mean_limits
from scsim.model.network import Network
from scsim.model.plan import Plan
from scsim.model.settings import Settings
from scsim.model.simulator.stepping import Decide
from scsim.planning.planned import plan_for_planned_profit
from scsim.planning.policy import SteppedPolicy, Wording
from scsim.planning.programme.holding import is_certain
from scsim.planning.replan import effort
from scsim.planning.replan.planning import plan_anew
from scsim.planning.replan.replanner import Replanner, horizon_of
from scsim.planning.replan.window import Buffers, Controls
from scsim.planning.service.promises import Promised
from scsim.planning.task import Runtime, Solution, Task


class Replanning(SteppedPolicy):
    name = "replan"
    called = Wording(
        "replanning each period", "replanning", "a new plan", "a plan that is made anew"
    )
    parameters = Buffers
    stress_scenarios = 100  # each solves a programme a period
    looks_ahead = plans_minimums = asks_within_limits = True

    def find(self, task: Task, runtime: Runtime) -> Solution:
        network, settings = task.network, task.settings
        sees_all = horizon_of(network, settings.replan.horizon) == horizon_of(network, None)
        if not (sees_all and is_certain(network)) or Promised(network, settings):
            return plan_anew(task, runtime)
        # Simulation cannot better the decisions of the best plan, and no buffer is of use.
        best, points = plan_for_planned_profit(task, runtime).plan, network.points.minimum.shape
        none = np.zeros(points[0]), *np.zeros((2, *points)), *np.zeros((2, *best.sales.shape))
        return Solution(self.on_means(task, best.used, best.expanded, Buffers(*none)), True)

    def scenarios_seen(self, task: Task) -> tuple[int, int]:
        return (effort.sizes_of(task.network, task.settings).racing,) * 2

    def decider(self, plan: Plan, network: Network, settings: Settings, world: Network) -> Decide:
        assert isinstance(plan.parameters, Buffers)
        replanner = Replanner(world, mean_limits(network), settings.replan.horizon)
        return partial(replanner.decided, Controls(plan.used, plan.expanded, plan.parameters))

    def seconds_for_a_scenario(self, network: Network, settings: Settings) -> float:
        return effort.seconds_for_a_scenario(network, settings.replan.horizon)

    def in_sample_scenarios(self, network: Network, settings: Settings) -> int:
        return effort.in_sample_scenarios(network, settings)

    def warn_if_long(
        self, network: Network, settings: Settings, scenarios: int, progress: Progress
    ) -> None:
        effort.warn_if_long(network, settings, 0.0, scenarios, progress)

    def explained(self, settings: Settings) -> str:
        buffers = "count on mean demand and capacity in later periods, and keep no buffer"
        if settings.replan.tune:
            buffers = "keep buffers that were tuned by simulation"
        return (
            "In each period, once its demand is known, a new plan is made from the stock as it "
            f"stands, and only its first period is carried out. The plans {buffers}. "
            "`scsim orders` makes one for today's stock."
        )
