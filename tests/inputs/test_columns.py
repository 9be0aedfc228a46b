"""All that concerns a column follows from its declaration."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import scsim
from scsim.model.columns import declared
from scsim.model.network import TABLES
from scsim.results.stored_problem import network_from, network_values
from scsim.workflow.resuming.fingerprints import of_run

CHAIN = {
    "periods": 3,
    "recipes": {"rows": [{"product": "b", "input": "a", "quantity": 1}]},
    "suppliers": {"rows": [{"name": "S", "product": "a"}], "capacity": 50},
    "plants": {"rows": [{"name": "P", "product": "b"}], "capacity": 50},
    "warehouses": {"rows": [{"name": "W"}], "capacity": 50},
    "retailers": {"rows": [{"name": "R", "product": "b"}], "demand": 5, "price": 9},
    "lanes": {"rows": [{"from": a, "to": b} for a, b in ("SP", "PW", "WR")], "cost": 1},
    "stock": {"rows": [{"site": "W"}]},
}
VALUES = {"flag": True, "text": "port", "share": 0.5, "level": 0.5}


@pytest.mark.parametrize(
    ("section", "column"), list(declared()), ids=lambda each: getattr(each, "fills", each)
)
def test_every_column_reaches_the_network_and_the_fingerprint_and_comes_back(section, column):
    value = VALUES.get(column.kind, 2)
    rows = [row | {column.name: value} for row in CHAIN[section]["rows"]]
    if column.name == "arriving":
        rows[0]["period"] = 2
    elif column.table == "sites" or column.name.startswith(("extra", "expansion")):
        rows = [*CHAIN[section]["rows"], {"name": rows[0]["name"], column.name: value}]
    problem = scsim.load(CHAIN | {section: CHAIN[section] | {"rows": rows}})
    assert of_run(problem) != of_run(scsim.load(CHAIN))
    for network in (problem.network, network_from(network_values(problem.network))):
        assert (section, column) in network.given(lambda each: each is column)
        held = np.asarray(getattr(getattr(network, column.table), column.field)).ravel().tolist()
        assert value in [cell.parameters[0] if column.kind == "quantity" else cell for cell in held]


def test_columns_that_fill_one_field_agree_on_how_it_is_held():
    for _, column in declared():
        first = TABLES[column.table].columns[column.field]
        for what in ("kind", "unit", "variable", "once"):
            assert getattr(column, what) == getattr(first, what), column.name
        assert column.name == "capacity" or not first.is_given(column.blanks(1, 1)).any()


def test_a_new_column_needs_only_its_declaration():
    code = "import pytest, tests.inputs.declared_later as t; exit(pytest.main(['-q', t.__file__]))"
    done = subprocess.run(
        [sys.executable, "-c", code],
        cwd=Path(__file__).parents[2],
        env=os.environ | {"UNDECLARED_FINGERPRINT": of_run(scsim.load("sanitiser"))},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr
