"""The commands from start to finish: imports, Ray's start and saving included."""

import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import scsim
from analysis.benchmarks.processes import Cost, as_file, command
from analysis.benchmarks.table import Row, median_seconds
from analysis.networks import varied_large

PAPER = "paper-15x7x15x8x2"
GOALS: dict[str, dict[str, object]] = {
    "joint 0.9": {"reliability.joint": 0.9},
    "joint 0.99": {"reliability.joint": 0.99},
    "joint 0.9, correlated": {
        "reliability.joint": 0.9,
        "correlation": {"common": 0.6, "persistence": 0.7},
    },
    "expected": {"objective": "expected"},
    "cvar": {"objective": "cvar"},
}
TIME_LIMIT = 20


def measure(quick: bool) -> list[Row]:
    repeats = 1 if quick else 3
    name, source = varied_large()
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        rows, problem = _first_steps(folder, repeats), as_file(source, folder)
        for goal, settings in GOALS.items():
            words = ["run", problem, *(f"--set={key}={value}" for key, value in settings.items())]
            command(folder, *words, "--ray=off", "--set=search.evaluations=200")  # compiles
            rows.append(_row(f"{name}, {goal}", command(folder, *words, repeats=repeats), 60, 2000))
        words = ["validate", "result.nc", "--scenarios=1000000"]
        usual, off = (command(folder, *words, *ray, repeats=5) for ray in ([], ["--ray=off"]))
        work = f"`scsim validate`, a million scenarios of {name}"
        no_slower = usual.seconds <= 1.1 * off.seconds  # within the noise
        rows.append(Row(work, str(usual), f"`--ray off`: {off}", "No slower", no_slower))
    for goal in ("planned", "expected", "joint 0.9"):
        seconds = _seconds_of_search(scsim.load(source, GOALS.get(goal)))
        work = f"An endless search with `time_limit: {TIME_LIMIT}`, {goal}"
        rows.append(Row(work, f"{seconds:.1f} s", "", "22 s", seconds <= TIME_LIMIT + 2))
    return rows


def _row(work: str, cost: Cost, seconds: int, megabytes: int) -> Row:
    met = cost.seconds <= seconds and cost.megabytes <= megabytes
    return Row(work, str(cost), "", f"{seconds} s, {megabytes // 1000} GB", met)


def _first_steps(folder: Path, repeats: int) -> list[Row]:
    firsts, seconds = [], []
    for repeat in range(repeats):
        cache = {"NUMBA_CACHE_DIR": str(folder / f"kernels-{repeat}")}
        for times in (firsts, seconds):
            times.append(command(folder, "run", "sanitiser", **cache).seconds)
    first, second = statistics.median(firsts), statistics.median(seconds)
    usual, alone, on_ray = (
        command(folder, "run", PAPER, *ray, repeats=repeats)
        for ray in ([], ["--ray=off"], ["--ray=local"])
    )
    asking = [sys.executable, "-m", "scsim.cli", "--help"]
    helping = median_seconds(lambda: subprocess.check_output(asking))
    figures = f"{first:.1f} s ({first / second:.1f}×)", f"the second: {second:.1f} s"
    return [
        Row("The first `scsim run sanitiser`", *figures, "3×", first <= 3 * second),
        _row(f"`scsim run {PAPER}`", usual, 20, 1000),
        _row("The same with `--ray local`", on_ray, 20, 1000),
        _row("The same with `--ray off`", alone, 5, 1000),
        Row("`scsim --help`", f"{helping:.2f} s", "", "0.3 s", helping <= 0.3),
    ]


def _seconds_of_search(problem: scsim.Problem) -> float:
    """From the first candidate that a worker has scored, to the start of validation."""
    moments: dict[str, float] = {}

    def note_time(stage: str, done: float | None, note: str) -> None:
        if stage != "Searching" or done:
            moments.setdefault(stage, time.perf_counter())

    search = {"evaluations": 10**12, "time_limit": TIME_LIMIT, "bound_time": 0}
    scsim.run(scsim.load(problem, {"search": search}), ray="local", progress=note_time)
    return moments["Validating"] - moments["Searching"]
