"""Input past a limit is refused before the memory for it is asked for."""

import tracemalloc
import zipfile
from pathlib import Path

import pytest
import xlsxwriter

import scsim
from scsim.tables import size_limits
from scsim.tables.files import workbooks
from tests.inputs.support import refused, says, write

ALIASES = "a0: &a0 [0]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(12))


def refusal_of(text):
    write("p.yaml", f"extends: paper-3x2x5x2x4\n{text}\n")
    load = scsim.load  # its imports are no part of the measure
    tracemalloc.start()
    try:
        message = refused(load, "p.yaml")
        assert tracemalloc.get_traced_memory()[1] < 100 * size_limits.MEGABYTE
    finally:
        tracemalloc.stop()
    return message


@pytest.mark.parametrize(
    ("text", "limit"),
    [
        ("suppliers: {count: 1000000000}", "100,000"),
        ("periods: 1e9", "10,000"),
        ("periods: 10000\nplants: {count: 1000}", "2,000,000"),
        ("plants: {count: 3000}\nretailers: {count: 3000}", "20,000,000"),
        ("scenarios: {validation: 1e12}", "10,000,000"),
        ("search: {islands: 1e9}", "4,096"),
        pytest.param("name: " + "[" * 100_000, "32 levels", id="nesting"),
        pytest.param(ALIASES, "1,000,000 values", id="aliases"),
    ],
)
def test_sizes(text, limit):
    says(refusal_of(text), limit)


def test_a_large_file():
    with Path("large.csv").open("wb") as file:
        file.truncate(size_limits.TABLE_FILE_BYTES + 1)
    says(refusal_of("plants: {file: large.csv}"), "200 MB")


def test_a_stray_cell_far_from_the_table():
    with xlsxwriter.Workbook("far.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write("A1", "name")
        sheet.write("XFD1048576", 1)
    says(refusal_of("plants: {file: far.xlsx}"), "25,000,000 cells")


def test_a_workbook_that_unpacks_too_large(monkeypatch):
    monkeypatch.setattr(workbooks, "UNPACKED_WORKBOOK_BYTES", size_limits.MEGABYTE)
    with zipfile.ZipFile("packed.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", b" " * 2 * size_limits.MEGABYTE)
    says(refusal_of("plants: {file: packed.xlsx}"), "unpacked, it is larger")
