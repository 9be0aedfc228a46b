"""Choosing the decisions by racing short ascents.

What a contract is worth shows only once the rule has been tuned with it and without it: stock can
often stand in for a standby supplier. So the search's champion must beat its nearest rivals.
"""

import numpy as np

from scsim.arrays import Flags, Floats
from scsim.planning.policies.rules.ascent import Chain, new_chain
from scsim.planning.policies.rules.landscape import RuleLandscape
from scsim.planning.policies.rules.rounds import Course, Rounds
from scsim.planning.policies.rules.tuner import Tuner

_HEATS, _RIVALS, _MOST_SCREENED = 4, 3, 40
_HOPELESS = 10.0  # times its fixed cost: a loss that no tuning will make up for
_LENIENCE = 1.25  # a short ascent leaves each risk only near its aim


def raced(rounds: Rounds, landscape: RuleLandscape, champion: Floats, aims: Floats) -> Chain:
    tuner, clock = rounds.tuner, rounds.runtime.clock

    def winner(heat: int, chains: list[Chain]) -> Chain:
        course = Course(f"heat {heat + 1}", 0.3, 0.03 if heat else 0.05, 0.005, 0.06, 0.25)
        ends = rounds.apart(course, chains, aims)
        return min(ends, key=lambda end: standing(tuner, end.on, end.values, rounds.budget.judging))

    entrants = landscape.rivals(champion)
    best = winner(0, [new_chain(tuner, *landscape.decode(genes)) for genes in entrants])
    tried = {best.on.tobytes()}
    for heat in range(1, _HEATS):
        rivals = _neighbours(rounds, landscape, best, tried) if clock.left() > 0 else []
        if not rivals:
            break
        tried |= {rival.on.tobytes() for rival in rivals}
        best = winner(heat, [best, *rivals])
    return best


def standing(tuner: Tuner, on: Flags, values: Floats, scenarios: int) -> tuple[float, float]:
    """For Deb's rule: the risk that is clearly too high, and the objective's loss."""
    objective, record = tuner.scored(on, values, scenarios)
    excess = tuner.promised.bounds(record)[0] - _LENIENCE * tuner.promised.allowed
    return float(np.maximum(excess, 0.0).sum()), -objective


def _neighbours(
    rounds: Rounds, landscape: RuleLandscape, best: Chain, tried: set[bytes]
) -> list[Chain]:
    """The most promising that differ in one decision, and one with all changes that pay.
    Where the plan on means would change with a decision, the rule changes by as much."""
    tuner, sample = rounds.tuner, rounds.budget.sample
    task, single = tuner.task, np.eye(len(best.on), dtype=bool)

    def changed(flips: Flags) -> Chain:
        on = best.on ^ flips
        values = best.values + tuner.planned(on) - tuner.planned(best.on)
        values[1] = np.maximum(values[1], 0.0)
        is_new = ~task.network.open_activities(task.sites(best.on)[0]).any(axis=1)
        values[:, is_new] = landscape.usual(on)[:, is_new]
        return best._replace(on=on, values=values)

    dearest_first = np.argsort(-task.fixed_costs, kind="stable")
    untried = [n for n in dearest_first if (best.on ^ single[n]).tobytes() not in tried]
    now, gains = tuner.scored(best.on, best.values, sample)[0], np.full(len(best.on), -np.inf)
    for n in untried[:_MOST_SCREENED]:
        if task.fixed_costs[n] > 0 or not best.on[n]:
            gain = tuner.scored(*changed(single[n])[:2], sample)[0] - now
            gains[n] = gain / max(task.fixed_costs[n], 1e-9)
    ranked = np.argsort(-gains, kind="stable")[:_RIVALS]
    flips = [single[n] for n in ranked if gains[n] > -_HOPELESS]
    if (gains > 0).sum() > 1 and (best.on ^ (gains > 0)).tobytes() not in tried:
        flips = [gains > 0, *flips[: _RIVALS - 1]]
    return [changed(each) for each in flips]
