"""Planned profit on networks with stock: HiGHS, EDE_con over HiGHS, and dual values."""

import itertools
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import scsim
from scsim.model.accounts import planned_profit
from scsim.model.plan import lacking_inputs
from scsim.model.scenarios import Sampler
from scsim.model.simulator.simulator import Simulator
from scsim.planning.planned import checked_bound
from scsim.planning.planner import find_plan, upper_bound
from scsim.planning.programme.solver import LinearSolver
from scsim.planning.task import Runtime
from scsim.uncertainty.distributions import Distributions
from tests.chains import Plain, random_chain
from tests.networks import problem_of, random_network, task_of

SEEDS = st.integers(0, 10**6)
SOLVERS = [{"solver": "exact"}, {"solver": "ede"}]


def best_by_enumeration(task):
    plain, every = Plain(task.network), itertools.product([False, True], repeat=task.decisions)
    profits = (plain.best_profit(task.limits, *task.sites(np.array(on))) for on in every)
    return max((profit for profit in profits if profit is not None), default=None)


def linear(network):
    """Without storage limits, minimums where there is demand, or a reason to let demand wait."""
    points, minimum = network.points, network.points.minimum.copy()
    minimum[network.demands.point] = 0
    capacity = np.where(points.capacity > 0, np.inf, 0.0)
    demands = network.demands
    price = np.where(np.isnan(demands.backlog_cost), demands.price, demands.price[:, :1])
    points = replace(points, capacity=capacity, minimum=minimum)
    return replace(network, points=points, demands=replace(demands, price=price))


def profit_of(task):
    return planned_profit(task.network, task.limits, find_plan(task, Runtime()).plan)


@settings(max_examples=12)
@given(SEEDS, st.sampled_from([0, 0.3]), st.sampled_from([0.5, 0.95]))
def test_both_solvers_and_the_bound_agree_with_enumeration(seed, required, level):
    network = linear(random_chain(seed, 4, required=required))
    tasks = [task_of(network, search=each, reliability={"default": level}) for each in SOLVERS]
    best = best_by_enumeration(tasks[0])
    for task in tasks:
        solution = find_plan(task, Runtime())
        assert solution.feasible == (best is not None) != task.falls_short(solution.plan)
        if best is not None:
            profit = planned_profit(network, task.limits, solution.plan)
            bound = upper_bound(task, solution.plan, Runtime())
            assert [profit, bound] == pytest.approx([best] * 2, abs=1e-4)
            assert lacking_inputs(network, solution.plan).max() < 1e-7


@pytest.mark.parametrize("seed", range(8))
def test_stock_that_pays_at_the_end_or_costs_dear_to_keep_is_within_the_bounds(seed):
    """Goods then move that no demand asks for."""
    network = linear(random_chain(seed, 4, certain=True))
    points, capacity = network.points, network.points.capacity.copy()
    limited = points.keeps & np.isin(points.site, [4, 6])
    capacity[limited, -1] = 150
    changed = {"initial": 900.0 * points.keeps}
    if seed % 2:
        changed = {"end_value": 60.0 * limited, "capacity": capacity}
    dear = points.holding_cost * np.random.default_rng(seed).choice([1, 40], (len(points), 1))
    task = task_of(replace(network, points=replace(points, holding_cost=dear, **changed)))
    assert profit_of(task) == pytest.approx(best_by_enumeration(task), rel=1e-8)


@settings(max_examples=15)
@given(SEEDS, st.sampled_from([0, 0.3]))
def test_with_nothing_uncertain_a_plan_realises_its_planned_profit(seed, required):
    task = task_of(random_chain(seed, certain=True, required=required))
    plan, simulator = find_plan(task, Runtime()).plan, Simulator(task.network)
    drawn = Sampler(task.network, task.settings, "validation").draw(0, 1)
    orders = simulator.orders(plan.asks, plan.used, plan.expanded, plan.held_back)
    planned = planned_profit(task.network, task.limits, plan)
    assert simulator.profits(orders, drawn) == pytest.approx(planned, abs=1e-5)


def in_other_units(network, goods, money):
    """The same network, whose profit is `goods` × `money` times as large."""

    def scaled(cells):
        return Distributions.of(cells.each(lambda cell: cell.times(goods), object))

    changes = {
        "sites": {"fixed_cost": goods * money, "expansion_fixed_cost": goods * money},
        "points": dict.fromkeys(["initial", "arriving", "minimum", "capacity"], goods)
        | dict.fromkeys(["holding_cost", "end_value"], money),
        "demands": dict.fromkeys(["price", "lost_sale_cost", "backlog_cost"], money),
        "activities": dict.fromkeys(["cost", "unit_cost"], money),
        "resources": {"expansion_unit_cost": money},
    }
    cells = {"demands": ["demand"], "resources": ["capacity", "extra_capacity"]}
    tables = {}
    for name, factors in changes.items():
        table = getattr(network, name)
        new = {field: getattr(table, field) * factor for field, factor in factors.items()}
        new |= {field: scaled(getattr(table, field)) for field in cells.get(name, ())}
        tables[name] = replace(table, **new)
    return replace(network, **tables)


