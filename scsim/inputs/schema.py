"""The JSON Schema of the problem file, for editors."""

import json
from typing import Any

from scsim.inputs.document.layouts import SECTIONS, SectionLayout
from scsim.model.columns import ColumnSpec
from scsim.model.settings import Settings
from scsim.tables import size_limits
from scsim.tables.cells.values import written_form
from scsim.tables.series.gathering import CHOICES
from scsim.tables.series.layouts import SERIES_COLUMNS
from scsim.tables.transforms.combining import WAYS
from scsim.uncertainty.distributions import FAMILIES

Schema = dict[str, Any]

_LABEL: Schema = {"type": ["string", "number"]}
_NUMERAL: Schema = {"type": "string", "pattern": r"^[^A-Za-z(]*[0-9]([eE][-+]?[0-9]+)?[^(]*$"}


def problem_schema() -> Schema:
    settings = Settings.model_json_schema()
    history = {
        **_file_keys(SERIES_COLUMNS),
        "combine": _about({"enum": WAYS}, "How to join rows of one series and period."),
        "per": _about({"enum": CHOICES["per"]}, "Gathers the rows into such periods."),
        "missing": _about({"enum": CHOICES["missing"]}, "What an absent value means."),
        "from": _about(_LABEL, "First date to use."),
        "until": _about(_LABEL, "Last date to use."),
        "validate_from": _about(_LABEL, "Dates from this one on are kept for validation."),
    }
    axis = {"type": ["array", "object", "null"], "minItems": 1, "minProperties": 1}
    properties = {
        "name": _about(_LABEL, "Shown in summaries and reports."),
        "extends": _about({"type": ["string", "null"]}, "A problem file or example to start from."),
        "periods": {
            "description": "A count, or a list of labels.",
            "anyOf": [
                {"type": "integer", "minimum": 1, "maximum": size_limits.PERIODS},
                {"type": "array", "items": _LABEL, "minItems": 1, "uniqueItems": True},
            ],
        },
        **{name: _section(layout) for name, layout in SECTIONS.items()},
        **settings["properties"],
        "history": _about(_mapping(history), "The table that history(...) resamples."),
        "sweep": {
            "description": "Axes for `scsim sweep`: a key and its values, or named cases.",
            "type": ["object", "null"],
            "additionalProperties": axis,
        },
    }
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "scsim problem",
        "type": "object",
        "properties": properties,
        "patternProperties": {rf"^({'|'.join(properties)})[.\[]": {"description": "An override."}},
        "additionalProperties": False,
        "$defs": settings["$defs"],
    }


def schema_text() -> str:
    return json.dumps(problem_schema(), indent=1) + "\n"


def _about(schema: Schema, description: str) -> Schema:
    return {"description": description, **schema}


def _mapping(properties: Schema) -> Schema:
    return {"type": ["object", "null"], "properties": properties, "additionalProperties": False}


def _file_keys(columns: tuple[str, ...]) -> Schema:
    return {
        "file": _about(
            {"type": "string"}, "A CSV, workbook or Parquet file, relative to this file."
        ),
        "sheet": _about(_LABEL, "The workbook's sheet."),
        "range": _about({"type": "string"}, "The cells to read, as in A3:F40."),
        "where": _about({"type": "object"}, "Keeps the rows with a value, or one of a list."),
        "ignore": _about(
            {"anyOf": [_LABEL, {"type": "array", "items": _LABEL}]}, "Columns to leave out."
        ),
        "combine": {
            "description": "How to join rows with the same key: one way, or one for each column.",
            "anyOf": [{"enum": WAYS}, _mapping({column: {"enum": WAYS} for column in columns})],
        },
        "columns": _about(_mapping(dict.fromkeys(columns, _LABEL)), "The file's own headers."),
        "encoding": _about({"type": "string"}, "Such as cp1250, where it cannot be detected."),
        "delimiter": _about({"type": "string"}, "The sign between cells, or tab."),
        "decimal": _about({"enum": [".", ",", "point", "comma"]}, "The decimal mark."),
        "day_first": _about({"type": "boolean"}, "Whether 03/04/2021 is the 3rd of April."),
    }


def _value(field: ColumnSpec) -> Schema:
    options: list[Schema] = [{"type": "number", "minimum": 0}, _NUMERAL, {"type": "null"}]
    if field.kind == "text":
        options = [_LABEL, {"type": "null"}]
    elif field.kind == "periods":
        options[0]["type"] = "integer"
    elif field.kind == "level":
        options[0]["exclusiveMaximum"] = 1
    elif field.kind == "flag":
        options = [{"type": ["boolean", "null"]}, {"enum": ["yes", "no"]}]
    elif field.kind == "share":
        options[0]["maximum"] = 1
    elif field.kind == "quantity":
        families = [family for family in FAMILIES if family not in ("fixed", "unlimited")]
        forms = list(map(written_form, families))
        pattern = rf"^({'|'.join(families)}) *\(.*\)$"
        options.append({"type": "string", "pattern": pattern, "examples": forms})
    if field.kind == "limit" or field.name.endswith("capacity"):
        options.append({"const": "unlimited"})
    return {"description": field.meaning, "anyOf": options}


def _section(layout: SectionLayout) -> Schema:
    values = {name: _value(field) for name, field in layout.fields.items()}
    amount = {"anyOf": [{"type": ["number", "null"], "minimum": 0}, _NUMERAL]}
    spreads = {name: amount for pair in layout.spreads.values() for name in pair}
    row = _mapping(
        {**dict.fromkeys((*layout.identity, *layout.narrowing), _LABEL), **values, **spreads}
    )
    factors = dict.fromkeys(layout.scalable, {"type": "number", "minimum": 0})  # noqa: RUF024
    keys = {
        "count": _about(
            {"type": "integer", "minimum": 0, "maximum": size_limits.SITES},
            f"So many sites, named {layout.prefix}1, {layout.prefix}2 and so on.",
        ),
        "rows": {"type": "array", "items": {**row, "type": "object", "required": layout.identity}},
        "scale": _about(_mapping(factors), "A factor for each column."),
        **values,
        **_file_keys((*layout.headers, *layout.mapped_only)),
    }
    description = f"The table of {layout.noun} rows. A column written here is every row's default."
    return _about(_mapping({key: keys[key] for key in layout.keys}), description)
