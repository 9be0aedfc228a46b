"""The sentences that open the page of a single result."""

import numpy as np
import xarray as xr

from scsim.reporting.shortfalls import Shortfalls
from scsim.reporting.text import sentences
from scsim.reporting.text.facts import Facts
from scsim.reporting.text.wording import counted, level, percent, place_text

THIN_EVIDENCE = 30  # with fewer independent scenarios, a test misses all but gross violations
_ROUNDING = 1e-6  # relative


def verdict(found: Facts, result: xr.Dataset) -> str:
    counts, seldom = sentences.tested_verdicts(found), sentences.seldom_holds(found)
    promises, violated = sum(counts.values()), counts["violated"]
    outcome = _outcome(found, seldom)
    sentence = f"{outcome[0].upper()}{outcome[1:]}."
    if found["status"] == "infeasible" and not found["changes"]:
        return _infeasible(found, result, sentence)
    if violated:
        verb = "is" if violated == 1 else "are"
        return f"{violated:,} of {counted(promises, 'promise')} {verb} violated. {sentence}"
    if not promises:
        return f"{sentences.promise_counts(found)} {sentence}"
    if unknown := counts["inconclusive"]:
        why = "only the planning dates test them"
        if found["validated_on"] != "planning history":
            why = "the evidence is thin"
        return (
            f"No promise is shown to be violated, but {why}: {unknown:,} of {promises:,} "
            f"{'is' if unknown == 1 else 'are'} inconclusive. {sentence}"
        )
    if found["evidence"] < THIN_EVIDENCE:
        return f"No promise is shown to be violated, but the evidence is thin. {sentence}"
    return f"No promise is violated{f', but {outcome}.' if seldom else f'. {sentence}'}"


def demand_explains(found: Facts, result: xr.Dataset, shortfalls: Shortfalls | None) -> bool:
    """Whether most of what expected profit lacks, beside the shortfalls, is down to demand."""
    as_planned = sentences.leads_with_planned(found) and found["status"] != "infeasible"
    if shortfalls is None or found["changes"] or not as_planned:
        return False
    if not np.char.endswith(result["point_demand"].values, ")").any():  # every demand is certain
        return False
    planned = found["planned_profit"]
    rest = planned - found["expected_profit"] - shortfalls.cost
    # With no shortfall and the same prices, only this cost can differ from the plan.
    extra = result["realised"].mean("scenario") - result["planned"]
    return bool(rest > max(3 * extra.sel(account="expansion").item(), 0.01 * abs(planned)))


def _fill(found: Facts) -> str:
    overall, lowest = f"the fill rate is {percent(found['fill_rate'])}", found["lowest_fill"]
    if len(lowest) < 2 or lowest[0]["fill"] > found["fill_rate"] - 0.001:
        return overall
    place = place_text(lowest[0]["name"], lowest[0]["product"])
    return f"{overall}, and lowest at {place} ({percent(lowest[0]['fill'])})"


def _outcome(found: Facts, seldom: bool) -> str:
    if sentences.reacts(found):
        return _fill(found)
    joint, target = found["joint_reliability"], found["joint_reliability_target"]
    share = {0: "none of the", 1: "all of the"}.get(joint, f"{'only ' * seldom}{percent(joint)} of")
    holds = f"the whole plan holds in {share} scenarios"
    if target:
        holds += f", against a promise of {level(target)}"
        if joint < target and found["joint_reliability_verdict"] == "consistent":
            holds += ": a difference that chance can explain"
    return holds


def _infeasible(found: Facts, result: xr.Dataset, outcome: str) -> str:
    lacking = found["shortfall"] or found["stock_shortfall"]
    if found["plan_file"] and not sentences.reacts(found):
        above = result["resource_use"] > result["limit"] * (1 + _ROUNDING)
        if above.any() or not lacking:
            return f"This plan asks for more than its limits allow. {outcome}"
    what = "policy" if sentences.reacts(found) else "plan"
    start = (
        f"This {what} is not feasible: it"
        if found["plan_file"]
        else f"No feasible {what}: this one"
    )
    if lacking:
        need = "required sales" if found["shortfall"] else "minimum stock"
        return f"{start} is {sentences.units_short(lacking)} of {need}."
    if sentences.reacts(found) and not found["plan_file"]:
        return f"No policy was found that keeps every promise. {outcome}"
    if found["validated_on"] == "planning history":  # on its own dates the plan looks sound
        return f"{start} cannot be promised what was asked."
    return f"{start} cannot be promised what was asked. {outcome}"
