"""The result dataset: every variable's name, dimensions, meaning and unit.

Names are promises to users. Add to them, but never rename or reshape one.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from scsim.model.columns import LATER, MONEY, RATE, SHARE, UNITS
from scsim.model.network import TABLES
from scsim.planning.planner import POLICIES
from scsim.results.edits.digests import Digests
from scsim.results.netcdf import AS_CHARACTERS

FORMAT_VERSION = 2

SITE, POINT, ACTIVITY = ("site",), ("point", "period"), ("activity", "period")
RESOURCE, EPOCH = ("resource", "period"), ("island", "epoch")
SUPPLIER, PLANT, RETAILER = ("supplier", "period"), ("plant", "period"), ("retailer", "period")
SUPPLY, DELIVERY = ("supplier", "plant", "period"), ("plant", "retailer", "period")

Values = dict[str, Any]  # arrays and numbers, by the name of their variable


class Variable(NamedTuple):
    dims: tuple[str, ...]
    long_name: str
    units: str | None = None

    def holding(self, values: NDArray[Any]) -> xr.Variable:
        attributes = {"long_name": self.long_name} | ({"units": self.units} if self.units else {})
        encoding = dict(AS_CHARACTERS) if values.dtype.kind == "U" else None
        return xr.Variable(self.dims, values, attributes, encoding)


def _with_scales(uncertain: Mapping[str, Variable]) -> dict[str, Variable]:
    return {
        name + end: Variable(v.dims, f"{what} of {v.long_name}", units)
        for end, what, units in (
            ("", "distribution", None),
            ("_scale", "factor on the distribution", SHARE),
        )
        for name, v in uncertain.items()
    }


def _drawn(uncertain: Mapping[str, Variable]) -> dict[str, Variable]:
    return {
        f"drawn_{name}": Variable((*v.dims, "scenario"), f"drawn {v.long_name}", UNITS)
        for name, v in uncertain.items()
    }


def with_interval(name: str, variable: Variable, in_sample: bool = False) -> dict[str, Variable]:
    ends = {"": "", "_low": ": low end of 95% interval", "_high": ": high end of 95% interval"}
    ends |= {"_in_sample": ", in planning"} if in_sample else {}
    return {
        name + end: variable._replace(long_name=variable.long_name + words)
        for end, words in ends.items()
    }


def _reliabilities(constraints: Mapping[str, Variable]) -> dict[str, Variable]:
    variables: dict[str, Variable] = {}
    for kind, (dims, event, _) in constraints.items():
        name = f"{kind}_reliability"
        what = "share of demand that is" if kind == "fill" else "share of scenarios in which"
        promised = "promised share of demand" if kind == "fill" else "promised probability that"
        variables |= with_interval(name, Variable(dims, f"{what} {event}", SHARE), in_sample=True)
        variables[f"{name}_target"] = Variable(dims, f"{promised} {event}", SHARE)
        variables[f"{name}_verdict"] = Variable(dims, f"verdict on the {promised} {event}")
    return variables


COORDINATES = {
    "site": Variable(SITE, "site; its section too where two share a name"),
    "site_name": Variable(SITE, "name of the site"),
    "kind": Variable(SITE, "supplier, emergency_supplier, plant, warehouse or retailer"),
    "point": Variable(POINT[:1], "a product at a site"),
    "point_site": Variable(POINT[:1], "site of the point"),
    "point_product": Variable(POINT[:1], "product of the point"),
    "activity": Variable(ACTIVITY[:1], "making a product, or sending it along a lane"),
    "origin": Variable(ACTIVITY[:1], "site at which the activity starts"),
    "destination": Variable(ACTIVITY[:1], "site at which the activity ends"),
    "activity_product": Variable(ACTIVITY[:1], "product that the activity makes or sends"),
    "resource": Variable(RESOURCE[:1], "a capacity of a site or a lane"),
    "resource_site": Variable(RESOURCE[:1], "site of the resource, or origin of its lane"),
    "resource_destination": Variable(RESOURCE[:1], "destination of its lane; empty for a site"),
    "resource_product": Variable(RESOURCE[:1], "product of the resource; empty if all share it"),
    "ingredient": Variable(("ingredient",), "an input of a recipe"),
    "ingredient_product": Variable(("ingredient",), "product that the recipe makes"),
    "ingredient_input": Variable(("ingredient",), "product that goes into it"),
    "supplier": Variable(("supplier",), "supplier, regular then emergency"),
    "emergency": Variable(("supplier",), "whether it is an emergency supplier"),
    "plant": Variable(("plant",), "plant"),
    "retailer": Variable(("retailer",), "retailer"),
    "period": Variable(("period",), "period"),
    "account": Variable(("account",), "account; profit is revenue and end_stock less the others"),
    "scenario": Variable(("scenario",), "validation scenario"),
    "island": Variable(("island",), "island"),
    "epoch": Variable(("epoch",), "epoch"),
    "series": Variable(("series",), "series of the history"),
    "date": Variable(("date",), "date of the history"),
}

# The variables that hold the problem's columns, and the dimension of each table's rows. A point
# without demand has NaN, false or empty text for all that concerns demand.
SPECS = {spec.variable: spec for table in TABLES.values() for spec in table.columns.values()}
_ROWS = {"demands": "point", "activities": "activity", "recipes": "ingredient"}


def _columns(*tables: str, uncertain: bool = False) -> dict[str, Variable]:
    return {
        name: Variable(
            (_ROWS.get(table, table[:-1]), *([] if spec.once else ["period"])),
            spec.label or spec.meaning[0].lower() + spec.meaning[1:].split(". ")[0].rstrip("."),
            spec.unit,
        )
        for table in tables
        for name, spec in SPECS.items()
        if spec.table == table and (spec.kind == "quantity") == uncertain
    }


UNCERTAIN = _columns(*reversed(TABLES), uncertain=True)
PROBLEM = {
    **_with_scales(UNCERTAIN),
    "names_products": Variable((), "whether the problem names its products"),
    **_columns("sites"),
    "keeps_stock": Variable(POINT[:1], "whether stock is kept from one period to the next"),
    **_columns("points", "demands"),
    "activity_section": Variable(ACTIVITY[:1], "section of the problem that gives the activity"),
    **_columns("activities", "resources", "recipes"),
    "history": Variable(("series", "date"), "past values", UNITS),
    "history_for_planning": Variable(("date",), "whether the plan may see this date"),
    "history_wraps": Variable((), "whether a window goes on from the last date to the first"),
}
# Columns that 0.2.0 lacked are stored only if they are not blank, so its results lack nothing.
LATER_VARIABLES = PROBLEM.keys() & {
    name + end for name, spec in SPECS.items() if spec.since == LATER for end in ("", "_scale")
}

_KINDS = [policy.parameters for policy in POLICIES.values() if policy.parameters]
_DECLARED = {name: each for kind in _KINDS for name, each in kind.declared().items()}
_DIMS = {"sites": "site", "points": "point", "demands": "point", "activities": "activity"}
PARAMETERS = {
    name: Variable((_DIMS[each.rows], "period")[: 1 + each.by_period], each.meaning, each.units)
    for name, each in _DECLARED.items()
}

PLAN = {
    "status": Variable((), "optimal, feasible or infeasible; in a sweep also failed"),
    "objective_value": Variable((), "value of the objective", MONEY),
    "bound": Variable((), "proven upper bound on the objective", MONEY),
    "gap": Variable((), "(bound - value) / max(1, |value|)", SHARE),
    "timed_out": Variable((), "whether search.time_limit ended the search"),
    "quantity": Variable(ACTIVITY, "amount to start; under a policy that reacts, the mean", UNITS),
    "up_to": Variable(ACTIVITY, "position to order up to", UNITS),
    "most": Variable(ACTIVITY, "most to order", UNITS),
    **PARAMETERS,
    "used": Variable(SITE, "whether the site is used"),
    "site_expanded": Variable(SITE, "whether the site is expanded"),
    "planned_stock": Variable(POINT, "planned stock at the end of the period", UNITS),
    "planned_sales": Variable(POINT, "planned sales", UNITS),
    "held_back": Variable(POINT, "stock kept from its own demand, for a better use later", UNITS),
    "point_shortfall": Variable(POINT, "sales that min_fill requires and the plan lacks", UNITS),
    "stock_shortfall": Variable(POINT, "stock that minimum requires and the plan lacks", UNITS),
    "resource_use": Variable(RESOURCE, "what `quantity` takes of the resource", UNITS),
    "limit": Variable(RESOURCE, "limit on its use; 0 if its site is not used", UNITS),
    "unexpanded_limit": Variable(RESOURCE, "limit, if its site is used and not expanded", UNITS),
    "expanded_limit": Variable(RESOURCE, "limit, if its site is used and expanded", UNITS),
    "resource_value": Variable(RESOURCE, "planned profit from one more unit of its limit", RATE),
    "point_demand_limit": Variable(POINT, "demand planned for", UNITS),
    "planned_profit": Variable((), "planned profit", MONEY),
    "planned": Variable(("account",), "planned accounts", MONEY),
}

# Only where the search could not keep every promise to customers.
MISSED = {
    "service_missed": Variable(POINT, "whether the search missed the promised service"),
    "fill_missed": Variable(POINT[:1], "whether the search missed the promised fill"),
}

SEARCH = {
    "best_objective": Variable(EPOCH, "objective of the island's best candidate", MONEY),
    "best_violation": Variable(EPOCH, "violation of the island's best candidate", UNITS),
    "diversity": Variable(EPOCH, "spread of the island's population"),
    "population": Variable(EPOCH, "candidates on the island"),
    "evaluations": Variable(EPOCH, "candidates that the island has scored so far"),
    "migrants_accepted": Variable(EPOCH, "migrants that replaced a candidate"),
}

CONSTRAINTS = {
    "resource": Variable(RESOURCE, "the resource can do what is asked of it"),
    "point_demand": Variable(POINT, "demand takes up the planned sales"),
    "service": Variable(POINT, "all demand is met at once"),
    "fill": Variable(POINT[:1], "sold on time"),
    "joint": Variable((), "the whole plan holds"),
}
PROFITS = {
    "expected_profit": "mean realised profit",
    "cvar_profit": "mean profit of the worst tail",
}

VALIDATION = {
    "realised_profit": Variable(("scenario",), "realised profit", MONEY),
    "realised": Variable(("account", "scenario"), "realised accounts", MONEY),
    "fill_rate": Variable(("scenario",), "units sold over units demanded", SHARE),
    "plan_holds": Variable(("scenario",), "whether the whole plan holds"),
    "evidence": Variable((), "independent scenarios behind the joint and profit intervals"),
    "mean_stock": Variable(POINT, "mean stock at the end of the period", UNITS),
    "stock_low": Variable(POINT, "stock that 10% of scenarios are below", UNITS),
    "stock_high": Variable(POINT, "stock that 10% of scenarios are above", UNITS),
    "mean_demand": Variable(POINT, "mean demand", UNITS),
    "mean_sales": Variable(POINT, "mean sales", UNITS),
    "mean_unmet": Variable(POINT, "mean demand that is unmet, with what waited before", UNITS),
    "realised_fill": Variable(POINT[:1], "mean units sold over mean units demanded", SHARE),
    "run_in_shortage": Variable(POINT, "mean demand that generous orders are too late for", UNITS),
    **with_interval("expected_profit", Variable((), PROFITS["expected_profit"], MONEY), True),
    **with_interval("cvar_profit", Variable((), PROFITS["cvar_profit"], MONEY), True),
    **_reliabilities(CONSTRAINTS),
    "hindsight_profit": Variable(("scenario",), "best profit had the scenario been known", MONEY),
    **with_interval("regret", Variable((), "mean of hindsight less realised profit", MONEY)),
}

# Only under a policy that reacts. A site is called on when any activity starts there.
REACTIONS = {
    "started": Variable(ACTIVITY, "share of scenarios in which any of it is done", SHARE),
    "called_on": Variable((*SITE, "period"), "share of scenarios in which it is called on", SHARE),
    "ever_called_on": Variable(SITE, "share of scenarios in which it is ever called on", SHARE),
}

# One product in three tiers also has these, which say the same by supplier, plant and retailer.
TIER_COORDINATES = ("supplier", "emergency", "plant", "retailer")
TIER_UNCERTAIN = {
    "supplier_capacity": Variable(SUPPLIER, "supplier capacity"),
    "plant_capacity": Variable(PLANT, "plant capacity"),
    "extra_capacity": Variable(PLANT, "extra capacity of an expanded plant"),
    "demand": Variable(RETAILER, "demand"),
}
TIER_PROBLEM = {
    **_with_scales(TIER_UNCERTAIN),
    "supplier_fixed_cost": Variable(("supplier",), "cost of buying from a supplier at all", MONEY),
    "production_cost": Variable(PLANT, "cost of production", RATE),
    "expansion_fixed_cost": Variable(("plant",), "cost of expanding", MONEY),
    "expansion_unit_cost": Variable(PLANT, "added cost of production on extra capacity", RATE),
    "price": Variable(RETAILER, "price", RATE),
    "lost_sale_cost": Variable(RETAILER, "cost of a lost sale", RATE),
    "min_fill": Variable(RETAILER, "share of mean demand that must be planned for", SHARE),
    "whole_units": Variable(RETAILER, "whether drawn demand is rounded"),
    "supply_cost": Variable(SUPPLY, "cost on a supply lane; NaN without a lane", RATE),
    "delivery_cost": Variable(DELIVERY, "cost on a delivery lane; NaN without a lane", RATE),
}
TIER_PLAN = {
    "supply": Variable(SUPPLY, "material to buy", UNITS),
    "production": Variable(PLANT, "product to make", UNITS),
    "delivery": Variable(DELIVERY, "product to ship", UNITS),
    "expanded": Variable(("plant",), "whether the plant is expanded"),
    "contracted": Variable(("supplier",), "whether the supplier is contracted"),
    "shortfall": Variable(RETAILER, "sales that min_fill requires and the plan lacks", UNITS),
    "supplier_limit": Variable(SUPPLIER, "limit on orders; 0 without a contract", UNITS),
    "plant_limit": Variable(PLANT, "limit on production", UNITS),
    "demand_limit": Variable(RETAILER, "demand planned for", UNITS),
    "contracted_supplier_limit": Variable(SUPPLIER, "limit on orders, if contracted", UNITS),
    "unexpanded_plant_limit": Variable(PLANT, "limit on production, if not expanded", UNITS),
    "expanded_plant_limit": Variable(PLANT, "limit on production, if expanded", UNITS),
}
TIER_CONSTRAINTS = {
    "supplier": Variable(SUPPLIER, "the supplier can fill its orders"),
    "plant": Variable(PLANT, "the plant can make its production"),
    "demand": Variable(RETAILER, "demand takes up the deliveries"),
}
TIER_VALIDATION = {
    **_reliabilities(TIER_CONSTRAINTS),
    "retailer_fill": Variable(("retailer",), "mean units sold over mean units demanded", SHARE),
}
TIERS = TIER_PLAN | TIER_VALIDATION | TIER_PROBLEM

TIER_DRAWN = _drawn(TIER_UNCERTAIN)
DRAWN = TIER_DRAWN | {
    name.replace("resource_capacity", "capacity"): v for name, v in _drawn(UNCERTAIN).items()
}
VARIABLES = (
    PLAN
    | MISSED
    | VALIDATION
    | REACTIONS
    | TIER_PLAN
    | TIER_VALIDATION
    | DRAWN
    | SEARCH
    | PROBLEM
    | TIER_PROBLEM
)
HISTORY = ("history", "history_for_planning", "series", "date")
# Left out when they are large, or when the problem has no history, tiers or policy that reacts.
OPTIONAL = {*REACTIONS, *DRAWN, *HISTORY, "history_wraps", *TIERS, *TIER_COORDINATES}
OPTIONAL |= {"run_in_shortage", *MISSED, *LATER_VARIABLES}
OPTIONAL |= {name for kind in _KINDS if not kind.in_every_result for name in kind.declared()}
RELIABILITY_PARTS = ("", "_low", "_high", "_target", "_verdict", "_in_sample")
DIMENSIONS = tuple(name for name, variable in COORDINATES.items() if variable.dims == (name,))
# All else is a float, or text.
FLAGS = {
    *MISSED,
    *("timed_out", "plan_holds", "used", "site_expanded", "expanded", "contracted", "emergency"),
    *("names_products", "keeps_stock", "whole_units", "history_for_planning", "history_wraps"),
    *(name for name, spec in SPECS.items() if spec.kind == "flag"),
}
COUNTS = {"evidence", "population", "evaluations", "migrants_accepted"}
COUNTS |= {name for name, spec in SPECS.items() if type(spec.blank) is int}

DECIDED = (
    *("quantity", "held_back", "up_to", "most", "used", "site_expanded"),
    *(name for name, each in _DECLARED.items() if each.sways),
    *("supply", "production", "delivery", "expanded", "contracted"),
)
# The plan and the problem, from which every figure follows.
GIVEN = (
    *(name for name in COORDINATES if name not in ("account", "scenario", "island", "epoch")),
    *TIER_PROBLEM,
    *PROBLEM,
    *DECIDED,
)
# A result keeps digests of these, since validation would take them on trust.
WATCHED = tuple(dict.fromkeys([*GIVEN, *PLAN, *TIER_PLAN, "account"]))

FORMAT_1 = {
    *TIER_COORDINATES,
    *(name for name in TIERS if name != "retailer_fill"),
    *TIER_DRAWN,
    *HISTORY,
    *SEARCH,
    *("period", "account", "scenario", "island", "epoch"),
    *("status", "objective_value", "bound", "gap", "timed_out", "planned_profit", "planned"),
    *("realised_profit", "realised", "fill_rate", "plan_holds", "evidence"),
    *(f"{name}{end}" for name in PROFITS for end in ("", "_low", "_high", "_in_sample")),
    *(f"joint_reliability{part}" for part in RELIABILITY_PARTS),
}
FORMAT_1_CASES = {
    f"case_{name}"
    for name in ("name", "seed", "settings", "scales", "periods", "notes", "validated_on", "error")
}


def described(
    variables: Mapping[str, Variable], values: Mapping[str, Any]
) -> dict[str, xr.Variable]:
    """Copies, so that an edit reaches nothing else. What a validation found is nobody else's."""
    return {
        name: variable.holding(
            np.array(values[name], order="C", copy=None if "scenario" in variable.dims else True)
        )
        for name, variable in variables.items()
        if name in values or name not in OPTIONAL
    }


def assemble(values: Mapping[str, Any], attributes: Mapping[str, Any]) -> xr.Dataset:
    attributes = dict(attributes)
    if "digests" not in attributes:
        attributes["digests"] = str(digests_of(values, attributes))
    return xr.Dataset(described(VARIABLES, values), described(COORDINATES, values), attributes)


def digests_of(values: Mapping[str, Any], attributes: Mapping[str, Any]) -> Digests:
    watched = {**values, "settings": attributes["settings"]}
    return Digests.of(watched, (*WATCHED, "settings"), [d for d in DIMENSIONS if d in WATCHED])


def is_sweep(dataset: xr.Dataset) -> bool:
    return dataset["status"].ndim > 0
