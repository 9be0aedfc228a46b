"""Damaged input is read or refused. It never gives a traceback, or a number that cannot be used."""

import json
import re
import zipfile
from contextlib import suppress
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import scsim
from scsim.inputs.document.drafts import TOP_KEYS
from scsim.inputs.document.layouts import SECTIONS
from scsim.inputs.document.overrides import parse_assignments
from scsim.inputs.observed import read_observed
from scsim.inputs.plans.reading import read_plan
from scsim.inputs.review import review
from scsim.model.limits import limits_of
from scsim.model.tiers import by_tier
from scsim.uncertainty.distributions import FAMILIES, UNLIMITED
from tests.inputs.chain import CHAIN
from tests.inputs.support import BASE, loaded, write
from tests.tables.dialects import Dialect

FILES = {
    "p.yaml": """\
periods: [Jan, Feb]
suppliers:
  rows:
    - &first {name: S1, capacity: "history(A, 0.5)", fixed_cost: 1e3}
    - {<<: *first, name: S2, capacity: "uniform(1, 9)"}
plants: {count: 2, capacity: 80, scale: {capacity: 2}}
retailers: {file: shops.csv, columns: {name: Site}, decimal: "."}
supply_lanes: {file: lanes.csv}
delivery_lanes: {file: matrix.csv}
history: {file: wide.csv, validate_from: 2021-03-15}
reliability: {default: 0.5}
sweep: {seed: [1, 2]}
""",
    "shops.csv": 'Site,period,demand,price\nA,,"normal(50, 5)",$40\nB,,"1,200.5",3\nA,Feb,7,\n',
    "lanes.csv": "from;to;period;cost\nS1;P1;;5,5\nS2;P2;Jan;6\n",
    "matrix.csv": "Freight\n,A,B\nP1,2,\nP2,3,4.5\n",
    "wide.csv": "date,A,B\n01/03/2021,1,2\n08/03/2021,3,4\n15/03/2021,5,6\n22/03/2021,7,8\n",
    "long.csv": "date,name,value\n2021-03-01,B,1\n2021-03-08,B,2\n2021-03-15,B,3\n",
    "turned.csv": "name,Jan-21,Feb-21,Mar-21\nB,1,2,3\nP1,4,5,6\n",
    "plan/supply.csv": "from,to,period,quantity\nS1,P1,Jan,5\nS2,P2,Jan,2.5\n",
    "plan/delivery.csv": "from,to,period,quantity\nP1,A,Jan,5\nP2,B,Jan,2.5\n",
    "plan/sites.csv": "kind,name,active\nsupplier,S1,yes\nplant,P1,no\n",
}
SCRAPS = (
    *(bytes([sign]) for sign in b",;\t\n\r\"'(){}[]:#&*!|-. 09\x00\xff\xc3"),
    *(b"", b"null", b"nan", b"inf", b"-1", b"1e999", b"1e15", b"Total", b"history()", b"{}", b"[]"),
    *(b"name", b"date", b"period", b"0001-01-01", b"\xef\xbb\xbf", "²٣".encode(), b"9" * 5000),
)

edits = st.lists(
    st.tuples(st.integers(0, 10**6), st.booleans(), st.sampled_from(SCRAPS)), min_size=1, max_size=3
)


def examples(count):
    return settings(max_examples=count, suppress_health_check=[HealthCheck.function_scoped_fixture])


def damaged(content, changes):
    """Each change puts a scrap before a word or a sign, or in its place."""
    parts = re.findall(rb"\w+|\W", content)
    for position, replaces, scrap in changes:
        at = position % len(parts)
        parts[at : at + replaces] = [scrap]
    return b"".join(parts)


def assert_usable(problem):
    network = problem.network
    for costs in (network.activities.cost, network.activities.unit_cost, network.demands.price):
        assert not (np.isinf(costs) | (costs < 0)).any()
    limits = limits_of(network, problem.settings)
    limited = network.resources.capacity != UNLIMITED
    for limit in (limits.resource[limited], limits.demand):
        assert (np.isfinite(limit) & (limit >= 0)).all()
    assert (limits.expanded >= limits.resource).all()


def read_all():
    problem = scsim.load("p.yaml")
    assert_usable(problem)
    for table in ("long.csv", "turned.csv"):
        assert np.isfinite(read_observed(problem, table).network.history.values).all()
    plan = read_plan("plan", problem.network)
    supply, _, delivery = by_tier(problem.network, plan.quantity)
    np.testing.assert_allclose(supply.sum(axis=0), delivery.sum(axis=1), atol=1e-9)
    return review(problem)


