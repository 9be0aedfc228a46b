"""A single result on one screen."""

import textwrap

from rich.cells import cell_len, set_cell_size

from scsim.reporting.text import wording
from scsim.reporting.text.facts import Facts
from scsim.reporting.text.wording import amount, counted, level, percent, printable

WIDTH = 100
_LABEL = 13
_LONGEST_NAME = 28


def summary(found: Facts) -> str:
    lines = [
        f"{printable(found['name'])}: {wording.headline(found)}",
        "",
        *_plan(found),
        "",
        f"Tested on {wording.scenarios_tested(found)}:",
        *_table([*_profits(found), *_reliabilities(found)]),
        _verdicts(found),
    ]
    if remarks := wording.remarks(found):
        lines += ["", *(textwrap.fill(printable(remark), WIDTH) for remark in remarks)]
    return "\n".join(lines)


def _plan(found: Facts) -> list[str]:
    def purchases(by_supplier: dict[str, float]) -> str:
        start = f"{amount(sum(by_supplier.values()))} units: "
        each = [f"{_short(name)} {amount(units)}" for name, units in by_supplier.items()]
        return _filled(start, each) if each else "nothing"

    expanded = [_short(name) for name in found["expanded"]]
    profit = f"planned {amount(found['planned_profit'])}"
    if found["objective"] == "planned":
        profit += f"; {wording.standing(found)}"
    else:
        profit += f"; for {wording.OBJECTIVES[found['objective']]} there is no bound or gap"
    rows = {
        "Expand": _filled("", expanded) if expanded else "no plant",
        "Buy": purchases(found["bought"]),
        "Emergency": purchases(found["bought_in_emergency"]),
        "Deliver": f"{amount(found['delivered'])} units",
        "Profit": profit,
    }
    return [f"  {label:<{_LABEL - 2}}{text}" for label, text in rows.items()]


def _profits(found: Facts) -> list[list[str]]:
    def row(label: str, name: str) -> list[str]:
        low, high = found[f"{name}_low"], found[f"{name}_high"]
        interval = "n/a" if low is None else f"{amount(low)} to {amount(high)}"
        return [label, amount(found[name]), interval, amount(found[f"{name}_in_sample"]), "", ""]

    return [
        ["", "out of sample", "95% interval", "in sample", "promise", "verdict"],
        row("Expected profit", "expected_profit"),
        row(f"Worst {level(found['tail'])} (CVaR)", "cvar_profit"),
        ["Fill rate", percent(found["fill_rate"]), "", "", "", ""],
    ]


def _reliabilities(found: Facts) -> list[list[str]]:
    parts = ("low", "high", "target", "in_sample", "verdict")
    joint = {part: found[f"joint_reliability_{part}"] for part in parts}
    rows = [("Whole plan holds", joint | {"reliability": found["joint_reliability"]})]
    for row in found["weakest"]:
        period = f"period {row['period']}" if isinstance(row["period"], int) else row["period"]
        place = _short(f"{row['name']}, {period}")
        rows.append((f"  {row['kind']} {place}", row))
    whole, *weakest = [
        [
            label,
            percent(row["reliability"]),
            f"{percent(row['low'])} to {percent(row['high'])}",
            percent(row["in_sample"]),
            level(row["target"]),
            row["verdict"] if row["target"] else "",
        ]
        for label, row in rows
    ]
    heading = "Weakest promises" if any(found["verdicts"].values()) else "Weakest links"
    return [whole, [heading, *[""] * 5], *weakest]


def _verdicts(found: Facts) -> str:
    counts = found["verdicts"]
    if not any(counts.values()):
        return "  No reliability was promised."
    each = ", ".join(f"{count:,} {verdict}" for verdict, count in reversed(counts.items()))
    return f"  {counted(sum(counts.values()), 'promise')}: {each}."


def _table(rows: list[list[str]]) -> list[str]:
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    lines = []
    for label, *figures, verdict in rows:
        padded = (text.rjust(width) for text, width in zip(figures, widths[1:], strict=False))
        lines.append("  ".join(["", set_cell_size(label, widths[0]), *padded, verdict]).rstrip())
    return lines


def _short(name: str) -> str:
    name = printable(name)
    if cell_len(name) <= _LONGEST_NAME:
        return name
    return f"{set_cell_size(name, _LONGEST_NAME - 11)}...{name[-8:]}"


def _filled(start: str, items: list[str]) -> str:
    """As many items as fit on the line."""
    lines = (start + wording.listed(items, most) for most in range(min(len(items), 40), 0, -1))
    return next((line for line in lines if cell_len(line) <= WIDTH - _LABEL), start + items[0])
