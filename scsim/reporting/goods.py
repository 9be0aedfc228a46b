"""What is kept in stock, and which limits cost most."""

import numpy as np
import pandas as pd

from scsim.reporting.places import Places

_NOISE = 1e-9  # relative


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
        period=pd.Series(np.array(places.periods, object)[period], dtype=object),
        value=best,
        limit=result["limit"].values[np.arange(len(period)), period],
        periods=binds.sum(axis=1),
    )
    return table[binds.any(axis=1)].sort_values("value", ascending=False, kind="stable")
