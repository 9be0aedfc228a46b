"""The dataset of a stress test. As in a result, names are promises to users."""

import math
from collections.abc import Mapping
from typing import Any

import xarray as xr

from scsim.model.columns import MONEY, SHARE, UNITS
from scsim.results.schema import Variable, described, with_interval

FORMAT_VERSION = 1
CONTENT = "stress test"  # as the attribute `content`, which tells it from a result

_OUTAGE, _PERIODS = ("outage",), "periods"

COORDINATES = {
    "outage": Variable(_OUTAGE, "site or cause that is down"),
    "kind": Variable(_OUTAGE, "supplier, emergency_supplier, plant, warehouse, cause or several"),
    "period": Variable(("period",), "period"),
}
VARIABLES = {
    **with_interval("profit_lost", Variable(_OUTAGE, "mean profit that the outage loses", MONEY)),
    **with_interval("units_lost", Variable(_OUTAGE, "more units not sold when demanded", UNITS)),
    "least_profit_lost": Variable(
        _OUTAGE, "profit lost on mean values, with hindsight and the same decisions", MONEY
    ),
    "time_to_survive": Variable(
        _OUTAGE, "longest outage that makes no sale late, on mean values with hindsight", _PERIODS
    ),
    "time_to_recover": Variable(_OUTAGE, "from the start until fill is back for good", _PERIODS),
    "length": Variable(_OUTAGE, "length of the outage", _PERIODS),
    "spend": Variable(_OUTAGE, "mean cost of what stops, over a usual plan", MONEY),
    "remedy": Variable(_OUTAGE, "site whose use or expansion would cut least_profit_lost"),
    "remedy_kind": Variable(_OUTAGE, "contract, site or expansion; empty if none was found"),
    "remedy_profit_lost": Variable(_OUTAGE, "least_profit_lost with the remedy", MONEY),
    "remedy_fixed_cost": Variable(_OUTAGE, "fixed cost of the remedy, outage or not", MONEY),
    "fill_by_period": Variable(("outage", "period"), "share of demand that is sold at once", SHARE),
    "usual_fill_by_period": Variable(("period",), "the same without any outage", SHARE),
    "usual_profit": Variable((), "mean profit without any outage", MONEY),
    "usual_spend": Variable((), "mean cost of all activities and sites, without any outage", MONEY),
    "start": Variable((), "period in which each outage starts"),
}
# What an outage without a remedy has. Release 0.2.0 stored none of these.
NO_REMEDY = {
    "remedy": "",
    "remedy_kind": "",
    "remedy_profit_lost": math.nan,
    "remedy_fixed_cost": math.nan,
}
_ATTRIBUTES = ("name", "settings", "scenarios", "notes")


def assemble(values: Mapping[str, Any], attributes: Mapping[str, Any]) -> xr.Dataset:
    marks = {"content": CONTENT, "format_version": FORMAT_VERSION}
    variables, coordinates = described(VARIABLES, values), described(COORDINATES, values)
    return xr.Dataset(variables, coordinates, {**attributes, **marks})


def is_stress_test(dataset: xr.Dataset) -> bool:
    return str(dataset.attrs.get("content")) == CONTENT and "status" not in dataset


def fault_in(dataset: xr.Dataset) -> str:
    """Why scsim cannot read this stress test, or ""."""
    version = dataset.attrs.get("format_version", FORMAT_VERSION)
    if version != FORMAT_VERSION:
        return (
            f"this stress test is in the newer format {version}, and this scsim reads format "
            f"{FORMAT_VERSION}. Upgrade scsim."
        )
    missing = [name for name in _ATTRIBUTES if name not in dataset.attrs] + [
        name
        for name, variable in (COORDINATES | VARIABLES).items()
        if (dataset[name].dims != variable.dims if name in dataset else name not in NO_REMEDY)
    ]
    if missing or not dataset.sizes["outage"]:
        return (
            f"this stress test lacks {', '.join(missing[:4]) or 'outages'}. Give it whole, or pick "
            "outages with a list, as in .sel(outage=[name])."
        )
    return ""
