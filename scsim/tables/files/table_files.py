"""Finding and opening the file that a section names."""

import codecs
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from scsim.tables.cells.names import header_key
from scsim.tables.cells.values import BadCell, read_flag
from scsim.tables.diagnostics import Findings, printable, refusal, shown
from scsim.tables.files.delimited import read_delimited
from scsim.tables.files.frames import is_frame, is_parquet, read_parquet
from scsim.tables.files.grids import Grid, without_rules
from scsim.tables.files.nodes import Node, Origin, from_python, given, known
from scsim.tables.files.selection import (
    CellRange,
    Condition,
    cropped,
    filtered,
    read_conditions,
    read_ignored,
    read_range,
    without_columns,
)
from scsim.tables.files.text import exists, read_bytes
from scsim.tables.files.workbooks import Workbook, is_workbook
from scsim.tables.size_limits import TABLE_FILE_BYTES

# A path, or a pandas DataFrame.
TableSource = str | os.PathLike[str] | Any

_TEXT_KEYS = ("sheet", "range", "encoding", "delimiter")  # none of which suits a data frame
_SIGNS = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";", "point": ".", "space": " "}


@dataclass(frozen=True)
class TableFile:
    """A file or a data frame, and how to read it."""

    path: Path
    place: str  # where it was named
    topic: str  # the sheet to take if none is named
    sheet: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    day_first: bool | None = None
    columns: Mapping[str, str] = field(default_factory=dict, compare=False)
    inherited: frozenset[str] = frozenset()  # `sheet` and columns that were set for another file
    frame: Grid | None = None
    cells: CellRange | None = None
    conditions: tuple[Condition, ...] = ()
    ignored: tuple[Node, ...] = field(default=(), compare=False)  # headers
    options: Mapping[str, Node] = field(default_factory=dict, compare=False)  # as written

    @property
    def label(self) -> str:
        return self.frame.label if self.frame else path_label(self.path)

    def header(self, column: str) -> str:
        return self.columns.get(column, column)


def path_label(path: Path) -> str:
    """From the working folder if the file lies under it."""
    here = Path.cwd()
    return printable(str(path.relative_to(here) if path.is_relative_to(here) else path))


def locate(node: Node, findings: Findings) -> Path:
    """The file that a node names, in the first of its origin's folders that has it."""
    text = node.text("a file's name")
    spellings = dict.fromkeys([text, text.replace("\\", "/")])
    paths = [
        folder / os.path.expanduser(spelling)  # noqa: PTH111 (Path's raises for an unknown user)
        for folder in node.origin.folders
        for spelling in spellings
    ]
    found = list(dict.fromkeys(os.path.normpath(path) for path in paths if exists(path)))
    if len(found) > 1:
        findings.warn(
            node.place,
            f"took {path_label(Path(found[0]))}, not {path_label(Path(found[1]))}. "
            "For that one, give its full path.",
        )
    return next(filter(exists, paths), paths[0])


def table_file(
    file: Node, options: Mapping[str, Node], columns: Iterable[str], topic: str, findings: Findings
) -> TableFile:
    options = given(options)
    renamed = {}
    if "columns" in options:
        renamed = known(options["columns"].mapping("{name: Site}"), columns, findings)
    inheritable = {**renamed, **{key: options[key] for key in options.keys() & {"sheet"}}}
    return TableFile(
        path=Path() if file.frame else locate(file, findings),
        place=file.place,
        topic=topic,
        sheet=options["sheet"].text("a sheet's name") if "sheet" in options else None,
        encoding=_encoding(options.get("encoding")),
        delimiter=_sign(options.get("delimiter"), None, '",", ";" or tab'),
        decimal=_sign(options.get("decimal"), ".,", '"." or ","'),
        day_first=_flag(options.get("day_first")),
        columns={column: node.text("a header of the file") for column, node in renamed.items()},
        inherited=frozenset(k for k, node in inheritable.items() if node.inherited),
        frame=file.frame,
        cells=read_range(options["range"]) if "range" in options else None,
        conditions=read_conditions(options["where"]) if "where" in options else (),
        ignored=read_ignored(options["ignore"]) if "ignore" in options else (),
        options=options,
    )


