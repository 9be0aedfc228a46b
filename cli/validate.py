"""`scsim validate`"""

from pathlib import Path

import click

from scsim.errors import InputError

from . import options, terminal


@click.command()
@click.argument("result")
@click.option("--scenarios", type=int, metavar="N", help="How many scenarios to draw.")
@click.option("--observed", type=options.FILE, metavar="TABLE", help="Replay what really happened.")
@click.option("--plan", type=options.FILE, metavar="PLAN", help="Test a plan made elsewhere.")
@click.option("-o", "--output", type=options.FILE, metavar="FILE", help="Save the new result.")
@options.set_option
@options.seed_option
@options.ray_option
@options.json_option
@options.quiet_option
def validate(
    result: str,
    scenarios: int | None,
    observed: Path | None,
    plan: Path | None,
    output: Path | None,
    assignments: tuple[str, ...],
    seed: int | None,
    ray: str | None,
    as_json: bool,
    quiet: bool,
) -> None:
    """Test a plan again: on more scenarios, in a worse world, or on real data.

    RESULT is a file that `scsim run` wrote, and is never changed. With --plan it may be a problem,
    and PLAN is a workbook or a folder laid out as `scsim export` writes it.
    """
    import scsim

    faults = [] if output is None else options.output_faults("run", output, result, observed, plan)
    overrides = options.overrides_of(assignments, seed, faults)
    if faults:
        raise InputError(*faults)
    with terminal.showing_progress(quiet) as progress:
        tested = scsim.validate(
            result,
            scenarios=scenarios,
            overrides=overrides,
            observed=observed,
            plan=plan,
            ray=ray,
            progress=progress,
        )
    if output is not None:
        scsim.save(tested, output)
    terminal.print_result(tested, output, as_json, quiet)
    terminal.exit_if_short(tested, quiet)
