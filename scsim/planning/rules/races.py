"""Choosing the decisions by racing short ascents.

What a contract is worth shows only once the rule has been tuned with it and without it: stock can
often stand in for a standby supplier. So the search's champion must beat its nearest rivals.
"""

from functools import partial

import numpy as np

from scsim.arrays import Flags, Floats
from scsim.execution import gather
from scsim.planning.rules.ascent import Chain
from scsim.planning.rules.rounds import Course, Rounds
from scsim.planning.rules.tuner import Tuner

_HEATS, _RIVALS, _MOST_SCREENED = 4, 3, 40
_HOPELESS = 10.0  # times its fixed cost: a loss that no tuning will make up for


def raced(rounds: Rounds, entrants: list[Chain], aims: Floats) -> Chain:
    tuner, clock, count = rounds.tuner, rounds.runtime.clock, rounds.budget.judging

    def winner(heat: int, chains: list[Chain]) -> Chain:
        course = Course(f"heat {heat + 1}", 0.3, 0.03 if heat else 0.05, 0.005, 0.06, 0.25)
        ends = rounds.apart(course, chains, aims)
        return min(
            ends, key=lambda end: tuple(tuner.standing(end.on, end.values, count).sum(axis=1))
        )

    best = winner(0, entrants)
    tried = {best.on.tobytes()}
    for heat in range(1, _HEATS):
        rivals = _neighbours(rounds, best, tried) if clock.left() > 0 else []
        if not rivals:
            break
        tried |= {rival.on.tobytes() for rival in rivals}
        best = winner(heat, [best, *rivals])
    return best


def _neighbours(rounds: Rounds, best: Chain, tried: set[bytes]) -> list[Chain]:
    """The most promising that differ in one decision, and one with all changes that pay."""
    tuner, single = rounds.tuner, np.eye(len(best.on), dtype=bool)
    costs = tuner.task.fixed_costs
    dearest_first = np.argsort(-costs, kind="stable")
    untried = [n for n in dearest_first if (best.on ^ single[n]).tobytes() not in tried]
    screened = [n for n in untried[:_MOST_SCREENED] if costs[n] > 0 or not best.on[n]]
    if not screened:
        return []
    scoring = partial(_scored_with, best.on, best.values, rounds.budget.sample)
    choices = [best.on, *(best.on ^ single[screened])]
    now, *others = gather(rounds.runtime.executor, scoring, tuner, choices)
    gains = np.full(len(best.on), -np.inf)
    gains[screened] = (np.array(others) - now) / np.maximum(costs[screened], 1e-9)
    ranked = np.argsort(-gains, kind="stable")[:_RIVALS]
    flips = [single[n] for n in ranked if gains[n] > -_HOPELESS]
    if (gains > 0).sum() > 1 and (best.on ^ (gains > 0)).tobytes() not in tried:
        flips = [gains > 0, *flips[: _RIVALS - 1]]
    choices = [best.on ^ each for each in flips]
    rules = gather(rounds.runtime.executor, partial(_adapted, best.on, best.values), tuner, choices)
    return [best._replace(on=on, values=rule) for on, rule in zip(choices, rules, strict=True)]


def _scored_with(was_on: Flags, values: Floats, sample: int, tuner: Tuner, on: Flags) -> float:
    profits = tuner.scored(on, _adapted(was_on, values, tuner, on), sample).profits
    return float(tuner.objective(profits).sum())


def _adapted(was_on: Flags, values: Floats, tuner: Tuner, on: Flags) -> Floats:
    """Where the plan on means changes with the decisions, the rule changes by as much."""
    task, values = tuner.task, values + tuner.planned(on) - tuner.planned(was_on)
    is_new = ~task.network.open_activities(task.sites(was_on)[0]).any(axis=1)
    values[:, is_new] = tuner.usual(on)[:, is_new]
    return tuner.within_bounds(values)
