"""A million scenarios in Python, beside release 0.1.0, which knew only three tiers.

It takes that release from this repository's history, so it needs a clone with all of it.
"""

import io
import os
import statistics
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import yaml

from analysis.benchmarks.table import Row
from analysis.networks import varied_large

FIRST = "0ef7ad3"
REPOSITORY = Path(__file__).parents[2]

# Each line that it reads asks for one more timing. Both releases test the plan of the first.
_TIMING = """
import os, sys, time, scsim
assert scsim.__file__.startswith(os.environ["PYTHONPATH"])
if not os.path.exists("result.nc"):
    scsim.save(scsim.run(sys.argv[1], ray="off"), "result.nc")
result = scsim.open_result("result.nc")
for _ in sys.stdin:
    started = time.process_time()
    profit = scsim.validate(result, scenarios=10**6, ray="off").expected_profit.item()
    print(time.process_time() - started, profit, flush=True)
"""


def measure(quick: bool) -> list[Row]:
    name, source = varied_large()
    with tempfile.TemporaryDirectory() as scratch:
        folder, problem = Path(scratch), Path(scratch, "problem.yaml")
        if isinstance(source, dict):
            problem.write_text(yaml.safe_dump(source))
        else:
            problem = Path(source).resolve()
        packed = subprocess.check_output(["git", "archive", FIRST, "scsim"], cwd=REPOSITORY)
        with tarfile.open(fileobj=io.BytesIO(packed)) as archive:
            archive.extractall(folder / "first", filter="data")
        with _started(folder / "first", problem, folder) as first:
            _timed(first)
            with _started(REPOSITORY, problem, folder) as present:
                _timed(present)
                # In turns, so that a busy machine slows both alike.
                pairs = [(_timed(first), _timed(present)) for _ in range(7 if quick else 25)]
    (_, before), (_, now) = pairs[0]
    assert abs(now - before) <= 1e-9 * abs(before)
    theirs, ours = (statistics.median(pair[n][0] for pair in pairs) for n in (0, 1))
    ratio = statistics.median(new[0] / old[0] for old, new in pairs)
    work = f"Validating a million scenarios of {name} in Python, CPU time"
    figures = f"{ours:.2f} s ({ratio:.2f}×)", f"scsim 0.1.0: {theirs:.2f} s"
    return [Row(work, *figures, "at most 1.15×", ratio <= 1.15)]


def _started(release: Path, problem: Path, folder: Path) -> subprocess.Popen[str]:
    return subprocess.Popen(
        [sys.executable, "-c", _TIMING, str(problem)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(release), "OPENBLAS_NUM_THREADS": "1"},
        text=True,
    )


def _timed(process: subprocess.Popen[str]) -> tuple[float, float]:
    """The seconds of one validation, and its expected profit."""
    assert process.stdin is not None
    assert process.stdout is not None
    print(file=process.stdin, flush=True)
    seconds, profit = map(float, process.stdout.readline().split())
    return seconds, profit
