"""Tables as the sheets of one formatted workbook."""

import io
import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import xlsxwriter
from rich.cells import cell_len

from scsim.errors import Fault, InputError
from scsim.files import replacing, unwritable

MOST_ROWS = 1_048_575  # Excel's, less the header

_AMOUNT, _SHARE = "#,##0.00", "0.00%"
_SHARES = ("reliability", "low", "high", "target", "in_sample", "gap", "fill_rate")
_AMOUNTS = (
    "quantity",
    "limit",
    "planned",
    "expected",
    "objective_value",
    "bound",
    "mean",
    "low_10",
    "high_90",
    "demand",
    "mean_stock",
    "stock_value",
    "sales_value",
    "holding_cost",
    "up_to",
    "most",
)
_SMALL = {_AMOUNT: 0.1, _SHARE: 0.0001}  # below this, the format would show next to nothing
_HEADER = {"bold": True, "font_color": "#FFFFFF", "bg_color": "#1F5FA8"}
_ALARM = {"bold": True, "font_color": "#8A3800", "bg_color": "#FDEBD9"}


class _EveryDigit(float):
    """XlsxWriter formats numbers to 16 digits, and a float needs 17 to read back as it was."""

    def __format__(self, _: str) -> str:
        return repr(float(self)).removesuffix(".0").upper()


def write_workbook(tables: Mapping[str, pd.DataFrame], path: Path) -> None:
    if faults := unwritable(path) + _too_long(tables, path):
        raise InputError(*faults)
    packed = io.BytesIO()
    with replacing(path) as draft:
        # Rows pass through scratch files, so that a million of them take little memory.
        book = xlsxwriter.Workbook(packed, {"constant_memory": True, "use_zip64": True})
        for name, table in tables.items():
            _write_sheet(book, name, table)
        try:
            book.close()
        except xlsxwriter.exceptions.FileCreateError as error:
            raise error.args[0] from error  # the OSError
        draft.write_bytes(packed.getbuffer())


def _too_long(tables: Mapping[str, pd.DataFrame], path: Path) -> list[Fault]:
    return [
        Fault(
            str(path),
            f"the table '{name}' has {len(table):,} rows, and a sheet holds {MOST_ROWS:,}. "
            "Give a folder instead, to get CSV files.",
        )
        for name, table in tables.items()
        if len(table) > MOST_ROWS
    ]


def _write_sheet(book: Any, name: str, table: pd.DataFrame) -> None:
    sheet = book.add_worksheet(name)
    styles = {
        code: book.add_format({"num_format": code}) for code in ("@", "General", _AMOUNT, _SHARE)
    }
    headers = [str(column) for column in table]
    codes = [_number_format(header) for header in headers]
    for column, header in enumerate(headers):
        values = table[header]
        numeric = values.dtype.kind in "fi"
        sheet.set_column(column, column, _width(header, values))
        style = book.add_format(_HEADER | {"align": "right" if numeric else "left"})
        sheet.write_string(0, column, header, style)
        if header.endswith(("verdict", "status")):
            for word in ("violated", "infeasible", "failed"):
                rule = {"type": "cell", "criteria": "==", "value": f'"{word}"'}
                rule["format"] = book.add_format(_ALARM)
                sheet.conditional_format(1, column, max(1, len(table)), column, rule)
    for row, cells in enumerate(table.itertuples(index=False, name=None), start=1):
        if headers[0] == "figure":  # one figure a row, so the row decides the format
            codes[1] = _number_format(cells[0])
        for column, cell in enumerate(cells):
            if isinstance(cell, str):
                _write_text(sheet, row, column, cell, styles["@"])
            elif isinstance(cell, bool):
                sheet.write_boolean(row, column, cell)
            elif cell is not None and math.isfinite(cell):
                code = "General" if 0 < abs(cell) < _SMALL.get(codes[column], 0) else codes[column]
                sheet.write_number(row, column, _EveryDigit(cell), styles[code])
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, len(table), len(headers) - 1)
    sheet.repeat_rows(0)
    sheet.fit_to_pages(1, 0)


def _write_text(sheet: Any, row: int, column: int, text: str, style: Any) -> None:
    if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would take it for markup
        sheet.write_rich_string(row, column, text[:1], text[1:2], text[2:], style)
    elif text:
        sheet.write_string(row, column, text, style)


def _number_format(name: str) -> str:
    if name in _SHARES or name.startswith("joint_reliability") or name.endswith(("fill", "share")):
        return _SHARE
    is_amount = name in _AMOUNTS or re.search("profit|units_lost|spend|avoidable", name)
    return _AMOUNT if is_amount else "General"


def _width(header: str, values: pd.Series) -> float:
    """In characters, with room for the filter's button. A number too wide would show as ####."""
    if values.dtype.kind == "f":
        values = values.abs().nlargest(1)
    texts = (f"{v:,.2f}" if isinstance(v, float) else str(v) for v in values.unique().tolist())
    return min(max(cell_len(header) + 2, *map(cell_len, texts), 8) + 3, 80)
