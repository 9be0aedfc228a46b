"""The settings of a problem file, checked by their pydantic models."""

from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel, ValidationError

from scsim.model.settings import Settings
from scsim.tables.cells.numerals import typed_number
from scsim.tables.diagnostics import Findings, nearest, shown
from scsim.tables.files.nodes import Node, known

_BOUNDS = {
    "minimum": "at least",
    "exclusiveMinimum": "above",
    "maximum": "at most",
    "exclusiveMaximum": "below",
}


def read_settings(entries: Mapping[str, Node], findings: Findings) -> Settings:
    ours = {key: node for key, node in entries.items() if key in Settings.model_fields}
    settings = _read(Settings, ours, findings)
    assert isinstance(settings, Settings)
    return settings


def _read(model: type[BaseModel], entries: Mapping[str, Node], findings: Findings) -> BaseModel:
    """The model, with its default in place of each bad value."""
    nodes = known(entries, model.model_fields, findings)
    values: dict[str, object] = {}
    for key, node in nodes.items():
        default = model.model_fields[key].default
        with findings.collecting():
            if isinstance(default, BaseModel):
                inner = type(default)
                example = f"{{{next(iter(inner.model_fields))}: ...}}"
                values[key] = _read(inner, node.mapping(example), findings)
            else:
                values[key] = _scalar(node)
    try:
        return model.model_validate(values)
    except ValidationError as error:
        bad = dict.fromkeys(str(detail["loc"][0]) for detail in error.errors())
    schemas = model.model_json_schema()["properties"]
    for key in bad:
        node = nodes[key]
        findings.fault(node.place, f"found {node.described}. {_remedy(schemas[key], values[key])}")
    return model.model_validate({key: value for key, value in values.items() if key not in bad})


def _scalar(node: Node) -> object:
    if not isinstance(node.value, str):
        return node.value
    text = node.value.strip()
    if text.isascii() and text.isdigit() and len(text) < 30:
        return int(text)  # a seed may be too long for a float
    number = typed_number(text)
    return number.point if number and number.unit in ("", "%") else text


def _remedy(schema: Mapping[str, Any], value: object) -> str:
    choices: list[str] = []
    words: list[str] = []
    is_share = False
    for option in schema.get("anyOf", [schema]):
        if option.get("type") in ("number", "integer"):
            bounds = [f"{text} {option[key]:,}" for key, text in _BOUNDS.items() if key in option]
            noun = "a number" if option["type"] == "number" else "a whole number"
            choices.append(f"{noun} that is {' and '.join(bounds)}")
            is_share = option.get("maximum", option.get("exclusiveMaximum")) == 1
        elif option.get("type") == "string":
            words += option.get("enum") or [option["const"]]
    if words:
        choices.append(" or ".join(map(shown, words)))
    remedy = f"Give {', or '.join(choices)}."
    if is_share and isinstance(value, int | float) and 1 < value <= 100:
        return f"{remedy} For {value:g}%, write {value / 100:g}."
    if isinstance(value, str) and (close := nearest(value, words)):
        return f"{remedy} Did you mean {shown(close)}?"
    return remedy
