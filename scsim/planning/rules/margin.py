"""Giving a tuned rule just the margin that its promises need on calibration scenarios.

An ascent leaves each risk only near its aim. So each promise then moves the levels of the nearest
stock that serves it: up where it fails, and down where it costs and has room. The steps are those
of a secant method on the logarithm of the risk. A promise that keeps failing raises all that is
upstream too. Each independent part keeps the best rule that it has tested.
"""

from typing import NamedTuple

import numpy as np

from scsim.arrays import Flags, Floats
from scsim.model.graph import heights, links
from scsim.planning.rules.ascent import Chain
from scsim.planning.rules.constant import competes_until_the_end
from scsim.planning.rules.tuner import Tuner
from scsim.planning.service.calibration import Calibration
from scsim.planning.service.promises import Record
from scsim.planning.task import Runtime

_MOST_MOVES, _MOST_FALLS, _FAILURES_NEARBY = 10, 3, 3
_CLOSE = 0.015  # a risk's bound aims at this share below what is allowed, and may be twice that
_FIRST_GAIN = 0.5  # standard deviations of stock that cut a small normal risk by a factor of e
_LEAST_RISE, _MOST_FALL = 0.01, 0.5  # in the same unit
_COSTLY = 0.05  # a multiplier's logarithm
_CLOSER = 0.98  # a rule that fails must fail by this much less than another to be worth its stock


class Tested(NamedTuple):
    values: Floats
    record: Record
    excess: Floats  # of each part: by how much its risks may be above what is allowed
    objective: Floats  # of each part


