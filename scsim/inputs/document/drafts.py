"""Laying a file over the one that it extends, and overrides over both.

A section's values are decided in three steps: its `defaults`, then its rows, then its `edits`. A
column written beside the rows is a default. One from a later layer is an edit, so it always takes
effect, until a still later layer brings rows of its own.
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from scsim.inputs.document.layouts import FILE_KEYS, SECTIONS, SERIES_KEYS, SOURCES, SectionLayout
from scsim.inputs.document.overrides import split_key
from scsim.model.settings import Settings
from scsim.tables.diagnostics import Findings, shown
from scsim.tables.files.nodes import Node, handed_down, merged, nested, unknown_key

TOP_KEYS = ("name", "extends", "periods", *SECTIONS, *Settings.model_fields, "history", "sweep")


@dataclass(frozen=True)
class Edit:
    """A value for a column: everywhere, or at the site, lane or product in brackets."""

    column: str
    node: Node
    site: str | None = None
    opens_lanes: bool = False


@dataclass(frozen=True)
class Section:
    place: str
    source: tuple[str, Node] | None = None  # one of SOURCES
    options: Mapping[str, Node] = field(default_factory=dict)  # `scale` and FILE_KEYS
    defaults: tuple[Edit, ...] = ()
    edits: tuple[Edit, ...] = ()


@dataclass(frozen=True)
class ProblemDraft:
    entries: Mapping[str, Node] = field(default_factory=dict)  # all but the sections
    sections: Mapping[str, Section] = field(default_factory=dict)


class _Entry(NamedTuple):
    key: str
    node: Node
    site: str | None
    beside_source: bool


def overlay(draft: ProblemDraft, layer: Mapping[str, Node], findings: Findings) -> ProblemDraft:
    entries, sections = dict(draft.entries), dict(draft.sections)
    changes: dict[str, list[_Entry]] = defaultdict(list)
    places: dict[str, str] = {}
    # Shorter keys first, so that `reliability.joint` takes effect beside `reliability`.
    for key, node in sorted(layer.items(), key=lambda item: len(split_key(item[0]).rest)):
        head, site, rest = split_key(key)
        places.setdefault(head, replace(node, key=head).place)
        node = nested(node, rest)
        if site is None and (head in SECTIONS or head == "history"):
            node = _frame_as_file(node)
        with findings.collecting():
            if fault := _key_fault(head, site):
                findings.fault(node.place, fault)
            elif head not in SECTIONS:
                entries[head] = _merged_entry(head, entries.get(head), node)
            elif node.value is None and site is None:
                sections.pop(head, None)
            else:
                tabled = f"{{file: {head}.csv}} or {{rows: []}}"
                inner = node.mapping("{cost: 5}" if SECTIONS[head].ends else tabled)
                sourced = any(name in SOURCES for name in inner)
                changes[head] += [_Entry(*item, site, sourced) for item in inner.items()]
    for head, change in changes.items():
        change = [entry for entry in change if _is_known(entry, SECTIONS[head], findings)]
        sections[head] = _changed(sections.get(head), change, places[head], findings)
    return ProblemDraft(entries, sections)


def _frame_as_file(node: Node) -> Node:
    """A data frame may stand for a whole section, or for its `rows`."""
    if node.frame:
        return Node({"file": node}, node.origin, node.key, node.line)
    if isinstance(node.value, dict) and "file" not in node.value:
        keys = {"file" if n.frame and key == "rows" else key: n for key, n in node.value.items()}
        return replace(node, value=keys)
    return node


def _key_fault(head: str, site: str | None) -> str:
    if head in ("observed", "plan"):
        return f"keys under '{head}' are only for the --set of `scsim validate --{head}`."
    if head == "extends":
        return "'extends' cannot be overridden. Write it in a problem file."
    if head not in TOP_KEYS:
        return unknown_key(head, TOP_KEYS)
    if site is not None and head not in SECTIONS:
        return f"{shown(head)} has no sites to pick. Leave out the brackets."
    return ""


def _merged_entry(head: str, old: Node | None, new: Node) -> Node:
    if head == "sweep" and old and isinstance(old.value, dict) and isinstance(new.value, dict):
        return replace(new, value=old.value | new.value)  # an axis is replaced whole
    if head == "history" and old and isinstance(new.value, dict) and "file" in new.value:
        old = handed_down(old)
    return merged(old, new)


def _is_known(entry: _Entry, layout: SectionLayout, findings: Findings) -> bool:
    keys = layout.keys if entry.site is None else tuple(layout.fields)
    if entry.key in keys:
        return True
    if entry.key in layout.columns and entry.site is None:
        findings.fault(entry.node.place, f"{shown(entry.key)} belongs in a row. Put it in `rows`.")
    elif entry.key in SERIES_KEYS and entry.site is None:
        findings.fault(
            entry.node.place,
            f"{shown(entry.key)} suits only a table of dates. Move it to `history`, or remove it.",
        )
    else:
        findings.fault(entry.node.place, unknown_key(entry.key, keys))
    return False


def _changed(old: Section | None, change: list[_Entry], place: str, findings: Findings) -> Section:
    section = _with_source(old or Section(place), change, place, findings)
    options, defaults, edits = dict(section.options), section.defaults, section.edits
    for key, node, site, beside_source in sorted(change, key=lambda entry: entry.site is not None):
        if key in SOURCES:
            continue
        if key == "scale" or key in FILE_KEYS:
            options[key] = merged(options.get(key), node)
        elif node.value is None and site is None:
            defaults = tuple(edit for edit in defaults if edit.column != key)
            edits = tuple(edit for edit in edits if edit.column != key)
        elif site is None and (old is None or beside_source):
            defaults += (Edit(key, node, opens_lanes=True),)
        else:
            edits += (Edit(key, node, site),)
    return replace(section, options=options, defaults=defaults, edits=edits)


def _with_source(section: Section, change: list[_Entry], place: str, findings: Findings) -> Section:
    sources = [(entry.key, entry.node) for entry in change if entry.key in SOURCES]
    if section.source and any(k == section.source[0] and n.value is None for k, n in sources):
        section = replace(section, source=None)
    sources = [(key, node) for key, node in sources if node.value is not None]
    if not sources:
        return section
    if len(sources) > 1:
        both = " and ".join(shown(key) for key, _ in sources)
        findings.fault(sources[1][1].place, f"{both} each give the rows. Keep one of them.")
    kept = {
        key: handed_down(node)
        for key, node in section.options.items()
        if key == "scale" or sources[0][0] == "file"
    }
    return Section(place, sources[0], kept, section.defaults + section.edits)
