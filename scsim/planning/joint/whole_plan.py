"""The best plan that holds as a whole with a given probability.

EDE_con shares out the risk. A search fits its sample, so its best is then tried with a little more
and a little less risk, and the plan is the best of those that provably keeps the level.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from scsim.arrays import Flags, Floats
from scsim.model.limits import Limits, laws_of, limits_of
from scsim.planning.effort import Effort
from scsim.planning.islands import search
from scsim.planning.joint import allocation
from scsim.planning.joint.calibration import by_ladder, whole_plan_probability
from scsim.planning.joint.ladders import HAIR, RUNGS, Ladders
from scsim.planning.joint.risk_shares import RiskLandscape, budget_of
from scsim.planning.programme.profit import ProfitProgramme
from scsim.planning.realised.refinement import refine
from scsim.planning.realised.scoring import PlayedScorer
from scsim.planning.routing.router import Capacities, Router
from scsim.planning.routing.sites import routed_plan
from scsim.planning.task import Runtime, Solution, Task
from scsim.uncertainty.history import dates_for
from scsim.uncertainty.laws import RISK_SLACK

STAGE = "starts"
_STEPS = 0.1 * 1.25 ** np.arange(24)  # in rungs
_RISES = np.concatenate([_STEPS - 0.5, [-0.5], -0.5 - _STEPS, [-25, -40, -80, -160, -RUNGS]])
_BLENDS = np.geomspace(0.002, 1, 20)
_WORTH_OF_A_MARGIN = 0.005  # of the objective
_LP_ERROR = 1e-6  # relative
_HOPELESS = 1e-3  # a probability below which plans are not told apart


def plan_jointly(task: Task, level: float, effort: Effort, runtime: Runtime) -> Solution:
    evolution = None
    if not task.shortfall(routed_plan(task, task.everything_on)).any():
        runtime.progress("Sharing out the risk", None, "")
        ladders = Ladders(task, level)
        if len(ladders.windows.rows):
            on, flows = _within_all_dates(ladders, runtime)
            if note := _too_few_dates(ladders, on, flows, level):
                return Solution(task.plan(on, flows), feasible=False, notes=(note,))
            ladders = Ladders(task, level, floors=ladders.asked(flows))
        landscape = RiskLandscape(ladders, budget_of(ladders, runtime.executor))
        evolution = search(task, landscape, effort, runtime, _starts(landscape, runtime))
        if found := _best_that_holds(landscape, evolution.genes, level, runtime):
            on, capacities, flows = found
            if isinstance(landscape.scorer, PlayedScorer):
                on, flows = refine(landscape.scorer, on, flows, runtime, fixed=capacities)
            notes = tuple(_cautions(ladders))
            return Solution(task.plan(on, flows), True, evolution, notes=notes)
    return replace(_most_reliable(task, level, runtime), evolution=evolution)


def _within_all_dates(ladders: Ladders, runtime: Runtime) -> tuple[Flags, Floats]:
    """The best plan that asks no series for more than its smallest value."""
    task, rows = _at_mean_demand(ladders.task), ladders.windows.rows
    limits = [
        task.limits.supplier,
        task.limits.plant,
        task.limits.expanded_plant,
        task.limits.demand,
    ]
    lowest = np.concatenate(limits)
    lowest.flat[rows] = ladders.quantity[rows, 0]
    lowest_limits = Limits(*np.split(lowest, np.cumsum([len(part) for part in limits[:-1]])))
    task = replace(task, limits=lowest_limits)
    programme = ProfitProgramme(task)
    values = programme.solve(runtime.clock.left() / 6, mip_max_nodes=50, mip_rel_gap=1e-4).values
    on = task.everything_on if values is None else values[programme.on] > 0.5
    return on, task.routed(task.capacities(on))


def _too_few_dates(ladders: Ladders, on: Flags, flows: Floats, level: float) -> str:
    """Why even this plan, which every past date allows, fails too often. Empty if it does not."""
    risks = ladders.risks(by_ladder(ladders, on[None], ladders.asked(flows)[None]))
    holding, dates = float(ladders.windows.holding(risks)[0]), ladders.windows.dates
    if holding >= level - RISK_SLACK or ladders.task.shortfall(ladders.task.plan(on, flows)).any():
        return ""
    digits = next((n for n in range(2, 9) if round(holding, n) < level), 9)
    separate = math.log(holding) / math.log(dates / (dates + 1))  # as if independent
    return (
        f"The history's {dates:,} planning dates support a joint level of about "
        f"{holding:.{digits}f} at most. This plan asks no series for more than its "
        "smallest value, and holds that often on new dates, which may be lower still. "
        f"Level {level:g} needs about {dates_for(level ** (1 / separate)):,} dates. Lower "
        "reliability.joint, plan fewer periods, or give more dates or distributions."
    )


def _starts(landscape: RiskLandscape, runtime: Runtime) -> Floats:
    """An even split, and what HiGHS makes of the budget if failures never overlapped."""
    if saved := runtime.checkpoint.restored(STAGE):
        return saved["genes"]
    task, ladders = landscape.task, landscape.ladders
    starts, budget = [], -math.log(ladders.aim)
    for _ in range(1 if ladders.independent else 3):
        seconds = runtime.clock.left() / 6
        if found := allocation.most_profitable(_at_mean_demand(task), ladders, budget, seconds):
            starts.append(landscape.genes_of(found))
            spent = landscape.hazard_spent(starts[-1])
        else:
            spent = 2 * budget
        if spent < 1.1 * budget:
            break
        budget = spent
    if not starts and (
        found := allocation.safest(ladders, task.everything_on, runtime.clock.left() / 6)
    ):
        starts.append(landscape.genes_of(found))
    genes = np.array([*starts, landscape.even_split(task.everything_on)])
    runtime.checkpoint.record(STAGE, {"genes": genes}.copy)
    return genes


def _at_mean_demand(task: Task) -> Task:
    """For realised profit the limit on demand may be its very largest value."""
    if task.settings.demand_level() != 0 or task.required.any():
        return task
    laws = laws_of(task.network, task.settings).demand
    mean = np.reshape([law.mean for law in laws.flat], laws.shape)
    return replace(task, limits=replace(task.limits, demand=np.minimum(mean, task.limits.demand)))


def _best_that_holds(
    landscape: RiskLandscape, genes: Floats, level: float, runtime: Runtime
) -> tuple[Flags, Capacities, Floats] | None:
    """Decisions, the capacities that keep the level, and the flows within them."""
    task, ladders = landscape.task, landscape.ladders
    on, quantities = landscape.around(genes, _RISES)
    if landscape.scorer.losses(on, landscape.capacities(genes, quantities))[1].any():
        # With less risk everywhere `min_fill` is not met, so move towards a plan that meets it.
        best, sites = quantities[0], [on[0], task.everything_on]
        for decisions in np.unique(sites, axis=0):
            if safe := allocation.safest(ladders, decisions, math.inf):
                least = ladders.rounded_up(ladders.of(decisions), safe.quantity, _LP_ERROR)
                blends = np.minimum(
                    best + _BLENDS[:, None] * (least - best), np.maximum(best, least)
                )
                quantities = np.concatenate([quantities, blends])
                on = np.concatenate([on, np.tile(decisions, (len(blends), 1))])
    loss, shortfall = landscape.scorer.losses(on, landscape.capacities(genes, quantities))
    router, kept, flows = Router(task.network, task.limits), np.flatnonzero(shortfall == 0), {}
    if len(kept) == 0:
        return None
    for row in kept:
        flows[row] = router.flows(landscape.capacities(genes, quantities[row]))[0]
        quantities[row] = ladders.rounded_up(ladders.of(on[row]), ladders.asked(flows[row]))
    likely, proved = whole_plan_probability(ladders, on[kept], quantities[kept], level, runtime)
    loss[kept] += _WORTH_OF_A_MARGIN * abs(loss[kept]) * (likely < ladders.aim - RISK_SLACK)
    holding = kept[proved >= level - RISK_SLACK]
    if len(holding) == 0:
        return None
    row = holding[np.argmin(loss[holding])]
    return on[row], ladders.capacities(quantities[row], task.limits.demand), flows[row]


def _most_reliable(task: Task, level: float, runtime: Runtime) -> Solution:
    """The plan that meets `min_fill` and holds most often, whatever it earns."""
    levels = task.settings.reliability
    unpromised = {"joint": None, "default": 0.0 if levels.default == "auto" else levels.default}
    settings = task.settings.model_copy(
        update={"reliability": levels.model_copy(update=unpromised)}
    )
    limits = replace(limits_of(task.network, settings), demand=task.limits.demand)
    wider, on = Task(task.network, settings, limits), task.everything_on
    flows = wider.routed(wider.capacities(on))
    if wider.shortfall(wider.plan(on, flows)).any():
        return Solution(routed_plan(task, on), feasible=False)
    ladders = Ladders(wider, _HOPELESS)
    router, slots = Router(task.network, limits), ladders.of(on)

    def route(quantities: Floats) -> tuple[Floats, float]:
        return router.flows(ladders.capacities(quantities, limits.demand))

    # Least hazard is best for independent sites, and equal risks where they all fail together.
    low, high, plans = 0.0, float(RUNGS), [flows]
    for _ in range(24):
        middle = (low + high) / 2
        even, short = route(ladders.between_rungs(slots, np.full(len(slots), middle)))
        low, high, plans = (middle, high, plans) if short else (low, middle, [even])
    if safe := allocation.safest(ladders, on, math.inf):
        safer, short = route(ladders.rounded_up(slots, safe.quantity, _LP_ERROR))
        plans += [] if short else [safer]
    asked = np.array([ladders.asked(flows) for flows in plans])
    likely, proved = whole_plan_probability(
        ladders, np.tile(on, (len(plans), 1)), asked, level, runtime
    )
    best = int(np.argmax(likely))
    plan = task.plan(on, plans[best])
    within = np.concatenate(task.capacities(on)).ravel()[: ladders.slots] * (1 + HAIR)
    if proved[best] >= level - RISK_SLACK and (asked[best] <= within).all():
        note = (
            "The joint level leaves almost no room, so this plan was chosen for reliability alone."
        )
        return Solution(plan, feasible=True, notes=(note,))
    note = (
        f"No plan was found that meets min_fill and is proved to hold as a whole with probability "
        f"{level:g}. The best probability found is {math.floor(likely[best] * 1e4) / 1e4:g}, and "
        "this is that plan. Lower reliability.joint or min_fill, or add capacity."
    )
    return Solution(plan, feasible=False, notes=(note,))


def _cautions(ladders: Ladders) -> Iterator[str]:
    settings = ladders.task.settings
    if len(ladders.windows.rows):
        yield (
            f"The joint level is for new dates like the history's {ladders.windows.dates:,}. The "
            "plan was fitted to those, so it holds more often on them."
        )
    if settings.objective == "planned" and settings.search.bound_time and not ladders.independent:
        yield (
            "With correlation or history, the bound knows each site's own level but not the joint "
            "one, so it overstates the gap."
        )
