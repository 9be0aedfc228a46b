"""Run the paper's experiments again, and draw them.

    python -m analysis.paper [STUDY...]

Each study leaves its dataset, its table and its figures in analysis/output/paper.
"""

import argparse
import time
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path

import xarray as xr

import scsim
from analysis.islands import islands_figure, islands_table, run_islands
from analysis.paper.figures import figures
from analysis.paper.studies import STUDIES, run_study
from analysis.paper.tables import table
from scsim.cluster.connect import connect
from scsim.execution import Executor

OUTPUT = Path(__file__).parents[1] / "output" / "paper"
ISLANDS = "islands"
NAMES = (*STUDIES, ISLANDS)


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser("python -m analysis.paper", description=__doc__.split("\n")[0])
    parser.add_argument("studies", nargs="*", metavar="STUDY", help=f"of {', '.join(NAMES)}")
    parser.add_argument("--runs", type=int, default=30, help="of each repeated case")
    parser.add_argument("--ray", help="as for scsim sweep")
    parser.add_argument("--output", type=Path, default=OUTPUT)
    parser.add_argument("--reuse", action="store_true", help="run no study that is saved already")
    options = parser.parse_args(arguments)
    if unknown := [name for name in options.studies if name not in NAMES]:
        parser.error(f"there is no study {unknown[0]!r}. Choose from {', '.join(NAMES)}.")
    if ISLANDS in (options.studies or NAMES) and not find_spec("pygmo"):
        parser.error("the islands study takes problems from pygmo. Install the `peers` extra.")
    options.output.mkdir(parents=True, exist_ok=True)
    began = time.monotonic()
    try:
        with connect(options.ray) as executor:
            for name in options.studies or NAMES:
                started, saved = time.monotonic(), options.output / f"{name}.nc"
                if not (options.reuse and saved.exists()):
                    scsim.save(_run(name, executor, options.runs), saved)
                _present(name, xr.load_dataset(saved), options.output)
                print(f"{name}: {time.monotonic() - started:.0f} s", flush=True)
    except scsim.ScsimError as error:
        parser.exit(error.exit_code, f"Error: {error}\n")
    print(f"All in {time.monotonic() - began:.0f} s. See {options.output}")


def _run(name: str, executor: Executor, runs: int) -> xr.Dataset:
    return run_islands(executor, runs) if name == ISLANDS else run_study(name, executor, runs)


def _present(name: str, study: xr.Dataset, folder: Path) -> None:
    text = islands_table(study) if name == ISLANDS else table(name, study)
    (folder / f"{name}.md").write_text(text, encoding="utf-8")
    for stem, figure in (
        [(name, islands_figure(study))] if name == ISLANDS else figures(name, study)
    ):
        figure.savefig(folder / f"{stem}.png", dpi=110)


if __name__ == "__main__":
    main()
