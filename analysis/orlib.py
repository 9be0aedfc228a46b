"""EDE_con on OR-Library's capacitated warehouse files, beside their published optima.

python -m analysis.orlib FOLDER_OR_FILE...
"""

from pathlib import Path

import click
import yaml

import scsim
from analysis.location_files import ORLIB_OPTIMA, files_in, read_orlib


@click.command(help=__doc__)
@click.argument("paths", nargs=-1, required=True, type=click.Path(exists=True, path_type=Path))
@click.option("--seeds", default=1, help="Runs of each file. The table shows the worst.")
@click.option("--write", type=click.Path(path_type=Path), help="Also save the problems here.")
def main(paths: tuple[Path, ...], seeds: int, write: Path | None) -> None:
    files = [
        file
        for path in paths
        for file in (files_in(path, ORLIB_OPTIMA).values() if path.is_dir() else [path])
    ]
    click.echo("| File | Published optimum | EDE_con | Runs at the optimum |\n|---|--:|--:|--:|")
    for file in files:
        document = read_orlib(file)
        if write is not None:
            write.mkdir(parents=True, exist_ok=True)
            (write / f"{file.stem}.yaml").write_text(yaml.safe_dump(document, sort_keys=False))
        problems = (
            scsim.load(document, {"seed": seed, "search.bound_time": 0}) for seed in range(seeds)
        )
        costs = [-float(scsim.run(problem, ray="off").planned_profit) for problem in problems]
        if (optimum := ORLIB_OPTIMA.get(file.stem)) is None:
            click.echo(f"| {file.stem} | unknown | {max(costs):,.3f} | |")
        else:
            reached = sum(abs(cost - optimum) <= 1e-6 * optimum for cost in costs)
            click.echo(f"| {file.stem} | {optimum:,.3f} | {max(costs):,.3f} | {reached}/{seeds} |")


if __name__ == "__main__":
    main()
