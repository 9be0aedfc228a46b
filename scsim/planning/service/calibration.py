"""Playing a fixed plan or a rule through many scenarios, to see what its customers get."""

from functools import cached_property
from typing import Any

import numpy as np

from scsim.arrays import Floats
from scsim.execution import in_order, worthwhile
from scsim.model.plan import Plan
from scsim.model.scenarios import Sampler
from scsim.model.simulator.simulator import Simulator
from scsim.planning.service.promises import Promised, Record, combined
from scsim.planning.task import Runtime, Task
from scsim.planning.work import part_speed, played_a_second
from scsim.uncertainty.chunks import chunks_of

_SECONDS = 4.0  # that one measurement may take
_FEWEST = 16_000  # with fewer, the doubt about thousands of promises is paid for in stock


class Calibration:
    """Scenarios that the search has not seen, and validation will not see."""

    def __init__(self, task: Task, promised: Promised) -> None:
        self.task, self.promised = task, promised
        speed, limit = part_speed(task), task.settings.search.time_limit or np.inf
        affordable = min(max(_SECONDS * speed, _FEWEST), speed * limit / 20)
        self.scenarios = promised.calibration_scenarios(affordable, task.thrift)

    def __reduce__(self) -> tuple[Any, ...]:
        return Calibration, (self.task, self.promised)

    @cached_property
    def sampler(self) -> Sampler:
        return Sampler(self.task.network, self.task.settings, "calibration")

    @cached_property
    def simulator(self) -> Simulator:
        return Simulator(self.task.network, parts=self.task.parts)

    def measured(
        self, plan: Plan, runtime: Runtime, goes_on: bool = False
    ) -> tuple[Record, Floats]:
        """And the profits, over (part, scenario)."""
        chunks, parts = chunks_of(self.sampler, self.scenarios), []
        executor = worthwhile(runtime.executor, self.scenarios / played_a_second(self.task))
        items = [(plan, goes_on, chunk) for chunk in chunks]
        for part in in_order(executor.map(Calibration._chunk, self, items)):
            parts.append(part)
            note = f"{self.scenarios:,} scenarios"
            runtime.progress("Calibrating", len(parts) / len(chunks), note)
        records, profits = zip(*parts, strict=True)
        return combined(records), np.concatenate(profits, axis=-1)

    def _chunk(self, item: tuple[Plan, bool, tuple[int, int]]) -> tuple[Record, Floats]:
        (plan, goes_on, chunk), records, profits = item, [], []
        orders = self.simulator.orders(plan.asks, plan.used, plan.expanded, plan.held_back, goes_on)
        for _, drawn in self.sampler.blocks(*chunk):
            profit, unmet = self.simulator.outcomes(orders, drawn)
            records.append(self.promised.record(unmet, drawn))
            profits.append(profit)
        return combined(records), np.concatenate(profits, axis=-1)
