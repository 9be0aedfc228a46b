"""A plan, its search and its validation as the dataset's values, and the plan back again."""

import json
import math
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from scsim import __version__
from scsim.arrays import Floats, Ints
from scsim.errors import Fault, InputError
from scsim.execution import Usage
from scsim.model.accounts import ACCOUNTS, accounts_of, planned_accounts, profit_of
from scsim.model.limits import Limits
from scsim.model.network import Network
from scsim.model.plan import Plan, Rule
from scsim.model.scenarios import Sampler
from scsim.model.settings import Settings
from scsim.model.tiers import has_three_tiers
from scsim.planning.planner import POLICIES
from scsim.results import schema
from scsim.results.schema import Values
from scsim.results.stored_problem import at_points, settings_of
from scsim.validation.assessment import Assessment
from scsim.validation.regret import Regret

OPTIMAL_GAP = 1e-6
EDITED = "the dataset was edited"  # how such an entry of the attribute `changes` starts
MOST_DRAWN_BYTES = 50_000_000
_OF_DEMANDS = {"demand": "point_demand", "service": "service", "fill": "fill"}


def plan_values(network: Network, limits: Limits, plan: Plan) -> Values:
    accounts, kept = planned_accounts(network, limits, plan), accounts_of(network)
    return {
        **quantity_values(network, plan.quantity),
        **_policy_values(network, plan),
        "used": plan.used,
        "site_expanded": plan.expanded,
        "planned_stock": plan.stock,
        "held_back": np.zeros(plan.stock.shape) if plan.held_back is None else plan.held_back,
        "planned_sales": at_points(network, plan.sales, 0.0),
        "limit": limits.under(network, plan.used, plan.expanded),
        "unexpanded_limit": limits.resource,
        "expanded_limit": limits.expanded,
        "point_demand_limit": at_points(network, limits.demand),
        "account": [ACCOUNTS[account] for account in kept],
        "planned": accounts[kept],
        "planned_profit": profit_of(accounts),
    }


def _policy_values(network: Network, plan: Plan) -> Values:
    """A plan has parameters or a rule, and NaN for the other."""
    rows = {"site": network.sites, "point": network.points, "activity": network.activities}
    sizes = {dim: len(table) for dim, table in rows.items()} | {"period": len(network.periods)}
    values = {
        name: np.full([sizes[dim] for dim in schema.PLAN[name].dims], np.nan)
        for name in {*Rule._fields, *schema.PARAMETERS} - schema.OPTIONAL
    }
    if plan.parameters is None:
        return values | plan.asks._asdict()
    for name, each in plan.parameters.declared().items():
        own = getattr(plan.parameters, name)
        values[name] = at_points(network, own, 0.0) if each.rows == "demands" else own
    return values


def quantity_values(network: Network, quantity: Floats) -> Values:
    return {"quantity": quantity, "resource_use": network.uses.T @ quantity}


def plan_of(result: xr.Dataset, network: Network) -> Plan:
    def stored(name: str, rows: str = "") -> NDArray[Any]:
        if name not in result:
            raise InputError(
                Fault(name, "the result lacks this. Give it whole, as scsim wrote it.")
            )
        array = np.array(result.variables[name].values, order="C")
        if rows == "activities":  # lanes that an override adds come last, and stay idle
            added = np.zeros((len(network.activities) - len(array), *array.shape[1:]))
            return np.concatenate([array, added])
        return array[network.demands.point] if rows == "demands" else array

    policy, held_back = POLICIES[settings_of(result).policy], stored("held_back")
    kind = policy.parameters
    return Plan(
        stored("used"),
        stored("site_expanded"),
        stored("quantity", "activities"),
        stored("planned_sales", "demands"),
        stored("planned_stock"),
        Rule(*(stored(name, "activities") for name in Rule._fields)) if policy.has_rule else None,
        kind(*(stored(name, p.rows) for name, p in kind.declared().items())) if kind else None,
        held_back if held_back.any() else None,
    )


def standing_values(value: float, bound: float) -> Values:
    """How good a plan is. A `value` of NaN means that it is not feasible."""
    gap = (bound - value) / max(1.0, abs(value))
    status = "infeasible" if math.isnan(value) else "optimal" if gap <= OPTIMAL_GAP else "feasible"
    return {"status": status, "objective_value": value, "bound": bound, "gap": gap}


def missed_values(network: Network, missed: tuple[Floats, Floats] | None) -> Values:
    """Nothing, unless the search missed promises of service or of fill."""
    if missed is None:
        return {}
    return {
        name: at_points(network, ~np.isnan(levels), False)
        for name, levels in zip(schema.MISSED, missed, strict=True)
    }


