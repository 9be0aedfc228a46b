"""The tables of a single result's page."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from scsim.reporting import goods
from scsim.reporting.page.parts import MOST_ROWS, PageTable, Row, between, table
from scsim.reporting.places import Places
from scsim.reporting.plots import money, risks
from scsim.reporting.shortfalls import Shortfalls, Site, worst_sites
from scsim.reporting.text.amounts import amounts_like, rounded
from scsim.reporting.text.wording import amount, level, percent, period_text

MOST_SITES = 250  # rows of a table of which a page has several
MOST_LIMITS = 10
_VERBS = {"supplier": "Bought", "plant": "Used", "warehouse": "Shipped", "lane": "Carried"}


def listing(
    headers: list[str], rows: pd.DataFrame, row: Callable[[Any], Row], most: int = MOST_SITES
) -> PageTable | None:
    """Only the rows that are shown are put into words."""
    shown = [row(each) for each in rows.head(most).itertuples()]
    return table(headers, shown, len(rows)) if shown else None


def periods(places: Places) -> PageTable:
    """In units of the one product, or else in money."""
    result, activities = places.result, places.activities
    in_money = places.names_products
    moved = places.spent if in_money else result["quantity"].values
    buying, emergency = (activities["kind"] == "supplier").to_numpy(), activities["emergency"]
    columns = {
        name + ", cost" * in_money: moved[rows].sum(axis=0)
        for name, rows in (
            ("Regular supply", buying & ~emergency),
            ("Emergency supply", buying & emergency),
        )
    }
    sales, demand = result["mean_sales"].values, result["mean_demand"].values
    if in_money:
        price = np.nan_to_num(result["point_price"].values)
        columns["Mean revenue"] = (price * sales).sum(axis=0)
        columns["Mean demand, at its price"] = (price * demand).sum(axis=0)
    else:
        columns["Delivered"] = moved[activities["sells"]].sum(axis=0)
        columns["Mean demand"] = demand.sum(axis=0)
    columns = {
        name: values
        for name, values in columns.items()
        if values.any() and not np.isnan(values).any()
    }
    text = amounts_like(value for values in columns.values() for value in values)
    rows = [
        Row(str(period), [text(values[n]) for values in columns.values()])
        for n, period in enumerate(places.periods)
    ]
    return table(["Period", *columns], rows)


def capacities(places: Places) -> list[PageTable]:
    """A table for each kind of site, and one for lanes. Limits are those of a site in use."""
    result, site = places.result, places.resources["site"].to_numpy()
    expanded = result["site_expanded"].values[site]
    limit = np.where(expanded[:, None], result["expanded_limit"], result["unexpanded_limit"])
    resources = places.resources.assign(
        use=result["resource_use"].values.sum(axis=1), limit=limit.sum(axis=1), expanded=expanded
    )
    resources = resources[np.isfinite(resources["limit"])]
    resources = resources.assign(share=resources["use"] / resources["limit"].replace(0, np.nan))
    order = "share" if places.names_products else "use"

    def row(each: Any) -> Row:
        share = percent(round(each.share, 12)) if each.limit else "n/a"
        remark = (
            "emergency" if each.emergency else "expanded" * (each.expanded and each.kind == "plant")
        )
        return Row(each.label, [amount(each.use), amount(each.limit), share], remark)

    ranked = resources.sort_values(order, ascending=False, kind="stable")
    tables = (
        listing(
            [kind.capitalize(), verb, "Limit", "Share of limit"],
            ranked[ranked["kind"] == kind],
            row,
        )
        for kind, verb in _VERBS.items()
    )
    return [found for found in tables if found]


def limits(places: Places) -> PageTable | None:
    def row(each: Any) -> Row:
        cells = [amount(each.value), str(each.period), amount(each.limit), f"{each.periods:,}"]
        return Row(each.label, cells, each.kind)

    headers = ["Limit", "Worth of one more unit", "In period", "Limit then", "Periods it binds"]
    return listing(headers, goods.costly_limits(places).head(MOST_LIMITS), row)


def stock(held: pd.DataFrame) -> PageTable | None:
    costs = amounts_like(held["cost"])

    def row(each: Any) -> Row:
        usual = between(each.low, each.high, rounded)
        return Row(each.label, [rounded(each.units), usual, rounded(each.peak), costs(each.cost)])

    headers = ["Stock", "Mean", "8 scenarios in 10", "Highest mean", "Holding cost"]
    return listing(headers, held, row)


def promises(measures: pd.DataFrame, first: str, of_limits: bool = False) -> PageTable | None:
    promised = bool((measures["target"] > 0).any())

    def row(each: Any) -> Row:
        when = f", {period_text(each.period)}" if "period" in measures else ""
        cells = [
            amount(each.quantity),
            *[level(each.target if each.target > 0 else None)] * promised,
            percent(each.reliability),
            between(each.low, each.high, percent),
            *[each.verdict if each.target > 0 else "-"] * promised,
        ]
        return Row(each.label + when, cells, each.kind * of_limits)

    units = "Units" if of_limits else "Mean demand"
    headers = [first, units, *["Promised"] * promised, "Measured", "95% interval"]
    headers += ["Verdict"] * promised
    return listing(headers, measures, row, MOST_ROWS if of_limits else MOST_SITES)


def fill_bands(bands: pd.DataFrame) -> PageTable:
    total, money = bands["count"].sum(), amounts_like(bands["stock_value"])
    rows = [
        Row(name, [f"{count:,}", percent(count / total), money(value)])
        for name, count, value in bands.itertuples()
    ]
    return table(["Fill against its promise", "Items", "Share", "Mean stock, at cost"], rows)


def realised_fill(fills: pd.DataFrame) -> PageTable | None:
    asked = bool(fills["min_fill"].any())

    def row(each: Any) -> Row:
        required = [level(round(each.min_fill, 4))] * asked
        return Row(each.label, [amount(each.demand), percent(each.fill), *required])

    most = MOST_ROWS if fills["place"].is_unique else MOST_SITES
    return listing(
        ["Retailer", "Mean demand", "Realised fill", *["min_fill"] * asked], fills, row, most
    )


def fill_by_retailer(fills: pd.DataFrame) -> PageTable | None:
    """Where retailers sell several products, and there are too many to take in."""
    if fills["place"].is_unique or len(fills) <= 12:
        return None
    groups = fills.groupby("place", sort=False)
    retailers = groups.first().assign(count=groups.size(), highest=groups["fill"].max())

    def row(each: Any) -> Row:
        cells = [f"{each.count:,}", percent(each.fill), percent(each.highest)]
        return Row(each.Index, cells, f"lowest: {each.product}")

    return listing(
        ["Retailer", "Products", "Lowest fill", "Highest fill"], retailers, row, MOST_ROWS
    )


def accounts(places: Places) -> PageTable:
    found = money.accounts_of(places.result)
    text = amounts_like(account.expected for account in found)
    if not money.shows_planned(places.result):
        return table(["Account", "Expected"], [Row(a.name, [text(a.expected)]) for a in found])

    def signed(change: float) -> str:
        return "+" * (change > 0 and text(change) != "0") + text(change)

    rows = [
        Row(name, [text(planned), text(expected), signed(expected - planned)])
        for name, planned, expected, _ in found
    ]
    return table(["Account", "Planned", "Expected", "Difference"], rows)


def shortfalls(found: Shortfalls) -> PageTable:
    text = amounts_like(site.cost for site in found.sites)

    def row(site: Site) -> Row:
        costs = [text(site.cost), text(site.cost / site.share)]
        cells = [percent(site.share), *costs, percent(min(found.holds + site.alone, 1.0))]
        return Row(site.name, cells, site.kind)

    charted = worst_sites(found.sites, risks.MOST_BARS)
    sites = [*charted, *(site for site in found.sites if site not in charted)]
    headers = [
        "Site",
        "Falls short",
        "Profit lost",
        "Lost when short",
        "Whole plan holds if it is mended",
    ]
    return table(headers, [row(site) for site in sites])
