"""Promises that leave the run-in out altogether.

Where customers compete for opening stock, hardly any plan serves each as well as the generous
policy does. That is no reason to call the problem infeasible.
"""

import numpy as np

from scsim.arrays import Floats
from scsim.planning.service.promises import Promised, Record


class AfterRunIn(Promised):
    """The same promises in the same order, with no demand counted in the run-in."""

    def record(self, unmet: Floats, drawn: Floats) -> Record:
        later, counted = ~self.run_in.cells[..., None], drawn.copy()
        counted[len(drawn) - len(unmet) :] *= later
        return super().record(unmet * later, counted)


def may_fail_in_run_in(promised: Promised, calibration: Record) -> bool:
    """Whether a promise that is not kept counts any demand of the run-in."""
    early = promised.run_in.cells
    of_fill = (early & promised.in_reach)[promised.of_fill].any(axis=1)
    failing = promised.bounds(calibration)[1] > promised.allowed
    return bool((failing & np.append(early[promised.of_service], of_fill)).any())
