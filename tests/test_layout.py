"""Imports point down the layers, and the public names are all there."""

import ast
from collections import defaultdict
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import scsim

LAYERS = [
    "workflow",
    "reporting",
    "results",
    "inputs",
    "tables",
    "cluster",
    "validation",
    "planning",
    "search",
    "model",
    "uncertainty",
]


def imports_of(layer):
    for file in (Path(scsim.__file__).parent / layer).rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                yield from (f"{node.module}.{name.name}".split(".") for name in node.names)
            elif isinstance(node, ast.Import):
                yield from (name.name.split(".") for name in node.names)


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_imports_nothing_above_it_and_only_cluster_imports_ray(layer):
    imported = list(imports_of(layer))
    ours = {parts[1] for parts in imported if parts[0] == "scsim" and len(parts) > 1}
    assert not ours & {"cli", *LAYERS[: LAYERS.index(layer)]}
    assert any(parts[0] == "ray" for parts in imported) == (layer == "cluster")


def test_no_folders_import_each_other():
    """Among the folders that stand side by side in any folder, directly or by way of others."""
    root, needs = Path(scsim.__file__).parent, defaultdict(set)
    folders = [file.parent.relative_to(root) for file in root.rglob("*/__init__.py")]
    for folder in folders:
        place = ("scsim", *folder.parent.parts)
        for parts in imports_of(folder):
            other = folder.parent / (parts[len(place) :] or [""])[0]
            if tuple(parts[: len(place)]) == place and other != folder and other in folders:
                needs[folder].add(other)
    assert Path("planning/service") in needs[Path("planning/rules")]
    TopologicalSorter(needs).prepare()


@pytest.mark.parametrize("name", scsim.__all__)
def test_every_public_name_is_documented(name):
    assert getattr(scsim, name).__doc__
