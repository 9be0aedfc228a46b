"""The sections of a problem file and their columns. The readers and the JSON Schema follow this."""

import math
from dataclasses import dataclass
from typing import Literal

from scsim.tables.cells.values import Kind

SOURCES = ("count", "rows", "file")
DIALECT_KEYS = ("encoding", "delimiter", "decimal", "day_first")
FILE_KEYS = ("sheet", "range", "where", "ignore", "columns", "combine", *DIALECT_KEYS)
SERIES_KEYS = ("per", "missing")


@dataclass(frozen=True)
class Field:
    """A value column."""

    kind: Kind | Literal["text"]
    description: str
    default: float | str | None = 0.0  # None where there is none; NaN stands for "not given"
    once: bool = False  # one value for all periods
    whole_site: bool = False  # and for all products


@dataclass(frozen=True)
class SectionLayout:
    noun: str
    identity: tuple[str, ...]  # the columns that every row fills
    fields: dict[str, Field]
    prefix: str = ""  # of the names that `count` makes
    ends: tuple[str, str] | None = None  # the sections whose sites its lanes join
    first_fields: tuple[str, ...] = ()  # those of release 0.1.0; none in a later section
    narrowing: tuple[str, ...] = ("product", "period")  # a row without one covers them all
    mapped_only: tuple[str, ...] = ()  # a file's columns that are read only if `columns` names them

    @property
    def columns(self) -> tuple[str, ...]:
        return (*self.identity, *self.narrowing, *self.fields)

    @property
    def spreads(self) -> dict[str, tuple[str, str]]:
        """For each uncertain column, the two that may give its mean and its sd instead."""
        return {
            name: (f"{name}_mean", f"{name}_sd")
            for name in ("demand", "capacity")
            if name in self.fields and self.fields[name].kind == "quantity"
        }

    @property
    def headers(self) -> tuple[str, ...]:
        """All that a table may have."""
        return (*self.columns, *(name for pair in self.spreads.values() for name in pair))

    @property
    def forecast(self) -> str:
        """The column of a site that may have its periods across the top."""
        return next(iter(self.spreads)) if self.prefix else ""

    @property
    def new_columns(self) -> tuple[str, ...]:
        """Those that release 0.1.0 left out of this section's files."""
        known = (*self.identity, "period", *self.first_fields)
        return tuple(c for c in self.headers if c not in known) if self.first_fields else ()

    @property
    def keys(self) -> tuple[str, ...]:
        sources = SOURCES if self.prefix else SOURCES[1:]
        return (*sources, *self.fields, "scale", *FILE_KEYS)

    @property
    def scalable(self) -> tuple[str, ...]:
        return tuple(n for n, field in self.fields.items() if field.kind not in ("flag", "text"))


def _fixed_cost(description: str) -> Field:
    return Field("money", f"{description}, paid once.", once=True, whole_site=True)


_CAUSE = Field("text", "Quantities with one cause are at their worst together.", "", once=True)
_OUTAGE = {
    "cause": _CAUSE,
    "recovery_time": Field(
        "periods", "Periods that it is down in a stress test.", math.nan, once=True, whole_site=True
    ),
}
_SUPPLIER = {
    "capacity": Field("quantity", "Units that it can ship in a period.", None),
    "fixed_cost": _fixed_cost("Cost of buying from it at all"),
    "unit_cost": Field("money", "Price of a unit, on top of the lane's cost."),
    **_OUTAGE,
}
_PLANT = {
    "capacity": Field("quantity", "Units, or hours, that it has for making in a period.", None),
    "extra_capacity": Field("quantity", "Further capacity a period if it is expanded."),
    "production_cost": Field("money", "Cost of making a unit."),
    "expansion_fixed_cost": _fixed_cost("Cost of expanding"),
    "expansion_unit_cost": Field("money", "Further cost of a unit of extra capacity used."),
    "capacity_use": Field("amount", "Shared capacity that a unit takes.", 1.0, once=True),
    "lead_time": Field("periods", "Periods that making takes.", once=True),
    "fixed_cost": _fixed_cost("Cost of using it at all"),
    **_OUTAGE,
}
_WAREHOUSE = {
    "capacity": Field("quantity", "Units that can leave it in a period.", None),
    "unit_cost": Field("money", "Cost of a unit that leaves it."),
    "fixed_cost": _fixed_cost("Cost of using it at all"),
    **_OUTAGE,
}
_RETAILER = {
    "demand": Field("quantity", "Units wanted in a period.", None),
    "price": Field("money", "Revenue from a unit sold.", None),
    "lost_sale_cost": Field("money", "Cost of a unit of demand that is not met."),
    "min_fill": Field("share", "Share of demand that must be planned for."),
    "whole_units": Field("flag", "Round drawn demand to whole units."),
    "backlog_cost": Field("money", "Unmet demand waits, at this a unit and period.", math.nan),
    "service": Field("level", "Probability that a period's demand is all met at once.", math.nan),
    "fill": Field("level", "Share of demand sold on time, on average.", math.nan, once=True),
    "cause": _CAUSE,
}
_LANE = {
    "cost": Field("money", "Cost of a unit sent along the lane.", None),
    "lead_time": Field("periods", "Periods until what is sent arrives.", once=True),
    "capacity": Field("quantity", "Units that can be sent in a period.", None),
    "cause": _CAUSE,
}
_RECIPE = {"quantity": Field("amount", "Of the input in a unit of the product.", None, once=True)}
_STOCK = {
    "initial": Field("amount", "Units on hand at the start.", once=True),
    "arriving": Field("amount", "Units on their way, and due in the row's period."),
    "holding_cost": Field("money", "Cost of a unit kept at the end of a period."),
    "minimum": Field("amount", "Units that must be kept."),
    "end_value": Field("money", "Income from a unit left at the end.", once=True),
    "capacity": Field("limit", "Units that can be kept.", math.inf),
}


def _sites(noun: str, fields: dict[str, Field], prefix: str, first: int) -> SectionLayout:
    return SectionLayout(noun, ("name",), fields, prefix, first_fields=tuple(fields)[:first])


def _lanes(noun: str, origins: str, destinations: str) -> SectionLayout:
    return SectionLayout(
        noun, ("from", "to"), _LANE, ends=(origins, destinations), first_fields=("cost",)
    )


SITE_SECTIONS = {
    "suppliers": _sites("supplier", _SUPPLIER, "S", first=2),
    "emergency_suppliers": _sites("emergency supplier", _SUPPLIER, "E", first=2),
    "plants": _sites("plant", _PLANT, "P", first=5),
    "warehouses": _sites("warehouse", _WAREHOUSE, "W", first=0),
    "retailers": _sites("retailer", _RETAILER, "R", first=5),
}
LANE_SECTIONS = {
    "supply_lanes": _lanes("supply lane", "suppliers", "plants"),
    "emergency_lanes": _lanes("emergency lane", "emergency_suppliers", "plants"),
    "delivery_lanes": _lanes("delivery lane", "plants", "retailers"),
    "lanes": SectionLayout("lane", ("from", "to"), _LANE),
}
SECTIONS = {
    **SITE_SECTIONS,
    **LANE_SECTIONS,
    "recipes": SectionLayout(
        "recipe", ("product", "input"), _RECIPE, narrowing=(), mapped_only=("level", "batch")
    ),
    "stock": SectionLayout("stock", ("site",), _STOCK),
}
NEW_SECTIONS = tuple(name for name, layout in SECTIONS.items() if not layout.first_fields)
