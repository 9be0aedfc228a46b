"""A stress test on one screen."""

import textwrap

from rich.cells import cell_len, set_cell_size

from scsim.reporting.stress import facts
from scsim.reporting.text.amounts import amounts_like
from scsim.reporting.text.facts import Facts
from scsim.reporting.text.summary import WIDTH, short
from scsim.reporting.text.wording import counted, listed, percent, printable

MOST_ROWS, MOST_REMEDIES = 10, 2
_HEADERS = (
    ("", "down", "profit", "", "lost with", "time to", "time to", "share of", ""),
    ("", "for", "lost", "95% ±", "hindsight", "survive", "recover", "spend", ""),
)
_MARKS = {"runs_out": ("!", facts.RUNS_OUT), "hidden": ("?", facts.HIDDEN)}


def stress_summary(found: Facts) -> str:
    rows = found["outages"]
    shown, rest = rows[:MOST_ROWS], rows[MOST_ROWS:]
    money = amounts_like(row["profit_lost"] for row in shown)

    def cells(row: Facts) -> list[str]:
        return [
            short(row["outage"]),
            str(row["length"]),
            money(row["profit_lost"]),
            facts.margin_text(row, money),
            money(row["least_profit_lost"]),
            facts.survival_text(row["time_to_survive"]),
            facts.recovery_text(row["time_to_recover"]),
            percent(row["spend_share"]),
            "".join(sign for key, (sign, _) in _MARKS.items() if row[key]),
        ]

    lines = [f"{printable(found['name'])}: stress test", ""]
    if found["length_note"]:
        lines += [*_filled(found["length_note"]), ""]
    lines += _filled(facts.setting(found))
    lines += [*_filled(facts.worst(found)), "", *_table([*map(list, _HEADERS), *map(cells, shown)])]
    if rest:
        most = max(row["profit_lost"] for row in rest)
        loss = f"none loses more than {money(most)}" if most > 0 else "none loses anything"
        lines.append(f"  Of {counted(len(rest), 'more outage')}, {loss}.")
    lines.append("")
    for remedy in facts.remedies(found)[:MOST_REMEDIES]:
        lines += _filled(remedy)
    lines += _filled(f"Times are in periods. {facts.ASSUMES}")
    for key, (sign, meaning) in _MARKS.items():
        unseen = [short(row["outage"]) for row in rest if row[key]]
        if unseen or any(row[key] for row in shown):
            also = f" Further down: {listed(unseen, 4)}." * bool(unseen)
            lines += _filled(f"{sign} {meaning[0].upper()}{meaning[1:]}.{also}", "  ")
    return "\n".join(
        [*lines, *(line for remark in facts.remarks(found) for line in _filled(remark))]
    )


def _filled(text: str, indent: str = "") -> list[str]:
    return textwrap.wrap(printable(text), WIDTH, subsequent_indent=indent)


def _table(rows: list[list[str]]) -> list[str]:
    first, *widths = (max(map(cell_len, column)) for column in zip(*rows, strict=True))
    return [
        "  ".join(
            ["", set_cell_size(name, first), *map(str.rjust, figures, widths), marks]
        ).rstrip()
        for name, *figures, marks in rows
    ]
