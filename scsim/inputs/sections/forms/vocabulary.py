"""What planners and their systems call the columns that say what a row is about.

The other headers of a column of values stand in its declaration, in `scsim.model.columns`.
"""

from scsim.inputs.document.layouts import SECTIONS
from scsim.model.columns import QUANTITY_HEADERS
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
_QUANTITY = _words(QUANTITY_HEADERS)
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

_KEYS = {
    "product": [_PRODUCT],
    "period": [_PERIOD, _words("date, day")],
    "from": [_named("origin, source, ship from") + _words("from site, from location")],
    "to": [_named("destination, dest, ship to") + _words("to site, to location")],
    "input": [_named("component, ingredient, child") + _words("input name"), _PRODUCT],
    "site": [_SITE + _RETAILER + _PLANT + _WAREHOUSE + _words("name"), _PLACE],
}
_OF_SECTION: dict[str, Usual] = {
    "suppliers": {"name": [_SUPPLIER + _SITE, _PLACE]},
    "plants": {"name": [_PLANT + _SITE, _PLACE]},
    "warehouses": {"name": [_WAREHOUSE + _SITE, _PLACE]},
    "retailers": {"name": [_RETAILER + _SITE, _PLACE + _named("market")]},
    "supply_lanes": {"from": [*_KEYS["from"], _SUPPLIER], "to": [*_KEYS["to"], _PLANT]},
    "delivery_lanes": {"from": [*_KEYS["from"], _PLANT], "to": [*_KEYS["to"], _RETAILER]},
    "recipes": {"product": [_named("parent, parent item, assembly, finished good"), _PRODUCT]},
}

PLAN_HEADERS: Usual = {name: _KEYS[name] for name in ("from", "to", "product", "period")} | {
    "quantity": [_QUANTITY],
    "up_to": [_words("order up to, order up to level, base stock, base stock level")],
    "most": [_words("at most, max order, maximum order, max order qty, order cap, cap")],
}


def usual_headers(section: str) -> Usual:
    layout = SECTIONS[section]
    own = section.replace("emergency_lanes", "supply_lanes").removeprefix("emergency_")
    usual = {**_KEYS, **_OF_SECTION.get(own, {})}
    usual |= {spec.name: list(map(_words, spec.headers)) for spec in layout.specs if spec.headers}
    for column, (mean, sd) in layout.spreads.items():
        nouns = [column, *["forecast"] * (column == "demand")]
        for name, words in ((mean, _MEAN), (sd, _SD)):
            pairs = [f"{a} {b}" for noun in nouns for w in words for a, b in ((noun, w), (w, noun))]
            usual[name] = [pairs, words if layout.prefix else []]
    return {column: usual[column] for column in layout.headers if column in usual}
