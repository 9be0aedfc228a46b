"""The sentences that the summary and the report share. Each must be true of any result."""

from scsim.planning.planner import POLICIES
from scsim.reporting.text.facts import Facts
from scsim.reporting.text.wording import (
    amount,
    counted,
    level,
    listed,
    percent,
    period_text,
    place_text,
    printable,
)
from scsim.results.values import EDITED

OBJECTIVES = {
    "planned": "planned profit",
    "expected": "expected profit",
    "cvar": "profit in the worst scenarios",
}
# What stands over the figures of a validation.
TRIALS = {
    "fresh": "out of sample",
    "later history": "out of sample",
    "observed": "observed",
    "planning history": "resampled",
}
# The whole plan holds "far less often" than its parts below this share of the weakest one.
FAR_LESS = 0.85
_NAMED = 5
_SURELY_SHORT = 0.5  # as a share of the demand of those periods


def reacts(found: Facts) -> bool:
    return POLICIES[found["policy"]].reacts


def leads_with_planned(found: Facts) -> bool:
    """Under another objective the limits are seldom what the plan counts on."""
    return bool(found["objective"] == "planned")


def whole_plan(found: Facts) -> str:
    return "All demand met" if reacts(found) else "Whole plan holds"


def _was_edited(found: Facts) -> bool:
    return any(change.startswith(EDITED) for change in found["changes"])


def headline(found: Facts) -> str:
    what = POLICIES[found["policy"]].called.headline
    goal, status = OBJECTIVES[found["objective"]], found["status"]
    file = printable(found["plan_file"] or "")
    if _was_edited(found):
        return f"{'infeasible ' * (status == 'infeasible')}{what} from an edited dataset"
    if found["changes"]:
        origin = f"from {file}" if file else f"made for {goal}"
        return f"{what} {origin}, tested in a changed world"
    if status == "optimal" and not found["proven"]:
        status = "feasible"
    if file and reacts(found):
        return f"{what} from {file}{' (infeasible)' * (status == 'infeasible')}"
    if file:
        return f"plan from {file} ({'outside its limits, so ' * (status == 'infeasible')}{status})"
    if status == "infeasible":
        return f"no feasible {'policy found' if reacts(found) else 'plan'} (infeasible)"
    return f"{what}, for {goal}" if reacts(found) else f"{status} plan for {goal}"


def standing(found: Facts) -> str:
    """How far the plan may be from the best one."""
    if _was_edited(found):
        return f"no bound, as {EDITED}"
    if found["changes"]:
        return "no bound, as the plan was made for another world"
    if found["status"] == "infeasible":
        return f"no bound, as the {'policy' if reacts(found) else 'plan'} is not feasible"
    if found["gap"] is None:
        return "no bound, so the gap is unknown"
    if not leads_with_planned(found):
        return f"on the planning scenarios no plan does better than {amount(found['bound'])}"
    joint = ", the joint one included," * bool(found["joint_reliability_target"])
    no_plan = f"no plan within these levels{joint} has"
    if found["proven"]:
        return f"gap 0%: {no_plan} a higher planned profit"
    value, bound = found["objective_value"], found["bound"]
    gap = f"{amount(100 * (bound - value) / abs(value))}%" if value else amount(bound)
    return f"gap {gap}: {no_plan} a planned profit above {amount(bound)}"


def hindsight(found: Facts) -> str:
    """Empty if no scenario was solved with hindsight."""
    if found["regret"] is None:
        return ""
    return (
        f"Knowing each scenario in advance would add {amount(found['regret'])} on average, in the "
        f"{counted(found['hindsight_scenarios'], 'scenario')} solved with hindsight. No policy "
        "that uses and expands the same sites can gain more."
    )


def scenarios_tested(found: Facts) -> str:
    count = found["scenarios"]
    return {
        "fresh": counted(count, "fresh scenario"),
        "observed": counted(count, "observed window"),
        "later history": f"{counted(count, 'scenario')} from later dates of the history",
        "planning history": f"{counted(count, 'scenario')} from the planning dates",
    }[found["validated_on"]]


def tested_verdicts(found: Facts) -> dict[str, int]:
    """Without the orders of nothing, which cannot fall short."""
    idle = found["orders_of_nothing"]
    return {word: count - idle.get(word, 0) for word, count in found["verdicts"].items()}


def promise_counts(found: Facts) -> str:
    counts, idle = tested_verdicts(found), sum(found["orders_of_nothing"].values())
    if found["promises_missed"]:
        counts["missed in planning"] = found["promises_missed"]
    if not any(counts.values()):
        if idle:
            return (
                "No promise was put to the test: the plan asks nothing of any limit with a level."
            )
        return f"No {'service or fill' if reacts(found) else 'reliability'} was promised."
    if not counts["inconclusive"]:  # only a history gives this verdict
        del counts["inconclusive"]
    each = ", ".join(f"{count:,} {verdict}" for verdict, count in reversed(counts.items()))
    left_out = f" Left out: {counted(idle, 'order')} of nothing." * bool(idle)
    return f"{counted(sum(counts.values()), 'promise')}: {each}.{left_out}"


def seldom_holds(found: Facts) -> bool:
    weakest = min((row["reliability"] for row in found["weakest"]), default=0.0)
    return not found["joint_reliability_target"] and found["joint_reliability"] < FAR_LESS * weakest


