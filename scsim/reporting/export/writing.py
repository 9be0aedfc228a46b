"""A result as a workbook, or as a folder of CSV files."""

import os
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path

import pandas as pd
import xarray as xr

from scsim.errors import Fault, InputError
from scsim.files import replacing, unwritable
from scsim.reporting.export.tables import tables_of
from scsim.reporting.export.workbook import write_workbook
from scsim.reporting.stress.tables import stress_tables
from scsim.results.storage import checked, open_result
from scsim.results.stress import is_stress_test
from scsim.spreadsheet_text import guard

Result = xr.Dataset | str | os.PathLike[str]

# Whoever ends a name like this expects one file of that kind, not a folder.
_FILE_ENDINGS = (".csv", ".tsv", ".txt", ".xls", ".xlsm", ".xlsb", ".ods", ".nc", ".json", ".html")
# Columns by which an earlier export is known, of a single result or of a sweep.
_MARKS = {
    "summary": (("figure", "meaning"), ("status", "planned_profit")),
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
}


def export(result: Result, path: str | os.PathLike[str]) -> None:
    """Write the tables of a result or a sweep, for a spreadsheet.

    Args:
        result: A dataset, or its file.
        path: A name ending in .xlsx gives a workbook, and any other a folder of CSV files.

    An earlier export is replaced once the new one is complete. Nothing else is ever replaced.
    """
    path = Path(path)
    dataset = dataset_of(result)
    tables = stress_tables(dataset) if is_stress_test(dataset) else tables_of(dataset)
    if path.suffix.lower() == ".xlsx":
        write_workbook(tables, path)
    else:
        _write_folder(tables, path)


def dataset_of(result: Result) -> xr.Dataset:
    """Checked. One case of a sweep becomes a single result."""
    return (
        checked(result, stress_too=True) if isinstance(result, xr.Dataset) else open_result(result)
    )


def _write_folder(tables: Mapping[str, pd.DataFrame], folder: Path) -> None:
    exists = os.path.isdir(folder)  # noqa: PTH112 (Path's raises for a name that is too long)
    if faults := _in_the_way(tables, folder) if exists else _no_folder(folder):
        raise InputError(*faults)
    # A table of another network's export would be read back as part of this plan.
    outdated = [folder / f"{name}.csv" for name in _MARKS if name not in tables]
    outdated = outdated if (folder / "summary.csv").exists() else []
    try:
        # No file takes its place until all are written.
        with ExitStack() as drafts:
            for name, table in tables.items():
                draft = drafts.enter_context(replacing(folder / f"{name}.csv"))
                draft.parent.mkdir(exist_ok=True)
                draft.write_bytes(as_csv(table))
    except BaseException:
        if not exists:
            with suppress(OSError):
                folder.rmdir()
        raise
    for file in filter(_replaceable, outdated):
        file.unlink(missing_ok=True)


def _no_folder(path: Path) -> list[Fault]:
    if os.path.lexists(path) or path.suffix.lower() in _FILE_ENDINGS:
        message = "an export is several tables. Give a name ending in .xlsx, or a folder."
        return [Fault(str(path), message)]
    return unwritable(path)


def _in_the_way(tables: Mapping[str, pd.DataFrame], folder: Path) -> list[Fault]:
    for name in tables:
        if faults := unwritable(folder / f"{name}.csv"):
            return faults
    if other := _of_another_kind(tables, folder):
        message = (
            "this folder holds another kind of export, which would be lost. Give a new folder."
        )
        return [Fault(str(other), message)]
    message = "this file is no earlier export, and would be lost. Move it, or give another folder."
    files = (folder / f"{name}.csv" for name in tables)
    return [Fault(str(file), message) for file in files if not _replaceable(file)]


def _of_another_kind(tables: Mapping[str, pd.DataFrame], folder: Path) -> Path | None:
    """A stress test must not take the place of a plan, or a plan of a stress test."""
    mark = folder / ("accounts.csv" if "outages" in tables else "outages.csv")
    return folder if mark.exists() and _replaceable(mark) else None


def _replaceable(file: Path) -> bool:
    return starts_with_words(file, _MARKS[file.stem])


def starts_with_words(file: Path, marks: Sequence[Sequence[str]]) -> bool:
    """Whether it opens with all the words of one of the `marks`, or has nothing to lose."""
    try:
        with file.open("rb") as opened:
            start = opened.read(4096).replace(b"\0", b"").lower()  # so UTF-16 reads as ASCII
    except OSError as error:
        return isinstance(error, FileNotFoundError)
    return not start or any(all(word.encode() in start for word in words) for words in marks)


def as_csv(table: pd.DataFrame) -> bytes:
    cells = table.rename(columns=guard)
    for column in cells.select_dtypes(exclude=["number", "bool"]):
        guarded = [guard(cell) if isinstance(cell, str) else cell for cell in cells[column]]
        cells[column] = pd.Series(guarded, cells.index, object)
    text: str = cells.to_csv(index=False, lineterminator="\n")
    # Without a byte-order mark, Excel reads anything beyond ASCII in a local code page.
    return text.encode("ascii" if text.isascii() else "utf-8-sig")
