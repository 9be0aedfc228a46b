"""Levels from a history, against the processes that made it."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import scsim
from analysis import history_levels
from scsim.uncertainty.distributions import Distribution, fixed
from scsim.uncertainty.history import History
from scsim.uncertainty.marginals import law_of
from scsim.uncertainty.sums import law_of_sum

A, B = (Distribution("history", series=name) for name in "AB")


def history_of(*series):
    dates = np.datetime64("2020-01-01") + np.arange(len(series[0]))
    return History(tuple("AB"[: len(series)]), dates, np.array(series, float), len(dates))


@pytest.fixture
def run(tmp_path):
    def run(past, periods, levels, changes=None):
        names = [f"S{number + 1}" for number in range(len(past))]
        dates = pd.date_range("2020-01-06", periods=len(past[0]), name="date")
        pd.DataFrame(np.transpose(past), dates, names).to_csv(tmp_path / "past.csv")
        document = {
            "periods": periods,
            "suppliers": {"count": len(past), "capacity": "history()"},
            "plants": {"count": 1, "capacity": 50_000},
            "retailers": {"count": 1, "demand": 50_000, "price": 10},
            "supply_lanes": {"cost": 4},
            "delivery_lanes": {"cost": 0},
            "history": {"file": str(tmp_path / "past.csv")},
            "reliability": levels,
            "search": {"evaluations": 2000, "islands": 1},
        }
        result = scsim.run(scsim.load(document, changes), ray="off")
        return result, result.supply.sum("plant").values

    return run


def normal(series, dates, seed=0):
    return np.random.default_rng(seed).normal(1000, 100, (series, dates))


@pytest.mark.parametrize("dates", [1, 9, 19, 20, 39, 104])
def test_a_limit_is_the_kth_smallest_date(dates):
    first, second = np.random.default_rng(dates).integers(0, 60, (2, dates))
    history = history_of(first, second)
    laws = {
        law_of(A, history): first,
        law_of_sum(A, B, 0.5, history): first + second,
        law_of_sum(fixed(7), B.times(2), 0.5, history): 7 + 2 * second,
    }
    for law, values in laws.items():
        assert law.mean == pytest.approx(values.mean())
        for percent in range(100):
            k = max(percent * (dates + 1) // 100, 1)
            assert law.limit(1 - (100 - percent) / 100) == np.sort(values)[k - 1]


def test_a_series_plus_a_distribution_holds_on_new_dates():
    extra = Distribution("normal", (300, 40))
    limits = [law_of_sum(A, extra, 0, history_of(past)).limit(0.1) for past in normal(300, 30)]
    assert 0.9 <= stats.norm.sf(limits, 1300, np.hypot(100, 40)).mean() < 0.93


@pytest.mark.parametrize(("level", "warned"), [(0.95, False), (0.96, True)])
def test_twenty_dates_allow_only_the_smallest_at_95_percent(run, level, warned):
    result, orders = run([np.arange(1000, 0, -50)], 1, {"default": level})
    assert orders == 50
    assert ("needs about 24 dates" in result.attrs["notes"]) == warned


def test_a_joint_level_that_the_dates_cannot_support_is_infeasible(run):
    result, orders = run(past := normal(4, 104), 4, {"joint": 0.9})
    assert result.status == "infeasible"
    assert result.joint_reliability_verdict == "none"
    assert "confirmed" not in result.resource_reliability_verdict.values
    assert "about 0.86 at most" in result.attrs["notes"]  # (104 / 108) ** 4
    assert "needs about 152 dates" in result.attrs["notes"]
    assert orders == pytest.approx(np.tile(past.min(axis=1)[:, None], 4))
    assert run(past, 4, {"joint": 0.85})[0].status != "infeasible"
    assert run(normal(4, 152), 4, {"joint": 0.9})[0].status != "infeasible"


def test_one_order_has_the_same_limit_under_a_joint_level(run):
    assert run(past := normal(1, 59), 1, {"joint": 0.9})[1] == pytest.approx(np.sort(past)[0, 5])


def test_series_that_the_plan_does_not_lean_on_take_none_of_the_risk(run):
    past = normal(12, 40)
    past[-1] *= 20
    changes = {"plants.capacity": "history(S12)", "retailers.demand": past[0].min() / 2}
    result, orders = run(past, 3, {"joint": 0.9}, changes)
    assert result.status != "infeasible"
    assert orders.sum(axis=0) == pytest.approx(past[0].min() / 2)


def test_series_that_move_together_share_their_risk(run):
    past = normal(1, 60) + normal(10, 60, seed=1) / 20
    assert run(normal(10, 60), 1, {"joint": 0.9})[0].status == "infeasible"
    result, orders = run(past, 1, {"joint": 0.9})
    assert result.status != "infeasible"
    assert 0.9 < (past >= orders * (1 - 1e-9)).all(axis=0).mean() < 1


@pytest.mark.parametrize("changes", [{}, {"correlation.common": 0.3}, {"objective": "expected"}])
def test_history_and_distributions_share_one_level(run, changes):
    changes = changes | {"plants.capacity": "normal(1500, 300)"}
    past = 500 + 500 * np.tile(np.arange(1, 200) / 200, (2, 1))
    past = np.random.default_rng(0).permuted(past, axis=1)
    _, orders = run(past, 1, {"joint": 0.9}, changes)
    plant = stats.norm.sf(orders.sum(), 1500, 300)
    assert plant < 0.97
    assert 0.899 < plant * stats.uniform.sf(orders, 500, 500).prod() < 0.93


def test_plans_fitted_to_generated_histories_hold_on_new_dates():
    pasts = [normal(4, 104, seed) for seed in range(20)]
    plans = [history_levels.orders(past, np.full(4, 4.0), 2, {"joint": 0.8}) for past in pasts]
    assert 0.785 < stats.norm.sf(plans, 1000, 100).prod(axis=(1, 2)).mean() < 0.85
