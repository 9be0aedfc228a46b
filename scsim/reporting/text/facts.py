"""What a single result says, as plain data. The summary and `--json` are both made from this."""

import json
import math
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from scsim.arrays import Floats
from scsim.reporting import promises
from scsim.reporting.goods import costly_limits, emergency_calls, stock_of
from scsim.reporting.places import Places
from scsim.reporting.ranges import totals_of
from scsim.results.schema import CONSTRAINTS
from scsim.results.stored_problem import settings_of
from scsim.results.values import OPTIMAL_GAP, notes_of

Facts = dict[str, Any]

VERDICTS = ("violated", "inconclusive", "consistent", "confirmed")
WEAKEST, MOST_LISTED = 3, 10
_LONG = 20
WELL_BELOW = 0.9  # realised fill, as a share of `min_fill`
_WHERE = ("kind", "name", "product")
_MEASURES = ("reliability", *promises.PARTS)


def facts_of(result: xr.Dataset, places: Places | None = None) -> Facts:
    """Scalars keep the names that they have in the dataset. NaN becomes None. Lists that grow
    with the network come last."""
    settings, places = settings_of(result), places or Places(result)
    scalars = {str(name): _plain(v.values) for name, v in result.data_vars.items() if v.ndim == 0}
    verdicts = [v.values for v in _verdicts(result)]
    found = {
        "name": str(result.attrs["name"]),
        "plan_file": result.attrs.get("plan_file"),
        "changes": json.loads(result.attrs.get("changes", "[]")),
        "policy": settings.policy,
        "objective": settings.objective,
        "tail": settings.tail,
        "seed": settings.seed,
        **scalars,
        "totals": totals_of(places),
        "proven": _proven(result),
        **_decisions(places),
        **_goods(places),
        "shortfall": _lacking(places, "point_shortfall", "retailer"),
        "stock_shortfall": _lacking(places, "stock_shortfall", "site"),
        "periods": list(places.periods),
        "held_back": _lacking(places, "held_back", "site"),
        "costly_limits": _records(
            costly_limits(places).head(MOST_LISTED), *_WHERE, "period", "value", "limit", "periods"
        ),
        "scenarios": result.sizes["scenario"],
        "validated_on": str(result.attrs["validated_on"]),
        "hindsight_scenarios": int(result["hindsight_profit"].count()),
        "fill_rate": float(result["fill_rate"].mean()),
        "verdicts": {word: sum(int(np.sum(v == word)) for v in verdicts) for word in VERDICTS},
        "promises_missed": sum(int(np.sum(v == "missed")) for v in verdicts),
        "orders_of_nothing": promises.idle_promises(result),
        "weakest": _records(promises.links_of(places).head(WEAKEST), *_WHERE, "period", *_MEASURES),
        **_customers(places),
        "notes": notes_of(result),
    }
    long = [
        key for key, value in found.items() if isinstance(value, list | dict) and len(value) > _LONG
    ]
    last = {key: found.pop(key) for key in long}
    return found | last


def falls_short(result: xr.Dataset) -> bool:
    """Whether there is no feasible plan, or a promise is violated."""
    violated = any((verdicts == "violated").any() for verdicts in _verdicts(result))
    return violated or result["status"].item() == "infeasible"


def _proven(result: xr.Dataset) -> bool:
    """`gap` is measured against at least 1, so with small money any plan has a tiny one."""
    value, bound = result["objective_value"].item(), result["bound"].item()
    allowed = max(OPTIMAL_GAP * abs(value), 1e-9 * result["planned"].values.max())
    return bool(result["status"].item() == "optimal" and bound - value <= allowed)


def _decisions(places: Places) -> Facts:
    result, sites = places.result, places.sites
    charges, sells = result["site_fixed_cost"].values > 0, (sites["kind"] == "supplier").to_numpy()
    used, expanded = result["used"].values, result["site_expanded"].values
    return {
        "expanded": sites["name"][expanded].tolist(),
        "can_expand": bool(expanded.any() or (result["resource_extra_capacity"] != "0").any()),
        "opened": sites["label"][charges & ~sells & used].tolist(),
        "not_opened": sites["label"][charges & ~sells & ~used].tolist(),
        "contracts": sites["name"][charges & sells & used].tolist(),
        "no_contracts": sites["name"][charges & sells & ~used].tolist(),
        "has_suppliers": bool(((sites["kind"] == "supplier") & ~sites["emergency"]).any()),
        "has_emergency_suppliers": bool(sites["emergency"].any()),
    }


