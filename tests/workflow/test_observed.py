"""`validate` on what really happened, and plans made from history."""

import datetime
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from click.testing import CliRunner
from scipy.stats import binomtest

import scsim
from analysis.history_replay import CDC_FILE, replay
from scsim.cli.main import commands
from tests.inputs.support import refused, says, write

PROBLEM = {
    "periods": 2,
    "suppliers": {"rows": [{"name": "Farm"}], "capacity": "uniform(95, 195)"},  # its limit is 100
    "plants": {"rows": [{"name": "York"}], "capacity": "uniform(500, 600)"},
    "retailers": {"rows": [{"name": "Shop"}], "demand": 120, "price": 10, "lost_sale_cost": 1},
    "supply_lanes": {"cost": 1},
    "delivery_lanes": {"cost": 2},
}


@pytest.fixture(autouse=True)
def _in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def result():
    return scsim.run(PROBLEM, ray="off")


def weekly(file="actual.csv", **series):
    first = datetime.date(2021, 1, 4)
    rows = [
        [first + datetime.timedelta(weeks=week), *values]
        for week, values in enumerate(zip(*series.values(), strict=True))
    ]
    return write(file, "".join(",".join(map(str, r)) + "\n" for r in [["date", *series], *rows]))


def test_each_window_is_played_out_once_in_order(result):
    farm, shop = np.array([150, 80, 110, 40, 100.5]), np.array([90, 120, 130, 10, 100])
    replayed = scsim.validate(result, observed=weekly(Farm=farm, Shop=shop))
    shipped = np.minimum(100, farm)
    sold = np.minimum(shipped, shop)
    profit = 10 * sold - 3 * shipped - (shop - sold)
    np.testing.assert_allclose(replayed.realised_profit, profit[:-1] + profit[1:])
    assert replayed.supplier_reliability.values.tolist() == [[0.5, 0.5]]
    assert replayed.joint_reliability == 0
    xr.testing.assert_equal(replayed.supply, result.supply)


def test_overlapping_windows_are_not_taken_for_more_evidence(result):
    replayed = scsim.validate(result, observed=weekly(Farm=[150] * 12))
    assert replayed.sizes["scenario"] == 11
    assert replayed.joint_reliability_low == pytest.approx(binomtest(6, 6).proportion_ci().low)


def test_one_window_is_enough_to_replay(result):
    scsim.save(result, "result.nc")
    arguments = ["validate", "result.nc", "--observed", weekly(Farm=[150, 50])]
    found = json.loads(CliRunner().invoke(commands, [*arguments, "--json"]).stdout)
    assert found["expected_profit"] == pytest.approx(7 * 150 - (20 + 70))
    says(CliRunner().invoke(commands, arguments).stdout, "1 observed window")


def test_the_command_says_what_was_replayed_and_leaves_the_result_alone(result):
    scsim.save(result, "result.nc")
    before = Path("result.nc").read_bytes()
    table = weekly(Farm=[50] * 12, Weather=[1] * 12)
    ran = CliRunner().invoke(commands, ["validate", "result.nc", "--observed", table, "-o", "o.nc"])
    assert ran.exit_code == 3
    says(ran.stdout, "actual.csv: capacity of Farm.", "as usual: capacity of York.", "'Weather'")
    assert (scsim.open_result("o.nc").supplier_reliability_verdict == "violated").all()
    assert Path("result.nc").read_bytes() == before


def test_a_long_table_is_read_with_the_keys_under_observed(result):
    rows = "".join(f"Farm;0{day}/02/2021;{day}0,5\n" for day in range(1, 7))
    options = {
        "observed.columns": {"name": "Site", "date": "Day", "value": "Tonnes"},
        "observed.from": "2021-02-03",
        "observed.until": "2021-02-05",
    }
    table = write("long.csv", f"Site;Day;Tonnes\n{rows}")
    message = refused(scsim.validate, result, observed=table, overrides=options)
    says(message, "day_first", "under `observed` with --set")
    options["observed.day_first"] = True
    drawn = scsim.validate(result, observed=table, overrides=options).drawn_supplier_capacity
    assert drawn.values.tolist() == [[[30.5, 40.5], [40.5, 50.5]]]


def test_a_name_that_two_sites_share_must_be_given_in_full():
    shared = scsim.run(scsim.load(PROBLEM, {"retailers.rows": [{"name": "York"}]}), ray="off")
    says(refused(scsim.validate, shared, observed=weekly(York=[5, 6])), "ambiguous", "plants[York]")
    replayed = scsim.validate(shared, observed=weekly(**{"retailers[York]": [5, 6]}))
    assert replayed.drawn_demand.values.ravel().tolist() == [5, 6]


@pytest.mark.parametrize(
    ("series", "part"),
    [
        ({"Barn": [1, 2]}, "none of its series ('Barn')"),
        ({"Farm": [1]}, "one for each of 2 periods"),
        ({"Farm": [1, "", 3]}, "row 3, column B ('Farm'): 'Farm' has no value on 2021-01-11"),
    ],
)
def test_a_bad_table_is_refused(result, series, part):
    says(refused(scsim.validate, result, observed=weekly(**series)), part)


def test_options_that_would_do_nothing_are_refused(result):
    says(refused(scsim.validate, result, overrides={"observed.from": "2021"}), "Add --observed")
    table = weekly(Farm=[1, 2])
    says(refused(scsim.validate, result, observed=table, scenarios=9), "each observed window")


def test_history_plans_on_earlier_dates_and_validates_on_later_ones():
    past = weekly("past.csv", crop=[*range(200, 400, 10), 100, 300, 300, 300])
    history = {"file": past, "validate_from": "2021-05-24"}
    overrides = {"suppliers.capacity": "history(crop, 0.5)", "history": history}
    run = scsim.run(scsim.load(PROBLEM, overrides), ray="off")
    assert run.supplier_limit.values.tolist() == [[100, 100]]  # 20 new dates in 21 reach it
    assert set(run.drawn_supplier_capacity.values.ravel()) == {50, 150}

    Path(past).unlink()
    xr.testing.assert_equal(scsim.validate(run), run)
    replayed = scsim.validate(run, observed=weekly(crop=[198, 202]))
    assert replayed.supplier_reliability.values.tolist() == [[0, 1]]


@pytest.mark.skipif(not CDC_FILE.exists(), reason="the CDC's allocations are not here")
def test_a_real_history_replays_as_counting_by_hand_does():
    table = pd.read_csv(CDC_FILE, parse_dates=[1])
    doses = table.pivot_table(table.columns[2], table.columns[0], table.columns[1]).to_numpy()
    limits = np.sort(doses[:, -18:], axis=1)[:, 1]  # 17 of 18 dates is the least share above 0.9
    met = (doses[:, :8] >= limits[:, None])[limits > 0]
    outcome = replay(CDC_FILE, 18, 0.9, backwards=True)
    assert outcome.held == pytest.approx(np.mean([met[:, :-1], met[:, 1:]]))
