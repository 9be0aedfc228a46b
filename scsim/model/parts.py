"""Independent parts: points that share no input, limited resource or decision with the rest.

What is done in one part changes nothing in another, and draws are keyed by names. So some parts
can be cut out as a network of their own, which plays in every scenario as it does in the whole.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, TypeVar

import numpy as np
from scipy import sparse

from scsim.arrays import Flags, Ints
from scsim.model.columns import LATER
from scsim.model.network import NONE, Network
from scsim.model.plan import Parameters, Plan, Rule
from scsim.model.scenarios import uncertain_cells
from scsim.model.settings import Settings

Table = TypeVar("Table")


def parts_of(network: Network) -> Ints:
    """The part of each point. Parts are numbered in the order of their first points."""
    from scipy.sparse import csgraph

    activities, size = network.activities, len(network.points)
    takes, uses, decided = network.takes.tocoo(), network.uses.tocoo(), decided_sites(network)
    limited, sites = limited_resources(network)[uses.col], size + len(network.resources)
    joins = [(takes.row, takes.col), (uses.row[limited], size + uses.col[limited])]
    for end in (activities.origin, activities.destination):
        joins.append((np.flatnonzero(decided[end]), sites + end[decided[end]]))
    activity, other = map(np.concatenate, zip(*joins, strict=True))
    shape = (sites + len(network.sites),) * 2
    graph = sparse.coo_array((np.ones(len(other)), (network.output[activity], other)), shape)
    group = csgraph.connected_components(graph, directed=False)[1][:size]
    _, first, part = np.unique(group, return_index=True, return_inverse=True)
    return np.asarray(np.argsort(np.argsort(first))[part])


def separate_parts(network: Network, settings: Settings) -> Ints:
    """The parts that can be planned alone: one, where the objective or a promise joins them."""
    return np.zeros(len(network.points), np.int64) if settings.joins_parts else parts_of(network)


def limited_resources(network: Network) -> Flags:
    """Those that limit what uses them, or hold a later column for it."""
    resources = network.resources
    limited = resources.capacity.each(lambda c: c.family != "unlimited" or not c.scale, bool)
    later = (spec for spec in resources.columns.values() if spec.since == LATER)
    given = (spec.is_given(getattr(resources, spec.field)) for spec in later)
    return np.asarray(np.column_stack([limited, *given]).any(axis=1))


def decided_sites(network: Network) -> Flags:
    """The sites that have a fixed cost, or may be expanded."""
    resources, decided = network.resources, network.sites.fixed_cost > 0
    decided[resources.site[resources.gains]] = True
    return decided


@dataclass(frozen=True, eq=False)
class Batch:
    """Some whole parts as a network of their own, and where its rows stand in the whole.

    It has no resource that is unlimited.
    """

    network: Network
    sites: Ints
    points: Ints
    demands: Ints
    activities: Ints
    resources: Ints

    def share_of(self, plan: Plan) -> Plan:
        """Of a plan for the whole."""
        whole = arrays_of(plan)
        return plan_from({name: whole[name][getattr(self, _rows_of(name))] for name in whole})

    def put(self, share: Plan, plan: Plan) -> None:
        """Write a plan for this batch into one for the whole, such as `blank_plan` gives."""
        whole = arrays_of(plan)
        for name, values in arrays_of(share).items():
            rows = getattr(self, _rows_of(name))
            # Several batches may have a site, but only one decides on it.
            whole[name][rows] = values | whole[name][rows] if values.dtype == bool else values


def batch_of(network: Network, points: Ints, to_limit: Ints | Sequence[int] = ()) -> Batch:
    """`points` are all those of some parts, in rising order. The resources `to_limit` stay even if
    they are unlimited."""
    inside = np.zeros(len(network.points), bool)
    inside[points] = True
    activities = np.flatnonzero(inside[network.output])
    demands = np.flatnonzero(inside[network.demands.point])
    used = np.unique(network.uses[activities].indices)
    resources = _rows(network.resources, used)
    stays = limited_resources(replace(network, resources=resources)) | np.isin(used, to_limit)
    limited = np.flatnonzero(stays)
    places, doing = _rows(network.points, points), _rows(network.activities, activities)
    limits, selling = _rows(resources, limited), _rows(network.demands, demands)
    recipes = _rows(network.recipes, np.isin(network.recipes.product, doing.product[doing.makes]))
    sites = np.unique(np.concatenate([places.site, doing.origin]))
    products = np.unique(np.concatenate([places.product, recipes.input]))

    def renumbered(table: Table, **known: Ints) -> Table:
        old = {name: getattr(table, name) for name in known}
        new = {n: np.where(v == NONE, NONE, np.searchsorted(known[n], v)) for n, v in old.items()}
        return replace(table, **new)  # type: ignore[type-var]

    part = replace(
        network,
        products=tuple(network.products[product] for product in products),
        sites=_rows(network.sites, sites),
        points=renumbered(places, site=sites, product=products),
        demands=renumbered(selling, point=points),
        activities=renumbered(doing, origin=sites, destination=sites, product=products),
        resources=renumbered(limits, site=sites, to=sites, product=products),
        recipes=renumbered(recipes, product=products, input=products),
    )
    return Batch(_with_own_history(part), sites, points, demands, activities, used[limited])


def _rows(table: Table, rows: Ints | Flags) -> Table:
    columns = {field.name: getattr(table, field.name) for field in fields(table)}  # type: ignore[arg-type]
    return type(table)(
        **{
            name: tuple(column[row] for row in rows) if isinstance(column, tuple) else column[rows]
            for name, column in columns.items()
        }
    )


def _with_own_history(network: Network) -> Network:
    if (history := network.history) is None:
        return network
    used = {cell.series for cell in uncertain_cells(network).distinct if cell.family == "history"}
    rows = sorted(history.rows[name] for name in used)
    own = replace(history, series=tuple(history.series[row] for row in rows))
    return replace(network, history=replace(own, values=history.values[rows]) if rows else None)


_ROWS = {
    **dict.fromkeys(("used", "expanded"), "sites"),
    **dict.fromkeys(("quantity", *Rule._fields), "activities"),
    "sales": "demands",
    **dict.fromkeys(("stock", "held_back"), "points"),
}


def _rows_of(name: str) -> str:
    kinds = (kind.declared() for kind in Parameters.__subclasses__())
    return _ROWS.get(name) or next(own[name].rows for own in kinds if name in own)


def blank_plan(network: Network, like: Plan) -> Plan:
    """Of the same policy. It does nothing, and uses only the sites that cost nothing."""
    plan = plan_from(
        {
            name: np.zeros((len(getattr(network, _rows_of(name))), *values.shape[1:]), values.dtype)
            for name, values in arrays_of(like).items()
        }
    )
    return replace(plan, used=network.sites.fixed_cost == 0)


def arrays_of(plan: Plan) -> dict[str, Any]:
    named = vars(plan) | (plan.rule._asdict() if plan.rule else {})
    own = vars(plan.parameters) if plan.parameters else {}
    return {name: named[name] for name in _ROWS if named.get(name) is not None} | own


def plan_from(arrays: Mapping[str, Any]) -> Plan:
    """The reverse of `arrays_of`."""

    def table(kind: Any, names: Sequence[str]) -> Any:
        return kind(*(arrays[name] for name in names)) if arrays.keys() & names else None

    own = {field.name: arrays[field.name] for field in fields(Plan) if field.name in arrays}
    found = (table(kind, [*kind.declared()]) for kind in Parameters.__subclasses__())
    return Plan(**own, rule=table(Rule, Rule._fields), parameters=next(filter(None, found), None))
