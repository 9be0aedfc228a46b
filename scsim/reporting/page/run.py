"""What the page of a single result shows. Its findings are those that the terminal prints."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from scsim.model.network import KINDS
from scsim.planning.planner import POLICIES
from scsim.reporting import goods, promises, ranges
from scsim.reporting.page import orders, tables
from scsim.reporting.page.parts import between, chart
from scsim.reporting.page.verdict import demand_explains, verdict
from scsim.reporting.places import Places
from scsim.reporting.plots import flows, money, risks, search, tiers, timelines
from scsim.reporting.shortfalls import shortfalls_of
from scsim.reporting.text import sentences
from scsim.reporting.text.decisions import Line, decisions_of
from scsim.reporting.text.facts import Facts, facts_of
from scsim.reporting.text.wording import amount, counted, percent
from scsim.results.stored_problem import settings_of

MOST_NAMED = 5
_ROUNDING = 1e-6  # relative

Content = dict[str, Any]


def run_page(result: xr.Dataset) -> Content:
    places = Places(result)
    found = facts_of(result, places)
    kinds = places.sites["kind"].value_counts()
    return {
        "found": found,
        "reacts": sentences.reacts(found),
        "on_paper": sentences.leads_with_planned(found),
        "headline": sentences.headline(found),
        "opening": _opening(found, result),
        "network": _network(places, found),
        "orders": _orders(places, found),
        "stock": _stock(places),
        "limits": tables.limits(places),
        "customers": _customers(places),
        "links": None if sentences.reacts(found) else _links(places),
        "profit": _profit(result, found),
        "accounts": {
            "chart": chart("accounts", partial(money.draw_accounts, result)),
            "table": tables.accounts(places),
        },
        "breaks": None if sentences.reacts(found) else _breaks(result, found),
        "search": _search(result, found),
        "sites": ", ".join(counted(kinds[kind], kind) for kind in KINDS if kind in kinds),
        "most_rows": risks.MOST_ROWS,
        "most_strips": timelines.MOST_STRIPS,
    }


def _opening(found: Facts, result: xr.Dataset) -> Content:
    def text(line: Line) -> str:
        most = MOST_NAMED + (len(line.items) + line.unlisted == MOST_NAMED + 1)
        items = [item.before + item.name + item.after for item in line.items[:most]]
        more = len(line.items) + line.unlisted - len(items)
        return line.start + ", ".join(items) + f" and {more:,} more" * (more > 0)

    return {
        "verdict": verdict(found, result),
        "tested_on": sentences.scenarios_tested(found),
        "decisions": {
            label: text(line) for label, line in decisions_of(found, with_contracts=True).items()
        },
        "whole_plan": sentences.whole_plan(found),
        "intervals": {
            name: between(found[f"{name}_low"], found[f"{name}_high"], as_text)
            for name, as_text in (
                ("expected_profit", amount),
                ("cvar_profit", amount),
                ("joint_reliability", percent),
                ("regret", amount),
            )
        },
        "promises": sentences.promise_counts(found),
        "remarks": sentences.remarks(found),
    }


def _network(places: Places, found: Facts) -> Content:
    moved = tiers.flows_of(places)
    return {
        "chart": chart("network", partial(flows.draw_network, moved)),
        "measure": moved.measure,
        "periods": tables.periods(places),
        "capacities": [] if sentences.reacts(found) else tables.capacities(places),
    }


def _orders(places: Places, found: Facts) -> Content:
    result, done, policy = places.result, goods.done_of(places), POLICIES[found["policy"]]
    bought = done[done["kind"] == "supplier"]
    # Without stock or lead times each period stands alone, and a table says it all.
    timed = bool(result["keeps_stock"].any() or result["lead_time"].any())
    charted = timed and len(bought) and len(places.periods) > orders.PERIODS_ACROSS
    return {
        "chart": charted and chart("orders", partial(timelines.draw_orders, places, bought)),
        "buy": orders.schedule(places, bought, "Order"),
        "make": orders.schedule(places, done[done["makes"]], "Make"),
        "ship": orders.schedule(
            places, done[~done["makes"] & (done["kind"] != "supplier")], "Ship"
        ),
        "has_rule": policy.has_rule,
        "explained": policy.explained(settings_of(result)).split("`"),
        "targets": orders.stock_targets(places),
        "rules": policy.has_rule and orders.rules(places, done),
        "emergency": orders.emergency(places),
    }


def _stock(places: Places) -> Content | None:
    if not len(held := goods.stock_of(places)):
        return None
    drawn = chart("stock", partial(timelines.draw_stock, places, held))
    return {"chart": drawn, "table": tables.stock(held)}


def _customers(places: Places) -> Content:
    fills = promises.realised_fill_of(places)
    content: Content = {
        "retailers": tables.fill_by_retailer(fills),
        "realised": tables.realised_fill(fills),
        "chart": None,
        "bands": None,
    }
    if not promises.serves_customers(places.result):
        return content
    service = promises.service_of(places, promises.out_of_reach(places.result))
    if ranges.is_range(places) and (items := ranges.items_of(places))["target"].gt(0).any():
        content["bands"] = tables.fill_bands(ranges.fill_bands(items))
    return content | {
        "chart": chart("service", partial(risks.draw_service, service)),
        "service": tables.promises(service.drop_duplicates("row"), "Service, weakest period"),
        "fill": tables.promises(promises.fill_of(places), "Fill"),
    }


def _links(places: Places) -> Content:
    links = promises.links_of(places)
    return {
        "promised": bool((links["target"] > 0).any()),
        "chart": chart("reliability", partial(risks.draw_reliability, places)),
        "table": tables.promises(links, "Limit and period", of_limits=True),
    }


def _profit(result: xr.Dataset, found: Facts) -> Content:
    profit, planned = result["realised_profit"].values, found["planned_profit"]
    slack = _ROUNDING * max(np.abs(profit).max(), _ROUNDING * result["realised"].values.max())
    low, high = np.quantile(profit, (0.05, 0.95), method="inverted_cdf")
    return {
        "chart": chart("profit", partial(money.draw_profit, result)),
        "certain": bool(np.ptp(profit) <= slack),
        "low": low,
        "high": high,
        "reaches_plan": np.mean(profit >= planned - slack),
        "loses": np.mean(profit < 0),
        "hindsight": sentences.hindsight(found),
    }


def _breaks(result: xr.Dataset, found: Facts) -> Content:
    shortfalls = shortfalls_of(result)
    sites = shortfalls.sites if shortfalls else []
    return {
        "shortfalls": shortfalls,
        "no_scenarios": risks.NO_SCENARIOS,
        "costliest": max(sites, key=lambda site: site.cost, default=None),
        "demand_explains": demand_explains(found, result, shortfalls),
        "chart": sites and chart("shortfalls", partial(risks.draw_shortfalls, shortfalls)),
        "table": shortfalls and tables.shortfalls(shortfalls),
    }


def _search(result: xr.Dataset, found: Facts) -> Content:
    searched = bool(result["best_objective"].size)
    return {
        "evaluations": int(result["evaluations"].max("epoch").sum()) if searched else 0,
        "islands": result.sizes["island"],
        "no_search": search.NO_SEARCH,
        "standing": sentences.standing(found),
        "chart": searched and chart("convergence", partial(search.draw_convergence, result)),
    }
