"""The table `stock` of a plan. Only `held_back` is read: the stock follows from the quantities."""

import numpy as np

from scsim.arrays import Floats
from scsim.inputs.plans.quantities import End, sites_in
from scsim.inputs.sections.periods import EVERY_PERIOD, UNKNOWN, period_indices
from scsim.inputs.sections.rows import Products
from scsim.model.network import NONE, Network
from scsim.tables.diagnostics import Findings
from scsim.tables.table import Table, earliest_alike
from scsim.tables.transforms.cleaning import DASHES, with_marks_of_file, without_marks

STOCK_COLUMNS = ("site", "product", "period", "held_back")


def held_back_in(table: Table, network: Network, findings: Findings) -> Floats | None:
    """Over (point, period). An empty cell is 0. A site with one product need not name it."""
    table = without_marks(table, "held_back", DASHES, findings, 0.0)
    table = with_marks_of_file(table, ["held_back"], findings, STOCK_COLUMNS[:-1])
    amounts = table.values("held_back", "number", findings)
    amounts = np.where(table.columns["held_back"].filled, np.nan_to_num(amounts), 0.0)
    table.refuse(amounts < 0, "held_back", "is negative. Give 0 or more.", findings)
    if not (amounts > 0).any():
        return None
    table, amounts = table.subset(np.flatnonzero(amounts > 0)), amounts[amounts > 0]
    site = sites_in(table, End("site", "site"), network, findings)
    product = Products(network.products, network.names_products).indices(table, "product", findings)
    period = period_indices(table, network.periods, findings)
    if len(network.periods) == 1:
        period = np.where(period == EVERY_PERIOD, 0, period)
    points, selling = network.points, network.demands.point
    holders = selling[points.keeps[selling]]
    point = np.full(table.size, NONE)
    for row in range(table.size):
        own = holders[points.site[holders] == site[row]]
        own = own if product[row] == NONE else own[points.product[own] == product[row]]
        point[row] = own[0] if len(own) == 1 else NONE
    sound = (site >= 0) & (product != UNKNOWN) & (period != UNKNOWN)
    placed = (point != NONE) & (period >= 0)
    twice = earliest_alike(point * len(network.periods) + period) != np.arange(table.size)
    for wrong, message in (
        (
            point == NONE,
            "only a retailer that keeps stock can hold a product back. Name one with its "
            "`product`, or clear `held_back`.",
        ),
        (period == EVERY_PERIOD, "this row holds stock back, so it needs a `period`."),
        (placed & twice, "an earlier row has the same `site`, `product` and `period`. Keep one."),
    ):
        table.refuse(sound & wrong, "", message, findings)
    held_back = np.zeros(points.minimum.shape)
    held_back[point[placed], period[placed]] = amounts[placed]
    return held_back
