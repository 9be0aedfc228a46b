"""Giving a tuned rule just the margin that its promises need on calibration scenarios.

An ascent leaves each risk only near its aim. So it goes on, with bolder aims until all promises are
kept, or with easier ones while they are kept with room to spare. The answer is then taken towards
the last rule that failed, as far as the promises allow.
"""

from typing import NamedTuple

import numpy as np

from scsim.arrays import Floats
from scsim.model.plan import Plan
from scsim.planning.policies.calibration import Calibration
from scsim.planning.policies.promises import Record
from scsim.planning.policies.rules.ascent import Chain
from scsim.planning.policies.rules.rounds import Course, Rounds
from scsim.planning.policies.rules.tidying import Tidier

_BOLDNESS = (2.0, 3.0, 4.0, 6.0, 8.0)
_MOST_EASINGS, _MOST_BLENDS = 2, 3
_ROOM = 0.2  # as a share of the risk that is allowed
_HOPELESS = 10.0  # a multiplier's logarithm, beyond which bolder aims change nothing


class Tested(NamedTuple):
    chain: Chain
    plan: Plan
    record: Record
    objective: float
    excess: Floats  # the most that each risk can be, less what is allowed

    @property
    def kept(self) -> bool:
        return bool((self.excess <= 0).all())


class Margin:
    def __init__(self, rounds: Rounds, calibration: Calibration, suffix: str) -> None:
        self.rounds, self.calibration, self.suffix = rounds, calibration, suffix
        self.promised, self.clock = rounds.tuner.promised, rounds.runtime.clock

    def fitted(self, chain: Chain, aims: Floats) -> Tested:
        """If none keeps the promises, the closest."""
        first = self._tested(chain)
        best, failed = (self._eased if first.kept else self._tightened)(first, aims)
        return self._blended(best, failed) if best.kept and failed else best

    def _tightened(self, last: Tested, aims: Floats) -> tuple[Tested, Tested | None]:
        failed = [last]
        for attempt, boldness in enumerate(_BOLDNESS, 1):
            too_risky = self.promised.bounds(last.record)[0] > 2 * self.promised.allowed
            if self._out_of_time() or (last.chain.multipliers[0, too_risky] > _HOPELESS).any():
                break
            aims = self.promised.tightened(aims, last.record, boldness)
            if (last := self._steered(last, aims, attempt)).kept:
                return last, failed[-1]
            failed.append(last)
        return min(failed, key=lambda each: self.promised.violation(each.record)), None

    def _eased(self, best: Tested, aims: Floats) -> tuple[Tested, Tested | None]:
        allowed = self.promised.allowed
        for attempt in range(1, _MOST_EASINGS + 1):
            costly = best.chain.multipliers[0] + self.rounds.tuner.multipliers.first[0] > 0
            room = -(best.excess / allowed)[costly]
            if not room.size or np.median(room) < _ROOM or self._out_of_time():
                break
            aims = aims - np.maximum(0.75 * best.excess, -allowed / 4)
            if (eased := self._steered(best, aims, attempt)).objective <= best.objective:
                break
            if not eased.kept:
                return best, eased
            best = eased
        return best, None

    def _blended(self, kept: Tested, near: Tested) -> Tested:
        for _ in range(_MOST_BLENDS):
            over = near.excess > 0
            share = 0.05 + 1.1 * (near.excess[over] / (near.excess - kept.excess)[over]).max()
            if share > 0.9 or self._out_of_time():
                break
            values = (1 - share) * near.chain.values + share * kept.chain.values
            if (near := self._tested(kept.chain._replace(values=values))).kept:
                return max(near, kept, key=lambda each: each.objective)
        return kept

    def _steered(self, start: Tested, aims: Floats, attempt: int) -> Tested:
        course = Course(f"margin {attempt}{self.suffix}", 0.2, 0.004, 0.003, 0.3, 0.6)
        return self._tested(self.rounds.together(course, start.chain, aims))

    def _tested(self, chain: Chain) -> Tested:
        tuner, promised = self.rounds.tuner, self.promised
        plan = Tidier(tuner, self.rounds.budget, chain).plan()
        record, profits = self.calibration.measured(plan, self.rounds.runtime)
        excess = promised.bounds(record)[1] - promised.allowed
        return Tested(chain, plan, record, tuner.objective(profits), excess)

    def _out_of_time(self) -> bool:
        self.clock.ran_out |= (out := self.clock.left() == 0)
        return out
