import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from scsim.model.limits import limits_of, planning_scenarios, promises_of
from scsim.model.scenarios import Sampler
from scsim.model.settings import Settings
from tests.networks import chain


def limits(**keys):
    problem = chain(**keys)
    return limits_of(problem.network, problem.settings)


def supplier_limit(cell, level):
    return limits(supplier=cell, reliability={"default": level}).resource[0].item()


@pytest.mark.parametrize(
    ("cell", "level", "expected"),
    [
        ("uniform(0, 1800)", 0.95, 90),
        ("uniform(0, 1800)", 0, 1800),
        ("uniform(200, 1800)", 1, 200),
        ("triangular(0, 100, 100)", 0.75, 50),
        ("normal(100, 10)", 0.975, 100 - 19.599639845),
        ("normal(10, 100)", 0.95, 0),
        ("lognormal(100, 100)", 0.5, 100 / math.sqrt(2)),
        ("beta(1, 2, 10, 110)", 0.81, 20),
        ("poisson(3)", 0.95, 1),  # P(v ≥ 1) = 0.9502
        ("poisson(3)", 0.951, 0),
        ("outage(0.05, 500)", 0.95, 500),
        ("outage(0.1, 500, 70)", 0.9, 500),
        ("outage(0.1, 500, 70)", 0.9001, 70),
        (321, 0.99, 321),
    ],
)
def test_limits_are_exact(cell, level, expected):
    assert supplier_limit(cell, level) == pytest.approx(expected, rel=1e-9)


CELLS = [
    "uniform(5, 50)",
    "triangular(1, 4, 30)",
    "normal(20, 15)",
    "lognormal(20, 9)",
    "poisson(12)",
    "beta(2, 5, 3, 40)",
    "outage(0.2, 30, 4)",
]


@settings(max_examples=30)
@given(st.sampled_from(CELLS), st.floats(0.01, 1), st.floats(0.01, 1))
def test_a_higher_level_never_gives_a_higher_limit(cell, first, second):
    low, high = sorted([first, second])
    assert supplier_limit(cell, high) <= supplier_limit(cell, low)


def test_level_zero_of_an_unbounded_quantity_is_its_largest_planning_scenario():
    problem = chain(supplier="normal(100, 10)", objective="expected")
    drawn = Sampler(problem.network, problem.settings, "planning").draw(0, 1000)
    assert limits_of(problem.network, problem.settings).resource[0] == drawn[0].max()


@pytest.mark.parametrize(("plant_limit", "expected"), [("parts", 560), ("total", 650)])
def test_both_plant_limits_on_the_papers_plant(plant_limit, expected):
    found = limits(
        plant="uniform(0, 3000)",
        extra="uniform(400, 600)",
        reliability={"plant_limit": plant_limit},
    )
    assert found.expanded[1].item() == pytest.approx(expected, abs=0.1)


@pytest.mark.parametrize("common", [0, 0.6, 1])
def test_the_limit_of_a_sum_of_normals_is_taken_under_their_correlation(common):
    found = limits(plant="normal(100, 10)", extra="normal(80, 5)", correlation={"common": common})
    total = stats.norm(180, math.sqrt(125 + 100 * common))
    assert total.sf(found.expanded[1].item()) == pytest.approx(0.95, abs=5e-4)


@pytest.mark.parametrize("common", [0, 0.6])
@pytest.mark.parametrize("plant", CELLS)
def test_the_limit_of_any_sum_is_the_largest_that_keeps_its_level(plant, common):
    problem = chain(plant=plant, extra="outage(0.04, 20)", correlation={"common": common})
    limit = limits_of(problem.network, problem.settings).expanded[1].item()
    drawn = Sampler(problem.network, problem.settings, "validation").draw(0, 400_000)
    total = drawn[1] + drawn[2]
    assert np.mean(total >= limit * (1 - 1e-9)) > 0.9485
    assert np.mean(total >= limit + 1e-3) < 0.9515


def test_demand_is_planned_at_its_unrounded_mean_or_at_its_level():
    assert limits(demand="beta(2, 5, 1000, 1625)").demand == pytest.approx(1000 + 625 * 2 / 7)
    assert limits(demand="uniform(0, 10)", reliability={"demand": 0.8}).demand == pytest.approx(2)


@pytest.mark.parametrize(
    ("keys", "supplier", "plant"),
    [
        ({}, 0.95, 0.95),
        ({"objective": "cvar"}, 0, 0),
        ({"reliability": {"joint": 0.8}}, 0.8, 0.8),
        ({"reliability": {"joint": 0.8, "default": 0.9, "plants": 0.7}}, 0.9, 0.7),
    ],
)
def test_a_level_is_the_first_that_was_set(keys, supplier, plant):
    problem = chain(**keys)
    promises = promises_of(problem.network, problem.settings)
    assert promises.resource.ravel().tolist() == [supplier, plant]


def test_a_higher_joint_level_gets_more_planning_scenarios():
    counts = [planning_scenarios(Settings(reliability={"joint": p})) for p in (None, 0.9, 0.99)]
    assert counts == [1000, 20_000, 200_000]


def test_a_thinner_tail_gets_more_planning_scenarios():
    counts = [planning_scenarios(Settings(objective="cvar", tail=tail)) for tail in (1, 0.1, 1e-9)]
    assert counts == [5000, 50_000, 100_000]
