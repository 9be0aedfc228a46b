"""The inverse distribution function of each cell, laid out as the kernels of `draws.py` read it."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from scsim.arrays import Floats
from scsim.uncertainty import draws
from scsim.uncertainty.distributions import Distribution
from scsim.uncertainty.laws import Curve
from scsim.uncertainty.marginals import Marginals, StepTable


def inverses_of(marginals: Marginals, past_of: Callable[[str], Floats]) -> draws.Inverses:
    cells, codes, tables = marginals.distinct, marginals.codes, _Tables()
    method, start, size = np.zeros((3, len(cells)), np.int64)
    location, spread, grain = np.zeros((3, len(cells)))
    resampled = np.array([cell.family == "history" for cell in cells], bool)
    lasts = np.array([cell.lasts for cell in cells], bool)
    if resampled.any():
        names, which = np.unique([cell.series for cell in cells[resampled]], return_inverse=True)
        past = np.array([past_of(name) for name in names.tolist()])
        table = np.column_stack([past.mean(axis=1), past.min(axis=1), past.max(axis=1), past])
        start[resampled] = tables.add(table.ravel()) + table.shape[1] * which
        method[resampled], grain[resampled] = draws.HISTORY, marginals.whole_units[resampled]
        spread[resampled] = [cell.scale for cell in cells[resampled]]
    for rows, laws in marginals.groups(~resampled):
        if isinstance(laws, Curve):
            location[rows], spread[rows], grain[rows] = laws.location, laws.spread, laws.grain
            if laws.family != "uniform":
                method[rows] = draws.TABULATED
                start[rows] = [tables.of_curve(law.family, law.shape) for law in laws.laws()]
            continue
        location[rows], varies = laws.values[:, 0], laws.size > 1
        if lasts[rows[0]]:
            chains = rows[varies]
            method[chains], spread[chains] = draws.CHAIN, np.ptp(laws.values[varies], axis=1)
            start[chains] = [tables.add(_chances(cell)) for cell in cells[chains]]
        else:
            method[rows[varies]], size[rows] = draws.STEPS, laws.size
            start[rows] = tables.add(_joined(laws)) + 2 * (laws.size.cumsum() - laws.size)

    joined, stepped = np.concatenate(tables.parts), method == draws.STEPS
    guides = np.zeros(len(joined), np.uint32)
    draws.fill_guides(joined, start[stepped], size[stepped], guides)
    inverses = draws.Inverses(
        method[codes],
        location[codes],
        spread[codes],
        grain[codes],
        start[codes],
        size[codes],
        joined,
        guides,
    )
    for series, before in np.argwhere(inverses.method[:, 1:] == draws.CHAIN).tolist():
        earlier, cell = cells[codes[series, before : before + 2]]
        inverses.table_start[series, before + 1] += 2 * goes_on(cell, earlier)
    return inverses


def goes_on(cell: Distribution, before: Distribution | None) -> bool:
    """Whether a lasting outage continues the last period's chain. With another chance it starts
    afresh, so that every period has the chance that is written for it."""
    if not (cell.lasts and before is not None and before.lasts):
        return False
    chance, usual, reduced, _ = before.parameters
    return chance == cell.parameters[0] and before.scale * (usual - reduced) > 0


def _chances(outage: Distribution) -> Floats:
    """A pair for a chain that starts afresh, and a pair for one that goes on."""
    chance, *_, length = outage.parameters
    return np.array([chance, chance, chance / (1 - chance) / length, 1 - 1 / length])


def _joined(laws: StepTable) -> Floats:
    """Each law's cumulative probabilities, of which the last is infinite, and then its values."""
    table, width = np.hstack([laws.cumulative, laws.values]), laws.values.shape[1]
    table[np.arange(len(table)), laws.size - 1] = np.inf
    return np.asarray(table[np.tile(np.arange(width), 2) < laws.size[:, None]])


class _Tables:
    """Tables laid end to end."""

    def __init__(self) -> None:
        self.parts, self._length = [np.empty(0)], 0
        self._curves: dict[object, int] = {}

    def add(self, table: Floats) -> int:
        """Returns where it starts."""
        self.parts.append(table)
        self._length += len(table)
        return self._length - len(table)

    def of_curve(self, family: str, shape: tuple[float, ...]) -> int:
        if (family, shape) not in self._curves:
            self._curves[family, shape] = self.add(tabulated(family, shape))
        return self._curves[family, shape]


@lru_cache(maxsize=256)
def tabulated(family: str, shape: tuple[float, ...]) -> Floats:
    tails = np.concatenate([draws.TABLE_TAILS, 1 - draws.TABLE_TAILS])
    return Curve(family, shape, 0.0, 1.0).standard_quantile(tails)
