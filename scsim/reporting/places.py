"""The rows of a result's dimensions, named as a planner would name them."""

from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from scsim.arrays import Floats, Ints


class Places:
    """Tables in the dataset's order. `site` is a row of `sites`, `name` is as typed, `product` is
    None where it goes without saying, and `label` tells a row from all others."""

    def __init__(self, result: xr.Dataset) -> None:
        self.result = result
        self.periods = result["period"].values.tolist()
        self.names_products = bool(result["names_products"])

    @cached_property
    def sites(self) -> pd.DataFrame:
        sites = self._table(name="site_name", kind="kind")
        sites["emergency"] = sites["kind"] == "emergency_supplier"
        sites["kind"] = sites["kind"].str.removeprefix("emergency_")
        shared = sites["name"].duplicated(keep=False)
        sites["label"] = sites["name"].mask(shared, sites["name"] + " (" + sites["kind"] + ")")
        return sites

    @cached_property
    def points(self) -> pd.DataFrame:
        points = self._at_sites("point_site", "point_product")
        return _labelled(points, self.names_products | points["site"].duplicated(keep=False))

    @cached_property
    def resources(self) -> pd.DataFrame:
        """A lane is of the kind `lane`, and is named by its ends."""
        resources = self._at_sites("resource_site", "resource_product")
        to = self._numbers("resource_destination")
        for column in ("name", "label"):
            lanes = resources[column] + " → " + self.sites[column].to_numpy()[to]
            resources[column] = resources[column].mask(to >= 0, lanes)
        resources["kind"] = resources["kind"].mask(to >= 0, "lane")
        resources["place"] = resources["label"]
        return _labelled(resources, self.names_products & (resources["product"] != ""))

    @cached_property
    def activities(self) -> pd.DataFrame:
        """`site` is the origin, and `product` is never None. Totals are over all periods."""
        activities = self._at_sites("origin", "activity_product")
        activities["to"] = self._numbers("destination")
        activities["makes"] = activities["site"] == activities["to"]
        activities["sells"] = self.sites["kind"].to_numpy()[activities["to"]] == "retailer"
        activities["sells"] &= activities["kind"] != "retailer"
        lanes = activities["place"] + " → " + self.sites["label"].to_numpy()[activities["to"]]
        activities["label"] = activities["place"].where(activities["makes"], lanes)
        if self.names_products:
            activities["label"] += ": " + activities["product"]
        activities["units"] = self.result["quantity"].values.sum(axis=1)
        activities["cost"] = self.spent.sum(axis=1)
        return activities

    @cached_property
    def spent(self) -> Floats:
        """Over (activity, period)."""
        price = self.result["activity_cost"].values + self.result["activity_unit_cost"].values
        return np.asarray(self.result["quantity"].values * np.nan_to_num(price))

    def periods_at(self, numbers: Ints) -> pd.Series:
        return pd.Series(np.array(self.periods, object)[numbers], dtype=object)

    def _table(self, **variables: str) -> pd.DataFrame:
        columns = {column: self.result[name].values for column, name in variables.items()}
        return pd.DataFrame(columns, dtype=object)

    def _numbers(self, coordinate: str) -> Ints:
        """The sites that a coordinate names, or -1."""
        known = pd.Index(self.result["site"].values)
        return np.asarray(known.get_indexer(self.result[coordinate].values), np.int64)

    def _at_sites(self, site: str, product: str) -> pd.DataFrame:
        numbers = self._numbers(site)
        rows = self.sites.take(numbers).reset_index(drop=True)
        return rows.assign(site=numbers, place=rows["label"], **self._table(product=product))


def _labelled(rows: pd.DataFrame, named: pd.Series) -> pd.DataFrame:
    rows["label"] = rows["label"].mask(named, rows["label"] + ": " + rows["product"])
    rows["product"] = pd.Series(np.where(named, rows["product"], None), dtype=object)
    return rows
