"""Verdicts and intervals from a short history."""

import json

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import scsim
from analysis.few_dates import SHORT, WORLDS, World, error_rates, power, shops_problem
from scsim.cli.main import commands
from scsim.validation.few_dates import Shortage, rate_of, refuted
from tests.inputs.support import refused, says
from tests.networks import chain

USUAL = np.resize([10.0, 12, 9, 11, 8], 52)


def shortage(short, asked=1.0, risk=0.05):
    short = np.atleast_2d(np.asarray(short, float))
    asked = np.broadcast_to(asked, short.shape)
    return Shortage(short, asked, risk * asked)


def observed(**series):
    return pd.DataFrame(series).rename_axis("week").rename(lambda n: n + 1).reset_index()


@pytest.fixture(scope="module")
def shop():
    settings = {"rules": {"constant": True}, "reliability": {"fill": 0.95}}
    problem = shops_problem(USUAL[None], stock=5, scenarios={"hindsight": 0}, **settings)
    return scsim.run(problem, ray="off")


def test_the_error_is_that_of_the_batch_means():
    short = np.repeat([0.1, 0.3, 0.0, 0.2, 0.5], 3)
    rate = rate_of(shortage(short), np.array([3]))
    assert rate.batches == pytest.approx(5)
    assert rate.value * rate.error == pytest.approx(stats.sem(short[::3]))


def test_dates_without_a_shortage_bound_it_as_a_binomial_count_would():
    least, most = rate_of(shortage(np.zeros(26)), np.array([3])).interval(np.array([13]))
    assert (least, most) == pytest.approx((0, stats.binomtest(0, 13).proportion_ci().high))


def test_two_batches_that_are_alike_prove_no_more_than_two_failures():
    rate = rate_of(shortage(np.full(26, 0.2)), np.array([13]))
    assert rate.p_value(np.array([0.05])) == pytest.approx(0.25**2)


@given(st.integers(0, 1000), st.integers(1, 40), st.integers(1, 15))
def test_an_interval_holds_its_estimate_and_a_kept_promise_is_never_refuted(seed, dates, batch):
    random = np.random.default_rng(seed)
    asked = random.poisson(1.0, (4, dates)) * 1.0
    short = asked * random.random(asked.shape) * (random.random(asked.shape) < 0.3)
    rate = rate_of(shortage(short, asked), np.full(4, batch))
    least, most = rate.interval(np.full(4, dates / batch))
    assert np.all((least >= 0) & (least <= rate.value) & (rate.value <= most) & (most <= 1))
    kept = shortage(short, asked, rate.value[:, None])
    assert not refuted(kept, np.full(4, batch), np.ones(4, bool)).any()


def test_items_that_are_copies_of_each_other_are_no_more_evidence_than_one():
    one, everyone = np.random.default_rng(0).permutation([1.0] * 4 + [0] * 22), np.ones(26, bool)
    copies, apart = np.tile(one, (26, 1)), np.array([np.roll(one, n) for n in range(26)])
    assert not refuted(shortage(copies), np.full(26, 3), everyone).any()
    assert refuted(shortage(apart), np.full(26, 3), everyone).any()


@pytest.mark.parametrize("windows", [2, 5])
def test_a_promise_that_is_just_kept_is_seldom_violated_or_confirmed(windows):
    rates = error_rates(World(*WORLDS["lumpy"]), windows, seeds=20)
    assert max(rates["any violated"], rates["fill confirmed"], rates["fill outside"]) <= 0.05


@pytest.mark.parametrize("replayed", [False, True])
def test_a_fill_of_80_percent_over_30_items_and_26_weeks_is_violated(replayed):
    assert power(World(*SHORT["together"]), replayed, seeds=5) == 1


def test_tripled_demand_is_violated_though_no_two_windows_are_separate(shop):
    tested = scsim.validate(shop, observed=observed(**{"Shop 0": 3 * USUAL[:20]}))
    assert tested.evidence == 1
    assert "violated" in tested.fill_reliability_verdict


def test_few_good_dates_are_inconclusive_everywhere_and_many_confirm(shop, tmp_path):
    few = scsim.validate(shop, observed=observed(**{"Shop 0": 0.8 * USUAL[:26]}))
    assert few.fill_reliability.max() == 1
    assert few.fill_reliability_low.max() < 0.8
    assert "inconclusive" in few.fill_reliability_verdict
    scsim.save(few, file := str(tmp_path / "few.nc"))
    shown = CliRunner().invoke(commands, ["show", file])
    says(shown.stdout, "0 consistent, 1 inconclusive, 0 violated", "too few to tell")
    found = json.loads(CliRunner().invoke(commands, ["show", file, "--json"]).stdout)
    assert found["verdicts"] == {"violated": 0, "inconclusive": 1, "consistent": 0, "confirmed": 0}
    assert shown.exit_code == 0

    many = scsim.validate(shop, observed=observed(**{"Shop 0": 0.8 * np.tile(USUAL, 5)}))
    assert "confirmed" in many.fill_reliability_verdict


def test_the_planning_dates_say_nothing_for_a_promise(shop):
    assert "inconclusive" in shop.fill_reliability_verdict


def test_without_income_no_interval_of_profit_reaches_above_0(shop):
    tested = scsim.validate(shop, observed=observed(**{"Shop 0": [9.0] * 13 + [1.0] * 13}))
    assert tested.expected_profit_low < tested.expected_profit < tested.expected_profit_high == 0


def test_one_window_is_one_date_for_each_period_and_evidence_over_them_all():
    problem = chain("uniform(95, 195)", demand=120, periods=13)  # its limit is 100
    result = scsim.run(problem, ray="off")
    name = result.supplier.item()
    once = scsim.validate(result, observed=observed(**{name: [50] + [150] * 12}))
    assert set(once.supplier_reliability_verdict.values.flat) == {"inconclusive"}
    always = scsim.validate(result, observed=observed(**{name: [50] * 13}))
    assert set(always.supplier_reliability_verdict.values.flat) == {"violated"}


def test_fewer_dates_than_periods_replay_the_first_periods(shop):
    table = observed(**{"Shop 0": 3 * USUAL[:13]})
    whole, first = (scsim.validate(shop, observed=dates) for dates in (table, table[:10]))
    np.testing.assert_allclose(first.mean_sales, whole.mean_sales[:, :10])
    np.testing.assert_array_equal(first.up_to, shop.up_to[:, :10])
    says(first.validation_notes, "first 10 of 13 periods")
    assert scsim.validate(first).sizes["period"] == 10


def test_a_fixed_plan_replays_its_first_periods_and_replanning_does_not():
    result = scsim.run(chain(demand=100, periods=4), ray="off")
    table = observed(**{result.retailer.item(): [70, 130]})
    assert scsim.validate(result, observed=table).mean_sales.max("point").values.tolist() == [
        70,
        100,
    ]
    problem = chain(demand=100, periods=4, policy="replan", replan={"tune": False})
    replanned = scsim.run(scsim.load(problem, {"scenarios.validation": 2}), ray="off")
    says(refused(scsim.validate, replanned, observed=table), "Replanning looks ahead")
