"""What planners and their systems call the columns."""

from scsim.tables.usual_headers import Usual


def _words(text: str) -> list[str]:
    return [word.strip() for word in text.split(",")]


def _named(text: str) -> list[str]:
    """Each word, and what its name or its number is called."""
    endings = ("", " name", " id", " code", " no", " number")
    return [word + ending for word in _words(text) for ending in endings]


_SUPPLIER, _PLANT = _named("supplier, vendor"), _named("plant, factory")
_WAREHOUSE = _named("warehouse, depot, dc, distribution centre, distribution center")
_RETAILER = _named("retailer, customer, client, store, shop, outlet")
_SITE, _PLACE = _named("site"), _named("location, facility")
_PRODUCT = _named("product, sku, item, article, material, part") + _words("stock code")
_QUANTITY = _words("qty, quantity, units, order qty, order quantity, qty ordered, quantity ordered")
_PERIOD = _words("period, week, month, quarter, week no, week number, week start, week starting")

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
