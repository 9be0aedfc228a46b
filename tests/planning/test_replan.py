"""Planning anew in every period: against a plain programme, closed forms and hindsight."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import scsim
from scsim.checkpoint import Checkpoint
from scsim.execution import WARNING, SerialExecutor
from scsim.model.limits import mean_limits
from scsim.model.scenarios import Sampler
from scsim.model.settings import Settings
from scsim.planning.replan import effort
from scsim.planning.replan.replanner import Replanner
from scsim.planning.replan.trials import Trials
from scsim.planning.replan.window import Buffers, Controls
from scsim.validation.hindsight import Hindsight
from scsim.workflow.run import solve
from tests.chains import Plain, random_chain
from tests.inputs.chain import chain
from tests.networks import chain_document, random_network
from tests.validation.test_regret import decided

QUICK = {"scenarios": {"planning": 64, "validation": 96}, "search": {"evaluations": 24}}


def shop(periods=4, demand="uniform(50, 150)", tune=True, retailer=(), **sections):
    """A unit costs 2 and takes a period to come. It sells for 10, and costs 1 to keep."""
    return {
        "periods": periods,
        "policy": "replan",
        "replan": {"tune": tune},
        "suppliers": {"rows": [{"name": "Mill", "capacity": "unlimited"}]},
        "retailers": {"rows": [{"name": "Shop", "demand": demand, "price": 10, **dict(retailer)}]},
        "lanes": {"rows": [{"from": "Mill", "to": "Shop", "cost": 2, "lead_time": 1}]},
        "stock": {"rows": [{"site": "Shop", "initial": 100, "holding_cost": 1}]},
        **QUICK,
        **sections,
    }


def policy(network, seed, size=0.0):
    random = np.random.default_rng(seed)
    stock = size * random.random((2, *network.points.minimum.shape))
    demand = size * random.random((2, *network.demands.price.shape))
    buffers = Buffers(stock[0, :, 0], 60 * stock[0], 3 * stock[1], 10 * demand[0], demand[1])
    return Controls(*decided(network, seed), buffers)


def replanner(network, horizon=None):
    return Replanner(network, mean_limits(network), horizon)


def done_in(network, given, drawn, horizon=None):
    """Over (period, activity, scenario)."""
    playing = replanner(network, horizon)
    stepper, decide = playing.stepper, partial(playing.decided, given)
    periods = stepper.periods(decide, stepper.orders(*given[:2]), drawn, drawn.shape[2])
    return np.array([stepper.simulator.trace.done[0].copy() for _ in periods])


@pytest.mark.parametrize("seed", range(6))
def test_in_a_certain_world_it_earns_the_optimum_of_the_plain_programme(seed):
    network = random_chain(seed, certain=True)
    # The plain programme scraps and withholds at will. Here no plan would gain by either.
    roomy = np.where(network.points.capacity > 0, np.inf, 0.0)
    network = replace(network, points=replace(network.points, capacity=roomy))
    same = {"price": 40, "lost_sale_cost": 3, "backlog_cost": np.nan}
    same = {name: np.full(network.demands.price.shape, value) for name, value in same.items()}
    network = replace(network, demands=replace(network.demands, **same))
    given, drawn = policy(network, seed), Sampler(network, Settings(), "planning").draw(0, 1)
    best = Plain(network).best_profit(mean_limits(network), *given[:2])
    assert replanner(network).outcomes(given, drawn)[0] == pytest.approx([best], rel=1e-5)


@pytest.mark.parametrize("seed", range(8))
def test_no_scenario_earns_more_than_its_hindsight(seed):
    network = random_chain(seed, required=1.0) if seed else random_network(seed, min_fill=0.9)
    sampler, given = Sampler(network, Settings(), "planning"), policy(network, seed, seed % 2)
    profit = replanner(network, [None, 2, 4][seed % 3]).outcomes(given, sampler.draw(0, 20))[0]
    assert (profit <= Hindsight(sampler, *given[:2]).profits((0, 20)) + 1e-6).all()


@pytest.mark.parametrize("seed", range(4))
def test_later_draws_never_change_an_earlier_order(seed):
    network, cut = random_chain(seed, required=1.0), seed % 3 + 1
    sampler, given = Sampler(network, Settings(), "planning"), policy(network, seed, seed % 2)
    given = given._replace(used=np.ones(len(network.sites), bool))
    drawn, other = sampler.draw(0, 16), sampler.draw(16, 32)
    other[:, :cut] = drawn[:, :cut]
    first, second = (done_in(network, given, values) for values in (drawn, other))
    assert np.array_equal(first[:cut], second[:cut])
    assert not np.allclose(first[cut:], second[cut:])


def test_an_answer_owes_nothing_to_earlier_ones():
    network = random_chain(3, required=1.0)
    drawn, given = Sampler(network, Settings(), "planning").draw(0, 48), policy(network, 3, 1.0)
    worn = replanner(network)
    worn.outcomes(policy(network, 4, 2.0), drawn[..., :20])
    profit = worn.outcomes(given, drawn)[0]
    assert np.array_equal(profit[32:], replanner(network).outcomes(given, drawn[..., 32:])[0])
    assert profit[5:21] == pytest.approx(worn.outcomes(given, drawn[..., 5:21])[0], rel=1e-9)


def test_on_means_a_shop_orders_up_to_mean_demand():
    result = scsim.run(shop(tune=False), ray="off")
    demand = result.drawn_point_demand.values[0]
    stock, profit, orders = np.full(96, 100.0), 0.0, []
    for t in range(4):
        sold = np.minimum(stock, demand[t])
        orders.append((100 - (stock - sold)) * (t < 3))
        profit += 10 * sold - (stock - sold) - 2 * orders[-1]
        stock = stock - sold + orders[-1]
    assert result.realised_profit.values == pytest.approx(profit)
    assert result.quantity.values[0] == pytest.approx(np.mean(orders, axis=1))
    assert result.planned_profit == pytest.approx(4 * 1000 - 3 * 200)
    assert not result.stock_target.any()
    assert result.up_to.isnull().all()


@pytest.fixture(scope="module")
def tuned():
    return scsim.run(shop(), ray="off")


def test_tuned_buffers_beat_means_and_find_the_newsvendors_level(tuned):
    plain = scsim.run(shop(tune=False), ray="off")
    gain = stats.ttest_rel(tuned.realised_profit, plain.realised_profit, alternative="greater")
    assert gain.pvalue < 1e-4
    assert tuned.stock_target.values[0, 1] == pytest.approx(100 * 8 / 9 - 50, abs=12)
    assert tuned.evaluations.isel(epoch=-1).sum() == 24


def test_without_stock_the_margin_on_demand_is_tuned():
    result = scsim.run(shop(stock={"rows": []}), ray="off")
    assert result.quantity.values[0, :3] == pytest.approx(50 + 100 * 8 / 10, abs=10)


def test_a_saved_policy_replays_itself(tuned, tmp_path):
    scsim.save(tuned, tmp_path / "result.nc")
    xr.testing.assert_equal(scsim.validate(tmp_path / "result.nc", ray="off"), tuned)


def test_in_a_changed_world_it_keeps_its_buffers_and_expects_the_new_means(tuned):
    changed = scsim.validate(tuned, overrides={"retailers.demand": 300}, ray="off")
    assert np.array_equal(changed.stock_target, tuned.stock_target)
    assert changed.quantity.values[0, 0] == pytest.approx(300 + tuned.stock_target.values[0, 1])


def test_it_does_not_see_what_was_observed_later(tmp_path):
    rows = (f"2024-01-0{day},Shop,{30 * day}" for day in range(1, 5))
    (tmp_path / "seen.csv").write_text("\n".join(["date,series,value", *rows]))
    result = scsim.run(shop(tune=False), ray="off")
    replayed = scsim.validate(result, observed=tmp_path / "seen.csv", ray="off")
    assert replayed.quantity.values[0] == pytest.approx([30, 60, 90, 0])
    assert replayed.hindsight_profit.values == pytest.approx([3000 - 2 * 200 - 70 - 10])


@pytest.mark.parametrize(("fee", "worth_it"), [(100, True), (2000, False)])
def test_a_contract_is_judged_by_simulation(fee, worth_it):
    """On means it has no use. It earns 10 − 4 on the 12.5 units that are short in each period."""
    document = shop(tune=False)
    document["emergency_suppliers"] = {
        "rows": [{"name": "Spot", "capacity": 99, "fixed_cost": fee}]
    }
    document["lanes"]["rows"].append({"from": "Spot", "to": "Shop", "cost": 4})
    assert scsim.run(document, ray="off").used.sel(site="Spot") == worth_it


def test_cvar_pays_for_a_contract_that_the_mean_would_not():
    document = shop(demand=100, tune=False, scenarios={"planning": 256, "validation": 16})
    document["suppliers"]["rows"][0]["capacity"] = "outage(0.05, 100, 0, 1.1)"
    document["emergency_suppliers"] = {
        "rows": [{"name": "Spot", "capacity": 99, "fixed_cost": 300}]
    }
    document["lanes"]["rows"].append({"from": "Spot", "to": "Shop", "cost": 3})
    used = [
        bool(scsim.run(document | {"objective": objective}, ray="off").used.sel(site="Spot"))
        for objective in ("expected", "cvar")
    ]
    assert used == [False, True]


def test_min_fill_and_minimum_are_met_at_a_loss_and_give_way_when_they_must():
    document = shop(demand=100, tune=False, retailer={"price": 1, "min_fill": 0.6})
    document["stock"]["rows"][0]["initial"] = 0
    document["suppliers"]["rows"] += [{"name": "Mill", "period": 1, "capacity": 45}]
    result = scsim.run(document, ray="off")
    assert result.status == "feasible"
    assert result.mean_sales.values[0] == pytest.approx([0, 45, 60, 60])

    document = shop(demand=100, tune=False)
    document["stock"]["rows"][0] |= {"minimum": 30, "initial": 200}
    document["lanes"]["rows"][0]["lead_time"] = 2
    assert scsim.run(document, ray="off").mean_stock.values[0] == pytest.approx([100, 0, 30, 30])


def test_three_tiers_have_nothing_to_foresee():
    document = chain_document(supplier="uniform(50, 150)", periods=2, policy="replan", **QUICK)
    result = scsim.run(document, ray="off")
    assert result.regret == 0
    assert result.supply.values[0, 0] == pytest.approx(
        np.minimum(result.drawn_supplier_capacity.values[0], 100).mean(axis=1)
    )


def test_a_horizon_that_is_too_short_is_pointed_out():
    result = scsim.run(shop(replan={"tune": False, "horizon": 1}), ray="off")
    assert not result.quantity.any()
    assert "replan.horizon is 1, but the slowest way to a customer needs 2" in result.notes


@pytest.mark.parametrize("promise", [{"service": 0.9}, {"fill": 0.97}])
def test_a_promise_is_kept_though_nothing_is_earned(promise, monkeypatch):
    monkeypatch.setattr(effort, "_MOST_CALIBRATION", 600)
    document = shop(
        3, retailer={"price": 0, **promise}, scenarios={"validation": 800, "planning": 32}
    )
    document["stock"]["rows"][0]["initial"] = 150
    document["search"] = {"evaluations": 10, "islands": 2}
    result = scsim.run(document, overrides={"scenarios.hindsight": 0}, ray="off")
    ((kind, level),) = promise.items()
    assert result.status == "feasible"
    assert level <= result[f"{kind}_reliability"].min() < 1 - (1 - level) / 4


def test_a_promise_out_of_reach_ends_infeasible(monkeypatch):
    monkeypatch.setattr(effort, "_MOST_CALIBRATION", 400)
    document = shop(2, tune=False, retailer={"service": 0.9})
    result = scsim.run(document, ray="off")
    assert result.status == "infeasible"
    assert "service 0.9 for Shop in period" in result.notes
    assert "replan.tune: true" in result.notes


class Stopped(Exception):
    pass


def test_a_run_of_hours_says_so_before_it_starts():
    def progress(stage, done, note):
        if stage != "Preparing":
            raise Stopped(stage, note)

    with pytest.raises(Stopped) as said:
        scsim.run(shop(scenarios={"validation": 10**7}), ray="off", progress=progress)
    stage, note = said.value.args
    assert stage == WARNING
    assert all(key in note for key in ("hours", "scenarios.validation", "replan.horizon", "tune"))


def test_a_resumed_run_gives_the_same_numbers_and_repeats_no_race(tmp_path, monkeypatch):
    sizes = {"scenarios": {"planning": 32, "validation": 16}, "search": {"evaluations": 20}}
    problem, path, played = scsim.load(chain(policy="replan", **sizes)), tmp_path / "saved", []
    real = Trials.played
    monkeypatch.setattr(Trials, "played", lambda *given: played.append(1) or real(*given))
    expected, in_all = solve(problem, SerialExecutor()), len(played)
    for stop_at in ("Choosing decisions", "Comparing buffers"):

        def progress(stage, done, note, stop_at=stop_at):
            if stage == stop_at and done > 0.5:
                raise Stopped

        checkpoint = Checkpoint(path, resume=True)
        with pytest.raises(Stopped):
            solve(problem, SerialExecutor(), checkpoint, progress)
        checkpoint.save()
    resumed = solve(problem, SerialExecutor(), Checkpoint(path, resume=True))
    xr.testing.assert_equal(resumed, expected)
    assert len(played) == 2 * in_all


def test_a_time_limit_that_has_passed_still_gives_a_policy():
    result = scsim.run(
        chain(policy="replan", **QUICK | {"search": {"time_limit": 1e-6}}), ray="off"
    )
    assert result.timed_out
    assert result.status == "feasible"
    assert result.expected_profit > 0
