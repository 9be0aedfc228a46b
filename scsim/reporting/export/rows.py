"""From arrays to the rows of a table. In a sweep, each table starts with a column for each axis."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

AXIS = "axis "  # keeps a sweep's axes apart from the tables' own columns, whatever their names
_PARTS = ("low", "high", "target", "verdict", "in_sample")

Columns = Mapping[str, xr.DataArray]


def rows_of(wanted: xr.DataArray, columns: Columns) -> pd.DataFrame:
    """A row for each wanted cell, indexed by its case. Only those cells are ever copied."""
    axes = [str(dim) for dim in wanted.dims if str(dim).startswith(AXIS)]
    wanted = wanted.transpose(*axes, ...)
    at = dict(zip(wanted.dims, np.argwhere(wanted.values).T, strict=True))
    case = np.zeros(int(wanted.sum()), int)
    for axis in axes:
        case = case * wanted.sizes[axis] + at[axis]
    picked = {
        name: np.broadcast_to(values.values[tuple(at[dim] for dim in values.dims)], case.shape)
        for name, values in ({axis: wanted[axis] for axis in axes} | dict(columns)).items()
    }
    return pd.DataFrame(picked, index=case)


def joined(parts: list[pd.DataFrame]) -> pd.DataFrame:
    """With the rows of each case together, and the columns of the widest part."""
    columns = max((part.columns for part in parts), key=len)
    filled = [part for part in parts if len(part)] or parts[:1]
    return pd.concat(filled).sort_index(kind="stable").reindex(columns=columns)


def measured(result: xr.Dataset, kind: str, wanted: xr.DataArray, where: Columns) -> pd.DataFrame:
    """Rows of the table `reliability`."""
    share = result[f"{kind}_reliability"]
    columns = {**where, "reliability": share}
    if "period" in columns:
        columns["period"] = result["period"].astype(object)  # or a gap would make floats of them
    columns |= {part: result[f"{kind}_reliability_{part}"] for part in _PARTS}
    return rows_of(share.notnull() & wanted, columns)


def at_sites(result: xr.Dataset, variable: str, coordinate: str) -> xr.DataArray:
    """A variable over sites, at those that a coordinate names."""
    labels = result[coordinate].variable
    numbers = pd.Index(result["site"].values).get_indexer(labels.values.ravel())
    chosen = xr.Variable(labels.dims, numbers.reshape(labels.shape))
    return xr.DataArray(result[variable].variable.isel(site=chosen))
