"""Times of day taken out of dates all at once, since a million timestamps may all differ."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import count

import numpy as np

from scsim.arrays import Ints
from scsim.tables.cells.values import Cell

_LONGEST = 44
_AT_ONCE = 20_000
_ZERO, _COLON = ord("0"), ord(":")


def split_times(cells: Sequence[Cell]) -> tuple[list[Cell], Ints, Ints]:
    """The distinct cells once their clocks show 0:00, each cell's number among them, and the
    seconds that were taken from it."""
    rest, seconds = np.array(cells, object), np.zeros(len(cells), np.int64)
    timed = np.flatnonzero([type(c) is str and ":" in c and len(c) <= _LONGEST for c in cells])
    numbering: dict[Cell, int] = defaultdict(count().__next__)
    codes = np.empty(len(cells), np.int64)
    others = np.setdiff1d(np.arange(len(cells)), timed, assume_unique=True)
    codes[others] = list(map(numbering.__getitem__, rest[others].tolist()))
    for start in range(0, len(timed), _AT_ONCE):
        at = timed[start : start + _AT_ONCE]
        texts = np.array(rest[at].tolist())
        texts = texts.astype(f"U{texts.itemsize // 4 + 8}")  # room to look beyond the end
        seconds[at] = _reset_clocks(texts.view(np.int32).reshape(len(at), -1))
        codes[at] = list(map(numbering.__getitem__, texts.tolist()))
    return list(numbering), codes, seconds


def _reset_clocks(signs: np.ndarray) -> Ints:
    """In each row of characters that has h:mm or h:mm:ss after a space or a T."""
    rows, colon = np.arange(len(signs)), (signs == _COLON).argmax(axis=1)
    near = {n: signs[rows, np.maximum(colon + n, 0)] for n in range(-3, 7)}
    digit = {n: (sign >= _ZERO) & (sign <= _ZERO + 9) for n, sign in near.items()}
    before = np.where(digit[-2], near[-3], near[-2])
    sound = (colon > 3) & digit[-1] & digit[1] & digit[2] & np.isin(before, [ord(" "), ord("T")])
    precise = sound & (near[3] == _COLON) & digit[4] & digit[5]
    taken = {-2: sound & digit[-2], -1: sound, 1: sound, 2: sound, 4: precise, 5: precise}
    value = {n: (near[n] - _ZERO) * chosen for n, chosen in taken.items()}
    for n, chosen in taken.items():
        signs[rows[chosen], colon[chosen] + n] = _ZERO
    going, n = rows[precise & (near[6] == ord("."))], 7
    while len(going):  # through the fraction of a second
        sign = signs[going, colon[going] + n]
        going = going[(sign >= _ZERO) & (sign <= _ZERO + 9)]
        signs[going, colon[going] + n], n = _ZERO, n + 1
    hours = 10 * value[-2] + value[-1]
    halves = np.isin(signs[:, :-1] | 32, [ord("a"), ord("p")]) & (signs[:, 1:] | 32 == ord("m"))
    hours[(halves & (np.arange(halves.shape[1]) > colon[:, None])).any(axis=1)] %= 12
    return np.asarray(3600 * hours + 600 * value[1] + 60 * value[2] + 10 * value[4] + value[5])
