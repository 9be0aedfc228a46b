"""`scsim run`, `validate` and `show`."""

import json
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

import scsim
from scsim.cli.main import commands
from tests.inputs.support import says


@pytest.fixture(autouse=True)
def _in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def command(*words):
    return CliRunner().invoke(commands, words, catch_exceptions=False)


def run(*words):
    return command("run", *words, "--ray", "off")


def test_the_summary_fits_one_screen_and_answers_a_planners_questions():
    ran = run("paper-15x7x15x8x2")
    lines = ran.stdout.splitlines()
    assert ran.exit_code == 0
    assert len(lines) <= 24
    assert max(map(len, lines)) <= 100
    says(ran.stdout, "Expand", "Buy", "planned -555,043; gap 0%", "Expected profit", "in sample")
    says(ran.stdout, "Weakest promises", "far less often", "reliability.joint", "result.nc")
    assert "Searching" in ran.stderr
    assert command("show", "result.nc").stdout == ran.stdout
    assert [path.name for path in Path().iterdir()] == ["result.nc"]


def test_json_has_the_figures_of_the_file_and_quiet_says_nothing():
    found = json.loads(run("sanitiser", "--json", "--seed", "3", "-o", "a.nc").stdout)
    assert found["expected_profit"] == scsim.open_result("a.nc").expected_profit
    assert found["seed"] == 3
    assert run("sanitiser", "--quiet").output == ""


def test_all_bad_input_is_reported_together_and_nothing_is_written():
    Path("p.yaml").write_text(
        "extends: paper-3x2x5x2x4\n"
        "objectve: cvar\n"
        "reliability: {default: 95}\n"
        "suppliers: {capacity: 'uniform(9, 1)'}\n"
        "plants: {production_cost: -1}\n"
        "retailers: {file: shops.csv}\n"
        "supply_lanes: {rows: [{from: S1, to: P9, cost: 1}]}\n"
    )
    ran = run("p.yaml", "-o", "p.yaml/out.nc")
    assert ran.exit_code == 2
    says(ran.stderr, "'objective'", "0.95", "uniform(9, 1)", "-1", "shops.csv", "P9", "out.nc")
    assert "Searching" not in ran.stderr
    assert [path.name for path in Path().iterdir()] == ["p.yaml"]


def test_no_feasible_plan_exits_3_and_says_which_demand_is_short():
    ran = run("ideal-3x2x5", "--set", "suppliers.capacity=1500")
    assert ran.exit_code == 3
    says(" ".join(ran.stdout.split()), "infeasible", "500 units short", "in period 1 by")
    assert scsim.open_result("result.nc").status == "infeasible"


def test_a_violated_promise_exits_3_and_the_result_is_never_changed():
    run("paper-3x2x5x2x4")
    before = Path("result.nc").read_bytes()
    tested = command("validate", "result.nc", "--set", "suppliers.scale.capacity=0.3", "-o", "w.nc")
    assert tested.exit_code == 3
    says(tested.stdout, "violated", "changed world", "w.nc")
    assert command("validate", "result.nc", "-o", "result.nc").exit_code == 2
    assert Path("result.nc").read_bytes() == before


def test_a_name_cannot_steer_the_terminal():
    assert run("paper-3x2x5x2x4", "--set", 'name="[red]x"').stdout.startswith("[red]x: ")
    scsim.save(scsim.open_result("result.nc").assign_attrs(name="\x1b[2J"), "result.nc")
    assert command("show", "result.nc").stdout.startswith(r"\x1b[2J: ")


def test_help_imports_nothing_heavy():
    code = "import sys, scsim.cli.main; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numpy", "ray", "numba", "xarray", "pydantic"} & set(loaded)
