"""Two forms of a forecast as ordinary rows: periods across the top, and a mean beside an sd."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from scsim.tables.cells.names import name_of
from scsim.tables.cells.values import Cell
from scsim.tables.diagnostics import Findings, refusal, shown
from scsim.tables.table import Column, Table


def melted(
    table: Table, across: Sequence[int], along: str, value: str, carried: Sequence[str]
) -> Table:
    """The rows as they are, then a row for each of their cells under the headers `across`.

    Such a row has the keys, the `carried` columns, its header as `along` and its cell as `value`.
    """
    source, size = table.source, table.size
    assert source
    grid = source.grid
    row = np.concatenate([np.arange(size), np.repeat(np.arange(size), len(across))])
    position = np.concatenate([np.zeros(size, np.int64), np.tile(across, size)])
    added = np.arange(len(row)) >= size
    longer = table.subset(row)
    columns = {
        name: column if name in table.keys else Column(column.values, column.codes * ~added)
        for name, column in longer.columns.items()
    }
    given = added & (grid.codes[source.rows[row], position] > 0)
    for name in filter(columns.__contains__, carried):
        columns[name] = Column(columns[name].values, longer.columns[name].codes * given)
    own = grid.codes[source.rows[row], source.at[value]] if value in source.at else 0
    columns[along] = Column.of_codes(grid.values, grid.codes[source.header, position] * added)
    columns[value] = Column.of_codes(
        grid.values, np.where(added, grid.codes[source.rows[row], position], own)
    )

    def place(index: int, name: str) -> str:
        if not added[index] or name not in (along, value):
            return longer.place(index, name)
        header = shown(name_of(grid.values[grid.codes[source.header, position[index]]]))
        down = source.header if name == along else source.rows[row[index]]
        return grid.place(down, position[index], header)

    return replace(longer, columns=columns, place=place, keys=(*table.keys, along))


def as_normal(table: Table, column: str, mean: str, sd: str, findings: Findings) -> Table:
    """With `column` as normal(mean, sd) in each row that has an sd, in place of those two."""
    if column in table.columns and mean in table.columns:
        raise refusal(table.label, f"it has both {shown(column)} and {shown(mean)}. Keep one.")
    nothing = Column([""], np.zeros(table.size, np.int64))
    mean = mean if mean in table.columns else column
    table = replace(table, columns={mean: nothing, sd: nothing, **table.columns})
    means, sds = table.columns[mean], table.columns[sd]
    table.refuse(
        sds.filled & ~means.filled,
        sd,
        f"has no {column} beside it. Give the mean in this row.",
        findings,
    )
    rows = np.flatnonzero(sds.filled & means.filled)
    calls = np.array([name_of(cell).endswith(")") for cell in means.values])[means.codes[rows]]
    table.refuse(rows[calls], mean, f"is no plain mean. Give one, or leave {sd} empty.", findings)
    rows = rows[~calls]
    parameters = (
        table.settled(name).subset(rows).values(name, "amount", findings).tolist()
        for name in (mean, sd)
    )
    cells: list[Cell] = [
        f"normal({_written(m)}, {_written(s)})" if s else m
        for m, s in zip(*parameters, strict=True)
    ]
    numbering = {cell: len(means.values) + n for n, cell in enumerate(dict.fromkeys(cells))}
    codes = means.codes.copy()
    codes[rows] = [numbering[cell] for cell in cells]
    columns = {name: cells for name, cells in table.columns.items() if name not in (mean, sd)}
    columns[column] = Column.of_codes([*means.values, *numbering], codes)
    mark = table.settled(mean).notation.decimal
    return replace(
        table,
        columns=columns,
        place=lambda row, name: table.place(row, mean if name == column else name),
        decimals={**table.decimals, **({column: mark} if mark else {})},
    )


def _written(number: float) -> str:
    """So that no decimal mark could read it otherwise."""
    return np.format_float_scientific(number, trim="-")
