"""Every column of a problem, declared once.

Reading, the JSON Schema, the manual's tables, the network's tables, the result's variables, the
fingerprint and refusals all follow from `COLUMNS`. See "Adding a column" in docs/contributing.md.
"""

from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass, replace
from functools import partial
from math import inf, isfinite, nan
from typing import Any, Literal

import numpy as np

from scsim.uncertainty.distributions import NOTHING, UNLIMITED, Distributions

MONEY, UNITS, SHARE, RATE = "currency", "units", "1", "currency per unit"
LATER = 3  # than the releases 0.1.0 and 0.2.0, which are 1 and 2
# A file may hold a later column that its problem never meant. One of these keys says that it does.
READS_LATER_COLUMNS = ("orders_at", "start")
# `ANY` is every method but the router and its kernels, which take only what names them.
ANY, THREE_TIER = "any", "three_tier"
QUANTITY_HEADERS = "qty, quantity, units, order qty, order quantity, qty ordered, quantity ordered"


@dataclass(frozen=True)
class ColumnSpec:
    name: str
    # A quantity may be uncertain, a limit `unlimited`, a level is below 1, and periods are whole.
    kind: Literal[
        "quantity", "money", "share", "level", "flag", "amount", "limit", "periods", "text"
    ]
    unit: str | None
    fills: str  # a table of the network and its field, as in "activities.cost"
    variable: str  # of a result
    meaning: str
    _: KW_ONLY
    default: float | None = 0.0  # None where there is none; NaN stands for "not given"
    once: bool = False  # one value for all periods
    whole_site: bool = False  # and for all products
    headers: tuple[str, ...] = ()  # others that stand for it: lists with commas, the closest first
    combine: Literal["sum", "max", "mean"] = "mean"  # suggested for rows with one key
    label: str = ""  # of the variable, where the first sentence of `meaning` will not do
    methods: tuple[str, ...] = ()  # that plan with it. The others refuse it unless it is blank
    since: int = LATER

    @property
    def table(self) -> str:
        return self.fills.partition(".")[0]

    @property
    def field(self) -> str:
        return self.fills.partition(".")[2]

    @property
    def blank(self) -> Any:
        """What stands where nothing is given."""
        if self.kind == "quantity":
            return UNLIMITED if self.default == inf else NOTHING
        if self.kind == "periods" and isfinite(self.default or 0):
            return int(self.default or 0)
        return {"text": "", "flag": bool(self.default)}.get(self.kind, float(self.default or 0))

    def blanks(self, rows: int, periods: int) -> Any:
        shape = (rows,) if self.once else (rows, periods)
        return (Distributions.full if self.kind == "quantity" else np.full)(shape, self.blank)

    def is_given(self, values: Any) -> Any:
        return values != self.blank if self.blank == self.blank else ~np.isnan(values)

    def suits(self, method: str) -> bool:
        return method in self.methods or (ANY in self.methods and method != THREE_TIER)


_first = partial(ColumnSpec, since=1, methods=(ANY, THREE_TIER))
_second = partial(ColumnSpec, since=2, methods=(ANY,))
_second_in_tiers = partial(_second, methods=(ANY, THREE_TIER))

# fmt: off
_CAPACITY = _first("capacity", "quantity", UNITS, "resources.capacity", "resource_capacity",
    "Units that it can ship in a period.",
    default=None, headers=("max capacity, max qty",), combine="sum", label="capacity")
_ANY_CAPACITY = replace(_CAPACITY, default=inf, since=2, methods=(ANY,))
_FIXED_COST = _second("fixed_cost", "money", MONEY, "sites.fixed_cost", "site_fixed_cost",
    "Cost of using the site at all. It is paid once.", once=True, whole_site=True)
_UNIT_COST = _second_in_tiers("unit_cost", "money", RATE, "activities.unit_cost",
    "activity_unit_cost", "Price of a unit, on top of the lane's `cost`.",
    headers=("cost per unit, cost, price, unit price, purchase price",),
    label="what its supplier or warehouse charges too")
_LEAD_TIME = _second("lead_time", "periods", None, "activities.lead_time", "lead_time",
    "Periods that making takes.", once=True, headers=("transit time",), combine="max",
    label="periods from its start to its arrival")
_CAUSE = _second_in_tiers("cause", "text", None, "resources.cause", "resource_cause",
    "Cause that it shares with others. They are at their worst together.", once=True)
_SITE_CAUSE = replace(_CAUSE, fills="sites.cause", variable="site_cause")
_OUTAGE = (_CAUSE, _SITE_CAUSE,
    _second_in_tiers("recovery_time", "periods", None, "sites.recovery_time", "recovery_time",
        "Periods that the site is down in a stress test.", default=nan, once=True, whole_site=True))