@pytest.mark.parametrize("seed", range(50))
def test_no_optimum_depends_on_units(seed):
    network = (
        random_chain(seed, 3) if seed % 2 else random_network(seed, (5, 4, 6, 1), certain=True)
    )
    best = profit_of(task_of(network, search=SOLVERS[0]))
    units = [(1e-3, 1), (1e10, 1), (1, 1e-6), (1, 1e6), (1e7, 1e-3)]
    for n, (goods, money) in enumerate(units):
        for search in SOLVERS[: 1 + (n == seed % 5)]:
            task = task_of(in_other_units(network, goods, money), search=search)
            solution = find_plan(task, Runtime())
            profit = planned_profit(task.network, task.limits, solution.plan)
            bound = solution.bound or upper_bound(task, solution.plan, Runtime())
            assert [profit, bound] == pytest.approx([best * goods * money] * 2, rel=1e-6, abs=0)


@pytest.mark.parametrize("money", [1, 1e-9])
def test_a_bound_that_a_plan_passes_is_not_believed(money):
    task = task_of(in_other_units(random_chain(1, certain=True), 1, money))
    plan = find_plan(task, Runtime()).plan
    profit = planned_profit(task.network, task.limits, plan)
    assert checked_bound(profit - 1e-3 * abs(profit), task, plan) > profit + 1e-3 * abs(profit)


@pytest.mark.parametrize("seed", range(6))
def test_a_resources_value_is_what_one_more_unit_would_earn(seed):
    network = linear(random_chain(seed, 4)) if seed % 3 else random_network(seed, (3, 2, 4, 2))
    task = task_of(network)
    solution = find_plan(task, Runtime())
    decisions, values = (solution.plan.used, solution.plan.expanded), solution.resource_value
    before = Plain(network).best_profit(task.limits, *decisions)
    order = np.argsort(-values, axis=None)
    assert values.max() > 0
    for place in [*order[:5], *order[-2:]]:
        more = 1e-3 * (np.arange(values.size) == place).reshape(values.shape)
        limits = task.limits
        limits = replace(limits, resource=limits.resource + more, expanded=limits.expanded + more)
        gain = (Plain(network).best_profit(limits, *decisions) - before) / 1e-3
        assert values.flat[place] == pytest.approx(gain, abs=1e-4)


def test_what_was_priced_before_changes_no_bit():
    task = task_of(random_chain(3, 8, required=0.2))
    on = np.random.default_rng(0).random((12, task.decisions)) < 0.6
    forwards = LinearSolver(task).profits(on, task.caps(on))
    backwards = LinearSolver(task).profits(on[::-1], task.caps(on[::-1]))
    np.testing.assert_array_equal(forwards, np.flip(backwards, axis=1))


def test_runs_in_four_threads_give_what_they_give_alone():
    problems = [problem_of(random_chain(seed)) for seed in range(4)]
    problems += [scsim.load("sanitiser", {"search.solver": "exact"})] * 4
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(lambda problem: scsim.run(problem, ray="off"), problems))
    for problem, result in zip(problems[:5], together, strict=False):
        assert result.equals(scsim.run(problem, ray="off"))


@pytest.mark.parametrize("solver", ["auto", "ede"])
@pytest.mark.parametrize(
    ("name", "optimum"), [("steel", 515_033), ("mills", -1_392_175), ("depots", -198_500)]
)
def test_published_optima(name, optimum, solver):
    file = Path(__file__).with_name("published") / f"{name}.yaml"
    result = scsim.run(scsim.load(file, {"search.solver": solver}), ray="off")
    assert result.status == "optimal"
    assert [result.planned_profit, result.expected_profit] == pytest.approx([optimum] * 2, rel=1e-9)


def test_a_lead_time_and_a_recipe_by_hand():
    """Nothing bought reaches the shop before period 3, so its 30 in stock go to the dearer week.
    The mill can buy 100 of flour a period, which makes 50 loaves."""
    demand = [{"period": 1, "price": 5}, {"period": 2, "price": 9}, {"period": 3, "price": 8}]
    document = {
        "periods": 3,
        "recipes": {"rows": [{"product": "loaf", "input": "flour", "quantity": 2}]},
        "suppliers": {"rows": [{"name": "Farm", "product": "flour", "capacity": 100}]},
        "plants": {"rows": [{"name": "Mill", "product": "loaf", "capacity": 80, "lead_time": 1}]},
        "retailers": {
            "demand": 60,
            "rows": [{"name": "Shop", "product": "loaf"} | d for d in demand],
        },
        "lanes": {
            "cost": 1,
            "rows": [
                {"from": "Farm", "to": "Mill", "lead_time": 1},
                {"from": "Mill", "to": "Shop"},
            ],
        },
        "stock": {"rows": [{"site": "Shop", "initial": 30, "holding_cost": 0.5}]},
    }
    result = scsim.run(document, ray="off")
    assert result.planned_sales.sel(point="Shop: loaf").values.tolist() == [0, 30, 50]
    assert result.planned_profit == 30 * (9 - 0.5) + 50 * (8 - 2 - 1)
    assert result.resource_value.sel(resource="Farm: flour").values.tolist() == [2.5, 0, 0]
    short = scsim.run(scsim.load(document, {"retailers.min_fill": 0.5}), ray="off")
    assert short.status == "infeasible"
    assert short.point_shortfall.sel(point="Shop: loaf", period=[1, 2]).sum() == 30
    assert short.point_shortfall.sum() == 30
