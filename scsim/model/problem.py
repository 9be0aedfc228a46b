"""A network and its settings: everything that a run needs."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from scsim.model.network import KINDS, Network
from scsim.model.settings import Settings


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """A checked problem, as `scsim.load` returns it. Only `name` is public."""

    name: str
    network: Network
    settings: Settings
    # Factors that the network already includes, by key ("suppliers.scale.capacity"). They are
    # kept so that an override of one means the same on a stored result as on the problem file.
    scales: Mapping[str, float] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    # What `scsim.inputs` read, for it to apply further overrides. None if read from a result.
    source: object = None

    def __repr__(self) -> str:
        sites = self.network.sites
        counts = {f"{kind}s": int((sites.kind == kind).sum()) for kind in KINDS[2:]}
        counts = {"suppliers": int(sites.supplies.sum()), **counts}
        sizes = "".join(f"{count} {kind}, " for kind, count in counts.items() if count)
        return f"<Problem {self.name!r}: {sizes}{len(self.network.periods)} periods>"
