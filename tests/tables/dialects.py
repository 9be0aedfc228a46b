"""Writing a table as people and spreadsheets save it."""

import csv
import datetime
import io
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import xlsxwriter


class Money(float):
    """A number that may carry a currency sign."""


class Call(NamedTuple):
    family: str
    parameters: tuple[float, ...]


@dataclass(frozen=True)
class Dialect:
    workbook: bool = False
    encoding: str = "utf-8"
    delimiter: str = ","
    decimal: str = "."
    thousands: str = ""
    currency: str = "{}"
    line_end: str = "\n"
    header: str = "{}"  # a pattern, or the name of a method of str
    title: bool = False
    gaps: bool = False  # empty rows and columns
    quote_all: bool = False
    date: str = "%Y-%m-%d"

    def save(self, stem, rows, names_across=False):
        """Returns the file's name. With `names_across`, only the corner is a header."""
        headers = [
            cell if names_across and n else self._header(cell) for n, cell in enumerate(rows[0])
        ]
        rows = [headers, *rows[1:]]
        if self.gaps:
            rows = [[], *(["", row[0], "", *row[1:], ""] for row in rows), [""] * 3]
            rows.insert(3, [])
        if self.title:
            rows = [["Network review, second draft"], [], *rows]
        return self._workbook(stem, rows) if self.workbook else self._text(stem, rows)

    def _header(self, text):
        return self.header.format(text) if "{" in self.header else getattr(text, self.header)()

    def _text(self, stem, rows):
        text = io.StringIO(newline="")
        quoting = csv.QUOTE_ALL if self.quote_all else csv.QUOTE_MINIMAL
        writer = csv.writer(
            text, delimiter=self.delimiter, lineterminator=self.line_end, quoting=quoting
        )
        writer.writerows([map(self._cell, row) for row in rows])
        Path(f"{stem}.csv").write_bytes(text.getvalue().encode(self.encoding))
        return f"{stem}.csv"

    def _workbook(self, stem, rows):
        with xlsxwriter.Workbook(f"{stem}.xlsx", {"default_date_format": "d mmm yy"}) as book:
            sheet = book.add_worksheet()
            for down, row in enumerate(rows):
                for along, cell in enumerate(row):
                    if isinstance(cell, Call | str) and cell:
                        sheet.write_string(down, along, self._cell(cell))
                    else:
                        sheet.write(down, along, cell)
        return f"{stem}.xlsx"

    def _cell(self, cell):
        if isinstance(cell, Call):
            gap = ", " if self.decimal == "." else "; "
            numbers = (f"{value}".replace(".", self.decimal) for value in cell.parameters)
            return f"{cell.family}({gap.join(numbers)})"
        if isinstance(cell, float):
            marks = {ord(","): self.thousands, ord("."): self.decimal}
            number = f"{cell:,.2f}".translate(marks)
            return self.currency.format(number) if isinstance(cell, Money) else number
        return cell.strftime(self.date) if isinstance(cell, datetime.date) else str(cell)


FORMS = {
    "byte-order mark": Dialect(encoding="utf-8-sig"),
    "utf-16": Dialect(encoding="utf-16", delimiter="\t"),
    "utf-16 unmarked": Dialect(encoding="utf-16-le"),
    "utf-16 big-endian": Dialect(encoding="utf-16-be"),
    "windows-1252": Dialect(encoding="cp1252"),
    "semicolons": Dialect(delimiter=";"),
    "tabs": Dialect(delimiter="\t"),
    "bars": Dialect(delimiter="|"),
    "decimal commas": Dialect(delimiter=";", decimal=","),
    "quoted decimal commas": Dialect(decimal=","),
    "thousands commas": Dialect(thousands=","),
    "thousands points": Dialect(delimiter=";", decimal=",", thousands="."),
    "thousands spaces": Dialect(delimiter=";", decimal=",", thousands="\xa0"),
    "thousands apostrophes": Dialect(thousands="'"),
    "dollars": Dialect(currency="${}", thousands=","),
    "euros": Dialect(delimiter=";", decimal=",", currency="{} €"),
    "capital headers": Dialect(header="upper"),
    "spaced headers": Dialect(header=" {}  "),
    "title": Dialect(title=True),
    "empty rows and columns": Dialect(gaps=True),
    "crlf": Dialect(line_end="\r\n"),
    "cr": Dialect(line_end="\r"),
    "all quoted": Dialect(quote_all=True),
    "day first": Dialect(date="%d/%m/%Y"),
    "month first": Dialect(date="%m/%d/%y"),
    "dotted dates": Dialect(date="%d.%m.%Y"),
    "month names": Dialect(date="%d-%b-%Y"),
    "long dates": Dialect(date="%A, %B %d, %Y"),
    "timestamps": Dialect(date="%Y-%m-%d %H:%M:%S"),
    "workbook": Dialect(workbook=True),
    "untidy workbook": Dialect(workbook=True, title=True, gaps=True, header="title"),
}
