"""Tables that would give a wrong number if they were read as they stand, and harmless ones like
them. Each message's settings are applied as it spells them, and must give the right number."""

import io
import re
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

import scsim
from scsim.inputs.observed import read_observed
from scsim.inputs.today import read_today
from tests.inputs.support import refused, says, write
from tests.tables.read_back import demand, said, series, with_history

WEEKS = ["2026-01-05", "2026-01-12", "2026-01-19"]
SHOP = {
    "periods": WEEKS,
    "suppliers": {"rows": [{"name": "Mill", "product": "Mug"}], "capacity": "unlimited"},
    "retailers": {"rows": [{"name": "Depot", "product": "Mug"}], "demand": 100, "price": 5},
    "lanes": {"rows": [{"from": "Mill", "to": "Depot"}], "cost": 0},
}


@pytest.fixture(params=["csv", "workbook", "frame"])
def form(request):
    def saved(text):
        if request.param == "csv":
            return Path(write("table.csv", text))
        frame = pd.read_csv(io.StringIO(text))
        if request.param == "frame":
            return frame
        frame.to_excel("table.xlsx", index=False)
        return Path("table.xlsx")

    return saved


# Each reader gives what it read, and its warnings.


def opening(file, **keys):
    """By period, what is there or comes."""
    problem = scsim.load(SHOP | {"stock": {"file": file, **keys}})
    points = problem.network.points
    coming = points.arriving.sum(axis=0)
    coming[0] += points.initial.sum()
    return coming.tolist(), problem.warnings


def today(file, table="stock", **keys):
    network = scsim.load(SHOP | {"stock": {"rows": [{"site": "Depot"}]}}).network
    tables, options = {"stock": None, "demand": None}, {"stock": {}, "demand": {}}
    needed = network.points.keeps & (table == "stock")
    found, warnings = read_today(
        network, needed, WEEKS[0], tables | {table: file}, options | {table: keys}
    )
    return (found.coming.sum(axis=0) if table == "stock" else found.demand).tolist(), warnings


def recipes(file, **keys):
    problem = scsim.load(
        {
            "periods": 1,
            "recipes": {"file": file, **keys},
            "suppliers": {"rows": [{"name": "Mill", "product": p} for p in "XY"], "capacity": 99},
            "plants": {"rows": [{"name": "Works", "product": p} for p in "AB"], "capacity": 99},
            "retailers": {"rows": [{"name": "Shop", "product": "A", "demand": 1, "price": 9}]},
            "lanes": {
                "cost": 0,
                "rows": [{"from": "Mill", "to": "Works"}, {"from": "Works", "to": "Shop"}],
            },
        }
    )
    names, found = problem.network.products, problem.network.recipes
    rows = zip(found.product, found.input, found.quantity, strict=True)
    return {names[made] + names[taken]: amount for made, taken, amount in rows}, problem.warnings


def sales(file, **keys):
    problem = with_history(file, [("York", "Mug")], **{"per": "week", "missing": "zero"} | keys)
    return series(problem)["York: Mug"], problem.warnings


def replayed(file, **keys):
    shops = {"rows": [{"name": "York", "product": "Mug"}], "demand": 9, "price": 5}
    lanes = {"rows": [{"from": "Mill", "to": "York"}], "cost": 0}
    problem = scsim.load(SHOP | {"periods": 1, "retailers": shops, "lanes": lanes})
    observed = read_observed(problem, file, {"per": "week", "missing": "zero"} | keys)
    return observed.network.history.values[0].tolist(), observed.warnings


def shops(file, **keys):
    problem = scsim.load(SHOP | {"retailers": {"file": file, "price": 5, **keys}})
    return demand(problem)["Depot: Mug"][0], problem.warnings


def prices(file, **keys):
    problem = scsim.load(SHOP | {"suppliers": {"file": file, "capacity": 500, **keys}})
    return problem.network.activities.unit_cost[0, 0], problem.warnings


def message(read, file, part, **keys):
    try:
        lines = read(file, **keys)[1]
    except scsim.InputError as error:
        lines = str(error).splitlines()
    says("\n".join(lines), part)
    return next(line for line in lines if part in line)


def follow(read, file, part, **keys):
    """What is read under each setting that the message names. None may bring the message back."""
    results = []
    for setting in re.findall(r"`(\w+: [^`]+)`", message(read, file, part, **keys)):
        value, warnings = read(file, **keys | yaml.safe_load(setting))
        assert part not in "".join(warnings)
        results.append(value)
    return results


