"""An error value never passes for an empty cell, in any kind of workbook."""

import re
import struct
import zipfile

import openpyxl
import pytest
import xlwt

import scsim
from scsim.tables.files import error_cells
from tests.inputs.support import refused, says
from tests.tables.read_back import ONE_PERIOD, demand

ROWS = [("name", "price", "demand"), ("A", 9.0, 4.0), ("B", 9.0, None)]  # the last may be an error
ODS = "urn:oasis:names:tc:opendocument:xmlns:"


def packed(name, parts):
    with zipfile.ZipFile(name, "w") as archive:
        for member, content in parts.items():
            archive.writestr(member, content)
    return name


def xls(error):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Shops")
    for down, row in enumerate(ROWS):
        for along, cell in enumerate(row):
            if cell is not None:
                sheet.write(down, along, cell)
    if error:
        sheet.row(2).set_cell_error(2, 42)
    book.save("shops.xls")
    return "shops.xls"


def xlsx_without_addresses(error):
    book = openpyxl.Workbook()
    for row in ROWS:
        book.active.append(["#N/A" if error and cell is None else cell for cell in row])
    book.save("shops.xlsx")
    with zipfile.ZipFile("shops.xlsx") as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    sheet = "xl/worksheets/sheet1.xml"
    return packed("shops.xlsx", parts | {sheet: re.sub(rb' r="\w+"', b"", parts[sheet])})


def ods(error):
    def cell(value):
        if value is None:
            marked = 'table:formula="of:=NA()" office:value-type="string" office:string-value=""'
            return f"<table:table-cell {marked}><text:p>#N/A</text:p></table:table-cell>" * error
        kind = 'float" office:value="' + str(value) if isinstance(value, float) else "string"
        text = f"<text:p>{value}</text:p>"
        return f'<table:table-cell office:value-type="{kind}">{text}</table:table-cell>'

    rows = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in ROWS)
    spaces = " ".join(f'xmlns:{name}="{ODS}{name}:1.0"' for name in ("office", "table", "text"))
    content = (
        f"<office:document-content {spaces}><office:body><office:spreadsheet>"
        f'<table:table table:name="Shops">{rows}</table:table>'
        "</office:spreadsheet></office:body></office:document-content>"
    )
    return packed(
        "shops.ods",
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": f'<manifest:manifest xmlns:manifest="{ODS}manifest:1.0"/>',
            "content.xml": content,
        },
    )


def xlsb(error):
    def record(kind, body=b""):
        return (
            bytes([kind] if kind < 128 else [kind & 127 | 128, kind >> 7])
            + bytes([len(body)])
            + body
        )

    def text(value):
        return struct.pack("<I", len(value)) + value.encode("utf-16-le")

    sheet = record(129) + record(148, struct.pack("<4I", 0, 2, 0, 2)) + record(145)
    for down, row in enumerate(ROWS):
        sheet += record(0, struct.pack("<I13x", down))
        for along, cell in enumerate(row):
            start = struct.pack("<I4x", along)
            if cell is None:
                sheet += record(3, start + b"\x2a") * error
            elif isinstance(cell, float):
                sheet += record(5, start + struct.pack("<d", cell))
            else:
                sheet += record(6, start + text(cell))
    listed = record(156, struct.pack("<II", 0, 1) + text("rId1") + text("Shops"))
    link = '<Relationship Id="rId1" Type="{}/worksheet" Target="worksheets/sheet1.bin"/>'
    link = link.format("http://schemas.openxmlformats.org/officeDocument/2006/relationships")
    return packed(
        "shops.xlsb",
        {
            "xl/workbook.bin": record(131) + record(143) + listed + record(144) + record(132),
            "xl/_rels/workbook.bin.rels": f"<Relationships>{link}</Relationships>",
            "xl/worksheets/sheet1.bin": sheet + record(146) + record(130),
        },
    )


def load(file):
    return scsim.load(ONE_PERIOD | {"retailers": {"file": file, "demand": 5}})


@pytest.mark.parametrize("save", [xls, xlsx_without_addresses, ods, xlsb])
def test_an_error_is_refused_and_an_empty_cell_takes_the_default(save):
    says(refused(load, save(error=True)), "row 3, column C ('demand'): '#N/A'", "error value")
    problem = load(save(error=False))
    assert (demand(problem), problem.warnings) == ({"A": ["4"], "B": ["5"]}, ())


def test_where_a_workbook_cannot_be_checked_its_empty_cells_are_named(monkeypatch):
    monkeypatch.setattr(error_cells, "in_xls", lambda *_: 1 / 0)
    says(" ".join(load(xls(error=True)).warnings), "row 3, column C", "would look the same")
