"""The stress test's figures: by hand, against validation, and against a plain search."""

import math
import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from click.testing import CliRunner

import scsim
from scsim.cli.main import commands
from scsim.model.limits import Limits, means_of
from scsim.model.network import NONE
from scsim.model.plan import Rule
from scsim.model.scenarios import Sampler
from scsim.results.values import plan_of
from scsim.validation.outages.exposure import StressTest
from tests.chains import Plain, random_chain
from tests.networks import chain_document, problem_of


def shop(*suppliers, initial=300, lead_time=0, periods=8, **keys):
    """It sells 100 a period at 10, and buys at 4 from A and at 6 from the others."""
    rows = [
        {"name": name, "capacity": capacity}
        for name, capacity in zip("ABC", suppliers, strict=False)
    ]
    lanes = [
        {"from": row["name"], "to": "Shop", "cost": 4 if row["name"] == "A" else 6} for row in rows
    ]
    return {
        "periods": periods,
        "suppliers": {"rows": rows},
        "retailers": {"rows": [{"name": "Shop", "demand": 100, "price": 10}]},
        "lanes": {"lead_time": lead_time, "rows": lanes},
        "stock": {"rows": [{"site": "Shop", "initial": initial, "holding_cost": 0.01}]},
        "scenarios": {"validation": 20},
        **keys,
    }


def stress(source, **options):
    return scsim.stress(source, ray="off", **options)


def test_stock_for_three_periods_survives_three():
    """Down for five, it misses two periods' sales, each worth 100 × (10 − 4)."""
    found = stress(shop(100), length=5).sel(outage="A")
    assert found.time_to_survive == 3
    assert [found.profit_lost, found.least_profit_lost] == pytest.approx([1200, 1200])
    assert [found.profit_lost_low, found.units_lost_high] == pytest.approx([1200, 200])
    assert found.fill_by_period.values.tolist() == [1, 1, 1, 0, 0, 1, 1, 1]
    assert found.time_to_recover == 5
    assert found.spend == 500 * 4


def test_a_second_source_with_room_survives_for_ever_though_the_plan_in_hand_does_not():
    found = stress(shop(100, 100), length=5)
    first, second = found.sel(outage="A"), found.sel(outage="B")
    assert first.time_to_survive == math.inf
    assert [first.profit_lost, first.least_profit_lost] == pytest.approx([1200, 200 * (6 - 4)])
    for name in (
        "profit_lost",
        "profit_lost_high",
        "units_lost",
        "least_profit_lost",
        "time_to_recover",
    ):
        assert second[name] == 0  # it is not used


def test_a_site_without_its_contract_is_no_help():
    document = shop(100, 100)
    document["suppliers"]["rows"][1]["fixed_cost"] = 50
    found = stress(document)
    assert found.time_to_survive.values.tolist() == [3, math.inf]
    assert found.length.values.tolist() == [2, 2]


def test_the_contract_that_cuts_the_loss_most_is_named():
    """Two periods' sales are at stake. B could save them all at 2 more a unit, and C half."""
    document = shop(100, 100, 50)
    for row, cost in zip(document["suppliers"]["rows"][1:], (70, 5), strict=True):
        row["fixed_cost"] = cost
    found = stress(document, length=5)
    assert found.remedy.values.tolist() == ["B", "", ""]
    first = found.sel(outage="A")
    assert (first.remedy_kind, first.remedy_fixed_cost) == ("contract", 70)
    assert [first.least_profit_lost, first.remedy_profit_lost] == pytest.approx([1200, 400])
    assert stress(document, length=5, sites="A+B").remedy == "C"


def test_among_many_contracts_the_one_that_can_stand_in_is_found():
    document = shop(100)
    document["retailers"]["rows"].append({"name": "Other", "demand": 900, "price": 10})
    for n in range(12):  # each would be busy, and only the last one at the shop
        document["suppliers"]["rows"].append({"name": f"S{n}", "capacity": 80, "fixed_cost": 1e5})
        lane = {"from": f"S{n}", "to": "Shop" if n == 11 else "Other", "cost": 6}
        document["lanes"]["rows"].append(lane)
    found = stress(document, length=5, sites="A")
    assert found.remedy == "S11"
    assert found.remedy_profit_lost == pytest.approx(400, abs=2)


