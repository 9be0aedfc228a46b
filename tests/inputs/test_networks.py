"""Products, recipes, warehouses, lanes and stock: what the rows come to."""

import math
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import scsim
from tests.inputs.chain import by_name, chain, network
from tests.inputs.support import BASE, contents, refused, says, write


def test_lanes_carry_what_their_ends_have_in_common_in_the_order_of_their_rows():
    problem = scsim.load(chain())
    assert problem.warnings == ()
    assert list(by_name(problem.network, "activities", "lead_time").items()) == [
        ("Mill Mill bike", 0),
        ("Mill Mill cart", 1),
        ("Far Mill frame", 1),
        ("Far Mill wheel", 1),
        ("Near Mill wheel", 0),
        ("Mill Hub bike", 0),
        ("Mill Hub cart", 0),
        ("Hub Shop bike", 0),
        ("Hub Shop cart", 0),
        ("Hub Web bike", 0),
    ]
    assert problem.network.whole_cost[:, 0].tolist() == [7, 0, 11, 4, 7, 3, 3, 4.5, 4.5, 5.5]


def test_a_capacity_is_shared_without_a_product_and_a_further_limit_with_one():
    found = network("lanes: {from: Hub, to: Shop, product: cart, period: 2, capacity: 3}")
    assert by_name(found, "resources", "capacity") == {
        "Far": ["outage(0.1, 500, 0, 2)"] * 3,
        "Far wheel": ["300"] * 3,
        "Near wheel": ["unlimited"] * 3,
        "Mill": ["80"] * 3,
        "Mill cart": ["15"] * 3,
        "Mill Hub": ["40"] * 3,
        "Hub Shop cart": ["unlimited", "3", "unlimited"],
    }
    assert found.resources.cause.tolist() == ["port", "port", "", "", "", "", ""]
    assert list(map(str, found.resources.extra_capacity[:, 0])) == [*"000", "20", *"000"]


def test_a_default_sets_the_shared_capacity_and_an_override_only_those_that_exist():
    lanes = chain()["lanes"]
    capacities = by_name(network(lanes=lanes | {"capacity": 9}), "resources", "capacity")
    assert (capacities["Far Mill"], capacities["Mill Hub"]) == (["9"] * 3, ["40"] * 3)
    changes = {"lanes.capacity": 9, "suppliers.capacity": 8, "warehouses.capacity": 7}
    problem = scsim.load(chain(), changes)
    assert {k: v[0] for k, v in by_name(problem.network, "resources", "capacity").items()} == {
        **dict.fromkeys(["Far", "Far wheel", "Near wheel"], "8"),
        **{"Mill": "80", "Mill cart": "15", "Mill Hub": "9"},
    }
    says(*problem.warnings, "warehouses.capacity", "changes nothing")


def test_a_product_counts_before_a_period():
    found = network(
        "retailers: {name: Shop, lost_sale_cost: 1}",
        "retailers: {name: Shop, period: 2, lost_sale_cost: 2}",
        "retailers: {name: Shop, product: cart, period: 3, lost_sale_cost: 4}",
        "retailers: {name: Shop, product: cart, lost_sale_cost: 3}",
    )
    costs = {"Shop bike": [1, 2, 1], "Shop cart": [3, 3, 4], "Web bike": [0, 0, 0]}
    assert by_name(found, "demands", "lost_sale_cost") == costs


def test_only_what_stock_lists_is_kept():
    found = network()
    kept = [name for name, keeps in by_name(found, "points", "keeps").items() if keeps]
    assert kept == ["Mill frame", "Hub bike", "Hub cart"]
    assert by_name(found, "points", "arriving")["Mill frame"] == [0, 8, 0]
    assert found.points.capacity[found.points.keeps, 0].tolist() == [math.inf, 25, 25]


