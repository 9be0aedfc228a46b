"""A result or a sweep as plain tables."""

import json

import numpy as np
import pandas as pd
import xarray as xr

from scsim.planning.planner import POLICIES
from scsim.reporting.export import network_tables, tier_tables
from scsim.reporting.export.rows import AXIS, Columns, joined, measured, rows_of
from scsim.reporting.places import Places
from scsim.reporting.ranges import is_range, items_of
from scsim.reporting.text import sentences
from scsim.reporting.text.facts import facts_of
from scsim.results import schema
from scsim.results.sweeps import with_own_names

_FIGURES = (
    "status",
    "planned_profit",
    *(f"{name}{end}" for name in schema.PROFITS for end in ("", "_low", "_high")),
    *(f"joint_reliability{end}" for end in ("", "_low", "_high", "_target", "_verdict")),
    "objective_value",
    "bound",
    "gap",
)
_TOTALS = {
    "products_sold": "products of which any is sold",
    "products_held": "products of which any is kept in stock",
    "sales_value": "mean sales, at their prices",
    "stock_value": "mean stock, at what it costs to buy or make",
    "holding_cost": "mean cost of keeping that stock, over all periods",
}
_READING_RULES = (
    "Each row of `rules` orders what its destination's stock, with what is due and less what is "
    "owed, lacks of `up_to`, and at most `most`. An empty limit is none, an empty period is every "
    "period, and a row from a plant to itself is production."
)


def tables_of(result: xr.Dataset) -> dict[str, pd.DataFrame]:
    """By name. `validate --plan` reads back the quantities or `rules`, `sites` and `held_back`."""
    axes = [str(axis) for axis in result["status"].dims]
    data = with_own_names(result.rename({axis: AXIS + axis for axis in axes}))
    own = tier_tables if _has_three_tiers(data) else network_tables
    fixed, ruled = ~_whether_policy(data, "reacts"), _whether_policy(data, "has_rule")
    whole = measured(data, "joint", xr.DataArray(True), {"kind": xr.DataArray("whole_plan")})
    promises = [*own.links(data, fixed), *_to_customers(data, own.customers(data), ~fixed)]
    tables = {
        "summary": _cases(data, fixed) if axes else _summary(data),
        **({"items": items_of(places)} if not axes and is_range(places := Places(data)) else {}),
        **({"rules": network_tables.rules(data, ruled)} if ruled.any() else {}),
        **own.plan_tables(data),
        "reliability": joined([whole, *promises]),
        "accounts": _accounts(data, fixed),
    }
    for table in tables.values():
        names = {AXIS + axis: f"{axis}_case" if axis in table else axis for axis in axes}
        table.columns = [names.get(column, column) for column in table]
    return tables


def _has_three_tiers(result: xr.Dataset) -> bool:
    """In every case of a sweep."""
    if "supply" not in result:
        return False
    planned = result["production"].notnull().any(("plant", "period"))
    return bool((planned | (result["status"] == "failed")).all())


def _whether_policy(result: xr.Dataset, question: str) -> xr.DataArray:
    """By case. Limits and planned figures say something only of a fixed plan."""
    settings = result.get("case_settings", xr.DataArray(result.attrs["settings"]))
    policies = [json.loads(text).get("policy", "fixed") for text in settings.values.flat]
    answers = [getattr(POLICIES[name], question) for name in policies]
    return xr.DataArray(np.reshape(answers, settings.shape), dims=settings.dims)


def _to_customers(result: xr.Dataset, names: Columns, reacts: xr.DataArray) -> list[pd.DataFrame]:
    parts = []
    for kind, period in (("service", {"period": result["period"]}), ("fill", {})):
        wanted = (result[f"{kind}_reliability_target"] > 0) | reacts
        parts.append(
            measured(result, kind, wanted, {"kind": xr.DataArray(kind), **names, **period})
        )
    return parts


def _summary(result: xr.Dataset) -> pd.DataFrame:
    found = facts_of(result)
    meanings = {name: schema.VARIABLES[name].long_name for name in _FIGURES}
    notes = [sentences.headline(found), *sentences.remarks(found)]
    if found["changes"]:
        meanings["status"] = "of the plan in the world that it was made for, not in this one"
    if sentences.reacts(found):
        del meanings["planned_profit"]
        meanings["joint_reliability"] = "share of scenarios in which all demand is met"
        notes.append("This policy reacts, so each quantity is a mean over the scenarios.")
        notes += [_READING_RULES] * bool(_whether_policy(result, "has_rule"))
    elif not sentences.leads_with_planned(found):
        meanings["planned_profit"] = f"{meanings.pop('planned_profit')}; not the plan's objective"
    rows = [
        ("name", found["name"], "problem"),
        *((name, result[name].item(), meaning) for name, meaning in meanings.items()),
        ("fill_rate", found["fill_rate"], "mean of units sold over units demanded"),
        *((name, value, _TOTALS[name]) for name, value in (found["totals"] or {}).items()),
        ("scenarios", found["scenarios"], f"validation scenarios ({found['validated_on']})"),
        *(("note", None, note) for note in notes),
    ]
    return pd.DataFrame(rows, columns=["figure", "value", "meaning"], dtype=object)


def _cases(sweep: xr.Dataset, fixed: xr.DataArray) -> pd.DataFrame:
    columns = {name: sweep[name] for name in _FIGURES}
    columns["planned_profit"] = sweep["planned_profit"].where(fixed)
    columns["fill_rate"] = _mean_over_scenarios(sweep["fill_rate"])
    return rows_of(xr.ones_like(sweep["status"], bool), columns)


def _accounts(result: xr.Dataset, fixed: xr.DataArray) -> pd.DataFrame:
    planned, profit = result["planned"], result["planned_profit"]
    expected = _mean_over_scenarios(result["realised"])
    accounts = {"account": result["account"], "planned": planned.where(fixed), "expected": expected}
    total = {
        "account": xr.DataArray("profit"),
        "planned": profit.where(fixed),
        "expected": result["expected_profit"],
    }
    return joined([rows_of(planned.notnull(), accounts), rows_of(profit.notnull(), total)])


def _mean_over_scenarios(values: xr.DataArray) -> xr.DataArray:
    """NaN for a case that has none, without NumPy's warning."""
    return values.sum("scenario", min_count=1) / values.count("scenario").clip(min=1)