def remarks(found: Facts) -> list[str]:
    """What the figures alone do not say, the most pressing first."""
    said = [*_shortfalls(found), *_low_fill(found), *_buffers_and_holding(found)]
    if found["timed_out"] and not found["proven"]:
        said.append("The time limit (search.time_limit) ended the search. This is its best plan.")
    # A stricter level is no remedy where the present ones are already out of reach.
    missed = found["status"] == "infeasible" or found["verdicts"]["violated"]
    if seldom_holds(found) and not (missed or found["changes"] or found["plan_file"]):
        said.append(
            "The whole plan holds far less often than its parts. To promise it, use "
            "--set reliability.joint=0.9."
        )
    said += _run_in(found)
    if found["validated_on"] == "planning history":
        said.append(
            "This validation reuses the planning dates, which the plan was fitted to, so it can "
            "confirm no promise, and new dates will fare worse. Set history.validate_from to keep "
            "later dates back."
        )
    elif unknown := tested_verdicts(found)["inconclusive"]:
        said.append(
            f"The dates are too few to tell whether {counted(unknown, 'promise')} "
            f"hold{'s' * (unknown == 1)} (inconclusive). More dates would tell; more scenarios "
            "would not."
        )
    if found["evidence"] < found["scenarios"]:
        windows = counted(found["evidence"], "separate window")
        said.append(f"Intervals for profit and for the whole plan rest on {windows} of dates.")
    # The notes of an infeasible result say why, unless a shortfall does.
    explain = found["status"] == "infeasible" and not _shortfalls(found)
    return [*found["notes"], *said] if explain else [*said, *found["notes"]]


def units_short(rows: list[Facts]) -> str:
    """As in "500 units short". Units of different products are not added up."""
    if len({row["product"] for row in rows}) > 1:
        return "short"
    return f"{amount(sum(row['units'] for row in rows))} units short"


def _shortfalls(found: Facts) -> list[str]:
    said = []
    for rows, key, what, setting in (
        (found["shortfall"], "retailer", "demand that min_fill requires cannot be met", "min_fill"),
        (found["stock_shortfall"], "site", "minimum stock cannot be kept", "stock.minimum"),
    ):
        if rows and found["status"] == "infeasible":
            each = [
                f"{_at(row, key)} in period {row['period']} by {amount(row['units'])}"
                for row in rows
            ]
            levels = " or the reliability levels" * (not reacts(found))
            said.append(
                f"The {what} by this plan: it is {units_short(rows)} at {listed(each, _NAMED)}. "
                f"Lower {setting}{levels}, or add capacity or opening stock."
            )
    return said


def _run_in(found: Facts) -> list[str]:
    rows = sorted(found["out_of_reach"], key=lambda row: -row["units"])
    each = [
        f"{_at(row, 'name')} in {_span(row['periods'])} (by {amount(row['units'])} on average)"
        for row in rows
    ]
    verb = "will" if all(row["share"] >= _SURELY_SHORT for row in rows) else "may"
    return [
        f"Before a first order can arrive, stock {verb} run short at {listed(each, 3)}, even with "
        "generous orders. Service and fill leave that out."
    ] * bool(rows)


def _buffers_and_holding(found: Facts) -> list[str]:
    said, on_means = [], ", on mean values" * reacts(found)
    if (rows := found["stock_shortfall"]) and found["status"] != "infeasible":
        said.append(
            "No plan can keep the minimum stock throughout, as no demand goes unmet to keep it. "
            f"Stock is below it at {_by_place(rows, found['periods'])}{on_means}."
        )
    if rows := found["held_back"]:
        said.append(
            "Stock is held back from demand, for a later sale or use that is worth more, at "
            f"{_by_place(rows, found['periods'])}{on_means}."
        )
    return said


def _by_place(rows: list[Facts], periods: list[object]) -> str:
    """As in "Shop in periods 1, 2 (up to 15 units)". The largest come first."""
    places: dict[str, list[Facts]] = {}
    for row in rows:
        places.setdefault(_at(row, "site"), []).append(row)
    each, order = [], {period: n for n, period in enumerate(periods)}
    for place, own in places.items():
        when = [str(row["period"]) for row in sorted(own, key=lambda r: order[r["period"]])]
        many = len(own) > 1
        units = f"{'up to ' * many}{amount(own[0]['units'])} units"
        each.append(f"{place} in period{'s' * many} {listed(when, 12)} ({units})")
    return listed(each, _NAMED)


def _low_fill(found: Facts) -> list[str]:
    if not (rows := found["below_min_fill"]) or found["shortfall"]:
        return []
    each = [
        f"{_at(row, 'name')} ({percent(row['fill'])} against {level(round(row['min_fill'], 4))})"
        for row in rows
    ]
    needs = ", under objective expected or cvar" * leads_with_planned(found)
    why = " min_fill only says what to plan for." * POLICIES[found["policy"]].plans_minimums
    return [
        f"Realised fill is far below min_fill at {listed(each, 3)}.{why} "
        f"To promise what customers get, set `fill`{needs}."
    ]


def _at(row: Facts, key: str) -> str:
    return place_text(row[key], row["product"])


def _span(periods: list[object]) -> str:
    if len(periods) == 1:
        return period_text(periods[0])
    first, last = periods[0], periods[-1]
    if isinstance(first, int) and last == first + len(periods) - 1:
        return f"periods {first} to {last}"
    return f"{counted(len(periods), 'period')} up to {period_text(periods[-1])}"
