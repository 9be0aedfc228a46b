"""`scsim sweep`"""

from collections.abc import Sequence
from pathlib import Path

import click

from scsim.errors import Fault, InputError, ScsimError

from . import options, terminal


@click.command()
@click.argument("problem")
@click.option(
    "--vary",
    multiple=True,
    metavar="KEY=V1,V2",
    help="An axis, as in reliability.default=0.85,0.9,0.95. Repeatable.",
)
@click.option(
    "--repeats",
    type=int,
    default=1,
    metavar="N",
    help="Runs of each combination. Repeat r uses the seed plus r.",
)
@click.option(
    "-o",
    "--output",
    type=options.FILE,
    default="sweep.nc",
    show_default=True,
    metavar="FILE",
    help="Where to save the sweep.",
)
@options.set_option
@options.seed_option
@options.ray_option
@options.resume_option
@options.json_option
@options.quiet_option
def sweep(
    problem: str,
    vary: tuple[str, ...],
    repeats: int,
    output: Path,
    assignments: tuple[str, ...],
    seed: int | None,
    ray: str | None,
    resume: bool,
    as_json: bool,
    quiet: bool,
) -> None:
    """Run every combination of some settings into one dataset.

    The axes are those of --vary, and those under `sweep` in PROBLEM. The exit code is 1 if a case
    failed. An infeasible case is a finding, and no failure.
    """
    from scsim.workflow.sweep import sweep_and_save
    from scsim.workflow.sweeps.cases import designed

    checkpoint, faults = options.checkpoint_for("sweep", output, problem, ray, resume)
    overrides, axes = options.overrides_of(assignments, seed, faults), _axes_of(vary, faults)
    design = designed(problem, overrides, axes, repeats, faults)
    with terminal.working(checkpoint, resume, quiet) as progress:
        result = sweep_and_save(design, output, ray, checkpoint, resume, progress)
    terminal.print_result(result, output, as_json, quiet)
    if errors := [error for error in result["case_error"].values.flat if error]:
        raise ScsimError(
            f"{len(errors):,} of {len(design.cases):,} cases failed, the first with: {errors[0]}\n"
            f"The others are in {output}. Add --resume to try only the failed ones again."
        )


def _axes_of(texts: Sequence[str], faults: list[Fault]) -> dict[str, list[object]]:
    from scsim.inputs.document.overrides import parse_axis
    from scsim.tables.diagnostics import shown

    axes: dict[str, list[object]] = {}
    for text in texts:
        try:
            key, values = parse_axis(text)
        except InputError as error:
            faults += error.faults
            continue
        if axes.setdefault(key, values) is not values:
            faults.append(Fault("--vary", f"{shown(key)} is given twice. List its values once."))
    return axes
