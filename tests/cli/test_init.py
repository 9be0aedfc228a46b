"""`scsim init`"""

from pathlib import Path

import pytest
from click.testing import CliRunner

import scsim
from scsim.cli.main import commands
from scsim.inputs.examples import examples
from tests.inputs.support import contents, says, tiers, write


@pytest.fixture(autouse=True)
def _in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def init(*arguments):
    return CliRunner().invoke(commands, ["init", *arguments])


@pytest.mark.parametrize("name", examples())
def test_the_copy_is_the_example(name):
    assert init("new/study", "--example", name).exit_code == 0
    copy, original = scsim.load("new/study/problem.yaml"), scsim.load(name)
    assert contents(copy.network) == contents(original.network)
    assert copy.settings == original.settings


def test_the_copy_reads_its_own_tables():
    says(init("my study").stdout, "scsim check 'my study/problem.yaml'")
    table = Path("my study/supply_lanes.csv")
    table.write_bytes(table.read_bytes().replace(b"Ghent,9.4", b"Ghent,7"))
    assert tiers(scsim.load("my study/problem.yaml")).supply_cost[0, 0, 0] == 7


def test_it_never_overwrites():
    write("study/plants.csv", "mine")
    ran = init("study")
    assert ran.exit_code == 2
    says(ran.stderr, "'plants.csv' would be overwritten")
    assert [(path.name, path.read_text()) for path in Path("study").iterdir()] == [
        ("plants.csv", "mine")
    ]


def test_bad_arguments_write_nothing():
    write("taken", "a file")
    for arguments, part in [
        (["study", "--example", "sanitizer"], "Did you mean 'sanitiser'?"),
        (["taken"], "this is a file"),
        (["taken/study"], "cannot be written"),
    ]:
        ran = init(*arguments)
        assert ran.exit_code == 2
        says(ran.stderr, part)
    assert [path.name for path in Path().iterdir()] == ["taken"]
