"""The constraints that make up the whole plan, as one table."""

import pandas as pd
import xarray as xr

from scsim.reporting.export.tables import reliability_table


def constraints_of(result: xr.Dataset) -> pd.DataFrame:
    """A row for each site in each period: violated promises first, then the weakest."""
    table = reliability_table(result)
    counts = (table["kind"] != "whole_plan") & (
        (table["kind"] != "retailer") | (table["target"] > 0)
    )
    table = table[counts].reset_index(drop=True)
    rank = table["reliability"] - (table["verdict"] == "violated")
    return table.loc[rank.sort_values(kind="stable").index]


def period_text(period: object) -> str:
    return f"period {period}" if isinstance(period, int) else str(period)


def site_labels(result: xr.Dataset) -> dict[tuple[str, str], str]:
    """By kind and name. A name that two kinds of site share says which is meant."""
    names = {kind: set(result[kind].values.tolist()) for kind in ("supplier", "plant", "retailer")}
    return {
        (kind, name): f"{name} ({kind})"
        if sum(name in others for others in names.values()) > 1
        else name
        for kind, own in names.items()
        for name in own
    }
