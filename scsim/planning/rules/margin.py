"""The margin of a tuned rule. Each promise moves the levels of the nearest stock that serves it,
and down only where it costs. One that keeps failing raises all that is upstream too."""

import numpy as np

from scsim.arrays import Flags, Floats
from scsim.model.graph import heights, links
from scsim.planning.rules.ascent import Chain
from scsim.planning.rules.constant import competes_until_the_end
from scsim.planning.rules.tuner import Tuner
from scsim.planning.service.calibration import Calibration
from scsim.planning.service.margin import Margin, Tested, Wishes
from scsim.planning.service.promises import Record
from scsim.planning.task import Runtime

_COSTLY = 0.05  # a multiplier's logarithm


class RuleMargin(Margin[Chain]):
    def __init__(self, tuner: Tuner, calibration: Calibration, runtime: Runtime) -> None:
        super().__init__(tuner.task, calibration.promised, runtime)
        self.tuner, self.calibration, self.goes_on = tuner, calibration, False

    def measured(self, candidate: Chain) -> tuple[Record, Floats]:
        plan = self.tuner.plan(candidate.on, candidate.values)
        record, profits = self.calibration.measured(plan, self.runtime, self.goes_on)
        return record, self.tuner.objective(profits)

    def mixed(self, shares: Floats | Flags, one: Chain, other: Chain) -> Chain:
        """Rules are never blended."""
        values = self.tuner.mixed(shares > 0, one.values, other.values)
        return other._replace(on=self.mixed_decisions(shares, one.on, other.on), values=values)

    def moved(self, last: Tested[Chain], wishes: Wishes) -> tuple[Chain, Flags] | None:
        tuner, chain = self.tuner, last.candidate
        costly = (chain.multipliers[0] > _COSTLY) | wishes.has_failed
        move = self._moves(wishes.move, wishes.far)
        move = np.where(self._moves(1.0 * costly) > 0, move, np.maximum(move, 0.0))
        if not move.any():
            return None
        moved = tuner.rounded(tuner.within_bounds(chain.values + move * tuner.unit))
        fell = np.bincount(tuner.part, (move < 0).any(axis=(0, 2)), self.parts) > 0
        return chain._replace(values=np.where(move == 0, chain.values, moved)), fell

    def best(self, chain: Chain) -> Tested[Chain]:
        """Towards the end, slow activities stop and leave their inputs to the quick. A constant
        rule is used for longer, so it is fitted as if they went on, where it can be."""
        lasting = np.zeros(self.parts, bool)
        if self.tuner.constant and competes_until_the_end(self.task.network):
            self.goes_on = True
            found = self._in_whole_units(self.fitted(chain), lasting)
            self.goes_on, lasting = False, found.excess == 0
            chain = self.mixed(lasting, found.candidate, chain)
        return self._in_whole_units(self.fitted(chain, lasting), lasting)

    def _in_whole_units(self, best: Tested[Chain], may_only_rise: Flags) -> Tested[Chain]:
        """Where demand is in whole units, a fraction of one meets no more of it in full."""
        whole, chain = self._serves_whole_units() & ~may_only_rise, best.candidate
        if not whole.any() or self.runtime.clock.left() == 0:
            return best
        floored = self.mixed(whole, chain._replace(values=np.floor(chain.values)), chain)
        return self.better(best, self.tested(floored))

    def _serves_whole_units(self) -> Flags:
        tuner, promised = self.tuner, self.promised
        demand = tuner.sampler.parts(tuner.batch(0, 2)).demand
        whole = (demand == np.round(demand)).all(axis=(1, 2)) & promised.of_service.any(axis=1)
        return self.by_part(whole[promised.demand]) > 0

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
        network, count = self.task.network, len(self.task.network.periods)
        wanted = np.full((len(network.points), count + 1), -np.inf)
        wanted[network.demands.point, :count] = self.promised.by_demand(wishes)
        arrival = np.minimum(np.arange(count) + network.activities.lead_time[:, None], count)
        activity, source, _ = links(network)
        activity, source = activity[through[activity]], source[through[activity]]
        for _ in range(heights(network).max(initial=0) + 1 if len(source) else 0):
            asked = wanted[network.output[activity, None], arrival[activity]]
            np.maximum.at(wanted[:, :count], source, asked)
        return np.asarray(wanted[network.output[:, None], arrival])