STOCK = [
    ("Warehouse,Item,On hand\n" + "Depot,Mug,48\n" * 3, "same thing", [[144, 0, 0], [48, 0, 0]]),
    (
        "Site,SKU,Pallet,Qty\nDepot,Mug,P1,48\nDepot,Mug,P2,48.0\n",
        "same thing",
        [[96, 0, 0], [48, 0, 0]],
    ),
    ("Site,On hand\nDepot,48\nDepot,48\nDepot,20\n", "must agree", [[116, 0, 0]]),
    (
        "Site,On hand,On order,Week\nDepot,5,,\n" + "Depot,,80,2026-01-12\n" * 2,
        "same thing",
        [[5, 160, 0], [5, 80, 0]],
    ),
    (
        "Site,On hand,On order,Week\nDepot,30,80,2026-01-05\nDepot,30,50,2026-01-05\n",
        "same thing",
        [[190, 0, 0], [160, 0, 0]],
    ),
    (
        "Location,Item,Qty Available,Reorder Point,Order Qty\nDepot,Mug,35,120,500\n",
        "is the stock on hand",
        [[35, 0, 0], [500, 0, 0]],
    ),
    ("Site,SOH,ORDER_QUANTITY\nDepot,35,500\n", "is the stock", [[35, 0, 0], [500, 0, 0]]),
    ("Site,Units,OnHandQty\nDepot,12,35\n", "is the stock", [[35, 0, 0], [12, 0, 0]]),
    ("Site,Qty,Free stock\nDepot,40,35\n", "is the stock", [[35, 0, 0], [40, 0, 0]]),
    ("Site,On hand,Stock type\nDepot,40,Unrestricted\nDepot,,Blocked\n", None, [40, 0, 0]),
    (
        "Site,Qty,Inventory ($),Description,Notes\nDepot,40,900,Mug due soon,void?\n",
        None,
        [40, 0, 0],
    ),
    ("Site,On hand,Order Qty,Available\nDepot,40,500,35\n", None, [40, 0, 0]),
    ("Site,Quantity,PO,Receipt Date\nDepot,40,P-7,2025-12-01\n", None, [40, 0, 0]),
    ("Site,Qty,Expected sales,Delivery cost,PO\nDepot,40,12,3,P-7\n", None, [40, 0, 0]),
    ("Site,On hand\nDepot,0\nDepot,0\n", None, [0, 0, 0]),
    (
        "Site,On hand,On order,Week\nDepot,30,80,2026-01-05\nDepot,30,80,2026-01-12\n",
        None,
        [110, 80, 0],
    ),
]


@pytest.mark.parametrize("read", [opening, today])
@pytest.mark.parametrize(("text", "part", "right"), STOCK)
def test_stock(read, form, text, part, right):
    assert (follow(read, form(text), part) if part else read(form(text))[0]) == right


@pytest.mark.parametrize("due", ["Receipt Date", "ETA", "due_date", "Expected delivery"])
def test_open_orders_are_not_on_hand(form, due):
    file = form(f"Item,Location,{due},Quantity\nMug,Depot,2026-01-12,80\n")
    assert follow(opening, file, "may be on order") == [[0, 80, 0], [80, 0, 0]]
    says(refused(today, file), due, "under `arriving`", "under `stock` with --set")


def test_stock_that_is_dated_later_is_not_on_hand_today():
    file = write("today.csv", "Site,Date,Quantity\nDepot,2026-01-12,80\n")
    says(refused(today, file), "'80' is dated after", "under `arriving`")


def test_equal_pallets_of_different_dates():
    file = write("today.csv", "Site,Date,On hand\nDepot,2026-01-05,48\nDepot,2026-01-12,48\n")
    for read in (opening, today):
        says(
            message(read, file, "counted once"), "`ignore: ['Date']` and `combine: {initial: sum}`"
        )
        assert read(file, ignore=["Date"], combine={"initial": "sum"})[0] == [96, 0, 0]


def test_blocked_stock(form):
    file = form("Site,On hand,Stock type\nDepot,40,Unrestricted\nDepot,7,Blocked\n")
    for read in (opening, today):
        assert follow(read, file, "'Blocked'", combine="sum") == [[40, 0, 0], [47, 0, 0]]


