"""A problem file or a mapping, and those that it extends, into one draft."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from scsim.inputs.document.drafts import ProblemDraft, overlay
from scsim.inputs.document.yaml_text import parse_yaml
from scsim.inputs.examples import examples
from scsim.tables import size_limits
from scsim.tables.diagnostics import Findings, listed, nearest, printable, refusal, shown
from scsim.tables.files.nodes import Node, Origin, from_python
from scsim.tables.files.table_files import locate, path_label
from scsim.tables.files.text import decode, exists, missing_file, read_bytes
from scsim.tables.files.workbooks import is_workbook

_RESULT_FILE = (b"\x89HDF", b"CDF\x01", b"CDF\x02")


def read_draft(
    source: str | os.PathLike[str] | Mapping[str, object], findings: Findings
) -> tuple[ProblemDraft, Origin]:
    if isinstance(source, Mapping):
        root = from_python(source, Origin("the problem", (Path.cwd(),)))
        return _extended(root, (), findings), root.origin
    if not isinstance(source, str | os.PathLike):
        raise TypeError(f"a problem is a path, a name or a mapping, not {type(source).__name__}")
    return _read_named(from_python(source, Origin("", (Path.cwd(),))), (), findings)


def _read_named(
    named: Node, chain: tuple[Path, ...], findings: Findings
) -> tuple[ProblemDraft, Origin]:
    path = _find(named, findings)
    if path.resolve() in chain:
        cycle = [*chain[chain.index(path.resolve()) :], path.resolve()]
        raise refusal(
            named.place,
            f"`extends` goes round in a cycle: {' -> '.join(map(path_label, cycle))}. "
            "Remove it from one of them.",
        )
    if len(chain) > size_limits.YAML_DEPTH:
        raise refusal(named.place, f"more than {size_limits.YAML_DEPTH} files extend each other.")
    root = _parse(path, named.place, findings)
    draft = _extended(root, (*chain, path.resolve()), findings)
    assert isinstance(root.value, dict)
    if "name" not in root.value:
        name = Node(printable(path.stem, size_limits.NAME_LENGTH), root.origin, "name")
        draft = replace(draft, entries={**draft.entries, "name": name})
    return draft, root.origin


def _find(named: Node, findings: Findings) -> Path:
    """A file of that name, else the example."""
    path, name = locate(named, findings), named.text("a problem file or an example's name")
    if exists(path) and not path.is_dir():
        return path
    if name in examples():
        return examples()[name]
    if exists(path):
        inside = listed(sorted(file.name for file in path.glob("*.y*ml"))) or "none"
        raise refusal(
            named.place, f"{shown(name)} is a folder. Name a problem file in it: {inside}."
        )
    message = missing_file(Path(path_label(path)))
    if close := nearest(name, examples()):
        message = f"there is no file or example {shown(name)}. Did you mean {shown(close)}?"
    elif not path.suffix:
        message += f" The examples are {listed(examples(), most=20)}."
    raise refusal(named.place, message)


def _parse(path: Path, place: str, findings: Findings) -> Node:
    label = path.name if path in examples().values() else path_label(path)
    data = read_bytes(path, place, size_limits.PROBLEM_FILE_BYTES)
    if data.startswith(_RESULT_FILE):
        raise refusal(label, "this is a result, not a problem. Give the YAML file.")
    if is_workbook(data) or path.suffix.lower() in (".csv", ".tsv"):
        raise refusal(
            label,
            "this is a table, not a problem. Name it under `file` in a YAML file; "
            "`scsim init` writes one to start from.",
        )
    text, encoding = decode(data, label, findings, remedy="Save it in the encoding UTF-8.")
    findings.files.append(f"{label}: the problem ({encoding})")
    root = parse_yaml(text, Origin(label, (path.parent,)), findings)
    if not isinstance(root.value, dict):
        raise refusal(
            label,
            f"found {root.described} where a problem should be. It has keys such as `periods` and "
            "`suppliers`; `scsim init` writes one to start from.",
        )
    return root


def _extended(root: Node, chain: tuple[Path, ...], findings: Findings) -> ProblemDraft:
    layer = dict(root.mapping("{periods: 4}"))
    parent = layer.pop("extends", None)
    if parent is None or parent.value is None:
        return overlay(ProblemDraft(), layer, findings)
    return overlay(_read_named(parent, chain, findings)[0], layer, findings)
