"""Refining every activity of a plan for realised profit, by projected gradient ascent.

Planning by cost gives each plant one or two suppliers, and holds no stock against bad luck.
Spreading the orders pools their risk, and only a search over all activities finds that. A refined
plan may then want other sites, so decisions are changed one or two at a time, and climbed from.
"""

import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scsim.arrays import Flags
from scsim.checkpoint import Arrays
from scsim.execution import gather
from scsim.model.plan import Plan
from scsim.planning.fixed.scoring import BRIEF, FIRST, LAST, Climb, Draft, Pace, Scorer, Steering
from scsim.planning.task import Caps, Runtime
from scsim.planning.three_tier.routing.tier_task import TierTask

STAGE = "refinement"
_TRIES_PER_ROUND = 8  # whatever the number of workers, so that it cannot sway the result
_MOST_TRIES = 240
_EVALUATIONS_PER_TRY = 250  # a budget that the user has set holds for these tries too
_STORED = ("used", "expanded", "quantity", "sales", "stock")


def refine(
    scorer: Scorer, on: Flags, plan: Plan, runtime: Runtime, fixed: Caps | None = None
) -> Plan:
    """Never worse than the plan it is given. Within `fixed` caps, no decision is changed."""
    return refined_draft(scorer, Draft(on, plan, scorer.value(plan)), runtime, fixed, STAGE).plan


def refined_draft(
    scorer: Scorer, start: Draft, runtime: Runtime, fixed: Caps | None, stage: str
) -> Draft:
    refinement = _Refinement(scorer, start, runtime, fixed, stage)
    refinement.run()
    return refinement.best


class _Refinement:
    """Rounds of climbs, each saved to the checkpoint."""

    def __init__(
        self, scorer: Scorer, start: Draft, runtime: Runtime, fixed: Caps | None, stage: str
    ) -> None:
        self.scorer, self.task, self.runtime, self.fixed = scorer, scorer.task, runtime, fixed
        self.allowed = 0 if fixed else min(_MOST_TRIES, scorer.affordable_climbs)
        if (evaluations := self.task.settings.search.evaluations) != "auto":
            self.allowed = min(self.allowed, evaluations // _EVALUATIONS_PER_TRY)
        self.best, self.stage = start, stage
        left = runtime.clock.left()
        self.seconds_for_last = 0.2 * left if math.isfinite(left) else 0.0
        self.phase = self.tries = self.tries_since_gain = 0
        if saved := runtime.checkpoint.restored(stage, self.carried):
            self.best = unpacked(saved)
            self.phase, self.tries, self.tries_since_gain = map(int, saved["counts"])

    def carried(self, old: Arrays) -> Arrays | None:
        """Release 0.1.0 kept the flows of three tiers. They are checked, and scored again."""
        if self.fixed or not self.task.routable:
            return None  # its caps came from another calibration
        on, network = old["on"], self.task.network
        plan, caps = TierTask(self.task).plan(on, old["flows"]), self.task.caps(on)
        asked = network.uses.T @ plan.quantity, plan.sales
        beyond = any((part > cap * (1 + 1e-9)).any() for part, cap in zip(asked, caps, strict=True))
        if beyond or self.task.falls_short(plan):
            return None
        return packed(Draft(on, plan, self.scorer.value(plan))) | {"counts": old["counts"]}

    def run(self) -> None:
        while self.phase < 3 and self.runtime.clock.left() > 0:
            done = (self.phase + self.tries / (self.allowed or 1) * (self.phase == 1)) / 3
            self.runtime.progress("Refining", done, "")
            if self.phase == 1 and (changed := self.next_changes()):
                gained = self.round(changed, BRIEF, 0.5 / len(changed))
                self.tries += len(changed)
                self.tries_since_gain = 0 if gained else self.tries_since_gain + len(changed)
            else:
                if self.phase == 0:
                    self.round(self.openings(), FIRST, 0.5 / len(self.openings()))
                elif self.phase == 2:
                    self.round([self.best.on], LAST, 0.9)
                self.phase += 1
            counts = np.array([self.phase, self.tries, self.tries_since_gain])
            self.runtime.checkpoint.record(
                self.stage, (packed(self.best) | {"counts": counts}).copy
            )
        self.runtime.clock.ran_out |= self.phase < 3

    def openings(self) -> list[Flags]:
        """A search that HiGHS prices is too short to be trusted with closing sites."""
        routed = self.task.routable and self.best.steering is None
        trusted = self.fixed or routed or self.best.on.all()
        return [self.best.on] if trusted else [self.best.on, self.task.everything_on]

    def next_changes(self) -> list[Flags]:
        """Single changes in turn, then exchanges of one site for another."""
        on = self.best.on
        if self.runtime.clock.left() < self.seconds_for_last:
            self.runtime.clock.ran_out |= self.tries < self.allowed
            return []
        first = self.tries - self.tries_since_gain
        singles = ([(first + place) % len(on)] for place in range(len(on)))
        exchanges = ([int(a), int(b)] for a in np.flatnonzero(on) for b in np.flatnonzero(~on))
        count = min(_TRIES_PER_ROUND, self.allowed - self.tries)
        moves = itertools.islice(
            itertools.chain(singles, exchanges),
            self.tries_since_gain,
            self.tries_since_gain + count,
        )
        return [on ^ np.isin(np.arange(len(on)), move) for move in moves]

    def round(self, decisions: Sequence[Flags], pace: Pace, time_share: float) -> bool:
        """Climb with each of the decisions, and keep the best. Says whether it has new sites."""
        seconds = max(self.runtime.clock.left() * time_share, 1e-3)
        jobs = [
            Climb(self.best, on, self.fixed or self.task.caps(on), pace, seconds)
            for on in decisions
        ]
        drafts = gather(self.runtime.executor, type(self.scorer).climb, self.scorer, jobs)
        best = max(drafts, key=lambda draft: draft.value)
        bar = self.best.value
        if pace == BRIEF:  # any further climb gains a hair, which is no reason to change sites
            bar += 2e-5 * abs(best.value)
        elif best.steering is not None:  # the longer climb is nearer its aims
            bar = -math.inf
        if gained := best.value > bar:
            self.best = best
        return gained


def packed(draft: Draft) -> dict[str, NDArray[Any]]:
    plan = {name: getattr(draft.plan, name) for name in _STORED}
    plan |= {} if draft.plan.held_back is None else {"held_back": draft.plan.held_back}
    steering = {} if draft.steering is None else draft.steering._asdict()
    return plan | steering | {"on": draft.on, "value": np.array(draft.value)}


def unpacked(saved: Arrays) -> Draft:
    plan = Plan(
        **{name: saved[name] for name in _STORED},
        rule=None,
        parameters=None,
        held_back=saved.get("held_back"),
    )
    steering = Steering(*(saved[name] for name in Steering._fields)) if "aims" in saved else None
    return Draft(saved["on"], plan, float(saved["value"]), steering)