def test_equal_rows_that_a_combine_of_another_column_would_fold():
    file = write("stock.csv", "Site,On hand,Holding cost\nDepot,48,1\nDepot,48,3\n")
    found = follow(opening, file, "same thing", combine={"holding_cost": "mean"})
    assert found == [[96, 0, 0], [48, 0, 0]]


def test_equal_typed_rows():
    rows = [{"site": "Depot", "initial": 48}] * 2
    says(refused(scsim.load, SHOP | {"stock": {"rows": rows}}), "the whole in one row")


def test_equal_demands(form):
    file = form("Order,Store,SKU,Qty\n1,Depot,Mug,5\n2,Depot,Mug,5\n")
    assert follow(shops, file, "same thing") == ["10", "5"]
    assert follow(partial(today, table="demand"), file, "same thing") == [[10], [5]]


def test_a_history_that_is_named_twice_is_one():
    shops = write("shops.csv", "Store,SKU,Demand\n" + "Depot,Mug,history()\n" * 2)
    past = {"file": write("past.csv", HEAD + weekly("2025-01-06", 8).replace("York", "Depot"))}
    problem = scsim.load(SHOP | {"retailers": {"file": shops, "price": 5}, "history": past})
    assert series(problem) == {"Depot: Mug": [70] * 8}


def test_a_capacity_beside_each_price_is_taken_once():
    file = write("prices.csv", "Supplier,Item,Capacity\nMill,Mug,70\nMill,Mug,70\n")
    says("".join(prices(file)[1]), "counted once", "`combine: {capacity: sum}`")


FLAT = "Product,{},Component,Qty\nA,{},B,2\nA,{},X,3\nA,{},Y,1\n"
NESTED, STRAIGHT = {"AB": 2, "BX": 3, "AY": 1}, {"AB": 2, "AX": 3, "AY": 1}
BATCH = {"AX": 0.4, "AY": 0.6}
BILLS = [
    (FLAT.format("Level", 1, 2, 1), "lower level", [NESTED, STRAIGHT]),
    (FLAT.format("BOM_LVL", ".1", "..2", ".1"), "lower level", [NESTED, STRAIGHT]),
    (FLAT.format("Level", 1, 1.1, 2), "lower level", [NESTED, STRAIGHT]),
    (FLAT.format("Depth", 0, 1, 0), "lower level", [NESTED, STRAIGHT]),
    (FLAT.format("Parent item", "A", "B", "A"), "go into", [NESTED, STRAIGHT]),
    (FLAT.format("Level", 1, 1, 1), None, STRAIGHT),
    ("Parent,Level,Component,Qty\nA,1,B,2\nB,2,X,3\nA,1,Y,1\n", None, NESTED),
    (
        "Product,Quantity,Component,Component Quantity\nA,10,X,4\nA,10,Y,6\n",
        "which of",
        [BATCH, {"AX": 10, "AY": 10}],
    ),
    ("Parent,Base qty,Child,Qty\nA,10,X,4\nA,10,Y,6\n", "divide", [BATCH, {"AX": 4, "AY": 6}]),
    ("Parent,Batch size,Child,Qty\nA,10,X,4\nA,,Y,6\n", "divide", [BATCH, {"AX": 4, "AY": 6}]),
    ("Parent,Base qty,Child,Qty\nA,1,X,4\nA,1,Y,6\n", None, {"AX": 4, "AY": 6}),
    ("Parent,Batch size,Child,Qty per unit\nA,500,X,4\n", None, {"AX": 4}),
    (
        "Parent,Product size,Child,Qty,Amount\nA,500,X,1,2.5\nA,500,Y,1,9\n",
        None,
        {"AX": 1, "AY": 1},
    ),
    ("Parent,Position,Child,Qty\nA,10,X,4\nA,20,X,4\n", "same thing", [{"AX": 8}, {"AX": 4}]),
    ("Parent,Child,Qty,Scrap %\nA,X,4,5\n", "no allowance", [{"AX": 4}]),
]


@pytest.mark.parametrize(("text", "part", "right"), BILLS)
def test_bills_of_materials(form, text, part, right):
    assert (follow(recipes, form(text), part) if part else recipes(form(text))[0]) == right


def test_a_batch_is_still_asked_about_once_the_usage_is_mapped():
    file = write("bom.csv", "Product,Quantity,Component,Uses\nA,10,X,4\nA,10,Y,6\n")
    assert follow(recipes, file, "divide", columns={"quantity": "Uses"})[0] == BATCH


