"""`scsim export`"""

from pathlib import Path

import click

from . import options


@click.command()
@click.argument("result", type=options.FILE)
@click.option(
    "-o",
    "--output",
    type=options.FILE,
    required=True,
    metavar="FILE.xlsx|FOLDER",
    help="A workbook, or a folder for CSV files.",
)
@options.quiet_option
def export(result: Path, output: Path, quiet: bool) -> None:
    """Write a result, sweep or stress test as tables for a spreadsheet.

    The plan can be edited there, and tested again with `scsim validate RESULT --plan`.
    """
    import scsim

    scsim.export(result, output)
    if not quiet:
        click.echo(f"Tables: {output}")
