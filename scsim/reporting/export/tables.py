"""A result as plain tables. In a sweep, each table starts with a column for each axis."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

from scsim.results import schema
from scsim.results.values import notes_of

_FIGURES = (
    "status",
    "planned_profit",
    *(f"{name}{end}" for name in schema.PROFITS for end in ("", "_low", "_high")),
    *(f"joint_reliability{end}" for end in ("", "_low", "_high", "_target", "_verdict")),
    "objective_value",
    "bound",
    "gap",
)
_PARTS = ("low", "high", "target", "verdict", "in_sample")
_AXIS = "axis "  # keeps a sweep's axes apart from the tables' own columns, whatever their names


def tables_of(result: xr.Dataset) -> dict[str, pd.DataFrame]:
    """By name. `supply`, `delivery` and `sites` are what `validate --plan` reads back."""
    axes = [str(axis) for axis in result["status"].dims]
    data = result.rename({axis: _AXIS + axis for axis in axes})
    tables = {
        "summary": _cases(data) if axes else _summary(data),
        "supply": _flows(data["supply"], "supplier", "plant"),
        "delivery": _flows(data["delivery"], "plant", "retailer"),
        "sites": _sites(data),
        "production": _production(data),
        "reliability": reliability_table(data),
        "accounts": _accounts(data),
    }
    for table in tables.values():
        names = {_AXIS + axis: f"{axis}_case" if axis in table else axis for axis in axes}
        table.columns = [names.get(column, column) for column in table]
    return tables


def reliability_table(result: xr.Dataset) -> pd.DataFrame:
    """A row for the whole plan, and one for each site in each period."""
    asked = {
        "supplier": result["supply"].sum("plant"),
        "plant": result["production"],
        "demand": result["delivery"].sum("plant"),
    }
    parts = []
    for kind in ("joint", *asked):
        share = result[f"{kind}_reliability"]
        columns: dict[str, xr.DataArray] = {"kind": xr.DataArray("whole_plan")}
        if kind in asked:
            site = schema.TIER_CONSTRAINTS[kind].dims[0]
            columns = {
                "kind": _kinds(result, site),
                "name": result[site],
                "period": result["period"].astype(object),  # or a gap would make floats of them
                "quantity": asked[kind],
                "limit": result[f"{kind}_limit"],
            }
        columns["reliability"] = share
        columns |= {part: result[f"{kind}_reliability_{part}"] for part in _PARTS}
        parts.append(_rows(share.notnull(), columns))
    return _joined(parts)[list(parts[-1].columns)]


def _summary(result: xr.Dataset) -> pd.DataFrame:
    scenarios = result.sizes["scenario"]
    rows = [
        ("name", str(result.attrs["name"]), "problem"),
        *((name, result[name].item(), schema.VARIABLES[name].long_name) for name in _FIGURES),
        ("fill_rate", float(result["fill_rate"].mean()), "mean of units sold over units demanded"),
        ("scenarios", scenarios, f"validation scenarios ({result.attrs['validated_on']})"),
        *(("note", None, note) for note in notes_of(result)),
    ]
    return pd.DataFrame(rows, columns=["figure", "value", "meaning"], dtype=object)


def _cases(sweep: xr.Dataset) -> pd.DataFrame:
    columns = {name: sweep[name] for name in _FIGURES}
    columns["fill_rate"] = _mean_over_scenarios(sweep["fill_rate"])
    return _rows(xr.ones_like(sweep["status"], bool), columns)


def _flows(flows: xr.DataArray, origin: str, destination: str) -> pd.DataFrame:
    ends = {"from": flows[origin], "to": flows[destination]}
    return _rows(flows > 0, ends | {"period": flows["period"], "quantity": flows})


def _sites(result: xr.Dataset) -> pd.DataFrame:
    parts = []
    for site, decision in (("supplier", "contracted"), ("plant", "expanded")):
        columns = {"kind": _kinds(result, site), "name": result[site], "active": result[decision]}
        parts.append(_rows(result[f"{site}_limit"].notnull().any("period"), columns))
    return _joined(parts)


def _production(result: xr.Dataset) -> pd.DataFrame:
    made = result["production"]
    columns = {"plant": made["plant"], "period": made["period"], "quantity": made}
    return _rows(made.notnull(), columns | {"limit": result["plant_limit"]})


def _accounts(result: xr.Dataset) -> pd.DataFrame:
    planned, profit = result["planned"], result["planned_profit"]
    expected = _mean_over_scenarios(result["realised"])
    accounts = {"account": result["account"], "planned": planned, "expected": expected}
    total = {
        "account": xr.DataArray("profit"),
        "planned": profit,
        "expected": result["expected_profit"],
    }
    return _joined([_rows(planned.notnull(), accounts), _rows(profit.notnull(), total)])


def _mean_over_scenarios(values: xr.DataArray) -> xr.DataArray:
    """NaN for a case that has none, without NumPy's warning."""
    return values.sum("scenario", min_count=1) / values.count("scenario").clip(min=1)


def _kinds(result: xr.Dataset, site: str) -> xr.DataArray:
    if site != "supplier":
        return xr.DataArray(site)
    emergency = result["emergency"]
    return xr.DataArray(np.where(emergency, "emergency_supplier", site), dims=emergency.dims)


def _rows(wanted: xr.DataArray, columns: Mapping[str, xr.DataArray]) -> pd.DataFrame:
    """A row for each wanted cell, indexed by its case. Only those cells are ever copied."""
    axes = [str(dim) for dim in wanted.dims if str(dim).startswith(_AXIS)]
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


def _joined(parts: list[pd.DataFrame]) -> pd.DataFrame:
    """With the rows of each case together."""
    return pd.concat(parts).sort_index(kind="stable")
