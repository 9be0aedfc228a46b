"""The `scsim` command. Commands import what they need when they run, so that help is quick."""

import signal
import sys
from typing import Any

import click

import scsim
from scsim.errors import InputError, ScsimError

from .check import check
from .export import export
from .init import init
from .orders import orders
from .report import report
from .run import run
from .show import show
from .stress import stress
from .sweep import sweep
from .terminal import say
from .validate import validate

INTERRUPTED = 130


class _Commands(click.Group):
    """Turns every foreseen failure into a message and an exit code."""

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except InputError as error:
            for fault in error.faults:
                say(f"Error: {fault}")
            ctx.exit(error.exit_code)
        except ScsimError as error:
            say(f"Error: {error}")
            ctx.exit(error.exit_code)
        except MemoryError:
            say("Error: out of memory. Use fewer scenarios, or a smaller population or network.")
            ctx.exit(ScsimError.exit_code)
        except KeyboardInterrupt:
            resumable = ctx.invoked_subcommand in ("run", "stress", "sweep")
            say("Interrupted." + " Add --resume to the same command to go on." * resumable)
            ctx.exit(INTERRUPTED)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)  # in the order of use


@click.group(
    cls=_Commands,
    commands=[init, check, run, validate, stress, sweep, show, report, export, orders],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(scsim.__version__, prog_name="scsim")
def commands() -> None:
    """Plan what to buy, make and ship, and learn how often that plan will really hold.

    To see it work: scsim run sanitiser

    \b
    Exit codes: 0 done, 1 could not finish, 2 bad input,
    3 no feasible plan or a violated promise, 130 interrupted.
    """


def main() -> None:
    # A shell starts background jobs deaf to SIGINT, and they too must save when told to stop.
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, signal.default_int_handler)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a name that the terminal cannot show is no failure
            stream.reconfigure(errors="backslashreplace")
    commands(prog_name="scsim")
