"""Small problems that once got a wrong answer, or a right one without the warning that it needs."""

import json
import re

import numpy as np
import pytest
from scipy import stats

import scsim
from scsim.reporting.text.facts import facts_of
from scsim.reporting.text.summary import summary

QUICK = {"search.evaluations": 200, "search.islands": 1, "scenarios.hindsight": 0}


def shop(supplier=10_000, demand=1000, changes=None, **retailer):
    """A unit costs 4 and sells for 10."""
    document = {
        "periods": 1,
        "suppliers": {"count": 1, "capacity": supplier},
        "plants": {"count": 1, "capacity": 10_000},
        "retailers": {"count": 1, "demand": demand, "price": 10, **retailer},
        "supply_lanes": {"cost": 4},
        "delivery_lanes": {"cost": 0},
        "objective": "expected",
    }
    return scsim.load(document, QUICK | (changes or {}))


def run(problem, changes=None):
    return scsim.run(problem, overrides=changes, ray="off")


def said(result):
    return " ".join(summary(facts_of(result)).split())


def notes(result, key="notes"):
    return json.loads(result.attrs[key])


def advised(result):
    """The overrides that the summary asks for."""
    text = said(result)
    found = dict(re.findall(r"Set (scenarios\.\w+)=(\d+)", text))
    for first, second, count in re.findall(r"Set (\S+) and (\S+) to (\d+)", text):
        found |= {first: count, second: count}
    return {key: int(count) for key, count in found.items()}


@pytest.mark.parametrize("solver", ["exact", "ede"])
def test_billions_of_cheap_units_reach_their_optimum(solver):
    def lanes(start, end, costs):
        rows = np.ndenumerate(np.array(costs) / 1000)
        return [{"from": f"{start}{a}", "to": f"{end}{b}", "cost": float(c)} for (a, b), c in rows]

    def sites(letter, **columns):
        rows = enumerate(zip(*(values.tolist() for values in columns.values()), strict=True))
        return [{"name": f"{letter}{n}", **dict(zip(columns, r, strict=True))} for n, r in rows]

    supply = [[9, 8, 6, 11, 7, 4], [10, 4, 10, 8, 4, 3], [7, 3, 4, 7, 11, 7], [10, 11, 10, 8, 6, 7]]
    delivery = [
        [3, 6, 5, 3, 11, 1, 2, 3],
        [11, 8, 10, 3, 8, 5, 6, 1],
        [7, 10, 8, 2, 6, 3, 11, 10],
        [3, 6, 11, 10, 8, 8, 1, 9],
        [6, 2, 3, 6, 8, 6, 7, 10],
        [8, 4, 8, 7, 2, 1, 8, 5],
    ]
    sections = {
        "suppliers": sites(
            "S",
            capacity=1e7 * np.array([577, 473, 431, 533]),
            fixed_cost=1e4 * np.array([1050, 1376, 1230, 570]),
        ),
        "plants": sites(
            "P",
            capacity=np.zeros(6),
            extra_capacity=1e7 * np.array([169, 249, 469, 324, 196, 191]),
            expansion_fixed_cost=1e4 * np.array([1100, 2247, 510, 2142, 2094, 1435]),
        ),
        "retailers": sites(
            "R",
            demand=1e7 * np.array([172, 101, 157, 198, 121, 137, 126, 171]),
            price=np.array([29, 29, 28, 31, 32, 33, 39, 36]) / 1000,
        ),
        "supply_lanes": lanes("S", "P", supply),
        "delivery_lanes": lanes("P", "R", delivery),
    }
    document = {name: {"rows": rows} for name, rows in sections.items()}
    result = run(document | {"periods": 1, "search": {"solver": solver}})
    assert result.planned_profit == pytest.approx(189_360_000, rel=1e-9)
    assert result.bound == pytest.approx(189_360_000, rel=1e-6)


@pytest.mark.parametrize("scenarios", [1000, 50_000])
def test_min_fill_is_a_share_of_mean_demand_however_many_scenarios_there_are(scenarios):
    problem = shop(demand="lognormal(1000, 400)", changes={"scenarios.planning": scenarios})
    free = stats.lognorm(np.sqrt(np.log(1.16)), scale=1000 / np.sqrt(1.16)).ppf(0.6)
    loose, tight = (
        run(problem, {"retailers.min_fill": 0.9, "retailers.price": p}) for p in (10, 5)
    )
    assert loose.production.item() == pytest.approx(free, rel=0.02)
    assert tight.production.item() == pytest.approx(900)


def test_orders_that_meet_min_fill_only_on_paper_are_pointed_out():
    costs = {"Ghost": 12, "Real": 11}
    document = {
        "periods": 1,
        "suppliers": {
            "rows": [
                {"name": "Ghost", "capacity": "outage(0.99, 1000)"},
                {"name": "Real", "capacity": 1000},
            ]
        },
        "plants": {"count": 1, "capacity": 10_000},
        "retailers": {"count": 1, "demand": 1000, "price": 10, "min_fill": 1},
        "supply_lanes": {"rows": [{"from": s, "to": "P1", "cost": c} for s, c in costs.items()]},
        "delivery_lanes": {"cost": 0},
        "objective": "expected",
    }
    result = run(document, QUICK)
    assert result.realised_fill.max() < 0.03
    assert re.search(r"far below min_fill at R1 .* set `fill`", said(result))
    promised = run(document, QUICK | {"retailers.fill": 0.9})
    assert 0.9 <= promised.realised_fill.max() < 0.92
    assert "far below" not in said(promised)