def missed_verdicts(known: Values, measured: Values) -> Values:
    """Validation that cannot refute a promise does not speak for one that the search missed."""
    verdicts = {}
    for name in schema.MISSED.keys() & known.keys():
        key = name.replace("missed", "reliability_verdict")
        settled = np.isin(measured[key], ("none", "violated", "confirmed"))
        verdicts[key] = np.where(known[name] & ~settled, "missed", measured[key])
    return verdicts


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


def in_sample_values(network: Network, assessment: Assessment) -> Values:
    values: Values = {
        f"{name}_in_sample": value
        for name, value in _reliability_values(network, assessment).items()
        if name.endswith("_reliability")
    }
    return values | {
        f"{name}_in_sample": getattr(assessment, name).value for name in schema.PROFITS
    }


def validation_values(network: Network, assessment: Assessment) -> Values:
    tally = assessment.tally
    sums, count = tally.sums, tally.scenarios
    sold, demanded = sums.sales.sum(axis=1), sums.demanded.sum(axis=1)
    fill = np.divide(sold, demanded, out=np.ones(len(sold)), where=demanded > 0)
    values: Values = {
        "scenario": np.arange(count),
        "realised_profit": tally.profit,
        "realised": tally.accounts,
        "fill_rate": tally.fill_rate,
        "plan_holds": tally.whole_plan,
        "evidence": assessment.evidence,
        "mean_stock": sums.stock / count,
        "stock_low": tally.stock_range[0],
        "stock_high": tally.stock_range[1],
        "mean_demand": at_points(network, sums.demanded / count, 0.0),
        "mean_sales": at_points(network, sums.sales / count, 0.0),
        "mean_unmet": at_points(network, sums.unmet / count, 0.0),
        "realised_fill": at_points(network, fill),
        "run_in_shortage": at_points(network, sums.excused / count, 0.0),
    }
    if sums.started.size:
        shares = (calls / count for calls in (sums.started, sums.called, sums.ever_called))
        values |= dict(zip(schema.REACTIONS, shares, strict=True))
    for name in schema.PROFITS:
        values[name], values[f"{name}_low"], values[f"{name}_high"] = getattr(assessment, name)
    return values | _reliability_values(network, assessment)


def regret_values(regret: Regret) -> Values:
    names = "hindsight_profit", "regret", "regret_low", "regret_high"
    return dict(zip(names, (regret.hindsight_profit, *regret.mean), strict=True))


def _reliability_values(network: Network, assessment: Assessment) -> Values:
    values = {}
    for kind, reliability in assessment.reliability.items():
        for part, array in vars(reliability).items():
            name = f"{_OF_DEMANDS.get(kind, kind)}_reliability_{part}".removesuffix("_share")
            blank = "none" if part == "verdict" else None
            values[name] = at_points(network, array, blank) if kind in _OF_DEMANDS else array
    return values


def drawn_bytes(network: Network, scenarios: int, settings: Settings) -> int:
    """Of the drawn values that a result stores: none if they would be large, unless it is asked."""
    resources, store = len(network.resources), settings.scenarios.store
    series = resources * (1 + _gains(network)) + len(network.points)
    if has_three_tiers(network):
        series = resources + len(network.expandable) + len(network.demands)
    size = 8 * series * len(network.periods) * scenarios
    return size * (size <= MOST_DRAWN_BYTES if store == "auto" else store)


def _gains(network: Network) -> bool:
    return bool(network.resources.gains[network.expandable].any())


def drawn_values(sampler: Sampler, scenarios: int, settings: Settings) -> Values:
    network = sampler.network
    resources, rows = len(network.resources), network.expandable
    if not drawn_bytes(network, scenarios, settings):
        return {}
    if has_three_tiers(network):
        ends = np.cumsum([resources - len(rows), len(rows), len(rows)])
        return dict(zip(schema.TIER_DRAWN, np.split(sampler.draw(0, scenarios), ends), strict=True))
    capacity, extra, demand = sampler.parts(sampler.draw(0, scenarios))
    values = {"drawn_capacity": capacity, "drawn_point_demand": at_points(network, demand, 0.0)}
    if _gains(network):
        values["drawn_resource_extra_capacity"] = np.zeros(capacity.shape)
        values["drawn_resource_extra_capacity"][rows] = extra
    return values


def drawn_in(result: xr.Dataset, network: Network, scenarios: int) -> Floats | None:
    """The first scenarios, as a `Sampler` draws them. None if the result does not hold them."""

    def first(name: str) -> Floats:
        return np.asarray(result.variables[name].values[..., :scenarios])

    if all(name in result for name in schema.TIER_DRAWN):
        return np.concatenate([first(name) for name in schema.TIER_DRAWN])
    if "drawn_capacity" not in result or "drawn_point_demand" not in result:
        return None
    capacity, name = first("drawn_capacity"), "drawn_resource_extra_capacity"
    extra = (first(name) if name in result else np.zeros(capacity.shape))[network.expandable]
    return np.concatenate([capacity, extra, first("drawn_point_demand")[network.demands.point]])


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
