"""The fixed plan of most expected profit, or of most CVaR, that keeps its promises to customers.

1. The usual search runs with each promised shortage as dear as a newsvendor would need it to be.
2. Its plan is refined again, with multipliers that steer each risk to its aim (`lagrangian.py`).
3. The promises are tested on calibration scenarios. While one fails, the climb goes on with
   bolder aims. The answer is then taken back towards a plan that failed, as far as they allow.
4. If none keeps them, one will do that fails only in the run-in.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from scsim.arrays import Floats
from scsim.execution import gather
from scsim.model.plan import Plan
from scsim.planning.fixed.lagrangian import SteeredScorer
from scsim.planning.fixed.refinement import packed, refined_draft, unpacked
from scsim.planning.fixed.scoring import BRIEF, FIRST, LAST, Climb, Draft, Pace, Steering
from scsim.planning.service.after_run_in import AfterRunIn, may_fail_in_run_in
from scsim.planning.service.calibration import Calibration
from scsim.planning.service.promises import Record
from scsim.planning.task import Caps, Runtime, Solution, Task

_BOLDNESS = (1.0, 2.0, 3.0, 5.0, 8.0)
_FAR_ABOVE = 1.5  # times what is allowed: a risk that does not answer smoothly to its aim
_HOPELESS = 12.0  # a multiplier's logarithm, beyond which profit has no say
_ROOMY = 0.95  # of what is allowed
_BLENDS, _TRIFLE = 8, 1e-3  # the last is a share of the objective
_FOR_A_JOINT_LEVEL = 1.5  # on the logarithms, since its capacities cannot be raised afterwards


class _Tested(NamedTuple):
    plan: Plan
    record: Record
    objective: float
    kept: bool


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
    margin = _Margin(scorer, runtime, caps)
    if not margin.test(found.plan).kept or first.any():
        aims = scorer.promised.first_aims(margin.calibration.scenarios)
        start = Draft(on, found.plan, -math.inf, Steering(first, aims, np.zeros(len(aims))))
        margin.set(start)
    best = margin.best()
    excused = None if best.kept else margin.best_after_run_in()
    best = excused or best
    found = replace(found, plan=best.plan, missed=scorer.promised.missed(best.record))
    return replace(found, feasible=best.kept or bool(excused))


def _with_dearer_shortages(task: Task, unmet_cost: Floats, late_cost: Floats) -> Task:
    demands, more = task.network.demands, unmet_cost + late_cost
    lost_sale_cost = demands.lost_sale_cost + more * np.isnan(demands.backlog_cost)
    dearer = replace(
        demands, lost_sale_cost=lost_sale_cost, backlog_cost=demands.backlog_cost + more
    )
    return replace(task, network=replace(task.network, demands=dearer))


class _Margin:
    """It remembers every plan that it has tested."""

    def __init__(self, scorer: SteeredScorer, runtime: Runtime, fixed: Caps | None) -> None:
        self.scorer, self.task, self.runtime, self.fixed = scorer, scorer.task, runtime, fixed
        self.promised, self.tested = scorer.promised, list[_Tested]()
        self.calibration = Calibration(self.task, self.promised)

    def test(self, plan: Plan) -> _Tested:
        record, profits = self.calibration.measured(plan, self.runtime)
        objective = float(self.scorer.objective(profits))
        self.tested.append(_Tested(plan, record, objective, self.promised.kept(record)))
        return self.tested[-1]

    def best(self) -> _Tested:
        """By Deb's rule."""
        return min(
            self.tested,
            key=lambda each: (not each.kept, self.promised.violation(each.record), -each.objective),
        )

    def best_after_run_in(self) -> _Tested | None:
        """Of those that keep the promises once the run-in is over."""
        lenient = AfterRunIn(self.task.network, self.task.settings)
        calibration = Calibration(self.task, lenient)
        for each in sorted(self.tested, key=lambda each: -each.objective):
            if may_fail_in_run_in(self.promised, each.record) and lenient.kept(
                calibration.measured(each.plan, self.runtime)[0]
            ):
                return each
        return None

    def set(self, start: Draft) -> None:
        clock, everything = self.runtime.clock, self.task.everything_on
        kept_back = clock.left() / 2 if math.isfinite(clock.left()) else 0.0
        clock.set(clock.left() - kept_back)
        draft = refined_draft(self.scorer, start, self.runtime, self.fixed, "steering")
        clock.set(clock.left() + kept_back)
        self._tighten(draft, "margin")
        limits, widest = (self.task.caps(on).resource for on in (draft.on, everything))
        has_all = self.task.sites(draft.on)[0].all() and np.array_equal(limits, widest)
        if not (self.best().kept or self.fixed or has_all):
            # A brief climb cannot tell a promise that is only just kept from one that just fails.
            draft = self._climbed(start._replace(on=everything), FIRST, "every site")
            self._tighten(self._climbed(draft, LAST, "every site, last"), "margin with every site")

    def _tighten(self, draft: Draft, stage: str) -> None:
        promised, last, failed = self.promised, self.test(draft.plan), None
        for attempt, boldness in enumerate(_BOLDNESS):
            if last.kept or self.runtime.clock.left() == 0:
                self.runtime.clock.ran_out |= not last.kept
                break
            assert draft.steering is not None
            multipliers, aims, floors = draft.steering
            stuck = promised.risks(last.record) > _FAR_ABOVE * promised.allowed
            stuck |= (promised.risks(last.record) > promised.allowed) & (attempt >= 2)
            floors = np.where(stuck, np.maximum(floors, multipliers[0]) + boldness / 2, floors)
            steering = Steering(
                multipliers, promised.tightened(aims, last.record, boldness), floors
            )
            draft = self._climbed(draft._replace(steering=steering), LAST, f"{stage} {attempt}")
            failed, last = last, self.test(draft.plan)
            if (promised.risks(last.record) > promised.allowed)[floors > _HOPELESS].any():
                break
        if last.kept and failed is None and self._has_room(last):
            # Where profit is linear in a risk, its multiplier swings, and the mean errs to safety.
            nothing = np.zeros(len(promised))
            unsteered = draft._replace(
                steering=Steering(nothing * [[0], [0]], nothing + 1, nothing)
            )
            failed = self.test(self._climbed(unsteered, BRIEF, f"{stage}, unsteered").plan)
        if last.kept and failed is not None and not failed.kept:
            self._blend(failed, last)

    def _has_room(self, tested: _Tested) -> bool:
        most = self.promised.bounds(tested.record)[1]
        return bool((most < _ROOMY * self.promised.allowed).all() and self.runtime.clock.left())

    def _blend(self, failed: _Tested, kept: _Tested) -> None:
        """By bisection. What lies between two plans balances, and keeps every limit, as they do."""
        for _ in range(_BLENDS):
            gain = failed.objective - kept.objective
            if gain <= _TRIFLE * abs(kept.objective) or self.runtime.clock.left() == 0:
                return
            one, other = failed.plan, kept.plan
            names = "quantity", "sales", "stock"
            halfway = ((getattr(one, name) + getattr(other, name)) / 2 for name in names)
            plan = Plan(one.used | other.used, one.expanded | other.expanded, *halfway)
            held = [each.held_back / 2 for each in (one, other) if each.held_back is not None]
            between = self.test(replace(plan, held_back=np.sum(held, axis=0) if held else None))
            failed, kept = (failed, between) if between.kept else (between, kept)

    def _climbed(self, start: Draft, pace: Pace, stage: str) -> Draft:
        runtime = self.runtime
        if saved := runtime.checkpoint.restored(stage):
            return unpacked(saved)
        runtime.progress("Setting the margin", None, "")
        caps, seconds = self.fixed or self.task.caps(start.on), max(runtime.clock.left() / 3, 1e-3)
        job = Climb(start, start.on, caps, pace, seconds)
        (draft,) = gather(runtime.executor, SteeredScorer.climb, self.scorer, [job])
        runtime.checkpoint.record(stage, packed(draft).copy)
        return draft
