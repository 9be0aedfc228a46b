"""From a file's bytes to its text.

A byte-order mark, UTF-16 and UTF-8 show themselves. A code page does not: Windows-1252 is taken,
with a warning, where it gives words that look Western European, and otherwise the user is asked.
"""

import codecs
import re
from collections.abc import Container
from contextlib import suppress
from pathlib import Path

from scsim.tables.diagnostics import Findings, printable, refusal, shown, suggestion
from scsim.tables.size_limits import MEGABYTE

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = [f"cp{page}" for page in (*range(1250, 1259), 874, 932, 949, 950, 850)]
_CODE_PAGES += ["gb18030", "mac_roman"]

_LETTER = "A-Za-zÀ-ÖØ-öø-ÿŠšŒœŽžŸ"
_NOT_WESTERN = re.compile(
    rf"[À-ÿ]{{4}}|[^\x00-\x7f\xa0]{{4}}|(?<![A-Za-z])[À-ÿ]{{3}}|[ƒ†‡ˆ‰˜¤¦¨¬¯¸‹›]"
    rf"|[{_LETTER}][^\x00-\x7f{_LETTER}\xa0\xad’´–—·][{_LETTER}]"  # a sign inside a word
    rf"|[£¥¹³¼½¾][{_LETTER}]{{2}}|[a-z][À-ÖØ-ÞŠŒŽŸ]|[A-Z][À-ÖØ-ÞŠŒŽŸ][a-z]"
    r"|[ÂÃ][\x80-\xbf]"  # UTF-8 among the rest
    # What Czech, Polish, Hungarian and Turkish letters turn into: Plzeò, Gdañsk, Gyõr, Muðla.
    r"|[ìòù][a-zà-ÿ]|eò|ø[áí]|íè|È[a-z]|ñ(?![aeiouáéíóú])|õ(?!e)|[ðýþÝÞ]"
)
_WORD = re.compile(r"[^\s,;\"|]{0,30}[^\x00-\x7f][^\s,;\"|]{0,30}")


def read_bytes(path: Path, place: str, most: int) -> bytes:
    try:
        if path.is_dir():
            raise refusal(place, f"{shown(path.name)} is a folder. Name a file in it.")
        too_large = path.stat().st_size > most  # a pipe has no size
        with path.open("rb") as file:
            data = b"" if too_large else file.read(-1 if path.is_file() else most + 1)
    except FileNotFoundError:
        raise refusal(place, missing_file(path)) from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise refusal(place, f"{shown(path.name)} cannot be read ({reason}).") from None
    if too_large or len(data) > most:
        raise refusal(
            place,
            f"{shown(path.name)} is larger than the limit of {most // MEGABYTE} MB. Leave out "
            "what the problem does not use, and keep long tables in CSV files.",
        )
    return data


def exists(path: Path) -> bool:
    try:
        return path.exists()
    except (OSError, ValueError):
        return False


def missing_file(path: Path) -> str:
    try:
        beside = sorted(entry.name for entry in path.parent.iterdir())
    except (OSError, ValueError):
        beside = []
    remedy = suggestion(path.name, beside)
    if not remedy.startswith("Did"):
        remedy = "Check its name and its folder."
    return f"there is no file '{printable(str(path))}'. {remedy}"


def decode(
    data: bytes, label: str, findings: Findings, encoding: str | None = None, *, remedy: str
) -> tuple[str, str]:
    """The text and the name of its encoding. `remedy` may hold `{}` for a likely encoding."""
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    chosen = marked or encoding or _unmarked_unicode(data)
    try:
        text = data.decode(chosen)
    except UnicodeError as error:
        start = getattr(error, "start", 0)
        line = data.count(b"\n", 0, start) + 1
        if marked or encoding or chosen != "utf-8":
            raise refusal(
                f"{label}, line {line}",
                f"this is not {chosen} text. {remedy.format('cp1252')}",
            ) from None
        text, chosen = _western(data, start, f"{label}, line {line}", findings, remedy), "cp1252"
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")  # DOS ends a file with Ctrl-Z
    if "\x00" in text:
        line = text.count("\n", 0, text.index("\x00")) + 1
        raise refusal(
            f"{label}, line {line}",
            f"there is a NUL here, so this is not plain text. {remedy.format('utf-16')}",
        )
    return text, chosen


def garbling(text: str, names: Container[str]) -> str:
    """If `text` is one of `names` read in the wrong code page, the rest of a sentence on it."""
    if text.isascii():
        return ""
    for page in ("utf-8", *_CODE_PAGES):
        with suppress(UnicodeError):
            if (name := text.encode("cp1252").decode(page)) != text and name in names:
                return (
                    f"seems to be {shown(name)}, read in the wrong encoding. Save the file as CSV "
                    f"UTF-8, or set `encoding` beside `file` to {page}."
                )
    return ""


def _unmarked_unicode(data: bytes) -> str:
    head = data[:4000]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > max(len(head) // 8, 4 * min(even, odd)):
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def _western(data: bytes, first: int, place: str, findings: Findings, remedy: str) -> str:
    text = data.decode("cp1252", errors="replace")
    if "\x00" in text:
        return text
    sample = text[max(0, first - 30) : first + MEGABYTE]
    found = _WORD.search(sample)
    word = shown(found.group() if found else "")
    if "\ufffd" in text or _NOT_WESTERN.search(sample):
        from charset_normalizer import from_bytes

        likely = from_bytes(data[:MEGABYTE], cp_isolation=_CODE_PAGES).best()
        raise refusal(
            place,
            f"the encoding is not UTF-8, and as Windows-1252 it gives words such as {word}. "
            + remedy.format(likely.encoding if likely else "cp1250"),
        )
    findings.warn(
        place,
        f"not UTF-8, so read in the encoding Windows-1252, which gives {word}. Is that wrong? "
        + remedy.format("cp1250"),
    )
    return text
