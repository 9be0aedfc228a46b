"""Saying when the scenarios are too few, with the setting and a value that would do."""

import math

import numpy as np

from scsim.arrays import Floats
from scsim.execution import Executor
from scsim.model.labels import point_labels, resource_labels
from scsim.model.limits import limit_at, planning_scenarios, promises_of
from scsim.model.network import Network
from scsim.model.plan import Plan
from scsim.model.scenarios import Sampler, uncertain_cells
from scsim.model.settings import MOST_SCENARIOS, Settings
from scsim.planning.planner import POLICIES
from scsim.planning.task import Task
from scsim.planning.unsupported import most_planning_scenarios
from scsim.uncertainty.marginals import law_of
from scsim.validation.probes import Probes
from scsim.validation.rare_values import FEW, Rarity

_ENOUGH = 50  # times that a sample holds something, on average
_NOTICEABLE = 0.5  # of the standard error that the figure has anyway
_TRIFLE = 1e-4  # of the profit
_CUT_OFF = 1e-3  # the share of a capacity that may lie above its largest draw
_NAMED = 3


def validation_notes(
    plan: Plan, settings: Settings, sampler: Sampler, count: int, executor: Executor
) -> list[str]:
    if not (missed := _missed(Probes(plan, settings, sampler, executor), count)):
        return []
    return [
        f"The {count:,} validation scenarios are too few for {_described(sampler.network, missed)}"
        ", so the profits and their intervals may be far off. "
        f"{_remedy('validation', missed, MOST_SCENARIOS)}"
    ]


def planning_notes(task: Task, plan: Plan, executor: Executor) -> list[str]:
    network, settings = task.network, task.settings
    notes = [] if settings.reacts else _at_largest_capacities(task, plan)
    if settings.objective == "planned":
        return notes
    probes = Probes(plan, settings, Sampler(network, settings, "planning"), executor)
    counts = POLICIES[settings.policy].scenarios_seen(task)
    missed = {count: _missed(probes, count, task) for count in set(counts)}
    most = most_planning_scenarios(network, settings)
    if cut_off := [each for each in missed[counts[0]] if each.kind == "uncovered"]:
        places = _listed(_places(network, [each.series for each in cut_off]))
        notes.append(
            f"The planning scenarios ran out: a shortage at {places} is so dear that it pays to "
            "cover demand as high as their largest draws, or higher, where they cannot guide an "
            f"order. {_remedy('planning', cut_off, most, ' and scenarios.validation')}"
        )
    if unseen := [each for each in missed[counts[1]] if each.kind != "uncovered"]:
        notes.append(
            f"The planning scenarios are too few for {_described(network, unseen)}, so the plan "
            f"may allow too little for that, or too much. {_remedy('planning', unseen, most)}"
        )
    return notes


def _missed(probes: Probes, count: int, task: Task | None = None) -> list[Rarity]:
    """The rarities that would move the objective noticeably, the weightiest first. A `task` says
    that these are the scenarios that the plan was made on."""
    plan, settings = probes.plan, probes.settings
    if not (rarities := probes.rarities(count)):
        return []
    usual, struck = probes.probed(rarities)
    tail = settings.tail if settings.objective == "cvar" else 1.0
    threshold = np.quantile(usual, tail) if tail < 1 else math.inf

    def terms(profits: Floats) -> Floats:
        return np.asarray(np.minimum(profits, threshold) / tail)

    loss = np.array([abs(np.mean(terms(before) - terms(after))) for before, after in struck])
    rate = np.array([each.rate for each in rarities])
    # Many sites that each fail seldom are sampled well enough together.
    alike = ((loss >= loss[:, None] / 2) * rate).sum(axis=1)
    noise = np.full(len(rate), _NOTICEABLE * terms(usual).std() / math.sqrt(count))
    for n, each in enumerate(rarities):
        if task and each.kind == "uncovered":
            rate[n] = max(rate[n], np.count_nonzero(each.chance) / count)
            noise[n] *= not _stops_at_largest_draw(task, plan, each, count)
    error = loss * np.minimum(rate, np.sqrt(rate / count))
    matters = (error > np.maximum(noise, _TRIFLE * np.abs(usual).mean())) & (alike * count < FEW)
    return [rarities[n] for n in np.argsort(-error, kind="stable") if matters[n]]


