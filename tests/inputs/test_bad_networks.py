"""What is wrong with a network is said before any search, with the rows and the remedy."""

import pytest

import scsim
from tests.inputs.chain import chain, network
from tests.inputs.support import refused, says

FAULTS = [
    (
        "recipes: {product: frame, input: bike, quantity: 1}",
        ["contains itself", "recipes.rows[0]", "recipes.rows[3]", "Delete one"],
    ),
    ("recipes: {product: cart, input: frame}", ["rows[3]", "'cart' has no quantity for 'frame'"]),
    ("recipes: {product: cart, input: Frame, quantity: 1}", ["rows[3].input", "only in case"]),
    ("retailers: {name: Web, product: Cart, demand: 1}", ["rows[3].product", "Write it alike"]),
    ("retailers: {name: Web, product: cart, price: 1}", ["rows[3]", "no demand for 'cart'"]),
    ("retailers: {name: Web, product: cart, demand: 1}", ["rows[3]", "no price for 'cart'"]),
    ("retailers: {name: Web, period: 2, product: bike, demand: unlimited}", ["only a capacity"]),
    ("retailers: {name: Web, service: 1}", ["rows[3].service", "not below 1"]),
    ("retailers: {name: Web, cause: Port}", ["rows[3].cause", "differs from the cause 'port'"]),
    ("suppliers: {name: New, capacity: 1}", ["rows[4]", "'New' names no product", "it sells"]),
    ("suppliers: {name: Near, product: frame}", ["'Near' has no capacity for 'frame'"]),
    ("suppliers: {name: Near, recovery_time: 0}", ["rows[4].recovery_time", "1 or more"]),
    (
        "suppliers: {name: Near, capacity: 'outage(0.8, 9, 0, 2)'}",
        ["rows[4].capacity", "a length of at least 4"],
    ),
    ("suppliers: {name: Near, capacity: 'discrete(1,200, 1,500)'}", ["comma within a number"]),
    ("suppliers: {name: Near, capacity: inf}", ["write unlimited"]),
    ("plants: {name: Mill, product: bike, extra_capacity: 5}", ["none of its own for 'bike'"]),
    ("plants: {name: Mill, lead_time: -1}", ["rows[3].lead_time", "negative"]),
    ("lanes: {from: Hub, to: Web, lead_time: 1.5}", ["rows[5].lead_time", "Round it up to 2"]),
    ("lanes: {from: Far, to: Mill, period: 2, lead_time: 2}", ["rows[5].lead_time", "must agree"]),
    ("lanes: {from: Mill, to: Far, cost: 1}", ["rows[5].to", "takes nothing in"]),
    ("lanes: {from: Hub, to: Hub, cost: 1}", ["rows[5].to", "at both ends"]),
    ("lanes: {from: Mill, to: Web}", ["rows[5]", "has no cost"]),
    ("lanes: {from: Mill, to: Web, product: bkie, cost: 1}", ["Did you mean 'bike'?"]),
    (
        "lanes: {from: Web, to: Hub, cost: 1}",
        ["circle with no lead time", "'Hub' (bike)", "'Web' (bike)", "rows[4]", "rows[5]"],
    ),
    (
        "supply_lanes: {from: Near, to: Mill, cost: 1}",
        ["lanes.rows[1]", "also in `supply_lanes`", "supply_lanes.rows[0]"],
    ),
    ("stock: {site: Hubb}", ["rows[3].site", "Did you mean 'Hub'?"]),
    ("stock: {site: Far}", ["rows[3].site", "is a supplier"]),
    ("stock: {site: Web, product: cart}", ["rows[3].product", "no 'cart' to keep, only 'bike'"]),
    ("stock: {site: Shop, initial: 1}", ["rows[3]", "needs a `product`"]),
    ("stock: {site: Web, arriving: 1}", ["rows[3].arriving", "`period`"]),
    ("stock: {site: Web, period: 2, initial: 1}", ["rows[3].initial", "`arriving`"]),
    ("stock: {site: Web, capacity: 'normal(9, 1)'}", ["Room for stock is certain"]),
    ("stock: {site: Hub, product: bike, initial: 26}", ["rows[3].initial", "capacity of 25"]),
    ("stock: {site: Hub, period: 3, minimum: 26}", ["rows[3].minimum", "in period '3'"]),
    (
        "stock: {site: Mill, product: wheel, holding_cost: 1, end_value: 8.01}",
        ["rows[3].end_value", "unbounded", "'Near'", "left at 'Mill' costs 8 "],
    ),
]
WARNINGS = [
    (
        [
            "suppliers: {name: Bay, product: bell, capacity: 1}",
            "recipes: {product: cart, input: bell, quantity: 1}",
        ],
        ["recipes.rows[3]", "'Mill' needs 'bell' to make 'cart'", "no lane can bring it"],
    ),
    (
        ["retailers: {name: Web, product: bikes, demand: 1, price: 1}"],
        ["retailers.rows[3]", "has no source", "Is it 'bike'?"],
    ),
    (
        ["lanes: {from: Near, to: Web, cost: 1}"],
        ["lanes.rows[5]", "can carry nothing", "'Near' sells only 'wheel'", "demands only 'bike'"],
    ),
    (["lanes: {from: Hub, to: Web, product: cart, cost: 1}"], ["rows[5]", "can carry no 'cart'"]),
    (["lanes: {from: Hub, to: Web, lead_time: 3}"], ["rows[5].lead_time", "nothing arrives"]),
    (["stock: {site: Hub, product: frame, initial: 1}"], ["rows[3]", "'frame' leave 'Hub'"]),
    (["warehouses: {name: Hub, product: frame, capacity: 1}"], ["rows[1].product", "both reach"]),
    (["warehouses: {name: Hub, unit_cost: 0.5}"], ["rows[1].name", "same row twice"]),
    (["warehouses: {name: Shed}"], ["reach and leave the warehouse 'Shed'"]),
    (["recipes: {product: wheel, input: frame, quantity: 1}"], ["no plant makes 'wheel'"]),
    (
        ["retailers: {name: Web, product: cart, demand: 1, lost_sale_cost: 1}"],
        ["no price for 'cart', so it is 0", "Every route costs more", "'Web: cart'"],
    ),
    (
        [
            "suppliers: {name: Near, capacity: 'poisson(9)'}",
            "suppliers: {name: Near, product: wheel, cause: port}",
        ],
        ["shared capacity of 'Near' does not follow"],
    ),
]