def test_a_row_that_only_gives_a_capacity_opens_no_further_product():
    rows = [row for row in chain()["lanes"]["rows"] if row["to"] != "Shop"]
    rows += [
        {"from": "Hub", "to": "Shop", **row}
        for row in ({"capacity": 5}, {"product": "bike", "cost": 1})
    ]
    found = network(lanes={"rows": rows})
    assert [name for name in by_name(found, "activities", "cost") if "Shop" in name] == [
        "Hub Shop bike"
    ]
    assert by_name(found, "resources", "capacity")["Hub Shop"] == ["5"] * 3


def test_two_plants_may_swap_different_parts_at_once():
    found = network(
        "plants: {name: Forge, capacity: 9, product: frame}",
        "plants: {name: Forge, product: cart, capacity: 9}",
        "plants: {name: Mill, product: wheel}",
        "lanes: {from: Forge, to: Mill, cost: 1}",
        "lanes: {from: Mill, to: Forge, cost: 1}",
    )
    assert {"Forge Mill frame", "Mill Forge wheel"} < by_name(found, "activities", "cost").keys()


def test_opening_stock_alone_is_a_source():
    problem = {
        "periods": 2,
        "warehouses": {"count": 1},
        "retailers": {"count": 1, "demand": 4, "lost_sale_cost": 1},
        "lanes": {"cost": 0, "rows": [{"from": "W1", "to": "R1"}]},
        "stock": {"rows": [{"site": "W1", "initial": 6}]},
    }
    found = scsim.load(problem).network
    assert by_name(found, "points", "initial") == {"W1 product": 6, "R1 product": 0}
    assert (len(found.activities), len(found.resources), found.demands.price.max()) == (1, 0, 0)
    assert scsim.run(problem, ray="off").planned_profit == 6 - 2 * 4


def test_a_cause_without_a_capacity_is_kept():
    found = network("lanes: {from: Far, to: Mill, cause: canal}", overrides={"lanes.capacity": 1})
    assert by_name(found, "resources", "cause")["Far Mill"] == "canal"
    assert by_name(found, "resources", "capacity")["Far Mill"] == ["unlimited"] * 3
    found = network(
        overrides={"lanes[Hub -> Web].cause": "post", "plants[Mill: bike].cause": "gas"}
    )
    causes = by_name(found, "resources", "cause")
    assert (causes["Hub Web"], causes["Mill bike"], causes["Mill"]) == ("post", "gas", "")


def test_a_name_that_two_sections_share_goes_by_its_label():
    shop = "retailers: {name: Mill, product: bike, demand: 1, price: 99}"
    says(refused(network, shop), "'Mill' is a name that two sections share", "'plants[Mill]'")
    shared = BASE | {"retailers": BASE["retailers"] | {"count": None, "rows": [{"name": "P1"}]}}
    stock = {"rows": [{"site": "retailers[P1]", "initial": 2}]}
    assert scsim.load(shared | {"stock": stock}).network.points.initial.tolist() == [0] * 4 + [2]


@pytest.mark.parametrize(
    ("key", "table", "expected"),
    [
        ("stock[Hub].initial", "points", ["Hub bike", "Hub cart"]),
        ("stock[Mill].initial", "points", ["Mill frame"]),
        ("stock[Web].initial", "points", ["Web bike"]),
        ("stock[Mill: wheel].initial", "points", ["Mill wheel"]),
        ("stock.initial", "points", ["Mill frame", "Hub bike", "Hub cart"]),
        ("lanes[Hub -> Shop].cost", "activities", ["Hub Shop bike", "Hub Shop cart"]),
        ("lanes[Far → Mill: wheel].cost", "activities", ["Far Mill wheel"]),
        ("suppliers[Far: frame].unit_cost", "activities", ["Far Mill frame"]),
        ("retailers[Shop: cart].price", "demands", ["Shop cart"]),
    ],
)
def test_an_override_picks_a_site_a_lane_or_a_product(key, table, expected):
    values = by_name(network(overrides={key: 17}), table, key.rpartition(".")[2])
    assert [name for name, value in values.items() if np.all(np.equal(value, 17))] == expected


