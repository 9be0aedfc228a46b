"""Unread columns that say whether a row counts: a status, or a flag such as Cancelled."""

import re

import numpy as np

from scsim.arrays import Flags
from scsim.tables.cells.names import name_of
from scsim.tables.diagnostics import counted, listed, shown
from scsim.tables.headers.unread import BLANK, Unread, words_of
from scsim.tables.table import Column

_PROSE = r".*\b(notes?|comments?|remarks?|desc|description|text|memo|name|instructions?)\b.*"

_VOID = (
    r"cancel\w*|canc|cncl|cxl|void(ed)?|delet(ed|ion)|reject(ed|ion)|declined|failed|revers(ed|al)"
    r"|returned|refunded|draft|quot(e|ed|ation)|duplicate|blocked|quarantined?|damaged|defective"
    r"|expired|scrapped|on hold|obsolete|inactive|discontinued|unavailable|not available|reserved"
    r"|storn\w+|gesperrt|annul\w+|anulad[oa]|geannuleerd"
)
# Under a header such as Type, these say as much.
_VOID_KIND = (
    r"returns?|refund|credit( note| memo)?|rma|transfer|adjustment|sample|test|scrap|hold|qc|qa"
    r"|(quality )?inspection|in transit|on order|alternat\w+|substitute|by ?product|co ?product"
)
_LIVE = r"active|ok|valid|approved|confirmed|released|open|new|firm|available|unrestricted|in stock"
_SOLD = (
    r"(part(ial)?ly )?(shipped|delivered|invoiced|billed|paid|fulfilled|dispatched)|sent|posted"
    r"|done|completed?|closed|picked|packed|processing|in (process|progress|transit)|pending|sold"
    r"|back ?order(ed)?"
)
_STATUS = r"(.* )?(\w*status|statut|estado|disposition|(order|line|stock) state)( \w+)?"
_KIND = r"(.* )?(type|kind|state|condition|category|class|stage)"
_AGAINST = rf"(\w+ ){{0,2}}(?<!not )({_VOID}|returns?|hold|allocated|committed)( \w+)?"
_FOR = r"(is )?(active|valid|enabled|approved|nettable|sellable|saleable)( flag)?"
_NO = {"no", "n", "false", "f", "0", "0 0", "0 00", "nein", "non"}


def check_statuses(unread: Unread) -> None:
    for position, cells in unread.short_lists():
        _check_status(unread, position, cells, unread.counted)
    for position in unread.headed(_AGAINST):
        _check_flag(unread, position, unread.counted, against=True)
    for position in unread.headed(_FOR):
        _check_flag(unread, position, unread.counted, against=False)


def _check_status(unread: Unread, position: int, cells: Column, counts: Flags) -> None:
    header, texts = unread.words(position), [words_of(name_of(cell)) for cell in cells.values]
    is_status = bool(re.fullmatch(_STATUS, header))
    void = "cancell?ed|void" if re.fullmatch(_PROSE, header) else _VOID
    if is_status or re.fullmatch(_KIND, header):
        void = rf"(.* )?(?<!not )({_VOID})( .*)?|{_VOID_KIND}"
    # A line that was delivered was demand. An order that was delivered is no longer on its way.
    is_sale = "demand" in unread.source.at or unread.is_series
    live = f"{_LIVE}|{_SOLD}" if is_sale else _LIVE
    if is_status and not is_sale:
        void += "|closed" + "|received|delivered|completed?" * ("arriving" in unread.source.at)
    if "arriving" in unread.source.at:
        live += "|in transit|on order|shipped"
    known = np.array([not text or bool(re.fullmatch(live, text)) for text in texts])
    wrong = np.array([bool(re.fullmatch(void, text)) for text in texts]) & ~known
    present = np.unique(cells.codes[counts & cells.filled])
    if wrong[present].any():
        _warn_of_rows(unread, position, cells, wrong, counts)
    elif (
        is_status
        and not known[present].all()
        and len({texts[n] for n in np.unique(cells.codes)}) > 1
    ):
        unread.warn(
            position,
            f"{shown(unread.headers[position])} holds {listed(cells.values[1:], 6)}, and all such "
            "rows were counted. If some should not be, list the values to keep in `where` beside "
            f"`file`; if all should, set {unread.ignoring(position)}.",
        )


def _check_flag(unread: Unread, position: int, counts: Flags, against: bool) -> None:
    """As under Cancelled, Cancel date or Returned qty, or under Active."""
    header, cells = unread.words(position), unread.cells(position)
    if re.search(
        r"\b(by|after|before|rate|policy|fee|cost|days|window|address|no|number|id|ref)\b", header
    ):
        return
    texts = [words_of(name_of(cell)) for cell in cells.values]
    wrong = np.array([text not in BLANK and (text in _NO) != against for text in texts])
    marked = wrong[cells.codes] & counts
    if not marked.any():
        return
    numbers = unread.numbers(position)[marked]
    if re.search(r"\b(qty|quantity|units|stock)\b", header) or (
        (numbers > 1).any() and not re.search(r"\b(date|on|at|reason)\b", header)
    ):
        unread.warn(
            position,
            f"{shown(unread.headers[position])} was not taken off any amount. If it should be, "
            f"subtract it in the table; if not, set {unread.ignoring(position)} beside `file`.",
        )
    elif not marked[counts].all() or "date" not in header:  # else it is a term that all rows have
        _warn_of_rows(unread, position, cells, wrong, counts)


def _warn_of_rows(
    unread: Unread, position: int, cells: Column, wrong: Flags, counts: Flags
) -> None:
    """`wrong` marks distinct cells."""
    rows = np.flatnonzero(wrong[cells.codes] & counts)
    found = np.unique(cells.codes[rows])
    others = [name_of(cells.values[n]) for n in np.setdiff1d(cells.codes, found)]
    remedy = "Check that this is the right table"
    if others:
        remedy = f"To leave them out, set {unread.keeping(position, others)} beside `file`"
    unread.warn(
        position,
        f"{counted(len(rows), 'row')} with {listed((cells.values[n] for n in found), 4)} under "
        f"{shown(unread.headers[position])} counted like any other. {remedy}. If they do count, "
        f"set {unread.ignoring(position)}{' beside `file`' * (not others)}.",
        int(rows[0]),
    )
