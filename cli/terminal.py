"""What commands print. Results go to standard output, and all else to standard error."""

import json
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from scsim.execution import WARNING, Progress, no_progress

if TYPE_CHECKING:
    import xarray as xr

FALLS_SHORT = 3
SECONDS_BETWEEN_LINES = 5.0
_CONTROL_CHARACTERS = {
    code: f"\\x{code:02x}" for code in (*range(32), *range(127, 160)) if chr(code) != "\n"
}


def say(message: str) -> None:
    click.echo(message.translate(_CONTROL_CHARACTERS), err=True)


def print_result(result: "xr.Dataset", file: Path | None, as_json: bool, quiet: bool) -> None:
    from scsim.reporting.stress.facts import stress_facts
    from scsim.reporting.stress.summary import stress_summary
    from scsim.reporting.text.facts import facts_of
    from scsim.reporting.text.summary import summary
    from scsim.reporting.text.sweeps_summary import sweep_facts, sweep_summary
    from scsim.results.schema import is_sweep
    from scsim.results.stress import is_stress_test

    find: Callable[[xr.Dataset], dict[str, Any]]
    tell: Callable[[dict[str, Any]], str]
    if is_stress_test(result):
        find, tell = stress_facts, stress_summary
    else:
        find, tell = (sweep_facts, sweep_summary) if is_sweep(result) else (facts_of, summary)
    if as_json:
        found = find(result) | {"file": file and str(file)}
        click.echo(json.dumps(found, indent=2, allow_nan=False))
    elif not quiet:
        where = "Not saved: add -o FILE to keep it." if file is None else f"Result: {file}"
        click.echo(f"{tell(find(result))}\n\n{where}")


def exit_if_short(result: "xr.Dataset", quiet: bool) -> None:
    from scsim.reporting.text.facts import falls_short

    if falls_short(result):
        if quiet:
            infeasible = result["status"].item() == "infeasible"
            say("There is no feasible plan." if infeasible else "A promise is violated.")
        click.get_current_context().exit(FALLS_SHORT)


def working(checkpoint: Path, resume: bool, quiet: bool) -> AbstractContextManager[Progress]:
    """Progress, for work that can be resumed."""
    if checkpoint.exists() and not resume:
        say(f"Starting afresh. To go on from {checkpoint}, stop now and add --resume.")
    return showing_progress(quiet)


@contextmanager
def showing_progress(quiet: bool) -> Iterator[Progress]:
    """A bar on a terminal, and a line now and then in a log."""
    if quiet:
        yield no_progress
    elif sys.stderr.isatty():
        with _bar() as progress:
            yield progress
    else:
        yield _Lines()


class _Lines:
    def __init__(self) -> None:
        self._printed_at: dict[str, float] = {}

    def __call__(self, stage: str, done: float | None, note: str) -> None:
        now, last = time.monotonic(), self._printed_at.get(stage)
        if last is None or now - last >= SECONDS_BETWEEN_LINES:
            self._printed_at[stage] = now
            share = f" {done:.0%}" if done else ""
            say(f"{stage}{share}{': ' if note else ''}{note}")


@contextmanager
def _bar() -> Iterator[Progress]:
    from rich import progress as bars
    from rich.console import Console

    columns = (
        bars.SpinnerColumn(),
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(20),
        bars.TaskProgressColumn(),
        bars.TimeElapsedColumn(),
        bars.TextColumn("{task.fields[note]}", markup=False),
    )
    with bars.Progress(*columns, console=Console(stderr=True), transient=True) as display:

        def show(stage: str, done: float | None, note: str) -> None:
            if stage == WARNING:
                display.console.print(f"{stage}: {note}", markup=False, highlight=False)
                return
            total = None if done is None else 1.0
            for task in display.tasks:
                if (task.description, task.total) == (stage, total):
                    display.update(task.id, completed=done, note=note)
                    return
                display.remove_task(task.id)
            display.add_task(stage, total=total, note=note)

        yield show
