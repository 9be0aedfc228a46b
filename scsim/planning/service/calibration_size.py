"""How many calibration scenarios a promise needs, for the doubt about it to cost little stock."""

import numpy as np
from scipy import special

from scsim.arrays import Floats, Ints
from scsim.model.graph import slowest_ways
from scsim.model.limits import demand_quantiles, means_of, promises_of
from scsim.model.network import Network
from scsim.model.settings import Settings

DOUBT = 0.01  # the chance that any promise of an independent part passes though it is not kept
MOST_SCENARIOS = 2**21

_FEWEST = 4096
_SERVICE_MARGIN, _FILL_MARGIN = 0.08, 0.04  # as shares of the risk that is allowed
_LARGEST_RISK = 0.06  # a lower level gets no wider margin than this one
_FAR_OUT = 0.9999


def calibration_sizes(network: Network, settings: Settings, parts: Ints, thrift: float) -> Ints:
    """For each part. They are powers of two, so that many parts are alike."""
    promises, part = promises_of(network, settings), parts[network.demands.point]
    levels = np.nan_to_num(np.column_stack([promises.service, promises.fill]))
    wanted = np.full(parts.max() + 1, _FEWEST, float)
    if levels.any():
        count = np.bincount(part, np.count_nonzero(levels, axis=1))[part]
        needed = special.ndtri(DOUBT / np.maximum(count, 1))[:, None] ** 2
        needed = needed * levels * (1 - levels) / np.minimum(1 - levels, _LARGEST_RISK) ** 2
        needed[:, :-1] /= _SERVICE_MARGIN**2
        needed[:, -1] *= shortage_sizes(network) / _FILL_MARGIN**2
        np.maximum.at(wanted, part, needed.max(axis=1))
    wanted = np.clip(thrift * wanted, _FEWEST / 2, MOST_SCENARIOS)
    return np.asarray(2 ** np.round(np.log2(wanted)), np.int64)


def shortage_sizes(network: Network) -> Floats:
    """About what share of its whole demand a customer lacks in a scenario that falls short. A share
    of units varies that many times as much as a yes or a no."""
    mean, selling = means_of(network, network.demands.demand), network.demands.point
    spread = (demand_quantiles(network, _FAR_OUT) - mean).max(axis=1) / special.ndtri(_FAR_OUT)
    # An outage takes a period's demand, however steady that is.
    size = np.maximum(
        spread * np.sqrt(1 + np.minimum(slowest_ways(network)[selling], 4)), mean.max(axis=1) / 2
    )
    return np.asarray(size / np.maximum(mean.sum(axis=1), 1e-300))
