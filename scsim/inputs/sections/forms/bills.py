"""Bills of materials whose rows are not yet recipes: indented by level, or given for a batch."""

import re
from collections import Counter, defaultdict
from dataclasses import replace

import numpy as np

from scsim.arrays import Ints
from scsim.tables.cells.names import canonical, name_of
from scsim.tables.diagnostics import Findings, shown
from scsim.tables.headers.unread import Unread
from scsim.tables.table import Column, Table, earliest_alike

_QTY = r"(qty|quantity|menge)"
_LEVEL = (
    r"((bom|explosion|indent|indented|structure|hierarchy|item|component|assembly) )?"
    r"(level|lvl|lev|lv|depth|indent|stufe|ebene|niveau|nivel)( (no|nr|number))?"
)
_USAGE = (
    rf"(bom lines? )?((component|comp|input|ingredient|child|material|line|required|usage) {_QTY}"
    rf"|{_QTY} (required|used|needed|per( \w+)?)|usage|consumption)|(bom lines? )?{_QTY}"
    r"|(input|ingredient) amount"
)
_BATCH = (
    rf"((batch|base|bom|output|parent|product|header|recipe|produced|yield|lot|formula) {_QTY}"
    rf"|(batch|lot|recipe|formula) (size|yield)|{_QTY} (produced|made)|(per|for) {_QTY}|basismenge"
    r"|output|makes|yields?|per)( (units|pcs|ea|kg|g|l|t))?"
)
_PARENT = r"(\w+ )?(parent|assembly|subassembly|used in|goes into|next higher)( \w+){0,2}"
_EACH = r".*\bper( (unit|each|piece|item|parent|assembly|product))?"
_LOSS = r"(\w+ )?(scrap|waste|wastage|loss|shrinkage|yield)( \w+)?"
_DEPTH = re.compile(r"(?:[.*+_>\s…-]*|0\.|l(?:evel)? ?)([0-9]{1,3})(?:\.0+)?", re.IGNORECASE)
_OUTLINE = re.compile(r"[1-9][0-9]*(\.[0-9]+)*")


def check_bill(unread: Unread, scaled: bool) -> None:
    """A `scale` of the quantity may allow for the batch already."""
    if unread.table.size and "level" not in unread.source.at:
        for position in unread.headed(_PARENT) if "product" not in unread.mapped else ():
            _check_parents(unread, position)
        for position in list(unread.headed(_LEVEL))[:1]:
            _check_levels(unread, position)
    if unread.table.size and "quantity" in unread.source.at:
        _check_batch(unread, scaled)
        for position in unread.headed(_LOSS):
            whole = (1, 100) if "yield" in unread.words(position) else (0,)
            numbers = unread.numbers(position)
            if not np.isin(numbers[~np.isnan(numbers)], whole).all():
                unread.warn(
                    position,
                    f"quantities were read with no allowance for {shown(unread.headers[position])}."
                    f" Raise them in the table, or set {unread.ignoring(position)} beside `file`.",
                )


def _check_parents(unread: Unread, position: int) -> None:
    made, taken = (_names(unread.table.columns[name]) for name in ("product", "input"))
    inputs = set(taken)
    for row, parent in enumerate(_names(unread.cells(position))):
        if parent in inputs and parent not in ("", made[row], taken[row]):
            raise unread.question(
                position,
                f"does {shown(taken[row])} go into {shown(parent)} or into {shown(made[row])}? For "
                f"the first, set {unread.mapping(product=position)} beside `file`; for the second, "
                f"{unread.ignoring(position)}.",
                row,
            )


