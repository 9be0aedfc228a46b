"""What a policy is. The rest of scsim asks this, and never which one it has.

A `Policy` finds a plan that the simulator's kernels play by themselves: quantities, or a rule. A
`SteppedPolicy` is asked in each period instead. The defaults are those of a policy that reacts.
"""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, NamedTuple

from scsim.arrays import Flags, Floats
from scsim.execution import Progress
from scsim.model.limits import mean_limits, planning_scenarios
from scsim.model.network import Network
from scsim.model.plan import GivenPlan, Parameters, Plan, idle_plan
from scsim.model.settings import MOST_SCENARIOS, Settings
from scsim.model.simulator.stepping import Decide, Stepper
from scsim.model.simulator.vectors import WIDTH
from scsim.planning.task import Runtime, Solution, Task


class Wording(NamedTuple):
    """What a policy is called, after these words."""

    headline: str  # "feasible ..."
    subject: str  # "outages under ..."
    means: str  # "3 orders in May, by ..."
    outcome: str = "this policy"  # "no table holds ..."


class Policy(ABC):
    name: ClassVar[str]  # in a problem file
    called: ClassVar[Wording]
    parameters: ClassVar[type[Parameters] | None] = None  # a result stores them by their names
    orders_by: ClassVar[tuple[str, ...]] = ()  # the variables for quantities or a rule, if any
    kernels: ClassVar[tuple[Any, ...]] = ()  # that are worth compiling while the search starts
    stress_scenarios: ClassVar[int] = MOST_SCENARIOS  # at most, unless more are asked for

    reacts: ClassVar[bool] = True
    has_rule: ClassVar[bool] = False  # whether its plans have a `Rule`
    has_table: ClassVar[bool] = False  # whether it takes a plan that is `given`
    looks_ahead: ClassVar[bool] = False  # whether later periods sway what it orders in play
    plans_minimums: ClassVar[bool] = False  # whether it heeds `min_fill` and `minimum`
    # Whether it asks only for what the period's lanes, capacities and stock allow.
    asks_within_limits: ClassVar[bool] = False

    # Finding it

    @abstractmethod
    def find(self, task: Task, runtime: Runtime) -> Solution: ...

    def method(self, settings: Settings) -> str:
        """As a column's declaration names those that plan with it."""
        return self.name

    def scenarios_seen(self, task: Task) -> tuple[int, int]:
        """In setting the size of each order, and in choosing among sites and sources."""
        return (planning_scenarios(task.settings),) * 2

    def refusals(self, network: Network, settings: Settings) -> dict[str, str]:
        """Why it cannot serve some settings, by their keys."""
        policy, found = f"policy: {self.name}", {}
        instead = "To promise customers something, use reliability.service or reliability.fill."
        for name, level in settings.reliability:
            if name not in ("service", "fill") and isinstance(level, float) and level > 0:
                reason = (
                    "answers demand as it comes, so it plans for no level of it"
                    if name == "demand"
                    else "asks for more than may come, on purpose, so it keeps no level of capacity"
                )
                unset = "null" if name == "joint" else "auto"
                found[f"reliability.{name}"] = (
                    f"{policy} {reason}. Leave this out, or set it to {unset}. {instead}"
                )
        if settings.objective == "planned":
            found["objective"] = (
                f"{policy} has no one plan whose profit could be planned. Use objective: expected "
                f"or cvar. {instead}"
            )
        if settings.search.solver == "exact":
            found["search.solver"] = (
                f"'exact' cannot solve {policy}, which is tuned by simulation. Use search.solver: "
                "auto."
            )
        if settings.search.encoding == "flows":
            found["search.encoding"] = (
                f"'flows' searches the quantities of a fixed plan, and {policy} has none. Use "
                "search.encoding: limits."
            )
        return found

    # Playing it

    def decider(
        self, plan: Plan, network: Network, settings: Settings, world: Network
    ) -> Decide | None:
        """It believes in `network`, and is played in `world`. None if the kernels play it."""
        return None

    def seconds_for_a_scenario(self, network: Network, settings: Settings) -> float:
        """Roughly, on one core. It follows from the network's shape, never from a clock."""
        return 4e-9 * network.can_start.size

    def in_sample_scenarios(self, network: Network, settings: Settings) -> int:
        return planning_scenarios(settings)

    def warn_if_long(  # noqa: B027
        self, network: Network, settings: Settings, scenarios: int, progress: Progress
    ) -> None:
        """Of playing so many."""

    def is_steady(self, settings: Settings) -> bool:
        """Whether it is meant to do as well in its first periods as in all."""
        return False

    # Taking it from elsewhere

    @abstractmethod
    def carried_over(self, task: Task, plan: Plan, demand: Floats) -> Solution:
        """A plan that was made for this `demand`, with the sales and stock of the task's world."""

    def given(self, task: Task, table: GivenPlan) -> Solution:
        """If it reacts, the plan's quantities are still to be played out."""
        raise NotImplementedError

    def settings_for_given(self, settings: Settings) -> tuple[Settings, list[str]]:
        """Those of a problem, under this policy. And what to say of the change."""
        raise NotImplementedError

    def explained(self, settings: Settings) -> str:
        """How it orders, for the report, with commands in backticks."""
        return "`scsim orders` gives its orders for today's stock."


class SteppedPolicy(Policy):
    parameters: ClassVar[type[Parameters]] = Parameters

    @abstractmethod
    def decider(self, plan: Plan, network: Network, settings: Settings, world: Network) -> Decide:
        """Workers get a copy, so it must pickle."""

    def on_means(self, task: Task, used: Flags, expanded: Flags, parameters: Parameters) -> Plan:
        """What it does if every value turns out to be its mean."""
        network, plan = task.network, idle_plan(task.network, used, expanded, None, parameters)
        decide = self.decider(plan, network, task.settings, network)
        return Stepper(network).played(decide, plan, mean_limits(network).as_drawn(network))

    def carried_over(self, task: Task, plan: Plan, demand: Floats) -> Solution:
        parameters = plan.parameters or self.parameters()
        return Solution(self.on_means(task, plan.used, plan.expanded, parameters), True)

    def seconds_for_a_scenario(self, network: Network, settings: Settings) -> float:
        calls = 2e-4 * len(network.periods) / WIDTH
        return calls + 10 * super().seconds_for_a_scenario(network, settings)
