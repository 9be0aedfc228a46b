"""Promises that leave the run-in out altogether.

Where customers compete for opening stock, hardly any plan serves each as well as the generous
policy does. That is no reason to call the problem infeasible.
"""

from collections.abc import Callable

import numpy as np

from scsim.arrays import Floats
from scsim.planning.service.margin import Candidate, Margin, Tested
from scsim.planning.service.promises import Promised, Record


class AfterRunIn(Promised):
    """The same promises in the same order, with no demand counted in the run-in."""

    def record(self, unmet: Floats, drawn: Floats) -> Record:
        later, counted = ~self.run_in.cells[..., None], drawn.copy()
        counted[len(drawn) - len(unmet) :] *= later
        return super().record(unmet * later, counted)

    def by_demand(self, of_promises: Floats) -> Floats:
        return np.where(self.run_in.cells, -np.inf, super().by_demand(of_promises))


def or_after_run_in(
    margin: Margin[Candidate], best: Tested[Candidate], fit: Callable[[Promised], Tested[Candidate]]
) -> tuple[Tested[Candidate], bool]:
    """And whether it is feasible. A part that fails, and counts any demand of the run-in, takes
    what is `fit` to the later promises if that keeps them."""
    promised, early = margin.promised, margin.promised.run_in.cells
    of_fill = (early & promised.in_reach)[promised.of_fill].any(axis=1)
    failing = promised.bounds(best.record)[1] > promised.allowed
    excused = margin.by_part(failing & np.append(early[promised.of_service], of_fill)) > 0
    if excused.any():
        later = fit(AfterRunIn(promised.network, promised.settings))
        if (excused := excused & (later.excess == 0)).any():
            best = margin.tested(margin.mixed(excused, later.candidate, best.candidate))
    return best, not best.excess[~excused].any()
