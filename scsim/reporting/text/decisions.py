"""What a plan does, as a few lines that each start with a verb."""

from collections import Counter
from typing import NamedTuple

from scsim.reporting.text.amounts import rounded
from scsim.reporting.text.facts import Facts
from scsim.reporting.text.sentences import leads_with_planned, reacts
from scsim.reporting.text.wording import amount, counted, percent, period_text, place_text


class Item(NamedTuple):
    before: str
    name: str  # a user's, which may be shortened
    after: str = ""


class Line(NamedTuple):
    """A start, and then as many items as there is room for."""

    start: str
    items: tuple[Item, ...] = ()
    unlisted: int = 0  # further items


def decisions_of(found: Facts, with_contracts: bool = False) -> dict[str, Line]:
    lines = {}
    for label, names in (("Open", found["opened"]), ("Leave shut", found["not_opened"])):
        if names:
            lines[label] = _names(names)
    if found["can_expand"]:
        lines["Expand"] = _names(found["expanded"]) if found["expanded"] else Line("no plant")
    for label, names in (("Contract", found["contracts"]), ("No contract", found["no_contracts"])):
        if names and with_contracts:
            lines[label] = _names(names)
    if found["has_suppliers"]:
        lines["Buy"] = _purchases(found, emergency=False)
    if found["has_emergency_suppliers"]:
        lines["Emergency"] = _purchases(found, emergency=True)
    if calls := found["emergency_calls"]:
        lines["Call on"] = Line("", tuple(_call(row, not n) for n, row in enumerate(calls)))
    if found["made"] and (found["names_products"] or not found["purchases"]):
        lines["Make"] = _by_product(found, found["made"])
    if found["stock"]:
        lines["Hold"] = _stock(found)
    lines["Deliver"] = _by_product(found, found["deliveries"])
    if (totals := found["totals"]) and found["deliveries"]:
        sold = f"{counted(totals['products_sold'], 'product')} for {amount(totals['sales_value'])}"
        lines["Sell"] = Line(f"{sold} on average")
        del lines["Deliver"]
    return lines


def why(found: Facts, most: int) -> Line | None:
    """A dual value is a slope, and a later kink can only lower it: hence "up to"."""
    items = [
        Item(f"{amount(row['value'])} at ", _place(row), f" in {period_text(row['period'])}")
        for row in found["costly_limits"][:most]
    ]
    return Line("one more unit is worth up to ", tuple(items)) if items else None


def _names(names: list[str]) -> Line:
    return Line("", tuple(Item("", name) for name in names))


def _purchases(found: Facts, emergency: bool) -> Line:
    """In units of one product, or else in money."""
    rows = [row for row in found["purchases"] if row["emergency"] == emergency]
    if not rows:
        return Line("nothing")
    products, mean = {row["product"] for row in rows}, " on average" * reacts(found)
    if len(products) == 1:
        rows.sort(key=lambda row: -row["units"])
        unit = f" of {rows[0]['product']}" * found["names_products"]
        start = f"{amount(sum(row['units'] for row in rows))} units{unit}{mean}: "
        return Line(start, tuple(Item("", row["name"], f" {amount(row['units'])}") for row in rows))
    spent = Counter[str]()
    for row in rows:
        spent[row["name"]] += row["cost"]
    total = spent.total()
    items = [
        Item("", name, f" {percent(round(cost / total, 12))}" if total else "")
        for name, cost in spent.most_common()
    ]
    return Line(f"{counted(len(products), 'product')} for {amount(total)}{mean}: ", tuple(items))


def _call(row: Facts, first: bool) -> Item:
    if not row["scenarios"]:
        return Item("", row["name"], " in no scenario")
    share = percent(row["scenarios"]) + " of scenarios" * first
    busiest = "most often in " * first + period_text(row["busiest_period"])
    return Item("", row["name"], f" in {share} ({busiest})")


def _by_product(found: Facts, units: dict[str, float]) -> Line:
    if not units:
        return Line("nothing")
    # With no level to keep, a fixed plan may ask for far more than it expects to get.
    asked = "up to " * (not reacts(found) and not leads_with_planned(found))
    if not found["names_products"]:
        return Line(f"{asked}{amount(sum(units.values()))} units{' on average' * reacts(found)}")
    items = tuple(Item(f"{amount(total)} of ", product) for product, total in units.items())
    return Line(asked or "on average " * reacts(found), items)


def _stock(found: Facts) -> Line:
    """The dearest to hold comes first."""

    def item(row: Facts) -> Item:
        if row["product"] is None:
            return Item(f"{rounded(row['units'])} units at ", row["name"])
        return Item(f"{rounded(row['units'])} of ", f"{row['product']} at {row['name']}")

    items, start = [item(row) for row in found["stock"]], "on average "
    if totals := found["totals"]:
        worth = f" worth {amount(totals['stock_value'])}" * (totals["stock_value"] > 0)
        start = f"{counted(totals['products_held'], 'product')}{worth} on average: "
    return Line(start, tuple(items), found["points_with_stock"] - len(items))


def _place(row: Facts) -> str:
    return place_text(row["name"], row["product"])
