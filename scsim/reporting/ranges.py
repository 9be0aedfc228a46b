"""A range of many products: its totals, and a row for each item that is sold."""

from typing import Any

import numpy as np
import pandas as pd

from scsim.arrays import Floats
from scsim.reporting.goods import unit_values
from scsim.reporting.places import Places

FEWEST_PRODUCTS = 21  # that are sold. With fewer, a reader can take in each
_AHEAD = (0.01, 0.03)  # of the promise


def is_range(places: Places) -> bool:
    selling = places.result["mean_demand"].values.any(axis=1)
    return len(pd.unique(places.result["point_product"].values[selling])) >= FEWEST_PRODUCTS


def totals_of(places: Places) -> dict[str, Any] | None:
    """Means over the scenarios, and for stock over the periods too. None unless it is a range."""
    if not is_range(places):
        return None
    result, stock = places.result, places.result["mean_stock"].values
    product, sales = result["point_product"].values, result["mean_sales"].values
    price = np.nan_to_num(result["point_price"].values)
    return {
        "products_sold": len(pd.unique(product[sales.any(axis=1)])),
        "products_held": len(pd.unique(product[stock.any(axis=1)])),
        "sales_value": float(np.sum(price * sales)),
        "stock_value": float(stock_values(places).sum()),
        "holding_cost": float(np.sum(stock * result["holding_cost"].values)),
    }


def stock_values(places: Places) -> Floats:
    """Of each point's mean stock, at what its product costs to buy or make. One that is never
    bought counts at its lowest price."""
    result, activities = places.result, places.activities
    price = result["activity_cost"].values + result["activity_unit_cost"].values
    offers = pd.Series(np.fmin.reduce(price, axis=1)).where(activities["kind"] == "supplier")
    paid = pd.Series(unit_values(places))
    value = paid.where(paid > 0, offers).groupby(activities["product"]).min()
    each = value.reindex(result["point_product"].values).fillna(0.0).to_numpy()
    return np.asarray(each * result["mean_stock"].values.mean(axis=1))


def items_of(places: Places) -> pd.DataFrame:
    """Violated promises of fill come first, and then the least ahead of their promise."""
    result = places.result
    demand, stock = result["mean_demand"].values, result["mean_stock"].values
    table = pd.DataFrame(
        {
            "name": result["point_site"].values,
            "product": result["point_product"].values,
            "demand": demand.sum(axis=1),
            "fill": result["fill_reliability"].values,
            **{p: result[f"fill_reliability_{p}"].values for p in ("target", "verdict")},
            "mean_stock": stock.mean(axis=1),
            "stock_value": stock_values(places),
            "holding_cost": (stock * result["holding_cost"].values).sum(axis=1),
        }
    )[demand.any(axis=1)]
    ahead = table["fill"] - table["target"].where(table["target"] > 0, -1.0)
    return table.loc[
        (ahead - 3 * (table["verdict"] == "violated")).sort_values(kind="stable").index
    ]


def fill_bands(items: pd.DataFrame) -> pd.DataFrame:
    """The items that were promised a fill, by how far they are from it."""
    items = items[items["target"] > 0]
    ahead, (little, much) = items["fill"] - items["target"], _AHEAD
    bands = {
        "Violated": items["verdict"] == "violated",
        "Below it, but not shown to be violated": ahead < 0,
        f"Up to {100 * little:g} point above it": ahead <= little,
        f"{100 * little:g} to {100 * much:g} points above it": ahead <= much,
        f"More than {100 * much:g} points above it": ahead > much,
    }
    band = np.select(list(bands.values()), list(bands), "")
    sums = items.assign(count=1).groupby(band)[["count", "stock_value"]].sum()
    return sums.reindex(list(bands), fill_value=0)
