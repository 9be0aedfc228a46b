"""Dotted keys, and the text of `--set` and `--vary`."""

import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from scsim.inputs.document.yaml_text import parse_yaml
from scsim.tables.diagnostics import Findings, refusal, shown
from scsim.tables.files.nodes import Node, Origin, from_python, merged, nested

# A site's name may hold any sign, so its brackets end at the last one before the column.
_SITE_KEY = re.compile(r"(\w+)\[(.*)\](?:\.([\w.]+))?", re.DOTALL)
_ASSIGNMENT = re.compile(r"\s*(\w+\[.*?\](?:\.[\w.]+)?|[^=]+?)\s*=(.*)", re.DOTALL)
_QUOTED_OR_SIGN = re.compile(r"""(?<![^\s,(\[{])(?:"[^"]*"|'[^']*')|[,()\[\]{}]""")


class Key(NamedTuple):
    """`suppliers[Wuhan].capacity` is head, site and rest."""

    head: str
    site: str | None
    rest: tuple[str, ...]


def split_key(key: str) -> Key:
    if found := _SITE_KEY.fullmatch(key):
        head, site, rest = found.groups()
        return Key(head, site, tuple(rest.split(".")) if rest else ())
    head, dot, rest = key.partition(".")
    if not dot:
        return Key(head, None, ())
    return Key(head, None, (rest,) if head == "sweep" else tuple(rest.split(".", 8)))


def parse_assignments(texts: Iterable[str]) -> dict[str, object]:
    """Overrides from the texts of `--set KEY=VALUE`."""
    findings = Findings()
    overrides: dict[str, object] = {}
    for text in texts:
        with findings.collecting():
            key, written = _split(text, "--set", "KEY=VALUE, as in reliability.default=0.9")
            value = _value(written, key, "--set", findings)
            if overrides.setdefault(key, value) != value:
                findings.fault("--set", f"the key {shown(key)} is given twice. Keep one of them.")
    findings.raise_faults()
    return overrides


def parse_axis(text: str) -> tuple[str, list[object]]:
    """A key and its values from the text of `--vary KEY=V1,V2`."""
    findings = Findings()
    key, written = _split(text, "--vary", "KEY=V1,V2, as in reliability.default=0.9,0.95")
    values = [_value(part, key, "--vary", findings) for part in _outside_brackets(written)]
    findings.raise_faults()
    return key, values


def split_options(
    overrides: Mapping[str, object] | None, head: str
) -> tuple[dict[str, object], dict[str, object]]:
    """The overrides under `head`, without it, and all the others."""
    options: dict[str, object] = {}
    rest: dict[str, object] = {}
    for key, value in (overrides or {}).items():
        if key == head and isinstance(value, Mapping):
            options = {**value, **options}
        elif str(key).startswith(f"{head}."):
            options[key.removeprefix(f"{head}.")] = value
        else:
            rest[key] = value
    return options, rest


def option_nodes(options: Mapping[str, object] | None, head: str) -> dict[str, Node]:
    """Options with dotted keys, as the mapping that a problem file would have under `head`."""
    origin = Origin("override")
    whole = Node({}, origin, head)
    for key, value in (options or {}).items():
        node = from_python(value, origin, f"{head}.{key}")
        whole = merged(whole, nested(node, str(key).split(".", 8)))
    return whole.mapping("")


def _split(text: str, option: str, form: str) -> tuple[str, str]:
    found = _ASSIGNMENT.fullmatch(text)
    if not found:
        raise refusal(option, f"cannot read {shown(text)}. Write {form}.")
    return found[1], found[2]


def _value(text: str, key: str, option: str, findings: Findings) -> object:
    if not text.strip():
        raise refusal(option, f"a value of {shown(key)} is empty. Give one, or null for none.")
    return parse_yaml(text, Origin(option), findings, key).plain()


def _outside_brackets(text: str) -> list[str]:
    parts, depth, start = [], 0, 0
    for sign in _QUOTED_OR_SIGN.finditer(text):
        depth += (sign[0] in "([{") - (sign[0] in ")]}")
        if sign[0] == "," and depth <= 0:
            parts.append(text[start : sign.start()])
            start = sign.end()
    return [*parts, text[start:]]
