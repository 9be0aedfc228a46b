"""The outages that a stress test is asked for."""

import math
from collections.abc import Mapping, Sequence
from numbers import Integral, Real
from typing import NamedTuple

import numpy as np

from scsim.model.network import Network
from scsim.tables.cells.names import canonical
from scsim.tables.diagnostics import Findings, listed, refusal, shown, suggestion
from scsim.tables.size_limits import LARGEST_NUMBER
from scsim.validation.outages.choosing import Outage, Target, outage_of, targets_of, together

_NAMED = 3


class Request(NamedTuple):
    length: int | None = None
    start: int | str | None = None
    sites: str | Sequence[str] | None = None
    same_length: bool = False  # whatever a site's `recovery_time`


def outages_asked(network: Network, request: Request) -> tuple[list[Outage], str]:
    """And a note, if any of them does not last the length that was asked for."""
    length, findings = request.length, Findings()
    start, targets = 0, list[Target]()
    if isinstance(length, Real) and abs(length) > LARGEST_NUMBER:
        left = f"An outage of {len(network.periods):,} periods already lasts to the end."
        findings.fault("length", f"this is out of range. {left}")
    elif length is not None and (
        isinstance(length, bool) or not isinstance(length, Integral) or length < 1
    ):
        findings.fault(
            "length", f"found {shown(length)}. Give a whole number of periods from 1 up."
        )
    with findings.collecting():
        start = _start(network, request.start)
    every = {canonical(target.label): target for target in targets_of(network)}
    names = [request.sites] if isinstance(request.sites, str) else request.sites
    for name in () if names is None else dict.fromkeys(map(str, names)):
        with findings.collecting():
            targets.append(together(_named(name, every, network)))
    findings.raise_faults()
    chosen = {target.label: target for target in targets or every.values()}.values()
    asked = length and int(length)
    outages = [outage_of(network, target, start, asked, request.same_length) for target in chosen]
    own = [f"{o.target.label} ({o.length:,})" for o in outages if asked and o.length != asked]
    if not own:
        return outages, ""
    which = f"{len(own):,} of the {len(outages):,} outages" if len(outages) > 1 else "this outage"
    more = f" and {len(own) - _NAMED:,} more" * (len(own) > _NAMED)
    return outages, (
        f"The length {asked:,} was not used for {which}, since recovery_time overrides it: "
        f"{', '.join(own[:_NAMED])}{more}. To use it for all, add --same-length."
    )


def _start(network: Network, label: object) -> int:
    if isinstance(label, Integral) and abs(int(label)) > LARGEST_NUMBER:
        label = math.inf  # Python may refuse to print it
    labels = [canonical(str(period)) for period in network.periods]
    if label is None or canonical(str(label)) in labels:
        return 0 if label is None else labels.index(canonical(str(label)))
    first, last = shown(network.periods[0]), shown(network.periods[-1])
    raise refusal(
        "start", f"{shown(label)} is not a period of the plan. Give one from {first} to {last}."
    )


def _named(name: str, every: Mapping[str, Target], network: Network) -> list[Target]:
    """A name may hold a plus itself, so the longest that is known is taken first."""
    parts, found = name.split("+"), []
    while parts:
        starts = ("+".join(parts[:count]).strip() for count in range(len(parts), 0, -1))
        for dropped, start in enumerate(starts):
            if target := _target(start, every, network):
                found.append(target)
                parts = parts[len(parts) - dropped :]
                break
        else:
            raise refusal("site", _unknown(parts[0].strip(), every, network))
    return list({target.label: target for target in found}.values())


def _target(name: str, every: Mapping[str, Target], network: Network) -> Target | None:
    """A plant that shares its name only with a retailer needs no `plants[...]`."""
    sites = network.sites
    alike = np.array([canonical(own) == canonical(name) for own in sites.names])
    labels = sites.labels[alike & (sites.kind != "retailer")]
    return every.get(canonical(str(labels[0]) if len(labels) == 1 else name))


def _unknown(name: str, every: Mapping[str, Target], network: Network) -> str:
    labels = [target.label for target in every.values()]
    if shared := [label for label in labels if label.endswith(f"[{name}]")]:
        return f"{shown(name)} names more than one site. Give one of {listed(shared)}."
    if name in network.sites.names:
        return f"{shown(name)} is a retailer. Give a supplier, a plant, a warehouse or a cause."
    return f"{shown(name)} is no supplier, plant, warehouse or cause. {suggestion(name, labels)}"
