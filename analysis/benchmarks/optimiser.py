"""`scsim.minimize` beside pygmo and SciPy: evaluations a second, and CEC 2006 problems solved."""

import statistics
import time
from collections.abc import Callable

import numba
import numpy as np
import pygmo
from scipy.optimize import differential_evolution

import scsim
from analysis import cec2006
from analysis.benchmarks.table import Row
from scsim.arrays import Floats

BOUND = 5.0
PEER_POPULATION = 100  # smaller ones spend more on each generation, and larger miss the cache


@numba.njit(fastmath=True)  # type: ignore[untyped-decorator]
def sphere(point: Floats) -> float:
    total = 0.0
    for index in range(len(point)):
        total += point[index] * point[index]
    return total


@numba.njit  # type: ignore[untyped-decorator]
def spheres(points: Floats) -> Floats:
    totals = np.empty(len(points))
    for row in range(len(points)):
        totals[row] = sphere(points[row])
    return totals


class Sphere:
    """The same objective as pygmo takes it."""

    def __init__(self, width: int) -> None:
        self.width = width

    def fitness(self, point: Floats) -> tuple[float]:
        return (sphere(point),)

    def get_bounds(self) -> tuple[list[float], list[float]]:
        return [-BOUND] * self.width, [BOUND] * self.width


def run_scsim(width: int) -> int:
    def evaluate(points: Floats) -> tuple[Floats, Floats]:
        return spheres(points), np.zeros(len(points))

    return scsim.minimize(evaluate, -BOUND, np.full(width, BOUND), ray="off").evaluations


def run_pygmo(width: int) -> int:
    population = pygmo.population(Sphere(width), PEER_POPULATION, seed=0)
    algorithm = pygmo.algorithm(pygmo.sade(gen=500, ftol=0, xtol=0, seed=0))
    return int(algorithm.evolve(population).problem.get_fevals())


def run_scipy(width: int) -> int:
    result = differential_evolution(
        lambda columns: spheres(columns.T),
        [(-BOUND, BOUND)] * width,
        init=np.random.default_rng(0).uniform(-BOUND, BOUND, (PEER_POPULATION, width)),
        maxiter=200,
        tol=0,
        polish=False,
        vectorized=True,
        updating="deferred",
        rng=0,
    )
    return int(result.nit + 1) * PEER_POPULATION


def rates(width: int, repeats: int) -> list[float]:
    """Median evaluations a CPU second of each solver. They take turns, so noise falls on all."""

    def rate(run: Callable[[int], int]) -> float:
        start = time.process_time()
        return run(width) / (time.process_time() - start)

    turns = [[rate(run) for run in (run_scsim, run_pygmo, run_scipy)] for _ in range(1 + repeats)]
    return [statistics.median(column) for column in zip(*turns[1:], strict=True)]


def speed_rows(width: int, repeats: int) -> list[Row]:
    ours, sade, scipy = rates(width, repeats)
    return [
        Row(
            f"Evaluations a second, {width} variables",
            f"{ours:,.0f} ({ours / theirs:.1f}×)",
            f"{peer}: {theirs:,.0f}",
            f"{target}×",
            ours >= target * theirs,
        )
        for peer, theirs, target in (("pygmo sade", sade, 2), ("SciPy DE", scipy, 10))
    ]


@cec2006.one_core()
def accuracy_row() -> Row:
    """One seed, beside SciPy. `python -m analysis.cec2006` has more of both."""
    ours, theirs = (
        sum(cec2006.tally(solver, number, 500_000, seeds=1).solved for number in cec2006.PROBLEMS)
        for solver in (cec2006.OURS, "scipy-de")
    )
    work = "CEC 2006 problems solved, one seed"
    return Row(work, f"{ours} of 24", f"SciPy DE: {theirs}", "21", ours >= max(21, theirs))


def measure(quick: bool) -> list[Row]:
    rows = [row for width in (30, 500) for row in speed_rows(width, 3 if quick else 7)]
    return rows if quick else [*rows, accuracy_row()]