@pytest.mark.parametrize(
    "overrides",
    [
        {"stock[Hub].initial": 5, "stock[Shop].holding_cost": 2, "stock.scale.arriving": 0.5},
        {"stock.rows": [{"site": "Web", "initial": 3}]},
        {"stock": None},
        {"lanes.rows": [*chain()["lanes"]["rows"], {"from": "Mill", "to": "Shop", "cost": 9}]},
        {"lanes.scale.cost": 2, "lanes.scale.lead_time": 2, "lanes.capacity": "uniform(1, 2)"},
        {"lanes[Hub -> Web].lead_time": 1, "warehouses.unit_cost": 3, "warehouses.fixed_cost": 9},
        {"suppliers.scale.capacity": 0},
        {"suppliers.scale.capacity": 3, "suppliers[Near].cause": "port"},
        {"plants.extra_capacity": 4, "plants[Mill: cart].capacity_use": 3},
        {"plants.recovery_time": 2, "plants.expansion_unit_cost": 1},
        {"recipes[bike: wheel].quantity": 3, "recipes.scale.quantity": 2},
        {"retailers.backlog_cost": 1, "retailers[Web].fill": 0.9, "retailers.scale.demand": 2},
    ],
)
def test_an_override_means_the_same_on_a_stored_network(overrides):
    problem = scsim.load(chain(), {"lanes.scale.cost": 4})
    stored = replace(problem, source=None)
    expected, found = (contents(scsim.load(p, overrides).network) for p in (problem, stored))
    assert found == expected != contents(problem.network)


@pytest.mark.parametrize(
    ("overrides", "part"),
    [
        ({"warehouses": None}, "sites cannot change"),
        (
            {"recipes.rows": [{"product": "bike", "input": "frame", "quantity": 1}]},
            "keep their inputs",
        ),
        ({"stock[Hub].initial": 26}, "above its capacity"),
        ({"lanes.scale.lead_time": 1.5}, "fractional"),
        ({"stock[Mill: wheel].end_value": 8}, "unbounded"),
        ({"lanes[Web -> Hub].cost": 1}, "is not among the lanes"),
    ],
)
def test_a_stored_network_is_checked_too(overrides, part):
    says(refused(scsim.load, replace(scsim.load(chain()), source=None), overrides), part)


class TestNewColumnsOfOldFiles:
    LANES = "from,to,cost,Lead time\nP1,R1,2,1\nP2,R2,2,1\n"

    def lead_time(self, problem):
        return problem.network.activities.lead_time.max()

    def test_they_are_left_out_and_the_warning_says_how_to_read_them(self):
        lanes = {"file": write("lanes.csv", self.LANES)}
        problem = scsim.load(BASE | {"delivery_lanes": lanes})
        says(*problem.warnings, "lanes.csv, row 1", "`columns: {lead_time: 'Lead time'}`")
        assert self.lead_time(problem) == 0
        mapped = scsim.load(problem, {"delivery_lanes.columns": {"lead_time": "Lead time"}})
        assert (self.lead_time(mapped), mapped.warnings) == (1, ())

    def test_a_new_section_has_them_read(self):
        lanes, stock = {"file": write("lanes.csv", self.LANES)}, {"rows": [{"site": "R1"}]}
        assert self.lead_time(scsim.load(BASE | {"delivery_lanes": lanes, "stock": stock})) == 1

    def test_so_does_a_refusal_and_one_file_draws_in_the_next(self):
        shops = write("shops.csv", "name,product,demand,price\nR1,tea,1,9\nR1,rum,2,9\n")
        plants = write("plants.csv", "name,product,capacity\nP1,tea,5\nP2,rum,5\n")
        sections = {"retailers": {"file": shops}, "plants": {"file": plants}}
        problem = scsim.load(BASE | sections | {"suppliers": None, "supply_lanes": None})
        assert list(by_name(problem.network, "activities", "cost"))[2:] == [
            "P1 R1 tea",
            "P2 R1 rum",
        ]

    def test_a_slip_elsewhere_in_the_file_does_not(self):
        lanes = {"file": write("lanes.csv", "from,to,cost,lead_time\nP1,R1,x,3 days\n")}
        message = refused(scsim.load, BASE | {"delivery_lanes": lanes})
        assert ("'x' is not a number" in message, "3 days" in message) == (True, False)


