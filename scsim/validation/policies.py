"""Playing a plan under its policy: in the kernels, or by asking it in each period."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from scsim.arrays import Floats
from scsim.execution import Executor, SerialExecutor, worthwhile
from scsim.model.limits import Promises, mean_limits, promises_of
from scsim.model.network import Network
from scsim.model.parts import batch_of
from scsim.model.plan import Plan, idle_plan, sales_to_new_demand
from scsim.model.problem import Problem
from scsim.model.scenarios import Sampler
from scsim.model.simulator.simulator import Simulator
from scsim.model.simulator.stepping import Decide, Stepper
from scsim.model.simulator.vectors import WIDTH
from scsim.planning.planner import POLICIES
from scsim.validation import tallying
from scsim.validation.batches import groups_of
from scsim.validation.counts import Player
from scsim.validation.tallying import Sheet

_SECONDS_FOR_A_CHUNK = 0.5
_PLAYED = {"quantity": "activities", "sales": "demands", "stock": "points"}


def player_for(
    plan: Plan, problem: Problem, sampler: Sampler, demand: Floats | None = None
) -> Player:
    """The `sampler` may draw another world than the problem's, which the policy still believes in.
    `demand` is what a fixed plan was made for."""
    network = problem.network
    counted_on = plan.sales if demand is None else sales_to_new_demand(network, demand, plan.sales)
    given = plan, promises_of(network, problem.settings), sampler, counted_on
    policy, settings = POLICIES[problem.settings.policy], problem.settings
    if (decide := policy.decider(plan, network, settings, sampler.network)) is None:
        return Player(*given)
    return SteppedPlayer(*given, decide, policy.seconds_for_a_scenario(sampler.network, settings))


def plan_on_means(plan: Plan, problem: Problem) -> Plan:
    """What is done, sold and kept if every value of the problem turns out to be its mean."""
    network, settings = problem.network, problem.settings
    if decide := POLICIES[settings.policy].decider(plan, network, settings, network):
        return Stepper(network).played(decide, plan, mean_limits(network).as_drawn(network))
    if len(groups := groups_of(network)) == 1:
        return _on_means(plan, network)
    # The simulator keeps a vector of every figure for every period, which is much for the whole.
    whole = idle_plan(network, plan.used, plan.expanded, plan.rule)
    whole = replace(whole, held_back=plan.held_back)
    for batch in (batch_of(network, points) for points in groups):
        share = _on_means(batch.share_of(plan), batch.network)
        for name, rows in _PLAYED.items():
            getattr(whole, name)[getattr(batch, rows)] = getattr(share, name)
    return whole


def _on_means(plan: Plan, network: Network) -> Plan:
    simulator = Simulator(network)
    orders = simulator.orders(plan.asks, plan.used, plan.expanded, plan.held_back)
    quantity, sales, stock = simulator.played(orders, mean_limits(network).as_drawn(network))
    return replace(plan, quantity=quantity, sales=sales, stock=stock)


class SteppedPlayer(Player):
    def __init__(
        self,
        plan: Plan,
        promises: Promises,
        sampler: Sampler,
        counted_on: Floats,
        decide: Decide,
        seconds_each: float,
    ) -> None:
        super().__init__(plan, promises, sampler, counted_on)
        self.decide, self.seconds_each = decide, seconds_each

    @cached_property
    def stepper(self) -> Stepper:
        return Stepper(self.sampler.network)

    @cached_property
    def simulator(self) -> Simulator:
        return self.stepper.simulator

    def play(self, sheet: Sheet, drawn: Floats, scenarios: Floats) -> None:
        simulator, orders = self.simulator, self.orders
        work = simulator.state, simulator.trace, sheet
        for first in range(0, drawn.shape[2], WIDTH):
            values, facts = drawn[:, :, first:], scenarios[:, first:]
            live = np.count_nonzero(facts[tallying.LIVE, :WIDTH])
            for t in self.stepper.periods(self.decide, orders, values, int(live)):
                tallying.note_period(simulator.layout, orders, work, values[:, t], facts, t)
            tallying.note_end(simulator.state, sheet, facts)

    def share_out(
        self, scenarios: int, executor: Executor | None
    ) -> tuple[list[tuple[int, int]], Executor]:
        size = WIDTH * math.ceil(_SECONDS_FOR_A_CHUNK / WIDTH / self.seconds_each)
        chunks = [(start, min(start + size, scenarios)) for start in range(0, scenarios, size)]
        return chunks, worthwhile(executor or SerialExecutor(), scenarios * self.seconds_each)
