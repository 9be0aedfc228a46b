import numpy as np
import pytest
from scipy import stats

import scsim
from analysis.verdicts import alarm_rate
from scsim.model import chunks
from scsim.model.limits import promises_of
from scsim.model.scenarios import Sampler
from scsim.model.settings import Settings
from scsim.validation import counts
from tests.networks import chain, random_network, random_plan


def test_counts_are_those_of_plain_comparisons_however_the_work_is_cut(monkeypatch):
    network = random_network(3, (4, 3, 5, 2))
    settings = Settings(reliability={"demand": 0.1})
    plan, sampler = random_plan(network, 3, size=0.4), Sampler(network, settings, "validation")
    whole = counts.tally(plan, promises_of(network, settings), sampler, 5000)
    monkeypatch.setattr(chunks, "_VALUES_PER_CHUNK", 1)
    cut = counts.tally(plan, promises_of(network, settings), sampler, 5000)

    drawn = sampler.draw(0, 5000)
    capacity = drawn.plant_capacity + plan.expanded[:, None, None] * drawn.extra_capacity
    held = [
        plan.orders[..., None] <= drawn.supplier_capacity,
        plan.production[..., None] <= capacity,
        plan.sales[..., None] <= drawn.demand,
    ]
    assert 0 < whole.whole_plan.mean() < 1
    for tally in (whole, cut):
        for found, plain in zip((tally.supplier, tally.plant, tally.demand), held, strict=True):
            np.testing.assert_array_equal(found, plain.sum(axis=2))
        np.testing.assert_array_equal(tally.whole_plan, np.concatenate(held).all(axis=(0, 1)))
    np.testing.assert_array_equal(whole.accounts, cut.accounts)


def test_measured_reliabilities_agree_with_their_closed_forms():
    problem = chain("uniform(0, 2000)", "normal(120, 20)", demand="uniform(50, 450)", periods=2)
    result = scsim.run(scsim.load(problem, {"reliability.plants": 0.5}), ray="off")
    tested = scsim.validate(result, scenarios=200_000, ray="off")
    np.testing.assert_allclose(result.production, 100)
    plant = stats.norm.cdf(1)
    expected = {"supplier": 0.95, "plant": plant, "demand": 0.875, "joint": (0.95 * plant) ** 2}
    for kind, probability in expected.items():
        np.testing.assert_allclose(tested[f"{kind}_reliability"], probability, atol=0.003)
    assert (tested.demand_reliability_verdict == "none").all()


def test_an_honest_plan_is_seldom_called_violated_and_a_false_promise_nearly_always():
    assert alarm_rate(true_level=0.95, validations=2000) <= 0.012
    assert alarm_rate(true_level=0.9, validations=200) >= 0.98


@pytest.mark.parametrize("demand_level", [0.5, "mean"])
def test_demand_counts_towards_the_whole_plan_only_with_a_level(demand_level):
    problem = chain(demand="uniform(0, 100)", reliability={"demand": demand_level})
    joint = scsim.run(problem, ray="off").joint_reliability.item()
    assert joint == (1 if demand_level == "mean" else pytest.approx(0.5, abs=0.05))


def test_a_tail_of_one_scenario_has_no_interval():
    result = scsim.run(chain(demand="uniform(0, 100)", scenarios={"validation": 10}), ray="off")
    assert result.cvar_profit == result.realised_profit.min()
    assert np.isnan(result.cvar_profit_low)
    assert result.expected_profit_low < result.expected_profit