GOODS, DEPOTS, PERIODS = ("a", "b", "c"), ("W1", "W2", "W3"), (1, 2)
LANE_ROWS = st.dictionaries(
    st.tuples(
        st.sampled_from(("S1", "S2", *DEPOTS)),
        st.sampled_from((*DEPOTS, "R1", "R2")),
        st.sampled_from((None, None, *GOODS)),
        st.sampled_from((None, None, *PERIODS)),
    ).filter(lambda key: key[0] != key[1]),
    st.integers(0, 9),
    min_size=6,
    max_size=16,
)


def plain_costs(sells, wants, lanes):
    """The rules of the manual, one lane and product at a time."""

    def cost(origin, to, good, period):
        keys = [(good, period), (good, None), (None, period), (None, None)]
        return next((lanes[origin, to, *key] for key in keys if (origin, to, *key) in lanes), None)

    ways = {(a, b, good) for a, b, own, _ in lanes for good in GOODS if own in (None, good)}
    reaches, leaves = set(sells), set(wants)
    for _ in DEPOTS:
        reaches |= {(b, good) for a, b, good in ways if (a, good) in reaches and b in DEPOTS}
        leaves |= {(a, good) for a, b, good in ways if (b, good) in leaves and a in DEPOTS}
    return {
        f"{a} {b} {good}": [cost(a, b, good, period) for period in PERIODS]
        for a, b, good in ways
        if (a, good) in reaches and (b, good) in leaves
    }


@settings(max_examples=60)
@given(
    LANE_ROWS,
    st.sets(st.sampled_from(list(product(("S1", "S2"), GOODS)))),
    st.sets(st.sampled_from(list(product(("R1", "R2"), GOODS)))),
)
def test_random_lanes_agree_with_a_plain_reading(lanes, sells, wants):
    sells, wants = sells | {("S1", "a"), ("S2", "b")}, wants | {("R1", "a"), ("R2", "c")}
    expected = plain_costs(sells, wants, lanes)
    assume(expected)
    keys = ("from", "to", "product", "period", "cost")
    rows = [dict(zip(keys, (*key, cost), strict=True)) for key, cost in lanes.items()]
    suppliers, retailers = (
        [{"name": n, "product": p} for n, p in sorted(s)] for s in (sells, wants)
    )
    problem = {
        "periods": len(PERIODS),
        "suppliers": {"capacity": 1, "rows": suppliers},
        "warehouses": {"count": len(DEPOTS)},
        "retailers": {"demand": 1, "price": 1, "rows": retailers},
        "lanes": {"lead_time": 1, "rows": rows},
    }
    found = by_name(scsim.load(problem).network, "activities", "cost")
    assert {k: [None if math.isnan(c) else c for c in v] for k, v in found.items()} == expected


def test_history_takes_the_series_of_the_rows_site_and_product():
    series = {"Shop,bike": 1, "Shop,cart": 2, "Web,bike": 3}
    rows = [f"2024-0{n}-01,{name},{value}" for n in (1, 2, 3) for name, value in series.items()]
    history = {"file": write("past.csv", "\n".join(["date,name,product,value", *rows]))}
    found = network(history=history, overrides={"retailers.demand": "history()"})
    means = dict(zip(found.history.series, found.history.values.mean(axis=1), strict=True))
    assert [means[cell.series] for cell in found.demands.demand[:, 0]] == [1, 2, 3]
