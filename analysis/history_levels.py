"""Plan on generated histories, and work out how often each plan truly holds on new dates.

Each history has 30 to 260 dates of two to eight suppliers' capacities, and is planned for one to
four periods: once with a level for each order, and once with a joint level. Capacities are normal,
lognormal or uniform. New dates come from the same process, a long time later. Under a trend they
are the dates that follow.
"""

import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import click
import numpy as np
import pandas as pd
from scipy import special

import scsim
from scsim.arrays import Floats
from scsim.execution import SerialExecutor
from scsim.model.limits import limits_of
from scsim.planning.planner import find_plan
from scsim.planning.task import Runtime, Task

AMPLE = 1e5
NEW_WINDOWS = 20_000
LEVELS = (0.8, 0.9, 0.95)


class World(NamedTuple):
    persistence: float = 0.0  # from one date to the next
    common: float = 0.0  # correlation between series
    trend: float = 0.0  # standard deviations gained over the whole history


WORLDS = {
    "independent": World(),
    "together": World(common=0.7),
    "persistent": World(persistence=0.7),
    "falling": World(trend=-1.0),
    "rising": World(trend=1.0),
}
SHAPES = {
    "normal": lambda z: 1000 + 100 * z,
    "lognormal": lambda z: 1000 * np.exp(0.4 * z),
    "uniform": lambda z: 500 + 1000 * special.ndtr(z),
}


def latent(world: World, shape: tuple[int, int, int], random: np.random.Generator) -> Floats:
    """Standard normal values over (run, series, date)."""
    runs, _, dates = shape
    values = np.sqrt(1 - world.common) * random.standard_normal(shape)
    values += np.sqrt(world.common) * random.standard_normal((runs, 1, dates))
    for date in range(1, dates):
        values[..., date] *= np.sqrt(1 - world.persistence**2)
        values[..., date] += world.persistence * values[..., date - 1]
    return np.asarray(values)


def orders(past: Floats, costs: Floats, periods: int, levels: dict[str, float]) -> Floats | None:
    """From each supplier in each period, or None if the level is refused."""
    names = [f"S{number}" for number in range(len(past))]
    dates = pd.date_range("2020-01-06", periods=past.shape[1], freq="7D", name="date")
    with tempfile.TemporaryDirectory() as folder:
        pd.DataFrame(past.T, dates, names).to_csv(file := Path(folder, "past.csv"))
        lanes = [
            {"from": n, "to": "P1", "cost": c} for n, c in zip(names, costs.tolist(), strict=True)
        ]
        document: dict[str, Any] = {
            "periods": periods,
            "suppliers": {"rows": [{"name": name} for name in names], "capacity": "history()"},
            "plants": {"count": 1, "capacity": AMPLE},
            "retailers": {"count": 1, "demand": AMPLE, "price": 10},
            "supply_lanes": {"rows": lanes},
            "delivery_lanes": {"cost": 0},
            "history": {"file": file},
            "reliability": levels,
            "search": {"evaluations": 2000, "islands": 1},
        }
        problem = scsim.load(document)
    limits = limits_of(problem.network, problem.settings)
    if "joint" not in levels:  # every unit pays, so each order is at its limit
        return None if problem.warnings else limits.resource[: len(past)]
    task = Task(problem.network, problem.settings, limits)
    solution = find_plan(task, Runtime(SerialExecutor()))
    return solution.plan.quantity[: len(past)] if solution.feasible else None


def trial(name: str, seed: int) -> dict[str, Any]:
    world, random = WORLDS[name], np.random.default_rng(seed)
    dates, series, periods = (int(random.integers(*ends)) for ends in ((30, 261), (2, 9), (1, 5)))
    level, shape = LEVELS[seed % 3], list(SHAPES)[seed // 3 % 3]
    costs = random.uniform(2, 8, series) if seed // 9 % 2 else np.full(series, 4.0)
    drift = world.trend * np.arange(dates + periods) / dates
    past = SHAPES[shape](latent(world, (1, series, dates), random)[0] + drift[:dates])
    new = SHAPES[shape](latent(world, (NEW_WINDOWS, series, periods), random) + drift[dates:])
    each, whole = (orders(past, costs, periods, {key: level}) for key in ("default", "joint"))
    return {
        "world": name,
        "level": level,
        "shape": shape,
        "dates": dates,
        "series": series,
        "periods": periods,
        "each order": np.nan if each is None else np.mean(new >= each),
        "whole plan": np.nan if whole is None else (new >= whole).all(axis=(1, 2)).mean(),
    }


@click.command(help=__doc__)
@click.option("--histories", default=216, show_default=True, help="For each world.")
@click.option("--world", "worlds", type=click.Choice(list(WORLDS)), multiple=True)
def main(histories: int, worlds: tuple[str, ...]) -> None:
    table = pd.DataFrame(
        trial(name, seed) for name in worlds or WORLDS for seed in range(histories)
    )
    output = Path(__file__).parent / "output/history_levels.csv"
    output.parent.mkdir(exist_ok=True)
    table.to_csv(output, index=False)
    groups = table.groupby(["world", "level"], sort=False)[["each order", "whole plan"]]
    click.echo("Mean true probability, over the histories that support the level:")
    click.echo(groups.agg(["mean", "sem", "count"]).to_string(float_format="{:.3f}".format))


if __name__ == "__main__":
    main()