@pytest.mark.parametrize("kind", ["expansion", "site"])
def test_an_expansion_or_an_unused_site_is_a_remedy_too(kind):
    spare = {"capacity": 0, "extra_capacity": 60, "expansion_fixed_cost": 9}
    spare = spare if kind == "expansion" else {"capacity": 60, "fixed_cost": 9}
    document = {
        "periods": 4,
        "plants": {"rows": [{"name": "Main", "capacity": 100}, {"name": "Spare", **spare}]},
        "retailers": {"rows": [{"name": "Shop", "demand": 100, "price": 10}]},
        "lanes": {
            "rows": [{"from": n, "to": "Shop", "cost": c} for n, c in (("Main", 1), ("Spare", 3))]
        },
    }
    found = stress(document, length=2, start=2).sel(outage="Main")
    assert (found.remedy, found.remedy_kind, found.remedy_fixed_cost) == ("Spare", kind, 9)
    assert found.remedy_profit_lost == pytest.approx(2 * (40 * 9 + 60 * 2))


def test_one_length_can_be_forced_and_the_notes_say_where_it_was_not():
    document = shop(100, 100)
    document["suppliers"]["rows"][0]["recovery_time"] = 5
    own, same = (stress(document, length=2, same_length=forced) for forced in (False, True))
    assert (own.length.values.tolist(), same.length.values.tolist()) == ([5, 2], [2, 2])
    assert "1 of the 2 outages, since recovery_time overrides it: A (5)" in own.attrs["notes"]
    assert (same.attrs["notes"], same.profit_lost[0]) == ("[]", 0)


def test_a_lead_time_shortens_survival_and_delays_recovery():
    found = stress(shop(100, lead_time=2), length=3).sel(outage="A")
    assert (found.time_to_survive, found.time_to_recover) == (1, 5)
    assert np.isnan(stress(shop(100, lead_time=2), length=6).time_to_recover)


@pytest.mark.parametrize(("start", "survives"), [(2, 2), (4, 0)])
def test_nothing_is_stocked_up_for_an_outage_that_nobody_saw_coming(start, survives):
    found = stress(shop(1000), start=start, length=3).sel(outage="A")
    assert found.time_to_survive == survives
    assert found.least_profit_lost == pytest.approx(600 * (3 - survives))


def test_demand_that_waits_is_not_sold_when_it_is_demanded():
    document = shop(1000)
    document["retailers"]["backlog_cost"] = 1
    found = stress(document, length=4).sel(outage="A")
    assert (found.time_to_survive, found.least_profit_lost) == (3, pytest.approx(100))


def test_a_cause_and_sites_together_last_as_long_as_the_slowest():
    document = shop(100, 100, 100, initial=0)
    for row, recovery in zip(document["suppliers"]["rows"], (1, 4), strict=False):
        row |= {"cause": "port", "recovery_time": recovery}
    found = stress(document, length=2)
    assert dict(found.length.to_series()) == {"A": 1, "B": 4, "C": 2, "port": 4}
    assert found.time_to_survive.sel(outage="port") == math.inf
    both = stress(document, sites=["port + C", "A+B"])
    assert both.outage.values.tolist() == ["port+C", "A+B"]
    assert both.time_to_survive.values.tolist() == [0, math.inf]
    assert both.least_profit_lost.values == pytest.approx([4 * 600, 4 * 200])


def test_a_plant_that_is_down_still_ships_its_stock_and_a_warehouse_does_not():
    document = {
        "periods": 4,
        "plants": {"rows": [{"name": "Mill", "capacity": 100}]},
        "warehouses": {"rows": [{"name": "Depot"}]},
        "retailers": {"rows": [{"name": "Shop", "demand": 100, "price": 10}]},
        "lanes": {
            "cost": 1,
            "rows": [{"from": "Mill", "to": "Depot"}, {"from": "Depot", "to": "Shop"}],
        },
        "stock": {"rows": [{"site": "Mill", "initial": 200, "holding_cost": 0.1}]},
    }
    found = stress(document, length=2)
    assert found.time_to_survive.to_series().to_dict() == {"Mill": 2, "Depot": 0}
    assert found.units_lost.values.tolist() == [0, 200]


def with_rules(result, network):
    """Any rules will do, and these take no search."""
    random, shape = np.random.default_rng(0), network.can_start.shape
    rules = result.copy()
    rules["up_to"].values, rules["most"].values = random.uniform(30, 150, (2, *shape))
    rules.attrs["settings"] = problem_of(
        network, policy="rules", scenarios=FEW
    ).settings.model_dump_json()
    return rules, Rule(rules["up_to"].values, rules["most"].values)


