"""A trial cut to the periods that have been observed so far."""

from dataclasses import replace

import numpy as np

from scsim.model.limits import means_of
from scsim.model.network import Network
from scsim.model.parts import arrays_of, plan_from
from scsim.model.plan import Plan
from scsim.model.scenarios import Sampler
from scsim.planning.planner import POLICIES
from scsim.results.arrays import with_rows
from scsim.results.schema import Values
from scsim.results.stored_problem import network_from, network_values
from scsim.workflow.measure import Trial


def first_periods(trial: Trial, plan: Plan, known: Values) -> tuple[Trial, Plan, Values]:
    """A policy that does not look ahead does the same in these periods, whatever comes after."""
    problem, count = trial.problem, trial.sampler.dates
    network, settings = problem.network, problem.settings
    note = (
        f"Only the first {count} of {len(network.periods)} periods were observed. Every figure is "
        "for those, without the orders that would arrive later."
    )
    covered = np.ones(len(network.demands))
    if not POLICIES[settings.policy].is_steady(settings):
        # Such a plan may be meant to fall short early, and to make up for it later.
        mean = means_of(network, network.demands.demand)
        np.divide(mean[:, :count].sum(axis=1), mean.sum(axis=1), covered, where=mean.any(axis=1))
    drawing = settings.model_copy(update={"seed": trial.seed})
    sampler = Sampler(_cut(trial.sampler.network, count), drawing, "observed")
    problem = replace(problem, network=_cut(network, count))
    cut = {name: v[:, :count].copy() if v.ndim == 2 else v for name, v in arrays_of(plan).items()}
    return (
        Trial(problem, trial.seed, sampler, [note, *trial.notes], covered),
        plan_from(cut),
        with_rows(known | {"period": np.array(network.periods)}, {"period": np.arange(count)}),
    )


def _cut(network: Network, count: int) -> Network:
    values = {name: np.asarray(each) for name, each in network_values(network).items()}
    cut = network_from(with_rows(values, {"period": np.arange(count)}))
    return replace(cut, history=network.history)
