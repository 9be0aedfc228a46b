"""The plan is what gets played."""

import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import scsim
from analysis import played
from scsim.model.accounts import planned_profit
from scsim.model.limits import mean_limits
from scsim.model.scenarios import Sampler
from scsim.model.settings import Settings
from scsim.planning.planner import find_plan
from scsim.planning.replan import replanner
from scsim.planning.task import Runtime
from scsim.reporting.text.facts import facts_of
from scsim.reporting.text.summary import summary
from tests.chains import Plain, random_chain
from tests.networks import task_of
from tests.planning.test_replan import policy

FEW = {"scenarios": {"planning": 200, "validation": 16}}
REPLAN = {"policy": "replan", "replan.tune": False}


def shop(periods, mill, sales, stock, lead_time=0):
    return FEW | {
        "periods": periods,
        "suppliers": {"rows": [{"name": "Mill"} | row for row in mill]},
        "retailers": {"rows": [{"name": "Shop"} | row for row in sales]},
        "lanes": {"rows": [{"from": "Mill", "to": "Shop", "cost": 0, "lead_time": lead_time}]},
        "stock": {"rows": [{"site": "Shop"} | stock]},
    }


def surplus(capacity, demand=1):
    """To be rid of a unit costs 1 at the outlet, and so does keeping it for a period."""
    customers = [("Shop", demand, 10, 0), ("Outlet", 100, 1, 2)]
    lanes = [{"from": "Depot", "to": name, "cost": cost} for name, _, _, cost in customers]
    return FEW | {
        "periods": 10,
        "suppliers": {"rows": [{"name": "Mill", "capacity": "unlimited", "unit_cost": 1}]},
        "warehouses": {"rows": [{"name": "Depot"}]},
        "retailers": {"rows": [{"name": n, "demand": d, "price": p} for n, d, p, _ in customers]},
        "lanes": {"rows": [{"from": "Mill", "to": "Depot", "cost": 0}, *lanes]},
        "stock": {"rows": [{"site": "Depot", "initial": 110, "holding_cost": 1} | capacity]},
    }


def dearer_later(later=100, demand=10, **stock):
    mill = [{"capacity": 0, "unit_cost": 20}]
    sales = [{"demand": demand, "price": 1}, {"period": 2, "price": later}]
    return shop(2, mill, sales, {"initial": 10} | stock)


def slow_to_restore(**sales):
    mill, stock = {"capacity": "unlimited", "unit_cost": 1}, {"initial": 35, "minimum": 30}
    return shop(5, [mill], [{"demand": 10, "price": 5} | sales], stock | {"holding_cost": 0.1}, 2)


def run(document, overrides=None):
    return scsim.run(document, overrides=overrides, ray="off")


def profits(result):
    return [float(result.planned_profit), float(result.expected_profit)]


@pytest.mark.parametrize("way", ["fixed", "ede", "joint", "expected", "tuned"])
def test_three_cases_by_hand(way):
    for document, profit in (
        (surplus({"capacity": 10**6}), -24),
        (dearer_later(), 1000),
        (slow_to_restore(), 250 - 45 - 13),
    ):
        result = run(document, played.WAYS[way])
        assert profits(result) == pytest.approx([profit] * 2)
        assert result.status == ("feasible" if way == "tuned" else "optimal")


@pytest.mark.parametrize("overrides", [{}, REPLAN])
@pytest.mark.parametrize(
    ("document", "sales", "held"),
    [
        (dearer_later(), [0, 10], 10),
        (dearer_later(initial=14), [4, 10], 10),
        (dearer_later(later=1), [10, 0], 0),
        (dearer_later(later=3, holding_cost=2), [10, 0], 0),
        (dearer_later(later=1, end_value=15), [10, 0], 0),
        (dearer_later(later=1, minimum=5), [10, 0], 0),
    ],
    ids=["dearer", "only what sells", "tie", "tie after holding", "end value", "minimum"],
)
def test_stock_is_held_back_only_for_a_better_sale(document, sales, held, overrides):
    result = run(document, overrides)
    assert result.mean_sales.values[0] == pytest.approx(sales)
    assert result.held_back.values[0] == pytest.approx([held, 0])
    assert ("held back" in summary(facts_of(result))) == bool(held)


@pytest.mark.parametrize("sales", [{}, {"backlog_cost": 0}, {"price": 0.5}])
def test_a_minimum_is_restored_as_soon_as_it_can_be_and_the_summary_says_when_it_lacks(sales):
    result = run(slow_to_restore(**sales))
    assert result.quantity.values[0] == pytest.approx([25, 10, 10, 0, 0])
    assert result.mean_stock.values[0] == pytest.approx([25, 15, 30, 30, 30])
    assert result.stock_shortfall.values[0] == pytest.approx([5, 15, 0, 0, 0])
    assert "Shop in periods 1, 2 (up to 15 units)" in " ".join(summary(facts_of(result)).split())


