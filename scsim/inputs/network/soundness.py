"""What only the whole network shows: circles, an unbounded profit, and goods with no source."""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np

from scsim.arrays import Flags, Floats, Ints
from scsim.errors import Fault
from scsim.inputs.network.activities import PlacedActivities
from scsim.inputs.sections.rows import SectionRows, first_of_each
from scsim.inputs.sections.slots import Slots
from scsim.model.graph import circle_without_lead_time, links
from scsim.model.network import KINDS, Network
from scsim.tables.cells.names import folded
from scsim.tables.diagnostics import Findings, counted, nearest, refusal, shown
from scsim.uncertainty.distributions import UNLIMITED


def check_network(
    network: Network,
    work: PlacedActivities,
    sections: Mapping[str, SectionRows],
    findings: Findings,
) -> None:
    _refuse_circle(network, work)
    _check_causes(network, sections, findings)
    _refuse_unbounded(network, work, sections["stock"], findings)
    _warn_of_missing_sources(network, sections, findings)
    activities, count = network.activities, len(network.periods)
    findings.warn_each(
        np.flatnonzero(activities.lead_time >= count),
        lambda n: Fault(
            work.place(n, "lead_time"),
            f"with a lead time of {activities.lead_time[n]:,}, nothing arrives within the plan's "
            f"{counted(count, 'period')}. Give it in periods, not days, or plan for longer.",
        ),
    )


def _refuse_circle(network: Network, work: PlacedActivities) -> None:
    activities, points, sites = network.activities, network.points, network.sites
    rank = np.argmax(sites.kind[:, None] == np.array(KINDS), axis=1)
    onward = rank[activities.origin] < rank[activities.destination]
    if (onward | activities.makes | (activities.lead_time > 0)).all():
        return
    if not (circle := circle_without_lead_time(network)):
        return
    activity, source, target = links(network)
    quick = activities.lead_time[activity] == 0
    steps = [activity[quick & (source == a) & (target == b)][0] for a, b in pairwise(circle)]
    stops = [
        shown(sites.labels[points.site[n]])
        + (f" ({network.products[points.product[n]]})" if network.names_products else "")
        for n in circle[:9]
    ]
    raise refusal(
        work.place(steps[0]),
        f"goods can go round in a circle with no lead time: {' → '.join(stops)}"
        f"{' → ...' * (len(circle) > 9)}. It goes on at {'; '.join(map(work.place, steps[1:8]))}. "
        "Give one of these lanes a `lead_time`, or a `product` that does not come back.",
    )


def _check_causes(
    network: Network, sections: Mapping[str, SectionRows], findings: Findings
) -> None:
    causes = np.concatenate([network.sites.cause, network.resources.cause, network.demands.cause])
    first: dict[str, str] = {}
    for cause in dict.fromkeys(causes[causes != ""].tolist()):
        if (other := first.setdefault(folded(cause), cause)) != cause:
            places = [
                rows.table.place(row, "cause")
                for rows in sections.values()
                for row in np.flatnonzero(rows.cells.get("cause", np.empty(0, str)) == cause)[:1]
            ]
            findings.fault(
                next(iter(places), sections["retailers"].reading.label),
                f"{shown(cause)} differs from the cause {shown(other)} only in case or spaces. "
                "Write it alike.",
            )


def _refuse_unbounded(
    network: Network, work: PlacedActivities, stock: SectionRows, findings: Findings
) -> None:
    """Sales are bounded by demand and no cost is negative, so only stock left at the end can earn
    without end: where it is worth more than it costs along a way with no limit."""
    points = network.points
    valued = (points.end_value > 0) & np.isinf(points.capacity[:, -1])
    if not valued.any():
        return
    cost, source = _cheapest_without_limit(network)
    slots, labels = Slots(stock, points.site, points.product), network.sites.labels
    findings.fault_each(
        np.flatnonzero(valued & (points.end_value > cost * (1 + 1e-12))),
        lambda n: Fault(
            slots.place(n, "end_value"),
            f"the profit is unbounded: {shown(labels[source[n]])} can supply without limit, and a "
            f"unit{stock.products.suffix(points.product[n], 'of')} left at "
            f"{shown(labels[points.site[n]])} costs {cost[n]:,.6g} but has an end_value of "
            f"{points.end_value[n]:,.6g}. Lower the end_value, or give the stock or the source a "
            "`capacity`.",
        ),
    )


