"""The best plan that plays out as it is written.

A played period scraps only from a full store, and holds back only what `Holding` allows. Neither
rule is linear. Most solutions keep both anyway, and many of the rest break them only on a tie. A
point at which a solution still breaks one gets a yes or no for each period:

    scrapped ≤ most · full       kept ≥ capacity · full
    unmet ≤ most · short         kept ≤ what may be held back + most · (1 − short)
"""

import math
import time
from typing import NamedTuple

import numpy as np

from scsim.arrays import Flags, Floats, Ints
from scsim.errors import Fault, InputError, ScsimError
from scsim.model.plan import unmet_demand
from scsim.planning.programme.highs import ABSENT, Answer, Model, Programme, amounts
from scsim.planning.programme.linear import FlowProgramme

_MOST_NODES = 2000  # of one search among those choices. What that leaves open shows in the gap
# Without these the same optima take about a third of the time.
_HEURISTICS = ("rins", "rens", "root_reduced_cost", "feasibility_jump")
_LEAN = {"mip_allow_restart": False} | {f"mip_heuristic_run_{name}": False for name in _HEURISTICS}
_NOISE = 1e-7  # in a column's unit
_TIE_BREAK = 3e-7  # of a typical gain: just above HiGHS's tolerance


class UnsolvedError(ScsimError):
    pass


class Flows(NamedTuple):
    values: Floats  # of the columns
    profit: float
    gap: float  # to the bound on profit
    short: float = 0.0  # units, of `min_fill` and `minimum`
    lack: float = 0.0  # the part of that which is `buffer_short`


