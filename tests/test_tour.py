"""The tour runs, and its answers agree with the result reached by other means."""

import re
import runpy
from types import SimpleNamespace

import numpy as np
import pytest


def test_the_tour_answers_ten_questions(capsys):
    tour = SimpleNamespace(**runpy.run_module("analysis.tour"))
    plan, said = tour.plan, capsys.readouterr().out
    assert re.findall(r"^(\d+)\. .*\?\n\S", said, re.MULTILINE) == [str(n) for n in range(1, 11)]
    assert "nan" not in said.lower()

    assert tour.expanded.sizes["plant"] == plan.expanded.sum() > 0
    np.testing.assert_allclose(tour.orders.sum("supplier"), plan.production.sum("plant"))
    assert ((tour.emergency_share > 0) & (tour.emergency_share < 1)).all()
    assert float(tour.unserved.sum() + tour.orders.sum()) == pytest.approx(
        float(plan.demand_limit.sum())
    )
    assert tour.profit_range[0] < plan.expected_profit < tour.profit_range[-1]
    assert 0 < tour.chance_of_budget < 1
    drift_of_profit = 2 * tour.drift.sel(account="revenue") - tour.drift.sum()
    assert float(drift_of_profit) == pytest.approx(float(plan.cvar_profit - plan.planned_profit))
    assert not (tour.falls_short.any("supplier") & plan.plan_holds).any()
    assert tour.cost.sel(reliability_default=0.99) > 0
