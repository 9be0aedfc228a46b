"""What a sweep says: as plain data for `--json`, and on one screen."""

import json
import math
import textwrap
from collections import Counter
from collections.abc import Sequence
from itertools import groupby
from statistics import fmean
from typing import Any

import numpy as np
import xarray as xr
from rich.cells import cell_len, set_cell_size

from scsim.model.settings import Settings
from scsim.planning.planner import POLICIES
from scsim.reporting.curves import fill_rates
from scsim.reporting.text.facts import Facts
from scsim.reporting.text.summary import WIDTH
from scsim.reporting.text.wording import amount, counted, percent, printable
from scsim.results.schema import CONSTRAINTS
from scsim.results.sweeps import REPEAT, label_text

STATUSES = ("optimal", "feasible", "infeasible", "failed")
MOST_ROWS = 40
MOST_REMARKS = 5
_LONGEST_LABEL = 28
_HEADINGS = {
    "planned_profit": "planned profit",
    "expected_profit": "expected profit",
    "cvar_profit": "worst tail",
    "joint_reliability": "plan holds",
    "fill_rate": "fill rate",
}


def sweep_facts(sweep: xr.Dataset) -> Facts:
    """One entry for each case. Its figures keep the names that they have in the dataset."""
    dims = [str(dim) for dim in sweep["status"].dims]
    dims.sort(key=lambda dim: dim == REPEAT)
    sweep = sweep.transpose(*dims, ...)
    columns = {
        str(name): variable.values
        for name, variable in sweep.data_vars.items()
        if list(variable.dims) == dims and not str(name).startswith("case_")
    }
    verdicts = [sweep[f"{kind}_reliability_verdict"].values for kind in CONSTRAINTS]
    axes = {dim: _plain(sweep[dim].values.tolist()) for dim in dims if dim != REPEAT}
    labels = [_plain(sweep[dim].values.tolist()) for dim in dims]
    facts = {name: sweep[f"case_{name}"].values for name in ("seed", "error", "notes", "settings")}
    columns["fill_rate"] = fill_rates(sweep)[0].values
    cases = []
    for at in np.ndindex(sweep["status"].shape):
        settings = Settings.model_validate_json(str(facts["settings"][at]))
        cases.append(
            {
                "at": {dim: labels[n][at[n]] for n, dim in enumerate(dims)},
                "seed": int(facts["seed"][at]),
                "policy": settings.policy,
                "objective": settings.objective,
                **{name: _plain(np.asarray(values[at]).item()) for name, values in columns.items()},
                "violated": sum(int(np.sum(each[at] == "violated")) for each in verdicts),
                "error": str(facts["error"][at]) or None,
                "notes": json.loads(str(facts["notes"][at])),
            }
        )
    statuses = Counter(case["status"] for case in cases)
    return {
        "name": str(sweep.attrs["name"]),
        "axes": axes,
        "repeats": sweep.sizes.get(REPEAT, 1),
        "statuses": {status: statuses[status] for status in STATUSES},
        "cases": cases,
        "notes": json.loads(sweep.attrs["notes"]),
    }


def sweep_summary(found: Facts) -> str:
    cases, repeats = found["cases"], found["repeats"]
    statuses = ", ".join(f"{n:,} {status}" for status, n in found["statuses"].items() if n)
    groups = [cases[start : start + repeats] for start in range(0, len(cases), repeats)]
    shown = _columns(cases)
    above, below = zip(*(_HEADINGS[name].split() for name in shown), strict=True)
    rows = [
        [*("" for _ in found["axes"]), "", *above, "promises"],
        [*map(_short, found["axes"]), "status", *below, "violated"],
    ]
    rows += [_row(group, found["axes"], shown) for group in groups[:MOST_ROWS]]
    lines = [
        f"{printable(found['name'])}: a sweep of {counted(len(cases), 'case')} ({statuses})",
        "",
        *_table(rows, left=len(found["axes"]) + 1),
    ]
    if len(groups) > MOST_ROWS:
        lines.append(
            f"  ... and {len(groups) - MOST_ROWS:,} more rows: see --json or `scsim export`."
        )
    measure = "the fill rate" if "fill_rate" in shown else "how often the whole plan holds"
    legend = f"Expected profit and {measure} are from validation scenarios."
    if repeats > 1:
        legend += f" A row is the mean of the feasible runs among its {repeats:,} repeats, and"
        legend += " counts the violated promises of them all."
    remarks = [legend, *meaning_of_optimal(found), *_remarks(found)]
    return "\n".join([*lines, "", *(textwrap.fill(printable(text), WIDTH) for text in remarks)])


