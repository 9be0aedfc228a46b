"""`scsim init`"""

import shlex
from pathlib import Path

import click

from . import options


@click.command()
@click.argument("folder", type=options.FILE)
@click.option(
    "--example",
    default="sanitiser",
    show_default=True,
    metavar="NAME",
    help="Such as bikes, which has products, stock and lead times.",
)
@options.quiet_option
def init(folder: Path, example: str, quiet: bool) -> None:
    """Write an example with its tables into FOLDER, to edit. Nothing is overwritten."""
    from scsim.inputs.examples import copy_example
    from scsim.tables.diagnostics import printable

    written = copy_example(example, folder)
    if not quiet:
        problem = printable(shlex.quote(str(written[0])))
        click.echo(f"Wrote {', '.join(path.name for path in written)}.")
        click.echo(f"\nEdit them, then:\n  scsim check {problem}\n  scsim run {problem}")
