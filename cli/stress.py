"""`scsim stress`"""

from pathlib import Path

import click

from . import options, terminal


@click.command()
@click.argument("result")
@click.option(
    "--length",
    type=int,
    metavar="N",
    help="Periods that an outage lasts where its site has no recovery_time. "
    "Default: a quarter of the plan.",
)
@click.option(
    "--same-length",
    is_flag=True,
    help="Use that length for every site, whatever its recovery_time.",
)
@click.option(
    "--start", metavar="PERIOD", help="When each outage starts. Default: the first period."
)
@click.option(
    "--site",
    "sites",
    multiple=True,
    metavar="NAME",
    help="Only this site or cause; A+B takes both down together. Repeatable.",
)
@click.option("--scenarios", type=int, metavar="N", help="How many to play each outage in.")
@click.option(
    "-o",
    "--output",
    type=options.FILE,
    default="stress.nc",
    show_default=True,
    metavar="FILE",
    help="Where to save the stress test.",
)
@options.set_option
@options.seed_option
@options.ray_option
@options.resume_option
@options.json_option
@options.quiet_option
def stress(
    result: str,
    length: int | None,
    same_length: bool,
    start: str | None,
    sites: tuple[str, ...],
    scenarios: int | None,
    output: Path,
    assignments: tuple[str, ...],
    seed: int | None,
    ray: str | None,
    resume: bool,
    as_json: bool,
    quiet: bool,
) -> None:
    """Take each supplier, plant, warehouse and cause down in turn, and rank what that loses.

    RESULT is a file that `scsim run` wrote, and is never changed. A problem is planned first.
    """
    from scsim.inputs.outages import Request
    from scsim.workflow.stress import stress_and_save, subject_of

    checkpoint, faults = options.checkpoint_for("stress test", output, result, ray, resume)
    overrides = options.overrides_of(assignments, seed, faults)
    request = Request(length, start, sites, same_length)
    subject = subject_of(result, request, scenarios, overrides, faults)
    with terminal.working(checkpoint, resume, quiet) as progress:
        tested = stress_and_save(subject, output, ray, checkpoint, resume, progress)
    terminal.print_result(tested, output, as_json, quiet)
