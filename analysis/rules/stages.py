"""What each stage of tuning adds: the whole beside its parts, each given as much CPU time.

python -m analysis.rules.stages [PROBLEM...]

A part runs for a short while to learn its speed, and then for about as long as the whole took.
"""

import time
from collections.abc import Callable
from functools import partial

import click
import numpy as np
from scipy import stats

import scsim
from analysis.networks import chain_medium, chain_small
from scsim.arrays import Floats
from scsim.model.plan import Plan
from scsim.model.scenarios import Sampler
from scsim.model.simulator.simulator import Simulator
from scsim.planning.effort import Effort
from scsim.planning.islands import search
from scsim.planning.rules.ascent import new_chain
from scsim.planning.rules.budget import Budget, budget_for
from scsim.planning.rules.landscape import RuleLandscape, genes_of
from scsim.planning.rules.planning import first_chain, plan_rules, refined
from scsim.planning.rules.pruning import Pruner
from scsim.planning.rules.races import raced
from scsim.planning.rules.rounds import Rounds
from scsim.planning.rules.tuner import Tuner
from scsim.planning.task import Runtime, Task, task_for

SCENARIOS, NO_AIMS = 10_000, np.zeros(0)
Part = Callable[[Tuner, Budget, float], Plan]


def whole_tuning(task: Task) -> Plan:
    return plan_rules(task, Runtime()).plan


def search_alone(tuner: Tuner, budget: Budget, effort: float) -> Plan:
    landscape = RuleLandscape(tuner, budget.sample)
    sizes = Effort(len(landscape.lower), budget.population, int(10 * effort * budget.evaluations))
    genes = search(tuner.task, landscape, sizes, Runtime(), landscape.starts()).genes
    chain = new_chain(tuner, *landscape.decode(genes))
    return tuner.plan(chain.on, Pruner(tuner, budget, chain).finished())


def ascent_alone(tuner: Tuner, budget: Budget, effort: float, races: bool = False) -> Plan:
    """From the first rule with every site."""
    rounds = Rounds(tuner, budget._replace(steps=int(effort * budget.steps)), Runtime())
    chain = first_chain(tuner, budget)
    chain = refined(rounds, raced(rounds, [chain], NO_AIMS) if races else chain, NO_AIMS)
    return tuner.plan(chain.on, chain.values)


PARTS: dict[str, Part] = {
    "EDE_con alone": search_alone,
    "Ascent alone": ascent_alone,
    "Ascent and races": partial(ascent_alone, races=True),
}


def timed(work: Callable[[], Plan]) -> tuple[Plan, float]:
    started = time.process_time()
    return work(), time.process_time() - started


def within(seconds: float, part: Part, task: Task) -> tuple[Plan, float]:
    def run(effort: float) -> tuple[Plan, float]:
        tuner = Tuner(task)
        budget = budget_for(task, tuner.promised, genes_of(tuner))
        return timed(partial(part, tuner, budget, effort))

    short, longer = run(0.02)[1], run(0.15)[1]
    return run(0.15 + 0.13 * (seconds - longer) / max(longer - short, 0.05 * seconds))


def profits(task: Task, plan: Plan) -> Floats:
    simulator = Simulator(task.network)
    orders = simulator.orders(plan.asks, plan.used, plan.expanded)
    blocks = Sampler(task.network, task.settings, "validation").blocks(0, SCENARIOS)
    return np.concatenate([simulator.profits(orders, drawn) for _, drawn in blocks])


@click.command(help=__doc__)
@click.argument("problems", nargs=-1, metavar="[PROBLEM]...")
def main(problems: tuple[str, ...]) -> None:
    click.echo("| Problem | Tuning | Mean profit | Beside the whole | CPU seconds |")
    click.echo("|---|---|--:|--:|--:|")
    for source in problems or (chain_small()[1], chain_medium()[1]):
        problem = scsim.load(source, {"policy": "rules"})
        task = task_for(problem)
        plan, seconds = timed(partial(whole_tuning, task))
        whole = profits(task, plan)
        mean = f"{whole.mean():,.0f} ± {stats.sem(whole):,.0f}"
        click.echo(f"| {problem.name} | The whole | {mean} | | {seconds:.0f} |")
        for name, part in PARTS.items():
            plan, taken = within(seconds, part, task)
            own = profits(task, plan)
            gain = f"{(own - whole).mean():+,.0f} ± {stats.sem(own - whole):,.0f}"
            click.echo(f"| | {name} | {own.mean():,.0f} | {gain} | {taken:.0f} |")


if __name__ == "__main__":
    main()
