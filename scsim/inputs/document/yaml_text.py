"""YAML into nodes. PyYAML parses; building the tree here keeps lines, text and sizes in hand."""

import re
from collections.abc import Iterator
from dataclasses import replace

import yaml

from scsim.tables import size_limits
from scsim.tables.diagnostics import Findings, printable, refusal, shown
from scsim.tables.files.nodes import Node, Origin, child_key

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_NULLS = {"", "~", "null", "Null", "NULL"}
_NAME_KEYS = (".rows.name", ".rows.from", ".rows.to")
_CORE_TAG = re.compile(r"!|tag:yaml.org,2002:(str|int|float|bool|null|map|seq|timestamp)")
_OPEN_CALL = re.compile(r"[A-Za-z]+ ?\([^()]*")
_ODD_SPACE = re.compile(r"^ *[\t\xa0][ \t\xa0]{0,99}[^\s#]|:\xa0", re.MULTILINE)
_TOO_DEEP = (
    f"nested deeper than the limit of {size_limits.YAML_DEPTH} levels. "
    "Check the brackets and the indentation."
)


def parse_yaml(text: str, origin: Origin, findings: Findings, key: str | None = None) -> Node:
    """A whole file or, with a `key`, the value that a command line gives to it."""
    builder = _Builder(yaml.parse(text, _LOADER), origin, findings, numbered=key is None)
    try:
        return builder.document(key or "")
    except (yaml.YAMLError, UnicodeError) as error:
        line, reason = _syntax_fault(error, text)
        place = Node(None, origin, key or "", line if key is None else 0).place
        raise refusal(place, f"this is not valid YAML: {reason}") from None


def _syntax_fault(error: Exception, text: str) -> tuple[int, str]:
    if odd := _ODD_SPACE.search(text):
        line = text.count("\n", 0, odd.start()) + 1
        return line, "it has a tab or a no-break space. Use plain spaces."
    if isinstance(error, yaml.MarkedYAMLError) and error.problem_mark:
        if "nesting depth" in (error.problem or ""):  # libyaml looks ahead, and gets there first
            return error.problem_mark.line + 1, f"it is {_TOO_DEEP}"
        context = ""
        if error.context and error.context_mark:
            context = f" {error.context} from line {error.context_mark.line + 1}"
        return error.problem_mark.line + 1, (
            f"{printable(error.problem or '')}{context}. Check the indentation and the brackets, "
            "and put quotes around text with signs such as : # * or @."
        )
    position = getattr(error, "position", 0)
    line = text.encode(errors="replace").count(b"\n", 0, position) + 1
    return line, "it holds a control character. Remove it."


class _Builder:
    def __init__(
        self, events: Iterator[yaml.Event], origin: Origin, findings: Findings, numbered: bool
    ) -> None:
        self._events, self._origin, self._findings = events, origin, findings
        self._numbered = numbered
        self._anchors: dict[str, tuple[Node, int, int]] = {}  # with its size and its height
        self._values = self._aliased = self._deepest = 0

    def document(self, key: str) -> Node:
        root = Node(None, self._origin, key)
        for event in self._events:
            if isinstance(event, yaml.DocumentStartEvent):
                node = self._node(next(self._events), key, 0)
                if root.value is None:
                    root = node
                elif node.value is not None:
                    raise refusal(node.place, "a second YAML document starts here. Remove '---'.")
        return root

    def _at(self, event: yaml.Event, key: str) -> Node:
        mark = event.start_mark
        return Node(None, self._origin, key, mark.line + 1 if mark and self._numbered else 0)

    def _node(self, event: yaml.Event, key: str, depth: int) -> Node:
        here = self._at(event, key)
        if isinstance(event, yaml.AliasEvent):
            return self._alias(str(event.anchor), here, depth)
        assert isinstance(event, yaml.ScalarEvent | yaml.CollectionStartEvent)
        if event.tag and not _CORE_TAG.fullmatch(event.tag):
            raise refusal(here.place, f"the tag {shown(event.tag)} is not read. Remove it.")
        values_before, deepest_before, self._deepest = self._values, self._deepest, 0
        self._grow(1, depth, here)
        if isinstance(event, yaml.ScalarEvent):
            quoted = bool(event.style) or (event.tag or "").endswith(":str")
            is_name = event.value.isalpha() and key.endswith(_NAME_KEYS)
            null = event.value in _NULLS and not quoted and not is_name
            node = Node(None if null else event.value, self._origin, key, here.line, quoted)
        elif isinstance(event, yaml.SequenceStartEvent):
            node = Node(self._sequence(key, depth), self._origin, key, here.line)
        else:
            node = Node(self._mapping(key, depth), self._origin, key, here.line)
        if event.anchor:
            self._anchors[event.anchor] = node, self._values - values_before, self._deepest - depth
        self._deepest = max(self._deepest, deepest_before)
        return node

    def _grow(self, values: int, depth: int, here: Node) -> None:
        self._values += values
        self._deepest = max(self._deepest, depth)
        if depth > size_limits.YAML_DEPTH:
            raise refusal(replace(here, key="").place, _TOO_DEEP)

    def _alias(self, anchor: str, here: Node, depth: int) -> Node:
        if anchor not in self._anchors:
            raise refusal(
                here.place,
                f"the alias {shown('*' + anchor)} has no finished anchor above it. "
                "If it is text, put it in quotes.",
            )
        node, size, height = self._anchors[anchor]
        self._grow(size, depth + height, here)
        self._aliased += size
        if self._aliased > size_limits.YAML_ALIASED_VALUES:
            raise refusal(
                here.place,
                f"aliases stand for more than the limit of {size_limits.YAML_ALIASED_VALUES:,} "
                "values. Put long tables in CSV files.",
            )
        return replace(node, key=here.key, line=here.line)

    def _sequence(self, key: str, depth: int) -> list[Node]:
        items: list[Node] = []
        while not isinstance(event := next(self._events), yaml.SequenceEndEvent):
            node = self._node(event, key, depth + 1)
            if items and _is_cut_call(items[-1]) and isinstance(node.value, str):
                items[-1] = _rejoined(items[-1], node)
            else:
                items.append(node)
        return items

    def _mapping(self, key: str, depth: int) -> dict[str, Node]:
        entries: dict[str, Node] = {}
        inherited: dict[str, Node] = {}
        last = None
        while not isinstance(event := next(self._events), yaml.MappingEndEvent):
            label = self._node(event, key, depth + 1)
            name = event.value if isinstance(event, yaml.ScalarEvent) else label.text("a key")
            node = self._node(next(self._events), child_key(key, name), depth + 1)
            if node.line != label.line:
                node = replace(node, line=label.line)
            if last is not None and node.value is None and _is_cut_call(entries[last]):
                entries[last] = _rejoined(entries[last], label)
            elif name == "<<":
                for parent in node.value if isinstance(node.value, list) else [node]:
                    inherited = parent.mapping("<<: *anchor") | inherited
            elif name in entries:
                first = f", first on line {entries[name].line}" if self._numbered else ""
                self._findings.fault(
                    node.place, f"the key {shown(name)} is given twice{first}. Keep one of them."
                )
            else:
                entries[name], last = node, name
        return inherited | entries


def _is_cut_call(node: Node) -> bool:
    """Inside braces or brackets, YAML cuts an unquoted `uniform(0, 900)` at its comma."""
    text = node.value
    if not isinstance(text, str) or node.quoted:
        return False
    return len(text) < 300 and bool(_OPEN_CALL.fullmatch(text))


def _rejoined(start: Node, rest: Node) -> Node:
    return replace(start, value=f"{start.value}, {rest.value}")
