"""The planning scenarios that an ascent learns from: how many, and in which batches."""

import math
from collections.abc import Iterator

import numpy as np

from scsim.arrays import Floats
from scsim.model.limits import USUAL_PLANNING_SCENARIOS, planning_scenarios
from scsim.model.network import Network
from scsim.model.scenarios import Sampler, uncertain_cells
from scsim.model.settings import Settings
from scsim.planning.service.multipliers import dearest_costs
from scsim.planning.task import Task

# A joint level draws very many scenarios to see rare failures. A mean needs far fewer.
_MOST_SCENARIOS, MOST_VALUES = 100_000, 50_000_000
_MANY_SCENARIOS, _VERY_DEAR = 5000, 30.0  # the last is in units' costs
BATCHES_FOR_RARE_SHORTAGES = 50  # an ascent discounts what few of its steps see


def played_scenarios(network: Network, settings: Settings) -> int:
    """How many of the planning scenarios a plan is refined on."""
    count = planning_scenarios(settings)
    if settings.scenarios.planning != "auto":
        return count
    fitting = MOST_VALUES // uncertain_cells(network).size
    return min(count, _MOST_SCENARIOS, max(fitting, USUAL_PLANNING_SCENARIOS))


def turns_on_rare_shortages(task: Task) -> bool:
    """Whether shortages are very dear, and many scenarios were asked for to see them."""
    demands, count = task.network.demands, task.settings.scenarios.planning
    if count == "auto" or count <= _MANY_SCENARIOS:
        return False
    at_stake = demands.lost_sale_cost + np.nan_to_num(demands.backlog_cost) + demands.price
    return bool((at_stake > _VERY_DEAR * dearest_costs(task.network)[demands.point, None]).any())


def step_batch(sampler: Sampler, settings: Settings, number: int, size: int) -> Floats:
    """Each is new, unless `scenarios.planning` says how many scenarios there are."""
    start, count = number * size, settings.scenarios.planning
    if count != "auto":
        start = min(number % -(-count // size) * size, count - size)
    return sampler.draw(start, start + size)


class ScenarioBatches:
    """The first `count` scenarios of a stream. All batches but the last have one size, and only
    so many are kept in memory."""

    def __init__(self, sampler: Sampler, count: int, size: int) -> None:
        """`size` is about what is wanted."""
        self.sampler, self.count = sampler, count
        self.size = 16 * math.ceil(count / max(round(count / size), 1) / 16)
        self._kept: dict[int, Floats] = {}

    def __len__(self) -> int:
        return math.ceil(self.count / self.size)

    def __getitem__(self, number: int) -> Floats:
        if (drawn := self._kept.get(number)) is None:
            stop = min((number + 1) * self.size, self.count)
            drawn = self.sampler.draw(number * self.size, stop)
            if number == 0 or stop * self.sampler.quantities <= MOST_VALUES:
                self._kept[number] = drawn
        return drawn

    def __iter__(self) -> Iterator[Floats]:
        return (self[number] for number in range(len(self)))

    def quantiles(self, levels: Floats) -> list[Floats]:
        """As `Scorer.quantiles`, from the first batch."""
        capacity, extra, demand = self.sampler.parts(self[0])
        expanded = capacity.copy()
        expanded[self.sampler.network.expandable] += extra
        ranks = np.rint(levels * (demand.shape[2] - 1)).astype(int)
        return [np.sort(values)[..., ranks] for values in (capacity, expanded, demand)]
