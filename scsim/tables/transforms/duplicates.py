"""Equal rows of a thing that adds up: two pallets of 48, or one pallet listed twice."""

from collections.abc import Collection, Mapping

import numpy as np

from scsim.arrays import Flags, Ints
from scsim.errors import Fault
from scsim.tables.cells.names import name_of
from scsim.tables.diagnostics import Findings
from scsim.tables.headers.unread import quoted
from scsim.tables.table import Table, Values, earliest_alike
from scsim.tables.transforms.combining import row_groups
from scsim.uncertainty.distributions import NOTHING, UNLIMITED


def check_repeats(
    table: Table,
    group: Ints,
    amounts: Collection[str],
    joined: Mapping[str, str],
    findings: Findings,
    *,
    refuse: bool,
) -> None:
    """`group` is equal for rows with one key, and `joined` has the ways that `combine` gives.

    Amounts that differ are left to the check that they agree.
    """
    shared = np.flatnonzero(np.bincount(group)[group] > 1)
    names = [name for name in amounts if name in table.columns and name not in joined]
    if not len(shared) or not names:
        return
    part, group = table.settled(names[0]).subset(shared), group[shared]
    values = {name: part.values(name, "quantity", Findings()) for name in names}
    again = {name: _again(part.columns[name].filled, group, values[name]) for name in names}
    doubled = [name for name in names if again[name].any()]
    if not doubled:
        return
    several = [name for name in names if np.bincount(group, part.columns[name].filled).max() > 1]
    adding = {**joined, **dict.fromkeys(several, "sum")}

    def describe(row: int) -> Fault:
        name = next(name for name in doubled if again[name][row])
        first = int(np.argmax((group == group[row]) & part.columns[name].filled))
        earlier = part.place(first, "").removeprefix(f"{table.label}, ")
        remedy = "If they add up, write the whole in one row; if not, delete one."
        if table.source and values[name][row].family == "fixed":
            remedy = (
                f"If they add up, set {_combine(adding)} beside `file`; if one only repeats the "
                f"other, {_combine(adding | dict.fromkeys(doubled, 'max'))}."
                + " Each column may have its own way."
                * (len(doubled) > 1)
            )
        once = "" if refuse else ", and was counted once"
        return part.fault(
            row, name, f"is given for the same thing in {earlier} too{once}. {remedy}"
        )

    rows = np.flatnonzero(np.any([again[name] for name in doubled], axis=0))
    if refuse:
        own = Findings()
        own.fault_each(rows, describe)
        own.raise_faults()
    findings.warn_each(rows, describe)


def warn_of_dated_stock(table: Table, findings: Findings) -> None:
    """Stock may be repeated beside each period's delivery or terms. With nothing beside it, equal
    rows of different dates may as well be two pallets."""
    source, columns = table.source, table.columns
    if not source or not source.at.keys() >= {"initial", "period"}:
        return
    if not source.at.keys().isdisjoint(("arriving", "minimum", "capacity", "holding_cost")):
        return
    group = row_groups([columns[key].codes for key in ("site", "product") if key in columns])
    values = table.values("initial", "quantity", Findings())
    header = quoted(name_of(source.grid.row(source.header)[source.at["period"]]))
    table.warn(
        _again(columns["initial"].filled, group, values),
        "initial",
        "is also the stock of an earlier row with another date, and was counted once. If they "
        f"add up, set `ignore: [{header}]` and `combine: {{initial: sum}}` beside `file`.",
        findings,
    )


def _again(filled: Flags, group: Ints, values: Values) -> Flags:
    """The rows after the first, in the groups whose rows all give one amount above 0. A history
    holds the whole of its series already."""
    rows, again = np.flatnonzero(filled), np.zeros(len(filled), bool)
    first = rows[earliest_alike(group[rows])]
    agreed = ~np.isin(group[rows], group[rows[values[rows] != values[first]]])
    later = rows[agreed & (rows != first)]
    again[later] = [c not in (NOTHING, UNLIMITED) and c.family != "history" for c in values[later]]
    return again


def _combine(ways: Mapping[str, str]) -> str:
    return f"`combine: {{{', '.join(f'{name}: {way}' for name, way in ways.items())}}}`"
