"""EDE_con for planned profit on any network: a gene for each decision, and HiGHS for the flows."""

import numpy as np

from scsim.arrays import Flags, Floats
from scsim.planning.programme.solver import LinearSolver
from scsim.planning.task import OFF, ON, Task
from scsim.search.landscape import Improvement

_MOST_TRIES = 60  # of one local search


class DecisionLandscape:
    """Minimises the loss of planned profit. Its violation is the units short."""

    def __init__(self, task: Task) -> None:
        self.task, self.solver = task, LinearSolver(task)
        self.lower, self.upper = np.zeros(task.decisions), np.ones(task.decisions)
        self._scores: dict[bytes, tuple[float, float]] = {}

    def evaluate(self, genes: Floats) -> tuple[Floats, Floats]:
        shortfall, loss = np.array([self._score(on) for on in genes >= 0.5]).T
        return loss, shortfall

    def improve(self, genes: Floats, seed: int, spent: float, allowance: int) -> Improvement:
        """Change one decision at a time, and then exchange one for another, while that pays."""
        on, random = genes >= 0.5, np.random.default_rng(seed)
        moves = [[decision] for decision in random.permutation(len(on))[:_MOST_TRIES]]
        if on.any() and not on.all():
            pairs = (random.choice(np.flatnonzero(side), len(moves)) for side in (on, ~on))
            moves += map(list, zip(*pairs, strict=True))
        moves = moves[: min(allowance, _MOST_TRIES)]
        for move in moves:
            other = on ^ np.isin(np.arange(len(on)), move)
            on = min(on, other, key=self._score)
        shortfall, loss = self._score(on)
        better = np.where(on == (genes >= 0.5), genes, np.where(on, ON, OFF))
        return Improvement(better, loss, shortfall, len(moves))

    def _score(self, on: Flags) -> tuple[float, float]:
        if (key := on.tobytes()) not in self._scores:
            (profit,), (short,) = self.solver.profits(on[None], self.task.caps(on[None]))
            self._scores[key] = short, float(self.task.fixed_cost(on)) - profit
        return self._scores[key]
