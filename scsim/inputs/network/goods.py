"""Which products each site gives and takes, and so which of them each lane carries.

A set of products at sites is a sorted array of keys, site × products + product, so that memory
follows what exists.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from scsim.arrays import Flags, Ints
from scsim.errors import Fault
from scsim.inputs.network.spreading import Packed, Ways, spread, union
from scsim.inputs.sections.lanes import LaneSection, check_lane_count
from scsim.inputs.sections.rows import Products, SectionRows, first_of_each, matches
from scsim.inputs.sections.sites import SUPPLIERS, Directory
from scsim.inputs.sections.sources import Reading
from scsim.model.network import NONE, Recipes
from scsim.tables.diagnostics import listed, refusal, shown
from scsim.tables.size_limits import LANE_PERIODS, POINT_PERIODS, RECIPE_INPUTS


@dataclass(frozen=True, eq=False)
class Goods:
    directory: Directory
    products: Products
    named: Mapping[
        str, Ints
    ]  # what each section's sites sell, make or demand, in their rows' order
    gives: Ints
    takes: Ints
    reaches: Ints  # the warehouses
    leaves: Ints

    @property
    def points(self) -> Ints:
        return union(self.takes, self.named["plants"])

    def at_the_ends(self, ways: Ways, reading: Reading) -> tuple[Ints, Ints]:
        """How many products are given and taken at the ends of each lane that names none. Refuses
        more than the limit."""
        general, width = ways.product == NONE, len(self.products)
        given, taken = (
            np.bincount(keys // width, minlength=len(self.directory.sites))[site[general]]
            for site, keys in ((ways.origin, self.gives), (ways.destination, self.takes))
        )
        check_lane_count(reading, int(np.minimum(given, taken).sum() + (~general).sum()))
        return given, taken

    def carried(self, lanes: LaneSection) -> Ways:
        """A section's lanes, once for each product that they carry."""
        ways, width, reading = _ways(lanes), len(self.products), lanes.rows.reading
        general, narrow = np.flatnonzero(ways.product == NONE), np.flatnonzero(ways.product != NONE)
        ends = (ways.origin, self.gives), (ways.destination, self.takes)
        given, taken = self.at_the_ends(ways, reading)
        # Go through the products of the end that has fewer, and keep those that the other has.
        found = []
        for chosen, (near, ours), (far, theirs) in (
            (general[given <= taken], *ends),
            (general[given > taken], *ends[::-1]),
        ):
            at, key = matches(ours // width, near[chosen])
            way, product = chosen[at], ours[key] % width
            fits = np.isin(far[way] * width + product, theirs)
            found.append((way[fits], product[fits]))
        # A lane that names its product may also move a plant's inputs, or join what it makes.
        held = union(self.gives, self.takes)
        fits = np.isin(ways.origin[narrow] * width + ways.product[narrow], held)
        fits &= np.isin(ways.destination[narrow] * width + ways.product[narrow], held)
        found.append((narrow[fits], ways.product[narrow[fits]]))

        way, product = map(np.concatenate, zip(*found, strict=True))
        self._report_idle(lanes, ways, np.bincount(way, minlength=len(ways.lane)) == 0)
        order = np.argsort(way, kind="stable")
        if len(narrow):
            order = order[first_of_each(ways.lane[way[order]] * width + product[order])]
        way = way[order]
        return Ways(ways.lane[way], ways.origin[way], ways.destination[way], product[order])

    def at(self, keys: Ints, site: int) -> Ints:
        return np.asarray(keys[keys // len(self.products) == site] % len(self.products))

    def _report_idle(self, lanes: LaneSection, ways: Ways, idle: Flags) -> None:
        rows = lanes.rows
        idle[len(_openers(lanes)) :] = False  # of all pairs, many may have nothing in common

        def describe(way: int) -> Fault:
            lane, product = ways.lane[way], ways.product[way]
            origin = self._says(ways.origin[way], giving=True)
            destination = self._says(ways.destination[way], giving=False)
            what = "nothing" if product == NONE else f"no {shown(self.products.names[product])}"
            return Fault(
                rows.place(lane, product),
                f"the lane {shown(rows.items.name(lane))} can carry {what}: {origin}, and "
                f"{destination}. Give both ends a product in common, or delete the row.",
            )

        rows.reading.findings.warn_each(np.flatnonzero(idle), describe)

    def _says(self, site: int, giving: bool) -> str:
        kind, keys = self.directory.sites.kind[site], self.gives if giving else self.takes
        if kind == "warehouse":
            verb, keys = ("can get", self.reaches) if giving else ("can pass on", self.leaves)
        elif kind == "plant":
            verb = "makes" if giving else "takes in"
        else:
            verb = "demands" if kind == "retailer" else "sells"
        names = listed((self.products.names[n] for n in self.at(keys, site)), 4)
        what = f"only {names}" if names else "nothing"
        return f"{shown(self.directory.sites.labels[site])} {verb} {what}"


def trace_goods(
    reading: Reading,
    directory: Directory,
    sites: Mapping[str, SectionRows],
    recipes: Recipes,
    lanes: Mapping[str, LaneSection],
    opening_stock: tuple[Ints, Ints],
) -> Goods:
    """`opening_stock` has sites and their products, or NONE."""
    products = sites["retailers"].products
    width, is_warehouse = len(products), directory.sites.kind == "warehouse"
    named = {n: _named(rows, directory) for n, rows in sites.items() if n != "warehouses"}
    check_point_count(reading, sum(len(named[name]) for name in SUPPLIERS if name in named))
    gives = union(*named.values())
    takes = union(_inputs(reading, named["plants"], recipes, width), named["retailers"])
    check_point_count(reading, len(takes))
    reaches = leaves = Packed(np.empty(0, np.int64), np.empty(0, np.uint64))
    if is_warehouse.any() and "lanes" in lanes:
        ways, held = _ways(lanes["lanes"]), union(gives, takes)

        def reached(ways: Ways, seeds: Ints) -> Packed:
            found = spread(ways, seeds, held, is_warehouse, width, LANE_PERIODS)
            if found.total() > LANE_PERIODS:  # each has come along a lane
                check_lane_count(reading, found.total())
            return found

        leaves = reached(ways._replace(origin=ways.destination, destination=ways.origin), takes)
        site, product = (part[is_warehouse[opening_stock[0]]] for part in opening_stock)
        seeds = union(gives, (site * width + product)[product != NONE])
        reaches = reached(ways, seeds)
        # Opening stock that names no product is of what can leave, if nothing else comes.
        both = reaches.common(leaves)
        if len(alone := np.setdiff1d(site[product == NONE], both.first[both.words > 0] // width)):
            leaving = leaves.keys()
            reaches = reached(ways, np.append(seeds, leaving[np.isin(leaving // width, alone)]))
    both = reaches.common(leaves)
    check_point_count(reading, both.total() + len(takes))
    gives, takes = (union(keys, both.keys()) for keys in (gives, takes))
    goods = Goods(directory, products, named, gives, takes, reaches.keys(), leaves.keys())
    for section in lanes.values():
        goods.at_the_ends(_ways(section), reading)  # before the points are built
    return goods


def check_point_count(reading: Reading, count: int) -> None:
    if (size := count * len(reading.periods)) > POINT_PERIODS:
        raise refusal(
            reading.label,
            f"products at sites times periods come to {size:,} or more, above the limit of "
            f"{POINT_PERIODS:,}. Group sites or products, or use fewer periods.",
        )


def _inputs(reading: Reading, made: Ints, recipes: Recipes, width: int) -> Ints:
    """What plants take in, once for each product that it goes into."""
    count = int(np.bincount(recipes.product, minlength=width)[made % width].sum())
    if count > RECIPE_INPUTS:
        raise refusal(
            reading.label,
            f"recipes' inputs, once for each plant that makes the product, come to {count:,}, "
            f"above the limit of {RECIPE_INPUTS:,}. Group plants, products or inputs.",
        )
    making, recipe = matches(recipes.product, made % width)
    return np.asarray((made - made % width)[making] + recipes.input[recipe])


def _named(rows: SectionRows, directory: Directory) -> Ints:
    products, sites = rows.products, directory.numbers(rows.name)
    width = len(products)
    if not products.named:
        return sites * width + (0 if rows.name in SUPPLIERS else width - 1)
    keys = (rows.item * width + rows.product)[rows.sound & (rows.product != NONE)]
    silent = np.setdiff1d(sites, np.append(keys // width, rows.item[~rows.sound]))
    if width == 1 and not (len(directory.numbers(*SUPPLIERS)) and len(directory.numbers("plants"))):
        keys = np.append(keys, silent)  # there is only one thing that they can mean
    else:
        verb = {"plants": "makes", "retailers": "demands"}.get(rows.name, "sells")
        rows.reading.findings.fault_each(
            silent,
            lambda site: Fault(
                rows.items.place(site),
                f"{shown(rows.items.name(site))} names no product, though the problem has "
                f"{listed(products.names, 3)}. Give it a row with each `product` that it {verb}.",
            ),
        )
    return np.asarray(keys[first_of_each(keys)])


def _openers(lanes: LaneSection) -> Ints:
    """The first row that opens each lane, and each for a product of its own."""
    rows, opening = lanes.rows, np.flatnonzero(lanes.opening)
    keys = rows.item[opening] * (len(rows.products) + 1) + rows.product[opening]
    changes = np.flatnonzero(np.diff(keys, prepend=-2))  # a lane's periods mostly stand together
    return opening[changes[first_of_each(keys[changes])]]


def _ways(lanes: LaneSection) -> Ways:
    first = _openers(lanes)
    lane, product = lanes.rows.item[first], lanes.rows.product[first]
    if lanes.opens_all:
        rest = np.ones(len(lanes.origin), bool)
        rest[lane[product == NONE]] = False
        lane = np.append(lane, np.flatnonzero(rest))
        product = np.append(product, np.full(rest.sum(), NONE))
    return Ways(lane, lanes.origin[lane], lanes.destination[lane], product)
