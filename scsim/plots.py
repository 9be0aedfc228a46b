"""The report's charts, for notebooks and papers.

Each function takes a result, or its file, and optional matplotlib axes. It returns the axes that
it drew on, which are those of a new pyplot figure if none were given.
"""

from collections.abc import Sequence

import pandas as pd
import xarray as xr
from matplotlib.axes import Axes

from scsim.errors import Fault, InputError
from scsim.reporting import goods, promises
from scsim.reporting.curves import Curves
from scsim.reporting.places import Places
from scsim.reporting.plots import flows, money, risks, search, studies, tiers, timelines
from scsim.reporting.shortfalls import shortfalls_of
from scsim.reporting.stress import plots as outage_plots
from scsim.results.schema import is_sweep
from scsim.results.stored_problem import settings_of
from scsim.results.stress import is_stress_test
from scsim.tables.diagnostics import listed, suggestion
from scsim.workflow.presenting import Result, current

__all__ = [
    "accounts",
    "convergence",
    "exposure",
    "network",
    "orders",
    "profit",
    "recovery",
    "reliability",
    "service",
    "shortfalls",
    "stock",
    "survival",
    "sweep_profit",
    "trade_off",
]


def network(result: Result, ax: Axes | None = None) -> Axes:
    """The sites in tiers, and the flows between them over all periods."""
    return flows.draw_network(tiers.flows_of(Places(_single(result))), ax)


def orders(
    result: Result, ax: Axes | None = None, *, site: str | None = None, product: str | None = None
) -> Axes:
    """What is ordered in each period: the 12 dearest, of one supplier or product if given."""
    places = Places(_single(result))
    bought = goods.done_of(places).query("kind == 'supplier'")
    return timelines.draw_orders(places, _chosen(bought, site, product, "orders"), ax)


def stock(
    result: Result, ax: Axes | None = None, *, site: str | None = None, product: str | None = None
) -> Axes:
    """Stock over time with its spread: the 12 dearest to hold, of one site or product if given."""
    places = Places(_single(result))
    held = goods.stock_of(places)
    held["product"] = places.result["point_product"].values[held.index]
    return timelines.draw_stock(places, _chosen(held, site, product, "stock"), ax)


def reliability(result: Result, ax: Axes | None = None) -> Axes:
    """Promised against measured reliability, with intervals, for the 20 weakest limits.

    A policy that reacts promises nothing of its limits, so this is its `service`.
    """
    if settings_of(single := _single(result)).reacts:
        return service(single, ax)
    return risks.draw_reliability(Places(single), ax)


def service(result: Result, ax: Axes | None = None) -> Axes:
    """How often all of a period's demand is met at once, for the 20 weakest customers."""
    single = _single(result)
    return risks.draw_service(
        promises.service_of(Places(single), promises.out_of_reach(single)), ax
    )


def profit(result: Result, ax: Axes | None = None) -> Axes:
    """The spread of realised profit, with the expected figure marked, and any planned one."""
    return money.draw_profit(_single(result), ax)


def accounts(result: Result, ax: Axes | None = None) -> Axes:
    """From revenue to profit, as planned and as expected."""
    return money.draw_accounts(_single(result), ax)


def shortfalls(result: Result, ax: Axes | None = None) -> Axes:
    """How often each site falls short, and the expected profit that this loses."""
    if settings_of(single := _single(result)).reacts:
        message = "a policy that reacts asks for more than may come. Use scsim.stress instead."
        raise InputError(Fault("result", message))
    return risks.draw_shortfalls(shortfalls_of(single), ax)


def convergence(result: Result, ax: Axes | None = None) -> Axes:
    """The best plan on each island as the search went on."""
    return search.draw_convergence(_single(result), ax)


def sweep_profit(sweep: Result, ax: Axes | None = None, *, axis: str | None = None) -> Axes:
    """Planned and expected profit against `axis`, a dimension or its key: the first by default."""
    curves = _curves(sweep)
    for n, known in enumerate(curves.axes):
        if axis in (None, known.name, known.key):
            return studies.draw_sweep_profit(curves, n, ax)
    names = ", ".join(known.name for known in curves.axes)
    raise InputError(Fault("axis", f"this sweep has no axis '{axis}'. Give one of {names}."))


def trade_off(sweep: Result, ax: Axes | None = None) -> Axes:
    """Expected profit against how often the whole plan holds; if any case reacts, its fill rate."""
    return studies.draw_trade_off(_curves(sweep), ax)


def exposure(stress: Result, ax: Axes | None = None) -> Axes:
    """The 15 outages that lose most profit, and their losses with hindsight and a remedy."""
    return outage_plots.draw_exposure(_stress_test(stress), ax)


def survival(stress: Result, ax: Axes | None = None) -> Axes:
    """Time to survive against the time that each site is down."""
    return outage_plots.draw_survival(_stress_test(stress), ax)


def recovery(
    stress: Result, ax: Axes | None = None, *, outages: Sequence[str] | None = None
) -> Axes:
    """Fill through the dip and the recovery: of these outages, or of the four costliest."""
    tested = _stress_test(stress)
    names = [outages] if isinstance(outages, str) else outages and list(outages)
    known = tested["outage"].values.tolist()
    if unknown := [name for name in names or () if name not in known]:
        message = f"this stress test has no outage '{unknown[0]}'. {suggestion(unknown[0], known)}"
        raise InputError(Fault("outages", message))
    return outage_plots.draw_recovery(tested, ax, names or None)


def _stress_test(stress: Result) -> xr.Dataset:
    dataset = current(stress, stress_too=True)
    if not is_stress_test(dataset):
        raise InputError(
            Fault("stress", "this is no stress test. Give what `scsim.stress` returns.")
        )
    return dataset


def _single(result: Result) -> xr.Dataset:
    dataset = current(result)
    if is_sweep(dataset):
        first = ", ".join(f"{dim}=0" for dim in dataset["status"].dims)
        message = f"this plot is of one run. Pick a case of the sweep, as with .isel({first})."
        raise InputError(Fault("result", message))
    return dataset


def _chosen(rows: pd.DataFrame, site: str | None, product: str | None, having: str) -> pd.DataFrame:
    for key, column, wanted in (("site", "name", site), ("product", "product", product)):
        if wanted is None:
            continue
        if not (rows[column] == wanted).any():
            others = listed(rows[column].dropna().unique().tolist())
            remedy = f"Give one of {others}." if others else "Leave this out."
            raise InputError(Fault(key, f"'{wanted}' has no {having} here. {remedy}"))
        rows = rows[rows[column] == wanted]
    return rows


def _curves(sweep: Result) -> Curves:
    dataset = current(sweep)
    if not is_sweep(dataset):
        raise InputError(Fault("sweep", "this is a single run. Give what `scsim.sweep` returns."))
    return Curves(dataset)
