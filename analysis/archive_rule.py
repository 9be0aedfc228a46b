"""Whether the archive should hold replaced parents, as JADE's does, or the paper's losing trials.

    python -m analysis.archive_rule

One population of 200 searches each CEC 2006 problem under both rules, from the same seeds.
"""

import argparse
import statistics
from contextlib import suppress

import numpy as np

from analysis.cec2006 import Finished, Run, one_core
from scsim.search.function import Function
from scsim.search.generation import new_box, new_brood, propose, select
from scsim.search.island import Founding, found, planned_size, tolerance
from scsim.search.population import ARCHIVE_RATE, ARCHIVED, Candidates

POPULATION = 200
PROBLEMS = [number for number in range(1, 25) if number not in (20, 22)]  # neither solves these two


def search(run: Run, seed: int, keep_losers: bool) -> None:
    function = Function(run.score, run.lower, run.upper)
    island = found(function, Founding(seed, 1, POPULATION, run.budget, tolerant=True, starts=None))
    population, size = island.population.working_copy(), POPULATION
    brood = new_brood(size, new_box(run.lower, run.upper))
    losers = population.members().take(np.arange(0))
    while run.evaluations + size <= run.budget:
        count = size
        propose(population, brood, count)
        trials = Candidates(brood.genes[:count], *function.evaluate(brood.genes[:count]))
        brood.objective[:count], brood.violation[:count] = trials.objective, trials.violation
        spent = run.evaluations / run.budget
        size, level = planned_size(POPULATION, spent), tolerance(island, spent)
        parents = population.members().take(brood.parents[:count])
        select(population, brood, count, size, level)
        if keep_losers:  # in place of what `select` archived
            ours, theirs = np.maximum(trials.violation, level), np.maximum(parents.violation, level)
            lost = np.where(ours == theirs, trials.objective > parents.objective, ours > theirs)
            both = zip(losers, trials.take(np.flatnonzero(lost)), strict=True)
            losers = Candidates(*map(np.concatenate, both))
            best_first = np.lexsort((losers.objective, np.maximum(losers.violation, level)))
            losers = losers.take(best_first[: int(ARCHIVE_RATE * size)])
            population.counts[ARCHIVED] = len(losers.genes)
            population.archive[: len(losers.genes)] = losers.genes


def successes(number: int, budget: int, seeds: int, keep_losers: bool) -> list[int]:
    """The evaluations that each successful run took."""
    runs = [Run(number, budget) for _ in range(seeds)]
    for seed, run in enumerate(runs):
        with suppress(Finished), np.errstate(all="ignore"):
            search(run, seed, keep_losers)
    return [run.evaluations for run in runs if run.solved]


@one_core()
def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--evaluations", type=int, default=150_000)
    parser.add_argument("--seeds", type=int, default=10)
    options = parser.parse_args()
    print("| Problem | Replaced parents | Losing trials |\n| --- | --- | --- |")
    totals, ratios = np.zeros(2, dtype=int), []
    for number in PROBLEMS:
        parents, losers = (
            successes(number, options.evaluations, options.seeds, rule) for rule in (False, True)
        )
        totals += len(parents), len(losers)
        if parents and losers:
            ratios.append(statistics.median(losers) / statistics.median(parents))
        print(f"| g{number:02} | {len(parents)} | {len(losers)} |", flush=True)
    print(f"| Successes in {len(PROBLEMS) * options.seeds} runs | {totals[0]} | {totals[1]} |")
    ratio = statistics.geometric_mean(ratios)
    print(f"\nWhere both succeed, losing trials need {ratio:.2f} times the evaluations.")


if __name__ == "__main__":
    main()