class PlayedModel:
    """Change the bounds of `model`, and solve here. No answer leaves a trace in `model`."""

    def __init__(self, programme: FlowProgramme) -> None:
        self.programme, self.model = programme, Model(programme)
        self.last = self.model  # the model that gave the last answer, with its choices fixed

    def solve(self, seconds: float = math.inf, start: Floats | None = None) -> Answer:
        """Its bound is on every plan that keeps the rules, and may be above that of its values."""
        end, self.last = time.monotonic() + seconds, self.model
        answer = self.model.solve(seconds, start)
        if answer.values is None or answer.unbounded or not self.programme.as_played:
            return answer
        if not self._breaks(answer.values, or_holds_back=True).any():
            return answer
        values, bound, timed_out = answer.values, answer.bound, answer.timed_out
        choosing = np.zeros((2, len(self.programme.network.points)), bool)
        mixed = self.model.as_programme()
        while True:
            values = self._without_ties(mixed, values)
            if not (broken := self._breaks(values) & ~choosing).any():
                return Answer(values[: self.programme.size], bound, timed_out)
            choosing |= broken
            self._add_full_stores(mixed, broken[0])
            self._add_shortages(mixed, broken[1, self.programme.network.demands.point])
            answer = self._searched(mixed, max(end - time.monotonic(), 0.0))
            bound, timed_out = float(np.fmin(bound, answer.bound)), timed_out or answer.timed_out
            if answer.values is None:
                return Answer(None, bound, timed_out)
            values = answer.values

    def best(self, start: Floats | None = None) -> Flows:
        """Or else the closest: the least short of what is required, then of the buffers that
        `minimum` asks for, and then the most profit."""
        programme, model = self.programme, self.model
        answer = self.solve(start=start)
        if answer.values is not None and not answer.unbounded:
            return self._flows(answer)
        required, lack = programme.required_short, programme.buffer_short
        model.set_columns(programme.stock_short, 0.0, math.inf)
        for short in (required, lack):
            model.set_columns(short, 0.0, math.inf)
        try:
            for short in (required, lack):
                if len(short):
                    model.set_gains(-np.bincount(short, minlength=programme.size).astype(float))
                    model.set_columns(short, 0.0, amounts(_values(self.solve()), short))
            model.set_gains(model.gains, programme.offset)
            flows = self._flows(self.solve())
        finally:
            model.set_gains(model.gains, programme.offset)
            model.set_columns(np.append(required, lack), 0.0, 0.0)
            model.set_columns(programme.stock_short, 0.0, programme.most_stock_short)
        units = [float(amounts(flows.values, short).sum()) for short in (required, lack)]
        return flows._replace(short=sum(units), lack=units[1])

    def _flows(self, answer: Answer) -> Flows:
        values = _values(answer)
        if self.last is self.model:
            return Flows(values, answer.bound, 0.0)
        profit = float(np.sum(self.model.gains * values)) + self.programme.offset
        return Flows(values, profit, max(answer.bound - profit, 0.0))

    def _breaks(self, values: Floats, or_holds_back: bool = False) -> Flags:
        """Over (rule, point): scrapping from a store with room, and holding back too much."""
        programme, network = self.programme, self.programme.network
        selling, noise = network.demands.point, _NOISE * programme.point_unit
        kept, unmet = amounts(values, programme.kept), amounts(values, programme.unmet)
        scraps = amounts(values, programme.scrapped) > noise
        broken = np.zeros((2, len(kept)), bool)
        broken[0] = (scraps & (kept < network.points.capacity - noise)).any(axis=1)
        short = programme.terms.firm & (unmet > noise[selling])
        withheld = short & (kept[selling] > noise[selling])
        if withheld.any() and not or_holds_back:
            most = programme.holding.most(amounts(values, programme.quantity), unmet)
            withheld &= kept[selling] > most + noise[selling]
        broken[1, selling] = (withheld | (short & scraps[selling])).any(axis=1)
        return broken

    def _without_ties(self, mixed: Programme, values: Floats) -> Floats:
        """Under the same choices, a plan as good that sells soonest and scraps latest."""
        programme, self.last = self.programme, Model(mixed.with_whole_fixed(values))
        gains, unit = self.last.gains, self.last.column_units()
        sizes, costs = np.abs(gains * unit), np.zeros(len(gains) + 1)
        periods_left = np.arange(len(programme.network.periods), 0, -1)
        costs[programme.unmet] = periods_left * programme.holding.applies
        costs[programme.scrapped] = periods_left
        typical = np.median(sizes[sizes > 0]) if sizes.any() else 1.0
        self.last.set_gains(gains - _TIE_BREAK * typical * costs[:-1] / unit, rescale=False)
        untied = self.last.solve().values
        self.last.set_gains(gains, rescale=False)
        return values if untied is None else untied

    def _searched(self, mixed: Programme, seconds: float) -> Answer:
        """Past its nodes, it goes on only until it has a plan."""
        answer = mixed.solve(seconds, None, mip_max_nodes=_MOST_NODES, **_LEAN)
        if answer.values is None and answer.cut_short and not answer.timed_out:
            return mixed.solve(seconds, None, mip_max_improving_sols=1)
        return answer

    def _add_full_stores(self, mixed: Programme, points: Flags) -> None:
        programme = self.programme
        room, overflow = programme.network.points.capacity[points], programme.most_overflow[points]
        may_scrap = np.where((overflow > 0) & (room > 0), 0.0, np.nan)
        full = mixed.columns(may_scrap, 1.0, whole=True)
        unit = programme.point_unit[points]
        _at_most(mixed, may_scrap, unit, (programme.scrapped[points], 1.0), (full, -overflow))
        _at_most(mixed, may_scrap, unit, (programme.kept[points], -1.0), (full, room))

    def _add_shortages(self, mixed: Programme, demands: Flags) -> None:
        programme, network, holding = self.programme, self.programme.network, self.programme.holding
        points, demand = network.demands.point[demands], programme.limits.demand
        zero, unit = np.where(holding.applies[demands], 0.0, np.nan), programme.point_unit[points]
        short, unmet = mixed.columns(zero, 1.0, whole=True), programme.unmet[demands]
        most_unmet = unmet_demand(network, demand, 0 * demand)[demands]
        _at_most(mixed, zero, unit, (unmet, 1.0), (short, -most_unmet))
        overflow, scrapped = programme.most_overflow[points], programme.scrapped[points]
        bound = np.where(overflow > 0, zero + overflow, np.nan)
        _at_most(mixed, bound, unit, (scrapped, 1.0), (short, overflow))
        most = np.minimum(programme.most_there, network.points.capacity)[points]
        beyond = np.maximum(most - holding.for_sales[demands], 0.0)
        waiting = unmet, -holding.for_waiting[demands].astype(float)
        rows = _at_most(
            mixed, zero + most, unit, (programme.kept[points], 1.0), (short, beyond), waiting
        )
        taken = network.takes[:, points].tocoo()
        later = np.triu(np.ones((len(network.periods),) * 2), 1)
        factors = (taken.data[:, None] / unit[taken.col])[:, None] * later
        mixed.add(rows[taken.col, :, None], programme.quantity[taken.row, None], -factors)


def _at_most(
    mixed: Programme, bound: Floats, unit: Floats, *terms: tuple[Ints, Floats | float]
) -> Ints:
    """Rows that are ABSENT where `bound` is NaN."""
    rows = mixed.rows(-math.inf, bound / unit)
    for columns, factors in terms:
        mixed.add(rows, columns, np.where(rows == ABSENT, 0.0, factors) / unit)
    return rows


def _values(answer: Answer) -> Floats:
    if answer.unbounded:
        message = (
            "the profit has no bound. Give a capacity to the source or to the stock that pays."
        )
        raise InputError(Fault("stock, end_value", message))
    if answer.values is None:
        raise UnsolvedError(
            "HiGHS could not solve this network's programme. Check for numbers that are many "
            "powers of ten from the rest, and write `unlimited` for a capacity without a limit."
        )
    return answer.values