# By section. `suppliers` stands for `emergency_suppliers` too, and `lanes` for all their sections.
COLUMNS: dict[str, tuple[ColumnSpec, ...]] = {
    "suppliers": (
        _CAPACITY, replace(_FIXED_COST, since=1, methods=(ANY, THREE_TIER)), _UNIT_COST, *_OUTAGE,
    ),
    "plants": (
        replace(_CAPACITY, meaning="Units, or hours, that it has for making in a period."),
        _first("extra_capacity", "quantity", UNITS, "resources.extra_capacity",
            "resource_extra_capacity",
            "Added to the capacity of the same row, if the plant is expanded.",
            combine="sum", label="extra capacity of an expanded plant"),
        _first("production_cost", "money", RATE, "activities.cost", "activity_cost",
            "Cost of making a unit.", headers=("unit cost, cost per unit",),
            label="cost of the lane or of production; NaN if closed"),
        _first("expansion_fixed_cost", "money", MONEY, "sites.expansion_fixed_cost",
            "site_expansion_fixed_cost", "Cost of expanding. It is paid once.",
            once=True, whole_site=True),
        _first("expansion_unit_cost", "money", RATE, "resources.expansion_unit_cost",
            "resource_expansion_unit_cost", "Added cost of each unit of extra capacity used."),
        _second("capacity_use", "amount", None, "activities.capacity_use", "capacity_use",
            "Shared capacity that a unit takes.", default=1.0, once=True),
        _LEAD_TIME, _FIXED_COST, *_OUTAGE,
    ),
    "warehouses": (
        replace(_ANY_CAPACITY, meaning="Units that can leave it in a period."),
        replace(_UNIT_COST, meaning="Cost of a unit that leaves it.",
            headers=("cost per unit, cost",)),
        _FIXED_COST, *_OUTAGE,
    ),
    "retailers": (
        _first("demand", "quantity", UNITS, "demands.demand", "point_demand",
            "Units wanted in a period.", default=None, combine="sum", label="demand",
            headers=("forecast, demand forecast, forecast qty, forecast demand", QUANTITY_HEADERS)),
        _first("price", "money", RATE, "demands.price", "point_price",
            "Revenue from a unit sold. It defaults to 0 if a promise, or a cost of unmet demand, "
            "gives a reason to deliver.",
            default=None, headers=("unit price, selling price, sales price, price per unit",)),
        _first("lost_sale_cost", "money", RATE, "demands.lost_sale_cost", "point_lost_sale_cost",
            "Cost of a unit of demand that is lost.", headers=("shortage cost, stockout cost",)),
        _first("min_fill", "share", SHARE, "demands.min_fill", "point_min_fill",
            "Share of mean demand that must be planned for."),
        _first("whole_units", "flag", None, "demands.whole_units", "point_whole_units",
            "Whether drawn demand is rounded."),
        _second("backlog_cost", "money", RATE, "demands.backlog_cost", "backlog_cost",
            "Cost of a unit of unmet demand that waits a period; without one it is lost. What "
            "still waits at the end also costs `lost_sale_cost`.",
            default=nan, headers=("backorder cost",)),
        _second_in_tiers("service", "level", SHARE, "demands.service", "point_service",
            "Promised probability that all of a period's demand is met at once. Without one, "
            "`reliability.service` holds.", default=nan, headers=("service level",)),
        _second_in_tiers("fill", "level", SHARE, "demands.fill", "point_fill",
            "Promised share of demand that is sold on time, on average. Without one, "
            "`reliability.fill` holds.", default=nan, once=True, headers=("fill rate",)),
        replace(_CAUSE, fills="demands.cause", variable="point_cause"), _SITE_CAUSE,
    ),
    "lanes": (
        _first("cost", "money", RATE, "activities.cost", "activity_cost",
            "Cost of a unit sent, paid when it leaves.", default=None,
            headers=("unit cost, cost per unit, rate, freight, freight cost, transport cost, "
                "shipping cost",)),
        replace(_LEAD_TIME, meaning="Whole periods until it arrives. Nothing is sent that would "
            "arrive after the last period."),
        replace(_ANY_CAPACITY, meaning="Units that can be sent in a period."),
        _CAUSE,
    ),
    "recipes": (
        _second_in_tiers("quantity", "amount", UNITS, "recipes.quantity", "ingredient_quantity",
            "Units of the input in a unit of the product.", default=None, once=True, combine="sum",
            headers=(f"{QUANTITY_HEADERS}, qty per, quantity per, qty per unit, "
                "quantity per unit",)),
    ),
    "stock": (
        _second("initial", "amount", UNITS, "points.initial", "initial_stock",
            "Units on hand at the start.", once=True, combine="sum",
            headers=("on hand, qty on hand, opening stock, initial stock, stock",
                QUANTITY_HEADERS)),
        _second("arriving", "amount", UNITS, "points.arriving", "arriving",
            "Units that are already on their way. They are due in the row's `period`.",
            combine="sum", headers=("in transit, on order",)),
        _second("holding_cost", "money", RATE, "points.holding_cost", "holding_cost",
            "Cost of a unit kept at the end of a period.",
            headers=("carrying cost, storage cost",)),
        _second("minimum", "amount", UNITS, "points.minimum", "minimum_stock",
            "Units that the plan must keep. At a retailer, a buffer that its demand may draw on.",
            combine="max", headers=("minimum stock, min stock",)),
        _second("end_value", "money", RATE, "points.end_value", "end_value",
            "Income from a unit left at the end.", once=True),
        _second("capacity", "limit", UNITS, "points.capacity", "storage_capacity",
            "Units of the product that can be kept.",
            default=inf, combine="sum", headers=_CAPACITY.headers),
    ),
}
# fmt: on


def declared() -> Iterator[tuple[str, ColumnSpec]]:
    """Each column, after its section."""
    return ((section, column) for section, own in COLUMNS.items() for column in own)
