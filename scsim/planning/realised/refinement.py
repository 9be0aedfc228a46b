"""Refining every lane of a plan for realised profit, by projected gradient ascent.

Routing by cost gives each plant one or two suppliers. Spreading the orders pools their risk, and
only a search over lanes finds that. A refined plan may then want other sites, so decisions are
changed one or two at a time, and the lanes refined again.
"""

import itertools
import math
import time
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from scsim.arrays import Flags, Floats
from scsim.execution import gather
from scsim.planning.realised.scoring import PlayedScorer
from scsim.planning.routing.lanes import Region, lane_sizes
from scsim.planning.routing.router import Capacities
from scsim.planning.task import Runtime

STAGE = "refinement"
_MOMENTUM = 0.9
_SWEEPS = 6  # of the projection in one step
_TRIES_PER_ROUND = 8  # whatever the number of workers, so that it cannot sway the result
_MOST_TRIES = 240
_EVALUATIONS_PER_TRY = 250  # a budget that the user has set holds for these tries too
_WORK_FOR_TRIES = 4e11  # lanes × scenarios × steps: about a minute of one core


class Effort(NamedTuple):
    steps: int
    stride: float  # the first step, as a share of a lane's size for a slope of a sale's worth


FIRST, BRIEF, LAST = Effort(400, 0.1), Effort(120, 0.1), Effort(800, 0.02)


class Draft(NamedTuple):
    on: Flags
    flows: Floats
    value: float  # −inf if the flows do not meet `min_fill`


class Climb(NamedTuple):
    on: Flags
    flows: Floats
    capacities: Capacities
    effort: Effort
    seconds: float


def climb(scorer: PlayedScorer, job: Climb) -> Draft:
    """Heavy-ball ascent with a stride that falls to nothing, in steps or else in time."""
    tiers, stage = scorer.tiers, scorer.stage
    size = lane_sizes(tiers.network, job.capacities)
    region = Region(tiers.network, tiers.limits, job.capacities, size)
    freight = np.sum(stage.lane_cost * size) / (size.sum() or 1.0)
    money = float(max(stage.worth.mean(), stage.making_cost.mean() + 2 * freight))
    pace = size * job.effort.stride / (money or 1.0)
    flows = previous = region.near(job.flows, 10 * _SWEEPS)
    started = time.monotonic()
    for step in range(job.effort.steps):
        done = max(step / job.effort.steps, (time.monotonic() - started) / job.seconds)
        if done >= 1:
            break
        point = flows + (1 - done) ** 2 * pace * scorer.slopes(job.on, flows, step)
        point += _MOMENTUM * (flows - previous)
        previous, flows = flows, region.near(point, _SWEEPS)
    flows = region.settle(flows)
    short = tiers.falls_short(flows)
    return Draft(job.on, flows, -math.inf if short else scorer.value(job.on, flows))


def refine(
    scorer: PlayedScorer,
    on: Flags,
    flows: Floats,
    runtime: Runtime,
    fixed: Capacities | None = None,
) -> tuple[Flags, Floats]:
    """Never worse than the flows it is given. With `fixed` capacities the decisions stay too."""
    refinement = _Refinement(scorer, Draft(on, flows, scorer.value(on, flows)), runtime, fixed)
    refinement.run()
    return refinement.best.on, refinement.best.flows


class _Refinement:
    """Rounds of climbs, each saved to the checkpoint."""

    def __init__(
        self, scorer: PlayedScorer, start: Draft, runtime: Runtime, fixed: Capacities | None
    ) -> None:
        self.scorer, self.tiers, self.runtime, self.fixed = scorer, scorer.tiers, runtime, fixed
        work = self.tiers.lanes * scorer.count / scorer.batches * BRIEF.steps
        self.allowed = 0 if fixed else min(_MOST_TRIES, int(_WORK_FOR_TRIES / work))
        if (evaluations := self.tiers.settings.search.evaluations) != "auto":
            self.allowed = min(self.allowed, evaluations // _EVALUATIONS_PER_TRY)
        self.best = start
        left = runtime.clock.left()
        self.seconds_for_last = 0.2 * left if math.isfinite(left) else 0.0
        self.phase = self.tries = self.tries_since_gain = 0
        if saved := runtime.checkpoint.restored(STAGE):
            self.best = Draft(saved["on"], saved["flows"], float(saved["value"]))
            self.phase, self.tries, self.tries_since_gain = map(int, saved["counts"])

    def run(self) -> None:
        while self.phase < 3 and self.runtime.clock.left() > 0:
            done = (self.phase + self.tries / (self.allowed or 1) * (self.phase == 1)) / 3
            self.runtime.progress("Refining", done, "")
            if self.phase == 1 and (changed := self.next_changes()):
                gained = self.round(changed, BRIEF, 0.5 / len(changed))
                self.tries += len(changed)
                self.tries_since_gain = 0 if gained else self.tries_since_gain + len(changed)
            else:
                if self.phase != 1:
                    self.round(
                        [self.best.on], LAST if self.phase else FIRST, 0.45 * self.phase or 0.5
                    )
                self.phase += 1
            state = {
                **self.best._asdict(),
                "counts": [self.phase, self.tries, self.tries_since_gain],
            }
            arrays = {name: np.array(value) for name, value in state.items()}
            self.runtime.checkpoint.record(STAGE, arrays.copy)
        self.runtime.clock.ran_out |= self.phase < 3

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

    def round(self, decisions: Sequence[Flags], effort: Effort, time_share: float) -> bool:
        """Climb with each of the decisions, and keep the best. Says whether it has new sites."""
        seconds = max(self.runtime.clock.left() * time_share, 1e-3)
        jobs = [
            Climb(on, self.best.flows, self.fixed or self.tiers.capacities(on), effort, seconds)
            for on in decisions
        ]
        drafts = gather(self.runtime.executor, climb, self.scorer, jobs)
        best = max(drafts, key=lambda draft: draft.value)
        # Any further climb gains a hair, which is no reason to change sites.
        gained = best.value > self.best.value + 2e-5 * abs(self.best.value) * (effort == BRIEF)
        if gained:
            self.best = best
        return gained
