"""A sweep is its single runs, side by side."""

import itertools
import json
import os

import numpy as np
import pytest
import xarray as xr
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st

import scsim
from scsim.cli.main import commands
from scsim.cluster import executor
from scsim.results.sweeps import case_of
from scsim.workflow import sweep as sweeping
from tests.networks import problem_of, random_network

PAPER = "paper-3x2x5x2x4"
QUICK = {"scenarios.validation": 50, "search.evaluations": 400}
LEVELS = [0.85, 0.9, 0.95]


def single(overrides):
    result = scsim.run(scsim.load(PAPER, QUICK | overrides), ray="off")
    return result.drop_vars([name for name in result if name.startswith("drawn_")])


def swept(axes, **options):
    return scsim.sweep(scsim.load(PAPER, QUICK), axes, **({"ray": "off"} | options))


def command(*words):
    return CliRunner().invoke(commands, [str(word) for word in words])


def quick_command(output, *words):
    sets = [f"--set={key}={value}" for key, value in QUICK.items()]
    return command("sweep", PAPER, "--ray", "off", "-o", output, *sets, *words)


@pytest.fixture(scope="module")
def levels():
    return swept({"reliability.default": LEVELS}, repeats=2)


def test_a_cell_equals_the_single_run_with_the_same_settings_and_seed(levels):
    for level, repeat in itertools.product(LEVELS, range(2)):
        cell = levels.sel(reliability_default=level, repeat=repeat, drop=True)
        alone = single({"reliability.default": level, "seed": repeat})
        for name in alone.data_vars:
            xr.testing.assert_equal(cell[name], alone[name])


def test_plain_xarray_selects_from_the_saved_file(levels, tmp_path):
    scsim.save(levels, tmp_path / "sweep.nc")
    with xr.open_dataset(tmp_path / "sweep.nc") as opened:
        profit = opened.planned_profit.sel(reliability_default=0.9)
        assert opened.equals(levels)
        assert all("long_name" in variable.attrs for variable in opened.variables.values())
        assert not [name for name in opened if name.startswith("drawn_")]
        # Supply binds: 3 × 180 regular and 2 × 150 emergency units in each of four periods.
        regular, emergency, demand = 4 * 540, 4 * 300, 20 * (1000 + 625 * 2 / 7)
        extra = 1000 + 5 * 4 * (840 - 2 * 300)  # one plant is expanded
        assert profit.dims == ("repeat",)
        np.testing.assert_allclose(profit, 43 * regular + 40 * emergency - 20 * demand - extra)


def test_cases_on_ray_equal_those_in_one_process_though_one_kills_its_workers(levels, monkeypatch):
    def deadly(context, problem):
        if (problem.settings.reliability.default, problem.settings.seed) == (0.5, 1):
            os._exit(1)
        return sweeping._alone(context, problem)  # a worker's own, which is not patched

    monkeypatch.setattr(sweeping, "_alone", deadly)
    monkeypatch.setattr(executor, "LIMITS", executor.LIMITS._replace(losses=2))
    spread = swept({"reliability.default": [0.5, *LEVELS]}, repeats=2, ray="local")
    assert (spread.status == "failed").sum() == 1
    assert "worker died" in spread.case_error.sel(reliability_default=0.5, repeat=1).item()
    assert spread.sel(reliability_default=LEVELS).equals(levels)


def test_cases_of_different_sizes_are_matched_by_label():
    axes = {"emergency_suppliers.count": [0, 3], "periods": [2, ["May", "June", "July"]]}
    sweep = swept(axes)
    small = sweep.sel(emergency_suppliers_count=0, periods="2", repeat=0)
    assert list(sweep.supplier) == ["S1", "S2", "S3", "E1", "E2", "E3"]
    assert sweep.emergency.dims == ("supplier",)
    assert small.supply.sel(supplier="E1").isnull().all()
    assert small.production.sel(period="May").isnull().all()
    assert not small.contracted.sel(supplier="E1")
    assert (small.supplier_reliability_verdict.sel(supplier="E1") == "").all()
    for at in np.ndindex(2, 2):
        overrides = {key: values[n] for (key, values), n in zip(axes.items(), at, strict=True)}
        cell = sweep.isel(emergency_suppliers_count=at[0], periods=at[1], repeat=0)
        xr.testing.assert_equal(case_of(cell), single(overrides))


def test_cases_face_the_same_scenarios():
    sweep = swept({"retailers.lost_sale_cost": [20, 30]})
    lost = sweep.realised.sel(account="lost_sales", repeat=0) / sweep.retailers_lost_sale_cost
    assert lost[0].std() > 0
    np.testing.assert_allclose(lost[0], lost[1], rtol=1e-9)


def test_axes_of_the_file_join_those_given():
    named = {"low": {}, "high": {"retailers.demand": "beta(2, 5, 1000, 2875)"}}
    axes = {"variability": named, "retailers.price": [1, 2, 3], "seed": [4, 5]}
    problem = scsim.load({"extends": PAPER, "sweep": axes}, QUICK)
    sweep = scsim.sweep(problem, {"retailers.price": np.array([50]), "seed": None}, ray="off")
    assert sweep.status.sizes == {"variability": 2, "retailers_price": 1, "repeat": 1}
    demand = sweep.demand_limit.sel(retailer="R1", period=1).squeeze()
    np.testing.assert_allclose(demand.sel(variability=["low", "high"]), [8250 / 7, 10750 / 7])


