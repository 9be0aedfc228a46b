"""Total profits as printed in the paper (CC BY 4.0), labelled like the studies' datasets.

Paul, Chowdhury, Chakrabortty, Ivanov and Sallam (2022), "A mathematical model for managing the
multi-dimensional impacts of the COVID-19 pandemic in supply chain of a high-demand item".
"""

import numpy as np
import xarray as xr

from analysis.paper.studies import LEVEL

_VARIABILITY = ["low", "medium", "high"]


def _table(dim: str, rows: dict[str, list[int]] | dict[int, list[int]]) -> xr.DataArray:
    """A row has low, medium and high variability at level 0.95, then at 0.9, then at 0.85."""
    labels = [(dim, list(rows)), (LEVEL, [0.95, 0.9, 0.85]), ("variability", _VARIABILITY)]
    return xr.DataArray(np.reshape(list(rows.values()), (-1, 3, 3)), labels)


PRINTED = {
    # Table 2
    "ideal": xr.DataArray(
        [115000, 230013, 345012, 351080], [("network", ["3x2x5", "8x4x10", "10x6x15", "15x7x15"])]
    ),
    # Table 4
    "recovery": _table(
        "network",
        {
            "3x2x5x2x4": [165790, 157953, 126097, 92238, 154367, 169677, 144684, 170644, 189772],
            "8x4x10x4x2": [290480, 297807, 306286, 236249, 293404, 282924, 305695, 281064, 295274],
            "10x6x15x6x3": [435336, 641839, 544144, 493384, 554939, 606475, 523255, 575489, 527800],
            "15x7x15x8x2": [435290, 426848, 445338, 427248, 448607, 456706, 480885, 475574, 345481],
        },
    ),
    # Table 5
    "periods": _table(
        "periods",
        {
            4: [165790, 157953, 126097, 92238, 154367, 169677, 144684, 170644, 189772],
            8: [247229, 310635, 283823, 309335, 236708, 198366, 256803, 281640, 227995],
            10: [161165, 287703, 295691, 373293, 248301, 338252, 228539, 300236, 237266],
            12: [237536, 176491, 325293, 325676, 361294, 278446, 268960, 314995, 286323],
        },
    ),
    # Table 6
    "lost-sales": _table(
        "retailers_lost_sale_cost",
        {
            25: [257692, 271965, 286471, 322499, 277551, 342376, 294304, 299647, 295382],
            50: [218693, 247132, 301135, 239924, 191564, 206462, 201297, 218672, 203244],
            60: [164577, 201260, 223747, 255816, 169190, 220442, 148955, 145583, 178358],
        },
    ),
}
PRINTED["level"] = PRINTED["recovery"].sel(network="3x2x5x2x4", drop=True)
