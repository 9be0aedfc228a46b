"""Figures and findings in a planner's words."""

from collections.abc import Sequence

from scsim.reporting.text.facts import Facts

OBJECTIVES = {
    "planned": "planned profit",
    "expected": "expected profit",
    "cvar": "profit in the worst scenarios",
}
# The whole plan holds "far less often" than its parts below this share of the weakest one.
FAR_LESS = 0.85


def amount(value: float | None) -> str:
    if value is None:
        return "n/a"
    if abs(value) >= 100:
        return f"{value:,.0f}"
    return f"{value + 0.0:.4g}" if abs(value) >= 0.01 else f"{value + 0.0:.2g}"


def percent(share: float | None) -> str:
    """With as many digits as it takes to tell it from 0% and 100%."""
    if share is None:
        return "n/a"
    digits = 1
    while digits < 6 and 0 < share < 1 and round(100 * share, digits) in (0, 100):
        digits += 1
    return f"{100 * share:.{digits}f}%"


def level(share: float | None) -> str:
    return f"{100 * share:.6g}%" if share else "-"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(items: Sequence[str], most: int) -> str:
    shown = ", ".join(items[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"


def printable(text: object) -> str:
    """Users' text, with nothing that a terminal would take for a command."""
    return "".join(
        ascii(char)[1:-1] if ord(char) < 32 or 127 <= ord(char) < 160 else char
        for char in str(text)
    )


def headline(found: Facts) -> str:
    goal = OBJECTIVES[found["objective"]]
    if found["plan_file"] is not None:
        outside = "outside its limits, so " * (found["status"] == "infeasible")
        return f"plan from {printable(found['plan_file'])} ({outside}{found['status']})"
    if found["status"] == "infeasible":
        return "no feasible plan (infeasible)"
    if found["status"] == "optimal":
        return f"optimal plan for {goal}"
    return f"feasible plan for {goal}"


def standing(found: Facts) -> str:
    """How far the plan may be from the best one."""
    if found["status"] == "infeasible":
        return "no bound and no gap"
    if found["gap"] is None:
        return "no bound, so the gap is unknown"
    gap = "0%" if found["status"] == "optimal" else f"{amount(100 * found['gap'])}%"
    return f"gap {gap}: no plan can earn more than {amount(found['bound'])}"


def scenarios_tested(found: Facts) -> str:
    count = found["scenarios"]
    return {
        "fresh": counted(count, "fresh scenario"),
        "observed": counted(count, "observed window"),
        "later history": f"{counted(count, 'scenario')} from later dates of the history",
        "planning history": f"{counted(count, 'scenario')} from the planning dates",
    }[found["validated_on"]]


def remarks(found: Facts) -> list[str]:
    """What the figures alone do not say, the most pressing first."""
    said = []
    if shortfall := found["shortfall"]:
        places = [
            f"{row['retailer']} in period {row['period']} by {amount(row['units'])}"
            for row in shortfall
        ]
        said.append(
            f"The demand that min_fill requires cannot be met by this plan: it is "
            f"{amount(sum(row['units'] for row in shortfall))} units short, at "
            f"{listed(places, 5)}. Lower min_fill or the reliability levels, or add capacity."
        )
    joint, target = found["joint_reliability"], found["joint_reliability_target"]
    if found["timed_out"]:
        said.append("The time limit (search.time_limit) ended the search. This is its best plan.")
    weakest = min((row["reliability"] for row in found["weakest"]), default=1.0)
    if not target and joint < FAR_LESS * weakest:
        said.append(
            f"The whole plan holds far less often ({percent(joint)}) than any of its parts. To "
            "promise the whole, plan with --set reliability.joint=0.9."
        )
    if found["validated_on"] == "planning history":
        said.append(
            "This validation is not out of sample: it reuses the planning dates. Set "
            "history.validate_from to keep later dates back."
        )
    if found["evidence"] < found["scenarios"]:
        windows = counted(found["evidence"], "separate window")
        said.append(f"Intervals for profit and for the whole plan rest on {windows} of dates.")
    return [*said, *found["notes"]]
