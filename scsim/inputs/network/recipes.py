"""What each product is made from."""

from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

import numpy as np

from scsim.inputs.sections.periods import UNKNOWN
from scsim.inputs.sections.rows import Items, Products, SectionRows, first_of_each
from scsim.inputs.sections.slots import Slots
from scsim.inputs.sections.sources import Reading
from scsim.model.network import NONE, Recipes
from scsim.tables.diagnostics import refusal, shown
from scsim.tables.size_limits import LARGEST_NUMBER, LEAST_INPUT
from scsim.tables.table import Table


def recipe_rows(reading: Reading, table: Table, products: Products) -> SectionRows:
    """Their item is the product that is made, and their product is the input."""
    section, findings = reading.section("recipes"), reading.findings
    if "recipes" in reading.draft.sections and not section.source and not reading.stored:
        findings.fault(section.place, "give the recipes with `rows` or `file`.")
    for column in ("product", "input") if table.size else ():
        table.require(column, findings)
    made, taken = (products.indices(table, column, findings) for column in ("product", "input"))
    items = Items(products.names.__getitem__, lambda _: section.place, products.find)
    taken[taken == NONE] = UNKNOWN
    return SectionRows(reading, "recipes", table, items, products, made, taken)


def read_recipes(rows: SectionRows) -> Recipes:
    reading, products = rows.reading, rows.products
    keys = (rows.item * len(products) + rows.product)[rows.sound]
    made, taken = np.divmod(keys[first_of_each(keys)], len(products))
    stored = reading.network.recipes if reading.network else None
    if stored is not None:
        before = stored.product * len(products) + stored.input
        dropped = products.named and len(before) and "recipes" not in reading.draft.sections
        if dropped or (rows.section.source and len(np.setxor1d(keys, before))):
            reading.findings.fault(
                rows.section.place,
                "a result's recipes keep their inputs. Change only quantities, or start from the "
                "problem file.",
            )
        made, taken = stored.product, stored.input
    elif not products.named and len(products) == 2:
        return Recipes(np.array([1]), np.array([0]), np.ones(1))
    slots = Slots(rows, made, taken)
    quantity, given = slots.fill("quantity", getattr(stored, "quantity", None))
    slots.require("quantity", ~given[:, None])
    others = (spec for spec in rows.layout.specs if spec.name != "quantity")
    recipes = Recipes(made, taken, quantity, **{s.field: slots.values(s, stored) for s in others})
    with reading.findings.collecting():
        _refuse_overflow(recipes, _inputs_first(recipes, rows), slots)
    return recipes


def _refuse_overflow(recipes: Recipes, order: list[int], slots: Slots) -> None:
    """Multiplied through, quantities must neither overflow nor round to nothing."""
    made, taken = recipes.product.tolist(), recipes.input.tolist()
    rank = {product: place for place, product in enumerate(order)}
    names, quantity = slots.rows.products.names, recipes.quantity.tolist()
    most, least = dict.fromkeys(order, 0.0), dict.fromkeys(order, 1.0)  # units that go into one
    for row in sorted(
        np.flatnonzero(recipes.quantity > 0).tolist(), key=lambda row: rank[made[row]]
    ):
        own, part = made[row], taken[row]
        most[own] += quantity[row] * max(most[part], 1.0)
        least[own] = min(least[own], quantity[row] * least[part])
        if most[own] > LARGEST_NUMBER:
            takes, units = f"more than the limit of {LARGEST_NUMBER:g} units", "larger"
        elif least[own] < LEAST_INPUT:
            takes, units = f"less than the limit of {LEAST_INPUT:g} units of an input", "smaller"
        else:
            continue
        raise refusal(
            slots.place(row, "quantity"),
            f"with the recipes multiplied through, one {shown(names[own])} takes {takes}. Check "
            f"that each quantity is for one unit, or count the inputs in {units} units.",
        )


def _inputs_first(recipes: Recipes, rows: SectionRows) -> list[int]:
    """The products, each after its inputs. Refuses a recipe that contains itself."""
    sorter: TopologicalSorter[int] = TopologicalSorter()
    for made, taken in zip(recipes.product.tolist(), recipes.input.tolist(), strict=True):
        sorter.add(made, taken)
    try:
        return list(sorter.static_order())
    except CycleError as error:
        cycle = error.args[1][::-1]
        steps = [
            f"{shown(rows.products.names[taken])} ({rows.place(made, taken)})"
            for made, taken in pairwise(cycle)
        ]
        raise refusal(
            rows.table.label,
            f"a recipe contains itself: {shown(rows.products.names[cycle[0]])} is made from "
            f"{', which is made from '.join(steps[:8])}{', and so on' * (len(steps) > 8)}. "
            "Delete one of these rows, or swap its product and input.",
        ) from None
