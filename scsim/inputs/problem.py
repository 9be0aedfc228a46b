"""Reading a problem: `load`."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from scsim.inputs.document.documents import read_draft
from scsim.inputs.document.drafts import TOP_KEYS, ProblemDraft, Section, overlay
from scsim.inputs.document.layouts import SECTIONS
from scsim.inputs.document.overrides import split_key
from scsim.inputs.document.settings import read_settings
from scsim.inputs.examples import examples
from scsim.inputs.likely_mistakes import likely_mistakes
from scsim.inputs.network.assembly import read_network
from scsim.inputs.network.stored import sections_of
from scsim.inputs.sections.sources import Stored
from scsim.model.problem import Problem
from scsim.tables.cells.names import name_fault, name_of
from scsim.tables.diagnostics import Findings, refusal, reporting, shown
from scsim.tables.files.grids import Grid
from scsim.tables.files.nodes import Node, Origin, from_python, given, unknown_key
from scsim.tables.files.table_files import FileCache

ProblemLike = str | os.PathLike[str] | Mapping[str, object] | Problem

_NETWORK_KEYS = {"periods", "history", *SECTIONS}


@dataclass(frozen=True, eq=False)
class ProblemSource:
    """What a problem was read from, kept so that further overrides mean what they would have."""

    draft: ProblemDraft
    origin: Origin
    stored: Stored | None = None
    grids: Mapping[object, Grid] = field(default_factory=dict)
    files: tuple[str, ...] = ()  # how each was understood
    document_warnings: tuple[str, ...] = ()
    network_warnings: tuple[str, ...] = ()


def load(source: ProblemLike, overrides: Mapping[str, object] | None = None) -> Problem:
    """Read and check a problem.

    `source` is a YAML file, an example's name, a mapping laid out like the file, or a problem that
    is already loaded. `overrides` maps dotted keys to values, as `--set` does. Raises
    `InputError`, which lists every fault that was found.
    """
    if isinstance(source, Problem) and not overrides:
        return source
    findings = Findings()
    with reporting(findings):
        return _load(source, overrides or {}, findings)


def declared_sweep(problem: Problem) -> dict[str, object]:
    """The axes under the problem's `sweep`, as written."""
    if not isinstance(problem.source, ProblemSource):
        return {}
    node = given(problem.source.draft.entries).get("sweep")
    return {key: axis.plain() for key, axis in given(node.mapping("") if node else {}).items()}


def files_read(problem: Problem) -> tuple[str, ...]:
    """A line on each file: what it gave and how it was written."""
    return problem.source.files if isinstance(problem.source, ProblemSource) else ()


def _load(
    given_source: ProblemLike, overrides: Mapping[str, object], findings: Findings
) -> Problem:
    earlier = given_source if isinstance(given_source, Problem) else None
    if isinstance(given_source, Problem):
        kept = given_source.source
        source = kept if isinstance(kept, ProblemSource) else _source_of_result(given_source)
    else:
        source = ProblemSource(*read_draft(given_source, findings))
        source = replace(
            source, files=tuple(findings.files), document_warnings=tuple(findings.warnings)
        )
    layer = from_python(overrides, _override_origin(source.origin)).mapping("{'seed': 1}")
    draft = overlay(source.draft, layer, findings)
    settings = read_settings(draft.entries, findings)
    entries, name = given(draft.entries), "problem"
    with findings.collecting():
        name = _name(entries["name"]) if "name" in entries else name
    with findings.collecting():
        _check_sweep(entries.get("sweep"), findings)

    source = replace(source, draft=draft)
    if earlier and not any(split_key(key).head in _NETWORK_KEYS for key in layer):
        findings.raise_faults()
        network, scales = earlier.network, earlier.scales
    else:
        findings.warnings.clear()
        cache = FileCache(findings, source.grids)
        network, scales = read_network(draft, source.origin.label, cache, source.stored, settings)
        source = replace(
            source,
            grids=cache.grids,
            files=tuple(dict.fromkeys([*source.files, *findings.files])),
            network_warnings=tuple(findings.warnings),
        )
    warnings = (*source.document_warnings, *source.network_warnings)
    warnings += tuple(likely_mistakes(network, settings))
    return Problem(name, network, settings, scales, tuple(dict.fromkeys(warnings)), source)


def _override_origin(problem: Origin) -> Origin:
    """An override's file is looked for beside the problem, then in the working folder."""
    folders = [*problem.folders, Path.cwd()]
    if any(path.parent in problem.folders for path in examples().values()):
        folders.reverse()  # the user's own file comes before an example's of the same name
    return Origin("override", tuple(dict.fromkeys(folders)))


def _source_of_result(problem: Problem) -> ProblemSource:
    origin, stored = Origin("the result"), Stored(problem.network, problem.scales)
    entries = from_python({"name": problem.name, **problem.settings.model_dump()}, origin)
    sections = {}
    for name in sections_of(stored.network):
        key = f"{name}.scale"
        scales = {k.rpartition(".")[2]: v for k, v in problem.scales.items() if k.startswith(key)}
        options = {"scale": from_python(scales, origin, key)}
        sections[name] = Section(f"{origin.label}, {name}", options=options)
    return ProblemSource(ProblemDraft(entries.mapping(""), sections), origin, stored)


def _name(node: Node) -> str:
    name = name_of(node.text("a name"))
    if fault := name_fault(name):
        raise refusal(node.place, f"{shown(name)} {fault}")
    return name


def _check_sweep(sweep: Node | None, findings: Findings) -> None:
    """Only its form. `scsim sweep` loads every case before it runs any."""
    axes = sweep.mapping("{reliability.default: [0.9, 0.95]}") if sweep else {}
    for key, axis in given(axes).items():
        if isinstance(axis.value, str) or not axis.value:
            findings.fault(
                axis.place, f"found {axis.described}. Give a list of values, or named cases."
            )
        elif isinstance(axis.value, dict):
            for case in given(axis.value).values():
                with findings.collecting():
                    case.mapping("{retailers.price: 50}")
        elif (head := split_key(key).head) not in TOP_KEYS:
            findings.fault(axis.place, unknown_key(head, TOP_KEYS))
