"""The tables of a plan that hold quantities: which activity and period each row is about."""

from typing import NamedTuple

import numpy as np

from scsim.arrays import Floats, Ints
from scsim.errors import Fault
from scsim.inputs.sections.periods import UNKNOWN, period_indices
from scsim.inputs.sections.rows import Products, matches, site_indices
from scsim.model.network import NONE, Network
from scsim.tables.diagnostics import Findings, listed, shown
from scsim.tables.table import Table, earliest_alike

SOLVER_NOISE = 1e-6


class End(NamedTuple):
    """A column that names sites."""

    column: str
    noun: str  # a kind of site, or "site" for any, which then goes by its label


ENDS = {
    "supply": (End("from", "supplier"), End("to", "plant")),
    "delivery": (End("from", "plant"), End("to", "retailer")),
    "shipments": (End("from", "site"), End("to", "site")),
    "production": (End("plant", "plant"),),
    "rules": (End("from", "site"), End("to", "site")),
}


class PlanQuantities(NamedTuple):
    """Over (activity, period)."""

    amount: Floats
    rounding: Floats  # how far each may be from the number that it was rounded from


def sites_in(table: Table, end: End, network: Network, findings: Findings) -> Ints:
    """The site that each row names, by its name or its label, or -1 after a fault."""
    sites, cells = network.sites, table.columns[end.column]
    own = np.flatnonzero(np.char.endswith(sites.kind, end.noun) | (end.noun == "site"))
    names = sites.labels[own].tolist()
    if end.noun != "site":
        written = set(cells.values)
        names = [
            label if label in written else sites.names[n]
            for n, label in zip(own, names, strict=True)
        ]
    return np.append(own, -1)[site_indices(table, end.column, names, end.noun, findings)]


def activities_in(
    table: Table,
    ends: tuple[End, ...],
    network: Network,
    findings: Findings,
    or_making: bool = False,
) -> tuple[Ints, Ints, Ints, Ints]:
    """Each row's activity, origin, destination and product. The activity is NONE if there is no
    such one, and UNKNOWN after a fault. A row needs no product if its ends leave only one.
    With `or_making`, two ends may also be the same plant.
    """
    activities, count, width = network.activities, len(network.sites), len(network.products)
    at = [sites_in(table, end, network, findings) for end in ends]
    origin, destination = at[0], at[-1]
    product = Products(network.products, network.names_products).indices(table, "product", findings)
    sound = (origin >= 0) & (destination >= 0) & (product != UNKNOWN)
    lanes = activities.origin * count + activities.destination
    lanes = np.where(or_making | (activities.makes == (len(ends) == 1)), lanes, -2)
    pair, activity = np.where(sound, origin * count + destination, -1), np.full(table.size, NONE)
    named, bare = np.flatnonzero(product >= 0), np.flatnonzero(product == NONE)
    row, found = matches(lanes * width + activities.product, pair[named] * width + product[named])
    activity[named[row]] = found
    known, first, choices = np.unique(lanes, return_index=True, return_counts=True)
    row, found = matches(known, pair[bare])
    activity[bare[row]] = first[found]
    unclear = bare[row[choices[found] > 1]]
    findings.fault_each(
        unclear,
        lambda row: Fault(
            table.place(row, ""),
            "this row needs a `product`. Give one of "
            f"{listed(network.products[n] for n in activities.product[lanes == pair[row]])}.",
        ),
    )
    sound[unclear] = False
    return np.where(sound, activity, UNKNOWN), origin, destination, product


