"""Settings that cannot be served together, found before any search starts."""

import math

from scsim.errors import Fault
from scsim.model.columns import THREE_TIER
from scsim.model.limits import planning_scenarios, promised_from_history, risk_of
from scsim.model.network import Network
from scsim.model.problem import Problem
from scsim.model.scenarios import uncertain_cells
from scsim.model.settings import MOST_SCENARIOS, Settings
from scsim.planning.effort import effort_for
from scsim.planning.planner import POLICIES
from scsim.planning.sampling import played_scenarios
from scsim.planning.task import is_routable
from scsim.uncertainty.history import FEWEST_DATES_FOR_FILL, dates_for

_FEWEST_FAILURES = 20  # planning scenarios in which a joint level fails
_MOST_GENES = 10**8  # over all candidates: about 4 GB with archives and trials
_MOST_PLAYED_VALUES = 5 * 10**8  # 2 GB on each worker
# How a user asks for each method of a fixed plan. Any other method is a policy, by its name.
_FIXED_METHODS = {
    "programme": "policy: fixed for planned profit under individual levels",
    "fixed": "policy: fixed for expected profit or cvar under individual levels",
    "joint": "policy: fixed under reliability.joint",
}


def unsupported(problem: Problem) -> list[Fault]:
    network, settings = problem.network, problem.settings
    if faults := unsupported_columns(problem):
        return faults
    policy = POLICIES[settings.policy]
    if found := policy.refusals(network, settings) or _beyond_the_history(network, settings):
        return [Fault(f"{problem.name}, {key}", message) for key, message in found.items()]
    search, level = settings.search, settings.reliability.joint
    simulated = [f"objective: {settings.objective}"] * (settings.objective != "planned")
    simulated += ["reliability.joint"] * (level is not None)
    what = " and ".join(simulated)
    if simulated and search.solver == "exact":
        found["search.solver"] = (
            f"'exact' cannot solve {what} exactly: what happens across scenarios is not linear "
            "in the plan. Use search.solver: ede."
        )
    elif search.encoding == "flows" and (simulated or search.solver == "exact"):
        found["search.encoding"] = (
            f"'flows' is EDE_con for planned profit under individual levels, so it cannot serve "
            f"{what or 'search.solver: exact'}. Use search.encoding: limits."
        )
    elif search.encoding == "flows" and not is_routable(network):
        found["search.encoding"] = (
            "'flows' is the paper's encoding, for one product in three tiers with limited "
            "capacities, no stock and no lead time. Use search.encoding: limits."
        )

    count = planning_scenarios(settings)
    if level is not None and count < (needed := math.ceil(_FEWEST_FAILURES / risk_of(level))):
        if settings.scenarios.planning == "auto":
            found["reliability.joint"] = (
                f"{level} needs at least {needed:,} planning scenarios, and auto stops at "
                f"{count:,}. Lower the level, or set scenarios.planning (at most 10,000,000)."
            )
        else:
            found["scenarios.planning"] = (
                f"{count:,} scenarios cannot support reliability.joint {level}, which needs at "
                f"least {needed:,}. Raise it, or leave it at auto."
            )
    if played_scenarios(network, settings) > (most := most_planning_scenarios(network, settings)):
        found["scenarios.planning"] = (
            f"{count:,} scenarios of this network do not fit in a worker's memory. Set it to "
            f"{most:,} or fewer."
        )
    effort = effort_for(network, settings)
    population = effort.population if search.population == "auto" else search.population
    if search.solver != "exact" and search.islands * population * effort.genes > _MOST_GENES:
        found["search.population"] = (
            f"{search.islands:,} islands of {population:,} candidates with {effort.genes:,} genes "
            f"each do not fit in memory. Keep islands × population within "
            f"{_MOST_GENES // effort.genes:,}."
        )
    return [Fault(f"{problem.name}, {key}", message) for key, message in found.items()]


def unsupported_columns(problem: Problem) -> list[Fault]:
    """Those that are given, and that the method would ignore."""
    method, faults = POLICIES[problem.settings.policy].method(problem.settings), []
    for section, column in problem.network.given(lambda column: not column.suits(method)):
        able = " or ".join(method_text(name) for name in column.methods if name != THREE_TIER)
        remedy = f"Use {able}, or leave" if able else "No method can, so leave"
        message = (
            f"{method_text(method)} cannot plan with `{column.name}`. {remedy} the column out."
        )
        faults.append(Fault(f"{problem.name}, {section}, {column.name}", message))
    return faults


def method_text(method: str) -> str:
    return _FIXED_METHODS.get(method, f"policy: {method}")


def most_planning_scenarios(network: Network, settings: Settings) -> int:
    """Only the kernels for three tiers hold them all at once."""
    if settings.objective == "planned" or settings.reacts or not is_routable(network):
        return MOST_SCENARIOS
    return min(_MOST_PLAYED_VALUES // uncertain_cells(network).size, MOST_SCENARIOS)


def _beyond_the_history(network: Network, settings: Settings) -> dict[str, str]:
    if network.history is None:
        return {}
    dates, levels = network.history.planning_dates, promised_from_history(network, settings)
    needed = {kind: dates_for(level) for kind, level in levels.items()}
    needed["fill"] = min(needed["fill"], FEWEST_DATES_FOR_FILL)
    if needed[kind := max(needed, key=lambda kind: needed[kind])] <= dates:
        return {}
    return {
        "history": f"its {dates:,} planning date{'s' * (dates != 1)} cannot support a {kind} of "
        f"{levels[kind]:g}: one new date in {dates + 1:,} is worse than all of them. Give at least "
        f"{needed[kind]:,} dates, promise {math.floor(100 * dates / (dates + 1)) / 100:g} or less, "
        "or write a distribution in place of history(...)."
    }
