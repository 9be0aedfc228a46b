"""The tables of one product in three tiers."""

import numpy as np
import pandas as pd
import xarray as xr

from scsim.reporting.export.rows import Columns, at_sites, joined, measured, rows_of
from scsim.results.schema import TIER_CONSTRAINTS


def plan_tables(result: xr.Dataset) -> dict[str, pd.DataFrame]:
    made = result["production"]
    columns = {"plant": made["plant"], "period": made["period"], "quantity": made}
    return {
        "supply": _flows(result["supply"], "supplier", "plant"),
        "delivery": _flows(result["delivery"], "plant", "retailer"),
        "sites": _sites(result),
        "production": rows_of(made.notnull(), columns | {"limit": result["plant_limit"]}),
    }


def links(result: xr.Dataset, wanted: xr.DataArray) -> list[pd.DataFrame]:
    """The reliability of each site in each period."""
    asked = {
        "supplier": result["supply"].sum("plant"),
        "plant": result["production"],
        "demand": result["delivery"].sum("plant"),
    }
    parts = []
    for kind, quantity in asked.items():
        site = TIER_CONSTRAINTS[kind].dims[0]
        columns = {"kind": _kinds(result, site), "name": result[site], "period": result["period"]}
        columns |= {"quantity": quantity, "limit": result[f"{kind}_limit"]}
        parts.append(measured(result, kind, wanted, columns))
    return parts


def customers(result: xr.Dataset) -> Columns:
    return {"name": at_sites(result, "site_name", "point_site")}


def _flows(flows: xr.DataArray, origin: str, destination: str) -> pd.DataFrame:
    ends = {"from": flows[origin], "to": flows[destination]}
    return rows_of(flows > 0, ends | {"period": flows["period"], "quantity": flows})


def _sites(result: xr.Dataset) -> pd.DataFrame:
    parts = []
    for site, decision in (("supplier", "contracted"), ("plant", "expanded")):
        columns = {"kind": _kinds(result, site), "name": result[site], "active": result[decision]}
        parts.append(rows_of(result[f"{site}_limit"].notnull().any("period"), columns))
    return joined(parts)


def _kinds(result: xr.Dataset, site: str) -> xr.DataArray:
    if site != "supplier":
        return xr.DataArray(site)
    emergency = result["emergency"]
    return xr.DataArray(np.where(emergency, "emergency_supplier", site), dims=emergency.dims)
