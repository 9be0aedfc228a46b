"""Knowing an earlier export, which one of the same kind may replace, from any other file."""

from collections.abc import Collection, Sequence
from pathlib import Path

from scsim.errors import Fault, InputError
from scsim.files import of_another_kind, unwritable
from scsim.results.storage import RESULT, STRESS_TEST, SWEEP
from scsim.tables.diagnostics import shown
from scsim.tables.files.workbooks import Workbook

ORDERS = "orders"
# Columns by which each table is known.
MARKS = {
    "summary": (("figure", "meaning"), ("status", "planned_profit")),
    "items": (("name", "product", "verdict", "stock_value"),),
    "supply": (("from", "to", "quantity"),),
    "delivery": (("from", "to", "quantity"),),
    "shipments": (("from", "to", "product", "quantity"),),
    "stock": (("site", "quantity", "mean", "low_10"),),
    "rules": (("from", "to", "up_to", "most"),),
    "sites": (("kind", "name", "active"), ("kind", "name", "used", "expanded")),
    "production": (("plant", "quantity", "limit"), ("plant", "product", "quantity")),
    "reliability": (("kind", "reliability", "verdict"),),
    "accounts": (("account", "planned", "expected"),),
    "outages": (("outage", "profit_lost", "time_to_survive"),),
    "fill": (("outage", "period", "usual_fill"),),
    ORDERS: (("from", "to", "product", "quantity", "arrives"),),
}
_OF_STRESS_TEST = {"summary", "outages", "fill"}
_OF_ORDERS = {ORDERS, "notes", "cut", "held_back", "missed"}
_OF_PLAN = MARKS.keys() - {"outages", "fill", ORDERS}
_TABLES = {RESULT: _OF_PLAN, SWEEP: _OF_PLAN, STRESS_TEST: _OF_STRESS_TEST, ORDERS: _OF_ORDERS}


def workbook_in_the_way(path: Path, kind: str) -> list[Fault]:
    """`kind` is that of a dataset, or `ORDERS`."""
    others: list[str] = []

    def kind_in(file: Path) -> str:
        try:
            book = Workbook(file.read_bytes(), str(file))
            single = "summary" in book.sheets and book.grid("summary").headers_found({"meaning"})
        except InputError:  # damaged, or locked with a password
            return ""
        found = _kind(book.sheets, single)
        if found in ("", kind):
            others.extend(sheet for sheet in book.sheets if sheet not in _TABLES[kind])
        return found and f"a workbook of {found}"

    faults = of_another_kind(path, f"a workbook of {kind}", kind_in)
    if others:
        message = f"this workbook has the sheet {shown(others[0])}, which would be lost."
        return [Fault(str(path), f"{message} Give another name, or delete the file first.")]
    return faults


def folder_in_the_way(folder: Path, kind: str, tables: Collection[str]) -> list[Fault]:
    files = [folder / f"{name}.csv" for name in tables]
    for file in files:
        if faults := unwritable(file):
            return faults
    single = starts_with_words(folder / "summary.csv", MARKS["summary"][:1])
    if (found := _kind([file.stem for file in exported_to(folder)], single)) not in ("", kind):
        message = (
            f"this folder holds another kind of export, that of {found}, which would be lost. "
            "Give a new folder."
        )
        return [Fault(str(folder), message)]
    message = "this file is no earlier export, and would be lost. Move it, or give another folder."
    return [Fault(str(f), message) for f in files if not starts_with_words(f, MARKS[f.stem])]


def exported_to(folder: Path) -> list[Path]:
    """The tables of an earlier export of a dataset."""
    files = (folder / f"{name}.csv" for name in _OF_PLAN | _OF_STRESS_TEST)
    return [file for file in files if file.exists() and starts_with_words(file, MARKS[file.stem])]


def _kind(tables: Collection[str], single: bool) -> str:
    """A `single` summary has a row for each figure, where a sweep's has one for each case."""
    if {"summary", "outages"} <= {*tables}:
        return STRESS_TEST
    if {"summary", "accounts"} <= {*tables}:
        return RESULT if single else SWEEP
    return ORDERS if {ORDERS, "notes"} <= {*tables} else ""


def starts_with_words(file: Path, marks: Sequence[Sequence[str]]) -> bool:
    """Whether it opens with all the words of one of the `marks`, or has nothing to lose."""
    try:
        with file.open("rb") as opened:
            start = opened.read(4096).replace(b"\0", b"").lower()  # so UTF-16 reads as ASCII
    except OSError as error:
        return isinstance(error, FileNotFoundError)
    return not start or any(all(word.encode() in start for word in words) for words in marks)
