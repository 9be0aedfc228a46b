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
from scsim.model.network import Network
from scsim.planning.orders import orders_today
from scsim.planning.planner import POLICIES
from scsim.reporting.orders import notes
from scsim.reporting.orders.missed import missed_by, warning
from scsim.results.schema import is_sweep
from scsim.results.stored_problem import problem_of
from scsim.results.values import plan_of
from scsim.tables.files.table_files import TableSource
from scsim.workflow.presenting import Result, current

_ROUNDING = 1e-9  # relative
_DIFFERENT = 1e-4  # relative: less would not show in a printed quantity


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
        ends. A quantity is what the policy asks, cut only by the stock and by certain capacities.
        In `attrs`, "notes" says what was assumed, and "cut" lists the orders that were cut.
        "held_back" lists the stock to keep from this period's demand, for a better use later.
        "missed" is None if the policy kept its promises. Otherwise it has their `count`, the
        `promises`, the `orders` that they concern, and whether the result is `infeasible`.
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
    policy = POLICIES[problem.settings.policy]
    asked, done, held = orders_today(plan, problem, today)
    on_means = orders_today(plan, problem, today, on_means=True)[1]
    done = np.where(done > _ROUNDING * asked, done, 0.0)
    now, ordered, cut = today.period, done > 0, done < asked * (1 - _ROUNDING)
    differs = ~np.isclose(done, on_means, _DIFFERENT, _ROUNDING * asked)
    missed = missed_by(saved, network)
    alarm = warning(missed, network, ordered)
    concerned = _table(network, now, ordered & missed.concerns, quantity=done)
    about = {
        "infeasible": missed.infeasible,
        "count": missed.total,
        "promises": missed.promises,
        "orders": concerned.to_dict("records"),
        "warning": alarm,
    }
    table = _table(network, now, ordered, quantity=done)
    table.attrs = {
        "name": problem.name,
        "policy": policy.name,
        "period": network.periods[now],
        "notes": [
            *[alarm] * bool(alarm),
            *notes.held_back(network, held),
            *notes.barred(network, plan, now),
            *notes.due_later(network, policy, today, ordered),
            *notes.cuts(network, cut, done, asked),
            *notes.at_mean_capacities(network, policy, differs, done, on_means),
            *notes.assumed(network, today),
            *warnings,
        ],
        "cut": _table(network, now, cut, quantity=done, asked=asked).to_dict("records"),
        "held_back": _held_back(network, held),
        "missed": about if alarm else None,
    }
    return table


def _held_back(network: Network, held: Floats) -> list[dict[str, Any]]:
    points, labels = network.points, network.sites.labels.tolist()
    return [
        {"site": labels[points.site[p]], "product": network.products[points.product[p]], "units": n}
        for p, n in zip(network.demands.point, held.tolist(), strict=True)
        if n > 0
    ]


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
