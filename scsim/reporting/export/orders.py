"""Today's orders, on a screen or in a file."""

import textwrap
from pathlib import Path

import pandas as pd
from rich.cells import cell_len

from scsim.errors import Fault, InputError
from scsim.files import replacing, unwritable
from scsim.reporting.export.workbook import write_workbook
from scsim.reporting.export.writing import as_csv, starts_with_words
from scsim.reporting.text.amounts import amounts_like
from scsim.reporting.text.summary import WIDTH
from scsim.reporting.text.wording import counted, period_text, printable

_POLICIES = {"fixed": "its fixed plan", "rules": "its ordering rules", "replan": "a new plan"}


def orders_text(orders: pd.DataFrame) -> str:
    about, shown = orders.attrs, amounts_like(orders["quantity"])
    count = counted(len(orders), "order") if len(orders) else "nothing to order"
    when = period_text(about["period"])
    lines = [printable(f"{about['name']}: {count} in {when}, by {_POLICIES[about['policy']]}")]
    if len(orders):
        cells = orders.assign(quantity=orders["quantity"].map(shown)).itertuples(index=False)
        rows = [list(map(printable, row)) for row in (orders.columns, *cells)]
        widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
        lines += ["", *(_line(row, widths) for row in rows)]
    making = ["A row from a plant to itself is production."]
    notes = making * bool((orders["from"] == orders["to"]).any()) + about["notes"]
    return "\n".join([*lines, "", *(textwrap.fill(printable(note), WIDTH) for note in notes)])


def _line(row: list[str], widths: list[int]) -> str:
    gaps = [" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)]
    cells = [cell + gap for cell, gap in zip(row, gaps, strict=True)]
    cells[3] = gaps[3] + row[3]  # the quantity
    return ("  " + "  ".join(cells)).rstrip()


def write_orders(orders: pd.DataFrame, path: Path) -> None:
    """Earlier orders may be replaced, and nothing else."""
    if path.suffix.lower() == ".xlsx":
        notes = pd.DataFrame({"note": orders.attrs["notes"]})
        write_workbook({"orders": orders, "notes": notes}, path)
        return
    if path.suffix.lower() != ".csv":
        message = "orders are a table. Give a name ending in .csv or .xlsx."
        raise InputError(Fault(str(path), message))
    if faults := unwritable(path):
        raise InputError(*faults)
    if not starts_with_words(path, [tuple(orders.columns)]):
        message = "this file holds no earlier orders, and would be lost. Give another name."
        raise InputError(Fault(str(path), message))
    with replacing(path) as draft:
        draft.write_bytes(as_csv(orders))
