"""Today's orders, on a screen or in a file."""

import textwrap
from pathlib import Path

import pandas as pd
from rich.cells import cell_len

from scsim.errors import Fault, InputError
from scsim.files import replacing, unwritable
from scsim.planning.planner import POLICIES
from scsim.reporting.export.earlier import MARKS, ORDERS, starts_with_words, workbook_in_the_way
from scsim.reporting.export.workbook import write_workbook
from scsim.reporting.export.writing import as_csv
from scsim.reporting.text.amounts import amounts_like
from scsim.reporting.text.summary import WIDTH
from scsim.reporting.text.wording import counted, period_text, printable


def orders_text(orders: pd.DataFrame) -> str:
    about, shown = orders.attrs, amounts_like(orders["quantity"])
    count = counted(len(orders), "order") if len(orders) else "nothing to order"
    when, means = period_text(about["period"]), POLICIES[about["policy"]].called.means
    lines = [printable(f"{about['name']}: {count} in {when}, by {means}")]
    notes, missed = about["notes"], about["missed"]
    if missed:
        lines += [
            "",
            textwrap.fill(printable(f"! {missed['warning']}"), WIDTH, subsequent_indent="  "),
        ]
        notes = [note for note in notes if note != missed["warning"]]
    if len(orders):
        cells = orders.assign(quantity=orders["quantity"].map(shown)).itertuples(index=False)
        rows = [list(map(printable, row)) for row in (orders.columns, *cells)]
        widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
        marks = ["! " if concerned else "  " for concerned in (False, *_concerned(orders))]
        lines += ["", *(mark + _line(row, widths) for mark, row in zip(marks, rows, strict=True))]
    making = ["A row from a plant to itself is production."]
    notes = making * bool((orders["from"] == orders["to"]).any()) + notes
    lines += [""] * bool(notes) + [textwrap.fill(printable(note), WIDTH) for note in notes]
    return "\n".join(lines)


def _concerned(orders: pd.DataFrame) -> list[bool]:
    """For each order, whether a missed promise concerns it."""
    keys, missed = ["from", "to", "product"], orders.attrs["missed"]
    marked = {tuple(row[key] for key in keys) for row in missed["orders"]} if missed else set()
    return [row in marked for row in orders[keys].itertuples(index=False, name=None)]


def _line(row: list[str], widths: list[int]) -> str:
    gaps = [" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)]
    cells = [cell + gap for cell, gap in zip(row, gaps, strict=True)]
    cells[3] = gaps[3] + row[3]  # the quantity
    return "  ".join(cells).rstrip()


def orders_faults(path: Path) -> list[Fault]:
    """Earlier orders may be replaced, and nothing else."""
    if path.suffix.lower() not in (".csv", ".xlsx"):
        return [Fault(str(path), "orders are a table. Give a name ending in .csv or .xlsx.")]
    if faults := unwritable(path):
        return faults
    if path.suffix.lower() == ".xlsx":
        return workbook_in_the_way(path, ORDERS)
    if not starts_with_words(path, MARKS[ORDERS]):
        message = "this file holds no earlier orders, and would be lost. Give another name."
        return [Fault(str(path), message)]
    return []


def write_orders(orders: pd.DataFrame, path: Path) -> None:
    if faults := orders_faults(path):
        raise InputError(*faults)
    if path.suffix.lower() == ".csv":
        with replacing(path) as draft:
            draft.write_bytes(as_csv(orders))
        return
    about = orders.attrs
    sheets = {"orders": orders, "notes": pd.DataFrame({"note": about["notes"]})}
    sheets |= {name: pd.DataFrame(about[name]) for name in ("cut", "held_back") if about[name]}
    if about["missed"]:
        marks = ["missed a promise" * concerned for concerned in _concerned(orders)]
        sheets["orders"] = orders.assign(warning=marks)
        if about["missed"]["promises"]:
            sheets["missed"] = pd.DataFrame(about["missed"]["promises"])
    write_workbook(sheets, path)