def test_a_rare_outage_asks_for_scenarios_that_find_its_cost():
    problem = shop("outage(0.0005, 1000)", lost_sale_cost=10_000)
    first, truth = run(problem), 6000 - 0.0005 * 10_006_000
    assert not first.expected_profit_low <= truth <= first.expected_profit_high
    assert said(first).count("too few for an outage at S1 (about 1 scenario in 2,000)") == 2
    second = run(problem, advised(first))
    assert second.expected_profit_low <= truth <= second.expected_profit_high
    assert not advised(second)

    again = scsim.validate(first, scenarios=advised(first)["scenarios.validation"], ray="off")
    assert list(advised(again)) == ["scenarios.planning"]
    assert list(advised(scsim.validate(second, scenarios=500, ray="off"))) == [
        "scenarios.validation"
    ]


@pytest.mark.parametrize("policy", ["fixed", "rules"])
def test_the_advised_scenarios_find_the_contract_that_guards_against_a_rare_outage(policy):
    spare = {
        "emergency_suppliers": {"count": 1, "capacity": 1000, "fixed_cost": 500},
        "emergency_lanes": {"cost": 5},
    }
    search = {"policy": policy, "search.evaluations": "auto", "search.islands": 4}
    problem = shop("outage(0.003, 1000)", changes=spare | search, lost_sale_cost=1300)
    assert run(problem, advised(run(problem))).expected_profit == pytest.approx(4500, abs=5)


def test_an_order_that_stops_at_the_largest_draw_asks_for_scenarios_that_reach_the_optimum():
    problem = shop(demand="normal(1000, 200)", lost_sale_cost=40_000)
    first = run(problem)
    assert first.production.item() == pytest.approx(1545, abs=1)
    assert "The planning scenarios ran out: a shortage at R1" in said(first)
    second = run(problem, advised(first))
    assert second.production.item() == pytest.approx(stats.norm(1000, 200).isf(4 / 40_010), abs=20)
    assert not advised(second)


def test_an_order_that_stops_at_the_largest_capacity_drawn_says_so():
    problem = shop("lognormal(500, 300)", 9000, {"scenarios.planning": 10})
    first = run(problem)
    assert "asked of S1 stops at the largest capacity among the 10" in said(first)
    second = run(problem, advised(first) | {"scenarios.validation": 100_000})
    assert second.expected_profit == pytest.approx(6 * 500, rel=0.01)
    assert not notes(second)
    planned = run(problem, {"objective": "planned", "reliability.suppliers": 0})
    assert "Give it a reliability level above 0" in said(planned)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"suppliers.capacity": "outage(0.001, 1000, 0, 5)", "periods": 12}, "an outage at S1"),
        ({"plants.capacity": "outage(0.001, 2000, 100)"}, "an outage at P1"),
        ({"suppliers.capacity": "outage(0.001, 1000)", "objective": "cvar"}, "an outage at S1"),
        ({"suppliers.capacity": "normal(1800, 250)"}, "a very low capacity at S1"),
        ({"suppliers.capacity": f"discrete({'1000, ' * 199}0)"}, "a very low capacity at S1"),
        ({"retailers.demand": "poisson(0.002)"}, "a very high demand at R1"),
        ({"retailers.demand": "lognormal(100, 2000)"}, "a very high demand at R1"),
        ({"retailers.demand": "outage(0.002, 1000)"}, "a very low demand at R1"),
        ({"suppliers.capacity": "outage(0.05, 1000)", "scenarios.validation": 20}, "an outage"),
    ],
)
def test_other_rare_values_are_named_and_their_advice_is_enough(changes, words):
    result = run(shop(changes={"objective": "planned"} | changes, lost_sale_cost=10_000))
    (note,) = notes(result, "validation_notes")
    assert words in note
    enough = scsim.validate(result, scenarios=advised(result)["scenarios.validation"], ray="off")
    assert not notes(enough, "validation_notes")


@pytest.mark.parametrize("policy", ["rules", "replan"])
def test_a_policy_that_reacts_is_warned_too(policy):
    changes = {"policy": policy, "replan.tune": False, "scenarios.validation": 64}
    result = run(shop("outage(0.0005, 1000)", changes=changes, lost_sale_cost=10_000))
    assert set(advised(result)) == {"scenarios.planning", "scenarios.validation"}


def test_an_outage_too_rare_for_any_number_of_scenarios_gets_other_advice():
    result = run(shop("outage(1e-7, 1000)", changes={"objective": "planned"}, lost_sale_cost=1e6))
    assert "Even 10,000,000" in said(result)
    assert not advised(result)


@pytest.mark.parametrize(
    "changes",
    [
        {"suppliers.capacity": "outage(0.0005, 5000, 1000)"},  # what is left is enough
        {"suppliers.capacity": "outage(0.05, 1000)"},
        {"suppliers.capacity": "outage(0.002, 1000)", "periods": 20},
        {"suppliers.capacity": "outage(0.002, 50)", "suppliers.count": 20},
        {"suppliers.capacity": "normal(500, 100)", "retailers.lost_sale_cost": 0},
        {
            "suppliers.capacity": "outage(0.0005, 2000)",
            "retailers": {"demand": "normal(1000, 300)", "lost_sale_cost": 0},
        },
    ],
)
def test_what_is_seen_often_or_costs_little_raises_no_alarm(changes):
    result = run(shop(changes=changes, lost_sale_cost=100))
    assert notes(result) == notes(result, "validation_notes") == []


@pytest.mark.parametrize("name", ["sanitiser", "paper-3x2x5x2x4", "ideal-3x2x5"])
def test_the_examples_raise_no_alarm(name):
    for objective in ("planned", "expected"):
        assert not advised(run(name, QUICK | {"objective": objective}))
