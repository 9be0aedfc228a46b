"""A DataFrame, or a Parquet file, wherever a table is taken."""

import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import scsim
from scsim.inputs.plans.reading import read_plan
from tests.inputs.support import BASE, contents, refused, says, write
from tests.tables.read_back import (
    ONE_PERIOD,
    dates,
    demand,
    rates,
    series,
    with_history,
    with_shops,
)

SHOPS = pd.DataFrame({"name": ["A", "B"], "demand": [10, 20], "price": [40.0, 30.0]})
EXACT = {"search.solver": "exact", "scenarios.validation": 16}


def random_tables(random):
    def amounts(count, empty=0.0):
        return np.where(
            random.random(count) < empty, np.nan, (10 ** random.uniform(-1, 5, count)).round(2)
        )

    def pairs(first, second, columns):
        return pd.MultiIndex.from_product([first, second], names=columns).to_frame(index=False)

    names = iter(
        random.permutation(["001", "NA", "São Paulo", "1e3", "null", "a;b", "7", "O'Neil"]).tolist()
    )
    suppliers, shops, parts, goods = (
        [next(names) for _ in range(random.integers(1, 3))] for _ in range(4)
    )
    supply, sales = (
        pairs(suppliers, parts, ["name", "product"]),
        pairs(shops, goods, ["name", "product"]),
    )
    peak = sales.assign(period=2, demand="uniform(1, 9.5)")
    lanes = pd.DataFrame(
        [*((name, "P") for name in suppliers), *(("P", name) for name in shops)],
        columns=["from", "to"],
    )
    recipes, weeks = (
        pairs(goods, parts, ["product", "input"]),
        pd.date_range("2024-01-01", periods=5, freq="7D"),
    )
    past = sales.merge(pd.DataFrame({"date": weeks}), how="cross")
    return {
        "suppliers": supply.assign(
            capacity=amounts(len(supply)), unit_cost=amounts(len(supply), 0.5)
        ),
        "plants": pd.DataFrame({"name": "P", "product": goods, "capacity": amounts(len(goods))}),
        "retailers": pd.concat(
            [sales.assign(demand="history()", price=amounts(len(sales)), whole_units=True), peak]
        ),
        "lanes": lanes.assign(
            cost=amounts(len(lanes)), lead_time=random.integers(0, 2, len(lanes))
        ),
        "recipes": recipes.assign(quantity=amounts(len(recipes))),
        "stock": pd.DataFrame({"site": "P", "product": parts, "initial": amounts(len(parts), 0.5)}),
        "history": past.assign(value=amounts(len(past))),
    }


@settings(max_examples=15, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.integers(0, 2**32))
def test_a_network_of_frames_equals_the_same_from_files(seed):
    random = np.random.default_rng(seed)
    frames, texts, parquet = {"periods": 4}, {"periods": 4}, {"periods": 4}
    for name, frame in random_tables(random).items():
        frame.to_csv(f"{name}.csv", index=False)
        keys = list(frame.columns[: random.integers(3)])
        frame = frame.convert_dtypes() if random.random() < 0.5 else frame
        frame = frame.set_index(keys) if keys else frame
        frame.to_parquet(f"{name}.parquet")
        frames[name] = frame if random.random() < 0.5 else {"file": frame}
        texts[name], parquet[name] = {"file": f"{name}.csv"}, {"file": f"{name}.parquet"}
    expected = contents(scsim.load(texts).network)
    assert contents(scsim.load(frames).network) == expected
    assert contents(scsim.load(parquet).network) == expected


@pytest.mark.parametrize(
    "overrides",
    [
        {"retailers": SHOPS},
        {"retailers.file": SHOPS},
        {"retailers.rows": SHOPS},
        {"retailers": {"rows": SHOPS}},
    ],
)
def test_a_frame_replaces_a_section(overrides):
    assert demand(scsim.load(ONE_PERIOD, overrides)) == {"A": ["10"], "B": ["20"]}


def test_a_frame_replaces_a_file_and_its_settings():
    problem = with_shops(
        "Who;How\nC;5\n",
        price=9,
        delimiter=";",
        range="A1:B2",
        columns={"name": "Who", "demand": "How"},
    )
    assert demand(scsim.load(problem, {"retailers": SHOPS})) == {"A": ["10"], "B": ["20"]}


def test_an_infinite_capacity_is_unlimited():
    plants = pd.DataFrame({"name": ["P1"], "capacity": [np.inf]})
    typed = {"rows": [{"name": "P1", "capacity": "unlimited"}]}
    first, second = (scsim.load(BASE | {"plants": given}).network for given in (plants, typed))
    assert contents(first) == contents(second)


def test_a_frame_is_copied():
    frame = SHOPS.copy()
    problem = with_shops(frame)
    frame.loc[0, "demand"] = 99
    assert demand(scsim.load(problem, {"retailers.price": 1}))["A"] == ["10"]


