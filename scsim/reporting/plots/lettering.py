"""Users' names in a chart: never read as mathematics, and in a font that has their letters."""

from functools import cache
from typing import Any

import matplotlib as mpl
from matplotlib import font_manager
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

from scsim.reporting.text.wording import printable

SIZE = 9  # points


def as_typed(*texts: Text) -> None:
    for text in texts:
        words = text.get_text()
        text.set(parse_math=False, usetex=False, fontfamily=_families(words))


def width_of(words: str) -> float:
    """In inches. A letter that the usual font lacks counts as a full square."""
    return sum(map(_advance, words)) * SIZE / 72


def fitted(name: object, inches: float, after: str = "") -> str:
    """`name` and then `after`. A name too long loses its middle: its end often tells it apart."""
    name, room = printable(name), inches - width_of(after)
    if width_of(name) <= room:
        return name + after
    for kept in range(min(len(name) - 1, 120), 3, -1):
        tail = kept // 3
        short = f"{name[: kept - tail].rstrip()}…{name[-tail:].lstrip()}"
        if width_of(short) <= room:
            return short + after
    return f"{name[:3]}…{after}" if len(name) > 4 else name + after


def on_two_lines(name: str, inches: float) -> str:
    """Only if it does not fit on one, and has a space to break at."""
    words = printable(name).split(" ")
    if width_of(name) <= inches or len(words) < 2:
        return fitted(name, inches)
    breaks = ((" ".join(words[:n]), " ".join(words[n:])) for n in range(1, len(words)))
    lines = min(breaks, key=lambda halves: max(map(width_of, halves)))
    return "\n".join(fitted(line, inches) for line in lines)


@cache
def _usual_font() -> FT2Font:
    return FT2Font(font_manager.findfont("DejaVu Sans"))  # it ships with matplotlib


@cache
def _advance(letter: str) -> float:
    font = _usual_font()
    if not font.get_char_index(ord(letter)):
        return 1.1
    font.set_size(100, 72)
    return float(font.load_char(ord(letter)).linearHoriAdvance) / 65536 / 100


def _families(words: str) -> Any:
    lacking = {c for c in words if c != "\n" and not _usual_font().get_char_index(ord(c))}
    fallbacks = sorted({family for letter in lacking if (family := _family_with(letter))})
    return [*mpl.rcParams["font.family"], *fallbacks]


def _family_with(letter: str) -> str | None:
    return next((name for name, has in _installed() if ord(letter) in has), None)


@cache
def _installed() -> list[tuple[str, frozenset[int]]]:
    """Upright families and the letters that they have, sans-serif first."""
    files = {
        font.name: font.fname
        for font in font_manager.fontManager.ttflist
        if font.style == "normal" and font.weight in (400, "normal") and "Resort" not in font.name
    }
    found = []
    for file, name in {files[name]: name for name in sorted(files, reverse=True)}.items():
        try:
            font = FT2Font(file)
        except (OSError, RuntimeError):  # removed since matplotlib listed it
            continue
        if font.scalable:
            found.append((name, frozenset(font.get_charmap())))
    return sorted(found, key=lambda family: ("Sans" not in family[0], family[0]))
