"""`scsim show`"""

from pathlib import Path

import click

from . import options, terminal


@click.command()
@click.argument("result", type=options.FILE)
@options.json_option
def show(result: Path, as_json: bool) -> None:
    """Print the summary of a saved result, sweep or stress test."""
    from scsim.workflow.presenting import current

    terminal.print_result(current(result, stress_too=True), result, as_json, quiet=False)
