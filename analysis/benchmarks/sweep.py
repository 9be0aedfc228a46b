"""How long a sweep takes as a user runs it, and how long the paper's experiments take."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

from analysis.benchmarks.table import Row, median_seconds

SWEEP_SECONDS, STUDIES_MINUTES = 45, 20
FORTY_CASES = [
    "--vary=reliability.default=0.8,0.85,0.9,0.95",
    "--vary=emergency_suppliers.count=0,2,4,6,8",
    "--repeats=2",
]


def measure(quick: bool) -> list[Row]:
    """`quick` leaves out the paper's experiments, which take minutes."""
    with tempfile.TemporaryDirectory() as folder:
        rows = [_forty_cases(Path(folder), repeats=1 if quick else 3)]
        return rows if quick else [*rows, _studies(Path(folder))]


def _python(*words: str) -> None:
    subprocess.run([sys.executable, "-m", *words], check=True, stdout=subprocess.DEVNULL)


def _forty_cases(folder: Path, repeats: int) -> Row:
    def seconds(ray: str) -> float:
        words = ["paper-3x2x5x2x4", *FORTY_CASES, "--quiet", f"--output={folder / 'sweep.nc'}"]
        return median_seconds(lambda: _python("scsim.cli", "sweep", *words, "--ray", ray), repeats)

    on_ray, alone = seconds("local"), seconds("off")
    return Row(
        "A sweep of 40 cases of paper-3x2x5x2x4, with Ray's start",
        f"{on_ray:.1f} s ({alone:.1f} s with --ray off)",
        "",
        f"{SWEEP_SECONDS} s",
        on_ray <= SWEEP_SECONDS,
    )


def _studies(folder: Path) -> Row:
    started = time.perf_counter()
    _python("analysis.paper", "--ray=local", f"--output={folder}")
    minutes = (time.perf_counter() - started) / 60
    work, target = "All the paper's experiments, run once and drawn", f"{STUDIES_MINUTES} min"
    return Row(work, f"{minutes:.1f} min", "", target, minutes <= STUDIES_MINUTES)
