"""`service` and `fill` under tuned rules, against their true levels in closed form."""

import re

import numpy as np
import pytest
from scipy import stats

import scsim
from analysis.rules.feasibility import faults_of
from scsim.model.scenarios import Sampler
from scsim.planning.service.promises import Promised, Record
from scsim.reporting.text.facts import facts_of
from scsim.reporting.text.summary import summary
from tests.planning.test_rules import QUICK, shop, with_standby


@pytest.mark.parametrize("seed", range(2))
def test_service_is_kept_with_little_to_spare_and_what_is_out_of_reach_is_left_out(seed):
    retailer = {"demand": "normal(100, 20)", "backlog_cost": 0, "service": 0.9}
    settings = {"rules": {"constant": True}, "search": QUICK, "seed": seed}
    result = scsim.run(shop(8, retailer, 2, stock={"holding_cost": 1}, **settings), ray="off")
    assert result.status == "feasible"
    assert np.isinf(result.most[0, 0])
    assert 0.9 <= stats.norm(200, 20 * np.sqrt(2)).cdf(result.up_to[0, 0]) < 0.92
    assert list(result.service_reliability_verdict.values[0] == "none") == [True] * 2 + [False] * 6
    said = " ".join(summary(facts_of(result)).split())
    assert re.search("run short at Shop in periods 1 to 2 .* leave that out", said)


@pytest.mark.parametrize("objective", ["expected", "cvar"])
def test_fill_is_kept_at_a_loss(objective):
    """Nothing is kept, so an order of q leaves (150 − q)² / 200 of the mean 100 unsold."""
    document = shop(2, {"demand": "uniform(50, 150)", "fill": 0.95}, cost=2, search=QUICK)
    document["retailers"]["rows"].append({"name": "Shop", "period": 1, "demand": 0})
    result = scsim.run(document | {"objective": objective}, ray="off")
    assert result.status == "feasible"
    assert 0.95 <= 1 - (150 - result.quantity[0, 0]) ** 2 / 200 / 100 < 0.96


def test_a_contract_is_taken_for_a_promise_though_it_does_not_pay():
    """The standby is the slower, so it must be asked for all that the mill may fail to bring."""
    document = with_standby(5000)
    for lane in document["lanes"]["rows"]:
        lane["lead_time"] = 1 - lane["lead_time"]
    document["retailers"]["rows"].append({"name": "Shop", "period": 3, "service": 0.9})
    result = scsim.run(document, ray="off")
    assert result.status == "feasible"
    assert result.used.sel(site="Spot")
    assert result.service_reliability[0, 2] > 0.9


def test_a_promise_that_nothing_can_keep_names_the_customer_the_period_and_the_best_level():
    document = shop(3, {"demand": "uniform(50, 150)", "service": 0.9}, 0, 2, search=QUICK)
    document["suppliers"]["rows"].append({"name": "Mill", "period": 2, "capacity": 120})
    result = scsim.run(document, ray="off")
    assert result.status == "infeasible"
    pattern = r"service 0.9 for Shop in period (\d) \(the best level found is ([\d.]+)\)"
    ((period, level),) = re.findall(pattern, result.notes)
    assert (period, float(level)) == ("2", pytest.approx(0.7, abs=0.01))


def test_a_promise_that_time_ran_out_for_is_not_called_kept():
    document = shop(3, {"demand": "uniform(50, 150)", "service": 0.9}, 0, 2)
    document["suppliers"]["rows"][0]["capacity"] = 120
    result = scsim.run(document | {"search": {"time_limit": 1e-6}}, ray="off")
    assert result.timed_out
    assert result.status == "infeasible"
    assert "The time limit ran out first" in result.notes


def promised_to(**retailer):
    problem = scsim.load(shop(2, {"demand": "uniform(50, 150)", **retailer}, 0))
    return Promised(problem.network, problem.settings), problem


def test_demand_that_waits_fails_service_again_but_is_late_only_once():
    promised, _ = promised_to(backlog_cost=1, service=0.9, fill=0.9)
    demand, unmet = np.array([[[100.0, 100], [50, 150]], [[80, 0], [130, 0]]])
    record = promised.record(unmet[None], np.array([0 * demand, demand]))
    assert promised.risks(record) == pytest.approx([0.5, 0.5, (80 + 50) / 400])


def test_bounds_on_service_are_clopper_and_pearsons():
    promised, _ = promised_to(service=0.9)
    found = promised.bounds(Record(1000, np.array([0.0, 90.0]), np.zeros((5, 0))))
    exact = [stats.binomtest(missed, 1000).proportion_ci(0.99) for missed in (0, 90)]
    assert np.transpose(found) == pytest.approx(np.array(exact))


def test_a_fill_that_is_just_too_low_seldom_passes_and_one_with_a_margin_does():
    promised, problem = promised_to(fill=0.95)
    sampler = Sampler(problem.network, problem.settings, "calibration")
    samples = [sampler.draw(start, start + 2000) for start in range(0, 600_000, 2000)]

    def passes(fill):
        order = 150 - np.sqrt(20_000 * (1 - fill))
        records = (promised.record(np.maximum(d[-1:] - order, 0), d) for d in samples)
        return np.mean([promised.missed(record) is None for record in records])

    assert passes(0.9499) < 0.03
    assert passes(0.957) > 0.97


@pytest.mark.parametrize(
    ("demand", "level"), [("lognormal(10, 60)", 0.95), ("poisson(0.02)", 0.99)]
)
def test_a_fill_is_kept_however_long_the_tail_of_demand(demand, level):
    retailer = {"demand": demand, "price": 12, "fill": level}
    result = scsim.run(shop(6, retailer, 1, 10, {"holding_cost": 1}), ray="off")
    assert result.status == "feasible"
    assert scsim.validate(result, scenarios=500_000, ray="off").fill_reliability > level - 0.01


@pytest.mark.parametrize("seed", range(3))
def test_more_stock_capacity_or_sources_never_make_rules_infeasible(seed):
    assert faults_of(seed) == (True, [])
