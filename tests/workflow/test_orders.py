"""Today's stock in, today's orders out: by hand, and against the policies as they play out."""

import json
from dataclasses import replace
from functools import partial

import numpy as np
import openpyxl
import pandas as pd
import pytest

import scsim
from scsim.model.limits import mean_limits
from scsim.model.plan import Plan, Rule, Today
from scsim.model.scenarios import Sampler
from scsim.model.settings import Settings
from scsim.planning.orders import orders_today
from scsim.reporting.export.orders import orders_text, write_orders
from tests.chains import Plain, random_chain
from tests.cli.test_run import command
from tests.inputs.chain import chain
from tests.networks import chain_document, problem_of
from tests.planning.test_replan import policy, replanner

FEW = {"planning": 16, "validation": 16}


def depot(name="Shop", **settings):
    """Goods take two periods to the depot, and none from there. A mean demand of 100 may wait."""
    shop = {"name": name, "demand": "uniform(50, 150)", "price": 10, "backlog_cost": 1}
    lanes = [("Mill", "Depot", 2), ("Depot", name, 0)]
    return {
        "periods": ["Jan", "Feb", "Mar", "Apr", "May"],
        "suppliers": {"rows": [{"name": "Mill", "capacity": "uniform(200, 400)"}]},
        "warehouses": {"rows": [{"name": "Depot"}]},
        "retailers": {"rows": [shop]},
        "lanes": {"rows": [{"from": a, "to": b, "cost": 1, "lead_time": n} for a, b, n in lanes]},
        "stock": {"rows": [{"site": "Depot", "initial": 200, "holding_cost": 0.5}]},
        "scenarios": FEW,
        **settings,
    }


@pytest.fixture(scope="module")
def anew():
    return scsim.run(depot(policy="replan", replan={"tune": False}), ray="off")


@pytest.fixture(scope="module")
def rules():
    """Up to 350 at the depot, and nothing over at the shop."""
    result = scsim.run(depot(policy="rules", search={"evaluations": 20}), ray="off")
    buying = result.origin == "Mill"
    result["up_to"] = result.up_to.copy(data=np.outer(buying, np.full(5, 350.0)))
    result["most"] = result.most.copy(data=np.full((2, 5), 1000.0))
    return scsim.validate(result, ray="off")


@pytest.fixture(scope="module")
def bikes():
    return scsim.run(chain(scenarios=FEW), ray="off")


def table(text):
    header, *rows = (line.split(",") for line in text.split())
    return pd.DataFrame(rows, columns=header)


STOCK = "site,period,initial,arriving,backlog Depot,,170,, Depot,Mar,,80, Shop,,,,20"
DEMAND = "name,period,demand Shop,,999 Shop,Feb,120 Shop,Mar,7"


def rows_of(orders):
    return [(*row[:2], round(row[3], 6), row[4]) for row in orders.itertuples(index=False)]


def test_a_rule_orders_up_to_its_level(rules):
    orders = scsim.orders(rules, "Feb", table(STOCK), table(DEMAND))
    assert list(orders) == ["from", "to", "product", "quantity", "arrives"]
    assert rows_of(orders) == [
        ("Mill", "Depot", 350 - (170 + 80 - 140), "Apr"),
        ("Depot", "Shop", 120 + 20, "Feb"),
    ]
    assert orders.attrs["notes"] == []
    assert orders.attrs["missed"] is None


def test_a_new_plan_orders_for_mean_demand(anew):
    orders = scsim.orders(anew, "Feb", table(STOCK), table(DEMAND))
    assert rows_of(orders) == [
        ("Mill", "Depot", 2 * 100 - (170 + 80 - 140), "Apr"),
        ("Depot", "Shop", 140, "Feb"),
    ]


def test_what_is_not_there_is_not_shipped_and_the_notes_say_so(rules):
    orders = scsim.orders(rules, "Feb", table("site,initial Depot,30"))
    assert rows_of(orders) == [("Mill", "Depot", 420, "Apr"), ("Depot", "Shop", 30, "Feb")]
    assert [row["asked"] for row in orders.attrs["cut"]] == [100]
    said = " ".join(orders.attrs["notes"])
    assert "taken at its mean" in said
    assert "Mill → Depot (300 of 420)" in said
    assert "nothing `arriving`" in said
    assert "(30 of 100)" in said