def test_an_assembly_that_is_used_twice_has_one_recipe():
    rows = "A,0,A,1\nA,1,B,2\nA,2,X,3\nA,1,Y,1\nA,1,B,2\nA,2,X,3\n"
    file = write("bom.csv", "Product,Level,Component,Qty\n" + rows)
    found, _ = recipes(file, columns={"level": "Level"}, combine="sum")
    assert found == {"AB": 4, "BX": 3, "AY": 1}


@pytest.mark.parametrize(
    ("rows", "part"),
    [
        ("A,1,B,2\nA,3,X,3\n", "no row of the next"),
        ("A,top,B,2\n", "no level"),
        ("A,0,A,9\nA,1,X,3\n", "own quantity"),
    ],
)
def test_levels_that_make_no_tree(rows, part):
    file = write("bom.csv", "Product,Level,Component,Qty\n" + rows)
    says(refused(recipes, file, columns={"level": "Level"}), part)


LINES = (
    "Order Date,Store,SKU,Qty,{}\n2025-01-06,York,Mug,50,{}\n2025-01-08,York,Mug,500,{}\n"
    "2025-01-19,York,Mug,50,{}\n"
)


@pytest.mark.parametrize("read", [sales, replayed])
@pytest.mark.parametrize(
    "cells",
    [
        ("Status", "Shipped", "Cancelled", "Shipped"),
        ("LINE_STATE", "open", "CANCELED - buyer's wish", "closed"),
        ("Outcome", "it's fine", "Void", ""),
        ("Status", "sent \U0001f469\u200d\U0001f52c", "Deleted", "sent"),
        ("Doc type", "Sale", "Return", "Sale"),
        ("IsCancelled", "False", "True", "False"),
        ("Cancel date", "", "2025-01-09", ""),
        ("Active", "Y", "N", "Y"),
    ],
)
def test_lines_that_were_no_sale(read, form, cells):
    found = follow(read, form(LINES.format(*cells)), "counted like any other")
    assert found == [[50, 50], [550, 50]]


@pytest.mark.parametrize(
    ("cells", "part"),
    [
        (("Status", 20, 90, 20), "all such rows"),
        (("UoM", "EA", "CASE", "EA"), "one unit"),
        (("Sold as", "pcs", "Box", "pcs"), "one unit"),
        (("Unit of Measure", "bottle", "crate", "bottle"), "one unit"),
        (("Pack size", 1, 12, 1), "one unit"),
        (("Qty cancelled", 0, 200, 0), "not taken off"),
    ],
)
def test_columns_that_only_the_user_can_apply(form, cells, part):
    assert follow(sales, form(LINES.format(*cells)), part) == [[550, 50]]


@pytest.mark.parametrize(
    "cells",
    [
        ("Status", "Shipped", "Delivered", "Open"),
        ("UoM", "EA", "each", "PCS"),
        ("Notes", "rush", "was cancelled once", ""),
        ("Description", "Mug", "Mug, case of", "Mug"),
        ("Size", "L", "M", "L"),
        ("State", "CA", "CT", "CA"),
        ("Cancelled", "N", "N", "N"),
    ],
)
def test_harmless_columns_of_a_history(cells):
    text = LINES.format(*(f'"{cell}"' for cell in cells))
    problem = with_history(text, [("York", "Mug")], per="week", missing="zero")
    assert not problem.warnings
    says(said(problem), f"left out '{cells[0]}'")


def test_a_return_below_zero_is_right_as_it_is():
    text = LINES.format("Type", "Sale", "Return", "Sale").replace("500", "-5")
    assert sales(text) == ([45, 50], ())


def test_a_filter_is_spelt_with_the_one_that_was_given():
    text = LINES.format("Status,Channel", "Shipped,web", "Cancelled,web", "Shipped,web")
    text += "2025-01-07,York,Mug,9,Shipped,trade\n"
    assert follow(sales, text, "counted like", where={"Channel": "web"})[0] == [50, 50]


def weekly(first, count, product="Mug", amount=70):
    days = np.datetime64(first) + 7 * np.arange(count)
    return "".join(f"{day},York,{product},{amount}\n" for day in days)


HEAD = "Order Date,Store,SKU,Qty\n"


@pytest.mark.parametrize("read", [sales, replayed])
@pytest.mark.parametrize("stray", ["2099-12-31", "1900-01-01", "1970-01-01", "2026-02-24"])
@pytest.mark.parametrize("product", ["Mug", "Cup"])
def test_a_stray_date(read, stray, product):
    file = Path(write("lines.csv", HEAD + weekly("2025-01-06", 8) + weekly(stray, 1, product)))
    assert follow(read, file, "stands apart") == [[70] * 8]


