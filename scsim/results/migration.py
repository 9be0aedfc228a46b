"""Bringing a dataset of an earlier format up to date, in memory. Nothing that it holds changes."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from scsim.arrays import Floats
from scsim.errors import InputError
from scsim.model.limits import Limits, laws_of, limit_at, promises_of
from scsim.model.network import Network
from scsim.model.plan import plan_of_quantities
from scsim.model.settings import Settings
from scsim.model.tiers import network_of
from scsim.results import arrays, schema, sweeps
from scsim.results.edits.soundness import placed_in, unsound
from scsim.results.schema import Values
from scsim.results.stacking import Case
from scsim.results.stored_problem import at_points, network_values, tiers_in
from scsim.results.tier_values import counterparts, quantity_of
from scsim.results.values import plan_values

# Format 1 has no digests, so an edit shows only in that its figures disagree.
UNKNOWN_EDIT = "the plan or the problem"

_FIRST = schema.FORMAT_1 | schema.FORMAT_1_CASES


def up_to_date(dataset: xr.Dataset, place: str) -> xr.Dataset:
    """Of a result, a sweep or a selection of its cases, that has all that format 1 requires.

    A variable of the user's whose name is now taken gets `own_` before it.
    """
    first = dataset.drop_vars([name for name in dataset.variables if name not in _FIRST])
    with placed_in(place):
        if "case_settings" in dataset:
            # An axis that was picked with `sel` has left a coordinate without a dimension.
            axes = [str(n) for n, c in dataset.coords.items() if c.dims in ((), (n,))]
            new = _sweep(first, [name for name in axes if name not in _FIRST])
        else:
            new = schema.assemble(*_up_to_date(arrays.values_of(first), dataset.attrs))
            new = new.reindex({dim: first[dim].values for dim in ("period", "retailer")})
    attributes = {"digests": new.attrs["digests"]} if new.attrs else {}
    added = {name: v for name, v in new.variables.items() if name not in _FIRST}
    dataset = dataset.rename({name: f"own_{name}" for name in added if name in dataset.variables})
    coordinates = {name: added.pop(name) for name in new.coords if name in added}
    dataset = dataset.assign_coords(coordinates).assign(added)
    return dataset.assign_attrs(attributes, format_version=schema.FORMAT_VERSION)


def with_held_back(dataset: xr.Dataset) -> xr.Dataset:
    """Format 2 was first written without it. Those plans hold nothing back."""
    if dataset.attrs.get("format_version") != 2 or "planned_stock" not in dataset:
        return dataset
    nothing = 0 * dataset.variables["planned_stock"]
    if "held_back" in dataset.variables:
        if set(dataset.variables["held_back"].dims) == set(nothing.dims):
            return dataset
        dataset = dataset.rename(held_back="own_held_back")
    described = schema.PLAN["held_back"]._replace(dims=tuple(map(str, nothing.dims)))
    return dataset.assign(held_back=described.holding(nothing.values))


def with_own_names_apart(dataset: xr.Dataset) -> xr.Dataset:
    """A variable is a later column only if scsim wrote it. Any other gets `own_` before it."""
    written = str(dataset.attrs.get("digests"))
    own = [n for n in schema.LATER_VARIABLES if n in dataset.data_vars and f'"{n}":' not in written]
    return dataset.rename({name: f"own_{name}" for name in own}) if own else dataset


def _sweep(first: xr.Dataset, axes: list[str]) -> xr.Dataset:
    cases = [case_up_to_date(case) for case in sweeps.cases_in(first)]
    labels = {dim: first[dim].values for dim in schema.DIMENSIONS if dim in first.variables}
    sizes = {str(dim): size for dim, size in first["status"].sizes.items()}
    return sweeps.side_by_side(cases, sizes, axes, labels)


def case_up_to_date(case: Case) -> Case:
    """Of a sweep, or of its checkpoint."""
    if "site" in case:
        return {"held_back": 0 * case["planned_stock"]} | case if "planned_stock" in case else case
    values, attributes = _up_to_date(case, sweeps.attributes_of(case))
    return sweeps.as_case(values, attributes)


def general_values(values: Values) -> Values:
    """A result from its variables by tier. What they do not tell is NaN, until it is validated."""
    return _general_values(*_with_network(values))


def _up_to_date(values: Values, attributes: Mapping[str, Any]) -> tuple[Values, dict[str, Any]]:
    old, network = _with_network(values)
    if old["status"] == "failed":
        return network_values(network) | old, dict(attributes)
    new = _general_values(old, network)
    digests = schema.digests_of(new | old, attributes)
    changed = json.loads(attributes.get("changes", "[]"))  # its planned figures were left alone
    if changed or not _agrees(
        old, new, network, Settings.model_validate_json(attributes["settings"])
    ):
        digests.edited.append(UNKNOWN_EDIT)
    return new | old, {**attributes, "digests": str(digests)}


def _with_network(values: Values) -> tuple[Values, Network]:
    rows = {"supplier": np.argsort(values["emergency"], kind="stable")}
    rows |= {d: np.argsort(values[d]) for d in ("period", "date") if d in values}
    if values["period"].dtype.kind == "U":
        del rows["period"]
    values = arrays.with_rows(arrays.with_usual_types(values), rows)
    given = schema.TIER_PROBLEM if values["status"] == "failed" else schema.TIERS
    if faults := list(unsound(values, given)):
        raise InputError(*faults)
    return values, network_of(tiers_in(values))


def _general_values(old: Values, network: Network) -> Values:
    values = network_values(network)
    for name, variable in (schema.PLAN | schema.VALIDATION | schema.TIER_VALIDATION).items():
        if name not in schema.FORMAT_1 and name not in schema.OPTIONAL - schema.TIERS.keys():
            shape = [len(values[dim] if dim in values else old[dim]) for dim in variable.dims]
            is_text = name.endswith("_verdict")
            values[name] = np.full(shape, "none", "U10") if is_text else np.full(shape, np.nan)
    values["run_in_shortage"] = np.full(values["mean_stock"].shape, np.nan)
    for name in ("mean_stock", "stock_low", "stock_high", "stock_shortfall", "point_shortfall"):
        values[name][:] = 0.0
    values["used"], values["site_expanded"] = np.zeros((2, len(network.sites)), bool)
    for name, general, rows in counterparts(network):
        if name in old:
            values[general][rows] = old[name]
    # In format 1 a plant makes all that it buys.
    quantity = quantity_of(network, old["supply"], old["supply"].sum(axis=0), old["delivery"])
    used = values["used"] | (network.sites.fixed_cost == 0)
    plan = plan_of_quantities(network, old["demand_limit"], used, values["site_expanded"], quantity)
    values |= plan_values(network, _stored_limits(old | values), plan)
    return values | (_mean_sales(old, network) if old.keys() >= schema.TIER_DRAWN.keys() else {})


def _stored_limits(values: Values) -> Limits:
    usual, demand = values["unexpanded_limit"], values["demand_limit"]
    return Limits(usual, np.fmax(usual, values["expanded_limit"]), demand, np.zeros(demand.shape))


def _mean_sales(old: Values, network: Network) -> Values:
    """Format 1 kept its draws, and a plant passes on its share of what it is sent."""

    def shares(flows: Floats, totals: Floats) -> Floats:
        return flows / np.where(totals > 0, totals, 1.0)[:, None]

    supplier, plant, extra, demand = (old[name] for name in schema.TIER_DRAWN)
    orders, production = old["supply"].sum(axis=1), old["supply"].sum(axis=0)
    shipped = np.minimum(orders[..., None], supplier)
    material = np.einsum("ijt,its->jts", shares(old["supply"], orders), shipped)
    made = np.minimum(material, plant + extra * old["expanded"][:, None, None])
    arrived = np.einsum("jkt,jts->kts", shares(old["delivery"], production), made)
    sold, wanted = np.minimum(arrived, demand).mean(axis=2), demand.mean(axis=2)
    total = wanted.sum(axis=1)
    fill = np.divide(sold.sum(axis=1), total, out=np.ones(len(total)), where=total > 0)
    means = {"mean_demand": wanted, "mean_sales": sold, "mean_unmet": wanted - sold}
    return {name: at_points(network, mean, 0.0) for name, mean in means.items()} | {
        "realised_fill": at_points(network, fill),
        "retailer_fill": fill,
    }


def _agrees(old: Values, new: Values, network: Network, settings: Settings) -> bool:
    """Whether the stored figures are those that follow from the stored plan and problem."""
    if len(old["planned"]) != len(new["planned"]):
        return False
    accounts = dict(zip(old["account"].tolist(), old["planned"], strict=True))
    money = 1e-9 * np.abs(new["planned"]).sum()
    bought = old["supply"].sum(axis=0)
    pairs = [
        ([accounts.get(name, np.nan) for name in new["account"]], new["planned"], money),
        (old["planned_profit"], new["planned_profit"], money),
        (old["production"], bought, 1e-9 * np.abs(bought).max()),
        (old["plant_limit"], new["limit"][len(old["supplier"]) :], 0),
    ]
    promises, laws = promises_of(network, settings), laws_of(network, settings)
    for cells, own, levels, limits in (
        (network.resources.capacity, laws.resource, promises.resource, new["unexpanded_limit"]),
        (network.demands.demand, laws.demand, promises.demand, old["demand_limit"]),
    ):
        # The limits from a history have since been mended, and those of level 0 are draws.
        at = np.nonzero((levels != 0) & np.vectorize(lambda c: c.family != "history")(cells))
        pairs.append((limits[at], list(map(limit_at, own[at], levels[at].tolist())), 1e-9))
    return all(np.allclose(stored, found, 1e-7, slack) for stored, found, slack in pairs)
