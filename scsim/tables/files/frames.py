"""A pandas DataFrame, or a Parquet file, into a grid with the columns' names in its first row."""

import datetime
import io
import math
import numbers
import sys
from collections import defaultdict
from decimal import Decimal
from itertools import count
from typing import Any

import numpy as np

from scsim.errors import InputError
from scsim.tables.cells.names import QUALIFIED, name_of, trimmed
from scsim.tables.cells.values import Cell
from scsim.tables.diagnostics import refusal
from scsim.tables.files.grids import Grid, too_many_cells
from scsim.tables.size_limits import TABLE_CELLS

FRAME = "a data frame"

_EXACT = 2**53  # a longer whole number is an identifier, which a float would change


def is_frame(value: object) -> bool:
    pandas = sys.modules.get("pandas")  # whoever has a frame has imported it
    return pandas is not None and isinstance(value, pandas.DataFrame | pandas.Series)


def is_parquet(data: bytes) -> bool:
    return data.startswith(b"PAR1") and not data[4:5].isalnum()


def read_parquet(data: bytes, label: str) -> Grid:
    try:
        from pyarrow import parquet
    except ImportError:
        raise refusal(
            label,
            "reading Parquet needs an extra. Install it with "
            "`pip install 'scsim-recovery[parquet]'`, or save the table as CSV.",
        ) from None
    try:
        file = parquet.ParquetFile(io.BytesIO(data))
        if file.metadata.num_rows * file.metadata.num_columns > TABLE_CELLS:
            raise too_many_cells(label)
        frame = file.read().to_pandas(date_as_object=False, integer_object_nulls=True)
    except InputError:
        raise
    except Exception:  # pyarrow has many ways to say so
        raise refusal(
            label, "this Parquet file cannot be read. It may be cut short; export it again."
        ) from None
    return frame_grid(frame, label, "Parquet")


def frame_grid(frame: Any, label: str, dialect: str = "pandas") -> Grid:
    """A copy, so that later changes to the frame change no problem."""
    if frame.ndim == 1:
        frame = frame.to_frame()
    index = frame.index
    levels = [(name, index.get_level_values(n)) for n, name in enumerate(index.names)]
    # Row numbers say nothing. Other labels without a name stand under an empty corner.
    columns = [(_cell(n), cells) for n, cells in levels if n is not None or _labels(cells)]
    columns += [(name, frame.iloc[:, n]) for n, name in enumerate(_headers(frame.columns))]
    if (len(frame) + 1) * len(columns) > TABLE_CELLS:
        raise too_many_cells(label)
    numbering: dict[Cell, int] = defaultdict(count(1).__next__, {"": 0})
    codes = np.zeros((len(frame) + 1, max(len(columns), 1)), np.int32)
    for position, (header, column) in enumerate(columns):
        which, cells = _distinct(column)
        codes[0, position] = numbering[header]
        codes[1:, position] = np.array([*map(numbering.__getitem__, cells), 0], np.int32)[which]
    filled = np.flatnonzero(codes.any(axis=1))
    return Grid(label, list(numbering), codes[filled], filled, dialect=dialect, framed=True)


def _labels(level: Any) -> bool:
    return bool(level.dtype.kind not in "iuf")


def _headers(columns: Any) -> list[Cell]:
    """Levels of columns are joined, but for one that only says what was pivoted."""
    levels = [list(map(_cell, columns.get_level_values(n))) for n in range(columns.nlevels)]
    if len(levels) > 1 and columns.names[0] is None and len(set(levels[0]) - {""}) == 1:
        del levels[0]
    if len(levels) == 1:
        return levels[0]
    return [QUALIFIED.join(filter(None, map(name_of, p))) for p in zip(*levels, strict=True)]


def _distinct(column: Any) -> tuple[Any, list[Cell]]:
    """For each row the index of its value or -1, and the values."""
    import pandas as pd

    try:
        which, values = pd.factorize(column)
    except TypeError:  # lists in cells
        which, values = pd.factorize(column.map(str))
    if isinstance(values, pd.DatetimeIndex):
        moments = values.tz_localize(None).to_numpy().astype("M8[s]")
        days = moments.astype("M8[D]")
        return which, np.datetime_as_string(days if (days == moments).all() else moments).tolist()
    if values.dtype.kind == "f" and values.dtype.itemsize < 8:  # its 0.1 is 0.10000000149
        return which, np.asarray(values, f"f{values.dtype.itemsize}").astype(str).astype(
            float
        ).tolist()
    return which, list(map(_cell, values.tolist()))


def _cell(value: Any) -> Cell:
    if isinstance(value, str):
        return str(value) if trimmed(value) else ""
    if isinstance(value, bool | np.bool_):
        return str(value).upper()
    if isinstance(value, int | np.integer):
        return float(value) if -_EXACT < value < _EXACT else str(value)
    if isinstance(value, numbers.Real | Decimal):
        return "" if value != value else "unlimited" if value == math.inf else float(value)
    if value is None or str(value) in ("NaT", "<NA>"):
        return ""
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return str(value.date())
    if getattr(value, "freqstr", "").startswith("W"):  # a weekly Period prints both of its ends
        return str(value.start_time.date())
    return str(value)