def test_a_storage_limit_that_is_never_reached_changes_nothing_under_uncertainty():
    limited, free = (run(surplus(c, "uniform(0, 2)"), REPLAN) for c in ({"capacity": 500}, {}))
    np.testing.assert_allclose(limited.realised_profit, free.realised_profit, atol=1e-6)


def test_replanning_holds_back_under_uncertainty():
    result = run(dearer_later(demand="uniform(10, 20)"), REPLAN)
    assert result.realised_profit.values == pytest.approx(1000)


def test_a_plan_for_expected_profit_holds_back_from_demand_that_is_known():
    document = dearer_later() | {"objective": "expected", "search": {"evaluations": 50}}
    result = run(document, {"suppliers[Mill].capacity": "uniform(0, 0.001)"})
    assert float(result.expected_profit) == pytest.approx(1000, abs=0.1)


@pytest.mark.parametrize("seed", range(4))
def test_the_best_plan_is_the_best_of_all_the_periods_in_which_a_store_may_be_full(seed):
    network = random_chain(seed, 3, certain=True, fixed_costs=False)
    points = network.points
    store = np.flatnonzero(points.keeps & (points.site == 6))[:1]
    capacity, holding = np.where(points.capacity > 0, np.inf, 0.0), 30 * points.holding_cost
    capacity[store], holding[store] = 90, holding[store] / 5
    changed = {"capacity": capacity, "holding_cost": holding, "initial": points.initial + 90}
    changed["initial"] = np.minimum(changed["initial"], capacity[:, 0])
    lost = replace(network.demands, backlog_cost=np.nan * network.demands.price)
    task = task_of(replace(network, points=replace(points, **changed), demands=lost))
    solution, plain = find_plan(task, Runtime()), Plain(task.network)
    decisions = solution.plan.used, solution.plan.expanded
    every = itertools.product([False, True], repeat=3)
    found = [plain.best_profit(task.limits, *decisions, full) for full in every]
    best = max(profit for profit in found if profit is not None)
    profit = planned_profit(task.network, task.limits, solution.plan)
    assert [profit, solution.bound] == pytest.approx([best] * 2, rel=1e-7)


@pytest.mark.parametrize("seed", [*range(8), 282])
def test_on_random_networks_every_way_earns_the_planned_profit(seed):
    """In the last, a shop holds stock back to send it on."""
    assert played.compared(seed)[1] == {}


@pytest.mark.parametrize("name", ["plan.xlsx", "plan"])
def test_an_exported_plan_plays_as_it_did(name, tmp_path):
    for number, document in enumerate([dearer_later(), slow_to_restore()]):
        result, path = run(document), tmp_path / f"{number}{name}"
        scsim.export(result, path)
        again = scsim.validate(document, plan=path, ray="off")
        assert again.status != "infeasible"
        assert profits(again) == pytest.approx(profits(result))
        np.testing.assert_allclose(again.held_back, result.held_back)


def test_a_plan_without_held_back_sells_what_it_has_and_a_wrong_row_is_refused():
    none = pd.DataFrame({"from": ["Mill"], "to": "Shop", "period": 1, "quantity": 0})
    stock = pd.DataFrame({"site": ["Shop"], "period": 1, "quantity": 10})

    def earned(table):
        plan = {"shipments": none, "stock": table}
        return profits(scsim.validate(dearer_later(), plan=plan, ray="off"))

    assert earned(stock) == [10, 10]
    assert earned(stock.assign(held_back=4)) == [406, 406]
    for table, message in (
        (stock.assign(held_back=-1), "negative"),
        (stock.assign(held_back=1, site="Mill"), "only a retailer"),
        (stock.assign(held_back=1).drop(columns="period"), "needs a `period`"),
        (pd.concat([stock.assign(held_back=1)] * 2), "an earlier row"),
    ):
        with pytest.raises(scsim.InputError, match=message):
            earned(table)


def test_a_stored_result_holds_back_and_an_edit_of_that_counts(tmp_path):
    scsim.save(run(dearer_later()), tmp_path / "plan.nc")
    result = scsim.open_result(tmp_path / "plan.nc")
    assert profits(scsim.validate(result, ray="off")) == [1000, 1000]
    result.held_back[0, 0] = 4
    assert profits(scsim.validate(result, ray="off")) == [406, 406]


def test_a_window_that_is_built_for_each_use_changes_no_bit(monkeypatch):
    network = random_chain(2, 5)
    drawn, found = Sampler(network, Settings(), "validation").draw(0, 20), []
    for length in (100, 1):
        monkeypatch.setattr(replanner, "_KEPT_LENGTH", length)
        playing = replanner.Replanner(network, mean_limits(network), None)
        found.append(playing.outcomes(policy(network, 2), drawn)[0])
        assert (len(playing._windows) == 5) == (length == 100)
    np.testing.assert_array_equal(*found)
