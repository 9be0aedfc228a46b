"""What the page of a single result shows. Its findings are those that the terminal prints."""

import json
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from scsim.reporting.page.parts import MOST_ROWS, Row, Table, between, chart, table
from scsim.reporting.places import Places
from scsim.reporting.plots import flows, money, risks, search
from scsim.reporting.promises import links_of
from scsim.reporting.shortfalls import Shortfalls, Site, shortfalls_of, worst_sites
from scsim.reporting.text import findings
from scsim.reporting.text.amounts import amounts_like
from scsim.reporting.text.facts import Facts, facts_of
from scsim.reporting.text.wording import amount, counted, level, listed, percent, period_text
from scsim.results.stored_problem import settings_of

MOST_NAMED = 5
THIN_EVIDENCE = 30  # with fewer independent scenarios, a test misses all but gross violations
_ROUNDING = 1e-6  # relative


def run_page(result: xr.Dataset) -> dict[str, Any]:
    found, shortfalls = facts_of(result), shortfalls_of(result)
    above_limits = found["status"] == "infeasible" and _above_limits(result)
    searched = bool(result["best_objective"].size)
    drawings = {
        "network": partial(flows.draw_network, result),
        "reliability": partial(risks.draw_reliability, result),
        "profit": partial(money.draw_profit, result),
        "accounts": partial(money.draw_accounts, result),
    }
    if shortfalls and shortfalls.sites:
        drawings["shortfalls"] = partial(risks.draw_shortfalls, result, shortfalls)
    if searched:
        drawings["convergence"] = partial(search.draw_convergence, result)
    sites = shortfalls.sites if shortfalls else []
    return {
        "found": found,
        "headline": findings.headline(found),
        "standing": findings.standing(found),
        "tested_on": findings.scenarios_tested(found),
        "remarks": findings.remarks(found),
        "verdict": _verdict(found, above_limits),
        "changed_world": bool(_changes(result)),
        "demand_explains": _demand_explains(result, shortfalls),
        "decisions": _decisions(found, result),
        "intervals": {
            name: between(found[f"{name}_low"], found[f"{name}_high"], text)
            for name, text in (
                ("expected_profit", amount),
                ("cvar_profit", amount),
                ("joint_reliability", percent),
            )
        },
        "spread": _spread(result),
        "shortfalls": shortfalls,
        "costliest": max(sites, key=lambda site: site.cost, default=None),
        "sizes": result.sizes,
        "settings": settings_of(result),
        "evaluations": int(result["evaluations"].max("epoch").sum()) if searched else 0,
        "most_rows": risks.MOST_ROWS,
        "no_scenarios": risks.NO_SCENARIOS,
        "no_search": search.NO_SEARCH,
        "charts": {name: chart(name, draw) for name, draw in drawings.items()},
        "tables": {
            "periods": _periods(result),
            **{kind: _sites(result, kind) for kind in ("supplier", "plant", "retailer")},
            "promises": _promises(result),
            "accounts": _accounts(result),
            "shortfalls": shortfalls and _shortfalls(shortfalls),
        },
    }


def _above_limits(result: xr.Dataset) -> bool:
    """Only a plan made elsewhere can be."""
    pairs = (_asked(result, kind) for kind in ("supplier", "plant", "retailer"))
    return any((asked > limit * (1 + _ROUNDING) + _ROUNDING).any() for asked, limit in pairs)


def _verdict(found: Facts, above_limits: bool) -> str:
    counts, target = found["verdicts"], found["joint_reliability_target"]
    promises, violated = sum(counts.values()), counts["violated"]
    joint = found["joint_reliability"]
    weakest = min((row["reliability"] for row in found["weakest"]), default=1.0)
    seldom = not target and joint < findings.FAR_LESS * weakest
    share = {0: "none of the", 1: "all of the"}.get(joint, f"{'only ' * seldom}{percent(joint)} of")
    holds = f"whole plan holds in {share} scenarios"
    if target:
        holds += f", against a promise of {level(target)}"
        if joint < target and found["joint_reliability_verdict"] == "consistent":
            holds += ": a difference that chance can explain"
    if above_limits:
        return f"This plan asks for more than its limits allow. The {holds}."
    if found["status"] == "infeasible":
        start = (
            "This plan is not feasible: it" if found["plan_file"] else "No feasible plan: this one"
        )
        if short := sum(row["units"] for row in found["shortfall"]):
            return f"{start} is {amount(short)} units short of required sales."
        return f"{start} misses its promise. The {holds}."
    if violated:
        verb = "is" if violated == 1 else "are"
        return f"{violated:,} of {counted(promises, 'promise')} {verb} violated. The {holds}."
    if not promises:
        return f"No reliability was promised. The {holds}."
    if found["evidence"] < THIN_EVIDENCE:
        return f"No promise is shown to be violated, but the evidence is thin. The {holds}."
    return f"No promise is violated{', but the' if seldom else '. The'} {holds}."