def _check_levels(unread: Unread, position: int) -> None:
    table, depth = unread.table, _depths(unread.cells(position))
    made, taken = (_names(table.columns[name]) for name in ("product", "input"))
    rows = [n for n in np.flatnonzero(depth >= 0).tolist() if taken[n] not in ("", made[n])]
    tops: dict[str, int] = {}
    for row in rows:
        tops[made[row]] = min(tops.get(made[row], depth[row]), depth[row])
    # A product that only starts further down shows that each row names its own parent.
    highest, inputs = min(tops.values(), default=0), {taken[row] for row in rows}
    if any(top > highest and product in inputs for product, top in tops.items()):
        unread.explained.add(position)
        listed = table.with_columns({"level": unread.cells(position)})
        unread.table = _without_second_listings(listed)
    elif deeper := [row for row in rows if depth[row] > tops[made[row]]]:
        row = deeper[0]
        raise unread.question(
            position,
            f"{shown(taken[row])} is on a lower level than other inputs of {shown(made[row])}. If "
            "each row goes into the nearest one above it of a higher level, with its quantity for "
            f"one of those, set {unread.mapping(level=position)} beside `file`. If all go straight "
            f"into the product, set {unread.ignoring(position)}.",
            row,
        )


def _check_batch(unread: Unread, scaled: bool) -> None:
    own, made = unread.source.at["quantity"], unread.table.columns["product"].codes
    name, numbers = shown(unread.headers[own]), unread.numbers(own)

    def is_of_product(position: int) -> bool:
        values = unread.numbers(position)
        rows = np.flatnonzero(values > 0)
        return bool(len(rows) and (values[rows] == values[rows[earliest_alike(made[rows])]]).all())

    if "quantity" not in unread.mapped and not re.fullmatch(_EACH, unread.words(own)):
        for position in unread.headed(_USAGE):
            usage = unread.numbers(position)
            if np.isnan(usage).all() or np.array_equal(usage, numbers, equal_nan=True):
                continue
            other, is_batch = shown(unread.headers[position]), is_of_product(own)
            if is_batch and not re.fullmatch(_EACH, unread.words(position)):
                reading = f"{other} makes a batch of {name}, set "
                reading += unread.mapping(quantity=position, batch=own)
            else:
                reading = f"it is {other}, set {unread.mapping(quantity=position)}"
            message = (
                f"which of {name}, {other} is the input that a product takes? If {reading} beside "
                f"`file`. If it is {name}, set {unread.ignoring(position)}."
            )
            if is_batch:
                raise unread.question(position, message)
            unread.warn(position, f"took {name} for `quantity`, but {message}")
    if "batch" in unread.source.at:
        return
    settled = scaled or re.fullmatch(_EACH, unread.words(own))
    for position in unread.headed(f"{_BATCH}|{_QTY}|batch"):
        sizes, header = unread.numbers(position), unread.words(position)
        in_per_cent = header.startswith("yield") and "%" in "".join(
            map(str, [unread.headers[position], *unread.cells(position).values])
        )
        if in_per_cent or not is_of_product(position) or (sizes[sizes > 0] == 1).all():
            continue
        message = (
            f"is {name} for one unit of the product, or for as many as "
            f"{shown(unread.headers[position])} says? To divide by that, set "
            f"{unread.mapping(batch=position)} beside `file`; if it is for one, "
            f"{unread.ignoring(position)}."
        )
        # These are as often a batch's number, a lot size or a share.
        if settled or header == "batch" or header.startswith(("lot", "yield")):
            unread.warn(position, f"{name} was not divided, but {message}")
        else:
            raise unread.question(position, message)


def as_recipes(table: Table, findings: Findings) -> Table:
    """With each row under its own parent and for one unit of it, and no `level` or `batch`."""
    if "level" in table.columns:
        table = _under_parents(table, findings)
    if table.columns.keys() >= {"batch", "quantity"}:
        table = _for_one(table, findings)
    columns = {name: c for name, c in table.columns.items() if name != "batch"}
    return replace(table, columns=columns)