def named_file(source: TableSource, topic: str = "") -> Node:
    """A file or a data frame that a command was given, as if a `file` key had named it."""
    origin = Origin("", (Path.cwd(),))
    if is_frame(source):
        return from_python(source, origin, topic)
    if not isinstance(source, str | os.PathLike):
        kind = type(source).__name__
        raise refusal(topic, f"found a {kind}. Give a file's name or a pandas DataFrame.")
    return Node(os.fspath(source), origin)


def _encoding(node: Node | None) -> str | None:
    if node is None:
        return None
    name = node.text("an encoding, such as cp1252")
    try:
        "a".encode(name)  # refuses codecs that are not for text
        return codecs.lookup(name).name
    except (LookupError, ValueError):
        raise refusal(
            node.place, f"{shown(name)} is no known encoding. Try utf-8, cp1252 or cp1250."
        ) from None


def _sign(node: Node | None, allowed: str | None, examples: str) -> str | None:
    if node is None:
        return None
    text = node.text(examples)
    sign = _SIGNS.get(text.lower(), text)
    if len(sign) != 1 or sign in '"\r\n\x00' or sign not in (allowed or sign):
        raise refusal(node.place, f"{shown(text)} will not do. Give {examples}.")
    return sign


def _flag(node: Node | None) -> bool | None:
    try:
        return None if node is None else read_flag(node.text("true or false"))
    except BadCell as error:
        assert node is not None
        raise refusal(node.place, f"{node.described} {error}") from None


def _refuse_keys(file: TableFile, keys: Iterable[str], reason: str) -> None:
    """But for those that were set for another file."""
    for key in keys:
        if key in file.options and not file.options[key].inherited:
            raise refusal(file.options[key].place, f"{file.label} {reason}. Remove `{key}`.")


class FileCache:
    """Opens each file once. A problem keeps its `grids`, so overrides never read a file again."""

    def __init__(self, findings: Findings, grids: Mapping[object, Grid] | None = None) -> None:
        self.findings = findings
        self.grids = dict(grids or {})
        self._workbooks: dict[Path, Workbook] = {}

    def grid(self, file: TableFile, headers: Iterable[str], usual: Iterable[str] = ()) -> Grid:
        """`headers` are some that the table may have, and `usual` others that stand for them."""
        key = file.frame or (file.path, file.topic, file.sheet, file.encoding, file.delimiter)
        if key not in self.grids:
            whole = file.frame or self._read(
                file, *(frozenset(map(header_key, h)) for h in (headers, usual))
            )
            self.grids[key] = without_rules(whole)
        grid = self.grids[key]
        self.findings.warnings += grid.warnings
        if not len(grid.codes):
            raise refusal(grid.label, "it is empty. Give a header and a row for each entry.")
        if grid.framed:
            _refuse_keys(file, _TEXT_KEYS, "has no sheets, cell addresses or text to decode")
        elif file.cells:
            grid = cropped(grid, file.cells, self.findings)
        if file.conditions:
            grid = filtered(grid, file.conditions, file.columns, self.findings)
        return without_columns(grid, file.ignored) if file.ignored else grid

    def workbook(self, file: TableFile) -> Workbook | bytes:
        """The workbook, or the bytes of a file that is none."""
        if file.path not in self._workbooks:
            data = read_bytes(file.path, file.place, TABLE_FILE_BYTES)
            if not is_workbook(data):
                return data
            self._workbooks[file.path] = Workbook(data, file.label)
        return self._workbooks[file.path]

    def _read(self, file: TableFile, headers: frozenset[str], usual: frozenset[str]) -> Grid:
        content = self.workbook(file)
        if isinstance(content, Workbook):
            return content.grid(content.choose(file.sheet, file.topic, headers, usual))
        if is_parquet(content):
            return read_parquet(content, file.label)
        if file.sheet is not None and "sheet" not in file.inherited:
            raise refusal(file.place, f"{file.label} is not a workbook. Remove `sheet`.")
        return read_delimited(content, file.label, headers | usual, file.encoding, file.delimiter)
