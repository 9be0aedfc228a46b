"""Networks that multiply out to more than the limits, and what gets to a warehouse."""

from itertools import pairwise
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import scsim
from scsim.inputs.network import spreading
from scsim.model.network import NONE


def network(lanes, sold, demanded, periods=4, **sections):
    return sections | {
        "periods": periods,
        "suppliers": {"capacity": 9, "rows": [{"name": "S", "product": p} for p in sold]},
        "retailers": {
            "demand": 5,
            "price": 9,
            "rows": [{"name": "R", "product": p} for p in demanded],
        },
        "lanes": {"cost": 1, "rows": [{"from": a, "to": b} for a, b in lanes]},
    }


def names(letter, count):
    return [f"{letter}{n}" for n in range(count)]


def through_warehouses(count, demanded, periods, onward=0):
    products, sites = names("p", count), names("w", count)
    lanes = [lane for site in sites for lane in (("S", site), (site, "R"))]
    lanes += [
        (sites[n - step], sites[n]) for step in range(1, onward + 1) for n in range(step, count)
    ]
    warehouses = {"rows": [{"name": site} for site in sites]}
    return network(lanes, products, products[:demanded], periods, warehouses=warehouses)


def through_plants(count):
    parts, sites = names("p", count), names("f", count)
    return network(
        [lane for site in sites for lane in (("S", site), (site, "R"))],
        parts,
        ["x"],
        plants={"capacity": 5, "rows": [{"name": site, "product": "x"} for site in sites]},
        recipes={"rows": [{"product": "x", "input": part, "quantity": 1} for part in parts]},
    )


@pytest.mark.parametrize(
    ("problem", "words"),
    [
        (lambda: through_warehouses(3000, 3000, 4), "products at sites .* 36,012,000"),
        (lambda: through_warehouses(500, 500, 20, onward=3), "lanes times .* 24,940,000"),
        (lambda: through_plants(2000), "products at sites .* 16,000,004"),
        (lambda: through_plants(4500), "recipes' inputs, .* 20,250,000"),
    ],
)
def test_a_network_past_a_limit_is_refused_before_its_points_are_built(monkeypatch, problem, words):
    monkeypatch.setattr("scsim.inputs.network.assembly.read_points", None)
    with pytest.raises(scsim.InputError, match=words):
        scsim.load(problem())


def test_products_that_reach_warehouses_and_cannot_leave_count_for_nothing():
    assert len(scsim.load(through_warehouses(600, 1, 52)).network.points) == 601


@given(st.integers(0, 10**6), st.sampled_from([1, 3, 64, 130]), st.sampled_from([1, 2**21]))
def test_spreading_finds_what_a_plain_search_does(seed, width, at_once):
    random = np.random.default_rng(seed)
    is_warehouse, (origin, destination) = random.random(8) < 0.7, random.integers(8, size=(2, 14))
    used = random.integers(width, size=4)
    product = np.where(random.random(14) < 0.5, NONE, random.choice(used, 14))
    seeds, held = (
        np.unique(random.integers(8, size=n) * width + random.choice(used, n)) for n in (5, 9)
    )

    expected = set(seeds.tolist())
    for _ in range(9):
        for start, end, own in zip(origin, destination, product, strict=True):
            there = expected if own == NONE else expected | set(held.tolist())
            moved = [p for p in (used if own == NONE else [own]) if start * width + p in there]
            expected |= {end * width + p for p in moved if is_warehouse[end]}

    ways = spreading.Ways(np.arange(14), origin, destination, product)
    with patch.object(spreading, "_WORDS_AT_ONCE", at_once):
        found = spreading.spread(ways, seeds, held, is_warehouse, width, 10**6)
    assert found.keys().tolist() == sorted(key for key in expected if is_warehouse[key // width])


def recipes(levels, quantity, wide=1):
    """Each product of a level is made from every one of the level below."""
    products = [names(f"level {level}, part ", wide) for level in range(levels + 1)]
    rows = [
        {"product": made, "input": taken, "quantity": quantity}
        for below, above in pairwise(products)
        for made in above
        for taken in below
    ]
    made = [{"name": "F", "product": product} for level in products[1:] for product in level]
    sections = {"plants": {"capacity": 9, "rows": made}, "recipes": {"rows": rows[::-1]}}
    return network([("S", "F"), ("F", "R")], products[0], products[-1], **sections)


@pytest.mark.parametrize(
    ("levels", "quantity", "wide", "takes"),
    [(4, 1e5, 1, "more than"), (50, 1, 2, "more than"), (7, 1e-15, 1, "less than")],
)
def test_recipes_are_refused_at_the_level_where_they_leave_the_limits(
    levels, quantity, wide, takes
):
    assert len(scsim.load(recipes(levels - 1, quantity, wide)).network.recipes.product)
    with pytest.raises(scsim.InputError, match=f"one 'level {levels}, part .' takes {takes}"):
        scsim.load(recipes(levels + 30, quantity, wide))
