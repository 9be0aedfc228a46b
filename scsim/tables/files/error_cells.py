"""The cells that calamine reads as empty although they are not: errors and unsaved formulas.

Each function gives the text to put in their place, by row and column.
"""

import html
import io
import re
import struct
import zipfile
from collections.abc import Iterator
from xml.etree import ElementTree

from scsim.tables.cells.values import UNSAVED_FORMULA
from scsim.tables.files.grids import column_index

Found = Iterator[tuple[tuple[int, int], str]]

REFERENCE = re.compile(rb"""\br=["']([A-Z]{1,7})([0-9]{1,12})["']""")

_ROW_NUMBER = re.compile(rb"""\br=["']([0-9]{1,12})["']""")
_FORMULA_OR_ERROR = re.compile(rb"""<(?:\w+:)?f[ >/]|t=["']e["']""")
_ROW_OR_CELL = re.compile(
    rb"<(?:\w+:)?row\b([^<>]*)>|<(?:\w+:)?c\b([^<>]*?)(?:/>|>(.{0,40000}?)</(?:\w+:)?c>)", re.DOTALL
)
_SAVED_VALUE = re.compile(rb"<(?:\w+:)?v(?: [^<>]*)?>([^<]+)<")
_CODES = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!"}
_ROW, _ERROR, _FORMULA_ERROR, _SHEET = 0, 3, 11, 156  # kinds of record in an .xlsb file
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_MOST_REPEATS = 1000  # of an error, which is more than are ever reported


def linked_member(archive: zipfile.ZipFile, book: str, identity: str) -> bytes:
    links = ElementTree.fromstring(archive.read(f"xl/_rels/{book}.rels"))
    target = next(link.attrib["Target"] for link in links if link.get("Id") == identity)
    path = target.removeprefix("/").removeprefix("xl/").lower()
    names = archive.namelist()
    return archive.read(next(m for m in names if m.replace("\\", "/").lower() == f"xl/{path}"))


def in_xlsx(xml: bytes, calculated: bool) -> Found:
    """A row or a cell without an address follows the one before it."""
    if not any(sign in xml for sign in (b"f>", b"<f ", b":f ", b'"e"', b"'e'")):  # for speed
        return
    row = column = -1
    for found in _ROW_OR_CELL.finditer(xml):
        of_row, attributes, content = found.groups()
        if of_row is not None:
            number = _ROW_NUMBER.search(of_row)
            row, column = int(number[1]) - 1 if number else row + 1, -1
            continue
        at = REFERENCE.search(attributes)
        row, column = (int(at[2]) - 1, column_index(at[1].decode())) if at else (row, column + 1)
        if content is None or not _FORMULA_OR_ERROR.search(found[0]):
            continue
        saved, kind = _SAVED_VALUE.search(content), attributes.replace(b"'", b'"')
        if calculated:
            unsaved = saved is None and b't="str"' not in kind  # that is, it did not give ""
        else:
            unsaved = saved is None or saved[1] == b"0"  # libraries put 0 in its place
        if b't="e"' in kind:
            yield (row, column), html.unescape(saved[1].decode()) if saved else "#N/A"
        elif unsaved:
            yield (row, column), UNSAVED_FORMULA


def in_xls(data: bytes, name: str) -> Found:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=data, on_demand=True, ragged_rows=True, logfile=io.StringIO()
    )
    sheet = book.sheet_by_name(name)
    for row in range(sheet.nrows):
        for column, kind in enumerate(sheet.row_types(row)):
            if kind == xlrd.XL_CELL_ERROR:
                yield (row, column), _CODES.get(sheet.cell_value(row, column), "#N/A")


def in_xlsb(archive: zipfile.ZipFile, name: str) -> Found:
    sheets = {}
    for kind, body in _records(archive.read("xl/workbook.bin")):
        if kind == _SHEET:  # its state, its number, and two texts that start with their length
            end = 12 + 2 * struct.unpack_from("<I", body, 8)[0]
            sheets[body[end + 4 :].decode("utf-16-le")] = body[12:end].decode("utf-16-le")
    row = 0
    for kind, body in _records(linked_member(archive, "workbook.bin", sheets[name])):
        if kind == _ROW:
            (row,) = struct.unpack_from("<I", body)
        elif kind in (_ERROR, _FORMULA_ERROR):
            yield (row, struct.unpack_from("<I", body)[0]), _CODES.get(body[8], "#N/A")


def _records(data: bytes) -> Iterator[tuple[int, bytes]]:
    """Each starts with its kind and its length, in seven bits a byte."""
    at = 0

    def number() -> int:
        nonlocal at
        value = 0
        for shift in range(0, 28, 7):
            value, at = value | (data[at] & 127) << shift, at + 1
            if data[at - 1] < 128:
                break
        return value

    while at < len(data):
        kind, length = number(), number()
        yield kind, data[at : at + length]
        at += length


def in_ods(archive: zipfile.ZipFile, name: str) -> Found:
    xml = archive.read("content.xml")
    if b"formula=" not in xml and b'"error"' not in xml:
        return
    row, inside = 0, False
    for event, element in ElementTree.iterparse(io.BytesIO(xml), ("start", "end")):
        if event == "start" and element.tag == f"{_TABLE}table":
            inside = element.get(f"{_TABLE}name") == name
        elif event == "end" and element.tag == f"{_TABLE}table-row":
            if inside:
                repeats = int(element.get(f"{_TABLE}number-rows-repeated", 1))
                for column, text in _in_ods_row(element):
                    yield from (((row + n, column), text) for n in range(repeats)[:_MOST_REPEATS])
                row += repeats
            element.clear()


def _in_ods_row(row: ElementTree.Element) -> Iterator[tuple[int, str]]:
    column = 0
    for cell in row:
        repeats = int(cell.get(f"{_TABLE}number-columns-repeated", 1))
        columns, text = range(column, column + repeats)[:_MOST_REPEATS], "".join(cell.itertext())
        formula = cell.get(f"{_TABLE}formula") is not None
        marked = any(key.endswith("value-type") and kind == "error" for key, kind in cell.items())
        if marked or (formula and re.fullmatch(r"#[A-Z/0]{3,}[!?]?|Err:[0-9]+", text.strip())):
            yield from (
                (n, text.strip() if text.strip()[:1] == "#" else "#VALUE!") for n in columns
            )
        elif formula and not len(cell) and cell.get(f"{_OFFICE}value-type") is None:
            yield from ((n, UNSAVED_FORMULA) for n in columns)
        column += repeats
