"""The sections of a problem file and their columns. The readers and the JSON Schema follow this."""

from dataclasses import dataclass

from scsim.tables.cells.values import Kind

SOURCES = ("count", "rows", "file")
DIALECT_KEYS = ("encoding", "delimiter", "decimal", "day_first")
FILE_KEYS = ("sheet", "columns", *DIALECT_KEYS)


@dataclass(frozen=True)
class Field:
    """A value column."""

    kind: Kind
    description: str
    default: float | None = 0.0  # None where a value must be given
    once: bool = False  # one value for all periods


@dataclass(frozen=True)
class Layout:
    noun: str
    fields: dict[str, Field]
    prefix: str = ""  # of the names that `count` makes
    ends: tuple[str, str] | None = None  # the sections that lanes join

    @property
    def identity(self) -> tuple[str, ...]:
        """The columns that say what a row is about, besides `period`."""
        return ("from", "to") if self.ends else ("name",)

    @property
    def columns(self) -> tuple[str, ...]:
        return (*self.identity, "period", *self.fields)

    @property
    def keys(self) -> tuple[str, ...]:
        sources = SOURCES[1:] if self.ends else SOURCES
        return (*sources, *self.fields, "scale", *FILE_KEYS)

    @property
    def scalable(self) -> tuple[str, ...]:
        return tuple(name for name, field in self.fields.items() if field.kind != "flag")


_SUPPLIER = {
    "capacity": Field("quantity", "Units that it can ship in a period.", None),
    "fixed_cost": Field("money", "Cost of buying from it at all, paid once.", once=True),
}
_PLANT = {
    "capacity": Field("quantity", "Units that it can make in a period.", None),
    "extra_capacity": Field("quantity", "Further units a period if it is expanded."),
    "production_cost": Field("money", "Cost of making a unit."),
    "expansion_fixed_cost": Field("money", "Cost of expanding, paid once.", once=True),
    "expansion_unit_cost": Field("money", "Further cost of a unit made on extra capacity."),
}
_RETAILER = {
    "demand": Field("quantity", "Units wanted in a period.", None),
    "price": Field("money", "Revenue from a unit sold.", None),
    "lost_sale_cost": Field("money", "Cost of a unit of demand that is not met."),
    "min_fill": Field("share", "Share of demand that must be planned for."),
    "whole_units": Field("flag", "Round drawn demand to whole units."),
}
_LANE = {"cost": Field("money", "Cost of a unit sent along the lane.", None)}

SITE_SECTIONS = {
    "suppliers": Layout("supplier", _SUPPLIER, "S"),
    "emergency_suppliers": Layout("emergency supplier", _SUPPLIER, "E"),
    "plants": Layout("plant", _PLANT, "P"),
    "retailers": Layout("retailer", _RETAILER, "R"),
}
LANE_SECTIONS = {
    "supply_lanes": Layout("supply lane", _LANE, ends=("suppliers", "plants")),
    "emergency_lanes": Layout("emergency lane", _LANE, ends=("emergency_suppliers", "plants")),
    "delivery_lanes": Layout("delivery lane", _LANE, ends=("plants", "retailers")),
}
SECTIONS = SITE_SECTIONS | LANE_SECTIONS
