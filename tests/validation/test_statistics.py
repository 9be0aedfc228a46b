import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from scsim.model.risk import cvar_terms
from scsim.validation.statistics import (
    clopper_pearson,
    mean_estimate,
    measured_ratio,
    measured_share,
    verdicts,
)


def judge(held, target, scenarios=1000):
    held = np.array(held)
    return verdicts([measured_share(held / scenarios, scenarios, np.full(len(held), target))])[0]


@given(st.integers(1, 3000), st.floats(0, 1))
def test_intervals_are_scipys_exact_ones(scenarios, share):
    held = round(share * scenarios)
    expected = stats.binomtest(held, scenarios).proportion_ci(0.95, "exact")
    found = clopper_pearson(np.array(held / scenarios), np.array(scenarios))
    np.testing.assert_allclose(found, expected, atol=1e-9)


def test_one_promise_is_violated_exactly_where_the_binomial_test_rejects():
    for held in range(925, 945):
        p_value = stats.binomtest(held, 1000, 0.95, alternative="less").pvalue
        assert (judge([held], 0.95) == "violated") == (p_value <= 0.01)


def test_each_verdict():
    assert list(judge([900, 945, 955, 970], 0.95)) == [
        "violated",
        "consistent",
        "consistent",
        "confirmed",
    ]
    assert list(judge([0, 1000], 0.0)) == ["none", "none"]
    assert list(judge([999, 1000], 1.0)) == ["violated", "consistent"]


def test_holm_steps_down():
    """932 of 1,000 has p = 0.0074: enough alone or as the last, but not among equals."""
    assert list(judge([932, 950], 0.95)) == ["consistent", "consistent"]
    assert list(judge([932, 800], 0.95)) == ["violated", "violated"]


def test_cvar_is_the_mean_of_the_worst_share():
    profits = np.random.default_rng(0).permutation(np.arange(100.0))
    assert cvar_terms(profits, 0.1).mean() == pytest.approx(4.5)
    assert cvar_terms(profits, 0.025).mean() == pytest.approx((0 + 1 + 0.5 * 2) / 2.5)
    assert cvar_terms(profits, 1.0).mean() == pytest.approx(49.5)


def test_the_intervals_of_mean_and_cvar_cover_the_truth_nineteen_times_in_twenty():
    samples = np.random.default_rng(0).normal(size=(1000, 1000))
    true_cvar = -stats.norm.pdf(stats.norm.ppf(0.1)) / 0.1
    for terms, truth in ((samples, 0.0), (cvar_terms(samples, 0.1), true_cvar)):
        _, low, high = np.transpose([mean_estimate(row, 1000) for row in terms])
        assert 0.925 < np.mean((low <= truth) & (truth <= high)) < 0.97


def ratio_of(late, demanded, target):
    terms = np.array([late, demanded, late**2, late * demanded, demanded**2])
    return measured_ratio(terms.mean(axis=2), late.shape[1], np.full(len(late), target))


def test_a_fill_is_judged_by_a_one_sided_t_test_and_its_interval_covers_the_truth():
    demanded = np.random.default_rng(0).uniform(0, 100, (2000, 400))
    late = np.maximum(demanded - 70, 0)  # 4.5 of 50 on average
    found = ratio_of(late, demanded, 0.91)
    expected = stats.ttest_1samp(0.09 * demanded - late, 0, axis=1, alternative="less").pvalue
    np.testing.assert_allclose(found.p_value, expected, atol=1e-5)
    assert 0.93 < np.mean((found.low <= 0.91) & (found.high >= 0.91)) < 0.97


def test_a_fill_that_never_varies_is_judged_as_it_stands():
    late, demanded = np.array([[10.0] * 5, [10.1] * 5, [0] * 5]), np.full((3, 5), 100.0)
    (judged,) = verdicts([ratio_of(late, demanded, 0.9)])
    assert list(judged[1:]) == ["violated", "confirmed"]
    assert judged[0] != "violated"
