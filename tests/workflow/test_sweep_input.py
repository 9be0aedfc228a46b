"""What is wrong with a sweep is said before its first case runs."""

import pytest
from click.testing import CliRunner

import scsim
from scsim.cli.main import commands
from scsim.workflow import sweep as sweeping

PAPER = "paper-3x2x5x2x4"


@pytest.fixture(autouse=True)
def nothing_runs(monkeypatch):
    monkeypatch.setattr(sweeping, "swept", lambda *_: pytest.fail("the sweep started"))


@pytest.mark.parametrize(
    ("words", "messages"),
    [
        ("", ["nothing to vary"]),
        ("--vary reliabilty.default=0.9", ["Did you mean 'reliability'?"]),
        ("--vary retailers.prize=1,2", ["Did you mean 'price'?"]),
        ("--vary suppliers[S9].capacity=1", ["'S9' is not a known supplier"]),
        ("--vary reliability.default=0.9,95", ["case reliability.default=95", "write 0.95"]),
        ("--vary suppliers.capacity=uniform(0,9),uniform(9,1)", ["=uniform(9,1);"]),
        ("--vary reliability.default=0.9,0.90", ["'0.9' is given twice"]),
        ("--vary seed=1 --vary seed=2", ["'seed' is given twice"]),
        ("--vary seed=1,2 --seed 3", ["would replace the 'seed' that was set"]),
        ("--vary seed=1,", ["is empty"]),
        ("--vary seed", ["Write KEY=V1,V2"]),
        ("--repeats 0", ["repeats: found '0'"]),
        ("--repeats 2 -o missing/sweep.nc", ["does not exist"]),
        ("--repeats 1000000000000", ["1,000,000,000,000 cases would need about", "GB"]),
        ("--repeats 100000 --vary scenarios.validation=2,10000000", ["200,000 cases would need"]),
        (
            "--vary tail=0.1,2 --vary plants.production_cost=1,-1 --ray nowhere:x",
            ["tail=2", "production_cost=-1", "nowhere:x"],
        ),
    ],
)
def test_the_command_refuses_and_writes_nothing(words, messages, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ran = CliRunner().invoke(commands, ["sweep", PAPER, *words.split()])
    assert ran.exit_code == 2
    assert [message for message in messages if message not in ran.stderr] == []
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("axes", "message"),
    [
        ([0.9, 0.95], "give a mapping"),
        ({"reliability.default": 0.9}, "give a list of values"),
        ({"reliability.default": "0.9,0.95"}, "give a list of values"),
        ({"reliability.default": []}, "it has 0 values"),
        ({"price": {"low": 30}}, "needs keys and values"),
        ({"price": {"low": {"retailers.prize": 30}}}, "case price=low"),
        ({"a": {"x": {"retailers": {"price": 1}}}, "retailers.price": [2]}, "also sets"),
        ({"a.b": {"x": {}}, "a_b": {"y": {}}}, "is also called 'a_b'"),
        ({"sweep.seed": [[1]]}, "cannot change the sweep itself"),
        ({key: range(1, 2001) for key in ("seed", "retailers.price", "periods")}, "would need"),
    ],
)
def test_python_refuses(axes, message):
    with pytest.raises(scsim.InputError, match=message):
        scsim.sweep(PAPER, axes, ray="off")


def test_a_fault_that_needs_two_values_together_is_found():
    sizes = {"large": {}, "small": {"suppliers.count": 1}}
    shocks = {"none": {}, "third": {"suppliers[S3].capacity": 0}}
    with pytest.raises(scsim.InputError, match="case size=small, shock=third"):
        scsim.sweep(PAPER, {"size": sizes, "shock": shocks}, ray="off")


def test_resume_needs_a_checkpoint():
    with pytest.raises(scsim.InputError, match="nothing to resume from"):
        scsim.sweep(PAPER, repeats=2, resume=True, ray="off")