@pytest.mark.parametrize("name", FILES)
def test_a_damaged_file(name):
    for other, content in FILES.items():
        write(other, content)
    assert read_all()["sites"]["retailers"] == ["A", "B"]

    @examples(150 if name == "p.yaml" else 30)
    @given(edits)
    def check(changes):
        write(name, damaged(FILES[name].encode(), changes))
        with suppress(scsim.InputError):
            read_all()

    check()


@examples(60)
@given(edits, st.integers(0, 20), st.booleans())
def test_a_damaged_workbook(changes, member, packed):
    file = Dialect(workbook=True).save("shops", [("name", "demand", "price"), ("A", 5.0, 2.0)])
    if packed:
        write(file, damaged(Path(file).read_bytes(), changes))
    else:
        with zipfile.ZipFile(file) as archive:
            parts = {name: archive.read(name) for name in archive.namelist()}
        name = [name for name in parts if re.search("sheet1|workbook|shared", name)][member % 4]
        parts[name] = damaged(parts[name], changes)
        with zipfile.ZipFile(file, "w") as archive:
            for name, content in parts.items():
                archive.writestr(name, content)
    with suppress(scsim.InputError):
        assert_usable(loaded(retailers={"file": file}))


@examples(250)
@given(
    st.sampled_from(list(FAMILIES)),
    st.lists(st.sampled_from(["0", "0.5", "1", "2", "900", "1e-9", "1e15", "-3"]), max_size=4),
    st.just([]) | edits,
)
def test_a_damaged_distribution(family, parameters, changes):
    text = f"{family}({', '.join(parameters[: len(FAMILIES[family])])})"
    cell = damaged(text.encode(), changes).decode("latin-1")
    with suppress(scsim.InputError):
        assert_usable(loaded(suppliers={"count": 1, "capacity": cell}))


WORDS = sorted({*TOP_KEYS, *(key for layout in SECTIONS.values() for key in layout.keys), "joint"})
VALUES = ("null", "0", "3", "-1", "x", "[]", "{}", "[1, 2]", "[{name: A}]", "{cost: 1}", "[[", "''")


@examples(250)
@given(
    st.sampled_from([*TOP_KEYS, "suppliers[S1]", "plants[]"]),
    st.lists(st.sampled_from(WORDS), max_size=2),
    st.sampled_from(VALUES),
)
def test_any_override(head, rest, value):
    with suppress(scsim.InputError):
        assert_usable(scsim.load(BASE, parse_assignments([f"{'.'.join([head, *rest])}={value}"])))


@examples(25)
@given(st.data())
def test_any_change_to_a_network_with_stock(data):
    """On the problem, and on its stored network."""
    name = data.draw(st.sampled_from(list(SECTIONS)))
    words = ("Far", "Near", "Mill", "Hub", "Shop", "Web", "bike", "wheel", "frame", "x")
    cells = st.sampled_from([0, 1, 2.5, 1e15, -1, "unlimited", "poisson(2)", None])
    keys = {column: st.sampled_from(words) for column in SECTIONS[name].identity}
    others = {"product": st.sampled_from(words[6:]), "period": st.integers(1, 4)} | keys
    others = dict.fromkeys(SECTIONS[name].fields, cells) | others
    columns = data.draw(st.sets(st.sampled_from(SECTIONS[name].columns), max_size=4))
    row = {column: data.draw(others[column]) for column in sorted(columns | keys.keys())}
    pick = data.draw(st.sampled_from(["", "[Hub]", "[Mill: bike]", "[Far -> Mill]", ".scale"]))
    column = data.draw(st.sampled_from(list(SECTIONS[name].fields)))
    rows = [*CHAIN.get(name, {"rows": []})["rows"], row]
    changes = [{f"{name}.rows": rows}, {f"{name}{pick}.{column}": data.draw(cells)}, {name: None}]
    problem = scsim.load(CHAIN)
    for start, change in product((problem, replace(problem, source=None)), changes):
        with suppress(scsim.InputError):
            changed = scsim.load(start, change)
            assert_usable(changed)
            assert (changed.network.output >= 0).all()
            assert (changed.network.takes.indices >= 0).all()
            json.dumps(review(changed), allow_nan=False)
