"""`scsim orders`"""

import json
from pathlib import Path

import click

from scsim.errors import InputError

from . import options, terminal


@click.command()
@click.argument("result", type=options.FILE)
@click.option("--period", required=True, metavar="P", help="The period that is starting.")
@click.option("--stock", type=options.FILE, metavar="TABLE", help="What is on hand and on its way.")
@click.option("--demand", type=options.FILE, metavar="TABLE", help="This period's; else the mean.")
@click.option(
    "-o", "--output", type=options.FILE, metavar="FILE.csv|.xlsx", help="Save the orders too."
)
@click.option(
    "--set",
    "assignments",
    multiple=True,
    metavar="KEY=VALUE",
    help="Say how to read a table, as in stock.sheet=Monday. Repeatable.",
)
@options.json_option
@options.quiet_option
def orders(
    result: Path,
    period: str,
    stock: Path | None,
    demand: Path | None,
    output: Path | None,
    assignments: tuple[str, ...],
    as_json: bool,
    quiet: bool,
) -> None:
    """Say what to buy, make and ship now, from today's stock.

    The stock table has site, product and initial (on hand now), and may have arriving with its
    period, and backlog. The demand table has name, product and demand.
    """
    import scsim
    from scsim.reporting.export.orders import orders_faults, orders_text, write_orders

    faults = [] if output is None else orders_faults(output)
    overrides = options.overrides_of(assignments, None, faults)
    if faults:
        raise InputError(*faults)
    table = scsim.orders(result, period, stock, demand, overrides=overrides)
    if output is not None:
        write_orders(table, output)
    if as_json:
        found = table.attrs | {"orders": table.to_dict("records"), "file": output and str(output)}
        click.echo(json.dumps(found, indent=2, allow_nan=False))
    elif not quiet:
        click.echo(orders_text(table) + ("" if output is None else f"\n\nOrders: {output}"))
    elif missed := table.attrs["missed"]:
        terminal.say(missed["warning"])
