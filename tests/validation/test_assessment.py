import numpy as np
import pytest
from scipy import stats

import scsim
from analysis.verdicts import alarm_rate
from scsim.model.limits import promises_of
from scsim.model.run_in import RunIn, generous_rule
from scsim.model.scenarios import Sampler
from scsim.model.settings import Settings
from scsim.results.values import plan_of
from scsim.uncertainty import chunks
from scsim.validation import counts
from tests.chains import Plain, random_chain
from tests.networks import chain, problem_of, random_network, random_plan


def test_counts_are_those_of_plain_comparisons_however_the_work_is_cut(monkeypatch):
    network = random_network(3, (4, 3, 5, 2))
    settings = Settings(reliability={"demand": 0.1})
    plan, sampler = random_plan(network, 3, size=0.4), Sampler(network, settings, "validation")
    player = counts.Player(plan, promises_of(network, settings), sampler, plan.sales)
    whole = counts.tally(player, 5000)
    monkeypatch.setattr(chunks, "_VALUES_PER_CHUNK", 1)
    cut = counts.tally(player, 5000)

    capacity, extra, demand = sampler.parts(sampler.draw(0, 5000))
    capacity[4:] += plan.expanded[4:7, None, None] * extra
    held = [
        (network.uses.T @ plan.quantity)[..., None] <= capacity,
        plan.sales[..., None] <= demand,
    ]
    assert 0 < whole.whole_plan.mean() < 1
    for tally in (whole, cut):
        for found, plain in zip(tally.sums[:2], held, strict=True):
            np.testing.assert_array_equal(found, plain.sum(axis=2))
        np.testing.assert_array_equal(tally.whole_plan, np.concatenate(held).all(axis=(0, 1)))
    np.testing.assert_array_equal(whole.accounts, cut.accounts)


@pytest.mark.filterwarnings("ignore:invalid value")  # a shop that nothing reaches has no fill
@pytest.mark.parametrize("seed", range(3))
def test_stock_sales_service_and_fill_are_those_of_the_plain_definition(seed):
    network = random_chain(seed, circles=False)
    result = scsim.run(problem_of(network, scenarios={"validation": 21}), ray="off")
    plan, selling = plan_of(result, network), network.demands.point
    sampler = Sampler(network, Settings(), "validation")
    drawn = sampler.draw(0, 21)
    each = [sampler.parts(drawn[..., s]) for s in range(21)]
    logs = [
        Plain(network).play(plan.asks, plan.used, plan.expanded, *v, held=plan.held_back)[1]
        for v in each
    ]
    stock, sold, unmet = (np.array([log[k] for log in logs]) for k in ("stock", "sold", "unmet"))
    demand, sites = np.array([values.demand for values in each]), np.ones(len(network.sites), bool)
    generous = [Plain(network).play(generous_rule(network, False), sites, sites, *v) for v in each]
    excused = np.minimum([log["unmet"] for _, log in generous], demand)
    excused *= RunIn(network, False).cells
    late = np.maximum(np.minimum(unmet, demand) - excused, 0.0)
    expected = {
        "mean_sales": sold.mean(axis=0),
        "mean_unmet": unmet.mean(axis=0),
        "service_reliability": (unmet < 1e-7).mean(axis=0),
        "realised_fill": sold.sum(axis=(0, 2)) / demand.sum(axis=(0, 2)),
        "fill_reliability": 1 - late.sum((0, 2)) / (demand - excused).sum((0, 2)),
        "run_in_shortage": excused.mean(axis=0),
    }
    for name, values in expected.items():
        np.testing.assert_allclose(result[name][selling], values, atol=1e-9, err_msg=name)
    np.testing.assert_allclose(result.mean_stock, stock.mean(axis=0), atol=1e-9)
    np.testing.assert_allclose(result.stock_low, np.quantile(stock, 0.1, axis=0), atol=1e-9)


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
