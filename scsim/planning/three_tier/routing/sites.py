"""The `limits` encoding for planned profit: a gene for each decision, and exact flows."""

import itertools

import numpy as np

from scsim.arrays import Flags, Floats
from scsim.planning.task import OFF, ON, Task
from scsim.planning.three_tier.routing.annealing import (
    Choices,
    Cooling,
    anneal,
    kicked,
    spare_capacity,
)
from scsim.planning.three_tier.routing.router import Router, own_copy
from scsim.planning.three_tier.routing.tier_task import TierTask
from scsim.search.landscape import Improvement

_FEW_CHOICES = 256  # trying each is surer than annealing, and spares compiling it
_HEAT = (0.01, 0.2)  # each local search draws its first temperature from this range
_COOLS_TO = 0.1
_KICKS = 0.5
_LOCKED = 0.7
_MOVES_PER_DECISION = 20
_PIVOT_WORK = 400_000_000  # pivots × nodes: about a second


class SiteLandscape:
    """Minimises the loss of planned profit. Its violation is the shortfall on `min_fill`."""

    MOST_REMEMBERED = 200_000

    def __init__(self, task: Task) -> None:
        self.task, self.tiers = task, TierTask(task)
        self.lower, self.upper = np.zeros(task.decisions), np.ones(task.decisions)
        self.router = Router(self.tiers.network, self.tiers.limits)
        limits, paid = self.tiers.limits, task.to_use
        self._choices = Choices(
            site=np.concatenate([paid, np.arange(len(limits.plant))]),
            fixed_cost=task.fixed_costs.copy(),
            contracts=len(paid),
            without=np.concatenate([0 * limits.supplier[paid], limits.plant]),
            with_it=np.concatenate([limits.supplier[paid], limits.expanded_plant]),
        )
        self._scores: dict[bytes, tuple[float, float]] = {}

    def evaluate(self, genes: Floats) -> tuple[Floats, Floats]:
        on = genes >= 0.5
        keys = [row.tobytes() for row in np.packbits(on, axis=1)]
        if len(self._scores) > self.MOST_REMEMBERED:
            self._scores.clear()
        new = {key: row for row, key in enumerate(keys) if key not in self._scores}
        if new:
            unseen = on[list(new.values())]
            profit, shortfall = self.router.profits(self.tiers.capacities(unseen))
            loss = self.task.fixed_cost(unseen) - profit
            self._scores.update(zip(new, zip(loss, shortfall, strict=True), strict=True))
        loss, shortfall = np.array([self._scores[key] for key in keys]).T
        return loss, shortfall

    def improve(self, genes: Floats, seed: int, spent: float, allowance: int) -> Improvement:
        on, choices = genes >= 0.5, 2**self.task.decisions
        if choices > _FEW_CHOICES or self.task.settings.search.evaluations != "auto":
            on, moves = self._annealed(on, seed, allowance)
        elif choices <= allowance:
            on, moves = self._best_of_all(), choices - 1
        else:
            moves = 0
        better = np.where(on == (genes >= 0.5), genes, np.where(on, ON, OFF))
        (loss,), (shortfall,) = self.evaluate(better[None])
        return Improvement(better, loss, shortfall, min(moves + 1, allowance))

    def _best_of_all(self) -> Flags:
        every = np.array(list(itertools.product((False, True), repeat=self.task.decisions)))
        return np.array(every[np.lexsort(self.evaluate(every.astype(float)))[0]])

    def _annealed(self, on: Flags, seed: int, allowance: int) -> tuple[Flags, int]:
        """On a router of its own that starts cold."""
        task, random = self.task, np.random.default_rng(seed)
        locked = 0.0
        if not self._feasible(on):
            on = task.everything_on
        elif random.random() < _KICKS:
            spare = spare_capacity(self.router.graph, own_copy(self.tiers.capacities(on)))
            if self._feasible(other := kicked(self._choices, on, spare, random)):
                on, locked = other, _LOCKED
        hot = float(np.exp(random.uniform(*np.log(_HEAT))))
        nodes = self.router.state.trees.shape[2]
        moves = min(max(allowance - 1, 1), _MOVES_PER_DECISION * task.decisions)
        run = Cooling(seed, hot, hot * _COOLS_TO, locked, moves, _PIVOT_WORK // (nodes + 100))
        capacities = own_copy(self.tiers.capacities(on))
        moves = anneal(
            self.router.graph, self.router.cold_state(), capacities, self._choices, on, run
        )
        return on, moves

    def _feasible(self, on: Flags) -> bool:
        return bool(self.evaluate(on[None].astype(float))[1][0] == 0)
