"""Playing a policy that is no rule: the simulator's steps, with a function in place of `ask`."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from scsim.arrays import Flags, Floats, Ints
from scsim.model.network import Network
from scsim.model.plan import Plan, Rule
from scsim.model.simulator import forward
from scsim.model.simulator.layout import RuleArrays
from scsim.model.simulator.simulator import Simulator, padded
from scsim.model.simulator.vectors import WIDTH


class Situation(NamedTuple):
    """What a period knows. Scenarios run along the first axis."""

    coming: Floats  # (point, period from now on): on hand now, and due later
    wanted: Floats  # of each demand, with the waiting
    demand: Floats  # this period's own
    usual: Floats  # capacity of each resource
    whole: Floats  # with the extra capacity, if its plant is expanded


class Asks(NamedTuple):
    """What a period does. Scenarios run along the first axis."""

    quantity: Floats  # of each activity
    held_back: Floats  # from each demand


Decide = Callable[[int, Situation], Asks]  # from a period's index. No earlier call may sway it


class Stepper:
    def __init__(self, network: Network, parts: Ints | None = None) -> None:
        self.network, self.simulator = network, Simulator(network, parts=parts)
        self._asked_of = network.takes.T.tocsr(), network.uses.T.tocsr()

    def orders(self, used: Flags, expanded: Flags) -> RuleArrays:
        """For the simulator: only what is open, and what it costs."""
        endless = np.full(self.network.can_start.shape, np.inf)
        return self.simulator.orders(Rule(endless, endless), used, expanded)._replace(reacts=True)

    def periods(
        self, decide: Decide, orders: RuleArrays, drawn: Floats, live: int
    ) -> Iterator[int]:
        """Play the first `live` scenarios of the first vector in `drawn`. Each period is yielded
        once it is over, with the simulator's state and trace as it left them."""
        network, simulator = self.network, self.simulator
        net, state, trace = simulator.layout, simulator.state, simulator.trace
        coming = np.repeat(network.points.arriving[None], live, axis=0)
        ends = np.cumsum([len(network.resources), len(network.expandable)])
        chosen, lead_time = simulator.chosen, net.lead_time
        holding = orders._replace(held_back=np.zeros((1, 1)))  # so that `sell` reads the trace
        forward.begin(net, orders, state)
        for t in range(len(network.periods)):
            forward.arrive(net, state, trace, drawn[:, t], t, 0)
            usual, extra, demand = np.split(drawn[:, t, :live], ends)
            whole = whole_capacity(network, usual, extra, orders.expanded)
            coming[:, :, t] = state.stock[:, :live].T
            wanted = trace.wanted[0, :, :live]
            now = Situation(coming[:, :, t:], wanted.T, demand.T, usual.T, whole.T)
            quantity, held_back = decide(t, now)
            asks, may = np.zeros((len(network.activities), WIDTH)), chosen[orders.most[t] > 0]
            asks[may, :live], trace.held[0, :, :live] = quantity.T[may], held_back.T
            trace.ask[0] = asks[chosen]
            trace.point_asked[0], trace.resource_asked[0] = (m @ asks for m in self._asked_of)
            forward.run(net, orders, state, trace, drawn[:, t], t, 0)
            forward.sell(net, holding, state, trace, t, 0)
            later = np.flatnonzero((lead_time > 0) & network.can_start[chosen, t])
            due = network.output[chosen[later]], t + lead_time[later]
            np.add.at(coming.transpose(1, 2, 0), due, trace.done[0, later, :live])
            yield t

    def outcomes(
        self, decide: Decide, orders: RuleArrays, drawn: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """Each scenario's profit, what is unmet over (demand, period, scenario), and the total
        that is done of each activity."""
        simulator, count = self.simulator, drawn.shape[2]
        profits, done = [], np.zeros(len(self.network.activities))
        unmet, whole = np.empty((*self.network.demands.price.shape, count)), padded(drawn)
        for first in range(0, count, WIDTH):
            live = min(count - first, WIDTH)
            for t in self.periods(decide, orders, whole[:, :, first:], live):
                unmet[:, t, first : first + live] = self._sales_and_unmet(live)[1]
                done[simulator.chosen] += simulator.trace.done[0, :, :live].sum(axis=1)
            profits.append(simulator.profits_in(simulator.state.accounts[:, :live]))
        return np.hstack(profits), unmet, done

    def played(self, decide: Decide, plan: Plan, values: Floats) -> Plan:
        """With what is done, sold and kept in one scenario, of `values` over (series, period)."""
        network, simulator = self.network, self.simulator
        quantity, sales = np.zeros(network.can_start.shape), np.zeros(network.demands.price.shape)
        stock, held_back = np.zeros((2, *network.points.minimum.shape))
        orders = self.orders(plan.used, plan.expanded)
        for t in self.periods(decide, orders, padded(values[..., None]), 1):
            quantity[simulator.chosen, t] = simulator.trace.done[0, :, 0]
            sales[:, t] = self._sales_and_unmet(1)[0][:, 0]
            stock[:, t] = simulator.state.stock[:, 0]
            held_back[network.demands.point, t] = simulator.trace.held[0, :, 0]
        return replace(plan, quantity=quantity, sales=sales, stock=stock, held_back=held_back)

    def _sales_and_unmet(self, live: int) -> tuple[Floats, Floats]:
        trace = self.simulator.trace
        wanted = trace.wanted[0, :, :live]
        sales = np.minimum(trace.offered[0, self.network.demands.point, :live], wanted)
        return sales, wanted - sales


def whole_capacity(network: Network, usual: Floats, extra: Floats, expanded: Flags) -> Floats:
    """With the extra capacity of the resources that are `expanded`. Rows run along axis 0."""
    whole, gains = usual.copy(), expanded[network.expandable]
    whole[network.expandable[gains]] += extra[gains]
    return whole
