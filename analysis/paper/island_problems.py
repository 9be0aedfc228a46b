"""Problems that are hard enough, on their budgets, for the arrangement of islands to matter."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

import scsim
from analysis.networks import varied_network
from scsim.arrays import Floats
from scsim.execution import SerialExecutor
from scsim.planning.effort import effort_for
from scsim.planning.fixed.planning import scorer_for
from scsim.planning.fixed.quantile_caps import CapLandscape
from scsim.planning.task import ON, Task, task_for
from scsim.planning.three_tier.routing.flows import FlowLandscape
from scsim.planning.three_tier.routing.sites import SiteLandscape
from scsim.planning.three_tier.routing.tier_task import TierTask
from scsim.search.evolution import Schedule, evolve
from scsim.search.landscape import Landscape
from scsim.workflow.minimize import default_population

ISLANDS = 4


class Arrangement(NamedTuple):
    islands: int
    population_factor: int  # on the population of one of four islands
    migration: Mapping[str, Any]


class Score(NamedTuple):
    """Lower is better, and violation comes first."""

    violation: float
    objective: float


@dataclass(frozen=True)
class Planning:
    """The search within `scsim.run`, without what follows it. Every seed meets the same planning
    scenarios, and the population is the default."""

    problem: scsim.Problem
    evaluations: int

    def score(self, arrangement: Arrangement, seed: int) -> Score:
        network, settings = self.problem.network, self.problem.settings
        schedule = Schedule(
            islands=arrangement.islands,
            population=arrangement.population_factor * effort_for(network, settings).population,
            evaluations=self.evaluations,
            seed=seed,
            tolerant=settings.search.encoding == "flows",
            **arrangement.migration,
        )
        landscape, starts = _landscape(task_for(self.problem))
        best = evolve(landscape, schedule, SerialExecutor(), starts=starts)
        return Score(best.violation, best.objective)


def _landscape(task: Task) -> tuple[Landscape, Floats | None]:
    if task.settings.objective != "planned":
        caps = CapLandscape(scorer_for(task), effort_for(task.network, task.settings).genes)
        return caps, caps.starts()
    if task.settings.search.encoding == "flows":
        return FlowLandscape(TierTask(task)), None
    return SiteLandscape(task), np.full((1, task.decisions), ON)


@dataclass(frozen=True)
class Cec2006:
    """`scsim.minimize` on a problem of pygmo's, which stops once it is solved."""

    number: int
    evaluations: int

    def score(self, arrangement: Arrangement, seed: int) -> Score:
        from analysis.cec2006 import Finished, Run

        run = Run(self.number, self.evaluations + 1)
        population = default_population(ISLANDS, self.evaluations)
        try:
            best = scsim.minimize(
                run.score,
                run.lower,
                run.upper,
                evaluations=self.evaluations,
                islands=arrangement.islands,
                population=arrangement.population_factor * population,
                migration=arrangement.migration,
                seed=seed,
                ray="off",
            )
        except Finished:
            return Score(0.0, run.goal)
        return Score(best.violation, best.objective)


def scattered_network(suppliers: int, plants: int, retailers: int) -> scsim.Problem:
    """Sites on a square, with lanes priced by distance. Every supplier and plant has a fixed cost,
    and about a third of them are needed."""
    random = np.random.default_rng([suppliers, plants, retailers])
    places = {
        "S": random.random((suppliers, 2)),
        "P": random.random((plants, 2)),
        "R": random.random((retailers, 2)),
    }

    def rows(letter: str, **columns: Floats) -> list[dict[str, Any]]:
        return [
            {"name": f"{letter}{n}"} | {key: round(values[n]) for key, values in columns.items()}
            for n in range(len(places[letter]))
        ]

    def lanes(start: str, end: str) -> dict[str, Any]:
        distances = np.linalg.norm(places[start][:, None] - places[end], axis=2)
        return {
            "rows": [
                {"from": f"{start}{i}", "to": f"{end}{j}", "cost": round(20 * float(distance), 2)}
                for (i, j), distance in np.ndenumerate(distances)
            ]
        }

    def sites(count: int) -> tuple[Floats, Floats]:
        capacity = random.uniform(0.5, 1.5, count) * 3 * 100 * retailers / count
        return capacity, capacity * random.uniform(7, 9, count)

    supply, contract = sites(suppliers)
    output, expansion = sites(plants)
    network = {
        "periods": 1,
        "suppliers": {"rows": rows("S", capacity=supply, fixed_cost=contract)},
        "plants": {
            "capacity": 0,
            "rows": rows("P", extra_capacity=output, expansion_fixed_cost=expansion),
        },
        "retailers": {"price": 40, "rows": rows("R", demand=random.uniform(50, 150, retailers))},
        "supply_lanes": lanes("S", "P"),
        "delivery_lanes": lanes("P", "R"),
    }
    return scsim.load(network)


Hard = Planning | Cec2006


def problems() -> dict[str, Hard]:
    flows = {"search.encoding": "flows"}
    expected = {"objective": "expected", "scenarios.planning": 200}
    varied = varied_network((8, 4, 10, 4, 2))
    return {
        "limits, 40 sites": Planning(scattered_network(25, 15, 30), 6_000),
        "limits, 80 sites": Planning(scattered_network(50, 30, 40), 32_000),
        "expected": Planning(scsim.load(varied, expected), 8_000),
        "flows": Planning(scsim.load("paper-3x2x5x2x4", flows), 50_000),
        **{f"g{number:02}": Cec2006(number, 50_000) for number in (2, 13, 21, 23)},
    }