def test_a_placeholder_beyond_until_makes_no_empty_weeks():
    text = HEAD + weekly("2025-01-06", 8) + weekly("2099-12-31", 1)
    assert sales(text, until="2025-12-31")[0] == [70] * 8


def test_a_product_that_was_launched_late():
    def read(text, demand="history()", **keys):
        names = [("York", "Mug"), ("York", "Cup")]
        problem = with_history(text, names, demand, per="week", missing="zero", **keys)
        return series(problem)["York: Cup"], problem.warnings

    text = HEAD + weekly("2025-01-06", 20) + weekly("2025-04-21", 5, "Cup", 50)
    says(message(read, text, "'York: Cup'"), "first 15 of 20 weeks", "12.5 and not 50", "`50`")
    assert follow(read, text, "the first 15") == [[50] * 5]
    ended = HEAD + weekly("2025-01-06", 20) + weekly("2025-01-06", 5, "Cup", 50)
    assert follow(read, ended, "the last 15") == [[50] * 5]

    lumpy = text.replace("2025-04-21,York,Cup,50", "2025-04-21,York,Cup,550")
    cell = re.search("write `(.*?)`", message(read, lumpy, "the first 15"))[1]
    problem = scsim.load(SHOP, {"retailers.demand": cell})
    (drawn, *_) = problem.network.demands.demand[0]
    assert drawn.parameters[:2] == pytest.approx((150, np.std([550, 50, 50, 50, 50], ddof=1)), 1e-3)


def test_empty_cells_before_a_launch():
    text = "Week,Alder\n" + "".join(f"2025-{m:02}-01,{'9' * (m > 8)}\n" for m in range(1, 13))
    problem = with_history(text, per="month", missing="zero")
    says(said(problem), "'Alder' has no value in the first 8 of 12 months", "3 and not 9")


def test_slow_sellers_are_seldom_taken_for_launches():
    random, days = np.random.default_rng(0), np.datetime64("2024-01-01") + 7 * np.arange(52)
    names = [("York", f"P{n}") for n in range(200)]
    sold = random.random((200, 52)) < random.uniform(0.1, 0.9, (200, 1))
    text = HEAD + "".join(f"{days[w]},York,P{n},1\n" for n, w in np.argwhere(sold))
    problem = with_history(text, names, per="week", missing="zero")
    assert sum("has no value in" in line or "apart" in line for line in problem.warnings) <= 1


@pytest.mark.parametrize("header", ["Lead time", "LT (days)", "Delivery days", "SupplierLeadTime"])
def test_a_lead_time_in_a_price_list(form, header):
    file = form(f"Supplier,Item,Price,{header}\nMill,Mug,2.5,2\n")
    assert follow(prices, file, "belongs in `lanes`") == [2.5]
    assert "map it" not in "".join(prices(file)[1])


def test_other_columns_of_a_price_list():
    file = write("prices.csv", "Supplier,Item,Price,Net price,Price unit\nMill,Mug,3,2,100\n")
    assert follow(prices, file, "holds it") == [2, 3]
    assert follow(prices, file, "for so many") == [3]


def test_ignore_names_a_column_of_the_file():
    file = write("stock.csv", "Site,On hand,Notes\nDepot,4,x\n")
    assert "Notes" not in "".join(opening(file, ignore="notes")[1])
    says(refused(opening, file, ignore=["Note"]), "no column 'Note'", "Did you mean 'Notes'?")
    problem = scsim.load(SHOP | {"stock": {"file": file, "ignore": ["Notes"]}})
    later = scsim.load(problem, {"stock.file": write("later.csv", "Site,On hand\nDepot,7\n")})
    assert later.network.points.initial.sum() == 7


@settings(max_examples=25, derandomize=True, deadline=None, database=None)
@given(st.lists(st.sampled_from([0, 12, 48]), min_size=1, max_size=5))
def test_pallets_are_added_up_or_asked_about(pallets):
    frame = pd.DataFrame({"Site": "Depot", "On hand": pallets})
    for read in (opening, today):
        try:
            found = read(frame)[0]
        except scsim.InputError:
            found = follow(read, frame, "`combine")[0]
        assert found == [sum(pallets), 0, 0]
