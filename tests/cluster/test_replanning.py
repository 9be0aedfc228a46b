"""`policy: replan` gives one answer in this process, on Ray, and after a kill."""

import json
import signal
import sys

import pytest

import scsim
from tests.cluster.commands import assert_same_bits
from tests.inputs.chain import chain

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs signals and /proc")

KILLED_AT_ITS_THIRD_ANSWER = """
import itertools, signal
from scsim.checkpoint import Checkpoint
answers, record = itertools.count(1), Checkpoint.record
def record_and_die(checkpoint, stage, pack):
    record(checkpoint, stage, pack)
    if checkpoint.path and next(answers) == 3:
        checkpoint.save()
        signal.raise_signal(signal.SIGKILL)
Checkpoint.record = record_and_die
"""
# Work as small as this would otherwise stay in one process.
ON_THE_WORKERS = """
from scsim.planning.replan import planning
from scsim.validation import policies
planning.worthwhile = policies.worthwhile = lambda executor, seconds: executor
"""


def test_a_killed_run_resumes_on_ray_to_the_same_bits(start, tmp_path):
    sizes = {"scenarios": {"planning": 32, "validation": 48}, "search": {"evaluations": 24}}
    (file := tmp_path / "problem.yaml").write_text(json.dumps(chain(policy="replan", **sizes)))

    def run(prelude, *words):
        script = f"{prelude}\nfrom scsim.cli.main import main\nmain()"
        return start(sys.executable, "-c", script, "run", str(file), *words)

    run(KILLED_AT_ITS_THIRD_ANSWER, "--ray=off").ends_with(-signal.SIGKILL)
    resumed = run(ON_THE_WORKERS, "--ray=local", "--resume")
    resumed.wait_for(resumed.workers, "a worker started")
    assert_same_bits(resumed.result(), scsim.run(file, ray="off"))
    assert "Resuming" in resumed.log.read_text()
