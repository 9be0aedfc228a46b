"""The report's charts, for notebooks and papers.

Each function takes a result, or its file, and optional matplotlib axes. It returns the axes that
it drew on, which are those of a new pyplot figure if none were given.
"""

import xarray as xr
from matplotlib.axes import Axes

from scsim.errors import Fault, InputError
from scsim.reporting.curves import Curves
from scsim.reporting.plots import flows, money, risks, search, studies
from scsim.reporting.shortfalls import shortfalls_of
from scsim.results.schema import is_sweep
from scsim.workflow.presenting import Result, current

__all__ = [
    "accounts",
    "convergence",
    "network",
    "profit",
    "reliability",
    "shortfalls",
    "sweep_profit",
    "trade_off",
]


def network(result: Result, ax: Axes | None = None) -> Axes:
    """Suppliers, plants and retailers, and the flows between them over all periods."""
    return flows.draw_network(_single(result), ax)


def reliability(result: Result, ax: Axes | None = None) -> Axes:
    """Promised against measured reliability, with intervals, for the 20 weakest sites."""
    return risks.draw_reliability(_single(result), ax)


def profit(result: Result, ax: Axes | None = None) -> Axes:
    """The spread of realised profit, with the planned and expected figures marked."""
    return money.draw_profit(_single(result), ax)


def accounts(result: Result, ax: Axes | None = None) -> Axes:
    """From revenue to profit, as planned and as expected."""
    return money.draw_accounts(_single(result), ax)


def shortfalls(result: Result, ax: Axes | None = None) -> Axes:
    """How often each site falls short, and the expected profit that this loses."""
    single = _single(result)
    return risks.draw_shortfalls(single, shortfalls_of(single), ax)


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
    """Expected profit against how often the whole plan holds."""
    return studies.draw_trade_off(_curves(sweep), ax)


def _single(result: Result) -> xr.Dataset:
    dataset = current(result)
    if is_sweep(dataset):
        first = ", ".join(f"{dim}=0" for dim in dataset["status"].dims)
        message = f"this plot is of one run. Pick a case of the sweep, as with .isel({first})."
        raise InputError(Fault("result", message))
    return dataset


def _curves(sweep: Result) -> Curves:
    dataset = current(sweep)
    if not is_sweep(dataset):
        raise InputError(Fault("sweep", "this is a single run. Give what `scsim.sweep` returns."))
    return Curves(dataset)
