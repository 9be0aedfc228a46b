"""Run the paper's experiments again, and draw them.

    python -m analysis.paper [STUDY...]

Each study leaves its dataset, its table and its figures in analysis/output/paper.
"""

import argparse
import time
from collections.abc import Sequence
from pathlib import Path

import scsim
from analysis.paper.figures import figures
from analysis.paper.studies import STUDIES, run_study
from analysis.paper.tables import table
from scsim.cluster.connect import connect

OUTPUT = Path(__file__).parents[1] / "output" / "paper"


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser("python -m analysis.paper", description=__doc__.split("\n")[0])
    parser.add_argument("studies", nargs="*", metavar="STUDY", help=f"of {', '.join(STUDIES)}")
    parser.add_argument("--runs", type=int, default=30, help="of each repeated case")
    parser.add_argument("--ray", help="as for scsim sweep")
    parser.add_argument("--output", type=Path, default=OUTPUT)
    parser.add_argument("--reuse", action="store_true", help="run no study that is saved already")
    options = parser.parse_args(arguments)
    if unknown := [name for name in options.studies if name not in STUDIES]:
        parser.error(f"there is no study {unknown[0]!r}. Choose from {', '.join(STUDIES)}.")
    options.output.mkdir(parents=True, exist_ok=True)
    began = time.monotonic()
    try:
        with connect(options.ray) as executor:
            for name in options.studies or STUDIES:
                started, saved = time.monotonic(), options.output / f"{name}.nc"
                if not (options.reuse and saved.exists()):
                    scsim.save(run_study(name, executor, options.runs), saved)
                sweep = scsim.open_result(saved)
                saved.with_suffix(".md").write_text(table(name, sweep), encoding="utf-8")
                for stem, figure in figures(name, sweep):
                    figure.savefig(options.output / f"{stem}.png", dpi=110)
                runs = sweep["status"].size
                print(f"{name}: {runs:,} runs, {time.monotonic() - started:.0f} s", flush=True)
    except scsim.ScsimError as error:
        parser.exit(error.exit_code, f"Error: {error}\n")
    print(f"All in {time.monotonic() - began:.0f} s. See {options.output}")


if __name__ == "__main__":
    main()
