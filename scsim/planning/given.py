"""A plan that was made elsewhere, set beside the problem's limits."""

import numpy as np

from scsim.arrays import Flags, Floats
from scsim.model.plan import Plan
from scsim.planning.task import Solution, Task

_SLACK = 1e-6  # relative: spreadsheets keep fewer digits than we do


def judged(
    task: Task, supply: Floats, delivery: Floats, expanded: Flags | None, contracted: Flags | None
) -> Solution:
    """Decisions that are not given follow from the flows. No flow is ever changed."""
    network, limits = task.network, task.limits
    whole_units = not ((supply % 1).any() or (delivery % 1).any())

    def above(flows: Floats, axis: int, most: Floats) -> Flags:
        rounding = 0.5 * (flows > 0).sum(axis=axis) * whole_units
        return np.asarray(flows.sum(axis=axis) > most * (1 + _SLACK) + rounding)

    inferred = [
        rule
        for rule, decision in (
            ("a supplier with an order counts as contracted", contracted),
            ("a plant above its unexpanded limit counts as expanded", expanded),
        )
        if decision is None
    ]
    notes = [f"No `sites` table says otherwise, so {', and '.join(inferred)}."] if inferred else []
    plan = Plan(
        supply,
        delivery,
        np.asarray(above(supply, 0, limits.plant).any(axis=1)) if expanded is None else expanded,
        np.asarray(supply.any(axis=(1, 2))) if contracted is None else contracted,
    )
    passed = [
        f"{kind} {sites.names[site]} in period {network.periods[period]}"
        for kind, sites, beyond in (
            ("supplier", network.suppliers, above(supply, 1, limits.of_suppliers(plan.contracted))),
            ("plant", network.plants, above(supply, 0, limits.of_plants(plan.expanded))),
            ("retailer", network.retailers, above(delivery, 0, limits.demand)),
        )
        for site, period in np.argwhere(beyond)
    ]
    if passed:
        more = f" and {len(passed) - 3:,} more" if len(passed) > 3 else ""
        notes.append(
            f"The plan is above its limits at {', '.join(passed[:3])}{more}. It is measured as "
            "it stands."
        )
    allowed = task.required * _SLACK + 0.5 * (delivery > 0).sum(axis=0) * whole_units
    feasible = not passed and not (task.shortfall(plan) > allowed).any()
    return Solution(plan, feasible, notes=tuple(notes))
