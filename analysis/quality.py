"""How good the plans are, with default settings: the figures of docs/search.md and objectives.md.

python -m analysis.quality [optimum|joint|disrupted|realised|objectives]...
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click
import numpy as np
import xarray as xr

import scsim
from analysis.benchmarks.large import even_split
from analysis.networks import DATA
from scsim.arrays import Floats
from scsim.inputs.examples import examples

SMALL, LARGE = (DATA / "problems" / f"varied-{size}.yaml" for size in ("small", "large"))
# Worked out without scsim: by tangents to the exact risk, and by plain gradient ascent.
JOINT_BOUNDS = {SMALL: 143_708, LARGE: 326_029}
BEST_EXPECTED: dict[Path | str, int] = {
    SMALL: 238_800,
    LARGE: 531_100,
    "paper-3x2x5x2x4": 31_500,
    "paper-15x7x15x8x2": 258_800,
}
CORRELATED: dict[str, Any] = {"correlation": {"common": 0.6, "persistence": 0.7}}
NO_BOUND = {"search.bound_time": 0}
Table = Iterator[list[str]]


def _run(problem: Any, overrides: dict[str, Any]) -> xr.Dataset:
    return scsim.run(scsim.load(problem, overrides), ray="off")


def _fresh(result: xr.Dataset, scenarios: int) -> xr.Dataset:
    return scsim.validate(result, scenarios=scenarios, ray="off")


def _present(problems: Any) -> list[Any]:
    return [problem for problem in problems if isinstance(problem, str) or problem.exists()]


def optimum() -> Table:
    yield ["Network", "Optimum (HiGHS)", "EDE_con at the optimum, seeds 0 to 9"]
    for problem in _present([*examples(), SMALL, LARGE]):
        best = _run(problem, {"search.solver": "exact"}).planned_profit.item()
        found = [_run(problem, NO_BOUND | {"seed": seed}).planned_profit for seed in range(10)]
        yield [Path(problem).stem, f"{best:,.2f}", str(np.isclose(found, best, rtol=1e-6).sum())]


def true_probability(result: xr.Dataset) -> float:
    """For independent uniform capacities, from the saved problem and without scsim's laws."""

    def ends(name: str) -> Floats:
        cells = result[name].values
        numbers = [re.findall(r"[\d.]+", cell) for cell in cells.flat]
        return np.array(numbers, float).T.reshape(2, *cells.shape)

    def below(quantity: Floats, low: Floats, high: Floats) -> Floats:
        return np.asarray(np.clip((quantity - low) / (high - low), 0, 1))

    (low, high), (least, most) = ends("plant_capacity"), ends("extra_capacity")
    made = result.production.values
    corners = [(1, low + least), (-1, high + least), (-1, low + most), (1, high + most)]
    area = sum(sign * np.maximum(made - corner, 0) ** 2 / 2 for sign, corner in corners)
    summed = area / ((high - low) * (most - least))
    plants = np.where(result.expanded.values[:, None], summed, below(made, low, high))
    suppliers = below(result.supply.sum("plant").values, *ends("supplier_capacity"))
    return float(np.prod(1 - plants) * np.prod(1 - suppliers))


def joint() -> Table:
    yield ["Network", "Level", "Seeds", "True probability", "Worst profit below the bound"]
    for problem in _present(JOINT_BOUNDS):
        for level, seeds in ((0.9, 20), (0.8, 3), (0.99, 3)):
            goal = {"reliability.joint": level}
            runs = [_run(problem, goal | NO_BOUND | {"seed": seed}) for seed in range(seeds)]
            held = [true_probability(result) for result in runs]
            bound = JOINT_BOUNDS[problem] if level == 0.9 else _run(problem, goal).bound.item()
            short = 1 - min(result.planned_profit.item() for result in runs) / bound
            span = f"{min(held):.5f} to {max(held):.5f}"
            yield [problem.stem, str(level), str(seeds), span, f"{short:.2%}"]


def disrupted() -> Table:
    yield ["Network", "World", "Holds", "Planned profit", "Even split holds", "Its profit"]
    outages = {"suppliers.capacity": "outage(0.004, 1100, 300)"}
    worlds: dict[str, dict[str, Any]] = {
        "correlated": CORRELATED,
        "outages": outages,
        "both": CORRELATED | outages,
    }
    cases = [(problem, world) for problem in _present([LARGE]) for world in worlds]
    for name, world in [("sanitiser", "correlated"), *cases]:
        problem = scsim.load(name, worlds[world] | NO_BOUND | {"reliability.joint": 0.9})
        row = [Path(name).stem, world]
        for result in (_run(problem, {}), even_split(problem, 0.9)):
            held = _fresh(result, 1_000_000).joint_reliability.item()
            row += [f"{held:.2%}", f"{result.planned_profit.item():,.0f}"]
        yield row


def realised() -> Table:
    yield [
        "Network",
        "Best known mean",
        "`expected`",
        "With 20,000 planning scenarios",
        "Worst tenth: `planned`",
        "`expected`",
        "`cvar`",
    ]
    goals: list[dict[str, Any]] = [
        {"objective": objective} for objective in ("planned", "expected", "cvar")
    ]
    goals.append({"objective": "expected", "scenarios.planning": 20_000})
    for problem in _present(BEST_EXPECTED):
        *plans, thorough = (_fresh(_run(problem, goal), 100_000) for goal in goals)
        figures = [BEST_EXPECTED[problem], plans[1].expected_profit, thorough.expected_profit]
        figures += [plan.cvar_profit for plan in plans]
        yield [Path(problem).stem, *(f"{float(figure):,.0f}" for figure in figures)]


def objectives() -> Table:
    yield ["Settings", "Planned profit", "Expected profit", "Worst tenth", "Fill", "Plan holds"]
    for goal in (
        {},
        {"reliability.default": 0.99},
        {"reliability.joint": 0.9},
        {"reliability.demand": 0.7},
        {"objective": "expected"},
        {"objective": "cvar"},
        {"objective": "expected", "reliability.default": 0.95},
        {"objective": "expected", "reliability.joint": 0.9},
        {"objective": "cvar", "reliability.joint": 0.9},
    ):
        tested = _fresh(_run("sanitiser", goal), 100_000)
        profits = tested.planned_profit, tested.expected_profit, tested.cvar_profit
        yield [
            ", ".join(f"`{key}={value}`" for key, value in goal.items()) or "defaults",
            *(f"{round(profit.item(), -3):,.0f}" for profit in profits),
            *(f"{share.mean().item():.0%}" for share in (tested.fill_rate, tested.plan_holds)),
        ]


TABLES = {table.__name__: table for table in (optimum, joint, disrupted, realised, objectives)}


@click.command(help=__doc__)
@click.argument("names", nargs=-1, type=click.Choice(list(TABLES)))
def main(names: tuple[str, ...]) -> None:
    for name in names or TABLES:
        for number, row in enumerate(TABLES[name]()):
            click.echo(f"| {' | '.join(row)} |" + f"\n{'|---' * len(row)}|" * (number == 0))
        click.echo()


if __name__ == "__main__":
    main()
