"""HiGHS as a `Solver`: one linear programme, whose bounds change from one call to the next."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from scsim.arrays import Flags, Floats
from scsim.model.plan import Plan
from scsim.planning.programme.highs import Model
from scsim.planning.programme.linear import FlowProgramme
from scsim.planning.programme.played import Flows, PlayedModel
from scsim.planning.task import Caps, Task


class LinearSolver:
    """Each call starts from the last one's basis. After `forget`, it starts from that of the
    programme with everything on, which most candidates are close to."""

    def __init__(self, task: Task) -> None:
        self.task = task
        self.gap = 0.0  # by how much the last answer may fall short of the best

    def __reduce__(self) -> tuple[Any, ...]:
        return LinearSolver, (self.task,)

    @cached_property
    def programme(self) -> FlowProgramme:
        return FlowProgramme(self.task.network, self.task.limits, self.task.terms)

    @cached_property
    def played(self) -> PlayedModel:
        return PlayedModel(self.programme)

    @property
    def model(self) -> Model:
        return self.played.model

    def profits(self, on: Flags, caps: Caps) -> tuple[Floats, Floats]:
        found = np.empty((2, len(on)))
        for row, own in enumerate(zip(*caps, strict=True)):
            self.forget()  # a warm start sways the last digits, and so might sway a search
            flows = self.solved(on[row], Caps(*own))
            found[:, row] = flows.profit, flows.short
        return found[0], found[1]

    def plan(self, on: Flags, caps: Caps, near: Floats | None = None) -> tuple[Plan, float]:
        """Values of the columns that are `near` the answer make it quicker."""
        flows = self.solved(on, caps, near)
        plan = self.programme.plan_of(flows.values, *self.task.sites(on))
        return self.task.without_idle_sites(plan), flows.short

    def forget(self) -> None:
        self.model.restart(self._first_basis)

    def hold_to(self, on: Flags, caps: Caps) -> None:
        programme, model = self.programme, self.model
        is_open = self.task.network.open_activities(self.task.sites(on)[0])
        model.set_columns(programme.quantity, 0.0, np.where(is_open, math.inf, 0.0))
        model.set_rows(programme.resource, -math.inf, caps.resource)
        withheld = np.maximum(self.task.limits.demand - caps.demand, 0.0)
        model.set_columns(programme.unmet, withheld, math.inf)

    def solved(self, on: Flags, caps: Caps, near: Floats | None = None) -> Flows:
        self.hold_to(on, caps)
        flows = self.played.best(near)
        self.gap = flows.gap
        return flows

    @cached_property
    def _first_basis(self) -> object:
        on = self.task.everything_on
        self.model.restart()
        self.solved(on, self.task.caps(on))
        return self.model.basis()