@pytest.mark.parametrize(
    "frame",
    [
        SHOPS.set_index("name").demand,
        SHOPS.set_index("name").rename_axis(None),
        SHOPS.astype({"name": "category", "demand": "float32"}).set_axis([7, 3]),
        SHOPS.astype(str),
        pd.DataFrame({1: [10, 20]}, index=pd.Index(["A", "B"], name="Store")),
    ],
    ids=["series", "unnamed index", "small types", "text", "periods across"],
)
def test_frames_as_pandas_leaves_them(frame):
    assert demand(with_shops(frame, price=9)) == {"A": ["10"], "B": ["20"]}


@pytest.mark.parametrize(
    "index",
    [
        pd.date_range("2024-03-04", periods=2, freq="7D"),
        pd.date_range("2024-03-04", periods=2, freq="7D", tz="Asia/Tokyo", name="date"),
        pd.period_range("2024-03-04", periods=2, freq="W", name="week"),
    ],
)
def test_a_history_with_dates_as_its_index(index):
    problem = with_history(pd.DataFrame({"Alder": [4, 5]}, index=index))
    assert (dates(problem), series(problem)) == (["2024-03-04", "2024-03-11"], {"Alder": [4, 5]})


def test_pivoted_frames():
    lines = pd.DataFrame({"date": ["2024-01", "2024-02"], "site": "Alder", "sku": "X", "n": [4, 5]})
    wide = lines.pivot_table(["n"], "date", ["site", "sku"])
    assert series(with_history(wide, [("Alder", "X")])) == {"Alder: X": [4, 5]}
    costs = pd.DataFrame({"R1": [1, np.nan], "R2": [2, 3]}, index=["P1", "P2"])
    expected = {("P1", "R1"): 1, ("P1", "R2"): 2, ("P2", "R2"): 3}
    assert rates(scsim.load(ONE_PERIOD | {"delivery_lanes": costs})) == expected


@pytest.mark.parametrize(
    ("frame", "keys", "parts"),
    [
        (
            SHOPS.assign(demand=[1, -2]),
            {},
            ["frame for retailers, row 1 (from 0), column 'demand'"],
        ),
        (SHOPS.assign(demand=[1, [2]]), {}, ["neither a number"]),
        (SHOPS, {"range": "A1:B2"}, ["Remove `range`"]),
        (SHOPS, {"sheet": "Shops"}, ["Remove `sheet`"]),
        (SHOPS[:0], {}, ["there is no retailer"]),
        (pd.DataFrame(), {}, ["it is empty"]),
        (SHOPS, {"demand": SHOPS}, ["found a data frame"]),
    ],
)
def test_a_bad_frame(frame, keys, parts):
    says(refused(with_shops, frame, **keys), *parts)


def test_parquet_that_cannot_be_read(monkeypatch, tmp_path):
    SHOPS.to_parquet("shops.parquet")
    cut = write("cut.parquet", (tmp_path / "shops.parquet").read_bytes()[:200])
    says(refused(scsim.load, BASE | {"retailers": {"file": cut}}), "cut short")
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    says(refused(scsim.load, BASE | {"retailers": {"file": "shops.parquet"}}), "[parquet]")


def test_run_and_validate_take_frames():
    result = scsim.run(BASE, overrides=EXACT | {"retailers": SHOPS}, ray="off")
    assert result.planned_profit == pytest.approx(2 * (10 * 33 + 20 * 23))

    observed = pd.DataFrame({"A": [5, 10], "B": 20}, index=pd.date_range("2024-01-01", periods=2))
    replayed = scsim.validate(result, observed=observed, ray="off")
    assert replayed.realised_profit.values == pytest.approx([result.planned_profit.item() - 5 * 40])

    cheaper = scsim.validate(result, overrides={"retailers": SHOPS.assign(price=30)}, ray="off")
    assert cheaper.expected_profit == pytest.approx(2 * 30 * 23)
    says(cheaper.attrs["changes"], "retailers = a data frame")

    flow = {"period": [1], "quantity": [10]}
    plan = {
        "supply": pd.DataFrame({"from": "S1", "to": "P1", **flow}),
        "delivery": pd.DataFrame({"from": "P1", "to": "A", **flow}),
    }
    assert scsim.validate(result, plan=plan, ray="off").planned_profit == pytest.approx(330)


def test_a_sweep_takes_overrides_and_frames():
    axes = {"retailers": [SHOPS, SHOPS[:1]]}
    swept = scsim.sweep(BASE, axes, overrides=EXACT | {"supply_lanes.cost": 8}, ray="off")
    assert swept.planned_profit.sel(retailers="table 2").item() == pytest.approx(2 * 10 * 30)


def test_a_plan_as_a_system_exports_it():
    network = scsim.load(ONE_PERIOD).network
    supply = (
        "Origin,Destination,Qty,State\nS1,P1,4,firm\nS1,P1,6,firm\nS2,P1,9,draft\nTotal,,19,firm\n"
    )
    plan = {
        "supply": write("bought.csv", supply),
        "delivery": pd.DataFrame({"from": ["P1"], "to": "R1", "quantity": 10}),
    }
    options = {"supply.where.State": "firm"}
    says(refused(read_plan, plan, network, options), "`combine: sum` under `plan`")
    assert read_plan(plan, network, options | {"combine": "sum"}).quantity.sum() == 30
    says(refused(read_plan, plan["delivery"], network), "Give each by name")
    says(refused(read_plan, {"supply": plan["supply"]}, network), "the table 'delivery'")
