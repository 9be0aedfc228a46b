"""`scsim run`"""

from pathlib import Path

import click

from . import options, terminal


@click.command()
@click.argument("problem")
@click.option(
    "-o",
    "--output",
    type=options.FILE,
    default="result.nc",
    show_default=True,
    metavar="FILE",
    help="Where to save the result.",
)
@options.set_option
@options.seed_option
@options.ray_option
@options.resume_option
@options.json_option
@options.quiet_option
def run(
    problem: str,
    output: Path,
    assignments: tuple[str, ...],
    seed: int | None,
    ray: str | None,
    resume: bool,
    as_json: bool,
    quiet: bool,
) -> None:
    """Find a plan, test it on fresh scenarios and save the result.

    PROBLEM is a YAML file, or the name of an example such as sanitiser.
    """
    from scsim.workflow.loading import runnable
    from scsim.workflow.run import run_and_save

    checkpoint, faults = options.checkpoint_for("run", output, problem, ray, resume)
    loaded = runnable(problem, options.overrides_of(assignments, seed, faults), faults)
    with terminal.working(checkpoint, resume, quiet) as progress:
        result = run_and_save(loaded, output, ray, checkpoint, resume, progress)
    terminal.print_result(result, output, as_json, quiet)
    terminal.exit_if_short(result, quiet)
