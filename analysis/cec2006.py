"""How many of the 24 constrained problems of CEC 2006 (Liang et al.) each solver solves.

    python -m analysis.cec2006 --evaluations 500000 --solvers all

A run succeeds when it evaluates a feasible point within 1e-4 of the best known objective, and
stops there. Equalities hold within 1e-4. A problem is solved when most runs succeed, so that the
median run does. The problems are pygmo's, from the `peers` extra.
"""

import argparse
import itertools
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pygmo

import scsim
from scsim.arrays import Floats
from scsim.search.constraints import EQUALITY_TOLERANCE, total_violation

PROBLEMS = range(1, 25)
ACCURACY = 1e-4
OUTPUT = Path(__file__).parent / "output"


class Finished(Exception):
    """Ends a run from within its objective."""


class Run:
    """One problem, which counts its evaluations and knows when it has been solved."""

    def __init__(self, number: int, budget: int) -> None:
        definition = pygmo.cec2006(number)
        self.problem = pygmo.problem(definition)
        self.lower, self.upper = self.problem.get_bounds()
        self.equalities, inequalities = self.problem.get_nec(), self.problem.get_nic()
        self.problem.c_tol = [EQUALITY_TOLERANCE] * self.equalities + [0.0] * inequalities
        self.goal = self.problem.fitness(definition.best_known())[0] + ACCURACY
        self.batch = pygmo.bfe(pygmo.thread_bfe())
        self.budget, self.evaluations, self.solved = budget, 0, False

    def score(self, points: Floats) -> tuple[Floats, Floats]:
        """Each row's objective and total violation."""
        points = points[: self.budget - self.evaluations]
        fitness = self.batch(self.problem, points.ravel()).reshape(len(points), -1)
        self.evaluations += len(points)
        scores = self.judge(fitness)
        if self.solved or self.evaluations >= self.budget:
            raise Finished
        return scores

    def judge(self, fitness: Floats) -> tuple[Floats, Floats]:
        objective, split = fitness[:, 0], 1 + self.equalities
        violation = total_violation(fitness[:, split:], fitness[:, 1:split])
        self.solved |= bool(((objective <= self.goal) & (violation == 0)).any())
        return objective, violation


Solver = Callable[[Run, int], None]


def ede_con(run: Run, seed: int) -> None:
    scsim.minimize(run.score, run.lower, run.upper, evaluations=run.budget, seed=seed, ray="off")


def restarted(solver: Solver) -> Solver:
    """Start a solver again whenever it has converged, so that it spends its whole budget."""

    def solve(run: Run, seed: int) -> None:
        for attempt in itertools.count():
            solver(run, seed + 1000 * attempt)

    return solve


@restarted
def scipy_de(run: Run, seed: int) -> None:
    """rand/1/bin, given the total violation, with which it does better than with the parts."""
    from scipy.optimize import NonlinearConstraint, differential_evolution

    def violation(columns: Floats) -> Floats:
        return run.score(np.atleast_2d(columns.T))[1][None]

    def objective(columns: Floats) -> Floats:
        """Not counted: SciPy asks this only of points whose violation it has just had."""
        points = np.atleast_2d(columns.T)
        if not len(points):
            return np.empty(0)
        fitness: Floats = run.batch(run.problem, points.ravel()).reshape(len(points), -1)
        return fitness[:, 0]

    differential_evolution(
        objective,
        list(zip(run.lower, run.upper, strict=True)),
        constraints=NonlinearConstraint(violation, -np.inf, 0),
        strategy="rand1bin",
        recombination=0.9,
        init=np.random.default_rng(seed).uniform(run.lower, run.upper, (60, len(run.lower))),
        maxiter=run.budget,
        tol=1e-12,
        polish=False,
        vectorized=True,
        updating="deferred",
        rng=seed,
    )


OURS = "scsim"
SOLVERS: dict[str, Solver] = {OURS: ede_con, "scipy-de": scipy_de}


class Tally(NamedTuple):
    """How one solver did on one problem."""

    successes: int
    runs: int

    @property
    def solved(self) -> bool:
        return 2 * self.successes > self.runs


def tally(solver: str, number: int, budget: int, seeds: int, *, majority: bool = False) -> Tally:
    """Run seeds 0, 1, ... With `majority`, stop once the rest cannot change the median."""
    successes = runs = 0
    while runs < seeds and not (majority and 2 * max(successes, runs - successes) > seeds):
        run = Run(number, budget)
        with suppress(Finished), np.errstate(all="ignore"):
            SOLVERS[solver](run, runs)
        successes, runs = successes + run.solved, runs + 1
    return Tally(successes, runs)


@contextmanager
def one_core() -> Iterator[None]:
    """pygmo's batch evaluator is several times as slow when it spreads small batches."""
    if not hasattr(os, "sched_setaffinity"):
        yield
        return
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


@one_core()
def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--evaluations", type=int, default=500_000)
    parser.add_argument("--solvers", nargs="+", choices=[*SOLVERS, "all"], default=[OURS])
    parser.add_argument("--problems", nargs="+", type=int, choices=PROBLEMS, default=PROBLEMS)
    parser.add_argument("--seeds", type=int, default=25, help="runs of scsim")
    parser.add_argument("--peer-seeds", type=int, default=5, help="most runs of a peer")
    options = parser.parse_args()
    solvers = list(SOLVERS) if "all" in options.solvers else options.solvers
    lines: list[str] = []

    def write(*cells: object) -> None:
        lines.append(f"| {' | '.join(map(str, cells))} |\n")
        print(lines[-1], end="", flush=True)

    write("Problem", *solvers)
    write(*["---"] * (1 + len(solvers)))
    solved = np.zeros(len(solvers), dtype=int)
    for number in options.problems:
        tallies = [
            tally(solver, number, options.evaluations, options.seeds)
            if solver == OURS
            else tally(solver, number, options.evaluations, options.peer_seeds, majority=True)
            for solver in solvers
        ]
        solved += [each.solved for each in tallies]
        write(f"g{number:02}", *[f"{each.successes}/{each.runs}" for each in tallies])
    write("Solved", *solved)
    OUTPUT.mkdir(exist_ok=True)
    name = f"cec2006-{options.evaluations}-{'-'.join(solvers)}.md"
    (OUTPUT / name).write_text("".join(lines), encoding="utf-8")


if __name__ == "__main__":
    main()
