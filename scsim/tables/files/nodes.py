"""A problem as it was written: mappings, lists and text, each knowing where it stands.

Every scalar stays text until its reader knows what it should be. That is why a site may be called
`001` or `NO`, and why `1e3` is a number.
"""

import datetime
import math
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from scsim.tables import size_limits
from scsim.tables.diagnostics import Findings, printable, refusal, shown, suggestion
from scsim.tables.files.frames import FRAME, frame_grid, is_frame
from scsim.tables.files.grids import Grid

_INTEGER = re.compile(r"[-+]?(0|[1-9][0-9]{0,30})")
_REAL = re.compile(r"[-+]?([0-9]+\.[0-9]*|\.[0-9]+|[0-9]+(?=[eE]))([eE][-+]?[0-9]+)?")
_TEXT_KEYS = {
    *("name", "site", "from", "to", "product", "input", "cause", "period"),
    *("sheet", "file", "date", "value"),
}


@dataclass(frozen=True, eq=False)
class Origin:
    """One file, or one set of overrides."""

    label: str
    folders: tuple[Path, ...] = ()  # where the files that it names may be


@dataclass(frozen=True, slots=True)
class Node:
    value: "dict[str, Node] | list[Node] | str | None"
    origin: Origin
    key: str = ""  # dotted, from the top
    line: int = 0
    quoted: bool = False
    inherited: bool = False  # written for a `file` that a later layer has replaced
    frame: Grid | None = None  # a data frame's cells, which stand in for a file

    @property
    def place(self) -> str:
        parts = (self.origin.label, f"line {self.line}" if self.line else "", self.key)
        return printable(", ".join(filter(None, parts)))

    @property
    def described(self) -> str:
        if self.frame:
            return FRAME
        if isinstance(self.value, str):
            return shown(self.value)
        kinds = {dict: "a mapping", list: "a list", type(None): "nothing"}
        return kinds[type(self.value)]

    def text(self, wanted: str) -> str:
        if not isinstance(self.value, str) or self.frame:
            raise refusal(self.place, f"found {self.described}. Give {wanted}.")
        return self.value

    def mapping(self, example: str) -> "dict[str, Node]":
        if not isinstance(self.value, dict):
            raise refusal(
                self.place, f"found {self.described}. Give keys and values, as in {example}."
            )
        return self.value

    def plain(self) -> object:
        """As ordinary Python values, from which `from_python` gives the same node again."""
        value = self.value
        if self.frame:
            return self.frame
        if isinstance(value, dict):
            return {key: node.plain() for key, node in value.items()}
        if isinstance(value, list):
            return [node.plain() for node in value]
        if value is None or self.quoted or self.key.rpartition(".")[2] in _TEXT_KEYS:
            return value
        if _INTEGER.fullmatch(value):
            return int(value)
        if _REAL.fullmatch(value) and math.isfinite(float(value)):
            return value if self.key.endswith("periods") else float(value)
        return {"true": True, "false": False}.get(value, value)


def child_key(parent: str, key: str) -> str:
    return f"{parent}.{key}" if parent else key


def from_python(value: object, origin: Origin, key: str = "", depth: int = 0) -> Node:
    node = Node(None, origin, key)
    if depth > size_limits.YAML_DEPTH:
        raise refusal(node.place, f"nested deeper than the limit of {size_limits.YAML_DEPTH}.")
    if (
        hasattr(value, "to_numpy")
        and hasattr(value, "tolist")
        and (".where." in key or not is_frame(value))
    ):
        value = value.tolist()  # the values of a column, as pandas gives them
    if isinstance(value, np.ndarray | np.generic):
        value = value.astype(str).tolist() if value.dtype.kind == "M" else value.tolist()
    if is_frame(value):
        name = printable(re.sub(r"\.(file|rows)$", "", key))
        value = frame_grid(value, f"the data frame for {name}" if name else "the data frame")
    match value:
        case Grid():
            return Node(FRAME, origin, key, frame=value)
        case None:
            return node
        case str() | os.PathLike():
            return Node(os.fspath(value), origin, key, quoted=True)
        case bool():
            return Node(str(value).lower(), origin, key)
        case float() if math.isnan(value) and ".rows" in key:  # an empty cell, as pandas has it
            return node
        case int() if value.bit_length() > 1000:
            return Node("inf", origin, key)
        case int() | float() | datetime.date():
            return Node(str(value), origin, key)
        case Mapping():
            entries = {
                str(name): from_python(entry, origin, child_key(key, str(name)), depth + 1)
                for name, entry in value.items()
            }
            return Node(entries, origin, key)
        case list() | tuple() | range():
            items = [
                from_python(item, origin, f"{key}[{n}]" if key.endswith("rows") else key, depth + 1)
                for n, item in enumerate(value)
            ]
            return Node(items, origin, key)
    raise refusal(
        node.place,
        f"found a {type(value).__name__}. Give text, a number, a list, a mapping or a pandas "
        "DataFrame.",
    )


def nested(node: Node, keys: Sequence[str]) -> Node:
    """`node` within a mapping for each of the keys."""
    for key in reversed(keys):
        node = replace(node, value={key: node})
    return node


def merged(old: Node | None, new: Node) -> Node:
    """Mappings merge, `null` takes a key away, and anything else replaces what was there."""
    if not isinstance(new.value, dict):
        return new
    entries = dict(old.value) if old and isinstance(old.value, dict) else {}
    for key, node in new.value.items():
        entries[key] = merged(entries.get(key), node)
    return replace(new, value=entries)


def handed_down(node: Node) -> Node:
    if isinstance(node.value, dict):
        return replace(node, value={key: handed_down(inner) for key, inner in node.value.items()})
    return replace(node, inherited=True)


def given(entries: Mapping[str, Node]) -> dict[str, Node]:
    return {key: node for key, node in entries.items() if node.value is not None}


def known(entries: Mapping[str, Node], keys: Iterable[str], findings: Findings) -> dict[str, Node]:
    """The entries that have one of these keys, and a value. Any other key is a fault."""
    keys = list(keys)
    for key, node in entries.items():
        if key not in keys:
            findings.fault(node.place, unknown_key(key, keys))
    return {key: node for key, node in given(entries).items() if key in keys}


def unknown_key(key: str, keys: Iterable[str]) -> str:
    if key.isdigit():
        remedy = "If it is the end of a number, write that without a comma: 1500, or 1.5."
    elif ":" in key or "=" in key:
        remedy = "Write a key, a colon, a space and the value."
    else:
        remedy = suggestion(key, keys, most=20)
    return f"unknown key {shown(key)}. {remedy}"
