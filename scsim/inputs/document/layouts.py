"""The sections of a problem file. Their columns are declared in `scsim.model.columns`."""

from dataclasses import dataclass
from functools import cached_property

from scsim.model.columns import COLUMNS, LATER, ColumnSpec

SOURCES = ("count", "rows", "file")
DIALECT_KEYS = ("encoding", "delimiter", "decimal", "day_first")
FILE_KEYS = ("sheet", "range", "where", "ignore", "columns", "combine", *DIALECT_KEYS)
SERIES_KEYS = ("per", "missing")


@dataclass(frozen=True)
class SectionLayout:
    noun: str
    identity: tuple[str, ...]  # the columns that every row fills
    specs: tuple[ColumnSpec, ...]  # a column that fills two tables has two
    prefix: str = ""  # of the names that `count` makes
    ends: tuple[str, str] | None = None  # the sections whose sites its lanes join
    is_new: bool = False  # whether release 0.1.0 lacked the section
    narrowing: tuple[str, ...] = ("product", "period")  # a row without one covers them all
    mapped_only: tuple[str, ...] = ()  # a file's columns that are read only if `columns` names them

    @cached_property
    def fields(self) -> dict[str, ColumnSpec]:
        """The columns of values."""
        return {spec.name: spec for spec in self.specs}

    def filling(self, table: str) -> list[ColumnSpec]:
        return [spec for spec in self.specs if spec.table == table]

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
        """Those that release 0.1.0 left out of this section's files, and 0.2.0 could read."""
        known = (*self.identity, "period", *(s.name for s in self.specs if s.since in (1, LATER)))
        return () if self.is_new else tuple(c for c in self.headers if c not in known)

    @property
    def keys(self) -> tuple[str, ...]:
        sources = SOURCES if self.prefix else SOURCES[1:]
        return (*sources, *self.fields, "scale", *FILE_KEYS)

    @property
    def scalable(self) -> tuple[str, ...]:
        return tuple(n for n, field in self.fields.items() if field.kind not in ("flag", "text"))


def _sites(noun: str, section: str, prefix: str) -> SectionLayout:
    return SectionLayout(noun, ("name",), COLUMNS[section], prefix, is_new=section == "warehouses")


def _lanes(noun: str, ends: tuple[str, str] | None = None) -> SectionLayout:
    return SectionLayout(noun, ("from", "to"), COLUMNS["lanes"], ends=ends, is_new=not ends)


SITE_SECTIONS = {
    "suppliers": _sites("supplier", "suppliers", "S"),
    "emergency_suppliers": _sites("emergency supplier", "suppliers", "E"),
    "plants": _sites("plant", "plants", "P"),
    "warehouses": _sites("warehouse", "warehouses", "W"),
    "retailers": _sites("retailer", "retailers", "R"),
}
LANE_SECTIONS = {
    "supply_lanes": _lanes("supply lane", ("suppliers", "plants")),
    "emergency_lanes": _lanes("emergency lane", ("emergency_suppliers", "plants")),
    "delivery_lanes": _lanes("delivery lane", ("plants", "retailers")),
    "lanes": _lanes("lane"),
}
SECTIONS = {
    **SITE_SECTIONS,
    **LANE_SECTIONS,
    "recipes": SectionLayout(
        "recipe", ("product", "input"), COLUMNS["recipes"], "", None, True, (), ("level", "batch")
    ),
    "stock": SectionLayout("stock", ("site",), COLUMNS["stock"], is_new=True),
}
NEW_SECTIONS = tuple(name for name, layout in SECTIONS.items() if layout.is_new)