@pytest.mark.parametrize(
    ("capacity", "ordered"),
    [("outage(0.2, 100, 0)", 420), ("normal(100, 10)", 420), ("normal(100, 0)", 100), (100, 100)],
)
def test_only_a_capacity_that_is_certain_cuts_a_rules_order(rules, capacity, ordered):
    world = scsim.validate(rules, overrides={"suppliers.capacity": capacity}, ray="off")
    assert scsim.orders(world, "Feb", table("site,initial Depot,30"))["quantity"][0] == ordered


def test_a_new_plan_orders_what_a_source_has_when_it_is_up():
    document = depot(policy="replan", replan={"tune": False})
    document["suppliers"]["rows"][0]["capacity"] = "outage(0.2, 100, 0)"
    orders = scsim.orders(scsim.run(document, ray="off"), "Jan", table("site,initial Depot,0"))
    assert rows_of(orders) == [("Mill", "Depot", 100, "Mar")]
    assert "Mill → Depot (80 in place of 100)" in orders.attrs["notes"][0]


def test_goods_due_after_the_order_are_named_and_not_counted(rules):
    stock = "site,period,initial,arriving Depot,,200, Depot,Apr,,10 Depot,May,,500"
    orders = scsim.orders(rules, "Feb", table(stock))
    assert orders["quantity"][0] == 350 - (200 + 10 - 100)
    assert "arrives: 500 for Depot in May. " in orders.attrs["notes"][0]


@pytest.mark.parametrize(("period", "said"), [("Mar", False), ("Apr", True)])
def test_an_order_that_would_come_after_the_end_is_explained(rules, period, said):
    orders = scsim.orders(rules, period, table("site,initial Depot,0"))
    why = "Mill → Depot, since it would arrive after the plan's last period, May"
    assert (orders.empty, why in " ".join(orders.attrs["notes"])) == (said, said)


def two_shops(**keys):
    """Near is served through a depot, and Far by a source of its own."""
    lanes = [("Mill", "Depot"), ("Depot", "Near"), ("Farm", "Far")]
    return {
        "periods": 2,
        "suppliers": {"capacity": 100, "rows": [{"name": "Mill"}, {"name": "Farm"}]},
        "warehouses": {"rows": [{"name": "Depot"}]},
        "retailers": {"demand": 100, "price": 5, "rows": [{"name": "Near"}, {"name": "Far"}]},
        "lanes": {"cost": 1, "rows": [{"from": a, "to": b} for a, b in lanes]},
        "scenarios": FEW,
        **keys,
    }


def test_a_violated_capacity_concerns_the_orders_that_use_it():
    result = scsim.run(two_shops(), ray="off")
    worse = scsim.validate(result, overrides={"suppliers[Farm].capacity": 60}, ray="off")
    missed = scsim.orders(worse, 1).attrs["missed"]
    assert [(row["promise"], row["place"]) for row in missed["promises"]] == [("capacity", "Farm")]
    assert (missed["count"], [row["to"] for row in missed["orders"]]) == (2, ["Far"])


def test_a_missed_promise_and_all_orders_upstream_of_it_are_named_everywhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    changes = {"suppliers[Mill].capacity": 60, "retailers.min_fill": 0.9}
    scsim.save(scsim.run(two_shops(), overrides=changes, ray="off"), "result.nc")
    missed = scsim.orders("result.nc", 1).attrs["missed"]
    assert (missed["infeasible"], missed["count"]) == (True, 2)
    assert [row["to"] for row in missed["orders"]] == ["Depot", "Near"]

    words = "orders", "result.nc", "--period", "1"
    assert json.loads(command(*words, "--json").stdout)["missed"] == missed
    assert "2 of the 3 orders" in command(*words, "--quiet").stderr
    lines = command(*words, "-o", "orders.xlsx").stdout.splitlines()
    assert "missed 2 promises: min_fill at Near" in lines[2]
    assert [line.split()[2] for line in lines[3:] if line.startswith("!")] == ["Depot", "Near"]
    sheets = pd.read_excel("orders.xlsx", None, engine="openpyxl")
    assert sheets["orders"].dropna()["to"].tolist() == ["Depot", "Near"]
    assert sheets["missed"]["place"].tolist() == ["Near"]

    scsim.save(scsim.run(two_shops(), ray="off"), "result.nc")
    assert "!" not in command(*words, "-o", "orders.xlsx").stdout
    assert openpyxl.load_workbook("orders.xlsx").sheetnames == ["orders", "notes"]


