"""The `limits` encoding under a joint level: the decisions, and each slot's share of the risk.

A slot's gene is a position among its quantiles. All slots then move up or down together, as far as
the level allows, so every candidate spends the whole budget and only the shares are searched.
"""

import math

import numpy as np

from scsim.arrays import Flags, Floats, Ints
from scsim.planning.fixed.joint.allocation.sharing import Allocation
from scsim.planning.fixed.joint.constraints import ChanceConstraints
from scsim.planning.fixed.joint.objectives import objective_of
from scsim.planning.fixed.joint.quantiles import KNOTS, UNUSED, hazard_of
from scsim.planning.fixed.joint.risk_scaling import RiskBudget, find_shifts
from scsim.planning.task import OFF, ON, Caps


class RiskLandscape:
    """Minimises the loss of the objective, which may add genes of its own."""

    def __init__(self, constraints: ChanceConstraints, budget: RiskBudget) -> None:
        self.task, self.constraints, self.budget = constraints.task, constraints, budget
        self.quantiles, self.objective = constraints.quantiles, objective_of(self.task)
        self._ends = np.cumsum([self.task.decisions, constraints.slots])
        genes = int(self._ends[-1]) + self.objective.genes
        self.lower, self.upper = np.zeros(genes), np.ones(genes)

    def evaluate(self, genes: Floats) -> tuple[Floats, Floats]:
        on, laws, positions = self._shifted(genes)
        return self.losses(genes, on, self.quantiles.at_knot(laws, positions))

    def losses(self, genes: Floats, on: Flags, quantities: Floats) -> tuple[Floats, Floats]:
        return self.objective.losses(on, self.caps(genes, on, quantities))

    def caps(self, genes: Floats, on: Flags, quantities: Floats) -> Caps:
        caps = self.constraints.caps(on, quantities)
        return self.objective.narrowed(caps, genes[..., self._ends[1] :])

    def around(self, genes: Floats, rises: Floats) -> tuple[Flags, Floats]:
        """One candidate as it is, and then raised by each of so many knots."""
        on, laws, positions = self._shifted(genes[None])
        moved = self.quantiles.between_knots(laws, positions + rises[:, None])
        quantities = np.concatenate([self.quantiles.at_knot(laws, positions), moved])
        return np.repeat(on, len(quantities), axis=0), quantities

    def hazard_spent(self, genes: Floats) -> float:
        """As it would count without the overlap that only scenarios show."""
        on, laws, positions = self._shifted(genes[None])
        risks = self.constraints.by_law(on, self.quantiles.risk[laws, positions.astype(int)])
        return -math.log(max(self.constraints.dependence.holding(risks)[0], 1e-300))

    def even_split(self, on: Flags) -> Floats:
        genes = np.full(len(self.lower), 0.5)
        genes[: len(on)] = np.where(on, ON, OFF)
        return genes

    def genes_of(self, allocation: Allocation) -> Floats:
        """Each slot one knot above its hazard, or in the middle of the step that it is on."""
        genes = self.even_split(allocation.on)
        positions = genes[self._ends[0] : self._ends[1]]
        for slot, law in enumerate(self.constraints.laws_under(allocation.on)):
            if law != UNUSED:
                hazards, first, width = np.unique(
                    hazard_of(self.quantiles.risk[law]), return_index=True, return_counts=True
                )
                middles = np.where(first > 0, first + (width + 1) / 2 - 1e-6, 0.0)
                positions[slot] = min(
                    np.interp(allocation.hazard[slot], hazards, middles) / KNOTS, 1
                )
        return genes

    def _shifted(self, genes: Floats) -> tuple[Flags, Ints, Floats]:
        on = genes[:, : self._ends[0]] >= 0.5
        laws = np.ascontiguousarray(self.constraints.laws_under(on))
        positions, shifts = genes[:, self._ends[0] : self._ends[1]] * KNOTS, np.empty(len(genes))
        find_shifts(self.budget, laws, positions, shifts)
        return on, laws, np.clip(positions + shifts[:, None], 0, KNOTS - 1)