def _without_second_listings(table: Table) -> Table:
    """A bill with levels lists an assembly's inputs again wherever the assembly is used."""
    made, taken = (_names(table.columns[name]) for name in ("product", "input"))
    amounts = table.columns.get("quantity", table.columns["input"]).codes
    under: dict[str, int] = {}  # the latest row that takes each assembly
    listings: dict[tuple[str, int], list[int]] = defaultdict(list)
    depth = _depths(table.columns["level"])
    for row in range(table.size):
        above = under.get(made[row], -1)
        if above < 0 or depth[above] >= depth[row]:  # it stands as a product of its own
            above = -1
        listings[made[row], above].append(row)
        under[taken[row]] = row
    first: dict[str, Counter[tuple[str, int]]] = {}
    keep = np.ones(table.size, bool)
    for (product, _), rows in listings.items():
        inputs = Counter((taken[row], int(amounts[row])) for row in rows)
        keep[rows] = inputs != first.get(product)
        first.setdefault(product, inputs)
    columns = {name: cells for name, cells in table.columns.items() if name != "level"}
    return replace(table, columns=columns).subset(np.flatnonzero(keep))


def _for_one(table: Table, findings: Findings) -> Table:
    own = Findings()
    quantity, batch = (table.values(name, "amount", own) for name in ("quantity", "batch"))
    own.raise_faults()
    given, made = table.columns["batch"].filled, table.columns["product"].codes
    batch = np.where(given, batch, batch[earliest_alike(made)])  # it may stand only in a first row
    table.refuse(
        (batch == 0) & table.columns["quantity"].filled,
        "quantity",
        "has no batch above 0. Give one, such as 1.",
        own,
    )
    own.raise_faults()
    each, codes = np.unique(quantity / np.where(batch > 0, batch, 1), return_inverse=True)
    cells = Column(["", *each.tolist()], (codes + 1) * table.columns["quantity"].filled)
    findings.files.append(f"{table.label}: divided each quantity by its batch")
    return table.with_columns({"quantity": cells})


def _under_parents(table: Table, findings: Findings) -> Table:
    depth, own = _depths(table.columns["level"]), Findings()
    table.refuse(depth < 0, "level", "is no level. Write 1, 2, 3 and so on, from the top.", own)
    own.raise_faults()
    made, taken = (_names(table.columns[name]) for name in ("product", "input"))
    rows = [row for row in range(table.size) if taken[row] not in ("", made[row]) or depth[row] > 1]
    if "quantity" in table.columns and "batch" not in table.columns:
        amounts = table.values("quantity", "amount", Findings())
        table.refuse(
            np.setdiff1d(np.flatnonzero((amounts > 0) & (amounts != 1)), rows),
            "quantity",
            "is the product's own quantity. Give the bill for 1, or put this in a column of "
            "its inputs' rows and map that as `batch` in `columns`.",
            own,
        )
    top = min(depth[rows], default=0)
    parents, lost = list(made), []
    path: list[int] = []  # the rows above this one, from the top level down
    for row in rows:
        path = path[: depth[row] - top]
        if len(path) < depth[row] - top or (
            path and made[row] not in ("", made[path[0]], taken[path[-1]])
        ):
            lost.append(row)
        elif path:
            parents[row] = taken[path[-1]]
        path.append(row)
    table.refuse(
        lost, "level", "has no row of the next higher level above it. Put it under its parent.", own
    )
    own.raise_faults()
    findings.files.append(f"{table.label}: put each row under its parent, by its level")
    table = table.with_columns({"product": Column.of_texts(parents)})
    return _without_second_listings(table.subset(np.array(rows, np.int64)))


def _names(cells: Column) -> list[str]:
    names = [canonical(name_of(cell)) for cell in cells.values]
    return [names[code] for code in cells.codes.tolist()]


def _depths(cells: Column) -> Ints:
    """Of `2`, `..2` and `L2`, or of `1.4` in an outline. -1 for any other cell."""
    texts = list(map(name_of, cells.values))
    outline = any(_OUTLINE.fullmatch(text) and not _DEPTH.fullmatch(text) for text in texts)

    def depth(text: str) -> int:
        if outline and _OUTLINE.fullmatch(text):
            return text.count(".") + 1
        return int(found[1]) if (found := _DEPTH.fullmatch(text)) else -1

    return np.array(list(map(depth, texts)))[cells.codes]
