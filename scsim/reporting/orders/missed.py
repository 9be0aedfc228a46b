"""The promises that a result missed, and which of today's orders each of them concerns.

An order concerns a promise to a customer if its goods can reach that customer, as they are or made
into something else. It concerns a promise about a capacity if it uses that capacity.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import xarray as xr

from scsim.arrays import Flags
from scsim.model.graph import links
from scsim.model.labels import activity_labels, point_labels, resource_labels
from scsim.model.network import Network
from scsim.reporting.text.facts import Facts
from scsim.reporting.text.wording import counted, level, listed, percent

_NAMED = 4
_PROMISES = {
    "fill": "fill",
    "service": "service",
    "point_demand": "demand",
    "resource": "capacity",
    "joint": "joint",
}
_SHORTFALLS = {"point_shortfall": "min_fill", "stock_shortfall": "minimum"}


class MissedPromises(NamedTuple):
    infeasible: bool
    promises: list[Facts]  # a row for each kind of promise at each place, with its `count`
    concerns: Flags  # (activity,)

    @property
    def total(self) -> int:
        """As in a summary, a promise for each period is one for each."""
        return sum(row["count"] for row in self.promises)


def missed_by(result: xr.Dataset, network: Network) -> MissedPromises:
    infeasible = result["status"].item() == "infeasible"
    labels = {
        "point": point_labels(network, plain=True),
        "resource": resource_labels(network, plain=True),
        "plan": ["the whole plan"],
    }
    hit, promises = {over: np.zeros(len(names), bool) for over, names in labels.items()}, []
    for over, row, found in _rows(result, infeasible):
        hit[over][row] = True
        promises.append({"place": labels[over][row], **found})
    concerns = _feeding(network, hit["point"]) | (network.uses @ hit["resource"] > 0)
    # Where an infeasible result does not say which promise is at fault, no order is cleared.
    everything = hit["plan"].any() or (infeasible and not promises)
    promises.sort(key=lambda row: (row["reached"] or 0) - (row["promised"] or 1))
    return MissedPromises(infeasible, promises, concerns | everything)


def _rows(result: xr.Dataset, infeasible: bool) -> Iterator[tuple[str, int, Facts]]:
    for kind, word in _PROMISES.items():
        name = f"{kind}_reliability"
        over, *_ = *map(str, result[name].dims), "plan"
        reached, promised, verdict = (
            result[name + part].values.reshape(result.sizes.get(over, 1), -1)
            if result[name].size
            else np.zeros((0, 0), object)
            for part in ("", "_target", "_verdict")
        )
        missed = verdict == "violated"
        if infeasible and kind in ("fill", "service", "joint"):
            missed |= reached < promised  # the search failed, so chance gets no benefit of doubt
        for row in np.flatnonzero(missed.any(axis=1)).tolist():
            worst = np.argmax(np.where(missed[row], promised[row] - reached[row], -np.inf))
            levels = {
                "promised": promised[row, worst].item(),
                "reached": reached[row, worst].item(),
            }
            yield over, row, {"promise": word, "count": int(missed[row].sum()), **levels}
    for name, word in _SHORTFALLS.items() if infeasible else ():
        periods = np.count_nonzero(result[name].values > 0, axis=1)
        for row in np.flatnonzero(periods).tolist():
            found = {"promise": word, "count": int(periods[row]), "promised": None, "reached": None}
            yield "point", row, found


def _feeding(network: Network, points: Flags) -> Flags:
    """The activities whose goods can reach one of these points."""
    _, source, target = links(network)
    feeds = points.copy()
    while (new := feeds[target] & ~feeds[source]).any():
        feeds[source[new]] = True
    return np.asarray(feeds[network.output])


def warning(missed: MissedPromises, network: Network, ordered: Flags) -> str:
    """Or "", if every promise was kept."""
    if not missed.infeasible and not missed.promises:
        return ""
    count, which = counted(missed.total, "promise"), list(map(_described, missed.promises))
    if not missed.promises:
        said = "This result is infeasible: its policy could not be shown to keep its promises."
    elif missed.infeasible:
        said = f"This result is infeasible, and its policy missed {count}: {listed(which, _NAMED)}."
    else:
        said = f"This policy violated {count} when it was tested: {listed(which, _NAMED)}."
    rows, total = np.flatnonzero(ordered & missed.concerns), int(ordered.sum())
    if not total:
        return said
    if len(rows) in (0, total):
        return f"{said} That concerns {'every' if len(rows) else 'no'} order of this period."
    labels = activity_labels(network, plain=True)
    named = listed([labels[a] for a in rows], _NAMED)
    return f"{said} That concerns {len(rows):,} of the {total:,} orders: {named}."


def _described(row: Facts) -> str:
    figures = [f"in {row['count']:,} periods"] * (row["count"] > 1)
    if row["promised"] is not None:
        lowest = "down to " * (row["count"] > 1)
        figures.append(f"{lowest}{percent(row['reached'])} for {level(row['promised'])}")
    what = "the joint level" if row["promise"] == "joint" else f"{row['promise']} at {row['place']}"
    return f"{what} ({', '.join(figures)})" if figures else what
