"""Unread columns that may change the meaning of those that were read, in a table of any kind."""

import re

import numpy as np

from scsim.tables.diagnostics import shown
from scsim.tables.headers.statuses import check_statuses
from scsim.tables.headers.units import check_units
from scsim.tables.headers.unread import Unread, words_of
from scsim.tables.headers.usual import split_unit

# For a column that a vague header gave, the words of one that may be meant instead.
_VAGUE = r"qty|quantity|units|order (qty|quantity)|value|price|cost|rate"
_RIVALS = {
    "demand": r"((avg|average|mean|weekly|monthly|daily|sales) )*(demand|forecast|sales|usage)"
    r"( (qty|quantity|units|per \w+))?",
    "value": r"(net|base|base unit|stock) (qty|quantity|units)|(qty|quantity) (in )?base( \w+)?",
    "price": r"(net|discounted|contract) price",
    "unit_cost": r"(net|discounted|contract|landed) (price|cost)",
}


def check_qualifiers(unread: Unread) -> None:
    """These only warn: the file may be right as it stands, which only its owner knows."""
    if unread.table.size:
        check_statuses(unread)
        check_units(unread)
        _check_rivals(unread)


def _check_rivals(unread: Unread) -> None:
    for column, words in _RIVALS.items():
        own = unread.source.at.get(column)
        if own is None or column in unread.mapped:
            continue
        if not re.fullmatch(_VAGUE, words_of(split_unit(unread.headers[own])[0])):
            continue
        for position in unread.headed(words):
            numbers = unread.numbers(position)
            if (np.abs(numbers - unread.numbers(own)) > 0).any():
                unread.warn(
                    position,
                    f"took {shown(unread.headers[own])} for `{column}`. If "
                    f"{shown(unread.headers[position])} holds it, set "
                    f"{unread.mapping(**{column: position})} beside `file`; if not, "
                    f"{unread.ignoring(position)}.",
                )
