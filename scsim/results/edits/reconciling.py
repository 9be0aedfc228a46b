"""A result that its user has edited: what changed, and the one plan and problem that it now holds.

Three tiers have both twice, as in `supply` and `quantity`. An edit of either takes effect.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from scsim.errors import Fault, InputError
from scsim.model.graph import circle_without_lead_time
from scsim.model.network import Network
from scsim.model.settings import Settings
from scsim.model.tiers import by_activity, by_tier, has_three_tiers
from scsim.planning.planner import POLICIES
from scsim.results import arrays, migration, schema, sweeps
from scsim.results.edits.digests import Digests
from scsim.results.edits.soundness import placed_in, unsound
from scsim.results.schema import Values
from scsim.results.stored_problem import network_from
from scsim.results.tier_values import quantity_of, twins

_FLOWS = ("supply", "production", "delivery")
_COSTS = ("supply_cost", "production_cost", "delivery_cost")
_GENERAL_DIMS = ("site", "point", "activity", "resource", "ingredient")
# What says which rows there are, and how they are joined. A row's label only repeats it.
_STRUCTURE = {
    *(name for name, v in schema.COORDINATES.items() if v.dims[0] in _GENERAL_DIMS),
    *("activity_section", "names_products"),
} - set(_GENERAL_DIMS[1:])
_BY_TIER = {*schema.TIERS, *schema.TIER_COORDINATES}
_CHANGE_THE_PROBLEM = "Change the problem file instead, and test the plan on it with --plan."


def edited_in(result: xr.Dataset) -> list[str]:
    """What was edited, of a single result that has been `reconciled`."""
    return Digests.read(result.attrs["digests"]).edited


def outdates_figures(edited: Sequence[str]) -> bool:
    """Whether the plan or the problem is among these, and not just a figure."""
    return any(name in schema.GIVEN or name not in schema.WATCHED for name in edited)


def edited_in_sweep(sweep: xr.Dataset) -> list[str]:
    """What was edited of the plan or the problem, in the first case that has such an edit."""
    if sweep.attrs.get("digests") == sweeps.digests_of(sweep):
        return []
    for case in sweeps.cases_in(sweep):
        if not case["case_error"].item():
            attributes = sweeps.attributes_of(case)
            digests = Digests.read(attributes["digests"])
            edited = digests.edited + _changed(digests, case, attributes)
            if edited := [name for name in edited if outdates_figures([name])]:
                return edited
    return []


def reconciled(result: xr.Dataset, place: str) -> xr.Dataset:
    """A single result in its own order, whose general variables have taken in every edit."""
    digests = Digests.read(result.attrs["digests"])
    given = arrays.values_of(result)
    values = arrays.in_order(given, digests)
    changed = _changed(digests, values, result.attrs)
    edited = list(dict.fromkeys(digests.edited + changed))
    with placed_in(place):
        values = arrays.with_usual_types(values)
        if outdates_figures(edited):
            values = _taken_in(
                values, changed, Settings.model_validate_json(result.attrs["settings"])
            )
    if not edited and arrays.is_laid_out(result) and all(values[n] is given[n] for n in values):
        return result
    if changed:
        digests = schema.digests_of(values, result.attrs)._replace(edited=edited)
    return schema.assemble(values, result.attrs | {"digests": str(digests)})


def _changed(digests: Digests, values: Values, attributes: Mapping[str, Any]) -> list[str]:
    changed = digests.changed(values | {"settings": attributes["settings"]})
    # Dropping the variables by tier leaves the plan and the problem as they were.
    return [name for name in changed if name in values or name not in _BY_TIER]


def _taken_in(values: Values, changed: list[str], settings: Settings) -> Values:
    general = [n for n in changed if n in schema.GIVEN and n not in {*_BY_TIER, *schema.FORMAT_1}]
    tiered = [n for n in changed if n in schema.GIVEN and n in _BY_TIER]
    if "period" in changed:  # all that is over periods changes with them
        over_periods = {n for n, v in schema.VARIABLES.items() if "period" in v.dims}
        general = [name for name in general if name not in over_periods]
    edited = general + tiered
    if faults := [*_without_effect(edited, changed, settings), *unsound(values, edited)]:
        raise InputError(*faults)
    if moved := _STRUCTURE.intersection(general):
        message = f"sites, products and lanes cannot be changed here. {_CHANGE_THE_PROBLEM}"
        raise InputError(Fault(min(moved), message))
    network = network_from(values)
    if tiered and _needs_new_rows(values, changed, network):
        if general or settings.reacts or _has_more_than_tiers(network):
            message = f"these rows cannot be changed in this result. {_CHANGE_THE_PROBLEM}"
            raise InputError(Fault(tiered[0], message))
        values = values | migration.general_values(values)
    elif tiered:
        values = values | _from_tiers(values, changed, network)
    network = network_from(values)
    if circle_without_lead_time(network):
        raise InputError(Fault("lead_time", "a circle of lanes now has none. Give one of them 1."))
    if (closed := (values["quantity"] > 0) & np.isnan(network.activities.cost)).any():
        lane = values["activity"][closed.any(axis=1)][0]
        message = f"the plan uses '{lane}' while its cost is NaN. Give it a cost, or no quantity."
        raise InputError(Fault("quantity", message))
    return values


def _without_effect(names: list[str], changed: list[str], settings: Settings) -> Iterator[Fault]:
    read = POLICIES[settings.policy].orders_by
    edited = [name for name in names if any(name in p.orders_by for p in POLICIES.values())]
    if edited and "period" not in changed and not set(edited) & set(read):
        remedy = f"Edit {' or '.join(read[:2])} instead." if read else "Leave it as it was."
        message = f"the policy '{settings.policy}' does not order by this. {remedy}"
        yield Fault(edited[0], message)


def _needs_new_rows(values: Values, changed: list[str], network: Network) -> bool:
    if set(changed) & set(schema.TIER_COORDINATES) or not has_three_tiers(network):
        return True
    lanes = by_tier(network, np.ones(values["quantity"].shape))
    return any(
        ((lane == 0) & ~np.isnan(values[name])).any()
        for name, lane in zip(_COSTS, lanes, strict=True)
    )


def _has_more_than_tiers(network: Network) -> bool:
    # A supplier's price is part of `supply_cost`, and every recipe of three tiers is the same.
    lost = network.given(lambda spec: spec.since > 1 and spec.name not in ("unit_cost", "quantity"))
    return network.names_products or any(lost)


def _from_tiers(values: Values, changed: list[str], network: Network) -> Values:
    new: Values = {}

    def take(name: str, general: str, rows: Any, own: NDArray[Any]) -> None:
        whole = (values | new)[general]
        if general in changed and not np.array_equal(whole[rows], own, own.dtype.kind == "f"):
            message = f"{general} says the same, and was edited to other values. Edit only one."
            raise InputError(Fault(name, message))
        new[general] = whole.astype(np.result_type(whole, own))
        new[general][rows] = own

    for name, general, rows in twins(network):
        if name in changed:
            take(name, general, rows, values[name])
    if "contracted" in changed:  # a supplier that costs nothing is left out only of an order
        idle = ~values["supply"].any(axis=(1, 2))
        new["used"][: len(idle)] |= idle & (values["supplier_fixed_cost"] == 0)
    count = len(values["activity"])
    tier = by_activity(network, *(np.full(values[n].shape, t) for t, n in enumerate(_FLOWS)))[:, 0]
    flows, edited = [values[name] for name in _FLOWS], [name in changed for name in _FLOWS]
    if edited[0] and not edited[1] and "quantity" not in changed:  # a plant makes what it buys
        flows[1], edited[1] = flows[0].sum(axis=0), True
    quantity = quantity_of(network, *flows) if any(edited) else values["quantity"]
    costs = by_activity(network, *(values[name] for name in _COSTS))
    for number in range(len(_FLOWS)):
        rows = np.arange(count)[tier == number]
        if edited[number]:
            take(_FLOWS[number], "quantity", rows, quantity[rows])
        if _COSTS[number] in changed:  # this is the whole cost, with what the supplier charges
            charged = np.fmin(values["activity_unit_cost"][rows], costs[rows])
            take(_COSTS[number], "activity_unit_cost", rows, charged)
            take(_COSTS[number], "activity_cost", rows, costs[rows] - charged)
    return new
