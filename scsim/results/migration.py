"""Bringing a dataset of an earlier format up to date, in memory. Nothing that it holds changes."""

import numpy as np
import xarray as xr

from scsim.model.limits import Limits, required_sales
from scsim.model.plan import plan_of_quantities
from scsim.model.tiers import by_activity, network_of
from scsim.results import schema
from scsim.results.schema import Values
from scsim.results.stored_problem import network_values, tiers_in
from scsim.results.tier_values import counterparts
from scsim.results.values import plan_values


def up_to_date(dataset: xr.Dataset, place: str) -> xr.Dataset:
    if dataset.attrs.get("format_version") != 1 or "status" not in dataset:
        return dataset
    if schema.is_sweep(dataset) or "case_settings" in dataset:
        return dataset
    values = {str(name): variable.values for name, variable in dataset.variables.items()}
    attributes = dataset.attrs | {"format_version": schema.FORMAT_VERSION}
    return schema.assemble(_general_values(dataset) | values, attributes)


def _general_values(result: xr.Dataset) -> Values:
    """What format 1 did not measure is NaN, until the plan is validated again."""
    network = network_of(tiers_in(result))
    values = network_values(network)
    for name, variable in (schema.PLAN | schema.VALIDATION).items():
        if name not in result:
            shape = [result.sizes.get(dim) or len(values[dim]) for dim in variable.dims]
            is_text = name.endswith("_verdict")
            values[name] = np.full(shape, "none", "U10") if is_text else np.full(shape, np.nan)
    for name in ("mean_stock", "stock_low", "stock_high", "stock_shortfall", "point_shortfall"):
        values[name][:] = 0.0
    values["used"], values["site_expanded"] = np.zeros((2, len(network.sites)), bool)
    for name, general, rows in counterparts(network):
        if name in result:
            values[general][rows] = result[name].values
    used = values["used"] | (network.sites.fixed_cost == 0)
    flows = (result[name].values for name in ("supply", "production", "delivery"))
    usual, demand = values["unexpanded_limit"], result["demand_limit"].values
    expanded = np.fmax(usual, values["expanded_limit"])
    limits = Limits(usual, expanded, demand, required_sales(network, demand))
    quantity = by_activity(network, *flows)
    plan = plan_of_quantities(network, demand, used, values["site_expanded"], quantity)
    values["retailer_fill"] = np.full(len(demand), np.nan)
    return values | plan_values(network, limits, plan)
