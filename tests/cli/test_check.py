"""`scsim check`, and how any command reports bad input."""

import json
from pathlib import Path

import pytest
from click.testing import CliRunner

from scsim.cli.main import commands
from tests.inputs.support import says, write


@pytest.fixture(autouse=True)
def _in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def check(*arguments):
    return CliRunner().invoke(commands, ["check", *arguments])


def test_it_gives_sizes_files_and_encodings():
    write("shops.csv", "Shops\n\nName;Demand\nSão Paulo;1,5\nNO;2\n", "utf-16")
    ran = check("paper-3x2x5x2x4", "--set", "retailers.file=shops.csv")
    assert ran.exit_code == 0
    says(ran.stdout, "4 periods", "3 suppliers", "2 retailers: 'São Paulo', 'NO'", "6 supply lanes")
    says(ran.stdout, "shops.csv: 2 rows", "header in row 3 (utf-16, separated by semicolons)")
    assert [path.name for path in Path().iterdir()] == ["shops.csv"]


def test_limits_against_demand_match_their_closed_forms():
    found = json.loads(check("paper-3x2x5x2x4", "--json").stdout)
    assert found["periods"][3] == pytest.approx(
        {
            "period": 4,
            "suppliers": 3 * 90,
            "with_emergency": 3 * 90 + 2 * 75,
            "plants": 2 * 150,
            "expanded": 2 * (150 + 410),
            "demand": 5 * (1000 + 625 * 2 / 7),
            "must_fill": 0,
        }
    )


@pytest.mark.parametrize(
    ("assignment", "warning"),
    [
        (
            "delivery_lanes={cost: null, rows: [{from: P1, to: R1, cost: 1}]}",
            "No lane reaches the retailers 'R2', 'R3', 'R4', 'R5'.",
        ),
        ("retailers.min_fill=1", "no plan is feasible"),
        ("retailers.scale.demand=1000", "Check the units"),
        ("supply_lanes.cost=5", None),
        ("plants.production_cost=1000", "Every route costs more than the price"),
        ("plants.extra_capacity=0", "expansion_fixed_cost but no extra_capacity"),
    ],
)
def test_likely_slips_are_warnings(assignment, warning):
    ran = check("paper-3x2x5x2x4", "--set", assignment)
    assert ran.exit_code == 0
    says(ran.stdout, warning or "No faults or warnings.")
    quiet = check("paper-3x2x5x2x4", "--set", assignment, "--quiet")
    assert (quiet.stdout, "Warning" in quiet.stderr) == ("", warning is not None)


@pytest.mark.parametrize("command", [["check"], ["run", "--ray", "off", "-o", "absent/result.nc"]])
def test_all_faults_are_reported_together_and_nothing_is_written(command):
    write(
        "p.yaml",
        "extends: paper-3x2x5x2x4\n"
        "objectve: cvar\n"
        "reliability: {default: 95}\n"
        "suppliers: {capacity: 'uniform(9, 1)'}\n"
        "supply_lanes: {rows: [{from: S9, to: P1}]}\n"
        "emergency_lanes: {cost: -8}\n"
        "retailers: {file: shops.csv}\n",
    )
    ran = CliRunner().invoke(commands, [*command, "p.yaml"])
    assert (ran.exit_code, ran.stdout) == (2, "")
    says(ran.stderr, *(f"p.yaml, line {line}" for line in range(2, 8)))
    says(ran.stderr, "Did you mean 'objective'?", "write 0.95", "low end", "'S9'", "negative")
    assert ("'absent' does not exist" in ran.stderr) == (command[0] == "run")
    assert [path.name for path in Path().iterdir()] == ["p.yaml"]


def test_text_from_a_file_cannot_steer_the_terminal():
    write("shops.csv", "name,demand,\x1b[2Jnote\nA,1,x\n")
    ran = CliRunner().invoke(
        commands, ["check", "paper-3x2x5x2x4", "--set", "retailers.file=shops.csv"], color=True
    )
    assert "\x1b" not in ran.output
    says(ran.output, r"\x1b[2Jnote")