@pytest.mark.parametrize("kind", ["fixed", "replan"])
@pytest.mark.parametrize(("period", "on_hand", "held"), [(1, 100, 60), (1, 45, 45), (2, 60, 0)])
def test_stock_that_is_kept_for_a_dearer_period_is_named(kind, period, on_hand, held, tmp_path):
    """Nothing can be bought, and the second period pays three times as much for its 60."""
    rows = [{"name": "Shop", "period": t, "demand": 60, "price": p} for t, p in ((1, 5), (2, 15))]
    problem = {
        "periods": 2,
        "suppliers": {"rows": [{"name": "Mill", "capacity": 0}]},
        "retailers": {"rows": rows},
        "lanes": {"rows": [{"from": "Mill", "to": "Shop", "cost": 1}]},
        "stock": {"rows": [{"site": "Shop", "initial": 100, "holding_cost": 1}]},
    }
    result = scsim.run(problem | {"policy": kind, "scenarios": FEW}, ray="off")
    orders = scsim.orders(result, period, pd.DataFrame({"site": ["Shop"], "initial": [on_hand]}))
    found = [(row["site"], row["units"]) for row in orders.attrs["held_back"]]
    assert found == [("Shop", pytest.approx(held))] * bool(held)
    assert (f"Hold back {held} at Shop" in orders_text(orders)) == bool(held)
    for _ in range(2):  # earlier orders may be replaced
        write_orders(orders, tmp_path / "orders.xlsx")
    assert ("held_back" in openpyxl.load_workbook(tmp_path / "orders.xlsx")) == bool(held)


def test_a_fixed_plan_without_stock_needs_no_table():
    result = scsim.run(chain_document(periods=2), ray="off")
    assert rows_of(scsim.orders(result, 2)) == [
        ("S1", "P1", 100, 2),
        ("P1", "P1", 100, 2),
        ("P1", "R1", 100, 2),
    ]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", ["fixed", "rules", "replan"])
def test_orders_are_what_the_policy_does_in_play(kind, seed):
    network, random = random_chain(seed, circles=False), np.random.default_rng(seed)
    means, given, selling = mean_limits(network), policy(network, seed, 1.0), network.demands.point
    sampler, (up_to, most) = Sampler(network, Settings(), "planning"), random.random((2, 99, 5))
    drawn = means.as_drawn(network)
    drawn[-4:] = demand = sampler.parts(sampler.draw(0, 1)).demand[..., 0]
    count = len(network.activities)
    plan = Plan(*given[:2], 40 * most[:count], means.demand, network.points.minimum)
    if kind == "replan":
        plan, playing = replace(plan, parameters=given.buffers), replanner(network)
        stepper, decide = playing.stepper, partial(playing.decided, given)
        state, simulator = stepper.simulator.state, stepper.simulator
        periods = stepper.periods(
            decide, stepper.orders(*given[:2]), drawn[..., None].repeat(16, 2), 1
        )
        seen = [
            [part[:, 0].copy() for part in (simulator.trace.done[0], state.stock, state.waiting)]
            for _ in periods
        ]
        done, stock, waiting = (np.array(part).T for part in zip(*seen, strict=True))
        done = simulator.spread(done.T)
    else:
        plan = replace(
            plan, rule=Rule(90 * up_to[:count], plan.quantity) if kind == "rules" else None
        )
        _, log = Plain(network).play(plan.asks, *given[:2], *sampler.parts(drawn))
        done, stock = log["done"], log["stock"]
        waiting = log["unmet"] * ~np.isnan(network.demands.backlog_cost)
    for t in range(1, 5):
        coming = network.arrivals(done * (np.arange(5) < t)) * (np.arange(5) >= t)
        coming[:, t] += stock[:, t - 1]
        today = Today(t, coming, *np.zeros((2, len(network.points))))
        today.backlog[selling], today.demand[selling] = waiting[:, t - 1], demand[:, t]
        found = orders_today(plan, problem_of(network, policy=kind), today, on_means=True)[1]
        assert found == pytest.approx(done[:, t], abs=1e-6)


