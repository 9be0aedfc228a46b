"""A workbook's sheets into grids, through calamine.

calamine reads an error value, or a formula that was never calculated, as an empty cell, and it
allocates a sheet's whole rectangle at once. So the sheet's XML is looked through first.
"""

import datetime
import html
import io
import re
import zipfile
from collections.abc import Iterator, Set
from contextlib import contextmanager
from typing import Any
from xml.etree import ElementTree

from scsim.errors import InputError
from scsim.tables.cells.names import header_key
from scsim.tables.cells.values import UNSAVED_FORMULA, Cell
from scsim.tables.files.grids import Grid, encode_rows, too_many_cells
from scsim.tables.findings import listed, refusal, shown, suggestion
from scsim.tables.size_limits import MEGABYTE, TABLE_CELLS, UNPACKED_WORKBOOK_BYTES

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"

_REFERENCE = re.compile(rb"""\br=["']([A-Z]{1,7})([0-9]{1,12})["']""")
_FAR_COLUMN = re.compile(rb"""r=["']([I-Z]|[A-Z]{2,7})[0-9]+["'][^<>]*(?<!/)>""")  # with a value
_FORMULA_OR_ERROR = re.compile(rb"""<(?:\w+:)?f[ >/]|t=["']e["']""")
_CELL = re.compile(rb"<(?:\w+:)?c( [^<>]*)(?<!/)>(.{0,40000}?)</(?:\w+:)?c>", re.DOTALL)
_SAVED_VALUE = re.compile(rb"<(?:\w+:)?v(?: [^<>]*)?>([^<]+)<")


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _OLD_EXCEL))


class Workbook:
    def __init__(self, data: bytes, label: str) -> None:
        from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

        self._label = label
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

    def choose(self, name: str | None, topic: str, headers: Set[str]) -> str:
        """The sheet asked for, else the one named after the topic, else the only likely one."""
        if sheet := self.find(topic if name is None else name):
            return sheet
        if name is not None:
            remedy = suggestion(name, self.sheets)
            raise refusal(self._label, f"there is no sheet {shown(name)}. {remedy}")
        used = self._visible
        if len(used) > 1:
            used = [sheet for sheet in used if self.grid(sheet).headers_found(headers)]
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
            xml, calculated = self._sheet_xml(name)
            _check_extent(xml, label)
            unseen = dict(_cells_without_value(xml, calculated))
            del xml
            sheet = self._book.get_sheet_by_name(name)
            if sheet.end and (sheet.end[0] + 1) * (sheet.end[1] + 1) > TABLE_CELLS:
                raise too_many_cells(label)
            rows: list[list[Any]] = sheet.to_python(skip_empty_area=False)
            merged = sheet.merged_cell_ranges or []
        for (row, column), text in unseen.items():
            rows += [[] for _ in range(row + 1 - len(rows))]
            rows[row] += [""] * (column + 1 - len(rows[row]))
            rows[row][column] = text
        for first, last in merged:
            _fill_merged(rows, first, last)
        cells = ([c if type(c) in (str, float) else _cell(c) for c in row] for row in rows)
        return Grid(label, *encode_rows(cells, label))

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

    def _sheet_xml(self, name: str) -> tuple[bytes, bool]:
        """The sheet, if this is an .xlsx file, and whether a spreadsheet has calculated it."""
        archive = self._archive
        if archive is None or "xl/workbook.xml" not in archive.namelist():
            return b"", True
        book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        sheet = next(s for s in book.iterfind(".//{*}sheet") if s.get("name") == name)
        identity = next(value for key, value in sheet.items() if key.endswith("}id"))
        target = next(link.attrib["Target"] for link in links if link.get("Id") == identity)
        path = target.removeprefix("/").removeprefix("xl/").lower()
        member = next(m for m in archive.namelist() if m.replace("\\", "/").lower() == f"xl/{path}")
        pending = any(c.get("fullCalcOnLoad") in ("1", "true") for c in book.iterfind("{*}calcPr"))
        return archive.read(member), not pending


def _column_index(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters))) - 1


def _check_extent(xml: bytes, label: str) -> None:
    columns = max(map(_column_index, {found[1] for found in _FAR_COLUMN.finditer(xml)}), default=7)
    end = max(xml.rfind(b"v>"), xml.rfind(b"is>"), 0)  # of the last value
    last = _REFERENCE.findall(xml[max(0, end - 100_000) : end])
    if last and int(last[-1][1]) * (columns + 1) > TABLE_CELLS:
        raise too_many_cells(label)


def _cells_without_value(xml: bytes, calculated: bool) -> Iterator[tuple[tuple[int, int], str]]:
    if not any(sign in xml for sign in (b"f>", b"<f ", b":f ", b'"e"', b"'e'")):  # for speed
        return
    for cell in _CELL.finditer(xml):
        attributes, content = cell.groups()
        if not _FORMULA_OR_ERROR.search(cell[0]) or not (at := _REFERENCE.search(attributes)):
            continue
        position = int(at[2]) - 1, _column_index(at[1])
        saved = _SAVED_VALUE.search(content)
        kind = attributes.replace(b"'", b'"')
        if calculated:
            unsaved = saved is None and b't="str"' not in kind  # that is, it did not give ""
        else:
            unsaved = saved is None or saved[1] == b"0"  # libraries put 0 in its place
        if b't="e"' in kind:
            yield position, html.unescape(saved[1].decode()) if saved else "#N/A"
        elif unsaved:
            yield position, UNSAVED_FORMULA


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
