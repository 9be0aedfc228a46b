"""The best profit in a scenario had all of it been known, under a plan's decisions.

It is the linear programme on the scenario's draws, without `min_fill` and `minimum`, and with
scrapping wherever storage is limited or absent. No policy with those decisions earns more.
"""

import math
from functools import cached_property
from typing import Any

import numpy as np

from scsim.arrays import Flags, Floats, dot
from scsim.model.accounts import fixed_accounts
from scsim.model.limits import Limits
from scsim.model.scenarios import Sampler
from scsim.model.simulator.stepping import whole_capacity
from scsim.model.tiers import tiers_of
from scsim.planning.programme.highs import Model
from scsim.planning.programme.linear import FlowProgramme
from scsim.planning.task import is_routable
from scsim.planning.three_tier.routing.router import Capacities, Router, TierLimits


class Hindsight:
    """Solves blocks of a stream's scenarios. A worker keeps one."""

    def __init__(self, sampler: Sampler, used: Flags, expanded: Flags) -> None:
        self.sampler, self.used, self.expanded = sampler, used, expanded
        self.network = sampler.network

    def __reduce__(self) -> tuple[Any, ...]:
        return Hindsight, (self.sampler, self.used, self.expanded)

    def profits(self, span: tuple[int, int]) -> Floats:
        """Of these scenarios, whatever was solved before. NaN where HiGHS fails."""
        solve = self._routed if is_routable(self.network) else self._solved
        fixed_cost = fixed_accounts(self.network, self.used, self.expanded).sum()
        return np.asarray(solve(*self._known(*span)) - fixed_cost)

    def _known(self, start: int, stop: int) -> tuple[Floats, Floats, Floats]:
        """Usual capacity, whole capacity and demand, each over (scenario, row, period)."""
        usual, extra, demand = self.sampler.parts(self.sampler.draw(start, stop))
        expanded = self.expanded[self.network.resources.site]
        whole = whole_capacity(self.network, usual, extra, expanded)
        whole[~self.used[self.network.resources.site]] = 0.0
        return usual.transpose(2, 0, 1), whole.transpose(2, 0, 1), demand.transpose(2, 0, 1)

    def _routed(self, usual: Floats, whole: Floats, demand: Floats) -> Floats:
        tiers, profits = tiers_of(self.network), np.empty(len(demand))
        supplier, plant = np.split(whole, [tiers.shape[0]], axis=1)
        peaks = (part.max(axis=0) for part in (supplier, plant, plant, demand))
        router = Router(tiers, TierLimits._make([*peaks, np.zeros(demand.shape[1:])]))
        for n in range(len(profits)):
            router.graph.usual[:] = usual[n, tiers.shape[0] :]
            router.all_sales_lost = dot(tiers.retailers.lost_sale_cost, demand[n])
            one = slice(n, n + 1)
            (profits[n],), _ = router.profits(Capacities(supplier[one], plant[one], demand[one]))
        return profits

    def _solved(self, usual: Floats, whole: Floats, demand: Floats) -> Floats:
        programme, model, basis = self._first
        model.restart(basis)
        profits = np.empty(len(demand))
        for n in range(len(profits)):
            model.set_rows(programme.usual, -math.inf, usual[n])
            model.set_rows(programme.resource, -math.inf, whole[n])
            model.set_rows(programme.demand, demand[n], demand[n])
            profits[n] = model.optimum()
        return profits

    @cached_property
    def _first(self) -> tuple[FlowProgramme, Model, object]:
        """The programme of the first scenario, and the basis that every block starts from."""
        usual, whole, demand = (part[0] for part in self._known(0, 1))
        limits = Limits(usual, whole, demand, np.zeros(demand.shape))
        programme = FlowProgramme(self.network, limits, after_the_fact=True)
        model = Model(programme)
        is_open = self.network.open_activities(self.used)
        model.set_columns(programme.quantity, 0.0, np.where(is_open, math.inf, 0.0))
        model.optimum()
        return programme, model, model.basis()
