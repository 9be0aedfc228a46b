"""Options that several commands share."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from scsim.errors import Fault, InputError

FILE = click.Path(path_type=Path, readable=False)

set_option = click.option(
    "--set",
    "assignments",
    multiple=True,
    metavar="KEY=VALUE",
    help="Override a setting or a column, as in reliability.joint=0.9. Repeatable.",
)
seed_option = click.option("--seed", type=int, metavar="N", help="Seed of every draw.")
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON instead of text.")
quiet_option = click.option("--quiet", "-q", is_flag=True, help="Print no progress or summary.")
ray_option = click.option(
    "--ray",
    metavar="WHERE",
    help="local (a private Ray), auto or HOST:PORT (a cluster), or off (this process). "
    "Default: RAY_ADDRESS, else local once the work proves slow.",
)
resume_option = click.option("--resume", is_flag=True, help="Go on from an interrupted run.")


def overrides_of(
    assignments: Sequence[str], seed: int | None, faults: list[Fault]
) -> dict[str, Any]:
    """From `--set` and `--seed`. What is wrong joins `faults`, to be reported with the rest."""
    from scsim.inputs.document.overrides import parse_assignments

    try:
        overrides = parse_assignments(assignments)
    except InputError as error:
        faults += error.faults
        overrides = {}
    if seed is not None:
        if "seed" in overrides:
            faults.append(Fault("--seed", "the seed is also given with --set. Keep one of them."))
        overrides["seed"] = seed
    return overrides


def checkpoint_for(
    work: str, output: Path, source: str, ray: str | None, resume: bool
) -> tuple[Path, list[Fault]]:
    """Where a run, a sweep or a stress test is saved as it goes, and what would keep it from
    running."""
    from scsim.cluster.connect import check_address
    from scsim.workflow.run import checkpoint_faults

    checkpoint = Path(f"{output}.checkpoint")
    faults = output_faults(work, output, source) or checkpoint_faults(checkpoint, resume, work)
    return checkpoint, faults + check_address(ray)


def output_faults(work: str, output: Path, *inputs: str | Path | None) -> list[Fault]:
    """Why the dataset of this work cannot be written to `output`, or should not be."""
    from scsim.files import unwritable
    from scsim.results.storage import RESULT, STRESS_TEST, SWEEP, save_faults

    if faults := unwritable(output):
        return faults
    if output.exists() and any(p and Path(p).exists() and output.samefile(p) for p in inputs):
        return [Fault(str(output), "this is also the input. Give another name with -o.")]
    if output.exists() and output.suffix.lower() in (".yaml", ".yml", ".csv", ".tsv", ".xlsx"):
        return [Fault(str(output), "a result would replace this file. Give a name ending in .nc.")]
    return save_faults(output, {"run": RESULT, "sweep": SWEEP, "stress test": STRESS_TEST}[work])
