"""Failures that a user can act on. The command line prints these without a traceback."""

from dataclasses import dataclass


class ScsimError(Exception):
    """The work could not finish, for a reason outside the input: the cluster or the disk."""

    exit_code = 1


class ClusterError(ScsimError):
    """Ray failed, and not the work that was sent to it."""


@dataclass(frozen=True)
class Fault:
    """One thing wrong with the input."""

    place: str  # as the user sees it: "plants.csv, row 4, column 'capacity'"
    message: str  # what is wrong, then the remedy

    def __str__(self) -> str:
        return f"{self.place}: {self.message}" if self.place else self.message


class InputError(ScsimError, ValueError):
    """The input is wrong. `faults` lists everything that was found."""

    exit_code = 2

    def __init__(self, *faults: Fault) -> None:
        super().__init__(*faults)
        self.faults = faults

    def __str__(self) -> str:
        return "\n".join(map(str, self.faults))
