"""The tables and charts that a report is made of."""

import io
import re
import warnings
from collections.abc import Callable, Sequence
from typing import NamedTuple

from markupsafe import Markup
from matplotlib import style
from matplotlib.axes import Axes

from scsim.reporting.plots.canvas import NARROW, WIDE, ChartFigure

MOST_ROWS = 1000  # of a table
_PAGE_LETTERS, _PHONE_LETTERS, _NAME_LETTERS = 76, 44, 22
_ALARMS = ("violated", "infeasible", "failed")
_NO_METADATA = dict.fromkeys(("Creator", "Date", "Format", "Type"))


class Row(NamedTuple):
    name: str
    cells: Sequence[str]
    remark: str = ""  # beside the name

    @property
    def alarms(self) -> list[bool]:
        return [any(word in cell for word in _ALARMS) for cell in self.cells]


class PageTable(NamedTuple):
    headers: Sequence[str]
    rows: Sequence[Row]
    total: int

    @property
    def left_out(self) -> int:
        return self.total - len(self.rows)

    @property
    def widths(self) -> list[int]:
        """The letters that each column of figures needs, if no word or number is to be split."""
        columns = zip(self.headers[1:], *(row.cells for row in self.rows), strict=True)
        return [2 + max(map(len, " ".join(column).split()), default=0) for column in columns]

    @property
    def shares(self) -> list[float]:
        """Percentages of a wide page. A folded part of the table keeps the same columns."""
        letters = []
        for n, word in enumerate(self.widths):
            cell = max((len(row.cells[n]) for row in self.rows), default=0)
            letters.append(max(word, min(cell + 2, 20), 7))
        letters.insert(0, min(max(_PAGE_LETTERS - sum(letters), 17), 34))
        return [round(100 * count / sum(letters), 1) for count in letters]

    @property
    def crowded(self) -> bool:
        """Whether a phone has no room for the names beside the figures."""
        names = [self.headers[0], *(f"{row.name} {row.remark}" for row in self.rows)]
        return sum(self.widths) + min(max(10, *map(len, names)), _NAME_LETTERS) > _PHONE_LETTERS


class Chart(NamedTuple):
    """Drawn twice, since text that shrinks to a phone's width cannot be read."""

    wide: Markup
    narrow: Markup


def table(headers: Sequence[str], rows: Sequence[Row], total: int | None = None) -> PageTable:
    return PageTable(headers, rows[:MOST_ROWS], len(rows) if total is None else total)


def between(low: float | None, high: float | None, text: Callable[[float], str]) -> str:
    if low is None or high is None or not low <= high:
        return "n/a"
    return f"{text(low)} to {text(high)}"


def chart(name: str, draw: Callable[[Axes], object]) -> Chart:
    return Chart(*(_svg(f"{name}{width}", width, draw) for width in (WIDE, NARROW)))


def _svg(salt: str, width: float, draw: Callable[[Axes], object]) -> Markup:
    # Text stays text, for the browser to set in any script. The salt keeps ids apart and steady.
    settings = {"svg.fonttype": "none", "svg.hashsalt": salt, "hatch.linewidth": 0.8}
    with style.context(["default", settings]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not")
        figure, written = ChartFigure(width), io.StringIO()
        draw(figure.add_subplot())
        figure.savefig(written, format="svg", metadata=_NO_METADATA, transparent=True)
    head, _, body = written.getvalue().partition("<svg")[2].partition(">")
    (box,) = re.findall(r'viewBox="[^"]*"', head)
    # Groups are numbered alike in every figure, and a page may use an id only once.
    body = re.sub(r'<g id="[^"]*"', "<g", body)
    body = re.sub(r">\n +<", "><", body)
    return Markup(f"<svg {box}>{body}")
