"""The problem inside a result, so that a result needs no other file."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from scsim.arrays import Ints
from scsim.model import labels
from scsim.model.network import ACTIVITY_SECTIONS, NONE, TABLES, Demands, Network
from scsim.model.problem import Problem
from scsim.model.settings import Settings
from scsim.model.tiers import Plants, Retailers, Suppliers, Tiers, has_three_tiers, tiers_of
from scsim.results.schema import GIVEN, LATER_VARIABLES, TIER_UNCERTAIN, Values
from scsim.uncertainty.distributions import Distribution, Distributions
from scsim.uncertainty.history import History

# Beside a table's columns, the variables that hold its fields as they are.
_PLAIN = {"sites": {"kind": "kind"}, "points": {"keeps": "keeps_stock"}}
# And those that name a site, or a product, where the table has its number.
_SITES = {
    "points": {"site": "point_site"},
    "activities": {"origin": "origin", "destination": "destination"},
    "resources": {"site": "resource_site", "to": "resource_destination"},
}
_PRODUCTS = {
    "points": {"product": "point_product"},
    "activities": {"product": "activity_product"},
    "resources": {"product": "resource_product"},
    "recipes": {"product": "ingredient_product", "input": "ingredient_input"},
}
# For each tier, its dimension, and the fields whose variables have that before their name.
_TIERS = {
    "suppliers": (Suppliers, "supplier", ("capacity", "fixed_cost")),
    "plants": (Plants, "plant", ("capacity",)),
    "retailers": (Retailers, "retailer", ()),
}
_LANE_COSTS = ("supply_cost", "delivery_cost")
# These mean something only at the points that sell.
DEMAND_VARIABLES = {"point_demand_scale", *(spec.variable for spec in Demands.columns.values())}


def network_values(network: Network) -> Values:
    values: Values = {
        "period": network.periods,
        "names_products": network.names_products,
        "site": network.sites.labels,
        "site_name": network.sites.names,
        "point": np.array(labels.point_labels(network), str),
        "activity": np.array(labels.activity_labels(network), str),
        "resource": np.array(labels.resource_labels(network), str),
        "ingredient": np.array(labels.ingredient_labels(network), str),
        "activity_section": np.array(ACTIVITY_SECTIONS)[network.activities.section],
    }
    sites, products = (np.append(names, "") for names in (values["site"], network.products))
    for table, kind in TABLES.items():
        own: Values = {}
        fields = vars(getattr(network, table))
        for listing, names in ((_PLAIN, None), (_SITES, sites), (_PRODUCTS, products)):
            for field, name in listing.get(table, {}).items():
                own[name] = fields[field] if names is None else names[fields[field]]
        for field, spec in kind.columns.items():
            name, column = spec.variable, fields[field]
            if name not in LATER_VARIABLES or spec.is_given(column).any():
                own |= _cell_values(name, column) if spec.kind == "quantity" else {name: column}
        values |= {n: at_points(network, v) for n, v in own.items()} if table == "demands" else own
    if (history := network.history) is not None:
        values |= {
            "series": history.series,
            "date": history.dates.astype(
                "datetime64[ns]" if history.dates.dtype.kind == "M" else int
            ),
            "history": history.values,
            "history_for_planning": np.arange(len(history.dates)) < history.planning_dates,
        }
        values |= {"history_wraps": True} if history.wraps else {}
    return values | (_tier_values(tiers_of(network)) if has_three_tiers(network) else {})


def at_points(network: Network, values: NDArray[Any], blank: object = None) -> NDArray[Any]:
    """From demands to points. The others get NaN, false or empty text, unless told otherwise."""
    whole = np.zeros((len(network.points), *values.shape[1:]), values.dtype)
    if blank is not None or values.dtype.kind == "f":
        whole[...] = np.nan if blank is None else blank
    whole[network.demands.point] = values
    return whole


def _tier_variables(tier: str) -> dict[str, str]:
    kind, dim, prefixed = _TIERS[tier]
    names = {name: f"{dim}_{name}" if name in prefixed else name for name in kind.__annotations__}
    return names | {"names": dim}


def _tier_values(tiers: Tiers) -> Values:
    values: Values = {name: getattr(tiers, name) for name in _LANE_COSTS}
    for tier in _TIERS:
        for field, name in _tier_variables(tier).items():
            column = getattr(getattr(tiers, tier), field)
            values |= _cell_values(name, column) if name in TIER_UNCERTAIN else {name: column}
    return values


def problem_attributes(problem: Problem) -> dict[str, Any]:
    return {
        "name": problem.name,
        "seed": problem.settings.seed,
        "settings": problem.settings.model_dump_json(),
        "scales": json.dumps(dict(problem.scales)),
    }


def settings_of(result: xr.Dataset) -> Settings:
    return Settings.model_validate_json(result.attrs["settings"])


def problem_of(result: xr.Dataset) -> Problem:
    """Of a single run."""
    scales = json.loads(result.attrs["scales"])
    return Problem(str(result.attrs["name"]), network_in(result), settings_of(result), scales)


def network_in(result: xr.Dataset) -> Network:
    return network_from({name: result.variables[name].values for name in GIVEN if name in result})


def network_from(values: Values) -> Network:
    named = (_array(values, name) for own in _PRODUCTS.values() for name in own.values())
    products = tuple(filter(None, dict.fromkeys(np.concatenate(list(named)).tolist())))
    selling = np.flatnonzero(_array(values, "point_demand")[:, 0] != "")

    def fields(table: str) -> Values:
        rows = selling if table == "demands" else slice(None)
        found: Values = {field: _array(values, n) for field, n in _PLAIN.get(table, {}).items()}
        for listing, names in ((_SITES, _labels(values, "site")), (_PRODUCTS, products)):
            for field, name in listing.get(table, {}).items():
                found[field] = _numbers(_array(values, name), names)
        for field, spec in TABLES[table].columns.items():
            if spec.variable in values:  # else it is blank
                read = _cells if spec.kind == "quantity" else _array
                found[field] = read(values, spec.variable, rows)
        return found

    keys: Values = {
        "sites": {"names": _labels(values, "site_name")},
        "demands": {"point": selling},
        "activities": {"section": _numbers(_array(values, "activity_section"), ACTIVITY_SECTIONS)},
    }
    tables: Values = {n: table(**keys.get(n, {}), **fields(n)) for n, table in TABLES.items()}
    periods, is_named = _labels(values, "period"), bool(values["names_products"])
    return Network(periods, products, is_named, **tables, history=_history(values))


def tiers_in(values: Values) -> Tiers:
    """From the variables of format 1 alone."""
    found: Values = {name: _array(values, name) for name in _LANE_COSTS}
    for tier, (kind, dim, _) in _TIERS.items():
        read: Values = {dim: _labels} | dict.fromkeys(TIER_UNCERTAIN, _cells)
        found[tier] = kind(
            *(read.get(n, _array)(values, n) for n in _tier_variables(tier).values())
        )
    return Tiers(_labels(values, "period"), history=_history(values), **found)


def _history(values: Values) -> History | None:
    if "history" not in values:
        return None
    planning_dates = int(values["history_for_planning"].sum())
    dates, past = _array(values, "date"), _array(values, "history")
    wraps = bool(values.get("history_wraps", False))
    return History(_labels(values, "series"), dates, past, planning_dates, wraps)


def _array(values: Values, name: str, rows: Ints | slice = slice(None)) -> NDArray[Any]:
    return np.array(values[name], order="C")[rows]


def _labels(values: Values, name: str) -> Any:
    return tuple(_array(values, name).tolist())


def _numbers(names: NDArray[Any], known: tuple[str, ...]) -> Ints:
    numbers: Mapping[str, int] = {"": NONE} | {name: n for n, name in enumerate(known)}
    return np.array([numbers[name] for name in names.tolist()], np.int64)


def _cell_values(name: str, cells: Distributions) -> Values:
    return {name: cells.each(_text, str), f"{name}_scale": cells.each(lambda c: c.scale, float)}


def _cells(values: Values, name: str, rows: Ints | slice = slice(None)) -> Distributions:
    texts, scales = np.asarray(values[name])[rows], np.asarray(values[f"{name}_scale"])[rows]
    numbers: dict[tuple[str, float], int] = {}
    pairs = zip(texts.ravel().tolist(), scales.ravel().tolist(), strict=True)
    codes = np.array([numbers.setdefault(pair, len(numbers)) for pair in pairs], np.int64)
    table = np.array([distribution_in(*pair) for pair in numbers], object)
    return Distributions.coded(codes.reshape(texts.shape), table)


def _text(cell: Distribution) -> str:
    """As in a problem file, with every digit."""
    numbers = ", ".join(repr(float(value)).removesuffix(".0") for value in cell.parameters)
    if cell.family == "unlimited":
        return cell.family
    return numbers if cell.family == "fixed" else f"{cell.family}({cell.series or numbers})"


def distribution_in(text: str, scale: float) -> Distribution:
    family, bracket, inside = text.removesuffix(")").partition("(")
    if text == "unlimited":
        return Distribution(text, (), scale)
    if not bracket:
        return Distribution("fixed", (float(text),), scale)
    if not text.endswith(")"):  # as when it was cut to the width of its array
        raise ValueError(text)
    if family == "history":
        return Distribution(family, (), scale, inside)
    return Distribution(family, tuple(map(float, inside.split(","))), scale)