def _goods(places: Places) -> Facts:
    """`bought` and `delivered` count units, whatever their product. The rest keep them apart."""
    done = places.activities[places.activities["units"] > 0]
    buying = done[done["kind"] == "supplier"]
    purchases = buying.groupby(["name", "emergency", "product"], sort=False)[["units", "cost"]]
    stock, calls = stock_of(places), emergency_calls(places)
    return {
        "bought": _largest_first(buying[~buying["emergency"]], "name"),
        "bought_in_emergency": _largest_first(buying[buying["emergency"]], "name"),
        "delivered": float(done["units"][done["sells"]].sum()),
        "purchases": _records(
            purchases.sum().reset_index().sort_values("cost", ascending=False, kind="stable"),
            *("name", "emergency", "product", "units", "cost"),
        ),
        "made": _largest_first(done[done["makes"]], "product"),
        "deliveries": _largest_first(done[done["sells"]], "product"),
        "points_with_stock": len(stock),
        "stock": _records(stock.head(MOST_LISTED), *_WHERE, "units", "peak", "cost"),
        "emergency_calls": _records(calls, "name", "scenarios", "periods", "busiest_period"),
    }


def _customers(places: Places) -> Facts:
    fills = promises.realised_fill_of(places)
    below = fills[fills["fill"] < WELL_BELOW * fills["min_fill"]]
    found: Facts = {
        "below_min_fill": _records(below, "name", "product", "fill", "min_fill"),
        "lowest_fill": _records(fills.head(WEAKEST), "name", "product", "fill"),
        "weakest_service": [],
        "weakest_fill": [],
        "out_of_reach": [],
    }
    if not promises.serves_customers(places.result):
        return found
    left_out = promises.out_of_reach(places.result)
    service = promises.service_of(places, left_out).drop_duplicates("row").head(WEAKEST)
    periods = np.array(places.periods, object)
    short = promises.run_in_shortages(places.result)
    unreached = places.points.assign(
        periods=[periods[row > 0].tolist() for row in short], units=short.sum(axis=1)
    ).query("units > 0")
    demand = (places.result["mean_demand"].values * (short > 0)).sum(axis=1)
    unreached["share"] = unreached["units"] / demand[short.any(axis=1)]
    return found | {
        "weakest_service": _records(service, *_WHERE, "period", *_MEASURES),
        "weakest_fill": _records(promises.fill_of(places).head(WEAKEST), *_WHERE, *_MEASURES),
        "out_of_reach": _records(unreached, "name", "product", "periods", "units", "share"),
    }


def _lacking(places: Places, variable: str, key: str) -> list[Facts]:
    """The largest first."""
    lack: Floats = places.result[variable].values
    rows, periods = np.nonzero(lack > 0)
    names, products = (places.points[column].tolist() for column in ("name", "product"))
    found = [
        {key: names[n], "product": products[n], "period": places.periods[t], "units": units}
        for n, t, units in zip(rows, periods, lack[rows, periods].tolist(), strict=True)
    ]
    return sorted(found, key=lambda row: -row["units"])


def _verdicts(result: xr.Dataset) -> list[xr.DataArray]:
    return [result[f"{kind}_reliability_verdict"] for kind in CONSTRAINTS]


def _largest_first(activities: pd.DataFrame, column: str) -> dict[str, float]:
    units = activities.groupby(column, sort=False)["units"].sum()
    return dict(units.sort_values(ascending=False, kind="stable").items())


def _records(table: pd.DataFrame, *columns: str) -> list[Facts]:
    cells = zip(*(map(_plain, table[column].tolist()) for column in columns), strict=True)
    return [dict(zip(columns, row, strict=True)) for row in cells]


def _plain(value: Any) -> Any:
    item = value.item() if isinstance(value, np.ndarray | np.generic) else value
    return None if isinstance(item, float) and not math.isfinite(item) else item