def _stops_at_largest_draw(task: Task, plan: Plan, rarity: Rarity, count: int) -> bool:
    network = task.network
    row = rarity.series - len(network.resources) - len(network.expandable)
    if task.settings.demand_level() != 0 or network.points.keeps[network.demands.point[row]]:
        return False
    at_limit = plan.sales[row] >= task.limits.demand[row] * (1 - _CUT_OFF)
    return bool((at_limit & (rarity.chance > 0) & (rarity.chance * count < 1)).any())


def _at_largest_capacities(task: Task, plan: Plan) -> list[str]:
    """Level 0 of a capacity without a largest value stops at its largest planning draw."""
    network, settings, count = task.network, task.settings, planning_scenarios(task.settings)
    at_limit = network.uses.T @ plan.quantity >= task.limits.resource * (1 - _CUT_OFF)
    at_limit &= (promises_of(network, settings).resource == 0) & (task.limits.resource > 0)
    at_limit[plan.expanded[network.resources.site]] = False
    rows, enough = list[int](), count
    for row, period in zip(*np.nonzero(at_limit), strict=True):
        law = law_of(network.resources.capacity[row, period], network.history)
        needed = count
        while math.isinf(law.largest) and needed < MOST_SCENARIOS:
            above = limit_at(law, 1 / (3 * needed)) - limit_at(law, 1 / needed)
            if above / needed <= _CUT_OFF * law.mean:
                break
            needed *= 2
        if needed > count:
            rows, enough = [*rows, row], max(enough, needed)
    if not rows:
        return []
    remedy = f"Set scenarios.planning={_rounded(2 * enough)}."
    if settings.objective == "planned":
        remedy = "More scenarios would only raise it. Give it a reliability level above 0."
    places = _listed(_places(network, rows))
    return [
        f"The planning scenarios ran out: what is asked of {places} stops at the largest "
        f"capacity among the {count:,} that were drawn. {remedy}"
    ]


def _described(network: Network, rarities: list[Rarity]) -> str:
    cells = uncertain_cells(network)

    def described(rarity: Rarity, place: str) -> str:
        period = int(rarity.chance.argmax())
        is_low = rarity.value[period] < rarity.edge[period]
        is_demand = rarity.series >= len(cells) - len(network.demands)
        what = f"a very {'low' if is_low else 'high'} {'demand' if is_demand else 'capacity'}"
        if is_low and not is_demand and cells[rarity.series, period].family == "outage":
            what = "an outage"
        if rarity.kind == "uncovered":
            return f"the rare demand at {place} that is left unmet"
        return f"{what} at {place} (about 1 scenario in {float(f'{1 / rarity.rate:.2g}'):,.0f})"

    places = _places(network, [each.series for each in rarities])
    return _listed(list(map(described, rarities, places)))


def _remedy(stream: str, rarities: list[Rarity], most: int, also: str = "") -> str:
    rate = min(each.rate for each in rarities)
    if rate * most < FEW:
        return (
            f"Even {most:,}, the most that scenarios.{stream} allows here, would be too few. "
            "Work out its cost apart, with `scsim stress` or `scsim validate --set`."
        )
    count = min(_rounded(_ENOUGH / rate), most)
    return (
        f"Set scenarios.{stream}{also} to {count}." if also else f"Set scenarios.{stream}={count}."
    )


def _rounded(count: float) -> int:
    """Up, to one digit, but not for a hair."""
    unit = int(10 ** math.floor(math.log10(count)))
    return math.ceil(0.99 * count / unit) * unit


def _places(network: Network, series: list[int]) -> list[str]:
    resources, points = resource_labels(network, plain=True), point_labels(network, plain=True)
    extra = [resources[row] for row in network.expandable]
    names = [*resources, *extra, *(points[p] for p in network.demands.point)]
    return [str(names[row]) for row in series]


def _listed(items: list[str]) -> str:
    distinct = list(dict.fromkeys(items))
    more = f" and {len(distinct) - _NAMED:,} more" * (len(distinct) > _NAMED)
    return ", ".join(distinct[:_NAMED]) + more
