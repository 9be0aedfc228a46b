"""The margin's loop, on a policy whose risks have a closed form."""

import numpy as np
import pytest
from scipy import stats

import scsim
from scsim.planning.replan.calibration import _BufferMargin
from scsim.planning.service.margin import Margin
from scsim.planning.service.promises import Promised, Record
from scsim.planning.task import Runtime, task_for
from tests.planning.test_in_parts import priced

SCENARIOS = 10**6


class Levels(Margin):
    """Each item is a part with one promise and one level, of which a unit costs 1."""

    def __init__(self, *risks):
        document = priced(range(1, len(risks) + 1), periods=1, objective="expected")
        task = task_for(scsim.load(document | {"reliability": {"service": 0.95}}))
        super().__init__(task, Promised(task.network, task.settings), Runtime())
        self.risks = risks

    def measured(self, levels):
        risks = np.array([risk(level) for risk, level in zip(self.risks, levels, strict=True)])
        return Record(SCENARIOS, np.round(SCENARIOS * risks), np.zeros((5, 0))), -levels

    def moved(self, last, wishes):
        return last.candidate + wishes.move, wishes.move < 0

    def mixed(self, shares, one, other):
        return shares * one + (1 - shares) * other


def lumpy(level):
    return 0.1 * (level < 20)


@pytest.mark.parametrize("start", [0.0, 1.5, 2.2])
def test_a_level_comes_to_the_quantile_from_either_side_and_in_any_company(start):
    alone = Levels(stats.norm.sf).fitted(np.array([start]))
    assert stats.norm.isf(0.05) < alone.candidate[0] < stats.norm.isf(0.045)
    among = Levels(stats.norm.sf, lumpy, lambda level: 0.5).fitted(np.array([start, 0, 0]))
    assert among.candidate[0] == alone.candidate[0]
    assert (among.excess > 0).tolist() == [False, False, True]
    assert among.candidate[2] == 0  # more stock brought it no closer


def test_blends_take_back_what_growing_steps_overshoot():
    margin = Levels(lumpy, stats.norm.sf)
    fitted = margin.fitted(np.zeros(2), may_only_rise=True)
    assert fitted.candidate[0] > 25
    blended = margin.blended(fitted, 12, 0.001)
    assert blended.candidate == pytest.approx([20, stats.norm.isf(0.05)], rel=0.01)
    assert not blended.excess.any()


def test_replanning_comes_down_from_far_too_much_stock():
    """A long tail answers slowly. The least level that keeps the promise is 15."""
    margin = Levels(stats.expon(scale=5).sf)
    margin.most_falls, margin.quickening = _BufferMargin.most_falls, _BufferMargin.quickening
    assert 15 <= margin.fitted(np.array([25.0])).candidate[0] < 15.5
