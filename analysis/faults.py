"""Stop `scsim run` at random moments, resume it, and compare with a run that nothing disturbed.

    python -m analysis.faults [--trials 30] [--seed 0]

Each trial starts the command on a private Ray and sends it SIGINT, SIGTERM or SIGKILL. In half of
the trials a worker is killed first. The run is then resumed, on Ray or without. Checkpoints are
saved far more often than usual, so that short runs have some and SIGKILL can land in a write.
"""

import csv
import random
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import click
import psutil
import xarray as xr

OUTPUT = Path(__file__).parent / "output" / "faults.csv"
SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGKILL)
EARLY_SHARE = 0.2  # of the moments, which fall while scsim and Ray start
LONGEST_SECONDS = 600

# With this objective the plan depends on every step of the search and of the refinement.
_ARGUMENTS = ["run", "paper-8x4x10x4x2", "--set=objective=expected", "--resume", "--quiet"]
_SCSIM = (
    "import scsim.checkpoint; scsim.checkpoint.SECONDS_BETWEEN_SAVES = 0.05\n"
    "from scsim.cli.main import main; print(flush=True); main()"
)


class Fault(NamedTuple):
    stop: signal.Signals
    after_first_save: bool  # what the moment is counted from, if not from the start
    moment: float
    worker_killed_at: float | None  # as a share of the moment
    resume_on: str


class Trial(NamedTuple):
    signal: str
    seconds: float
    worker_killed: bool
    had_checkpoint: bool
    resumed_on: str
    stopped_cleanly: bool  # the right exit code, no traceback, and no process left
    identical: bool


class Run:
    def __init__(self, process: subprocess.Popen[bytes], folder: Path) -> None:
        assert process.stdout is not None
        process.stdout.readline()  # Python itself has started
        self.process, self.started = process, time.monotonic()
        self.checkpoint, self.log = folder / "result.nc.checkpoint", folder / "stderr.txt"

    def seconds(self) -> float:
        return time.monotonic() - self.started

    def wait_for_first_save(self) -> None:
        while not self.checkpoint.exists() and self.process.poll() is None:
            time.sleep(0.01)

    def family(self) -> list[psutil.Process]:
        with suppress(psutil.NoSuchProcess):
            return list(psutil.Process(self.process.pid).children(recursive=True))
        return []

    def kill_a_worker(self) -> bool:
        for process in self.family():
            with suppress(psutil.Error):
                if "ray::Worker" in "".join(process.cmdline()[:1]):
                    process.kill()
                    return True
        return False


@contextmanager
def running(folder: Path, ray: str) -> Iterator[Run]:
    command = [sys.executable, "-c", _SCSIM, *_ARGUMENTS, f"--ray={ray}"]
    with (
        (folder / "stderr.txt").open("a") as log,
        subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, stderr=log) as process,
    ):
        try:
            yield Run(process, folder)
        finally:
            process.kill()


def result_of(run: Run) -> xr.Dataset | None:
    if run.process.wait(LONGEST_SECONDS) != 0:
        click.echo(run.log.read_text(), err=True)
        return None
    return xr.load_dataset(run.log.with_name("result.nc"))


def is_identical(result: xr.Dataset | None, expected: xr.Dataset) -> bool:
    return result is not None and result.equals(expected)


def all_end(processes: list[psutil.Process]) -> bool:
    def lives(process: psutil.Process) -> bool:
        with suppress(psutil.NoSuchProcess):
            return bool(process.is_running() and process.status() != psutil.STATUS_ZOMBIE)
        return False

    deadline = time.monotonic() + 30
    while any(map(lives, processes)) and time.monotonic() < deadline:
        time.sleep(0.05)
    return not any(map(lives, processes))


def suffer(fault: Fault, folder: Path, expected: xr.Dataset) -> Trial | None:
    """None if the run had saved its result before the moment came."""
    with running(folder, "local") as run:
        if fault.after_first_save:
            run.wait_for_first_save()
        first = fault.moment * (fault.worker_killed_at or 0.0)
        time.sleep(first)
        worker_killed = fault.worker_killed_at is not None and run.kill_a_worker()
        time.sleep(fault.moment - first)
        family, seconds = run.family(), run.seconds()
        if (folder / "result.nc").exists():
            return None
        run.process.send_signal(fault.stop)
        code = run.process.wait(LONGEST_SECONDS)
    said, had_checkpoint = run.log.read_text(), run.checkpoint.exists()
    clean = code == (-fault.stop if fault.stop == signal.SIGKILL else 130)
    clean &= "Traceback" not in said and all_end(family)
    if not clean:
        click.echo(f"Exit code {code}.\n{said}", err=True)
    with running(folder, fault.resume_on) as resumed:
        identical = is_identical(result_of(resumed), expected)
    return Trial(
        fault.stop.name,
        round(seconds, 2),
        worker_killed,
        had_checkpoint,
        fault.resume_on,
        clean,
        identical,
    )


def rehearse(scratch: Path) -> tuple[xr.Dataset, float, float]:
    """The result without Ray, and the seconds on Ray before and after the first checkpoint."""
    with running(Path(tempfile.mkdtemp(dir=scratch)), "off") as run:
        expected = result_of(run)
    with running(Path(tempfile.mkdtemp(dir=scratch)), "local") as run:
        run.wait_for_first_save()
        starting = run.seconds()
        if expected is None or not is_identical(result_of(run), expected):
            raise click.ClickException("runs with and without Ray differ, even without a fault.")
        return expected, starting, run.seconds() - starting


def trials(count: int, seed: int, scratch: Path) -> Iterator[Trial]:
    expected, starting, working = rehearse(scratch)
    draw, done = random.Random(seed), 0
    while done < count:
        early = draw.random() < EARLY_SHARE
        fault = Fault(
            stop=SIGNALS[done % len(SIGNALS)],
            after_first_save=not early,
            moment=draw.uniform(0, starting if early else working),
            worker_killed_at=draw.random() if done % 2 else None,
            resume_on=draw.choice(["off", "local"]),
        )
        if trial := suffer(fault, Path(tempfile.mkdtemp(dir=scratch)), expected):
            done += 1
            yield trial
        else:
            working *= 0.9


@click.command(help=__doc__)
@click.option("--trials", "count", type=click.IntRange(1), default=30, show_default=True)
@click.option("--seed", type=int, default=0, show_default=True, help="Of the moments.")
def main(count: int, seed: int) -> None:
    OUTPUT.parent.mkdir(exist_ok=True)
    done = []
    click.echo("  ".join(Trial._fields))
    with tempfile.TemporaryDirectory() as scratch, OUTPUT.open("w", newline="") as file:
        table = csv.writer(file)
        table.writerow(Trial._fields)
        for trial in trials(count, seed, Path(scratch)):
            done.append(trial)
            table.writerow(trial)
            cells = (f"{value!s:{len(name) + 1}}" for name, value in trial._asdict().items())
            click.echo(" ".join(cells))
    identical, clean = sum(t.identical for t in done), sum(t.stopped_cleanly for t in done)
    click.echo(
        f"{identical} of {count} results were identical, and {clean} runs stopped cleanly. "
        f"{sum(t.had_checkpoint for t in done)} went on from a checkpoint, and "
        f"{sum(t.worker_killed for t in done)} had lost a worker."
    )
    sys.exit(min(identical, clean) < count)


if __name__ == "__main__":
    main()
