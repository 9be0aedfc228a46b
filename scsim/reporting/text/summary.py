"""A single result on one screen."""

import textwrap

from rich.cells import cell_len, set_cell_size

from scsim.reporting.text import sentences
from scsim.reporting.text.decisions import Line, decisions_of, why
from scsim.reporting.text.facts import Facts
from scsim.reporting.text.wording import amount, level, percent, period_text, place_text, printable

WIDTH = 100
_LABEL = 13
_LONGEST_NAME = 28
_LIMITS_NAMED = 3


def summary(found: Facts) -> str:
    lines = [
        f"{printable(found['name'])}: {sentences.headline(found)}",
        *_plan(found),
        "",
        f"Tested on {sentences.scenarios_tested(found)}:",
        *_table([*_profits(found), *_reliabilities(found)]),
        f"  {sentences.promise_counts(found)}",
    ]
    if remarks := sentences.remarks(found):
        lines += ["", *(textwrap.fill(printable(remark), WIDTH) for remark in remarks)]
    return "\n".join(lines)


def _plan(found: Facts) -> list[str]:
    roomy = ("Hold", "Call on", *("Buy", "Emergency") * found["names_products"])
    rows = {
        label: _filled(line, 2 if label in roomy else 1)
        for label, line in decisions_of(found).items()
    }
    rows["Profit"] = textwrap.wrap(_profit(found), WIDTH - _LABEL)
    if limits := why(found, _LIMITS_NAMED):
        # A third limit is not worth a line of its own.
        choices = limits, limits._replace(items=limits.items[:2])
        rows["Why"] = min((_filled(choice, _LIMITS_NAMED) for choice in choices), key=len)
    return [
        f"  {'' if n else label:<{_LABEL - 2}}{text}"
        for label, texts in rows.items()
        for n, text in enumerate(texts)
    ]


def _profit(found: Facts) -> str:
    if sentences.leads_with_planned(found):
        return f"planned {amount(found['planned_profit'])}; {sentences.standing(found)}"
    profit = f"expected {amount(found['expected_profit'])}"
    if found["objective"] == "cvar":
        profit = f"{amount(found['cvar_profit'])} in the worst {level(found['tail'])}, {profit}"
    if not sentences.reacts(found) or found["status"] == "infeasible":
        return f"{profit}; {sentences.standing(found)}"
    if found["regret"] is None:
        return f"{profit}; set scenarios.hindsight to see how much is left to gain"
    return f"{profit}; knowing the future would add {amount(found['regret'])} on average"


def _profits(found: Facts) -> list[list[str]]:
    def row(label: str, name: str) -> list[str]:
        low, high = found[f"{name}_low"], found[f"{name}_high"]
        interval = "n/a" if low is None else f"{amount(low)} to {amount(high)}"
        in_sample = amount(found[f"{name}_in_sample"]) if name != "regret" else ""
        return [label, amount(found[name]), interval, in_sample, "", ""]

    solved = found["hindsight_scenarios"]
    some = f" (first {solved:,})" * (solved < found["scenarios"])
    trial = sentences.TRIALS[found["validated_on"]]
    return [
        ["", trial, "95% interval", "in sample", "promise", "verdict"],
        row("Expected profit", "expected_profit"),
        row(f"Worst {level(found['tail'])} (CVaR)", "cvar_profit"),
        *[row(f"Short of hindsight{some}", "regret")] * (found["regret"] is not None),
        ["Fill rate", percent(found["fill_rate"]), "", "", "", ""],
    ]


def _reliabilities(found: Facts) -> list[list[str]]:
    def measured(label: str, row: Facts) -> list[str]:
        return [
            label,
            percent(row["reliability"]),
            f"{percent(row['low'])} to {percent(row['high'])}",
            percent(row["in_sample"]),
            level(row["target"]),
            row["verdict"] if row["target"] and row["verdict"] != "none" else "",
        ]

    parts = ("low", "high", "target", "in_sample", "verdict")
    joint = {part: found[f"joint_reliability_{part}"] for part in parts}
    rows = [
        measured(sentences.whole_plan(found), joint | {"reliability": found["joint_reliability"]})
    ]
    if sentences.reacts(found) and found["totals"]:  # in a range, something is always short
        rows = []
    promised = all(row["target"] for row in found["weakest"])
    for heading, weakest, with_kind in (
        ("Weakest promises" if promised else "Weakest links", found["weakest"], True),
        *_customers(found),
    ):
        rows += [[heading, *[""] * 5]] * bool(weakest)
        rows += [measured(_place(row, with_kind), row) for row in weakest]
    return rows


def _customers(found: Facts) -> list[tuple[str, list[Facts], bool]]:
    """Of a range, only the measures that were promised, if any was."""
    weakest = {kind: found[f"weakest_{kind}"] for kind in ("service", "fill")}
    if not found["totals"]:
        return [(f"Weakest {kind}", rows[:2], False) for kind, rows in weakest.items()]
    promised = {kind: rows for kind, rows in weakest.items() if rows and rows[0]["target"]}
    return [(f"Weakest {kind}", rows, False) for kind, rows in (promised or weakest).items()]


def _place(row: Facts, with_kind: bool) -> str:
    start = f"  {row['kind']} " if with_kind else "  "
    end = f", {short(period_text(row['period']))}" if "period" in row else ""
    return start + short(place_text(row["name"], row["product"]), 2 * _LONGEST_NAME) + end


def _table(rows: list[list[str]]) -> list[str]:
    """A label may reach up to its first figure. One that is longer still gets its own line."""
    _, _, *widths = (max(map(cell_len, column)) for column in zip(*rows, strict=True))
    room = WIDTH - 2 - sum(width + 2 for width in widths)
    starts = [cell_len(label) + 2 + len(figure) for label, figure, *_ in rows]
    roomy = max(cell_len(row[0]) for row in rows) + 2 + max(len(row[1]) for row in rows)
    first = max(min(roomy, room), *starts[:5])
    lines = []
    for (label, figure, *figures, verdict), start in zip(rows, starts, strict=True):
        lines += [f"  {label}"] * (start > first)
        padded = (text.rjust(width) for text, width in zip(figures, widths, strict=False))
        left = set_cell_size("" if start > first else label, first - len(figure)) + figure
        lines.append("  ".join(["", left, *padded, verdict]).rstrip())
    return lines


def short(name: str, most: int = _LONGEST_NAME) -> str:
    name = printable(name)
    if cell_len(name) <= most:
        return name
    tail = most // 3
    return f"{set_cell_size(name, most - tail - 3)}...{name[-tail:]}"


def _filled(line: Line, most_lines: int) -> list[str]:
    """As many items as fit on so many lines. None is ever split."""
    items = [
        printable(item.before) + short(item.name, _LONGEST_NAME + 8) + printable(item.after)
        for item in line.items[:40]
    ]
    lines = [printable(line.start)]
    for most in range(len(items), 0, -1):
        more = len(line.items) + line.unlisted - most
        words = [f"{item}," for item in items[: most - 1]] + items[most - 1 : most]
        words[-1] += f" and {more:,} more" * (more > 0)
        lines = [printable(line.start) + words[0]]
        for word in words[1:]:
            if cell_len(f"{lines[-1]} {word}") <= WIDTH - _LABEL:
                lines[-1] += f" {word}"
            else:
                lines.append(word)
        if len(lines) <= most_lines:
            break
    return lines
