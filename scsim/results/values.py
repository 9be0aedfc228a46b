"""A plan, its search and its validation as the dataset's values, and the plan back again."""

import json
import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr

from scsim import __version__
from scsim.arrays import Floats, Ints
from scsim.execution import Usage
from scsim.model.accounts import ACCOUNTS, planned_accounts, profit_of
from scsim.model.limits import Limits
from scsim.model.plan import Plan
from scsim.model.scenarios import Sampler
from scsim.model.tiers import Tiers
from scsim.results import schema
from scsim.results.schema import Values
from scsim.validation.assessment import Assessment

OPTIMAL_GAP = 1e-6
MOST_DRAWN_BYTES = 50_000_000


def plan_values(network: Tiers, limits: Limits, plan: Plan) -> Values:
    accounts = planned_accounts(network, limits, plan)
    return {
        "supply": plan.supply,
        "production": plan.production,
        "delivery": plan.delivery,
        "expanded": plan.expanded,
        "contracted": plan.contracted,
        "supplier_limit": limits.of_suppliers(plan.contracted),
        "plant_limit": limits.of_plants(plan.expanded),
        "demand_limit": limits.demand,
        "contracted_supplier_limit": limits.supplier,
        "unexpanded_plant_limit": limits.plant,
        "expanded_plant_limit": limits.expanded_plant,
        "account": ACCOUNTS,
        "planned": accounts,
        "planned_profit": profit_of(accounts),
    }


def plan_of(result: xr.Dataset) -> Plan:
    names = ("supply", "delivery", "expanded", "contracted")
    return Plan(*(np.array(result[name].values, order="C") for name in names))


def standing_values(value: float, bound: float) -> Values:
    """How good a plan is. A `value` of NaN means that it is not feasible."""
    gap = (bound - value) / max(1.0, abs(value))
    status = "infeasible" if math.isnan(value) else "optimal" if gap <= OPTIMAL_GAP else "feasible"
    return {"status": status, "objective_value": value, "bound": bound, "gap": gap}


def search_values(history: Values | None = None, epochs: Ints | None = None) -> Values:
    """Without a search there is no island. The search minimises, so its sign is turned here."""
    if history is None:
        counts = ("population", "evaluations", "migrants_accepted")
        history = {
            name: np.zeros((0, 0), int if name in counts else float) for name in schema.SEARCH
        }
    return history | {
        "island": np.arange(len(history["population"])),
        "epoch": np.arange(0) if epochs is None else epochs,
        "best_objective": -history["best_objective"],
    }


def in_sample_values(assessment: Assessment) -> Values:
    values: Values = {
        f"{kind}_reliability_in_sample": reliability.share
        for kind, reliability in assessment.reliability.items()
    }
    return values | {
        f"{name}_in_sample": getattr(assessment, name).value for name in schema.PROFITS
    }


def validation_values(assessment: Assessment, sampler: Sampler) -> Values:
    scenarios = len(assessment.profit)
    values: Values = {
        "scenario": np.arange(scenarios),
        "realised_profit": assessment.profit,
        "realised": assessment.accounts,
        "fill_rate": assessment.fill_rate,
        "plan_holds": assessment.whole_plan,
        "evidence": assessment.evidence,
    }
    for name in schema.PROFITS:
        values[name], values[f"{name}_low"], values[f"{name}_high"] = getattr(assessment, name)
    for kind, reliability in assessment.reliability.items():
        values[f"{kind}_reliability"] = reliability.share
        for part in ("low", "high", "target", "verdict"):
            values[f"{kind}_reliability_{part}"] = getattr(reliability, part)
    if 8 * sampler.quantities * scenarios <= MOST_DRAWN_BYTES:
        drawn: Iterable[Floats] = sampler.draw(0, scenarios)
        values |= dict(zip(schema.DRAWN, drawn, strict=True))
    return values


def run_attributes(usage: Usage, seconds: float) -> dict[str, Any]:
    return {
        "format_version": schema.FORMAT_VERSION,
        "scsim_version": __version__,
        "workers": usage.workers,
        "nodes": usage.nodes,
        "retries": usage.retries,
        "seconds": seconds,
    }


def notes_of(result: xr.Dataset) -> list[str]:
    """What a reader should know: of the plan first, and then of its validation."""
    return [note for key in ("notes", "validation_notes") for note in json.loads(result.attrs[key])]
