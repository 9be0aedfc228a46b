"""Where tuning starts: the rule that follows the linear programme on mean values."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse

from scsim.arrays import Flags, Floats
from scsim.model.graph import heights
from scsim.model.limits import demand_quantiles, mean_limits
from scsim.model.network import Network
from scsim.model.plan import Plan, Rule, unmet_demand
from scsim.model.scenarios import Sampler
from scsim.model.simulator.layout import preference
from scsim.planning.planned import solver_for
from scsim.planning.service.multipliers import dearest_costs
from scsim.planning.service.promises import Promised
from scsim.planning.task import Solver, Task

_SCENARIOS_FOR_SPREAD, _RARE = 64, 0.9999


class MeanProgramme:
    """Plans on mean values. A promised customer is served whatever that costs."""

    def __init__(self, task: Task, promised: Promised) -> None:
        network, points, demands = task.network, task.network.points, task.network.demands
        urgent = (promised.of_service | promised.of_fill[:, None]) & promised.in_reach
        held = np.zeros(task.parts.max() + 1)
        np.maximum.at(held, task.parts, len(network.periods) * points.holding_cost.max(axis=1))
        held = held[task.parts[demands.point], None]
        penalty = urgent * (2 * dearest_costs(network)[demands.point, None] + held)
        demands = replace(
            demands,
            lost_sale_cost=demands.lost_sale_cost + penalty,
            backlog_cost=demands.backlog_cost + penalty,
            min_fill=np.zeros(urgent.shape),
        )
        points = replace(points, minimum=np.zeros(points.minimum.shape))
        network = replace(network, points=points, demands=demands)
        self.task = Task(network, task.settings, mean_limits(network))
        self.fullest = self._solved(task.everything_on)

    def __getstate__(self) -> dict[str, object]:
        return {"task": self.task, "fullest": self.fullest}

    @cached_property
    def solver(self) -> Solver:
        return solver_for(self.task)

    def needed(self, on: Flags) -> Flags:
        """The decisions that give the same plan as these: all, if it misses none of the others."""
        return on if (self.task.decisions_of(self.fullest) & ~on).any() else self.task.everything_on

    def plan(self, on: Flags) -> Plan:
        return self.fullest if self.needed(on).all() else self._solved(on)

    def _solved(self, on: Flags) -> Plan:
        self.solver.forget()
        return self.task.without_idle_expansions(self.solver.plan(on, self.task.caps(on))[0])


def rule_following(network: Network, demand: Floats, plan: Plan) -> Rule:
    """It asks for just what the plan does, as long as all goes as planned."""
    points, lead_time, output = network.points, network.activities.lead_time, network.output
    count, quantity = len(network.periods), plan.quantity
    periods = np.arange(count)
    # What is there once the period's own needs are met, before anything that activities bring.
    there = plan.stock - (network.arrivals(quantity) - points.arriving).cumsum(axis=1)
    there[network.demands.point] -= unmet_demand(network, demand, plan.sales)
    due, horizon = points.arriving.cumsum(axis=1), periods + lead_time[:, None]
    up_to = (there - due)[output] + due[output[:, None], np.minimum(horizon, count - 1)]
    # Each activity counts its own asks so far, and those of the point's others that come in time.
    feeds = sparse.csr_array((np.ones(len(output)), (np.arange(len(output)), output)))
    own, other = (feeds @ feeds.T).nonzero()
    turn = np.argsort(preference(network, np.arange(len(output))))
    latest = np.minimum(
        periods - (turn[other] > turn[own])[:, None], horizon[own] - lead_time[other, None]
    )
    started = np.pad(quantity.cumsum(axis=1), ((0, 0), (1, 0)))
    np.add.at(up_to, own, started[other[:, None], np.maximum(latest + 1, 0)])
    return Rule(up_to, quantity)


def flows_and_spreads(task: Task, demand: Floats, plan: Plan) -> tuple[Floats, Floats]:
    """For each activity: the usual flow through its point in a period, and about the standard
    deviation of the demand behind that. A point that the plan passes by gets a little."""
    network, selling = task.network, task.network.demands.point
    sampler, size = Sampler(network, task.settings, "planning"), len(network.points)
    drawn = sampler.parts(sampler.draw(0, _SCENARIOS_FOR_SPREAD)).demand
    own = np.zeros((2, size))
    # So few scenarios may hold no rare demand at all.
    rare = (demand_quantiles(network, _RARE) - demand).max(axis=1) * demand.mean(axis=1)
    seen = drawn.var(axis=2).mean(axis=1)
    own[:, selling] = demand.mean(axis=1), np.where(seen > 0, seen, np.maximum(rare, 0.0))
    moved, output = plan.quantity.sum(axis=1), network.output
    brought = np.bincount(output, moved, size)[output]
    even = 1 / np.bincount(output, minlength=size)[output]
    share = np.where(brought > 0, moved / np.where(brought > 0, brought, 1.0), even)
    share = np.maximum(share, even / 4)
    takes, (flow, variance) = network.takes.T.tocsr(), own
    for _ in range(heights(network).max(initial=0) + 1):
        flow = own[0] + takes @ (share * flow[output])
        variance = own[1] + takes.power(2) @ (share**2 * variance[output])
    flow = np.maximum(flow[output], brought / len(network.periods))
    largest = np.zeros(task.parts.max() + 1)
    np.maximum.at(largest, task.parts[output], flow)
    largest = np.where(largest > 0, largest, 1.0)[task.parts[output]]
    return np.where(flow > 0, flow, largest), np.sqrt(variance[output])
