"""Any network: HiGHS finds flows, and the simulator plays them and gives their gradient."""

from dataclasses import replace

import numpy as np

from scsim.arrays import Flags, Floats
from scsim.model.plan import Plan
from scsim.model.scenarios import Sampler
from scsim.model.simulator.layout import RuleArrays
from scsim.model.simulator.simulator import Simulator
from scsim.planning.fixed.ascent import Ascent
from scsim.planning.fixed.region import Region
from scsim.planning.fixed.scoring import BRIEF, Climb, Draft, Scorer
from scsim.planning.programme.solver import LinearSolver
from scsim.planning.sampling import (
    BATCHES_FOR_RARE_SHORTAGES,
    ScenarioBatches,
    turns_on_rare_shortages,
)
from scsim.planning.task import Caps, Task

# Work is counted in activities × periods × scenarios.
_WORK_OF_A_STEP, _WORK_IN_A_MINUTE = 1e5, 6e9
_USUAL_BATCH, _FEWEST_IN_A_TAIL = 2000, 32  # scenarios
_MOST_VALUES_OF_A_BATCH = 20_000_000
_STRIDES = 3.0  # for each of the pace's


class _CapSolver(LinearSolver):
    """Takes the caps for all the demand there is. What lies between them and the limit, which may
    be the largest draw, would otherwise wait as backlog and be served later."""

    def hold_to(self, on: Flags, caps: Caps) -> None:
        super().hold_to(on, Caps(caps.resource, self.task.limits.demand))
        self.model.set_rows(self.programme.demand, caps.demand, caps.demand)


class NetworkScorer(Scorer):
    solver: LinearSolver

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        self.solver, self.simulator = _CapSolver(task), Simulator(task.network)
        sampler = Sampler(task.network, task.settings, "planning")
        self._starts = max(int(task.network.can_start.sum()), 1)
        wanted = max(
            min(_WORK_OF_A_STEP / self._starts, _USUAL_BATCH), _FEWEST_IN_A_TAIL / self.tail
        )
        if turns_on_rare_shortages(task):
            wanted = max(wanted, self.count / BATCHES_FOR_RARE_SHORTAGES)
        fitting = max(_MOST_VALUES_OF_A_BATCH / sampler.quantities, _FEWEST_IN_A_TAIL)
        self.batches = ScenarioBatches(sampler, self.count, int(min(wanted, fitting)))

    @property
    def affordable_climbs(self) -> int:
        return int(_WORK_IN_A_MINUTE / (self._starts * (self.batches.size + 64) * BRIEF.steps))

    def losses(self, on: Flags, caps: Caps) -> tuple[Floats, Floats]:
        found = np.empty((2, len(on)))
        for row, own in enumerate(zip(*caps, strict=True)):
            plan, short = self.plan(on[row], Caps(*own))
            profits = self.simulator.profits(self._orders(plan), self.batches[0])
            found[:, row] = -self.objective(profits), short
        return found[0], found[1]

    def value(self, plan: Plan) -> float:
        orders = self._orders(plan)
        profits = [self.simulator.profits(orders, drawn) for drawn in self.batches]
        return float(self.objective(np.concatenate(profits)))

    def quantiles(self, levels: Floats) -> list[Floats]:
        return self.batches.quantiles(levels)

    def climb(self, job: Climb) -> Draft:
        region = Region(self.task, self.solver.programme, job.on, job.caps)
        ascent, (used, expanded) = Ascent(region, job.start.plan), self.task.sites(job.on)
        plan = replace(job.start.plan, used=used, expanded=expanded)
        for step, left in job.steps(job.pace.steps):
            slopes = self.slopes(replace(plan, quantity=ascent.asks), step)
            ascent.step(slopes, _STRIDES * job.pace.stride * left**2)
        plan = self.task.without_idle_sites(replace(plan, quantity=ascent.quantity))
        if job.pace == BRIEF and self.value(plan) < job.start.value:
            return job.failed  # and spare the programme
        if (settled := region.settled(ascent.columns, ascent.size)) is None:
            return job.failed
        return Draft(job.on, settled, self.value(settled))

    def slopes(self, plan: Plan, step: int) -> Floats:
        """What one more unit of each activity adds to the objective, on this step's batch."""
        orders, drawn = self._orders(plan), self.batches[step % len(self.batches)]
        share = drawn.shape[2] * len(self.batches) / self.count
        if self.tail < 1:
            worst = np.argsort(self.simulator.profits(orders, drawn), kind="stable")
            drawn = drawn[..., worst[: max(round(self.tail * len(worst)), 1)]]
        return np.asarray(share * self.simulator.slopes(orders, drawn).most)

    def _orders(self, plan: Plan) -> RuleArrays:
        return self.simulator.orders(plan.asks, plan.used, plan.expanded, plan.held_back)
