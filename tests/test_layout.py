"""Imports point down the layers, and the public names are all there."""

import ast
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


@pytest.mark.parametrize("name", scsim.__all__)
def test_every_public_name_is_documented(name):
    assert getattr(scsim, name).__doc__
