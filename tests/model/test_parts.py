"""Parts of a network play alone as they do in the whole."""

import numpy as np
import pytest

import scsim
from scsim.model.parts import batch_of, blank_plan, parts_of
from scsim.model.plan import Plan, Rule
from scsim.model.scenarios import Sampler
from scsim.model.simulator.simulator import Simulator


def three_products(**changes):
    """A and B go from a mill through a depot to two shops. C is made of D."""
    shops = [
        {"name": shop, "product": product, "demand": f"poisson({mean})"}
        for shop, product, mean in [("N", "A", 5), ("S", "A", 9), ("N", "B", 20), ("S", "C", 7)]
    ]
    lanes = [("Mill", "Depot"), ("Depot", "N"), ("Depot", "S"), ("Mill", "Works"), ("Works", "S")]
    document = {
        "periods": 5,
        "policy": "rules",
        "correlation": {"common": 0.4},
        "suppliers": {
            "rows": [{"name": "Mill", "product": p, "capacity": "unlimited"} for p in "ABD"]
        },
        "plants": {"rows": [{"name": "Works", "product": "C", "capacity": "uniform(5, 20)"}]},
        "recipes": {"rows": [{"product": "C", "input": "D", "quantity": 2}]},
        "warehouses": {"rows": [{"name": "Depot", "capacity": "unlimited"}]},
        "retailers": {"price": 9, "rows": shops},
        "lanes": {"rows": [{"from": a, "to": b, "cost": 1, "lead_time": 1} for a, b in lanes]},
        "stock": {"holding_cost": 0.2, "rows": [{"site": s} for s in ("Depot", "N", "Works")]},
    }
    return scsim.load(document, changes)


@pytest.mark.parametrize(
    ("changes", "together"),
    [
        ({}, ["A", "B", "CD"]),
        ({"warehouses.capacity": 50}, ["AB", "CD"]),
        ({"warehouses.fixed_cost": 5}, ["AB", "CD"]),
        ({"suppliers.fixed_cost": 5}, ["ABCD"]),
    ],
)
def test_only_inputs_limits_and_decisions_join_points(changes, together):
    network = three_products(**changes).network
    part, names = parts_of(network), np.array(network.products)[network.points.product]
    assert sorted("".join(sorted(set(names[part == n]))) for n in set(part)) == together


@pytest.mark.parametrize("changes", [{}, {"warehouses.capacity": "uniform(10, 50)"}])
def test_the_parts_earn_in_each_scenario_what_the_whole_does(changes):
    problem = three_products(**changes)
    network, random = problem.network, np.random.default_rng(0)

    def profits(network, plan):
        simulator = Simulator(network)
        drawn = Sampler(network, problem.settings, "validation").draw(0, 20)
        return simulator.profits(simulator.orders(plan.rule, plan.used, plan.expanded), drawn)

    sites, rule = (
        np.ones(len(network.sites), bool),
        random.uniform(5, 40, (2, len(network.output), 5)),
    )
    amounts = (random.random((len(rows), 5)) for rows in (rule[0], network.demands, network.points))
    plan, part = Plan(sites, ~sites, *amounts, Rule(*rule)), parts_of(network)
    batches = [batch_of(network, np.flatnonzero(part == n)) for n in set(part)]
    each = [profits(batch.network, batch.share_of(plan)) for batch in batches]
    np.testing.assert_allclose(sum(each), profits(network, plan))
    again = blank_plan(network, plan)
    for batch in batches:
        batch.put(batch.share_of(plan), again)
    np.testing.assert_array_equal(again.rule, plan.rule)
    np.testing.assert_array_equal(again.sales, plan.sales)
