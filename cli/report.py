"""`scsim report`"""

import gc
from pathlib import Path

import click

from . import options


@click.command()
@click.argument("result", type=options.FILE)
@click.option(
    "-o",
    "--output",
    type=options.FILE,
    metavar="FILE.html",
    help="Where to save the page. Default: beside RESULT, ending in .html.",
)
@options.quiet_option
def report(result: Path, output: Path | None, quiet: bool) -> None:
    """Write a result, sweep or stress test as one page that opens offline."""
    import scsim

    # Imports and charts make many objects and little garbage: collecting takes a fifth of the time.
    gc.disable()
    try:
        dataset = scsim.open_result(result)  # first, since a path such as "." takes no suffix
        output = output or result.with_suffix(".html")
        scsim.report(dataset, output)
    finally:
        gc.enable()
    if not quiet:
        click.echo(f"Report: {output}")
