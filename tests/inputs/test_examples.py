"""The bundled examples, and the JSON Schema that editors check them with."""

import json
import re
from importlib.resources import files

import jsonschema
import pytest
import yaml

import scsim
from scsim.inputs.examples import SCHEMA_FILE, examples
from scsim.inputs.schema import schema_text
from tests.inputs.support import BASE, refused, tiers

SHIPPED = (files("scsim.configs") / SCHEMA_FILE).read_text(encoding="utf-8")
SCHEMA = jsonschema.Draft202012Validator(json.loads(SHIPPED))


def test_the_shipped_schema_is_up_to_date():
    remedy = "python -m tests.generated"
    assert json.loads(SHIPPED) == json.loads(schema_text()), remedy
    SCHEMA.check_schema(SCHEMA.schema)


@pytest.mark.parametrize("name", examples())
def test_an_example_fits_the_schema_and_its_name(name):
    SCHEMA.validate(yaml.safe_load(examples()[name].read_bytes()))
    problem = scsim.load(name)
    assert (problem.name, problem.warnings) == (name, ())
    if sizes := list(map(int, re.findall(r"\d+", name))):
        suppliers, plants, retailers, periods = tiers(problem).shape
        emergency = tiers(problem).suppliers.emergency.sum()
        assert [suppliers - emergency, plants, retailers, emergency, periods] == [*sizes, 0, 1][:5]


@pytest.mark.parametrize(
    "slip",
    [
        {"objectve": "cvar"},
        {"reliability": {"default": 95}},
        {"plants": {"count": 1, "capacity": "unifrom(1, 2)"}},
        {"supply_lanes": {"cost": -1}},
        {"supply_lanes": {"rows": [{"from": "S1", "cost": 1}]}},
    ],
)
def test_the_schema_and_the_reader_agree_on_a_slip(slip):
    assert SCHEMA.is_valid(BASE)
    assert not SCHEMA.is_valid(BASE | slip)
    assert refused(scsim.load, BASE | slip)


def test_expanding_and_emergency_buying_are_trade_offs_in_sanitiser():
    def decisions(level):
        overrides = {"search.solver": "exact", "reliability.default": level}
        result = scsim.run(scsim.load("sanitiser", overrides), ray="off")
        bought = result.supply.sum(("plant", "period"))[result.emergency.values] > 0
        return result.expanded.values.tolist(), bought.values.tolist()

    expanded, bought = decisions(0.95)
    assert set(expanded) == set(bought) == {True, False}
    assert decisions(0.8)[0] != expanded
    assert decisions(0.99)[1] != bought