FEW = {"validation": 3, "hindsight": 0}


@pytest.mark.parametrize("seed", range(4))
def test_profit_lost_is_that_of_playing_with_the_capacity_at_zero(seed):
    network = random_chain(seed, 6, circles=False)
    result = scsim.run(problem_of(network, scenarios=FEW), ray="off")
    plan = plan_of(result, network)
    result, rule = with_rules(result, network) if seed % 2 else (result, plan.asks)
    found = stress(result, start=2, length=2)
    sampler, plain = Sampler(network, problem_of(network).settings, "validation"), Plain(network)

    def mean_profit(site):
        drawn, resources = sampler.draw(0, 3), network.resources
        capacity, extra, _ = sampler.parts(drawn)
        down = (resources.site == site) & (resources.to == NONE)
        capacity[down, 1:3] = extra[down[network.expandable], 1:3] = 0
        each = (sampler.parts(drawn[..., s]) for s in range(3))
        given, held = (rule, plan.used, plan.expanded), plan_of(result, network).held_back
        return np.mean([plain.play(*given, *v, held=held)[0] for v in each])

    expected = mean_profit(None) - np.array([mean_profit(site) for site in range(6)])
    assert np.count_nonzero(expected) > 1
    np.testing.assert_allclose(found.profit_lost[:6], expected, atol=1e-7)


@pytest.mark.parametrize("policy", ["fixed", "rules", "replan"])
def test_an_outage_to_the_end_equals_a_validation_without_that_capacity(policy):
    document = shop("uniform(50, 150)", 60, lead_time=1, periods=5, policy=policy)
    document |= {"search": {"evaluations": 100}, "replan": {"tune": False}}
    result = scsim.run(document, ray="off")
    without = scsim.validate(result, overrides={"suppliers[A].capacity": 0}, ray="off")
    found = stress(result, length=5, sites="A")
    assert found.profit_lost > 0
    assert found.usual_profit == pytest.approx(result.expected_profit.item())
    lost = (result.expected_profit - without.expected_profit).item()
    if policy == "replan":  # there it knows the new mean, and here it is not told
        assert found.profit_lost >= lost - 1e-6
    else:
        assert found.profit_lost == pytest.approx(lost)


@pytest.mark.parametrize("seed", range(4))
def test_the_loss_with_hindsight_is_that_of_a_plain_search_over_every_length(seed):
    network = random_chain(seed, 5)
    # The plain programme scraps only at points that keep stock, if only with no room for any.
    points = network.points
    network = replace(network, points=replace(points, keeps=points.keeps | True))
    result = scsim.run(problem_of(network, scenarios=FEW), ray="off")
    used, expanded, resources = result.used.values, result.site_expanded.values, network.resources
    usual, extra, demand = (
        means_of(network, cells)
        for cells in (resources.capacity, resources.extra_capacity, network.demands.demand)
    )
    nothing = 0 * demand
    free = replace(
        network,
        points=replace(
            network.points, holding_cost=0 * points.minimum, end_value=0 * points.initial
        ),
        demands=replace(
            network.demands,
            price=nothing + 1,
            lost_sale_cost=nothing,
            backlog_cost=nothing + np.nan,
        ),
        activities=replace(
            network.activities,
            cost=0 * network.activities.cost,
            unit_cost=0 * network.activities.unit_cost,
        ),
        resources=replace(resources, expansion_unit_cost=0 * resources.expansion_unit_cost),
    )

    def best(plain, site, length):
        up = np.ones(usual.shape, bool)
        up[(resources.site == site) & (resources.to == NONE), :length] = False
        limits = Limits(np.where(up, usual, 0), np.where(up, usual + extra, 0), demand, nothing)
        return plain.best_profit(limits, used, expanded)

    by_length = [stress(result, length=length) for length in range(1, 6)]
    assert (np.diff([found.least_profit_lost for found in by_length], axis=0) >= -1e-6).all()
    for site in range(6):
        sold, profit = ([best(Plain(n), site, k) for k in range(6)] for n in (free, network))
        survived = max(k for k in range(6) if sold[k] > sold[0] - 1e-6)
        assert by_length[0].time_to_survive[site] == (math.inf if survived == 5 else survived)
        least = [found.least_profit_lost[site].item() for found in by_length]
        assert least == pytest.approx(profit[0] - np.array(profit[1:]), abs=1e-4)


