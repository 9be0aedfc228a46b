"""Giving a tuned rule just the margin that its promises need on calibration scenarios.

An ascent leaves each risk near its aim, and among hundreds some are always a little above. So it
goes on with ever bolder aims until all are kept, and the answer is then taken back towards the last
rule that failed, as far as the promises allow.
"""

from typing import NamedTuple

from scsim.arrays import Floats
from scsim.model.plan import Plan
from scsim.planning.policies.calibration import Calibration
from scsim.planning.policies.promises import Record
from scsim.planning.policies.rules.ascent import Chain
from scsim.planning.policies.rules.rounds import Course, Rounds
from scsim.planning.policies.rules.tidying import Tidier
from scsim.planning.task import Solution

_BOLDNESS = (2.0, 3.0, 4.0, 6.0, 8.0)
_MOST_BLENDS = 3


class _Tested(NamedTuple):
    chain: Chain
    plan: Plan
    record: Record
    excess: Floats  # the most that each risk can be, less what is allowed


def with_margin(
    rounds: Rounds, calibration: Calibration, chain: Chain, aims: Floats, suffix: str
) -> Solution:
    promised, clock = rounds.tuner.promised, rounds.runtime.clock

    def tested(chain: Chain) -> _Tested:
        plan = Tidier(rounds.tuner, rounds.budget, chain).plan()
        record, _ = calibration.measured(plan, rounds.runtime)
        return _Tested(chain, plan, record, promised.bounds(record)[1] - promised.allowed)

    last, failed = tested(chain), list[_Tested]()
    while not promised.kept(last.record):
        failed.append(last)
        if len(failed) > len(_BOLDNESS) or clock.left() == 0:
            closest = min(failed, key=lambda each: promised.violation(each.record))
            return Solution(closest.plan, False, notes=(promised.broken(closest.record),))
        aims = promised.tightened(aims, last.record, _BOLDNESS[len(failed) - 1])
        course = Course(f"margin {len(failed)}{suffix}", 0.2, 0.004, 0.003, 0.3, 0.6)
        last = tested(rounds.together(course, last.chain, aims))
    for _ in range(_MOST_BLENDS if failed else 0):
        near = failed[-1]
        over = near.excess > 0
        share = 0.05 + 1.1 * (near.excess[over] / (near.excess - last.excess)[over]).max()
        if share > 0.9 or clock.left() == 0:
            break
        values = (1 - share) * near.chain.values + share * last.chain.values
        if promised.kept((blend := tested(last.chain._replace(values=values))).record):
            return Solution(blend.plan, True)
        failed.append(blend)
    return Solution(last.plan, True)