WHOLE = "site,product,period,initial,arriving,backlog Mill,frame,,5,, Hub,bike,,1,, Hub,cart,,0,,"


@pytest.mark.parametrize(
    ("period", "stock", "demand", "message"),
    [
        (4, WHOLE, None, "'4' is not a period of this plan, which runs from '1' to '3'"),
        (2, None, None, "this network keeps stock"),
        (2, WHOLE.replace("Hub,cart", "Hubb,cart"), None, "not a known site. Did you mean 'Hub'"),
        (2, WHOLE.replace(" Hub,cart,,0,,", ""), None, "the stock of 'Hub: cart' is missing"),
        (2, WHOLE + " Hub,frame,,1,,", None, "'frame' is not a product of 'Hub'"),
        (2, WHOLE + " Far,frame,,1,,", None, "'Far' holds no goods"),
        (2, WHOLE + " Hub,,,1,,", None, "needs a `product`"),
        (2, WHOLE + " Hub,bike,,2,,", None, "differs from '1'"),
        (2, WHOLE.replace(",5,", ",-5,"), None, "'-5'"),
        (2, WHOLE + " Hub,bike,,,4,", None, "needs the `period` in which it is due"),
        (2, WHOLE + " Hub,bike,1,,4,", None, "was due before period '2'"),
        (2, WHOLE + " Hub,bike,9,,4,", None, "'9' is not one of the periods"),
        (2, WHOLE + " Hub,bike,3,,4," * 2, None, "`combine: {arriving: sum}`"),
        (2, WHOLE + " Hub,bike,3,,4, Hub,bike,3,,5,", None, "is a second delivery"),
        (2, WHOLE + " Web,bike,,,,3", None, "cannot wait here"),
        (2, WHOLE, "name,demand Hub,3", "'Hub' is not a known retailer"),
        (2, WHOLE, "name,period,demand Web,1,3", "no demand for period '2'"),
    ],
)
def test_bad_input_gets_its_own_message(bikes, period, stock, demand, message):
    with pytest.raises(scsim.InputError) as refused:
        scsim.orders(bikes, period, *(text and table(text) for text in (stock, demand)))
    (fault,) = refused.value.faults
    assert message in str(fault)


def test_a_table_is_read_as_it_comes(anew):
    stock = pd.DataFrame(
        [["Depot", 170, 50, "Mar", 1], ["Depot", 0, 30, "Mar", 1], ["Total", 170, 80, "", 2]],
        columns=["Warehouse", "On hand", "In transit", "Period", "Pallets"],
    )
    orders = scsim.orders(anew, "feb", stock, overrides={"stock.combine": "sum"})
    assert orders["quantity"].tolist() == pytest.approx([300 - 250, 100])
    assert "left out 'Pallets'" in " ".join(orders.attrs["notes"])


def test_the_command_prints_and_saves_text_as_text(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    scsim.save(scsim.run(depot("=A1", objective="planned"), ray="off"), "result.nc")
    (tmp_path / "stock.csv").write_text("site,initial\nDepot,200\n")
    words = "orders", "result.nc", "--period", "Jan", "--stock", "stock.csv"
    printed = command(*words, "-o", "orders.csv").stdout
    assert "2 orders in Jan, by its fixed plan" in printed
    assert "taken at its mean" in printed
    assert (tmp_path / "orders.csv").read_text().splitlines()[2] == "Depot,'=A1,product,100.0,Jan"

    found = json.loads(command(*words, "-o", "orders.xlsx", "--json").stdout)
    shipped = {
        "from": "Depot",
        "to": "=A1",
        "product": "product",
        "quantity": 100,
        "arrives": "Jan",
    }
    assert found["orders"][1] == shipped
    cell = openpyxl.load_workbook("orders.xlsx")["orders"]["B3"]
    assert (cell.value, cell.data_type) == ("=A1", "s")

    assert command(*words, "-o", "orders.csv").exit_code == 0
    for name in ("stock.csv", "result.nc"):
        before = (tmp_path / name).read_bytes()
        assert command(*words, "-o", name).exit_code == 2
        assert (tmp_path / name).read_bytes() == before
