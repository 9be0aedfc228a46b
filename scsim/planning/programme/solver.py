"""HiGHS as a `Solver`: one linear programme, whose bounds change from one call to the next."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from scsim.arrays import Flags, Floats
from scsim.errors import Fault, InputError, ScsimError
from scsim.model.plan import Plan
from scsim.planning.programme.highs import ABSENT, Answer, Model, amounts
from scsim.planning.programme.linear import FlowProgramme
from scsim.planning.task import Caps, Task


class LinearSolver:
    """Each call starts from the last one's basis. After `forget`, it starts from that of the
    programme with everything on, which most candidates are close to."""

    def __init__(self, task: Task) -> None:
        self.task = task

    def __reduce__(self) -> tuple[Any, ...]:
        return LinearSolver, (self.task,)

    @cached_property
    def programme(self) -> FlowProgramme:
        return FlowProgramme(self.task.network, self.task.limits)

    @cached_property
    def model(self) -> Model:
        return Model(self.programme)

    def profits(self, on: Flags, caps: Caps) -> tuple[Floats, Floats]:
        found = np.empty((2, len(on)))
        for row, own in enumerate(zip(*caps, strict=True)):
            self.forget()  # a warm start sways the last digits, and so might sway a search
            _, found[0, row], found[1, row] = self.solved(on[row], Caps(*own))
        return found[0], found[1]

    def plan(self, on: Flags, caps: Caps, near: Floats | None = None) -> tuple[Plan, float]:
        """Values of the columns that are `near` the answer make it quicker."""
        values, _, short = self.solved(on, caps, near)
        plan = self.programme.plan_of(values, *self.task.sites(on))
        return self.task.without_idle_sites(plan), short

    def forget(self) -> None:
        self.model.restart(self._first_basis)

    def hold_to(self, on: Flags, caps: Caps) -> None:
        programme, model = self.programme, self.model
        is_open = self.task.network.open_activities(self.task.sites(on)[0])
        model.set_columns(programme.quantity, 0.0, np.where(is_open, math.inf, 0.0))
        model.set_rows(programme.resource, -math.inf, caps.resource)
        withheld = np.maximum(self.task.limits.demand - caps.demand, 0.0)
        model.set_columns(programme.unmet, withheld, math.inf)

    def solved(
        self, on: Flags, caps: Caps, near: Floats | None = None
    ) -> tuple[Floats, float, float]:
        """The columns, the profit and the units short."""
        self.hold_to(on, caps)
        answer = self.model.solve(start=near)
        if answer.values is None or answer.unbounded:
            return self._closest()
        return answer.values, answer.bound, 0.0

    def _closest(self) -> tuple[Floats, float, float]:
        """The least shortfall first, and then the most profit."""
        programme, model = self.programme, self.model
        short = np.concatenate([programme.sales_short, programme.stock_short])
        short = short[short != ABSENT]
        model.set_columns(short, 0.0, math.inf)
        model.set_gains(-np.bincount(short, minlength=programme.size).astype(float))
        least = amounts(_values(model.solve()), short)
        model.set_columns(short, 0.0, least)
        model.set_gains(model.gains, programme.offset)
        answer = model.solve()
        model.set_columns(short, 0.0, 0.0)
        return _values(answer), answer.bound, float(least.sum())

    @cached_property
    def _first_basis(self) -> object:
        on = self.task.everything_on
        self.model.restart()
        self.solved(on, self.task.caps(on))
        return self.model.basis()


def _values(answer: Answer) -> Floats:
    if answer.unbounded:
        message = (
            "the profit has no bound. Give a capacity to the source or to the stock that pays."
        )
        raise InputError(Fault("stock, end_value", message))
    if answer.values is None:
        raise ScsimError(
            "HiGHS could not solve this network's programme. Check for numbers that are many "
            "powers of ten from the rest, and write `unlimited` for a capacity without a limit."
        )
    return answer.values