def failures(found: Facts) -> list[str]:
    """A line for each different reason."""
    failed = sorted((case for case in found["cases"] if case["error"]), key=lambda c: c["error"])
    return [
        f"{_cases(list(alike), found)} failed: {error}"
        for error, alike in groupby(failed, lambda case: case["error"])
    ]


def meaning_of_optimal(found: Facts) -> list[str]:
    """Beside another objective, an optimal plan may well earn least."""
    mixed = len({case["objective"] for case in found["cases"]}) > 1
    said = '"Optimal" means only that no fixed plan within its levels has a higher planned profit.'
    return [said] * bool(mixed and found["statuses"]["optimal"])


def _columns(cases: Sequence[Facts]) -> list[str]:
    """A policy that reacts has no plan that could hold, so with one every case goes by fill."""
    on_paper = [case["objective"] == "planned" for case in cases]
    reacts = any(POLICIES[case["policy"]].reacts for case in cases)
    return [
        *["planned_profit"] * any(on_paper),
        "expected_profit",
        *["cvar_profit"] * (not all(on_paper)),
        "fill_rate" if reacts else "joint_reliability",
    ]


def _row(group: Sequence[Facts], axes: Sequence[str], shown: Sequence[str]) -> list[str]:
    planned = [case for case in group if case["status"] in ("optimal", "feasible")]

    def mean(name: str) -> str:
        if name == "planned_profit" and group[0]["objective"] != "planned":
            return "-"
        text = amount if name.endswith("profit") else percent
        return text(fmean(case[name] for case in planned) if planned else None)

    statuses = Counter(case["status"] for case in group)
    each = [f"{statuses[status]} {status}" for status in STATUSES if statuses[status]]
    return [
        *(_short(_label(group[0]["at"][axis])) for axis in axes),
        ", ".join(each) if len(each) > 1 else group[0]["status"],
        *map(mean, shown),
        f"{sum(case['violated'] for case in planned):,}" if planned else "n/a",
    ]


def _remarks(found: Facts) -> list[str]:
    cases = found["cases"]
    noted: dict[str, list[Facts]] = {}
    for case in cases:
        cut_short = ["The time limit (search.time_limit) ended the search."] * case["timed_out"]
        for note in (*cut_short, *case["notes"]):
            noted.setdefault(note, []).append(case)
    notes = [
        note if len(alike) == len(cases) else f"{_cases(alike, found)}: {note}"
        for note, alike in noted.items()
    ]
    remarks = [*failures(found), *found["notes"], *notes]
    if len(remarks) > MOST_REMARKS + 1:
        return [*remarks[:MOST_REMARKS], f"{len(remarks) - MOST_REMARKS:,} more notes: see --json."]
    return remarks


def _cases(cases: Sequence[Facts], found: Facts) -> str:
    at = cases[0]["at"]
    dims = [dim for dim in at if dim != REPEAT or found["repeats"] > 1]
    first = ", ".join(f"{dim}={_label(at[dim])}" for dim in dims)
    return f"Case {first}" + (f" and {len(cases) - 1:,} more" if len(cases) > 1 else "")


def _table(rows: Sequence[Sequence[str]], left: int) -> list[str]:
    """The first `left` columns are text, and the others figures."""
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    return [
        "".join(
            f"  {set_cell_size(text, width) if n < left else text.rjust(width)}"
            for n, (text, width) in enumerate(zip(row, widths, strict=True))
        )
        for row in rows
    ]


def _label(value: Any) -> str:
    return "null" if value is None else label_text(value)


def _short(text: str) -> str:
    text = printable(text)
    if cell_len(text) <= _LONGEST_LABEL:
        return text
    return f"{set_cell_size(text, _LONGEST_LABEL - 15)}...{text[-12:]}"


def _plain(value: Any) -> Any:
    if isinstance(value, list):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
