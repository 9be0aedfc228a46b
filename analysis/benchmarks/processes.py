"""Time and memory of the `scsim` command, as a user would run it."""

import os
import statistics
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil
import yaml

from analysis.networks import Document


class Cost(NamedTuple):
    seconds: float
    megabytes: float  # of the largest process
    all_megabytes: float  # of all processes together, each at its own peak
    at_once: float  # the most megabytes that they held at one moment, shared libraries in each

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s, {self.megabytes:,.0f} MB"


def as_file(problem: Path | Document, folder: Path) -> str:
    if isinstance(problem, Path):
        return str(problem.absolute())
    (file := folder / "problem.yaml").write_text(yaml.dump(problem, Dumper=yaml.CSafeDumper))
    return str(file)


def command(folder: Path, *words: str, repeats: int = 1, **environment: str) -> Cost:
    """The medians of some runs."""
    costs = [_once(folder, words, environment) for _ in range(repeats)]
    return Cost(*map(statistics.median, zip(*costs, strict=True)))


def _once(folder: Path, words: tuple[str, ...], environment: dict[str, str]) -> Cost:
    peaks: dict[int, int] = {}
    started, at_once = time.perf_counter(), 0
    process = psutil.Popen(
        [sys.executable, "-m", "scsim.cli", *words],
        cwd=folder,
        env=os.environ | environment,
        stdout=subprocess.DEVNULL,
        stderr=(log := (folder / "stderr.txt").open("w")),
    )
    with log:
        while True:
            with suppress(psutil.TimeoutExpired):
                code = process.wait(0.25)
                break
            with suppress(psutil.Error, OSError, IndexError):
                members = process, *process.children(recursive=True)
                peaks |= {member.pid: _peak_bytes(member) for member in members}
                at_once = max(at_once, sum(member.memory_info().rss for member in members))
    seconds = time.perf_counter() - started
    if code not in (0, 3):
        raise RuntimeError(f"scsim {' '.join(words)}: {(folder / 'stderr.txt').read_text()}")
    sizes = max(peaks.values(), default=0), sum(peaks.values()), at_once
    return Cost(seconds, *(size / 1e6 for size in sizes))


def _peak_bytes(process: psutil.Process) -> int:
    if sys.platform != "linux":
        return int(process.memory_info().rss)
    status = Path(f"/proc/{process.pid}/status").read_text()
    return 1024 * int(status.split("VmHWM:")[1].split()[0])