def _demand_explains(result: xr.Dataset, shortfalls: Shortfalls | None) -> bool:
    """Whether most of what expected profit lacks, beside the shortfalls, is down to demand."""
    if shortfalls is None or _changes(result):
        return False
    planned = result["planned_profit"].item()
    rest = planned - result["expected_profit"].item() - shortfalls.cost
    # With no shortfall and the same prices, only this cost can differ from the plan.
    extra = result["realised"].mean("scenario") - result["planned"]
    return bool(rest > max(3 * extra.sel(account="expansion").item(), 0.01 * abs(planned)))


def _changes(result: xr.Dataset) -> list[str]:
    return list(json.loads(result.attrs.get("changes", "[]")))


def _decisions(found: Facts, result: xr.Dataset) -> dict[str, str]:
    def purchases(by_supplier: dict[str, float]) -> str:
        each = [f"{name} ({amount(units)})" for name, units in by_supplier.items()]
        return f"{amount(sum(by_supplier.values()))} units from {listed(each, MOST_NAMED)}"

    regular, emergency = found["bought"], found["bought_in_emergency"]
    served = int((result["delivery"].sum(("plant", "period")) > 0).sum())
    decisions = {
        "Expand": listed(found["expanded"], MOST_NAMED) or "no plant",
        "Buy": purchases(regular) if regular else "nothing from regular suppliers",
        "Emergency": purchases(emergency) if emergency else "nothing",
        "Deliver": f"{amount(found['delivered'])} units to {counted(served, 'retailer')}, over "
        + counted(result.sizes["period"], "period"),
    }
    if not result["emergency"].any():
        del decisions["Emergency"]
    return decisions


def _spread(result: xr.Dataset) -> dict[str, Any]:
    profit, planned = result["realised_profit"].values, result["planned_profit"].item()
    slack = _ROUNDING * max(1.0, abs(planned))
    low, high = np.quantile(profit, (0.05, 0.95), method="inverted_cdf")
    return {
        "certain": bool(np.ptp(profit) <= slack),
        "low": low,
        "high": high,
        "reaches_plan": np.mean(profit >= planned - slack),
        "loses": np.mean(profit < 0),
    }


def _asked(result: xr.Dataset, kind: str) -> tuple[xr.DataArray, xr.DataArray]:
    """What the plan asks of each site in each period, and its limit."""
    if kind == "supplier":
        return result["supply"].sum("plant"), result["contracted_supplier_limit"]
    if kind == "plant":
        return result["production"], result["plant_limit"]
    return result["delivery"].sum("plant"), result["demand_limit"]


def _share(part: float, whole: float) -> str:
    return percent(round(part / whole, 4)) if whole > 0 else "n/a"


def _periods(result: xr.Dataset) -> Table:
    bought, emergency = result["supply"].values.sum(axis=1), result["emergency"].values
    delivered, demand = (values.sum("retailer").values for values in _asked(result, "retailer"))
    columns = {"Regular supply": bought[~emergency].sum(axis=0)}
    if emergency.any():
        columns["Emergency supply"] = bought[emergency].sum(axis=0)
    columns |= {"Delivered": delivered, "Demand limit": demand}
    units = amounts_like(demand)
    rows = [
        Row(str(period), [units(values[n]) for values in columns.values()])
        for n, period in enumerate(result["period"].values)
    ]
    return table(["Period", *columns], rows)


def _sites(result: xr.Dataset, kind: str) -> Table:
    asked, limit = (values.sum("period").values for values in _asked(result, kind))
    verb, remarks = "Delivered", np.full(len(asked), "")
    if kind == "supplier":
        verb, remarks = "Bought", np.where(result["emergency"], "emergency", "")
    elif kind == "plant":
        verb, remarks = "Made", np.where(result["expanded"], "expanded", "")
    names, units = result[kind].values, amounts_like(asked)
    rows = [
        Row(names[n], [units(asked[n]), units(limit[n]), _share(asked[n], limit[n])], remarks[n])
        for n in np.argsort(-asked, kind="stable")
    ]
    return table([kind.capitalize(), verb, "Limit", "Share of limit"], rows)


def _promises(result: xr.Dataset) -> Table:
    constraints = links_of(Places(result))
    units = amounts_like(constraints["quantity"])
    rows = [
        Row(
            f"{row.name}, {period_text(row.period)}",
            [
                units(row.quantity),
                level(row.target),
                percent(row.reliability),
                between(row.low, row.high, percent),
                row.verdict if row.target > 0 else "-",
            ],
            row.kind.replace("_", " "),
        )
        for row in constraints.head(MOST_ROWS).itertuples()
    ]
    headers = ["Site and period", "Units", "Promised", "Measured", "95% interval", "Verdict"]
    return table(headers, rows, len(constraints))


def _accounts(result: xr.Dataset) -> Table:
    accounts = money.accounts_of(result)
    text = amounts_like(planned for _, planned, _ in accounts)

    def signed(change: float) -> str:
        return "+" * (change > 0 and text(change) != "0") + text(change)

    rows = [
        Row(name, [text(planned), text(expected), signed(expected - planned)])
        for name, planned, expected in accounts
    ]
    return table(["Account", "Planned", "Expected", "Difference"], rows)


def _shortfalls(found: Shortfalls) -> Table:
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
