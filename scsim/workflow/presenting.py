"""Results as they are shown: no figure is older than the plan and the problem beside it."""

import os

import xarray as xr

from scsim.errors import Fault, InputError
from scsim.results.edits.reconciling import edited_in, edited_in_sweep, outdates_figures
from scsim.results.schema import is_sweep
from scsim.results.storage import checked
from scsim.results.stress import is_stress_test

Result = xr.Dataset | str | os.PathLike[str]


def current(result: Result, stress_too: bool = False) -> xr.Dataset:
    """Checked, and validated again if its plan or its problem was edited."""
    dataset = checked(result, stress_too=stress_too)
    if is_stress_test(dataset):
        return dataset
    if is_sweep(dataset):
        if edited := edited_in_sweep(dataset):
            message = (
                f"{edited[0]} was edited, so the figures of this sweep are out of date. Pick a "
                "case with `sel` and validate it, or run the sweep again."
            )
            place = "sweep" if isinstance(result, xr.Dataset) else str(result)
            raise InputError(Fault(place, message))
    elif outdates_figures(edited_in(dataset)):
        from scsim.workflow.validate import validate  # slow to import, and seldom needed

        return validate(dataset, ray="off")
    return dataset


def report(result: Result, path: str | os.PathLike[str]) -> None:
    """Write a result, a sweep or a stress test as one HTML file that opens offline and prints.

    Args:
        result: A dataset, or its file. If you edited it, it is validated again first.
        path: A name ending in .html. An earlier page is replaced once the new one is complete.
    """
    from scsim.reporting.page import report as page  # an export need not wait for matplotlib

    page.report(current(result, stress_too=True), path)


def export(result: Result, path: str | os.PathLike[str]) -> None:
    """Write the tables of a result, a sweep or a stress test, for a spreadsheet.

    Args:
        result: A dataset, or its file. If you edited it, it is validated again first.
        path: A name ending in .xlsx gives a workbook, and any other a folder of CSV files.

    An earlier export is replaced once the new one is complete. Nothing else is ever replaced.
    """
    from scsim.reporting.export import writing

    writing.export(current(result, stress_too=True), path)
