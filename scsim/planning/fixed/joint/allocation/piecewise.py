"""Hazard as a piecewise linear function of quantity, in few points and convex stretches."""

import math
from typing import NamedTuple

import numpy as np
import scipy

from scsim.arrays import Flags, Floats, Ints
from scsim.planning.fixed.joint.constraints import ChanceConstraints
from scsim.planning.fixed.joint.quantiles import KNOTS, hazard_of

_KNOTS_FOR_A_PLAN = 96
# How far a chord may lie above the curve, as a share of its hazard and of an even split's.
_ERROR_OF_A_PLAN, _ERROR_OF_A_BOUND = 0.01, 0.003


class Breakpoints(NamedTuple):
    """Over (law, point)."""

    quantity: Floats
    hazard: Floats
    stretch: Ints  # points may be mixed only within one
    kept: Flags
    optimistic: bool  # no plan's hazard is overstated


def points_for_a_plan(constraints: ChanceConstraints, surcharge: float) -> Breakpoints:
    """Closer together near the top, where a knot is worth most. A `surcharge` on the hazard leaves
    room to round up to a knot."""
    quantiles, shares = constraints.quantiles, np.linspace(0, 1, _KNOTS_FOR_A_PLAN) ** 0.6
    knots = np.unique(np.rint((KNOTS - 1) * shares).astype(int))
    hazard = (
        hazard_of(quantiles.risk[:, knots]) * np.where(quantiles.stepped, 1, surcharge)[:, None]
    )
    return _thinned(constraints, quantiles.quantity[:, knots], hazard, _ERROR_OF_A_PLAN)


def points_for_a_bound(constraints: ChanceConstraints) -> Breakpoints:
    """Each knot is offered at the hazard just above the one before, less the error of a chord."""
    quantiles, error = constraints.quantiles, _ERROR_OF_A_BOUND
    least = hazard_of(np.pad(quantiles.risk_above[:, :-1], ((0, 0), (1, 0))))
    points = _thinned(constraints, quantiles.quantity, least, error)
    lowered = (least - error * constraints.budget / constraints.slots) / (1 + error)
    exact = quantiles.stepped | ~least.any(axis=1)
    return points._replace(hazard=np.where(exact[:, None], least, lowered), optimistic=True)


def _thinned(
    constraints: ChanceConstraints, quantity: Floats, hazard: Floats, error: float
) -> Breakpoints:
    kept, stretch = np.diff(quantity, prepend=-1.0) > 0, np.zeros(quantity.shape, np.int64)
    slack = 0.02 * constraints.budget / math.sqrt(constraints.slots)
    allowed = error * (hazard + constraints.budget / constraints.slots)
    dependence, first_with = constraints.dependence, dict[bytes, int]()
    for law in np.flatnonzero(dependence.chance[dependence.event] == 0).tolist():
        same = first_with.setdefault(quantity[law].tobytes() + hazard[law].tobytes(), law)
        if (
            same != law
            and constraints.quantiles.stepped[same] == constraints.quantiles.stepped[law]
        ):
            kept[law], stretch[law] = kept[same], stretch[same]
            continue
        stepped, points = constraints.quantiles.stepped[law], np.flatnonzero(kept[law])
        cuts = (_steps if stepped else _bends)(quantity[law, points], hazard[law, points], slack)
        stretch[law, points] = np.searchsorted(sorted(cuts), np.arange(len(points)))
        if not stepped:
            kept[law] = False
            for part in np.split(points, np.unique(np.array(cuts, int)) + 1):
                if len(part):
                    corners = _corners(quantity[law, part], hazard[law, part], allowed[law, part])
                    kept[law, part[[0, *corners, -1]]] = True
    return Breakpoints(quantity, hazard, stretch, kept, optimistic=False)


def _corners(quantity: Floats, hazard: Floats, allowed: Floats) -> list[int]:
    """The inner points without which a chord would lie more than `allowed` above the curve."""
    above = np.interp(quantity, quantity[[0, -1]], hazard[[0, -1]]) - hazard
    if (above <= allowed).all():
        return []
    corner = int(above.argmax())
    before, after = (
        _corners(quantity[part], hazard[part], allowed[part])
        for part in (slice(corner + 1), slice(corner, None))
    )
    return [*before, corner, *(corner + point for point in after)]


def _steps(quantity: Floats, hazard: Floats, slack: float) -> list[int]:
    """The points after which a law with steps takes its highest ones."""
    heights = np.diff(hazard)
    return [int(cut) for cut in np.argsort(-heights, kind="stable")[:12] if heights[cut] > slack]


def _bends(quantity: Floats, hazard: Floats, slack: float, depth: int = 2) -> list[int]:
    """The points at which hazard rises furthest above its convex hull."""
    if len(quantity) < 3 or depth == 0:
        return []
    widths = np.diff(quantity)
    slopes = scipy.optimize.isotonic_regression(np.diff(hazard) / widths, weights=widths).x
    above = hazard[1:] - hazard[0] - np.cumsum(slopes * widths)
    if above.max() <= slack:
        return []
    end = int(above.argmax()) + 2
    before = _bends(quantity[:end], hazard[:end], slack, depth - 1)
    after = _bends(quantity[end:], hazard[end:], slack, depth - 1)
    return [*before, end - 1, *(end + cut for cut in after)]
