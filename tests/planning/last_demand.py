"""A policy that exists by this file alone. `test_policy.py` runs it in a process of its own, since
it must be registered before the result's schema is imported."""

from dataclasses import dataclass
from functools import partial
from typing import Annotated

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import scsim
from scsim.arrays import Floats
from scsim.model.plan import Parameter, Parameters
from scsim.model.simulator.stepping import Asks
from scsim.planning.planner import register
from scsim.planning.policy import SteppedPolicy, Wording
from scsim.planning.task import Solution


@dataclass(frozen=True, eq=False)
class Growth(Parameters):
    growth: Annotated[Floats, Parameter("demands", "order for a unit demanded", by_period=False)]


def repeat(serves, growth, period, now):
    return Asks((now.demand * growth) @ serves, np.zeros(now.demand.shape))


class LastDemand(SteppedPolicy):
    """Each shop orders what was last demanded, times its mean growth, whatever its stock."""

    name = "last_demand"
    called = Wording("repeat orders", "repeat orders", "repeating the last demand")
    parameters = Growth

    def find(self, task, runtime):
        mean = task.limits.demand
        growth = Growth(mean[:, 1:].sum(axis=1) / mean[:, :-1].sum(axis=1))
        return Solution(self.on_means(task, *task.sites(task.everything_on), growth), True)

    def decider(self, plan, network, settings, world):
        serves = world.demands.point[:, None] == world.output
        return partial(repeat, serves, plan.parameters.growth)


register(LastDemand())


def shop(demand=(10, 20, 30, 40), **settings):
    """A unit costs 2, takes a period, sells for 10 and costs 1 to keep. Demand grows by 90 / 60."""
    rows = [{"name": "Shop", "period": t, "demand": d} for t, d in enumerate(demand, 1)]
    return {
        "name": "shop",
        "periods": 4,
        "suppliers": {"rows": [{"name": "Mill", "capacity": 50}]},
        "retailers": {"rows": [row | {"price": 10} for row in rows]},
        "lanes": {"rows": [{"from": "Mill", "to": "Shop", "cost": 2, "lead_time": 1}]},
        "stock": {"rows": [{"site": "Shop", "initial": 10, "holding_cost": 1}]},
        "scenarios": {"planning": 16, "validation": 40, "hindsight": 2},
        "policy": "last_demand",
        **settings,
    }


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    path = tmp_path_factory.mktemp("policy") / "shop.nc"
    scsim.save(scsim.run(shop(), ray="off"), path)
    return path


def test_it_is_found_played_and_stored(file):
    result = scsim.open_result(file)
    assert result.growth.values.tolist() == [1.5]
    assert result.growth.long_name == "order for a unit demanded"
    assert result.quantity.values.tolist() == [[15, 30, 45, 0]]
    assert result.mean_sales.values.tolist() == [[10, 15, 30, 40]]
    assert result.expected_profit == pytest.approx(950 - 180 - 5)
    assert result.regret == pytest.approx(100 * 10 - 90 * 2 - 765)
    assert result.up_to.isnull().all()


def test_each_scenario_is_what_a_plain_loop_gives():
    result = scsim.run(shop([f"uniform(0, {20 * t})" for t in (1, 2, 3, 4)]), ray="off")
    stock, due, profit = 10.0, 0.0, 0.0
    for period, demand in enumerate(result.drawn_point_demand.values[0]):
        sold = np.minimum(stock + due, demand)
        stock, due = stock + due - sold, np.minimum(1.5 * demand, 50) * (period < 3)
        profit += 10 * sold - 2 * due - stock
    np.testing.assert_allclose(result.realised_profit, profit)


def test_it_is_validated_in_another_world_and_after_an_edit(file):
    flat = scsim.validate(file, overrides={"retailers.demand": 20}, ray="off")
    assert flat.growth == 1.5
    assert flat.expected_profit == pytest.approx(700 - 180 - (10 + 20 + 30))
    edited = scsim.open_result(file)
    edited["growth"] = xr.ones_like(edited.growth)
    again = scsim.validate(edited, ray="off")
    assert again.expected_profit == pytest.approx(700 - 120)
    assert "edited (growth)" in again.attrs["changes"]
    with pytest.raises(scsim.InputError, match="lacks this"):
        scsim.validate(edited.drop_vars("growth"), ray="off")


def test_it_is_replayed_on_the_periods_so_far(file):
    seen = pd.DataFrame({"date": [1, 2], "Shop": [8, 30]})
    replayed = scsim.validate(file, observed=seen, ray="off")
    assert replayed.mean_sales.values.tolist() == [[8, 2 + 12]]


def test_it_is_stressed(file):
    tested = scsim.stress(file, length=1, ray="off").sel(outage="Mill")
    assert tested.units_lost == pytest.approx(15)
    assert tested.profit_lost == pytest.approx(15 * (10 - 2))


@pytest.mark.parametrize(("demand", "asked", "ordered"), [(22, 33, 33), (40, 60, 50)])
def test_it_gives_todays_orders_whatever_the_stock(file, demand, asked, ordered):
    stock = pd.DataFrame({"site": ["Shop"], "initial": [500]})
    orders = scsim.orders(file, 2, stock, pd.DataFrame({"name": ["Shop"], "demand": [demand]}))
    assert orders["quantity"].tolist() == [ordered]
    assert [row["asked"] for row in orders.attrs["cut"]] == [asked] * (asked > ordered)


def test_it_is_called_by_its_name(file, tmp_path):
    from tests.cli.test_run import command  # imports the schema

    assert "repeat orders" in command("show", str(file)).output.splitlines()[0]
    (stock := tmp_path / "stock.csv").write_text("site,initial\nShop,5\n")
    printed = command("orders", str(file), "--period", "2", "--stock", str(stock)).output
    assert "1 order in period 2, by repeating the last demand" in printed


def test_it_is_exported_and_reported(file, tmp_path):
    scsim.export(file, tmp_path / "tables")
    assert pd.read_csv(tmp_path / "tables/shipments.csv").quantity.tolist() == [15, 30, 45]
    assert not (tmp_path / "tables/rules.csv").exists()
    scsim.report(file, tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert "Repeat orders, for expected profit" in page
    assert "a new plan is made" not in page


def test_it_is_swept_beside_another_policy():
    swept = scsim.sweep(shop(), {"policy": ["fixed", "last_demand"]}, ray="off")
    np.testing.assert_array_equal(swept.growth.squeeze(), [np.nan, 1.5])
    np.testing.assert_allclose(swept.expected_profit.squeeze(), [820, 765])


def test_it_refuses_what_no_policy_that_reacts_can_serve():
    with pytest.raises(scsim.InputError, match="policy: last_demand has no one plan"):
        scsim.run(shop(objective="planned"), ray="off")
