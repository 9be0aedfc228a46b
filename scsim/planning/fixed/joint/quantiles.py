"""The largest quantity that each law allows at each of many risks.

A risk's *hazard* is −log(1 − risk). Where quantities are independent the hazards add up, and the
whole plan holds with probability exp(−Σ hazard). So each quantile function is tabulated at *knots*
whose hazards rise by a few percent each, from none to all that the plan may take. A *position*
counts knots, and may lie between two.
"""

import math
from functools import lru_cache

import numpy as np

from scsim.arrays import Cells, Floats, Ints
from scsim.model.limits import limit_at
from scsim.planning.fixed.joint.out_of_sample import Fitted
from scsim.uncertainty.laws import RISK_SLACK, Law, Steps
from scsim.uncertainty.sums import Sum

KNOTS = 384
UNUSED = -1  # in place of a law, at a site that is not used
HAIR = 1e-10  # relative: a sum of flows may round to this far above a step, and still fit
_LOWEST_SHARE = 1e-5
_ROUGH_CELLS, _FINE_CELLS = 400, 2000  # in the integral of a sum's risk


def hazard_of(risk: Floats | float) -> Floats:
    return np.asarray(-np.log1p(-np.minimum(risk, 1 - 1e-12)))


class Quantiles:
    """`quantity`, its `risk`, and the `risk_above` of anything more, run over (law, knot).

    Methods take the number of a law for each quantity, or UNUSED.
    """

    def __init__(self, laws: Cells, limits: Floats, level: float) -> None:
        self.laws = laws
        tables = [_table(law, level, cap) for law, cap in zip(laws, limits.tolist(), strict=True)]
        self.quantity, self.risk, self.risk_above = np.stack(tables, axis=1)
        self.stepped = np.array([_has_only_steps(law) for law in laws])
        self.integrated = np.array([_is_integrated(law) for law in laws])

    def at_knot(self, laws: Ints, positions: Floats) -> Floats:
        """The quantities at the knots below these positions."""
        knots = np.clip(positions, 0, KNOTS - 1).astype(int)
        return np.where(laws == UNUSED, 0.0, self.quantity[laws, knots])

    def between_knots(self, laws: Ints, positions: Floats) -> Floats:
        """The same, and part of the way to the next knot unless that is a whole step of risk."""
        low, high = self.at_knot(laws, positions), self.at_knot(laws, positions + 1)
        return np.where(self.stepped[laws], low, low + np.maximum(positions, 0) % 1 * (high - low))

    def rounded_up(self, laws: Ints, asked: Floats, margin: float = 0.0) -> Floats:
        """As much more than `asked` as takes no more risk, or `margin` more up to the next knot."""
        quantity = self.quantity[laws]
        knot = (quantity * (1 + max(margin, HAIR)) < asked[:, None]).sum(axis=1)
        knot = np.minimum(knot, KNOTS - 1)
        top = quantity[np.arange(len(laws)), knot]
        free = np.where(knot > 0, self.risk_above[laws, knot - 1], 0.0) >= self.risk[laws, knot]
        more = np.where(free, top, np.minimum(asked * (1 + margin), top))
        return np.where(laws == UNUSED, 0.0, more if margin else np.maximum(more, asked))

    def risks(self, asked: Floats) -> Floats:
        """From quantities over (law, plan), by each law itself."""
        risks = np.zeros(asked.shape)
        for law, quantities, out in zip(self.laws, asked, risks, strict=True):
            distinct, which = np.unique(quantities, return_inverse=True)
            out[:] = _risk(law, distinct * (1 - HAIR), _FINE_CELLS)[which]
        return risks


def _has_only_steps(law: Law | Sum) -> bool:
    parts = (law.outer, law.inner) if isinstance(law, Sum) else (law,)
    return all(isinstance(part, Steps) for part in parts)


def _is_integrated(law: Law | Sum) -> bool:
    """Whether its risks come from numerical integration, and so are not exact."""
    return isinstance(law, Sum) and (law.correlation > 0 or not isinstance(law.outer, Steps))


def _risk(law: Law | Sum, quantity: Floats, cells: int = _ROUGH_CELLS) -> Floats:
    return law.risk(quantity, cells) if isinstance(law, Sum) else law.risk(quantity)


@lru_cache(maxsize=2048)
def _table(law: Law | Sum, level: float, cap: float) -> Floats:
    """Quantity, its risk, and the risk of anything more, each over the knots."""
    hazards = -math.log(level) * np.geomspace(_LOWEST_SHARE, 1, KNOTS - 1)
    allowed = np.append(0.0, -np.expm1(-hazards))
    top = min(limit_at(law, level), cap)
    if isinstance(law, Sum):
        tried = np.unique(np.minimum(_likely_sums(law, top), top))
        risks = np.maximum.accumulate(_risk(law, tried * (1 - HAIR)))
        fitting = np.searchsorted(risks, allowed + RISK_SLACK, side="right") - 1
        quantity = tried[np.maximum(fitting, 0)]
    else:
        quantity = np.minimum(law.limit(allowed), top)
    quantity[0], quantity[-1] = min(law.smallest, top), top
    distinct, which = np.unique(quantity, return_inverse=True)
    risk = _risk(law, distinct * (1 - HAIR))
    risk[0] *= isinstance(law, Fitted)  # only a history can fall below its smallest value
    above = _risk(law, distinct * (1 + 10 * HAIR) + 1e-300)
    return np.array([distinct, risk, above])[:, which]


def _likely_sums(law: Sum, top: float) -> Floats:
    """Quantities that lie close together in risk, and on the steps if there are few."""
    tails = np.append(0.0, np.geomspace(1e-8, 0.9999, 2 * KNOTS))
    inner = law.inner.limit(tails)
    if isinstance(law.outer, Steps) and len(law.outer.values) <= 4:
        sums = (law.outer.values[:, None] + inner).ravel()
    else:
        sums = law.outer.limit(tails) + inner
    evenly = (
        np.empty(0) if _has_only_steps(law) and len(set(inner)) < 5 else np.linspace(0, top, 200)
    )
    return np.concatenate([[law.smallest, top], sums, evenly[evenly > law.smallest]])
