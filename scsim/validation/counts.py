"""Playing a plan through a stream of scenarios, and counting where its constraints hold."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from scsim.arrays import Flags, Floats, Ints
from scsim.execution import Executor, Progress, no_progress
from scsim.jit import kernel
from scsim.model.accounts import ACCOUNTS
from scsim.model.chunks import chunks_of, executor_for
from scsim.model.limits import Promises
from scsim.model.plan import Plan
from scsim.model.playout import PricedPlan, play_out, price_plan
from scsim.model.scenarios import Sampler, Scenarios

SLACK = 1e-9  # relative


class Asked(NamedTuple):
    """What a plan asks of each site in each period, less the slack."""

    orders: Floats
    production: Floats
    sales: Floats
    expanded: Floats  # 1 or 0
    demand_counts: Flags  # towards the whole plan


@dataclass(eq=False)
class Tally:
    """In how many scenarios each constraint held, and what each scenario earned."""

    supplier: Ints
    plant: Ints
    demand: Ints
    whole_plan: Flags  # (scenario,)
    accounts: Floats  # (account, scenario)
    fill_rate: Floats  # (scenario,)

    @property
    def scenarios(self) -> int:
        return len(self.whole_plan)


def tally(
    plan: Plan,
    promises: Promises,
    sampler: Sampler,
    scenarios: int,
    executor: Executor | None = None,
    progress: Progress = no_progress,
) -> Tally:
    """Scenarios are independent of each other, so the chunks never show in the numbers."""
    orders, production, sales = (
        np.array(v / (1 + SLACK), order="C") for v in (plan.orders, plan.production, plan.sales)
    )
    demand_counts = np.array(promises.demand > 0, order="C")
    asked = Asked(orders, production, sales, plan.expanded.astype(float), demand_counts)
    job = _Job(asked, price_plan(sampler.network, plan), sampler)
    executor = executor_for(sampler, scenarios, executor)
    chunks = chunks_of(sampler, scenarios)
    total, done = _empty_tally(asked, scenarios), 0
    for index, part in executor.map(_tally_chunk, job, chunks):
        chunk = slice(*chunks[index])
        total.supplier += part.supplier
        total.plant += part.plant
        total.demand += part.demand
        total.whole_plan[chunk] = part.whole_plan
        total.accounts[:, chunk] = part.accounts
        total.fill_rate[chunk] = part.fill_rate
        done += part.scenarios
        progress("Validating", done / scenarios, f"{done:,} scenarios")
    return total


@dataclass(frozen=True, eq=False)
class _Job:
    asked: Asked
    priced: PricedPlan
    sampler: Sampler


def _empty_tally(asked: Asked, scenarios: int) -> Tally:
    return Tally(
        supplier=np.zeros(asked.orders.shape, np.int64),
        plant=np.zeros(asked.production.shape, np.int64),
        demand=np.zeros(asked.sales.shape, np.int64),
        whole_plan=np.ones(scenarios, bool),
        accounts=np.empty((len(ACCOUNTS), scenarios)),
        fill_rate=np.empty(scenarios),
    )


def _tally_chunk(job: _Job, chunk: tuple[int, int]) -> Tally:
    start, stop = chunk
    part = _empty_tally(job.asked, stop - start)
    for first, drawn in job.sampler.blocks(start, stop):
        block = slice(first - start, first - start + drawn.demand.shape[2])
        _count(job.asked, drawn, (part.supplier, part.plant, part.demand), part.whole_plan[block])
        part.accounts[:, block], part.fill_rate[block] = play_out(job.priced, drawn)
    return part


@kernel
def _count(asked: Asked, drawn: Scenarios, held: tuple[Ints, Ints, Ints], whole: Flags) -> None:
    capacity, ignored = np.empty(len(whole)), np.ones(len(whole), np.bool_)
    for n in range(asked.orders.shape[1]):
        for i in range(len(asked.orders)):
            held[0][i, n] += _holds(asked.orders[i, n], drawn.supplier_capacity[i, n], whole)
        for j in range(len(asked.production)):
            base, extra = drawn.plant_capacity[j, n], drawn.extra_capacity[j, n]
            expanded = asked.expanded[j]
            for s in range(len(whole)):
                capacity[s] = base[s] + expanded * extra[s]
            held[1][j, n] += _holds(asked.production[j, n], capacity, whole)
        for k in range(len(asked.sales)):
            flags = whole if asked.demand_counts[k, n] else ignored
            held[2][k, n] += _holds(asked.sales[k, n], drawn.demand[k, n], flags)


@kernel
def _holds(quantity: float, drawn: Floats, all_held: Flags) -> int:
    held = 0
    for s in range(len(drawn)):
        fits = quantity <= drawn[s]
        held += fits
        all_held[s] &= fits
    return held
