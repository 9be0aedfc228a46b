"""How much evidence scenarios hold. Resampling a history makes no more than its dates have."""

from typing import NamedTuple

import numpy as np

from scsim.arrays import Flags, Floats, Ints
from scsim.model.graph import slowest_ways
from scsim.model.network import Network
from scsim.model.plan import Plan
from scsim.model.scenarios import Sampler, resampled, uncertain_cells

_NEARLY_ALL = 0.8  # of the dates: a period that sees so many counts as seeing them all


class Evidence(NamedTuple):
    separate: dict[str, Floats]  # the n of each resource, demand and service, in each period
    whole: int  # of the whole plan, and of profit
    dated: dict[str, Flags]  # for each kind of promise, those that rest on the history

    @property
    def from_history(self) -> bool:
        return bool(self.dated["joint"])


def evidence_of(plan: Plan, sampler: Sampler, scenarios: int) -> Evidence:
    network, periods = sampler.network, len(sampler.network.periods)
    cells = uncertain_cells(network)
    drawn = resampled(cells).astype(float) if network.history else np.zeros(cells.shape)
    resource, extra, demand = sampler.parts(drawn)
    rows = network.expandable
    resource[rows] += extra * plan.expanded[network.resources.site[rows], None]
    anything = bool(resource.any() or demand.any())
    dated = {
        "resource": resource > 0,
        "demand": demand > 0,
        "joint": np.array(anything),
        "service": np.full(demand.shape, anything),
        "fill": np.full(len(demand), anything),
    }
    # Where windows do not wrap, a period sees one date for each of them.
    seen = sampler.dates if sampler.windows >= _NEARLY_ALL * sampler.dates else sampler.windows
    remembered = (
        np.minimum(memory_of(network, plan)[:, None], np.arange(1, periods + 1)) if anything else 1
    )
    dates = {"resource": seen, "demand": seen, "service": np.maximum(seen / remembered, 1.0)}
    separate = {
        kind: np.where(dated[kind], np.minimum(count, scenarios), scenarios)
        for kind, count in dates.items()
    }
    whole = min(sampler.dates // periods, scenarios) if anything else scenarios
    return Evidence(separate, whole, dated)


def memory_of(network: Network, plan: Plan) -> Ints:
    """For each demand, how many dates running sway what it gets in one period. A policy that
    reacts makes up for a date once its orders arrive, and a fixed plan never does."""
    if not network.points.keeps.any() and np.isnan(network.demands.backlog_cost).all():
        return np.ones(len(network.demands), np.int64)
    if not plan.reacts:
        return np.full(len(network.demands), len(network.periods))
    return np.maximum(slowest_ways(network)[network.demands.point], 1)
