"""The tables of any network. Sites go by their labels."""

import numpy as np
import pandas as pd
import xarray as xr

from scsim.reporting.export.rows import Columns, at_sites, measured, rows_of


def plan_tables(result: xr.Dataset) -> dict[str, pd.DataFrame]:
    quantity, origin, destination = result["quantity"], result["origin"], result["destination"]
    what = {"product": result["activity_product"], "period": result["period"], "quantity": quantity}
    done, makes = quantity > 0, origin == destination
    return {
        "shipments": rows_of(done & ~makes, {"from": origin, "to": destination, **what}),
        "production": rows_of(done & makes, {"plant": origin, **what}),
        "stock": _stock(result),
        "sites": _sites(result),
    }


def rules(result: xr.Dataset, wanted: xr.DataArray) -> pd.DataFrame:
    """Only those that may order. One that never changes has a single row, without a period, and
    an empty cell is no limit."""
    values = {name: result[name] for name in ("up_to", "most")}
    there = values["most"].notnull()  # the cases of a sweep may differ in their periods
    first = there & (there.cumsum("period") == 1)
    up_to, most = ((v == v.where(first, 0).sum("period")) | ~there for v in values.values())
    constant = (up_to & most).all("period")
    columns = {
        "from": result["origin"],
        "to": result["destination"],
        "product": result["activity_product"],
        "period": result["period"].astype(object).where(~constant, None),
        **{name: value.where(np.isfinite(value)) for name, value in values.items()},
    }
    return rows_of((values["most"] > 0) & (first | ~constant) & wanted, columns)


def links(result: xr.Dataset, wanted: xr.DataArray) -> list[pd.DataFrame]:
    """The reliability of each resource and each demand in each period."""
    site, to = result["resource_site"], result["resource_destination"]
    resources = {
        "kind": at_sites(result, "kind", "resource_site").where(to == "", "lane"),
        "name": site.where(to == "", site.astype(object) + " → " + to.astype(object)),
        "product": result["resource_product"],
        "period": result["period"],
        "quantity": result["resource_use"],
        "limit": result["limit"].where(np.isfinite(result["limit"])),
    }
    demands = {"kind": xr.DataArray("retailer"), **customers(result), "period": result["period"]}
    demands |= {"quantity": result["planned_sales"], "limit": result["point_demand_limit"]}
    return [
        measured(result, "resource", wanted, resources),
        measured(result, "point_demand", wanted, demands),
    ]


def customers(result: xr.Dataset) -> Columns:
    return {"name": result["point_site"], "product": result["point_product"]}


def _stock(result: xr.Dataset) -> pd.DataFrame:
    planned = result["planned_stock"]
    columns = {
        "site": result["point_site"],
        "product": result["point_product"],
        "period": result["period"],
        "quantity": planned,
        "mean": result["mean_stock"],
        "low_10": result["stock_low"],
        "high_90": result["stock_high"],
        "held_back": result["held_back"],
    }
    return rows_of(planned.notnull() & result["keeps_stock"], columns)


def _sites(result: xr.Dataset) -> pd.DataFrame:
    columns = {"kind": result["kind"], "name": result["site"], "used": result["used"]}
    columns["expanded"] = result["site_expanded"]
    there = result["site_fixed_cost"].notnull() & (result["status"] != "failed")
    return rows_of(there & (result["kind"] != "retailer"), columns)
