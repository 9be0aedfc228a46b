"""Collecting what is wrong or doubtful in the input, so that all of it is reported together."""

import difflib
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from typing import Any

from scsim.arrays import Ints
from scsim.errors import Fault, InputError

Items = Sequence[Any] | Ints

REPEATS_SHOWN = 3
BESIDE_FILE = "beside `file`"  # how a remedy says where a file's settings go


class Findings:
    def __init__(self) -> None:
        self.faults: list[Fault] = []
        self.warnings: list[str] = []
        self.files: list[str] = []  # how each file was understood

    def fault(self, place: str, message: str) -> None:
        self.faults.append(Fault(place, message))

    def warn(self, place: str, message: str) -> None:
        self.warnings.append(str(Fault(place, message)))

    def fault_each(self, items: Items, describe: Callable[[Any], Fault]) -> None:
        """Faults of one kind: the first few in full, and a count of the rest."""
        self.faults += _folded(items, describe)

    def warn_each(self, items: Items, describe: Callable[[Any], Fault]) -> None:
        self.warnings += map(str, _folded(items, describe))

    @contextmanager
    def collecting(self) -> Iterator[None]:
        """Note the faults that end a block, and go on after it."""
        try:
            yield
        except InputError as error:
            self.faults += error.faults

    def raise_faults(self) -> None:
        if self.faults:
            raise InputError(*dict.fromkeys(self.faults)) from None


@contextmanager
def reporting(findings: Findings, settings_go: str = BESIDE_FILE) -> Iterator[None]:
    """End a block with all of its faults. `settings_go` is for files that no `file` key names."""
    with findings.collecting():
        yield
    findings.warnings = [text.replace(BESIDE_FILE, settings_go) for text in findings.warnings]
    findings.faults = [
        Fault(fault.place, fault.message.replace(BESIDE_FILE, settings_go))
        for fault in findings.faults
    ]
    findings.raise_faults()


def _folded(items: Items, describe: Callable[[Any], Fault]) -> list[Fault]:
    if len(items) <= REPEATS_SHOWN + 1:
        return [describe(item) for item in items]
    rest = len(items) - REPEATS_SHOWN
    last = describe(items[-1]).place
    return [
        *map(describe, items[:REPEATS_SHOWN]),
        Fault("", f"... and {rest:,} more like this" + (f", the last at {last}." if last else ".")),
    ]


def refusal(place: str, message: str) -> InputError:
    return InputError(Fault(place, message))


def printable(text: str, longest: int = 300) -> str:
    """Users' text with nothing in it that a terminal would act on."""
    if len(text) > longest:
        text = text[: longest - 3] + "..."
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def shown(value: object) -> str:
    """A value as a message quotes it."""
    return f"'{printable(f'{value:.15g}' if isinstance(value, float) else str(value), 60)}'"


def listed(values: Iterable[object], most: int = 8) -> str:
    values = list(values)
    rest = f" and {len(values) - most:,} more" if len(values) > most else ""
    return ", ".join(map(shown, values[:most])) + rest


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def nearest(word: str, choices: Iterable[str], cutoff: float = 0.6) -> str | None:
    by_folded = {choice.casefold(): choice for choice in islice(choices, 5000)}
    close = difflib.get_close_matches(word[:200].casefold(), by_folded, n=1, cutoff=cutoff)
    return by_folded[close[0]] if close else None


def suggestion(word: str, choices: Iterable[str], most: int = 8) -> str:
    """The remedy for a word that is not among the choices."""
    choices = list(choices)
    if close := nearest(word, choices):
        return f"Did you mean {shown(close)}?"
    return f"Choose from {listed(choices, most)}." if choices else "There are none."
