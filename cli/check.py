"""`scsim check`"""

import json
from collections.abc import Iterator
from typing import Any

import click

from . import options, terminal

_ROWS_SHOWN = 24
_HEADERS = {
    "suppliers": "Suppliers",
    "with_emergency": "+ emergency",
    "plants": "Plants",
    "expanded": "+ expansion",
    "demand": "Demand",
    "must_fill": "Must fill",
}
_PRODUCT_HEADERS = {
    "demand": "Demand",
    "must_fill": "Must fill",
    "needed": "+ in recipes",
    "opening_stock": "Opening stock",
    "sources": "Sources, at most",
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
    from scsim.workflow.loading import runnable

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
    from scsim.inputs.document.layouts import SECTIONS
    from scsim.tables.diagnostics import counted, listed

    periods = [row["period"] for row in found["periods"]]
    yield f"Problem {found['name']}"
    yield f"  {counted(len(periods), 'period')}: {listed(periods, 6)}"
    for section, names in found["sites"].items():
        if names:
            yield f"  {counted(len(names), SECTIONS[section].noun)}: {listed(names, 4)}"
    lanes = {name: n for name, n in found["lanes"].items() if n or found["three_tiers"]}
    yield "  " + ", ".join(counted(n, SECTIONS[name].noun) for name, n in lanes.items())
    if not found["three_tiers"]:
        sizes, products = found["sizes"], [row["product"] for row in found["products"]]
        yield f"  {counted(len(products), 'product')}: {listed(products, 6)}"
        yield (
            f"  Products at sites: {sizes['points']:,}, of which {sizes['stock_points']:,} may be "
            "kept in stock"
        )
        yield (
            f"  Ways to buy, make or ship a product: {sizes['activities']:,}, taking up to "
            f"{counted(sizes['longest_lead_time'], 'period')}"
        )
    if causes := found["causes"]:
        yield f"  {counted(len(causes), 'cause')}: {listed(causes, 4)}"
    if history := found["history"]:
        yield (
            f"  History of {len(history['series']):,} series, {history['first']} to "
            f"{history['last']}: {counted(history['planning_dates'], 'date')} for planning, "
            f"{history['validation_dates'] or 'the same'} for validation"
        )
        if (demand := history["mean_demand"]) is not None:
            yield (
                f"  Demand drawn from its planning dates: {_amount(demand)} on average, or "
                f"{_amount(demand / len(periods))} a period"
            )
    if found["files"]:
        yield "\nFiles"
        yield from (f"  {line}" for line in found["files"])


def _limits(found: dict[str, Any]) -> Iterator[str]:
    from rich.cells import cell_len

    three_tiers = found["three_tiers"]
    key, headers = ("period", _HEADERS) if three_tiers else ("product", _PRODUCT_HEADERS)
    absent = [] if three_tiers else [name for name, names in found["sites"].items() if not names]
    levels = [
        f"{name.replace('_', ' ')} {level}"
        for name, level in found["levels"].items()
        if level is not None and name not in absent
    ]
    policy = f", policy {found['policy']}" * (found["policy"] != "fixed")
    over = "" if three_tiers else ", over all periods"
    yield f"Limits against demand{over} (objective {found['objective']}{policy})"
    yield f"  Levels: {', '.join(levels)}"
    rows = [[key.title(), *headers.values()]]
    for row in found[f"{key}s"][:_ROWS_SHOWN]:
        rows.append([str(row[key]), *(_amount(row[column]) for column in headers)])
    first, *widths = (max(map(cell_len, column)) for column in zip(*rows, strict=True))
    for label, *cells in rows:
        padding = " " * (first - cell_len(label))
        yield "  ".join(["", label + padding, *map(str.rjust, cells, widths)])
    if (rest := len(found[f"{key}s"]) - _ROWS_SHOWN) > 0:
        yield f"  ... and {rest:,} more; --json gives them all."


def _amount(value: float | None) -> str:
    if value is None:
        return "unlimited"
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def _verdict(found: dict[str, Any]) -> list[str]:
    return [f"Warning: {warning}" for warning in found["warnings"]] or ["No faults or warnings."]
