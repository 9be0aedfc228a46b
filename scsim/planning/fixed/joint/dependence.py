"""Which constraints fail together.

An *event* is one random number: that of a cause, or of a quantity without one, in one period. The
constraints on one event fail in the order of their risks, so only the largest risk counts.

A lasting outage is a Markov *chain* of events. With chance c and memory λ = 1 − P(fail) −
P(recover), it is down d periods after it was up with probability c (1 − λ^d).

Without a copula, and if no cause mixes kinds of event, that gives a plan's exact probability.
"""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from scsim.arrays import Cells, Flags, Floats, Ints
from scsim.jit import kernel
from scsim.model.settings import Correlation
from scsim.planning.fixed.joint.out_of_sample import RankWindows
from scsim.uncertainty.inverses import goes_on

NO_GROUP = -1


class Series(NamedTuple):
    """What lies behind one law in every period."""

    terms: tuple[Cells, ...]  # that are added up, each over the periods
    cause: str
    row: int
    is_demand: bool = False


class Groups(NamedTuple):
    """Events, in groups whose hazards add up. A group's hazard is at least that of each event and
    each chain in it, and at least the sum of those outside chains, over `overlap`."""

    of_event: Ints  # or NO_GROUP
    overlap: float


class Dependence:
    """`event` and `resampled` run over the laws. `memory` and `chance` run over the events, which
    come in runs of one for each period. `chance` is 0 outside a chain."""

    def __init__(
        self, series: Sequence[Series], risky: Flags, correlation: Correlation, windows: RankWindows
    ) -> None:
        self.periods = periods = len(series[0].terms[0])
        self._common = correlation.common
        self._persistence = correlation.persistence if periods > 1 else 0.0
        self._has_sums = any(len(_varying(one)) > 1 for one in series)
        runs: dict[tuple[Hashable, bool, bytes], int] = {}
        event, resampled, tangled = [], [], []
        for one in series:
            terms, source = _varying(one), one.cause or (one.row, one.is_demand)
            chains = [_chain(term) for term in terms]
            resampled.append(
                [any(c.family == "history" for c in cs) for cs in zip(*one.terms, strict=True)]
            )
            # The sum of a lasting outage and something else is no chain, nor free of memory.
            tangled.append(len(terms) > 1 and any(chain.any() for chain in chains))
            chain = chains[0] if len(chains) == 1 else np.zeros((2, periods))
            plain, lasting = (
                runs.setdefault((source, one.is_demand, kind.tobytes()), len(runs))
                for kind in (np.zeros((2, periods)), chain)
            )
            event.append(np.where(chain[0] > 0, lasting, plain) * periods + np.arange(periods))
        self.event, self.resampled = np.ravel(event), np.ravel(resampled)
        self.tangled = np.repeat(tangled, periods) & risky & ~self.resampled
        chance, memory = np.hstack([np.frombuffer(kind).reshape(2, -1) for *_, kind in runs])
        sources = {source: number for number, (source, *_) in enumerate(runs)}
        self._source = np.repeat([sources[source] for source, *_ in runs], periods)
        self._at_risk = np.zeros(len(chance), bool)
        self._at_risk[self.event[risky & ~self.resampled & ~self.tangled]] = True

        # What has no such event gets one of its own, after all the others.
        apart = np.flatnonzero(self.resampled | self.tangled)
        own = np.arange(len(self.event))
        for rows in windows.groups:
            own[rows] = rows[0]
        self.event[apart] = len(chance) + np.unique(own[apart], return_inverse=True)[1]
        self.chance, self.memory = np.pad([chance, memory], ((0, 0), (0, len(apart))))

        has_cause = np.repeat([isinstance(source, str) for source, *_ in runs], periods)
        kinds = np.unique(np.flatnonzero(self._at_risk & has_cause) // periods) * periods
        mixed = len(np.unique(self._source[kinds])) < len(kinds)
        self.correlated = bool(
            (self._common or self._persistence) and (self._at_risk & (chance == 0)).any()
        )
        # Whether `holding` is exact for all that is not resampled.
        self.exact = not (self.correlated or mixed or self.tangled.any())

    def holding(self, risks: Floats) -> Floats:
        """The probability that all constraints hold, from risks over (law, plan)."""
        worst = np.zeros((risks.shape[1], len(self.memory)))
        np.maximum.at(worst.T, self.event, risks)
        return np.array([all_hold(row, self.memory) for row in worst])

    def likely_groups(self) -> Groups:
        """As if there were no copula, and the chains of one cause were down together."""
        chained = np.flatnonzero(self.chance)
        groups = np.zeros(len(self.chance), np.int64)
        groups[chained] = 1 + self._source[chained]
        return Groups(groups, 1.0)

    def independent_groups(self) -> Groups:
        """No plan holds more often than these say. What has an event of its own is left out."""
        events = np.flatnonzero(self._at_risk)
        source, period, chained = (
            self._source[events],
            events % self.periods,
            self.chance[events] > 0,
        )
        remembers = np.isin(source, source[chained]) | (self._persistence > 0)
        shocked = ~chained & (self._common > 0)
        # Each event joins its source, in its period or in all, to the common shock of its period.
        own = np.unique(source * self.periods + period * ~remembers, return_inverse=True)[1]
        nodes = len(events) + self.periods
        links = np.ones(shocked.sum()), (own[shocked], len(events) + period[shocked])
        labels = csgraph.connected_components(sparse.csr_array(links, (nodes, nodes)), False)[1]
        groups = np.full(len(self.chance), NO_GROUP)
        groups[events] = labels[own]
        return Groups(groups, self._overlap(len(np.unique(source[~chained]))))

    def _overlap(self, sources: int) -> float:
        """The largest eigenvalue p of the copula's correlation, or more. By Hölder's inequality for
        Gaussian vectors (Chen, Dafnis and Paouris 2015), P(all hold) ≤ Π P(one holds)^(1 / p)."""
        common, lags = self._common, np.arange(self.periods)
        if self._has_sums:  # two terms together follow the shock more closely than one
            common = 2 * common / (1 + common)
        over_time = (self._persistence ** np.abs(lags[:, None] - lags)).sum(axis=1).max()
        return float((1 + max(sources - 1, 0) * common) * over_time)


@kernel
def all_hold(risk: Floats, memory: Floats) -> float:
    """From the largest risk on each event."""
    holding, remembered = 1.0, 0.0
    for event in range(len(risk)):
        remembered *= memory[event]
        if risk[event] > 0:
            holding *= 1 - risk[event] * (1 - remembered)
            remembered = 1.0
    return holding


def _varying(series: Series) -> list[Cells]:
    certain = ("fixed", "unlimited")
    return [term for term in series.terms if any(cell.family not in certain for cell in term)]


def _chain(cells: Cells) -> Floats:
    """In each period, a lasting outage's chance and its memory of the period before, or else 0."""
    chain = np.zeros((2, len(cells)))
    for period, (cell, before) in enumerate(zip(cells, [None, *cells], strict=False)):
        if cell.lasts:
            chance, *_, length = cell.parameters
            chain[:, period] = chance, (1 - 1 / length / (1 - chance)) * goes_on(cell, before)
    return chain + 0.0  # no −0, whose bytes differ
