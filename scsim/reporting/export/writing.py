"""A result as a workbook, or as a folder of CSV files."""

import os
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from pathlib import Path

import pandas as pd
import xarray as xr

from scsim.errors import Fault, InputError
from scsim.files import replacing, unwritable
from scsim.reporting.export.earlier import exported_to, folder_in_the_way, workbook_in_the_way
from scsim.reporting.export.tables import tables_of
from scsim.reporting.export.workbook import write_workbook
from scsim.reporting.stress.tables import stress_tables
from scsim.results.storage import checked, kind_of, open_result
from scsim.results.stress import is_stress_test
from scsim.spreadsheet_text import guard

Result = xr.Dataset | str | os.PathLike[str]

# Whoever ends a name like this expects one file of that kind, not a folder.
_FILE_ENDINGS = (".csv", ".tsv", ".txt", ".xls", ".xlsm", ".xlsb", ".ods", ".nc", ".json", ".html")


def export(result: Result, path: str | os.PathLike[str]) -> None:
    """Write the tables of a result or a sweep, for a spreadsheet.

    Args:
        result: A dataset, or its file.
        path: A name ending in .xlsx gives a workbook, and any other a folder of CSV files.

    An earlier export is replaced once the new one is complete. Nothing else is ever replaced.
    """
    path = Path(path)
    dataset = dataset_of(result)
    kind, is_workbook = kind_of(dataset), path.suffix.lower() == ".xlsx"
    if is_workbook and (faults := workbook_in_the_way(path, kind)):
        raise InputError(*faults)
    tables = stress_tables(dataset) if is_stress_test(dataset) else tables_of(dataset)
    if is_workbook:
        write_workbook(tables, path)
    else:
        _write_folder(tables, kind, path)


def dataset_of(result: Result) -> xr.Dataset:
    """Checked. One case of a sweep becomes a single result."""
    return (
        checked(result, stress_too=True) if isinstance(result, xr.Dataset) else open_result(result)
    )


def _write_folder(tables: Mapping[str, pd.DataFrame], kind: str, folder: Path) -> None:
    exists = os.path.isdir(folder)  # noqa: PTH112 (Path's raises for a name that is too long)
    if faults := folder_in_the_way(folder, kind, tables) if exists else _no_folder(folder):
        raise InputError(*faults)
    # A table of another network's export would be read back as part of this plan.
    earlier = exported_to(folder) if (folder / "summary.csv").exists() else []
    outdated = [file for file in earlier if file.stem not in tables]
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
    for file in outdated:
        file.unlink(missing_ok=True)


def _no_folder(path: Path) -> list[Fault]:
    if os.path.lexists(path) or path.suffix.lower() in _FILE_ENDINGS:
        message = "an export is several tables. Give a name ending in .xlsx, or a folder."
        return [Fault(str(path), message)]
    return unwritable(path)


def as_csv(table: pd.DataFrame) -> bytes:
    cells = table.rename(columns=guard)
    for column in cells.select_dtypes(exclude=["number", "bool"]):
        texts = (cell for cell in cells[column].unique() if isinstance(cell, str))
        if guarded := {text: guard(text) for text in texts if guard(text) != text}:
            safe = [guarded.get(cell, cell) for cell in cells[column]]
            cells[column] = pd.Series(safe, cells.index, object)
    text: str = cells.to_csv(index=False, lineterminator="\n")
    # Without a byte-order mark, Excel reads anything beyond ASCII in a local code page.
    return text.encode("ascii" if text.isascii() else "utf-8-sig")