@pytest.mark.parametrize(("row", "parts"), FAULTS)
def test_a_fault(row, parts):
    says(refused(network, row), *parts)


@pytest.mark.parametrize(("rows", "parts"), WARNINGS)
def test_what_only_leaves_demand_unmet_is_a_warning(rows, parts):
    says(" ".join(scsim.load(chain(*rows)).warnings), *parts)


@pytest.mark.parametrize(
    "remedy",
    [
        {"stock[Mill: wheel].end_value": 7},
        {"stock[Mill: wheel].capacity": 1e6},
        {"suppliers[Near].capacity": 1e6},
        {"lanes[Near -> Mill].lead_time": 3},
    ],
)
def test_a_profit_that_something_bounds_is_accepted(remedy):
    row = "stock: {site: Mill, product: wheel, end_value: 9}"
    says(refused(network, row), "unbounded")
    assert network(row, overrides=remedy).points.end_value.max() in (7, 9)


def test_an_unbounded_profit_is_found_through_recipes_and_periods():
    endless = {
        "plants.capacity": "unlimited",
        "lanes.capacity": "unlimited",
        "stock.capacity": "unlimited",
    }
    # Four wheels at 7, a period to make the cart, 3 to the hub, and 1 to hold it there.
    assert network(overrides=endless | {"stock[Hub: cart].end_value": 32})
    message = refused(network, overrides=endless | {"stock[Hub: cart].end_value": 32.1})
    says(message, "stock[Hub: cart].end_value", "'Near' can supply without limit", "costs 32 ")


@pytest.mark.parametrize(
    ("sections", "part"),
    [
        ({"retailers": None}, "the section 'retailers' is missing"),
        ({"lanes": None}, "list them in `lanes`"),
        ({"lanes": {"cost": 1}}, "give its lanes with `rows` or a `file`"),
        ({"lanes": {"rows": [{"from": "Near", "to": "Web", "cost": 1}]}}, "sells only 'wheel'"),
        ({"stock": {"holding_cost": 1}}, "list the sites that keep stock"),
        ({"stock": {"initial": 1, "rows": [{"site": "Hub"}]}}, "needs a `product`"),
        ({"stock[Shop].initial": 1}, "'stock[Shop: bike].initial'"),
        ({"recipes": {"quantity": 1}}, "give the recipes"),
    ],
)
def test_a_section_that_is_missing_or_bare(sections, part):
    says(refused(network, **sections), part)


def test_the_size_limit_counts_the_lanes_that_exist():
    count = 3000  # every pair, in 52 periods, would be far above it
    lanes = [{"from": f"P{n + 1}", "to": f"R{n + 1}"} for n in range(count)]
    problem = {
        "periods": 52,
        "plants": {"count": count, "capacity": 1},
        "retailers": {"count": count, "demand": 1, "price": 2},
    }
    listed = scsim.load(problem | {"lanes": {"rows": lanes, "cost": 1}})
    assert len(listed.network.activities) == 2 * count
    says(refused(scsim.load, problem | {"delivery_lanes": {"cost": 1}}), "20,000,000")