def test_a_value_set_at_one_site_outlasts_an_axis_over_its_column(tmp_path):
    output = tmp_path / "sweep.nc"
    quick_command(output, "--set", "suppliers[S1].capacity=7", "--vary", "suppliers.capacity=1,2")
    limits = scsim.open_result(output).contracted_supplier_limit.sel(period=1, repeat=0)
    assert limits.sel(supplier=["S1", "S2"]).values.tolist() == [[7, 1], [7, 2]]


@settings(max_examples=6)
@given(
    st.integers(0, 1000), st.sampled_from(["default", "suppliers", "emergency_suppliers", "plants"])
)
def test_optimal_profit_never_rises_with_a_level(seed, section):
    network = random_network(seed, (4, 2, 3, 2))
    problem = problem_of(
        network, scenarios={"validation": 10}, reliability={"plant_limit": "parts"}
    )
    sweep = scsim.sweep(problem, {f"reliability.{section}": [0.5, 0.8, 0.95, 1]}, ray="off")
    assert (sweep.status == "optimal").all()
    change = sweep.planned_profit.diff(f"reliability_{section}")
    assert (change <= 1e-6 * abs(sweep.planned_profit).max()).all()


def test_optimal_profit_never_falls_with_more_emergency_suppliers():
    sweep = swept({"emergency_suppliers.count": [0, 2, 4, 12], "reliability.default": [0.8, 0.95]})
    assert (sweep.status == "optimal").all()
    change = sweep.planned_profit.diff("emergency_suppliers_count")
    assert (change >= -1e-6).all()
    assert (change > 0).any()
    assert (sweep.planned_profit.diff("reliability_default") < 0).all()


def test_an_infeasible_case_is_a_finding(tmp_path):
    output = tmp_path / "sweep.nc"
    ran = quick_command(output, "--vary", "retailers.min_fill=0,1")
    assert ran.exit_code == 0
    assert "2 cases (1 optimal, 1 infeasible)" in ran.stdout
    assert command("show", output).stdout == ran.stdout
    assert list(tmp_path.iterdir()) == [output]


def test_a_failed_case_costs_no_other_and_is_tried_again(tmp_path, monkeypatch, levels):
    solve, solved = sweeping.solve, []

    def failing_at_first(problem, *arguments, **options):
        solved.append(problem.settings.reliability.default)
        if solved == [0.85, 0.9]:
            raise MemoryError
        return solve(problem, *arguments, **options)

    monkeypatch.setattr(sweeping, "solve", failing_at_first)
    output, axis = tmp_path / "sweep.nc", "--vary=reliability.default=0.85,0.9,0.95"
    ran = quick_command(output, axis)
    sweep = scsim.open_result(output)
    assert ran.exit_code == 1
    assert "Case reliability_default=0.9 failed: MemoryError" in ran.stdout
    assert sweep.status.values.ravel().tolist() == ["optimal", "failed", "optimal"]
    assert sweep.planned_profit.sel(reliability_default=0.9).isnull().all()
    others = {"reliability_default": [0.85, 0.95], "repeat": [0]}
    assert sweep.sel(others).equals(levels.sel(others))

    assert quick_command(output, axis, "--resume").exit_code == 0
    assert solved == [*LEVELS, 0.9]
    assert scsim.open_result(output).equals(levels.sel(repeat=[0]))


def test_a_sweep_whose_cases_all_fail_is_saved_and_shown(tmp_path, monkeypatch):
    monkeypatch.setattr(sweeping, "solve", lambda *_, **__: 1 / 0)
    assert quick_command(tmp_path / "sweep.nc", "--repeats=2").exit_code == 1
    shown = json.loads(command("show", tmp_path / "sweep.nc", "--json").stdout)
    assert [case["error"] for case in shown["cases"]] == 2 * ["ZeroDivisionError: division by zero"]


def test_show_gives_every_case_as_json(levels, tmp_path):
    scsim.save(levels, tmp_path / "sweep.nc")
    shown = json.loads(command("show", tmp_path / "sweep.nc", "--json").stdout)
    assert shown["axes"] == {"reliability_default": LEVELS}
    assert len(shown["cases"]) == 6
    for case in shown["cases"]:
        assert case["expected_profit"] == levels.expected_profit.sel(case["at"])


@pytest.mark.parametrize(
    ("selection", "expected"),
    [
        ({"repeat": 1}, "a sweep of 3 cases"),
        ({"reliability_default": 0.9}, "a sweep of 2 cases"),
        ({"reliability_default": 0.9, "repeat": 1}, "optimal plan"),
    ],
)
def test_show_takes_a_part_of_a_sweep(levels, tmp_path, selection, expected):
    scsim.save(levels.sel(selection), tmp_path / "part.nc")
    assert expected in command("show", tmp_path / "part.nc").stdout


def test_a_cell_can_be_validated_again(levels):
    cell = levels.sel(reliability_default=0.9, repeat=1)
    alone = single({"reliability.default": 0.9, "seed": 1})
    again = [scsim.validate(result, scenarios=200, ray="off") for result in (cell, alone)]
    xr.testing.assert_equal(*again)


def test_names_of_cases_stay_as_typed(tmp_path):
    names = ["東京", "[red]<b>", "001"]
    scsim.save(swept({"what if": dict.fromkeys(names)}), tmp_path / "sweep.nc")
    assert scsim.open_result(tmp_path / "sweep.nc")["what if"].values.tolist() == names
    shown = command("show", tmp_path / "sweep.nc").stdout
    assert all(f"  {name}  " in shown for name in names)
