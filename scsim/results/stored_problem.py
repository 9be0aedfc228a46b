"""The problem inside a result, so that a result needs no other file."""

import json
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from scsim.arrays import Cells
from scsim.model.problem import Problem
from scsim.model.settings import Settings
from scsim.model.tiers import Plants, Retailers, Suppliers, Tiers
from scsim.results.schema import UNCERTAIN, Values
from scsim.uncertainty.distributions import Distribution
from scsim.uncertainty.history import History

_PLANT_COSTS = ("production_cost", "expansion_fixed_cost", "expansion_unit_cost")
_RETAILER_TERMS = ("price", "lost_sale_cost", "min_fill", "whole_units")


def network_values(network: Tiers) -> Values:
    values: Values = {
        "supplier": network.suppliers.names,
        "emergency": network.suppliers.emergency,
        "plant": network.plants.names,
        "retailer": network.retailers.names,
        "period": network.periods,
        "supplier_fixed_cost": network.suppliers.fixed_cost,
        **{name: getattr(network.plants, name) for name in _PLANT_COSTS},
        **{name: getattr(network.retailers, name) for name in _RETAILER_TERMS},
        "supply_cost": network.supply_cost,
        "delivery_cost": network.delivery_cost,
    }
    for name, cells in zip(UNCERTAIN, network.uncertain, strict=True):
        values[name] = np.reshape([_text(cell) for cell in cells.flat], cells.shape)
        values[f"{name}_scale"] = np.reshape([float(c.scale) for c in cells.flat], cells.shape)
    if (history := network.history) is not None:
        values |= {
            "series": history.series,
            "date": history.dates.astype("datetime64[ns]"),
            "history": history.values,
            "history_for_planning": np.arange(len(history.dates)) < history.planning_dates,
        }
    return values


def problem_attributes(problem: Problem) -> dict[str, Any]:
    return {
        "name": problem.name,
        "seed": problem.settings.seed,
        "settings": problem.settings.model_dump_json(),
        "scales": json.dumps(dict(problem.scales)),
    }


def settings_of(result: xr.Dataset) -> Settings:
    return Settings.model_validate_json(result.attrs["settings"])


def problem_of(result: xr.Dataset) -> Problem:
    """Of a single run."""

    def array(name: str) -> NDArray[Any]:
        return np.array(result[name].values, order="C")

    def labels(name: str) -> Any:
        return tuple(array(name).tolist())

    def cells(name: str) -> Cells:
        return np.asarray(np.frompyfunc(_cell, 2, 1)(array(name), array(f"{name}_scale")))

    history = None
    if "history" in result:
        planning_dates = int(array("history_for_planning").sum())
        history = History(labels("series"), array("date"), array("history"), planning_dates)
    network = Tiers(
        periods=labels("period"),
        suppliers=Suppliers(
            labels("supplier"),
            array("emergency"),
            cells("supplier_capacity"),
            array("supplier_fixed_cost"),
        ),
        plants=Plants(
            labels("plant"),
            cells("plant_capacity"),
            cells("extra_capacity"),
            **{name: array(name) for name in _PLANT_COSTS},
        ),
        retailers=Retailers(
            labels("retailer"), cells("demand"), **{name: array(name) for name in _RETAILER_TERMS}
        ),
        supply_cost=array("supply_cost"),
        delivery_cost=array("delivery_cost"),
        history=history,
    )
    scales = json.loads(result.attrs["scales"])
    return Problem(str(result.attrs["name"]), network, settings_of(result), scales)


def _text(cell: Distribution) -> str:
    """As in a problem file, with every digit."""
    numbers = ", ".join(repr(float(value)).removesuffix(".0") for value in cell.parameters)
    return numbers if cell.family == "fixed" else f"{cell.family}({cell.series or numbers})"


def _cell(text: str, scale: float) -> Distribution:
    family, bracket, inside = text.removesuffix(")").partition("(")
    if not bracket:
        return Distribution("fixed", (float(text),), scale)
    if family == "history":
        return Distribution(family, (), scale, inside)
    return Distribution(family, tuple(map(float, inside.split(","))), scale)