def add_quantities(
    into: PlanQuantities, table: Table, ends: tuple[End, ...], network: Network, findings: Findings
) -> None:
    periods, names = network.periods, network.sites.names
    activity, origin, destination, product = activities_in(table, ends, network, findings)
    for column in ("period", "quantity")[len(periods) == 1 :]:
        table.require(column, findings)
    period = period_indices(table, periods, findings)
    if len(periods) == 1:
        period = np.maximum(period, 0)
    quantity = table.values("quantity", "number", findings)
    table.refuse(quantity < -SOLVER_NOISE, "quantity", "is negative. Give 0 or more.", findings)

    def impossible(row: int) -> Fault:
        when, start, end = (
            shown(n) for n in (periods[period[row]], names[origin[row]], names[destination[row]])
        )
        what = shown(network.products[product[row]]) if product[row] >= 0 else ""
        if activity[row] >= 0 and not np.isnan(network.activities.cost[activity[row], period[row]]):
            message = (
                f"with a lead time of {network.activities.lead_time[activity[row]]:,}, what starts "
                f"in period {when} would arrive after the last one. Start it sooner, or delete it."
            )
        elif len(ends) == 1:
            message = (
                f"{start} does not make {what}. Add that to the problem, or move the quantity."
            )
        else:
            message = (
                f"there is no lane from {start} to {end}{f' for {what}' * bool(what)} in period "
                f"{when}. Add the lane to the problem, or move the quantity."
            )
        return Fault(table.place(row, ""), message)

    sound = (activity != UNKNOWN) & (period >= 0)
    possible = sound & (activity >= 0) & network.can_start[activity.clip(0), period.clip(0)]
    findings.fault_each(np.flatnonzero(sound & ~possible & (quantity > SOLVER_NOISE)), impossible)
    rows = np.flatnonzero(possible)
    slot = activity[rows] * len(periods) + period[rows]
    thing = "product" if len(ends) == 1 else "lane"
    table.refuse(
        rows[earliest_alike(slot) != np.arange(len(rows))],
        "",
        f"this {thing} and period are given twice. Add them up in one row, or set "
        "`combine: sum` beside `file`.",
        findings,
    )
    into.amount.flat[slot] = quantity[rows].clip(0)
    into.rounding.flat[slot] = half_of_last_digit(quantity[rows])


def half_of_last_digit(values: Floats) -> Floats:
    half = np.full(len(values), SOLVER_NOISE)
    for digits in range(5, -1, -1):
        half[np.round(values, digits) == values] = 0.5 / 10**digits
    return half


def balance_plants(
    quantities: PlanQuantities, network: Network, label: str, findings: Findings
) -> None:
    """In three tiers, a plant makes what it both receives and delivers."""
    (amount, rounding), activities = quantities, network.activities
    making = np.flatnonzero(activities.makes)
    making = making[np.argsort(activities.origin[making])]
    plants, buying = activities.origin[making], network.sites.supplies[activities.origin]
    sides = [
        (rows, site[rows] - plants[0])
        for rows, site in (
            (buying, activities.destination),
            (~buying & ~activities.makes, activities.origin),
        )
    ]

    def by_plant(values: Floats) -> Floats:
        totals = np.zeros((2, len(plants), len(network.periods)))
        for total, (rows, plant) in zip(totals, sides, strict=True):
            np.add.at(total, plant, values[rows])
        return totals

    (received, sent), slack = by_plant(amount), by_plant(rounding)
    gap, noise = np.abs(received - sent), 1e-9 * np.maximum(received, sent)

    def describe(index: int) -> Fault:
        plant, period = divmod(int(index), len(network.periods))
        return Fault(
            label,
            f"the plant {shown(network.sites.names[plants[plant]])} receives "
            f"{received.flat[index]:,.10g} in period {shown(network.periods[period])} but delivers "
            f"{sent.flat[index]:,.10g}. Nothing is stored, so the two must balance: change its "
            "supply or its deliveries.",
        )

    findings.fault_each(np.flatnonzero(gap > slack.sum(axis=0) + noise), describe)
    if gap.max() > 1e-3:
        findings.warn(
            label,
            f"rounding leaves plants out of balance by up to {gap.max():.3g}. "
            "The larger side was trimmed to the smaller.",
        )
    made = np.minimum(received, sent)
    for side, (rows, plant) in zip((received, sent), sides, strict=True):
        kept = np.divide(made, side, out=np.ones_like(made), where=(gap > noise) & (side > 0))
        amount[rows] *= kept[plant]
    amount[making], rounding[making] = by_plant(amount)[0], slack[0]
