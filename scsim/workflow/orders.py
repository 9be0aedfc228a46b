"""Using a policy: today's stock in, today's orders out."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from scsim.arrays import Flags, Floats
from scsim.errors import Fault, InputError
from scsim.inputs.document.overrides import split_options
from scsim.inputs.today import read_today
from scsim.model.labels import activity_labels, point_labels
from scsim.model.network import Network
from scsim.model.plan import Today
from scsim.planning.policies.orders import orders_today
from scsim.reporting.text.wording import amount, listed
from scsim.results.schema import is_sweep
from scsim.results.stored_problem import problem_of
from scsim.results.values import plan_of
from scsim.tables.files.table_files import TableSource
from scsim.workflow.presenting import Result, current

_ROUNDING = 1e-9  # relative
_NAMED = 6


def orders(
    result: Result,
    period: int | str,
    stock: TableSource | None = None,
    demand: TableSource | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
) -> pd.DataFrame:
    """What to buy, make and ship now under a result's policy, from the stock as it stands.

    Args:
        result: A dataset, or its file.
        period: The period that is starting, by its label.
        stock: A file or a DataFrame with `site`, `product` and `initial` for what is on hand,
            `arriving` with its `period` for what is on its way, and `backlog` for demand that
            waits. A network that keeps no stock needs none.
        demand: This period's, with `name`, `product` and `demand`. Without it, means are taken.
        overrides: How to read the two tables, such as `{"stock.sheet": "Week 3"}`.

    Returns:
        The columns `from`, `to`, `product`, `quantity` and `arrives`. Making has its plant at both
        ends. `attrs["notes"]` says what was assumed, and `attrs["cut"]` lists what the policy asks
        for beyond the stock and the mean capacity that there is.
    """
    saved, place = current(result), "result" if isinstance(result, xr.Dataset) else str(result)
    if is_sweep(saved):
        message = "this is a sweep. Run one case on its own, or in Python pick it with `sel`."
        raise InputError(Fault(place, message))
    of_stock, rest = split_options(overrides, "stock")
    of_demand, rest = split_options(rest, "demand")
    if rest:
        message = (
            "here settings only say how to read `stock` and `demand`. To order in a changed "
            "world, save one with `scsim validate --set ... -o FILE`."
        )
        raise InputError(*(Fault(key, message) for key in rest))
    problem = problem_of(saved)
    network, plan = problem.network, plan_of(saved, problem.network)
    today, warnings = read_today(
        network,
        network.points.keeps & plan.used[network.points.site],
        period,
        {"stock": stock, "demand": demand},
        {"stock": of_stock, "demand": of_demand},
    )
    asked, done = orders_today(plan, problem, today)
    done = np.where(done > _ROUNDING * asked, done, 0.0)
    cut = done < asked * (1 - _ROUNDING)
    notes = [*_assumed(network, today), *_cuts(network, asked, done, cut)]
    if saved["status"].item() == "infeasible":
        notes.append("This result is infeasible, so these orders do not keep all its promises.")
    table = _table(network, today.period, done > 0, quantity=done)
    table.attrs = {
        "name": problem.name,
        "policy": problem.settings.policy,
        "period": network.periods[today.period],
        "notes": [*notes, *warnings],
        "cut": _table(network, today.period, cut, quantity=done, asked=asked).to_dict("records"),
    }
    return table


def _table(network: Network, now: int, which: Flags, **amounts: Floats) -> pd.DataFrame:
    """Buying first, and then downstream."""
    activities, labels, rows = network.activities, network.sites.labels, np.flatnonzero(which)
    columns = {
        "from": labels[activities.origin[rows]],
        "to": labels[activities.destination[rows]],
        "product": np.array(network.products)[activities.product[rows]],
        **{name: values[rows] for name, values in amounts.items()},
        "arrives": np.array(network.periods)[now + activities.lead_time[rows]],
    }
    order = np.lexsort((~activities.makes[rows], activities.origin[rows]))
    return pd.DataFrame({name: values[order] for name, values in columns.items()})


def _assumed(network: Network, today: Today) -> list[str]:
    selling, labels = network.demands.point, point_labels(network, plain=True)
    unknown = [labels[p] for p in selling[np.isnan(today.demand[selling])]]
    notes = ["Capacities are taken at their means."]
    if len(unknown) == len(selling):
        notes = ["No demand was given, so demand and capacities are taken at their means."]
    elif unknown:
        notes.append(f"Demand is taken at its mean for {listed(unknown, _NAMED)}.")
    later, slow = slice(today.period + 1, None), (network.activities.lead_time > 1).any()
    left_out = (network.points.arriving[:, later] > 0) & (today.coming[:, later] == 0)
    if left_out.any():
        places = listed([labels[p] for p in np.flatnonzero(left_out.any(axis=1))], _NAMED)
        notes.append(
            f"The problem has goods on their way to {places} that the stock table does not list. "
            "They are not counted."
        )
    elif today.period and slow and not today.coming[:, later].any():
        notes.append(
            "The stock table has nothing `arriving` after this period, so no earlier order is "
            "taken to be on its way."
        )
    return notes


def _cuts(network: Network, asked: Floats, done: Floats, cut: Flags) -> list[str]:
    labels, rows = activity_labels(network), np.flatnonzero(cut)
    named = [f"{labels[a]} ({amount(done[a])} of {amount(asked[a])})" for a in rows]
    note = (
        "The policy asks for more than the stock and mean capacities allow: "
        f"{listed(named, _NAMED)}. If more turns out to be there, go up to what is asked."
    )
    return [note] * bool(named)
