"""`scsim check`"""

import json
from collections.abc import Iterator
from typing import Any

import click

from . import options, terminal

_PERIODS_SHOWN = 24
_HEADERS = {
    "suppliers": "Suppliers",
    "with_emergency": "+ emergency",
    "plants": "Plants",
    "expanded": "+ expansion",
    "demand": "Demand",
    "must_fill": "Must fill",
}


@click.command()
@click.argument("problem")
@options.set_option
@options.seed_option
@options.json_option
@options.quiet_option
def check(
    problem: str, assignments: tuple[str, ...], seed: int | None, as_json: bool, quiet: bool
) -> None:
    """Read a problem and say what was understood, without solving it.

    PROBLEM is a YAML file, or the name of an example such as sanitiser.
    """
    from scsim.errors import Fault
    from scsim.inputs.review import review
    from scsim.workflow.run import runnable

    faults: list[Fault] = []
    found = review(runnable(problem, options.overrides_of(assignments, seed, faults), faults))
    if as_json:
        click.echo(json.dumps(found, indent=2, allow_nan=False))
    elif quiet:
        for warning in found["warnings"]:
            terminal.say(f"Warning: {warning}")
    else:
        click.echo("\n".join([*_sizes(found), "", *_limits(found), "", *_verdict(found)]))


def _sizes(found: dict[str, Any]) -> Iterator[str]:
    from scsim.inputs.sections.layouts import SECTIONS
    from scsim.tables.findings import counted, listed

    periods = [row["period"] for row in found["periods"]]
    yield f"Problem {found['name']}"
    yield f"  {counted(len(periods), 'period')}: {listed(periods, 6)}"
    for section, names in found["sites"].items():
        if names:
            yield f"  {counted(len(names), SECTIONS[section].noun)}: {listed(names, 4)}"
    yield "  " + ", ".join(counted(n, SECTIONS[name].noun) for name, n in found["lanes"].items())
    if history := found["history"]:
        yield (
            f"  History of {len(history['series']):,} series, {history['first']} to "
            f"{history['last']}: {counted(history['planning_dates'], 'date')} for planning, "
            f"{history['validation_dates'] or 'the same'} for validation"
        )
    if found["files"]:
        yield "\nFiles"
        yield from (f"  {line}" for line in found["files"])


def _limits(found: dict[str, Any]) -> Iterator[str]:
    from rich.cells import cell_len

    levels = [f"{k.replace('_', ' ')} {v}" for k, v in found["levels"].items() if v is not None]
    yield f"Limits against demand (objective {found['objective']})"
    yield f"  Levels: {', '.join(levels)}"
    rows = [["Period", *_HEADERS.values()]]
    for row in found["periods"][:_PERIODS_SHOWN]:
        rows.append([str(row["period"]), *(_amount(row[key]) for key in _HEADERS)])
    first, *widths = (max(map(cell_len, column)) for column in zip(*rows, strict=True))
    for label, *cells in rows:
        padding = " " * (first - cell_len(label))
        yield "  ".join(["", label + padding, *map(str.rjust, cells, widths)])
    if (rest := len(found["periods"]) - _PERIODS_SHOWN) > 0:
        yield f"  ... and {rest:,} more; --json gives them all."


def _amount(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def _verdict(found: dict[str, Any]) -> list[str]:
    return [f"Warning: {warning}" for warning in found["warnings"]] or ["No faults or warnings."]
