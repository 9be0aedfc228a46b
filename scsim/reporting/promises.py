"""What was promised, and how it fared, as tables with the weakest rows first.

An order of nothing cannot fall short, so it is in none of them.
"""

import numpy as np
import pandas as pd
import xarray as xr

from scsim.arrays import Flags, Floats
from scsim.planning.programme.bounds import reachable
from scsim.reporting.places import Places
from scsim.results.stored_problem import network_in, settings_of

PARTS = ("low", "high", "target", "in_sample", "verdict")
_TRIFLE = 0.01  # as a share of a period's demand


def links_of(places: Places) -> pd.DataFrame:
    """The constraints that make up a fixed plan. A policy that reacts has none."""
    result = places.result
    tested = [wanted & (not settings_of(result).reacts) for wanted in _in_use(result)]
    # Demand without a level is no part of the whole plan.
    tested[1] &= result["point_demand_reliability_target"].values > 0
    parts = [
        _measured(places, "resource", places.resources, tested[0], result["resource_use"].values),
        _measured(places, "point_demand", places.points, tested[1], result["planned_sales"].values),
    ]
    table = pd.concat([part for part in parts if len(part)] or parts[:1], ignore_index=True)
    return _ranked(table, table["reliability"])


def idle_promises(result: xr.Dataset) -> dict[str, int]:
    """How many orders of nothing have each verdict."""
    verdicts = np.concatenate(
        [
            result[f"{kind}_reliability_verdict"].values[~in_use]
            for kind, in_use in zip(("resource", "point_demand"), _in_use(result), strict=True)
        ]
    )
    words = "inconclusive", "consistent", "confirmed"
    return {word: int(np.sum(verdicts == word)) for word in words}


def serves_customers(result: xr.Dataset) -> bool:
    """Whether the plan is judged by what customers get."""
    promised = (result[f"{kind}_reliability_target"].values > 0 for kind in ("service", "fill"))
    return settings_of(result).reacts or any(each.any() for each in promised)


def run_in_shortages(result: xr.Dataset) -> Floats:
    """By point and period: the mean units that will be short before a first order can come."""
    demand, promised = result["mean_demand"].values, result["service_reliability_target"].values > 0
    if "run_in_shortage" not in result:  # 0.2.0 left out only what nothing at all could reach
        return np.asarray(demand * ~reachable(network_in(result)))
    short = np.nan_to_num(result["run_in_shortage"].values)
    left_out = promised.any(axis=1, keepdims=True) & ~promised
    return np.asarray(short * (short > np.where(left_out, 0.0, _TRIFLE) * demand))


def out_of_reach(result: xr.Dataset) -> Flags:
    """By point and period: where the run-in falls short, and service is not judged."""
    promised = result["service_reliability_target"].values > 0
    return np.asarray((run_in_shortages(result) > 0) & ~promised)


def service_of(places: Places, left_out: Flags) -> pd.DataFrame:
    demand = places.result["mean_demand"].values
    table = _measured(places, "service", places.points, (demand > 0) & ~left_out, demand)
    return _ranked(table, _margin(table))


def fill_of(places: Places) -> pd.DataFrame:
    demand = places.result["mean_demand"].values.sum(axis=1)
    measured = (demand > 0) & ~np.isnan(places.result["fill_reliability"].values)
    table = _measured(places, "fill", places.points, measured, demand)
    return _ranked(table, _margin(table))


def realised_fill_of(places: Places) -> pd.DataFrame:
    """A row for each demand, the lowest first. `min_fill` is weighted by each period's demand."""
    result = places.result
    demand = result["mean_demand"].values
    required = np.nansum(result["point_min_fill"].values * demand, axis=1)
    total, fill = demand.sum(axis=1), result["realised_fill"].values
    table = places.points.assign(
        demand=total, fill=fill, min_fill=required / np.where(total > 0, total, 1.0)
    )
    return table[(total > 0) & ~np.isnan(fill)].sort_values("fill", kind="stable")


def _in_use(result: xr.Dataset) -> list[Flags]:
    return [result[name].values > 0 for name in ("resource_use", "planned_sales")]


def _measured(
    places: Places, kind: str, rows: pd.DataFrame, wanted: Flags, quantity: Floats
) -> pd.DataFrame:
    result, name, at = places.result, f"{kind}_reliability", np.nonzero(wanted)
    table = rows[["kind", "name", "product", "place", "label"]].take(at[0])
    table = table.reset_index(names="row")
    if wanted.ndim > 1:
        table["period"] = places.periods_at(at[1])
    measures = {part: result[f"{name}_{part}"].values[at] for part in PARTS}
    return table.assign(quantity=quantity[at], reliability=result[name].values[at], **measures)


def _margin(table: pd.DataFrame) -> pd.Series:
    """Those that were promised nothing come after all the others."""
    return table["reliability"] - table["target"].where(table["target"] > 0, -1.0)


def _ranked(table: pd.DataFrame, strength: pd.Series) -> pd.DataFrame:
    rank = strength - 3 * (table["verdict"] == "violated")
    return table.loc[rank.sort_values(kind="stable").index]
