"""Fixed plans and replanning on awkward demand, and with stock in hand at the start."""

import numpy as np
import pytest

import scsim
from analysis.demand_shapes import problem
from scsim.model.plan import Plan, Rule
from scsim.planning.replan import effort
from scsim.planning.replan.guide import buffers_like
from tests.model.test_run_in import shop
from tests.planning.supplied import ever_more


@pytest.fixture(autouse=True)
def few_scenarios(monkeypatch):
    monkeypatch.setattr(effort, "_MOST_CALIBRATION", 500)


def solved(document, policy):
    sizes = {"scenarios": {"hindsight": 0, "validation": 200}}
    if policy == "replan":
        sizes["scenarios"]["planning"] = 256
        sizes["search"] = {"evaluations": 10, "islands": 2}
    return scsim.run(document | sizes | {"policy": policy, "objective": "expected"}, ray="off")


@pytest.mark.parametrize("policy", ["fixed", "replan"])
@pytest.mark.parametrize("setting", ["lost sales", "no stock"])
def test_a_rare_order_that_pays_is_held_in_full(setting, policy):
    """One period in 20 wants 100, at 10 or 40 times their cost. The mean is 5."""
    result = solved(problem("rare", setting, periods=3), policy)
    assert result.quantity.values[0, 0] == pytest.approx(100, abs=3)


def test_replanning_buys_less_than_the_mean_where_most_of_that_would_be_left_over():
    """A unit earns 4 in the 5% of cases that it is sold, and otherwise loses 3."""
    result = solved(problem("rare", "thin margin", periods=3), "replan")
    assert result.quantity.max() < 0.01


@pytest.mark.parametrize(
    ("up_to", "most", "stock", "sales", "target", "margin"),
    [
        ([26, 26, 22], np.inf, [0, 0, 16, 6, 6], [0, 0, 10, 10, 10], [6, 6, 2], 0),
        ([14] * 3, np.inf, [0, 0, 4, 0, 0], [0, 0, 10, 4, 10], [0] * 3, -3),
        ([np.inf] * 3, 8, [0] * 5, [0, 0, 8, 8, 8], [0] * 3, -2),
    ],
)
def test_a_rule_is_read_as_buffers(up_to, most, stock, sales, target, margin):
    """Demand is 10 a period, so 20 over the lead time."""
    network = scsim.load(shop(0, periods=5)).network
    rule = Rule(np.array([[*up_to, 0.0, 0.0]]), np.full((1, 5), float(most)))
    sites, nothing = np.ones(2, bool), np.zeros((1, 5))
    plan = Plan(sites, ~sites, nothing, np.array([sales], float), np.array([stock], float), rule)
    found = buffers_like(network, plan)
    assert found[0][0, 2:] == pytest.approx(target)
    assert found[1][0, 2:] == pytest.approx([margin] * 3)


@pytest.mark.parametrize("policy", ["fixed", "replan"])
def test_one_unit_in_stock_or_a_tiny_quick_source_changes_little(policy):
    empty, *others = (solved(shop(*a, periods=4), policy) for a in [(0,), (1,), (0, 0.1)])
    for result in others:
        assert result.status == "feasible"
        assert result.quantity.sum() == pytest.approx(empty.quantity.sum().item(), rel=0.1)


def test_shops_that_compete_for_opening_stock_leave_the_problem_feasible():
    """The generous policy shares the depot's stock evenly. A new plan gives it to who pays best."""
    document = shop(0, periods=5, reliability={"fill": 0.9}, replan={"tune": False})
    document["warehouses"] = {"rows": [{"name": "Depot"}]}
    document["retailers"] = {
        "demand": 10,
        "rows": [{"name": "A", "price": 3}, {"name": "B", "price": 9}],
    }
    ways = ("DC", "Depot", 2), ("Depot", "A", 1), ("Depot", "B", 1)
    rows = [{"from": a, "to": b, "lead_time": periods} for a, b, periods in ways]
    document["lanes"] = {"cost": 0.5, "rows": rows}
    rows = [{"site": "Depot", "initial": 10}, {"site": "A"}, {"site": "B"}]
    document["stock"] = {"holding_cost": 0.3, "rows": rows}
    result = solved(document, "replan")
    assert result.status == "feasible"
    assert result.mean_unmet.values[-2:].sum(axis=1) == pytest.approx([30, 20])
    assert "fill 0.9 for A" in result.notes
    assert "due to the run-in" in result.notes


def test_a_quick_source_that_a_plan_may_not_count_on_leaves_the_problem_feasible():
    """The generous policy takes all that the van has, but a plan only the 6 that it is sure of."""
    levels = {"service": 0.8, "suppliers": 0.95}
    result = solved(shop(0, "uniform(0, 120)", periods=3, reliability=levels), "fixed")
    assert result.status == "feasible"
    assert result.service_reliability.values[0, 2] > 0.75
    assert "due to the run-in" in result.notes


@pytest.mark.parametrize(("policy", "seed"), [("fixed", 4), ("replan", 4)])
def test_more_stock_capacity_or_sources_never_make_a_problem_infeasible(policy, seed):
    statuses = [solved(each, policy).status.item() for each in ever_more(seed, periods=4)]
    assert statuses == ["feasible"] * 4
