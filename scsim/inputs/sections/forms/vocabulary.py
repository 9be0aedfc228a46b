"""What planners and their systems call the columns."""

from scsim.inputs.document.layouts import SECTIONS
from scsim.tables.headers.usual import Usual


def _words(text: str) -> list[str]:
    return [word.strip() for word in text.split(",")]


def _named(text: str) -> list[str]:
    """Each word, and what its name or its number is called."""
    endings = ("", " name", " id", " code", " no", " number")
    return [word + ending for word in _words(text) for ending in endings]


_SUPPLIER, _PLANT = _named("supplier, vendor"), _named("plant, factory")
_WAREHOUSE = _named("warehouse, depot, dc, distribution centre, distribution center")
_RETAILER = _named("retailer, customer, client, store, shop, outlet")
_SITE, _PLACE = _named("site"), [*_named("location, facility"), "row labels"]
_PRODUCT = _named("product, sku, item, article, material, part") + _words("stock code")
_QUANTITY = _words("qty, quantity, units, order qty, order quantity, qty ordered, quantity ordered")
_PERIOD = _words("period, week, month, quarter, week no, week number, week start, week starting")
_MEAN = _words("mean, avg, average")
_SD = _words("sd, std, stdev, std dev, standard deviation, sigma")

SERIES_HEADERS: Usual = {
    "date": [
        _words(
            "order date, ship date, shipping date, delivery date, invoice date, posting date, "
            "sales date, sale date, transaction date, day, timestamp, datetime"
        ),
        _PERIOD + _words("time period, year month, year week"),
        _words("year, time, t"),
    ],
    "name": [_SITE + _RETAILER + _SUPPLIER + _PLANT + _WAREHOUSE, _PLACE + _named("series")],
    "product": [_PRODUCT],
    "value": [
        _QUANTITY + _words("demand, units sold, qty sold, quantity sold, qty shipped, shipped qty"),
        _words("volume, obs value"),
    ],
}

_COST = _words("unit cost, cost per unit")
_FIELDS = {
    "product": [_PRODUCT],
    "period": [_PERIOD, _words("date, day")],
    "from": [_named("origin, source, ship from") + _words("from site, from location")],
    "to": [_named("destination, dest, ship to") + _words("to site, to location")],
    "demand": [_words("forecast, demand forecast, forecast qty, forecast demand"), _QUANTITY],
    "capacity": [_words("max capacity, max qty")],
    "price": [_words("unit price, selling price, sales price, price per unit")],
    "cost": [_COST + _words("rate, freight, freight cost, transport cost, shipping cost")],
    "production_cost": [_COST],
    "unit_cost": [_words("cost per unit, cost")],
    "lost_sale_cost": [_words("shortage cost, stockout cost")],
    "backlog_cost": [_words("backorder cost")],
    "lead_time": [_words("transit time")],
    "service": [_words("service level")],
    "fill": [_words("fill rate")],
    "initial": [_words("on hand, qty on hand, opening stock, initial stock, stock"), _QUANTITY],
    "arriving": [_words("in transit, on order")],
    "minimum": [_words("minimum stock, min stock")],
    "holding_cost": [_words("carrying cost, storage cost")],
    "quantity": [_QUANTITY + _words("qty per, quantity per, qty per unit, quantity per unit")],
    "input": [_named("component, ingredient, child") + _words("input name"), _PRODUCT],
    "site": [_SITE + _RETAILER + _PLANT + _WAREHOUSE + _words("name"), _PLACE],
}
_OF_SECTION: dict[str, Usual] = {
    "suppliers": {
        "name": [_SUPPLIER + _SITE, _PLACE],
        "unit_cost": [_words("cost per unit, cost, price, unit price, purchase price")],
    },
    "plants": {"name": [_PLANT + _SITE, _PLACE]},
    "warehouses": {"name": [_WAREHOUSE + _SITE, _PLACE]},
    "retailers": {"name": [_RETAILER + _SITE, _PLACE + _named("market")]},
    "supply_lanes": {"from": [*_FIELDS["from"], _SUPPLIER], "to": [*_FIELDS["to"], _PLANT]},
    "delivery_lanes": {"from": [*_FIELDS["from"], _PLANT], "to": [*_FIELDS["to"], _RETAILER]},
    "recipes": {"product": [_named("parent, parent item, assembly, finished good"), _PRODUCT]},
}

PLAN_HEADERS: Usual = {name: _FIELDS[name] for name in ("from", "to", "product", "period")} | {
    "quantity": [_QUANTITY],
    "up_to": [_words("order up to, order up to level, base stock, base stock level")],
    "most": [_words("at most, max order, maximum order, max order qty, order cap, cap")],
}


def usual_headers(section: str) -> Usual:
    layout = SECTIONS[section]
    own = section.replace("emergency_lanes", "supply_lanes").removeprefix("emergency_")
    usual = {**_FIELDS, **_OF_SECTION.get(own, {})}
    for column, (mean, sd) in layout.spreads.items():
        nouns = [column, *["forecast"] * (column == "demand")]
        for name, words in ((mean, _MEAN), (sd, _SD)):
            pairs = [f"{a} {b}" for noun in nouns for w in words for a, b in ((noun, w), (w, noun))]
            usual[name] = [pairs, words if layout.prefix else []]
    return {column: usual[column] for column in layout.headers if column in usual}
