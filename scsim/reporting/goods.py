"""What is ordered and kept in stock, what it is worth, and which limits cost most."""

from graphlib import TopologicalSorter

import numpy as np
import pandas as pd

from scsim.arrays import Floats
from scsim.reporting.places import Places

_NOISE = 1e-9  # relative


def done_of(places: Places) -> pd.DataFrame:
    """The activities that are ever done, the dearest first."""
    activities = places.activities
    largest = activities.groupby("product")["units"].transform("max")
    done = activities[activities["units"] > _NOISE * largest]
    return done.sort_values(["cost", "units"], ascending=False, kind="stable")


def unit_values(places: Places) -> Floats:
    """For each activity: the mean cost of buying its product, or of making it from its inputs."""
    result, activities = places.result, places.activities
    sourcing = activities[activities["makes"] | (activities["kind"] == "supplier")]
    made = sourcing[sourcing["makes"]].groupby("product")["units"].sum().to_dict()
    totals = sourcing.groupby("product")[["units", "cost"]].sum().to_dict()
    recipes: dict[str, dict[str, float]] = {product: {} for product in activities["product"]}
    names = ("ingredient_product", "ingredient_input", "ingredient_quantity")
    for product, part, quantity in zip(*(result[n].values.tolist() for n in names), strict=True):
        recipes.setdefault(product, {})[part] = quantity
    values: dict[str, float] = {}
    for product in TopologicalSorter(recipes).static_order():
        inputs = sum(values[part] * units for part, units in recipes.get(product, {}).items())
        units, cost = (totals[column].get(product, 0.0) for column in ("units", "cost"))
        values[product] = (cost + inputs * made.get(product, 0.0)) / units if units else inputs
    return np.array([values[product] for product in activities["product"]])


def emergency_calls(places: Places) -> pd.DataFrame:
    """The emergency suppliers that a policy which reacts may call on, the busiest first."""
    result = places.result
    if "called_on" not in result:
        return pd.DataFrame(columns=["name", "scenarios", "periods", "busiest_period", "cost"])
    shares = result["called_on"].values
    table = places.sites.assign(
        scenarios=result["ever_called_on"].values,
        periods=shares.sum(axis=1),
        busiest_period=places.periods_at(shares.argmax(axis=1)),
        cost=places.activities.groupby("site")["cost"].sum(),
    )
    paid_for = result["used"].values & (result["site_fixed_cost"].values > 0)
    on_call = table[table["emergency"] & (paid_for | (table["scenarios"] > 0))]
    return on_call.sort_values(["scenarios", "periods"], ascending=False, kind="stable")


def stock_of(places: Places) -> pd.DataFrame:
    """The points that hold any, with means over the periods. The dearest to hold come first, as
    units of different products do not compare."""
    result = places.result
    mean = result["mean_stock"].values
    table = places.points.assign(
        units=mean.mean(axis=1),
        low=result["stock_low"].values.mean(axis=1),
        high=result["stock_high"].values.mean(axis=1),
        peak=mean.max(axis=1),
        cost=(mean * result["holding_cost"].values).sum(axis=1),
    )
    # What rounding leaves behind is tiny beside all that moves of the same product.
    moved = places.activities.groupby("product")["units"].max()
    flow = moved.reindex(result["point_product"].values, fill_value=0.0).to_numpy()
    held = table[table["peak"] > _NOISE * flow]
    return held.sort_values(["cost", "units"], ascending=False, kind="stable")


def costly_limits(places: Places) -> pd.DataFrame:
    """Each limit that holds profit back, in the period in which one more unit is worth most."""
    result, resources = places.result, places.resources
    used = result["used"].values[resources["site"].to_numpy(), None]
    values = np.nan_to_num(result["resource_value"].values) * used
    binds = values > _NOISE * values.max(initial=0.0)
    best = values.max(axis=1)
    period = np.argmax(values >= best[:, None] * (1 - _NOISE), axis=1)
    table = resources.assign(
        period=places.periods_at(period),
        value=best,
        limit=result["limit"].values[np.arange(len(period)), period],
        periods=binds.sum(axis=1),
    )
    return table[binds.any(axis=1)].sort_values("value", ascending=False, kind="stable")
