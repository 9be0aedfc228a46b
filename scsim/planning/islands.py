"""Running EDE_con on a landscape within the settings and the clock."""

import math

from scsim.arrays import Floats
from scsim.planning.effort import Effort
from scsim.planning.task import Runtime, Task
from scsim.search.evolution import Evolution, Schedule, evolve
from scsim.search.landscape import Landscape


def search(
    task: Task, landscape: Landscape, effort: Effort, runtime: Runtime, starts: Floats | None = None
) -> Evolution:
    wanted = task.settings.search
    population = effort.population if wanted.population == "auto" else wanted.population
    evaluations: int | None = None
    if wanted.evaluations != "auto":
        evaluations = wanted.evaluations
    elif wanted.time_limit is None:
        # However many islands there are, each gets a few generations.
        evaluations = max(effort.evaluations, 10 * population * wanted.islands)
    seconds = None
    if wanted.time_limit is not None:
        kept_back = min(effort.seconds_after, wanted.time_limit / 2)
        seconds = max(min(runtime.clock.left(), wanted.time_limit) - kept_back, math.ulp(1.0))
    schedule = Schedule(
        islands=wanted.islands,
        population=population,
        evaluations=evaluations,
        time_limit=seconds,
        every=wanted.migration.every,
        size=wanted.migration.size,
        topology=wanted.migration.topology,
        seed=task.settings.seed,
        tolerant=wanted.encoding == "flows",
    )
    evolution = evolve(
        landscape,
        schedule,
        runtime.executor,
        starts=None if starts is None else starts[:population],
        checkpoint=runtime.checkpoint,
        progress=runtime.progress,
    )
    if seconds is not None:
        # The search does not count the start of Ray or the compiling of kernels.
        runtime.clock.set(seconds + kept_back - evolution.seconds)
    runtime.clock.ran_out |= evolution.timed_out
    return evolution
