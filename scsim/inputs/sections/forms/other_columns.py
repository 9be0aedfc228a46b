"""What to say of a section's unread columns, where "left out" would hide a wrong number."""

import re
from collections.abc import Collection
from itertools import chain

from scsim.inputs.document.layouts import SECTIONS
from scsim.inputs.sections.forms.bills import check_bill
from scsim.inputs.sections.forms.stock_lists import check_stock_list
from scsim.inputs.sections.forms.vocabulary import usual_headers
from scsim.inputs.sections.periods import Periods
from scsim.tables.diagnostics import shown
from scsim.tables.headers.qualifiers import check_qualifiers
from scsim.tables.headers.unread import Unread, words_of

# A column, its home if the section lacks it, and the words of its headers.
_HOMES = (
    (
        "lead_time",
        "lanes",
        r"(.* )?(lead ?times?|lt|lieferzeit|(lead|transit|delivery|deliv|shipping) "
        r"(time|days|weeks))( .*)?",
    ),
    ("cost", "lanes", r"freight( cost| rate)?|(transport|shipping|delivery) cost"),
    ("initial", "stock", r"(qty |stock )?on hand( qty)?|(opening|initial|current) stock|initial"),
    ("arriving", "stock", r"(qty )?(on order|in transit)( qty)?|arriving"),
    ("holding_cost", "stock", r"(holding|carrying|storage) cost"),
    ("minimum", "stock", r"(min|minimum|safety) stock"),
)
_ORDER_TERMS = r"moq|min(imum)? order( \w+)?|order multiple|(lot|pack|case) size"


def check_other_columns(
    unread: Unread, section: str, periods: Periods, scaled: bool, later: Collection[str]
) -> None:
    """`scaled` says whether a recipe's quantity has a `scale`. The `later` columns are left out."""
    if section == "stock":
        check_stock_list(unread, periods)
    elif section == "recipes":
        check_bill(unread, scaled)
    check_qualifiers(unread)
    for column, home, words in _HOMES:
        if column not in unread.source.at:
            for position in unread.headed(words):
                _send_home(unread, position, column, home, section)
    for column in later:
        names = chain([column], *usual_headers(section).get(column, ()))
        for position in unread.headed(f"({'|'.join(map(words_of, names))})( .*)?"):
            unread.warn(
                position,
                f"left out {shown(unread.headers[position])}, as earlier releases did. If it is "
                f"the `{column}`, set {unread.mapping(**{column: position})} beside `file`.",
            )
    for position in unread.headed(_ORDER_TERMS):
        if (unread.numbers(position) > 1).any():
            unread.warn(
                position,
                f"left out {shown(unread.headers[position])}: it changes no amount or price, and "
                "an order may be of any size.",
            )


def _send_home(unread: Unread, position: int, column: str, home: str, section: str) -> None:
    header = shown(unread.headers[position])
    if not any(re.search("[1-9]", str(cell)) for cell in unread.cells(position).values):
        return
    if column in SECTIONS[section].fields:
        remedy = (
            f"If it is the `{column}`, set {unread.mapping(**{column: position})} beside `file`"
        )
    else:
        row = "`from` and `to`" if home == "lanes" else "`site`"
        remedy = (
            f"`{section}` has no `{column}`: that belongs in `{home}`, in a row with its {row}"
            f"{', as a number of periods' * (column == 'lead_time')}. If it stands there, set "
            f"{unread.ignoring(position)} beside `file`"
        )
    unread.warn(position, f"left out {header}. {remedy}.")
