"""The table `rules` of a plan: what each lane and each plant orders up to, and at most."""

import numpy as np

from scsim.arrays import Floats, Ints
from scsim.errors import Fault
from scsim.inputs.plans.quantities import ENDS, activities_in
from scsim.inputs.sections.periods import EVERY_PERIOD, UNKNOWN, period_indices
from scsim.model.labels import point_labels
from scsim.model.network import NONE, Network
from scsim.model.plan import Rule
from scsim.tables.diagnostics import Findings, listed, refusal, shown
from scsim.tables.table import Table, earliest_alike
from scsim.tables.transforms.cleaning import with_marks_of_file, without_marks

_NO_LIMIT = {"unlimited", "no limit", "inf", "∞"}


def rule_in(table: Table, network: Network, findings: Findings) -> Rule:
    """A row with a period wins over one without. What has no row orders nothing."""
    if not (present := [column for column in Rule._fields if column in table.columns]):
        raise refusal(table.label, "it has no rule. Give it the column `up_to`, `most` or both.")
    for column in present:
        table = without_marks(table, column, _NO_LIMIT, None)
    table = with_marks_of_file(table, present, findings, table.keys)
    activity = _activities(table, network, findings)
    period = period_indices(table, network.periods, findings)
    limits = np.array([_limits(table, column, findings) for column in Rule._fields])
    table.refuse(limits[1] < 0, "most", "is negative. Give 0 or more, or leave it empty.", findings)
    rows = np.flatnonzero((activity >= 0) & (period != UNKNOWN))
    slot = activity[rows] * (len(network.periods) + 1) + period[rows]
    endless = "this rule would order without end. Give `up_to`, `most` or both, or delete the row."
    table.refuse(rows[np.isinf(limits[:, rows]).all(axis=0)], "", endless, findings)
    twice = "an earlier row has the same `from`, `to`, `product` and `period`. Keep one."
    table.refuse(rows[earliest_alike(slot) != np.arange(len(rows))], "", twice, findings)
    findings.raise_faults()
    values, always = np.zeros((2, *network.can_start.shape)), period == EVERY_PERIOD
    values[:, activity[always]] = limits[:, always, None]
    values[:, activity[~always], period[~always]] = limits[:, ~always]
    if unfed := _unfed(network, rule := Rule(*values)):
        findings.warn(
            table.label,
            f"goods are wanted from {listed(unfed)}, but no rule brings any there. To pass on just "
            "what is needed, add a row with an `up_to` of 0.",
        )
    return rule


def _activities(table: Table, network: Network, findings: Findings) -> Ints:
    found = activities_in(table, ENDS["rules"], network, findings, or_making=True)
    activity, origin, destination, product = found

    def describe(row: int) -> Fault:
        start, end = (shown(network.sites.labels[at[row]]) for at in (origin, destination))
        what = shown(network.products[product[row]]) if product[row] >= 0 else ""
        missing = f"there is no lane from {start} to {end}{f' for {what}' * bool(what)}"
        if start == end:
            missing = f"{start} does not make {what or 'anything'}"
        return Fault(table.place(row, ""), f"{missing}. Add it to the problem, or delete the row.")

    findings.fault_each(np.flatnonzero(activity == NONE), describe)
    return activity


def _limits(table: Table, column: str, findings: Findings) -> Floats:
    if column not in table.columns:
        return np.full(table.size, np.inf)
    return np.where(table.columns[column].filled, table.values(column, "number", findings), np.inf)


def _unfed(network: Network, rule: Rule) -> list[str]:
    """The points that a customer or a rule draws on, and that can never have anything."""
    points, ordering = network.points, (rule.most > 0).any(axis=1)
    wanted = network.takes.T @ ordering.astype(float) > 0
    wanted[network.demands.point] = True
    fed = (points.initial > 0) | points.arriving.any(axis=1)
    fed[network.output[ordering]] = True
    labels = point_labels(network, plain=True)
    return [labels[p] for p in np.flatnonzero(wanted & ~fed)]
