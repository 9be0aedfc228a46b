"""Where the tuning of buffers starts: from what tuned rules would hold.

A scenario costs rules a tiny share of what it costs `replan`. So they can learn a level for every
point and period, from demand of any shape, where `replan` can afford only a few genes.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from scsim.arrays import Flags, Floats
from scsim.model.limits import mean_limits
from scsim.model.network import Network
from scsim.model.plan import Plan
from scsim.planning.in_parts import solved_in_parts
from scsim.planning.rules.planning import plan_rules
from scsim.planning.task import Clock, Runtime, Task

_STAGE, _SHARE_OF_TIME = "guide", 0.25


class Guide(NamedTuple):
    """The decisions of the rules, and the buffers with which a new plan orders as they do."""

    on: Flags
    stock_target: Floats  # (point, period)
    demand_margin: Floats  # (demand, period)


def guide_for(task: Task, runtime: Runtime) -> Guide:
    if saved := runtime.checkpoint.restored(_STAGE):
        return Guide(*(saved[name] for name in Guide._fields))
    settings, left = task.settings, runtime.clock.left()
    seconds = max(_SHARE_OF_TIME * left, 1e-6) if math.isfinite(left) else None
    changes = {
        "policy": "rules",
        "rules": type(settings.rules)(),
        "search": settings.search.model_copy(update={"time_limit": seconds}),
    }
    own = Runtime(
        runtime.executor,
        progress=lambda *_: runtime.progress("Tuning rules to start from", None, ""),
        clock=Clock(seconds),
    )
    of_rules = replace(task, settings=settings.model_copy(update=changes))
    plan = solved_in_parts(of_rules, own, plan_rules).plan
    if seconds is not None:  # the rules' clock has left out the compiling of kernels
        runtime.clock.set(max(left - seconds + own.clock.left(), runtime.clock.left()))
        runtime.clock.ran_out |= own.clock.ran_out
    guide = Guide(task.decisions_of(plan), *buffers_like(task.network, plan))
    runtime.checkpoint.record(_STAGE, guide._asdict)
    return guide


def buffers_like(network: Network, plan: Plan) -> tuple[Floats, Floats]:
    """The stock target and the margin on demand, from a rule and what it does on means."""
    selling, demand = network.demands.point, mean_limits(network).demand
    taken = network.takes.T @ plan.quantity
    leaving = taken.copy()
    leaving[selling] += demand
    level, lack = _levels(network, plan, leaving)
    # Rules may order less than the mean, by a low level or by a low cap.
    most = network.arrivals(np.minimum(plan.asks.most, 2 * leaving[network.output]))
    capped = np.maximum((most - leaving)[selling], plan.sales - demand)
    is_lost = np.isnan(network.demands.backlog_cost)
    below = np.minimum(-lack[selling], np.where(is_lost, capped, 0.0))
    brought = (network.arrivals(plan.quantity) - taken)[selling] - demand
    margin = np.where(
        network.points.keeps[selling, None] | ~is_lost & (brought < 0), below, brought
    )
    # Stock that is left from earlier orders is no reason to order, so the level counts too.
    return np.clip(level, 0.0, plan.stock), np.maximum(margin, -demand)


def _levels(network: Network, plan: Plan, leaving: Floats) -> tuple[Floats, Floats]:
    """Over (point, period of arrival): what is left on means of the highest `up_to`, and how much
    less must leave in each period of the lead time for that not to be negative."""
    rule, lead_time = plan.asks, network.activities.lead_time
    activity, start = np.nonzero(network.can_start & (rule.most > 0))
    point, due = network.output[activity], start + lead_time[activity]
    so_far = leaving.cumsum(axis=1)
    left = rule.up_to[activity, start] - (so_far[point, due] - so_far[point, start])
    level, lack = np.zeros(leaving.shape), np.full(leaving.shape, np.nan)
    np.maximum.at(level, (point, due), left)
    np.fmin.at(lack, (point, due), np.maximum(-left, 0.0) / np.maximum(due - start, 1))
    return level, np.nan_to_num(lack)