def _cheapest_without_limit(network: Network) -> tuple[Floats, Ints]:
    """For each point, the cost of a unit kept at the end, and a site from which it starts."""
    points, activities, resources = network.points, network.activities, network.resources
    toll = np.where(resources.extra_capacity == UNLIMITED, resources.expansion_unit_cost, np.inf)
    toll[resources.capacity == UNLIMITED] = 0
    own = np.where(network.can_start, network.whole_cost + network.uses @ toll, np.inf)
    cost, source = np.full(points.capacity.shape, np.inf), np.zeros(points.capacity.shape, np.int64)
    activity, taken, _ = links(network)
    kept, start = cost[:, 0].copy(), activities.origin.copy()
    for period in range(len(network.periods)):
        older = kept < cost[:, period]
        cost[older, period], source[older, period] = kept[older], source[older, period - 1]
        due = np.minimum(period + activities.lead_time, len(network.periods) - 1)
        while True:
            whole = own[:, period] + network.takes @ cost[:, period]
            start[activity] = source[taken, period]
            better = np.flatnonzero(whole < cost[network.output, due])
            if not len(better):
                break
            better = better[np.argsort(-whole[better])]  # the cheapest is written last
            at = network.output[better], due[better]
            cost[at], source[at] = whole[better], start[better]
        roomy = np.isinf(points.capacity[:, period])
        kept = np.where(roomy, cost[:, period] + points.holding_cost[:, period], np.inf)
    return kept, source[:, -1]


def _warn_of_missing_sources(
    network: Network, sections: Mapping[str, SectionRows], findings: Findings
) -> None:
    points, activities, sites = network.points, network.activities, network.sites
    products = sections["plants"].products
    if not network.names_products:
        return  # a site without lanes has a warning of its own
    fed = np.zeros(len(points), bool)
    fed[network.output] = True
    offered: Flags = np.zeros(len(products), bool)
    offered[activities.product[activities.makes]] = True
    for name in ("suppliers", "emergency_suppliers"):
        offered[sections[name].product[sections[name].product >= 0]] = True
    offered[activities.product[sites.supplies[activities.origin]]] = True

    def lack(point: int) -> str:
        product = points.product[point]
        name, site = shown(products.names[product]), shown(sites.labels[points.site[point]])
        stocked = points.initial[point] > 0 or points.arriving[point].any()
        beyond = " beyond its opening stock" * bool(stocked)
        if offered[product]:
            return (
                f"no lane can bring it there{beyond}. Add a lane to {site} from a site with {name}."
            )
        close = nearest(
            products.names[product], (products.names[n] for n in np.flatnonzero(offered))
        )
        hint = f" Is it {shown(close)}?" if close else ""
        return f"it has no source{beyond}.{hint} Name it in a supplier's or a plant's row."

    sold = network.demands.point
    findings.warn_each(
        sold[~fed[sold]],
        lambda n: Fault(
            sections["retailers"].place(points.site[n], points.product[n]),
            f"{shown(sites.labels[points.site[n]])} demands "
            f"{shown(products.names[points.product[n]])}, but {lack(n)}",
        ),
    )
    activity, taken, _ = links(network)
    starved = np.flatnonzero(activities.makes[activity] & ~fed[taken])

    def describe(link: int) -> Fault:
        point, made = taken[link], activities.product[activity[link]]
        return Fault(
            sections["recipes"].place(made, points.product[point]),
            f"{shown(sites.labels[points.site[point]])} needs "
            f"{shown(products.names[points.product[point]])} to make "
            f"{shown(products.names[made])}, but {lack(point)}",
        )

    findings.warn_each(starved[first_of_each(taken[starved])], describe)
    findings.warn_each(
        np.setdiff1d(network.recipes.product, activities.product[activities.makes]),
        lambda made: Fault(
            sections["recipes"].place(
                made, network.recipes.input[network.recipes.product == made][0]
            ),
            f"no plant makes {shown(products.names[made])}, so its recipe is not used. Name it in "
            "a plant's row, or delete the recipe.",
        ),
    )
