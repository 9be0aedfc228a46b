"""Joining the rows that have the same key."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from scsim.arrays import Flags, Floats, Ints
from scsim.tables.cells.values import Cell, Kind
from scsim.tables.diagnostics import Findings, counted, listed, refusal, shown, suggestion
from scsim.tables.files.nodes import Node, known
from scsim.tables.table import Column, Table, earliest_alike
from scsim.uncertainty.distributions import UNLIMITED, Distribution

WAYS = ("sum", "mean", "min", "max")


class Joinable(NamedTuple):
    kind: Kind
    adds_up: bool  # as amounts do, and prices do not


def read_choice(node: Node, choices: Sequence[str]) -> str:
    text = node.text(f"one of {', '.join(choices)}")
    if text.lower() not in choices:
        close = suggestion(text, choices)
        rest = f" Choose from {listed(choices)}." if close.startswith("Did") else ""
        raise refusal(node.place, f"{shown(text)} will not do. {close}{rest}")
    return text.lower()


def joined(way: str, values: Floats, group: Ints, groups: int) -> Floats:
    """For each group the sum, mean, min or max of its values; NaN if it has none."""
    counts = np.bincount(group, minlength=groups)
    if way in ("sum", "mean"):
        result = np.bincount(group, values, groups) / (counts.clip(1) if way == "mean" else 1)
    else:
        result = np.full(groups, np.inf if way == "min" else -np.inf)
        (np.minimum if way == "min" else np.maximum).at(result, group, values)
    return np.where(counts > 0, result, np.nan)


def row_groups(keys: Sequence[Ints]) -> Ints:
    """For each row, the first row that agrees with it in all of the keys."""
    first = np.zeros(len(keys[0]), np.int64)
    for key in keys:
        first = earliest_alike(first * (int(np.ptp(key)) + 1) + key - key.min())
    return first


def read_ways(
    table: Table, node: Node | None, columns: Mapping[str, Joinable], findings: Findings
) -> dict[str, str]:
    """`node` is the value of `combine`: one way for all `columns`, or a way for each."""
    if node is None:
        return {}
    if isinstance(node.value, dict):
        return {c: read_choice(n, WAYS) for c, n in known(node.value, columns, findings).items()}
    way, present = read_choice(node, WAYS), [name for name in columns if name in table.columns]
    amounts = [name for name in present if columns[name].adds_up]
    return dict.fromkeys(amounts if way == "sum" and amounts else present, way)


def combined(
    table: Table, node: Node, group: Ints, columns: Mapping[str, Joinable], findings: Findings
) -> Table:
    """One row for each group, as far as the cells of its rows agree or can be joined."""
    present = {name: column for name, column in columns.items() if name in table.columns}
    ways = read_ways(table, node, columns, findings)
    new: dict[str, Column] = {}
    whole = np.ones(table.size, bool)  # whether a row is as it was, in all that was joined
    for name in present:
        if name in ways:
            new[name], same = _joined_column(
                table, name, present[name].kind, ways[name], group, findings
            )
            whole &= same
    if set(ways.values()) in ({"min"}, {"max"}):
        table.warn(
            np.setdiff1d(group, group[whole]),
            "",
            f"`combine` took {listed(new)} from different rows with this key. To keep whole "
            "rows, pick them with `where`.",
            findings,
        )
    result = table.with_columns(new)
    rest = [column.codes for name, column in result.columns.items() if name not in table.keys]
    kept = np.flatnonzero(row_groups([group, *rest]) == np.arange(table.size))
    findings.files.append(
        f"{table.label}: `combine` joins {counted(table.size, 'row')} into "
        f"{len(np.unique(group)):,}, by the {', '.join(f'{ways[c]} of {c}' for c in new) or 'key'}"
    )
    return replace(result.subset(kept), ways={name: ways[name] for name in new})


def _joined_column(
    table: Table, name: str, kind: Kind, way: str, group: Ints, findings: Findings
) -> tuple[Column, Flags]:
    cells = table.columns[name]
    shared = cells.filled & (np.bincount(group, cells.filled, table.size)[group] > 1)
    rows = np.flatnonzero(shared)
    part = table.settled(name).subset(rows)
    read = part.values(name, kind, findings)
    if read.dtype == object:
        read = np.array(list(map(_certain, read)), float)
    with np.errstate(invalid="ignore"):
        result = joined(way, read, group[rows], table.size)[group[rows]]
    codes = cells.codes[rows]
    differs = np.isin(group[rows], group[rows][codes != codes[earliest_alike(group[rows])]])
    table.refuse(
        rows[np.isnan(read) & ((way == "sum") | differs)],
        name,
        "cannot be combined with the other rows of its key, since it is no plain "
        "number. Write the distribution of the whole in one row.",
        findings,
    )
    changed = ~np.isnan(result)
    numbers, which = np.unique(result[changed], return_inverse=True)
    new: list[Cell] = ["unlimited" if np.isinf(number) else number for number in numbers.tolist()]
    codes, same = cells.codes.copy(), np.ones(table.size, bool)
    codes[rows[changed]], same[rows[changed]] = len(cells.values) + which, (read == result)[changed]
    return Column([*cells.values, *new], codes), same


def _certain(cell: Distribution) -> float:
    return cell.parameters[0] if cell.family == "fixed" else np.inf if cell == UNLIMITED else np.nan
