"""EDE_con's view of rules: a gene for each decision, and three for each group of activities.

The decisions choose the plan on mean values that the rule follows. A group's genes pad that
rule with safety stock, cover and room under the cap.
"""

import numpy as np

from scsim.arrays import Flags, Floats, Ints
from scsim.model.graph import heights
from scsim.planning.rules.tuner import AMPLE_PADDING, USUAL_PADDING, Tuner
from scsim.planning.task import OFF, ON
from scsim.search.landscape import Improvement

_LOWEST, _HIGHEST = np.array([[-1.0, -2.0, -0.5], [4.0, 4.0, 3.0]])
_GENEROUS = np.array([2.5, 0.5, 2.0])
_MOST_SINGLE, _MOST_TIERS, _MOST_TRIES = 12, 5, 30


class RuleLandscape:
    """Minimises the objective's loss. Its violation is the risk above what is promised."""

    def __init__(self, tuner: Tuner, sample: int) -> None:
        self.tuner, self.sample, self.group = tuner, sample, groups_of(tuner)
        self.decisions, self.groups = tuner.task.decisions, int(self.group.max(initial=0)) + 1
        self.lower, self.upper = self._genes(0.0, _LOWEST), self._genes(1.0, _HIGHEST)

    def starts(self) -> Floats:
        """With every site, with only those of the plan on means, and with more stock."""
        planned = np.where(self.tuner.task.decisions_of(self.tuner.means.fullest), ON, OFF)
        rows: list[tuple[Floats | float, Floats]]
        rows = [(ON, USUAL_PADDING), (planned, USUAL_PADDING), (ON, _GENEROUS), (ON, AMPLE_PADDING)]
        return np.array([self._genes(*row) for row in rows])

    def rivals(self, champion: Floats) -> list[Floats]:
        """With its decisions and with every site; at its levels and at the usual ones."""
        own, levels = np.split(champion, [self.decisions])
        choices = [own] if (own >= 0.5).all() else [own, np.full(self.decisions, ON)]
        usual = np.repeat(USUAL_PADDING, self.groups)
        return [np.append(on, each) for on in choices for each in (levels, usual)]

    def decode(self, genes: Floats) -> tuple[Flags, Floats]:
        on = genes[: self.decisions] >= 0.5
        return on, self.tuner.padded(on, genes[self.decisions :].reshape(3, -1)[:, self.group])

    def evaluate(self, genes: Floats) -> tuple[Floats, Floats]:
        violation, loss = np.array([self._score(row) for row in genes]).T
        return loss, violation

    def improve(self, genes: Floats, seed: int, spent: float, allowance: int) -> Improvement:
        """Change one decision at a time, where that pays."""
        tries = np.random.default_rng(seed).permutation(self.decisions)
        tries, score = tries[: min(allowance - 1, _MOST_TRIES)], self._score(genes)
        for decision in tries:
            other = genes.copy()
            other[decision] = OFF if genes[decision] >= 0.5 else ON
            if (other_score := self._score(other)) < score:
                genes, score = other, other_score
        return Improvement(genes, score[1], score[0], len(tries) + 1)

    def _score(self, genes: Floats) -> tuple[float, float]:
        profits, record, _ = self.tuner.scored(*self.decode(genes), self.sample)
        return self.tuner.promised.violation(record), -float(self.tuner.objective(profits).sum())

    def _genes(self, decisions: Floats | float, of_a_group: Floats) -> Floats:
        return np.append(np.full(self.decisions, decisions), np.repeat(of_a_group, self.groups))


def genes_of(tuner: Tuner) -> int:
    return tuner.task.decisions + len(USUAL_PADDING) * (int(groups_of(tuner).max(initial=0)) + 1)


def groups_of(tuner: Tuner) -> Ints:
    """In a small network each activity is its own. Otherwise a group has one distance from the
    customers and one part to play: a usual source, a quicker standby, or another standby."""
    network = tuner.task.network
    output, lead_time = network.output, network.activities.lead_time
    if len(output) <= _MOST_SINGLE:
        return np.arange(len(output))
    height, moved = heights(network)[output], tuner.means.fullest.quantity.sum(axis=1)
    tier = np.ceil(height * min(1.0, (_MOST_TIERS - 1) / max(height.max(), 1)))
    brought, waited = (np.bincount(output, w)[output] for w in (moved, moved * lead_time))
    usual = moved > brought / np.bincount(output)[output] / 2
    part = np.select([usual, lead_time * brought < waited], [0, 1], 2)
    return np.unique(3 * tier + part, return_inverse=True)[1]