class Margin:
    def __init__(self, tuner: Tuner, calibration: Calibration, runtime: Runtime) -> None:
        self.tuner, self.calibration, self.runtime = tuner, calibration, runtime
        self.promised = tuner.promised

    def tested(self, on: Flags, values: Floats, goes_on: bool) -> Tested:
        tuner, promised = self.tuner, self.promised
        record, profits = self.calibration.measured(tuner.plan(on, values), self.runtime, goes_on)
        excess = np.maximum(promised.bounds(record)[1] - promised.allowed, 0.0)
        return Tested(values, record, tuner.by_part(excess), tuner.objective(profits))

    def better(self, one: Tested, other: Tested) -> Tested:
        """Part by part, by Deb's rule."""
        both_kept = (one.excess == 0) & (other.excess == 0)
        takes = np.where(
            both_kept, other.objective > one.objective, other.excess < _CLOSER * one.excess
        )
        missed, fill = np.split(takes[self.promised.part], [len(one.record.missed)])
        record = one.record._replace(
            missed=np.where(missed, other.record.missed, one.record.missed),
            fill=np.where(fill, other.record.fill, one.record.fill),
        )
        values = self.tuner.mixed(takes, other.values, one.values)
        excess, objective = np.where(takes, other[2:], one[2:])
        return Tested(values, record, excess, objective)

    def fitted(self, chain: Chain) -> Tested:
        """Where no rule keeps a part's promises, the closest.

        Towards the end, slow activities stop and leave their inputs to the quick. A constant rule
        is used for longer, so it is fitted as if they went on, where it can be.
        """
        tuner, lasting = self.tuner, np.zeros(self.tuner.parts, bool)
        if tuner.constant and competes_until_the_end(tuner.task.network):
            found = self._fitted(chain, True, lasting)
            lasting = found.excess == 0
            chain = chain._replace(values=tuner.mixed(lasting, found.values, chain.values))
        return self._fitted(chain, False, lasting)

    def _fitted(self, chain: Chain, goes_on: bool, may_only_rise: Flags) -> Tested:
        tuner, promised, clock = self.tuner, self.promised, self.runtime.clock
        best = last = self.tested(chain.on, chain.values, goes_on)
        costly, part = chain.multipliers[0] > _COSTLY, promised.part
        gain, wish, error = np.full(len(promised), _FIRST_GAIN), *np.zeros((2, len(promised)))
        failures, falls = np.zeros(len(promised), int), _MOST_FALLS * may_only_rise
        for _ in range(_MOST_MOVES):
            risk = promised.bounds(last.record)[1] / promised.allowed
            before, error = error, np.log(risk / (1 - _CLOSE))
            achieved = 1 - error / np.where(wish == 0, np.inf, before)
            gain *= np.clip(1 / np.maximum(achieved, 1e-9), 1 / 3, np.where(wish > 0, 3.0, 1.5))
            failures, costly = (failures + 1) * (risk > 1), costly | (risk > 1)
            rise = np.maximum(gain * error, _LEAST_RISE * 2.0**failures)
            fall = np.maximum(gain * error, -_MOST_FALL * gain / _FIRST_GAIN)
            may_fall = (risk < 1 - 2 * _CLOSE) & (falls < _MOST_FALLS)[part]
            wish = np.select([risk > 1, may_fall], [rise, fall], 0.0)
            move = self._moves(wish, failures > _FAILURES_NEARBY)
            move = np.where(self._moves(1.0 * costly) > 0, move, np.maximum(move, 0.0))
            settled = (falls >= _MOST_FALLS) & (best.excess == 0)
            move = tuner.mixed(settled, np.zeros(move.shape), move)
            if not move.any():
                break
            if clock.left() == 0:
                clock.ran_out = True
                break
            falls[np.unique(tuner.part[(move < 0).any(axis=(0, 2))])] += 1
            moved = tuner.within_bounds(last.values + move * tuner.unit)
            values = np.where(move == 0, last.values, tuner.rounded(moved))
            last = self.tested(chain.on, values, goes_on)
            best = self.better(best, last)
        # Where demand is in whole units, a fraction of one meets no more of it in full.
        whole = self._serves_whole_units() & ~may_only_rise
        if whole.any() and clock.left() > 0:
            values = tuner.mixed(whole, np.floor(best.values), best.values)
            best = self.better(best, self.tested(chain.on, values, goes_on))
        return best

    def _serves_whole_units(self) -> Flags:
        tuner, promised = self.tuner, self.promised
        demand = tuner.sampler.parts(tuner.batch(0, 2)).demand
        whole = (demand == np.round(demand)).all(axis=(1, 2)) & promised.of_service.any(axis=1)
        return np.asarray(tuner.by_part(1.0 * whole[promised.demand]) > 0)

    def _moves(self, wishes: Floats, far: Flags | None = None) -> Floats:
        """Of each level and cap: the most that any promise which it serves wishes for."""
        network, passes_on = self.tuner.task.network, self.tuner.passes_on
        near = self._upstream(wishes, passes_on)
        level = np.where(passes_on[:, None], -np.inf, near)
        if far is not None and far.any():
            everything = self._upstream(np.where(far, wishes, -np.inf), np.ones(len(near), bool))
            everything = np.maximum.accumulate(everything[:, ::-1], axis=1)[:, ::-1]
            only_source = np.bincount(network.output)[network.output] == 1
            near = np.maximum(near, everything)
            level = np.where(
                (passes_on & only_source)[:, None], level, np.maximum(level, everything)
            )
        moves = np.where(network.can_start, [level, near], -np.inf)
        if self.tuner.constant:
            moves = moves.max(axis=2, keepdims=True)
        return np.where(moves > -np.inf, moves, 0.0)

    def _upstream(self, wishes: Floats, through: Flags) -> Floats:
        """Over (activity, period). Wishes go on to the inputs of those that let them `through`."""
        network, promised = self.tuner.task.network, self.promised
        count, selling = len(network.periods), network.demands.point
        of_service, of_fill = np.split(wishes, [promised.of_service.sum()])
        own = np.full(promised.of_service.shape, -np.inf)
        own[promised.of_service] = of_service
        own[promised.of_fill] = np.maximum(own[promised.of_fill], of_fill[:, None])
        wanted = np.full((len(network.points), count + 1), -np.inf)
        wanted[selling, :count] = own
        arrival = np.minimum(np.arange(count) + network.activities.lead_time[:, None], count)
        activity, source, _ = links(network)
        activity, source = activity[through[activity]], source[through[activity]]
        for _ in range(heights(network).max(initial=0) + 1 if len(source) else 0):
            asked = wanted[network.output[activity, None], arrival[activity]]
            np.maximum.at(wanted[:, :count], source, asked)
        return np.asarray(wanted[network.output[:, None], arrival])
