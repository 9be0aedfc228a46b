"""The result dataset: every variable's name, dimensions, meaning and unit.

Names are promises to users. Add to them, but never rename or reshape one.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

FORMAT_VERSION = 1

MONEY, UNITS, SHARE, RATE = "currency", "units", "1", "currency per unit"
SUPPLIER, PLANT, RETAILER = ("supplier", "period"), ("plant", "period"), ("retailer", "period")
SUPPLY, DELIVERY = ("supplier", "plant", "period"), ("plant", "retailer", "period")
EPOCH = ("island", "epoch")

Values = dict[str, Any]  # arrays and numbers, by the name of their variable


class Variable(NamedTuple):
    dims: tuple[str, ...]
    long_name: str
    units: str | None = None


COORDINATES = {
    "supplier": Variable(("supplier",), "supplier, regular then emergency"),
    "emergency": Variable(("supplier",), "whether it is an emergency supplier"),
    "plant": Variable(("plant",), "plant"),
    "retailer": Variable(("retailer",), "retailer"),
    "period": Variable(("period",), "period"),
    "account": Variable(("account",), "account; profit is revenue less the others"),
    "scenario": Variable(("scenario",), "validation scenario"),
    "island": Variable(("island",), "island"),
    "epoch": Variable(("epoch",), "epoch"),
    "series": Variable(("series",), "series of the history"),
    "date": Variable(("date",), "date of the history"),
}

# In the order of `Network.uncertain` and of `Scenarios`.
UNCERTAIN = {
    "supplier_capacity": Variable(SUPPLIER, "supplier capacity"),
    "plant_capacity": Variable(PLANT, "plant capacity"),
    "extra_capacity": Variable(PLANT, "extra capacity of an expanded plant"),
    "demand": Variable(RETAILER, "demand"),
}

PROBLEM = {
    **{name: Variable(v.dims, f"distribution of {v.long_name}") for name, v in UNCERTAIN.items()},
    **{
        f"{name}_scale": Variable(v.dims, f"factor on the distribution of {v.long_name}", SHARE)
        for name, v in UNCERTAIN.items()
    },
    "supplier_fixed_cost": Variable(("supplier",), "cost of buying from a supplier at all", MONEY),
    "production_cost": Variable(PLANT, "cost of production", RATE),
    "expansion_fixed_cost": Variable(("plant",), "cost of expanding", MONEY),
    "expansion_unit_cost": Variable(PLANT, "added cost of production on extra capacity", RATE),
    "price": Variable(RETAILER, "price", RATE),
    "lost_sale_cost": Variable(RETAILER, "cost of a lost sale", RATE),
    "min_fill": Variable(RETAILER, "share of demand that must be planned for", SHARE),
    "whole_units": Variable(RETAILER, "whether drawn demand is rounded"),
    "supply_cost": Variable(SUPPLY, "cost on a supply lane; NaN without a lane", RATE),
    "delivery_cost": Variable(DELIVERY, "cost on a delivery lane; NaN without a lane", RATE),
    "history": Variable(("series", "date"), "past values", UNITS),
    "history_for_planning": Variable(("date",), "whether the plan may see this date"),
}

PLAN = {
    "status": Variable((), "optimal, feasible or infeasible; in a sweep also failed"),
    "objective_value": Variable((), "value of the objective", MONEY),
    "bound": Variable((), "proven upper bound on the objective", MONEY),
    "gap": Variable((), "(bound - value) / max(1, |value|)", SHARE),
    "timed_out": Variable((), "whether search.time_limit ended the search"),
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
    "planned_profit": Variable((), "planned profit", MONEY),
    "planned": Variable(("account",), "planned accounts", MONEY),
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
    "supplier": Variable(SUPPLIER, "the supplier can fill its orders"),
    "plant": Variable(PLANT, "the plant can make its production"),
    "demand": Variable(RETAILER, "demand takes up the deliveries"),
    "joint": Variable((), "the whole plan holds"),
}
PROFITS = {
    "expected_profit": "mean realised profit",
    "cvar_profit": "mean profit of the worst tail",
}


def _validation() -> dict[str, Variable]:
    variables = {
        "realised_profit": Variable(("scenario",), "realised profit", MONEY),
        "realised": Variable(("account", "scenario"), "realised accounts", MONEY),
        "fill_rate": Variable(("scenario",), "units sold over units demanded", SHARE),
        "plan_holds": Variable(("scenario",), "whether the whole plan holds"),
        "evidence": Variable((), "independent scenarios behind the joint and profit intervals"),
    }
    measured = {name: Variable((), meaning, MONEY) for name, meaning in PROFITS.items()}
    for kind, (dims, event, _) in CONSTRAINTS.items():
        name = f"{kind}_reliability"
        measured[name] = Variable(dims, f"share of scenarios in which {event}", SHARE)
        variables[f"{name}_target"] = Variable(dims, f"promised probability that {event}", SHARE)
        variables[f"{name}_verdict"] = Variable(dims, f"verdict on the promise that {event}")
    for name, (dims, meaning, units) in measured.items():
        variables[name] = Variable(dims, meaning, units)
        variables[f"{name}_low"] = Variable(dims, f"{meaning}: low end of 95% interval", units)
        variables[f"{name}_high"] = Variable(dims, f"{meaning}: high end of 95% interval", units)
        variables[f"{name}_in_sample"] = Variable(dims, f"{meaning}, in planning", units)
    return dict(sorted(variables.items()))


VALIDATION = _validation()
DRAWN = {
    f"drawn_{name}": Variable((*v.dims, "scenario"), f"drawn {v.long_name}", UNITS)
    for name, v in UNCERTAIN.items()
}
VARIABLES = PLAN | VALIDATION | DRAWN | SEARCH | PROBLEM
# Left out when they are large, or when the problem has no history.
OPTIONAL = {*DRAWN, "history", "history_for_planning", "series", "date"}


def assemble(values: Mapping[str, Any], attributes: Mapping[str, Any]) -> xr.Dataset:
    def described(variables: Mapping[str, Variable]) -> dict[str, xr.Variable]:
        return {
            name: xr.Variable(
                dims,
                np.array(values[name]),
                {"long_name": long_name} | ({"units": units} if units else {}),
            )
            for name, (dims, long_name, units) in variables.items()
            if name in values or name not in OPTIONAL
        }

    return xr.Dataset(described(VARIABLES), described(COORDINATES), dict(attributes))


def is_sweep(dataset: xr.Dataset) -> bool:
    return dataset["status"].ndim > 0
