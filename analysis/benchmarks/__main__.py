"""Run scsim beside its peers and print one table. Give it a quiet machine with two cores.

python -m analysis.benchmarks [NAME...]
"""

import os
import platform
import sys
from concurrent.futures import ProcessPoolExecutor
from importlib import metadata
from multiprocessing import get_context

import click

from analysis.benchmarks.table import measured

NAMES = (
    "optimiser",
    "routing",
    "two_stage",
    "simulation",
    "simulator",
    "first_release",
    "scaling",
    "workers",
    "large",
    "memory",
    "stocked",
    "policies",
    "ranges",
    "replan",
    "stress",
    "commands",
    "loading",
    "sweep",
    "report",
    "driver",
)
PACKAGES = ("numpy", "scipy", "numba", "ray", "highspy", "ortools", "pygmo", "jax", "stockpyl")


@click.command(help=__doc__)
@click.argument("names", nargs=-1, type=click.Choice(NAMES))
@click.option("--quick", is_flag=True, help="Fewer repeats and smaller sizes: rough figures.")
def main(names: tuple[str, ...], quick: bool) -> None:
    try:
        versions = ", ".join(f"{name} {metadata.version(name)}" for name in PACKAGES)
    except metadata.PackageNotFoundError as error:
        sys.exit(f"{error.name} is missing. Install the peers: pip install -e '.[peers]'")
    machine = f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}"
    click.echo(f"{machine}; {versions}\n\n| Work | scsim | Beside | Target | Met |\n{'|---' * 5}|")
    for name in names or NAMES:
        # A process each, so that no benchmark inherits another's memory or threads.
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            rows = pool.submit(measured, name, quick).result()
        for *cells, met in rows:
            verdict = "" if met is None else "yes" if met else "**no**"
            click.echo(f"| {' | '.join([*map(str, cells), verdict])} |")


if __name__ == "__main__":
    main()