def test_an_outages_figures_do_not_depend_on_the_others_or_on_a_resume(tmp_path):
    result = scsim.run(problem_of(random_chain(1, 8), scenarios={"validation": 50}), ray="off")
    whole, path, done = stress(result), tmp_path / "saved", []

    def stop_half_way(stage, share, note):
        done.extend([share] * (stage == "Stress testing"))
        if stage == "Stress testing" and len(done) == 4:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        stress(result, checkpoint=path, progress=stop_half_way)
    with pytest.raises(scsim.InputError, match="belongs to another"):
        stress(result, checkpoint=path, resume=True, length=7)
    assert stress(result, checkpoint=path, resume=True, progress=stop_half_way).equals(whole)
    assert done[4] == done[3] > 0
    assert not path.exists()
    backwards = whole.outage.values.tolist()[::-1]
    assert stress(result, sites=backwards).equals(whole.sel(outage=backwards))


def test_the_file_opens_with_plain_xarray_and_describes_itself(tmp_path):
    found = stress(chain_document("uniform(0, 500)", periods=4))
    scsim.save(found, tmp_path / "stress.nc")
    with xr.open_dataset(tmp_path / "stress.nc") as plain:
        assert plain.profit_lost.sel(outage="S1") == found.profit_lost[0]
        assert all("long_name" in variable.attrs for variable in plain.variables.values())
        assert scsim.open_result(tmp_path / "stress.nc").equals(found)
    with pytest.raises(scsim.InputError, match="newer format"):
        scsim.report(found.assign_attrs(format_version=99), tmp_path / "page.html")


@pytest.mark.parametrize(
    ("source", "words", "message"),
    [
        ("result.nc", ["--site", "Rotterdan"], "Did you mean 'Rotterdam'"),
        ("result.nc", ["--site", "Rotterdam+Nowhere"], "'Nowhere' is no supplier"),
        ("result.nc", ["--length", "0"], "from 1 up"),
        ("result.nc", ["--length", str(10**20)], "out of range"),
        ("result.nc", ["--set", "suppliers[Rotterdam].recovery_time=1e20"], "above the limit"),
        ("result.nc", ["--start", str(10**20)], "not a period of the plan"),
        ("result.nc", ["--start", "December"], "not a period of the plan"),
        ("sweep.nc", [], "this is a sweep"),
        ("infeasible.nc", [], "no feasible plan"),
        ("tested.nc", [], "this is a stress test"),
        ("sanitiser", ["--set", "retailers.min_fill=1"], "no feasible plan"),
    ],
)
def test_bad_input_gets_one_message_and_nothing_is_written(files, tmp_path, source, words, message):
    source = str(files / source) if source.endswith(".nc") else source
    output = ["-o", str(tmp_path / "stress.nc"), "--ray", "off", "--quiet"]
    ended = CliRunner().invoke(commands, ["stress", source, *words, *output])
    assert (ended.exit_code, ended.stderr.count("Error:")) == (2, 1)
    assert message in ended.stderr
    assert not list(tmp_path.iterdir())


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder, result = tmp_path_factory.mktemp("stress"), scsim.run("sanitiser", ray="off")
    datasets = {
        "result": result,
        "tested": stress(result, sites="Ghent"),
        "sweep": scsim.sweep(chain_document(), {"seed": [0, 1]}, ray="off"),
        "infeasible": scsim.run(chain_document(60), overrides={"retailers.min_fill": 1}, ray="off"),
    }
    for name, dataset in datasets.items():
        scsim.save(dataset, folder / f"{name}.nc")
    return folder


def test_ray_gives_the_same_numbers(files, monkeypatch):
    monkeypatch.setattr(StressTest, "seconds_each", 60.0)  # or it would not be worth a worker
    spread = scsim.stress(files / "result.nc", ray="local")
    assert spread.attrs["workers"] == min(len(os.sched_getaffinity(0)), spread.sizes["outage"])
    assert spread.equals(stress(files / "result.nc"))


def test_a_result_of_format_1_is_stressed_as_todays_is():
    old = scsim.open_result(Path(__file__).parents[1] / "releases/format-1/result.nc")
    found = stress(old)
    assert found.usual_profit == pytest.approx(old.expected_profit.item())
    assert found.sizes["outage"] == old.sizes["supplier"] + old.sizes["plant"]
    assert stress(old, sites="York").outage == "plants[York]"  # a retailer has that name too
