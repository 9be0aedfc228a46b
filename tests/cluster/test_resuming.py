"""What a run does with its checkpoint. Ray plays no part."""

import os
import shutil
import signal
import sys
from contextlib import closing
from pathlib import Path

import pytest

import scsim
from scsim.search import evolution
from tests.cluster.commands import HELD, RUN, SCSIM, SEARCH, Command, assert_same_bits

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs signals")

OFF = [*RUN, "--ray=off"]


@pytest.fixture(scope="module")
def interrupted(tmp_path_factory, expected):
    with closing(Command(tmp_path_factory.mktemp("stopped"), [*HELD, *OFF])) as run:
        run.held().process.send_signal(signal.SIGINT)
        run.ends_with(130)
        return run


@pytest.fixture
def checkpoint(interrupted, tmp_path):
    return Path(shutil.copy(interrupted.checkpoint, tmp_path))


def test_nothing_to_resume_starts_afresh(start, expected):
    run = start(*SCSIM, *OFF, "--resume")
    assert_same_bits(run.result(), expected)
    assert "Starting afresh" in run.log.read_text()


def test_python_resumes_where_the_command_stopped(checkpoint, expected, monkeypatch):
    monkeypatch.delattr(evolution, "found")  # so it cannot start again
    problem = scsim.load("sanitiser", {"search": SEARCH})
    assert_same_bits(scsim.run(problem, ray="off", checkpoint=checkpoint, resume=True), expected)
    assert not checkpoint.exists()


@pytest.mark.parametrize(
    "change",
    [{"seed": 1}, {"search.islands": 5}, {"suppliers.scale.capacity": 0.9}, {"retailers.price": 9}],
    ids=lambda change: next(iter(change)),
)
def test_a_checkpoint_of_another_problem_is_refused(checkpoint, change):
    before = checkpoint.read_bytes()
    problem = scsim.load(scsim.load("sanitiser", {"search": SEARCH}), change)
    with pytest.raises(scsim.InputError, match="belongs to another problem"):
        scsim.run(problem, ray="off", checkpoint=checkpoint, resume=True)
    assert checkpoint.read_bytes() == before


def test_a_damaged_checkpoint_is_refused_and_left(checkpoint, start):
    half = checkpoint.read_bytes()[: checkpoint.stat().st_size // 2]
    checkpoint.write_bytes(half)
    message = start(*SCSIM, *OFF, "--resume").error(code=2)
    assert "result.nc.checkpoint: this checkpoint is damaged" in message
    assert checkpoint.read_bytes() == half


def test_a_full_disk_leaves_the_earlier_result_and_checkpoint_whole(checkpoint, start, without_ray):
    """A limit on the size of files stands in for the disk, which takes root to fill."""
    shutil.copy(without_ray.folder / "result.nc", checkpoint.parent)
    before = {path: path.read_bytes() for path in checkpoint.parent.iterdir()}
    cramped = (
        "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096)); "
        "from scsim.cli.main import main; main()"
    )
    run = start(sys.executable, "-B", "-c", cramped, *OFF, "--resume")
    assert "result.nc: could not be written" in run.error()
    left = set(checkpoint.parent.iterdir()) - {run.log, run.output}
    assert {path: path.read_bytes() for path in left} == before
