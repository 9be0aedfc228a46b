"""A workbook's sheets into grids, through calamine.

calamine reads an error value, or a formula that was never calculated, as an empty cell, and it
allocates a sheet's whole rectangle at once. So the sheet is looked through first.
"""

import datetime
import io
import math
import re
import zipfile
from collections.abc import Iterator, Set
from contextlib import contextmanager
from typing import Any
from xml.etree import ElementTree

from scsim.errors import InputError
from scsim.tables.cells.names import header_key
from scsim.tables.cells.values import Cell
from scsim.tables.diagnostics import listed, refusal, shown, suggestion
from scsim.tables.files import error_cells
from scsim.tables.files.grids import Grid, column_index, encode_rows, too_many_cells
from scsim.tables.size_limits import MEGABYTE, TABLE_CELLS, UNPACKED_WORKBOOK_BYTES

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"

_FAR_COLUMN = re.compile(rb"""r=["']([I-Z]|[A-Z]{2,7})[0-9]+["'][^<>]*(?<!/)>""")  # with a value


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _OLD_EXCEL))


class Workbook:
    def __init__(self, data: bytes, label: str) -> None:
        from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

        self._label, self._data = label, data
        with self._reading():
            self._archive = zipfile.ZipFile(io.BytesIO(data)) if data.startswith(_ZIP) else None
            if self._archive:
                self._check_unpacked_size(self._archive)
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = [s for s in self._book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
        self.sheets = [sheet.name for sheet in sheets]
        self._visible = [s.name for s in sheets if s.visible == SheetVisibleEnum.Visible]

    def find(self, name: str) -> str | None:
        """The sheet of that name, in any case."""
        alike = [sheet for sheet in self.sheets if header_key(sheet) == header_key(name)]
        return name if name in alike else alike[0] if len(alike) == 1 else None

    def choose(self, name: str | None, topic: str, *headers: Set[str]) -> str:
        """The sheet asked for, else the one named after the topic, else the only likely one.

        A later set of `headers` counts only if no sheet has one of an earlier.
        """
        if sheet := self.find(topic if name is None else name):
            return sheet
        if name is not None:
            remedy = suggestion(name, self.sheets)
            raise refusal(self._label, f"there is no sheet {shown(name)}. {remedy}")
        used = self._visible
        if len(used) > 1:
            grids = {sheet: self.grid(sheet) for sheet in used}
            likely = ([s for s in grids if grids[s].headers_found(keys)] for keys in headers)
            used = next(filter(None, likely), [])
        if len(used) != 1:
            raise refusal(
                self._label,
                f"it has the sheets {listed(self.sheets)}. Say which holds the {topic} with "
                "`sheet` beside `file`.",
            )
        return used[0]

    def grid(self, name: str) -> Grid:
        label = f"{self._label}, sheet {shown(name)}"
        with self._reading():
            unseen = self._unseen(name, label)
            sheet = self._book.get_sheet_by_name(name)
            if sheet.end and (sheet.end[0] + 1) * (sheet.end[1] + 1) > TABLE_CELLS:
                raise too_many_cells(label)
            rows: list[list[Any]] = sheet.to_python(skip_empty_area=False)
            merged = sheet.merged_cell_ranges or []
        if unseen and math.prod(max(axis) + 1 for axis in zip(*unseen, strict=True)) > TABLE_CELLS:
            raise too_many_cells(label)
        for (row, column), text in (unseen or {}).items():
            rows += [[] for _ in range(row + 1 - len(rows))]
            rows[row] += [""] * (column + 1 - len(rows[row]))
            rows[row][column] = text
        for first, last in merged:
            _fill_merged(rows, first, last)
        cells = ([c if type(c) in (str, float) else _cell(c) for c in row] for row in rows)
        return Grid(label, *encode_rows(cells, label), errors_hidden=unseen is None)

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except (InputError, KeyboardInterrupt, SystemExit):
            raise
        except BaseException:  # a panic in calamine is not an Exception
            raise refusal(
                self._label,
                "this workbook cannot be read. It may be damaged, cut short or protected by a "
                "password. Open it and save it again as .xlsx, without a password.",
            ) from None

    def _check_unpacked_size(self, archive: zipfile.ZipFile) -> None:
        if sum(member.file_size for member in archive.infolist()) > UNPACKED_WORKBOOK_BYTES:
            raise refusal(
                self._label,
                f"unpacked, it is larger than the limit of {UNPACKED_WORKBOOK_BYTES // MEGABYTE} "
                "MB. Save the sheets that the problem uses as CSV files.",
            )
        if archive.testzip():  # a member that is longer than it says fails its checksum
            raise zipfile.BadZipFile

    def _unseen(self, name: str, label: str) -> dict[tuple[int, int], str] | None:
        """The cells that calamine will take for empty, or None if that cannot be told."""
        archive = self._archive
        if archive and "xl/workbook.xml" in archive.namelist():
            xml, calculated = _sheet_xml(archive, name)
            _check_extent(xml, label)
            return dict(error_cells.in_xlsx(xml, calculated))
        try:
            if archive is None:
                return dict(error_cells.in_xls(self._data, name))
            if "content.xml" in archive.namelist():
                return dict(error_cells.in_ods(archive, name))
            return dict(error_cells.in_xlsb(archive, name))
        except Exception:  # calamine reads some files that these do not
            return None


def _sheet_xml(archive: zipfile.ZipFile, name: str) -> tuple[bytes, bool]:
    """The sheet, and whether a spreadsheet has calculated it."""
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    sheet = next(s for s in book.iterfind(".//{*}sheet") if s.get("name") == name)
    identity = next(value for key, value in sheet.items() if key.endswith("}id"))
    pending = any(c.get("fullCalcOnLoad") in ("1", "true") for c in book.iterfind("{*}calcPr"))
    return error_cells.linked_member(archive, "workbook.xml", identity), not pending


def _check_extent(xml: bytes, label: str) -> None:
    columns = max(
        map(column_index, {at[1].decode() for at in _FAR_COLUMN.finditer(xml)}), default=7
    )
    end = max(xml.rfind(b"v>"), xml.rfind(b"is>"), 0)  # of the last value
    last = error_cells.REFERENCE.findall(xml[max(0, end - 100_000) : end])
    if last and int(last[-1][1]) * (columns + 1) > TABLE_CELLS:
        raise too_many_cells(label)


def _fill_merged(rows: list[list[Any]], first: tuple[int, int], last: tuple[int, int]) -> None:
    """A merged cell stands for each row that it spans and, unless it is a title, each column."""
    top, left = first
    if top < len(rows) and left < len(rows[top]):
        value = rows[top][left]
        right = left if isinstance(value, str) and "(" not in value else last[1]
        for row in rows[top : last[0] + 1]:
            row[left : right + 1] = [value] * len(row[left : right + 1])


def _cell(value: object) -> Cell:
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int):
        return float(value)
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        value = value.date()
    return str(value)
