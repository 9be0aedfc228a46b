"""The fixed plan of most expected profit, or of most CVaR, that keeps its promises to customers.

1. The usual search runs with each promised shortage as dear as a newsvendor would need it to be.
2. Its plan is refined again, with multipliers that steer each risk to its aim (`lagrangian.py`).
3. While a promise fails on calibration scenarios, the climb goes on with a bolder aim for it. The
   answer is then taken back towards a plan that failed, as far as the promises allow.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from scsim.arrays import Flags, Floats
from scsim.execution import gather
from scsim.model.plan import Plan
from scsim.planning.fixed.lagrangian import SteeredScorer
from scsim.planning.fixed.refinement import packed, refined_draft, unpacked
from scsim.planning.fixed.scoring import BRIEF, FIRST, LAST, Climb, Draft, Pace, Steering
from scsim.planning.service.after_run_in import or_after_run_in
from scsim.planning.service.calibration import Calibration
from scsim.planning.service.margin import FIRST_GAIN, LEAST_RISE, Margin, Tested, Wishes
from scsim.planning.service.promises import Promised, Record
from scsim.planning.task import Caps, Runtime, Solution, Task

_FAR_ABOVE = 1.5  # times what is allowed: a risk that does not answer smoothly to its aim
_FLOOR_RISES, _HOPELESS = (0.5, 4.0), 12.0  # of a multiplier's logarithm; then profit has no say
_ROOMY = 0.95  # of what is allowed
_BLENDS, _TRIFLE = 8, 1e-3
_FOR_A_JOINT_LEVEL = 1.5  # on the logarithms, since its capacities cannot be raised afterwards


def plan_with_promises(
    task: Task, runtime: Runtime, plan_without: Callable[[Task, Runtime], Solution]
) -> Solution:
    scorer, clock = SteeredScorer(task), runtime.clock
    first = scorer.multipliers.first.copy()
    first[0] += _FOR_A_JOINT_LEVEL * (task.settings.reliability.joint is not None)
    kept_back = clock.left() * 0.7 if math.isfinite(clock.left()) else 0.0
    clock.set(clock.left() - kept_back)
    found = plan_without(_with_dearer_shortages(task, *scorer.multipliers.costs(first)), runtime)
    clock.set(clock.left() + kept_back)
    if not found.feasible:
        return found
    on, caps = found.within or (task.decisions_of(found.plan), None)
    margin = _PlanMargin(scorer, scorer.promised, runtime, caps)
    aims = scorer.promised.first_aims(margin.calibration.scenarios)
    start = Draft(on, found.plan, -math.inf, Steering(first, aims, np.zeros(len(aims))))
    best, feasible = margin.tested(start), True
    if best.excess.any() or first.any():
        kept_back = clock.left() / 2 if math.isfinite(clock.left()) else 0.0
        clock.set(clock.left() - kept_back)
        steered = refined_draft(scorer, start, runtime, caps, "steering")
        clock.set(clock.left() + kept_back)
        later = replace(runtime, checkpoint=runtime.checkpoint.within("after the run-in"))

        def fit(promised: Promised) -> Tested[Draft]:
            lenient = _PlanMargin(scorer, promised, later, caps)
            return lenient.best(lenient.tested(start), steered)

        best, feasible = or_after_run_in(margin, margin.best(best, steered), fit)
    missed = scorer.promised.missed(best.record)
    return replace(found, plan=best.candidate.plan, feasible=feasible, missed=missed)


def _with_dearer_shortages(task: Task, unmet_cost: Floats, late_cost: Floats) -> Task:
    demands, more = task.network.demands, unmet_cost + late_cost
    lost_sale_cost = demands.lost_sale_cost + more * np.isnan(demands.backlog_cost)
    dearer = replace(
        demands, lost_sale_cost=lost_sale_cost, backlog_cost=demands.backlog_cost + more
    )
    return replace(task, network=replace(task.network, demands=dearer))


class _PlanMargin(Margin[Draft]):
    """A plan rises by a climb. It comes down by blends, which cost only their measurement."""

    def __init__(
        self, scorer: SteeredScorer, promised: Promised, runtime: Runtime, fixed: Caps | None
    ) -> None:
        super().__init__(scorer.task, promised, runtime)
        self.scorer, self.fixed, self.climbs = scorer, fixed, 0
        self.calibration = Calibration(self.task, promised)

    def measured(self, candidate: Draft) -> tuple[Record, Floats]:
        record, profits = self.calibration.measured(candidate.plan, self.runtime)
        return record, self.scorer.objective(profits)

    def mixed(self, shares: Floats | Flags, one: Draft, other: Draft) -> Draft:
        """What lies between two plans balances, and keeps every limit, as they do."""
        assert one.steering is not None
        assert other.steering is not None
        task, plans = self.task, (one.plan, other.plan)
        share = shares[task.parts, None].astype(np.float64)

        def between(weight: Floats, first: Floats | None, second: Floats | None) -> Floats:
            first, second = (np.zeros(()) if each is None else each for each in (first, second))
            return weight * first + (1 - weight) * second

        quantity = between(share[task.network.output], *(each.quantity for each in plans))
        sales = between(share[task.network.demands.point], *(each.sales for each in plans))
        stock, held = between(share, *(each.stock for each in plans)), None
        if any(each.held_back is not None for each in plans):
            held = between(share, *(each.held_back for each in plans))
        sites = task.sites(self.mixed_decisions(shares, *map(task.decisions_of, plans)))
        takes = shares[self.promised.part] > 0
        return Draft(
            self.mixed_decisions(shares, one.on, other.on),
            Plan(*sites, quantity, sales, stock, held_back=held),
            -math.inf,
            Steering(*map(np.where, [takes] * 3, one.steering, other.steering)),
        )

    def moved(self, last: Tested[Draft], wishes: Wishes) -> tuple[Draft, Flags] | None:
        promised, draft = self.promised, last.candidate
        assert draft.steering is not None
        multipliers, aims, floors = draft.steering
        risk = promised.risks(last.record) / promised.allowed
        rising = (last.excess > 0) & (self.by_part((risk > 1) & (floors > _HOPELESS)) == 0)
        if not rising.any():
            return None
        # The next plan will not be quite the same, so those that passed narrowly aim lower too.
        narrow = FIRST_GAIN * np.log(promised.bounds(last.record)[1] / promised.allowed)
        move = np.maximum(wishes.move, narrow + LEAST_RISE * 2.0**self.climbs)
        aims = aims * np.clip(np.exp(-move / FIRST_GAIN), 0.5, 1.0)
        stuck = (risk > _FAR_ABOVE) | ((risk > 1) & (wishes.failures > 2))
        raised = np.maximum(floors, multipliers[0]) + np.clip(move, *_FLOOR_RISES)
        steering = Steering(multipliers, aims, np.where(stuck, raised, floors))
        climbed = self._climbed(draft._replace(steering=steering), LAST)
        return self.mixed(rising, climbed, draft), np.zeros(self.parts, bool)

    def best(self, start: Tested[Draft], steered: Draft) -> Tested[Draft]:
        task, promised, everything = self.task, self.promised, self.task.everything_on
        best = self.better(start, self.fitted(steered, may_only_rise=True))
        limits, widest = (task.caps(on).resource for on in (steered.on, everything))
        has_all = task.sites(steered.on)[0].all() and np.array_equal(limits, widest)
        if best.excess.any() and not (self.fixed or has_all):
            # A brief climb cannot tell a promise that is only just kept from one that just fails.
            draft = self._climbed(start.candidate._replace(on=everything), FIRST)
            best = self.better(best, self.fitted(self._climbed(draft, LAST), may_only_rise=True))
        best = self.blended(best, _BLENDS, _TRIFLE)
        tight = promised.bounds(best.record)[1] >= _ROOMY * promised.allowed
        roomy = self.by_part(tight) == 0
        if not roomy[promised.part].any() or self.runtime.clock.left() == 0:
            return best
        # Where profit is linear in a risk, its multiplier swings, and the mean errs to safety.
        nothing = np.zeros(len(promised))
        unsteered = Steering(nothing * [[0], [0]], nothing + 1, nothing)
        draft = self._climbed(best.candidate._replace(steering=unsteered), BRIEF)
        best = self.better(best, self.tested(self.mixed(roomy, draft, best.candidate)))
        return self.blended(best, _BLENDS, _TRIFLE)

    def _climbed(self, start: Draft, pace: Pace) -> Draft:
        runtime, stage = self.runtime, f"margin {self.climbs}"
        self.climbs += 1
        if saved := runtime.checkpoint.restored(stage):
            return unpacked(saved)
        runtime.progress("Setting the margin", None, "")
        caps, seconds = self.fixed or self.task.caps(start.on), max(runtime.clock.left() / 3, 1e-3)
        job = Climb(start, start.on, caps, pace, seconds)
        (draft,) = gather(runtime.executor, SteeredScorer.climb, self.scorer, [job])
        runtime.checkpoint.record(stage, packed(draft).copy)
        return draft
