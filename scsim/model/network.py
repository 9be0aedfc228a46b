"""The supply chain, in four ideas.

- A *point* is a product at a site. It may keep stock, and may have demand.
- An *activity* makes a product at a plant, or sends one along a lane. It takes inputs from points
  now, and adds to one point `lead_time` periods later.
- A *resource* is a capacity in each period, which activities use at fixed rates.
- A *decision* is to use a site or to expand a plant, once and at a fixed cost.

Each table is a frozen set of arrays with a row for each thing, and then a column for each period
where a comment says so. Sites and products are numbers into `Network.sites` and `Network.products`.
What an activity takes and uses is never listed: it follows from the tables.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
from scipy import sparse

from scsim.arrays import Flags, Floats, Ints, Texts
from scsim.model.columns import ColumnSpec, declared
from scsim.uncertainty.distributions import Distributions
from scsim.uncertainty.history import History

# The kinds of site, in their order. Each has a section of the problem file, named in the plural.
KINDS = ("supplier", "emergency_supplier", "plant", "warehouse", "retailer")
# The sections of the problem file that activities come from.
ACTIVITY_SECTIONS = ("supply_lanes", "emergency_lanes", "plants", "delivery_lanes", "lanes")
NONE = -1  # in place of a site, a product or a row
# Where a problem names no product, suppliers sell the first, and plants make the second from it.
UNNAMED_PRODUCTS = ("material", "product")
BLANK: Any = None  # in place of a column, which its table then fills with the default


@dataclass(frozen=True, eq=False)
class Records:
    """A table. It has a field for every column that is declared to fill it, listed or not."""

    columns: ClassVar[dict[str, ColumnSpec]]  # the first to fill each field

    def __init_subclass__(cls) -> None:
        own: dict[str, ColumnSpec] = {}
        for _, column in declared():
            if column.table == cls.__name__.lower():
                own.setdefault(column.field, column)
                setattr(cls, column.field, BLANK)
        listed = cls.__annotations__
        cls.__annotations__ = listed | {name: Any for name in own if name not in listed}
        cls.columns = {name: own[name] for name in cls.__annotations__ if name in own}

    def __post_init__(self) -> None:
        """A column by period can be left out only beside another, which tells the periods."""
        shapes: list[Any] = [getattr(values, "shape", ()) for values in vars(self).values()]
        periods = max((shape[1] for shape in shapes if len(shape) == 2), default=-1)
        for name, column in self.columns.items():
            if getattr(self, name) is BLANK:
                object.__setattr__(self, name, column.blanks(len(self), periods))

    def __len__(self) -> int:
        return len(next(iter(vars(self).values())))

    @classmethod
    def stack(cls, parts: Sequence[Self], order: Ints | slice = slice(None)) -> Self:
        """The rows of each in turn, or in this `order`."""

        def column(pieces: list[Any]) -> Any:
            is_cells = isinstance(pieces[0], Distributions)
            return (Distributions.stack(pieces) if is_cells else np.concatenate(pieces))[order]

        return cls(*(column([getattr(part, f.name) for part in parts]) for f in fields(cls)))


@dataclass(frozen=True, eq=False)
class Sites(Records):
    """In the order of `KINDS`. Two kinds may share a name."""

    names: tuple[str, ...]
    kind: Texts
    fixed_cost: Floats = BLANK  # of using it at all
    expansion_fixed_cost: Floats = BLANK
    recovery_time: Floats = BLANK  # periods that an outage lasts in a stress test; NaN if not given
    cause: Texts = BLANK  # of the site as a whole, or ""

    @cached_property
    def supplies(self) -> Flags:
        return np.isin(self.kind, KINDS[:2])

    @cached_property
    def labels(self) -> Texts:
        """Each name as typed, or as in `plants[York]` where two sections share it."""
        uses = Counter(self.names)
        pairs = zip(self.names, self.kind.tolist(), strict=True)
        return np.array([name if uses[name] == 1 else f"{kind}s[{name}]" for name, kind in pairs])


@dataclass(frozen=True, eq=False)
class Points(Records):
    """In the order of their sites. A supplier has none."""

    site: Ints
    product: Ints
    keeps: Flags  # whether `stock` lists it. If not, its capacity is 0 and all else blank
    initial: Floats = BLANK
    end_value: Floats = BLANK
    arriving: Floats = BLANK  # by period, as are the rest
    holding_cost: Floats = BLANK
    minimum: Floats = BLANK
    capacity: Floats = BLANK  # infinite without a limit


@dataclass(frozen=True, eq=False)
class Demands(Records):
    """The points that sell, in their order."""

    point: Ints
    cause: Texts = BLANK  # "" without one
    fill: Floats = BLANK  # NaN where `reliability.fill` decides
    demand: Distributions = BLANK  # by period, as are the rest
    whole_units: Flags = BLANK
    price: Floats = BLANK
    lost_sale_cost: Floats = BLANK
    backlog_cost: Floats = BLANK  # NaN where unmet demand is lost
    min_fill: Floats = BLANK
    service: Floats = BLANK  # NaN where `reliability.service` decides


@dataclass(frozen=True, eq=False)
class Activities(Records):
    """In the order of their rows. Making has its plant at both ends. No two have the same ends
    and product."""

    section: Ints  # into `ACTIVITY_SECTIONS`
    origin: Ints
    destination: Ints
    product: Ints
    lead_time: Ints = BLANK
    capacity_use: Floats = BLANK  # of its site's shared capacity; 1 on a lane
    cost: Floats = BLANK  # of the lane or of production, by period; NaN while the lane is closed
    unit_cost: Floats = BLANK  # that its supplier or warehouse charges besides, by period

    @property
    def makes(self) -> Flags:
        return np.asarray(self.origin == self.destination)


@dataclass(frozen=True, eq=False)
class Resources(Records):
    """Those of sites in the order of the sites, and then those of lanes."""

    site: Ints  # or the lane's origin
    to: Ints  # the lane's destination, or NONE
    product: Ints  # NONE where all products share it
    cause: Texts = BLANK  # "" without one
    capacity: Distributions = BLANK  # by period, as are the rest
    extra_capacity: Distributions = BLANK  # gained if its plant is expanded
    expansion_unit_cost: Floats = BLANK

    @property
    def gains(self) -> Flags:
        """Which have an extra capacity that is not written as 0 in every period."""
        written = self.extra_capacity.each(lambda cell: cell.parameters != (0,), bool)
        return np.asarray(written.any(axis=1))


@dataclass(frozen=True, eq=False)
class Recipes(Records):
    """A row for each input of each product."""

    product: Ints
    input: Ints
    quantity: Floats = BLANK


TABLES: dict[str, type[Records]] = {
    table.__name__.lower(): table for table in Records.__subclasses__()
}


@dataclass(frozen=True, eq=False)
class Network:
    """A checked network. Costs and prices are finite and never negative, every activity's points
    exist, and no circle of points is without lead time."""

    periods: tuple[int, ...] | tuple[str, ...]
    products: tuple[str, ...]
    names_products: bool  # if not, `products` are among `UNNAMED_PRODUCTS`
    sites: Sites
    points: Points
    demands: Demands
    activities: Activities
    resources: Resources
    recipes: Recipes
    history: History | None = None  # only the series that some cell uses

    def point_at(self, site: Ints, product: Ints) -> Ints:
        """The points with these sites and products, or NONE."""
        width = len(self.products)
        return _find(self.points.site * width + self.points.product, site * width + product)

    def given(self, among: Callable[[ColumnSpec], bool]) -> Iterator[tuple[str, ColumnSpec]]:
        """Those of some columns that are not blank in their section, each after that section."""
        for section, column in declared():
            if among(column):
                given = column.is_given(getattr(getattr(self, column.table), column.field))
                if given.any() and given[self._rows_from(section, column.table)].any():
                    yield section, column

    def _rows_from(self, section: str, table: str) -> Flags | slice:
        sites = np.char.endswith(self.sites.kind, section.removesuffix("s"))
        makes, on_lane = self.activities.makes, self.resources.to != NONE
        if section == "lanes":
            return ~makes if table == "activities" else on_lane
        rows: dict[str, Flags] = {
            "sites": sites,
            "points": self.points.keeps,
            "activities": sites[self.activities.origin] & (makes == (section == "plants")),
            "resources": sites[self.resources.site] & ~on_lane,
        }
        return rows.get(table, slice(None))

    @cached_property
    def output(self) -> Ints:
        """The point that each activity adds to."""
        return self.point_at(self.activities.destination, self.activities.product)

    @cached_property
    def takes(self) -> sparse.csr_array:
        """What a unit of each activity takes from each point."""
        activities, recipes, count = self.activities, self.recipes, len(self.products)
        making = np.flatnonzero(activities.makes)
        sending = np.flatnonzero(~activities.makes & ~self.sites.supplies[activities.origin])
        needs = sparse.csr_array((recipes.quantity, (recipes.product, recipes.input)), (count,) * 2)
        inputs = needs[activities.product[making]].tocoo()
        rows = np.concatenate([making[inputs.row], sending])
        products = np.concatenate([inputs.col, activities.product[sending]])
        quantities = np.concatenate([inputs.data, np.ones(len(sending))])
        points = self.point_at(activities.origin[rows], products)
        return _matrix(rows, points, quantities, (len(activities), len(self.points)))

    @cached_property
    def uses(self) -> sparse.csr_array:
        """What a unit of each activity uses of each resource."""
        activities, resources = self.activities, self.resources

        def key(site: Ints, to: Ints | int, product: Ints | int) -> Ints:
            lane = site * (len(self.sites) + 1) + to + 1
            return np.asarray(lane * (len(self.products) + 1) + product + 1)

        known = key(resources.site, resources.to, resources.product)
        # A plant's capacity is for making. That of any other site is for what leaves it.
        works = activities.makes | (self.sites.kind != "plant")[activities.origin]
        ones, entries = np.ones(len(activities)), []
        for to, product, rate in (
            (NONE, NONE, activities.capacity_use * works),
            (NONE, activities.product, ones * works),
            (activities.destination, NONE, ones),
            (activities.destination, activities.product, ones),
        ):
            found = _find(known, key(activities.origin, to, product))
            using = np.flatnonzero(found != NONE)
            entries.append((using, found[using], rate[using]))
        rows, columns, rates = map(np.concatenate, zip(*entries, strict=True))
        return _matrix(rows, columns, rates, (len(activities), len(resources)))

    @cached_property
    def can_start(self) -> Flags:
        """By activity and period: its lane is open, and it would arrive by the last period."""
        count = len(self.periods)
        in_time = np.arange(count) < count - self.activities.lead_time[:, None]
        return np.asarray(in_time & ~np.isnan(self.activities.cost))

    @cached_property
    def whole_cost(self) -> Floats:
        """Of a unit of each activity in each period. 0 while a lane is closed."""
        return np.asarray(np.nan_to_num(self.activities.cost + self.activities.unit_cost))

    @cached_property
    def resource_sections(self) -> Texts:
        """The section of the problem file whose level and random numbers each resource has."""
        of_sites = np.char.add(self.sites.kind[self.resources.site], "s")
        return np.where(self.resources.to == NONE, of_sites, "lanes")

    @cached_property
    def expandable(self) -> Ints:
        """The resources that have an extra capacity: a plant's shared one, even if that is 0."""
        resources = self.resources
        shared_or_gains = (resources.product == NONE) | resources.gains
        return np.flatnonzero((self.resource_sections == "plants") & shared_or_gains)

    def arrivals(self, quantity: Floats) -> Floats:
        """What reaches each point in each period, if these amounts of each activity start."""
        total, count = self.points.arriving.copy(), len(self.periods)
        for lead_time in np.unique(self.activities.lead_time[self.activities.lead_time < count]):
            rows = self.activities.lead_time == lead_time
            np.add.at(total[:, lead_time:], self.output[rows], quantity[rows, : count - lead_time])
        return total

    def open_activities(self, used: Flags, goes_on: bool = False) -> Flags:
        """By activity and period, where only these sites are used. If the business `goes_on`, it
        is never too late to start."""
        ends_used = used[self.activities.origin] & used[self.activities.destination]
        in_time = ~np.isnan(self.activities.cost) if goes_on else self.can_start
        return np.asarray(in_time & ends_used[:, None])


def _find(known: Ints, wanted: Ints) -> Ints:
    """Where each wanted key stands among the known ones, or NONE."""
    if not len(known):
        return np.full(np.shape(wanted), NONE)
    order = np.argsort(known)
    nearest = order[np.minimum(np.searchsorted(known[order], wanted), len(known) - 1)]
    return np.where(known[nearest] == wanted, nearest, NONE)


def _matrix(rows: Ints, columns: Ints, values: Floats, shape: tuple[int, int]) -> sparse.csr_array:
    kept = values != 0
    return sparse.csr_array((values[kept], (rows[kept], columns[kept])), shape)
